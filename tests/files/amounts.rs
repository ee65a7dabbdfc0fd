//! Rewards, costs and probabilities that are not just the number in one cell.

use crate::{Folder, assert_worth};

const SOLVE: &str = "solve file --discount 0.9";

fn file(content: &str) -> Folder {
    Folder::with(&[("file", content)])
}

#[test]
fn a_second_column_of_money_is_refused_until_it_is_added_or_ignored() {
    let cases = [
        (
            "state,next_state,cost,repair_cost\nx,x,1,5\nx,x,1,\n",
            "--add-cost repair_cost",
            -35.0,
        ),
        (
            "state,next_state,revenue,cost\nx,x,5,2\n",
            "--add-reward revenue",
            30.0,
        ),
        (
            "state,next_state,probability,reward,penalty\nx,x,1,5,2\n",
            "--add-cost penalty",
            30.0,
        ),
        (
            "{\"state\": 0, \"next_state\": 0, \"cost\": 1}\n\
             {\"state\": 0, \"next_state\": 0, \"cost\": 1, \"repair_cost\": 5}\n",
            "--add-cost repair_cost",
            -35.0,
        ),
        (
            ",a,b,cost,repair_cost\na,1,0,1,5\nb,0.5,0.5,0,0\n",
            "--add-cost repair_cost",
            -60.0,
        ),
    ];
    for (content, expected, worth) in cases {
        let (flags, policy) = file(content).follow_advice(SOLVE);
        assert_eq!(flags, expected);
        assert_worth(&policy, worth);
    }
    let ignoring = format!("{SOLVE} --ignore-column repair_cost");
    assert_worth(&file(cases[0].0).policy(&ignoring), -10.0);

    let panel = file("t,state,cost,repair_cost\n1,x,1,5\n2,x,1,0\n3,x,,\n");
    assert_worth(&panel.follow_advice(&format!("{SOLVE} --time t")).1, -35.0);
}

#[test]
fn columns_are_added_only_where_that_makes_sense() {
    let parts = file("state,next_state,sales,parts,labour\nx,x,10,2,3\n");
    let adding = format!("{SOLVE} --add-reward sales --add-cost parts --add-cost labour");
    assert_worth(&parts.policy(&adding), 50.0);
    parts.assert_says(&format!("{adding} --add-cost parts"), 1, "used already");
    parts.assert_says(&format!("{adding} --add-cost fuel"), 1, "\"fuel\"");

    let both = file("state,next_state,reward,cost\nx,x,5,2\n");
    both.assert_says(SOLVE, 0, "to subtract it, add --add-cost cost");
    assert_worth(&both.policy(SOLVE), 50.0);
    assert_worth(&both.policy(&format!("{SOLVE} --add-cost cost")), 30.0);

    let others = file("state,next_state,cost,cost_centre,cum_cost\nx,x,1,north,7\n");
    assert_worth(&others.policy(SOLVE), -10.0);
    let unknown = file("state,next_state,cost,fee\nx,x,1,2\nx,x,1,NA\n");
    unknown.assert_says(&format!("{SOLVE} --add-cost fee"), 1, "line 3");
}

#[test]
fn a_total_is_shared_among_the_steps_of_its_row() {
    let totals = file("state,next_state,count,total_cost\nx,x,4,8\nx,x,1,7\n");
    let (flags, policy) = totals.follow_advice(SOLVE);
    assert_eq!(flags, "--column cost=total_cost --amounts totals");
    assert_worth(&policy, -30.0);
    let mapped = format!("{SOLVE} --column cost=total_cost");
    assert_eq!(totals.follow_advice(&mapped).0, "--amounts totals");
    assert_worth(&totals.policy(&format!("{mapped} --amounts means")), -78.0);

    let matrix = file(",a,b,total_cost\na,4,0,8\nb,2,3,0\n");
    assert_worth(&matrix.follow_advice(&mapped).1, -20.0);
    let uncounted = file("state,next_state,cost\nx,x,1\n");
    uncounted.assert_says(&format!("{SOLVE} --amounts totals"), 1, "needs a count");
}

#[test]
fn a_dash_is_zero_unless_the_column_spells_zero_otherwise() {
    for dash in ["-", " $ -   ", "–"] {
        let folder = file(&format!("state,next_state,cost\nx,x,4\nx,x,{dash}\n"));
        folder.assert_says(SOLVE, 0, "read 1 dashes as amounts of 0");
        assert_worth(&folder.policy(SOLVE), -20.0);
    }
    let matrix = file(",a,b,cost\na,-,1,2\nb,-,1,-\n");
    assert_worth(&matrix.policy(SOLVE), -2.0);
    let unclear = file("state,next_state,cost\nx,x,0\nx,x,-\n");
    unclear.assert_says(SOLVE, 1, "if it stands for 0, write 0");
}

#[test]
fn probabilities_that_add_up_to_100_are_percentages() {
    let table = file("state,next_state,pct,reward\na,a,90,1\na,b,10,1\nb,a,1,0\nb,b,99,0\n");
    let (flags, policy) = table.follow_advice(SOLVE);
    assert_eq!(flags, "--column probability=pct");
    assert_worth(&policy, 5.47739);
    let slip = file("state,next_state,probability\na,a,0.9\na,b,10\nb,b,1\n");
    slip.assert_says(SOLVE, 1, "line 3: probability is 10");
}

#[test]
fn minus_infinity_in_a_model_bars_the_action() {
    let model = |pairs: &str| {
        let text = format!(
            "states = [\"x\"]\nactions = [\"jump\", \"wait\"]\nhorizon = 2\npair = [{pairs}]"
        );
        Folder::with(&[("model.toml", &text)])
    };
    let pair = |action: &str, rest: &str| {
        format!("{{ state = \"x\", action = \"{action}\", next = [\"x\"], {rest} }},")
    };
    let (solve, wait) = ("solve model.toml", pair("wait", "cost = 1"));
    for barred in ["reward = -inf", "cost = inf", "reward = [-inf]"] {
        let policy = model(&(pair("jump", barred) + &wait)).policy(solve);
        assert_eq!(policy.states[0].action.as_deref(), Some("wait"));
        assert_worth(&policy, -2.0);
    }

    let at_first = pair("jump", "reward = -inf, epochs = [0]") + &wait;
    let later = pair("jump", "reward = 5, epochs = [1]");
    assert_worth(&model(&(later + &at_first)).policy(solve), 4.0);
    let always = pair("jump", "reward = 5");
    model(&(always + &at_first)).assert_says(solve, 1, "also declared for all");
    model(&pair("jump", "reward = -inf")).assert_says(solve, 1, "no action of this state");
}

#[test]
fn money_with_three_digits_after_its_mark_is_not_read_in_silence() {
    let solve = "solve file --discount 0.9";
    let log = |cost| {
        let rows = format!("state,next_state,cost\na,a,{cost}\na,a,0\n");
        Folder::with(&[("file", &rows)])
    };
    log("€1.500").assert_says(solve, 1, "--decimal comma");
    log("1.500").assert_says(solve, 0, "--decimal comma");
    for (mark, worth) in [("comma", -7500.0), ("point", -7.5)] {
        assert_worth(
            &log("€1.500").policy(&format!("{solve} --decimal {mark}")),
            worth,
        );
    }
}
