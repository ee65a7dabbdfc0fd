//! The margins, marks and empty rows of a matrix.

use crate::support::fail;
use crate::{Folder, assert_worth};

const SOLVE: &str = "solve file --discount 0.9";

fn file(content: &str) -> Folder {
    Folder::with(&[("file", content)])
}

#[test]
fn the_number_of_steps_behind_a_row_is_no_state() {
    for matrix in [
        ",a,b,n,reward\na,0.9,0.1,250,1\nb,0.01,0.99,40,0\n",
        ",N,a,b,reward\na,250,90%,10%,1\nb,40,1%,99%,0\n",
        ",a,b,Total,n,reward\na,0.9,0.1,1,250,1\nb,0.01,0.99,1,40,0\n",
    ] {
        let policy = file(matrix).policy(SOLVE);
        assert_eq!(policy.states.len(), 2, "{matrix}");
        assert_worth(&policy, 5.47739);
    }
    // Taken as counts, these would claim 100 steps from each state.
    let percentages = file(",a,b,n,reward\na,90,10,20,1\nb,1,99,400,0\n").policy(SOLVE);
    assert_eq!(percentages.observations, 0);
    assert_worth(&percentages, 5.47739);

    let unclear = file(",a,b,n,reward\na,9,1,3,1\nb,1,99,7,0\n");
    let (flags, policy) = unclear.follow_advice(SOLVE);
    assert_eq!(flags, "--ignore-column n");
    assert_worth(&policy, 5.47739);
}

#[test]
fn a_mark_in_a_count_separates_thousands_once_the_user_says_so() {
    for (matrix, expected) in [
        (";a;b\na;1.200;300\nb;50;2.450\n", "--decimal comma"),
        (",a,b\na,1.200,300\nb,50,2.450\n", "--decimal comma"),
        (",a,b\na,\"1,200\",300\nb,50,\"2,450\"\n", "--decimal point"),
    ] {
        let (flags, policy) = file(matrix).follow_advice(SOLVE);
        assert_eq!((&*flags, policy.observations), (expected, 4000));
    }
    let log = file("state,next_state,count\na,a,1.200\n");
    assert_eq!(log.follow_advice(SOLVE).1.observations, 1200);
}

#[test]
fn a_row_of_zeros_pays_its_cost_once() {
    let chances = file(",a,b,cost\na,0.5,0.5,1\nb,0,0,100\n");
    chances.assert_says(SOLVE, 0, "\"b\" have only zeros, so each pays once");
    assert_worth(&chances.policy(SOLVE), -46.0 / 0.55);
    let table = file("state,next_state,probability,cost\na,b,1,1\nb,b,0,100\n");
    table.assert_says(SOLVE, 0, "terminal and worth 0, whatever reward or cost");
    let counts = file(",a,b,cost\na,5,5,1\nb,0,0,100\n");
    counts.assert_says(SOLVE, 1, "state \"b\" has a reward or a cost, but no step");
}

#[test]
fn the_notes_agree_on_a_state_that_no_step_leaves() {
    let said = |folder: &Folder, words: &str| fail(&mut folder.command(words), 0);
    let chances = file(",a,b,c,reward\na,0.5,0.5,0,1\nb,0,0.5,0.5,1\n");
    assert!(said(&chances, SOLVE).contains("taken as terminal states"));
    assert_eq!(chances.policy(SOLVE).states[2].action, None);

    let counts = said(&file(",a,b,c\na,5,5,0\nb,0,5,5\n"), SOLVE);
    assert!(
        counts.contains("from which no step was seen") && !counts.contains("taken as terminal")
    );

    // The draft's law leads out of the last state, so nothing may say that the worst is assumed.
    let steps = (0..9).map(|state| format!("{state},{state},20\n{state},{},20\n", state + 1));
    let wear = file(&format!(
        "state,next_state,count\n{}",
        String::from_iter(steps)
    ));
    assert!(wear.output("model init file").contains("state = \"9\""));
    let drafting = said(&wear, "model init file");
    assert!(drafting.contains("only ever arrived in (\"9\")") && !drafting.contains("worst"));
}

#[test]
fn states_are_matched_by_name_wherever_they_stand() {
    for matrix in [
        ",B,A,reward\na,0.1,0.9,1\nb,0.99,0.01,0\n",
        "FROM,A,B,REWARD\na,9,1,1\nb,1,99,0\n",
        "reward,b,a,from\n1,1,9,a\n0,99,1,b\n",
        "a,b,origin,reward\n0.9,0.1,a,1\n0.01,0.99,b,0\n",
        ",a,A,reward\na,0.9,0.1,1\nA,0.01,0.99,0\n",
    ] {
        assert_worth(&file(matrix).policy(SOLVE), 5.47739);
    }
    let remarked = file(",a,b,reward,Remarks\na,9,1,1,checked\nb,1,99,0,\n");
    let (flags, policy) = remarked.follow_advice(SOLVE);
    assert_eq!(flags, "--ignore-column Remarks");
    assert_worth(&policy, 5.47739);
}
