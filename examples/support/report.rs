//! Writes measured tables into an example's README, and plots into the manual.

#![allow(dead_code, reason = "each example takes only what it needs")]

use std::error::Error;
use std::path::PathBuf;

use plotters::prelude::*;

pub type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

const COLOURS: [RGBColor; 5] = [
    RGBColor(31, 111, 235),
    RGBColor(217, 95, 2),
    RGBColor(27, 138, 90),
    RGBColor(150, 80, 190),
    RGBColor(90, 90, 90),
];

fn repository() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
}

/// Prints a table, and puts it between the marks of its name in the example's README.
/// Cells are separated by ` | `.
pub fn table(
    example: &str,
    name: &str,
    header: &str,
    rows: impl IntoIterator<Item = String>,
) -> Outcome {
    let rule = "---|".repeat(header.split(" | ").count());
    let table = rows
        .into_iter()
        .fold(format!("| {header} |\n|{rule}\n"), |table, row| {
            table + "| " + &row + " |\n"
        });
    println!("{table}");
    let path = repository()
        .join("examples")
        .join(example)
        .join("README.md");
    let start = format!("<!-- measured: {name} -->\n");
    let text = std::fs::read_to_string(&path)?;
    let (before, rest) = text
        .split_once(&start)
        .ok_or("the page has no place for the table")?;
    let (_, after) = rest
        .split_once("<!-- end -->")
        .ok_or("the table's place has no end")?;
    Ok(std::fs::write(
        path,
        format!("{before}{start}{table}<!-- end -->{after}"),
    )?)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Logarithmic,
}

/// A name and its points.
pub type Line = (String, Vec<(f64, f64)>);

pub struct Panel {
    pub title: String,
    /// The labels and scales of the horizontal axis and the vertical one.
    pub axes: [(&'static str, Scale); 2],
    pub lines: Vec<Line>,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        if self == Self::Logarithmic {
            value.log10()
        } else {
            value
        }
    }

    fn label(self, place: f64) -> String {
        let value = if self == Self::Logarithmic {
            10f64.powf(place)
        } else {
            place
        };
        let digits = if self == Self::Logarithmic { 1 } else { 4 };
        format!("{value:.digits$e}")
            .parse::<f64>()
            .map_or(String::new(), |it| {
                if it >= 1e4 {
                    format!("{it:e}")
                } else {
                    (it + 0.0).to_string()
                }
            })
    }
}

/// Draws the panels three to a row. The first carries the legend.
pub fn plot(file: &str, panels: &[Panel]) -> Outcome {
    std::fs::create_dir_all(repository().join("docs/plots"))?;
    let (path, rows, columns) = (
        repository().join("docs/plots").join(file),
        panels.len().div_ceil(3),
        panels.len().min(3),
    );
    let root =
        SVGBackend::new(&path, (420 * columns as u32, 330 * rows as u32)).into_drawing_area();
    root.fill(&WHITE)?;
    for (index, (area, panel)) in root
        .split_evenly((rows, columns))
        .iter()
        .zip(panels)
        .enumerate()
    {
        let [(across, horizontal), (up, vertical)] = panel.axes;
        let placed = |&(x, y): &(f64, f64)| (horizontal.place(x), vertical.place(y));
        let extent = |pick: fn((f64, f64)) -> f64, headroom: f64| {
            let places = || {
                panel
                    .lines
                    .iter()
                    .flat_map(|(_, points)| points)
                    .map(placed)
                    .map(pick)
            };
            let (least, greatest) = (
                places().fold(f64::MAX, f64::min),
                places().fold(f64::MIN, f64::max),
            );
            let span = (greatest - least).max(1e-3);
            least - 0.05 * span..greatest + headroom * span
        };
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(&panel.title, ("sans-serif", 18))
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(62);
        let headroom = if index == 0 {
            0.18 * panel.lines.len() as f64
        } else {
            0.05
        };
        let mut chart =
            builder.build_cartesian_2d(extent(|it| it.0, 0.05), extent(|it| it.1, headroom))?;
        let (label_across, label_up) = (
            |place: &f64| horizontal.label(*place),
            |place: &f64| vertical.label(*place),
        );
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(across)
            .y_desc(up)
            .x_labels(6)
            .y_labels(6)
            .max_light_lines(0)
            .label_style(("sans-serif", 14));
        mesh.x_label_formatter(&label_across)
            .y_label_formatter(&label_up)
            .bold_line_style(RGBColor(225, 228, 232))
            .draw()?;
        for ((name, points), colour) in panel.lines.iter().zip(COLOURS) {
            let line = LineSeries::new(points.iter().map(placed), colour.filled().stroke_width(2))
                .point_size(2);
            chart.draw_series(line)?.label(name).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
            });
        }
        if index == 0 {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::UpperLeft)
                .label_font(("sans-serif", 14))
                .background_style(WHITE.mix(0.85))
                .draw()?;
        }
    }
    Ok(root.present()?)
}
