//! Travel time against distance: the apparent velocities of the direct and the refracted wave, the distance at which
//! one overtakes the other, and the depth of the Moho that this implies for a uniform crust.

use serde::Serialize;

use crate::catalog::{Network, Wave};
use crate::locate::EventSolution;
use crate::stats::{SIGMA_PER_MAD, mean, median, range};

/// Deeper events may lie below the Moho, and are left out unless most events are that deep.
const CRUSTAL_DEPTH_KM: f64 = 30.0;
/// A refracted branch needs so many picks, a far end so many times as far as the crossover, and so much more speed.
const FEWEST_PICKS: usize = 20;
const LEAST_SPAN: f64 = 1.15;
const LEAST_CONTRAST: f64 = 1.08;
/// A slower refractor of P and of S is taken to lie within the crust, and a faster one to be no rock.
const MANTLE_KM_S: [[f64; 2]; 2] = [[7.3, 9.0], [4.22, 5.2]];
/// The search for the crossover looks at about this many picks.
const SEARCHED_PICKS: usize = 3000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CurvePoint {
    pub distance_km: f64,
    /// Of the source below the station.
    pub depth_km: f64,
    pub time_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Line {
    pub velocity_km_s: f64,
    pub intercept_s: f64,
    pub picks: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Curve {
    /// Against the distance from the hypocentre.
    pub direct: Line,
    /// Against the distance from the epicentre.
    pub refracted: Option<Line>,
    /// The median depth of the sources below the stations, for which the crossover holds.
    pub source_depth_km: f64,
    pub crossover_km: Option<f64>,
    /// Below sea level. `None` unless the refracted wave has the speed of the mantle.
    pub moho_km: Option<f64>,
    /// Sorted by distance.
    #[serde(skip)]
    pub readings: Vec<CurvePoint>,
}

impl Line {
    pub fn time_s(&self, distance_km: f64) -> f64 {
        self.intercept_s + distance_km / self.velocity_km_s
    }

    /// A line through medians, then so many rounds of Tukey's biweight. The points are about sorted by distance.
    fn fit(points: &[[f64; 2]], rounds: usize) -> Option<Self> {
        let apart = points.iter().zip(&points[points.len().div_ceil(2)..]).filter(|(a, b)| b[0] > a[0]);
        let mut slope = median(apart.map(|(a, b)| (b[1] - a[1]) / (b[0] - a[0])))?;
        let mut intercept_s = median(points.iter().map(|[x, t]| t - slope * x))?;
        for _ in 0..rounds {
            let residual = |[x, t]: &[f64; 2]| t - intercept_s - slope * x;
            let cutoff = (4.685 * SIGMA_PER_MAD * median(points.iter().map(|point| residual(point).abs()))?).max(1e-6);
            let [w, x, t, xx, xt] = points.iter().fold([0.0; 5], |sums, point @ [x, t]| {
                let weight = (1.0 - (residual(point) / cutoff).powi(2)).max(0.0).powi(2);
                let terms = [1.0, *x, *t, x * x, x * t];
                std::array::from_fn(|k| sums[k] + weight * terms[k])
            });
            slope = (w * xt - x * t) / (w * xx - x * x);
            intercept_s = (t - slope * x) / w;
        }
        (slope > 0.0 && slope.is_finite()).then_some(Self {
            velocity_km_s: 1.0 / slope,
            intercept_s,
            picks: points.len(),
        })
    }
}

impl Curve {
    /// From the picks of located events, outliers too. `None` if they are too few.
    pub fn of_events(events: &[EventSolution], network: &Network, wave: Wave) -> Option<Self> {
        let origins = events.iter().filter_map(|event| Some((event, event.origin?)));
        let mostly_deep = median(origins.clone().map(|(_, origin)| origin.position.depth_km))? > CRUSTAL_DEPTH_KM;
        let mut readings = Vec::new();
        let mut station_depths = Vec::new();
        for (event, origin) in origins.filter(|(_, origin)| mostly_deep || origin.position.depth_km <= CRUSTAL_DEPTH_KM)
        {
            for row in event.picks.iter().filter(|row| row.pick.phase.wave() == wave && row.distance_km.is_finite()) {
                let station_km = network.stations[row.pick.station as usize].position.depth_km;
                let depth_km = origin.position.depth_km - station_km;
                let time_s = row.pick.time_s - origin.time_s;
                readings.push(CurvePoint { distance_km: row.distance_km.into(), depth_km, time_s });
                station_depths.push(station_km);
            }
        }
        let curve = Self::fit(readings, wave, mean(station_depths)?)?;
        Some(Self { moho_km: curve.moho_km.filter(|_| !mostly_deep), ..curve })
    }

    fn fit(mut readings: Vec<CurvePoint>, wave: Wave, station_depth_km: f64) -> Option<Self> {
        readings.sort_by(|a, b| a.distance_km.total_cmp(&b.distance_km));
        let source_depth_km = median(readings.iter().map(|reading| reading.depth_km))?;
        let Some((direct, refracted, crossover_km)) = two_branches(&readings, source_depth_km) else {
            let direct = Line::fit(&points(&readings, true), 5)?;
            return Some(Self {
                direct,
                refracted: None,
                source_depth_km,
                crossover_km: None,
                moho_km: None,
                readings,
            });
        };
        // The head wave goes down from the source and up to the station: twice the crust, less the source's depth.
        let vertical_slowness = (direct.velocity_km_s.powi(-2) - refracted.velocity_km_s.powi(-2)).sqrt();
        let thickness_km = 0.5 * ((refracted.intercept_s - direct.intercept_s) / vertical_slowness + source_depth_km);
        let is_moho = (MANTLE_KM_S[wave][0]..=MANTLE_KM_S[wave][1]).contains(&refracted.velocity_km_s);
        let moho_km = is_moho.then_some(station_depth_km + thickness_km);
        Some(Self {
            direct,
            refracted: Some(refracted),
            source_depth_km,
            crossover_km: Some(crossover_km),
            moho_km,
            readings,
        })
    }
}

fn points(readings: &[CurvePoint], direct: bool) -> Vec<[f64; 2]> {
    readings.iter().map(|r| [if direct { r.distance_km.hypot(r.depth_km) } else { r.distance_km }, r.time_s]).collect()
}

/// The direct and the refracted line on either side of a distance.
fn lines(readings: &[CurvePoint], split_km: f64, rounds: usize) -> Option<(Line, Line)> {
    let (near, far) = readings.split_at(readings.partition_point(|reading| reading.distance_km < split_km));
    Line::fit(&points(near, true), rounds).zip(Line::fit(&points(far, false), rounds))
}

/// The two lines and their crossover, if there is a clear second branch.
fn two_branches(readings: &[CurvePoint], depth_km: f64) -> Option<(Line, Line, f64)> {
    let few: Vec<CurvePoint> =
        readings.iter().step_by(readings.len().div_ceil(SEARCHED_PICKS).max(1)).copied().collect();
    let farthest_km = readings[readings.len().checked_sub(FEWEST_PICKS / 2)?].distance_km;
    let misfit = |split_km: f64| {
        let (direct, refracted) = lines(&few, split_km, 0)?;
        let first =
            |r: &CurvePoint| direct.time_s(r.distance_km.hypot(r.depth_km)).min(refracted.time_s(r.distance_km));
        Some((split_km, few.iter().map(|reading| (reading.time_s - first(reading)).abs()).sum::<f64>()))
    };
    let mut crossover_km =
        (3..30).filter_map(|k| misfit(farthest_km * f64::from(k) / 30.0)).min_by(|a, b| a.1.total_cmp(&b.1))?.0;
    let mut found = None;
    for _ in 0..3 {
        let (direct, refracted) = lines(readings, crossover_km, 5)?;
        // The farthest distance at which the direct wave still comes first.
        let distances = (0..=2000).map(|k| farthest_km * f64::from(k) / 2000.0);
        crossover_km = range(distances.filter(|&km| direct.time_s(km.hypot(depth_km)) < refracted.time_s(km)))[1];
        found = Some((direct, refracted, crossover_km));
    }
    found.filter(|(direct, refracted, crossover_km)| {
        direct.picks.min(refracted.picks) >= FEWEST_PICKS
            && *crossover_km > 0.0
            && farthest_km >= LEAST_SPAN * crossover_km
            && refracted.velocity_km_s >= LEAST_CONTRAST * direct.velocity_km_s
    })
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::{generator, normal};

    /// A crust of 6 km/s and 34 km over a mantle of 8 km/s, in closed form.
    fn curve(farthest_km: f64) -> Curve {
        let mut random = generator(1, "test", 0);
        let readings = (0..3000).map(|_| {
            let distance_km: f64 = random.random_range(2.0..farthest_km);
            let depth_km: f64 = random.random_range(4.0..14.0);
            let head = distance_km / 8.0 + (68.0 - depth_km) * (1.0f64 / 36.0 - 1.0 / 64.0).sqrt();
            CurvePoint {
                distance_km,
                depth_km,
                time_s: (distance_km.hypot(depth_km) / 6.0).min(head) + 0.1 * normal(&mut random),
            }
        });
        Curve::fit(readings.collect(), Wave::P, 0.0).unwrap()
    }

    #[test]
    fn a_layer_over_a_half_space_gives_its_velocities_and_depth() {
        let curve = curve(350.0);
        assert!(
            (curve.direct.velocity_km_s - 6.0).abs() < 0.02
                && (curve.refracted.unwrap().velocity_km_s - 8.0).abs() < 0.04
        );
        assert!((curve.crossover_km.unwrap() - 155.0).abs() < 4.0 && (curve.moho_km.unwrap() - 34.0).abs() < 0.7);
    }

    #[test]
    fn short_distances_show_no_moho() {
        assert_eq!((curve(120.0).refracted, curve(120.0).moho_km), (None, None));
    }
}
