//! Starting and stopping, with a private broker too.

use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::support::{BROKER, Broker, Service, fail, free_port, maximin, succeed, until};
use crate::user::{PUMPS, User};

#[test]
fn a_private_broker_keeps_the_counts_and_never_outlives_the_service() {
    let port = free_port();
    let mut service = Service::launch(
        None,
        &[PUMPS],
        &format!("--nats-port {port} --log-format json"),
    );
    service.wait();
    let (mut user, mut version) = (User::new(&format!("nats://127.0.0.1:{port}"), PUMPS), 0);
    for signal in [Signal::KILL, Signal::TERM, Signal::INT] {
        user.observe(200);
        assert_eq!(service.process.stop(signal), signal != Signal::KILL);
        until("the broker is gone", || {
            TcpStream::connect(("127.0.0.1", port)).is_err()
        });
        service.process.restart();
        service.wait();
        assert!(std::mem::replace(&mut version, user.assert_served().version) < version);
    }
    assert!(
        service
            .process
            .log()
            .lines()
            .all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok())
    );
    let mut second = maximin();
    second
        .args(["serve", "--http", "127.0.0.1:0", "--data"])
        .arg(service.process.folder.path().join("maximin-data"));
    assert!(fail(second.env("NATS_SERVER", &*BROKER), 1).contains("another maximin is using"));
}

#[test]
fn a_broker_that_is_too_old_is_passed_over_and_the_error_says_what_to_do() {
    let folder = tempfile::tempdir().unwrap();
    let old = folder.path().join("nats-server");
    std::fs::write(&old, "#!/bin/sh\necho nats-server: v2.9.10\n").unwrap();
    std::fs::set_permissions(&old, std::fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = maximin();
    command
        .args(["serve", "--http", "127.0.0.1:0"])
        .env_clear()
        .current_dir(folder.path());
    let error = fail(
        command.envs(["PATH", "HOME"].map(|name| (name, folder.path()))),
        1,
    );
    assert!(
        error.contains("passed over")
            && error.contains("--install-broker")
            && error.contains("official"),
        "{error}"
    );
}

#[test]
fn the_service_waits_for_a_broker_that_is_absent() {
    let port = free_port();
    let service = Service::launch(Some(&format!("nats://127.0.0.1:{port}")), &[PUMPS], "");
    until("it is alive", || service.get("/healthz").0 == 200);
    assert_eq!(
        (
            service.get("/readyz").0,
            service.metric("maximin_broker_connected")
        ),
        (503, 0.0)
    );
    let _broker = Broker::on(port, "jetstream {}");
    service.wait();
    assert!(
        ["/", "/metrics", "/api/models/pumps"]
            .iter()
            .all(|path| service.get(path).0 == 200 && service.request("POST", path).0 == 405)
    );
}

#[test]
fn the_demos_band_holds_the_true_value_and_narrows() {
    let output = succeed(
        maximin()
            .args(["demo", "--seconds", "3", "--http", "127.0.0.1:0"])
            .env("NATS_SERVER", &*BROKER),
    );
    let lines = output
        .lines()
        .skip_while(|line| !line.starts_with("observations"))
        .skip(1)
        .filter(|line| !line.starts_with("Proved"));
    let bands: Vec<Vec<f64>> = lines
        .map(|line| {
            line.split_whitespace()
                .skip(1)
                .take(2)
                .map(|it| it.parse().unwrap())
                .collect()
        })
        .collect();
    assert!(
        output.contains("/metrics")
            && output.contains("worth -1675.10")
            && bands.iter().all(|it| it[0] < -1675.1 && -1675.1 < it[1])
    );
    assert!(
        bands[bands.len() - 1][1] - bands[bands.len() - 1][0] < bands[0][1] - bands[0][0],
        "{output}"
    );
}
