//! Fills in a policy, bound by bound, and keeps what makes the next solve quick.

use super::bellman::{Problem, Rule, Stance};
use super::bound::{Bound, Changes, Columns};
use super::gain::Comparison;
use super::incremental::{Pusher, Restart};
use super::options::{Method, Options, SolveError};
use super::policy::Policy;
use super::task::{Task, Workspace};
use super::tolerance::Tolerance;
use crate::estimate::{Counts, Estimates, PARALLEL_PAIRS, judge};
use crate::model::{CheckedBaseline, Choose, Mixture};

/// From this many states on, a solver that is kept touches only what changed.
const PUSHED_STATES: usize = 2000;
/// With a changed pair for one state in this many, sweeps are quicker than pushes.
const PUSHED_SHARE: usize = 32;

/// What the solve is for.
#[derive(Debug)]
pub(super) enum Purpose {
    /// The best policy, once.
    Once,
    /// The best policy, again and again as the counts change.
    Repeatedly,
    /// The value of the actions that the policy already holds, or of this mixture.
    Evaluation(Option<Mixture>),
}

/// Picks the actions under `balanced`. Its values are not published.
#[derive(Debug)]
struct Picker {
    estimates: Estimates,
    bound: Bound,
    values: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct Driver {
    pub policy: Policy,
    /// The entries that the last solve changed, unless that may be all of them.
    pub changed: Option<Vec<u32>>,
    /// False while the policy is part old and part new.
    pub is_complete: bool,
    pub estimates: Estimates,
    purpose: Purpose,
    tolerance: Tolerance,
    /// Indexed by the stance.
    bounds: [Bound; 3],
    picker: Option<Picker>,
    /// With a baseline only.
    comparison: Option<Comparison>,
    workspace: Workspace,
    pusher: Option<Pusher>,
    restart: Restart,
    /// The longest open row at the last solve.
    longest_seen: usize,
}

impl Driver {
    pub fn new(
        counts: &Counts,
        options: &Options,
        purpose: Purpose,
        baseline: Option<CheckedBaseline>,
    ) -> Self {
        let model = counts.model();
        let tolerance = match purpose {
            Purpose::Once | Purpose::Evaluation(_) => Tolerance::strict(model),
            Purpose::Repeatedly => Tolerance::lenient(model),
        };
        let ambiguity = options.ambiguity_for(model);
        let is_balanced = model.settings().choose == Choose::Balanced
            && !matches!(purpose, Purpose::Evaluation(_));
        Self {
            picker: is_balanced.then(|| Picker {
                estimates: Estimates::balanced(counts, ambiguity),
                bound: Bound::new(Stance::Worst),
                values: Vec::new(),
            }),
            comparison: baseline.map(Comparison::new),
            policy: Policy::empty(model.clone()),
            changed: None,
            is_complete: false,
            estimates: Estimates::new(counts, ambiguity),
            purpose,
            tolerance,
            bounds: Stance::ALL.map(Bound::new),
            workspace: Workspace::default(),
            pusher: None,
            restart: Restart::new(model.states().len()),
            longest_seen: 0,
        }
    }

    /// Brings the policy up to date, given the pairs whose counts changed since the last call.
    pub fn solve(
        &mut self,
        counts: &Counts,
        options: &Options,
        pairs: Vec<u32>,
    ) -> Result<(), SolveError> {
        // A solve that was stopped left changes that some bounds have not seen.
        if !std::mem::replace(&mut self.is_complete, false) {
            self.all_bounds().for_each(Bound::restart);
        }
        self.changed = None;
        let mut changes = Changes {
            pairs: self.take_in(counts, pairs),
            entries: Some(Vec::new()),
        };
        self.workspace.partition.fit(counts);
        self.workspace.sweeps = 0;
        self.workspace.shared_solution = None;
        self.workspace.mixed_signs = None;

        self.pick(counts, options, &mut changes)?;

        // The robust actions come with `lower`, so that is solved even if it is not to be shown.
        // The gain needs it too, and `nominal`.
        let bounds = counts.model().settings().bounds;
        let picks_actions = !matches!(self.purpose, Purpose::Evaluation(_));
        let has_gain = self.comparison.is_some();
        let wanted = [
            bounds.lower || picks_actions || has_gain,
            bounds.nominal || has_gain,
            bounds.upper,
        ];
        let mut previous = None;
        for stance in Stance::ALL {
            if !wanted[stance as usize] {
                continue;
            }
            self.solve_bound(counts, options, stance, previous, &mut changes)?;
            if previous.is_none() {
                self.policy.iterations = self.bounds[stance as usize].iterations;
            }
            previous = Some(stance);
            self.refuse_mixed_signs(counts)?;
        }
        self.compare(counts, options)?;
        self.refuse_mixed_signs(counts)?;
        self.finish(counts, changes);
        Ok(())
    }

    /// A solver that is kept has to have a policy whatever is observed, so it only warns.
    fn refuse_mixed_signs(&self, counts: &Counts) -> Result<(), SolveError> {
        match (&self.purpose, self.workspace.mixed_signs) {
            (Purpose::Once | Purpose::Evaluation(_), Some(found)) if found.is_certain => {
                Err(found.refusal(counts.model()).into())
            }
            _ => Ok(()),
        }
    }

    fn all_bounds(&mut self) -> impl Iterator<Item = &mut Bound> {
        let picking = self.picker.as_mut().map(|picker| &mut picker.bound);
        self.bounds.iter_mut().chain(picking)
    }

    fn is_pushed(&self, counts: &Counts, options: &Options) -> bool {
        matches!(self.purpose, Purpose::Repeatedly)
            && options.method == Method::Auto
            && counts.model().states().len() >= PUSHED_STATES
    }

    /// Under `balanced`, finds the actions that the bounds then follow.
    fn pick(
        &mut self,
        counts: &Counts,
        options: &Options,
        changes: &mut Changes,
    ) -> Result<(), SolveError> {
        let is_pushed = self.is_pushed(counts, options);
        let Some(picker) = &mut self.picker else {
            return Ok(());
        };
        let mut task = Task {
            problem: Problem::new(counts, &picker.estimates),
            rule: Rule::Best,
            options,
            tolerance: &self.tolerance,
            is_pushed,
            workspace: &mut self.workspace,
        };
        let columns = Columns {
            values: &mut picker.values,
            actions: Some(&mut self.policy.action),
        };
        let bound = &mut picker.bound;
        bound.solve(&mut task, &mut self.pusher, changes, columns)
    }

    /// With a baseline, fills in the gain.
    fn compare(&mut self, counts: &Counts, options: &Options) -> Result<(), SolveError> {
        let Some(comparison) = &mut self.comparison else {
            return Ok(());
        };
        let ours = match &self.purpose {
            Purpose::Evaluation(Some(mixture)) => mixture,
            _ => &Mixture::of_actions(counts.model(), &self.policy.action),
        };
        let problem = Problem::new(counts, &self.estimates);
        let workspace = &mut self.workspace;
        comparison.fill(problem, options, workspace, ours, &mut self.policy)
    }

    /// Follows new counts. Returns the pairs whose estimates changed, for the bounds that can be pushed.
    fn take_in(&mut self, counts: &Counts, mut pairs: Vec<u32>) -> Vec<u32> {
        let model = counts.model();
        // Once much has changed, going through all pairs in order is the quicker way.
        let is_sweeping = pairs.len() > PARALLEL_PAIRS.max(model.pairs.len() / 3);
        if let Some(picker) = &mut self.picker {
            if is_sweeping {
                picker.estimates = Estimates::balanced(counts, self.estimates.ambiguity);
            } else {
                picker.estimates.update(counts, &mut pairs.clone());
            }
        }
        if is_sweeping {
            self.estimates = Estimates::new(counts, self.estimates.ambiguity);
            if model.census.open_pairs > 0 {
                self.workspace.predecessors = None;
            }
        } else {
            self.estimates.update(counts, &mut pairs);
            if let Some(predecessors) = &mut self.workspace.predecessors {
                predecessors.update(counts, &pairs);
            }
        }

        // A longer open row may need more of the extreme states than the last sweep listed.
        let has_grown = counts.seen.longest() > self.longest_seen;
        self.longest_seen = counts.seen.longest();
        let is_widespread = pairs.len() > model.states().len() / PUSHED_SHARE;
        let is_due = self.restart.is_due();
        for bound in self.all_bounds() {
            bound.invalidate((!is_sweeping).then_some(&pairs));
            if is_sweeping || is_widespread || has_grown || is_due {
                bound.restart();
            }
        }
        pairs
    }

    /// The place that says, for each bound, whose actions it follows and under which estimates.
    fn solve_bound(
        &mut self,
        counts: &Counts,
        options: &Options,
        stance: Stance,
        previous: Option<Stance>,
        changes: &mut Changes,
    ) -> Result<(), SolveError> {
        let is_pushed = self.is_pushed(counts, options);
        let values = match stance {
            Stance::Worst => &mut self.policy.lower,
            Stance::Nominal => &mut self.policy.nominal,
            Stance::Best => &mut self.policy.upper,
        };
        let (action, explore) = (&mut self.policy.action, &mut self.policy.explore);
        let (rule, actions) = match (&self.purpose, stance) {
            (Purpose::Evaluation(Some(mixture)), _) => (Rule::Mixed(mixture), None),
            (Purpose::Evaluation(None), _) | (_, Stance::Nominal) => (Rule::Given(action), None),
            (_, Stance::Worst) if self.picker.is_some() => (Rule::Given(action), None),
            (Purpose::Once | Purpose::Repeatedly, Stance::Worst) => (Rule::Best, Some(action)),
            (Purpose::Once | Purpose::Repeatedly, Stance::Best) => (Rule::Best, Some(explore)),
        };

        // The paper's methods start from 0, as its figures do.
        let is_auto = options.method == Method::Auto;
        let (earlier, later) = self.bounds.split_at_mut(stance as usize);
        let bound = &mut later[0];
        let picking = self.picker.as_ref().map(|picker| &picker.bound);
        let near = previous.map(|previous| &earlier[previous as usize]);
        if is_auto && let Some(near) = near.or(picking) {
            bound.start_near(near);
        }

        let is_kept = matches!(self.purpose, Purpose::Repeatedly);
        let mut task = Task {
            problem: Problem::new(counts, &self.estimates),
            rule,
            options,
            tolerance: &self.tolerance,
            is_pushed,
            workspace: &mut self.workspace,
        };
        let columns = Columns { values, actions };
        bound.solve(&mut task, &mut self.pusher, changes, columns)?;
        if !is_kept {
            bound.retire();
        }
        Ok(())
    }

    fn finish(&mut self, counts: &Counts, changes: Changes) {
        let model = counts.model();
        let pusher = self.pusher.as_mut();
        let backed_up = pusher.map_or(0, |pusher| std::mem::take(&mut pusher.backed_up));
        self.changed = changes.entries;
        match &mut self.changed {
            Some(changed) => {
                changed.sort_unstable();
                changed.dedup();
                self.restart.add(changes.pairs.len(), backed_up);
            }
            None => self.restart = Restart::new(model.states().len()),
        }

        // The gain is solved anew each time.
        self.changed.take_if(|_| self.comparison.is_some());

        let policy = &mut self.policy;
        (policy.guarantee, policy.caveat) = judge(counts, &self.estimates);
        policy.confidence = self.estimates.ambiguity.confidence;
        let errors = self.bounds.iter().map(|bound| bound.error);
        policy.error = errors.fold(0.0, f64::max);
        let columns: [&[f64]; 3] = [&policy.lower, &policy.nominal, &policy.upper];
        policy.warning = self.tolerance.warning(model, policy.error, columns);
        if let Some(found) = self.workspace.mixed_signs {
            let before = policy.warning.take().map(|warning| warning + "; ");
            policy.warning = Some(before.unwrap_or_default() + &found.warning(model));
        }
        policy.observations = counts.observations();
        policy.rejected = counts.rejected();
        policy.backups =
            self.workspace.partition.take_backups() + std::mem::take(&mut self.workspace.backups);
        self.is_complete = true;
    }
}
