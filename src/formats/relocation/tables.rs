//! The CSV tables that `check`, `min1d` and `relocate` add to a run folder.

use crate::catalog::{LocalGrid, Wave};
use crate::formats::table::{Fixed, Name, push_line};
use crate::geo::Position;
use crate::locate::EventSolution;
use crate::relocation::double::Shift;
use crate::relocation::minimum::{Comparison, Ensemble, Iteration, Outcome, Shape, ShiftTest};

fn depth_column(shape: Shape) -> &'static str {
    if shape == Shape::Constant { "top_km" } else { "depth_km" }
}

fn cells<const N: usize>(values: [f64; N], decimals: u8) -> String {
    values.map(|value| Fixed(value, decimals).to_string()).join(",")
}

/// The header and the rows of `model.csv`, which `--model` reads.
fn model_lines(outcome: &Outcome) -> (String, Vec<String>) {
    let header = format!(
        "{},vp,vs,vp_error,vs_error,vp_spread,vs_spread,p_rays,s_rays,events,sampled",
        depth_column(outcome.layering.shape)
    );
    let rows = outcome.layering.rows.iter().zip(&outcome.support).enumerate().map(|(layer, (row, support))| {
        let spread =
            Wave::BOTH.map(|wave| outcome.ensemble.as_ref().map_or(f64::NAN, |ensemble| ensemble.spread(layer, wave)));
        let sampled = match Wave::BOTH.map(|wave| support.is_sampled(wave)) {
            [true, true] => "yes",
            [true, false] => "p_only",
            [false, true] => "s_only",
            [false, false] => "no",
        };
        let [p, s] = support.rays;
        let velocities = cells([row.vp, row.vs], 4);
        format!(
            "{},{velocities},{},{},{p},{s},{},{sampled}",
            row.depth_km,
            cells(support.errors, 4),
            cells(spread, 4),
            support.events
        )
    });
    (header, rows.collect())
}

pub fn model(outcome: &Outcome) -> String {
    let (header, rows) = model_lines(outcome);
    format!("{header}\n{}\n", rows.join("\n"))
}

/// The models of several regions, one after the other.
pub fn regions(outcomes: &[(String, Outcome)]) -> String {
    let mut text = String::new();
    for (name, outcome) in outcomes {
        let (header, rows) = model_lines(outcome);
        if text.is_empty() {
            push_line!(text, "region,{header}");
        }
        rows.iter().for_each(|row| push_line!(text, "{},{row}", Name(name)));
    }
    text
}

/// One row for each layer of each member.
pub fn ensemble(ensemble: &Ensemble) -> String {
    let mut text = format!(
        "member,{},start_vp,start_vs,vp,vs,relative_misfit,weighted_rms_s,iterations,converged,accepted,best\n",
        depth_column(ensemble.members[0].start.shape)
    );
    for (number, member) in ensemble.members.iter().enumerate() {
        let fit = cells([member.relative_misfit, member.weighted_rms_s], 5);
        let fate =
            format!("{},{},{},{}", member.iterations, member.converged, member.accepted, number == ensemble.best);
        for (start, end) in member.start.rows.iter().zip(&member.result.rows) {
            push_line!(
                text,
                "{},{},{},{fit},{fate}",
                number + 1,
                start.depth_km,
                cells([start.vp, start.vs, end.vp, end.vs], 4)
            );
        }
    }
    text
}

pub fn comparison(models: &[Comparison]) -> String {
    let mut text =
        String::from("model,corrections,events,weighted_rms_s,p_rms_s,s_rms_s,p_median_s,s_median_s,used_picks\n");
    for model in models {
        for (corrections, Iteration { weighted_rms_s, misfit, .. }) in
            [("none", model.plain), ("fitted", model.corrected)]
        {
            let [p, s] =
                [misfit.p, misfit.s].map(|wave| wave.map_or([f64::NAN; 2], |wave| [wave.rms_s, wave.median_abs_s]));
            let used: usize = misfit.p.iter().chain(&misfit.s).map(|wave| wave.picks).sum();
            let sizes = cells([weighted_rms_s, p[0], s[0], p[1], s[1]], 4);
            push_line!(text, "{},{corrections},{},{sizes},{used}", Name(&model.name), misfit.events);
        }
    }
    text
}

pub fn shift_test(tests: &[ShiftTest]) -> String {
    let mut text = String::from(
        "event,velocities,shift_east_km,shift_north_km,shift_down_km,left_east_km,left_north_km,left_down_km\n",
    );
    for (test, event) in tests.iter().flat_map(|test| test.shifted.iter().map(move |event| (test, event))) {
        push_line!(
            text,
            "{},{},{},{}",
            Name(&event.event),
            test.velocities,
            cells(event.shift_km, 3),
            cells(event.left_km, 3)
        );
    }
    text
}

/// A study in local coordinates has no latitudes and longitudes.
pub fn shifts(shifts: &[Shift], local: Option<LocalGrid>) -> String {
    let mut text = String::from(
        "event,cluster,start_latitude,start_longitude,start_depth_km,east_km,north_km,down_km,catalogue_links,\
         correlation_links,catalogue_rms_s,correlation_rms_s,status\n",
    );
    for shift in shifts {
        let start = shift.start.unwrap_or(Position { latitude: f64::NAN, longitude: f64::NAN, depth_km: f64::NAN });
        let start = format!(
            "{},{}",
            cells(if local.is_some() { [f64::NAN; 2] } else { [start.latitude, start.longitude] }, 7),
            Fixed(start.depth_km, 4)
        );
        let cluster = shift.cluster.map(|number| number.to_string()).unwrap_or_default();
        let [catalogue, correlation] = shift.links;
        let moved = cells(shift.shift_km, 4);
        let rms = cells(shift.rms_s, 5);
        let status = shift.status.name();
        push_line!(text, "{},{cluster},{start},{moved},{catalogue},{correlation},{rms},{status}", Name(&shift.event));
    }
    text
}

/// Each event with the reason for which it is not kept, if there is one.
pub fn selection(events: &[EventSolution], objections: &[Option<&str>]) -> String {
    let mut text = String::from("event,selected,reason\n");
    for (event, objection) in events.iter().zip(objections) {
        push_line!(text, "{},{},{}", Name(&event.name), objection.is_none(), objection.unwrap_or(""));
    }
    text
}
