//! The distributions whose distribution function lies in a band.
//!
//! Quantile `u` may land on any position from the first whose upper edge reaches `u` to the first whose
//! lower edge does, and nature takes the least outcome in that window. The windows only slide forward.
//! So they fall into runs that share a position, the pivot, and a window's least outcome is the lesser
//! of a running minimum leftwards from the pivot and one rightwards. That takes `O(k)` in all.

use std::hint::select_unpredictable;

/// The quantiles that may land on the same positions.
#[derive(Debug, Clone, Copy)]
struct Window {
    mass: f64,
    first: u32,
    last: u32,
}

/// A band, laid out for backups. It belongs to a law, and serves all of its pairs.
#[derive(Debug, Clone, Default)]
pub(crate) struct Windows {
    windows: Vec<Window>,
    /// Where each run of windows ends. Its pivot is the last position of its first window.
    run_ends: Vec<u32>,
}

/// The least outcome of some positions, and where it is.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Least {
    outcome: f64,
    position: usize,
}

impl Least {
    #[inline(always)]
    fn at(outcomes: &[f64], position: usize) -> Self {
        Self {
            outcome: outcomes[position],
            position,
        }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        let (held, new) = (self.outcome, other.outcome);
        let is_other = new < held;
        Self {
            outcome: if is_other { new } else { held },
            position: select_unpredictable(is_other, other.position, self.position),
        }
    }
}

impl Windows {
    /// Takes the edges at each cut between two positions. Both rise, within [0, 1], and they do not cross.
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        // At the last position both edges are 1.
        let edge = |edges: &[f64], position: usize| edges.get(position).copied().unwrap_or(1.0);
        let mut band = Self::default();
        let (mut first, mut last) = (0, 0);
        let mut pivot = None;
        let mut covered = 0.0;
        while covered < 1.0 {
            while edge(upper, first) <= covered {
                first += 1;
            }
            while edge(lower, last) <= covered {
                last += 1;
            }
            if first > *pivot.get_or_insert(last) {
                band.run_ends.push(band.windows.len() as u32);
                pivot = Some(last);
            }
            let end = edge(upper, first).min(edge(lower, last));
            band.windows.push(Window {
                mass: end - covered,
                first: first as u32,
                last: last as u32,
            });
            covered = end;
        }
        band.run_ends.push(band.windows.len() as u32);
        band
    }

    /// Whether any quantile may land on a position.
    pub fn can_reach(&self, position: usize) -> bool {
        let passed = (self.windows).partition_point(|window| (window.last as usize) < position);
        let window = self.windows.get(passed);
        window.is_some_and(|window| window.first as usize <= position)
    }

    /// Whether every quantile may land on a position that is not marked.
    pub fn can_close(&self, is_marked: impl Fn(usize) -> bool) -> bool {
        // The first position that is not marked, from the start of the window in hand.
        let mut open = 0;
        self.windows.iter().all(|window| {
            open = open.max(window.first);
            while open <= window.last && is_marked(open as usize) {
                open += 1;
            }
            open <= window.last
        })
    }

    /// Bounds on the least expected outcome. Adds the distribution that has it to `masses`.
    pub fn worst_case(
        &self,
        outcomes: &[f64],
        leftwards: &mut Vec<Least>,
        masses: &mut [f64],
    ) -> [f64; 2] {
        leftwards.resize(outcomes.len(), Least::default());
        let mut value = 0.0;
        let mut size = 0.0;
        let mut start = 0;
        for &end in &self.run_ends {
            let run = &self.windows[start..end as usize];
            start = end as usize;

            // For each position up to the pivot: the least outcome from there to the pivot.
            let pivot = run[0].last as usize;
            let mut least = Least::at(outcomes, pivot);
            for position in (run[0].first as usize..=pivot).rev() {
                least = least.or(Least::at(outcomes, position));
                leftwards[position] = least;
            }

            let mut rightwards = Least::at(outcomes, pivot);
            let mut reached = pivot;
            for window in run {
                while reached < window.last as usize {
                    reached += 1;
                    rightwards = rightwards.or(Least::at(outcomes, reached));
                }
                let least = leftwards[window.first as usize].or(rightwards);
                masses[least.position] += window.mass;
                value += window.mass * least.outcome;
                size += window.mass * least.outcome.abs();
            }
        }
        let rounding = (self.windows.len() + 2) as f64 * f64::EPSILON * size;
        [value - rounding, value + rounding]
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    fn solved(lower: &[f64], upper: &[f64], outcomes: &[f64]) -> ([f64; 2], Vec<f64>) {
        let mut masses = vec![0.0; outcomes.len()];
        let bounds = Windows::new(lower, upper).worst_case(outcomes, &mut Vec::new(), &mut masses);
        (bounds, masses)
    }

    /// The linear program by dynamic programming. At a vertex, every value of the distribution
    /// function is one of the edges.
    fn reference(lower: &[f64], upper: &[f64], outcomes: &[f64]) -> f64 {
        let levels = [lower, upper, &[0.0, 1.0]].concat();
        let mut reached = vec![(0.0, 0.0)];
        for (position, outcome) in outcomes.iter().enumerate() {
            let [low, high] = [lower, upper].map(|edges| *edges.get(position).unwrap_or(&1.0));
            let cheapest = |level: f64| {
                let before = reached.iter().filter(|(from, _)| *from <= level);
                before
                    .map(|(from, cost)| cost + (level - from) * outcome)
                    .fold(f64::INFINITY, f64::min)
            };
            let allowed = levels.iter().filter(|level| (low..=high).contains(level));
            reached = allowed.map(|&level| (level, cheapest(level))).collect();
        }
        reached[0].1
    }

    #[test]
    fn a_band_worked_by_hand() {
        // The middle is worst, so both cuts move away from it as far as they may.
        let ([low, high], masses) = solved(&[0.25, 0.5], &[0.375, 0.75], &[4.0, 0.0, 8.0]);
        assert_eq!(masses, [0.25, 0.5, 0.25]);
        assert!(low <= 3.0 && 3.0 <= high && high - low < 1e-13);
    }

    #[test]
    fn the_kernel_solves_the_linear_program() {
        let mut random = StdRng::seed_from_u64(5);
        for case in 0..3000 {
            let cuts = random.random_range(0..14);
            // Coarse edges tie with each other, and touch 0 and 1.
            let grain = [4.0, 16.0, 1e9][case % 3];
            let mut edge = || {
                let mut edge: Vec<f64> = (0..cuts)
                    .map(|_| (random.random::<f64>() * grain).round() / grain)
                    .collect();
                edge.sort_by(f64::total_cmp);
                edge
            };
            let (one, other) = (edge(), edge());
            let both = || one.iter().zip(&other);
            let lower: Vec<f64> = both().map(|(one, other)| one.min(*other)).collect();
            let upper: Vec<f64> = both().map(|(one, other)| one.max(*other)).collect();
            let outcomes: Vec<f64> = (0..=cuts)
                .map(|_| f64::from(random.random_range(-9..9)))
                .collect();

            let ([low, high], masses) = solved(&lower, &upper, &outcomes);
            let right = reference(&lower, &upper, &outcomes);
            assert!(low <= right + 1e-14 && right - 1e-14 <= high, "case {case}");
            assert!(high - low < 1e-12, "case {case}");
            let mut below = 0.0;
            for cut in 0..cuts {
                below += masses[cut];
                assert!(lower[cut] - 1e-14 <= below && below <= upper[cut] + 1e-14);
            }
        }
    }
}
