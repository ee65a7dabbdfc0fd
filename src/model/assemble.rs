//! Turns the declarations into a model: the checks and indices that need all of them at once.

use std::sync::Arc;

use super::builder::ModelBuilder;
use super::definition::{Census, Model};
use super::error::{ModelError, require};
use super::names::Key;
use super::pair::{PairRecord, RewardKind, Schedule, Source};
use crate::limits;

impl ModelBuilder {
    /// Finishes the model.
    ///
    /// # Errors
    /// If a pair is declared twice, a terminal state has pairs, a state has no action at some epoch,
    /// or the baseline does not fit.
    pub fn build(mut self) -> Result<Arc<Model>, ModelError> {
        self.add_implied_pairs()?;
        let mut model = self.model;
        order_pairs(&mut model);
        resolve_schedules(&mut model)?;
        for (index, pair) in model.pairs.iter().enumerate() {
            if pair.source == Source::Law {
                let law = &mut model.laws[pair.source_index as usize];
                law.pairs.push(index as u32);
            }
        }
        model.census = census(&model);
        model.check_ordered_laws(&model.settings.ambiguity)?;
        let baseline = self.baseline.map(|baseline| baseline.checked(&model));
        model.baseline = baseline.transpose()?;
        Ok(Arc::new(model))
    }

    fn add_implied_pairs(&mut self) -> Result<(), ModelError> {
        let mut settled = self.terminal.clone();
        for (index, pair) in self.model.pairs.iter().enumerate() {
            require!(
                !self.terminal[pair.state as usize],
                "{}: the state is terminal, so it has no actions",
                self.model.describe_pair(index)
            );
            settled[pair.state as usize] = true;
        }
        let name = |state: usize| Key::Name(&self.model.states.name(state)).to_string();
        for (state, &reward) in self.model.final_rewards.iter().enumerate() {
            require!(
                reward == 0.0 || !self.terminal[state],
                "state {} is terminal and so worth 0, but has a final_reward; put it on the step into the state",
                name(state)
            );
        }
        let bare_states = || (0..settled.len()).filter(|&state| !settled[state]);
        let Some(first) = bare_states().next() else {
            return Ok(());
        };
        let actions = self.model.actions.len();
        let implied = bare_states().count().saturating_mul(actions);
        let total = implied.saturating_add(self.model.pairs.len());
        require!(
            total <= limits::PAIRS,
            "the model has {total} state-action pairs; the limit is {}",
            limits::PAIRS
        );
        let (reward_kind, reward) = self.undeclared_reward().map_err(|cause| {
            let state = name(first);
            let fault = format!("state {state} is not terminal and has no pair declared: {cause}");
            ModelError::new(fault)
        })?;
        self.model.pairs.reserve_exact(implied);
        for state in bare_states() {
            let pairs = (0..actions).map(|action| PairRecord {
                reward_kind,
                reward,
                ..PairRecord::open(state, action)
            });
            self.model.pairs.extend(pairs);
        }
        Ok(())
    }
}

/// What the pairs are ordered by.
fn key(pair: &PairRecord) -> (u32, u32) {
    (pair.state, pair.action)
}

fn order_pairs(model: &mut Model) {
    if model.schedules.is_empty() {
        model.pairs.sort_unstable_by_key(key);
    } else {
        model.schedules.resize(model.pairs.len(), Schedule::Always);
        let schedules = model.schedules.drain(..);
        let mut both: Vec<_> = model.pairs.drain(..).zip(schedules).collect();
        both.sort_by_key(|(pair, _)| key(pair));
        (model.pairs, model.schedules) = both.into_iter().unzip();
    }
    index_pairs(model);
}

/// Finds where each state's pairs start. They are in order.
pub(super) fn index_pairs(model: &mut Model) {
    model.state_starts = vec![0; model.states.len() + 1];
    for pair in &model.pairs {
        model.state_starts[pair.state as usize + 1] += 1;
    }
    for state in 0..model.states.len() {
        model.state_starts[state + 1] += model.state_starts[state];
    }
}

/// Leaves each state and action with at most one pair at any epoch, and each state with at least one.
fn resolve_schedules(model: &mut Model) -> Result<(), ModelError> {
    let mut start = 0;
    for same in model.pairs.chunk_by(|one, other| key(one) == key(other)) {
        let group = start..start + same.len();
        start = group.end;
        if same.len() == 1 {
            continue;
        }
        let is_general =
            |pair: &usize| !matches!(model.schedules.get(*pair), Some(Schedule::Only(_)));
        let general: Vec<usize> = group.clone().filter(is_general).collect();
        let refusal = |cause: &str| ModelError::new(cause).at(model.describe_pair(group.start));
        if general.len() > 1 {
            return Err(refusal("the pair is declared twice"));
        }
        let named = named_epochs(&model.schedules[group.clone()]);
        if let Some(twice) = named.windows(2).find(|two| two[0] == two[1]) {
            let cause = format!("the pair is declared twice for epoch {}", twice[0]);
            return Err(refusal(&cause));
        }
        if let [general] = general[..] {
            model.schedules[general] = Schedule::Except(named.into());
        }
    }
    let horizon = match model.settings.horizon {
        Some(horizon) if !model.schedules.is_empty() => horizon,
        _ => return Ok(()),
    };
    for state in 0..model.states.len() {
        let schedules = &model.schedules[model.pairs_of(state)];
        let names_epochs = |schedule: &Schedule| matches!(schedule, Schedule::Only(_));
        if schedules.is_empty() || !schedules.iter().all(names_epochs) {
            continue;
        }
        let mut named = named_epochs(schedules);
        named.dedup();
        let missing = (0..horizon).find(|&epoch| named.get(epoch) != Some(&(epoch as u32)));
        if let Some(epoch) = missing {
            return Err(ModelError::new(format!(
                "state {} has no action at epoch {epoch}; declare a pair for that epoch, or one with no epochs",
                Key::Name(&model.states.name(state))
            )));
        }
    }
    Ok(())
}

fn named_epochs(schedules: &[Schedule]) -> Vec<u32> {
    let mut named = Vec::new();
    for schedule in schedules {
        if let Schedule::Only(epochs) = schedule {
            named.extend_from_slice(epochs);
        }
    }
    named.sort_unstable();
    named
}

pub(super) fn census(model: &Model) -> Census {
    let terminal = (0..model.states.len()).filter(|&state| model.is_terminal(state));
    let mut census = Census {
        terminal_states: terminal.count(),
        learned_distributions: model.laws.iter().filter(|law| law.span.len() > 1).count(),
        most_scenarios: model.scenarios.iter().map(Vec::len).max().unwrap_or(0),
        ..Census::default()
    };
    for (index, pair) in model.pairs.iter().enumerate() {
        let [mut least, mut greatest] = match pair.reward_kind {
            RewardKind::Fixed => [pair.reward; 2],
            RewardKind::ByOutcome => extent(model.outcome_rewards[pair.span()].iter().copied()),
            RewardKind::Learned => model.reward_range(),
        };
        match pair.source {
            Source::Listed => census.learned_distributions += usize::from(pair.length > 1),
            Source::Open => {
                census.open_pairs += 1;
                census.learned_distributions += usize::from(model.states.len() > 1);
            }
            Source::Law => {}
            Source::Given | Source::Intervals | Source::Exact => census.declared_distributions += 1,
            Source::Scenarios => {
                census.declared_distributions += 1;
                let scenarios = &model.scenarios[pair.source_index as usize];
                let own = extent(scenarios.iter().map(|it| it.reward));
                (least, greatest) = (least + own[0], greatest + own[1]);
            }
        }
        census.learned_rewards += usize::from(pair.reward_kind == RewardKind::Learned);
        census.longest_list = census.longest_list.max(pair.length as usize);
        if index > 0 {
            least = least.min(census.rewards[0]);
            greatest = greatest.max(census.rewards[1]);
        }
        census.rewards = [least, greatest];
    }
    census
}

/// The least and the greatest of some numbers, none of which is NaN.
fn extent(numbers: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut least = f64::INFINITY;
    let mut greatest = f64::NEG_INFINITY;
    for number in numbers {
        least = if number < least { number } else { least };
        greatest = if number > greatest { number } else { greatest };
    }
    [least, greatest]
}
