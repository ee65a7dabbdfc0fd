//! Finds the actions whose steps move by the same offsets in every state, which one ordered law can
//! describe.

use super::inferred::Transition;
use crate::estimate::checks::shared_law::{self, Misfit};
use crate::format::dialect::ends::END_STATE;
use crate::model::Names;

/// A law needs steps from so many states.
const LEAST_STATES: usize = 3;
/// A law's pairs may list this many successors in all.
const MOST_SUCCESSORS: i64 = 5_000_000;

/// The rung that is left, the rung that is reached, and the count.
type Move = (i64, i64, f64);

/// States that are whole numbers, as evenly spaced points.
pub(super) struct Ladder {
    first: i64,
    spacing: i64,
    pub rungs: i64,
    /// For each state that is a number: its rung.
    rung_of: Vec<Option<i64>>,
}

/// An ordered law: outcome `k` leads to the rung `least + k * stride`, within the ladder.
pub(super) struct Offsets {
    /// Whether it is counted from the state that is left. Otherwise the action starts afresh, as a
    /// replacement does.
    pub is_relative: bool,
    least: i64,
    stride: i64,
    outcomes: i64,
    /// Whether the offsets are the same, but not how often each occurs.
    pub has_uneven_shares: bool,
}

fn greatest_divisor(one: i64, other: i64) -> i64 {
    match other {
        0 => one.abs(),
        _ => greatest_divisor(other, one % other),
    }
}

/// The least of some numbers, the widest spacing that reaches them all, and how many points that
/// makes.
fn span(numbers: impl Iterator<Item = i64> + Clone) -> Option<[i64; 3]> {
    let (least, most) = (numbers.clone().min()?, numbers.clone().max()?);
    let offsets = numbers.map(|number| number - least);
    let spacing = offsets.fold(0, greatest_divisor).max(1);
    Some([least, spacing, (most - least) / spacing + 1])
}

impl Ladder {
    /// None unless the states are whole numbers that fill a good part of their range.
    pub fn of(states: &Names) -> Option<Self> {
        let number = |state: usize| {
            let name = states.name(state);
            if name == END_STATE {
                return Some(None);
            }
            let number: i32 = name.parse().ok()?;
            (number.to_string() == name).then_some(Some(i64::from(number)))
        };
        let numbers: Vec<Option<i64>> = (0..states.len()).map(number).collect::<Option<_>>()?;
        let [first, spacing, rungs] = span(numbers.iter().flatten().copied())?;
        let rung = |number: Option<i64>| Some((number? - first) / spacing);
        let rung_of = numbers.into_iter().map(rung).collect();
        (rungs <= 2 * states.len() as i64).then_some(Self {
            first,
            spacing,
            rungs,
            rung_of,
        })
    }

    pub fn name(&self, rung: i64) -> String {
        (self.first + rung * self.spacing).to_string()
    }

    /// For a name that `name` gave.
    pub fn rung_named(&self, name: &str) -> i64 {
        (name.parse().unwrap_or(self.first) - self.first) / self.spacing
    }

    pub fn rung(&self, state: usize) -> Option<i64> {
        self.rung_of[state]
    }

    /// The law that one action's transitions suggest, if any. They are in the order of their
    /// states.
    pub fn offsets(&self, transitions: &[&Transition]) -> Option<Offsets> {
        let step = |&&([state, _, next], (count, _)): &&Transition| {
            let [state, next] = [state, next].map(|it| self.rung(it as usize));
            Some((state?, next?, count as f64))
        };
        let steps: Vec<Move> = transitions.iter().map(step).collect::<Option<_>>()?;
        if steps.chunk_by(|one, other| one.0 == other.0).count() < LEAST_STATES {
            return None;
        }
        let laws = [true, false].map(|is_relative| self.fit(&steps, is_relative));
        let mut law = laws.into_iter().flatten().min_by_key(|law| law.outcomes)?;
        // Moves all over the ladder, or hardly any that recur, show no pattern.
        let is_pattern = (1 + i64::from(law.is_relative)..=(self.rungs / 2).max(2) + 1)
            .contains(&law.outcomes)
            && steps.len() as i64 > law.outcomes + 1
            && law.outcomes * self.rungs <= MOST_SUCCESSORS;
        if !is_pattern {
            return None;
        }
        let misfit = shared_law::g_test(&self.outcome_counts(&steps, &law));
        law.has_uneven_shares = misfit == Some(Misfit::Frequencies);
        (misfit != Some(Misfit::Support)).then_some(law)
    }

    /// The narrowest law that allows every step.
    fn fit(&self, steps: &[Move], is_relative: bool) -> Option<Offsets> {
        let offset = |&(state, next, _): &Move| if is_relative { next - state } else { next };
        // A step to an end of the ladder may have been cut short.
        let is_whole = |step: &&Move| !is_relative || (0 < step.1 && step.1 < self.rungs - 1);
        let law = |[least, stride, outcomes]: [i64; 3]| Offsets {
            is_relative,
            least,
            stride,
            outcomes,
            has_uneven_shares: false,
        };
        let narrow = span(steps.iter().filter(is_whole).map(offset)).map(law);
        let allows_all = |law: &Offsets| {
            let mut cut_short = steps.iter().filter(|step| !is_whole(step));
            cut_short.all(|step| law.successors(self, step.0).any(|it| it == step.1))
        };
        narrow
            .filter(|law| law.outcomes <= self.rungs && allows_all(law))
            .or_else(|| span(steps.iter().map(offset)).map(law))
    }

    /// The outcomes and their counts, for each state whose moves all stay within the ladder.
    fn outcome_counts(&self, steps: &[Move], law: &Offsets) -> Vec<Vec<(usize, f64)>> {
        let counts = |own: &[Move]| {
            let origin = if law.is_relative { own[0].0 } else { 0 };
            let is_inside = origin + law.least >= 0 && origin + law.last() < self.rungs;
            let outcome = |next: i64| ((next - origin - law.least) / law.stride) as usize;
            let counts = own.iter().map(|&(_, next, count)| (outcome(next), count));
            is_inside.then(|| counts.collect())
        };
        let states = steps.chunk_by(|one, other| one.0 == other.0);
        states.filter_map(counts).collect()
    }
}

impl Offsets {
    fn last(&self) -> i64 {
        self.least + (self.outcomes - 1) * self.stride
    }

    /// The rung to which each outcome leads from this one.
    pub fn successors(&self, ladder: &Ladder, rung: i64) -> impl Iterator<Item = i64> {
        let first = self.least + if self.is_relative { rung } else { 0 };
        (0..self.outcomes)
            .map(move |outcome| (first + outcome * self.stride).clamp(0, ladder.rungs - 1))
    }

    /// With one outcome there is nothing to learn, so its pairs need no law.
    pub fn is_certain(&self) -> bool {
        self.outcomes == 1
    }

    /// What it does, in words.
    pub fn describe(&self, ladder: &Ladder) -> String {
        if self.is_relative {
            let [least, last] = [self.least, self.last()].map(|offset| offset * ladder.spacing);
            return format!("moves by {least} to {last} in every state");
        }
        let [least, last] = [self.least, self.last()].map(|rung| ladder.name(rung));
        match self.is_certain() {
            true => format!("leads to {last} from every state"),
            false => format!("leads to one of {least} to {last} from every state"),
        }
    }
}
