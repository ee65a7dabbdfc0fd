//! The last steps of runs. Those that end and those that survive must count alike.

use crate::{Folder, assert_worth};

const LOG: &str = "solve file --model model.toml";
const PANEL: &str = "solve file --model model.toml --id unit --time t";

/// A run pays 1 for each step. It starts in `up`, whose successors are `next`.
fn file(next: &str, header: &str, rows: &str) -> Folder {
    let model = format!(
        "states = ['up', 'worn', 'dead', 'sold']\nactions = ['go']\nterminal = ['dead', 'sold']\n\
         discount = 0.9\npair = [{{ state = 'up', action = 'go', next = [{next}], reward = 1 }}, \
         {{ state = 'worn', action = 'go', next = ['up'], reward = 1 }}]"
    );
    let content = format!("{header}\n{}\n", rows.replace('|', "\n"));
    Folder::with(&[("model.toml", &model), ("file", &content)])
}

const ONE_EACH: &str = "'up', 'dead'";
const TWO_SURVIVALS: &str = "'up', 'worn', 'dead'";
const TWO_ENDS: &str = "'up', 'dead', 'sold'";

/// Three steps must count, of which one ends its run.
#[track_caller]
fn assert_fair(folder: &Folder, words: &str) {
    let policy = folder.policy(words);
    assert_eq!((policy.observations, &*policy.guarantee), (3, "anytime"));
    assert_worth(&policy, 2.5);
}

#[track_caller]
fn assert_withdrawn(folder: &Folder, words: &str, advice: &str) {
    folder.assert_says(words, 0, advice);
    assert_eq!(folder.policy(words).guarantee, "none");
}

#[test]
fn a_last_step_that_survives_counts_or_withdraws_the_guarantee() {
    let log = "state,action,next_state,terminated,truncated";
    let flags = "unit,t,state,action,terminated,truncated";
    for (words, header, rows) in [
        (LOG, log, "up,go,up,0,0|up,go,,0,1|up,go,,1,0"),
        (PANEL, flags, "a,1,up,go,0,0|a,2,up,go,0,1|b,3,up,go,1,0"),
        (PANEL, flags, "a,1,up,go,0,1|a,2,up,go,1,0|a,3,up,go,0,0"),
        (PANEL, flags, "a,1,up,go,0,1|b,1,up,go,1,0|c,1,up,go,0,1"),
        (
            PANEL,
            "unit,t,state,action,done",
            "a,1,up,go,0|a,2,up,go,0|b,1,up,go,1",
        ),
        (
            PANEL,
            "unit,t,state,terminated",
            "a,1,up,0|a,2,up,0|b,1,up,1",
        ),
        (
            PANEL,
            &format!("unit,t,{log}"),
            "a,1,up,go,up,0,0|a,2,up,go,,0,1|b,1,up,go,dead,1,0",
        ),
    ] {
        assert_fair(&file(ONE_EACH, header, rows), words);
        assert_withdrawn(&file(TWO_SURVIVALS, header, rows), words, "end too often");
    }
    // As the notes advise.
    let sighted = "a,1,up,go,0,0|a,2,up,go,0,1|a,3,up,,,|b,3,up,go,1,0";
    assert_fair(&file(TWO_SURVIVALS, flags, sighted), PANEL);
    let named = "up,go,up,0,0|up,go,up,0,1|up,go,,1,0";
    assert_fair(&file(TWO_SURVIVALS, log, named), LOG);
}

#[test]
fn a_step_is_not_taken_to_survive_unless_its_row_says_so() {
    // The mark is on the row of the terminal state, so a's last step is unknown.
    let rows = "a,1,up,go,0|a,2,up,go,0|a,3,up,go,0|b,2,up,go,0|b,3,dead,go,1";
    assert_fair(
        &file(ONE_EACH, "unit,t,state,action,terminated", rows),
        PANEL,
    );
    for (header, rows) in [
        ("state,action,next_state,truncated", "up,go,dead,0|up,go,,1"),
        (
            "state,action,next_state,terminated,truncated",
            "up,go,,0,1|up,go,dead,0,0|dead,,,1,0",
        ),
    ] {
        assert_withdrawn(
            &file(ONE_EACH, header, rows),
            LOG,
            "Give each its next_state",
        );
    }
}

#[test]
fn an_end_that_leads_to_a_fresh_start_is_no_survival() {
    let rows = "up,go,up,0|up,go,up,1|up,go,up,0";
    for (column, words) in [("terminated", LOG), ("done", &format!("{LOG} --done step"))] {
        let header = format!("state,action,next_state,{column}");
        assert_fair(&file(ONE_EACH, &header, rows), words);
        assert_withdrawn(
            &file(TWO_ENDS, &header, rows),
            words,
            "several terminal successors",
        );
        let endless = file("'up', 'worn'", &header, rows);
        assert_withdrawn(&endless, words, "--ignore-column");
        let ignored = endless.policy(&format!("{words} --ignore-column {column}"));
        assert_eq!(ignored.guarantee, "anytime");
    }
    file(ONE_EACH, "state,action,next_state,done", rows).assert_says(LOG, 0, "add --done step");
    file(TWO_ENDS, "state,action,next_state,terminated", "up,go,,1").assert_says(
        LOG,
        1,
        "line 2: the run ends with no successor, but state \"up\", action \"go\" has several",
    );
}

#[test]
fn a_state_that_is_never_left_stands_for_the_end_only_if_runs_end_by_entering_it() {
    let model = "states = ['up', 'dead']\nactions = ['go']\ndiscount = 0.9\npair = [\
         { state = 'up', action = 'go', next = ['up', 'dead'], reward = 1 }, \
         { state = 'dead', action = 'go', next = ['dead'], reward = 0 }]";
    let header = "state,action,next_state,terminated";
    let folder = file("", header, "up,go,dead,1|dead,go,dead,1");
    folder.write("model.toml", model);
    folder.assert_says(LOG, 0, "which the model never leaves");
    assert_eq!(folder.policy(LOG).guarantee, "anytime");
    assert_withdrawn(
        &file("'up'", header, "up,go,up,1"),
        LOG,
        "no terminal successor",
    );
}

#[test]
fn a_column_that_looks_like_an_end_is_refused_under_a_model_too() {
    for column in ["is_done", "terminal"] {
        let header = format!("unit,t,state,action,{column}");
        let folder = file(ONE_EACH, &header, "a,1,up,go,0|a,2,up,go,1|a,3,up,go,0");
        let (flags, _) = folder.follow_advice(PANEL);
        assert_eq!(flags, format!("--column terminated={column}"));
        assert_fair(&folder, &format!("{PANEL} {flags}"));
    }
}
