//! Draws of a law, with no state or action.

use crate::Folder;

const SHOP: &str = r#"
states = ["open", "shut"]
actions = ["sell"]
terminal = ["shut"]
discount = 0.5
pair = [{ state = "open", action = "sell", next = ["shut", "shut", "shut"], reward = [0, 3, 6], law = "demand" }]
"#;

#[test]
fn a_law_learns_from_its_draws_however_they_are_written() {
    let files = [
        ("outcome\n0\n2\n2\n", " --law demand"),
        (
            "fish,steak\n9,0\n9,2\n9,2\n",
            " --law demand --column outcome=steak",
        ),
        (
            "{\"outcome\": 0}\n{\"outcome\": 2, \"count\": 2}\n",
            " --law demand",
        ),
        ("law,outcome\ndemand,0\ndemand,2\ndemand,2\n", ""),
        (
            "{\"law\": \"demand\", \"outcome\": 0}\n{\"law\": \"demand\", \"outcome\": 2, \"count\": 2}\n",
            "",
        ),
        (
            "state,action,next_state,count,outcome,law\nopen,sell,shut,1,0,\n,,,2,2,demand\n",
            "",
        ),
    ];
    for (log, flags) in files {
        let folder = Folder::with(&[("shop.toml", SHOP), ("log.csv", log)]);
        let policy = folder.policy(&format!("solve log.csv --model shop.toml{flags}"));
        assert_eq!(
            (policy.observations, &*policy.guarantee),
            (3, "anytime"),
            "{log}"
        );
        assert!(
            (policy.states[0].nominal.unwrap() - 4.0).abs() < 1e-4,
            "{log}"
        );
    }
}

#[test]
fn a_draw_that_is_lost_withdraws_the_guarantee() {
    for log in [
        "outcome\n1\n\"\"\n",
        "outcome\n1\nNA\n",
        "outcome\n1\n2,2\n",
        "{\"outcome\": 1}\n{\"outc\n",
    ] {
        let folder = Folder::with(&[("shop.toml", SHOP), ("log.csv", log)]);
        let policy = folder.policy("solve log.csv --model shop.toml --law demand --skip-invalid");
        assert_eq!((policy.rejected, &*policy.guarantee), (1, "none"), "{log}");
    }
}

#[test]
fn draws_need_a_model() {
    let folder = Folder::with(&[("log.csv", "law,outcome\ndemand,0\n")]);
    folder.assert_says("solve log.csv --skip-invalid", 1, "give one with --model");
}
