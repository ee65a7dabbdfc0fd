//! Real processes for the tests and benchmarks. Each broker has its own port and store.

#![allow(dead_code, reason = "each user takes only what it needs")]

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitOptions};
use tempfile::TempDir;

pub const DEADLINE: Duration = Duration::from_secs(90);

pub static BROKER: LazyLock<PathBuf> =
    LazyLock::new(|| succeed(maximin().arg("install-broker")).trim().into());

/// The command, with none of the caller's settings.
pub fn maximin() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_maximin"));
    for (name, _) in std::env::vars().filter(|(name, _)| {
        (name.starts_with("NATS_") && name != "NATS_SERVER") || name.starts_with("MAXIMIN_")
    }) {
        command.env_remove(name);
    }
    command
}

/// The same command, with its address space capped as by `ulimit -v`.
pub fn capped(command: &Command, megabytes: u64) -> Command {
    let mut shell = Command::new("sh");
    let script = format!("ulimit -v {} && exec \"$@\"", megabytes * 1000);
    shell
        .args(["-c", &script, "sh"])
        .arg(command.get_program())
        .args(command.get_args());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    if let Some(folder) = command.get_current_dir() {
        shell.current_dir(folder);
    }
    // Each thread and each arena of the allocator takes address space, which must not depend on the
    // machine.
    shell.envs([
        ("TOKIO_WORKER_THREADS", "2"),
        ("RAYON_NUM_THREADS", "2"),
        ("MALLOC_ARENA_MAX", "2"),
    ]);
    shell
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Returns its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", text(&stderr));
    text(&stdout)
}

/// Returns its standard error.
#[track_caller]
pub fn fail(command: &mut Command, code: i32) -> String {
    let Output { status, stderr, .. } = command.output().unwrap();
    assert_eq!(status.code(), Some(code), "{command:?}: {}", text(&stderr));
    text(&stderr)
}

/// Waits for something that another process does.
#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < DEADLINE, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Waits for a number to reach a goal. That may take any time, as long as it keeps rising.
#[track_caller]
pub fn until_reached(what: &str, goal: f64, mut measure: impl FnMut() -> f64) {
    let mut reached = measure();
    while reached < goal {
        let before = reached;
        until(what, || {
            reached = measure();
            reached > before
        });
    }
    assert_eq!(reached, goal, "{what}");
}

/// A port from below the range that the system hands out, so that it is still free when a process
/// restarts.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let ports = std::iter::repeat_with(|| {
        10_000 + (std::process::id() % 53 * 400 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 22_000
    });
    ports
        .map(|port| port as u16)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

/// A process that is killed when this is dropped. Its output goes to a file.
pub struct Process {
    command: Command,
    pub child: Child,
    pub folder: TempDir,
}

impl Process {
    pub fn start(folder: TempDir, mut command: Command) -> Self {
        let child = Self::spawn(folder.path(), &mut command);
        Self {
            command,
            child,
            folder,
        }
    }

    fn spawn(folder: &Path, command: &mut Command) -> Child {
        let log = File::options()
            .create(true)
            .append(true)
            .open(folder.join("log"))
            .unwrap();
        command
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap()
    }

    pub fn log(&self) -> String {
        text(&std::fs::read(self.folder.path().join("log")).unwrap())
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Returns once it has stopped. On a busy machine its threads run on for a while after the
    /// signal.
    pub fn freeze(&self) {
        self.signal(Signal::STOP);
        let pid = Pid::from_child(&self.child);
        rustix::process::waitpid(Some(pid), WaitOptions::UNTRACED).unwrap();
    }

    pub fn kill(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }

    /// Returns whether it ended cleanly.
    pub fn stop(&mut self, signal: Signal) -> bool {
        self.signal(signal);
        until("the process ends", || {
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap().success()
    }

    pub fn restart(&mut self) {
        self.kill();
        self.child = Self::spawn(self.folder.path(), &mut self.command);
    }

    /// Starts another command in the same folder.
    pub fn replace(&mut self, command: Command) {
        self.command = command;
        self.restart();
    }

    pub fn resident_bytes(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        1024 * status
            .split("VmRSS:")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse::<u64>()
            .unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "--- {:?}\n{}",
                self.command.get_program(),
                log.lines()
                    .skip(log.lines().count().saturating_sub(15))
                    .collect::<Vec<_>>()
                    .join("\n")
            );
        }
    }
}

pub struct Broker {
    pub process: Process,
    pub port: u16,
    pub url: String,
}

impl Broker {
    pub fn start() -> Self {
        Self::with("jetstream {}")
    }

    /// With this configuration, but for its address and store.
    pub fn with(configuration: &str) -> Self {
        Self::on(free_port(), configuration)
    }

    pub fn on(port: u16, configuration: &str) -> Self {
        let (folder, mut command) = (TempDir::new().unwrap(), Command::new(&*BROKER));
        std::fs::write(folder.path().join("nats.conf"), configuration).unwrap();
        command
            .args([
                "-c",
                "nats.conf",
                "-a",
                "127.0.0.1",
                "-p",
                &port.to_string(),
                "-sd",
            ])
            .arg(folder.path());
        let broker = Self {
            process: Process::start(folder, command),
            port,
            url: format!("nats://127.0.0.1:{port}"),
        };
        broker.wait();
        broker
    }

    pub fn cluster(configuration: &str) -> [Self; 3] {
        let ports = [0; 3].map(|_| free_port());
        let routes = ports.map(|port| format!("nats://127.0.0.1:{port}"));
        ports.map(|port| {
            Self::with(&format!(
                "server_name: node{port}\njetstream {{}}\n\
                 cluster {{ name: test, listen: \"127.0.0.1:{port}\", routes: {routes:?} }}\n\
                 {configuration}"
            ))
        })
    }

    pub fn wait(&self) {
        until("the broker listens", || {
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }

    /// Stops it cleanly, and starts it again on the same store.
    pub fn restart(&mut self) {
        self.process.stop(Signal::INT);
        self.process.restart();
        self.wait();
    }

    /// A command for this broker, from words with spaces between them.
    pub fn command(&self, words: &str) -> Command {
        let mut command = maximin();
        command
            .args(words.split(' '))
            .env("NATS_URL", &self.url)
            .current_dir(self.process.folder.path());
        command
    }

    /// Writes a file where those commands find it.
    pub fn file(&self, name: &str, content: &str) -> PathBuf {
        let path = self.process.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

pub struct Service {
    pub process: Process,
    pub http: u16,
}

impl Service {
    /// Does not wait for it to be ready. With no URL it has a private broker.
    pub fn launch(url: Option<&str>, models: &[&str], flags: &str) -> Self {
        Self::launch_as(url, models, flags, |command| command)
    }

    /// `adjust` may change the command first.
    pub fn launch_as(
        url: Option<&str>,
        models: &[&str],
        flags: &str,
        adjust: impl FnOnce(Command) -> Command,
    ) -> Self {
        let (folder, mut command, http) = (TempDir::new().unwrap(), maximin(), free_port());
        command
            .args(["serve", "--http", &format!("127.0.0.1:{http}")])
            .args(flags.split_whitespace());
        command
            .args(url.into_iter().flat_map(|url| ["--nats", url]))
            .env("NATS_SERVER", &*BROKER)
            .env("MAXIMIN_TEST_PANIC", "1");
        for (index, model) in models.iter().enumerate() {
            std::fs::write(folder.path().join(format!("{index}.toml")), model).unwrap();
            command.arg(format!("{index}.toml"));
        }
        Self {
            process: Process::start(folder, adjust(command)),
            http,
        }
    }

    pub fn start(url: &str, models: &[&str], flags: &str) -> Self {
        let service = Self::launch(Some(url), models, flags);
        service.wait();
        service
    }

    pub fn wait(&self) {
        until("the service is ready", || self.get("/readyz").0 == 200);
    }

    /// The status and the body. The status is 0 if there is no answer.
    pub fn request(&self, method: &str, path: &str) -> (u16, String) {
        let mut answer = String::new();
        if let Ok(mut stream) = TcpStream::connect(("127.0.0.1", self.http)) {
            _ = (
                write!(stream, "{method} {path} HTTP/1.0\r\n\r\n"),
                stream.read_to_string(&mut answer),
            );
        }
        (
            answer
                .get(9..12)
                .map_or(0, |status| status.parse().unwrap()),
            answer
                .split_once("\r\n\r\n")
                .unwrap_or_default()
                .1
                .to_owned(),
        )
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        self.request("GET", path)
    }

    /// The sum of the series that start so.
    pub fn metric(&self, start: &str) -> f64 {
        let metrics = self.get("/metrics").1;
        metrics
            .lines()
            .filter(|line| line.starts_with(start))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }
}
