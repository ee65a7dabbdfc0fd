//! Workbooks and Parquet files, as tests/inputs/write_binaries.py saved them.

use crate::Folder;

#[test]
fn a_panel_is_the_same_in_every_format() {
    let inputs = [
        "panel.csv",
        "panel.xlsx",
        "panel.xls",
        "panel.ods",
        "panel.parquet",
        "panel-zstd.parquet",
        "panel-merged.xlsx",
        "panel-table.xlsx",
        "panel-decimal.parquet",
    ];
    let folder = Folder::of_inputs(&inputs);
    let policies = inputs
        .map(|input| folder.policy(&format!("solve {input} --id pump --time date --period 1mo")));
    for (policy, input) in policies.iter().zip(inputs) {
        assert_eq!(
            (policy.observations, &policy.states),
            (6, &policies[0].states),
            "{input}"
        );
    }
}

#[test]
fn the_sheet_that_was_read_is_named_and_can_be_chosen() {
    let folder = Folder::of_inputs(&["panel.xlsx"]);
    assert_eq!(
        folder.follow_advice("solve panel.xlsx").0,
        "--id pump --time date"
    );
    let solve = "solve panel.xlsx --id pump --time date";
    folder.assert_says(solve, 0, "only \"Visits\" was read; --sheet");
    folder.assert_says(
        &format!("{solve} --sheet Notes"),
        1,
        "panel.xlsx, row 1: no column",
    );
    folder.assert_says(
        &format!("{solve} --sheet x"),
        1,
        "its sheets are \"Notes\", \"Visits\", \"Only A\"",
    );
}

#[test]
fn a_list_is_a_tuple() {
    let inputs = ["blackjack.jsonl", "blackjack.parquet"];
    let folder = Folder::of_inputs(&inputs);
    let [text, typed] =
        inputs.map(|input| folder.policy(&format!("solve {input} --done step")).states);
    assert_eq!(text, typed);
}

#[test]
fn a_formula_that_was_never_calculated_is_not_taken_for_0() {
    let folder = Folder::of_inputs(&["panel-formulas.xlsx"]);
    let solve = "solve panel-formulas.xlsx --id pump --time date";
    folder.assert_says(solve, 1, "row 2: cannot read on: the formula in column 5");
    let unpaid = folder.policy(&format!("{solve} --ignore-column cost"));
    assert_eq!(unpaid.observations, 6);
}
