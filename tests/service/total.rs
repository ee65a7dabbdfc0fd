//! A served model with a discount of 1, whose bounds can be infinite.

use maximin::format::PolicyMessage;

use crate::support::{Broker, Service, fail, succeed, until};

const JOB: &str = "name = 'job'\nstates = ['busy', 'done']\nactions = ['work']\nterminal = ['done']\n\
                   discount = 1\npair = [{ state = 'busy', action = 'work', next = ['busy', 'done'], reward = -1 }]\n";

#[test]
fn the_floor_is_infinite_until_the_exit_is_seen() {
    let broker = Broker::start();
    let service = Service::start(&broker.url, &[], "");
    broker.file("job.toml", JOB);
    succeed(&mut broker.command("model add job.toml"));
    let after = |next: &str, observations: u64| {
        broker.file(
            "log.csv",
            &format!("state,action,next_state,count\nbusy,work,{next},500\n"),
        );
        succeed(&mut broker.command("publish job log.csv"));
        let printed = || -> PolicyMessage {
            serde_json::from_str(&succeed(&mut broker.command("policy job --format json"))).unwrap()
        };
        until("the policy has them", || {
            printed().observations == observations
        });
        printed().states.remove(0)
    };

    let busy = after("busy", 500);
    assert_eq!([busy.lower, busy.nominal], [Some(f64::NEG_INFINITY); 2]);
    assert!(busy.upper.unwrap() < -30.0);
    until("the band shows", || {
        service.metric("maximin_band_width") == f64::INFINITY
    });
    assert!(succeed(&mut broker.command("explain job busy")).contains("-inf"));
    assert!(succeed(&mut broker.command("explain job")).contains("infinitely wide"));

    let busy = after("done", 1000);
    assert!((-2.5..-2.0).contains(&busy.lower.unwrap()), "{busy:?}");
    until("the band is finite", || {
        service.metric("maximin_band_width") < 1.0
    });
}

#[test]
fn a_loop_with_both_signs_is_refused_when_the_model_is_added() {
    let broker = Broker::start();
    let _service = Service::start(&broker.url, &[], "");
    let both = "{ state = 'busy', action = 'sell', next = ['busy'], reward = 1 }, { state";
    broker.file(
        "job.toml",
        &JOB.replace("['work']", "['work', 'sell']")
            .replace("{ state", both),
    );
    let said = fail(&mut broker.command("model add job.toml"), 1);
    assert!(said.contains("a loop through state \"busy\""), "{said}");
}
