//! What goes in, and what comes out.

use async_nats::HeaderMap;
use serde_json::json;

use crate::support::{Broker, Service, fail, succeed, until};
use crate::user::{PUMPS, User, next_json, wait};

const OK: &str = r#"{"state": "ok", "action": "run", "next_state": "ok"}"#;

fn served(model: &str, flags: &str) -> (Broker, Service, User) {
    let broker = Broker::start();
    let (service, user) = (
        Service::start(&broker.url, &[model], flags),
        User::new(&broker.url, model),
    );
    (broker, service, user)
}

#[test]
fn a_policy_comes_first_with_no_data_and_then_after_every_kind_of_message() {
    let (_broker, service, mut user) = served(PUMPS, "");
    let first = user.assert_served();
    assert_eq!(
        (
            first.version,
            first.observations,
            &*first.guarantee,
            first.states[3].action.as_deref()
        ),
        (1, 0, "anytime", None)
    );

    let mut policies = user.subscribe("maximin.policy.pumps");
    wait(user.nats.publish("maximin.observe.pumps", OK.into())).unwrap();
    assert_eq!(next_json(&mut policies)["observations"], 1);
    user.send(format!("[{OK}, {OK}]"));
    user.send(format!("{OK}\r\n\n{OK}\n"));
    user.send(
        "{\n  \"state\": \"ok\", \"action\": \"run\",\n  \
         \"next_state\": \"ok\", \"count\": 4.0, \"reward\": \"ignored\", \"other\": [1]\n}",
    );
    let id = HeaderMap::from_iter([("Nats-Msg-Id".parse().unwrap(), "once".parse().unwrap())]);
    (0..2).for_each(|_| user.try_send(id.clone(), OK).unwrap());
    user.counts
        .observe(&maximin::Observation::new("ok", "run", "ok").count(10))
        .unwrap();
    user.observe(10_000);
    // Enough of one text for it to be remembered and not read again.
    user.send(format!("{}[{OK}]", format!("{OK}\n").repeat(2999)));
    user.counts
        .observe(&maximin::Observation::new("ok", "run", "ok").count(3000))
        .unwrap();
    let policy = user.assert_served();
    assert_eq!(
        (policy.rejected, policy.stream_sequence),
        (0, user.sequence)
    );
    until("the metrics follow", || {
        service.metric("maximin_observations_total{model=\"pumps\"}") == 13_010.0
    });
    assert_eq!(
        service.metric("maximin_policy_version"),
        policy.version as f64
    );
    assert!(service.metric("maximin_solve_duration_seconds_count") >= 3.0);
}

#[test]
fn a_bad_observation_is_rejected_alone_and_only_some_withdraw_the_guarantee() {
    let (broker, service, mut user) = served(PUMPS, "");
    let mut rejections = user.subscribe("maximin.rejected.pumps");
    let harmless = [
        (
            "{\"state\": \"new\", \"action\": \"run\", \"next_state\": \"ok\", \"count\": 3}",
            "unknown state \"new\"",
        ),
        (
            "{\"state\": \"ok\", \"action\": \"repair\", \"next_state\": \"ok\"}",
            "state \"ok\" does not have the action \"repair\"",
        ),
        (
            "{\"state\": \"ok\", \"action\": \"run\", \"next_state\": \"ok\", \"count\": 0}",
            "whole number",
        ),
        (
            "{\"state\": \"new\", \"action\": \"run\"}",
            "next_state is missing",
        ),
        ("{\"state\": \"ok\", \"act", "not a JSON observation"),
        ("17", "not a JSON observation"),
    ];
    for (line, reason) in harmless {
        user.send(format!("{OK}\n{line}\n{OK}"));
        let rejection = next_json(&mut rejections);
        assert!(
            rejection["reason"].as_str().unwrap().contains(reason)
                && rejection["stream_sequence"] == user.sequence,
            "{rejection}"
        );
    }
    let policy = user.policy();
    assert_eq!(
        (policy.observations, policy.rejected, &*policy.guarantee),
        (12, 8, "anytime")
    );
    assert_eq!(
        service.metric("maximin_rejections_total{model=\"pumps\",reason=\"unknown_state\"}"),
        3.0
    );

    for (lines, caveat) in [
        (
            json!({"state": "ok", "action": "run", "next_state": "broken"}),
            "successor",
        ),
        (
            json!({"state": "worn", "action": "run", "next_state": "worn", "reward": -99}),
            "reward",
        ),
        (
            json!([
                {"state": "worn", "action": "repair", "next_state": "ok"},
                {"state": "worn", "action": "repair", "next_state": "ok", "outcome": 1},
            ]),
            "outcome",
        ),
    ] {
        user.send(lines.to_string());
        let policy = user.policy();
        assert!(policy.guarantee == "none" && policy.caveat.unwrap().contains(caveat));
        succeed(&mut broker.command("model forget pumps --keep-counts"));
        assert_eq!(
            (user.policy().caveat, user.policy().observations),
            (None, policy.observations)
        );
    }
}

#[test]
fn an_unreadable_observation_of_a_known_pair_withdraws_the_guarantee() {
    let (broker, _service, mut user) = served(PUMPS, "");
    let protobuf = HeaderMap::from_iter([(
        "Content-Type".parse().unwrap(),
        "application/x-protobuf".parse().unwrap(),
    )]);
    let json: [&[u8]; 7] = [
        br#"{"state": "ok", "action": "run"}"#,
        br#"{"state": "ok", "action": "run", "next_state": {}}"#,
        br#"{"state": "ok", "action": "run", "next_state": "worn", "count": 1.5}"#,
        br#"{"state": "ok", "action": "run", "next_state": "worn", "count": 1e400}"#,
        br#"{"state": "worn", "action": "run", "next_state": "broken", "reward": NaN}"#,
        br#"[{"state": "new", "action": "run"},
                 {"state": "ok", "action": "run", "next_state": "worn"},]"#,
        br#"{"state": "ok", "action": "run", "next_state": "ok", "next_state": "worn"}"#,
    ];
    // With no successor, with a number for it, and cut short.
    let batches: [&[u8]; 3] = [
        b"\x0a\x09\x0a\x02ok\x12\x03run",
        b"\x0a\x0b\x0a\x02ok\x12\x03run\x18\x01",
        b"\x0a\x0f\x0a\x02ok\x12\x03run\x1a\x04wo",
    ];
    let messages = json
        .map(|it| (HeaderMap::new(), it))
        .into_iter()
        .chain(batches.map(|it| (protobuf.clone(), it)));
    for (rejected, (headers, payload)) in (1..).zip(messages) {
        user.try_send(headers, payload).unwrap();
        let policy = user.policy();
        assert_eq!(
            (policy.rejected, &*policy.guarantee),
            (rejected, "none"),
            "{}",
            payload.escape_ascii()
        );
        succeed(&mut broker.command("model forget pumps --keep-counts"));
        assert_eq!(user.policy().guarantee, "anytime");
    }
}

#[test]
fn decide_and_explain_answer_by_name_and_epoch() {
    let model = PUMPS.replace("discount = 0.95", "horizon = 3");
    let (broker, _service, mut user) = served(&model, "");
    user.observe(500);
    let policy = user.assert_served();
    let decision = wait(user.client.decide("pumps", "worn", Some(2))).unwrap();
    assert_eq!(
        (&decision.entry, decision.version),
        (&policy.states[9], policy.version)
    );
    assert_eq!(user.ask("decide", json!({"state": "ok"}))["epoch"], 0);
    for (request, error) in [
        (json!({"state": "new"}), "unknown state"),
        (json!({"state": "ok", "epoch": 3}), "no epoch 3"),
        (json!("ok"), "must be JSON"),
    ] {
        assert!(
            user.ask("decide", request)["error"]
                .as_str()
                .unwrap()
                .contains(error)
        );
    }
    assert!(fail(&mut broker.command("decide pump ok"), 1).contains("no model \"pump\""));
    assert!(succeed(&mut broker.command("explain pumps worn --epoch 1")).contains("estimate"));
    assert!(succeed(&mut broker.command("explain pumps")).contains("would halve it"));
    assert!(
        fail(&mut broker.command("explain pumps --confidence 0.5"), 2).contains("takes no flags")
    );
    assert_eq!(
        succeed(&mut broker.command("watch pumps --count 1 --format csv"))
            .lines()
            .count(),
        13
    );
}

#[test]
fn decide_never_answers_from_a_policy_older_than_one_received() {
    let (_broker, _service, user) = served(PUMPS, "");
    let mut policies = user.subscribe("maximin.policy.pumps");
    for _ in 0..1000 {
        let step = r#"{"state": "ok", "action": "run", "next_state": "ok"}"#;
        let (received, decided) = wait(async {
            user.nats
                .publish("maximin.observe.pumps", step.into())
                .await
                .unwrap();
            let message = tokio_stream::StreamExt::next(&mut policies).await.unwrap();
            (
                message,
                user.client.decide("pumps", "ok", None).await.unwrap(),
            )
        });
        let received: serde_json::Value = serde_json::from_slice(&received.payload).unwrap();
        assert!(decided.version >= received["version"].as_u64().unwrap());
    }
}

#[test]
fn publish_reports_its_rows_and_keeps_a_pairs_counts_together() {
    let broker = Broker::with("jetstream {}\nmax_payload: 4096");
    let (_service, user) = (
        Service::start(&broker.url, &[PUMPS], ""),
        User::new(&broker.url, PUMPS),
    );
    let (mut messages, filler) = (
        user.subscribe("maximin.observe.pumps"),
        "broken,repair,ok,1\n".repeat(1000),
    );
    broker.file(
        "log.csv",
        &format!(
            "state,action,next_state,count\nok,run,ok,900\n{filler}new,run,ok,1\nok,run,worn,1\n"
        ),
    );
    assert_eq!(
        succeed(&mut broker.command("publish pumps log.csv")),
        "published 1003 rows to pumps: 1002 accepted, 1 rejected\n"
    );
    assert_eq!(user.policy().observations, 1901);
    assert!(
        crate::support::text(
            &wait(tokio_stream::StreamExt::next(&mut messages))
                .unwrap()
                .payload
        )
        .contains("worn")
    );

    broker.file("broken.csv", "state,action,next_state\nok,run,ok\nok,run\n");
    assert!(
        fail(&mut broker.command("publish pumps broken.csv"), 1)
            .contains("nothing was published: broken.csv, line 3")
    );
    assert_eq!(user.policy().observations, 1901);
}

#[test]
fn rows_that_trickle_into_publish_go_out_before_the_input_ends() {
    let (broker, _service, user) = served(PUMPS, "");
    let mut child = broker
        .command("publish pumps -")
        .stdin(std::process::Stdio::piped())
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), format!("{OK}\n").as_bytes()).unwrap();
    until("the row counts", || user.policy().observations == 1);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_flood_of_bad_messages_is_counted_but_not_all_repeated() {
    let (_broker, service, mut user) = served(PUMPS, "");
    (0..4).for_each(|_| user.send("{[\n".repeat(100_000)));
    user.observe(10);
    assert_eq!(user.assert_served().rejected, 400_000);
    assert!(service.metric("maximin_rejections_unreported_total") > 380_000.0);
    assert!(
        wait(user.stream("MAXIMIN_EVENTS").get_info())
            .unwrap()
            .state
            .messages
            <= 10_000
    );
    assert!(service.process.log().len() < 2000);
}

#[test]
fn messages_wait_for_their_model_under_a_cap_of_their_own() {
    let (broker, service, mut user) = served(PUMPS, "--log-bytes 4MiB --waiting-bytes 100KiB");
    let later = PUMPS.replace("\"pumps\"", "\"later\"");
    let (mut patient, mut typo) = (
        User::new(&broker.url, &later),
        User::new(&broker.url, &PUMPS.replace("\"pumps\"", "\"pump\"")),
    );
    patient.observe(100);
    (0..100).for_each(|_| typo.send(vec![b' '; 30_000]));
    until("the flood is cut back", || {
        service.metric("maximin_waiting_messages") == 4.0
    });
    assert_eq!(service.metric("maximin_waiting_dropped_total"), 97.0);
    user.observe(100_000);
    user.assert_served();
    broker.file("later.toml", &later);
    succeed(&mut broker.command("model add later.toml"));
    patient.assert_served();
}
