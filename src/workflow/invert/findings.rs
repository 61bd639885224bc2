//! What `invert` tells the user at its end: warnings about the result, and the table of misfits.

use crate::formats::table::push_line;
use crate::locate::{Misfit, WaveMisfit};
use crate::model::Model;
use crate::stats::range;
use crate::tomography::{State, Step};

pub fn warn_of_weak_results(state: &State) {
    let Some(Step { misfit, held_out, .. }) = state.history.last() else { return };
    for (wave, name, velocity) in [(misfit.p, "P", "Vp"), (misfit.s, "S", "Vs")] {
        if wave.is_none() {
            tracing::warn!("no {name} pick is used, so {velocity} and Vp/Vs are not imaged");
        }
    }
    let worse = |wave: WaveMisfit| wave.median_abs_s > wave.first_median_abs_s;
    if held_out.is_some_and(|fit| fit.p.into_iter().chain(fit.s).any(worse)) {
        tracing::warn!("the 3-D model fits the held-out events worse than the 1-D model does");
    }
}

pub fn warn_of_extremes(model: &Model) {
    let [low, high] =
        range(model.anomaly.iter().flat_map(|field| field.values()).map(|&value| 100.0 * f64::from(value)));
    if low < -35.0 || high > 35.0 {
        tracing::warn!(
            "anomalies reach {low:.0}% and {high:+.0}%: check the starting model and the picks, or raise the damping"
        );
    }
}

pub fn misfit_table(history: &[Step]) -> String {
    let mut text = String::new();
    let mut row = |label: &str, misfit: &Misfit| {
        let cells = [misfit.p, misfit.s].map(|wave| match wave {
            Some(w) => format!(
                "{:>9} {:>10.4} {:>7.4} {:>7.1}",
                w.picks, w.median_abs_s, w.rms_s, w.variance_reduction_percent
            ),
            None => format!("{:>9} {:>10} {:>7} {:>7}", 0, "-", "-", "-"),
        });
        push_line!(text, "{label:>12} {:>7} {} {}", misfit.events, cells[0], cells[1]);
    };
    history.iter().for_each(|step| row(&step.iteration.to_string(), &step.misfit));
    for step in history.first().into_iter().chain(history.last()) {
        step.held_out.iter().for_each(|misfit| row(&format!("held_out_{}", step.iteration), misfit));
    }
    format!("   iteration  events   p_picks p_median_s p_rms_s  p_vr_%   s_picks s_median_s s_rms_s  s_vr_%\n{text}")
}
