//! What is refused, and by which name.

use serde_json::{Value, json};

use super::sample::{PROBABILITIES, Sample, archive, doubles, gzip, header, integers, saved, xz};

#[track_caller]
fn assert_refused(bytes: Vec<u8>, cause: &str) {
    saved(bytes).assert_says("solve m.umb --goal Won --reward pay --horizon 5", 1, cause);
}

#[test]
fn other_kinds_of_model_are_refused_by_name() {
    let stating = |key: &str, value: Value| Sample::new().stating(key, value);
    let changed = |pointer: &str, value: Value| {
        let mut sample = Sample::new();
        *sample.index.pointer_mut(pointer).unwrap() = value;
        sample
    };
    let stochastic = json!({
        "applies-to": ["states"], "type": {"type": "double"}, "probability-type": {"type": "double"}
    });
    for (sample, cause) in [
        (
            stating("time", json!("stochastic")).stating("#players", 0),
            "(CTMC)",
        ),
        (stating("time", json!("stochastic")), "(CTMDP)"),
        (
            stating("time", json!("urgent-stochastic")),
            "Markov automaton",
        ),
        (stating("#players", json!(2)), "a game"),
        (stating("#observations", json!(3)), "(POMDP)"),
        (stating("branch-probability-type", Value::Null), "(LTS)"),
        (
            stating("branch-probability-type", json!({"type": "int"})),
            "type \"int\" is not read",
        ),
        (
            stating(
                "branch-probability-type",
                json!({"type": "double", "size": 32}),
            ),
            "32 bits",
        ),
        (changed("/format-version", json!(2)), "version 2"),
        (
            changed("/annotations/rewards/pay", stochastic),
            "stochastic annotation",
        ),
        (
            changed("/annotations/rewards/pay/applies-to", json!(["players"])),
            "applies to \"players\"",
        ),
        (
            changed("/annotations/aps/a/applies-to", json!(["choices"])),
            "one bool for each state",
        ),
    ] {
        assert_refused(sample.bytes(), cause);
    }
}

#[test]
fn files_that_do_not_fit_the_index_are_refused() {
    let with = |name: &str, bytes: Vec<u8>| Sample::new().with(name, bytes);
    let bare = || Sample::new().without("");
    for (sample, cause) in [
        (
            Sample::new().stating("#states", u64::MAX),
            "#states is 18446744073709551615; the limit",
        ),
        (
            Sample::new().stating("#branches", 1_000_000_000),
            "has 64 bytes, but index.json implies 8000000000",
        ),
        (
            bare().stating("#states", 50_000_000),
            "state-to-choices.bin is missing",
        ),
        (
            bare()
                .stating("#states", 50_000_000)
                .stating("#choices", 50_000_000)
                .stating("#branches", 50_000_000),
            "branch-to-probability.bin is missing",
        ),
        (
            Sample::new().stating("#initial-states", 2),
            "marks 1 states",
        ),
        (
            with("annotations/aps/b/states/values.bin", vec![0]),
            "has 1 bytes",
        ),
        (
            with("state-to-choices.bin", integers(&[0, 3, 1, 4, 5])),
            "falls from 3 to 1 at index 1",
        ),
        (
            with("state-to-choices.bin", integers(&[0, 1, 3, 4, 6])),
            "not from 0 to 5",
        ),
        (
            with("choice-to-branches.bin", integers(&[0, 3, 3, 6, 7, 8])),
            "state 1, choice 1: it has no branches",
        ),
        (
            with("branch-to-target.bin", integers(&[4; 8])),
            "leads to state 4",
        ),
        (
            with(PROBABILITIES, doubles(&[0.25; 8])),
            "state \"0\", action \"0\": the probabilities add up to 0.75",
        ),
        (
            Sample::new().with_probabilities("rational", vec![0; 128]),
            "a probability is NaN",
        ),
        (
            with(
                "annotations/rewards/pay/states/values.bin",
                doubles(&[f64::INFINITY; 4]),
            ),
            "finite",
        ),
        (
            with("actions/choices/values.bin", vec![9; 20]),
            "but there are 3",
        ),
        (
            with("actions/choices/strings.bin", vec![0xFF; 8]),
            "the name of action 1",
        ),
    ] {
        assert_refused(sample.bytes(), cause);
    }
}

#[test]
fn damaged_archives_are_refused() {
    let entries = Sample::new().entries();
    let whole = Sample::new().bytes();
    assert_refused(b"state,action\n".to_vec(), "it is not UMB");
    assert_refused(archive(entries[1..].to_vec()), "no index.json");
    assert_refused(archive([&entries[..], &entries[1..2]].concat()), "twice");
    assert_refused(whole[..600].to_vec(), "cut short");
    for mut packed in [gzip(&whole), xz(&whole)] {
        // The last bytes hold only checks.
        packed.truncate(packed.len() - 3);
        assert_refused(packed, "damaged");
    }
}

#[test]
fn nothing_is_unpacked_past_what_the_model_accounts_for() {
    let whole = Sample::new().bytes();
    let open = &whole[..whole.len() - 1024];
    let huge = |name: &str| header(name, 8_000_000_000).as_bytes().to_vec();
    assert_refused(
        [open, &huge("extra.bin")].concat(),
        "far more than a model of its size needs",
    );
    assert_refused(huge("index.json"), "the limit is");
    assert_refused(huge("extra.bin"), "put it first");

    let mut long_name = header("name", 8_000_000_000);
    long_name.set_entry_type(tar::EntryType::GNULongName);
    long_name.set_cksum();
    let filler = vec![0; 2 << 20];
    assert_refused(
        gzip(&[open, long_name.as_bytes(), &filler].concat()),
        "headers or padding",
    );
    assert_refused(gzip(&[&whole[..], &filler].concat()), "headers or padding");
}

#[test]
fn a_query_that_does_not_fit_says_what_would() {
    let folder = Sample::new().folder();
    let labels = r#"no label "won"; it has the labels "Won", "lost", "calmed""#;
    folder.assert_says("solve m.umb --goal won", 1, labels);
    folder.assert_says("solve m.umb --reward time", 1, r#"it has the reward "pay""#);
    folder.write("log.csv", "state,action,next_state\n");
    folder.assert_says("solve log.csv --minimize", 2, "are for UMB files");
    folder.assert_says("model init m.umb", 1, "it is an archive, not text");
    let mut sample = Sample::new();
    sample.index["annotations"]["rewards"] = json!({});
    sample
        .folder()
        .assert_says("solve m.umb", 1, "say what to ask");
}
