//! Failures that a file hides, and steps that it tells twice. Either would put the floor too high.

use rand::prelude::*;

use crate::Folder;

const MODEL: &str = r#"
states = ["ok", "worn", "dead"]
actions = ["run"]
terminal = ["dead"]
discount = 0.9
pair = [{ state = "ok", action = "run", reward = 1 }, { state = "worn", action = "run", reward = 1 }]
"#;
const LOG: &str = "solve file --model model.toml";
const PANEL: &str = "solve file --model model.toml --id unit --time t";

fn file(header: &str, rows: &str) -> Folder {
    let content = format!("{header}\n{}\n", rows.replace('|', "\n"));
    Folder::with(&[("model.toml", MODEL), ("file", &content)])
}

#[track_caller]
fn assert_counts(folder: &Folder, words: &str, observations: u64, guarantee: &str) {
    let policy = folder.policy(words);
    assert_eq!(
        (policy.observations, &*policy.guarantee),
        (observations, guarantee)
    );
}

#[test]
fn an_end_with_no_action_is_not_passed_over() {
    for column in ["terminated", "done"] {
        let header = format!("state,action,next_state,{column}");
        let bare = file(&header, "ok,run,ok,0|ok,,,1");
        bare.assert_says(
            LOG,
            1,
            "line 3: action is missing in a row that ends its run",
        );
        assert_counts(&bare, &format!("{LOG} --skip-invalid"), 1, "none");
        assert_counts(&file(&header, "ok,run,ok,0|ok,run,,1"), LOG, 2, "anytime");
        assert_counts(&file(&header, "ok,run,dead,0|dead,,,1"), LOG, 1, "anytime");
    }
    let json = file(
        r#"{"state": "ok", "action": "run", "next_state": "ok"}"#,
        r#"{"state": "ok", "terminated": true}"#,
    );
    json.assert_says(LOG, 1, "line 2: action is missing");
    let cut = file("state,action,next_state,truncated", "ok,run,ok,0|ok,,,1");
    assert_counts(&cut, LOG, 1, "anytime");

    for (header, rows) in [
        ("unit,t,state,action,terminated", "a,1,ok,run,0|a,2,ok,,1"),
        (
            "unit,t,state,action,next_state,terminated",
            "a,1,ok,run,ok,0|a,2,ok,,,1",
        ),
    ] {
        let folder = file(header, rows);
        folder.assert_says(
            PANEL,
            0,
            "line 3 ends a run in a state that is not terminal",
        );
        assert_counts(&folder, PANEL, 1, "none");
    }
}

#[test]
fn a_copy_of_a_step_is_no_further_observation() {
    let header = "unit,t,state,next_state";
    let copied = file(header, "a,1,ok,ok|a,1,ok,ok|a,2,ok,dead|a,1,ok,ok");
    assert_counts(&copied, PANEL, 2, "anytime");
    assert_counts(&copied, &format!("{LOG} --time t"), 4, "none");
    assert_counts(&file(header, "a,1,ok,ok|b,1,ok,ok"), PANEL, 2, "anytime");
    assert_counts(&file(header, "a,1,ok,ok|a,1,ok,dead"), PANEL, 2, "none");
}

#[test]
fn rows_with_a_count_of_zero_are_named() {
    let folder = file("unit,t,state,count", "a,1,ok,3|a,2,ok,0|a,3,dead,");
    folder.assert_says(PANEL, 0, "passed over 1 rows that have a count of 0");
    assert_eq!(folder.policy(PANEL).observations, 3);
}

/// Units that wear, die and leave the records with these chances, for each of ok and worn.
fn fleet(seed: u64, dying: f64, leaving: [f64; 2]) -> Folder {
    let mut random = StdRng::seed_from_u64(seed);
    let mut rows = Vec::new();
    for unit in 0..300 {
        for time in 0..20 {
            if time > 0 && random.random_bool(dying) {
                rows.push(format!("{unit},{time},dead"));
                break;
            }
            let wear = usize::from(random.random_bool(0.3));
            rows.push(format!("{unit},{time},{}", ["ok", "worn"][wear]));
            if random.random_bool(leaving[wear]) {
                break;
            }
        }
    }
    file("unit,t,state", &rows.join("|"))
}

#[test]
fn units_that_seem_to_leave_by_failing_withdraw_the_guarantee() {
    let mendable = fleet(1, 0.0, [0.05; 2]);
    let repair = r#"pair = [{ state = "dead", action = "run", next = ["ok"], cost = 50 }, "#;
    let endless = MODEL.replace(r#"terminal = ["dead"]"#, "");
    mendable.write("model.toml", endless.replace("pair = [", repair));
    for (folder, sign) in [
        (mendable, "none is ever recorded as \"dead\""),
        (
            fleet(1, 0.0, [0.05; 2]),
            "none is ever recorded as \"dead\"",
        ),
        (fleet(1, 0.02, [0.01, 0.2]), "from state \"worn\" far more"),
    ] {
        folder.assert_says(PANEL, 0, sign);
        assert_eq!(folder.policy(PANEL).guarantee, "none");
        let vouched = folder.policy(&format!("{PANEL} --censored"));
        assert_eq!(vouched.guarantee, "anytime");
    }
}

#[test]
fn units_that_leave_by_chance_keep_it() {
    for seed in 0..10 {
        let folder = fleet(seed, 0.02, [0.05; 2]);
        folder.assert_says(PANEL, 0, "as if by chance");
        assert_eq!(folder.policy(PANEL).guarantee, "anytime", "{seed}");
    }
}
