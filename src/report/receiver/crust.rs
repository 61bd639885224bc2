//! The H-kappa surface, and the models and waveform fit of a grid search.

use super::traces::{banded, choice, curve, gain, rows, wiggle};
use crate::receiver::invert::{Observation, Solution};
use crate::receiver::{Crust, Grid, StationFunctions, Steps, hk};
use crate::report::figure::{Axis, Color, ColorScale, Figure, Marker, Palette, Plot, Raster, Shape, Style, Xy};

pub fn hk(site: &StationFunctions, estimate: &hk::Estimate, settings: &hk::Settings) -> Figure {
    let values = |steps: Steps| (0..steps.count()).map(|index| steps.value(index)).collect::<Vec<f64>>();
    let depths = values(settings.h_km);
    let ratios = values(settings.kappa);
    let peak = estimate.surface.iter().fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    let by_ratio = estimate.surface.t().mapv(|value| value / peak);
    let scale = ColorScale::new(Palette::RedBlue, [-1.0, 1.0], "Stack over its peak").reversed();
    let mut surface = Plot::new(Axis::linear("Crustal thickness (km)"), Axis::linear("Vp/Vs")).size(330.0, 330.0);
    surface.raster(Raster::new(depths, ratios, by_ratio), &scale);
    surface.points(estimate.draws.iter().copied(), Marker::dot(Color::BLACK, 3.0)).named("Bootstrap maxima");
    let star = Marker::new(Shape::Star, 14.0, Style::fill(Color::YELLOW).outlined(Color::BLACK, 0.8));
    surface.points([estimate.best], star).named("Maximum");

    let functions = choice(site, |function| function.slowness_s_km);
    let window = [-3.0, 1.25 * settings.delays(estimate.best, 0.0)[2]];
    let labels = functions.iter().map(|function| format!("{:.3}", function.slowness_s_km)).collect();
    let mut section = rows(window, "Slowness (s/km)", labels, 330.0);
    let gain = gain(&functions);
    for (row, function) in functions.iter().enumerate().rev() {
        wiggle(&mut section, &curve(&function.radial, window), row, gain);
    }
    for (phase, (name, color)) in
        [("Ps", Color::BLACK), ("PpPs", Color::GREEN), ("PpSs + PsPs", Color::BLUE)].into_iter().enumerate()
    {
        let times = functions.iter().map(|function| settings.delays(estimate.best, function.slowness_s_km)[phase]);
        let points = times.enumerate().flat_map(|(row, time)| [-0.5, 0.5].map(|side| [time, row as f64 + side]));
        section.line(points, Style::line(color, 1.3)).named(name);
    }
    let [h_km, kappa] = estimate.best;
    let [h_error, kappa_error] = estimate.deviation;
    let found =
        format!("H = {h_km:.1} ± {h_error:.1} km, Vp/Vs = {kappa:.2} ± {kappa_error:.2} for Vp = {} km/s", settings.vp);
    let title = format!("{}: {}", site.name, if estimate.doubt.is_some() { "no stable maximum" } else { &found });
    Figure::new(title).columns(2).panel(surface).panel(section)
}

/// Vs against depth below the station, down to `bottom`.
fn staircase(crust: &Crust, bottom: f64) -> Vec<Xy> {
    let mut depth = 0.0;
    let layer = |(index, &vs): (usize, &f64)| {
        let top = depth;
        depth = crust.thickness_km.get(index).map_or(bottom, |thickness| top + thickness);
        [[vs, top], [vs, depth]]
    };
    crust.vs.iter().enumerate().flat_map(layer).collect()
}

pub fn inversion(observation: &Observation, solution: &Solution, grid: &Grid) -> Figure {
    let Solution { ensemble, best, sensitivity, synthetic, .. } = solution;
    let sample: Vec<Crust> = ensemble.sample.iter().map(|model| grid.crust(model.0 as usize)).collect();
    let bottom = 1.15 * sample.iter().chain([best]).map(|crust| crust.thickness_km.iter().sum()).fold(0.0, f64::max);
    let depth = |label: &str| Axis::linear(label).range([0.0, bottom]).reversed();
    let mut models = Plot::new(Axis::linear("Vs (km/s)"), depth("Depth below the station (km)")).size(200.0, 300.0);
    models
        .lines(sample.iter().map(|crust| staircase(crust, bottom)), Style::line(Color::GREY, 1.5).opacity(0.15))
        .named("Accepted");
    let steps = staircase(best, bottom);
    models.line(steps.clone(), Style::line(Color::RED, 2.0)).named("Best");
    let across = steps
        .chunks(2)
        .zip(&sensitivity.vs)
        .map(|(ends, [down, up])| [-down, *up].map(|by| [ends[0][0] + by, (ends[0][1] + ends[1][1]) / 2.0]));
    let along = steps[1..]
        .chunks_exact(2)
        .zip(&sensitivity.thickness_km)
        .map(|(ends, [down, up])| [-down, *up].map(|by| [(ends[0][0] + ends[1][0]) / 2.0, ends[0][1] + by]));
    models.error_bars(across.chain(along), Style::line(Color::BLACK, 0.9));

    let mut shares = Plot::new(Axis::linear("Accepted (%)"), depth("Moho (km)")).size(90.0, 300.0);
    let half = 0.4 * ensemble.thicknesses.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(2.0, f64::min);
    for &(km, count) in &ensemble.thicknesses {
        let percent = 100.0 * count as f64 / ensemble.accepted as f64;
        shares.band([km - half, km + half].map(|y| [[0.0, y], [percent, y]]), Style::fill(Color::GREY));
    }
    shares.horizontal(grid.thickness_km(best), Style::line(Color::RED, 1.5));

    let window = [synthetic.start_s, synthetic.end_s()];
    let mut fit =
        Plot::new(Axis::linear("Time after P (s)").range(window), Axis::linear("Radial (1/s)")).size(340.0, 300.0);
    banded(&mut fit, &observation.stack, window, 0.0, 1.0).named(format!("Stack of {}", observation.count));
    fit.line(curve(synthetic, window), Style::line(Color::RED, 1.5)).named("Synthetic");
    let thickness = grid.thickness_km(best);
    let error = solution.thickness_error_km(grid);
    let title = format!(
        "{}: crust of {thickness:.1} ± {error:.1} km, semblance {:.3}",
        observation.station, solution.semblance
    );
    Figure::new(title).columns(3).panel(models).panel(shares).panel(fit)
}
