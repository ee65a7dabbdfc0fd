//! A `nats-server` on loopback that lives as long as this process does.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, bail};
use rustix::process::{Pid, Signal};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

/// The hidden command through which the broker is started.
pub(crate) const TETHER: &str = "tethered";

/// The words that start the command, where the running program is an interpreter.
pub(crate) static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// Whether losing the connection is now to be expected.
pub(super) fn is_stopping() -> bool {
    IS_STOPPING.load(Ordering::Relaxed)
}

/// How to start a private broker, if no other is named.
#[derive(Clone, Copy)]
pub(crate) struct Private<'a> {
    pub data: &'a Path,
    pub port: u16,
    pub sync_interval: &'a str,
    pub may_install: bool,
}

#[derive(Debug)]
pub(crate) struct PrivateBroker {
    binary: PathBuf,
    data: PathBuf,
    pub port: u16,
    child: Child,
    /// Two brokers on one folder would ruin it.
    _lock: File,
}

/// Becomes the given program, which the kernel then kills if the parent dies, even by `kill -9`.
pub(crate) fn tether(parent: i32, program: &Path, arguments: &[OsString]) -> anyhow::Result<()> {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    if rustix::process::getppid() != Pid::from_raw(parent.max(0)) {
        bail!("the service has already ended");
    }
    Err(std::process::Command::new(program).args(arguments).exec())
        .with_context(|| format!("cannot run {}", program.display()))
}

impl PrivateBroker {
    /// Port 0 takes any that is free. It must be called on the main thread, since the tether is to
    /// the caller's.
    pub async fn start(binary: PathBuf, private: Private<'_>) -> anyhow::Result<Self> {
        let (data, sync_interval) = (private.data, private.sync_interval);
        std::fs::create_dir_all(data)
            .with_context(|| format!("cannot make the data folder {}", data.display()))?;
        let lock = File::create(data.join("lock"))
            .with_context(|| format!("cannot write in {}", data.display()))?;
        if lock.try_lock().is_err() {
            bail!(
                "another maximin is using {}; give this one its own --data, \
                 or join that one's broker with --nats",
                data.display()
            );
        }
        let config = format!("jetstream {{\n  sync_interval: {sync_interval:?}\n}}\n");
        std::fs::write(data.join("nats.conf"), config)?;
        let (child, port) = launch(&binary, data, private.port).await?;
        Ok(Self {
            binary,
            data: data.to_owned(),
            port,
            child,
            _lock: lock,
        })
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// Starts the broker again whenever it dies. Returns only if that fails.
    pub async fn keep_alive(&mut self) -> anyhow::Error {
        loop {
            let status = self.child.wait().await;
            tracing::error!(?status, "the private broker ended; starting it again");
            tokio::time::sleep(Duration::from_millis(200)).await;
            match launch(&self.binary, &self.data, self.port).await {
                Ok((child, _)) => self.child = child,
                Err(error) => return error,
            }
        }
    }

    pub async fn stop(mut self) {
        IS_STOPPING.store(true, Ordering::Relaxed);
        if let Some(pid) = self.child.id().and_then(|id| Pid::from_raw(id as i32)) {
            _ = rustix::process::kill_process(pid, Signal::INT);
        }
        let ended = tokio::time::timeout(Duration::from_secs(10), self.child.wait()).await;
        if ended.is_err() {
            _ = self.child.kill().await;
        }
    }
}

async fn launch(binary: &Path, data: &Path, port: u16) -> anyhow::Result<(Child, u16)> {
    // This path still leads to the running program after an upgrade has replaced its file.
    let launcher = match LAUNCHER.get() {
        Some(words) => words.clone(),
        None if cfg!(target_os = "linux") => vec!["/proc/self/exe".into()],
        None => vec![std::env::current_exe()?.into()],
    };
    let (program, arguments) = launcher.split_first().context("the command has no path")?;
    let mut command = Command::new(program);
    let parent = std::process::id().to_string();
    command.args(arguments).args([TETHER, &parent]).arg(binary);
    command.args(["--", "--addr", "127.0.0.1", "--port"]);
    command.arg(match port {
        0 => "-1".to_owned(),
        _ => port.to_string(),
    });
    command.arg("--store_dir").arg(data);
    command.arg("--config").arg(data.join("nats.conf"));
    // In a group of its own it does not get the terminal's Ctrl-C, and is still there for the last
    // snapshot.
    command
        .process_group(0)
        .kill_on_drop(true)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut child = command.spawn().context("cannot start the private broker")?;
    let mut lines = BufReader::new(child.stderr.take().context("the broker has no log")?).lines();
    let (mut last, mut listening) = (String::new(), None);
    while let Some(line) = lines.next_line().await? {
        if line.contains("Listening for client connections on") {
            let port = line.rsplit(':').next();
            listening = port.and_then(|port| port.trim().parse().ok());
        }
        if let Some(port) = listening.filter(|_| line.contains("Server is ready")) {
            tokio::spawn(async move {
                while let Ok(Some(line)) = lines.next_line().await {
                    if line.contains("[ERR]") || line.contains("[FTL]") {
                        tracing::warn!(line, "the private broker complains");
                    }
                }
            });
            return Ok((child, port));
        }
        last = line;
    }
    if last.contains("address already in use") {
        bail!(
            "port {port} is taken; use the broker there with --nats nats://127.0.0.1:{port}, \
             or choose another with --nats-port"
        );
    }
    bail!("the private broker did not start: {last}")
}
