//! Plots of the frequency-magnitude distribution and of what follows from it.

use crate::report::figure::{Axis, Color, Marker, Plot, Shape, Style};
use crate::seismicity::{Law, Statistics};

const CUT: Style = Style::line(Color::GREY, 1.0).dashed();

pub fn frequency(title: &str, statistics: &Statistics) -> Plot {
    let mut plot = Plot::new(Axis::linear("Magnitude"), Axis::log("Events")).title(title);
    let rows = statistics.distribution.rows().filter(|row| row.1 > 0);
    let open = Marker::new(Shape::Triangle, 5.0, Style::line(Color::GREY, 0.8));
    plot.points(rows.clone().map(|(magnitude, count, _)| [magnitude, count as f64]), open).named("In the bin");
    let cumulative = rows.clone().map(|(magnitude, _, count)| [magnitude, count as f64]);
    plot.points(cumulative, Marker::new(Shape::Square, 4.5, Style::fill(Color::BLUE))).named("At or above");
    if let (Ok(Law { fit, .. }), Some((largest, ..))) = (&statistics.law, rows.last()) {
        let line =
            [fit.mc, largest.min(fit.a / fit.b)].map(|magnitude| [magnitude, 10f64.powf(fit.a - fit.b * magnitude)]);
        plot.line(line, Style::line(Color::RED, 1.5)).named(format!("a = {:.2}, b = {:.2}", fit.a, fit.b));
        plot.vertical(fit.mc, CUT).named(format!("Mc = {}", fit.mc));
    }
    plot
}

/// The b-value against the cut-off, as far as `min_events` are left.
pub fn stability(statistics: &Statistics, law: &Law, min_events: usize) -> Plot {
    let distribution = &statistics.distribution;
    let cutoffs = distribution.rows().filter(|row| row.2 >= min_events as u64);
    let fits: Vec<_> = cutoffs.filter_map(|row| distribution.fit(row.0)).collect();
    let mut plot = Plot::new(Axis::linear("Cut-off magnitude"), Axis::linear("b-value")).title("Stability of b");
    plot.error_bars(
        fits.iter().map(|fit| [[fit.mc, fit.b - fit.b_sd], [fit.mc, fit.b + fit.b_sd]]),
        Style::line(Color::BLUE, 0.8),
    );
    plot.points(fits.iter().map(|fit| [fit.mc, fit.b]), Marker::dot(Color::BLUE, 4.0))
        .vertical(law.fit.mc, CUT)
        .named("Mc in use");
    if let Some(stable) = statistics.stable {
        plot.vertical(stable.mc, Style::line(Color::GREEN, 1.0)).named("Stable from here");
    }
    plot
}

pub fn return_periods(statistics: &Statistics, law: &Law) -> Plot {
    let mut plot = Plot::new(Axis::linear("Magnitude"), Axis::log("Return period (years)")).title("Return periods");
    let periods = law.return_periods.iter();
    let limits = periods.clone().filter_map(|one| Some(one.interval_years?.map(|years| [one.magnitude, years])));
    plot.band(limits, Style::fill(Color::RED).opacity(0.2));
    plot.line(periods.map(|one| [one.magnitude, one.years]), Style::line(Color::RED, 1.5)).named("From a and b");
    let complete = statistics.distribution.rows().filter(|row| row.0 >= law.fit.mc && row.1 > 0);
    let observed = complete.map(|(magnitude, _, count)| [magnitude, statistics.years / count as f64]);
    plot.points(observed, Marker::dot(Color::BLUE, 4.0)).named("Observed");
    plot
}
