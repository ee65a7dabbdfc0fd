//! Keeps a model's policy up to date, one solve at a time, off the threads that do I/O.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::ensure;
use tokio::sync::{mpsc, oneshot};
use tokio::task::{block_in_place, spawn_blocking};
use tokio_util::sync::CancellationToken;

use super::accumulator::ChangeRequest;
use super::context::Context;
use super::publisher::{Entries, Update};
use crate::estimate::Rows;
use crate::format::PolicyMessage;
use crate::service::lock::lock;
use crate::service::served::Sample;
use crate::{Counts, Model, Options, Solver};

/// The figures that take a pass over the whole model are refreshed no more often than this.
const SURVEY_INTERVAL: Duration = Duration::from_millis(250);

pub(super) async fn run(
    context: Context,
    model: Arc<Model>,
    changes: mpsc::Sender<ChangeRequest>,
    updates: mpsc::Sender<Update>,
) -> anyhow::Result<()> {
    // A solve cannot be aborted from outside, so it looks after every sweep whether it is still wanted.
    let (mut options, abandoned) = (Options::default(), CancellationToken::new());
    let _guard = abandoned.clone().drop_guard();
    options.threads = context.instance.config.threads;
    options.watch(move |_| {
        if abandoned.is_cancelled() {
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
    loop {
        // The changes are asked for only once the result has somewhere to go, so they are never stale.
        let (Ok(permit), (request, mut reply)) = (updates.reserve().await, oneshot::channel())
        else {
            return std::future::pending().await;
        };
        _ = changes.send(request).await;
        let (rows, sequence) = loop {
            tokio::select! {
                biased;
                () = tokio::time::sleep_until(next_survey.into()), if !is_surveyed => {
                    let start = Instant::now();
                    block_in_place(|| survey(&context, &solver));
                    (next_survey, is_surveyed) = (Instant::now() + SURVEY_INTERVAL.max(50 * start.elapsed()), true);
                }
                Some(copy) = copies.recv() => block_in_place(|| {
                    solver.policy().into_iter().zip([copy]).for_each(|(policy, copy)| _ = copy.send((solver.counts().clone(), policy.clone())));
                }),
                Ok(changes) = &mut reply, if !reply.is_terminated() => break changes,
            }
        };
        let shared = context.clone();
        let solved =
            spawn_blocking(move || (step(&shared, &mut solver, &rows, sequence), solver)).await?;
        solver = solved.1;
        permit.send(solved.0?);
        is_surveyed = false;
    }
}

fn step(
    context: &Context,
    solver: &mut Solver,
    rows: &Rows,
    stream_sequence: u64,
) -> anyhow::Result<Update> {
    ensure!(solver.load(rows), "the counts do not fit the model");
    let start = Instant::now();
    let backups = solver.solve()?.backups;
    context
        .instance
        .durations
        .record(context.name(), start.elapsed());
    lock(&context.served.statistics).backups += backups;
    let policy = solver.policy().ok_or(crate::SolveError::Stopped)?;
    let entries = match solver.changed() {
        Some(changed) => {
            Entries::Changed(changed.map(|index| policy.entry_by_index(index)).collect())
        }
        None => Entries::All(Box::new(policy.clone())),
    };
    Ok(Update {
        heading: PolicyMessage {
            stream_sequence,
            note: solver.counts().untaught(),
            ..PolicyMessage::heading(policy)
        },
        entries,
    })
}

fn survey(context: &Context, solver: &Solver) {
    let Some(policy) = solver.policy() else {
        return;
    };
    let (sample, radii, counts) = (Sample::new(policy), solver.radii(), solver.counts());
    let mut statistics = lock(&context.served.statistics);
    (statistics.radii, statistics.untried_pairs) = (
        radii,
        counts.model().pairs.len() - counts.summary().tried_pairs,
    );
    statistics.doubted_pairs = counts.summary().doubted_pairs;
    statistics.add_sample(sample);
}
