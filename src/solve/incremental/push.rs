//! Pushing a change to the predecessors, round by round, until every residual is back in the band.

use super::band::Band;
use super::state_set::StateSet;
use crate::ambiguity::prefetch;
use crate::model::Model;
use crate::solve::bellman::{Greedy, Iterate, Problem, Queue, Request, Rule};
use crate::solve::graph::Predecessors;

/// Backups are this many times finer than the band.
const FINENESS: f64 = 64.0;
/// Once it has backed up one state in this many, sweeps are cheaper.
const SPREAD: usize = 4;

/// How many edges ahead their sources are asked for.
const LEAD: usize = 16;

/// A pair that leads to a state whose value just moved.
#[derive(Debug, Clone, Copy)]
struct Edge {
    pair: u32,
    /// The pair's own state.
    source: u32,
    rise: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Pusher {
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
    edges: Vec<Edge>,
}

impl Pusher {
    pub fn new(states: usize) -> Self {
        Self {
            stale: StateSet::new(states),
            moved: StateSet::new(states),
            ..Self::default()
        }
    }

    /// Brings the stale states, and all that they disturb, back into the band.
    ///
    /// Returns false once that has spread so far that sweeps are cheaper. The iterate is then a sound warm start.
    pub fn push(
        &mut self,
        problem: &Problem<'_>,
        predecessors: &Predecessors,
        iterate: &mut Iterate,
        band: &Band,
        rule: Rule<'_>,
    ) -> bool {
        let margin = band.rounding + 4.0 * f64::EPSILON * iterate.drift.abs();
        let mut budget = iterate.values.len() / SPREAD;
        while !self.stale.states.is_empty() {
            let Some(left) = budget.checked_sub(self.stale.states.len()) else {
                return false;
            };
            budget = left;
            self.back_up(problem, iterate, band, rule, margin);
            let has_moved = self.move_values(problem.model, iterate, band, margin);
            // Only now, since a rival is judged against its own state's new value. Even after a
            // failure, the ceilings must take in the values that did move.
            self.tell_predecessors(problem.model, predecessors, iterate, band, margin);
            if !has_moved {
                return false;
            }
        }
        true
    }

    /// Makes the stale states the round, and backs them up.
    fn back_up(
        &mut self,
        problem: &Problem<'_>,
        iterate: &mut Iterate,
        band: &Band,
        rule: Rule<'_>,
        margin: f64,
    ) {
        self.backed_up += self.stale.states.len();
        self.round.clear();
        let stale = self.stale.states.iter();
        self.round
            .extend(stale.map(|&state| (state, iterate.choices[state as usize].pair)));
        self.stale.clear();

        let fine = band.residuals.span() / FINENESS;
        let request = Request {
            rule,
            epoch: 0,
            precision: fine,
            slack: fine,
            writes_chain: false,
        };
        let (values, extremes) = (&iterate.values, &iterate.extremes);
        let backup = problem.backup(iterate.stance, values, band.magnitude, extremes, fine);
        let mut greedy = Greedy {
            first_state: 0,
            first_pair: 0,
            choices: &mut iterate.choices,
            ceilings: &mut iterate.ceilings,
            chain: None,
            drift: iterate.drift,
            slack: fine,
            margin: fine + margin,
        };
        let states = self.round.iter().map(|&(state, _)| state as usize);
        let upcoming = |position: usize| Some(self.round.get(position)?.0 as usize);
        greedy.back_up(&backup, &mut self.queue, states, upcoming, &request);
    }

    /// Centres each residual of the round that has left the band. Returns false if one cannot be.
    fn move_values(
        &mut self,
        model: &Model,
        iterate: &mut Iterate,
        band: &Band,
        margin: f64,
    ) -> bool {
        // Open rows all depend on the states that nature likes best, so those must stay as they are.
        let sign = iterate.stance.sign();
        let signed = |&state: &u32| sign * iterate.values[state as usize];
        let extreme = iterate.extremes.last().map_or(f64::NEG_INFINITY, signed);
        for &(state, pair_before) in &self.round {
            let choice = iterate.choices[state as usize];
            let value = iterate.values[state as usize];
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
                || (sign * value <= extreme && iterate.extremes.contains(&state));
            let is_too_rough = choice.upper - choice.lower > 0.5 * band.residuals.span();
            if is_extreme || is_too_rough || new.abs() > band.magnitude {
                return false;
            }
            iterate.values[state as usize] = new;
            iterate.extent.include(new, new);
            let most = model.discount() * (new - value) + margin;
            let rise = if new > value { most } else { 0.0 };
            self.rises.push((state, rise));
        }
        true
    }

    /// Marks the states that follow a pair into a moved state, or have a rival that may now leave the band.
    fn tell_predecessors(
        &mut self,
        model: &Model,
        predecessors: &Predecessors,
        iterate: &mut Iterate,
        band: &Band,
        margin: f64,
    ) {
        // Each of these loops reads at random, and never waits for a result before it reads on.
        self.edges.clear();
        for (state, rise) in self.rises.drain(..) {
            for pairs in predecessors.of(state as usize) {
                self.edges.extend(pairs.iter().map(|&pair| Edge {
                    pair,
                    source: 0,
                    rise,
                }));
            }
        }
        for edge in &mut self.edges {
            edge.source = model.pairs[edge.pair as usize].state;
        }
        for (index, &Edge { pair, source, rise }) in self.edges.iter().enumerate() {
            if let Some(later) = self.edges.get(index + LEAD) {
                prefetch(&iterate.choices, later.source as usize);
                prefetch(&iterate.ceilings, later.pair as usize);
                prefetch(&iterate.values, later.source as usize);
            }
            let mut is_stale = iterate.choices[source as usize].pair == pair;
            let ceiling = iterate.ceilings.get_mut(pair as usize);
            if let Some(ceiling) = ceiling.filter(|_| rise > 0.0) {
                *ceiling += rise;
                let highest = iterate.values[source as usize] + band.residuals.greatest;
                is_stale |= *ceiling + iterate.drift + margin > highest;
            }
            if is_stale {
                self.stale.insert(source);
            }
        }
    }
}
