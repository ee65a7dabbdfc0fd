//! Fills in a policy, bound by bound, and keeps what makes the next solve quick.

use rayon::prelude::*;

use super::backup::Stance;
use super::crew::{Blocks, work};
use super::endless::Run;
use super::linear::Linear;
use super::push::{Band, Pusher, bound};
use super::sweep::{Problem, Rule};
use super::tolerance::tolerance;
use super::track::{NO_PAIR, Track};
use super::wear::Wear;
use super::{Method, Options, Policy, SolveError, finite};
use crate::estimate::{Counts, Estimates, judge};
use crate::model::Model;

/// From this many states on, a solver that is kept touches only what changed.
const PUSHED_STATES: usize = 2000;
/// Up to this much work, a sweep costs so little that the solve goes far past the tolerance. That settles ties.
const POLISHED_WORK: usize = 20_000;

/// What the solve is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The best policy, once.
    Once,
    /// The best policy, again and again as the counts change.
    Repeatedly,
    /// The value of the actions that the policy already holds.
    Evaluation,
}

#[derive(Debug)]
pub(super) struct Engine {
    pub policy: Policy,
    /// The entries that the last solve changed, unless that may be all of them.
    pub changed: Option<Vec<u32>>,
    /// False while the policy is part old and part new.
    pub is_complete: bool,
    purpose: Purpose,
    pub estimates: Estimates,
    blocks: Blocks,
    linear: Linear,
    /// This and the next are indexed by the stance.
    tracks: [Option<Track>; 3],
    bands: [Option<Band>; 3],
    errors: [f64; 3],
    pusher: Option<Pusher>,
    wear: Wear,
    /// The longest open row when the bands were set.
    longest_seen: usize,
}

impl Engine {
    pub fn new(counts: &Counts, options: &Options, purpose: Purpose) -> Self {
        Self {
            policy: Policy::empty(counts.model().clone()),
            changed: None,
            is_complete: false,
            purpose,
            estimates: Estimates::new(
                counts,
                options
                    .ambiguity
                    .unwrap_or(counts.model().settings().ambiguity),
            ),
            blocks: Blocks::default(),
            linear: Linear::default(),
            tracks: [None, None, None],
            bands: [None; 3],
            errors: [0.0; 3],
            pusher: None,
            wear: Wear::new(counts.model().states().len()),
            longest_seen: 0,
        }
    }

    /// Brings the policy up to date, given the pairs whose counts changed since the last call.
    pub fn solve(
        &mut self,
        counts: &Counts,
        options: &Options,
        mut pairs: Vec<u32>,
    ) -> Result<(), SolveError> {
        let model = counts.model();
        self.is_complete = false;
        // Once much has changed, going through all pairs in order is the quicker way.
        if pairs.len() > crate::estimate::PARALLEL_PAIRS.max(model.pairs.len() / 3) {
            self.estimates = Estimates::new(counts, self.estimates.ambiguity);
            self.tracks
                .iter_mut()
                .flatten()
                .for_each(|track| track.ceilings.fill(f64::INFINITY));
            (self.pusher, self.bands) = (
                self.pusher.take().filter(|_| model.census.open_pairs == 0),
                [None; 3],
            );
            pairs.clear();
        }
        self.estimates.update(counts, &mut pairs);
        self.tracks
            .iter_mut()
            .flatten()
            .for_each(|track| track.invalidate(&pairs));
        let has_grown = counts.seen.longest()
            > std::mem::replace(&mut self.longest_seen, counts.seen.longest());
        if has_grown || self.wear.is_worn() || pairs.len() > model.states().len() / 32 {
            self.bands = [None; 3];
        }
        if let Some(pusher) = &mut self.pusher {
            pusher.predecessors.update(counts, &pairs);
        }
        let blocks = Blocks::new(counts);
        if blocks.size != self.blocks.size {
            self.blocks = blocks;
        }
        self.changed = Some(Vec::new());
        let (bounds, mut sweeps) = (model.settings().bounds, 0);
        let wanted = [
            bounds.lower || self.purpose != Purpose::Evaluation,
            bounds.nominal,
            bounds.upper,
        ];
        for stance in [Stance::Worst, Stance::Nominal, Stance::Best]
            .into_iter()
            .filter(|&it| wanted[it as usize])
        {
            let solved = match model.settings().horizon {
                Some(_) => self.recurse(counts, options, stance, &mut sweeps),
                None if self.push(counts, options, stance, &pairs) => Ok(()),
                None => self.converge(counts, options, stance, &mut sweeps),
            };
            solved.inspect_err(|_| self.bands = [None; 3])?;
        }
        let backed_up = self
            .pusher
            .as_mut()
            .map_or(0, |pusher| std::mem::take(&mut pusher.backed_up));
        match self.changed {
            Some(_) => self.wear.add(pairs.len(), backed_up),
            None => self.wear = Wear::new(model.states().len()),
        }
        self.finish(counts);
        self.is_complete = true;
        Ok(())
    }

    fn is_given(&self, stance: Stance) -> bool {
        stance == Stance::Nominal || self.purpose == Purpose::Evaluation
    }

    fn recurse(
        &mut self,
        counts: &Counts,
        options: &Options,
        stance: Stance,
        sweeps: &mut usize,
    ) -> Result<(), SolveError> {
        let problem = Problem::new(counts, &self.estimates, options);
        let (model, given) = (
            counts.model(),
            self.is_given(stance).then_some(&self.policy.action[..]),
        );
        let mut recursion = finite::recurse(
            &problem,
            &mut self.blocks,
            stance,
            given,
            tolerance(model),
            sweeps,
        )?;
        let [least, greatest] = possible_values(model);
        recursion
            .values
            .iter_mut()
            .for_each(|value| *value = value.max(least).min(greatest));
        let (is_given, (values, actions)) = (given.is_some(), self.policy.columns(stance));
        *values = recursion.values;
        if !is_given {
            *actions = recursion.actions;
        }
        self.policy.iterations = model.settings().horizon.unwrap_or(1);
        (self.errors[stance as usize], self.changed) = (recursion.error, None);
        Ok(())
    }

    fn converge(
        &mut self,
        counts: &Counts,
        options: &Options,
        stance: Stance,
        sweeps: &mut usize,
    ) -> Result<(), SolveError> {
        let (model, is_given, size) = (counts.model(), self.is_given(stance), self.blocks.size);
        let problem = Problem::new(counts, &self.estimates, options);
        let (earlier, later) = self.tracks.split_at_mut(stance as usize);
        let track = later[0].get_or_insert_with(|| {
            let mut track = Track::new(model, stance);
            if let Some(near) = earlier
                .iter()
                .flatten()
                .last()
                .filter(|_| options.method == Method::Auto)
            {
                track.advance(model.discount(), size, |state, _| near.values[state]);
                track.choices.copy_from_slice(&near.choices);
            }
            track
        });
        let tolerance = tolerance(model);
        let is_pushed = self.purpose == Purpose::Repeatedly
            && options.method == Method::Auto
            && track.values.len() >= PUSHED_STATES;
        let aim = match options.method {
            Method::Auto if work(counts) <= POLISHED_WORK => {
                tolerance * (1.0 - model.discount()).max(0.01) / 256.0
            }
            Method::Auto if is_pushed => tolerance / 4.0,
            _ => tolerance,
        };
        self.blocks.lay_out(counts, self.estimates.ambiguity.set);
        let (blocks, linear, is_first) = (&mut self.blocks, &mut self.linear, *sweeps == 0);
        let rule = if is_given {
            Rule::Given(&self.policy.action)
        } else {
            Rule::Best
        };
        let (proof, iterations) = Run {
            problem,
            blocks,
            linear,
            track,
            tolerance,
            aim,
            sweeps,
        }
        .converge(rule)?;
        if is_first {
            self.policy.iterations = iterations;
        }

        let band = is_pushed
            .then(|| Band::around(&problem, track, &proof, tolerance))
            .flatten();
        let ([least, greatest], (values, actions)) =
            (possible_values(model), self.policy.columns(stance));
        let states = track
            .choices
            .par_iter()
            .zip(&track.values)
            .with_min_len(size);
        let bounds = states.map(|(choice, value)| match band {
            _ if choice.pair == NO_PAIR => 0.0,
            Some(band) => bound(stance, value + band.below, value + band.above)
                .max(least)
                .min(greatest),
            None => bound(
                stance,
                choice.lower + proof.below,
                choice.upper + proof.above,
            )
            .max(least)
            .min(greatest),
        });
        bounds.collect_into_vec(values);
        if !is_given {
            let choices = track.choices.par_iter().enumerate().with_min_len(size);
            choices
                .map(|(state, choice)| choice.action(model, state))
                .collect_into_vec(actions);
        }
        self.errors[stance as usize] = band.map_or(proof.error, |band| band.above - band.below);
        (self.bands[stance as usize], self.changed) = (band, None);
        if self.purpose != Purpose::Repeatedly {
            track.ceilings = Vec::new();
        }
        Ok(())
    }

    /// Tries to update one bound without a sweep.
    fn push(&mut self, counts: &Counts, options: &Options, stance: Stance, pairs: &[u32]) -> bool {
        let (Some(band), Some(track)) = (
            self.bands[stance as usize],
            &mut self.tracks[stance as usize],
        ) else {
            return false;
        };
        let problem = Problem::new(counts, &self.estimates, options);
        let (model, pusher) = (
            counts.model(),
            self.pusher.get_or_insert_with(|| Pusher::new(&problem)),
        );
        pusher.stale.clear();
        pusher.moved.clear();
        pairs
            .iter()
            .for_each(|&pair| pusher.stale.insert(model.pairs[pair as usize].state));
        let mut rule = Rule::Best;
        if stance == Stance::Nominal {
            // It follows the actions of `lower`, which is solved just before it.
            let is_switched = |&state: &u32| {
                track.choices[state as usize].action(model, state as usize)
                    != self.policy.action[state as usize]
            };
            match &self.changed {
                Some(changed) => changed
                    .iter()
                    .copied()
                    .filter(is_switched)
                    .for_each(|it| pusher.stale.insert(it)),
                None => (0..track.values.len() as u32)
                    .filter(is_switched)
                    .for_each(|it| pusher.stale.insert(it)),
            }
            rule = Rule::Given(&self.policy.action);
        }
        if !pusher.push(&problem, track, &band, rule) {
            return false;
        }
        let ([least, greatest], (values, actions)) =
            (possible_values(model), self.policy.columns(stance));
        for state in pusher.moved.states.iter().map(|&state| state as usize) {
            let value = track.values[state];
            values[state] = bound(stance, value + band.below, value + band.above)
                .max(least)
                .min(greatest);
            if stance != Stance::Nominal {
                actions[state] = track.choices[state].action(model, state);
            }
        }
        if stance == Stance::Worst {
            self.policy.iterations = 0;
        }
        if let Some(changed) = &mut self.changed {
            changed.extend_from_slice(&pusher.moved.states);
        }
        true
    }

    fn finish(&mut self, counts: &Counts) {
        if let Some(changed) = &mut self.changed {
            changed.sort_unstable();
            changed.dedup();
        }
        let (policy, ambiguity) = (&mut self.policy, &self.estimates.ambiguity);
        (policy.guarantee, policy.caveat) = judge(counts, ambiguity);
        (policy.confidence, policy.error) = (
            ambiguity.confidence,
            self.errors.into_iter().fold(0.0, f64::max),
        );
        (policy.observations, policy.rejected) = (counts.observations(), counts.rejected());
        let pushed = self
            .pusher
            .as_mut()
            .map_or(0, |pusher| std::mem::take(&mut pusher.queue.backups));
        policy.backups = self.blocks.take_backups() + pushed;
    }
}

/// Limits on every value, rounded outwards. They keep a floor of 0 from showing as -1e-12.
fn possible_values(model: &Model) -> [f64; 2] {
    if model.settings().horizon.is_none() {
        let [least, greatest] = model.value_range();
        return [
            least - 4.0 * f64::EPSILON * least.abs(),
            greatest + 4.0 * f64::EPSILON * greatest.abs(),
        ];
    }
    let rewards = || model.census.rewards.iter().chain(&model.final_rewards);
    [
        if rewards().all(|&reward| reward >= 0.0) {
            0.0
        } else {
            f64::NEG_INFINITY
        },
        if rewards().all(|&reward| reward <= 0.0) {
            0.0
        } else {
            f64::INFINITY
        },
    ]
}
