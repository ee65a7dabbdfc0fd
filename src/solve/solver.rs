//! The ways in: solve once, evaluate a policy, or keep solving as observations arrive.

use super::driver::{Driver, Purpose};
use super::objective::check_solvable;
use super::options::{Options, SolveError};
use super::policy::Policy;
use super::pool::Pool;
use crate::estimate::{Counts, Draw, Observation, Rejection};
use crate::model::{CheckedBaseline, CheckedPolicy};

/// Finds a policy and its bounds. By default it is the one whose worst case is best.
///
/// # Errors
/// If the options do not fit the model, or the tolerance cannot be proved. Under total reward, also
/// if a loop that could last for ever has rewards of both signs.
pub fn solve(counts: &Counts, options: &Options) -> Result<Policy, SolveError> {
    run_once(counts, options, Purpose::Once, Vec::new())
}

/// Finds the worst, nominal and best value of following the given actions.
///
/// `actions` has an index for each state, or none for a terminal one. With a horizon it has them for
/// each epoch in turn, or once for all epochs.
///
/// # Errors
/// As [`solve`], or if a state does not have the action that it is given.
pub fn evaluate(
    counts: &Counts,
    actions: &[Option<usize>],
    options: &Options,
) -> Result<Policy, SolveError> {
    let policy = CheckedPolicy::of_actions(counts.model(), actions)?;
    evaluate_checked(counts, policy, options)
}

/// As [`evaluate`], for a policy that draws its actions. Nature sees which one was drawn.
///
/// Each entry of `mixtures` lists actions with their probabilities, and is ignored for a terminal
/// state. The result shows the likeliest action of each.
///
/// # Errors
/// As [`evaluate`], or if an entry's probabilities do not add up to 1.
pub fn evaluate_mixed(
    counts: &Counts,
    mixtures: &[Vec<(usize, f64)>],
    options: &Options,
) -> Result<Policy, SolveError> {
    let policy = CheckedPolicy::of_mixtures(counts.model(), mixtures)?;
    evaluate_checked(counts, policy, options)
}

pub(crate) fn evaluate_checked(
    counts: &Counts,
    policy: CheckedPolicy,
    options: &Options,
) -> Result<Policy, SolveError> {
    let purpose = Purpose::Evaluation(policy.mixture);
    run_once(counts, options, purpose, policy.actions)
}

fn run_once(
    counts: &Counts,
    options: &Options,
    purpose: Purpose,
    actions: Vec<u32>,
) -> Result<Policy, SolveError> {
    options.check(counts.model())?;
    let baseline = options.baseline_for(counts.model())?;
    Pool::new(options.threads).run(counts, || {
        let mut driver = Driver::new(counts, options, purpose, baseline);
        driver.policy.action = actions;
        driver.solve(counts, options, Vec::new())?;
        Ok(driver.policy)
    })
}

/// Keeps a policy up to date with a stream of observations. Each solve starts from the last.
#[derive(Debug)]
pub struct Solver {
    counts: Counts,
    options: Options,
    baseline: Option<CheckedBaseline>,
    pool: Pool,
    driver: Option<Driver>,
}

impl Solver {
    /// Takes the counts so far. Nothing is solved yet.
    ///
    /// # Errors
    /// If the options do not fit the model, or its tolerance is so fine that some data could put it out of reach.
    /// Under total reward, also if a loop that could last for ever has rewards of both signs.
    pub fn new(counts: Counts, options: Options) -> Result<Self, SolveError> {
        options.check(counts.model())?;
        let model = counts.model();
        check_solvable(model, options.ambiguity_for(model), || &counts)?;
        Ok(Self {
            baseline: options.baseline_for(counts.model())?,
            counts,
            pool: Pool::new(options.threads),
            options,
            driver: None,
        })
    }

    /// Everything that it has observed.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// For a reader to add to.
    #[cfg(feature = "files")]
    pub(crate) fn counts_mut(&mut self) -> &mut Counts {
        &mut self.counts
    }

    /// Changes the watcher for the solves to come. All other options must be as they were.
    #[cfg(feature = "files")]
    pub(crate) fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Counts an observation, for the next solve.
    ///
    /// # Errors
    /// As [`Counts::observe`].
    pub fn observe(&mut self, observation: &Observation<'_>) -> Result<(), Rejection> {
        self.counts.observe(observation)
    }

    /// Counts a draw of a law, for the next solve.
    ///
    /// # Errors
    /// As [`Counts::observe_draw`].
    pub fn observe_draw(&mut self, draw: &Draw<'_>) -> Result<(), Rejection> {
        self.counts.observe_draw(draw)
    }

    /// Changes [`Options::gain_budget`] for the solves to come.
    #[cfg(feature = "service")]
    pub(crate) fn set_gain_budget(&mut self, budget: usize) {
        self.options.gain_budget = budget;
    }

    /// See [`Counts::load`].
    #[must_use]
    #[cfg(feature = "service")]
    pub(crate) fn load(&mut self, rows: &crate::estimate::Rows) -> bool {
        self.counts.load(rows)
    }

    /// The mean and the greatest radius of the pairs that have one, as of the last solve.
    #[cfg(feature = "service")]
    pub(crate) fn radii(&self) -> [f64; 2] {
        let (Some(Driver { estimates, .. }), model) = (&self.driver, self.counts.model()) else {
            return [0.0; 2];
        };
        let pairs = model.pairs.iter().enumerate();
        let tried = pairs
            .filter(|&(pair, record)| estimates.row(model, &self.counts, record, pair).total > 0.0);
        let radii = tried.map(|(pair, record)| estimates.radius(record, pair));
        let (count, sum, greatest) = radii.fold((0.0, 0.0, 0.0), |(count, sum, most), it| {
            (count + 1.0, sum + it, it.max(most))
        });
        [sum / f64::max(count, 1.0), greatest]
    }

    /// The policy of the last solve, unless that failed.
    pub fn policy(&self) -> Option<&Policy> {
        let driver = self.driver.as_ref()?;
        driver.is_complete.then_some(&driver.policy)
    }

    /// The policy for the counts so far. If they put the tolerance out of reach, it has a [`Policy::warning`].
    ///
    /// # Errors
    /// If the watcher stops it. It can then be called again.
    pub fn solve(&mut self) -> Result<&Policy, SolveError> {
        let mut changed = self.counts.take_changed();
        let (counts, options) = (&self.counts, &self.options);
        let driver = &mut self.driver;
        let baseline = &self.baseline;
        self.pool.run(counts, move || {
            let driver = driver.get_or_insert_with(|| {
                changed.clear();
                Driver::new(counts, options, Purpose::Repeatedly, baseline.clone())
            });
            driver.solve(counts, options, changed)?;
            Ok(&driver.policy)
        })
    }

    /// The entries in which the last policy differs from the one before, or none if that may be all of them.
    ///
    /// They are in ascending order, as positions in [`Policy::entries`].
    pub fn changed(&self) -> Option<impl ExactSizeIterator<Item = usize>> {
        let changed = self.driver.as_ref()?.changed.as_ref()?;
        Some(changed.iter().map(|&index| index as usize))
    }
}
