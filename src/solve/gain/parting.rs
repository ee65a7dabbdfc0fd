//! From which states two policies can ever come to act differently.

use super::copy::Plan;
use crate::model::{Mixture, Source};
use crate::solve::bellman::Problem;

/// For each entry of a policy.
pub(super) struct Parting {
    /// Whether they act differently there.
    pub is_apart: Vec<bool>,
    /// Whether they do so there, or in any entry that can follow.
    pub can_part: Vec<bool>,
}

impl Parting {
    pub fn new(problem: &Problem<'_>, ours: Plan<'_>, theirs: Plan<'_>) -> Self {
        let model = problem.model;
        let states = model.states().len();
        let (Plan::Follows(ours), Plan::Follows(theirs)) = (ours, theirs) else {
            let acts = (0..model.entries()).map(|entry| !model.is_terminal(entry % states));
            let is_apart: Vec<bool> = acts.collect();
            return Self {
                can_part: is_apart.clone(),
                is_apart,
            };
        };
        let differs = |entry: usize| ours.draws(entry) != theirs.draws(entry);
        let is_apart: Vec<bool> = (0..model.entries()).map(differs).collect();
        let mut can_part = is_apart.clone();
        match model.objective().horizon() {
            Some(epochs) => spread_by_epoch(problem, ours, epochs, &mut can_part),
            None => spread(problem, ours, &mut can_part),
        }
        Self { is_apart, can_part }
    }
}

/// The states that can follow an entry. None stands for every state.
fn successors<'a>(
    problem: &'a Problem<'a>,
    policy: &'a Mixture,
    entry: usize,
) -> impl Iterator<Item = Option<u32>> {
    policy.draws(entry).iter().flat_map(move |&(pair, _)| {
        let pair = pair as usize;
        let record = &problem.model.pairs[pair];
        let row = problem.row(pair);
        let is_exact = problem.is_exact(pair);
        let listed = row.next.iter().enumerate();
        let possible =
            listed.filter(move |&(position, _)| !is_exact || row.weights[position] > 0.0);
        let any = (record.source == Source::Open && !is_exact).then_some(None);
        possible.map(|(_, &next)| Some(next)).chain(any)
    })
}

/// Searches backwards from the states that are marked.
fn spread(problem: &Problem<'_>, policy: &Mixture, can_part: &mut [bool]) {
    let mut front: Vec<u32> = (0..can_part.len() as u32)
        .filter(|&state| can_part[state as usize])
        .collect();
    if front.is_empty() {
        return;
    }
    // Each step as (to, from), so that sorting groups them by where they lead.
    let mut steps = Vec::new();
    // A step to any state can reach a marked one.
    let any = front[0];
    for state in (0..can_part.len()).filter(|&state| !can_part[state]) {
        steps.extend(
            successors(problem, policy, state).map(|next| (next.unwrap_or(any), state as u32)),
        );
    }
    steps.sort_unstable();
    while let Some(state) = front.pop() {
        let first = steps.partition_point(|step| step.0 < state);
        for &(_, from) in steps[first..].iter().take_while(|step| step.0 == state) {
            if !std::mem::replace(&mut can_part[from as usize], true) {
                front.push(from);
            }
        }
    }
}

fn spread_by_epoch(problem: &Problem<'_>, policy: &Mixture, epochs: usize, can_part: &mut [bool]) {
    let states = problem.model.states().len();
    for epoch in (1..epochs).rev() {
        let (earlier, later) = can_part.split_at_mut(epoch * states);
        let is_anywhere = later[..states].contains(&true);
        for (entry, can_part) in earlier.iter_mut().enumerate().skip((epoch - 1) * states) {
            *can_part = *can_part
                || successors(problem, policy, entry)
                    .any(|next| next.map_or(is_anywhere, |next| later[next as usize]));
        }
    }
}
