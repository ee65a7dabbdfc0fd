//! `maximin model export`.

use crate::cli::output;
use crate::estimate::{Estimates, judge};
use crate::format::print::{self, Field, Format};
use crate::{Counts, Draw, Key, Observation};

const HEADERS: [&str; 9] = [
    "state",
    "action",
    "next_state",
    "reward",
    "count",
    "outcome",
    "epoch",
    "reward_variance",
    "law",
];

type Row<'a> = [Field<'a>; HEADERS.len()];

/// Prints the counts as a log that gives them again.
pub(super) fn export(counts: &Counts) -> anyhow::Result<()> {
    let model = counts.model();
    if counts.summary().doubt.is_some() {
        let (_, caveat) = judge(counts, &Estimates::new(counts, model.settings().ambiguity));
        if let Some(caveat) = caveat.as_deref().map(print::withdrawn) {
            output::note(format!(
                "these counts have {caveat}. The export does not say so"
            ));
        }
    }
    let states = model.states().to_vec();
    let actions = model.actions().to_vec();

    let pairs = 0..model.pairs.len();
    let steps: Vec<Observation<'_>> = pairs.flat_map(|pair| counts.replay(pair)).collect();
    let mut draws = Vec::new();
    for (index, law) in model.laws.iter().enumerate() {
        let name = law.name.as_deref().unwrap_or_default();
        let outcomes = counts.draws_of(index);
        draws.extend(outcomes.map(|(outcome, count)| Draw::new(name, outcome).count(count)));
    }
    // The last two columns are there only if they are needed.
    let width = match (draws.is_empty(), model.census.learned_rewards) {
        (true, 0) => HEADERS.len() - 2,
        (true, _) => HEADERS.len() - 1,
        (false, _) => HEADERS.len(),
    };
    let steps = steps.iter().map(|step| step_row(step, &states, &actions));
    let rows = steps.chain(draws.iter().map(draw_row));
    let rows = rows.map(|row| row[..width].to_vec());
    output::write(|output| print::rows(output, Format::Csv, &HEADERS[..width], rows))
}

fn step_row<'a>(step: &Observation<'_>, states: &'a [String], actions: &'a [String]) -> Row<'a> {
    let name = |names: &'a [String], key: Key<'_>| match key {
        Key::Index(index) => Field::Text(&names[index]),
        _ => Field::Empty,
    };
    let number = |number: Option<f64>| number.map_or(Field::Empty, Field::Number);
    let whole = |whole: Option<usize>| whole.map_or(Field::Empty, |it| Field::Whole(it as u64));
    [
        name(states, step.state),
        name(actions, step.action),
        name(states, step.next_state),
        number(step.reward),
        Field::Whole(step.count),
        whole(step.outcome),
        whole(step.epoch),
        number(step.reward_variance),
        Field::Empty,
    ]
}

fn draw_row<'a>(draw: &Draw<'a>) -> Row<'a> {
    HEADERS.map(|header| match header {
        "count" => Field::Whole(draw.count),
        "outcome" => Field::Whole(draw.outcome as u64),
        "law" => Field::Text(draw.law),
        _ => Field::Empty,
    })
}
