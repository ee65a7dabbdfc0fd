//! An explanation as `explain` prints it.

use std::io::{self, Write};

use super::explanation::{Findings, OfModel, OfState};
use super::table::{self, Field, Format, printable};

impl Findings {
    /// As a table or as CSV.
    pub fn print(&self, output: &mut dyn Write, format: Format) -> io::Result<()> {
        match self {
            Self::State(state) => state.print(output, format),
            Self::Model(model) => model.print(output, format),
        }
    }
}

impl OfState {
    fn print(&self, output: &mut dyn Write, format: Format) -> io::Result<()> {
        let bounds = self.actions.iter().map(|it| {
            let [lower, nominal, upper, margin] = it.numbers();
            vec![
                Field::Text(&it.action),
                lower.map_or(Field::Empty, Field::Floor),
                nominal.map_or(Field::Empty, Field::Number),
                upper.map_or(Field::Empty, Field::Ceiling),
                Field::Whole(it.observations),
                it.radius.map_or(Field::Empty, Field::Number),
                margin.map_or(Field::Empty, Field::Floor),
            ]
        });
        let headers = [
            "action",
            "lower",
            "nominal",
            "upper",
            "observations",
            "radius",
            "margin",
        ];
        if format == Format::Csv {
            return table::rows(output, format, &headers, bounds);
        }
        let state = printable(&self.entry.state);
        let Some(action) = self.entry.action.as_deref().map(printable) else {
            return writeln!(output, "State {state} is terminal.");
        };
        let mut rivals = self.actions.iter().skip(1);
        let beats_all = rivals.all(|rival| matches!(rival.numbers(), [.., Some(0.0..)]));
        let verdict = match (self.proved_best, self.guarantee == "none") {
            _ if self.actions.len() == 1 => "It is the only action there.",
            (true, false) => "The data proves it best.",
            (true, true) => "These bounds show it best, but they carry no guarantee.",
            (false, _) if self.entry.upper.is_none() => {
                "Whether it is the best cannot be told without the bound `upper`."
            }
            (false, _) if beats_all => {
                "The data does not yet prove it best, but no other action gains by being taken once."
            }
            (false, _) => {
                "The data does not yet prove it best: another action's margin is below 0."
            }
        };
        writeln!(output, "In state {state} the policy is {action}. {verdict}")?;
        if let Some(gain) = self.entry.gain {
            let gain = Field::Floor(gain).show(4);
            let claim = "From here on, its gain over the baseline is at least";
            writeln!(output, "{claim} {gain}.")?;
        }
        writeln!(output)?;
        table::rows(output, format, &headers, bounds)?;
        writeln!(output)?;
        let outcomes = self.actions.iter().flat_map(|action| {
            // A law may lead to one successor by many outcomes in a row.
            let outcomes = &action.outcomes;
            let successors = outcomes.chunk_by(|one, other| one.next_state == other.next_state);
            successors.map(|same| {
                vec![
                    Field::Text(&action.action),
                    Field::Text(&same[0].next_state),
                    Field::Whole(same.iter().map(|it| it.count).sum()),
                    Field::Number(same.iter().map(|it| it.estimate).sum()),
                    Field::Number(same.iter().map(|it| it.worst).sum()),
                ]
            })
        });
        let headers = ["action", "next_state", "count", "estimate", "worst"];
        table::rows(output, format, &headers, outcomes)
    }
}

impl OfModel {
    fn print(&self, output: &mut dyn Write, format: Format) -> io::Result<()> {
        if format == Format::Table {
            if let Some(width) = self.width() {
                let width = match width {
                    f64::INFINITY => "infinitely wide".to_owned(),
                    _ => format!("{width:.4} wide on average"),
                };
                let seen = self.observations;
                writeln!(output, "After {seen} observations the band is {width}.")?;
            }
            if let Some(more) = self.observations_to_halve {
                writeln!(
                    output,
                    "About {more} more, placed where they help most, would halve it."
                )?;
            }
            if self.needs.is_empty() {
                return writeln!(output, "More data would not move it.");
            }
            writeln!(output, "More data would raise the floor most here:\n")?;
        }
        let needs = self.needs.iter().map(|need| {
            vec![
                Field::Text(&need.state),
                Field::Text(&need.action),
                need.law.as_deref().map_or(Field::Empty, Field::Text),
                Field::Whole(need.observations),
                Field::Number(need.visits),
                Field::Number(need.floor_cost),
                Field::Number(need.ceiling_cost),
                Field::Whole(need.more),
            ]
        });
        let headers = [
            "state",
            "action",
            "law",
            "observations",
            "visits",
            "floor_cost",
            "ceiling_cost",
            "more",
        ];
        table::rows(output, format, &headers, needs)
    }
}
