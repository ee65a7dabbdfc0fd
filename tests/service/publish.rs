//! `maximin publish` on untidy files, and on files that it has sent before.

use std::io::Write;
use std::process::{Command, Stdio};

use maximin::format::PolicyMessage;
use rustix::process::Signal;
use tokio_stream::StreamExt;

use crate::pump::{self, PUMP};
use crate::support::{Broker, Service, fail, succeed, text, until};
use crate::user::{User, wait};

/// Small messages, so that a log takes many.
fn served(model: &str) -> (Broker, Service) {
    let broker = Broker::with("jetstream {}\nmax_payload: 8192");
    let service = Service::start(&broker.url, &[model], "");
    (broker, service)
}

fn policy(broker: &Broker) -> PolicyMessage {
    serde_json::from_str(&succeed(&mut broker.command("policy pump --format json"))).unwrap()
}

/// It must succeed. Returns its standard error.
#[track_caller]
fn says(broker: &Broker, words: &str) -> String {
    fail(&mut broker.command(words), 0)
}

fn pipe(mut command: Command, input: &str) -> String {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    text(&output.stderr)
}

#[test]
fn skipped_rows_withdraw_the_guarantee_wherever_the_floor_is_shown() {
    let (broker, service) = served(PUMP);
    broker.file("log.csv", &pump::log(""));
    assert!(fail(&mut broker.command("publish pump log.csv"), 1).contains("nothing was published"));
    let caveat = "no guarantee: state \"ok\", action \"run\": an observation was skipped";
    for words in [
        "publish pump log.csv --skip-invalid",
        "decide pump ok",
        "policy pump",
        "explain pump",
        "explain pump ok",
        "watch pump --count 1 --format csv",
        "model export pump",
    ] {
        assert!(says(&broker, words).contains(caveat), "{words}");
    }
    let policy = policy(&broker);
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (4489, 511, "none")
    );
    let reply = User::new(&broker.url, PUMP).ask("decide", serde_json::json!({"state": "ok"}));
    assert_eq!(reply["caveat"].as_str(), policy.caveat.as_deref());
    assert!(service.process.log().contains("an observation was skipped"));
}

#[test]
fn a_sorted_file_enters_a_policy_whole_and_raises_no_alarm() {
    let model = format!("on_drift = \"forget\"\n{PUMP}");
    let (broker, service) = served(&model);
    let user = User::new(&broker.url, &model);
    let mut messages = user.subscribe("maximin.observe.pump");
    broker.file("log.csv", &pump::sorted_log(1));
    for is_piped in [false, true] {
        let said = match is_piped {
            true => pipe(broker.command("publish pump -"), &pump::sorted_log(1)),
            false => says(&broker, "publish pump log.csv"),
        };
        assert!(said.contains("looks sorted"), "{said}");
        let first = text(&wait(messages.next()).unwrap().payload);
        assert_eq!(first.matches("run").count(), 2);
        let policy = policy(&broker);
        assert_eq!((policy.observations, &*policy.guarantee), (5000, "anytime"));
        assert!((policy.states[0].lower.unwrap() - pump::LOWER).abs() < 0.005);
        succeed(&mut broker.command("model forget pump"));
    }

    broker.file("joined.csv", &pump::sorted_log(2));
    assert!(fail(&mut broker.command("publish pump joined.csv"), 1).contains("--row-order none"));
    succeed(&mut broker.command("publish pump joined.csv --row-order none"));
    assert_eq!(
        (
            policy(&broker).observations,
            service.metric("maximin_drift_alarms_total")
        ),
        (10_000, 0.0)
    );
}

#[test]
fn a_file_sorted_by_reward_keeps_its_mean_and_its_extremes() {
    let model = format!(
        "reward_range = [0, 2000]\n{}",
        PUMP.replace("reward = 1.0", "")
    );
    let (broker, service) = served(&model);
    let rows = |last: u32| {
        (0..=last)
            .map(|reward| format!("ok,run,ok,{reward}\n"))
            .collect::<String>()
    };
    broker.file(
        "log.csv",
        &format!("state,action,next_state,reward\n{}", rows(2000)),
    );
    succeed(&mut broker.command("publish pump log.csv"));
    let export = succeed(&mut broker.command("model export pump"));
    let fields: Vec<&str> = export.lines().nth(1).unwrap().split(',').collect();
    assert!(
        (fields[3].parse::<f64>().unwrap() - 1000.0).abs() < 1e-9 && fields[4] == "2001",
        "{export}"
    );
    assert_eq!(
        (
            &*policy(&broker).guarantee,
            service.metric("maximin_drift_alarms_total")
        ),
        ("anytime", 0.0)
    );

    broker.file(
        "log.csv",
        &format!("state,action,next_state,reward\n{}", rows(2001)),
    );
    assert!(says(&broker, "publish pump log.csv").contains("no guarantee"));
}

#[test]
fn a_rerun_is_warned_of_or_harmless_also_after_the_file_has_grown() {
    let (broker, mut service) = served(PUMP);
    let log = pump::log("broken");
    broker.file("log.csv", &log);
    assert_eq!(says(&broker, "publish pump log.csv"), "");
    assert!(
        says(&broker, "publish pump log.csv --once")
            .contains("5000 rows of log.csv have counted before")
    );

    // With no service to ask, the broker tells.
    assert!(service.process.stop(Signal::TERM));
    broker.file("log.csv", &format!("{log}ok,run,ok\nok,run,broken\n"));
    for published in ["published 2 rows", "published 0 rows"] {
        assert!(succeed(&mut broker.command("publish pump log.csv --once")).starts_with(published));
    }
    service.process.restart();
    service.wait();
    until("the rows count", || policy(&broker).observations == 5002);

    assert!(says(&broker, "publish pump log.csv").contains("pump has counted log.csv before"));
    assert_eq!(policy(&broker).observations, 10_004);
    succeed(&mut broker.command("model forget pump"));
    succeed(&mut broker.command("publish pump log.csv --once"));
    assert_eq!(policy(&broker).observations, 5002);
}

#[test]
fn a_run_that_broke_off_is_completed_by_the_next() {
    let (first, _service) = served(PUMP);
    let mut messages = User::new(&first.url, PUMP).subscribe("maximin.observe.pump");
    let log = pump::log("broken");
    first.file("log.csv", &log);
    succeed(&mut first.command("publish pump log.csv"));

    // Another broker gets only the first three messages, and then cuts the file differently.
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[PUMP], "");
    let mut user = User::new(&broker.url, PUMP);
    for _ in 0..3 {
        let message = wait(messages.next()).unwrap();
        user.try_send(message.headers.unwrap(), message.payload.to_vec())
            .unwrap();
    }
    assert!((1..5000).contains(&user.policy().observations));
    broker.file("log.csv", &log);
    succeed(&mut broker.command("publish pump log.csv --once"));
    assert_eq!(policy(&broker).observations, 5000);
    assert_eq!(
        succeed(&mut broker.command("model export pump")),
        succeed(&mut first.command("model export pump"))
    );
}

#[test]
fn strict_publishes_nothing_unless_every_row_counts() {
    let (broker, _service) = served(PUMP);
    broker.file(
        "log.csv",
        "state,action,next_state\nok,run,ok\nnew,run,ok\n",
    );
    let error = fail(&mut broker.command("publish pump log.csv --strict"), 1);
    assert!(
        error.contains("nothing was published: log.csv, line 3: unknown state \"new\""),
        "{error}"
    );
    broker.file("log.csv", "state,action,next_state\nok,run,ok\n");
    succeed(&mut broker.command("publish pump log.csv --strict"));
    assert_eq!(
        (policy(&broker).observations, policy(&broker).rejected),
        (1, 0)
    );
}

#[test]
fn observations_that_teach_nothing_are_pointed_out() {
    let (broker, service) = served(&format!(
        "name = \"pump\"\n{}",
        include_str!("../inputs/shelf.toml")
    ));
    broker.file("sales.csv", include_str!("../inputs/shelf-sales.csv"));
    let note = "no observation taught the law";
    for words in ["publish pump sales.csv", "policy pump"] {
        assert!(says(&broker, words).contains(note), "{words}");
    }
    assert!(policy(&broker).note.unwrap().contains(note) && service.process.log().contains(note));
}

#[test]
fn a_panel_is_published_in_the_order_of_time_and_once() {
    let (broker, _service) = served(PUMP);
    let publish = "publish pump panel.csv --id unit --time t --once";
    let mut panel = "unit,t,state\nb,2,ok\na,1,ok\nb,1,ok\na,2,ok\n".to_owned();
    for (added, observations, guarantee) in [
        ("", 2, "anytime"),
        ("a,3,ok\nb,3,ok\n", 4, "anytime"),
        ("a,9,ok\n", 5, "none"),
    ] {
        panel += added;
        broker.file("panel.csv", &panel);
        says(&broker, publish);
        let policy = policy(&broker);
        assert_eq!(
            (policy.observations, policy.rejected, &*policy.guarantee),
            (observations, 0, guarantee)
        );
    }
    broker.file("panel.csv", &(panel + "c,0,ok\nc,1,broken\n"));
    assert!(fail(&mut broker.command(publish), 1).contains("--once cannot tell them apart"));
}

#[test]
fn each_series_of_a_file_counts_once_by_itself() {
    let pair = |law: &str| {
        format!(
            "[[pair]]\nstate = 0\naction = \"{law}\"\nnext = [0, 0]\ncost = [0, 1]\nlaw = \"{law}\"\n"
        )
    };
    let model =
        "name = \"pump\"\nstates = 1\nactions = [\"a\", \"b\"]\ndiscount = 0.5\n".to_owned();
    let (broker, _service) = served(&(model + &pair("a") + &pair("b")));
    broker.file("days.csv", "a,b\n0,1\n1,1\n0,0\n");
    for law in ["a", "b", "a"] {
        says(
            &broker,
            &format!("publish pump days.csv --law {law} --column outcome={law} --once"),
        );
    }
    assert_eq!(policy(&broker).observations, 6);
}

#[test]
fn totals_that_grew_and_then_broke_off_are_completed_by_the_next_run() {
    let model = "name = 'pump'\nstates = 1500\nactions = 1\nhorizon = 1\nreward_range = [0, 0]";
    let rows = |next: usize| (0..1500).map(move |state| format!("{state},0,{next},{next}\n"));
    let log = format!(
        "state,action,next_state,count\n{}",
        rows(2).collect::<String>()
    );
    let grown = format!("{log}{}", rows(3).collect::<String>());
    let [(whole, _first), (broken, _second)] = [(); 2].map(|()| {
        let (broker, service) = served(model);
        broker.file("log.csv", &log);
        succeed(&mut broker.command("publish pump log.csv --once"));
        broker.file("log.csv", &grown);
        (broker, service)
    });

    // One broker gets only the first message of the other's second run.
    let mut messages = User::new(&whole.url, model).subscribe("maximin.observe.pump");
    succeed(&mut whole.command("publish pump log.csv --once"));
    let message = wait(messages.next()).unwrap();
    let mut user = User::new(&broken.url, model);
    user.try_send(message.headers.unwrap(), message.payload.to_vec())
        .unwrap();
    assert!((3001..7500).contains(&user.policy().observations));

    let refusal = fail(
        &mut broken.command("publish pump log.csv --once --row-order time"),
        1,
    );
    assert!(refusal.contains("add --row-order none"), "{refusal}");
    succeed(&mut broken.command("publish pump log.csv --once"));
    assert_eq!(policy(&broken).observations, 7500);

    broken.file("log.csv", &grown.replace('\n', "\r\n"));
    assert!(says(&broken, "publish pump log.csv --once").contains("count as new events"));
}
