//! The page of phase-velocity maps.

use super::{FigurePage, MOST_PANELS, map_panel, range_about, range_from_zero, spread, where_known};
use crate::report::figure::{Axis, Color, ColorScale, Figure, Marker, Palette, Plot, Style};
use crate::surface::map::{Fit, Maps, PhaseMap};

pub fn maps(maps: &Maps, warnings: &[String], config: &str) -> FigurePage {
    let fits: Vec<Fit> = maps.periods.iter().map(|map| map.fit).collect();
    let facts = vec![
        ("Periods", fits.len().to_string()),
        ("Stations", maps.stations.len().to_string()),
        ("Delays used", fits.iter().map(|fit| fit.delays).sum::<usize>().to_string()),
    ];
    let mut sheet = FigurePage::new("Phase-velocity maps", facts, warnings);
    sheet.page.section("Phase velocity");
    let all = spread(&maps.periods, 4 * MOST_PANELS).map(|map| {
        let range = range_about(map.fit.velocity, where_known(&map.velocity, &crossed(map)));
        panel(maps, map, "", &map.velocity, &ColorScale::new(Palette::RedBlue, range, "Phase velocity (km/s)"))
    });
    let caption =
        "White is each period's average velocity. Nodes that no ray crosses are blank, and dots are stations.";
    sheet.add("phase-velocity", Figure::new("Phase velocity").columns(2).panels(all), caption);

    sheet.page.section("Errors");
    let shown = || spread(&maps.periods, MOST_PANELS);
    let range = range_from_zero(shown().flat_map(|map| where_known(&map.error, &crossed(map)).collect::<Vec<_>>()));
    let scale = ColorScale::new(Palette::Heat, range, "Error (km/s)");
    let errors = shown().map(|map| panel(maps, map, "", &map.error, &scale));
    let caption = "The posterior standard deviation, under each period's priors.";
    sheet.add("errors", Figure::new("Posterior error").columns(2).panels(errors).shared_keys(), caption);

    sheet.page.section("Fit");
    let caption = "The average dispersion curve; the RMS residual in that uniform medium and in the maps; all residuals \
        of the delays that are used; and how far each event's wave arrives from its great circle.";
    sheet.add("fit", fit_figure(maps, &fits), caption);
    let rows = fits.iter().map(|fit| {
        let counts = [fit.sources, fit.delays, fit.outliers, fit.cycle_skips].map(|count| count.to_string());
        let cells = [fit.period_s.to_string(), format!("{:.3}", fit.velocity)].into_iter().chain(counts);
        cells.chain([format!("{:.2}", fit.rms_s), format!("{:.0}", fit.resolved)]).collect()
    });
    let header = [
        "Period (s)",
        "Average (km/s)",
        "Sources",
        "Delays",
        "Outliers",
        "Cycle skips",
        "RMS (s)",
        "Unknowns resolved",
    ];
    sheet.page.table(&header, rows);

    for (index, test) in maps.periods.iter().take(1).flat_map(|map| &map.tests).enumerate() {
        sheet.page.section(&format!("Resolution: {}", test.name));
        let range =
            range_about(0.0, test.input.iter().map(|&value| f64::from(value)).filter(|value| value.abs() > 0.01));
        let scale = ColorScale::new(Palette::RedBlue, range, "Anomaly (%)");
        let input = map_panel("Input".into(), &maps.grid, &test.input, &vec![true; maps.grid.nodes()], &scale);
        let recovered = spread(&maps.periods, MOST_PANELS - 1).map(|map| {
            let note = map.tests[index].correlation.map_or(String::new(), |r| format!(", correlation {r:.2}"));
            panel(maps, map, &note, &map.tests[index].recovered, &scale)
        });
        let figure = Figure::new(format!("Synthetic test: {}", test.name)).columns(2).panel(input).panels(recovered);
        let caption =
            "Synthetic delays with noise, inverted with the real data's stations, events, weights and priors.";
        sheet.add(&test.name, figure.shared_keys(), caption);
    }
    sheet.with_settings(config)
}

fn crossed(map: &PhaseMap) -> Vec<bool> {
    map.rays.iter().map(|&rays| rays >= 0.5).collect()
}

fn panel(maps: &Maps, map: &PhaseMap, note: &str, values: &[f32], scale: &ColorScale) -> Plot {
    let mut plot = map_panel(format!("{} s{note}", map.fit.period_s), &maps.grid, values, &crossed(map), scale);
    let places = maps.stations.iter().map(|station| [station.position.longitude, station.position.latitude]);
    plot.points(places, Marker::dot(Color::BLACK, 2.0));
    plot
}

/// A name in a legend, and its value at a period.
type Series = (&'static str, fn(&Fit) -> f64);

fn fit_figure(maps: &Maps, fits: &[Fit]) -> Figure {
    let by_period = |label: &str, series: &[Series]| {
        let mut plot = Plot::new(Axis::linear("Period (s)"), Axis::linear(label));
        for (index, (name, of)) in series.iter().enumerate() {
            let points = || fits.iter().map(|fit| [fit.period_s, of(fit)]);
            plot.line(points(), Style::line(Color::series(index), 1.2));
            plot.points(points(), Marker::dot(Color::series(index), 4.0)).named(*name);
        }
        plot
    };
    let velocity = by_period("Phase velocity (km/s)", &[("Average", |fit| fit.velocity)]);
    let misfit = by_period("RMS residual (s)", &[("Uniform medium", |fit| fit.first_rms_s), ("Map", |fit| fit.rms_s)]);
    let used = || {
        maps.periods
            .iter()
            .flat_map(|map| &map.residuals)
            .filter(|own| own.weight > 0.0)
            .map(|own| f64::from(own.residual_s))
    };
    let mut residuals = Plot::new(Axis::linear("Residual (s)"), Axis::whole("Delays"));
    residuals.histogram(used(), range_about(0.0, used().map(|residual| 1.5 * residual)), 41, Style::fill(Color::BLUE));
    let mut directions = Plot::new(Axis::linear("Back azimuth (°)").range([0.0, 360.0]), Axis::linear("Deviation (°)"));
    let arrivals = spread(&maps.periods, MOST_PANELS).flat_map(|map| &map.arrivals);
    directions.points(arrivals.map(|own| [own.back_azimuth_deg, own.deviation_deg]), Marker::dot(Color::BLUE, 3.0));
    Figure::new("Fit").columns(2).panels([velocity, misfit, residuals, directions]).lettered()
}
