//! A floor and a ceiling for every node, by topological value iteration: each strongly connected
//! component is solved after all those that it leads to.

use super::iteration::{NODES_PER_REPORT, StrategyIteration};
use super::operator::{BackupSettings, BellmanOperator, Side};
use super::precision::Precision;
use super::subgame::Subgame;
use crate::solve::graph::{Game, Kind, NONE};
use crate::solve::options::SolveError;

/// A node on no cycle needs a charge only to settle ties, so it gets this share of the margin.
const TIE_SHARE: f64 = 1.0 / 16.0;

/// What is solved for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The expected sum of all rewards.
    Total,
    /// The same over the policies that end for sure, with no ceiling. Every node has a move that ends.
    Stopping,
}

#[derive(Debug, Default)]
pub(crate) struct ValueBounds {
    /// For each node: at most the value of following the choices.
    pub floors: Vec<f64>,
    /// At least the value of the best policy.
    pub ceilings: Vec<f64>,
    /// Each node's move. It is beyond all moves if the node is terminal.
    pub choices: Vec<u32>,
    /// The most sweeps that any component took.
    pub sweeps: usize,
    pub backups: u64,
    /// Whether some component's iteration had to settle for loose bounds.
    pub is_loose: bool,
}

impl ValueBounds {
    /// `guess` has values for the first nodes, to start from. `report` may stop the solve.
    pub fn new(
        game: &mut Game<'_>,
        goal: Goal,
        precision: Precision,
        guess: &[f64],
        report: &mut dyn FnMut() -> Result<(), SolveError>,
    ) -> Result<Self, SolveError> {
        let count = game.nodes();
        let start = |node: usize| guess.get(node).copied().filter(|it| it.is_finite());
        let mut solution = Self {
            floors: (0..count).map(|node| start(node).unwrap_or(0.0)).collect(),
            ceilings: vec![0.0; count],
            choices: vec![NONE; count],
            ..Self::default()
        };
        let mut iterations = StrategyIteration::new(report);
        let mut places = vec![NONE; count];
        let mut unreported = 0;
        for nodes in game.components(|_| true, |_| true).iter() {
            unreported += nodes.len();
            if unreported >= NODES_PER_REPORT {
                unreported = 0;
                (iterations.report)()?;
            }
            if let [node] = *nodes
                && !leads_to_itself(game, node)
            {
                let charge = TIE_SHARE * precision.margin;
                solution.back_up(game, node as usize, &mut iterations.operator, goal, charge);
                continue;
            }

            let bounds = [&solution.floors[..], &solution.ceilings];
            let mut subgame = Subgame::new(game, nodes, &mut places, bounds, precision);
            match goal {
                Goal::Total => subgame.solve(&mut iterations)?,
                Goal::Stopping => subgame.solve_stopping(&mut iterations)?,
            }
            for (place, &node) in nodes.iter().enumerate() {
                let node = node as usize;
                solution.floors[node] = subgame.floors[place];
                solution.ceilings[node] = subgame.ceilings[place];
                solution.choices[node] = (game.moves_of(node).start + subgame.choice(place)) as u32;
            }
        }
        solution.sweeps = iterations.longest;
        solution.backups = iterations.operator.backups;
        solution.is_loose = iterations.is_loose;
        Ok(solution)
    }

    /// A node on no cycle takes one backup for each side.
    #[inline(always)]
    fn back_up(
        &mut self,
        game: &mut Game<'_>,
        node: usize,
        operator: &mut BellmanOperator,
        goal: Goal,
        charge: f64,
    ) {
        if game.moves_of(node).is_empty() {
            self.floors[node] = 0.0;
            return;
        }
        let is_exact = (game.moves[game.moves_of(node)].iter()).all(|it| it.kind == Kind::Exact);
        let settings = |side: Side, bonus: f64| BackupSettings {
            side,
            margin: charge,
            least_size: 0.0,
            bonus,
            is_held: false,
            is_exact,
        };
        let floor =
            operator.back_up_node(game, node, NONE, &self.floors, settings(Side::Floor, -1.0));
        self.choices[node] = floor.chosen;

        // The charge makes the shorter of two ways to one value win. It takes no floor below 0.
        self.floors[node] = if floor.q_value.bound >= 0.0 {
            floor.value.max(0.0)
        } else {
            floor.value
        };
        if goal == Goal::Total {
            let settings = settings(Side::Ceiling, 0.0);
            let ceiling = operator.back_up_node(game, node, floor.chosen, &self.ceilings, settings);
            self.ceilings[node] = ceiling.value;
        }
    }
}

#[inline(always)]
fn leads_to_itself(game: &Game<'_>, node: u32) -> bool {
    let edges = &game.edges[game.span_of_node(node as usize)];
    edges.iter().any(|edge| edge.next == node)
}

/// The best policy of a game, with a floor and a ceiling for each state.
#[derive(Debug)]
pub(crate) struct Solved {
    pub floors: Vec<f64>,
    pub ceilings: Vec<f64>,
    pub actions: Vec<u32>,
    pub error: f64,
    pub tolerance: f64,
    pub iterations: usize,
    pub is_loose: bool,
}
