//! Seeded damage at every layer: each file is either refused, or read and solved.

use maximin::format::{Query, read_umb};
use maximin::{Counts, Options, Settings, solve};
use rand::prelude::*;
use serde_json::{Value, json};

use super::sample::{Sample, archive, doubles, gzip, integers, xz};

fn damage_bytes(bytes: &mut Vec<u8>, random: &mut StdRng) {
    if bytes.len() < 8 {
        return bytes.push(random.random());
    }
    let at = random.random_range(0..bytes.len());
    let word = at.min(bytes.len() - 8) / 8 * 8;
    let extremes = [f64::NAN, f64::INFINITY, -1.0, 0.0, 0.5, 1e300, 5e-324];
    match random.random_range(0..8) {
        0 => bytes.truncate(at),
        1 | 2 => bytes[at] ^= 1 << random.random_range(0..8),
        3..=5 => bytes[word..word + 8].copy_from_slice(&integers(&[random.random_range(-1..9)])),
        _ => bytes[word..word + 8].copy_from_slice(&doubles(&[*extremes.choose(random).unwrap()])),
    }
}

fn damage_json(value: &mut Value, random: &mut StdRng) {
    if let Some(object) = value.as_object_mut().filter(|_| random.random_bool(0.95))
        && let Some(inner) = object.values_mut().choose(random)
    {
        return damage_json(inner, random);
    }
    let choices = json!([
        0,
        1,
        2,
        5,
        64,
        128,
        256,
        1u64 << 32,
        u64::MAX,
        -1,
        0.5,
        null,
        "",
        "states",
        "rational",
        "double-interval",
        "rational-interval",
        [],
        ["choices"],
        {}
    ]);
    *value = choices.as_array().unwrap().choose(random).unwrap().clone();
}

fn damaged(mut sample: Sample, random: &mut StdRng) -> Vec<u8> {
    for _ in 0..random.random_range(0..3) {
        let name = sample.files.keys().choose(random).unwrap().clone();
        match random.random_range(0..4) {
            0 => damage_json(&mut sample.index, random),
            1 => _ = sample.files.remove(&name),
            _ => damage_bytes(sample.files.get_mut(&name).unwrap(), random),
        }
    }
    let mut entries = sample.entries();
    if random.random_bool(0.2) {
        entries.shuffle(random);
    }
    let mut bytes = archive(entries);
    if random.random_bool(0.2) {
        damage_bytes(&mut bytes, random);
    }
    let mut packed = match random.random_range(0..10) {
        0 => gzip(&bytes),
        1 => xz(&bytes),
        _ => return bytes,
    };
    damage_bytes(&mut packed, random);
    packed
}

#[test]
fn no_damage_causes_a_panic_or_crossed_bounds() {
    const CASES: u64 = 2000;
    let quarters = [1, 2, 1, 1, 3, 4, 4, 4];
    let samples = [
        Sample::new(),
        Sample::new().with_probabilities(
            "rational",
            integers(quarters.map(|it| [it, 4]).as_flattened()),
        ),
        Sample::new().with_probabilities(
            "double-interval",
            doubles(
                quarters
                    .map(|it| [it as f64 / 8.0, it as f64 / 4.0 + 0.25].map(|end| end.min(1.0)))
                    .as_flattened(),
            ),
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.umb");
    let mut solved = 0;
    for seed in 0..CASES {
        let random = &mut StdRng::seed_from_u64(seed);
        let sample = samples.choose(random).unwrap().clone();
        std::fs::write(&path, damaged(sample, random)).unwrap();
        let mut query = Query::default();
        query.goal.push("Won".to_owned());
        query.reward = random.random_bool(0.5).then(|| "pay".to_owned());
        let Ok(model) = read_umb(&path, &query, Settings::discounted(0.9)) else {
            continue;
        };
        let policy = solve(&Counts::new(model), &Options::default()).unwrap();
        for entry in policy.entries() {
            assert!(entry.lower.unwrap() <= entry.upper.unwrap(), "seed {seed}");
        }
        solved += 1;
    }
    assert!((CASES / 10..CASES * 9 / 10).contains(&solved), "{solved}");
}
