//! Each worst case in plain scalar code, straight from its definition. The vector kernels are held to these.

use crate::model::Set;

pub(super) fn worst_case(set: Set, estimate: &[f64], outcomes: &[f64], radius: f64) -> f64 {
    let entries = estimate.iter().copied().zip(outcomes.iter().copied());
    let mut row: Vec<(f64, f64)> = entries.collect();
    if matches!(set, Set::Kl | Set::Chi2) {
        row.retain(|&(mass, _)| mass > 0.0);
    }
    row.sort_by(|one, other| one.1.total_cmp(&other.1));
    let (worst, range) = (row[0].1, row[row.len() - 1].1 - row[0].1);
    if range == 0.0 {
        return worst;
    }
    row.iter_mut()
        .for_each(|(_, outcome)| *outcome = (*outcome - worst) / range);
    let scaled = match set {
        Set::Likelihood => likelihood(&row, radius),
        Set::Kl => kl(&row, radius),
        Set::Chi2 => chi2(&row, radius),
        Set::L1 => l1(&row, radius),
        Set::Interval => interval(&row, radius),
    };
    worst + range * scaled.max(0.0)
}

/// How far `choice` is from `estimate`, in the measure that the set's radius limits.
pub(super) fn distance(set: Set, estimate: &[f64], choice: &[f64]) -> f64 {
    let masses = estimate.iter().zip(choice);
    let terms = masses.map(|(&estimate, &choice)| match set {
        Set::Likelihood if estimate > 0.0 => estimate * (estimate / choice.max(1e-300)).ln(),
        Set::Kl if choice > 0.0 => choice * (choice / estimate).ln(),
        Set::Chi2 if choice != estimate => (choice - estimate).powi(2) / estimate,
        Set::L1 | Set::Interval => (choice - estimate).abs(),
        _ => 0.0,
    });
    if set == Set::Interval {
        terms.fold(0.0, f64::max)
    } else {
        terms.sum()
    }
}

fn expect(row: &[(f64, f64)], function: impl Fn(f64) -> f64) -> f64 {
    let terms = row.iter().map(|&(mass, outcome)| mass * function(outcome));
    terms.sum()
}

/// The peak of a function with only one: the best of a grid, refined by thirds.
fn peak(low: f64, high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let step = (high - low) / 200.0;
    let grid = (0..=200).map(|index| low + step * f64::from(index));
    let by_height = |&one: &f64, &other: &f64| function(one).total_cmp(&function(other));
    let best = grid.max_by(by_height).unwrap_or(low);
    let (mut low, mut high) = ((best - step).max(low), (best + step).min(high));
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) {
            low += third
        } else {
            high -= third
        }
    }
    function(low)
}

fn likelihood(row: &[(f64, f64)], radius: f64) -> f64 {
    peak(-60.0, 45.0, |power| {
        let strength = power.exp();
        (expect(row, |outcome| (strength * outcome).ln_1p()) - radius).exp_m1() / strength
    })
}

fn kl(row: &[(f64, f64)], radius: f64) -> f64 {
    peak(-60.0, 45.0, |power| {
        let strength = power.exp();
        let total = expect(row, |outcome| (-strength * outcome).exp());
        let logarithm = if total < 0.5 {
            total.ln()
        } else {
            expect(row, |outcome| (-strength * outcome).exp_m1()).ln_1p()
        };
        (-radius - logarithm) / strength
    })
}

fn chi2(row: &[(f64, f64)], radius: f64) -> f64 {
    peak(0.0, 1.0, |cap| {
        let mean = expect(row, |outcome| outcome.min(cap));
        mean - (radius * expect(row, |outcome| (outcome.min(cap) - mean).powi(2))).sqrt()
    })
}

fn l1(row: &[(f64, f64)], radius: f64) -> f64 {
    let (mut left, mut value) = (radius / 2.0, 0.0);
    for &(mass, outcome) in row.iter().rev() {
        value += (mass - left).max(0.0) * outcome;
        left = (left - mass).max(0.0);
    }
    value
}

fn interval(row: &[(f64, f64)], radius: f64) -> f64 {
    let mut left: f64 = row.iter().map(|&(mass, _)| mass.min(radius)).sum();
    let mut value = 0.0;
    for &(mass, outcome) in row {
        let poured = left.min(mass.min(radius) + radius);
        value += ((mass - radius).max(0.0) + poured) * outcome;
        left -= poured;
    }
    value
}
