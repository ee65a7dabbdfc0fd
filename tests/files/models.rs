//! Model files and their tables of pairs.

use crate::{Folder, PUMPS};

#[test]
fn an_error_names_the_line_and_the_cause() {
    for (from, to, expected) in [
        (
            "discount",
            "dicsount",
            "line 5: unknown key \"dicsount\"; did you mean discount?",
        ),
        ("0.95", "0,95", "write decimals with a point"),
        ("0.95", "1.5", "line 5: discount is 1.5"),
        (
            "reward = 1.0",
            "reward = nan",
            "line 8: state \"ok\", action \"run\": reward has the value NaN",
        ),
        (
            "reward = 1.0",
            "horizon = 3",
            "line 12: unknown key \"horizon\"; move it above",
        ),
        (
            "[\"ok\", \"worn\"]",
            "[\"ok\", \"warn\"]",
            "line 11: unknown state \"warn\" in next",
        ),
        ("reward_range = [-10, 5]", "", "needs reward_range"),
        ("law = \"workshop\"", "", "only a pair with a law may"),
        ("\"pumps\"", "\"a.b\"", "letters, digits, - and _"),
        (
            "[\"run\", \"repair\"]",
            "99999999999",
            "it may have from 1 to 1000000",
        ),
        ("[-10, 5]", &"[".repeat(10_000), "not valid TOML"),
    ] {
        Folder::with(&[("pumps.toml", &PUMPS.replacen(from, to, 1))]).assert_says(
            "solve pumps.toml",
            1,
            expected,
        );
    }
}

/// Reading must stay linear: at this size anything else takes minutes.
#[test]
fn a_file_of_sixty_thousand_pairs_is_read() {
    let pairs = (0..60_000).map(|state| {
        format!("[[pair]]\nstate = {state}\naction = \"go\"\nnext = [0]\nreward = 1\n")
    });
    let text = format!(
        "states = 60000\nactions = [\"go\"]\ndiscount = 0.5\n{}",
        pairs.collect::<String>()
    );
    assert_eq!(
        maximin::format::parse_model("large", &text)
            .unwrap()
            .states()
            .len(),
        60_000
    );
}

#[test]
fn a_table_of_pairs_gives_the_same_model_however_both_are_saved() {
    let head = PUMPS.split("[[pair]]").next().unwrap().to_owned() + "pairs = \"pairs.csv\"\n";
    let pairs = "State;Action;Next State;Reward;Law\r\nok;run;ok;1;\r\nworn;run;worn;;\r\nok;run;worn;1,0;\r\nworn;run;broken;;\r\n\
        worn;repair;ok;-1;workshop\r\nworn;repair;ok;-3;workshop\r\nworn;repair;scrapped;-8;workshop\r\nbroken;repair;;-4;\r\n";
    let folder = Folder::with(&[
        ("pumps.toml", PUMPS),
        ("pairs.csv", pairs),
        ("log.csv", include_str!("../fixtures/1/counts.csv")),
    ]);
    folder.write(
        "head.toml",
        format!("\u{FEFF}{}", head.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        folder.policy("solve log.csv --model head.toml").states,
        folder.policy("solve log.csv --model pumps.toml").states
    );
    folder.write("pairs.csv", pairs.replace(";-3;", ";;"));
    folder.assert_says(
        "solve head.toml",
        1,
        "pairs.csv, line 7: give a reward in all rows of a pair, or in none",
    );
}
