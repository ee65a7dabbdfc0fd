//! When a log earns the guarantee: skipped rows, sorted rows, drift, and rows that teach nothing.

use rand::prelude::*;

use crate::Folder;
use crate::pump::{self, PUMP};

const SOLVE: &str = "solve log --model pump.toml";

fn folder(model: &str, log: &str) -> Folder {
    Folder::with(&[("pump.toml", model), ("log", log)])
}

#[test]
fn a_skipped_row_of_a_known_pair_withdraws_the_guarantee() {
    let csv = "state,action,next_state,reward,count,done\nok,run,ok,1,9,0\n";
    let json = "{\"state\": \"ok\", \"action\": \"run\", \"next_state\": \"ok\", \"count\": 9}\n";
    let cases = [
        (csv, "ok,run,,0,3,0", 3, "none"),
        (csv, "ok,run", 1, "none"),
        (csv, "ok,run,broken,0,many,0", 1, "none"),
        (csv, "ok,run,broken,0,1,maybe", 1, "none"),
        (csv, "ok,run,broken,0,5,1,0", 5, "none"),
        (
            json,
            r#"{"state": "ok", "action": "run", "next_state": null}"#,
            1,
            "none",
        ),
        (
            json,
            r#"{"state": "ok", "action": "run", "next_state": ["broken"]}"#,
            1,
            "none",
        ),
        (
            json,
            r#"{"State": "ok", "Action": "run", "Next State": "bro"#,
            1,
            "none",
        ),
        (csv, "new,run,,0,1,0", 1, "anytime"),
        (csv, "ok,run,,0,0,0", 0, "anytime"),
        (csv, "ok,run,Broke,0,0,0", 0, "anytime"),
    ];
    for (start, row, rejected, guarantee) in cases {
        let policy =
            folder(PUMP, &format!("{start}{row}\n")).policy(&format!("{SOLVE} --skip-invalid"));
        assert_eq!(
            (policy.observations, policy.rejected, &*policy.guarantee),
            (9, rejected, guarantee),
            "{row}"
        );
    }
    let folder = folder(PUMP, &pump::log(""));
    for command in [
        SOLVE,
        "explain log --model pump.toml",
        "explain log ok --model pump.toml",
    ] {
        folder.assert_says(
            &format!("{command} --skip-invalid"),
            0,
            "no guarantee: state \"ok\", action \"run\"",
        );
    }
}

#[test]
fn a_sorted_log_gives_what_any_other_order_does() {
    for on_drift in ["report", "forget"] {
        let model = format!("on_drift = \"{on_drift}\"\n{PUMP}");
        let shuffled = folder(&model, &pump::log("broken")).policy(SOLVE);
        let folder = folder(&model, &pump::sorted_log(1));
        let sorted = folder.policy(SOLVE);
        assert_eq!(
            (&sorted.states, &*sorted.guarantee),
            (&shuffled.states, "anytime")
        );
        assert!((sorted.states[0].lower.unwrap() - pump::LOWER).abs() < 0.005);
        folder.assert_says(SOLVE, 0, "log looks sorted");
        folder.assert_says("solve log", 0, "log looks sorted");

        let in_time = folder.policy(&format!("{SOLVE} --row-order time"));
        assert_eq!(
            (&in_time.states, &*in_time.guarantee),
            (&shuffled.states, "none")
        );
    }
}

#[test]
fn a_table_of_totals_is_not_watched_for_drift() {
    // By outcome and day. Its rows with a count of 1 would look like a change.
    let rows = "ok,run,broken,1\n".repeat(500)
        + &"ok,run,ok,1\n".repeat(300)
        + "ok,run,broken,2\nok,run,ok,4000\n";
    let folder = folder(PUMP, &format!("state,action,next_state,count\n{rows}"));
    assert_eq!(folder.policy(SOLVE).guarantee, "anytime");
}

#[test]
fn a_log_that_drifts_loses_its_guarantee_and_none_of_its_rows() {
    let mut random = StdRng::seed_from_u64(1);
    let mut row = |index| {
        if random.random_bool(if index < 3000 { 0.1 } else { 0.6 }) {
            "ok,run,broken\n"
        } else {
            "ok,run,ok\n"
        }
    };
    let rows: String = (0..4000).map(&mut row).collect();
    let folder = folder(
        &format!("on_drift = \"forget\"\n{PUMP}"),
        &format!("state,action,next_state\n{rows}"),
    );
    for words in [SOLVE, "solve log"] {
        folder.assert_says(words, 0, "the log drifts: state \"ok\", action \"run\"");
    }
    let policy = folder.policy(SOLVE);
    assert_eq!((policy.observations, &*policy.guarantee), (4000, "none"));
    assert_eq!(
        folder
            .policy(&format!("{SOLVE} --row-order none"))
            .guarantee,
        "anytime"
    );
}

#[test]
fn files_that_were_sorted_and_then_joined_need_the_users_word() {
    let folder = folder(PUMP, &pump::sorted_log(2));
    assert_eq!(folder.policy(SOLVE).guarantee, "none");
    folder.assert_says(SOLVE, 0, "add --row-order none");
}

#[test]
fn observations_that_teach_nothing_are_pointed_out() {
    let folder = folder(
        include_str!("../inputs/shelf.toml"),
        include_str!("../inputs/shelf-sales.csv"),
    );
    folder.assert_says(
        SOLVE,
        0,
        "no observation taught the law \"demand\": all 1000 lack `outcome`",
    );
}

#[test]
fn a_skipped_row_whose_cells_have_slipped_withdraws_the_guarantee() {
    let start = format!(
        "note,state,action,next_state,reward\n{}",
        "fine,ok,run,ok,1\n".repeat(9)
    );
    for row in [
        "bang, smoke,ok,run,broken,0",
        "x;ok;run;broken;0",
        "ok,run,broken",
    ] {
        let policy =
            folder(PUMP, &format!("{start}{row}\n")).policy(&format!("{SOLVE} --skip-invalid"));
        assert_eq!((policy.rejected, &*policy.guarantee), (1, "none"), "{row}");
    }
}

#[test]
fn a_quote_that_is_left_open_is_an_error_and_a_note_of_two_lines_is_none() {
    let log = |note: &str| {
        let failures = "ok,run,broken,0,\n".repeat(5);
        format!("state,action,next_state,reward,note\nok,run,ok,1,{note}\n{failures}")
    };
    let words = format!("{SOLVE} --skip-invalid");
    folder(PUMP, &log("\"5 inch")).assert_says(&words, 1, "a quote is left open");
    assert_eq!(
        folder(PUMP, &log("\"hot,\nand loud, too\""))
            .policy(&words)
            .observations,
        6
    );
}

/// Many pumps with one law, whose last two outcomes both stop them.
fn fleet(pumps: usize) -> String {
    let pair = |pump| {
        format!("{{ state = {pump}, action = 0, next = [0, 1, 1, 1], reward = 1, law = 'w' }}")
    };
    let pairs: Vec<String> = (2..pumps + 2).map(pair).collect();
    format!(
        "states = {}\nactions = 1\nterminal = [0, 1]\nhorizon = 1\npair = [{}]",
        pumps + 2,
        pairs.join(",")
    )
}

#[test]
fn a_log_that_is_sorted_across_a_laws_pairs_is_no_drift() {
    let row = |pump: usize| format!("{},0,{1},{1}\n", pump + 2, usize::from(pump >= 400));
    let log = format!(
        "state,action,next_state,outcome\n{}",
        (0..600).map(row).collect::<String>()
    );
    let folder = folder(&fleet(600), &log);
    folder.assert_says(SOLVE, 0, "looks sorted");
    assert_eq!(folder.policy(SOLVE).guarantee, "anytime");
    // Its outcomes also never pass the point at which the successor stops changing, as sales do not.
    folder.assert_says(SOLVE, 0, "If `outcome` is what was sold");
}

#[test]
fn a_drift_in_a_series_is_blamed_on_its_law() {
    let draws = (0..2000).map(|day| format!("{}\n", day % 2 + 2 * (day / 1000)));
    let folder = folder(
        &fleet(1),
        &format!("outcome\n{}", draws.collect::<String>()),
    );
    let caveat = folder.policy(&format!("{SOLVE} --law w")).caveat.unwrap();
    assert!(caveat.starts_with("law \"w\": drift"), "{caveat}");
}
