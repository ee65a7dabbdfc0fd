//! The Bellman operator at one node: the Q-value of each move, rounded outwards, and the best of them.

use std::hint::select_unpredictable;

use crate::estimate::RowSet;
use crate::solve::bellman::{Extent, Lottery, Nature, Problem, row_rounding};
use crate::solve::graph::{Edge, Game, Kind, NONE};

/// Any share of this is still a normal number. The subnormal ones are slow.
const LEAST_MARGIN: f64 = 1e-300;
/// Moves that differ by this share of their room are tied.
const TIED: f64 = 0.25;
/// The share of a margin that the search of a set may leave open.
const SEARCH_SHARE: f64 = 1.0 / 32.0;
/// A move is passed over if nature's last response to it falls short by this share of its size.
const DOMINATED: f64 = 1e-9;

/// The way in which backups are rounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Floor,
    Ceiling,
}

/// The expected reward of a move plus the value that follows, once nature has chosen.
#[derive(Debug, Clone, Copy)]
pub(super) struct QValue {
    /// Rounded the way of the side.
    pub bound: f64,
    /// The mean outcome under the masses that the edges now hold.
    pub mean: f64,
    /// The size of the outcomes, by which rounding goes.
    pub size: f64,
}

/// Backs up moves, and leaves nature's choice in their edges.
#[derive(Default)]
pub(super) struct BellmanOperator {
    nature: Nature,
    outcomes: Vec<f64>,
    /// How many moves it has backed up.
    pub backups: u64,
}

/// How to back up a node.
#[derive(Debug, Clone, Copy)]
pub(super) struct BackupSettings {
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
pub(super) struct NodeBackup {
    pub chosen: u32,
    pub q_value: QValue,
    /// With the charge or the bonus. A floor holds for the chosen move, and a ceiling for all.
    pub value: f64,
    /// A value that is no further off than this still keeps half of its margin.
    pub room: f64,
}

impl BackupSettings {
    #[inline(always)]
    pub fn margin_of(&self, q_value: &QValue) -> f64 {
        self.margin * (q_value.size + self.least_size) + LEAST_MARGIN
    }

    #[inline(always)]
    fn backup(&self, chosen: usize, q_value: QValue) -> NodeBackup {
        let margin = self.margin_of(&q_value);
        NodeBackup {
            chosen: chosen as u32,
            q_value,
            value: q_value.bound + self.bonus * margin,
            room: 0.5 * margin,
        }
    }
}

impl BellmanOperator {
    /// The best move of a node that has one, given its last. A tie goes to the first.
    #[inline(always)]
    pub fn back_up_node(
        &mut self,
        game: &mut Game<'_>,
        node: usize,
        last: u32,
        values: &[f64],
        settings: BackupSettings,
    ) -> NodeBackup {
        let moves = game.moves_of(node);
        if settings.is_exact
            && let Some(backup) = back_up_exact_node(game, node, values, settings)
        {
            self.backups += moves.len() as u64;
            return backup;
        }
        let favourite = match last {
            NONE => moves.start,
            _ => last as usize,
        };
        let mut best = settings.backup(favourite, self.back_up(game, favourite, values, settings));
        if moves.len() == 1 || settings.is_held {
            return best;
        }

        let mut greatest = best.value;
        let mut needed = best.value - best.room;
        for index in moves.filter(|&index| index != favourite) {
            if self.is_dominated(game, index, values, &best.q_value) {
                continue;
            }
            let rival = settings.backup(index, self.back_up(game, index, values, settings));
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
        if settings.side == Side::Ceiling && greatest.is_finite() {
            best.value = greatest;
            best.room = greatest - needed;
        }
        best
    }

    /// Against the policy, any distribution in a set limits the backup from above, and needs no search.
    #[inline(always)]
    fn is_dominated(&self, game: &Game<'_>, index: usize, values: &[f64], best: &QValue) -> bool {
        game.moves[index].kind == Kind::InSet && game.is_adversarial() && {
            let (mean, size) = mean_and_size(game.edges_of(index), values);
            mean + DOMINATED * (size + best.size) < best.bound
        }
    }

    #[inline(always)]
    fn back_up(
        &mut self,
        game: &mut Game<'_>,
        index: usize,
        values: &[f64],
        settings: BackupSettings,
    ) -> QValue {
        self.backups += 1;
        let chosen = game.moves[index];
        if chosen.kind != Kind::Exact {
            return self.back_up_robust(game, index, values, settings);
        }
        let edges = &game.edges[chosen.span()];
        let (mean, size) = mean_and_size(edges, values);
        if !size.is_finite() {
            let natures = game.natures_infinity();
            return QValue::infinite(if mean.is_nan() { natures } else { mean });
        }
        QValue::exact(mean, size, edges.len(), settings.side)
    }

    /// The inner problem: nature's best distribution for a move that is not exact.
    #[inline(never)]
    fn back_up_robust(
        &mut self,
        game: &mut Game<'_>,
        index: usize,
        values: &[f64],
        settings: BackupSettings,
    ) -> QValue {
        // Outcomes are signed, so that nature wants the least.
        let sign = game.stance.sign();
        let chosen = game.moves[index];
        let edges = &mut game.edges[chosen.span()];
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
            let precision = size * settings.margin * SEARCH_SHARE;
            let signed = self.search(&game.problem, chosen.pair as usize, precision, finite);
            (signed, size)
        };
        if signed.least.is_infinite() {
            return QValue::infinite(sign * signed.least);
        }

        let mut mean = 0.0;
        let weighted = edges.iter_mut().zip(&self.nature.masses);
        for ((edge, &mass), outcome) in weighted.zip(&self.outcomes) {
            edge.mass = mass;
            mean += if mass > 0.0 { mass * outcome } else { 0.0 };
        }
        // This covers adding each reward to a value.
        let rounding = 2.0 * f64::EPSILON * size;
        let bound = if (settings.side == Side::Floor) == game.is_adversarial() {
            signed.least - rounding
        } else {
            signed.greatest + rounding
        };
        QValue {
            bound: sign * bound,
            mean: sign * mean,
            size,
        }
    }

    /// Bounds on the least mean of the outcomes over a pair's set.
    fn search(
        &mut self,
        problem: &Problem<'_>,
        pair: usize,
        precision: f64,
        finite: Extent,
    ) -> Extent {
        let kernel = problem.kernel(precision);
        let lottery = Lottery {
            row: &problem.row(pair),
            set: problem.row_set(pair),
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
        let least = finite.limit(found.least - rounding);
        let greatest = finite.limit(found.greatest + rounding);
        Extent::new(least, greatest)
    }
}

/// The fast path for a node at which nature has no choice. None if any outcome is infinite.
#[inline(always)]
fn back_up_exact_node(
    game: &Game<'_>,
    node: usize,
    values: &[f64],
    settings: BackupSettings,
) -> Option<NodeBackup> {
    let mut moves = game.moves_of(node);
    let first = back_up_exact(game, moves.next()?, values, settings);
    if moves.is_empty() {
        return first.q_value.size.is_finite().then_some(first);
    }

    // Which move wins is hard to predict, so only its index is carried along, and with no branch.
    let mut sizes = first.q_value.size;
    let mut chosen = first.chosen;
    let mut bar = first.value + TIED * first.room;
    let mut greatest = first.value;
    let mut needed = first.value - first.room;
    for index in moves {
        let rival = back_up_exact(game, index, values, settings);
        sizes += rival.q_value.size;
        greatest = greatest.max(rival.value);
        needed = needed.max(rival.value - rival.room);
        let wins = rival.value > bar;
        chosen = select_unpredictable(wins, rival.chosen, chosen);
        bar = select_unpredictable(wins, rival.value + TIED * rival.room, bar);
    }
    let mut best = back_up_exact(game, chosen as usize, values, settings);
    if settings.side == Side::Ceiling {
        best.value = greatest;
        best.room = greatest - needed;
    }
    sizes.is_finite().then_some(best)
}

#[inline(always)]
fn back_up_exact(
    game: &Game<'_>,
    index: usize,
    values: &[f64],
    settings: BackupSettings,
) -> NodeBackup {
    let edges = game.edges_of(index);
    let (mean, size) = mean_and_size(edges, values);
    settings.backup(index, QValue::exact(mean, size, edges.len(), settings.side))
}

impl QValue {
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
