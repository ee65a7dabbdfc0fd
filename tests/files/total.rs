//! A discount of 1 with no horizon, from files.

use std::fmt::Write;

use crate::Folder;

const HEADER: &str = "idstatefrom,idaction,idstateto,probability,reward\n";

/// Sutton and Barto's example 4.1: a square of 4 by 4, whose corners 0 and 15 end a run.
#[test]
fn each_state_of_the_gridworld_is_worth_minus_its_distance() {
    let mut table = HEADER.to_owned();
    for state in 1..15i32 {
        let (row, column) = (state / 4, state % 4);
        for (name, down, right) in [("N", -1, 0), ("S", 1, 0), ("W", 0, -1), ("E", 0, 1)] {
            let next = 4 * (row + down).clamp(0, 3) + (column + right).clamp(0, 3);
            _ = writeln!(table, "{state},{name},{next},1,-1");
        }
    }
    let policy = Folder::with(&[("grid.csv", &table)]).policy("solve grid.csv --discount 1");
    assert_eq!(policy.states.len(), 16);
    for entry in &policy.states {
        let state: i32 = entry.state.parse().unwrap();
        let steps = state / 4 + state % 4;
        let right = -f64::from(steps.min(6 - steps));
        let (lower, upper) = (entry.lower.unwrap(), entry.upper.unwrap());
        assert!(
            lower <= right && right <= upper && upper - lower < 1e-9,
            "{entry:?}"
        );
    }
}

#[test]
fn the_gambler_plays_boldly_and_never_stakes_nothing() {
    let policy = Folder::of_inputs(&["gambler.csv"]).policy("solve gambler.csv --discount 1");
    let halfway = policy.states.iter().find(|it| it.state == "50").unwrap();
    assert_eq!(halfway.action.as_deref(), Some("50"));
    assert!((halfway.lower.unwrap() - 0.4).abs() < 1e-9);
    assert!(
        policy
            .states
            .iter()
            .all(|it| it.action.as_deref() != Some("0"))
    );
}

#[test]
fn an_infinite_value_is_null_in_json_and_inf_elsewhere() {
    let table = format!("{HEADER}rich,stay,rich,1,1\npoor,stay,poor,1,-1\nodd,go,end,1,2.5\n");
    let folder = Folder::with(&[("t.csv", &table)]);
    let words = "solve t.csv --discount 1";
    let json = folder.output(&format!("{words} --format json"));
    let signs = r#""upper":null,"explore":"stay","infinite":{"lower":"-inf","nominal":"-inf","upper":"-inf"}"#;
    assert!(json.contains(signs), "{json}");
    let policy = folder.policy(words);
    let floor = |name: &str| {
        policy
            .states
            .iter()
            .find(|it| it.state == name)
            .unwrap()
            .lower
    };
    assert_eq!(
        [floor("rich"), floor("poor")],
        [f64::INFINITY, -f64::INFINITY].map(Some)
    );

    let csv = folder.output(&format!("{words} --format csv"));
    assert!(
        csv.contains("rich,stay,inf,inf,inf,stay") && csv.contains(",-inf,-inf,-inf,"),
        "{csv}"
    );
    let shown = folder.output(words);
    assert!(
        shown.contains(" -inf ") && shown.contains(" 2.5000000 "),
        "{shown}"
    );
    let explained = folder.output("explain t.csv poor --discount 1");
    assert!(
        explained.contains("-inf") && !explained.contains("NaN"),
        "{explained}"
    );
}

#[test]
fn a_loop_with_both_signs_is_refused() {
    let table = format!("{HEADER}up,go,down,1,1\ndown,go,up,1,-1\n");
    let folder = Folder::with(&[("t.csv", &table)]);
    folder.assert_says(
        "solve t.csv --discount 1",
        1,
        "could last for ever has rewards of both signs",
    );
}
