//! Dispersion curves, kernels and frequency-time diagrams.

use super::{FigurePage, MOST_PANELS, spread};
use crate::report::figure::{Axis, Color, ColorScale, Figure, Marker, Palette, Plot, Raster, Style};
use crate::stats::median;
use crate::surface::dispersion::{Earth, Mode};
use crate::surface::measure::{Delays, Diagram, Measured, Teleseism, Verdict};

const WAVES: [(&str, Color); 2] = [("Rayleigh", Color::BLUE), ("Love", Color::RED)];

/// `curves` are Rayleigh's and Love's.
pub fn dispersion(earth: &Earth, periods_s: &[f64], curves: &[Vec<Option<Mode>>; 2]) -> Figure {
    let mut velocities = Plot::new(Axis::log("Period (s)"), Axis::linear("Velocity (km/s)")).title("Fundamental modes");
    let mut kernels = Vec::new();
    for ((name, color), modes) in WAVES.into_iter().zip(curves) {
        let mut modes: Vec<(f64, &Mode)> =
            periods_s.iter().zip(modes).filter_map(|(&t, mode)| Some((t, mode.as_ref()?))).collect();
        modes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let style = Style::line(color, 1.5);
        velocities.line(modes.iter().map(|(period, mode)| [*period, mode.phase]), style).named(format!("{name} phase"));
        velocities
            .line(modes.iter().map(|(period, mode)| [*period, mode.group]), style.dashed())
            .named(format!("{name} group"));
        let deepest = modes.last().map_or(1.0, |(period, mode)| 0.8 * period * mode.phase);
        let depth = Axis::linear("Depth (km)").range([0.0, deepest]).reversed();
        let mut plot = Plot::new(Axis::linear("Phase velocity by Vs (per km)"), depth)
            .title(format!("{name} kernels"))
            .size(200.0, 220.0);
        for (index, (period, mode)) in spread(&modes, 5).enumerate() {
            let layers = earth
                .tops_km()
                .zip(earth.layers())
                .zip(&mode.kernel)
                .filter(|((_, layer), _)| layer.thickness_km > 0.0);
            let steps = layers
                .flat_map(|((top, own), by)| [top, top + own.thickness_km].map(|z| [by.vs / own.thickness_km, z]));
            plot.line(steps, Style::line(Color::series(index), 1.2)).named(format!("{period} s"));
        }
        kernels.push(plot);
    }
    Figure::new("Dispersion").columns(3).panel(velocities).panels(kernels)
}

/// The page of `surface measure`.
pub fn delays(events: &[(Teleseism, Measured)], warnings: &[String], config: &str) -> FigurePage {
    let measured: Vec<(&str, &Delays)> =
        events.iter().filter_map(|(event, own)| Some((event.name.as_str(), own.delays.as_ref().ok()?))).collect();
    let periods: Vec<f64> = measured.iter().take(1).flat_map(|own| &own.1.periods).map(|row| row.period_s).collect();
    let rows = |index: usize| measured.iter().map(move |own| &own.1.periods[index]);
    let kept = |index: usize| rows(index).flat_map(|row| &row.measurements).filter(|own| own.verdict == Verdict::Kept);
    let total: usize = (0..periods.len()).map(|index| kept(index).count()).sum();
    let facts = vec![("Events", format!("{} of {}", measured.len(), events.len())), ("Delays", total.to_string())];
    let mut sheet = FigurePage::new("Rayleigh-wave delays", facts, warnings);

    let speeds = |index: usize| rows(index).filter_map(|row| Some(row.plane?.robust_velocity));
    let mut velocity =
        Plot::new(Axis::log("Period (s)"), Axis::linear("Phase velocity (km/s)")).title("Across the array");
    let all = periods.iter().enumerate().flat_map(|(index, &period)| speeds(index).map(move |speed| [period, speed]));
    velocity.points(all, Marker::dot(Color::GREY, 4.0)).named("One event");
    let middle = periods.iter().enumerate().map(|(index, &period)| [period, median(speeds(index)).unwrap_or(f64::NAN)]);
    velocity.line(middle, Style::line(Color::BLUE, 1.5)).named("Median");
    let mut counts = Plot::new(Axis::log("Period (s)"), Axis::whole("Delays")).title("Kept");
    let numbers = periods.iter().enumerate().map(|(index, &period)| [period, kept(index).count() as f64]);
    counts.points(numbers, Marker::dot(Color::BLUE, 5.0)).include(periods.first().map(|&period| [period, 0.0]));
    sheet.page.section("Delays");
    let caption = "The velocity of the straight wavefront that fits each event's delays without their outliers, and how many delays are kept.";
    sheet.add("delays", Figure::new("Delays").columns(2).panel(velocity).panel(counts), caption);
    let table = periods.iter().enumerate().map(|(index, period)| {
        let shown = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.3}"));
        let uncertainty = median(kept(index).map(|own| own.uncertainty_s));
        vec![period.to_string(), kept(index).count().to_string(), shown(median(speeds(index))), shown(uncertainty)]
    });
    sheet.page.table(&["Period (s)", "Delays", "Median velocity (km/s)", "Median uncertainty (s)"], table);

    sheet.page.section("Frequency-time analysis");
    let panels = spread(&measured, MOST_PANELS).map(|(name, delays)| diagram(name, &delays.diagram));
    let caption = "The array's mean envelope, scaled at each period, for up to six events. The dots are taken as the \
        fundamental mode; faster arrivals are overtones.";
    sheet.add(
        "frequency-time",
        Figure::new("Frequency-time analysis").columns(2).panels(panels).shared_keys(),
        caption,
    );
    sheet.with_settings(config)
}

fn diagram(name: &str, Diagram { periods_s, velocities, amplitudes, ridge }: &Diagram) -> Plot {
    let mut plot = Plot::new(Axis::log("Period (s)"), Axis::linear("Group velocity (km/s)")).title(name);
    let values = ndarray::Array2::from_shape_fn([velocities.len(), periods_s.len()], |(row, column)| {
        f64::from(amplitudes[column][row])
    });
    plot.raster(
        Raster::new(periods_s.clone(), velocities.clone(), values),
        &ColorScale::new(Palette::Heat, [0.0, 1.0], "Envelope"),
    );
    plot.points(
        periods_s.iter().zip(ridge).filter_map(|(&period, &speed)| Some([period, speed?])),
        Marker::dot(Color::SKY, 4.0),
    );
    plot
}
