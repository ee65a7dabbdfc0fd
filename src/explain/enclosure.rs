//! The narrowest intervals that contain a pair's set, rounded outwards.
//!
//! The least chance of a successor is the worst case of a bet that pays 1 on it. So the solver's
//! own kernels give proved ends for every set, and no set needs a formula of its own here.

use crate::estimate::RowSet;
use crate::model::Source;
use crate::solve::bellman::{Extent, Lottery, Nature, Problem, Stance, row_rounding};

/// How far outside the set an end may lie.
const PRECISION: f64 = 1e-12;

/// The outcomes of a pair that lead to one successor.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch {
    pub next: u32,
    pub probability: [f64; 2],
}

pub(crate) struct Enclosure<'a> {
    pub problem: Problem<'a>,
    nature: Nature,
    outcomes: Vec<f64>,
    positions: Vec<usize>,
}

impl<'a> Enclosure<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self {
            problem,
            nature: Nature::default(),
            outcomes: Vec::new(),
            positions: Vec::new(),
        }
    }

    /// For a pair whose set is a ball: whether a successor with an estimate of 0 can get mass.
    fn reaches_unseen(&self, pair: usize) -> bool {
        let unseen = self.problem.row(pair).next.len();
        self.problem.support(pair).is_possible(unseen)
    }

    /// At least the number of its branches.
    pub fn most_branches(&self, pair: usize) -> usize {
        let model = self.problem.model;
        if model.pairs[pair].source == Source::Open && self.reaches_unseen(pair) {
            model.states().len()
        } else {
            self.problem.row(pair).next.len()
        }
    }

    /// The least and the greatest expected reward of a step.
    pub fn reward(&mut self, pair: usize) -> [f64; 2] {
        let [low, high] = [Stance::Worst, Stance::Best].map(|it| self.problem.reward(pair, it));
        let (row, set) = (self.problem.row(pair), self.problem.row_set(pair));
        let has_own =
            matches!(set, RowSet::Scenarios(list) if list.iter().any(|it| it.reward != 0.0));
        if row.rewards.is_empty() && !has_own {
            return [low, high];
        }
        let [least, greatest] = [1.0, -1.0].map(|sign| {
            self.outcomes.clear();
            let signed = row.rewards.iter().map(|reward| sign * reward);
            self.outcomes.extend(signed);
            self.outcomes.resize(row.next.len(), 0.0);
            let (value, rounding) = self.worst_case(pair, sign);
            // No expectation lies below its least outcome, so rounding need not change a sign.
            let least = Extent::of(self.outcomes.iter().copied()).least;
            let floor = if has_own { f64::MIN } else { least };
            let rounded = (value - rounding).max(floor);
            let is_exact = self.problem.is_exact(pair);
            sign * if is_exact { value } else { rounded }
        });
        if has_own {
            [(low + least).next_down(), (high + greatest).next_up()]
        } else {
            [low + least, high + greatest]
        }
    }

    /// Finds the branches that can be taken, in the order of their successors.
    pub fn branches(&mut self, pair: usize, branches: &mut Vec<Branch>) {
        let row = self.problem.row(pair);
        let listed = row.next.len();
        let has_unseen = self.most_branches(pair) > listed;
        // One outcome stands for all the unseen states, which can each get as much as any other.
        self.outcomes.clear();
        self.outcomes.resize(listed + usize::from(has_unseen), 0.0);
        branches.clear();
        if has_unseen {
            let probability = self.chance(pair, &[listed]);
            let states = 0..self.problem.model.states().len() as u32;
            branches.extend(states.map(|next| Branch { next, probability }));
        }

        let mut positions = std::mem::take(&mut self.positions);
        positions.clear();
        positions.extend(0..listed);
        positions.sort_by_key(|&position| row.next[position]);
        for same in positions.chunk_by(|&one, &other| row.next[one] == row.next[other]) {
            let next = row.next[same[0]];
            let probability = self.chance(pair, same);
            let branch = Branch { next, probability };
            if has_unseen {
                branches[next as usize] = branch;
            } else {
                branches.push(branch);
            }
        }
        self.positions = positions;
        branches.retain(|branch| branch.probability[1] > 0.0);
        if let [only] = &mut branches[..] {
            only.probability = [1.0; 2];
        }
    }

    /// The least and the greatest chance that the outcome is at one of these positions.
    fn chance(&mut self, pair: usize, positions: &[usize]) -> [f64; 2] {
        let (row, set) = (self.problem.row(pair), self.problem.row_set(pair));
        let sum =
            |weights: &[f64]| -> f64 { positions.iter().filter_map(|&at| weights.get(at)).sum() };
        let [low, high] = match set {
            RowSet::Intervals(intervals) => {
                let rounding = (positions.len() - 1) as f64 * f64::EPSILON;
                let total =
                    |end: usize| positions.iter().map(|&at| intervals[at][end]).sum::<f64>();
                [total(0) * (1.0 - rounding), total(1) * (1.0 + rounding)]
            }
            RowSet::Scenarios(scenarios) => {
                let chances = Extent::of(scenarios.iter().map(|it| sum(&it.probabilities)));
                [chances.least, chances.greatest]
            }
            RowSet::Ball { .. } if row.total == 0.0 => [0.0, 1.0],
            RowSet::Ball { radius: 0.0 } => [sum(row.weights) / row.total; 2],
            RowSet::Ball { .. } if sum(row.weights) == 0.0 && !self.reaches_unseen(pair) => {
                [0.0; 2]
            }
            RowSet::Ball { .. } | RowSet::Band(_) => [
                self.worst_bet(pair, positions, 1.0),
                -self.worst_bet(pair, positions, -1.0),
            ],
        };
        [low.clamp(0.0, 1.0) + 0.0, high.min(1.0)]
    }

    /// At most the worst case of a bet that pays `stake` at these positions.
    fn worst_bet(&mut self, pair: usize, positions: &[usize], stake: f64) -> f64 {
        self.outcomes.fill(0.0);
        positions.iter().for_each(|&at| self.outcomes[at] = stake);
        let (value, rounding) = self.worst_case(pair, 0.0);
        value - rounding
    }

    /// At most the least expectation of the outcomes in hand, but for rounding, and a bound on
    /// that.
    fn worst_case(&mut self, pair: usize, reward_weight: f64) -> (f64, f64) {
        let (row, set) = (self.problem.row(pair), self.problem.row_set(pair));
        let size = Extent::of(self.outcomes.iter().copied()).magnitude();
        let kernel = self.problem.kernel(PRECISION * size);
        let lottery = Lottery {
            row: &row,
            set,
            outcomes: &self.outcomes,
            reward_weight,
        };
        let value = self.nature.worst_case(&kernel, &lottery).least;
        (value, row_rounding(self.outcomes.len(), 0.0, size))
    }
}
