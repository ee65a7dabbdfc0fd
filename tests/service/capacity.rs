//! As many models as the limit allows, and models too large for the memory.

use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::support::{Broker, Service, capped, fail, succeed, until, until_reached};
use crate::user::{PUMPS, STEP, User, pumps_named};

fn huge(name: &str, states: usize) -> String {
    format!(
        "name = {name:?}\nstates = {states}\nactions = 2\ndiscount = 0.9\nreward_range = [0, 1]"
    )
}

#[test]
fn a_thousand_models_are_served_through_restarts_and_one_more_is_refused() {
    let mut broker = Broker::start();
    let models: Vec<_> = (0..1000)
        .map(|number| pumps_named(&format!("m{number}")))
        .collect();
    let models: Vec<_> = models.iter().map(String::as_str).collect();
    let mut service = Service::launch(Some(&broker.url), &models, "");
    let user = User::new(&broker.url, PUMPS);
    for round in 1..=3 {
        let start = Instant::now();
        match round {
            1 => {}
            2 => {
                assert!(service.process.stop(Signal::TERM));
                service.process.restart();
            }
            _ => broker.restart(),
        }
        let metric = |name: &str| {
            // A scrape of so many models is costly.
            std::thread::sleep(Duration::from_secs(1));
            service.metric(name)
        };
        until_reached("every model is ready", 1000.0, || {
            metric("maximin_model_ready")
        });
        service.wait();
        (0..1000).for_each(|number| user.store(&format!("maximin.observe.m{number}"), STEP));
        let steps = f64::from(1000 * round);
        until_reached("every step has counted", steps, || {
            metric("maximin_observations_total")
        });
        println!("round {round} took {:.1?}", start.elapsed());
    }
    broker.file("pumps.toml", PUMPS);
    assert!(fail(&mut broker.command("model add pumps.toml"), 1).contains("which is the limit"));
}

#[test]
fn a_model_past_the_memory_is_refused_by_every_command() {
    let broker = Broker::start();
    broker.file("huge.toml", &huge("huge", 40_000_000));
    broker.file("log.csv", "state,action,next_state,reward\n0,0,1,1\n");
    let rows = (0..200).map(|state| format!("{state},0,{state},1,1\n"));
    broker.file(
        "table.csv",
        &format!(
            "idstatefrom,idaction,idstateto,probability,reward\n{}",
            String::from_iter(rows)
        ),
    );
    for words in [
        "solve log.csv --model huge.toml",
        "solve table.csv --horizon 1000000",
        "model add huge.toml",
        "serve huge.toml --http 127.0.0.1:0",
    ] {
        let error = fail(&mut capped(&broker.command(words), 4000), 1);
        assert!(error.contains("MB of memory"), "{words}: {error}");
    }
}

#[test]
fn the_service_refuses_only_the_models_that_do_not_fit() {
    let broker = Broker::start();
    let given = [PUMPS, &huge("given", 40_000_000)];
    let service = Service::launch_as(Some(&broker.url), &given, "", |it| capped(&it, 1000));
    until("only the large file is missing", || {
        service
            .get("/readyz")
            .1
            .starts_with("1.toml: the model needs")
    });

    // Either would fit alone.
    broker.file("first.toml", &huge("first", 500_000));
    broker.file("second.toml", &huge("second", 500_000));
    succeed(&mut broker.command("model add first.toml"));
    let error = fail(&mut broker.command("model add second.toml"), 1);
    assert!(
        error.contains("second is refused: the model needs"),
        "{error}"
    );
    let mut user = User::new(&broker.url, PUMPS);
    user.observe(10);
    user.assert_served();

    succeed(&mut broker.command("model remove first"));
    succeed(&mut broker.command("model resume second"));
    assert_eq!(service.metric("maximin_model_ready"), 2.0);
}
