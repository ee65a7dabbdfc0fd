//! Pairs whose reward is minus infinity, which says that the action is not available.

use std::collections::HashSet;

use crate::model::ModelBuilder;

/// Leaving such a pair out is enough only if nothing else brings it back.
pub(super) struct Barred<Place> {
    pub state: usize,
    pub action: usize,
    /// Empty for all.
    pub epochs: Vec<usize>,
    pub place: Place,
}

/// Finds one that the model would have all the same, once all other pairs are declared.
pub(super) fn check<Place: Copy>(
    barred: &[Barred<Place>],
    builder: &ModelBuilder,
) -> Result<(), (Place, &'static str)> {
    if barred.is_empty() {
        return Ok(());
    }
    let wanted: HashSet<(usize, usize)> = barred.iter().map(|it| (it.state, it.action)).collect();
    let mut has_pairs = vec![false; builder.states().len()];
    // The states, actions and epochs that are declared, with none for a pair that names no epochs.
    let mut declared = HashSet::new();
    for (state, action, epochs) in builder.declared_pairs() {
        has_pairs[state] = true;
        if wanted.contains(&(state, action)) {
            declared.extend(epochs.is_empty().then_some((state, action, None)));
            declared.extend(epochs.iter().map(|&it| (state, action, Some(it as usize))));
        }
    }
    for pair in barred.iter().filter(|it| !builder.is_terminal(it.state)) {
        let has = |epoch: Option<usize>| declared.contains(&(pair.state, pair.action, epoch));
        let cause = if !has_pairs[pair.state] {
            "no action of this state is available; declare those that are, or list it as terminal \
             if it ends a run"
        } else if has(None) && !pair.epochs.is_empty() {
            "this action is not available at some epochs, but is also declared for all; give that \
             declaration its epochs too"
        } else if has(None) || pair.epochs.iter().any(|&epoch| has(Some(epoch))) {
            "the pair is declared twice, once as not available"
        } else {
            continue;
        };
        return Err((pair.place, cause));
    }
    Ok(())
}
