//! One strongly connected component, as a game of its own whose exits have their bounds already.

use super::collapse;
use super::infinite::mark_infinite;
use super::iteration::StrategyIteration;
use super::newton::Perturbation;
use super::precision::Precision;
use super::qualitative::QualitativeFloors;
use super::sweep::{BoundRequest, LARGE};
use crate::solve::bellman::Extent;
use crate::solve::graph::{Edge, EndComponents, Game, Kind, NONE};
use crate::solve::options::SolveError;

/// Under the discount that picks the policy, what a step of delay costs must stand out from the margin.
const PICKING_MARGIN: f64 = 1e-13;
/// Floors that differ by this many margins may be one value.
const LEVEL_MARGINS: f64 = 64.0;
/// The least share of the greatest value by which two values are compared.
const LEAST_SIZE: f64 = 1e-3;

pub(super) struct Subgame<'a> {
    game: Game<'a>,
    precision: Precision,
    /// The least size of any reward or exit but 0.
    unit: f64,
    /// For each node and then each exit. The first exit is worth 0, and no edge leads to it.
    pub floors: Vec<f64>,
    pub ceilings: Vec<f64>,
    choices: Vec<u32>,
}

impl<'a> Subgame<'a> {
    /// `places` has none for every node, and is left so. The floors of its own nodes are a first guess.
    pub fn new(
        whole: &Game<'a>,
        nodes: &[u32],
        places: &mut [u32],
        [all_floors, all_ceilings]: [&[f64]; 2],
        precision: Precision,
    ) -> Self {
        let mut moves = 0;
        let mut edges = 0;
        for (place, &node) in (0..).zip(nodes) {
            places[node as usize] = place;
            moves += whole.moves_of(node as usize).len();
            edges += whole.span_of_node(node as usize).len();
        }
        let guesses = nodes.iter().map(|&node| all_floors[node as usize]);
        let mut floors: Vec<f64> = guesses.chain([0.0]).collect();
        let mut ceilings = floors.clone();

        let mut game =
            Game::with_capacity(whole.problem, whole.stance, [nodes.len(), moves, edges]);
        let mut exits = Vec::new();
        for &node in nodes {
            for chosen in &whole.moves[whole.moves_of(node as usize)] {
                for edge in &whole.edges[chosen.span()] {
                    let place = &mut places[edge.next as usize];
                    if *place == NONE {
                        *place = floors.len() as u32;
                        floors.push(all_floors[edge.next as usize]);
                        ceilings.push(all_ceilings[edge.next as usize]);
                        exits.push(edge.next);
                    }
                    let next = *place;
                    game.edges.push(Edge { next, ..*edge });
                }
                game.end_move(chosen.pair, chosen.kind);
            }
            game.end_node();
        }
        for &node in nodes.iter().chain(&exits) {
            places[node as usize] = NONE;
        }
        let rewards = game.edges.iter().map(|edge| edge.reward);
        let payments = rewards.chain(ceilings[nodes.len()..].iter().copied());
        let unit = Extent::of_finite(payments.map(f64::abs).filter(|&size| size > 0.0)).least;
        Self {
            game,
            unit: if unit.is_finite() { unit } else { 0.0 },
            precision,
            floors,
            ceilings,
            choices: vec![NONE; nodes.len()],
        }
    }

    /// Which of its moves a node takes, counted from 0.
    pub fn choice(&self, node: usize) -> usize {
        match self.choices[node] {
            NONE => 0,
            index => index as usize - self.game.moves_of(node).start,
        }
    }

    /// The move that a node takes.
    fn chosen_move(&self, node: usize) -> usize {
        self.game.moves_of(node).start + self.choice(node)
    }

    fn request<'k>(&self, perturbation: Perturbation, known: &'k [f64]) -> BoundRequest<'k> {
        BoundRequest {
            perturbation,
            margin: self.precision.margin,
            known,
            unit: self.unit,
            most_sweeps: self.precision.most_sweeps,
            is_trial: false,
            is_coarse: self.is_large(),
        }
    }

    /// Finds the floors, the moves that they hold for, and the ceilings.
    pub fn solve(&mut self, iteration: &mut StrategyIteration<'_>) -> Result<(), SolveError> {
        let nodes = self.game.nodes();
        let least = self.known_bound(&self.floors, -1.0);
        let most = self.known_bound(&self.ceilings, 1.0);
        if least == most {
            self.floors[..nodes].fill(0.0);
            self.ceilings[..nodes].fill(0.0);
            let known = QualitativeFloors::everywhere(nodes, 0.0);
            known.choose_progress(&self.game, &self.floors, &mut self.choices);
            return Ok(());
        }

        let deserves_trial = self.is_large() && self.game.is_exact();
        if deserves_trial && self.try_without_graph_analysis(iteration, least, most)? {
            return Ok(());
        }

        // Graph analysis: the infinite values, the zero-reward end components, and the floors of 0.
        self.settle_infinities();
        let zero_reward = self.zero_reward_components(|node, _| {
            self.floors[node].is_finite() || self.ceilings[node].is_finite()
        });
        let is_contested = zero_reward.as_ref().is_some_and(|components| {
            let mut moves = self.game.moves.iter().zip(&components.can_stay);
            self.game.is_adversarial() && moves.any(|(it, &stays)| stays && it.kind != Kind::Exact)
        });

        let known = match zero_reward {
            Some(_) if least < 0.0 => {
                QualitativeFloors::with_safe_nodes(&self.game, &self.floors, least)
            }
            _ => QualitativeFloors::everywhere(nodes, least),
        };

        // The floors, and the policy.
        if is_contested && least < 0.0 {
            self.find_contested_floors(iteration, &known.floors)?;
        } else {
            self.find_floors(iteration, &known.floors)?;
        }
        known.choose_progress(&self.game, &self.floors, &mut self.choices);

        // The ceilings, which would not converge in an end component that pays nothing.
        let components = if is_contested {
            self.simple_components()
        } else {
            zero_reward
        };
        if !self.guess_ceilings(most) {
            let known = vec![most; nodes];
            let request = self.request(Perturbation::Bonus, &known);
            self.verify_ceilings(iteration, request, components)?;
        }
        Ok(())
    }

    fn is_large(&self) -> bool {
        self.game.nodes() >= LARGE && self.precision.close > 0.0
    }

    /// Verification needs no graph analysis, and most subgames have no end component that matters.
    ///
    /// If this one has, the floors are left as a better guess.
    fn try_without_graph_analysis(
        &mut self,
        iteration: &mut StrategyIteration<'_>,
        least: f64,
        most: f64,
    ) -> Result<bool, SolveError> {
        let nodes = self.game.nodes();
        let mut exits = self.floors[nodes..].iter().chain(&self.ceilings[nodes..]);
        if exits.any(|exit| exit.is_infinite()) {
            return Ok(false);
        }
        let known = QualitativeFloors::everywhere(nodes, least);
        let known_ceilings = vec![most; nodes];
        let trial = |perturbation, known| self.request(perturbation, known).into_trial();
        let floors = trial(Perturbation::Charge, &known.floors);
        let ceilings = trial(Perturbation::Bonus, &known_ceilings);
        let is_solved =
            iteration.solve(&mut self.game, floors, &mut self.floors, &mut self.choices)?
                && (self.guess_ceilings(most)
                    || self.verify_ceilings(iteration, ceilings, None)?);
        if is_solved {
            known.choose_progress(&self.game, &self.floors, &mut self.choices);
        } else {
            let floors = self.floors[..nodes].iter_mut();
            for value in floors.chain(&mut self.ceilings[..nodes]) {
                *value = if value.is_finite() { *value } else { 0.0 };
            }
        }
        Ok(is_solved)
    }

    /// Finds floors for a policy that must leave, where each node has a move that does so at once.
    pub fn solve_stopping(
        &mut self,
        iteration: &mut StrategyIteration<'_>,
    ) -> Result<(), SolveError> {
        let leaving = |index: usize| match self.game.edges_of(index) {
            [only] if !self.game.is_inner(only) => only.outcome(&self.floors).next_down(),
            _ => f64::NEG_INFINITY,
        };
        let best = |node: usize| {
            let payments = self.game.moves_of(node).map(leaving);
            payments.fold(f64::NEG_INFINITY, f64::max)
        };
        let known: Vec<f64> = (0..self.game.nodes()).map(best).collect();
        self.find_floors(iteration, &known)
    }

    /// If no inner edge pays a reward of this sign, no run earns more that way than its exit, or 0.
    fn known_bound(&self, values: &[f64], sign: f64) -> f64 {
        let mut most: f64 = 0.0;
        for edge in &self.game.edges {
            if !self.game.is_inner(edge) {
                let outcome = sign * edge.outcome(values);
                let is_exact = edge.reward == 0.0 || values[edge.next as usize] == 0.0;
                most = most.max(if is_exact { outcome } else { outcome.next_up() });
            } else if sign * edge.reward > 0.0 {
                return sign * f64::INFINITY;
            }
        }
        sign * most + 0.0
    }

    fn settle_infinities(&mut self) {
        let nodes = self.game.nodes();
        let exits = self.floors[nodes..].iter().zip(&self.ceilings[nodes..]);
        let mut infinite =
            exits.filter(|(floor, ceiling)| !(floor.is_finite() && ceiling.is_finite()));
        let pays = |edge: &Edge| edge.reward != 0.0 && self.game.is_inner(edge);
        if infinite.clone().next().is_none() && !self.game.edges.iter().any(pays) {
            return;
        }
        let sides_agree = infinite.all(|(floor, ceiling)| floor == ceiling);

        if !sides_agree {
            mark_infinite(&self.game, &mut self.ceilings, &mut self.choices.clone());
        }
        mark_infinite(&self.game, &mut self.floors, &mut self.choices);
        if sides_agree {
            self.ceilings[..nodes].copy_from_slice(&self.floors[..nodes]);
        }
    }

    /// The end components that pay nothing, along the edges that pass a test with their node. None if there is none.
    fn zero_reward_components(&self, test: impl Fn(usize, usize) -> bool) -> Option<EndComponents> {
        let pays_nothing = |edge: &Edge| edge.reward == 0.0 && self.game.is_inner(edge);
        if !self.game.edges.iter().any(pays_nothing) {
            return None;
        }
        let components = EndComponents::new(&self.game, |node, edge| {
            self.game.edges[edge].reward == 0.0 && test(node, edge)
        });
        (components.members.len() > 0).then_some(components)
    }

    /// The zero-reward end components in which both players may want to stay: all their nodes have
    /// one floor, of 0 or more.
    fn simple_components(&self) -> Option<EndComponents> {
        let least_size = self.least_size();
        // A large outcome widens its move's margin, even where nature gives it no mass.
        let margin = |node: usize| {
            let edges = self.game.edges_of(self.chosen_move(node));
            let sizes = Extent::of_finite(edges.iter().map(|edge| edge.size(&self.floors)));
            LEVEL_MARGINS * self.precision.margin * sizes.magnitude()
        };
        let widest = (0..self.game.nodes()).map(margin).fold(0.0, f64::max);
        self.zero_reward_components(|node, edge| {
            let floor = self.floors[node];
            let slack = self.precision.level * (floor.abs() + least_size) + widest;
            let step = self.game.edges[edge].outcome(&self.floors) - floor;
            floor >= -slack && step.abs() <= slack
        })
    }

    fn find_floors(
        &mut self,
        iteration: &mut StrategyIteration<'_>,
        known: &[f64],
    ) -> Result<(), SolveError> {
        let request = self.request(Perturbation::Charge, known);
        iteration.solve(&mut self.game, request, &mut self.floors, &mut self.choices)?;
        Ok(())
    }

    /// Where nature has a say in zero-reward end components, which of them matter depends on the policy.
    ///
    /// The slightest discount settles that for both players. Those in which nature can hold that
    /// policy are then collapsed for nature, and the other nodes pick anew.
    fn find_contested_floors(
        &mut self,
        iteration: &mut StrategyIteration<'_>,
        known: &[f64],
    ) -> Result<(), SolveError> {
        let nodes = self.game.nodes();
        if self.game.has_choices() {
            let unknown = vec![f64::NEG_INFINITY; nodes];
            let request = BoundRequest {
                margin: PICKING_MARGIN,
                is_coarse: false,
                ..self.request(Perturbation::Discount, &unknown)
            };
            iteration.solve(&mut self.game, request, &mut self.floors, &mut self.choices)?;
        }
        let picked: Vec<usize> = (0..nodes).map(|node| self.chosen_move(node)).collect();
        let held = self.zero_reward_components(|node, edge| {
            let is_picked = self.game.moves[picked[node]].span().contains(&edge);
            is_picked && known[node] < 0.0 && self.floors[node].is_finite()
        });
        let Some(held) = held else {
            return self.find_floors(iteration, known);
        };

        let mut collapsed = collapse::for_nature(&self.game, &held);
        let mut choices = vec![NONE; nodes];
        let request = self.request(Perturbation::Charge, known);
        iteration.solve(&mut collapsed, request, &mut self.floors, &mut choices)?;
        collapse::spread(&held, &mut self.floors);
        for (node, chosen) in choices.into_iter().enumerate() {
            self.choices[node] = if held.component_of[node] != NONE || chosen == NONE {
                picked[node] as u32
            } else {
                let place = chosen as usize - collapsed.moves_of(node).start;
                (self.game.moves_of(node).start + place) as u32
            };
        }
        Ok(())
    }

    /// The guess of optimistic value iteration. Returns whether it needs no verification, as it is
    /// the known bound `most` in every node.
    fn guess_ceilings(&mut self, most: f64) -> bool {
        let nodes = self.game.nodes();
        let close = self.precision.close;

        // Where runs end soon, a little above the floors is a ceiling, and a sweep or two shows it.
        let lift = if self.is_large() { 0.5 * close } else { 0.0 };
        let least_size = self.least_size();
        let mut is_known = most.is_finite();
        for (ceiling, &floor) in self.ceilings[..nodes].iter_mut().zip(&self.floors) {
            let is_at_most = most.is_finite() && most - floor <= close * most;
            is_known &= is_at_most;
            if is_at_most {
                *ceiling = most;
            } else if floor.is_finite() && ceiling.is_finite() {
                *ceiling = floor + lift * (floor.abs() + least_size);
            }
        }
        is_known
    }

    /// Iterates from that guess, with these end components collapsed. Returns false if a trial failed.
    fn verify_ceilings(
        &mut self,
        iteration: &mut StrategyIteration<'_>,
        request: BoundRequest<'_>,
        components: Option<EndComponents>,
    ) -> Result<bool, SolveError> {
        let Some(components) = components else {
            let mut choices = self.choices.clone();
            return iteration.solve(&mut self.game, request, &mut self.ceilings, &mut choices);
        };
        let mut collapsed = collapse::for_policy(&self.game, &components);
        let mut choices = vec![NONE; self.game.nodes()];
        iteration.solve(&mut collapsed, request, &mut self.ceilings, &mut choices)?;
        collapse::spread(&components, &mut self.ceilings);
        Ok(true)
    }

    /// The least size by which two values are compared.
    fn least_size(&self) -> f64 {
        let floors = self.floors[..self.game.nodes()].iter().copied();
        LEAST_SIZE * Extent::of_finite(floors).magnitude().max(self.unit)
    }
}
