//! Intervals that are given for each transition, in tables and model files.

use crate::Folder;

const HEADER: &str = "idstatefrom,idaction,idstateto,probability_low,probability_high,reward";

fn table(rows: &str) -> Folder {
    Folder::with(&[("t.csv", &format!("{HEADER}\n{}\n", rows.replace(' ', "\n")))])
}

#[track_caller]
fn assert_first_bounds(folder: &Folder, arguments: &str, expected: [f64; 3]) {
    let entry = &folder
        .policy(&format!("solve {arguments} --tolerance 1e-8"))
        .states[0];
    for (bound, expected) in [entry.lower, entry.nominal, entry.upper]
        .into_iter()
        .zip(expected)
    {
        assert!((bound.unwrap() - expected).abs() <= 1e-8, "{entry:?}");
    }
}

#[test]
fn a_table_and_a_model_file_give_the_same_sets() {
    // The run goes on with a chance from 0.5 to 0.8, and with 0.62 in the estimate.
    let folder = table("0,0,0,0.5,0.9,1 0,0,1,0.2,0.8,1");
    folder.write(
        "m.toml",
        "states = 2\nactions = 1\nterminal = [1]\n[[pair]]\nstate = 0\naction = 0\nreward = 1\n\
         intervals = [[0.5, 0.9], [0.2, 0.8]]\n",
    );
    let expected = [0.5, 0.62, 0.8].map(|stay| 1.0 / (1.0 - 0.5 * stay));
    for file in ["t.csv", "m.toml", "t.csv --set l1 --radius 1"] {
        assert_first_bounds(&folder, &format!("{file} --discount 0.5"), expected);
    }
    folder.assert_says(
        "solve t.csv",
        0,
        "no guarantee: some probabilities, intervals",
    );
    folder.assert_says("solve t.csv --radius 1", 0, "the radius does not apply");
    assert!(
        folder
            .output("explain t.csv 0 --discount 0.5")
            .contains("0.62")
    );
}

#[test]
fn nature_weighs_the_rewards_of_repeated_rows() {
    let folder = table("0,0,1,0.25,0.75,0 0,0,1,0.25,0.75,8");
    assert_first_bounds(&folder, "t.csv --discount 0.5", [2.0, 4.0, 6.0]);
}

#[test]
fn ends_that_add_up_to_one_leave_no_room_whatever_the_radius() {
    let low = table("0,0,1,0.7,1,1 0,0,2,0.2,1,1 0,0,3,0.1,1,1 0,0,4,0,1,-1e9");
    let high = table("0,0,1,0,0.3333,0 0,0,2,0,0.3333,0 0,0,3,0,0.3333,3");
    assert_first_bounds(&high, "t.csv --discount 0.5 --radius 0.5", [1.0; 3]);
    let report = low.policy("solve t.csv --discount 0.5 --tolerance 1e-2");
    assert!(report.states[0].lower.unwrap() > 0.99);
}

#[test]
fn rows_that_hold_no_distribution_are_refused_by_name() {
    for (rows, cause) in [
        (
            "a,go,a,0.6,0.7,0 a,go,b,0.5,0.7,0",
            r#"state "a", action "go": the intervals hold no distribution: their low ends"#,
        ),
        (
            "a,go,a,0.1,0.25,0 a,go,b,0.1,0.5,0",
            "their high ends add up to 0.75",
        ),
        (
            "a,go,a,0.7,0.6,0",
            "line 2: probability_low is 0.7, above probability_high",
        ),
        ("a,go,a,-0.1,1,0", "line 2: probability_low is -0.1"),
        ("a,go,a,0,,0", "line 2: probability_high is missing"),
    ] {
        table(rows).assert_says("solve t.csv", 1, cause);
    }
    let pair =
        "states = 2\nactions = 1\ndiscount = 0.5\n[[pair]]\nstate = 0\naction = 0\nreward = 1\n";
    for (keys, cause) in [
        ("intervals = [[0, 1]]", "1 elements for 2 successors"),
        ("intervals = [0.5, 0.5]", "a [low, high] for each successor"),
        ("intervals = [[0, 1], [0, 2]]", "runs from 0 to 2"),
        (
            "intervals = [[0, 1], [0, 1]]\nprobabilities = [1, 0]",
            "only one of",
        ),
    ] {
        Folder::with(&[("m.toml", &format!("{pair}{keys}"))]).assert_says("solve m.toml", 1, cause);
    }
}
