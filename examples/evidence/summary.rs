//! Many streams in one world, and the tables and plots of them.

use rayon::prelude::*;

use crate::report::{self, Line, Outcome, Panel, Scale};
use crate::stream::{GATHERINGS, Gathering, Publish, RULES, Rule, simulate};
use crate::worlds::Maker;

pub struct Study {
    name: &'static str,
    /// For each gathering and rule: every stream.
    streams: Vec<Vec<Vec<Publish>>>,
    /// For each stream: the mean true value of the best policy.
    best: Vec<f64>,
}

fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

impl Study {
    pub fn run(name: &'static str, make: Maker, count: u64, length: usize) -> Outcome<Self> {
        let worlds = (0..count)
            .into_par_iter()
            .map(make)
            .collect::<Outcome<Vec<_>>>()?;
        let cases = GATHERINGS
            .iter()
            .flat_map(|&gathering| RULES.map(|rule| (gathering, rule)));
        let streams = cases.map(|(gathering, rule)| {
            worlds
                .par_iter()
                .enumerate()
                .map(|(seed, it)| simulate(it, rule, gathering, seed as u64, length))
                .collect()
        });
        Ok(Self {
            name,
            streams: streams.collect::<Outcome<_>>()?,
            best: worlds.iter().map(|world| world.best.mean()).collect(),
        })
    }

    fn of(&self, gathering: Gathering, rule: Rule) -> &[Vec<Publish>] {
        &self.streams[gathering as usize * RULES.len() + rule as usize]
    }

    fn count(&self, gathering: Gathering, rule: Rule, is_wrong: fn(&Publish) -> bool) -> usize {
        self.of(gathering, rule)
            .iter()
            .filter(|stream| stream.iter().any(is_wrong))
            .count()
    }

    /// The streams in which any bound was ever wrong.
    pub fn wrong(&self, gathering: Gathering, rule: Rule) -> usize {
        self.count(gathering, rule, |publish| {
            publish.is_floor_wrong || publish.is_ceiling_wrong
        })
    }

    /// How far the published policy falls short of the best, with data gathered at random: the mean, and that of the worst 5%.
    fn shortfall(&self, rule: Rule, publish: usize) -> [f64; 2] {
        let streams = self.of(Gathering::Random, rule).iter().zip(&self.best);
        let mut losses: Vec<f64> = streams
            .map(|(stream, best)| (best - stream[publish].true_value).max(0.0))
            .collect();
        losses.sort_by(|one, other| other.total_cmp(one));
        [mean(&losses), mean(&losses[..losses.len().div_ceil(20)])]
    }

    fn curve(&self, height: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        let publishes = self.streams[0][0]
            .iter()
            .enumerate()
            .filter(|(index, it)| it.observations >= 10 && index % 4 == 0);
        publishes
            .map(|(index, publish)| (publish.observations as f64, height(index)))
            .collect()
    }
}

pub fn write(studies: &[Study]) -> Outcome {
    let rows = studies.iter().flat_map(|study| {
        GATHERINGS.map(|gathering| {
            let cell = |rule| {
                format!(
                    "{} ({})",
                    study.wrong(gathering, rule),
                    study.count(gathering, rule, |it| it.is_floor_wrong)
                )
            };
            format!(
                "{} | {} | {}",
                study.name,
                ["at random", "by `explore`"][gathering as usize],
                RULES.map(cell).join(" | ")
            )
        })
    });
    report::table(
        "evidence.md",
        "coverage",
        "world | data gathered | plain estimate | the paper's radius | `asymptotic` | `anytime`",
        rows,
    )?;

    let rows = studies.iter().flat_map(|study| {
        [100, 1000, 10_000].map(|observations| {
            let publish = study.streams[0][0]
                .iter()
                .position(|it| it.observations == observations)
                .unwrap_or(0);
            let (best, [plain, robust]) = (
                mean(&study.best),
                [Rule::Plain, Rule::Anytime].map(|rule| study.shortfall(rule, publish)),
            );
            let cells = [0, 1].map(|which| {
                let [plain, robust] =
                    [plain, robust].map(|losses| format!("{:.2}", best - losses[which]));
                let mark = if robust.parse::<f64>().ok() < plain.parse::<f64>().ok() {
                    "**"
                } else {
                    ""
                };
                format!("{plain} | {mark}{robust}{mark}")
            });
            format!(
                "{} | {observations} | {best:.2} | {}",
                study.name,
                cells.join(" | ")
            )
        })
    });
    report::table(
        "evidence.md",
        "price",
        "world | observations | best | plain, mean | robust, mean | plain, worst 5% | robust, worst 5%",
        rows,
    )?;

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
        let width = |gathering, rule, publish: usize| {
            mean(
                &study
                    .of(gathering, rule)
                    .iter()
                    .map(|stream| stream[publish].width)
                    .collect::<Vec<_>>(),
            )
        };
        cases
            .map(|(gathering, rule, name)| {
                (
                    name.to_owned(),
                    study.curve(|publish| width(gathering, rule, publish)),
                )
            })
            .into()
    };
    report::plot(
        "width.svg",
        &panels("mean width of the band", Scale::Logarithmic, &widths),
    )?;
    let shortfalls = |study: &Study| {
        let cases = [
            (Rule::Anytime, 0, "robust, mean"),
            (Rule::Plain, 0, "plain, mean"),
            (Rule::Anytime, 1, "robust, worst 5%"),
            (Rule::Plain, 1, "plain, worst 5%"),
        ];
        cases
            .map(|(rule, which, name)| {
                (
                    name.to_owned(),
                    study.curve(|publish| study.shortfall(rule, publish)[which]),
                )
            })
            .into()
    };
    report::plot(
        "price.svg",
        &panels("true value lost", Scale::Linear, &shortfalls),
    )?;
    let is_kept = studies.iter().all(|study| {
        GATHERINGS
            .iter()
            .all(|&gathering| 20 * study.wrong(gathering, Rule::Anytime) <= study.best.len())
    });
    if is_kept {
        Ok(())
    } else {
        Err("the anytime bounds were wrong in more than 5% of some world's streams".into())
    }
}
