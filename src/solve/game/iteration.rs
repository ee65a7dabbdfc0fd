//! Steers a component's values towards a sweep that proves them: by Newton steps, and with remedies
//! for when those go astray.

use super::newton::{Newton, Perturbation, Step};
use super::operator::{BellmanOperator, Side};
use super::qualitative::QualitativeFloors;
use super::sweep::{BoundRequest, LARGE, PLAIN_SWEEPS, Sweep, Sweeper};
use crate::solve::bellman::Extent;
use crate::solve::graph::Game;
use crate::solve::options::SolveError;

/// The watcher is asked after about this many nodes whether to go on.
pub(crate) const NODES_PER_REPORT: usize = 4096;
/// A sweep that cuts the residual to this share needs no Newton step after it.
const QUICK: f64 = 0.05;
/// In haste, a Newton step aims this many margins to the safe side, and values may stay that many off.
const OVERSHOOT: f64 = 8.0;
const HASTY_MARGINS: f64 = 1e4;
/// From this sweep on, values may fall short of their backups by this many margins on the safe side.
const FUSSY_SWEEPS: usize = 6;
const SAFE_MARGINS: f64 = 64.0;
/// The end is near once a sweep changes no value by more than this many times what a backup leaves open.
const NEAR: f64 = 1e3;
/// A loop of the frozen chain is pushed by this many residuals, and by that factor more while it stays.
/// A far push at once would change the margins, and lead back into the loop.
const REACH: f64 = 1e4;
/// After this many sweeps without progress, the two players may be going in circles.
const OPPOSED_PATIENCE: usize = 6;
/// The most sweeps in which nature answers a policy that is held, and the most with an endless loop.
const MOST_ANSWERS: usize = 24;
const MOST_PUSHES: usize = 6;
/// Changes of this many of the widest margins are taken for noise, and of this many for far from the end.
const NOISE: f64 = 1e3;
const FAR: f64 = 1e6;
/// After this many sweeps without progress the margins are widened: on noise, and otherwise.
const NOISE_PATIENCE: usize = 12;
const PATIENCE: usize = 80;
/// A policy whose margins take this share of a payment is not worth evaluating further.
const SUSPECT: f64 = 1e-3;
const WIDENING: f64 = 1e3;
const WIDEST_MARGIN: f64 = 1e-5;
/// Where nature has a choice, the first Newton step looks this many steps ahead, and a later one this much further.
const FIRST_HORIZON: f64 = 16.0;
const HORIZON_GROWTH: f64 = 8.0;
/// Values spread as a front while a sweep changes one by this share of them all.
const FRONT: f64 = 1e-2;
/// If they still do after this many sweeps, one step that looks this far ahead leaps past the front.
const FIRST_LEAP: usize = 6;
const LEAP_HORIZON: f64 = 1e7;

/// What all the iterations of a solve share.
pub(super) struct StrategyIteration<'a> {
    pub operator: BellmanOperator,
    newton: Newton,
    /// Called after each sweep of a large component. It may stop the solve.
    report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    /// The most sweeps that any took.
    pub longest: usize,
    /// Whether any had to settle for a loose bound.
    pub is_loose: bool,
}

/// One bound's way to its proof.
struct Run<'a, 'b> {
    sweeper: Sweeper<'a, 'b>,
    newton: &'a mut Newton,
    report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    /// The greatest size of a reward or an exit, once it is needed.
    greatest_payment: Option<f64>,
    /// How far the next Newton step may look ahead, and the change before the last one.
    horizon: f64,
    last_change: f64,
    /// The push for an endless loop, in residuals.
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

    pub fn report(&mut self) -> Result<(), SolveError> {
        (self.report)()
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
        self.newton.reset(nodes);
        let is_settled: Vec<bool> = values[..nodes].iter().map(|it| it.is_infinite()).collect();
        let mut run = Run {
            sweeper: Sweeper::new(&mut self.operator, game, request, values, choices),
            newton: &mut self.newton,
            report: self.report,
            greatest_payment: None,
            horizon: FIRST_HORIZON,
            last_change: f64::INFINITY,
            reach: REACH,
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
        let is_game = self.sweeper.game.is_adversarial()
            && self.sweeper.game.has_choices()
            && !self.sweeper.is_exact;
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
            if self.is_proof(&sweep) {
                return Ok(true);
            }
            if self.sweeper.sweeps > PLAIN_SWEEPS && self.is_beyond(1.0) {
                break;
            }

            // Values that are still growing, or spreading over nodes that had none, are progress too.
            let is_spreading =
                sweep.clamped < fewest_clamped && sweep.change > FRONT * self.sweeper.scale;
            if is_spreading && sweep.clamped >= LARGE && self.sweeper.sweeps >= next_leap {
                next_leap = 4 * self.sweeper.sweeps;
                self.head_for_exits();
                fewest_clamped = sweep.clamped;
                continue;
            }
            if sweep.change < 0.5 * least * sweep.scale || is_spreading {
                least = least.min(sweep.change / sweep.scale);
                fewest_clamped = fewest_clamped.min(sweep.clamped);
                progress = self.sweeper.sweeps;
            }
            let idle = self.sweeper.sweeps - progress;
            let is_noise = sweep.change <= NOISE * self.sweeper.request.margin * self.sweeper.scale;
            if idle >= if is_noise { NOISE_PATIENCE } else { PATIENCE } {
                if !self.widen_margins(is_noise) {
                    break;
                }
                (least, progress) = (f64::INFINITY, self.sweeper.sweeps);
            }

            // Freezing both players at once can cycle. Letting nature answer each policy in full cannot.
            takes_turns |= is_game && idle >= OPPOSED_PATIENCE;
            if takes_turns {
                self.let_nature_answer(sweep.change)?;
            } else if sweep.change > QUICK * before {
                let is_endless = self.step(sweep.change);
                if is_endless && self.sweeper.request.is_trial {
                    break;
                }
            }
            before = sweep.change;
        }
        Ok(false)
    }

    /// Sweeps carry news of a goal only so far before it rounds to nothing. So the nodes that are still
    /// at a floor of 0 take moves that head for it, and one Newton step values those.
    fn head_for_exits(&mut self) {
        if self.sweeper.request.perturbation != Perturbation::Charge
            || self.sweeper.request.known.iter().any(|&it| it != 0.0)
        {
            return;
        }
        QualitativeFloors::everywhere(self.sweeper.game.nodes(), 0.0).choose_progress(
            self.sweeper.game,
            self.sweeper.values,
            self.sweeper.choices,
        );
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

    fn is_proof(&self, sweep: &Sweep) -> bool {
        let is_spoiled = match self.sweeper.side() {
            Side::Floor => sweep.has_fallen,
            Side::Ceiling => sweep.has_risen,
        };
        let allowed = match self.sweeper.sweeps {
            _ if self.sweeper.request.is_coarse => HASTY_MARGINS,
            ..FUSSY_SWEEPS => 0.0,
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

    /// Goes on until no value falls. Values that are still too high would make a mere loop look best.
    fn let_nature_answer(&mut self, mut change: f64) -> Result<(), SolveError> {
        let mut endless_steps = 0;
        for _ in 0..MOST_ANSWERS {
            endless_steps += usize::from(self.step(change));
            let sweep = self.sweep(true)?;
            // A policy that nature can keep in a loop has no finite value to wait for.
            if !sweep.has_fallen || endless_steps >= MOST_PUSHES || self.is_beyond(SUSPECT) {
                break;
            }
            change = sweep.change;
        }
        Ok(())
    }

    /// Takes a Newton step after a sweep with this change, and says whether its chain had an endless loop.
    fn step(&mut self, change: f64) -> bool {
        // Nature's frozen choice can hold a run for ages where its next would not. So trust is earned.
        let has_gained = change <= std::mem::replace(&mut self.last_change, change);
        self.horizon *= if has_gained { HORIZON_GROWTH } else { 0.5 };
        self.horizon = self.horizon.clamp(FIRST_HORIZON, 1e16);

        // The margins go by the values, which are about to change. Too small ones would tie a loop with its exit.
        let widest = self.sweeper.request.margin * self.sweeper.scale;
        let is_far = change > FAR * widest;
        let step = Step {
            game: self.sweeper.game,
            moves: &self.sweeper.followed,
            offsets: &self.sweeper.offsets,
            discount: self.sweeper.discount(),
            is_near: change <= NEAR * self.sweeper.widest_gap,
            overshoot: if self.sweeper.request.is_coarse {
                OVERSHOOT
            } else {
                1.0
            },
            caution: if is_far {
                OVERSHOOT * self.sweeper.settings(false).bonus * widest
            } else {
                0.0
            },
            horizon: if self.sweeper.is_exact {
                f64::INFINITY
            } else {
                self.horizon
            },
            reach: self.reach,
            farthest: 2.0 * self.sweeper.scale,
            finest: self.sweeper.request.margin * self.sweeper.scale / 64.0,
            perturbation: self.sweeper.request.perturbation,
        };
        let is_endless = self.newton.solve(&step, self.sweeper.values);
        self.reach = if is_endless {
            (self.reach * REACH).min(1e100)
        } else {
            REACH
        };
        self.sweeper.clamp_to_known();
        is_endless
    }

    /// Whether a step's margin is above this share of the greatest payment. Beyond 1, the margins feed on themselves.
    fn is_beyond(&mut self, share: f64) -> bool {
        let greatest = *self.greatest_payment.get_or_insert_with(|| {
            let rewards = self.sweeper.game.edges.iter().map(|edge| edge.reward);
            let exits = self.sweeper.values[self.sweeper.game.nodes()..]
                .iter()
                .copied();
            Extent::of_finite(rewards.chain(exits)).magnitude()
        });
        self.sweeper.request.margin * self.sweeper.scale > share * greatest
    }
}
