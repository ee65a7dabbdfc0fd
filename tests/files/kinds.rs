//! Each kind of file that people keep, with its right result.

use maximin::format::PolicyMessage;

use crate::{Folder, assert_worth};

fn solve(input: &str, flags: &str) -> PolicyMessage {
    Folder::of_inputs(&[input]).policy(&format!("solve {input} --discount 0.9{flags}"))
}

fn names(policy: &PolicyMessage) -> Vec<&str> {
    policy.states.iter().map(|entry| &*entry.state).collect()
}

const SOLVE: &str = "solve file --discount 0.9";

fn file(content: &str) -> Folder {
    Folder::with(&[("file", content)])
}

#[test]
fn ordinary_files_have_their_values() {
    let cases = [
        ("cost.csv", "", -20.0),
        ("cost.csv", " --column reward=-cost", -20.0),
        ("cost.csv", " --column reward=cost", 90.0),
        ("terminated.csv", "", 20.0),
        ("done-at-times.csv", " --done step", 10.0),
        ("no-last-state.csv", "", 0.9),
        ("null-reward.jsonl", " --skip-invalid", 14.7368),
        ("savings-infinite.csv", "", 11.7101),
        ("zero-row.csv", "", 31.4961),
        ("three-digits.csv", "", 1.42857),
        ("percent.csv", "", 5.26316),
    ];
    for (input, flags, expected) in cases {
        assert_worth(&solve(input, flags), expected);
    }
    assert_eq!(
        solve("cost.csv", "").states[0].action.as_deref(),
        Some("service")
    );
    assert_eq!(
        solve("done-at-times.csv", " --done step").states[0]
            .action
            .as_deref(),
        Some("stay")
    );
    assert_eq!(solve("nan.jsonl", "").observations, 1);
    assert_eq!(solve("write-table.txt", "").observations, 2);
}

#[test]
fn what_was_dropped_or_ignored_is_named() {
    let cases = [
        (
            "done-at-times.csv",
            0,
            "2 rows were dropped, those of state \"shop\", action \"stay\"; state \"shop\", \
             action \"sell\". If done ends the run at that step only, add --done step",
        ),
        (
            "zero-row.csv",
            0,
            "not available: state \"high\", action \"charge\"",
        ),
        ("nan.jsonl", 0, "ignored the column \"temp\""),
        ("null-reward.jsonl", 1, "line 1: reward is missing"),
        ("thousands.csv", 1, "\"1.250\", where the mark"),
        ("blackjack.csv", 1, "--done step"),
    ];
    for (input, status, expected) in cases {
        Folder::of_inputs(&[input]).assert_says(&format!("solve {input}"), status, expected);
    }
}

#[test]
fn advice_works_when_it_is_followed() {
    let followed = |input: &str| {
        Folder::of_inputs(&[input]).follow_advice(&format!("solve {input} --discount 0.9"))
    };
    let (flags, policy) = followed("visits.csv");
    assert_eq!((&*flags, policy.observations), ("--id id --time year", 4));
    assert_worth(&followed("prob-column.csv").1, 31.4961);
    assert_worth(&followed("freq-column.csv").1, 5.47739);
    let sold = solve("thousands.csv", " --decimal comma");
    assert_worth(&sold, 12500.0);
    assert_eq!(sold.states[0].action.as_deref(), Some("sell"));

    let cases = [
        ("s,a,s',reward\nx,go,x,1\n", 10.0),
        ("from,to,reward\nx,x,1\n", 10.0),
        (
            "state,decision,next_state,reward\nx,go,x,1\nx,stop,x,0\n",
            10.0,
        ),
        ("state,action,next_state,repair_cost\nx,go,x,1\n", -10.0),
        ("state,action,next_state,reward,terminal\nx,go,y,1,1\n", 1.0),
        (
            "Asset,Inspected,Rating,cost\nA,2020,x,1\nA,2021,x,1\n",
            -10.0,
        ),
        (
            "{\"state\": 0, \"next_state\": 0, \"p\": 1, \"reward\": 1}\n",
            10.0,
        ),
    ];
    for (content, expected) in cases {
        assert_worth(&file(content).follow_advice(SOLVE).1, expected);
    }
    let weighed = file("state,action,next_state,weight\nx,go,x,70\n");
    weighed.assert_says(SOLVE, 1, "--ignore-column weight");
    assert_eq!(
        weighed
            .policy("solve file --ignore-column weight")
            .observations,
        1
    );

    weighed.write("policy.csv", "state,choice\nx,go\n");
    weighed.assert_says(
        "evaluate file --ignore-column weight --policy policy.csv",
        1,
        "\"choice\". Rename it in this file\n",
    );
}

#[test]
fn names_are_kept_and_numbers_are_plain() {
    assert_eq!(
        names(&solve("comma-names.csv", "")),
        ["0,0", "0,1", "1,1", "1,0", "2,0"]
    );
    let saved = solve("savetxt.csv", "");
    assert_eq!(names(&saved), ["0", "1"]);
    assert!(
        saved
            .states
            .iter()
            .all(|it| ["0", "1"].contains(&it.action.as_deref().unwrap()))
    );
    let grid = file("state;action;next_state;reward\n1,0;r;0,1;0,5\n0,1;r;1,0;0\n");
    assert_eq!(
        names(&grid.policy("solve file --terminal 0,1")),
        ["1,0", "0,1"]
    );

    let folder = Folder::of_inputs(&["tuple-names.csv"]);
    for terminal in ["(1, 1)", "(1,1)"] {
        let mut command =
            folder.command("solve tuple-names.csv --discount 0.9 --format json --terminal");
        assert_worth(
            &serde_json::from_str(&crate::support::succeed(command.arg(terminal))).unwrap(),
            0.9,
        );
    }
    assert_worth(
        &file("state,action,next_state,reward\nx,go,x,\"1,250.5\"\n").policy(SOLVE),
        12505.0,
    );
    assert_worth(
        &file("state;action;next_state;reward\nx;go;x;1.250,5\n").policy(SOLVE),
        12505.0,
    );
}

#[test]
fn a_run_ends_at_its_step() {
    for input in ["blackjack.csv", "blackjack.jsonl"] {
        let policy = solve(input, " --done step");
        assert_eq!(policy.states[0].state, "(20, 7, 0)");
        assert_worth(&policy, 1.0);
        assert!(
            policy
                .states
                .iter()
                .all(|it| it.nominal.unwrap() <= 1.0 + 1e-5)
        );
    }
    // A time limit ends nothing, with or without a successor, and the row after the last step is
    // none.
    let log = "state,action,next_state,reward,terminated,truncated,done\n\
        a,go,a,1,False,True,True\na,go,a,1,True,False,True\na,go,,1,False,True,True\na,,,,,,\n";
    let folder = file(log);
    let policy = folder.policy(SOLVE);
    assert_eq!(policy.observations, 2);
    assert_worth(&policy, 1.0 / 0.55);
    folder.write(
        "model.toml",
        folder.output("model init file --discount 0.9"),
    );
    // The model leaves the truncated step one successor, so two of three steps go on.
    assert_worth(&folder.policy("solve file --model model.toml"), 2.5);
}

#[test]
fn a_matrix_is_a_chain() {
    let policy = solve("matrix.csv", "");
    assert_eq!(names(&policy), ["AAA", "BB", "D"]);
    assert!(
        policy
            .states
            .iter()
            .all(|it| it.action.as_deref() == Some("step"))
    );

    let matrices = [
        ",a,b,reward\na,0.9,0.1,1\nb,0.01,0.99,0\n",
        "from;b;a;reward\na;10%;90%;1\nb;99%;1%;0\n",
        "Steps seen\n\nstate,a,b,All,cost\na,9,1,10,-1\nb,1,99,100,0\nAll,10,100,110,\n",
        "\"a\" \"b\" \"reward\"\n\"a\" 9/10 1/10 1\n\"b\" 0.01 0.99 0\n",
        "reward,,a,b\n1,a,0.9,0.1\n0,b,0.01,0.99\n",
        ",state,a,b,n,reward\n0,a,9,1,10,1\n1,b,1,99,100,0\n",
        "a,b,reward\n0.9,0.1,1\n0.01,0.99,0\n",
        "state,next_state,count,reward\na,a,9,1\na,b,1,1\nb,a,1,0\nb,b,99,0\nb,c,0,NA\n",
    ];
    for matrix in matrices {
        assert_worth(&file(matrix).policy(SOLVE), 5.47739);
    }
    for bare in [
        "9.0e-01 1.0e-01\n1.0e-02 9.9e-01\n",
        "0,9;0,1\n0,01;0,99\n",
        "0,1\n1,0\n",
    ] {
        assert_eq!(names(&file(bare).policy(SOLVE)), ["0", "1"], "{bare}");
    }
    file(",a,b\na,0.9,0.3\nb,0.1,0.7\n").assert_says(SOLVE, 1, "transpose it");
    file(",a,b\na,0.9,x\nb,0.1,0.9\n").assert_says(SOLVE, 1, "line 2");
    assert_eq!(file("1,2\n3,4\n").follow_advice(SOLVE).1.observations, 10);
}

#[test]
fn a_table_takes_what_arithmetic_leaves() {
    let table = |rows: &str| file(&format!("state,action,next_state,probability,cost\n{rows}"));
    assert_worth(
        &table("0,0,0,1/3,1\n0,0,1,2/3,1\n0,0,2,-5e-17,1\n0,1,0,1,inf\n").policy(SOLVE),
        -1.42857,
    );
    table("0,0,1,1,1\n1,0,1,1,inf\n").assert_says(
        SOLVE,
        1,
        "state \"1\" has no action with a finite reward",
    );
    table("0,0,0,0.5,1\n0,0,1,0.49,1\n").assert_says(SOLVE, 1, "add up to 0.99");
}

#[test]
fn a_cost_stands_wherever_a_reward_does() {
    let folder = Folder::with(&[
        (
            "file",
            "{\"state\": 1, \"action\": 0, \"next_state\": 2, \"cost\": 4}\n{\"state\": 1, \
             \"action\": 0, \"next_state\": 2, \"cost\": 9, \"reward\": -2}\n",
        ),
        (
            "pairs.csv",
            "state,action,next_state,cost\n1,0,2,\n2,0,3,10\n2,1,3,inf\n",
        ),
        (
            "model.toml",
            "states = 4\nactions = 2\nhorizon = 3\ncost_range = [0, 5]\nfinal_cost = { 3 = 100 \
             }\npairs = \"pairs.csv\"\n\
            pair = [{ state = 0, action = 0, next = [1], cost = 0.5 }, { state = 3, action = 0, \
             next = [3], cost = 7, reward = 0 }]",
        ),
    ]);
    assert_worth(&folder.policy("solve file --model model.toml"), -113.5);
}

#[test]
fn what_is_no_state_of_a_matrix_and_no_date_is_not_taken_for_one() {
    let folder = crate::Folder::with(&[
        ("costs.csv", ",A,B,Cost (EUR)\nA,8,2,100\nB,3,7,500\n"),
        (
            "sums.csv",
            ",A,B,Summe\nA,8,2,10\nB,3,7,10\nSumme,11,9,20\n",
        ),
        ("days.csv", "t,state\n45012023,a\n45022023,b\n"),
    ]);
    folder.assert_says("solve costs.csv", 1, "--column cost=\"Cost (EUR)\"");
    assert_eq!(folder.policy("solve sums.csv").observations, 20);
    folder.assert_says(
        "solve days.csv --time t --dates day-first",
        1,
        "plain numbers",
    );
}
