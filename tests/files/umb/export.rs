//! What is written: intervals that contain the sets, and no wider.

use std::collections::BTreeMap;
use std::io::Read;

use maximin::format::{Query, read_umb, write_umb};
use maximin::{
    Counts, ModelBuilder, Names, Observation, Options, Pair, Scenario, Set, Settings, solve,
};
use rand::prelude::*;

use super::sample::{Sample, assert_start};
use crate::Folder;

const STATES: usize = 5;

/// Its pairs are of every kind.
fn random_counts(random: &mut StdRng, settings: &Settings, is_ordered: bool) -> Counts {
    let names = (Names::numbered(STATES), Names::numbered(2));
    let mut builder = ModelBuilder::new("m", names.0, names.1, settings.clone()).unwrap();
    builder.terminal(0).unwrap();
    let mut scenarios = [[0.5, 0.5, 0.0], [0.1, 0.6, 0.3]].map(|it| Scenario::new(it.to_vec()));
    scenarios[1].rewards = Some(vec![0.0, 1.0, -1.0]);
    let pairs = [
        Pair::new(1, 0),
        Pair::new(1, 1).next(&[4, 0, 2]).rewards(&[1.0, 3.0, 0.0]),
        Pair::new(2, 0)
            .next(&[1, 3, 3, 3])
            .rewards(&[0.0, 1.0, 1.0, 2.0])
            .law("l"),
        Pair::new(2, 1).next(&[0, 1, 2, 4]).law("l"),
        Pair::new(3, 0)
            .next(&[0, 1, 4])
            .rewards(&[1.0, 0.0, 2.0])
            .scenarios(&scenarios),
        Pair::new(3, 1)
            .next(&[0, 2])
            .reward(1.0)
            .intervals(&[[0.1, 0.2], [0.5, 1.0]]),
        Pair::new(4, 0)
            .next(&[0, 1, 3])
            .reward(2.0)
            .probabilities(&[0.1, 0.2, 0.7]),
        Pair::new(4, 1).next(&[2]).reward(0.5),
    ];
    pairs
        .into_iter()
        .for_each(|pair| builder.pair(pair).unwrap());
    if is_ordered {
        builder.ordered("l").unwrap();
    }
    let mut counts = Counts::new(builder.build().unwrap());
    let learned: [(usize, usize, &[usize]); 4] = [
        (1, 0, &[0, 1, 2, 3, 4]),
        (1, 1, &[4, 0, 2]),
        (2, 0, &[1, 3, 3, 3]),
        (2, 1, &[0, 1, 2, 4]),
    ];
    for (state, action, next) in learned {
        for (outcome, &next) in next.iter().enumerate() {
            let count = *[0, 0, 1, 30, 1000].choose(random).unwrap();
            let step = Observation::new(state, action, next).outcome(outcome);
            if count > 0 {
                counts
                    .observe(&step.reward(random.random_range(0.0..3.0)).count(count))
                    .unwrap();
            }
        }
    }
    counts
}

#[test]
fn the_bounds_of_an_export_contain_those_of_the_model() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.umb");
    let mut query = Query::default();
    query.reward = Some("reward".to_owned());
    for seed in 0..200 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut settings = Settings::discounted(0.9);
        settings.tolerance = Some(1e-8);
        let plain = settings.clone();
        settings.reward_range = Some([0.0, 3.0]);
        settings.ambiguity.set = *Set::ALL.choose(random).unwrap();
        settings.ambiguity.radius = *[None, None, Some(0.0), Some(0.1)].choose(random).unwrap();
        let is_ordered = seed % 2 == 0 && ![Set::Kl, Set::Chi2].contains(&settings.ambiguity.set);
        let counts = random_counts(random, &settings, is_ordered);
        write_umb(&path, &counts).unwrap();
        let exported = Counts::new(read_umb(&path, &query, plain).unwrap());
        let [own, wider] = [counts, exported].map(|it| solve(&it, &Options::default()).unwrap());
        for (own, wider) in own.entries().zip(wider.entries()) {
            assert!(
                wider.lower.unwrap() <= own.lower.unwrap() + 1e-8,
                "seed {seed}"
            );
            assert!(
                wider.upper.unwrap() >= own.upper.unwrap() - 1e-8,
                "seed {seed}"
            );
        }
    }
}

fn unpacked(folder: &Folder, arguments: &str) -> BTreeMap<String, Vec<u8>> {
    folder.output(&format!(
        "export {arguments} --output out.umb --compression none"
    ));
    let bytes = std::fs::read(folder.0.path().join("out.umb")).unwrap();
    let mut archive = tar::Archive::new(&bytes[..]);
    let files = archive.entries().unwrap().map(|entry| {
        let (mut entry, mut bytes) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        (entry.path().unwrap().display().to_string(), bytes)
    });
    files.collect()
}

fn intervals(bytes: &[u8]) -> Vec<[f64; 2]> {
    let numbers: Vec<f64> = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&it| f64::from_le_bytes(it))
        .collect();
    numbers.as_chunks().0.to_vec()
}

/// State 0 went 75 times to itself, 25 times to 1, and never to 2.
fn learned(keys: &str) -> Folder {
    let model =
        "states = ['ok', 'down', 'a b']\nactions = 1\nterminal = ['down', 'a b']\ndiscount = 0.9";
    Folder::with(&[
        ("m.toml", &format!("{model}\n{keys}")),
        (
            "log.csv",
            "state,action,next_state,reward,count\nok,0,ok,1,75\nok,0,down,1,25\n",
        ),
    ])
}

#[test]
fn each_end_is_on_the_edge_of_its_set_and_not_inside() {
    fn divergence(q: f64, p: f64) -> f64 {
        let term = |q: f64, p: f64| if q > 0.0 { q * (q / p).ln() } else { 0.0 };
        term(q, p) + term(1.0 - q, 1.0 - p)
    }
    type Distance = fn(f64, f64) -> f64;
    let sets: [(&str, usize, Distance); 5] = [
        ("likelihood", 3, divergence),
        ("kl", 2, |q, p| divergence(p, q)),
        ("chi2", 2, |q, p| (p - q).powi(2) / (q * (1.0 - q))),
        ("l1", 3, |q, p| 2.0 * (p - q).abs()),
        ("interval", 3, |q, p| (p - q).abs()),
    ];
    let folder = learned("reward_range = [1, 1]");
    for (set, branches, distance) in sets {
        let files = unpacked(
            &folder,
            &format!("log.csv --model m.toml --set {set} --radius 0.05"),
        );
        let all = intervals(&files["branch-to-probability.bin"]);
        assert_eq!(all[branches..], [[1.0; 2]; 2], "{set}");
        for (&[low, high], estimate) in all[..branches].iter().zip([0.75, 0.25, 0.0]) {
            assert!(low <= estimate && estimate < high);
            for end in [low, high].into_iter().filter(|&end| end != estimate) {
                let excess = distance(estimate, end) - 0.05;
                assert!(
                    (0.0..1e-10).contains(&excess),
                    "{set}: {end} is {excess} outside"
                );
            }
        }
    }
}

#[test]
fn a_learned_reward_is_an_interval_and_the_caveat_travels() {
    let folder = learned("reward_range = [0, 2]");
    let files = unpacked(&folder, "log.csv --model m.toml");
    let [low, high] = intervals(&files["annotations/rewards/reward/choices/values.bin"])[0];
    assert!(
        0.5 < low && low < 0.9 && 1.1 < high && high < 1.5,
        "{low} {high}"
    );
    assert_eq!(
        intervals(&files["annotations/rewards/reward_low/choices/values.bin"])[0][0],
        low
    );
    let index =
        |files: &BTreeMap<String, Vec<u8>>| String::from_utf8(files["index.json"].clone()).unwrap();
    assert!(index(&files).contains("guarantee anytime at confidence 0.95"));
    assert!(index(&unpacked(&folder, "log.csv")).contains("no guarantee: the model was inferred"));
}

#[test]
fn a_floor_is_raised_only_on_request_and_named_as_an_assumption() {
    let folder = learned("reward_range = [1, 1]");
    let unseen = |flags: &str| intervals(&unpacked(&folder, flags)["branch-to-probability.bin"])[2];
    assert_eq!(unseen("log.csv --model m.toml")[0], 0.0);
    assert_eq!(unseen("log.csv --model m.toml --floor 1e-9")[0], 1e-9);
    folder.assert_says(
        "export log.csv --model m.toml -o o.umb",
        0,
        "1 of its branches may have a chance of 0",
    );
    folder.assert_says(
        "export m.toml -o o.umb --floor 0.1",
        0,
        "assumes a chance of at least 1e-1 for 3",
    );
    folder.assert_says(
        "export m.toml -o o.umb --floor 0.5",
        1,
        "low ends add up to 1.5",
    );
}

#[test]
fn states_can_be_asked_for_by_label() {
    let folder = learned("reward_range = [1, 1]");
    folder.output(
        "export log.csv --model m.toml --radius 0 -o o.umb --label any=down,ok --initial ok,down",
    );
    for (goal, chance) in [("down", 0.25), ("terminal", 0.25), ("state_2", 0.0)] {
        let policy = folder.policy(&format!("solve o.umb --goal {goal} --horizon 1"));
        assert!(
            (policy.states[0].nominal.unwrap() - chance).abs() < 1e-9,
            "{goal}"
        );
        assert_eq!(policy.initial_states, ["0", "1"]);
    }
    assert_eq!(
        folder.policy("solve o.umb --goal any --horizon 1").states[0].action,
        None
    );
}

#[test]
fn a_plain_model_is_written_with_doubles_in_every_packing() {
    let folder = Sample::new().folder();
    for compression in ["none", "gzip", "xz"] {
        folder.output(&format!(
            "export m.umb --horizon 5 -o o.umb --compression {compression}"
        ));
        assert_start(
            &folder.policy("solve o.umb --horizon 5"),
            "calm",
            [123.0; 3],
        );
    }
    // The two branches to one state have become one.
    assert_eq!(
        unpacked(&folder, "m.umb --horizon 5")["branch-to-probability.bin"].len(),
        7 * 8
    );
}

#[test]
fn what_cannot_be_written_is_refused() {
    let folder = learned(
        "reward_range = [1, 1]\nhorizon = 2\n[[pair]]\nstate = 'ok'\naction = 0\nepochs = [0, 1]",
    );
    folder.assert_says("export m.toml -o o.umb", 1, "change with the epoch");
    folder.assert_says("export log.csv -o log.csv", 2, "is an input");
    folder.assert_says("export log.csv -o o.umb --label init=ok", 2, "none of init");
    folder.assert_says("export log.csv -o o.umb --initial nowhere", 1, "nowhere");
    folder.assert_says("export log.csv -o missing/o.umb", 1, "cannot write it");
    folder.write(
        "open.toml",
        "states = 50000\nactions = 1\ndiscount = 0.5\nreward_range = [0, 1]",
    );
    folder.assert_says("export open.toml -o o.umb", 1, "2500000000 branches");
    assert!(!folder.0.path().join("o.umb").exists());
}
