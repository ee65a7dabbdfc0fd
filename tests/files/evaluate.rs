//! Evaluating and explaining a policy.

use crate::{Folder, PUMPS};

fn pumps() -> Folder {
    Folder::with(&[
        ("pumps.toml", PUMPS),
        ("log.csv", include_str!("../fixtures/1/counts.csv")),
    ])
}

#[test]
fn whatever_solve_printed_evaluates_to_its_own_floor() {
    let folder = pumps();
    for (flags, format) in ["", " --horizon 4"]
        .into_iter()
        .flat_map(|flags| ["table", "csv", "json"].map(|format| (flags, format)))
    {
        folder.write(
            "policy",
            folder.output(&format!(
                "solve log.csv --model pumps.toml{flags} --format {format}"
            )),
        );
        let [solved, evaluated] = ["solve", "evaluate --policy policy"]
            .map(|verb| folder.policy(&format!("{verb} log.csv --model pumps.toml{flags}")));
        for (solved, evaluated) in solved.states.iter().zip(&evaluated.states) {
            assert!(
                solved.action == evaluated.action
                    && (solved.lower.unwrap() - evaluated.lower.unwrap()).abs() < 1e-4,
                "{format}{flags}"
            );
        }
    }
}

#[test]
fn two_columns_are_a_policy_and_natures_answer_can_be_printed() {
    let (folder, words) = (
        pumps(),
        "evaluate log.csv --model pumps.toml --policy today.csv",
    );
    let floors = ["run", "repair"].map(|action| {
        folder.write(
            "today.csv",
            format!("ok,run\nworn,{action}\nbroken,repair\n"),
        );
        folder.policy(words).states[1].lower.unwrap()
    });
    assert!(
        (floors[0].max(floors[1])
            - folder.policy("solve log.csv --model pumps.toml").states[1]
                .lower
                .unwrap())
        .abs()
            < 1e-4
            && floors[0] != floors[1]
    );
    let printed = folder.output(&format!("{words} --worst-case --format csv"));
    let wearing: Vec<f64> = printed
        .lines()
        .find_map(|line| line.strip_prefix("ok,run,worn,"))
        .unwrap()
        .split(',')
        .map(|it| it.parse().unwrap())
        .collect();
    assert!(wearing[1] > wearing[0], "{printed}");
    folder.write("today.csv", "state,action\nok,run\nbroken,repair\n");
    folder.assert_says(words, 1, "no action for state \"worn\"");
    folder.write("today.csv", "ok,run\nworn,fly\n");
    folder.assert_says(words, 1, "line 2: unknown action \"fly\"");
}

#[test]
fn explain_says_when_the_data_proves_the_action_best() {
    let model = "states = 1\nactions = 2\nhorizon = 1\nreward_range = [0, 1]";
    for (count, bounds, expected) in [
        (5, "lower,upper", "does not yet prove"),
        (5000, "lower,upper", "The data proves it best"),
        (5000, "lower", "cannot be told"),
    ] {
        let log =
            format!("state,action,next_state,reward,count\n0,0,0,0.4,{count}\n0,1,0,0.6,{count}\n");
        assert!(
            Folder::with(&[("m.toml", model), ("log.csv", &log)])
                .output(&format!(
                    "explain log.csv 0 --model m.toml --bounds {bounds}"
                ))
                .contains(expected)
        );
    }
}
