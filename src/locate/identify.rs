//! Decides which phase each pick is: Pg, Pn or PmP, or their S counterparts.
//!
//! Labels are often missing or wrong, so a label is evidence and no more. Each reading of a pick has a cost, the negative
//! logarithm of its probability: the robust loss of its residual, plus a cost for how it agrees with the label. The
//! cheapest reading wins. Nothing is carried over from the last decision, so a better model can reverse it.

use std::ops::Range;

use super::gradient::sigma_scale;
use super::{Earthquake, Locator, Noise, Observation};
use crate::catalog::Route;
use crate::ray::{Arrival, Request, Tracer};

/// The cost of overruling a name. It stands for one wrong name in about thirty.
const WRONG_NAME: f64 = 3.5;
/// The cost of taking the second pick on a record for a repetition of the first.
const REPETITION: f64 = 2.5;

/// The picks of one wave at one station, which may be better explained by a route that has not been traced yet.
struct Doubt {
    /// The event's place in its chunk.
    event: usize,
    /// The places of the picks among the event's observations: one, or a first and a second.
    picks: Range<usize>,
    other_route: Route,
}

impl Noise {
    /// The cost of taking a pick with this `label` for a phase on `route`, which is or is not the first to arrive.
    fn label_cost(&self, label: Route, route: Route, is_first: bool) -> f64 {
        match (label, route) {
            _ if label == route => 0.0,
            (Route::First, _) if is_first => 0.0,
            // Pn is weak, so beyond the crossover a pick without a name may well be Pg.
            (Route::First, Route::Crust) => ((1.0 - self.later_share) / self.later_share).ln(),
            _ => WRONG_NAME,
        }
    }
}

impl Locator<'_> {
    /// The cost of a pick as it has been identified. Its sum over the picks compares one model with another.
    pub fn cost_of(&self, pick: &Observation) -> f64 {
        self.cost(pick, pick.arrival, pick.route == Route::First, 1.0)
    }

    /// Traces the rays of some events from their hypocentres, and gives each pick the route that explains it best. Picks
    /// that are left without a phase become spare.
    pub(super) fn identify(&self, tracer: &mut Tracer, earthquakes: &mut [Earthquake], requests: &mut Vec<Request>) {
        earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()).for_each(forget_phases);
        self.trace_from_hypocentres(tracer, earthquakes, requests);

        let mut doubts = Vec::new();
        let mut scales = vec![1.0; earthquakes.len()];
        requests.clear();
        for (event, earthquake) in earthquakes.iter_mut().enumerate() {
            let has_choice = earthquake.observations.iter().any(|pick| pick.arrival.route != Route::First);
            if !earthquake.status.has_hypocentre() || !has_choice {
                continue;
            }
            self.noise.weigh(earthquake, self.selection);
            scales[event] = sigma_scale(earthquake);
            let mut first = 0;
            for record in earthquake.observations.chunk_by(Observation::shares_record_with) {
                if let Some((count, other_route)) = self.doubt(record, scales[event]) {
                    requests.push(Request { route: other_route, ..record[0].request(earthquake.hypocentre.point) });
                    doubts.push(Doubt { event, picks: first..first + count, other_route });
                }
                first += record.len();
            }
        }

        tracer.trace(requests);
        for (ray, Doubt { event, picks, other_route }) in doubts.into_iter().enumerate() {
            let earthquake = &mut earthquakes[event];
            let other = tracer.arrivals()[ray];
            if other.route == other_route && self.prefers(&earthquake.observations[picks.clone()], other, scales[event])
            {
                let start = earthquake.samples.len() as u32;
                earthquake.samples.extend_from_slice(tracer.path(ray));
                let pick = &mut earthquake.observations[picks.end - 1];
                pick.residual_s -= other.time_s - pick.arrival.time_s;
                pick.arrival = other;
                pick.route = other_route;
                pick.path = start..earthquake.samples.len() as u32;
            }
        }
        earthquakes.iter_mut().filter(|earthquake| earthquake.status.has_hypocentre()).for_each(set_aside_the_rest);
    }

    /// The cost of taking a pick for this `arrival`.
    fn cost(&self, pick: &Observation, arrival: Arrival, is_first: bool, scale: f64) -> f64 {
        let residual_s = pick.residual_s - (arrival.time_s - pick.arrival.time_s);
        let loss = self.noise.loss(residual_s / (scale * f64::from(pick.sigma_s)));
        loss + self.noise.label_cost(pick.label, arrival.route, is_first)
    }

    /// How many of a record's picks could take another route, and which route that is.
    fn doubt(&self, record: &[Observation], scale: f64) -> Option<(usize, Route)> {
        let pick = &record[0];
        let other_route = match pick.arrival.route {
            Route::First => return None,
            Route::Crust => Route::Mantle,
            Route::Mantle | Route::Reflected => Route::Crust,
        };
        if record.get(1).is_some_and(|second| second.route == Route::First) {
            return Some((2, other_route));
        }
        // A later phase cannot fit an early pick better.
        let may_fit = pick.residual_s > 0.0 || pick.label == other_route || pick.route == Route::Reflected;
        let least_cost = self.noise.label_cost(pick.label, other_route, false);
        (may_fit && self.cost(pick, pick.arrival, true, scale) > least_cost).then_some((1, other_route))
    }

    /// Whether the last of one or two picks is better taken for the `other` arrival.
    fn prefers(&self, picks: &[Observation], other: Arrival, scale: f64) -> bool {
        let last = &picks[picks.len() - 1];
        let as_it_is = match picks {
            [only] => self.cost(only, only.arrival, true, scale),
            _ => {
                REPETITION + if last.label == other.route && last.label != picks[0].label { f64::INFINITY } else { 0.0 }
            }
        };
        // That a record has a second pick is itself the evidence for a later phase.
        let label = if picks.len() == 2 && last.label == Route::First { other.route } else { last.label };
        self.cost(&Observation { label, ..last.clone() }, other, false, scale) < as_it_is
    }
}

/// Takes the spare picks back, and lets each pick be the first arrival unless it is named as a reflection.
pub(super) fn forget_phases(earthquake: &mut Earthquake) {
    earthquake.observations.append(&mut earthquake.spare);
    earthquake.observations.sort_by(Earthquake::in_order_of_arrival);
    for pick in &mut earthquake.observations {
        pick.route = if pick.label == Route::Reflected { Route::Reflected } else { Route::First };
    }
}

/// Makes spare the second picks that have found no phase of their own, and the reflections that the model lacks.
fn set_aside_the_rest(earthquake: &mut Earthquake) {
    let mut before = None;
    let has_no_phase = |pick: &mut Observation| {
        let key = Some((pick.wave, pick.station, pick.route));
        std::mem::replace(&mut before, key) == key
            || (pick.route == Route::Reflected && pick.arrival.route != Route::Reflected)
    };
    earthquake.spare.extend(earthquake.observations.extract_if(.., has_no_phase));
}
