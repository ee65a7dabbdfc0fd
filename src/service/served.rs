//! What is known of a model while this instance owns it. Its actors write here; requests and
//! metrics read.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Mutex;
use std::time::{Instant, UNIX_EPOCH};

use tokio::sync::{RwLock, mpsc, oneshot};

use super::lock::lock;
use crate::format::PolicyMessage;
use crate::format::print::Infinities;
use crate::ledger::Files;
use crate::wire::notices::{DriftMessage, RejectedMessage};
use crate::wire::records::{Health, Report};
use crate::{Counts, Policy};

/// How many of the latest rejections and alarms the page shows.
const RECENT: usize = 20;
const MOST_SAMPLES: usize = 400;

#[derive(Default)]
pub(super) struct Served {
    pub name: String,
    pub report: Mutex<Report>,
    /// Until then, no other instance can have the lease.
    pub leased_until: Mutex<Option<Instant>>,
    /// The last policy that the stream accepted.
    pub held: Mutex<Option<Held>>,
    /// Is written to from the sending of a policy's last page until `held` has it. Subscribers can
    /// see it before that.
    pub publishing: RwLock<()>,
    pub statistics: Mutex<Statistics>,
    /// The files that it has counted. None until it has caught up with the log.
    pub files: Mutex<Option<Files>>,
    /// Asks the solver for a copy of its counts and policy.
    pub copies: Mutex<Option<mpsc::Sender<CopyRequest>>>,
}

pub(super) type CopyRequest = oneshot::Sender<(Counts, Policy)>;

pub(super) struct Held {
    pub heading: PolicyMessage,
    /// Only its entries are kept up to date.
    pub policy: Policy,
    pub published: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Statistics {
    pub messages: u64,
    pub bytes: u64,
    /// The messages in the log that are not yet counted.
    pub lag: u64,
    /// The last message that is counted. None until the first pipeline has its counts.
    pub counted_sequence: Option<u64>,
    /// Why the log cannot be read, for as long as it cannot.
    pub read_error: Option<String>,
    /// Why messages wait, for as long as none is counted.
    pub stall: Option<String>,
    /// When the oldest change came that no published policy holds.
    pub stale_since: Option<Instant>,
    /// The sequence of the last change.
    pub changed_sequence: u64,
    pub rejections: BTreeMap<&'static str, u64>,
    pub unreported_rejections: u64,
    pub drift_alarms: u64,
    pub backups: u64,
    pub actions_changed: u64,
    pub radii: [f64; 2],
    pub untried_pairs: usize,
    pub doubted_pairs: usize,
    pub snapshots: u64,
    pub snapshot_failures: u64,
    pub damaged_snapshots: u64,
    pub snapshot_bytes: usize,
    pub restarts: u64,
    pub samples: Vec<Sample>,
    pub recent_rejections: VecDeque<RejectedMessage>,
    pub recent_alarms: VecDeque<DriftMessage>,
}

/// The bounds at one time, as means over the states that are not terminal.
#[derive(Debug, Clone, serde::Serialize)]
pub(super) struct Sample {
    pub seconds: f64,
    pub observations: u64,
    pub lower: Option<f64>,
    pub nominal: Option<f64>,
    pub upper: Option<f64>,
    #[serde(skip_serializing_if = "Infinities::is_empty")]
    infinite: Infinities,
}

impl Served {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    /// A stall shows in place of any health that does not explain it.
    pub fn report(&self) -> Report {
        let mut report = lock(&self.report).clone();
        if let Some(reason) = &lock(&self.statistics).stall
            && matches!(report.health, Health::Starting | Health::Ready)
        {
            report.health = Health::Stalled(reason.clone());
        }
        report
    }

    pub fn is_leased(&self) -> bool {
        lock(&self.leased_until).is_some_and(|until| Instant::now() < until)
    }
}

pub(super) fn remember<T>(recent: &mut VecDeque<T>, item: T) {
    recent.push_front(item);
    recent.truncate(RECENT);
}

impl Sample {
    pub fn new(policy: &Policy) -> Self {
        let states = policy.model().states().len();
        let terminal = policy.model().census.terminal_states;
        let mean = |values: &[f64]| {
            Some(values.get(..states)?.iter().sum::<f64>() / (states - terminal).max(1) as f64)
        };
        let seconds = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        // Where there are infinities of both signs, each bound keeps to its safe side.
        let lower = mean(&policy.lower).map(|mean| mean.max(f64::NEG_INFINITY));
        let nominal = mean(&policy.nominal).map(|mean| mean.max(f64::NEG_INFINITY));
        let upper = mean(&policy.upper).map(|mean| mean.min(f64::INFINITY));
        Self {
            seconds,
            observations: policy.observations,
            lower,
            nominal,
            upper,
            infinite: Infinities::of([("lower", lower), ("nominal", nominal), ("upper", upper)]),
        }
    }
}

impl Statistics {
    /// When there are too many, the older half is thinned, so that the whole history stays in view.
    pub fn add_sample(&mut self, sample: Sample) {
        if self.samples.len() == MOST_SAMPLES {
            let mut is_kept = (0..).map(|index| index % 2 == 0 || index >= MOST_SAMPLES / 2);
            self.samples.retain(|_| is_kept.next() == Some(true));
        }
        self.samples.push(sample);
    }
}
