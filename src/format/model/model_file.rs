//! The keys of a model file that declare its states, laws and pairs.

use super::barred::Barred;
use super::node::{Node, Table};
use super::settings::KEYS;
use crate::diagnostics::Error;
use crate::format::dialect::cell;
use crate::model::{ModelBuilder, Moments, Names, Pair, Scenario};

const LAW_KEYS: &[&str] = &["name", "ordered"];
const PAIR_KEYS: &[&str] = &[
    "state",
    "action",
    "next",
    "reward",
    "cost",
    "law",
    "epochs",
    "probabilities",
    "intervals",
    "scenarios",
    "prior",
    "moments",
];

pub(super) fn names(node: Node<'_>) -> Result<Names, Error> {
    if !node.is_list() {
        return node.whole().map(Names::numbered).map_err(|_| {
            node.error(format_args!(
                "{} must be a list of names, or a count",
                node.key
            ))
        });
    }
    Names::listed(node.list(Node::name)?)
        .map_err(|cause| node.error(format_args!("{}: {cause}", node.key)))
}

/// The entry that holds rewards or else costs, and the sign that makes rewards of it.
fn payoff<'a>(table: Table<'a>, [reward, cost]: [&'a str; 2]) -> Option<(Node<'a>, f64)> {
    let rewards = table.get(reward).map(|node| (node, 1.0));
    rewards.or_else(|| Some((table.get(cost)?, -1.0)))
}

fn as_rewards((node, sign): (Node<'_>, f64)) -> Result<Vec<f64>, Error> {
    Ok(node
        .numbers()?
        .iter()
        .map(|amount| sign * amount + 0.0)
        .collect())
}

pub(super) fn declare_final_rewards(
    root: Table<'_>,
    builder: &mut ModelBuilder,
) -> Result<(), Error> {
    let Some((entry, sign)) = payoff(root, ["final_reward", "final_cost"]) else {
        return Ok(());
    };
    for node in entry.table()?.nodes() {
        let state = cell::find(builder.states(), "state", node.key)
            .map_err(|cause| node.error(format_args!("{cause} in {}", entry.key)))?;
        builder
            .final_reward(state, sign * node.number()? + 0.0)
            .map_err(|cause| node.error(cause))?;
    }
    Ok(())
}

/// Must come after the pairs, which bring the laws into being.
pub(super) fn declare_law(node: Node<'_>, builder: &mut ModelBuilder) -> Result<(), Error> {
    let table = node.table()?.only(LAW_KEYS, &KEYS)?;
    let name = table.require("name")?.name()?;
    let declared = match table.read("ordered", Node::truth)? {
        Some(true) => builder.ordered(&name),
        _ => builder.declared_law(&name).map(drop),
    };
    declared.map_err(|cause| table.error(cause))
}

fn interval(node: Node<'_>) -> Result<[f64; 2], Error> {
    let ends = node.numbers()?.try_into();
    ends.map_err(|_| node.error("intervals must have a [low, high] for each successor"))
}

fn scenario(node: Node<'_>) -> Result<Scenario, Error> {
    if node.is_list() {
        return node.numbers().map(Scenario::new);
    }
    let table = node
        .table()?
        .only(&["probabilities", "rewards", "costs"], &[])?;
    Ok(Scenario {
        probabilities: table.require("probabilities")?.numbers()?,
        rewards: payoff(table, ["rewards", "costs"])
            .map(as_rewards)
            .transpose()?,
    })
}

/// Returns the pair in place of declaring it, if it is not available.
pub(super) fn declare_pair<'a>(
    node: Node<'a>,
    builder: &mut ModelBuilder,
) -> Result<Option<Barred<Table<'a>>>, Error> {
    let (table, states) = (node.table()?.only(PAIR_KEYS, &KEYS)?, builder.states());
    let state = table.require("state")?.index(states, "state")?;
    let action = table
        .require("action")?
        .index(builder.actions(), "action")?;
    let mut pair = Pair::new(state, action);
    let next = table.read("next", |node| node.list(|next| next.index(states, "state")))?;
    let paid = payoff(table, ["reward", "cost"]);
    let (rewards, law) = (
        paid.map(as_rewards).transpose()?,
        table.read("law", Node::name)?,
    );
    let (epochs, scenarios) = (
        table.read("epochs", |it| it.list(Node::whole))?,
        table.read("scenarios", |it| it.list(scenario))?,
    );
    let is_barred = |rewards: &Vec<f64>| {
        !rewards.is_empty() && rewards.iter().all(|&it| it == f64::NEG_INFINITY)
    };
    if rewards.as_ref().is_some_and(is_barred) {
        return Ok(Some(Barred {
            state,
            action,
            epochs: epochs.unwrap_or_default(),
            place: table,
        }));
    }
    let (probabilities, prior) = (
        table.read("probabilities", Node::numbers)?,
        table.read("prior", Node::numbers)?,
    );
    let intervals = table.read("intervals", |node| node.list(interval))?;
    let functions = table
        .get("moments")
        .filter(|node| node.is_list())
        .map(|node| node.list(Node::numbers))
        .transpose()?;
    pair = next.as_deref().map_or(pair, |next| pair.next(next));
    pair = law.as_deref().map_or(pair, |law| pair.law(law));
    pair = epochs.as_deref().map_or(pair, |epochs| pair.epochs(epochs));
    pair = scenarios
        .as_deref()
        .map_or(pair, |scenarios| pair.scenarios(scenarios));
    pair = probabilities
        .as_deref()
        .map_or(pair, |probabilities| pair.probabilities(probabilities));
    pair = intervals
        .as_deref()
        .map_or(pair, |intervals| pair.intervals(intervals));
    pair = prior.as_deref().map_or(pair, |prior| pair.prior(prior));
    pair = match (&functions, table.get("moments")) {
        (Some(functions), _) => pair.moments(Moments::Functions(functions)),
        (None, Some(count)) => pair.moments(Moments::Powers(count.whole()?)),
        (None, None) => pair,
    };
    pair = match &rewards {
        Some(rewards) if paid.is_some_and(|(node, _)| node.is_list()) => pair.rewards(rewards),
        Some(reward) => pair.reward(reward[0]),
        // Scenarios that bring their own rewards need no other.
        None if scenarios
            .iter()
            .flatten()
            .any(|scenario| scenario.rewards.is_some()) =>
        {
            pair.reward(0.0)
        }
        None => pair,
    };
    builder
        .pair(pair)
        .map_err(|cause| table.locate(cause.into()))?;
    Ok(None)
}
