//! Small models, against every policy and every corner of nature's sets.

use maximin::{
    Ambiguity, Baseline, Counts, ModelBuilder, Names, Options, Pair, Scenario, Set, Settings,
    evaluate, solve,
};
use rand::prelude::*;

use super::{INFINITY, bounds, is_near, seeds};

#[derive(Debug)]
struct Row {
    next: Vec<usize>,
    rewards: Vec<f64>,
    corners: Vec<Vec<f64>>,
}

/// By state and action. State 0 is terminal.
type Table = Vec<Vec<Row>>;

/// Every way to pick one number below each of these.
fn products(sizes: &[usize]) -> Vec<Vec<usize>> {
    sizes.iter().fold(vec![Vec::new()], |heads, &size| {
        let longer = |head: &Vec<usize>| {
            let head = head.clone();
            (0..size).map(move |last| [&head[..], &[last]].concat())
        };
        heads.iter().flat_map(longer).collect()
    })
}

/// The corners of a set that is filled in some order of the outcomes.
fn corners(length: usize, fill: impl Fn(&[usize]) -> Vec<f64>) -> Vec<Vec<f64>> {
    let is_order = |order: &Vec<usize>| (0..length).all(|it| order.contains(&it));
    let orders = products(&vec![length; length]).into_iter().filter(is_order);
    let mut corners: Vec<Vec<f64>> = orders.map(|order| fill(&order)).collect();
    corners.sort_by(|one, other| one.partial_cmp(other).unwrap());
    corners.dedup();
    corners
}

fn pour(intervals: &[[f64; 2]], order: &[usize]) -> Vec<f64> {
    let mut masses: Vec<f64> = intervals.iter().map(|ends| ends[0]).collect();
    for &position in order {
        let left = 1.0 - masses.iter().sum::<f64>();
        masses[position] = (masses[position] + left).min(intervals[position][1]);
    }
    masses
}

/// Masses are eighths, which add up exactly. So a set often just allows, or just forbids, closing an exit.
fn random_model(random: &mut StdRng) -> (Counts, Table) {
    let states = random.random_range(2..6);
    let radius = f64::from(random.random_range(0..4)) / 8.0;
    let set = *[Set::L1, Set::Interval].choose(random).unwrap();
    let mut settings = Settings::discounted(1.0);
    settings.ambiguity = Ambiguity::new(set);
    settings.ambiguity.radius = Some(if set == Set::L1 { 2.0 * radius } else { radius });
    let names = [states, 2].map(Names::numbered);
    let [state_names, action_names] = names;
    let mut builder = ModelBuilder::new("m", state_names, action_names, settings).unwrap();
    builder.terminal(0).unwrap();

    let [on_steps, on_exits]: [&[f64]; 2] = *[
        [&[0.0][..], &[0.0, 1.0, 2.0]],
        [&[0.0], &[0.0, -1.0, -2.0]],
        [&[0.0], &[-3.0, -1.0, 1.0, 2.0]],
        [&[0.0, 0.0, -1.0], &[-1.0, 0.0, 5.0]],
        [&[0.0, 0.0, 0.0, 1.0], &[-5.0, 0.0, 1.0]],
        [&[-1.0, -2.0], &[0.0]],
        [&[0.0, 0.0, 0.0, 0.0, 1.0, -1.0], &[-1.0, 2.0]],
    ]
    .choose(random)
    .unwrap();

    let mut row = |state: usize, action: usize| {
        let length = random.random_range(1..=states.min(3));
        let next = rand::seq::index::sample(random, states, length).into_vec();
        let mut pay = |&next: &usize| {
            *[on_steps, on_exits][usize::from(next == 0)]
                .choose(random)
                .unwrap()
        };
        let rewards: Vec<f64> = next.iter().map(&mut pay).collect();
        let draw = |random: &mut StdRng| {
            let mut masses = vec![0.0; length];
            (0..4).for_each(|_| masses[random.random_range(0..length)] += 0.25);
            masses
        };
        let centre = draw(random);
        let around = |width: f64| -> Vec<[f64; 2]> {
            let ends = |mass: &f64| [(mass - width).max(0.0), (mass + width).min(1.0)];
            centre.iter().map(ends).collect()
        };
        let pair = Pair::new(state, action).next(&next).rewards(&rewards);
        let corners = match random.random_range(0..6) {
            0 => {
                let intervals = around(f64::from(random.random_range(0..4)) / 8.0);
                builder.pair(pair.intervals(&intervals)).unwrap();
                corners(length, |order| pour(&intervals, order))
            }
            1 => {
                let both = vec![centre.clone(), draw(random)];
                let scenarios: Vec<_> = both.iter().cloned().map(Scenario::new).collect();
                builder.pair(pair.scenarios(&scenarios)).unwrap();
                both
            }
            2 => {
                builder.pair(pair).unwrap();
                corners(length, |order| pour(&around(1.0), order))
            }
            _ => {
                builder.pair(pair.probabilities(&centre)).unwrap();
                corners(length, |order| match set {
                    Set::L1 => {
                        let mut ends: Vec<[f64; 2]> = centre.iter().map(|&it| [0.0, it]).collect();
                        ends[order[0]] = [(centre[order[0]] + radius).min(1.0); 2];
                        pour(&ends, order)
                    }
                    _ => pour(&around(radius), order),
                })
            }
        };
        Row {
            next,
            rewards,
            corners,
        }
    };
    let mut table = vec![Vec::new()];
    table.extend((1..states).map(|state| vec![row(state, 0), row(state, 1)]));
    let first = (0..states).map(|state| (state > 0).then_some(0));
    builder.baseline(Baseline::Actions(first.collect()));
    (Counts::new(builder.build().unwrap()), table)
}

/// The total reward of a chain. Where it may earn either infinity, it is NaN.
fn total_reward(steps: &[Vec<(usize, f64, f64)>]) -> Vec<f64> {
    let states = steps.len();
    let mut reaches = vec![vec![false; states]; states];
    for state in 0..states {
        reaches[state][state] = true;
        steps[state]
            .iter()
            .for_each(|step| reaches[state][step.0] = true);
    }
    for (by, from, to) in products(&[states; 3])
        .iter()
        .map(|it| (it[0], it[1], it[2]))
    {
        reaches[from][to] |= reaches[from][by] && reaches[by][to];
    }
    let recurs = |state: usize| (0..states).all(|to| !reaches[state][to] || reaches[to][state]);

    // Gauss and Jordan's elimination over the states that are left in the end.
    let mut matrix = vec![vec![0.0; states + 1]; states];
    for (state, row) in matrix.iter_mut().enumerate() {
        row[state] = 1.0;
        for &(next, mass, reward) in steps[state].iter().filter(|_| !recurs(state)) {
            row[next] -= mass;
            row[states] += mass * reward;
        }
    }
    for pivot in 0..states {
        let scaled: Vec<f64> = matrix[pivot]
            .iter()
            .map(|it| it / matrix[pivot][pivot])
            .collect();
        for row in &mut matrix {
            let factor = row[pivot];
            row.iter_mut()
                .zip(&scaled)
                .for_each(|(it, by)| *it -= factor * by);
        }
        matrix[pivot] = scaled;
    }
    let value = |state: usize| {
        let lasting = (0..states).filter(|&to| reaches[state][to] && recurs(to));
        let paid = lasting
            .flat_map(|to| &steps[to])
            .filter(|step| step.2 != 0.0);
        matrix[state][states] + paid.map(|step| step.2 * INFINITY).sum::<f64>()
    };
    (0..states).map(value).collect()
}

/// The chain of some actions, where nature takes the corner that `corner(state, action)` names.
fn value_of(table: &Table, actions: &[usize], corner: impl Fn(usize, usize) -> usize) -> Vec<f64> {
    let steps = |state: usize| {
        let Some(row) = table[state].get(actions[state]) else {
            return Vec::new();
        };
        let masses = &row.corners[corner(state, actions[state])];
        let all = (0..masses.len()).map(|it| (row.next[it], masses[it], row.rewards[it]));
        all.filter(|step| step.1 > 0.0).collect()
    };
    total_reward(&(0..table.len()).map(steps).collect::<Vec<_>>())
}

/// Each state's worst and best case under some actions.
fn extremes(table: &Table, actions: &[usize]) -> Vec<[f64; 2]> {
    let size =
        |(rows, &action): (&Vec<Row>, &usize)| rows.get(action).map_or(1, |it| it.corners.len());
    let sizes: Vec<usize> = table.iter().zip(actions).map(size).collect();
    let mut extremes = vec![[INFINITY, -INFINITY]; table.len()];
    for nature in products(&sizes) {
        let values = value_of(table, actions, |state, _| nature[state]);
        for ([worst, best], value) in extremes.iter_mut().zip(values) {
            *worst = worst.min(value.max(-INFINITY));
            *best = best.max(value.min(INFINITY));
        }
    }
    extremes
}

#[test]
fn random_small_models_agree_with_brute_force() {
    let (mut infinite, mut refused) = (0, 0);
    for seed in seeds(1500) {
        let random = &mut StdRng::seed_from_u64(seed);
        let (counts, table) = random_model(random);
        let policy = match solve(&counts, &Options::default()) {
            Ok(policy) => policy,
            Err(error) => {
                assert!(
                    error.to_string().contains("rewards of both signs"),
                    "seed {seed}: {error}"
                );
                refused += 1;
                continue;
            }
        };
        let context = || {
            format!(
                "seed {seed}: {:?}\n{table:?}",
                policy.entries().collect::<Vec<_>>()
            )
        };
        assert!(
            policy.error < 1e-5 && policy.warning.is_none(),
            "{} {}",
            policy.error,
            context()
        );

        let sizes: Vec<usize> = table.iter().map(|rows| rows.len().max(1)).collect();
        let all: Vec<_> = products(&sizes)
            .iter()
            .map(|it| extremes(&table, it))
            .collect();
        let actions: Vec<usize> = policy.entries().map(|it| it.action.unwrap_or(0)).collect();
        let explored: Vec<usize> = policy.entries().map(|it| it.explore.unwrap_or(0)).collect();
        let (own, hopeful) = (extremes(&table, &actions), extremes(&table, &explored));
        let given: Vec<_> = policy.entries().map(|entry| entry.action).collect();
        let evaluated = evaluate(&counts, &given, &Options::default()).unwrap();
        for state in 0..table.len() {
            let best = |end: usize| {
                all.iter()
                    .map(|it| it[state][end])
                    .fold(-INFINITY, f64::max)
            };
            let [lower, _, upper] = bounds(&policy, state);
            assert!(lower <= own[state][0] + 1e-13, "{}", context());
            assert!(upper >= best(1) - 1e-13, "{}", context());
            assert!(
                is_near(lower, best(0), policy.error + 1e-13),
                "{} {}",
                best(0),
                context()
            );
            assert!(
                is_near(upper, best(1), policy.error + 1e-13),
                "{} {}",
                best(1),
                context()
            );
            assert!(
                is_near(upper, hopeful[state][1], policy.error + 1e-13),
                "{}",
                context()
            );
            let [lower, _, upper] = bounds(&evaluated, state);
            assert!(
                is_near(lower, own[state][0], evaluated.error + 1e-13),
                "{}",
                context()
            );
            assert!(
                is_near(upper, own[state][1], evaluated.error + 1e-13),
                "{}",
                context()
            );
            infinite += usize::from(lower.is_infinite());
        }

        // The gain holds in any one world, which both policies face.
        for _ in 0..20 {
            let pick = |row: &Row| random.random_range(0..row.corners.len());
            let world: Vec<usize> = table.iter().flatten().map(pick).collect();
            let corner = |state: usize, action: usize| world[2 * (state - 1) + action];
            let ours = value_of(&table, &actions, corner);
            let theirs = value_of(&table, &vec![0; table.len()], corner);
            for entry in policy.entries() {
                let difference = ours[entry.state] - theirs[entry.state];
                assert!(
                    difference.is_nan() || entry.gain.unwrap() <= difference + 1e-13,
                    "{}",
                    context()
                );
                assert!(!entry.nominal_gain.unwrap().is_nan(), "{}", context());
            }
        }
    }
    assert!(infinite > 100 && refused > 10, "{infinite} {refused}");
}
