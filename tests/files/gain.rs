//! Baselines, mixed policies and the gain, from the command line.

use crate::Folder;

/// Two tolls on the way to an unknown future, which cancels where both policies face it.
const MODEL: &str = r#"
states = ["gate", "road"]
actions = ["cheap", "dear"]
discount = 0.9
pair = [
    { state = "gate", action = "cheap", next = ["gate", "road"], reward = -1, law = "traffic" },
    { state = "gate", action = "dear", next = ["gate", "road"], reward = -3, law = "traffic" },
    { state = "road", action = "cheap", next = ["road", "road"], reward = [0, 50], law = "traffic" },
]
"#;

fn folder() -> Folder {
    Folder::with(&[
        ("m.toml", MODEL),
        (
            "log.csv",
            "state,action,next_state,count\ngate,dear,road,3\ngate,cheap,road,1\n",
        ),
        ("today.csv", "state,action\ngate,dear\nroad,cheap\n"),
        (
            "half.csv",
            "state,action,probability\ngate,dear,0.5\ngate,cheap,0.5\nroad,cheap,1\n",
        ),
    ])
}

#[test]
fn a_baseline_comes_from_a_file_the_log_or_the_model() {
    let folder = folder();
    folder.write("own.toml", format!("baseline = 'today.csv'\n{MODEL}"));
    folder.write("logged.toml", format!("baseline = 'log'\n{MODEL}"));
    for (words, right) in [
        ("solve log.csv --model m.toml --baseline today.csv", 2.0),
        (
            "solve log.csv --model m.toml --baseline today.csv --horizon 3",
            2.0,
        ),
        (
            "solve log.csv --model m.toml --baseline today.csv --bounds upper",
            2.0,
        ),
        (
            "solve log.csv --model m.toml --baseline half.csv --choose balanced",
            1.0,
        ),
        ("solve log.csv --model m.toml --baseline log", 1.5),
        ("solve log.csv --model own.toml", 2.0),
        ("solve log.csv --model own.toml --baseline half.csv", 1.0),
        ("solve log.csv --model logged.toml", 1.5),
        ("evaluate log.csv --model own.toml --policy half.csv", 1.0),
    ] {
        let policy = folder.policy(words);
        let gain = policy.states[0].gain.unwrap();
        assert!(right - 1e-3 < gain && gain <= right, "{words}: {gain}");
        assert_eq!(policy.states[1].gain, Some(0.0), "{words}");
    }
    assert_eq!(
        folder.policy("solve log.csv --model m.toml").states[0].gain,
        None
    );
}

#[test]
fn the_table_has_the_gain_and_a_sentence_on_it() {
    let folder = folder();
    let words = "solve log.csv --model m.toml --baseline today.csv";
    assert!(
        folder
            .output(words)
            .lines()
            .next()
            .unwrap()
            .ends_with("gain  nominal_gain")
    );
    let sentence =
        "With 95% confidence, this gains over the baseline in 1 of 2 states, in one at least 1.99";
    folder.assert_says(words, 0, sentence);
    folder.assert_says(
        &format!("{words} --radius 0.1"),
        0,
        "carry no guarantee, this gains",
    );
    folder.assert_says(
        &format!("{words} --gain-budget 0"),
        0,
        "note: the gain was cut short",
    );
}

#[test]
fn a_baseline_that_does_not_fit_is_refused_with_its_place() {
    let folder = folder();
    for (text, error) in [
        (
            "state,action\ngate,dear\n",
            "bad.csv: the policy gives no action for state \"road\"",
        ),
        (
            "state,action\ngate,dear\nroad,dear\n",
            "does not have the action \"dear\"",
        ),
        (
            "state,action\ngate,dear\ngate,cheap\n",
            "line 3: state \"gate\" is given two actions",
        ),
        (
            "state,action,probability\ngate,dear,0.5\nroad,cheap,1\n",
            "add up to 0.5, not 1",
        ),
        (
            "state,action,probability\ngate,dear,-1\n",
            "line 2: probability is -1",
        ),
    ] {
        folder.write("bad.csv", text);
        folder.assert_says("solve log.csv --model m.toml --baseline bad.csv", 1, error);
    }
}

#[test]
fn explain_proves_an_action_best_though_the_bands_overlap() {
    let words = "explain log.csv gate --model m.toml --format json";
    let explained: serde_json::Value = serde_json::from_str(&folder().output(words)).unwrap();
    let [chosen, rival] = [0, 1].map(|index| &explained["actions"][index]);
    assert!(rival["upper"].as_f64() > chosen["lower"].as_f64());
    assert!((1.99..=2.0).contains(&rival["margin"].as_f64().unwrap()));
    assert_eq!(explained["proved_best"], true);
}

#[test]
fn a_long_law_earns_a_note_until_it_is_ordered() {
    let next = vec!["0"; 20].join(",");
    let model = format!(
        "states = 1\nactions = 1\nhorizon = 1\npair = [{{ state = 0, action = 0, next = [{next}], reward = 1, law = 'd' }}]\n"
    );
    let ordered = format!("{model}law = [{{ name = 'd', ordered = true }}]");
    let folder = Folder::with(&[("set.toml", &model), ("band.toml", &ordered)]);
    folder.assert_says("solve set.toml", 0, "`ordered = true` raises the floor");
    let said = crate::support::fail(&mut folder.command("solve band.toml"), 0);
    assert!(!said.contains("ordered"), "{said}");
    folder.assert_says(
        "solve band.toml --set kl",
        1,
        "only the anytime calibration",
    );
}

#[test]
fn a_note_names_the_states_in_which_the_log_has_no_action() {
    let words = "solve log.csv --model m.toml --baseline log";
    folder().assert_says(words, 0, "no action in 1 of 2 states");
}
