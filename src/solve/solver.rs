//! The ways in: solve once, evaluate a policy, or keep solving as observations arrive.

use super::crew::Crew;
use super::engine::{Engine, Purpose};
use super::policy::NO_ACTION;
use super::{Options, Policy, SolveError, check_tolerance};
use crate::estimate::{Counts, Observation, Rejection};
use crate::model::{Key, Model, ModelError, require};

/// Finds the policy whose worst case is best, and its bounds.
///
/// # Errors
/// If the options do not fit the model, or the tolerance cannot be proved.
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
    run_once(
        counts,
        options,
        Purpose::Evaluation,
        checked_actions(counts.model(), actions)?,
    )
}

fn run_once(
    counts: &Counts,
    options: &Options,
    purpose: Purpose,
    actions: Vec<u32>,
) -> Result<Policy, SolveError> {
    options.check()?;
    Crew::new(options.threads).run(counts, || {
        let mut engine = Engine::new(counts, options, purpose);
        engine.policy.action = actions;
        engine
            .solve(counts, options, Vec::new())
            .map(|()| engine.policy)
    })
}

fn checked_actions(model: &Model, actions: &[Option<usize>]) -> Result<Vec<u32>, ModelError> {
    let states = model.states().len();
    require!(
        actions.len() == states || actions.len() == model.entries(),
        "the policy has {} entries, but the model needs {}",
        actions.len(),
        model.entries()
    );
    let checked = (0..model.entries())
        .zip(actions.iter().cycle())
        .map(|(index, action)| {
            let (epoch, state) = (index / states, index % states);
            let place = || {
                let when = model
                    .settings()
                    .horizon
                    .map(|_| format!(" at epoch {epoch}"))
                    .unwrap_or_default();
                format!("state {}{when}", Key::Name(&model.states().name(state)))
            };
            match *action {
                _ if model.is_terminal(state) => Ok(NO_ACTION),
                Some(action) if model.pair_at(state, action, epoch).is_some() => Ok(action as u32),
                Some(action) => {
                    let name = model.actions().get(action);
                    let action = name.as_deref().map_or(Key::Index(action), Key::Name);
                    Err(ModelError::new(format!(
                        "{} does not have the action {action}",
                        place()
                    )))
                }
                None => Err(ModelError::new(format!(
                    "the policy gives no action for {}",
                    place()
                ))),
            }
        });
    checked.collect()
}

/// Keeps a policy up to date with a stream of observations. Each solve starts from the last.
#[derive(Debug)]
pub struct Solver {
    counts: Counts,
    options: Options,
    crew: Crew,
    engine: Option<Engine>,
}

impl Solver {
    /// Takes the counts so far. Nothing is solved yet.
    ///
    /// # Errors
    /// If the options do not fit the model, or its tolerance is so fine that some data could put it out of reach.
    pub fn new(counts: Counts, options: Options) -> Result<Self, SolveError> {
        options.check()?;
        check_tolerance(counts.model())?;
        Ok(Self {
            counts,
            crew: Crew::new(options.threads),
            options,
            engine: None,
        })
    }

    /// Everything that it has observed.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// Counts an observation, for the next solve.
    ///
    /// # Errors
    /// As [`Counts::observe`].
    pub fn observe(&mut self, observation: &Observation<'_>) -> Result<(), Rejection> {
        self.counts.observe(observation)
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
        let (Some(Engine { estimates, .. }), model) = (&self.engine, self.counts.model()) else {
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
        self.engine
            .as_ref()
            .filter(|engine| engine.is_complete)
            .map(|engine| &engine.policy)
    }

    /// The policy for the counts so far.
    ///
    /// # Errors
    /// If the watcher stops it. It can then be called again.
    pub fn solve(&mut self) -> Result<&Policy, SolveError> {
        let (mut changed, counts, options) =
            (self.counts.take_changed(), &self.counts, &self.options);
        let engine = &mut self.engine;
        self.crew.run(counts, move || {
            let engine = engine.get_or_insert_with(|| {
                changed.clear();
                Engine::new(counts, options, Purpose::Repeatedly)
            });
            engine
                .solve(counts, options, changed)
                .map(|()| &engine.policy)
        })
    }

    /// The entries in which the last policy differs from the one before, or none if that may be all of them.
    ///
    /// They are in ascending order, as positions in [`Policy::entries`].
    pub fn changed(&self) -> Option<impl ExactSizeIterator<Item = usize>> {
        Some(
            self.engine
                .as_ref()?
                .changed
                .as_ref()?
                .iter()
                .map(|&index| index as usize),
        )
    }
}
