//! Record sections and stacks.

use crate::receiver::{ReceiverFunction, Sector, Series, Stack, StationFunctions};
use crate::report::figure::{Axis, Color, Figure, Plot, Style, Xy};

const SHOWN_S: [f64; 2] = [-5.0, 30.0];
/// A section of more traces than this shows an even choice of them.
const MOST_TRACES: usize = 80;

/// The series at a step that a figure can show.
pub fn curve(series: &Series, [from, to]: [f64; 2]) -> Vec<Xy> {
    let window = [from.max(series.start_s), to.min(series.end_s())];
    crate::receiver::Axis::within(window, (to - from) / 500.0).times().map(|time| [time, series.at(time)]).collect()
}

/// In order of `key`.
pub fn choice(site: &StationFunctions, key: impl Fn(&ReceiverFunction) -> f64) -> Vec<&ReceiverFunction> {
    let mut all: Vec<&ReceiverFunction> = site.functions.iter().collect();
    all.sort_by(|a, b| key(a).total_cmp(&key(b)));
    all.into_iter().step_by(site.functions.len().div_ceil(MOST_TRACES)).collect()
}

/// A plot with one labelled row for each of several traces, and room for their peaks.
pub fn rows(window: [f64; 2], name: &str, labels: Vec<String>, height: f64) -> Plot {
    let count = labels.len() as f64;
    let every = labels.len().div_ceil((height / 16.0) as usize).max(1);
    let ticks = labels.into_iter().enumerate().step_by(every).map(|(row, label)| (row as f64, label));
    let rows = Axis::linear(name).range([-0.8, count - 1.0 + 1.3 * row_gain(count as usize)]).ticks(ticks);
    Plot::new(Axis::linear("Time after P (s)").range(window), rows).size(330.0, height)
}

/// How many rows a typical direct P pulse reaches over.
fn row_gain(count: usize) -> f64 {
    (count as f64 / 10.0).clamp(0.9, 3.0)
}

/// Rows per unit of amplitude.
pub fn gain(functions: &[&ReceiverFunction]) -> f64 {
    row_gain(functions.len()) / crate::stats::median(functions.iter().map(|f| f.radial.peak().1.abs())).unwrap_or(1.0)
}

/// Filled red above its row and blue below.
pub fn wiggle(plot: &mut Plot, points: &[Xy], row: usize, gain: f64) {
    let at = |[time, value]: Xy| [time, row as f64 + gain * value];
    for (side, color) in [(f64::max as fn(f64, f64) -> f64, Color::RED), (f64::min, Color::SKY)] {
        plot.band(
            points.iter().map(|&[time, value]| [at([time, 0.0]), at([time, side(value, 0.0)])]),
            Style::fill(color).opacity(0.8),
        );
    }
    plot.line(points.iter().copied().map(at), Style::line(Color::BLACK, 0.5));
}

pub fn section(site: &StationFunctions) -> Figure {
    let functions = choice(site, |function| function.back_azimuth.unwrap_or(0.0));
    let labels: Vec<String> =
        functions.iter().map(|function| format!("{:.0}", function.back_azimuth.unwrap_or(0.0))).collect();
    let height = (28.0 * functions.len() as f64).clamp(160.0, 560.0);
    let gain = gain(&functions);
    let panels = ["Radial", "Transverse"].map(|title| {
        let mut plot = rows(SHOWN_S, "Back-azimuth (°)", labels.clone(), height).title(title);
        for (row, function) in functions.iter().enumerate().rev() {
            let series = if title == "Radial" { Some(&function.radial) } else { function.transverse.as_ref() };
            series.into_iter().for_each(|series| wiggle(&mut plot, &curve(series, SHOWN_S), row, gain));
        }
        plot
    });
    Figure::new(format!("{}: {} of {} receiver functions", site.name, functions.len(), site.functions.len()))
        .columns(2)
        .panels(panels)
}

/// The mean, within its band of one standard deviation, at `row` plus `gain` times its values.
pub fn banded<'a>(plot: &'a mut Plot, stack: &Stack, window: [f64; 2], row: f64, gain: f64) -> &'a mut Plot {
    let mean = curve(&stack.mean, window);
    if let Some(deviation) = &stack.deviation {
        let edges = mean
            .iter()
            .map(|&[time, value]| [-1.0, 1.0].map(|side| [time, row + gain * (value + side * deviation.at(time))]));
        plot.band(edges, Style::fill(Color::GREY).opacity(0.3));
    }
    plot.line(mean.iter().map(|&[time, value]| [time, row + gain * value]), Style::line(Color::BLACK, 1.2))
}

/// The first sector is that of all directions.
pub fn stacks(station: &str, sectors: &[Sector]) -> Figure {
    let label = |&Sector { back_azimuth: [from, to], count, .. }: &Sector| {
        if to - from == 360.0 { format!("all ({count})") } else { format!("{from:.0}–{to:.0} ({count})") }
    };
    let height = (60.0 * sectors.len() as f64).clamp(160.0, 600.0);
    let gain = 0.8 / sectors[0].radial.mean.peak().1.abs();
    let panels = ["Radial", "Transverse"].map(|title| {
        let mut plot = rows(SHOWN_S, "Back-azimuth (°)", sectors.iter().map(label).collect(), height).title(title);
        for (row, sector) in sectors.iter().enumerate() {
            plot.horizontal(row as f64, Style::line(Color::LIGHT_GREY, 0.6));
            if let Some(stack) = if title == "Radial" { Some(&sector.radial) } else { sector.transverse.as_ref() } {
                banded(&mut plot, stack, SHOWN_S, row as f64, gain);
            }
        }
        plot
    });
    Figure::new(format!("{station}: stacks")).columns(2).panels(panels)
}
