//! What is read, and what the values mean.

use std::fs::File;

use maximin::Settings;
use maximin::format::{PolicyMessage, Query, read_umb};
use serde_json::json;

use super::sample::{Sample, archive, assert_start, doubles, gzip, integers, saved, xz};
use crate::support;

const CHANCE: &str = "solve m.umb --goal Won --horizon 5";

#[test]
fn each_query_has_its_value() {
    let folder = Sample::new().folder();
    for (flags, action, value) in [
        ("--goal Won --horizon 5", "calm", 0.5),
        ("--goal Won --horizon 1", "bold", 0.25),
        ("--goal Won --discount 0.75", "calm", 0.375),
        ("--goal a --minimize --horizon 5", "bold", -0.25),
        ("--goal Won --avoid calmed --horizon 5", "bold", 0.25),
        (
            "--goal lost --goal calmed --avoid calmed --horizon 5",
            "calm",
            1.0,
        ),
        ("--goal Won --reward pay --horizon 5", "calm", 123.0),
        ("--reward pay --minimize --horizon 5", "bold", -22.0),
        (
            "--reward pay --terminal 0 --discount 0.5 --minimize --goal Won --avoid lost",
            "bold",
            -22.0,
        ),
        ("--horizon 5", "calm", 123.0),
    ] {
        assert_start(
            &folder.policy(&format!("solve m.umb {flags}")),
            action,
            [value; 3],
        );
    }
    let robust = folder.policy(&format!("{CHANCE} --set l1 --radius 0.25"));
    assert_start(&robust, "calm", [0.375, 0.5, 0.625]);
}

#[test]
fn evaluate_and_explain_take_a_file_and_the_start_is_named() {
    let folder = Sample::new().folder();
    folder.write("bold.csv", "state,action\n0,0\n1,bold\n");
    let flags = "--goal Won --avoid lost --discount 0.9";
    let bold = folder.policy(&format!("evaluate m.umb --policy bold.csv {flags}"));
    assert_start(&bold, "bold", [0.25; 3]);
    let explanation = folder.output(&format!("explain m.umb 1 {flags}"));
    assert!(
        explanation.contains("calm") && explanation.contains("bold"),
        "{explanation}"
    );
    folder.assert_says(CHANCE, 0, "initial state 1: lower 0.");
}

#[test]
fn every_packing_is_read() {
    let plain = Sample::new().bytes();
    let backwards = Sample::new().entries().into_iter().rev();
    let backwards = archive(backwards.map(|(name, bytes)| (format!("./{name}"), bytes)));
    for bytes in [gzip(&plain), xz(&plain), backwards, plain] {
        let folder = saved(bytes.clone());
        assert_start(&folder.policy(CHANCE), "calm", [0.5; 3]);
        folder.write("unnamed", bytes);
        assert_start(
            &folder.policy("solve unnamed --horizon 5"),
            "calm",
            [123.0; 3],
        );
        let mut piped = folder.command("solve - --goal Won --horizon 5 --format json");
        piped.stdin(File::open(folder.0.path().join("m.umb")).unwrap());
        let policy: PolicyMessage = serde_json::from_str(&support::succeed(&mut piped)).unwrap();
        assert_start(&policy, "calm", [0.5; 3]);
    }
}

#[test]
fn rationals_of_any_width_are_read() {
    let quarters = [1, 2, 1, 1, 3, 4, 4, 4];
    let narrow = quarters.map(|it| [it, 4]);
    // Both integers have the factor 2^128 + 1.
    let wide = quarters.map(|it| [it, 0, it, 4, 0, 4]);
    for words in [narrow.as_flattened(), wide.as_flattened()] {
        let mut sample = Sample::new().with_probabilities("rational", integers(words));
        assert_start(&sample.folder().policy(CHANCE), "calm", [0.5; 3]);

        // A numerator of -7 * 2^64 over 2^65.
        sample.index["annotations"]["rewards"]["pay"] =
            json!({"applies-to": ["states"], "type": {"type": "rational", "size": 256}});
        let rewards = [[0, -7, 0, 2], [-1, -1, 1, 0], [0, 0, 1, 0], [0, 0, 1, 0]];
        let sample = sample.with(
            "annotations/rewards/pay/states/values.bin",
            integers(rewards.as_flattened()),
        );
        assert_start(
            &sample.folder().policy("solve m.umb --minimize --horizon 5"),
            "calm",
            [4.5; 3],
        );
    }
}

#[test]
fn choices_with_no_label_or_the_same_label_are_told_apart() {
    let actions = |all: [u32; 5]| all.iter().flat_map(|it| it.to_le_bytes()).collect();
    for (sample, name) in [
        (
            Sample::new()
                .without("actions")
                .stating("#choice-actions", 0),
            "1",
        ),
        (Sample::new().without("actions/choices/string"), "2"),
        (Sample::new().without("actions/choices/values"), "1"),
        (
            Sample::new().with("actions/choices/values.bin", actions([1; 5])),
            "bold#1",
        ),
    ] {
        assert_start(&sample.folder().policy(CHANCE), name, [0.5; 3]);
    }
}

#[test]
fn a_chain_needs_no_choices_and_may_have_dead_ends() {
    let chain = Sample::new()
        .without("state-to-choices")
        .without("actions")
        .without("annotations/rewards")
        .stating("#players", 0)
        .stating("#choices", 4)
        .stating("#choice-actions", 0)
        .stating("#branches", 4)
        .with("choice-to-branches.bin", integers(&[0, 1, 4, 4, 4]))
        .with("branch-to-target.bin", integers(&[2, 0, 2, 3]))
        .with(
            "branch-to-probability.bin",
            doubles(&[1.0, 0.25, 0.125, 0.625]),
        );
    let policy = chain.folder().policy(CHANCE);
    assert_start(&policy, "0", [0.375; 3]);
    assert_eq!(policy.states[3].action, None);
}

#[test]
fn what_is_passed_over_is_named() {
    let mut sample = Sample::new().with("valuations/states/valuations.bin", vec![0; 4]);
    sample.index["valuations"] = json!({"states": {"unique": true, "classes": []}});
    sample.index["annotations"]["colours"] = json!({});
    let said = "the valuations of variables, the annotations \"colours\"";
    sample.folder().assert_says(CHANCE, 0, said);
    let arrived = Sample::new().with("state-is-initial.bin", integers(&[0b0100]));
    arrived.folder().assert_says(CHANCE, 0, "its chance is 1");
}

#[test]
fn the_library_reads_a_file() {
    let folder = Sample::new().folder();
    let mut query = Query::default();
    query.goal.push("Won".to_owned());
    let model = read_umb(folder.0.path().join("m.umb"), &query, Settings::finite(3)).unwrap();
    assert_eq!(model.initial_states(), [1]);
    assert!(model.is_terminal(2) && !model.is_terminal(3));
    assert_eq!(model.settings().discount, Some(1.0));
}

#[test]
fn intervals_of_doubles_and_rationals_are_read() {
    let eighths = [
        [1, 3],
        [3, 5],
        [2, 2],
        [2, 2],
        [6, 6],
        [8, 8],
        [8, 8],
        [8, 8],
    ];
    let ends = eighths.as_flattened().iter();
    let as_doubles: Vec<f64> = ends.clone().map(|&it| it as f64 / 8.0).collect();
    let as_rationals: Vec<i64> = ends.flat_map(|&it| [3 * it, 24]).collect();
    for (kind, bytes) in [
        ("double-interval", doubles(&as_doubles)),
        ("rational-interval", integers(&as_rationals)),
    ] {
        let folder = Sample::new().with_probabilities(kind, bytes).folder();
        assert_start(&folder.policy(CHANCE), "calm", [0.375, 0.5, 0.625]);
        assert_start(
            &folder.policy("solve m.umb --horizon 5"),
            "calm",
            [110.5, 123.0, 135.5],
        );
    }
}

#[test]
fn a_reward_may_be_an_interval() {
    let with_reward = |entity: &str, ends: &[f64]| {
        // The actions of state 1 are not in the order of their names.
        let actions = [0u32, 2, 1, 0, 0].iter().flat_map(|it| it.to_le_bytes());
        let mut sample = Sample::new()
            .with("actions/choices/values.bin", actions.collect())
            .with("actions/choices/strings.bin", b"calmbold".to_vec());
        sample.index["annotations"]["rewards"] =
            json!({"r": {"applies-to": [entity], "type": {"type": "double-interval"}}});
        sample
            .with(
                &format!("annotations/rewards/r/{entity}/values.bin"),
                doubles(ends),
            )
            .folder()
    };
    let folder = with_reward("states", &[1.0, 3.0, 5.0, 5.0, 0.0, 0.0, 0.0, 0.0]);
    assert_start(
        &folder.policy("solve m.umb --horizon 5"),
        "calm",
        [6.0, 7.0, 8.0],
    );
    let folder = with_reward(
        "choices",
        &[0.0, 0.0, 1.0, 3.0, 4.0, 9.0, 0.0, 0.0, 0.0, 0.0],
    );
    assert_start(
        &folder.policy("solve m.umb --discount 0.5 --minimize"),
        "bold",
        [-3.0, -2.0, -1.0],
    );
    with_reward("states", &[3.0, 1.0].repeat(4)).assert_says(
        "solve m.umb --horizon 5",
        1,
        "runs from 3 to 1",
    );
    let rising: Vec<f64> = (0..16).map(f64::from).collect();
    with_reward("branches", &rising).assert_says(
        "solve m.umb --horizon 5",
        1,
        "differs from branch to branch",
    );
}
