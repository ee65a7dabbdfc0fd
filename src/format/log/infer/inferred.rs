//! The states, actions, ends and rewards that a log shows.

use super::tally::Tally;
use crate::diagnostics::{Error, Note, NoteKind, Remedy, wording};
use crate::estimate::reward_sum::RewardSum;
use crate::estimate::{Counts, Observation};
use crate::format::dialect::cell;
use crate::format::dialect::listing::first_few;
use crate::format::log::rows::Log;
use crate::format::reading::{Reading, Refusal};
use crate::model::{ModelBuilder, Names, Settings};
use crate::options::{Done, Options};

/// A state, an action and a next state, with the count and the sum of the rewards.
pub(super) type Transition = ([u32; 3], (u64, RewardSum));

/// What a log shows of its model, and its counts.
pub(crate) struct Inferred {
    pub(super) file: String,
    pub(super) states: Names,
    pub(super) actions: Names,
    pub(super) terminal: Vec<usize>,
    /// The states that are not terminal, and that no step leaves.
    arrivals: Vec<usize>,
    pub(super) reward_range: [f64; 2],
    has_rewards: bool,
    /// In order.
    pub(super) transitions: Vec<Transition>,
    /// Whether the log has costs in place of rewards.
    pub(super) has_costs: bool,
    rejected: Vec<u64>,
}

/// Names the first few of some states.
fn some_of(names: &Names, states: &[usize]) -> String {
    match first_few(states.iter().map(|&state| names.name(state)), 3) {
        (shown, 0) => shown,
        (shown, _) => shown + ", ...",
    }
}

impl Inferred {
    /// Reads a log that is to be solved with no model file, and notes what is assumed in its place.
    pub fn read(log: Log, options: &Options, reading: &mut Reading<'_>) -> Result<Self, Error> {
        let inferred = Self::tally(log, options, reading)?;
        let consequence = ", so the worst is assumed of them";
        reading.notes.extend(inferred.arrivals_note(consequence));
        reading.notes.push(inferred.assumptions());
        Ok(inferred)
    }

    /// A draft assumes other things, and marks them itself: a law may lead out of a state that the
    /// log never left.
    pub fn read_for_draft(
        log: Log,
        options: &Options,
        reading: &mut Reading<'_>,
    ) -> Result<Self, Error> {
        let inferred = Self::tally(log, options, reading)?;
        reading.notes.extend(inferred.arrivals_note(""));
        Ok(inferred)
    }

    fn arrivals_note(&self, consequence: &str) -> Option<Note> {
        (!self.arrivals.is_empty()).then(|| {
            let found = format!(
                "{} states are only ever arrived in ({}){consequence}; if they end a run, add ",
                self.arrivals.len(),
                some_of(&self.states, &self.arrivals)
            );
            let note = wording![found, Remedy::switch("terminal_arrivals")];
            Note::new(NoteKind::Assumed, note)
        })
    }

    fn assumptions(&self) -> Note {
        let rewards = match self.reward_range {
            [least, greatest] if self.has_rewards => format!("rewards from {least} to {greatest}"),
            _ => "no rewards, so all are taken as 0".to_owned(),
        };
        let note = format!(
            "assumed from the log: {} states of which {} are terminal, {} actions in each, \
             {rewards}, and every state a possible successor",
            self.states.len(),
            self.terminal.len(),
            self.actions.len()
        );
        Note::new(NoteKind::Assumed, note)
    }

    fn tally(log: Log, options: &Options, reading: &mut Reading<'_>) -> Result<Self, Error> {
        let file = log.name().to_owned();
        let mut tally = Tally::new(&log);
        let mut rejected = Vec::new();
        log.for_each(reading, |row| {
            let (count, cause) = match row {
                Ok(step) if step.law.is_some() => {
                    return Err(Refusal::Halt(wording![
                        "this is a draw of a law, and only a model file can say where its \
                         outcomes lead; give one with ",
                        Remedy::named("model")
                    ]));
                }
                Ok(step) => {
                    let Err(cause) = tally.add(&step) else {
                        return Ok(());
                    };
                    tally.states.mention(&step.state);
                    (step.count, cause)
                }
                Err(unreadable) => (unreadable.count, unreadable.cause),
            };
            rejected.push(count);
            Err(Refusal::Row(cause))
        })?;
        reading.notes.extend(tally.order_note(&file));
        reading.notes.extend(tally.states.doubt("a state"));
        reading.notes.extend(tally.actions.doubt("an action"));
        let placed = tally.place_ends();
        placed.map_err(|cause| Error::in_file(&file, cause))?;
        if tally.transitions.is_empty() {
            let lack = "it has no observations, so no model can be inferred; give one with ";
            return Err(Error::in_file(file, wording![lack, Remedy::named("model")]));
        }

        let (states, state_at) = tally.states.finish();
        let (actions, action_at) = tally.actions.finish();
        let mut transitions = Vec::with_capacity(tally.transitions.len());
        let mut is_acted_in = vec![false; states.len()];
        for ([state, action, next], sums) in tally.transitions {
            let [state, next] = [state, next].map(|it| state_at[it as usize]);
            is_acted_in[state as usize] = true;
            transitions.push(([state, action_at[action as usize], next], sums));
        }
        transitions.sort_unstable_by_key(|(key, _)| *key);
        let mut is_terminal = vec![false; states.len()];
        for (&state, ends) in state_at.iter().zip(tally.ends) {
            is_terminal[state as usize] = ends;
        }
        let select = |test: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..states.len()).filter(|&state| test(state)).collect()
        };
        let both = select(&|state| is_terminal[state] && is_acted_in[state]);
        if !both.is_empty() {
            let cause = wording![
                "a row with done set leads to state ",
                some_of(&states, &both),
                ", but other rows act in it. If done ends the run at that step only, add ",
                Remedy::set("done", Done::Step),
                ". If it marks a time limit, add ",
                Remedy::switch("ignore_done"),
                ", and name any true ends with ",
                Remedy::named("terminal")
            ];
            return Err(Error::in_file(file, cause));
        }
        for list in &options.terminal {
            let named = cell::find_list(&states, "state", list)
                .map_err(|cause| Error::input(wording![Remedy::named("terminal"), ": ", cause]))?;
            for state in named {
                is_terminal[state] = true;
            }
        }
        let before = transitions.len();
        transitions.retain(|([state, ..], _)| !is_terminal[*state as usize]);
        if transitions.len() < before {
            let start = "the rows that act in a state named by ";
            let note = wording![start, Remedy::named("terminal"), " were dropped"];
            reading.notes.push(Note::new(NoteKind::Ignored, note));
        }
        let mut arrivals = select(&|state| !is_acted_in[state] && !is_terminal[state]);
        if options.terminal_arrivals {
            for state in arrivals.drain(..) {
                is_terminal[state] = true;
            }
        }
        let terminal = select(&|state| is_terminal[state]);
        Ok(Self {
            file,
            states,
            actions,
            terminal,
            arrivals,
            reward_range: tally.reward_range.unwrap_or_default(),
            has_rewards: tally.reward_range.is_some(),
            transitions,
            has_costs: tally.has_costs,
            rejected,
        })
    }

    pub fn into_counts(self, name: &str, settings: Settings) -> Result<Counts, Error> {
        let settings = Settings {
            reward_range: Some(self.reward_range),
            inferred: true,
            ..settings
        };
        let builder = ModelBuilder::new(name, self.states, self.actions, settings);
        let model = builder.and_then(|mut builder| {
            for &state in &self.terminal {
                builder.terminal(state)?;
            }
            crate::memory::build(builder)
        });
        let mut counts = Counts::new(model.map_err(|cause| Error::in_file(&self.file, cause))?);
        for ([state, action, next], (count, rewards)) in self.transitions {
            let step = Observation::new(state as usize, action as usize, next as usize);
            let mut step = step.count(count).reward(rewards.mean(count as f64));
            step.reward_variance = Some(rewards.variance(count as f64, self.reward_range));
            let observed = counts.observe(&step);
            observed.map_err(|rejection| Error::in_file(&self.file, rejection.reason))?;
        }
        for count in self.rejected {
            counts.reject(count);
        }
        Ok(counts)
    }
}
