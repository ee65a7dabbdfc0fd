//! A served model with a baseline, an ordered law and the balanced choice.

use std::fmt::Write;

use maximin::format::PolicyMessage;

use crate::support::{Broker, Service, succeed, until};

const LEVELS: usize = 60;

/// A stockroom that is large enough for the quick gain to be cut short.
fn served() -> (Broker, Service) {
    let broker = Broker::start();
    let mut model = format!(
        "name = 'shop'\nstates = {LEVELS}\nactions = [0, 20]\ndiscount = 0.9\ntolerance = 1e-4\n\
         choose = 'balanced'\nbaseline = 'today.csv'\nlaw = [{{ name = 'demand', ordered = true }}]\n"
    );
    let mut today = "state,action\n".to_owned();
    for stock in 0..LEVELS {
        for order in [0, 20] {
            let shelf = (stock + order).min(LEVELS - 1);
            let next: Vec<usize> = (0..60).map(|demand| shelf.saturating_sub(demand)).collect();
            let paid =
                |&left: &usize| 5.0 * (shelf - left) as f64 - left as f64 - 2.0 * order as f64;
            let reward: Vec<f64> = next.iter().map(paid).collect();
            _ = writeln!(
                model,
                "[[pair]]\nstate = {stock}\naction = {order}\nlaw = 'demand'"
            );
            _ = writeln!(model, "next = {next:?}\nreward = {reward:?}");
        }
        _ = writeln!(today, "{stock},20");
    }
    let draw = |day: usize| {
        format!(
            "{{\"law\": \"demand\", \"outcome\": {}}}\n",
            5 + day * 7 % 11
        )
    };
    broker.file("demand.jsonl", &(0..800).map(draw).collect::<String>());
    broker.file("today.csv", &today);
    broker.file("shop.toml", &model);
    let service = Service::start(&broker.url, &[], "");
    succeed(&mut broker.command("model add shop.toml"));
    succeed(&mut broker.command("publish shop demand.jsonl"));
    (broker, service)
}

fn printed(broker: &Broker, words: &str) -> PolicyMessage {
    serde_json::from_str(&succeed(
        &mut broker.command(&format!("{words} --format json")),
    ))
    .unwrap()
}

/// Waits for the full gain, and holds it to what `solve` gives. Returns its least.
fn assert_as_solved(broker: &Broker) -> f64 {
    until("the gain is whole", || {
        printed(broker, "policy shop").gain_note.is_none()
    });
    let served = printed(broker, "policy shop");
    let solved = printed(broker, "solve demand.jsonl --model shop.toml");
    assert_eq!((served.observations, &*served.guarantee), (800, "anytime"));
    for (served, solved) in served.states.iter().zip(&solved.states) {
        assert_eq!(served.action, solved.action);
        assert!((served.lower.unwrap() - solved.lower.unwrap()).abs() < 2e-4);
        assert!((served.gain.unwrap() - solved.gain.unwrap()).abs() < 1e-3);
    }
    served
        .states
        .iter()
        .filter_map(|entry| entry.gain)
        .fold(f64::MAX, f64::min)
}

#[test]
fn a_quick_gain_is_followed_by_the_full_one_which_shows_everywhere() {
    let (broker, service) = served();
    let quick = printed(
        &broker,
        "solve demand.jsonl --model shop.toml --gain-budget 500000",
    );
    assert!(quick.gain_note.is_some());
    let least = assert_as_solved(&broker);
    assert!(least > 0.0);
    until("the metric has it", || {
        service.metric("maximin_gain_min") == least
    });
    assert!(succeed(&mut broker.command("decide shop 3")).contains("nominal_gain"));
    assert!(
        service
            .get("/api/models/shop")
            .1
            .contains("over the baseline in every state")
    );
}

#[test]
fn a_new_baseline_is_a_change_of_the_model_that_keeps_its_counts() {
    let (broker, _service) = served();
    let before = assert_as_solved(&broker);
    let rows = (0..LEVELS).map(|stock| format!("{stock},0,0.5\n{stock},20,0.5\n"));
    let mixed = format!("state,action,probability\n{}", rows.collect::<String>());
    broker.file("today.csv", &mixed);
    succeed(&mut broker.command("model add shop.toml"));
    assert_ne!(assert_as_solved(&broker), before);
    assert_eq!(
        succeed(&mut broker.command("model show shop --baseline")),
        mixed
    );
}
