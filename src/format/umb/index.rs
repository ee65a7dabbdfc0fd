//! `index.json`: what kind of model the archive holds, and how large each of its arrays is.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::number::NumberType;
use crate::{Key, limits};

pub(super) const FILE: &str = "index.json";
pub(super) const VERSION: u64 = 1;

/// The parts that we use. A later revision may add keys, so others are passed over.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Index {
    pub format_version: u64,
    #[serde(default)]
    pub format_revision: u64,
    #[serde(default)]
    pub model_data: serde_json::Value,
    #[serde(default)]
    pub file_data: serde_json::Value,
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
    #[serde(default, skip_serializing)]
    pub valuations: Option<BTreeMap<String, serde_json::Value>>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct System {
    pub time: String,
    #[serde(rename = "#players")]
    pub players: u64,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#initial-states")]
    pub initial_states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: usize,
    #[serde(rename = "#branches")]
    pub branches: usize,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: usize,
    #[serde(rename = "#observations", default)]
    pub observations: u64,
    #[serde(rename = "branch-probability-type")]
    pub probability_type: Option<Type>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Type {
    #[serde(rename = "type")]
    pub name: String,
    #[serde(rename = "size")]
    pub bits: Option<u64>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Annotations {
    /// Atomic propositions, which the checkers' languages call labels.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub aps: BTreeMap<String, Annotation>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub rewards: BTreeMap<String, Annotation>,
    #[serde(flatten, skip_serializing)]
    pub others: BTreeMap<String, serde_json::Value>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Annotation {
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub value_type: Type,
    /// Present if it holds distributions over values.
    #[serde(default, skip_serializing)]
    pub probability_type: Option<Type>,
}

impl Annotation {
    pub fn new(alias: &str, entity: &str, value_type: Type) -> Self {
        Self {
            alias: Some(alias.to_owned()),
            applies_to: vec![entity.to_owned()],
            value_type,
            probability_type: None,
        }
    }
}

impl Type {
    pub fn new(name: &str, bits: u64) -> Self {
        Self {
            name: name.to_owned(),
            bits: Some(bits),
        }
    }

    pub fn number(&self) -> Result<NumberType> {
        NumberType::new(&self.name, self.bits)
    }
}

impl Index {
    /// Refuses any model but a chain or an MDP within our limits.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        // Another version may have other keys, so the version is read by itself.
        #[derive(Deserialize)]
        struct Version {
            #[serde(rename = "format-version")]
            major: u64,
        }
        let Version { major } = serde_json::from_slice(bytes).context(FILE)?;
        ensure!(
            major == VERSION,
            "it is version {major} of UMB; only version {VERSION} is read"
        );
        let index: Self = serde_json::from_slice(bytes).context(FILE)?;
        index.transition_system.check_kind()?;
        index.transition_system.check_limits()?;
        Ok(index)
    }

    /// What the file holds that has no bearing on any value.
    pub fn unused_parts(&self) -> Vec<String> {
        let mut parts = Vec::new();
        if self.valuations.as_ref().is_some_and(|all| !all.is_empty()) {
            parts.push("the valuations of variables".to_owned());
        }
        if self.transition_system.branch_actions > 0 {
            parts.push("the actions of branches".to_owned());
        }
        let groups = self.annotations.others.keys().take(5);
        parts.extend(groups.map(|group| format!("the annotations {}", Key::Name(group))));
        parts
    }
}

impl System {
    fn check_kind(&self) -> Result<()> {
        let kind = match (self.time.as_str(), self.players) {
            ("stochastic", 0) => "a continuous-time Markov chain (CTMC)",
            ("stochastic", _) => "a continuous-time MDP (CTMDP)",
            ("urgent-stochastic", _) => "a Markov automaton (MA)",
            ("discrete", 2..) => "a game of several players",
            ("discrete", _) if self.observations > 0 => "a partially observable model (POMDP)",
            ("discrete", _) if self.probability_type.is_none() => {
                "a transition system with no probabilities (LTS)"
            }
            ("discrete", _) => return Ok(()),
            (time, _) => bail!("{FILE}: the time {} is not known", Key::Name(time)),
        };
        bail!("it holds {kind}; only chains and MDPs in discrete time are read")
    }

    fn check_limits(&self) -> Result<()> {
        for (key, count, limit) in [
            ("#states", self.states, limits::STATES),
            ("#choices", self.choices, limits::PAIRS),
            ("#branches", self.branches, limits::TRANSITIONS),
            ("#choice-actions", self.choice_actions, limits::ACTIONS),
        ] {
            ensure!(
                count <= limit,
                "{FILE}: {key} is {count}; the limit is {limit}"
            );
        }
        ensure!(self.states > 0, "{FILE}: #states is 0");
        Ok(())
    }

    pub fn probabilities(&self) -> Result<NumberType> {
        let declared = self.probability_type.as_ref().context("it is missing");
        let number = declared.and_then(Type::number);
        number.context("branch-probability-type")
    }

    /// How many there are of what an annotation applies to.
    pub fn count(&self, entity: &str) -> Option<usize> {
        match entity {
            "states" => Some(self.states),
            "choices" => Some(self.choices),
            "branches" => Some(self.branches),
            _ => None,
        }
    }
}
