//! The demo's world: buses whose engines wear with mileage.
//!
//! The figures are John Rust's (1987) for Madison Metro, as quoted by OpenSourceEconomics/ruspy.

use std::fmt::Write;

use rand::prelude::*;

use crate::format::model::definition::Definition;
use crate::format::{EntryMessage, PolicyMessage};
use crate::{Observation, Policy};

pub(super) const NAME: &str = "demo-buses";
/// Of 5,000 miles each.
const BINS: usize = 90;
/// The chances that a month adds 0, 1 or 2 bins.
const WEAR: [f64; 3] = [0.3919, 0.5953, 0.0128];
const REPLACING: f64 = 10.075;
const KEEPING_PER_BIN: f64 = 0.002_293;

/// The bin from which the fleet used to replace its engines.
pub(super) const OLD_RULE: usize = 60;

fn successors(bin: usize, action: &str) -> [usize; 3] {
    [0, 1, 2].map(|wear| (if action == "keep" { bin + wear } else { wear }).min(BINS - 1))
}

/// The model as it is served: with the fleet's old rule as its baseline.
pub(super) fn definition() -> Definition {
    let mut old_rule = "state,action\n".to_owned();
    for bin in 0..BINS {
        let action = if bin < OLD_RULE { "keep" } else { "replace" };
        _ = writeln!(old_rule, "{bin},{action}");
    }
    let text = "choose = \"balanced\"\nbaseline = \"old-rule.csv\"\n".to_owned() + &model();
    Definition {
        baseline: Some(old_rule),
        ..Definition::from_text(NAME, &text)
    }
}

fn model() -> String {
    let mut text = format!(
        "name = \"{NAME}\"\nstates = {BINS}\nactions = [\"keep\", \"replace\"]\ndiscount = 0.9999\n\
         tolerance = 0.001\n"
    );
    for (bin, action) in (0..BINS).flat_map(|bin| [(bin, "keep"), (bin, "replace")]) {
        let cost = match action {
            "keep" => KEEPING_PER_BIN * bin as f64,
            _ => REPLACING,
        };
        _ = write!(
            text,
            "\n[[pair]]\nstate = {bin}\naction = \"{action}\"\nnext = {:?}\nreward = {:?}\n\
             law = \"mileage\"\n",
            successors(bin, action),
            -cost
        );
    }
    text
}

/// The best policy if the wear were known.
pub(super) fn truth() -> anyhow::Result<Policy> {
    let text = model() + "[ambiguity]\nradius = 0";
    let mut counts = crate::Counts::new(crate::format::parse_model(NAME, &text)?);
    for (wear, chance) in WEAR.into_iter().enumerate() {
        counts.observe(&Observation::new(0, "keep", wear).count((chance * 1e4).round() as u64))?;
    }
    Ok(crate::solve(&counts, &crate::Options::default())?)
}

/// The first bin in which a policy replaces the engine.
pub(super) fn threshold(policy: &PolicyMessage) -> Option<usize> {
    policy.states.iter().position(replaces)
}

fn replaces(entry: &EntryMessage) -> bool {
    entry.action.as_deref() == Some("replace")
}

pub(super) struct Fleet {
    bins: Vec<usize>,
    random: StdRng,
    /// The bus whose month comes next.
    turn: usize,
}

impl Fleet {
    pub fn new(buses: usize, seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let bins = (0..buses).map(|_| random.random_range(0..BINS / 2));
        Self {
            bins: bins.collect(),
            random,
            turn: 0,
        }
    }

    /// Runs the next bus for a month under a policy.
    pub fn step(&mut self, policy: &PolicyMessage) -> Observation<'static> {
        self.turn = (self.turn + 1) % self.bins.len();
        let (bin, draw) = (self.bins[self.turn], self.random.random::<f64>());
        let is_replaced = policy.states.get(bin).is_some_and(replaces);
        let action = if is_replaced { "replace" } else { "keep" };
        let wear = usize::from(draw >= WEAR[0]) + usize::from(draw >= WEAR[0] + WEAR[1]);
        self.bins[self.turn] = successors(bin, action)[wear];
        Observation::new(bin, action, self.bins[self.turn]).outcome(wear)
    }
}
