//! One bound of a policy, with what makes its next solve quick.
//!
//! A bound knows nothing of the others. Its sets and its rule come with each task, so one can pick
//! actions under some estimates and another follow them under different ones.

use super::bellman::{Choice, Iterate, Rule, Stance};
use super::graph::Predecessors;
use super::incremental::{Band, Pusher};
use super::objective::{self, Discounted, Solution};
use super::options::SolveError;
use super::task::Task;
use super::tolerance::DEFAULT_SHARE;
use crate::model::Objective;

/// Under the default tolerance a band takes this share of it, so that the values have room to shrink.
const DEFAULT_BAND: f64 = 0.9;

/// The most solves that go without a push because the last ones spread too far.
const LONGEST_PAUSE: usize = 15;

/// Where a bound's results go. They are left there for the next solve to amend.
pub(super) struct Columns<'a> {
    pub values: &'a mut Vec<f64>,
    /// Only under [`Rule::Best`].
    pub actions: Option<&'a mut Vec<u32>>,
}

/// What has changed since a bound's last solve.
#[derive(Default)]
pub(super) struct Changes {
    /// The pairs whose estimates did.
    pub pairs: Vec<u32>,
    /// The entries that the bounds before it have changed, unless that may be all of them.
    pub entries: Option<Vec<u32>>,
}

#[derive(Debug)]
pub(super) struct Bound {
    stance: Stance,
    iterate: Option<Iterate>,
    /// There is one while the bound can be updated without a sweep.
    band: Option<Band>,
    /// The state with the greatest size of value when the band was set.
    greatest: usize,
    /// How many solves are yet to go without a push, and how many would if the next one failed.
    paused: usize,
    next_pause: usize,
    pub error: f64,
    pub iterations: usize,
}

impl Bound {
    pub fn new(stance: Stance) -> Self {
        Self {
            stance,
            iterate: None,
            band: None,
            greatest: 0,
            paused: 0,
            next_pause: 0,
            error: 0.0,
            iterations: 0,
        }
    }

    /// Starts from the values of another bound, unless it has its own.
    pub fn start_near(&mut self, other: &Self) {
        if let (None, Some(near)) = (&self.iterate, &other.iterate) {
            self.iterate = Some(Iterate::near(self.stance, near));
        }
    }

    /// Forgets what was known of these pairs' backups, or of all.
    pub fn invalidate(&mut self, pairs: Option<&[u32]>) {
        match (&mut self.iterate, pairs) {
            (Some(iterate), Some(pairs)) => iterate.invalidate(pairs),
            (Some(iterate), None) => iterate.ceilings.fill(f64::INFINITY),
            (None, _) => {}
        }
    }

    /// Makes the next solve a full one.
    pub fn restart(&mut self) {
        self.band = None;
    }

    /// Frees what only a later solve could use.
    pub fn retire(&mut self) {
        if let Some(iterate) = &mut self.iterate {
            iterate.ceilings = Vec::new();
        }
    }

    /// Brings the columns up to date, and adds the entries that it changes to `changes`.
    pub fn solve(
        &mut self,
        task: &mut Task<'_>,
        pusher: &mut Option<Pusher>,
        changes: &mut Changes,
        mut columns: Columns<'_>,
    ) -> Result<(), SolveError> {
        if let Some(moved) = self.push(task, pusher, changes, &mut columns) {
            if let Some(entries) = &mut changes.entries {
                entries.extend_from_slice(moved);
            }
            self.iterations = 0;
            return Ok(());
        }

        changes.entries = None;
        self.band = None;
        let model = task.problem.model;
        let from_zero = || Iterate::new(model, self.stance);
        let iterate = self.iterate.get_or_insert_with(from_zero);
        let mut solution = objective::solve(task, iterate)?;
        if task.is_pushed {
            self.set_band(task, &mut solution);
        }
        self.error = solution.error;
        self.iterations = solution.iterations;
        *columns.values = solution.values;
        if let Some(actions) = columns.actions {
            *actions = solution.actions;
        }
        Ok(())
    }

    /// Widens a solution to the band that later pushes keep to. Only a discounted objective has one.
    fn set_band(&mut self, task: &Task<'_>, solution: &mut Solution) {
        let model = task.problem.model;
        let (Objective::Discounted { .. }, Some(residuals), Some(iterate)) =
            (model.objective(), solution.residuals, &self.iterate)
        else {
            return;
        };
        let (given, stance) = (task.tolerance.given, self.stance);
        let tolerance = given.unwrap_or(DEFAULT_BAND * solution.tolerance);
        self.band = Band::around(model, Discounted::new(model), iterate, residuals, tolerance);
        let Some(band) = self.band else {
            return;
        };
        solution.error = band.error();
        let bound = |_, value, choice: &Choice| choice.unless_terminal(band.bound(stance, value));
        solution.values = iterate.column(bound);
        if given.is_none() {
            let size = |&state: &usize| solution.values[state].abs().to_bits();
            self.greatest = (0..solution.values.len()).max_by_key(size).unwrap_or(0);
        }
    }

    /// Tries to update the columns without a sweep. Returns the states that moved.
    fn push<'p>(
        &mut self,
        task: &mut Task<'_>,
        pusher: &'p mut Option<Pusher>,
        changes: &Changes,
        columns: &mut Columns<'_>,
    ) -> Option<&'p [u32]> {
        let band = self.band?;
        if self.paused > 0 {
            self.paused -= 1;
            return None;
        }
        let iterate = self.iterate.as_mut()?;
        let model = task.problem.model;
        let states = model.states().len();
        let pusher = pusher.get_or_insert_with(|| Pusher::new(states));
        pusher.stale.clear();
        pusher.moved.clear();
        for &pair in &changes.pairs {
            pusher.stale.insert(model.pairs[pair as usize].state);
        }
        match task.rule {
            Rule::Best | Rule::Held => {}
            // A push follows one pair in each state.
            Rule::Mixed(_) => return None,
            Rule::Given(actions) => {
                let mut check = |state: u32| {
                    let held = iterate.choices[state as usize].action(model, state as usize);
                    if held != actions[state as usize] {
                        pusher.stale.insert(state);
                    }
                };
                match &changes.entries {
                    Some(entries) => entries.iter().copied().for_each(&mut check),
                    None => (0..states as u32).for_each(&mut check),
                }
            }
        }

        let predecessors = &mut task.workspace.predecessors;
        let predecessors =
            predecessors.get_or_insert_with(|| Predecessors::new(task.problem.counts));
        let is_done = pusher.push(&task.problem, predecessors, iterate, &band, task.rule);
        task.workspace.backups += std::mem::take(&mut pusher.queue.backups);
        if !is_done {
            // Where every change spreads, a push only delays the sweeps.
            self.paused = self.next_pause;
            self.next_pause = (2 * self.next_pause + 1).min(LONGEST_PAUSE);
            return None;
        }
        self.next_pause = 0;
        for &state in &pusher.moved.states {
            let state = state as usize;
            columns.values[state] = band.bound(self.stance, iterate.values[state]);
            if let Some(actions) = &mut columns.actions {
                actions[state] = iterate.choices[state].action(model, state);
            }
        }
        // The default tolerance shrinks with the values.
        let has_shrunk = task.tolerance.given.is_none()
            && band.error() > DEFAULT_SHARE * columns.values[self.greatest].abs();
        (!has_shrunk).then_some(&pusher.moved.states)
    }
}
