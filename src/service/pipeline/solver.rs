//! Keeps a model's policy up to date, one solve at a time, off the threads that do I/O.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::bail;
use tokio::sync::{mpsc, oneshot};
use tokio::task::{block_in_place, spawn_blocking};
use tokio_util::sync::CancellationToken;

use super::accumulator::ChangeRequest;
use super::context::Context;
use super::publisher::{Entries, Update};
use crate::service::lock::lock;
use crate::service::served::Sample;
use crate::{Counts, Model, Options, Solver, api, limits};

/// The figures that take a pass over the whole model are refreshed no more often than this.
const SURVEY_INTERVAL: Duration = Duration::from_millis(250);

/// The budget for the gain of a policy that is waited for.
const QUICK_GAIN: usize = 500_000;

/// After this long with no new counts, a gain that was cut short gets the whole budget.
const LULL: Duration = Duration::from_millis(100);

pub(super) async fn run(
    context: Context,
    model: Arc<Model>,
    changes: mpsc::Sender<ChangeRequest>,
    updates: mpsc::Sender<Update>,
) -> anyhow::Result<()> {
    // A solve cannot be aborted from outside, so it looks after every sweep whether it is still
    // wanted.
    let abandoned = CancellationToken::new();
    let _guard = abandoned.clone().drop_guard();
    let is_overtaken = Arc::new(AtomicBool::new(false));
    let mut options = Options::default();
    options.threads = context.instance.config.threads;
    let overtaken = is_overtaken.clone();
    options.watch(move |_| {
        if abandoned.is_cancelled() || overtaken.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let mut solver =
        spawn_blocking(move || Solver::new(Counts::new(model), options).map(Box::new)).await??;
    let (copies_in, mut copies) = mpsc::channel(1);
    *lock(&context.served.copies) = Some(copies_in);
    let (mut next_survey, mut is_surveyed) = (Instant::now(), true);
    // The place in the log of the last policy, while its gain is only the quick one.
    let mut unrefined = None;
    loop {
        // The changes are asked for only once the result has somewhere to go, so they are never
        // stale.
        let Ok(permit) = updates.reserve().await else {
            return std::future::pending().await;
        };
        let (request, mut reply) = oneshot::channel();
        let mut permit = Some(permit);
        _ = changes.send(request).await;
        let lull = Instant::now() + LULL;
        let (rows, sequence) = loop {
            tokio::select! {
                biased;
                () = tokio::time::sleep_until(next_survey.into()), if !is_surveyed => {
                    let start = Instant::now();
                    block_in_place(|| survey(&context, &solver));
                    next_survey = Instant::now() + SURVEY_INTERVAL.max(50 * start.elapsed());
                    is_surveyed = true;
                }
                Some(copy) = copies.recv() => block_in_place(|| {
                    if let Some(policy) = solver.policy() {
                        _ = copy.send((solver.counts().clone(), policy.clone()));
                    }
                }),
                Ok(changes) = &mut reply, if !reply.is_terminated() => break changes,
                () = tokio::time::sleep_until(lull.into()), if unrefined.is_some() => {
                    let sequence = unrefined.take().unwrap_or_default();
                    let refined;
                    (solver, refined) = refine(&context, solver, sequence, &mut reply, &is_overtaken).await?;
                    match refined {
                        Refined::Done(update) => if let Some(permit) = permit.take() {
                            permit.send(*update);
                        },
                        Refined::Overtaken(changes) => break changes,
                    }
                    is_surveyed = false;
                }
            }
        };
        let shared = context.clone();
        let solving = spawn_blocking(move || {
            if !solver.load(&rows) {
                bail!("the counts do not fit the model");
            }
            let update = step(&shared, &mut solver, QUICK_GAIN, sequence)?;
            Ok((update, solver))
        });
        let update;
        (update, solver) = solving.await??;
        unrefined = update.heading.gain_note.is_some().then_some(sequence);
        match permit {
            Some(permit) => permit.send(update),
            None => _ = updates.send(update).await,
        }
        is_surveyed = false;
    }
}

/// How a solve with the whole budget for the gain ended.
enum Refined<C> {
    Done(Box<Update>),
    /// These changes came first.
    Overtaken(C),
}

/// Solves again with the whole budget for the gain, but gives way to any new counts.
async fn refine<C>(
    context: &Context,
    mut solver: Box<Solver>,
    sequence: u64,
    changes: &mut oneshot::Receiver<C>,
    is_overtaken: &AtomicBool,
) -> anyhow::Result<(Box<Solver>, Refined<C>)> {
    let shared = context.clone();
    let mut solving = spawn_blocking(move || {
        let update = step(&shared, &mut solver, limits::GAIN_BUDGET, sequence);
        (update, solver)
    });
    tokio::select! {
        solved = &mut solving => {
            let (update, solver) = solved?;
            Ok((solver, Refined::Done(Box::new(update?))))
        }
        Ok(changes) = &mut *changes, if !changes.is_terminated() => {
            is_overtaken.store(true, Ordering::Relaxed);
            let (_, solver) = solving.await?;
            is_overtaken.store(false, Ordering::Relaxed);
            Ok((solver, Refined::Overtaken(changes)))
        }
    }
}

fn step(
    context: &Context,
    solver: &mut Solver,
    gain_budget: usize,
    stream_sequence: u64,
) -> anyhow::Result<Update> {
    solver.set_gain_budget(gain_budget);
    let start = Instant::now();
    let backups = solver.solve()?.backups;
    let durations = &context.instance.durations;
    durations.record(context.name(), start.elapsed());
    lock(&context.served.statistics).backups += backups;
    let policy = solver.policy().ok_or(crate::SolveError::Stopped)?;
    let entries = match solver.changed() {
        Some(changed) => {
            Entries::Changed(changed.map(|index| policy.entry_by_index(index)).collect())
        }
        None => Entries::All(Box::new(policy.clone())),
    };
    let mut heading = api::heading(solver.counts(), policy, &Options::default());
    heading.stream_sequence = stream_sequence;
    Ok(Update { heading, entries })
}

fn survey(context: &Context, solver: &Solver) {
    let Some(policy) = solver.policy() else {
        return;
    };
    let (sample, radii, counts) = (Sample::new(policy), solver.radii(), solver.counts());
    let mut statistics = lock(&context.served.statistics);
    statistics.radii = radii;
    statistics.untried_pairs = counts.model().pairs.len() - counts.summary().tried_pairs;
    statistics.doubted_pairs = counts.summary().doubted_pairs;
    statistics.add_sample(sample);
}
