//! A Newton step: both players' strategies are fixed, and the Markov chain that is left is solved.
//!
//! It only improves the guess. No bound rests on it.

use crate::solve::bellman::{Extent, Partition};
use crate::solve::graph::{Edge, Game, NONE};
use crate::solve::linear::{Linear, RightSide, System};

/// The share of the residual that an inexact solve may leave.
const SHARE: f64 = 1e-4;
/// How many steps tell whether a recurrent class with rewards of both signs gains or loses.
const AVERAGING_STEPS: usize = 32;
/// This keeps a chain that all but never ends from being singular.
const NEARLY_ONE: f64 = 1.0 - 4.0 * f64::EPSILON;

/// The buffers for one step after another.
#[derive(Debug, Default)]
pub(super) struct Newton {
    /// It has a row for each node, and an empty one for all the exits.
    chain: Partition,
    residuals: Vec<f64>,
    pub linear: Linear,
}

/// What a sweep left.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub game: &'a Game<'a>,
    /// Each node's move. None for a node whose value is to stay as it is.
    pub moves: &'a [u32],
    /// What each node's backup adds to the discounted mean of its outcomes: the charge or the bonus,
    /// and how far the mean under nature's masses is from the bound on its optimum.
    pub offsets: &'a [[f64; 2]],
    /// Whether the second counts. Far from the end it would lead to values that no play has.
    pub is_near: bool,
    /// How many times the first counts, and what is added to it.
    pub overshoot: f64,
    pub shift: f64,
    /// The trust region: the correction looks about this many steps ahead.
    pub horizon: f64,
    pub discount: f64,
    /// How far to move a node of a recurrent class: in residuals, and at most.
    pub reach: f64,
    pub farthest: f64,
    /// The residual past which nothing is gained.
    pub finest: f64,
    pub perturbation: Perturbation,
}

/// What makes the fixed point unique. It decides where the values go in a recurrent class that pays nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Perturbation {
    /// Every step costs a margin, so they go down.
    Charge,
    /// Every step earns a margin, so they go up.
    Bonus,
    /// The slightest discount, so they go to 0.
    Discount,
}

impl Newton {
    /// Moves the values of the nodes to those of the chain, and says whether it had a recurrent class.
    pub fn solve(&mut self, step: &Step<'_>, values: &mut [f64]) -> bool {
        let nodes = step.game.nodes();
        let pushes = pushes(step, values);
        let lengths = (0..nodes).map(|node| step.edges(node).len().max(1));
        let chain = self.chain.lay_out_whole(nodes + 1, lengths.chain([0]));
        self.residuals.clear();
        let mut extent = Extent::new(0.0, 0.0);
        for node in 0..nodes {
            let push = pushes.get(node).copied().flatten();
            let residual = if push.is_some() || step.moves[node] == NONE {
                chain.append(node, nodes as u32, 1.0);
                push.unwrap_or(0.0)
            } else {
                for edge in step.taken(node) {
                    chain.append(node, edge.next.min(nodes as u32), edge.mass);
                }
                step.residual(node, values)
            };
            extent.include(residual, residual);
            self.residuals.push(residual);
        }
        self.residuals.push(0.0);

        self.linear.solve(&System {
            partition: &self.chain,
            residual: RightSide::Given(&self.residuals),
            discount: step.discount.min(NEARLY_ONE).min(1.0 - 1.0 / step.horizon),
            span: extent.span(),
            goal: (SHARE * extent.span()).max(step.finest),
            finest: step.finest,
            level: step.game.problem.level,
        });
        for (value, correction) in values[..nodes].iter_mut().zip(&self.linear.correction) {
            if correction.is_finite() {
                *value += correction;
            }
        }
        !pushes.is_empty()
    }
}

impl Step<'_> {
    /// A node's backup under the fixed strategies, less its value.
    #[inline(always)]
    fn residual(&self, node: usize, values: &[f64]) -> f64 {
        // Differences from the node's own value lose less to rounding than the outcomes do.
        let rise = |edge: &Edge| edge.reward + (values[edge.next as usize] - values[node]);
        let mean: f64 = self.taken(node).map(|edge| edge.mass * rise(edge)).sum();
        let [bonus, gap] = self.offsets[node];
        let offset = self.overshoot * bonus + self.shift + if self.is_near { gap } else { 0.0 };
        let residual = self.discount * mean - (1.0 - self.discount) * values[node] + offset;
        if residual.is_finite() { residual } else { 0.0 }
    }

    #[inline(always)]
    fn edges(&self, node: usize) -> &[Edge] {
        match self.moves[node] {
            NONE => &[],
            index => self.game.edges_of(index as usize),
        }
    }

    #[inline(always)]
    fn taken(&self, node: usize) -> impl Iterator<Item = &Edge> {
        self.edges(node).iter().filter(|edge| edge.mass > 0.0)
    }
}

/// A correction for each node of a recurrent class. Empty if there is none.
///
/// The chain gives such a node an infinite value. It is pushed towards that, so that a player leaves the class.
fn pushes(step: &Step<'_>, values: &[f64]) -> Vec<Option<f64>> {
    let game = step.game;
    let ends = reaches_exit(step);
    if !ends.contains(&false) {
        return Vec::new();
    }
    let mut is_taken = vec![false; game.edges.len()];
    for node in (0..game.nodes()).filter(|&node| !ends[node]) {
        for edge in game.moves[step.moves[node] as usize].span() {
            is_taken[edge] = game.edges[edge].mass > 0.0;
        }
    }

    // A component comes after those that it leads to, so it is recurrent if it leads to none before it.
    let mut pushes = vec![None; game.nodes()];
    let mut spare = vec![0.0; game.nodes()];
    let mut is_earlier = vec![false; game.nodes()];
    let components = game.components(|node| !ends[node], |edge| is_taken[edge]);
    for nodes in components.iter() {
        let nodes = || nodes.iter().map(|&node| node as usize);
        let edges = || nodes().flat_map(|node| step.taken(node));
        if !edges().any(|edge| is_earlier[edge.next as usize]) {
            let rewards = Extent::of(edges().map(|edge| edge.reward));
            let residuals = Extent::of(nodes().map(|node| step.residual(node, values)));
            let far = (step.reach * residuals.magnitude()).min(step.farthest);
            let pay = if rewards.least < 0.0 && rewards.greatest > 0.0 {
                average_reward(step, nodes(), values, &mut spare)
            } else {
                rewards.least + rewards.greatest
            };
            for node in nodes() {
                pushes[node] = Some(match step.perturbation {
                    _ if pay != 0.0 => far.copysign(pay),
                    Perturbation::Charge => -far,
                    Perturbation::Bonus => far,
                    Perturbation::Discount => -values[node],
                });
            }
        }
        nodes().for_each(|node| is_earlier[node] = true);
    }
    pushes
}

/// About the long-run average reward of a recurrent class. Steps of the lazy chain take its residuals to that.
fn average_reward(
    step: &Step<'_>,
    nodes: impl Iterator<Item = usize> + Clone,
    values: &[f64],
    means: &mut [f64],
) -> f64 {
    for node in nodes.clone() {
        means[node] = step.residual(node, values);
    }
    for _ in 0..AVERAGING_STEPS {
        let lazy = |node: usize| {
            let later = step.taken(node).map(|it| it.mass * means[it.next as usize]);
            (node, means[node].midpoint(later.sum()))
        };
        let averaged: Vec<(usize, f64)> = nodes.clone().map(lazy).collect();
        for (node, mean) in averaged {
            means[node] = mean;
        }
    }
    Extent::of(nodes.map(|node| means[node])).middle()
}

/// For each node: whether the chain can get from it to an exit.
///
/// This is one pass in the order of the nodes. It spares most steps the search for components.
fn reaches_exit(step: &Step<'_>) -> Vec<bool> {
    let nodes = step.game.nodes();
    let mut ends = vec![false; nodes];

    // Most nodes follow their successors, and are settled at once. The others wait, in a list for each.
    let mut first_waiting = vec![NONE; nodes];
    let mut waiting: Vec<(u32, u32)> = Vec::new();
    let mut front = Vec::new();
    for node in 0..nodes {
        let successors = || step.taken(node).map(|edge| edge.next as usize);
        if step.moves[node] != NONE && successors().all(|next| ends.get(next) == Some(&false)) {
            for next in successors() {
                waiting.push((node as u32, first_waiting[next]));
                first_waiting[next] = waiting.len() as u32 - 1;
            }
            continue;
        }
        ends[node] = true;
        front.push(node);
        while let Some(reached) = front.pop() {
            let mut link = first_waiting[reached];
            while let Some(&(earlier, further)) = waiting.get(link as usize) {
                if !std::mem::replace(&mut ends[earlier as usize], true) {
                    front.push(earlier as usize);
                }
                link = further;
            }
        }
    }
    ends
}
