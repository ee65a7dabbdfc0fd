//! Solving a large model again by touching only what changed.
//!
//! A full solve leaves every residual well inside a band as wide as the tolerance allows. As long as they
//! all stay inside it, the values plus a constant are bounds. So a state is backed up only when its own
//! counts or a successor's value change, and its value moves only if its residual has left the band.

use super::backup::{Queue, Stance};
use super::crew::Extent;
use super::endless::Proof;
use super::part::Part;
use super::predecessors::Predecessors;
use super::sweep::{Problem, Request, Rule};
use super::tolerance::rounding;
use super::track::Track;

/// The range within which all residuals are kept.
#[derive(Debug, Clone, Copy)]
pub(super) struct Band {
    residuals: Extent,
    /// The allowance for rounding holds for values up to this size.
    magnitude: f64,
    /// The bounds are the values plus these.
    pub below: f64,
    pub above: f64,
}

impl Band {
    /// The widest band around a sweep's residuals, if they fit one.
    pub fn around(
        problem: &Problem<'_>,
        track: &Track,
        proof: &Proof,
        tolerance: f64,
    ) -> Option<Self> {
        let (rest, magnitude) = (
            1.0 - problem.counts.model().discount(),
            2.0 * track.extent.magnitude() + tolerance,
        );
        // Twice over, since an open row may grow to twice the length before `push` gives up.
        let rounding = 2.0 * rounding(problem.counts, magnitude);
        let (reach, middle) = (
            0.4995 * tolerance * rest - rounding,
            proof.residual.extent.middle(),
        );
        let residuals = Extent {
            least: middle - reach,
            greatest: middle + reach,
        };
        let (below, above) = (
            (residuals.least - rounding) / rest,
            (residuals.greatest + rounding) / rest,
        );
        (2.0 * reach > proof.residual.extent.span() && above - below <= tolerance).then_some(Self {
            residuals,
            magnitude,
            below,
            above,
        })
    }
}

/// A set of states that can be listed and emptied at the cost of its size.
#[derive(Debug, Default)]
pub(super) struct StateSet {
    pub states: Vec<u32>,
    is_member: Vec<bool>,
}

impl StateSet {
    pub fn new(states: usize) -> Self {
        Self {
            states: Vec::new(),
            is_member: vec![false; states],
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, state: u32) {
        if !std::mem::replace(&mut self.is_member[state as usize], true) {
            self.states.push(state);
        }
    }

    pub fn clear(&mut self) {
        self.states
            .drain(..)
            .for_each(|state| self.is_member[state as usize] = false);
    }
}

#[derive(Debug)]
pub(super) struct Pusher {
    pub predecessors: Predecessors,
    /// The states to back up.
    pub stale: StateSet,
    /// The states whose value or action changed.
    pub moved: StateSet,
    pub queue: Queue,
    /// How many states were backed up.
    pub backed_up: usize,
    /// The states being backed up, with the pair that each had before.
    round: Vec<(u32, u32)>,
    /// The states whose value just moved, with the most that this can have raised a backup.
    rises: Vec<(u32, f64)>,
}

impl Pusher {
    pub fn new(problem: &Problem<'_>) -> Self {
        let states = problem.counts.model().states().len();
        let (stale, moved) = (StateSet::new(states), StateSet::new(states));
        Self {
            predecessors: Predecessors::new(problem.counts),
            stale,
            moved,
            queue: Queue::default(),
            backed_up: 0,
            round: Vec::new(),
            rises: Vec::new(),
        }
    }

    /// Brings the stale states, and all that they disturb, back into the band.
    ///
    /// Returns false once that has spread so far that sweeps are cheaper. The track is then a sound warm start.
    pub fn push(
        &mut self,
        problem: &Problem<'_>,
        track: &mut Track,
        band: &Band,
        rule: Rule<'_>,
    ) -> bool {
        let model = problem.counts.model();
        let (discount, fine) = (model.discount(), band.residuals.span() / 64.0);
        let request = Request {
            rule,
            epoch: 0,
            precision: fine,
            slack: fine,
            writes_chain: false,
        };
        let rounding = rounding(problem.counts, band.magnitude);
        let margin = rounding + 4.0 * f64::EPSILON * track.drift.abs();
        // Open rows all depend on the states that nature likes best, so those must stay as they are.
        let (sign, mut budget) = (track.stance.sign(), model.states().len() / 4);
        let extreme = track.extremes.last().map_or(f64::NEG_INFINITY, |&state| {
            sign * track.values[state as usize]
        });
        while !self.stale.states.is_empty() {
            let Some(left) = budget.checked_sub(self.stale.states.len()) else {
                return false;
            };
            budget = left;
            self.backed_up += self.stale.states.len();
            self.round.clear();
            self.rises.clear();
            self.round.extend(
                self.stale
                    .states
                    .iter()
                    .map(|&state| (state, track.choices[state as usize].pair)),
            );
            self.stale.clear();
            let backup = problem.backup(track.stance, &track.values, &track.extremes, fine);
            let (choices, ceilings, drift) =
                (&mut track.choices[..], &mut track.ceilings[..], track.drift);
            let mut part = Part {
                first_state: 0,
                first_pair: 0,
                choices,
                ceilings,
                chain: None,
                drift,
                slack: fine,
                margin: fine + margin,
            };
            part.back_up(
                &backup,
                &mut self.queue,
                self.round.iter().map(|&(state, _)| state as usize),
                &request,
            );

            for &(state, pair_before) in &self.round {
                let (choice, value) = (track.choices[state as usize], track.values[state as usize]);
                let is_inside = choice.lower - value >= band.residuals.least
                    && choice.upper - value <= band.residuals.greatest;
                if !is_inside || choice.pair != pair_before {
                    self.moved.insert(state);
                }
                if is_inside {
                    continue;
                }
                let new = choice.middle() - band.residuals.middle();
                let is_extreme = sign * new < extreme
                    || (sign * value <= extreme && track.extremes.contains(&state));
                if is_extreme
                    || new.abs() > band.magnitude
                    || choice.upper - choice.lower > 32.0 * fine
                {
                    return false;
                }
                track.values[state as usize] = new;
                track.extent.include(new, new);
                self.rises.push((
                    state,
                    if new > value {
                        discount * (new - value) + margin
                    } else {
                        0.0
                    },
                ));
            }

            // Only now, since a rival is judged against its own state's new value.
            for (state, rise) in self.rises.drain(..) {
                for &pair in self.predecessors.of(state as usize).into_iter().flatten() {
                    let source = model.pairs[pair as usize].state;
                    let mut is_stale = track.choices[source as usize].pair == pair;
                    if let Some(ceiling) =
                        track.ceilings.get_mut(pair as usize).filter(|_| rise > 0.0)
                    {
                        *ceiling += rise;
                        is_stale |= *ceiling + drift + margin
                            > track.values[source as usize] + band.residuals.greatest;
                    }
                    if is_stale {
                        self.stale.insert(source);
                    }
                }
            }
        }
        true
    }
}

/// A state's bound, given what the values are below and above.
#[inline(always)]
pub(super) fn bound(stance: Stance, below: f64, above: f64) -> f64 {
    match stance {
        Stance::Worst => below,
        Stance::Nominal => 0.5 * (below + above),
        Stance::Best => above,
    }
}
