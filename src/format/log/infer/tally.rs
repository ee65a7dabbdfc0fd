//! Adds up the rows of a log whose states and actions are not known beforehand.

use std::collections::HashMap;

use crate::diagnostics::{Note, NoteKind, Wording, wording};
use crate::estimate::RejectionKind;
use crate::estimate::checks::drift::Watch;
use crate::estimate::checks::row_order::RowOrder;
use crate::estimate::reward_sum::RewardSum;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::{END_STATE, End};
use crate::format::interner::Interner;
use crate::format::log::order::{LogOrder, if_sorted, sorted_note};
use crate::format::log::rows::Log;
use crate::format::log::step::Step;
use crate::limits::{COUNT, REWARD};

/// Marks the successor of a step that ends its run. No index of a state has this bit.
const ENDS_RUN: u32 = 1 << 31;

#[derive(Default)]
pub(super) struct Tally {
    pub states: Interner,
    pub actions: Interner,
    pub transitions: HashMap<[u32; 3], (u64, RewardSum), foldhash::fast::RandomState>,
    /// The states that a row with `done` leads to.
    pub ends: Vec<bool>,
    pub reward_range: Option<[f64; 2]>,
    has_reward_column: bool,
    pub has_costs: bool,
    is_panel: bool,
    has_unpaid_row: bool,
    watches: HashMap<[u32; 2], Watch, foldhash::fast::RandomState>,
    /// The first alarm, with its state and action in words.
    drift: Option<String>,
    order: LogOrder,
}

impl Tally {
    pub fn new(log: &Log) -> Self {
        Self {
            has_reward_column: log.sheet.has_payoff(),
            has_costs: log.sheet.has(Column::Cost),
            is_panel: log.is_panel(),
            order: log.order(),
            ..Self::default()
        }
    }

    /// Says so if the rows drift, or look sorted.
    pub fn order_note(&self, file: &str) -> Option<Note> {
        match self.order.verdict() {
            RowOrder::Totals => None,
            RowOrder::Sorted => Some(sorted_note(file)),
            RowOrder::Time | RowOrder::Clumped => {
                let note = wording![self.drift.clone()?, if_sorted(self.is_panel)];
                Some(Note::new(NoteKind::Premise, note))
            }
        }
    }

    pub fn add(&mut self, step: &Step<'_>) -> Result<(), Wording> {
        let mut needed = [RejectionKind::Reward, RejectionKind::Count].into_iter();
        if let Some(fault) = needed.find_map(|kind| step.fault(kind)) {
            return Err(fault.clone().into());
        }
        if let Some(variance) = step.reward_variance.filter(|&variance| variance < 0.0) {
            return Err(format!("reward_variance is {variance}; it must not be negative").into());
        }
        let count = step.count;
        if !(1..=COUNT).contains(&count) {
            let cause = format!("count is {count}; it must be a whole number from 1 to {COUNT}");
            return Err(cause.into());
        }
        match (step.reward, self.reward_range) {
            (None, range) if range.is_some() || self.has_reward_column => {
                let payoff = if self.has_costs { "cost" } else { "reward" };
                return Err(format!("{payoff} is missing").into());
            }
            (Some(_), _) if self.has_unpaid_row => {
                let cause = "this row has a reward, but the rows before it have none; write 0 \
                             where nothing was paid";
                return Err(cause.into());
            }
            (Some(reward), _) if reward.abs() > REWARD => {
                return Err(format!("reward is {reward:e}; the limit is {REWARD:e}").into());
            }
            _ => {}
        }
        let mark = if step.end == End::Step { ENDS_RUN } else { 0 };
        let key = [
            self.states.index(&step.state)?,
            self.actions.index(&step.action)?,
            self.states.index(&step.next_state)? | mark,
        ];

        let paid = match step.reward {
            Some(reward) => RewardSum::of(reward, step.reward_variance, step.count as f64),
            None => RewardSum::of(0.0, Some(0.0), step.count as f64),
        };
        self.count(key, step.count, paid);
        if let Some(reward) = step.reward {
            let [least, greatest] = self.reward_range.unwrap_or([reward; 2]);
            self.reward_range = Some([least.min(reward), greatest.max(reward)]);
        }
        let pair = u64::from(key[0]) << 32 | u64::from(key[1]);
        self.order.add(pair, key[2].into(), step);
        if count == 1 && self.drift.is_none() {
            let known = self.watches.len();
            let watch = self.watches.entry([key[0], key[1]]).or_default();
            if let Some(alarm) = watch.observe_open(key[2] as usize, known + 1) {
                let (pair, change) = (step.pair_name(), alarm.change());
                self.drift = Some(format!("the log drifts: {pair}: {change}"));
            }
        }
        self.has_unpaid_row |= step.reward.is_none();
        if step.end == End::State {
            self.make_terminal(key[2]);
        }
        Ok(())
    }

    #[inline]
    fn count(&mut self, key: [u32; 3], count: u64, paid: RewardSum) {
        let (total, rewards) = self.transitions.entry(key).or_default();
        if *total == 0 {
            *rewards = paid;
        } else {
            rewards.merge(&paid);
        }
        *total = total.saturating_add(count);
    }

    fn make_terminal(&mut self, state: u32) {
        self.ends
            .resize(self.ends.len().max(self.states.len()), false);
        self.ends[state as usize] = true;
    }

    /// Leads each step that ends its run to a terminal state: its own successor, if no run goes on
    /// from there.
    pub fn place_ends(&mut self) -> Result<(), String> {
        let is_marked = |[.., next]: &[u32; 3], _: &mut _| next & ENDS_RUN != 0;
        let mut ending: Vec<_> = self.transitions.extract_if(is_marked).collect();
        ending.sort_unstable_by_key(|(key, _)| *key);
        let mut goes_on = vec![false; self.states.len()];
        for &[state, _, next] in self.transitions.keys() {
            goes_on[state as usize] = true;
            goes_on[next as usize] = true;
        }
        for &([state, ..], _) in &ending {
            goes_on[state as usize] = true;
        }
        for ([state, action, marked], (count, paid)) in ending {
            let mut next = marked & !ENDS_RUN;
            if goes_on[next as usize] {
                next = self.states.index(END_STATE)?;
            }
            self.make_terminal(next);
            self.count([state, action, next], count, paid);
        }
        Ok(())
    }
}
