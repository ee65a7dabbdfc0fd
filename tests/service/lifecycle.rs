//! Starting and stopping, with a private broker too.

use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::support::{BROKER, Broker, Service, fail, free_port, maximin, until};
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

/// The bounds in each whole line that the demo has printed.
fn bands_in(output: &str) -> Vec<[f64; 2]> {
    let lines = output.split_inclusive('\n').filter(|it| it.ends_with('\n'));
    let bands = lines.filter_map(|line| {
        let mut numbers = line.split_whitespace().map(|it| it.parse::<f64>().ok());
        let _observations = numbers.next()??;
        Some([numbers.next()??, numbers.next()??])
    });
    bands.collect()
}

#[test]
fn the_demos_band_holds_the_true_value_and_narrows() {
    let mut command = maximin();
    command
        .args(["demo", "--seconds", "600", "--http", "127.0.0.1:0"])
        .env("NATS_SERVER", &*BROKER);
    let mut demo = crate::support::Process::start(tempfile::TempDir::new().unwrap(), command);
    // The first few observations can widen it, and a busy machine takes long over each round.
    until("the band has narrowed", || {
        let bands = bands_in(&demo.log());
        let mut widths = bands.iter().map(|[lower, upper]| upper - lower);
        let first = widths.next();
        widths.any(|width| Some(width) < first)
    });
    demo.stop(Signal::INT);
    let output = demo.log();
    assert!(output.contains("/metrics") && output.contains("worth -1675.10"));
    for [lower, upper] in bands_in(&output) {
        assert!(lower < -1675.1 && -1675.1 < upper, "{output}");
    }
}
