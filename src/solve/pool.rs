//! The threads of a solve.

use std::num::NonZeroUsize;

use super::bellman::{LEAST_BLOCK, MOST_BLOCKS, work};
use crate::estimate::{Counts, PARALLEL_PAIRS};

const THREAD_NAME: &str = "maximin-";

/// They are started once a model is large enough to use them. A small one runs on the caller's thread.
#[derive(Debug)]
pub(super) struct Pool {
    threads: Option<NonZeroUsize>,
    started: Option<rayon::ThreadPool>,
}

impl Pool {
    pub fn new(threads: Option<NonZeroUsize>) -> Self {
        Self {
            threads,
            started: None,
        }
    }

    pub fn run<R: Send>(&mut self, counts: &Counts, job: impl FnOnce() -> R + Send) -> R {
        let is_large =
            work(counts) >= 2 * LEAST_BLOCK || counts.model().pairs.len() >= PARALLEL_PAIRS;
        // A solve inside another one stays on that one's threads.
        let thread = std::thread::current();
        let is_inside = thread.name().unwrap_or_default().starts_with(THREAD_NAME);
        if is_large && !is_inside && self.started.is_none() {
            let cores = || std::thread::available_parallelism().ok();
            let wanted = self.threads.or_else(cores);
            let builder = rayon::ThreadPoolBuilder::new()
                .thread_name(|index| format!("{THREAD_NAME}{index}"))
                .num_threads(wanted.map_or(1, NonZeroUsize::get).min(MOST_BLOCKS));
            // If no thread can be started, the process's common pool does the work.
            self.started = builder.build().ok();
        }
        match &self.started {
            // A thread of the caller's own pool would take on its other jobs while it waits, each on top
            // of the last, until its stack is full. So a plain thread does the waiting.
            Some(pool) if rayon::current_thread_index().is_some() => std::thread::scope(|scope| {
                let solved = scope.spawn(|| pool.install(job)).join();
                solved.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }),
            Some(pool) => pool.install(job),
            None => job(),
        }
    }
}
