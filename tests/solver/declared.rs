//! Models that a test declares pair by pair.

use maximin::{Counts, ModelBuilder, Names, Options, Policy, Settings, solve};

pub fn model(
    states: usize,
    actions: usize,
    settings: Settings,
    declare: impl FnOnce(&mut ModelBuilder),
) -> Counts {
    let mut builder = ModelBuilder::new(
        "declared",
        Names::numbered(states),
        Names::numbered(actions),
        settings,
    )
    .unwrap();
    declare(&mut builder);
    Counts::new(builder.build().unwrap())
}

pub fn solved(counts: &Counts) -> Policy {
    solve(counts, &Options::default()).unwrap()
}
