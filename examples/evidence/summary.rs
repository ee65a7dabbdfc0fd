//! The tables and plots of the studies.

use crate::report::{self, Line, Outcome, Panel, Scale};
use crate::stream::{CHECKPOINTS, GATHERINGS, Gathering, RULES, Rule};
use crate::study::{Study, mean};

/// The policies that are set side by side.
pub const POLICIES: [(Rule, &str); 3] = [
    (Rule::Plain, "plain"),
    (Rule::Anytime, "robust"),
    (Rule::Balanced, "balanced"),
];

pub fn write(studies: &[Study]) -> Outcome {
    coverage(studies)?;
    price(studies)?;
    gain(studies)?;
    depth(studies)?;
    plots(studies)?;
    for study in studies {
        for (gathering, rule) in GATHERINGS
            .into_iter()
            .flat_map(|it| [(it, Rule::Anytime), (it, Rule::Balanced)])
        {
            if 20 * study.wrong(gathering, rule) > study.best.len() {
                return Err(
                    format!("{}: over 5% of the streams had a wrong bound", study.name).into(),
                );
            }
        }
    }
    Ok(())
}

fn coverage(studies: &[Study]) -> Outcome {
    let row = |study: &Study, gathering: Gathering| {
        let cell = |rule: Rule| {
            if study.of(gathering, rule)[0].is_empty() {
                return "-".to_owned();
            }
            let floors = study.count(gathering, rule, |it| it.is_floor_wrong);
            format!("{} ({floors})", study.wrong(gathering, rule))
        };
        let gains = study.count(gathering, Rule::Balanced, |it| it.is_gain_wrong);
        let how = ["at random", "by `explore`"][gathering as usize];
        format!(
            "{} | {how} | {} | {gains}",
            study.name,
            RULES.map(cell).join(" | ")
        )
    };
    report::table(
        "evidence",
        "coverage",
        "world | data gathered | plain estimate | the paper's radius | `asymptotic` | `anytime` | `balanced`, with its gain | wrong gains",
        studies
            .iter()
            .flat_map(|study| GATHERINGS.map(|gathering| row(study, gathering))),
    )
}

/// A row for each world and checkpoint, given the cells of a publish.
fn by_checkpoint(studies: &[Study], cells: impl Fn(&Study, usize) -> String) -> Vec<String> {
    let row = |study: &Study, observations: usize| {
        let cells = cells(study, study.publish_after(observations));
        format!("{} | {observations} | {cells}", study.name)
    };
    let rows = studies
        .iter()
        .flat_map(|study| CHECKPOINTS.map(|observations| row(study, observations)));
    rows.collect()
}

/// Sets the highest in bold, unless all are alike.
pub fn side_by_side(values: [f64; 3]) -> String {
    let rounded = values.map(|value| (100.0 * value).round() / 100.0);
    let highest = rounded.into_iter().fold(f64::MIN, f64::max);
    let cell = |value: f64| match value == highest && rounded != [highest; 3] {
        true => format!("**{value:.2}**"),
        false => format!("{value:.2}"),
    };
    rounded.map(cell).join(" | ")
}

fn price(studies: &[Study]) -> Outcome {
    let rows = by_checkpoint(studies, |study, publish| {
        let best = mean(&study.best);
        let losses = POLICIES.map(|(rule, _)| study.shortfall(rule, publish));
        let cells = [0, 1].map(|which| side_by_side(losses.map(|losses| best - losses[which])));
        format!("{best:.2} | {}", cells.join(" | "))
    });
    report::table(
        "evidence",
        "price",
        "world | observations | best | mean: plain | robust | balanced | worst 5%: plain | robust | balanced",
        rows,
    )
}

fn gain(studies: &[Study]) -> Outcome {
    let rows = by_checkpoint(studies, |study, publish| {
        let column = |read| study.column(Gathering::Random, Rule::Balanced, publish, read);
        let mut gains = column(|it| it.gain.unwrap_or(f64::NAN));
        gains.retain(|gain| !gain.is_nan());
        let truth = mean(&column(|it| it.true_value)) - mean(&study.today);
        let proved = gains.iter().filter(|&&gain| gain > 0.0).count() * 100 / gains.len();
        format!("{truth:.2} | {:.2} | {proved}%", mean(&gains))
    });
    let header = "world | observations | true gain | `gain` | streams in which it is above 0";
    report::table("evidence", "gain", header, rows)
}

fn depth(studies: &[Study]) -> Outcome {
    let row = |study: &Study| {
        let depths =
            CHECKPOINTS.map(|count| format!("{:.1}", study.depth(study.publish_after(count))));
        format!("{} | {}", study.name, depths.join(" | "))
    };
    let header = "world | after 100 observations | after 1,000 | after 10,000";
    report::table("evidence", "depth", header, studies.iter().map(row))
}

fn plots(studies: &[Study]) -> Outcome {
    let panels = |up, scale, lines: &dyn Fn(&Study) -> Vec<Line>| {
        let panel = |study: &Study| Panel {
            title: study.name.to_owned(),
            axes: [("observations", Scale::Logarithmic), (up, scale)],
            lines: lines(study),
        };
        studies.iter().map(panel).collect::<Vec<_>>()
    };
    let widths = |study: &Study| {
        let cases = [
            (Gathering::Random, Rule::Anytime, "anytime, at random"),
            (Gathering::Explore, Rule::Anytime, "anytime, by explore"),
            (Gathering::Random, Rule::Asymptotic, "asymptotic, at random"),
        ];
        let allowed = cases
            .into_iter()
            .filter(|&(gathering, rule, _)| !study.of(gathering, rule)[0].is_empty());
        let line = |(gathering, rule, name): (Gathering, Rule, &str)| {
            let width = |publish| mean(&study.column(gathering, rule, publish, |it| it.width));
            (name.to_owned(), study.curve(width))
        };
        allowed.map(line).collect()
    };
    report::plot(
        "width.svg",
        &panels("mean width of the band", Scale::Logarithmic, &widths),
    )?;
    let shortfalls = |study: &Study| {
        let line = |(rule, name): (Rule, &str)| {
            (
                name.to_owned(),
                study.curve(|publish| study.shortfall(rule, publish)[0]),
            )
        };
        POLICIES.map(line).into()
    };
    report::plot(
        "price.svg",
        &panels("mean true value lost", Scale::Linear, &shortfalls),
    )
}
