//! How well picks are fitted: residuals, convergence, location errors, and the 1-D model that they start from.

use super::Study;
use crate::catalog::Wave;
use crate::locate::{Origin, PickSolution};
use crate::model::{Gridded, Quantity};
use crate::report::figure::{Axis, Color, Figure, Marker, Plot, Style, Xy, round_step};
use crate::report::model::Settings;
use crate::stats::{mean, median, quantile, range};

const BEFORE: Color = Color::hex(0x999999);
const WAVE_COLORS: [Color; 2] = [Color::BLUE, Color::RED];
const BINS: usize = 61;

/// A pick's residual at the first location and at the end.
fn both(row: &PickSolution) -> [f64; 2] {
    [row.first_residual_s.into(), row.residual_s.into()]
}

impl Study {
    pub fn residuals(&self, settings: &Settings) -> Figure {
        let note = "The same picks before (first locations in the starting 1-D model) and after. Outliers are left out. \
                    Bands hold the middle half of the residuals at each distance.";
        let mut figure = settings.figure("Residuals, observed − computed", note).columns(2);
        for wave in Wave::BOTH {
            let picks: Vec<&PickSolution> = self.fitted().filter(|row| row.pick.phase.wave() == wave).collect();
            if !picks.is_empty() {
                figure = figure.panel(histograms(wave, &picks)).panel(by_distance(wave, picks));
            }
        }
        figure
    }

    /// `None` if the run's summary has no misfit by iteration.
    pub fn convergence(&self, settings: &Settings) -> Option<Figure> {
        let steps = self.summary["iterations"].as_array()?;
        let curve = |set: &str, wave: Wave, key: &str| -> Vec<Xy> {
            let value = |step: &serde_json::Value| step[set][["p", "s"][wave]][key].as_f64();
            steps.iter().filter_map(|step| Some([step["iteration"].as_f64()?, value(step)?])).collect()
        };
        let panel = |(key, label): (&str, &str)| {
            let mut plot = Plot::new(Axis::whole("Iteration"), Axis::linear(label));
            for (wave, held_out) in
                [false, true].into_iter().flat_map(|held_out| Wave::BOTH.map(|wave| (wave, held_out)))
            {
                let points = curve(if held_out { "held_out" } else { "misfit" }, wave, key);
                let line = Style::line(WAVE_COLORS[wave], 1.4);
                if !points.is_empty() {
                    let name = format!("{}{}", wave.name(), if held_out { ", held-out events" } else { "" });
                    plot.line(points.clone(), if held_out { line.dashed() } else { line }).named(name);
                    plot.points(points, Marker::dot(WAVE_COLORS[wave], 4.5)).include([[f64::NAN, 0.0]]);
                }
            }
            plot
        };
        let panels = [("median_abs_s", "Median absolute residual (s)"), ("rms_s", "RMS residual (s)")].map(panel);
        let known = Wave::BOTH.into_iter().any(|wave| !curve("misfit", wave, "rms_s").is_empty());
        known.then(|| settings.figure("Convergence", "").columns(2).panels(panels).shared_keys())
    }

    pub fn errors(&self, settings: &Settings) -> Figure {
        let panel = |label: &str, value: fn(&Origin) -> f64| {
            let values: Vec<f64> = self.origins().map(value).filter(|value| value.is_finite()).collect();
            let end = 40.0 * round_step(quantile(values.iter().copied(), 0.97).unwrap_or(1.0).max(1e-3) / 40.0);
            let middle = median(values.iter().copied()).unwrap_or(f64::NAN);
            let end = end.min(range(values.clone())[1]);
            let beyond = values.iter().filter(|value| **value > end).count();
            let more = if beyond > 0 { format!("; {beyond} beyond the axis") } else { String::new() };
            let mut plot = Plot::new(Axis::linear(label), Axis::whole("Events")).size(300.0, 150.0);
            plot.histogram(values, [0.0, end], 40, Style::fill(Color::BLUE));
            plot.title(format!("Median {}{more}", crate::stats::significant(middle, 3)))
        };
        settings.figure("Quality of the locations", "").columns(2).panels([
            panel("Horizontal error (km)", |o| o.errors.sigmas_km()[0].hypot(o.errors.sigmas_km()[1])),
            panel("Depth error (km)", |o| o.errors.sigmas_km()[2]),
            panel("RMS residual (s)", |o| o.rms_s),
            panel("Azimuthal gap (°)", |o| o.gap_deg),
        ])
    }

    /// The 1-D model, the mean of the resolved part of the 3-D one, and the depths of the events.
    pub fn velocities(&self, model: &Gridded, settings: &Settings) -> Figure {
        let depths: Vec<f64> = self.origins().map(|origin| origin.position.depth_km).collect();
        let top = range(self.stations.iter().map(|station| station.position.depth_km).chain([0.0]))[0];
        let foot = settings.max_depth_km.unwrap_or(1.5 * quantile(depths.clone(), 0.99).unwrap_or(0.0)).max(top + 1.0);
        let depth = || Axis::linear("Depth (km)").range([top, foot]).reversed();
        let mut plot = Plot::new(Axis::linear("Velocity (km/s)"), depth()).size(260.0, 300.0);
        let changed = self.profiles[0] != self.profiles[1];
        for (is_start, profile) in [true, false].into_iter().zip(&self.profiles).skip(usize::from(!changed)) {
            for wave in Wave::BOTH {
                let rows = profile.rows().iter().filter(|row| (top..foot).contains(&row.depth_km));
                let [first, last] =
                    [[profile.velocity_above(wave, top), top], [profile.velocity_above(wave, foot), foot]];
                let points =
                    [first].into_iter().chain(rows.map(|row| [row.velocity(wave), row.depth_km])).chain([last]);
                let style = if is_start {
                    Style::line(WAVE_COLORS[wave], 1.0).dashed()
                } else {
                    Style::line(WAVE_COLORS[wave], 1.6)
                };
                plot.line(points, style).named(format!(
                    "{}{}",
                    ["Vp", "Vs"][wave],
                    if is_start { " at the start" } else { "" }
                ));
            }
        }
        for wave in Wave::BOTH.into_iter().filter(|wave| model.has(Quantity::Anomaly(*wave))) {
            let means = model.layer_means(Quantity::Velocity(wave)).into_iter().zip(&model.axes[2]);
            let points = means.map(|(mean, depth)| [mean, *depth]).filter(|point| (top..=foot).contains(&point[1]));
            plot.points(points, Marker::dot(Color::BLACK, 3.5)).named("Mean of the resolved 3-D model");
        }
        let mut counts = Plot::new(Axis::whole("Events"), depth()).size(140.0, 300.0);
        let edge = |bin: usize| top + (foot - top) * bin as f64 / 40.0;
        let steps = (0..40).flat_map(|bin| {
            let count = depths.iter().filter(|depth| (edge(bin)..edge(bin + 1)).contains(depth)).count() as f64;
            [[count, edge(bin)], [count, edge(bin + 1)]]
        });
        counts.polygon([[0.0, top]].into_iter().chain(steps).chain([[0.0, foot]]), Style::fill(Color::GREY));
        settings.figure("1-D model and depths of the events", "").columns(2).panels([plot, counts]).shared_keys()
    }
}

fn histograms(wave: Wave, picks: &[&PickSolution]) -> Plot {
    let residuals = |when: usize| picks.iter().map(move |row| both(row)[when]).filter(|value| value.is_finite());
    let reach = quantile(residuals(0).chain(residuals(1)).map(f64::abs), 0.985).unwrap_or(0.0).max(0.001);
    let mut plot = Plot::new(Axis::linear("Residual (s)"), Axis::whole("Picks"));
    let styles = [Style::fill(BEFORE).opacity(0.6), Style::fill(WAVE_COLORS[wave]).opacity(0.6)];
    for (when, name) in ["Before", "After"].into_iter().enumerate() {
        let rms = mean(residuals(when).map(|value| value * value)).map(f64::sqrt);
        if let Some((rms, middle)) = rms.zip(median(residuals(when).map(f64::abs))) {
            plot.histogram(residuals(when), [-reach, reach], BINS, styles[when]);
            plot.named(format!("{name}: median size {middle:.3} s, RMS {rms:.3} s"));
        }
    }
    plot.title(format!("{}, {} picks", wave.name(), picks.len()))
}

fn by_distance(wave: Wave, mut picks: Vec<&PickSolution>) -> Plot {
    picks.sort_by(|a, b| a.distance_km.total_cmp(&b.distance_km));
    let mut plot = Plot::new(Axis::linear("Epicentral distance (km)"), Axis::linear("Residual (s)"));
    for (when, (color, name)) in
        [(BEFORE, "Median before"), (WAVE_COLORS[wave], "Median after")].into_iter().enumerate()
    {
        let quartiles = |group: &[&PickSolution]| {
            let distance = f64::from(group[group.len() / 2].distance_km);
            let at = |share| quantile(group.iter().map(|row| both(row)[when]), share).unwrap_or(f64::NAN);
            [0.25, 0.5, 0.75].map(|share| [distance, at(share)])
        };
        let groups: Vec<[Xy; 3]> = picks.chunks(picks.len().div_ceil(24).max(10)).map(quartiles).collect();
        plot.band(groups.iter().map(|group| [group[0], group[2]]), Style::fill(color).opacity(0.3));
        plot.line(groups.iter().map(|group| group[1]), Style::line(color, 1.5)).named(name);
    }
    plot.horizontal(0.0, Style::line(Color::BLACK, 0.5));
    plot.title(wave.name())
}
