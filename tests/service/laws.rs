//! Draws of a law and the spread of rewards, through all that the service does with counts.

use maximin::format::{parse_model, read_log};
use maximin::{Counts, Draw, Observation};
use rand::prelude::*;
use rustix::process::Signal;
use serde_json::json;

use crate::support::{Broker, Service, fail, succeed};
use crate::user::{PUMPS, User, next_json, pumps_named, wait};

/// Publishes single draws in protobuf, of which this share is position 1 and the rest position 0.
fn draw(user: &mut User, length: usize, chance: f64) {
    let outcomes = (0..length).map(|_| usize::from(user.random.random_bool(chance)));
    let draws: Vec<_> = outcomes.map(|it| Draw::new("workshop", it)).collect();
    for draw in &draws {
        user.counts.observe_draw(draw).unwrap();
    }
    let receipt = wait(user.client.publish_draws(&user.name, draws));
    user.sequence = receipt.unwrap().stream_sequence;
}

fn send_draws(user: &mut User, outcome: usize, count: u64) {
    user.send(json!({"law": "workshop", "outcome": outcome, "count": count}).to_string());
    _ = user
        .counts
        .observe_draw(&Draw::new("workshop", outcome).count(count));
}

/// Changes the model, and gives the user's own counts the same observations under it.
fn edit(broker: &Broker, user: &mut User, model: &str) {
    let export = succeed(&mut broker.command("model export pumps"));
    user.counts = Counts::new(parse_model("model", model).unwrap());
    read_log(broker.file("counts.csv", &export), &mut user.counts).unwrap();
    broker.file("model.toml", model);
    succeed(&mut broker.command("model add model.toml"));
}

/// The pumps, with a fourth outcome of a repair.
fn wider() -> String {
    PUMPS
        .replace(r#""ok", "scrapped"]"#, r#""ok", "scrapped", "worn"]"#)
        .replace("-8]", "-8, -2]")
}

/// Stops the service, which stores a snapshot, and starts it again from that.
fn restart(service: &mut Service) {
    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    service.wait();
}

#[test]
fn draws_count_once_through_a_replay_a_snapshot_and_an_export() {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 1000");
    let mut user = User::new(&broker.url, PUMPS);
    user.observe(200);
    let before = user.assert_served();
    draw(&mut user, 3000, 0.5);
    send_draws(&mut user, 2, 1);
    send_draws(&mut user, 0, 40);
    let taught = user.assert_served();
    assert_eq!(taught.observations, 3241);
    assert!(taught.states[1].lower > before.states[1].lower);

    service.process.restart();
    draw(&mut user, 10, 0.5);
    user.assert_served();
    restart(&mut service);
    draw(&mut user, 10, 0.5);
    assert_eq!(user.assert_served().guarantee, "anytime");

    let export = succeed(&mut broker.command("model export pumps"));
    broker.file("counts.csv", &export);
    broker.file("copy.toml", &pumps_named("copy"));
    succeed(&mut broker.command("model add copy.toml"));
    succeed(&mut broker.command("publish copy counts.csv"));
    user.assert_holds(&User::new(&broker.url, &pumps_named("copy")).policy());
}

#[test]
fn a_law_is_forgotten_by_name_with_its_draws_and_no_other_counts() {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 1000");
    let mut user = User::new(&broker.url, PUMPS);
    let mut rejections = user.subscribe("maximin.rejected.pumps");
    user.wear(100, 0.1);
    user.send(r#"{"state": "worn", "action": "repair", "next_state": "ok", "outcome": 1}"#);
    draw(&mut user, 500, 0.5);
    user.send(r#"{"law": "weather", "outcome": 0}"#);
    assert_eq!(next_json(&mut rejections)["kind"], "unknown_law");
    assert_eq!(user.policy().guarantee, "anytime");
    send_draws(&mut user, 3, 1);
    let caveat = user.policy().caveat.unwrap();
    assert!(
        caveat.starts_with(r#"law "workshop": an outcome"#),
        "{caveat}"
    );

    let error = fail(&mut broker.command("model forget pumps --law weather"), 1);
    assert!(error.contains(r#"the model has "workshop""#), "{error}");
    fail(
        &mut broker.command("model forget pumps ok run --law workshop"),
        2,
    );
    succeed(&mut broker.command("model forget pumps --law workshop --keep-counts"));
    let cleared = user.policy();
    assert_eq!((cleared.observations, cleared.caveat), (601, None));

    succeed(&mut broker.command("model forget pumps --law workshop"));
    assert_eq!(user.policy().observations, 100);
    // A replay repeats the command at its place.
    service.process.restart();
    draw(&mut user, 7, 0.5);
    assert_eq!(user.policy().observations, 107);
    succeed(&mut broker.command("model forget pumps worn repair"));
    assert_eq!(user.policy().observations, 100);
}

#[test]
fn forgetting_a_law_leaves_the_law_of_another_epoch() {
    let pair = |epoch: usize, law: &str| {
        format!(
            "[[pair]]\nstate = 0\naction = 0\nnext = [0, 1]\nreward = 1\n\
             epochs = [{epoch}]\nlaw = {law:?}\n"
        )
    };
    let head = "name = \"day\"\nstates = 2\nactions = 1\nterminal = [1]\nhorizon = 2\n";
    let model = head.to_owned() + &pair(0, "morning") + &pair(1, "evening");
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[&model], "");
    let mut user = User::new(&broker.url, &model);
    user.send(r#"{"law": "morning", "outcome": 0, "count": 5}"#);
    user.send(r#"{"law": "evening", "outcome": 1, "count": 7}"#);
    succeed(&mut broker.command("model forget day --law evening"));
    assert_eq!(user.policy().observations, 5);
}

#[test]
fn draws_follow_their_law_over_an_edit_or_it_is_refused() {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);
    draw(&mut user, 500, 0.5);
    send_draws(&mut user, 3, 9);
    assert_eq!(user.policy().guarantee, "none");
    edit(&broker, &mut user, &PUMPS.replace("0.95", "0.9"));
    assert_eq!(user.assert_served().guarantee, "none");
    restart(&mut service);

    // The rejected draws now have a position, and count.
    edit(&broker, &mut user, &wider());
    let rejected = Draw::new("workshop", 3).count(9);
    user.counts.observe_draw(&rejected).unwrap();
    let policy = user.assert_served();
    assert_eq!((policy.rejected, policy.caveat), (0, None));

    for (model, reason) in [
        (PUMPS.to_owned(), "past its last position"),
        (wider().replace("workshop", "garage"), "does not have it"),
    ] {
        broker.file("model.toml", &model);
        let error = fail(&mut broker.command("model add model.toml"), 1);
        assert!(error.contains(reason), "{error}");
    }
    broker.file("model.toml", PUMPS);
    succeed(&mut broker.command("model add model.toml --force"));
    assert_eq!(user.policy().guarantee, "none");
}

#[test]
fn a_drift_in_draws_names_the_law_and_lasts_until_that_is_forgotten() {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);
    let mut alarms = user.subscribe("maximin.drift.pumps");
    draw(&mut user, 5000, 0.1);
    assert_eq!(user.policy().guarantee, "anytime");
    restart(&mut service);
    user.send("{\"law\": \"workshop\", \"outcome\": 1}\n".repeat(200));
    let alarm = next_json(&mut alarms);
    assert_eq!(alarm["law"], "workshop");
    assert_eq!(alarm.get("state").or(alarm.get("action")), None);

    let assert_withdrawn = |user: &User| {
        let caveat = user.policy().caveat.unwrap();
        assert!(caveat.starts_with(r#"law "workshop": drift"#), "{caveat}");
    };
    assert_withdrawn(&user);
    restart(&mut service);
    assert_withdrawn(&user);
    // An edit that answers a rejection does not answer the drift.
    send_draws(&mut user, 3, 1);
    edit(&broker, &mut user, &wider());
    assert_withdrawn(&user);
    succeed(&mut broker.command("model forget pumps --law workshop --keep-counts"));
    assert_withdrawn(&user);
    succeed(&mut broker.command("model forget pumps --law workshop"));
    let policy = user.policy();
    assert_eq!((policy.observations, policy.caveat), (0, None));
}

#[test]
fn a_law_whose_draws_drift_can_start_afresh_by_itself() {
    let broker = Broker::start();
    let model = format!("on_drift = \"forget\"\n{PUMPS}");
    let _service = Service::start(&broker.url, &[&model], "");
    let mut user = User::new(&broker.url, &model);
    draw(&mut user, 5000, 0.1);
    draw(&mut user, 1500, 0.5);
    let policy = user.policy();
    assert!((1000..1500).contains(&policy.observations));
    assert_eq!(policy.guarantee, "anytime");
}

/// The variance of the rewards of a worn pump, as the export has it.
fn exported_variance(broker: &Broker, name: &str) -> Option<f64> {
    let export = succeed(&mut broker.command(&format!("model export {name}")));
    let mut headers = export.lines().next().unwrap().split(',');
    let column = headers.position(|it| it == "reward_variance").unwrap();
    let row = export.lines().find(|row| row.starts_with("worn,run,"))?;
    Some(row.split(',').nth(column).unwrap().parse().unwrap())
}

#[test]
fn the_spread_of_rewards_is_kept_through_snapshots_edits_and_exports() {
    let broker = Broker::start();
    let mut service = Service::start(&broker.url, &[PUMPS], "");
    let mut user = User::new(&broker.url, PUMPS);
    let assert_variance = |name: &str, expected: f64| {
        let variance = exported_variance(&broker, name).unwrap();
        assert!((variance - expected).abs() < 1e-9, "{variance}");
    };
    let step = Observation::new("worn", "run", "worn");
    let mut total = step.reward(2.0).count(4);
    total.reward_variance = Some(0.5);
    wait(
        user.client
            .publish("pumps", [step.reward(-1.0), step.reward(1.0)]),
    )
    .unwrap();
    wait(user.client.publish("pumps", [total])).unwrap();
    user.send(
        r#"{"state": "worn", "action": "run", "next_state": "broken",
            "reward": 0, "reward_variance": 2, "count": 2}"#,
    );
    // The 8 rewards have the mean 1, and their squares add up to 2 + 18 + 4.
    assert_eq!(user.policy().observations, 8);
    assert_variance("pumps", 2.0);
    restart(&mut service);
    assert_variance("pumps", 2.0);

    // The solver's copy of the counts has it too.
    let by_variance = format!("{PUMPS}[ambiguity]\nrewards = \"variance\"\n");
    edit(&broker, &mut user, &by_variance);
    assert_variance("pumps", 2.0);
    broker.file("copy.toml", &pumps_named("copy"));
    succeed(&mut broker.command("model add copy.toml"));
    succeed(&mut broker.command("publish copy counts.csv"));
    assert_variance("copy", 2.0);
    user.observe(4000);
    user.assert_served();

    succeed(&mut broker.command("model forget pumps worn run"));
    assert_eq!(exported_variance(&broker, "pumps"), None);
    wait(user.client.publish("pumps", [total])).unwrap();
    assert_variance("pumps", 0.5);
}
