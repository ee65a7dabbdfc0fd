//! The question that is asked of a UMB file, and the labels and rewards that it names.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use super::index::{Annotation, Index};
use super::number::NumberType;
use crate::Key;
use crate::diagnostics::{Error, Remedy, wording};
use crate::format::dialect::listing::first_few;

/// How many names a message lists.
const LISTED_NAMES: usize = 20;

/// What to ask of a UMB file: the chance of reaching a goal, or the total of a reward on the way.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// A state with any of these labels is terminal. With no `reward`, a step into it pays 1.
    pub goal: Vec<String>,
    /// A state with any of these labels is terminal too. If it is also a goal, it counts as one.
    pub avoid: Vec<String>,
    /// The name of the reward to add up. With no goal either, the file's only reward is taken.
    pub reward: Option<String>,
    /// Whether to negate every reward, so that the best policy has the least chance or total.
    pub minimize: bool,
}

/// The files of the annotations that a query needs.
#[derive(Debug)]
pub(super) struct Selection {
    pub goal: Vec<String>,
    pub avoid: Vec<String>,
    pub reward: Option<SelectedReward>,
}

#[derive(Debug)]
pub(super) struct SelectedReward {
    pub name: String,
    pub number: NumberType,
    /// For states, choices and branches, if it applies to them.
    pub files: [Option<String>; 3],
}

pub(super) fn annotation_file(group: &str, id: &str, entity: &str) -> String {
    format!("annotations/{group}/{id}/{entity}/values.bin")
}

impl Selection {
    pub fn new(query: &Query, index: &Index) -> Result<Self> {
        let (labels, rewards) = (&index.annotations.aps, &index.annotations.rewards);
        let reward = match (&query.reward, rewards.first_key_value()) {
            (Some(name), _) => Some(find(rewards, "reward", name)?),
            (None, _) if !query.goal.is_empty() => None,
            (None, Some(only)) if rewards.len() == 1 => Some(only),
            (None, _) => {
                let (labels, rewards) = (listing(labels, "label"), listing(rewards, "reward"));
                bail!(Error::input(wording![
                    "say what to ask, with ",
                    Remedy::placeholder("goal", "LABEL"),
                    " or ",
                    Remedy::placeholder("reward", "NAME"),
                    format!("; it has {labels}, and {rewards}")
                ]))
            }
        };
        let files = |names: &[String]| -> Result<Vec<String>> {
            names.iter().map(|name| label_file(labels, name)).collect()
        };
        Ok(Self {
            goal: files(&query.goal)?,
            avoid: files(&query.avoid)?,
            reward: reward.map(SelectedReward::new).transpose()?,
        })
    }

    pub fn files(&self) -> impl Iterator<Item = &String> {
        let rewards = self.reward.iter().flat_map(|it| &it.files).flatten();
        self.goal.iter().chain(&self.avoid).chain(rewards)
    }
}

impl SelectedReward {
    fn new((id, reward): (&String, &Annotation)) -> Result<Self> {
        const ENTITIES: [&str; 3] = ["states", "choices", "branches"];
        let name = Key::Name(reward.alias.as_deref().unwrap_or(id)).to_string();
        ensure!(
            reward.probability_type.is_none(),
            "the reward {name} is a stochastic annotation, which is not read"
        );
        for entity in &reward.applies_to {
            ensure!(
                ENTITIES.contains(&entity.as_str()),
                "the reward {name} applies to {}; only those of states, choices and branches \
                 are read",
                Key::Name(entity)
            );
        }
        let file = |entity: &str| {
            let applies = reward.applies_to.iter().any(|own| own == entity);
            applies.then(|| annotation_file("rewards", id, entity))
        };
        let number = reward.value_type.number();
        Ok(Self {
            number: number.with_context(|| format!("the reward {name}"))?,
            files: ENTITIES.map(file),
            name,
        })
    }
}

fn label_file(labels: &BTreeMap<String, Annotation>, name: &str) -> Result<String> {
    let (id, label) = find(labels, "label", name)?;
    let is_bit =
        label.value_type.name == "bool" && label.value_type.bits.is_none_or(|bits| bits == 1);
    ensure!(
        is_bit && label.applies_to == ["states"] && label.probability_type.is_none(),
        "the label {} is not one bool for each state",
        Key::Name(name)
    );
    Ok(annotation_file("aps", id, "states"))
}

/// By its alias, which is the name that users know, or else by its identifier.
fn find<'a>(
    group: &'a BTreeMap<String, Annotation>,
    what: &str,
    name: &str,
) -> Result<(&'a String, &'a Annotation)> {
    let mut entries = group.iter();
    let by_alias = entries.find(|(_, it)| it.alias.as_deref() == Some(name));
    by_alias.or(group.get_key_value(name)).with_context(|| {
        let known = listing(group, what);
        format!("there is no {what} {}; it has {known}", Key::Name(name))
    })
}

fn listing(group: &BTreeMap<String, Annotation>, what: &str) -> String {
    let names = group.iter().map(|(id, it)| it.alias.as_ref().unwrap_or(id));
    let (names, _) = first_few(names, LISTED_NAMES);
    match group.len() {
        0 => format!("no {what}s"),
        1 => format!("the {what} {names}"),
        2..=LISTED_NAMES => format!("the {what}s {names}"),
        count => format!("{count} {what}s, from {names} on"),
    }
}
