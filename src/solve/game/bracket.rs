//! A floor and a ceiling for every node, found from the ends of the graph upstream.

use super::components::Components;
use super::graph::{Game, Kind, NONE};
use super::iteration::{Iterations, NODES_PER_REPORT};
use super::part::Part;
use super::precision::Precision;
use super::rules::{Call, Referee, Rules, Side};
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

#[derive(Debug)]
pub(crate) struct Bracket {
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
    pub has_struggled: bool,
}

impl Bracket {
    /// `guess` has values for the first nodes, to start from. `report` may stop the solve.
    pub fn new(
        game: &mut Game,
        rules: Rules<'_>,
        goal: Goal,
        precision: Precision,
        guess: &[f64],
        report: &mut dyn FnMut() -> Result<(), SolveError>,
    ) -> Result<Self, SolveError> {
        let count = game.nodes();
        let start = |node: usize| guess.get(node).copied().filter(|it| it.is_finite());
        let mut bracket = Self {
            floors: (0..count).map(|node| start(node).unwrap_or(0.0)).collect(),
            ceilings: vec![0.0; count],
            choices: vec![NONE; count],
            sweeps: 0,
            backups: 0,
            has_struggled: false,
        };
        // The closure shortens the borrow to that of the rules.
        let mut report = || report();
        let mut iterations = Iterations::new(Referee::new(rules), &mut report);
        let mut places = vec![NONE; count];
        let mut unreported = 0;
        for nodes in Components::new(game, |_| true, |_| true).iter() {
            unreported += nodes.len();
            if unreported >= NODES_PER_REPORT {
                unreported = 0;
                iterations.report()?;
            }
            if let [node] = *nodes
                && !leads_to_itself(game, node)
            {
                let charge = TIE_SHARE * precision.margin;
                bracket.back_up(game, node as usize, &mut iterations.referee, goal, charge);
                continue;
            }

            let bounds = [&bracket.floors[..], &bracket.ceilings];
            let mut part = Part::new(game, nodes, &mut places, bounds, rules, precision);
            match goal {
                Goal::Total => part.solve(&mut iterations)?,
                Goal::Stopping => part.solve_stopping(&mut iterations)?,
            }
            for (place, &node) in nodes.iter().enumerate() {
                let node = node as usize;
                bracket.floors[node] = part.floors[place];
                bracket.ceilings[node] = part.ceilings[place];
                bracket.choices[node] = (game.moves_of(node).start + part.choice(place)) as u32;
            }
        }
        bracket.sweeps = iterations.longest;
        bracket.backups = iterations.referee.backups;
        bracket.has_struggled = iterations.has_struggled;
        Ok(bracket)
    }

    /// A node on no cycle takes one backup for each side.
    #[inline(always)]
    fn back_up(
        &mut self,
        game: &mut Game,
        node: usize,
        referee: &mut Referee<'_>,
        goal: Goal,
        charge: f64,
    ) {
        if game.moves_of(node).is_empty() {
            self.floors[node] = 0.0;
            return;
        }
        let is_exact = (game.moves[game.moves_of(node)].iter()).all(|it| it.kind == Kind::Exact);
        let call = |side: Side, bonus: f64| Call {
            side,
            margin: charge,
            least_size: 0.0,
            bonus,
            is_held: false,
            is_exact,
        };
        let floor = referee.back_up_node(game, node, NONE, &self.floors, call(Side::Floor, -1.0));
        self.choices[node] = floor.chosen;

        // The charge makes the shorter of two ways to one value win. It takes no floor below 0.
        self.floors[node] = if floor.worth.bound >= 0.0 {
            floor.value.max(0.0)
        } else {
            floor.value
        };
        if goal == Goal::Total {
            let call = call(Side::Ceiling, 0.0);
            let ceiling = referee.back_up_node(game, node, floor.chosen, &self.ceilings, call);
            self.ceilings[node] = ceiling.value;
        }
    }
}

#[inline(always)]
fn leads_to_itself(game: &Game, node: u32) -> bool {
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
    pub has_struggled: bool,
}
