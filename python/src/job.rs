//! Running a call without the interpreter's lock, so that it stops on Ctrl-C and cannot crash.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use anyhow::Context;
use maximin::cli::embedded::{Captured, Stop, capture};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often the caller looks for a signal while it waits.
const GLANCE: Duration = Duration::from_millis(50);
/// That of a main thread, on which the commands run.
const STACK_BYTES: usize = 8 << 20;
/// Turns notes into warnings, and messages into exceptions.
const MESSAGES: &str = "maximin._messages";

/// Runs a job on a thread of its own, since Python handles signals only on the caller's.
///
/// After a signal the job is asked to stop, and is not waited for.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(&Stop) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    run_captured(py, job).map(|(result, _)| result)
}

/// As [`run`], with what the job printed.
pub fn run_captured<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(&Stop) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<(T, Captured)> {
    let (stop, (sender, mut receiver)) = (Stop::default(), channel());
    let own_stop = stop.clone();
    // The thread is a pool, so that a small solve never uses rayon's common one. After a fork, as
    // in `multiprocessing`, that would have no threads left. A panic shows as a closed channel.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .stack_size(STACK_BYTES)
        .panic_handler(drop)
        .build();
    pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start a thread: {cause}")))?
        .spawn(move || _ = sender.send(capture(|| job(&own_stop))));
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(GLANCE)) {
            Ok((result, captured)) => return Ok((settle(py, result, &captured)?, captured)),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| stop.request())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "maximin failed inside, which is a bug; standard error has the place",
                ));
            }
        }
    }
}

/// Warns of a job's notes, and raises its error.
pub fn settle<T>(py: Python<'_>, result: anyhow::Result<T>, captured: &Captured) -> PyResult<T> {
    if !captured.notes.is_empty() || !captured.remarks.is_empty() {
        let lines = (&captured.notes, &captured.remarks);
        py.import(MESSAGES)?.call_method1("report", lines)?;
    }
    result.or_else(|error| {
        let message = (format!("{error:#}"),);
        let exception = py.import(MESSAGES)?.call_method1("exception", message)?;
        Err(PyErr::from_value(exception))
    })
}

pub fn lock<T>(shared: &Mutex<T>) -> anyhow::Result<MutexGuard<'_, T>> {
    let locked = shared.lock().ok();
    locked.context("an earlier call failed inside, so this object cannot be used any more")
}
