//! Backing up states: each takes the best of its actions, and most actions are ruled out unread.

use super::backup::{Backup, Queue, Sink};
use super::chain::Chain;
use super::extent::greater;
use super::iterate::{Choice, NO_PAIR};
use super::mixed::Averager;
use super::rule::Rule;
use crate::estimate::Row;

/// How many pairs ahead the records are asked for, then their rows, and then the values that those name.
const RECORD_LEAD: usize = 20;
const ROW_LEAD: usize = 10;
const VALUES_LEAD: usize = 4;
/// Backups that differ by this share of their size are tied, however fine the tolerance.
const TIED: f64 = 16.0 * f64::EPSILON;

/// How to back up states.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub rule: Rule<'a>,
    pub epoch: usize,
    /// How far apart the two bounds on a backup may be.
    pub precision: f64,
    /// Actions that are this close count as tied, and the first is taken.
    pub slack: f64,
    pub writes_chain: bool,
}

/// The part of an iterate that one thread writes.
pub(crate) struct Greedy<'a> {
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

impl Greedy<'_> {
    /// First each state's favourite is backed up, and then only the rivals that might still beat it.
    ///
    /// `upcoming` gives the state at a position, even past these states, so that it can be fetched ahead.
    pub fn back_up(
        &mut self,
        backup: &Backup<'_>,
        queue: &mut Queue,
        states: impl Iterator<Item = usize> + Clone,
        upcoming: impl Fn(usize) -> Option<usize>,
        request: &Request<'_>,
    ) {
        let model = backup.model;
        let first_entry = request.epoch * model.states().len();
        if let Rule::Mixed(mixture) = request.rule {
            let mut averager = Averager {
                mixture,
                first_entry,
                first_state: self.first_state,
                choices: self.choices,
                chain: self.chain.as_deref_mut(),
                probability: 0.0,
            };
            return averager.back_up(backup, queue, states);
        }

        for (position, state) in states.clone().enumerate() {
            let index = state - self.first_state;
            fetch_ahead(backup, |lead| {
                let later = upcoming(position + lead)? - self.first_state;
                Some(self.choices.get(later)?.pair)
            });
            let held = self.choices[index].pair;
            let favourite = match request.rule {
                Rule::Given(actions) => {
                    model.pair_at(state, actions[first_entry + state] as usize, request.epoch)
                }
                _ if held != NO_PAIR && model.applies(held as usize, request.epoch) => {
                    Some(held as usize)
                }
                _ => self.most_promising(backup, state, request.epoch),
            };
            if let Some(pair) = favourite {
                self.choices[index] = Choice {
                    pair: pair as u32,
                    lower: f64::NEG_INFINITY,
                    upper: f64::NEG_INFINITY,
                };
                backup.submit(queue, pair, self);
            }
        }
        backup.flush(queue, self);

        if matches!(request.rule, Rule::Best) {
            let mut rivals = std::mem::take(&mut queue.rivals);
            let listed = self.list_rivals(backup, states, &mut rivals);
            let kept = self.screen_rivals(backup, request.epoch, &mut rivals[..listed]);
            for &(pair, _) in &rivals[..kept] {
                backup.submit(queue, pair as usize, self);
            }
            backup.flush(queue, self);
            queue.rivals = rivals;
        }
    }

    /// Lists the pairs whose old ceilings reach their state's favourite, and returns their number.
    ///
    /// Which ones do is hard to predict. So each is written down, and the count decides whether it stays.
    fn list_rivals(
        &self,
        backup: &Backup<'_>,
        states: impl Iterator<Item = usize>,
        rivals: &mut Vec<(u32, u32)>,
    ) -> usize {
        let mut count = 0;
        for state in states {
            let pairs = backup.model.pairs_of(state);
            if rivals.len() < count + pairs.len() {
                rivals.resize(2 * (count + pairs.len()), (0, 0));
            }
            let favourite = self.choices[state - self.first_state];
            let bar = self.bar(&favourite) - self.drift;
            let ceilings = &self.ceilings[pairs.start - self.first_pair..];
            for (pair, &ceiling) in pairs.zip(ceilings) {
                rivals[count] = (pair as u32, state as u32);
                count += usize::from(!((ceiling < bar) | (pair == favourite.pair as usize)));
            }
        }
        count
    }

    /// Gives those pairs fresh ceilings, moves the ones that remain to the front, and returns their number.
    fn screen_rivals(
        &mut self,
        backup: &Backup<'_>,
        epoch: usize,
        rivals: &mut [(u32, u32)],
    ) -> usize {
        let mut count = 0;
        for index in 0..rivals.len() {
            fetch_ahead(backup, |lead| Some(rivals.get(index + lead)?.0));
            let (pair, state) = rivals[index];
            if !backup.model.applies(pair as usize, epoch) {
                continue;
            }
            let favourite = self.choices[state as usize - self.first_state];
            let ceiling = backup.ceiling(pair as usize);
            self.ceilings[pair as usize - self.first_pair] = ceiling - self.drift;
            // Against values of 0 a ceiling has no rounding in it, so a later action cannot win a tie.
            let loses_tie =
                backup.magnitude == 0.0 && ceiling <= favourite.lower && pair > favourite.pair;
            rivals[count] = (pair, state);
            count += usize::from(!((ceiling < self.bar(&favourite)) | loses_tie));
        }
        count
    }

    /// A pair whose backup is below this can neither beat the favourite nor tie with it.
    #[inline(always)]
    fn bar(&self, favourite: &Choice) -> f64 {
        favourite.lower - self.margin - 2.0 * TIED * favourite.lower.abs()
    }

    fn most_promising(&mut self, backup: &Backup<'_>, state: usize, epoch: usize) -> Option<usize> {
        let mut best: Option<(usize, f64)> = None;
        let pairs = backup.model.pairs_of(state);
        for pair in pairs.filter(|&pair| backup.model.applies(pair, epoch)) {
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
fn fetch_ahead(backup: &Backup<'_>, pair_after: impl Fn(usize) -> Option<u32>) {
    if backup.fetches_ahead {
        pair_after(RECORD_LEAD).inspect(|&pair| backup.fetch_record(pair));
        pair_after(ROW_LEAD).inspect(|&pair| backup.fetch_row(pair));
        pair_after(VALUES_LEAD).inspect(|&pair| backup.fetch_values(pair));
    }
}

impl Sink for Greedy<'_> {
    #[inline(always)]
    fn accept(&mut self, pair: usize, state: usize, lower: f64, upper: f64) -> bool {
        if let Some(ceiling) = self.ceilings.get_mut(pair - self.first_pair) {
            *ceiling = upper - self.drift;
        }
        let choice = &mut self.choices[state - self.first_state];
        choice.upper = greater(upper, choice.upper);
        // An earlier action wins a tie, but a run of ties must not lead step by step away from the best.
        let slack = self.slack + TIED * lower.abs();
        let is_earlier = (pair as u32) < choice.pair;
        let is_tied = || lower >= choice.lower - slack && upper >= choice.upper - 2.0 * slack;
        let wins = lower > choice.lower + slack || (is_earlier && is_tied());
        if wins {
            choice.pair = pair as u32;
            choice.lower = lower;
        }
        wins && self.chain.is_some()
    }

    #[inline(always)]
    fn take_distribution(
        &mut self,
        state: usize,
        row: &Row<'_>,
        unseen: &[u32],
        masses: impl Iterator<Item = f64>,
    ) {
        if let Some(chain) = &mut self.chain {
            chain.write(state - self.first_state, row, unseen, masses);
        }
    }

    #[inline(always)]
    fn take_certain(&mut self, state: usize, _position: usize, next: u32) {
        if let Some(chain) = &mut self.chain {
            chain.write_certain(state - self.first_state, next);
        }
    }
}
