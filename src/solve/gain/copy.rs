//! One of the two copies: where it can be, what it does there, and the bound on its value.

use std::borrow::Cow;
use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::model::{Mixture, Model};
use crate::solve::bellman::{Extent, Lookahead, Problem, Stance};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// It has arrived in this state, and is yet to draw its action.
    State(u32),
    /// It is about to take this pair.
    Pair(u32),
    /// In a successor of an open pair that has not been seen, which could be any state.
    Anywhere,
}

impl Place {
    /// A different number for each place.
    #[inline]
    pub(super) fn code(self) -> u32 {
        match self {
            Self::State(state) => 2 * state,
            Self::Pair(pair) => 2 * pair + 1,
            Self::Anywhere => u32::MAX,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Strategy<'a> {
    Follows(&'a Mixture),
    /// It may do anything, so it stands for the best policy of the true world.
    Free,
}

#[derive(Debug)]
pub(crate) struct PolicyCopy<'a> {
    pub(super) strategy: Strategy<'a>,
    stance: Stance,
    lookahead: Lookahead<'a>,
    /// By epoch and the code of the place: the bounds that take work to find.
    known: HashMap<(usize, u32), f64, RandomState>,
}

impl<'a> PolicyCopy<'a> {
    /// `bounds` has, for each entry, a floor under the strategy's value if the stance is the worst, or a ceiling.
    pub fn new(model: &Model, strategy: Strategy<'a>, stance: Stance, bounds: &'a [f64]) -> Self {
        Self {
            strategy,
            stance,
            lookahead: Lookahead::new(model, stance, bounds),
            known: HashMap::default(),
        }
    }

    /// Whether it ever has more than one pair to go on with.
    pub(super) fn branches(&self) -> bool {
        match self.strategy {
            Strategy::Follows(mixture) => mixture.is_mixed(),
            Strategy::Free => true,
        }
    }

    /// The pairs that it may take next. A free copy gives each the probability 0.
    #[inline]
    pub(super) fn draws(&self, model: &Model, epoch: usize, place: Place) -> Cow<'a, [(u32, f64)]> {
        match (place, self.strategy) {
            (Place::State(state), Strategy::Follows(mixture)) => {
                Cow::Borrowed(mixture.draws(epoch * model.states().len() + state as usize))
            }
            (Place::State(state), Strategy::Free) => {
                let pairs = model.pairs_of(state as usize);
                let applying = pairs.filter(|&pair| model.applies(pair, epoch));
                applying.map(|pair| (pair as u32, 0.0)).collect()
            }
            (Place::Pair(pair), _) => vec![(pair, 1.0)].into(),
            (Place::Anywhere, _) => Cow::default(),
        }
    }

    /// For a copy that does not branch: the pair that it takes from a state.
    #[inline]
    pub(super) fn committed(&self, model: &Model, epoch: usize, place: Place) -> Place {
        match place {
            Place::State(_) => Place::Pair(self.draws(model, epoch, place)[0].0),
            Place::Pair(_) | Place::Anywhere => place,
        }
    }

    /// For a copy that does not branch, with no horizon: the state from which it is committed to a place.
    pub(super) fn state_for(&self, model: &Model, place: Place) -> Option<u32> {
        let Place::Pair(pair) = place else {
            return None;
        };
        let state = model.pairs[pair as usize].state;
        (self.committed(model, 0, Place::State(state)) == place).then_some(state)
    }

    /// The bound on its value from a place on.
    pub(super) fn bound(&mut self, problem: &Problem<'_>, epoch: usize, place: Place) -> f64 {
        let model = problem.model;
        let values = self.lookahead.values_at(epoch);
        let pair = match place {
            Place::State(state) => return values[state as usize],
            Place::Pair(pair) => {
                let state = model.pairs[pair as usize].state;
                let is_its_choice = matches!(self.strategy, Strategy::Follows(_))
                    && matches!(*self.draws(model, epoch, Place::State(state)), [(only, _)] if only == pair);
                if is_its_choice {
                    return values[state as usize];
                }
                Some(pair as usize)
            }
            Place::Anywhere => None,
        };
        let find = || match pair {
            Some(pair) => self.lookahead.back_up(problem, epoch, pair).0,
            None => {
                let extent = Extent::of(self.lookahead.values_at(epoch).iter().copied());
                self.stance.bound(extent.least, extent.greatest)
            }
        };
        *self.known.entry((epoch, place.code())).or_insert_with(find)
    }
}

/// The maximal coupling of two copies' draws: they take the same pair as often as they can.
pub(super) fn couple(ours: &[(u32, f64)], theirs: &[(u32, f64)]) -> Vec<(u32, u32, f64)> {
    let chance = |draws: &[(u32, f64)], pair: u32| {
        let found = draws.binary_search_by_key(&pair, |draw| draw.0);
        found.map_or(0.0, |position| draws[position].1)
    };
    let excess = |own: &[(u32, f64)], other: &[(u32, f64)]| -> Vec<(u32, f64)> {
        let less_other = |&(pair, mass): &(u32, f64)| (pair, mass - chance(other, pair));
        own.iter().map(less_other).filter(|it| it.1 > 0.0).collect()
    };
    let common = |&(pair, own): &(u32, f64)| (pair, pair, own.min(chance(theirs, pair)));
    let mut coupled: Vec<_> = ours.iter().map(common).filter(|it| it.2 > 0.0).collect();

    // What is left of each is drawn independently.
    let (our_excess, their_excess) = (excess(ours, theirs), excess(theirs, ours));
    let total: f64 = their_excess.iter().map(|draw| draw.1).sum();
    for &(our_pair, mass) in &our_excess {
        for &(their_pair, own) in &their_excess {
            coupled.push((our_pair, their_pair, mass * (own / total)));
        }
    }
    coupled
}
