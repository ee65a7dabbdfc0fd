//! Takes a model's declarations one at a time, and checks each as it comes.

use super::baseline::Baseline;
use super::definition::Model;
use super::distribution::{
    CheckedIntervals, check_rewards, checked_fit, checked_scenario, probability_total,
};
use super::error::{ModelError, require};
use super::names::{Key, Names, check_name};
use super::pair::{Law, Order, Pair, PairRecord, RewardKind, Schedule, Source};
use super::settings::{Settings, check_reward};
use crate::limits;

/// Builds a [`Model`]. A state that is not terminal and is given no pair has every action.
#[derive(Debug)]
pub struct ModelBuilder {
    /// Its pairs are in the order of their declaration until it is built.
    pub(super) model: Model,
    pub(super) terminal: Vec<bool>,
    pub(super) baseline: Option<Baseline>,
    sorted_scratch: Vec<usize>,
}

impl ModelBuilder {
    /// Starts a model. Its name may have letters, digits, `-` and `_`.
    ///
    /// # Errors
    /// If the name or a setting is not valid, or a size is past its [limit](crate::limits).
    pub fn new(
        name: &str,
        states: Names,
        actions: Names,
        settings: Settings,
    ) -> Result<Self, ModelError> {
        check_model_name(name)?;
        for (what, count, limit) in [
            ("states", states.len(), limits::STATES),
            ("actions", actions.len(), limits::ACTIONS),
        ] {
            require!(
                (1..=limit).contains(&count),
                "the model has {count} {what}; it may have from 1 to {limit}"
            );
        }
        settings.check()?;
        let entries = states.len().saturating_mul(settings.horizon.unwrap_or(1));
        require!(
            entries <= limits::ENTRIES,
            "states times horizon is {entries}; the limit is {}",
            limits::ENTRIES
        );
        Ok(Self {
            terminal: vec![false; states.len()],
            model: Model::empty(name, states, actions, settings),
            baseline: None,
            sorted_scratch: Vec::new(),
        })
    }

    /// The names of the states.
    pub fn states(&self) -> &Names {
        &self.model.states
    }

    /// The names of the actions.
    pub fn actions(&self) -> &Names {
        &self.model.actions
    }

    /// Makes room for this many successors with given probabilities.
    #[cfg(feature = "files")]
    pub(crate) fn reserve(&mut self, successors: usize) {
        self.model.next.reserve(successors);
        self.model.given.reserve(successors);
    }

    /// Makes `state` end a run: it has no actions and is worth 0.
    ///
    /// # Errors
    /// If there is no such state.
    pub fn terminal(&mut self, state: usize) -> Result<(), ModelError> {
        self.check_state(state)?;
        self.terminal[state] = true;
        Ok(())
    }

    /// Marks a state in which a run starts. It changes no value.
    #[cfg(feature = "files")]
    pub(crate) fn initial(&mut self, state: usize) -> Result<(), ModelError> {
        self.check_state(state)?;
        self.model.initial_states.push(state);
        Ok(())
    }

    /// Sets what is paid for being in `state` at the horizon.
    ///
    /// # Errors
    /// If there is no such state, no horizon, or the reward is not finite.
    pub fn final_reward(&mut self, state: usize, reward: f64) -> Result<(), ModelError> {
        self.check_state(state)?;
        check_reward("final_reward", reward)?;
        require!(
            self.model.settings.horizon.is_some(),
            "final_reward is paid at the horizon, but the model has none"
        );
        let states = self.model.states.len();
        self.model.final_rewards.resize(states, 0.0);
        self.model.final_rewards[state] = reward;
        Ok(())
    }

    /// Declares a pair. One that is refused leaves the builder as it was.
    ///
    /// # Errors
    /// If its parts do not fit each other or the model.
    pub fn pair(&mut self, pair: Pair<'_>) -> Result<(), ModelError> {
        self.check_state(pair.state)?;
        require!(
            pair.action < self.model.actions.len(),
            "there is no action at index {}",
            pair.action
        );
        self.add(&pair)
            .map_err(|cause| cause.at(self.model.describe(pair.state, pair.action)))
    }

    /// The state, the action and the epochs of each pair so far. No epochs stand for all.
    #[cfg(feature = "files")]
    pub(crate) fn declared_pairs(&self) -> impl Iterator<Item = (usize, usize, &[u32])> {
        self.model.pairs.iter().enumerate().map(|(index, pair)| {
            let epochs = match self.model.schedules.get(index) {
                Some(Schedule::Only(epochs)) => &epochs[..],
                _ => &[],
            };
            (pair.state as usize, pair.action as usize, epochs)
        })
    }

    /// Declares a pair whose reward is only known to lie in an interval. It must have probabilities or intervals.
    #[cfg(feature = "files")]
    pub(crate) fn pair_paying_between(
        &mut self,
        pair: Pair<'_>,
        [low, high]: [f64; 2],
    ) -> Result<(), ModelError> {
        require!(
            -limits::REWARD <= low && low <= high && high <= limits::REWARD,
            "{}: the reward runs from {low} to {high}; the ends must be finite and in order",
            self.model.describe(pair.state, pair.action)
        );
        let range = self.model.settings.reward_range.get_or_insert([low, high]);
        *range = [range[0].min(low), range[1].max(high)];
        self.pair(pair)?;
        let last = self.model.pairs.len() - 1;
        self.model.pairs[last].source_index = self.model.reward_intervals.len() as u32;
        self.model.reward_intervals.push([low, high]);
        Ok(())
    }

    /// Declares that a law's positions are a quantity, from least to most, such as a demand.
    ///
    /// It then gets a band around its distribution function, which is far narrower than a set over many
    /// outcomes. It also learns from steps that hide their outcome, as a sell-out does.
    ///
    /// # Errors
    /// If no pair so far has named the law.
    pub fn ordered(&mut self, law: &str) -> Result<(), ModelError> {
        let index = self.declared_law(law)?;
        self.model.laws[index].is_ordered = true;
        Ok(())
    }

    /// Sets the policy in use today, so that every policy of the model has a gain over it.
    ///
    /// It is checked when the model is built.
    pub fn baseline(&mut self, baseline: Baseline) {
        self.baseline = Some(baseline);
    }

    /// Whether `state` has been made terminal so far.
    #[cfg(feature = "files")]
    pub(crate) fn is_terminal(&self, state: usize) -> bool {
        self.terminal[state]
    }

    #[cfg(feature = "files")]
    pub(crate) fn settings(&self) -> &Settings {
        &self.model.settings
    }

    pub(crate) fn declared_law(&self, law: &str) -> Result<usize, ModelError> {
        let index = self.model.find_law(law);
        index.ok_or_else(|| ModelError::new(format!("no pair has the law {}", Key::Name(law))))
    }

    fn check_state(&self, state: usize) -> Result<(), ModelError> {
        require!(
            state < self.model.states.len(),
            "there is no state at index {state}"
        );
        Ok(())
    }

    fn add(&mut self, pair: &Pair<'_>) -> Result<(), ModelError> {
        require!(
            self.model.pairs.len() < limits::PAIRS,
            "the model has more than {} pairs",
            limits::PAIRS
        );
        require!(
            pair.law.is_none() || pair.next.is_some(),
            "a pair with a law needs a next list"
        );
        // A list with an element for each state costs as much as listing the states does.
        let by_successor = pair.rewards.is_some()
            || pair.probabilities.is_some()
            || pair.scenarios.is_some()
            || pair.intervals.is_some()
            || pair.moments.is_some();
        let every_state: Vec<usize>;
        let next = match pair.next {
            Some(next) => {
                require!(
                    !next.is_empty(),
                    "next is empty; leave it out to allow every state"
                );
                next
            }
            None if by_successor => {
                every_state = (0..self.model.states.len()).collect();
                &every_state
            }
            None => &[],
        };
        let mut record = PairRecord::open(pair.state, pair.action);
        (record.start, record.length) = (self.model.next.len() as u32, next.len() as u32);
        record.order = self.checked_order(pair, next)?;
        (record.reward_kind, record.reward) = self.checked_reward(pair, next.len())?;
        let schedule = pair.epochs.map(|epochs| self.checked_schedule(epochs));
        let schedule = schedule.transpose()?;
        self.add_source(pair, next, &mut record)?;

        let model = &mut self.model;
        if let (RewardKind::ByOutcome, Some(rewards)) = (record.reward_kind, pair.rewards) {
            model.outcome_rewards.resize(model.next.len(), 0.0);
            model.outcome_rewards.extend_from_slice(rewards);
        }
        if let Some(schedule) = schedule {
            model.schedules.resize(model.pairs.len(), Schedule::Always);
            model.schedules.push(schedule);
        }
        model.next.extend(next.iter().map(|&state| state as u32));
        model.pairs.push(record);
        Ok(())
    }

    fn checked_order(&mut self, pair: &Pair<'_>, next: &[usize]) -> Result<Order, ModelError> {
        require!(
            self.model.next.len() + next.len() <= limits::TRANSITIONS,
            "the model lists more than {} successors",
            limits::TRANSITIONS
        );
        next.iter().try_for_each(|&state| self.check_state(state))?;
        if !next.is_empty() && next.windows(2).all(|two| two[0] + 1 == two[1]) {
            return Ok(Order::Consecutive);
        }
        if next.windows(2).all(|two| two[0] < two[1]) {
            return Ok(Order::Ascending);
        }
        // A law's list mostly repeats a state at an edge, which shows without sorting.
        if pair.law.is_some() && next.windows(2).any(|two| two[0] == two[1]) {
            return Ok(Order::Repeating);
        }
        self.sorted_scratch.clear();
        self.sorted_scratch.extend_from_slice(next);
        self.sorted_scratch.sort_unstable();
        let Some(twice) = self.sorted_scratch.windows(2).find(|two| two[0] == two[1]) else {
            return Ok(Order::Distinct);
        };
        require!(
            pair.law.is_some() || pair.may_repeat,
            "next lists {} twice, which only a pair with a law may do",
            Key::Name(&self.model.states.name(twice[0]))
        );
        Ok(Order::Repeating)
    }

    fn checked_reward(
        &self,
        pair: &Pair<'_>,
        successors: usize,
    ) -> Result<(RewardKind, f64), ModelError> {
        if let Some(rewards) = pair.rewards {
            check_rewards("reward", rewards, successors)?;
            if rewards.iter().all(|&reward| reward == rewards[0]) {
                return Ok((RewardKind::Fixed, rewards[0]));
            }
            return Ok((RewardKind::ByOutcome, 0.0));
        }
        match pair.reward {
            Some(reward) => check_reward("reward", reward).map(|()| (RewardKind::Fixed, reward)),
            None => self.undeclared_reward(),
        }
    }

    pub(super) fn undeclared_reward(&self) -> Result<(RewardKind, f64), ModelError> {
        match self.model.settings.reward_range {
            Some([least, greatest]) if least == greatest => Ok((RewardKind::Fixed, least)),
            Some(_) => Ok((RewardKind::Learned, 0.0)),
            None => Err(ModelError::new(
                "its reward is learned, so the model needs reward_range = [least, greatest]; or declare the reward",
            )),
        }
    }

    fn checked_schedule(&self, epochs: &[usize]) -> Result<Schedule, ModelError> {
        let no_horizon = || ModelError::new("it names epochs, but the model has no horizon");
        let horizon = self.model.settings.horizon.ok_or_else(no_horizon)?;
        require!(
            !epochs.is_empty(),
            "epochs is empty; leave it out to mean every epoch"
        );
        let mut sorted = Vec::with_capacity(epochs.len());
        for &epoch in epochs {
            require!(
                epoch < horizon,
                "epoch {epoch} is past the last one, {}",
                horizon - 1
            );
            sorted.push(epoch as u32);
        }
        sorted.sort_unstable();
        sorted.dedup();
        Ok(Schedule::Only(sorted.into()))
    }

    /// The last step that can fail, so that a refused pair leaves nothing behind.
    fn add_source(
        &mut self,
        pair: &Pair<'_>,
        next: &[usize],
        record: &mut PairRecord,
    ) -> Result<(), ModelError> {
        let fit = checked_fit(pair, next)?;
        let model = &mut self.model;
        let has_law = pair.law.is_some() || fit.is_some();
        match (pair.probabilities, pair.scenarios, pair.intervals, has_law) {
            (None, None, None, false) if next.is_empty() => record.source = Source::Open,
            (None, None, None, false) => record.source = Source::Listed,
            (Some(probabilities), None, None, false) => {
                let total = probability_total(probabilities, next.len())?;
                model.given.resize(model.next.len(), 0.0);
                let normalised = probabilities.iter().map(|probability| probability / total);
                model.given.extend(normalised);
                record.source = Source::Given;
            }
            (None, Some(scenarios), None, false) => {
                require!(!scenarios.is_empty(), "scenarios is empty");
                let mut checked = Vec::with_capacity(scenarios.len());
                for (index, scenario) in scenarios.iter().enumerate() {
                    let refusal =
                        |cause| ModelError::new(format!("scenario at position {index}: {cause}"));
                    checked.push(checked_scenario(scenario, next.len()).map_err(refusal)?);
                }
                record.source = Source::Scenarios;
                record.source_index = model.scenarios.len() as u32;
                model.scenarios.push(checked);
            }
            (None, None, Some(intervals), false) => {
                let checked = CheckedIntervals::new(intervals, next.len())?;
                model.given.resize(model.next.len(), 0.0);
                model.given.extend(checked.estimate());
                record.source = Source::Exact;
                if checked.has_room() {
                    model.intervals.resize(model.next.len(), [0.0; 2]);
                    model.intervals.extend_from_slice(intervals);
                    record.source = Source::Intervals;
                }
            }
            (None, None, None, true) => {
                let index = self.law_index(pair.law, next.len())?;
                let law = &mut self.model.laws[index];
                require!(
                    fit.is_none() || law.fit.is_none() || fit == law.fit,
                    "its prior or moments differ from those that another pair gave the same law"
                );
                law.fit = law.fit.take().or(fit);
                (record.source, record.source_index) = (Source::Law, index as u32);
            }
            _ => {
                return Err(ModelError::new(
                    "it may have only one of probabilities, intervals, scenarios, and a law or moments",
                ));
            }
        }
        Ok(())
    }

    fn law_index(&mut self, name: Option<&str>, length: usize) -> Result<usize, ModelError> {
        if let Some(name) = name {
            check_name(name)?;
            if let Some(index) = self.model.find_law(name) {
                let expected = self.model.laws[index].span.len();
                require!(
                    length == expected,
                    "next has {length} successors, but an earlier pair of the law {} has {expected}",
                    Key::Name(name)
                );
                return Ok(index);
            }
            let index = self.model.laws.len();
            self.model.law_indices.insert(name.to_owned(), index);
        }
        let start = self.model.law_positions();
        self.model.laws.push(Law {
            name: name.map(str::to_owned),
            span: start..start + length,
            pairs: Vec::new(),
            fit: None,
            is_ordered: false,
        });
        Ok(self.model.laws.len() - 1)
    }
}

/// A model's name becomes part of a subject, so it is kept to what is safe there.
pub(crate) fn check_model_name(name: &str) -> Result<(), ModelError> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    require!(
        (1..=limits::MODEL_NAME_BYTES).contains(&name.len()) && name.bytes().all(allowed),
        "the model name {} is not valid; use 1 to {} letters, digits, - and _",
        Key::Name(name),
        limits::MODEL_NAME_BYTES
    );
    Ok(())
}
