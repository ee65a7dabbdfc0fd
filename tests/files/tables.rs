//! Tables of probabilities.

use crate::Folder;

fn table(columns: &str, rows: &str) -> Folder {
    Folder::with(&[(
        "table.csv",
        &format!(
            "idstatefrom,idaction,idstateto,probability,reward{columns}\n{}\n",
            rows.replace(' ', "\n")
        ),
    )])
}

#[track_caller]
fn assert_first_bounds(folder: &Folder, flags: &str, expected: [f64; 3]) {
    let entry = &folder
        .policy(&format!("solve table.csv --tolerance 1e-8 {flags}"))
        .states[0];
    assert!(
        [entry.lower, entry.nominal, entry.upper]
            .iter()
            .zip(expected)
            .all(|(found, it)| (found.unwrap() - it).abs() < 1e-7),
        "{entry:?}"
    );
}

#[test]
fn repeated_rows_add_up_and_a_done_row_makes_its_state_terminal() {
    assert_first_bounds(
        &table(
            ",done",
            "1,1,2,0.25,4,True 1,1,2,0.25,0,False 1,1,1,0.5,0,False 2,1,2,1,100,False",
        ),
        "--discount 0.5",
        [4.0 / 3.0; 3],
    );
}

#[test]
fn rounded_rows_are_accepted_and_wrong_ones_name_their_pair() {
    assert_first_bounds(
        &table("", "0,0,1,0.333333,3 0,0,2,0.333333,0 0,0,3,0.333333,0"),
        "--discount 0.9",
        [1.0; 3],
    );
    table("", "0,7,1,0.5,3 0,7,2,0.4,0").assert_says(
        "solve table.csv",
        1,
        "state \"0\", action \"7\": the probabilities add up to 0.9",
    );
    table("", "0,0,1,-0.5,3").assert_says("solve table.csv", 1, "line 2: probability is -0.5");
}

#[test]
fn a_successor_listed_with_probability_zero_is_possible() {
    let folder = table("", "0,0,1,1,10 0,0,2,0,0");
    assert_first_bounds(
        &folder,
        "--horizon 1 --set l1 --radius 0.2",
        [9.0, 10.0, 10.0],
    );
    assert_first_bounds(&folder, "--horizon 1 --set kl --radius 0.2", [10.0; 3]);
}

#[test]
fn scenarios_and_epochs_come_from_their_columns() {
    assert_first_bounds(
        &table(",idoutcome", "0,0,1,1,1,0 0,0,1,0.5,2,1 0,0,2,0.5,8,1"),
        "--discount 0.9",
        [1.0, 3.0, 5.0],
    );
    let folder = table(",epoch", "0,0,0,1,1, 0,0,0,1,10,1");
    folder.write("end.toml", "horizon = 3\nfinal_reward = { 0 = 100 }");
    assert_first_bounds(&folder, "--model end.toml", [112.0; 3]);
}
