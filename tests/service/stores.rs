//! A broker's whole store, as the release of each format left it, must open in every later release.
//!
//! Beside each store are the counts and the policies that its own release went on to from there.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use maximin::format::PolicyMessage;
use rustix::process::Signal;

use crate::support::{Broker, Service, succeed, until};
use crate::user::{PUMPS, STEP, User, next_json, pumps_named};

/// The models that each store holds. It also has one that was removed, and messages for one to
/// come.
const MODELS: [&str; 3] = ["edited", "pumps", "steady"];
const REPAIRS: &str = "state,action,next_state\nbroken,repair,worn\nbroken,repair,ok\n";

fn folder(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{format}"))
}

fn expected(format: u32, file: &str) -> String {
    std::fs::read_to_string(folder(format).join("store").join(file)).unwrap()
}

fn broker_with_store(format: u32) -> Broker {
    let mut broker = Broker::start();
    broker.process.stop(Signal::INT);
    let archive = File::open(folder(format).join("store/jetstream.zip")).unwrap();
    let mut archive = zip::ZipArchive::new(archive).unwrap();
    archive.extract(broker.process.folder.path()).unwrap();
    broker.process.restart();
    broker.wait();
    broker
}

fn add(broker: &Broker, model: &str) {
    broker.file("model.toml", model);
    succeed(&mut broker.command("model add model.toml"));
}

/// A later release may add columns.
fn assert_same_counts(exported: &str, expected: &str) {
    assert_eq!(exported.lines().count(), expected.lines().count());
    for (exported, expected) in exported.lines().zip(expected.lines()) {
        let columns = expected.split(',').count();
        assert!(
            exported.split(',').take(columns).eq(expected.split(',')),
            "{exported} against {expected}"
        );
    }
}

fn assert_same_policy(served: &PolicyMessage, expected: &PolicyMessage) {
    assert_eq!(served.observations, expected.observations);
    assert_eq!(served.rejected, expected.rejected);
    assert_eq!(served.guarantee, expected.guarantee);
    assert_eq!(served.caveat, expected.caveat);
    assert!(served.version >= expected.version);
    let error = served.error.max(expected.error);
    for (served, expected) in served.states.iter().zip(&expected.states) {
        let lower = served.lower.unwrap() - expected.lower.unwrap();
        let upper = served.upper.unwrap() - expected.upper.unwrap();
        assert!(
            served.action == expected.action && lower.abs().max(upper.abs()) <= error,
            "{served:?} against {expected:?}"
        );
    }
}

/// What every format holds.
fn open_whole(format: u32) -> (Broker, Service) {
    let broker = broker_with_store(format);
    let assert_counts = |name: &str| {
        let exported = succeed(&mut broker.command(&format!("model export {name}")));
        assert_same_counts(&exported, &expected(format, &format!("{name}.csv")));
    };
    MODELS.into_iter().for_each(assert_counts);

    let files = MODELS.map(|name| succeed(&mut broker.command(&format!("model show {name}"))));
    let files = files.each_ref().map(String::as_str);
    let mut service = Service::start(&broker.url, &files, "");
    assert_eq!(service.metric("maximin_model_ready"), 3.0);
    assert_eq!(service.metric("maximin_snapshots_damaged_total"), 0.0);
    for (name, file) in MODELS.into_iter().zip(files) {
        let policy = serde_json::from_str(&expected(format, &format!("{name}.json"))).unwrap();
        assert_same_policy(&User::new(&broker.url, file).policy(), &policy);
    }

    // Nothing is lost on the way through this release's own snapshots.
    assert!(service.process.stop(Signal::TERM));
    MODELS.into_iter().for_each(assert_counts);
    service.process.restart();
    service.wait();

    for (name, observations) in [("removed", 0), ("later", 5)] {
        add(&broker, &pumps_named(name));
        let policy = User::new(&broker.url, &pumps_named(name)).policy();
        assert_eq!(policy.observations, observations, "{name}");
    }

    // Only a detector that remembers the earlier wear can tell that this is more.
    let mut steady = User::new(&broker.url, &pumps_named("steady"));
    let mut alarms = steady.subscribe("maximin.drift.steady");
    steady.wear(500, 0.5);
    assert_eq!(next_json(&mut alarms)["state"], "ok");
    (broker, service)
}

#[test]
fn a_store_of_format_1_opens_whole() {
    open_whole(1);
}

#[test]
fn a_store_of_format_2_opens_whole() {
    let (broker, _service) = open_whole(2);
    let user = User::new(&broker.url, PUMPS);
    let counts = expected(2, "pumps.csv");
    assert!(counts.contains("reward_variance") && counts.contains(",workshop\n"));
    let before = user.policy();

    // It knows the file that it has counted.
    broker.file("repairs.csv", REPAIRS);
    let report = succeed(&mut broker.command("publish pumps repairs.csv --once"));
    assert!(report.starts_with("published 0 rows"), "{report}");

    // It has kept the rejected step and the rejected draw, for a model that allows them.
    let wider = PUMPS
        .replace(r#"["ok", "worn"]"#, r#"["ok", "worn", "broken"]"#)
        .replace(r#""ok", "scrapped"]"#, r#""ok", "scrapped", "worn"]"#)
        .replace("-8]", "-8, -2]");
    add(&broker, &wider);
    let after = user.policy();
    assert_eq!(after.observations, before.observations + 2);
    assert_eq!((after.rejected, after.caveat), (0, None));
}

/// The same command for the release that `MAXIMIN_WRITER` names, by default this one.
fn by_writer(command: Command) -> Command {
    let Some(program) = std::env::var_os("MAXIMIN_WRITER") else {
        return command;
    };
    let mut other = Command::new(program);
    other.args(command.get_args());
    other.envs(
        command
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    if let Some(folder) = command.get_current_dir() {
        other.current_dir(folder);
    }
    other
}

fn add_to_archive(archive: &mut zip::ZipWriter<File>, root: &Path, name: &Path) {
    let path = root.join(name);
    let options = zip::write::SimpleFileOptions::default();
    if path.is_dir() {
        archive.add_directory_from_path(name, options).unwrap();
        for entry in path.read_dir().unwrap() {
            add_to_archive(archive, root, &name.join(entry.unwrap().file_name()));
        }
    } else {
        archive.start_file_from_path(name, options).unwrap();
        std::io::copy(&mut File::open(path).unwrap(), archive).unwrap();
    }
}

#[test]
#[ignore = "writes the fixture of the format that MAXIMIN_FORMAT names, which must have none yet"]
fn write_fixtures() {
    let format: u32 = std::env::var("MAXIMIN_FORMAT").unwrap().parse().unwrap();
    let target = folder(format).join("store");
    std::fs::create_dir_all(folder(format)).unwrap();
    std::fs::create_dir(&target).unwrap();

    let mut broker = Broker::start();
    let run = |broker: &Broker, words: &str| succeed(&mut by_writer(broker.command(words)));
    let add = |broker: &Broker, model: &str| {
        broker.file("model.toml", model);
        run(broker, "model add model.toml");
    };
    let mut service = Service::launch_as(Some(&broker.url), &[], "", by_writer);
    service.wait();
    let names = ["edited", "pumps", "steady", "removed"];
    let [mut edited, mut pumps, mut steady, mut removed] = names.map(|name| {
        add(&broker, &pumps_named(name));
        User::new(&broker.url, &pumps_named(name))
    });

    edited.observe(300);
    add(&broker, &pumps_named("edited").replace("0.95", "0.9"));
    edited.observe(300);
    steady.wear(5000, 0.1);
    removed.observe(100);
    run(&broker, "model remove removed");
    (0..5).for_each(|_| pumps.store("maximin.observe.later", STEP));
    pumps.observe(1000);
    pumps.send(r#"{"state": "ok", "action": "run", "next_state": "broken"}"#);
    if format >= 2 {
        broker.file("repairs.csv", REPAIRS);
        run(&broker, "publish pumps repairs.csv");
        for (outcome, count) in [(0, 40), (1, 30), (2, 2), (3, 1)] {
            pumps.send(format!(
                r#"{{"law": "workshop", "outcome": {outcome}, "count": {count}}}"#
            ));
        }
    }
    for user in [&edited, &pumps, &steady] {
        user.policy();
    }
    assert!(service.process.stop(Signal::TERM));

    // No snapshot holds what follows.
    pumps.observe(100);
    run(&broker, "model forget edited broken repair");
    add(&broker, &pumps_named("edited").replace("0.95", "0.8"));
    edited.observe(50);

    broker.process.stop(Signal::INT);
    let mut archive = zip::ZipWriter::new(File::create(target.join("jetstream.zip")).unwrap());
    add_to_archive(
        &mut archive,
        broker.process.folder.path(),
        Path::new("jetstream"),
    );
    archive.finish().unwrap();

    broker.process.restart();
    broker.wait();
    service.process.restart();
    until("all are served again", || {
        service.metric("maximin_model_ready") == 3.0
    });
    for name in MODELS {
        for (ending, words) in [
            ("csv", format!("model export {name}")),
            ("json", format!("policy {name} --format json")),
        ] {
            std::fs::write(
                target.join(format!("{name}.{ending}")),
                run(&broker, &words),
            )
            .unwrap();
        }
    }
}
