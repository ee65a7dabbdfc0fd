//! From a model with its sets to the graph of its game. The states are its first nodes.

use super::game::{Edge, Game, Kind, NONE};
use crate::ambiguity::Unseen;
use crate::estimate::{Row, RowSet};
use crate::model::{ScenarioRecord, Source};
use crate::solve::bellman::{Problem, Rule, Stance};

/// Open rows that need several unseen states list them all, while that takes no more edges than this.
const LISTED_EDGES: usize = 1 << 22;

/// A node that is no state. It has one move.
#[derive(Clone, Copy)]
enum Extra<'a> {
    /// A mixed policy has drawn this pair.
    Drawn(usize),
    /// Nature has picked this scenario of a pair.
    Scenario(usize, &'a ScenarioRecord),
    /// Nature picks any state. It saves each open row an edge to every one.
    Anywhere,
}

struct Builder<'a> {
    game: Game<'a>,
    extras: Vec<Extra<'a>>,
    anywhere: Option<u32>,
}

impl<'a> Game<'a> {
    pub fn new(problem: Problem<'a>, stance: Stance, rule: Rule<'_>) -> Self {
        let model = problem.model;
        let states = model.states().len();
        let sizes = match rule {
            Rule::Best | Rule::Held => {
                let edges = model.next.len() + problem.counts.seen.room();
                [states, model.pairs.len(), edges]
            }
            Rule::Given(_) | Rule::Mixed(_) => [states; 3],
        };
        let mut builder = Builder {
            game: Self::with_capacity(problem, stance, sizes),
            extras: Vec::new(),
            anywhere: None,
        };
        for state in 0..states {
            builder.add_state(state, rule);
            builder.game.end_node();
        }
        while let Some(&extra) = builder.extras.get(builder.game.nodes() - states) {
            builder.add_extra(extra);
            builder.game.end_node();
        }
        builder.game
    }

    /// The pair of a move, unless it stands for none.
    pub fn pair_of(&self, index: u32) -> Option<usize> {
        let pair = self.moves.get(index as usize)?.pair;
        (pair != NONE).then_some(pair as usize)
    }
}

impl<'a> Builder<'a> {
    fn states(&self) -> usize {
        self.game.problem.model.states().len()
    }

    fn node_for(&mut self, extra: Extra<'a>) -> u32 {
        self.extras.push(extra);
        (self.states() + self.extras.len() - 1) as u32
    }

    #[inline(always)]
    fn add_state(&mut self, state: usize, rule: Rule<'_>) {
        let model = self.game.problem.model;
        match rule {
            Rule::Best | Rule::Held => model.pairs_of(state).for_each(|pair| self.add_pair(pair)),
            Rule::Given(actions) => {
                if let Some(pair) = model.pair_at(state, actions[state] as usize, 0) {
                    self.add_pair(pair);
                }
            }
            Rule::Mixed(mixture) => match *mixture.draws(state) {
                [] => {}
                [(only, _)] => self.add_pair(only as usize),
                ref draws => {
                    for &(pair, mass) in draws.iter().filter(|draw| draw.1 > 0.0) {
                        let drawn = Edge::certain(self.node_for(Extra::Drawn(pair as usize)), 0.0);
                        self.game.edges.push(Edge { mass, ..drawn });
                    }
                    self.game.end_move(NONE, Kind::Exact);
                }
            },
        }
    }

    fn add_extra(&mut self, extra: Extra<'a>) {
        match extra {
            Extra::Drawn(pair) => self.add_pair(pair),
            Extra::Scenario(pair, scenario) => {
                let row = Row {
                    weights: &scenario.probabilities,
                    total: 1.0,
                    ..self.game.problem.row(pair)
                };
                let reward = self.game.problem.reward(pair, self.game.stance) + scenario.reward;
                self.add_exact(NONE, &row, reward);
            }
            Extra::Anywhere => {
                let states = 0..self.states() as u32;
                let edges = states.map(|state| Edge::certain(state, 0.0));
                self.game.add_free(NONE, edges);
            }
        }
    }

    #[inline(always)]
    fn add_pair(&mut self, pair: usize) {
        let row = self.game.problem.row(pair);
        let reward = self.game.problem.reward(pair, self.game.stance);
        let is_open = self.game.problem.model.pairs[pair].source == Source::Open;
        let is_plain = self.game.stance == Stance::Nominal || (row.next.len() == 1 && !is_open);
        match self.game.problem.row_set(pair) {
            RowSet::Scenarios(scenarios) => self.add_scenarios(pair, scenarios),
            _ if row.total == 0.0 && is_open => {
                let anywhere = Edge::certain(self.anywhere(), reward);
                self.game.add_free(pair as u32, [anywhere].into_iter());
            }
            _ if row.total == 0.0 => {
                let edges = (0..row.next.len()).map(|position| edge(&row, position, reward));
                self.game.add_free(pair as u32, edges);
            }
            RowSet::Ball { radius: 0.0 } => self.add_exact(pair as u32, &row, reward),
            _ if is_plain => self.add_exact(pair as u32, &row, reward),
            _ => self.add_in_set(pair, &row, reward, is_open),
        }
    }

    #[inline(always)]
    fn add_exact(&mut self, pair: u32, row: &Row<'_>, reward: f64) {
        for (position, &weight) in row.weights.iter().enumerate() {
            if weight > 0.0 {
                self.game.edges.push(edge(row, position, reward));
            }
        }
        self.game.end_move(pair, Kind::Exact);
    }

    fn add_scenarios(&mut self, pair: usize, scenarios: &'a [ScenarioRecord]) {
        let mass = 1.0 / scenarios.len() as f64;
        for scenario in scenarios {
            let node = self.node_for(Extra::Scenario(pair, scenario));
            let picked = Edge::certain(node, 0.0);
            self.game.edges.push(Edge { mass, ..picked });
        }
        let is_plain = self.game.stance == Stance::Nominal || scenarios.len() == 1;
        let kind = if is_plain { Kind::Exact } else { Kind::Free };
        self.game.end_move(pair as u32, kind);
    }

    fn add_in_set(&mut self, pair: usize, row: &Row<'_>, reward: f64, is_open: bool) {
        let support = self.game.problem.support(pair);

        // A position that can get no mass keeps its place, as a copy of one that can.
        let stand_in = row.weights.iter().position(|&weight| weight > 0.0);
        for position in 0..row.next.len() {
            self.game.edges.push(match stand_in {
                Some(other) if !support.is_possible(position) => Edge {
                    mass: 0.0,
                    ..edge(row, other, reward)
                },
                _ => edge(row, position, reward),
            });
        }
        if is_open {
            self.add_unseen(row, reward);
        }
        self.game.end_move(pair as u32, Kind::InSet);
    }

    fn add_unseen(&mut self, row: &Row<'_>, reward: f64) {
        let open_pairs = self.game.problem.model.census.open_pairs;
        let states = self.states();
        let unseen: Vec<u32> = match self.game.problem.set().unseen() {
            Unseen::Nothing => return,
            Unseen::Any => vec![self.anywhere()],
            Unseen::UpToRadius if open_pairs * states <= LISTED_EDGES => {
                let is_unseen = |state: &u32| row.next.binary_search(state).is_err();
                (0..states as u32).filter(is_unseen).collect()
            }
            // Each seen successor gives up at most the radius, so as many unseen ones are enough.
            // Letting them be one state gives nature a little more than the set does.
            Unseen::UpToRadius => vec![self.anywhere(); row.next.len()],
        };
        self.game.edges.extend(unseen.into_iter().map(|next| Edge {
            next,
            is_expected: false,
            reward,
            mass: 0.0,
        }));
    }

    fn anywhere(&mut self) -> u32 {
        let node = match self.anywhere {
            Some(node) => node,
            None => self.node_for(Extra::Anywhere),
        };
        *self.anywhere.insert(node)
    }
}

/// The edge for a position of a row, whose pair pays `reward` whatever the outcome.
#[inline(always)]
fn edge(row: &Row<'_>, position: usize, reward: f64) -> Edge {
    let is_tried = row.total > 0.0;
    let mass = if is_tried {
        row.weights[position] / row.total
    } else {
        0.0
    };
    Edge {
        next: row.next[position],
        is_expected: mass > 0.0 || !is_tried,
        reward: row.rewards.get(position).map_or(reward, |own| reward + own),
        mass,
    }
}
