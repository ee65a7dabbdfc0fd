//! Holds every vector path to answers worked by hand, to an independent solver's, and to the scalar reference.

use fearless_simd::Level;
use proptest::prelude::*;

use super::{Batch, Kernel, LANES, SHORT_ROW, reference};
use crate::model::Set;

#[derive(Debug, Clone)]
struct Row {
    counts: Vec<f64>,
    outcomes: Vec<f64>,
    radius: f64,
}

/// Every instruction set that this processor has, the portable one first.
fn levels() -> Vec<Level> {
    let mut levels = vec![Level::baseline(), Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    levels
}

/// For each row, once alone and once in a lane if it fits one: its index, both bounds, and nature's choice.
fn answers(rows: &[Row], kernel: &Kernel) -> Vec<(usize, [f64; 2], Vec<f64>)> {
    let (mut batch, mut answers) = (Batch::default(), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let [weights, outcomes] =
            batch.long_row(row.counts.len(), row.counts.iter().sum(), row.radius);
        weights.copy_from_slice(&row.counts);
        outcomes.copy_from_slice(&row.outcomes);
        batch.solve_long(kernel);
        answers.push((
            index,
            [batch.lower[0], batch.upper[0]],
            batch.choice().as_flattened()[..row.counts.len()].into(),
        ));
    }
    let short: Vec<_> = rows
        .iter()
        .enumerate()
        .filter(|(_, row)| row.counts.len() <= SHORT_ROW)
        .collect();
    for together in short.chunks(LANES) {
        for (lane, (_, row)) in together.iter().enumerate() {
            let [weights, outcomes] =
                batch.short_row(lane, row.counts.len(), row.counts.iter().sum(), row.radius);
            for position in 0..row.counts.len() {
                (weights[position][lane], outcomes[position][lane]) =
                    (row.counts[position], row.outcomes[position]);
            }
        }
        batch.solve_short(together.len(), kernel);
        for (lane, (index, row)) in together.iter().enumerate() {
            let choice = batch.choice()[..row.counts.len()]
                .iter()
                .map(|lanes| lanes[lane])
                .collect();
            answers.push((*index, [batch.lower[lane], batch.upper[lane]], choice));
        }
    }
    answers
}

fn assert_worst(set: Set, row: Row, expected: f64, within: f64) {
    for level in levels() {
        for (_, [lower, upper], _) in answers(
            std::slice::from_ref(&row),
            &Kernel {
                set,
                precision: 0.0,
                level,
            },
        ) {
            assert!(
                (lower - expected).abs() < within && (upper - expected).abs() < within,
                "{set} {row:?}: {lower}"
            );
        }
    }
}

#[test]
fn answers_worked_by_hand() {
    let row = |counts: &[f64], outcomes: &[f64], radius| Row {
        counts: counts.into(),
        outcomes: outcomes.into(),
        radius,
    };
    // The case on which the paper's Lemma 6, as printed, gives 0.4.
    assert_worst(
        Set::L1,
        row(&[2.0, 3.0, 5.0], &[0.0, 1.0, 2.0], 0.8),
        0.5,
        1e-14,
    );
    assert_worst(
        Set::Interval,
        row(&[2.0, 3.0, 5.0], &[0.0, 1.0, 2.0], 0.1),
        1.1,
        1e-14,
    );
    // The mean is 1 and the variance 1.
    assert_worst(Set::Chi2, row(&[1.0, 1.0], &[0.0, 2.0], 0.25), 0.5, 1e-14);
    // Nature picks (3/4, 1/4).
    assert_worst(
        Set::Kl,
        row(
            &[1.0, 1.0],
            &[0.0, 4.0],
            0.75 * 1.5f64.ln() + 0.25 * 0.5f64.ln(),
        ),
        1.0,
        1e-13,
    );
    // The seen outcome keeps exp(-r) of the mass.
    assert_worst(
        Set::Likelihood,
        row(&[0.0, 9.0], &[0.0, 8.0], 2f64.ln()),
        4.0,
        1e-12,
    );
}

#[test]
fn answers_of_an_independent_solver() {
    let cases: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../../tests/cases/rows.json")).unwrap();
    for case in cases {
        let numbers = |key: &str| serde_json::from_value(case[key].clone()).unwrap();
        let row = Row {
            counts: numbers("counts"),
            outcomes: numbers("outcomes"),
            radius: case["radius"].as_f64().unwrap(),
        };
        assert_worst(
            case["set"].as_str().unwrap().parse().unwrap(),
            row,
            case["worst"].as_f64().unwrap(),
            2e-9,
        );
    }
}

fn awkward_row() -> impl Strategy<Value = Row> {
    let count = prop_oneof![2 => Just(0.0), 6 => (1..20).prop_map(f64::from), 1 => (1..10).prop_map(|it| 10f64.powi(it))];
    let outcome = prop_oneof![
        (0..4).prop_map(f64::from),
        -3.0..3.0,
        (-12..0).prop_map(|it| 10f64.powi(it))
    ];
    let radius = prop_oneof![1 => Just(0.0), 3 => (-14.0..0.0f64).prop_map(|it| 10f64.powf(it)), 3 => 0.0..4.0, 1 => 4.0..200.0];
    let cell = (count, outcome);
    let cells = prop_oneof![3 => prop::collection::vec(cell.clone(), 1..10), 1 => prop::collection::vec(cell, 10..70)];
    let place = prop::sample::select(vec![
        (0.0, 1.0),
        (1e9, 1.0),
        (-5e3, 1e3),
        (0.0, 1e-30),
        (0.0, 1e90),
    ]);
    (cells, radius, place).prop_map(|(cells, radius, (offset, scale))| {
        let (mut counts, outcomes): (Vec<f64>, Vec<f64>) = cells
            .into_iter()
            .map(|(count, outcome)| (count, offset + scale * outcome))
            .unzip();
        if counts.iter().all(|&count| count == 0.0) {
            counts[0] = 1.0;
        }
        Row {
            counts,
            outcomes,
            radius,
        }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_path_brackets_the_reference(
        set in prop::sample::select(Set::ALL),
        rows in prop::collection::vec(awkward_row(), 1..20),
        precision in prop::sample::select(vec![0.0, 1e-7, 1e-2]),
    ) {
        let estimate = |row: &Row| row.counts.iter().map(|it| it / row.counts.iter().sum::<f64>()).collect::<Vec<_>>();
        let exact: Vec<f64> =
            rows.iter().map(|row| reference::worst_case(set, &estimate(row), &row.outcomes, row.radius)).collect();
        for level in levels() {
            for (index, [lower, upper], choice) in answers(&rows, &Kernel { set, precision, level }) {
                let (row, exact) = (&rows[index], exact[index]);
                let size = row.outcomes.iter().fold(1e-200, |size: f64, outcome| size.max(outcome.abs()));
                // Half of what the solver allows for the rounding of a backup.
                prop_assert!(lower <= exact + 32.0 * f64::EPSILON * size, "{row:?}: {lower} is above {exact}");
                prop_assert!(upper >= exact - 32.0 * f64::EPSILON * size, "{row:?}: {upper} is below {exact}");
                prop_assert!(upper - lower <= precision + 1e-12 * size, "{row:?}: from {lower} to {upper}");
                prop_assert!(choice.iter().all(|&mass| mass >= 0.0) && (choice.iter().sum::<f64>() - 1.0).abs() < 1e-10);
                let distance = reference::distance(set, &estimate(row), &choice);
                prop_assert!(distance <= row.radius * (1.0 + 1e-6) + 1e-13, "{row:?}: at the distance {distance}");
            }
        }
    }

    #[test]
    fn the_cheap_limits_enclose_the_reference(set in prop::sample::select(Set::ALL), row in awkward_row()) {
        let total: f64 = row.counts.iter().sum();
        let estimate: Vec<f64> = row.counts.iter().map(|count| count / total).collect();
        let exact = reference::worst_case(set, &estimate, &row.outcomes, row.radius);
        let mean: f64 = estimate.iter().zip(&row.outcomes).map(|(mass, outcome)| mass * outcome).sum();
        let worst = row.outcomes.iter().copied().fold(f64::INFINITY, f64::min);
        let best = row.outcomes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let noise = 32.0 * f64::EPSILON * worst.abs().max(best.abs());
        let ceiling = worst + set.kept_share(row.radius) * (mean - worst);
        let floor = mean - set.total_variation(row.radius, row.counts.len()) * (best - worst);
        prop_assert!(floor - noise <= exact && exact <= ceiling + noise, "{floor}, {exact}, {ceiling}");
    }
}
