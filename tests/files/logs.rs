//! Logs, with a model and without.

use std::io::Write;
use std::process::Stdio;

use crate::{Folder, PUMPS};

#[test]
fn a_row_that_cannot_be_used_stops_the_solve_unless_it_is_skipped() {
    let folder = Folder::with(&[
        ("pumps.toml", PUMPS),
        (
            "log.csv",
            "state,action,next_state,count,done\nok,run,ok,5,0\nok,run,broken,2,0\nok,run,worn,1,1\n",
        ),
    ]);
    folder.assert_says(
        "solve log.csv --model pumps.toml",
        1,
        "log.csv, line 3: state \"ok\", action \"run\": \"broken\" is not a possible successor",
    );
    let policy = folder.policy("solve log.csv --model pumps.toml --skip-invalid");
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (6, 2, "none")
    );
    folder.assert_says(
        "solve log.csv --model pumps.toml --skip-invalid",
        0,
        "done set leads to \"worn\"",
    );
}

#[test]
fn the_inferred_model_is_said_and_can_be_printed_and_used() {
    let folder = Folder::with(&[(
        "log.csv",
        "state,action,next_state,reward\n\"a \"\"b\",go,\"a \"\"b\",1\n\"a \"\"b\",go,end,3\n",
    )]);
    folder.assert_says(
        "solve log.csv",
        0,
        "only ever arrived in (\"end\"), so the worst is assumed of them; if they end a run, add --terminal-arrivals",
    );
    folder.assert_says("solve log.csv", 0, "too little data for a useful floor");
    folder.write(
        "model.toml",
        folder.output("model init log.csv --terminal-arrivals --discount 0.5"),
    );
    let (inferred, declared) = (
        folder.policy("solve log.csv --terminal end --discount 0.5"),
        folder.policy("solve log.csv --model model.toml"),
    );
    assert_eq!(
        (&*inferred.guarantee, &*declared.guarantee),
        ("none", "anytime")
    );
    [&inferred, &declared]
        .iter()
        .for_each(|policy| crate::assert_worth(policy, 2.0 / 0.75));
    assert_eq!(inferred.states[1].action, None);
}

#[test]
fn a_time_limit_is_an_error_that_says_what_to_do() {
    let folder = Folder::with(&[(
        "log.csv",
        "state,action,next_state,done\na,go,b,True\nb,go,a,False\n",
    )]);
    folder.assert_says("solve log.csv", 1, "--ignore-done");
    assert_eq!(folder.policy("solve log.csv --ignore-done").observations, 2);
}

#[test]
fn flags_win_and_wrong_ones_are_wrong_usage() {
    let folder = Folder::with(&[
        ("pumps.toml", &format!("{PUMPS}[ambiguity]\nradius = 0.1")),
        ("log.csv", "state,action,next_state\n"),
    ]);
    let policy = folder.policy("solve log.csv --model pumps.toml --calibration anytime --horizon 2 --discount 1 --bounds lower --confidence 0.5");
    assert_eq!(
        (
            &*policy.guarantee,
            policy.confidence,
            policy.states.len(),
            policy.states[0].upper
        ),
        ("anytime", 0.5, 8, None)
    );
    for flags in [
        "--confidence 2",
        "--discount 1.5",
        "--radius -1",
        "--set box",
        "--set kl --calibration anytime",
        "--threads 0",
        "--tolerance nan",
    ] {
        folder.assert_says(
            &format!("solve log.csv --model pumps.toml {flags}"),
            2,
            "error",
        );
    }
}

#[test]
fn standard_input_is_read_and_a_closed_pipe_ends_it_quietly() {
    let folder = Folder::with(&[("pumps.toml", PUMPS)]);
    for format in ["table", "csv", "json"] {
        let mut command = folder.command(&format!(
            "solve - --model pumps.toml --horizon 2000 --format {format}"
        ));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        child
            .stdin
            .take()
            .unwrap()
            .write_all(b"state,action,next_state\nok,run,ok\n")
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}
