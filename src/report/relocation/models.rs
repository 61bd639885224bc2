//! 1-D models against depth: a result with its start, an ensemble, and several models side by side.

use super::WAVE_COLORS;
use crate::catalog::Wave;
use crate::model::Profile;
use crate::relocation::minimum::{Ensemble, Layering, Outcome, Shape};
use crate::report::figure::{Axis, Color, Figure, Plot, Style, Xy};
use crate::stats::range;

const START: Style = Style::line(Color::GREY, 1.2).dashed();

/// From the first row to a little below the last, or to well below the last that is sampled.
fn depths(outcome: &Outcome) -> [f64; 2] {
    let rows = &outcome.layering.rows;
    let sampled = outcome.support.iter().rposition(|support| support.rays != [0, 0]).unwrap_or(0);
    let top = rows[0].depth_km;
    let last = rows[(sampled + 1).min(rows.len() - 1)].depth_km;
    [top, top + (1.2 * (last - top)).max(if rows.len() == 1 { 10.0 } else { 0.0 })]
}

fn panel(name: &str, depths: [f64; 2]) -> Plot {
    Plot::new(Axis::linear(format!("{name} (km/s)")), Axis::linear("Depth (km)").range(depths).reversed())
        .size(210.0, 280.0)
}

fn trace(profile: &Profile, wave: Wave, [top, bottom]: [f64; 2]) -> Vec<Xy> {
    let inner = profile.rows().iter().filter(|row| row.depth_km > top && row.depth_km < bottom);
    let ends = [[profile.velocity(wave, top), top], [profile.velocity_above(wave, bottom), bottom]];
    [ends[0]].into_iter().chain(inner.map(|row| [row.velocity(wave), row.depth_km])).chain([ends[1]]).collect()
}

fn layered(layering: &Layering, wave: Wave, depths: [f64; 2]) -> Vec<Xy> {
    layering.profile().map(|profile| trace(&profile, wave, depths)).unwrap_or_default()
}

/// Shades the depths of layers that too few rays of this wave cross.
fn shade_unsampled(plot: &mut Plot, outcome: &Outcome, wave: Wave) {
    let rows = &outcome.layering.rows;
    let bottom = depths(outcome)[1];
    let edge = |layer: usize| match outcome.layering.shape {
        _ if layer == rows.len() => bottom.max(rows[layer - 1].depth_km),
        Shape::Constant => rows[layer].depth_km,
        Shape::Gradient => 0.5 * (rows[layer.saturating_sub(1)].depth_km + rows[layer].depth_km),
    };
    for layer in (0..rows.len()).filter(|&layer| !outcome.support[layer].is_sampled(wave)) {
        let [from, to] = [edge(layer), edge(layer + 1)];
        plot.draw(move |canvas, view| {
            let corners = [[view.corner[0], view.at([0.0, from])[1]], [view.far_corner()[0], view.at([0.0, to])[1]]];
            canvas.rectangle(corners[0], corners[1], Style::fill(Color::LIGHT_GREY).opacity(0.6));
        });
    }
}

const SHADING: &str = "Grey depths are not sampled by rays.";

pub fn model(outcome: &Outcome) -> Figure {
    let depths = depths(outcome);
    let velocities = Wave::BOTH.map(|wave| {
        let mut plot = panel(["Vp", "Vs"][wave], depths);
        shade_unsampled(&mut plot, outcome, wave);
        plot.line(layered(&outcome.start, wave, depths), START).named("Start");
        plot.line(layered(&outcome.layering, wave, depths), Style::line(WAVE_COLORS[wave], 2.0)).named("Result");
        plot
    });
    let steps = outcome.history.iterations.iter().map(|step| [step.iteration as f64, step.weighted_rms_s]);
    let mut misfit = Plot::new(Axis::whole("Iteration"), Axis::linear("Weighted RMS (s)")).size(170.0, 280.0);
    misfit.line(steps, Style::line(Color::BLACK, 1.5));
    Figure::new("Minimum 1-D model").columns(3).panels(velocities).panel(misfit).note(SHADING)
}

pub fn ensemble(outcome: &Outcome, ensemble: &Ensemble) -> Figure {
    let depths = depths(outcome);
    let panels = Wave::BOTH.map(|wave| {
        let mut plot = panel(["Vp", "Vs"][wave], depths).size(280.0, 320.0);
        let results = |accepted: bool| {
            let members = ensemble.members.iter().filter(move |member| member.accepted == accepted);
            members.map(move |member| layered(&member.result, wave, depths))
        };
        shade_unsampled(&mut plot, outcome, wave);
        let starts = ensemble.members.iter().map(|member| layered(&member.start, wave, depths));
        plot.lines(starts, Style::line(Color::GREY, 0.6).opacity(0.3)).named("Starts");
        plot.lines(results(false), Style::line(Color::ORANGE, 0.8).opacity(0.5)).named("Worse results");
        plot.lines(results(true), Style::line(Color::SKY, 0.8).opacity(0.5)).named("Accepted results");
        plot.line(layered(&outcome.layering, wave, depths), Style::line(Color::BLACK, 1.6)).named("Best");
        plot
    });
    Figure::new(format!("Ensemble of {} starting models", ensemble.members.len()))
        .columns(2)
        .panels(panels)
        .shared_keys()
        .note(SHADING)
}

/// Named models, over the depths that `outcomes` sample.
pub fn comparison<'a>(title: &str, models: &[(&str, &Profile)], outcomes: impl Iterator<Item = &'a Outcome>) -> Figure {
    let depths = range(outcomes.flat_map(depths));
    let panels = Wave::BOTH.map(|wave| {
        let mut plot = panel(["Vp", "Vs"][wave], depths).size(280.0, 320.0);
        for (number, (name, profile)) in models.iter().enumerate() {
            plot.line(trace(profile, wave, depths), Style::line(Color::series(number), 1.6)).named(*name);
        }
        plot
    });
    Figure::new(title).columns(2).panels(panels).shared_keys()
}
