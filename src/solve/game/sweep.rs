//! The Gauss-Seidel sweep that verifies a subgame's values. No bound rests on anything else.
//!
//! Each node's backup gets a charge or a bonus, the *margin*, and a value within half a margin of that
//! is left alone. So a sweep that moves no value the wrong way shows `L <= TL` or `U >= TU`, by a margin.

use super::newton::Perturbation;
use super::operator::{BackupSettings, BellmanOperator, QValue, Side};
use crate::solve::bellman::Extent;
use crate::solve::graph::{Attractor, Game, NONE, Players};

/// From this many nodes on, a component is worth the short cuts that cost some digits.
pub(super) const LARGE: usize = 256;
/// The discount under which the policy is picked where nature has a say in end components that pay nothing.
const PICKING_DISCOUNT: f64 = 1.0 - 1e-10;
/// A node's margin goes by its outcomes, but by no less than this share of the component's values.
const LEAST_SHARE: f64 = 1e-6;
/// After this many sweeps, every other one runs backwards from the exits.
pub(super) const PLAIN_SWEEPS: usize = 8;
/// How many plain sweeps improve the known bound if the iteration fails.
const FALLBACK_SWEEPS: usize = 32;
/// The most sweeps of a trial. Those of one that fails are mostly wasted.
const TRIAL_SWEEPS: usize = 24;

/// Which bound is wanted, and how closely.
#[derive(Debug, Clone, Copy)]
pub(super) struct BoundRequest<'a> {
    pub perturbation: Perturbation,
    /// As a share of the size of a node's outcomes.
    pub margin: f64,
    /// For each node, a bound that is known already, which may be infinite.
    pub known: &'a [f64],
    /// The least size that the values are taken to have, so that values of 0 get a margin too.
    pub unit: f64,
    pub most_sweeps: usize,
    /// Whether to give up, with nothing proved, at the first sign of a recurrent class.
    pub is_trial: bool,
    /// Whether to take the first values that are proved and about right, and not settle every tie.
    pub is_coarse: bool,
}

impl BoundRequest<'_> {
    /// The same as a trial, which is given few sweeps.
    pub fn into_trial(mut self) -> Self {
        self.most_sweeps = TRIAL_SWEEPS;
        self.is_trial = true;
        self
    }
}

/// What a sweep found.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sweep {
    /// The Bellman residual: the greatest change of a value.
    pub change: f64,
    /// The same in margins.
    pub margins: f64,
    pub has_fallen: bool,
    pub has_risen: bool,
    /// How many nodes are clamped to their known bound.
    pub clamped: usize,
    /// The size of the values.
    pub scale: f64,
}

/// The values of one component as far as the sweeps have come.
pub(super) struct Sweeper<'a, 'b> {
    pub operator: &'a mut BellmanOperator,
    pub game: &'a mut Game<'b>,
    pub is_exact: bool,
    pub request: BoundRequest<'a>,
    /// For each node and then each exit.
    pub values: &'a mut [f64],
    pub choices: &'a mut [u32],
    /// As `choices`, but none where a node is clamped to its known bound or is infinite.
    pub followed: Vec<u32>,
    /// For a Newton step: what each node's backup adds to the mean of its outcomes.
    pub offsets: Vec<[f64; 2]>,
    /// The greatest second offset of the last sweep.
    pub widest_gap: f64,
    /// The size of the values, and the share of it by which a margin goes at least.
    pub scale: f64,
    pub least_share: f64,
    pub sweeps: usize,
    /// The nodes, from the exits backwards. It is made when it is first needed.
    backwards: Vec<u32>,
}

impl<'a, 'b> Sweeper<'a, 'b> {
    pub fn new(
        operator: &'a mut BellmanOperator,
        game: &'a mut Game<'b>,
        request: BoundRequest<'a>,
        values: &'a mut [f64],
        choices: &'a mut [u32],
    ) -> Self {
        let nodes = game.nodes();
        let is_exact = game.is_exact();
        let size = Extent::of_finite(values[..nodes].iter().copied()).magnitude();
        // Nature can all but hold a run where the values are tiny, and their digits would cost most of the time.
        let skips_tiny_values = nodes >= LARGE && !is_exact;
        Self {
            operator,
            game,
            is_exact,
            request,
            values,
            choices,
            followed: vec![NONE; nodes],
            offsets: vec![[0.0; 2]; nodes],
            widest_gap: 0.0,
            scale: size.max(request.unit),
            least_share: if skips_tiny_values { 1.0 } else { LEAST_SHARE },
            sweeps: 0,
            backwards: Vec::new(),
        }
    }

    pub fn side(&self) -> Side {
        match self.request.perturbation {
            Perturbation::Bonus => Side::Ceiling,
            Perturbation::Charge | Perturbation::Discount => Side::Floor,
        }
    }

    pub fn discount(&self) -> f64 {
        match self.request.perturbation {
            Perturbation::Discount => PICKING_DISCOUNT,
            Perturbation::Charge | Perturbation::Bonus => 1.0,
        }
    }

    /// Backs up every node in place: by its best move, or by the one that it holds.
    pub fn sweep(&mut self, is_held: bool) -> Sweep {
        self.sweeps += 1;
        let runs_backwards = self.sweeps > PLAIN_SWEEPS && self.sweeps % 2 == 1;
        if runs_backwards && self.backwards.is_empty() {
            self.backwards = self.order_backwards();
        }
        let settings = self.settings(is_held);
        let mut sweep = Sweep::default();
        self.widest_gap = 0.0;
        for place in 0..self.game.nodes() {
            let node = if runs_backwards {
                self.backwards[place] as usize
            } else {
                place
            };
            if self.values[node].is_finite() {
                self.update(node, settings, &mut sweep);
            }
        }
        self.scale = sweep.scale.max(self.request.unit);
        sweep
    }

    pub fn settings(&self, is_held: bool) -> BackupSettings {
        BackupSettings {
            side: self.side(),
            margin: self.request.margin,
            least_size: self.least_share * self.scale,
            bonus: match self.request.perturbation {
                Perturbation::Charge => -1.0,
                Perturbation::Bonus => 1.0,
                Perturbation::Discount => 0.0,
            },
            is_held,
            is_exact: self.is_exact && !is_held,
        }
    }

    /// A node's backup with its charge or bonus, and how far from that its value may be.
    #[inline(always)]
    fn back_up(&mut self, node: usize, settings: BackupSettings) -> (f64, f64) {
        let operator = &mut *self.operator;
        let backup =
            operator.back_up_node(self.game, node, self.choices[node], self.values, settings);
        self.choices[node] = backup.chosen;
        self.followed[node] = backup.chosen;
        let QValue { bound, mean, .. } = backup.q_value;
        self.offsets[node] = [backup.value - bound, bound - mean];
        self.widest_gap = self.widest_gap.max((bound - mean).abs());
        (self.discount() * backup.value, backup.room)
    }

    #[inline(always)]
    fn update(&mut self, node: usize, settings: BackupSettings, sweep: &mut Sweep) {
        let (backup, room) = self.back_up(node, settings);
        let new = self.within_known(node, backup);
        let is_clamped = new == self.request.known[node] || new.is_infinite();
        if is_clamped {
            self.followed[node] = NONE;
            sweep.clamped += 1;
        }
        if new.is_finite() {
            sweep.scale = sweep.scale.max(new.abs());
        }

        // The known bound has no margin, so it must be met exactly.
        let change = new - self.values[node];
        if change.abs() > room || (is_clamped && change != 0.0) {
            self.values[node] = new;
            sweep.change = sweep.change.max(change.abs());
            sweep.margins = sweep.margins.max(0.5 * change.abs() / room);
            sweep.has_fallen |= change < 0.0;
            sweep.has_risen |= change > 0.0;
        }
    }

    #[inline(always)]
    fn within_known(&self, node: usize, value: f64) -> f64 {
        match self.side() {
            Side::Floor => value.max(self.request.known[node]),
            Side::Ceiling => value.min(self.request.known[node]),
        }
    }

    pub fn clamp_to_known(&mut self) {
        for node in 0..self.game.nodes() {
            if self.values[node].is_finite() {
                self.values[node] = self.within_known(node, self.values[node]);
            }
        }
    }

    /// The order in which the nodes join the attractor of the exits.
    fn order_backwards(&self) -> Vec<u32> {
        let game = &*self.game;
        let mut reached = Attractor::new(game, Players::BOTH, |_, _| true);
        // The exits that are likely come first.
        for is_expected in [true, false] {
            reached.hit_where(|_, position| {
                let edge = &game.edges[position];
                !game.is_inner(edge) && edge.is_expected == is_expected
            });
        }
        (0..game.nodes()).for_each(|node| reached.add(node, None));
        reached.joined.into_iter().map(|(node, _)| node).collect()
    }

    /// Plain value iteration from the known bound. The operator is monotone, so every iterate is a bound.
    pub fn fall_back(&mut self, is_settled: &[bool]) {
        let nodes = self.game.nodes();
        let open: Vec<usize> = (0..nodes).filter(|&node| !is_settled[node]).collect();
        for &node in &open {
            self.values[node] = self.request.known[node];
        }
        self.scale = self.request.unit;
        let settings = self.settings(false);
        for _ in 0..FALLBACK_SWEEPS {
            for &node in &open {
                let last = self.choices[node];
                let (backup, _) = self.back_up(node, settings);
                let is_closer = match settings.side {
                    Side::Floor => backup > self.values[node],
                    Side::Ceiling => backup < self.values[node],
                };
                if is_closer {
                    self.values[node] = backup;
                } else {
                    self.choices[node] = last;
                }
            }
        }
    }
}
