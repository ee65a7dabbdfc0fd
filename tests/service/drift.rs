//! Drift alarms, across restarts.

use rustix::process::Signal;

use crate::support::{Broker, Service, succeed};
use crate::user::{PUMPS, User, next_json};

#[test]
fn an_alarm_withdraws_the_guarantee_until_the_pair_is_forgotten() {
    let broker = Broker::start();
    let (mut service, mut user) = (
        Service::start(&broker.url, &[PUMPS], "--snapshot-seconds 1000"),
        User::new(&broker.url, PUMPS),
    );
    let mut alarms = user.subscribe("maximin.drift.pumps");
    user.wear(40_000, 0.1);
    user.send(r#"{"state": "ok", "action": "run", "next_state": "worn", "count": 500}"#);
    assert_eq!(user.policy().guarantee, "anytime");
    // What came before the change is then known only from the snapshot.
    assert!(service.process.stop(Signal::TERM));
    service.process.restart();
    user.wear(500, 0.4);
    let alarm = next_json(&mut alarms);
    assert!(
        alarm["state"] == "ok"
            && alarm["action"] == "run"
            && user.policy().caveat.unwrap().contains("drift"),
        "{alarm}"
    );

    service.process.restart();
    assert_eq!(next_json(&mut alarms), alarm);
    service.wait();
    assert_eq!(service.metric("maximin_drift_alarms_total"), 1.0);
    succeed(&mut broker.command("model forget pumps --keep-counts"));
    assert_eq!(user.policy().guarantee, "none");
    succeed(&mut broker.command("model forget pumps ok run"));
    assert_eq!(
        (user.policy().observations, &*user.policy().guarantee),
        (0, "anytime")
    );
}

#[test]
fn a_model_can_start_a_pair_afresh_by_itself() {
    let (broker, model) = (Broker::start(), format!("on_drift = \"forget\"\n{PUMPS}"));
    let (_service, mut user) = (
        Service::start(&broker.url, &[&model], ""),
        User::new(&broker.url, &model),
    );
    let mut alarms = user.subscribe("maximin.drift.pumps");
    user.wear(5000, 0.1);
    user.wear(1500, 0.5);
    let policy = user.policy();
    assert!(
        next_json(&mut alarms)["forgotten"] == true
            && policy.guarantee == "anytime"
            && (1000..1500).contains(&policy.observations)
    );
}

#[test]
fn starting_afresh_does_not_explain_a_rejection() {
    let broker = Broker::start();
    let model = format!("on_drift = \"forget\"\n{PUMPS}");
    let _service = Service::start(&broker.url, &[&model], "");
    let mut user = User::new(&broker.url, &model);
    user.send(r#"{"state": "ok", "action": "run", "next_state": "broken"}"#);
    user.wear(5000, 0.1);
    user.wear(1500, 0.5);
    let policy = user.policy();
    assert!(
        policy.observations < 1500 && policy.caveat.unwrap().contains("a successor was rejected")
    );
}
