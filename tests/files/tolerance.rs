//! Tables on which a tolerance that followed the rewards gave wrong answers.

use crate::Folder;

fn folder() -> Folder {
    Folder::with(&[
        ("penalty.csv", include_str!("../inputs/penalty.csv")),
        ("savings.csv", include_str!("../inputs/savings-penalty.csv")),
        ("gambler.csv", include_str!("../inputs/gambler.csv")),
    ])
}

/// Each state's name, its action and its `nominal`.
fn solved(arguments: &str) -> Vec<(String, String, f64)> {
    let output = folder().output(&format!("solve {arguments} --format csv"));
    let mut reader = csv::Reader::from_reader(output.as_bytes());
    let header = reader.headers().unwrap().clone();
    let [state, action, nominal] =
        ["state", "action", "nominal"].map(|name| header.iter().position(|it| it == name).unwrap());
    let rows = reader.records().map(Result::unwrap);
    rows.map(|row| {
        (
            row[state].into(),
            row[action].into(),
            row[nominal].parse().unwrap(),
        )
    })
    .collect()
}

#[test]
fn a_penalty_does_not_hide_the_better_action() {
    let (_, action, value) = &solved("penalty.csv --discount 0.9")[0];
    assert_eq!(action, "invest");
    assert!((value - 18.0).abs() < 2e-5, "{value}");
}

#[test]
fn a_penalty_on_most_actions_costs_no_accuracy() {
    for flags in ["", " --tolerance 0.0001"] {
        let rows = solved(&format!("savings.csv --discount 0.9{flags}"));
        let actions: Vec<&str> = rows.iter().map(|row| row.1.as_str()).collect();
        assert_eq!(actions, ["0", "0", "1", "1", "2", "2", "3", "3"]);
        assert!((rows[0].2 - 11.7101).abs() < 2e-4, "{}", rows[0].2);
    }
}

#[test]
fn the_gambler_plays_boldly_at_a_discount_near_one() {
    let rows = solved("gambler.csv --discount 0.9999999");
    let (_, stake, value) = rows.iter().find(|row| row.0 == "50").unwrap();
    assert_eq!(stake, "50");
    assert!((value - 0.4).abs() < 1e-5, "{value}");
}

#[test]
fn a_penalty_in_a_table_leaves_the_other_values_their_digits() {
    let table =
        "idstatefrom,idaction,idstateto,probability,reward\na,go,a,1,1.25\ntrap,go,trap,1,-1e9\n";
    let printed = crate::Folder::with(&[("t.csv", table)]).output("solve t.csv --discount 0.5");
    assert!(printed.contains(" 2.5000"), "{printed}");
}
