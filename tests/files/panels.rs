//! Panels: a row for each unit and time.

use rand::prelude::*;

use crate::{Folder, assert_worth};

const MODEL: &str = r#"
states = ["ok", "bad"]
actions = ["run"]
discount = 0.9
pair = [{ state = "ok", action = "run", cost = 0 }, { state = "bad", action = "run", cost = 1 }]
"#;
const SOLVE: &str = "solve panel.csv --model model.toml --id unit --time t";

fn panel(header: &str, rows: &str) -> Folder {
    Folder::with(&[
        ("model.toml", MODEL),
        (
            "panel.csv",
            &format!("{header}\n{}\n", rows.replace('|', "\n")),
        ),
    ])
}

/// The rows of units that are bad with a chance that may depend on the unit and the time, shuffled;
/// and their steps as a log.
fn fleet(units: u32, times: u32, chance: impl Fn(u32, u32) -> f64) -> (Folder, String) {
    let mut random = StdRng::seed_from_u64(7);
    let mut rows = Vec::new();
    let mut log = "state,action,next_state\n".to_owned();
    for unit in 0..units {
        let state = |time| {
            if random.random_bool(chance(unit, time)) {
                "bad"
            } else {
                "ok"
            }
        };
        let states: Vec<&str> = (0..times).map(state).collect();
        rows.extend(
            states
                .iter()
                .enumerate()
                .map(|(time, state)| format!("u{unit},{time},{state},{}", unit % 2)),
        );
        log.extend(
            states
                .windows(2)
                .map(|two| format!("{},run,{}\n", two[0], two[1])),
        );
    }
    rows.shuffle(&mut random);
    (panel("unit,t,state,make", &rows.join("|")), log)
}

#[test]
fn a_panel_in_any_order_gives_what_its_steps_do() {
    let (folder, log) = fleet(30, 40, |_, _| 0.2);
    folder.write("log.csv", log);
    let policy = folder.policy(SOLVE);
    assert_eq!(
        (policy.observations, &*policy.guarantee),
        (30 * 39, "anytime")
    );
    assert_eq!(
        policy.states,
        folder.policy("solve log.csv --model model.toml").states
    );
}

#[test]
fn a_change_over_time_is_a_drift_and_one_between_units_is_not() {
    let (changed, _) = fleet(30, 100, |_, time| if time < 70 { 0.1 } else { 0.5 });
    assert!(changed.policy(SOLVE).caveat.unwrap().contains("drift"));

    let by_make = |unit: u32, _| [0.1, 0.3][unit as usize % 2];
    let (mixed, _) = fleet(30, 100, by_make);
    assert!(
        mixed
            .policy(SOLVE)
            .caveat
            .unwrap()
            .contains("units or groups differ")
    );
    mixed.assert_says(SOLVE, 0, "its units clearly differ");

    let (brief, _) = fleet(2000, 2, by_make);
    brief.assert_says(
        &format!("{SOLVE} --group make"),
        0,
        "its groups clearly differ",
    );
}

#[test]
fn a_row_pays_for_the_step_that_leaves_it() {
    let folder = Folder::of_inputs(&["panel.csv"]);
    let steps = "state,action,next_state,cost\n0,run,1,0.1\n1,run,1,2.5\n1,fix,0,1250.5\n\
         0,run,0,0.1\n0,run,1,0.1\n1,run,1,2.5\n";
    folder.write("log.csv", steps);
    let policy = folder.policy("solve panel.csv --id pump --time date");
    assert_eq!(policy.states, folder.policy("solve log.csv").states);
}

#[test]
fn times_are_ordered_however_they_are_written() {
    let spellings = [
        ["9", "10", "11"],
        ["0.1", "0.2", "0.3"],
        ["202311", "202312", "202401"],
        ["2023-12-31", "2024-01-31", "2024-02-29"],
        ["12/1/2023", "1/1/2024", "2/1/2024"],
        ["01/12/2023", "01/01/2024", "01/02/2024"],
        ["1/31/24", "2/1/24", "2/2/24"],
        ["31.12.2023", "07.01.2024", "14.01.2024"],
        ["Dec-23", "Jan-24", "Feb-24"],
        ["2023Q4", "2024Q1", "2024Q2"],
        [
            "2024-03-31T00:30+01:00",
            "2024-03-31T01:30+01:00",
            "2024-03-31T03:30+02:00",
        ],
    ];
    for [first, second, third] in spellings {
        let policy = panel(
            "unit,t,state",
            &format!("a,{third},bad|a,{first},ok|a,{second},bad"),
        )
        .policy(SOLVE);
        assert_eq!(policy.guarantee, "anytime", "{first}");
        assert_worth(&policy, -9.0);
    }
    let open = panel(
        "unit,t,state",
        "a,1/2/2024,ok|a,2/1/2024,bad|a,3/3/2024,bad",
    );
    assert_eq!(open.follow_advice(SOLVE).0, "--dates day-first");
    assert_worth(&open.policy(&format!("{SOLVE} --dates month-first")), -9.0);
    panel("unit,t,state", "a,2024,ok|a,2024-02-01,ok").assert_says(
        SOLVE,
        1,
        "line 3: time is a date, but on line 2",
    );
}

#[test]
fn uneven_gaps_and_repeated_times_are_reported() {
    let uneven = panel(
        "unit,t,state",
        "a,2020-03-05,ok|a,2021-03-20,bad|a,2022-03-01,bad|a,2025-03-01,ok",
    );
    uneven.assert_says(
        SOLVE,
        0,
        "1 of 3 are not the usual 1y (one is 3y, from line 4 to line 5). To keep only the others, \
         add --period 1y",
    );
    assert_eq!(uneven.policy(SOLVE).guarantee, "none");
    let kept = uneven.policy(&format!("{SOLVE} --period 1y"));
    assert_eq!((kept.observations, &*kept.guarantee), (2, "anytime"));
    uneven.assert_says(&format!("{SOLVE} --period 1"), 1, "--period 1y");

    for (repeat, observations, guarantee) in [("ok", 3, "anytime"), ("bad", 1, "none")] {
        let folder = panel(
            "unit,t,state",
            &format!("a,1,ok|a,2,ok|a,2,{repeat}|a,3,ok|a,4,ok"),
        );
        folder.assert_says(SOLVE, 0, "as lines 3 and 4 do");
        let policy = folder.policy(SOLVE);
        assert_eq!(
            (policy.observations, &*policy.guarantee),
            (observations, guarantee)
        );
    }
}

#[test]
fn a_row_that_is_lost_withdraws_the_guarantee() {
    for (lost, cause) in [
        (
            "a,3,NA",
            "line 3: in the step to line 4, the next state is missing",
        ),
        ("a,,bad", "line 4: time is missing"),
        (",3,bad", "line 4: id is missing"),
    ] {
        let folder = panel("unit,t,state", &format!("a,1,ok|a,2,ok|{lost}"));
        folder.assert_says(SOLVE, 1, cause);
        assert_eq!(
            folder.policy(&format!("{SOLVE} --skip-invalid")).guarantee,
            "none"
        );
    }
}

#[test]
fn runs_end_as_their_rows_say() {
    let header = "unit,t,state,action,reward,terminated,truncated";
    let episodes = [
        "1,0,a,go,0,0,0|1,1,b,go,1,1,0|2,0,a,go,0,0,1",
        "1,0,a,go,0,0,0|1,1,b,go,1,1,0|1,2,a,go,0,0,1|1,3,a,go,0,0,0|1,4,b,go,1,1,0",
        "1,0,a,go,0,0,0|1,1,b,go,1,0,0|1,2,c,,,1,0",
    ];
    for rows in episodes {
        assert_worth(
            &panel(header, rows).policy("solve panel.csv --id unit --time t --discount 0.9"),
            0.9,
        );
    }
}

#[test]
fn a_panel_may_be_json() {
    let row = |month, state| format!(r#"{{"unit": 1, "t": "2024-0{month}", "state": "{state}"}}"#);
    let folder = panel(&row(2, "bad"), &[row(1, "ok"), row(3, "bad")].join("|"));
    assert_worth(&folder.policy(SOLVE), -9.0);
}

const MORTAL: &str = r#"
states = ["ok", "dead"]
actions = ["run"]
terminal = ["dead"]
discount = 0.9
pair = [{ state = "ok", action = "run", next = ["ok", "dead"], reward = 1 }]
"#;

fn mortal(header: &str, rows: &str) -> Folder {
    let folder = panel(header, rows);
    folder.write("model.toml", MORTAL);
    folder
}

#[test]
fn a_failure_counts_however_the_end_of_its_run_is_written() {
    for (header, rows) in [
        ("unit,t,state,terminated", "a,1,ok,0|a,2,ok,1"),
        (
            "unit,t,state,action,terminated,done",
            "a,1,ok,run,0,0|a,2,ok,run,,1",
        ),
        (
            "unit,t,state,action,truncated",
            "a,1,ok,run,0|a,2,ok,run,1|a,3,dead,run,0",
        ),
    ] {
        assert_eq!(
            mortal(header, rows).policy(SOLVE).observations,
            2,
            "{header}"
        );
    }
}

#[test]
fn a_failure_that_may_be_lost_withdraws_the_guarantee() {
    let log = "solve panel.csv --model model.toml --skip-invalid";
    let by_period = format!("{SOLVE} --period 1");
    let unit = |unit: usize| format!("{unit},1,ok,run|{unit},{}", ["3,ok,", "2,dead,"][unit % 2]);
    let early = (0..100).map(unit).collect::<Vec<_>>().join("|");
    for (words, header, rows) in [
        (&*by_period, "unit,t,state,action", &*early),
        (
            &by_period,
            "unit,t,state,action,terminated",
            "a,1,ok,run,0|a,2,ok,run,0|a,4,ok,run,1",
        ),
        (
            SOLVE,
            "unit,t,state,action,done",
            "a,1,ok,run,1|a,2,ok,run,0|a,3,ok,,0",
        ),
        (
            log,
            "state,action,next_state,count",
            "ok,run,ok,800|ok,run,dead,NA",
        ),
        (log, "state,action,next_state", "ok,run,ok|ok,,dead"),
        (
            log,
            "state,action,next_state,cost,count",
            "ok,run,ok,0,800|ok,run,dead,1,000,200",
        ),
    ] {
        assert_eq!(
            mortal(header, rows).policy(words).guarantee,
            "none",
            "{header}: {rows}"
        );
    }
    let left = mortal("unit,t,state,action", "a,1,ok,run|a,2,ok,run|b,1,ok,run");
    left.assert_says(SOLVE, 0, "1 units leave the records early");
}
