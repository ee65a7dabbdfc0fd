//! Accounts with limits on their streams.

use crate::support::{Broker, Service, fail};
use crate::user::{PUMPS, User};

fn limited(limits: &str) -> Broker {
    Broker::with(&format!(
        "jetstream {{}}\nno_auth_user: me\naccounts {{ A {{ users: [{{ user: me }}], \
         jetstream {{ {limits} }} }} }}"
    ))
}

#[test]
fn an_account_that_requires_a_size_for_each_stream_works() {
    for limits in [
        "",
        "max_file: 100MB",
        "max_file: 10GB, disk_max_stream_bytes: 50MB, max_consumers: 10",
    ] {
        let broker = limited(&format!("max_bytes_required: true, {limits}"));
        let _service = Service::start(&broker.url, &[PUMPS], "");
        let mut user = User::new(&broker.url, PUMPS);
        user.observe(100);
        user.assert_served();
    }
}

#[test]
fn each_limit_gets_its_own_advice() {
    let serve = "serve --http 127.0.0.1:0 --log-bytes 1GiB";
    let error = fail(&mut limited("max_streams: 5").command(serve), 1);
    assert!(
        error.contains("needs 7 streams, so raise the account's max_streams")
            && !error.contains("--log-bytes"),
        "{error}"
    );
    let error = fail(&mut limited("max_file: 100MB").command(serve), 1);
    assert!(error.contains("lower --log-bytes"), "{error}");
}
