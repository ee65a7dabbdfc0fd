//! The product MDP of the two copies, explored breadth first from where they start.
//!
//! A product state says where both are, and an action which of them steps. Every product state can
//! stop, so one that the budget leaves with no other move still has a floor.

use std::borrow::Cow;
use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::copy::{Place, PolicyCopy, Strategy, couple};
use super::disagreement::disagreement;
use crate::ambiguity::Unseen;
use crate::estimate::Derived;
use crate::model::Source;
use crate::solve::bellman::{Problem, Stance};

/// The terminal state, where whatever is known of the rest has been paid as a reward.
const END: u32 = 0;

/// What a product state costs of the budget, in outcomes: it takes about as much memory as these.
const STATE_COST: usize = 16;

/// Up to this many states, an open pair is followed into each of them. Beyond, only into those seen.
const LISTED_STATES: usize = 128;

/// Up to this many states, the node for two of them is kept in a table. That is far quicker than hashing.
const TABLED_STATES: usize = 2048;

/// Stands for a successor that has not been seen.
const UNSEEN: u32 = u32::MAX;

/// Where the two copies are.
///
/// With a horizon, a state for ours and a pair for theirs means that ours is one epoch further on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ProductState {
    pub epoch: usize,
    pub ours: Place,
    pub theirs: Place,
}

/// The actions of the product.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Move {
    Stop,
    Both,
    Ours,
    Theirs,
    Draw,
}

pub(super) const MOVES: usize = 5;

/// What a move leads to.
#[derive(Debug, Clone, Copy)]
pub(super) enum Target {
    /// A product state, by its index.
    Node(u32),
    /// A floor that no move would raise.
    Known(f64),
}

pub(super) struct ProductMdp<'a> {
    problem: Problem<'a>,
    ours: PolicyCopy<'a>,
    theirs: PolicyCopy<'a>,
    /// For each entry of a policy: whether the copies can ever act differently from there.
    pub can_disagree: Vec<bool>,
    /// A floor on the whole diagonal, where both copies are in one state. They lose nothing until they disagree.
    diagonal_floor: f64,
    /// Whether drawing actions is a move of its own. If not, each copy commits to its pair on arrival.
    pub has_draws: bool,
    pub derived: Derived<'a>,
    /// The product state of each node, after that of [`END`], which means nothing.
    pub states: Vec<ProductState>,
    nodes: HashMap<u128, u32, RandomState>,
    /// By our state and theirs: the node that arriving there leads to, or [`END`] if none is known.
    /// It is empty where there are draws or epochs to tell apart, or too many states.
    arrivals: Vec<u32>,
    /// How many nodes have their first moves, and how many all of them.
    begun: usize,
    completed: usize,
    budget: usize,
    /// Whether the budget has left out any move.
    pub is_cut: bool,
}

/// A sum that is rounded down, of terms that may each be off by a few roundings.
///
/// Nothing is known of the sum of two opposite infinities.
#[inline]
pub(super) fn sum_down<const N: usize>(terms: [f64; N]) -> f64 {
    let size: f64 = terms.iter().map(|term| term.abs()).sum();
    let sum: f64 = terms.iter().sum();
    if size.is_finite() {
        sum - (N + 4) as f64 * f64::EPSILON * size
    } else {
        sum.max(f64::NEG_INFINITY)
    }
}

/// Where a successor puts a copy.
fn place(next: u32) -> Place {
    match next {
        UNSEEN => Place::Anywhere,
        _ => Place::State(next),
    }
}

impl<'a> ProductMdp<'a> {
    pub fn new(
        problem: Problem<'a>,
        mut ours: PolicyCopy<'a>,
        mut theirs: PolicyCopy<'a>,
        budget: usize,
    ) -> Self {
        let states = problem.model.states().len();
        let (disagrees, can_disagree) = disagreement(&problem, ours.strategy, theirs.strategy);
        let mut diagonal_floor: f64 = 0.0;
        for entry in (0..disagrees.len()).filter(|&entry| disagrees[entry]) {
            let (epoch, place) = (entry / states, Place::State((entry % states) as u32));
            let floor = ours.bound(&problem, epoch, place);
            let ceiling = theirs.bound(&problem, epoch, place);
            diagonal_floor = diagonal_floor.min(sum_down([floor, -ceiling]));
        }
        let end = ProductState {
            epoch: 0,
            ours: Place::Anywhere,
            theirs: Place::Anywhere,
        };
        let has_draws = ours.branches() || theirs.branches();
        let is_tabled =
            !has_draws && problem.model.objective().horizon().is_none() && states <= TABLED_STATES;
        Self {
            has_draws,
            arrivals: vec![END; if is_tabled { states * states } else { 0 }],
            derived: Derived::new(problem.counts, problem.estimates),
            problem,
            ours,
            theirs,
            can_disagree,
            diagonal_floor,
            states: vec![end],
            nodes: HashMap::default(),
            begun: 1,
            completed: 1,
            budget,
            is_cut: false,
        }
    }

    fn has_horizon(&self) -> bool {
        self.problem.model.objective().horizon().is_some()
    }

    /// The discount of the product with no horizon. A step that is a draw and a move takes it twice.
    pub fn discount(&self) -> f64 {
        let whole = self.problem.model.discount();
        if self.has_draws { whole.sqrt() } else { whole }
    }

    /// With a horizon: whether ours has taken its step, and theirs is yet to.
    pub fn is_halfway(&self, at: ProductState) -> bool {
        self.has_horizon()
            && !matches!(at.ours, Place::Pair(_))
            && matches!(at.theirs, Place::Pair(_))
    }

    /// With a horizon: the discount on what follows a move. Where the copies step one by one, the second has it.
    pub fn discount_after(at: ProductState, action: u32, discount: f64) -> f64 {
        let is_first_half = action == Move::Ours as u32;
        let is_draw = matches!(at.theirs, Place::State(_));
        let ends_epoch = !(is_first_half || is_draw);
        if ends_epoch { discount } else { 1.0 }
    }

    /// The targets, with their probabilities, whose mean is a floor at a product state.
    pub fn root(&mut self, at: ProductState) -> Vec<(Target, f64)> {
        match self.known_floor(at) {
            Some(floor) => vec![(Target::Known(floor), 1.0)],
            None => self.drawn(at),
        }
    }

    /// Adds moves to one more node. Returns false once there is nothing left to do.
    ///
    /// The moves that step both copies together come first, for all nodes, since they prove the most.
    pub fn grow(&mut self) -> bool {
        let is_first = self.begun < self.states.len();
        let (begun, completed) = (&mut self.begun, &mut self.completed);
        let cursor = if is_first { begun } else { completed };
        let Some(&at) = self.states.get(*cursor) else {
            return false;
        };
        let node = *cursor as u32;
        *cursor += 1;
        if is_first {
            self.add_stop(node, at);
        }

        // Exploring the diagonal costs no more than one policy does, and is not charged.
        let is_free = is_first && at.ours == at.theirs;
        if self.is_unbounded(at) {
            return true;
        }
        for &action in self.moves(at, is_first) {
            if self.budget == 0 && !is_free {
                self.is_cut = true;
                break;
            }
            let before = self.size();
            match action {
                Move::Draw => self.add_draw(node, at),
                _ => self.add_step(node, at, action),
            }
            if !is_free {
                self.budget = self.budget.saturating_sub(self.size() - before);
            }
        }
        true
    }

    pub fn size(&self) -> usize {
        self.derived.size() + STATE_COST * self.states.len()
    }

    fn moves(&self, at: ProductState, is_first: bool) -> &'static [Move] {
        let (Place::Pair(ours), Place::Pair(theirs)) = (at.ours, at.theirs) else {
            return match (is_first, self.is_halfway(at)) {
                (true, true) => &[Move::Theirs],
                (true, false) => &[Move::Draw],
                (false, _) => &[],
            };
        };
        let law = |pair: u32| {
            let record = &self.problem.model.pairs[pair as usize];
            (record.source == Source::Law).then_some(record.source_index)
        };
        let is_shared = ours == theirs || (law(ours).is_some() && law(ours) == law(theirs));
        match (is_first, is_shared, self.has_horizon()) {
            (true, true, _) => &[Move::Both],
            (true, false, true) => &[Move::Ours],
            (true, false, false) | (false, true, false) => &[Move::Ours, Move::Theirs],
            (false, false, _) | (false, true, true) => &[],
        }
    }

    /// The floor from each copy's own bound.
    pub fn stop(&mut self, at: ProductState) -> f64 {
        let floor = if self.is_halfway(at) {
            self.problem.model.discount() * self.ours.bound(&self.problem, at.epoch + 1, at.ours)
        } else {
            self.ours.bound(&self.problem, at.epoch, at.ours)
        };
        let ceiling = self.theirs.bound(&self.problem, at.epoch, at.theirs);
        let apart = sum_down([floor, -ceiling]);
        if at.ours == at.theirs {
            apart.max(self.diagonal_floor)
        } else {
            apart
        }
    }

    /// The floor of a product state that needs no node.
    #[inline]
    fn known_floor(&mut self, at: ProductState) -> Option<f64> {
        let model = self.problem.model;
        if let Place::State(state) = at.ours
            && at.ours == at.theirs
        {
            let entry = at.epoch * model.states().len() + state as usize;
            if self.can_disagree.get(entry) != Some(&true) {
                return Some(0.0);
            }
        }
        // Once one copy's value is exact, the other's bound is the best that there is.
        let is_over = |place: Place| match place {
            Place::State(state) => model.is_terminal(state as usize),
            Place::Pair(_) => false,
            Place::Anywhere => true,
        };
        let our_epoch = at.epoch + usize::from(self.is_halfway(at));
        let is_at_horizon = model.objective().horizon() == Some(our_epoch);
        let is_settled = is_over(at.ours) || is_over(at.theirs) || is_at_horizon;
        (is_settled || self.is_unbounded(at)).then(|| self.stop(at))
    }

    /// Whether a copy's bound is infinite. The two values may then have no difference for a move to keep.
    #[inline]
    fn is_unbounded(&mut self, at: ProductState) -> bool {
        self.problem.model.objective().allows_infinite_values() && {
            let floor = self.ours.bound(&self.problem, 0, at.ours);
            let ceiling = self.theirs.bound(&self.problem, 0, at.theirs);
            floor.is_infinite() || ceiling.is_infinite()
        }
    }

    /// The node of a product state, which is added if it is new.
    #[inline]
    fn node(&mut self, at: ProductState) -> Target {
        let key = (at.epoch as u128) << 64
            | u128::from(at.ours.code()) << 32
            | u128::from(at.theirs.code());
        Target::Node(*self.nodes.entry(key).or_insert_with(|| {
            self.states.push(at);
            self.states.len() as u32 - 1
        }))
    }

    /// The known floor or the node of a successor.
    #[inline]
    fn arrive(&mut self, mut at: ProductState) -> Target {
        if let Some(floor) = self.known_floor(at) {
            return Target::Known(floor);
        }
        if !self.has_draws && !self.is_halfway(at) {
            let model = self.problem.model;
            at.ours = self.ours.committed(model, at.epoch, at.ours);
            at.theirs = self.theirs.committed(model, at.epoch, at.theirs);
        }
        self.node(at)
    }

    /// The place of two successors in `arrivals`, or one beyond it.
    #[inline]
    fn cell(&self, ours: u32, theirs: u32) -> usize {
        match ours.max(theirs) {
            UNSEEN => usize::MAX,
            _ => ours as usize * self.problem.model.states().len() + theirs as usize,
        }
    }

    /// As `arrive`, through two caches. A law often leads to the same product state many times in a row.
    #[inline(never)]
    fn arrive_cached(
        &mut self,
        at: ProductState,
        cell: usize,
        last: &mut Option<(ProductState, Target)>,
    ) -> Target {
        let target = match *last {
            Some((known, target)) if known == at => target,
            _ => self.arrive(at),
        };
        *last = Some((at, target));
        if let (Some(held), Target::Node(node)) = (self.arrivals.get_mut(cell), target) {
            *held = node;
        }
        target
    }

    /// The product states once both copies have drawn their actions, under a maximal coupling. Against a
    /// free copy, every weight is 0.
    fn drawn(&mut self, at: ProductState) -> Vec<(Target, f64)> {
        let is_free =
            matches!(self.theirs.strategy, Strategy::Free) && matches!(at.theirs, Place::State(_));
        let ours = self.ours.draws(self.problem.model, at.epoch, at.ours);
        let theirs = self.theirs.draws(self.problem.model, at.epoch, at.theirs);
        let coupled = if is_free {
            let against = |our: u32| theirs.iter().map(move |their| (our, their.0, 0.0));
            ours.iter().flat_map(|our| against(our.0)).collect()
        } else {
            couple(&ours, &theirs)
        };
        let targets = coupled.into_iter().map(|(ours, theirs, weight)| {
            let [ours, theirs] = [ours, theirs].map(Place::Pair);
            (self.node(ProductState { ours, theirs, ..at }), weight)
        });
        targets.collect()
    }

    fn add_stop(&mut self, node: u32, at: ProductState) {
        // With no horizon, a node that is yet to draw holds its floor times the discount of that move.
        let has_drawn = matches!((at.ours, at.theirs), (Place::Pair(_), Place::Pair(_)));
        let is_scaled = !has_drawn && !self.has_horizon();
        let scale = if is_scaled { self.discount() } else { 1.0 };
        let floor = sum_down([scale * self.stop(at)]);
        self.derived.outcome(END, floor);
        self.derived.end_exact(node, Move::Stop as u32, &[0.0]);
    }

    fn add_draw(&mut self, node: u32, at: ProductState) {
        let mut weights = Vec::new();
        for (target, weight) in self.drawn(at) {
            self.add_outcome(target, 1.0, [0.0; 2]);
            weights.push(weight);
        }
        self.derived.end_exact(node, Move::Draw as u32, &weights);
    }

    /// Adds the move in which one copy takes its pair, or both do.
    fn add_step(&mut self, node: u32, at: ProductState, action: Move) {
        let problem = self.problem;
        let model = problem.model;
        let moving = |place: Place, stays_for: Move| match place {
            Place::Pair(pair) if action != stays_for => Some(pair as usize),
            _ => None,
        };
        let ours = moving(at.ours, Move::Theirs);
        let theirs = moving(at.theirs, Move::Ours);
        let Some(leader) = ours.or(theirs) else {
            return;
        };
        let (next, weights) = self.outcomes(leader);

        // Rewards cancel on one pair. Otherwise ours gets the least of a learned one, and theirs the most.
        let paid = |pair: Option<usize>, stance: Stance| match pair {
            Some(pair) if ours != theirs => {
                (problem.reward(pair, stance), problem.row(pair).rewards)
            }
            _ => (0.0, &[][..]),
        };
        let (our_reward, our_rewards) = paid(ours, Stance::Worst);
        let (their_reward, their_rewards) = paid(theirs, Stance::Best);
        let follower = theirs.filter(|&pair| pair != leader);
        let their_next = follower.map(|pair| model.successors(pair));

        // A copy that waits gives up the discount on its own value.
        let mut discount = model.discount();
        let mut epoch = at.epoch;
        let mut waiting = 0.0;
        match (self.has_horizon(), action) {
            (true, Move::Ours) => discount = 1.0,
            (true, _) => epoch += 1,
            (false, Move::Ours) => waiting = -self.theirs.bound(&self.problem, 0, at.theirs),
            (false, Move::Theirs) => waiting = self.ours.bound(&self.problem, 0, at.ours),
            (false, _) => {}
        }
        let constant = sum_down([our_reward, -their_reward, (1.0 - discount) * waiting]);

        // A copy that waits where its strategy has put it is as good as in that state.
        let (our_row, their_column) = if self.arrivals.is_empty() {
            (None, None)
        } else {
            let row = self.ours.state_for(model, at.ours);
            (row, self.theirs.state_for(model, at.theirs))
        };
        let mut last = None;
        for (position, &next) in next.iter().enumerate() {
            let their_next = their_next.map_or(next, |own| own[position]);
            let row = ours.map_or(our_row, |_| Some(next));
            let column = theirs.map_or(their_column, |_| Some(their_next));
            let both = row.zip(column);
            let cell = both.map_or(usize::MAX, |(row, column)| self.cell(row, column));
            let target = match self.arrivals.get(cell) {
                Some(&node) if node != END => Target::Node(node),
                _ => {
                    let arrival = ProductState {
                        epoch,
                        ours: ours.map_or(at.ours, |_| place(next)),
                        theirs: theirs.map_or(at.theirs, |_| place(their_next)),
                    };
                    self.arrive_cached(arrival, cell, &mut last)
                }
            };
            let own = |rewards: &[f64]| rewards.get(position).copied().unwrap_or(0.0);
            let rewards = [constant, own(our_rewards) - own(their_rewards)];
            self.add_outcome(target, discount, rewards);
        }
        let reward_weight = f64::from(ours.is_some()) - f64::from(theirs.is_some());
        self.derived
            .end_like(node, action as u32, leader, &weights, reward_weight);
    }

    #[inline]
    fn add_outcome(&mut self, target: Target, discount: f64, [constant, own]: [f64; 2]) {
        let (next, later) = match target {
            Target::Node(node) => (node, 0.0),
            Target::Known(floor) => (END, discount * floor),
        };
        self.derived.outcome(next, sum_down([constant, own, later]));
    }

    /// A pair's successors and their weights. An open one also gets those that it has not seen.
    fn outcomes(&self, pair: usize) -> (Cow<'a, [u32]>, Cow<'a, [f64]>) {
        let model = self.problem.model;
        let row = self.problem.row(pair);
        if model.pairs[pair].source != Source::Open {
            return (row.next.into(), row.weights.into());
        }
        let states = model.states().len();
        if states <= LISTED_STATES {
            let mut weights = vec![0.0; states];
            for (&next, &weight) in row.next.iter().zip(row.weights) {
                weights[next as usize] = weight;
            }
            return ((0..states as u32).collect(), weights.into());
        }
        // Where an unseen successor can take only so much, it needs one for each that gives that much up.
        let unseen = match self.problem.set().unseen() {
            Unseen::Nothing | Unseen::Any => 1,
            Unseen::UpToRadius => row.next.len().max(1),
        };
        let next = [row.next, &vec![UNSEEN; unseen]].concat();
        let weights = [row.weights, &vec![0.0; unseen]].concat();
        (next.into(), weights.into())
    }
}
