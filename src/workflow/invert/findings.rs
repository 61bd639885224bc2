//! What `invert` tells the user at its end: warnings about the result, and the table of misfits.

use serde_json::{Map, Value, json};

use crate::catalog::Wave;
use crate::formats::table::push_line;
use crate::locate::{Misfit, WaveMisfit};
use crate::model::Model;
use crate::solve::Stop;
use crate::stats::range;
use crate::tomography::resolution::RESOLVED_RAYS;
use crate::tomography::{Outcome, State, Step};

/// Two halves of the events agree if their models correlate at least so well.
const AGREEMENT: f64 = 0.75;
/// Picks are too few if there is less than one for so many unknowns, or if the model absorbs this share of their errors.
const MOST_UNKNOWNS_PER_PICK: usize = 10;
const MOST_ABSORBED: f64 = 0.5;

/// Logs every doubt about the result.
pub fn warn(outcome: &Outcome) {
    warn_of_weak_results(&outcome.state);
    warn_of_extremes(&outcome.model);
    warn_of_unfinished_work(outcome);
    warn_of_few_picks(outcome);
    warn_of_impossible_rock(outcome);
    compare_halves(outcome.trust.halves);
    compare_with_layers(outcome);
}

/// The entries of `summary.json` that say how far the result can be trusted.
pub fn summary(Outcome { state, trust, .. }: &Outcome) -> Map<String, Value> {
    let mut summary = Map::from_iter([
        ("converged".into(), json!(state.has_settled())),
        ("odd_even_correlation".into(), json!({ "vp": trust.halves[Wave::P], "vs": trust.halves[Wave::S] })),
    ]);
    summary.extend(trust.layered_held_out.map(|misfit| ("held_out_1d_with_corrections".into(), json!(misfit))));
    summary
}

fn warn_of_unfinished_work(Outcome { state, trust, settings, .. }: &Outcome) {
    let Some(last) = state.history.iter().rfind(|step| !step.solver.is_empty()) else { return };
    if let Some(progress) = last.progress.filter(|_| trust.is_cut_short) {
        tracing::warn!(
            "the model has not settled: the last of {} iterations changed its anomalies by {:.0}%, and they are \
             growing by {:+.0}%. Raise max_iterations and --resume, or look for bad picks",
            settings.max_iterations,
            100.0 * progress.change,
            100.0 * progress.growth
        );
    }
    if last.solver.iter().any(|solve| solve.stop == Stop::IterationLimit) {
        tracing::info!("the last solves did not converge in solver.max_iterations steps");
    }
}

fn warn_of_few_picks(Outcome { state, trust, .. }: &Outcome) {
    let Some(Step { misfit, .. }) = state.history.last() else { return };
    let unknowns = state.meshes[0].mesh.nodes() * [misfit.p, misfit.s].iter().flatten().count();
    if MOST_UNKNOWNS_PER_PICK * trust.spare_picks < unknowns || state.noise.absorbed > MOST_ABSORBED {
        tracing::warn!(
            "too few picks for the unknowns: the hypocentres leave {} picks for {unknowns} velocities, and the model would \
             fit {:.0}% of pure noise. The variance reduction says little: give more events, or use `anatomo min1d`",
            trust.spare_picks,
            100.0 * state.noise.absorbed
        );
    }
}

fn warn_of_impossible_rock(Outcome { model, coverage, settings, .. }: &Outcome) {
    let grid = coverage.rays.grid();
    let covered = (0..grid.nodes()).filter(|&node| coverage.rays.of(Wave::S)[node] >= RESOLVED_RAYS);
    let ratio = |node: usize| model.velocity(Wave::P, grid.point(node)) / model.velocity(Wave::S, grid.point(node));
    if let Some(objection) =
        settings.rock.objection(&covered.map(ratio).collect::<Vec<f64>>(), "the well-covered nodes")
    {
        tracing::warn!("{objection}");
    }
}

fn compare_halves(correlations: [Option<f64>; 2]) {
    let named = correlations.into_iter().zip(["Vp", "Vs"]).filter_map(|(value, name)| Some((value?, name)));
    let values = named.clone().map(|(value, name)| format!("{value:.2} ({name})")).collect::<Vec<_>>().join(" and ");
    if named.clone().any(|(value, _)| value < AGREEMENT) {
        tracing::warn!(
            "the odd and the even events do not give the same model: their anomalies correlate at {values}, below \
             {AGREEMENT}. Trust only the features that `anatomo resolution odd-even` shows in both"
        );
    } else if !values.is_empty() {
        tracing::info!("the anomalies of the odd and of the even events correlate at {values}");
    }
}

/// Says how much of the gain on the held-out events needs no 3-D structure.
fn compare_with_layers(Outcome { state, trust, .. }: &Outcome) {
    let held_out = |step: Option<&Step>| step?.held_out;
    let (Some(first), Some(layered), Some(last)) =
        (held_out(state.history.first()), trust.layered_held_out, held_out(state.history.last()))
    else {
        return;
    };
    for wave in Wave::BOTH {
        let medians = [first, layered, last].map(|misfit| [misfit.p, misfit.s][wave].map(|fit| fit.median_abs_s));
        let [Some(first_s), Some(layered_s), Some(last_s)] = medians else { continue };
        let share = match last_s < first_s {
            true => {
                format!("; the 1-D model gives {:.0}% of the gain", 100.0 * (first_s - layered_s) / (first_s - last_s))
            }
            false => String::new(),
        };
        tracing::info!(
            "held-out {} picks: median residual {first_s:.4} s at the start, {layered_s:.4} s in a 1-D model with station \
             corrections, {last_s:.4} s in 3-D{share}",
            wave.name()
        );
    }
}

fn warn_of_weak_results(state: &State) {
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

fn warn_of_extremes(model: &Model) {
    let [low, high] =
        range(model.anomaly.iter().flat_map(|field| field.values()).map(|&value| 100.0 * f64::from(value)));
    if low < -35.0 || high > 35.0 {
        tracing::warn!(
            "anomalies reach {low:.0}% and {high:+.0}%: check the starting model and the picks, or raise the damping"
        );
    }
}

/// `layered` is the fit of the held-out events in a 1-D model with station corrections.
pub fn misfit_table(history: &[Step], layered: Option<Misfit>) -> String {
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
    layered.iter().for_each(|misfit| row("1d_held_out", misfit));
    for step in history.first().into_iter().chain(history.last()) {
        step.held_out.iter().for_each(|misfit| row(&format!("held_out_{}", step.iteration), misfit));
    }
    format!("   iteration  events   p_picks p_median_s p_rms_s  p_vr_%   s_picks s_median_s s_rms_s  s_vr_%\n{text}")
}
