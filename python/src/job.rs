//! Running a call without the interpreter's lock, so that it stops on Ctrl-C and cannot crash.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use maximin::api::{Error, Monitor, Note};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::convert;

/// How often whoever waits looks whether it should stop.
pub const GLANCE: Duration = Duration::from_millis(50);
/// That of a main thread, on which the commands run.
const STACK_BYTES: usize = 8 << 20;

/// What a call is given.
pub struct Job {
    /// Collects the notes, and ends a solve once the job is stopped.
    pub monitor: Monitor,
    is_stopped: Arc<AtomicBool>,
}

/// Why a job gave no result.
pub enum Failure {
    Refused(Error),
    /// A fault of ours, or of the machine.
    Broken(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl Job {
    fn new() -> (Self, Receiver<Note>) {
        let (sender, notes) = channel();
        let is_stopped = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_stopped);
        let monitor = Monitor::default()
            .on_note(move |note| _ = sender.send(note.clone()))
            .on_sweep(move |_| match flag.load(Ordering::Relaxed) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            });
        let job = Self {
            monitor,
            is_stopped,
        };
        (job, notes)
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}

/// Runs a call on a thread of its own, since Python handles signals only on the caller's.
///
/// After a signal the job is asked to stop, and is not waited for.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    call: impl FnOnce(&Job) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let ((job, notes), (sender, mut receiver)) = (Job::new(), channel());
    let is_stopped = Arc::clone(&job.is_stopped);
    // The thread is a pool, so that a small solve never uses rayon's common one. After a fork, as
    // in `multiprocessing`, that would have no threads left. A panic shows as a closed channel.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .stack_size(STACK_BYTES)
        .panic_handler(drop)
        .build();
    pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start a thread: {cause}")))?
        .spawn(move || _ = sender.send(call(&job)));
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(GLANCE)) {
            Ok(result) => return settle(py, result, &notes),
            Err(RecvTimeoutError::Timeout) => py
                .check_signals()
                .inspect_err(|_| is_stopped.store(true, Ordering::Relaxed))?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "maximin failed inside, which is a bug; standard error has the place",
                ));
            }
        }
    }
}

/// For a call that is too short to be worth a thread.
pub fn run_here<T: Send>(
    py: Python<'_>,
    call: impl FnOnce(&Job) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (job, notes) = Job::new();
    settle(py, py.detach(|| call(&job)), &notes)
}

/// Warns of a job's notes, and raises its error.
fn settle<T>(py: Python<'_>, result: Result<T, Failure>, notes: &Receiver<Note>) -> PyResult<T> {
    for note in notes.try_iter() {
        convert::messages(py)?.call_method1("warn", (convert::note(py, &note)?,))?;
    }
    result.map_err(|failure| match failure {
        Failure::Refused(error) => convert::exception(py, &error),
        Failure::Broken(cause) => PyRuntimeError::new_err(cause),
    })
}

pub fn lock<T>(shared: &Mutex<T>) -> Result<MutexGuard<'_, T>, Failure> {
    let cause = "an earlier call failed inside, so this object cannot be used any more";
    shared.lock().map_err(|_| Failure::Broken(cause.to_owned()))
}
