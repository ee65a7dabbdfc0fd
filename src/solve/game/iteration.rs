//! Sweeps in place, with Newton steps between them, until a sweep proves the values of one component.
//!
//! Each node's backup gets a charge or a bonus, the *margin*, and a value within half a margin of that
//! is left alone. So a sweep that moves no value the wrong way shows the inequality of the module's proof.

use super::attractor::{Arena, Attractor, Helpers, Incoming};
use super::frozen::{Endless, Frozen, Step};
use super::graph::{Game, NONE};
use super::rules::{Call, Referee, Side, Worth};
use crate::solve::bellman::Extent;
use crate::solve::options::SolveError;

/// The discount under which the policy is picked where nature has a say in loops that pay nothing.
const PICKING_DISCOUNT: f64 = 1.0 - 1e-10;
/// A node's margin goes by its outcomes, but by no less than this share of the component's values.
const LEAST_SHARE: f64 = 1e-6;
/// A sweep that cuts the residual to this share needs no Newton step after it.
const QUICK: f64 = 0.05;
/// From this sweep on, every other one runs backwards from the exits.
const PLAIN_SWEEPS: usize = 3;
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
const MOST_ANSWERS: usize = 40;
const MOST_PUSHES: usize = 6;
/// After this many sweeps without progress, residuals of at most so many margins are taken for noise.
const NOISE_PATIENCE: usize = 16;
const NOISE: f64 = 1e3;
const WIDEST_MARGIN: f64 = 1e-7;
/// After this many, no proof is to be had.
const PATIENCE: usize = 400;
/// Values beyond this many times the rewards leave no digit for a single step.
const MOST_STEPS: f64 = 1e15;
/// How many plain sweeps improve the known bound if the iteration fails.
const FALLBACK_SWEEPS: usize = 32;

/// What the values are to be.
#[derive(Debug, Clone, Copy)]
pub(super) struct Aim<'a> {
    pub endless: Endless,
    /// As a share of the size of a node's outcomes.
    pub margin: f64,
    /// For each node, a bound that is known already, which may be infinite.
    pub known: &'a [f64],
    /// The least size that the values are taken to have, so that values of 0 get a margin too.
    pub unit: f64,
    pub most_sweeps: usize,
}

/// What all the iterations of a solve share.
pub(super) struct Iterations<'a> {
    pub referee: Referee<'a>,
    frozen: Frozen,
    /// Called after each sweep of a large component. It may stop the solve.
    report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    /// The most sweeps that any took.
    pub longest: usize,
    /// Whether any ended with no proof of its own.
    pub has_failed: bool,
}

/// What a sweep found.
#[derive(Debug, Clone, Copy, Default)]
struct Sweep {
    /// The greatest change of a value.
    change: f64,
    /// The same in margins.
    margins: f64,
    has_fallen: bool,
    has_risen: bool,
    /// The size of the values.
    scale: f64,
}

struct Run<'a, 'b> {
    shared: &'a mut Iterations<'b>,
    game: &'a mut Game,
    aim: Aim<'a>,
    values: &'a mut [f64],
    choices: &'a mut [u32],
    /// As `choices`, but none where a node keeps to its known bound or is infinite.
    followed: Vec<u32>,
    offsets: Vec<[f64; 2]>,
    /// The greatest second offset of the last sweep.
    widest_gap: f64,
    scale: f64,
    /// The push for an endless loop, in residuals.
    reach: f64,
    /// The nodes, from the exits backwards. It is made when it is first needed.
    backwards: Vec<u32>,
}

impl<'a> Iterations<'a> {
    pub fn new(
        referee: Referee<'a>,
        report: &'a mut dyn FnMut() -> Result<(), SolveError>,
    ) -> Self {
        Self {
            referee,
            frozen: Frozen::default(),
            report,
            longest: 1,
            has_failed: false,
        }
    }

    pub fn report(&mut self) -> Result<(), SolveError> {
        (self.report)()
    }

    /// Turns a guess at the nodes' values into a bound. Those that are infinite stay as they are.
    ///
    /// A node whose floor is the known one keeps a move, but the floor does not rest on that move.
    pub fn solve(
        &mut self,
        game: &mut Game,
        aim: Aim<'_>,
        values: &mut [f64],
        choices: &mut [u32],
    ) -> Result<(), SolveError> {
        let nodes = game.nodes();
        self.frozen.reset(nodes);
        let is_settled: Vec<bool> = values[..nodes].iter().map(|it| it.is_infinite()).collect();
        let mut run = Run {
            scale: finite_size(&values[..nodes]).max(aim.unit),
            shared: self,
            game,
            aim,
            values,
            choices,
            followed: vec![NONE; nodes],
            offsets: vec![[0.0; 2]; nodes],
            widest_gap: 0.0,
            reach: REACH,
            backwards: Vec::new(),
        };
        if !run.converge()? && aim.endless != Endless::Discounted {
            run.fall_back(&is_settled);
        }
        Ok(())
    }
}

impl Run<'_, '_> {
    fn side(&self) -> Side {
        match self.aim.endless {
            Endless::Paid => Side::Ceiling,
            Endless::Charged | Endless::Discounted => Side::Floor,
        }
    }

    fn discount(&self) -> f64 {
        match self.aim.endless {
            Endless::Discounted => PICKING_DISCOUNT,
            Endless::Charged | Endless::Paid => 1.0,
        }
    }

    /// Returns whether the values were proved.
    fn converge(&mut self) -> Result<bool, SolveError> {
        let is_game = self.shared.referee.rules.is_opposed()
            && self.game.has_choices()
            && !self.game.is_exact();
        let mut payments = None;
        let mut takes_turns = false;
        let mut least = f64::INFINITY;
        let mut before = f64::INFINITY;
        let mut idle = 0;
        self.keep_to_known();
        for count in 1..=self.aim.most_sweeps {
            let runs_backwards = count >= PLAIN_SWEEPS && count % 2 == 1;
            let sweep = self.sweep(runs_backwards, false)?;
            self.shared.longest = self.shared.longest.max(count);
            let allowed = if count < FUSSY_SWEEPS {
                0.0
            } else {
                SAFE_MARGINS
            };
            let is_spoiled = match self.side() {
                Side::Floor => sweep.has_fallen,
                Side::Ceiling => sweep.has_risen,
            };
            if !is_spoiled && sweep.margins <= allowed {
                return Ok(true);
            }

            idle += 1;
            if sweep.change < 0.5 * least {
                least = sweep.change;
                idle = 0;
            }
            if idle >= NOISE_PATIENCE && sweep.margins <= NOISE && self.aim.margin < WIDEST_MARGIN {
                self.aim.margin *= 4.0;
                least = f64::INFINITY;
            }
            let is_out_of_reach = count > PLAIN_SWEEPS
                && sweep.scale > MOST_STEPS * *payments.get_or_insert_with(|| self.payments());
            if idle >= PATIENCE || is_out_of_reach {
                break;
            }

            // Freezing both players at once can cycle. Letting nature answer each policy in full cannot.
            takes_turns |= is_game && idle >= OPPOSED_PATIENCE;
            if takes_turns {
                self.let_nature_answer(sweep.change)?;
            } else if sweep.change > QUICK * before {
                self.step(sweep.change);
            }
            before = sweep.change;
        }
        Ok(false)
    }

    /// Goes on until no value falls. Values that are still too high would make a mere loop look best.
    fn let_nature_answer(&mut self, mut change: f64) -> Result<(), SolveError> {
        let mut endless_steps = 0;
        for count in 0..MOST_ANSWERS {
            endless_steps += usize::from(self.step(change));
            let sweep = self.sweep(count % 2 == 0, true)?;
            // A policy that nature can keep in a loop has no finite value to wait for.
            if !sweep.has_fallen || endless_steps >= MOST_PUSHES {
                break;
            }
            change = sweep.change;
        }
        Ok(())
    }

    fn sweep(&mut self, runs_backwards: bool, is_held: bool) -> Result<Sweep, SolveError> {
        if runs_backwards && self.backwards.is_empty() {
            self.backwards = self.order_backwards();
        }
        let call = self.call(is_held);
        let mut sweep = Sweep::default();
        self.widest_gap = 0.0;
        for place in 0..self.game.nodes() {
            let node = if runs_backwards {
                self.backwards[place] as usize
            } else {
                place
            };
            if self.values[node].is_finite() {
                self.update(node, call, &mut sweep);
            }
        }
        self.scale = sweep.scale.max(self.aim.unit);
        if self.game.nodes() >= super::bracket::NODES_PER_REPORT {
            self.shared.report()?;
        }
        Ok(sweep)
    }

    fn call(&self, is_held: bool) -> Call {
        Call {
            side: self.side(),
            margin: self.aim.margin,
            least_size: LEAST_SHARE * self.scale,
            bonus: match self.aim.endless {
                Endless::Charged => -1.0,
                Endless::Paid => 1.0,
                Endless::Discounted => 0.0,
            },
            is_held,
        }
    }

    /// A node's backup with its charge or bonus, and how far from that its value may be.
    #[inline(always)]
    fn back_up(&mut self, node: usize, call: Call) -> (f64, f64) {
        let referee = &mut self.shared.referee;
        let verdict = referee.back_up_node(self.game, node, self.choices[node], self.values, call);
        self.choices[node] = verdict.chosen;
        self.followed[node] = verdict.chosen;
        let Worth { bound, mean, .. } = verdict.worth;
        self.offsets[node] = [verdict.value - bound, bound - mean];
        self.widest_gap = self.widest_gap.max((bound - mean).abs());
        (self.discount() * verdict.value, verdict.room)
    }

    #[inline(always)]
    fn update(&mut self, node: usize, call: Call, sweep: &mut Sweep) {
        let (backup, room) = self.back_up(node, call);
        let new = self.within_known(node, backup);
        let is_pinned = new == self.aim.known[node] || new.is_infinite();
        if is_pinned {
            self.followed[node] = NONE;
        }
        if new.is_finite() {
            sweep.scale = sweep.scale.max(new.abs());
        }

        // The known bound has no margin, so it must be met exactly.
        let change = new - self.values[node];
        if change.abs() > room || (is_pinned && change != 0.0) {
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
            Side::Floor => value.max(self.aim.known[node]),
            Side::Ceiling => value.min(self.aim.known[node]),
        }
    }

    fn keep_to_known(&mut self) {
        for node in 0..self.game.nodes() {
            if self.values[node].is_finite() {
                self.values[node] = self.within_known(node, self.values[node]);
            }
        }
    }

    /// Takes a Newton step after a sweep with this change, and says whether its chain had an endless loop.
    fn step(&mut self, change: f64) -> bool {
        let step = Step {
            game: self.game,
            moves: &self.followed,
            offsets: &self.offsets,
            discount: self.discount(),
            is_near: change <= NEAR * self.widest_gap,
            reach: self.reach,
            farthest: 2.0 * self.scale,
            finest: self.aim.margin * self.scale / 64.0,
            endless: self.aim.endless,
            level: self.shared.referee.rules.problem.level,
        };
        let is_endless = self.shared.frozen.solve(&step, self.values);
        self.reach = if is_endless {
            (self.reach * REACH).min(1e100)
        } else {
            REACH
        };
        self.keep_to_known();
        is_endless
    }

    /// The greatest size of a reward or an exit.
    fn payments(&self) -> f64 {
        let rewards = self.game.edges.iter().map(|edge| edge.reward);
        let greatest = Extent::of_finite(rewards).magnitude();
        greatest.max(finite_size(&self.values[self.game.nodes()..]))
    }

    fn order_backwards(&self) -> Vec<u32> {
        let game = &*self.game;
        let arena = Arena {
            game,
            incoming: &Incoming::new(game),
            rules: self.shared.referee.rules,
        };
        let mut reached = Attractor::new(arena, Helpers::BOTH, |_, _| true);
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

    /// Starts from the known bound. The backup of a bound is a bound, so every sweep keeps one.
    fn fall_back(&mut self, is_settled: &[bool]) {
        self.shared.has_failed = true;
        let open: Vec<usize> = (0..self.game.nodes())
            .filter(|&node| !is_settled[node])
            .collect();
        for &node in &open {
            self.values[node] = self.aim.known[node];
        }
        self.scale = self.aim.unit;
        let call = self.call(false);
        for _ in 0..FALLBACK_SWEEPS {
            for &node in &open {
                let last = self.choices[node];
                let (backup, _) = self.back_up(node, call);
                let is_closer = match call.side {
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

fn finite_size(values: &[f64]) -> f64 {
    Extent::of_finite(values.iter().copied()).magnitude()
}
