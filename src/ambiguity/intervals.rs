//! `low <= p <= high`, with both ends given for each outcome.
//!
//! Every outcome starts at its low end. What is left is poured in from the least outcome up, each
//! as far as its high end.

/// Up to here, comparing every two outcomes beats a selection, since it never branches.
const FEW_OUTCOMES: usize = 12;

/// Bounds on the least expected outcome. Writes the distribution that has it to `masses`.
///
/// The intervals must hold a distribution. `order` is scratch space.
#[inline]
pub(crate) fn worst_case(
    intervals: &[[f64; 2]],
    outcomes: &[f64],
    order: &mut Vec<u32>,
    masses: &mut [f64],
) -> [f64; 2] {
    let budget = 1.0 - intervals.iter().map(|[low, _]| low).sum::<f64>();
    if outcomes.len() <= FEW_OUTCOMES {
        pour_by_rank(intervals, outcomes, budget, masses);
    } else {
        pour_by_selection(intervals, outcomes, budget, order, masses);
    }
    let mut value = 0.0;
    let mut size: f64 = 0.0;
    for (mass, outcome) in masses.iter().zip(outcomes) {
        value += mass * outcome;
        size = size.max(outcome.abs());
    }
    // The budget and the room below an outcome are both sums over the row.
    let rounding = (2 * outcomes.len() + 2) as f64 * f64::EPSILON * size;
    [value - rounding, value + rounding]
}

#[inline(always)]
fn pour_by_rank(intervals: &[[f64; 2]], outcomes: &[f64], budget: f64, masses: &mut [f64]) {
    // First each mass is the room in the outcomes that fill before it. Of equals, the earlier does.
    masses.fill(0.0);
    for (position, (&[low, high], &outcome)) in intervals.iter().zip(outcomes).enumerate() {
        let mut before = 0.0;
        let earlier = intervals.iter().zip(outcomes).zip(&mut masses[..position]);
        for ((&[other_low, other_high], &other), other_before) in earlier {
            let is_first = other <= outcome;
            before += f64::from(is_first) * (other_high - other_low);
            *other_before += f64::from(!is_first) * (high - low);
        }
        masses[position] = before;
    }
    for (mass, &interval) in masses.iter_mut().zip(intervals) {
        *mass = filled(interval, budget - *mass);
    }
}

/// Halves the outcomes at their median until one is left, which takes `O(k)` in all.
#[inline(never)]
fn pour_by_selection(
    intervals: &[[f64; 2]],
    outcomes: &[f64],
    mut budget: f64,
    order: &mut Vec<u32>,
    masses: &mut [f64],
) {
    order.clear();
    order.extend(0..outcomes.len() as u32);
    let mut open = &mut order[..];
    while open.len() > 1 {
        let middle = open.len() / 2;
        open.select_nth_unstable_by(middle, |&one, &other| {
            outcomes[one as usize].total_cmp(&outcomes[other as usize])
        });
        let (lesser, greater) = open.split_at_mut(middle);
        let rooms = lesser.iter().map(|&position| intervals[position as usize]);
        let room: f64 = rooms.map(|[low, high]| high - low).sum();
        // Either the lesser half is filled to its high ends, or the greater stays at its low ends.
        let (settled, end);
        if room <= budget {
            budget -= room;
            (settled, end, open) = (lesser, 1, greater);
        } else {
            (settled, end, open) = (greater, 0, lesser);
        }
        for &position in &*settled {
            masses[position as usize] = intervals[position as usize][end];
        }
    }
    let last = open[0] as usize;
    masses[last] = filled(intervals[last], budget);
}

#[inline(always)]
fn filled([low, high]: [f64; 2], budget: f64) -> f64 {
    (low + budget).max(low).min(high)
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::worst_case;

    #[test]
    fn a_row_worked_by_hand() {
        let intervals = [[0.125, 0.5], [0.25, 0.75], [0.0, 0.25]];
        let mut masses = [0.0; 3];
        let [lower, upper] = worst_case(&intervals, &[8.0, 4.0, 0.0], &mut Vec::new(), &mut masses);
        assert_eq!(masses, [0.125, 0.625, 0.25]);
        assert!(lower <= 3.5 && 3.5 <= upper && upper - lower < 1e-13);
    }

    /// The dual is the greatest, over a threshold `t`, of `t + sum min(low (v - t), high (v - t))`.
    #[test]
    fn short_and_long_rows_meet_the_dual() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..2000 {
            let length = random.random_range(1..40);
            let even = 1.0 / length as f64;
            let intervals: Vec<[f64; 2]> = (0..length)
                .map(|_| {
                    [random.random_range(0..3), random.random_range(2..6)]
                        .map(|it| even * f64::from(it) / 2.0)
                })
                .collect();
            let outcomes: Vec<f64> = (0..length)
                .map(|_| f64::from(random.random_range(-5..5)))
                .collect();
            let dual = |threshold: f64| {
                let terms = intervals.iter().zip(&outcomes);
                terms.fold(threshold, |sum, ([low, high], outcome)| {
                    sum + (low * (outcome - threshold)).min(high * (outcome - threshold))
                })
            };
            let best = outcomes.iter().map(|&it| dual(it)).fold(f64::MIN, f64::max);
            let mut masses = vec![f64::NAN; length];
            let [lower, upper] = worst_case(&intervals, &outcomes, &mut Vec::new(), &mut masses);
            assert!(
                lower <= best && best <= upper && upper - lower < 1e-12,
                "{lower} {best} {upper}"
            );
            assert!((masses.iter().sum::<f64>() - 1.0).abs() < 1e-13);
            assert!(
                masses
                    .iter()
                    .zip(&intervals)
                    .all(|(mass, [low, high])| low <= mass && mass <= high)
            );
        }
    }
}
