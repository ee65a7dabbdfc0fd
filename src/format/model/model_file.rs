//! The keys of a model file that declare its states, laws and pairs.

use super::barred::Barred;
use super::node::{Node, Table};
use super::settings::KEYS;
use crate::diagnostics::Error;
use crate::format::dialect::cell;
use crate::model::{ModelBuilder, Moments, Names, Pair, Scenario};

const LAW_KEYS: &[&str] = &["name", "ordered"];
const SCENARIO_KEYS: &[&str] = &["probabilities", "rewards", "costs"];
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
    let key = node.key;
    if !node.is_list() {
        let count = node.whole().map(Names::numbered);
        return count.map_err(|_| node.error(format!("{key} must be a list of names, or a count")));
    }
    Names::listed(node.list(Node::name)?).map_err(|cause| node.error(format!("{key}: {cause}")))
}

/// The entry that holds rewards or else costs, and the sign that makes rewards of it.
fn payoff<'a>(table: Table<'a>, [reward, cost]: [&'a str; 2]) -> Option<(Node<'a>, f64)> {
    let rewards = table.get(reward).map(|node| (node, 1.0));
    rewards.or_else(|| Some((table.get(cost)?, -1.0)))
}

fn as_rewards((node, sign): (Node<'_>, f64)) -> Result<Vec<f64>, Error> {
    let amounts = node.numbers()?;
    Ok(amounts.iter().map(|amount| sign * amount + 0.0).collect())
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
        let declared = builder.final_reward(state, sign * node.number()? + 0.0);
        declared.map_err(|cause| node.error(cause))?;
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
    let table = node.table()?.only(SCENARIO_KEYS, &[])?;
    let paid = payoff(table, ["rewards", "costs"]);
    Ok(Scenario {
        probabilities: table.require("probabilities")?.numbers()?,
        rewards: paid.map(as_rewards).transpose()?,
    })
}

/// Returns the pair in place of declaring it, if it is not available.
pub(super) fn declare_pair<'a>(
    node: Node<'a>,
    builder: &mut ModelBuilder,
) -> Result<Option<Barred<Table<'a>>>, Error> {
    let table = node.table()?.only(PAIR_KEYS, &KEYS)?;
    let (states, actions) = (builder.states(), builder.actions());
    let state = table.require("state")?.index(states, "state")?;
    let action = table.require("action")?.index(actions, "action")?;
    let next = table.read("next", |node| node.list(|next| next.index(states, "state")))?;
    let paid = payoff(table, ["reward", "cost"]);
    let rewards = paid.map(as_rewards).transpose()?;
    let law = table.read("law", Node::name)?;
    let epochs = table.read("epochs", |it| it.list(Node::whole))?;
    let scenarios = table.read("scenarios", |it| it.list(scenario))?;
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
    let probabilities = table.read("probabilities", Node::numbers)?;
    let prior = table.read("prior", Node::numbers)?;
    let intervals = table.read("intervals", |node| node.list(interval))?;
    let listed = table.get("moments").filter(|node| node.is_list());
    let functions = listed.map(|node| node.list(Node::numbers)).transpose()?;
    let mut pair = Pair::new(state, action);
    pair = next.as_deref().map_or(pair, |next| pair.next(next));
    pair = law.as_deref().map_or(pair, |law| pair.law(law));
    pair = epochs.as_deref().map_or(pair, |epochs| pair.epochs(epochs));
    pair = scenarios.as_ref().map_or(pair, |it| pair.scenarios(it));
    if let Some(probabilities) = &probabilities {
        pair = pair.probabilities(probabilities);
    }
    pair = intervals.as_ref().map_or(pair, |it| pair.intervals(it));
    pair = prior.as_deref().map_or(pair, |prior| pair.prior(prior));
    pair = match (&functions, table.get("moments")) {
        (Some(functions), _) => pair.moments(Moments::Functions(functions)),
        (None, Some(count)) => pair.moments(Moments::Powers(count.whole()?)),
        (None, None) => pair,
    };
    let mut own_rewards = scenarios.iter().flatten().map(|it| &it.rewards);
    pair = match &rewards {
        Some(rewards) if paid.is_some_and(|(node, _)| node.is_list()) => pair.rewards(rewards),
        Some(reward) => pair.reward(reward[0]),
        // Scenarios that bring their own rewards need no other.
        None if own_rewards.any(Option::is_some) => pair.reward(0.0),
        None => pair,
    };
    builder.pair(pair).map_err(|it| table.locate(it.into()))?;
    Ok(None)
}
