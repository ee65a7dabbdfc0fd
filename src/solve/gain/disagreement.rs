//! The states in which two policies disagree, and those from which such a state can be reached.

use super::copy::Strategy;
use crate::model::{Mixture, Source};
use crate::solve::bellman::Problem;
use crate::solve::graph::Lists;

/// For each entry of a policy: whether they act differently there, and whether they do so there or
/// in any entry that can follow.
pub(super) fn disagreement(
    problem: &Problem<'_>,
    ours: Strategy<'_>,
    theirs: Strategy<'_>,
) -> (Vec<bool>, Vec<bool>) {
    let model = problem.model;
    let states = model.states().len();
    let (Strategy::Follows(ours), Strategy::Follows(theirs)) = (ours, theirs) else {
        let acts = (0..model.entries()).map(|entry| !model.is_terminal(entry % states));
        let disagrees: Vec<bool> = acts.collect();
        return (disagrees.clone(), disagrees);
    };
    let differs = |entry: usize| ours.draws(entry) != theirs.draws(entry);
    let disagrees: Vec<bool> = (0..model.entries()).map(differs).collect();
    let mut can_disagree = disagrees.clone();
    match model.objective().horizon() {
        Some(epochs) => search_by_epoch(problem, ours, epochs, &mut can_disagree),
        None => search_backwards(problem, ours, &mut can_disagree),
    }
    (disagrees, can_disagree)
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

/// Backward reachability from the states that are marked.
fn search_backwards(problem: &Problem<'_>, policy: &Mixture, can_disagree: &mut [bool]) {
    let is_marked = |&state: &u32| can_disagree[state as usize];
    let mut front: Vec<u32> = (0..can_disagree.len() as u32).filter(is_marked).collect();
    if front.is_empty() {
        return;
    }
    // Each step as (to, from).
    let mut steps = Vec::new();
    // A step to any state can reach a marked one.
    let any = front[0];
    for state in (0..can_disagree.len()).filter(|&state| !can_disagree[state]) {
        let following = successors(problem, policy, state);
        steps.extend(following.map(|next| (next.unwrap_or(any), state as u32)));
    }
    let predecessors = Lists::grouped(can_disagree.len(), steps.iter().copied());
    while let Some(state) = front.pop() {
        for &from in predecessors.of(state as usize) {
            if !std::mem::replace(&mut can_disagree[from as usize], true) {
                front.push(from);
            }
        }
    }
}

fn search_by_epoch(
    problem: &Problem<'_>,
    policy: &Mixture,
    epochs: usize,
    can_disagree: &mut [bool],
) {
    let states = problem.model.states().len();
    for epoch in (1..epochs).rev() {
        let (earlier, later) = can_disagree.split_at_mut(epoch * states);
        let is_anywhere = later[..states].contains(&true);
        for (entry, can_disagree) in earlier.iter_mut().enumerate().skip((epoch - 1) * states) {
            *can_disagree = *can_disagree
                || successors(problem, policy, entry)
                    .any(|next| next.map_or(is_anywhere, |next| later[next as usize]));
        }
    }
}
