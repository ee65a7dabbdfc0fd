//! Backing up states: each takes the best of its actions, and most actions are ruled out unread.

use super::backup::{Backup, Queue, Sink};
use super::chain::{Chain, Slot};
use super::sweep::{Request, Rule};
use super::track::{Choice, NO_PAIR};
use crate::ambiguity::outgrows_cache;

/// How many pairs ahead the rows are asked for, and then the values that those name.
const ROW_LEAD: usize = 10;
const VALUES_LEAD: usize = 4;

/// The part of a track that one thread writes.
pub(super) struct Part<'a> {
    pub first_state: usize,
    pub first_pair: usize,
    pub choices: &'a mut [Choice],
    pub ceilings: &'a mut [f64],
    pub chain: Option<&'a mut Chain>,
    pub drift: f64,
    pub slack: f64,
    /// By how much a ceiling must fall short for its pair to be passed over: the slack, and any rounding.
    pub margin: f64,
}

impl Part<'_> {
    /// First each state's favourite is backed up, and then only the rivals that might still beat it.
    pub fn back_up(
        &mut self,
        backup: &Backup<'_>,
        queue: &mut Queue,
        states: impl Iterator<Item = usize> + Clone,
        request: &Request<'_>,
    ) {
        let model = backup.model;
        for state in states.clone() {
            look_ahead(backup, |lead| {
                Some(self.choices.get(state - self.first_state + lead)?.pair)
            });
            let held = self.choices[state - self.first_state].pair;
            let favourite = match request.rule {
                Rule::Given(actions) => {
                    model.pair_at(state, actions[state] as usize, request.epoch)
                }
                _ if held != NO_PAIR && model.applies(held as usize, request.epoch) => {
                    Some(held as usize)
                }
                _ => self.most_promising(backup, state, request.epoch),
            };
            if let Some(pair) = favourite {
                let unknown = f64::NEG_INFINITY;
                self.choices[state - self.first_state] = Choice {
                    pair: pair as u32,
                    lower: unknown,
                    upper: unknown,
                };
                backup.submit(queue, pair, self);
            }
        }
        backup.flush(queue, self);
        if matches!(request.rule, Rule::Best) {
            let mut rivals = std::mem::take(&mut queue.rivals);
            let count = self.find_rivals(backup, states, request.epoch, &mut rivals);
            rivals[..count]
                .iter()
                .for_each(|&(pair, _)| backup.submit(queue, pair as usize, self));
            backup.flush(queue, self);
            queue.rivals = rivals;
        }
    }

    /// Lists the pairs that might beat their state's favourite, each with its state, and returns how many there are.
    ///
    /// Which ones do is hard to predict. So each is written down, and the count decides whether it stays.
    fn find_rivals(
        &mut self,
        backup: &Backup<'_>,
        states: impl Iterator<Item = usize>,
        epoch: usize,
        rivals: &mut Vec<(u32, u32)>,
    ) -> usize {
        let (model, mut unsettled, mut count) = (backup.model, 0, 0);
        for state in states {
            let (pairs, favourite) = (
                model.pairs_of(state),
                self.choices[state - self.first_state],
            );
            if rivals.len() < unsettled + pairs.len() {
                rivals.resize(2 * (unsettled + pairs.len()), (0, 0));
            }
            let bar = favourite.lower - self.margin - self.drift;
            for (pair, &ceiling) in pairs
                .clone()
                .zip(&self.ceilings[pairs.start - self.first_pair..])
            {
                rivals[unsettled] = (pair as u32, state as u32);
                unsettled += usize::from(!((ceiling < bar) | (pair == favourite.pair as usize)));
            }
        }
        for index in 0..unsettled {
            look_ahead(backup, |lead| {
                Some(rivals[..unsettled].get(index + lead)?.0)
            });
            let (pair, state) = rivals[index];
            if !model.applies(pair as usize, epoch) {
                continue;
            }
            let (favourite, ceiling) = (
                self.choices[state as usize - self.first_state],
                backup.ceiling(pair as usize),
            );
            self.ceilings[pair as usize - self.first_pair] = ceiling - self.drift;
            let loses_tie = backup.is_blank && ceiling <= favourite.lower && pair > favourite.pair;
            rivals[count] = (pair, state);
            count += usize::from(!((ceiling < favourite.lower - self.margin) | loses_tie));
        }
        count
    }

    fn most_promising(&mut self, backup: &Backup<'_>, state: usize, epoch: usize) -> Option<usize> {
        let mut best: Option<(usize, f64)> = None;
        for pair in backup
            .model
            .pairs_of(state)
            .filter(|&pair| backup.model.applies(pair, epoch))
        {
            let ceiling = backup.ceiling(pair);
            if let Some(held) = self.ceilings.get_mut(pair - self.first_pair) {
                *held = ceiling - self.drift;
            }
            if best.is_none_or(|(_, highest)| ceiling > highest) {
                best = Some((pair, ceiling));
            }
        }
        best.map(|(pair, _)| pair)
    }
}

/// Hides the wait for memory, given the pair that is due so many turns from now.
#[inline(always)]
fn look_ahead(backup: &Backup<'_>, pair_after: impl Fn(usize) -> Option<u32>) {
    if outgrows_cache(backup.values) {
        pair_after(ROW_LEAD).inspect(|&pair| backup.fetch_row(pair));
        pair_after(VALUES_LEAD).inspect(|&pair| backup.fetch_values(pair));
    }
}

impl Sink for Part<'_> {
    #[inline(always)]
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> Option<Slot<'_>> {
        if let Some(ceiling) = self.ceilings.get_mut(pair - self.first_pair) {
            *ceiling = upper - self.drift;
        }
        let choice = &mut self.choices[state - self.first_state];
        choice.upper = if upper > choice.upper {
            upper
        } else {
            choice.upper
        };
        let is_earlier = (pair as u32) < choice.pair;
        // An earlier action wins a tie, but a run of ties must not lead step by step away from the best.
        let is_tied =
            || lower >= choice.lower - self.slack && upper >= choice.upper - 2.0 * self.slack;
        if lower > choice.lower + self.slack || (is_earlier && is_tied()) {
            (choice.pair, choice.lower) = (pair as u32, lower);
            return self
                .chain
                .as_mut()
                .map(|chain| chain.slot(state - self.first_state));
        }
        None
    }
}
