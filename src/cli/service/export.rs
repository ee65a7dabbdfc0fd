//! `maximin model export`.

use crate::cli::output;
use crate::estimate::judge;
use crate::format::print::{self, Field, Format};
use crate::{Counts, Key, Observation};

/// Prints the counts as a log that gives them again.
pub(super) fn export(counts: &Counts) -> anyhow::Result<()> {
    let model = counts.model();
    if counts.summary().doubt.is_some() {
        let (_, caveat) = judge(counts, &model.settings().ambiguity);
        output::notes(caveat.map(|caveat| {
            format!(
                "these counts have {}. The export does not say so",
                print::withdrawn(&caveat)
            )
        }));
    }
    let rows: Vec<Observation<'_>> = (0..model.pairs.len())
        .flat_map(|pair| counts.replay(pair))
        .collect();
    let names = |names: &crate::Names| {
        (0..names.len())
            .map(|index| names.name(index).into_owned())
            .collect::<Vec<_>>()
    };
    let (states, actions) = (names(model.states()), names(model.actions()));
    let index = |key: Key<'_>| {
        if let Key::Index(index) = key {
            index
        } else {
            0
        }
    };
    let cells = rows.iter().map(|row| {
        let names = [
            &states[index(row.state)],
            &actions[index(row.action)],
            &states[index(row.next_state)],
        ]
        .map(|it| Field::Text(it));
        let [outcome, epoch] = [row.outcome, row.epoch]
            .map(|it| it.map_or(Field::Empty, |number| Field::Whole(number as u64)));
        [
            &names[..],
            &[
                row.reward.map_or(Field::Empty, Field::Number),
                Field::Whole(row.count),
                outcome,
                epoch,
            ],
        ]
        .concat()
    });
    output::write(|output| {
        print::rows(
            output,
            Format::Csv,
            &[
                "state",
                "action",
                "next_state",
                "reward",
                "count",
                "outcome",
                "epoch",
            ],
            cells,
        )
    })
}
