//! Strategy iteration on one subgame: a sweep improves both players' strategies, and a Newton step
//! evaluates them, until a sweep verifies the values.
//!
//! The constants here are tuning choices. They trade time against the width of a bound. Soundness
//! rests on none of them, since values count only once a sweep has moved none the wrong way.

use super::newton::{Newton, Perturbation, Step};
use super::operator::{BellmanOperator, Side};
use super::qualitative::QualitativeFloors;
use super::sweep::{BoundRequest, LARGE, PLAIN_SWEEPS, Sweep, Sweeper};
use crate::solve::bellman::Extent;
use crate::solve::graph::Game;
use crate::solve::options::SolveError;

/// The watcher is asked after about this many nodes whether to go on. Fewer would stop a solve
/// sooner, and cost more calls.
pub(crate) const NODES_PER_REPORT: usize = 4096;

// When to stop. A value that lies to the safe side of its backup is sound, and only looser.

/// The first sweeps accept only values within half a margin of their backups, which is tightest.
const STRICT_SWEEPS: usize = 6;
/// Later ones accept this many margins to the safe side, so that ties and rounding cannot keep them going.
const SAFE_MARGINS: f64 = 64.0;
/// A coarse solve accepts this many from the start. With the usual margin, that is about `Precision::close`.
const COARSE_MARGINS: f64 = 1e4;

// The Newton step.

/// A sweep that cuts the residual to this share converges fast enough to skip the linear solve.
const FAST_CONTRACTION: f64 = 0.05;
/// A coarse or a far step aims this many margins to the safe side, so that an inexact linear solve
/// still lands there. More would loosen the bound.
const OVERSHOOT: f64 = 8.0;
/// A step is far if the residual is this many margins: the values, and so the margins, may yet change much.
const FAR_MARGINS: f64 = 1e6;
/// A step allows for the gaps of the inner searches once the residual is within this many of the
/// widest. Before, they belong to values that are about to change.
const NEAR_GAPS: f64 = 1e3;
/// A recurrent class of the chain is moved by this many residuals, and by that factor more while it
/// persists. Less would take more steps. A far move at once would change the margins, and lead back into it.
const PUSH_FACTOR: f64 = 1e4;

// The trust region, where nature has a choice: how many transitions a Newton step looks ahead.

/// The least. Short steps act like a few sweeps, which cannot go far astray.
const FIRST_HORIZON: f64 = 16.0;
/// The growth after a step that did not raise the residual. More reaches long runs sooner, and overshoots more often.
const HORIZON_GROWTH: f64 = 8.0;

// Values that spread from the exits, a few nodes in each sweep.

/// They are spreading while nodes leave their known bound and a value changes by this share of the
/// largest. Less would take the tail of convergence for a front.
const FRONT_SHARE: f64 = 1e-2;
/// After this many sweeps of that, the attractor strategy is evaluated. It costs a graph search, which
/// a subgame that a few sweeps cross does not need.
const FIRST_LEAP: usize = 6;
/// The trust region for that step. It is long, so that the step can cross the whole subgame.
const LEAP_HORIZON: f64 = 1e7;

// Safeguards against stalling. More patience keeps the fast way or the tight margins, and wastes more sweeps.

/// After this many sweeps without progress, the players improve in turn, as in Hoffman and Karp's method.
const CYCLING_PATIENCE: usize = 6;
/// The most steps of nature's best response to one policy. It need not be exact, as the policy changes next.
const MOST_RESPONSE_STEPS: usize = 24;
/// The most of those with a recurrent class. By then a push that kept growing is at its limit.
const MOST_PUSHES: usize = 6;
/// A response also ends once a margin is this share of the greatest payment: the values are running away.
const RUNAWAY_SHARE: f64 = 1e-3;
/// A residual within this many margins is put down to rounding.
const NOISE_MARGINS: f64 = 1e3;
/// The sweeps without progress before the margins are widened on noise. Waiting does not remove rounding.
const NOISE_PATIENCE: usize = 12;
/// The same on a larger residual. The strategies may still be improving, and that widening costs far more.
const PATIENCE: usize = 80;
/// The factor of a widening. It is large, so that a hopeless subgame gets few rounds of that patience.
const WIDENING: f64 = 1e3;
/// Past this margin a long run would lose most of its value to charges, so plain value iteration takes over.
const WIDEST_MARGIN: f64 = 1e-5;

/// The buffers and the statistics that all subgames of a solve share.
pub(super) struct StrategyIteration<'a> {
    pub operator: BellmanOperator,
    newton: Newton,
    /// Called after each sweep of a large component. It may stop the solve.
    pub report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    /// The most sweeps that any took.
    pub longest: usize,
    /// Whether any had to settle for a loose bound.
    pub is_loose: bool,
}

/// The iteration for one bound of one subgame.
struct Run<'a, 'b> {
    sweeper: Sweeper<'a, 'b>,
    newton: &'a mut Newton,
    report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    /// The greatest size of a reward or an exit, once it is needed.
    greatest_payment: Option<f64>,
    /// The trust region, and the residual before the last Newton step.
    horizon: f64,
    last_change: f64,
    /// The push for a recurrent class, in residuals.
    reach: f64,
    has_widened: bool,
}

impl<'a> StrategyIteration<'a> {
    pub fn new(report: &'a mut dyn FnMut() -> Result<(), SolveError>) -> Self {
        Self {
            operator: BellmanOperator::default(),
            newton: Newton::default(),
            report,
            longest: 1,
            is_loose: false,
        }
    }

    /// Turns a guess at the nodes' values into a bound. Those that are infinite stay as they are.
    ///
    /// A node whose floor is the known one keeps a move, but the floor does not rest on that move.
    /// Returns false if a trial failed.
    pub fn solve(
        &mut self,
        game: &mut Game<'_>,
        request: BoundRequest<'_>,
        values: &mut [f64],
        choices: &mut [u32],
    ) -> Result<bool, SolveError> {
        let nodes = game.nodes();
        self.newton.linear.reset_for(nodes);
        let is_settled: Vec<bool> = values[..nodes].iter().map(|it| it.is_infinite()).collect();
        let mut run = Run {
            sweeper: Sweeper::new(&mut self.operator, game, request, values, choices),
            newton: &mut self.newton,
            report: self.report,
            greatest_payment: None,
            horizon: FIRST_HORIZON,
            last_change: f64::INFINITY,
            reach: PUSH_FACTOR,
            has_widened: false,
        };
        let is_proved = run.converge()?;
        let falls_back =
            !(is_proved || request.is_trial || request.perturbation == Perturbation::Discount);
        if falls_back {
            run.sweeper.fall_back(&is_settled);
        }
        self.is_loose |= falls_back || run.has_widened;
        self.longest = self.longest.max(run.sweeper.sweeps);
        Ok(is_proved || !request.is_trial)
    }
}

impl Run<'_, '_> {
    /// Returns whether the values were proved.
    fn converge(&mut self) -> Result<bool, SolveError> {
        let game = &self.sweeper.game;
        let is_game = game.is_adversarial() && game.has_choices() && !self.sweeper.is_exact;
        let mut takes_turns = false;
        let mut least = f64::INFINITY;
        let mut fewest_clamped = usize::MAX;
        let mut next_leap = FIRST_LEAP;
        let mut before = f64::INFINITY;
        // The sweeps before the last progress.
        let mut progress = 0;
        self.sweeper.clamp_to_known();
        while self.sweeper.sweeps < self.sweeper.request.most_sweeps {
            let sweep = self.sweep(false)?;
            if self.is_verified(&sweep) {
                return Ok(true);
            }
            if self.sweeper.sweeps > PLAIN_SWEEPS && self.margin_exceeds(1.0) {
                break;
            }

            // Values that are still growing, or spreading over nodes that had none, are progress too.
            let is_spreading =
                sweep.clamped < fewest_clamped && sweep.change > FRONT_SHARE * self.sweeper.scale;
            if is_spreading && sweep.clamped >= LARGE && self.sweeper.sweeps >= next_leap {
                next_leap = 4 * self.sweeper.sweeps;
                self.evaluate_attractor_strategy();
                fewest_clamped = sweep.clamped;
                continue;
            }
            if sweep.change < 0.5 * least * sweep.scale || is_spreading {
                least = least.min(sweep.change / sweep.scale);
                fewest_clamped = fewest_clamped.min(sweep.clamped);
                progress = self.sweeper.sweeps;
            }
            let stalled = self.sweeper.sweeps - progress;
            let is_noise =
                sweep.change <= NOISE_MARGINS * self.sweeper.request.margin * self.sweeper.scale;
            if stalled >= if is_noise { NOISE_PATIENCE } else { PATIENCE } {
                if !self.widen_margins(is_noise) {
                    break;
                }
                (least, progress) = (f64::INFINITY, self.sweeper.sweeps);
            }

            // Improving both strategies at once can cycle. Improving the policy against nature's best response cannot.
            takes_turns |= is_game && stalled >= CYCLING_PATIENCE;
            if takes_turns {
                self.best_response(sweep.change)?;
            } else if sweep.change > FAST_CONTRACTION * before {
                let is_recurrent = self.step(sweep.change);
                if is_recurrent && self.sweeper.request.is_trial {
                    break;
                }
            }
            before = sweep.change;
        }
        Ok(false)
    }

    /// Sweeps carry the value of a goal only so far before it underflows. So the nodes that are still
    /// at a floor of 0 take the moves of its attractor, and one Newton step evaluates those.
    fn evaluate_attractor_strategy(&mut self) {
        if self.sweeper.request.perturbation != Perturbation::Charge
            || self.sweeper.request.known.iter().any(|&it| it != 0.0)
        {
            return;
        }
        let known = QualitativeFloors::everywhere(self.sweeper.game.nodes(), 0.0);
        known.choose_progress(self.sweeper.game, self.sweeper.values, self.sweeper.choices);
        self.sweeper.followed.copy_from_slice(self.sweeper.choices);
        self.horizon = LEAP_HORIZON;
        self.step(f64::INFINITY);
    }

    fn sweep(&mut self, is_held: bool) -> Result<Sweep, SolveError> {
        if self.sweeper.game.nodes() >= NODES_PER_REPORT {
            (self.report)()?;
        }
        Ok(self.sweeper.sweep(is_held))
    }

    /// Whether the sweep moved no value the wrong way, and none far the safe way.
    fn is_verified(&self, sweep: &Sweep) -> bool {
        let is_spoiled = match self.sweeper.side() {
            Side::Floor => sweep.has_fallen,
            Side::Ceiling => sweep.has_risen,
        };
        let allowed = match self.sweeper.sweeps {
            _ if self.sweeper.request.is_coarse => COARSE_MARGINS,
            ..STRICT_SWEEPS => 0.0,
            _ => SAFE_MARGINS,
        };
        !is_spoiled && sweep.margins <= allowed
    }

    /// Wider margins give a looser bound, but one that is easier to reach. Returns false at the widest.
    fn widen_margins(&mut self, is_noise: bool) -> bool {
        if is_noise && self.sweeper.least_share < 1.0 {
            self.sweeper.least_share = (self.sweeper.least_share * WIDENING).min(1.0);
        } else if is_noise {
            self.sweeper.request.margin *= 4.0;
        } else {
            self.sweeper.request.margin *= WIDENING;
            self.has_widened = true;
        }
        self.sweeper.request.margin <= WIDEST_MARGIN
    }

    /// Nature's policy iteration against the policy that is held, until no value falls. Values that are
    /// still too high would make staying in an end component look best.
    fn best_response(&mut self, mut change: f64) -> Result<(), SolveError> {
        let mut recurrent_steps = 0;
        for _ in 0..MOST_RESPONSE_STEPS {
            recurrent_steps += usize::from(self.step(change));
            let sweep = self.sweep(true)?;
            // A policy that nature can keep in an end component has no finite value to wait for.
            let is_over = !sweep.has_fallen || recurrent_steps >= MOST_PUSHES;
            if is_over || self.margin_exceeds(RUNAWAY_SHARE) {
                break;
            }
            change = sweep.change;
        }
        Ok(())
    }

    /// Takes a Newton step after a sweep with this change, and says whether its chain had a recurrent class.
    fn step(&mut self, change: f64) -> bool {
        // A trust region: nature's fixed strategy may hold a run far longer than its next one would, so
        // the step looks further ahead only while the residual does not grow.
        let has_improved = change <= std::mem::replace(&mut self.last_change, change);
        self.horizon *= if has_improved { HORIZON_GROWTH } else { 0.5 };
        self.horizon = self.horizon.clamp(FIRST_HORIZON, 1e16);

        // The margins go by the values, which are about to change. Too small ones would tie a cycle with its exit.
        let widest = self.sweeper.request.margin * self.sweeper.scale;
        let is_far = change > FAR_MARGINS * widest;
        let far_shift = OVERSHOOT * self.sweeper.settings(false).bonus * widest;
        let is_coarse = self.sweeper.request.is_coarse;
        let is_exact = self.sweeper.is_exact;
        let trusted = self.horizon;
        let step = Step {
            game: self.sweeper.game,
            moves: &self.sweeper.followed,
            offsets: &self.sweeper.offsets,
            discount: self.sweeper.discount(),
            is_near: change <= NEAR_GAPS * self.sweeper.widest_gap,
            overshoot: if is_coarse { OVERSHOOT } else { 1.0 },
            shift: if is_far { far_shift } else { 0.0 },
            horizon: if is_exact { f64::INFINITY } else { trusted },
            reach: self.reach,
            farthest: 2.0 * self.sweeper.scale,
            finest: widest / 64.0,
            perturbation: self.sweeper.request.perturbation,
        };
        let is_recurrent = self.newton.solve(&step, self.sweeper.values);
        let further = (self.reach * PUSH_FACTOR).min(1e100);
        self.reach = if is_recurrent { further } else { PUSH_FACTOR };
        self.sweeper.clamp_to_known();
        is_recurrent
    }

    /// Whether a step's margin is above this share of the greatest payment. Above 1, the margins raise
    /// the size of the values, which raises the margins, and the iteration diverges.
    fn margin_exceeds(&mut self, share: f64) -> bool {
        let greatest = *self.greatest_payment.get_or_insert_with(|| {
            let rewards = self.sweeper.game.edges.iter().map(|edge| edge.reward);
            let exits = &self.sweeper.values[self.sweeper.game.nodes()..];
            Extent::of_finite(rewards.chain(exits.iter().copied())).magnitude()
        });
        self.sweeper.request.margin * self.sweeper.scale > share * greatest
    }
}
