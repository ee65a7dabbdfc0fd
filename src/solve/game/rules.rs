//! What nature can do with a move: which edges it can close, and the backup.

use std::hint::select_unpredictable;

use super::graph::{Edge, Game, Kind, Move, NONE};
use crate::ambiguity::Kernel;
use crate::estimate::RowSet;
use crate::solve::bellman::{Extent, Lottery, Nature, Problem, Stance, Support, row_rounding};

/// Any share of this is still a normal number. The subnormal ones are slow.
const LEAST_MARGIN: f64 = 1e-300;
/// Moves that differ by this share of their room are tied.
const TIED: f64 = 0.25;
/// The share of a margin that the search of a set may leave open.
const SEARCH_SHARE: f64 = 1.0 / 32.0;
/// A move is passed over if nature's last answer to it falls short by this share of its size.
const CLEARLY_WORSE: f64 = 1e-9;

/// The sets of a game's moves, and whose side nature is on.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub problem: Problem<'a>,
    pub stance: Stance,
}

/// The way in which backups are rounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Floor,
    Ceiling,
}

/// The backup of a move.
#[derive(Debug, Clone, Copy)]
pub(super) struct Worth {
    /// Rounded the way of the side.
    pub bound: f64,
    /// The mean outcome under the masses that the edges now hold.
    pub mean: f64,
    /// The size of the outcomes, by which rounding goes.
    pub size: f64,
}

impl Rules<'_> {
    /// Whether nature wants the least value.
    #[inline(always)]
    pub(super) fn is_opposed(&self) -> bool {
        self.stance != Stance::Best
    }

    /// The infinity that nature wants. Where a run may earn either, this one counts.
    pub(super) fn favourite_infinity(&self) -> f64 {
        -self.stance.sign() * f64::INFINITY
    }

    /// Whether a pair's set holds a distribution with no mass on the edges that are marked.
    pub(super) fn can_close(&self, pair: usize, is_marked: &[bool]) -> bool {
        Support::new(
            self.problem.set(),
            &self.problem.row(pair),
            self.problem.row_set(pair),
        )
        .can_close(is_marked.len(), |position| is_marked[position])
    }
}

/// Backs up moves, and leaves nature's choice in their edges.
pub(super) struct Referee<'a> {
    pub rules: Rules<'a>,
    nature: Nature,
    outcomes: Vec<f64>,
    /// How many moves it has backed up.
    pub backups: u64,
}

/// How to back up a node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Call {
    pub side: Side,
    /// A move's margin, as a share of the size of its outcomes. That size is taken to be at least `least_size`.
    pub margin: f64,
    pub least_size: f64,
    /// What a move gets, in margins: 1 for a bonus, -1 for a charge, or 0.
    pub bonus: f64,
    /// Whether to keep to the move that the node has.
    pub is_held: bool,
    /// Whether nature has no choice in any move, and none is held.
    pub is_exact: bool,
}

/// The backup of a node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Verdict {
    pub chosen: u32,
    pub worth: Worth,
    /// With the charge or the bonus. A floor holds for the chosen move, and a ceiling for all.
    pub value: f64,
    /// A value that is no further off than this still keeps half of its margin.
    pub room: f64,
}

impl Call {
    #[inline(always)]
    pub fn margin_of(&self, worth: &Worth) -> f64 {
        self.margin * (worth.size + self.least_size) + LEAST_MARGIN
    }

    #[inline(always)]
    fn verdict(&self, chosen: usize, worth: Worth) -> Verdict {
        let margin = self.margin_of(&worth);
        Verdict {
            chosen: chosen as u32,
            worth,
            value: worth.bound + self.bonus * margin,
            room: 0.5 * margin,
        }
    }
}

impl<'a> Referee<'a> {
    pub fn new(rules: Rules<'a>) -> Self {
        Self {
            rules,
            nature: Nature::default(),
            outcomes: Vec::new(),
            backups: 0,
        }
    }

    /// The best move of a node that has one, given its last. A tie goes to the first.
    #[inline(always)]
    pub fn back_up_node(
        &mut self,
        game: &mut Game,
        node: usize,
        last: u32,
        values: &[f64],
        call: Call,
    ) -> Verdict {
        let moves = game.moves_of(node);
        if call.is_exact
            && let Some(verdict) = back_up_exact_node(game, node, values, call)
        {
            self.backups += moves.len() as u64;
            return verdict;
        }
        let favourite = if last == NONE {
            moves.start
        } else {
            last as usize
        };
        let mut best = call.verdict(favourite, self.back_up(game, favourite, values, call));
        if moves.len() == 1 || call.is_held {
            return best;
        }

        let mut greatest = best.value;
        let mut needed = best.value - best.room;
        for index in moves.filter(|&index| index != favourite) {
            if self.is_clearly_worse(game, index, values, &best.worth) {
                continue;
            }
            let rival = call.verdict(index, self.back_up(game, index, values, call));
            greatest = greatest.max(rival.value);
            needed = needed.max(rival.value - rival.room);
            let slack = TIED * rival.room.min(best.room);
            let wins_tie = rival.chosen < best.chosen
                && rival.value.is_finite()
                && rival.value >= greatest - slack;
            if wins_tie || rival.value > best.value + slack {
                best = rival;
            }
        }
        if call.side == Side::Ceiling && greatest.is_finite() {
            best.value = greatest;
            best.room = greatest - needed;
        }
        best
    }

    /// Against the policy, any distribution in a set limits the backup from above, and needs no search.
    #[inline(always)]
    fn is_clearly_worse(&self, game: &Game, index: usize, values: &[f64], best: &Worth) -> bool {
        game.moves[index].kind == Kind::InSet && self.rules.is_opposed() && {
            let (mean, size) = mean_and_size(game.edges_of(index), values);
            mean + CLEARLY_WORSE * (size + best.size) < best.bound
        }
    }

    #[inline(always)]
    fn back_up(&mut self, game: &mut Game, index: usize, values: &[f64], call: Call) -> Worth {
        self.backups += 1;
        let chosen = game.moves[index];
        let edges = &mut game.edges[chosen.span()];
        if chosen.kind != Kind::Exact {
            return self.ask_nature(&chosen, edges, values, call);
        }
        let (mean, size) = mean_and_size(edges, values);
        if !size.is_finite() {
            return Worth::infinite(if mean.is_nan() {
                self.rules.favourite_infinity()
            } else {
                mean
            });
        }
        Worth::exact(mean, size, edges.len(), call.side)
    }

    #[inline(never)]
    fn ask_nature(
        &mut self,
        chosen: &Move,
        edges: &mut [Edge],
        values: &[f64],
        call: Call,
    ) -> Worth {
        // Outcomes are signed, so that nature wants the least.
        let sign = self.rules.stance.sign();
        self.outcomes.clear();
        self.outcomes
            .extend(edges.iter().map(|edge| sign * edge.outcome(values)));
        let finite = Extent::of_finite(self.outcomes.iter().copied());
        let (signed, size) = if chosen.kind == Kind::Free {
            let position = self.nature.pick_least(&self.outcomes);
            let least = self.outcomes[position];
            (Extent::new(least, least), edges[position].size(values))
        } else {
            let size = Extent::of_finite(edges.iter().map(|edge| edge.size(values))).magnitude();
            let precision = size * call.margin * SEARCH_SHARE;
            (self.search(chosen, precision, finite), size)
        };
        if signed.least.is_infinite() {
            return Worth::infinite(sign * signed.least);
        }

        let mut mean = 0.0;
        for ((edge, &mass), outcome) in edges
            .iter_mut()
            .zip(&self.nature.masses)
            .zip(&self.outcomes)
        {
            edge.mass = mass;
            mean += if mass > 0.0 { mass * outcome } else { 0.0 };
        }
        // This covers adding each reward to a value.
        let rounding = 2.0 * f64::EPSILON * size;
        let bound = if (call.side == Side::Floor) == self.rules.is_opposed() {
            signed.least - rounding
        } else {
            signed.greatest + rounding
        };
        Worth {
            bound: sign * bound,
            mean: sign * mean,
            size,
        }
    }

    /// Bounds on the least mean of the outcomes over a pair's set.
    fn search(&mut self, chosen: &Move, precision: f64, finite: Extent) -> Extent {
        let pair = chosen.pair as usize;
        let kernel = Kernel {
            set: self.rules.problem.set(),
            precision,
            level: self.rules.problem.level,
        };
        let lottery = Lottery {
            row: &self.rules.problem.row(pair),
            set: self.rules.problem.row_set(pair),
            outcomes: &self.outcomes,
            reward_weight: 0.0,
        };
        let found = self.nature.worst_case_with_infinities(&kernel, &lottery);
        if found.least.is_infinite() {
            return found;
        }
        // The other sets allow for their own rounding.
        let rounding = match lottery.set {
            RowSet::Ball { .. } => row_rounding(self.outcomes.len(), 0.0, finite.magnitude()),
            _ => 0.0,
        };
        Extent::new(
            finite.limit(found.least - rounding),
            finite.limit(found.greatest + rounding),
        )
    }
}

/// The quick way through a node at which nature has no choice. None if any outcome is infinite.
#[inline(always)]
fn back_up_exact_node(game: &Game, node: usize, values: &[f64], call: Call) -> Option<Verdict> {
    let mut moves = game.moves_of(node);
    let first = back_up_exact(game, moves.next()?, values, call);
    if moves.is_empty() {
        return first.worth.size.is_finite().then_some(first);
    }

    // Which move wins is hard to predict, so only its index is carried along, and with no branch.
    let mut sizes = first.worth.size;
    let mut chosen = first.chosen;
    let mut bar = first.value + TIED * first.room;
    let mut greatest = first.value;
    let mut needed = first.value - first.room;
    for index in moves {
        let rival = back_up_exact(game, index, values, call);
        sizes += rival.worth.size;
        greatest = greatest.max(rival.value);
        needed = needed.max(rival.value - rival.room);
        let wins = rival.value > bar;
        chosen = select_unpredictable(wins, rival.chosen, chosen);
        bar = select_unpredictable(wins, rival.value + TIED * rival.room, bar);
    }
    let mut best = back_up_exact(game, chosen as usize, values, call);
    if call.side == Side::Ceiling {
        best.value = greatest;
        best.room = greatest - needed;
    }
    sizes.is_finite().then_some(best)
}

#[inline(always)]
fn back_up_exact(game: &Game, index: usize, values: &[f64], call: Call) -> Verdict {
    let edges = game.edges_of(index);
    let (mean, size) = mean_and_size(edges, values);
    call.verdict(index, Worth::exact(mean, size, edges.len(), call.side))
}

impl Worth {
    /// The masses are rounded too, so each term is off by a few roundings, and the sum by one for each.
    #[inline(always)]
    fn exact(mean: f64, size: f64, terms: usize, side: Side) -> Self {
        let outwards = match side {
            Side::Floor => -f64::EPSILON,
            Side::Ceiling => f64::EPSILON,
        };
        let bound = mean + f64::from(terms as u32 + 3) * outwards * size;
        Self { bound, mean, size }
    }

    fn infinite(value: f64) -> Self {
        Self {
            bound: value,
            mean: value,
            size: 0.0,
        }
    }
}

/// The mean of the outcomes under the edges' masses, and that of their sizes.
#[inline(always)]
fn mean_and_size(edges: &[Edge], values: &[f64]) -> (f64, f64) {
    if let [only] = edges {
        return (only.mass * only.outcome(values), only.size(values));
    }
    let mut mean = 0.0;
    let mut size = 0.0;
    for edge in edges {
        mean += edge.mass * edge.outcome(values);
        size += edge.mass * edge.size(values);
    }
    (mean, size)
}
