//! Judges one station by its residuals in a 1-D model.
//!
//! Each kind of fault predicts its own pattern of residuals. A fault is named only if that pattern is far larger than the
//! scatter of the picks and than what rock could do. Of several that fit, the one that explains the most is taken.

use serde::{Deserialize, Serialize};

use super::{Earthquake, Fault, FaultKind, Observation, StudyArea};
use crate::catalog::{Network, Route, Time, Wave};
use crate::geo::Point;
use crate::stats::{SIGMA_PER_MAD, mean, median};

/// No median is taken of fewer readings.
const FEWEST_READINGS: usize = 5;
const USUAL_VP_VS: f64 = 1.75;
/// A 1-D model is expected to miss a travel time by this fraction, on top of the scatter of the picks.
const MODEL_ERROR_SHARE: f64 = 0.01;
/// Rock that the model lacks can change the times of some rays by this fraction. So can an error of 0.05 in Vp/Vs seem to.
const ROCK_SHARE: f64 = 0.07;
/// The rock under a station can make all its picks early, or late, by this fraction of the usual travel time.
const STATIC_SHARES: [f64; 2] = [0.15, 0.3];
/// A clock's period of error is looked for in this many parts of the readings.
const PARTS: usize = 16;
/// The search for a station's place uses so many readings, on a grid with so many steps to each side.
const SEARCH_READINGS: usize = 100;
const SEARCH_STEPS: i32 = 12;

/// One pick at the station.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Reading {
    pub station: u32,
    pub wave: Wave,
    pub residual_s: f64,
    moment: i64,
    is_dated: bool,
    event: usize,
    pick: u32,
    source: Point,
    travel_time_s: f64,
    /// The size of a residual that needs no explaining.
    tolerance_s: f64,
    /// For a P pick, the delay that it has in common with the S pick. A wrong clock delays both alike, whereas slow rock
    /// or a wrong hypocentre delays S more than P, by the factor Vp/Vs.
    shared_s: Option<f64>,
}

impl Reading {
    pub fn all_of(earthquake: &Earthquake) -> Vec<Reading> {
        let picks = &earthquake.observations;
        let shared_s = |p: &Observation| {
            let s = picks.iter().find(|s| (s.station, s.wave, s.route) == (p.station, Wave::S, Route::First))?;
            let ratio = (s.arrival.time_s / p.arrival.time_s.max(1e-6)).clamp(1.4, 3.0);
            Some(p.residual_s - (s.residual_s - p.residual_s) / (ratio - 1.0))
        };
        let reading = |pick: &Observation| Reading {
            station: pick.station,
            wave: pick.wave,
            residual_s: pick.residual_s,
            moment: earthquake.moment(),
            is_dated: earthquake.event.reference.is_some(),
            event: earthquake.number,
            pick: pick.pick,
            source: earthquake.hypocentre.point,
            travel_time_s: pick.arrival.time_s,
            tolerance_s: f64::from(pick.sigma_s).hypot(MODEL_ERROR_SHARE * pick.arrival.time_s),
            shared_s: (pick.wave == Wave::P && pick.route == Route::First).then(|| shared_s(pick)).flatten(),
        };
        let mut readings: Vec<Reading> = picks.iter().map(reading).collect();
        // What all stations share is an error of the origin time.
        let shared: Vec<f64> = readings.iter().filter_map(|reading| reading.shared_s).collect();
        let common_s = if shared.len() >= 4 { median(shared).unwrap_or(0.0) } else { 0.0 };
        readings.iter_mut().filter_map(|reading| reading.shared_s.as_mut()).for_each(|shared_s| *shared_s -= common_s);
        readings
    }

    /// In order of time.
    pub fn order(&self) -> (i64, usize, u32) {
        (self.moment, self.event, self.pick)
    }

    /// The robust loss of its residual, once `explained_s` has been taken off.
    fn loss(&self, explained_s: f64) -> f64 {
        ((self.residual_s - explained_s) / self.tolerance_s).powi(2).ln_1p()
    }

    fn when(&self) -> String {
        match self.is_dated {
            true => Time::from_unix_microseconds(self.moment).to_string(),
            false => format!("event number {}", self.event + 1),
        }
    }
}

/// What the network as a whole is like.
#[derive(Debug, Clone, Copy)]
pub struct Usual {
    /// The scatter of the stations' median P residuals.
    pub between_stations_s: f64,
    /// The median size of all residuals.
    pub residual_s: f64,
}

/// A fault that fits the readings.
struct Finding {
    kind: FaultKind,
    waves: [bool; 2],
    period: Option<[i64; 2]>,
    /// To follow the station's name.
    evidence: String,
    /// The part of each residual that it explains.
    explained_s: Vec<f64>,
}

/// The readings of one station, in order of time.
struct Case<'a> {
    readings: &'a [Reading],
    usual: Usual,
}

/// The station's fault if it has one, with how much that lessens the loss of its readings. They are in order of time.
pub fn diagnose(readings: &[Reading], usual: Usual, area: &StudyArea, network: &Network) -> Option<(f64, Fault)> {
    let case = Case { readings, usual };
    let station = readings[0].station;
    let findings = [
        case.wrong_place(area, area.stations[station as usize]),
        case.wrong_clock(),
        case.clock_for_a_while(),
        case.wrong_phases(),
    ];
    let gains = findings.into_iter().flatten().map(|finding| (case.gain(&finding), finding));
    let best = gains.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(gain, _)| *gain > 0.0);
    let (gain, Finding { kind, waves, period, evidence, .. }) =
        best.or_else(|| case.erratic().map(|finding| (case.gain(&finding), finding)))?;
    let name = network.name(station).to_owned();
    Some((gain, Fault { station, kind, waves, period, evidence: format!("station {name} {evidence}"), name }))
}

/// The median of some values, if there are enough.
fn middle(values: impl Iterator<Item = f64>) -> Option<f64> {
    Some(values.collect::<Vec<f64>>()).filter(|values| values.len() >= FEWEST_READINGS).and_then(median)
}

/// The same with the scatter about it.
fn centre(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let centre = middle(values.clone())?;
    Some((centre, SIGMA_PER_MAD * median(values.map(|value| (value - centre).abs()))?))
}

fn of_wave(readings: &[Reading], wave: Wave) -> impl Iterator<Item = &Reading> + Clone {
    readings.iter().filter(move |reading| reading.wave == wave)
}

impl Case<'_> {
    /// `explained_s`, plus the constant P and S delays that the rock under the station could add to it.
    fn with_statics(&self, explained_s: &[f64]) -> Vec<f64> {
        let pairs = self.readings.iter().zip(explained_s);
        let statics_s = Wave::BOTH.map(|wave| {
            let own = pairs.clone().filter(|(reading, _)| reading.wave == wave);
            let time_s = median(own.clone().map(|(reading, _)| reading.travel_time_s)).unwrap_or(0.0);
            let usual_s = 4.0 * self.usual.between_stations_s * [1.0, USUAL_VP_VS][wave];
            let [early_s, late_s] = STATIC_SHARES.map(|share| (share * time_s).max(usual_s));
            median(own.map(|(reading, explained_s)| reading.residual_s - explained_s))
                .unwrap_or(0.0)
                .clamp(-early_s, late_s)
        });
        pairs.map(|(reading, explained_s)| explained_s + statics_s[reading.wave]).collect()
    }

    /// The median size of what is left of the residuals, in tolerances.
    fn misfit(&self, explained_s: &[f64]) -> f64 {
        let pairs = self.readings.iter().zip(explained_s);
        median(pairs.map(|(reading, explained_s)| (reading.residual_s - explained_s).abs() / reading.tolerance_s))
            .unwrap_or(0.0)
    }

    /// The misfit that is left if the station is sound.
    fn misfit_if_sound(&self) -> f64 {
        self.misfit(&self.with_statics(&vec![0.0; self.readings.len()]))
    }

    fn gain(&self, finding: &Finding) -> f64 {
        let pairs = self.readings.iter().zip(&finding.explained_s);
        pairs.map(|(reading, &explained_s)| reading.loss(0.0) - reading.loss(explained_s)).sum()
    }

    /// The least offset of a clock that these readings could show.
    fn least_offset_s(&self, readings: &[Reading]) -> Option<f64> {
        let time_s = median(of_wave(readings, Wave::P).map(|reading| reading.travel_time_s))?;
        Some((3.0 * self.usual.between_stations_s).max(2.0 * self.usual.residual_s).max(ROCK_SHARE * time_s))
    }

    /// The delay that P and S share must exceed both the least offset and four times its own standard error. The P
    /// and the S residuals must each show a good part of it, the hypocentres having absorbed the rest. Without S picks, the
    /// P residuals must exceed twice the least offset.
    fn wrong_clock(&self) -> Option<Finding> {
        let (p_s, p_scatter_s) = centre(of_wave(self.readings, Wave::P).map(|reading| reading.residual_s))?;
        let least_s = self.least_offset_s(self.readings)?;
        let shared = self.readings.iter().filter_map(|reading| reading.shared_s);
        let (offset_s, of) = match centre(shared.clone()) {
            Some((shared_s, scatter_s)) => {
                let is_clear = shared_s.abs() > least_s.max(4.0 * scatter_s / (shared.count() as f64).sqrt());
                let s_s = middle(of_wave(self.readings, Wave::S).map(|reading| reading.residual_s))?;
                (is_clear && (0.4..1.4).contains(&(p_s / shared_s)) && s_s / shared_s > 0.25)
                    .then_some((shared_s, "P and S picks alike"))?
            }
            None => (p_s.abs() > 2.0 * least_s.max(p_scatter_s)).then_some((p_s, "picks"))?,
        };
        Some(Finding {
            kind: FaultKind::WrongClock,
            waves: [true; 2],
            period: None,
            evidence: format!("may have a clock offset: its {of} are {offset_s:+.2} s off, throughout"),
            explained_s: self.with_statics(&vec![offset_s; self.readings.len()]),
        })
    }

    /// The residuals must jump by more than the least offset, those of S as much as those of P. A swarm of events in one
    /// place can make them jump too, but S then jumps by more.
    fn clock_for_a_while(&self) -> Option<Finding> {
        let readings = self.readings;
        let parts = readings.chunks(readings.len().div_ceil(PARTS).max(2 * FEWEST_READINGS));
        let offsets_s = parts.filter_map(|part| middle(part.iter().map(|reading| reading.residual_s)));
        let periods = offsets_s.map(|offset_s| likeliest_period(readings, offset_s));
        let (_, period) = periods.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let during = Some(&readings[period.clone()]).filter(|during| during.len() >= 2 * FEWEST_READINGS)?;
        let others = [&readings[..period.start], &readings[period.end..]].concat();
        let [p, s] = Wave::BOTH.map(|wave| {
            let [during, others] =
                [during, &others].map(|part| centre(of_wave(part, wave).map(|reading| reading.residual_s)));
            during.zip(others)
        });
        let ((during_s, scatter_s), (others_s, _)) = p?;
        let jump_s = during_s - others_s;
        let least_s = self.least_offset_s(during)?.max(2.0 * scatter_s);
        let is_clear = match s {
            Some(((during_s, _), (others_s, _))) => {
                jump_s.abs() > least_s && ((during_s - others_s) / jump_s - 1.0).abs() < 0.35
            }
            None => jump_s.abs() > 2.0 * least_s,
        };
        let [first, last] = [during[0], during[during.len() - 1]];
        let explained_s: Vec<f64> =
            (0..readings.len()).map(|place| f64::from(period.contains(&place)) * jump_s).collect();
        (is_clear && during_s.abs() > others_s.abs()).then(|| Finding {
            kind: FaultKind::WrongClock,
            waves: [true; 2],
            period: Some([first.moment, last.moment]),
            evidence: format!(
                "may have a clock offset: {} of its picks are {jump_s:+.2} s off, part of the time, from {} to {}",
                during.len(),
                first.when(),
                last.when()
            ),
            explained_s: self.with_statics(&explained_s),
        })
    }

    /// Most picks of a wave must lie far from its own time, and near that of the other wave.
    fn wrong_phases(&self) -> Option<Finding> {
        let to_other_s =
            |reading: &Reading| reading.travel_time_s * ([USUAL_VP_VS, USUAL_VP_VS.recip()][reading.wave] - 1.0);
        let is_other = |reading: &Reading| {
            let gap_s = to_other_s(reading).abs();
            gap_s > 4.0 * reading.tolerance_s && (reading.residual_s - to_other_s(reading)).abs() < 0.3 * gap_s
        };
        let counts = Wave::BOTH.map(|wave| of_wave(self.readings, wave).filter(|reading| is_other(reading)).count());
        let totals = Wave::BOTH.map(|wave| of_wave(self.readings, wave).count());
        let waves = Wave::BOTH.map(|wave| counts[wave] >= FEWEST_READINGS && 2 * counts[wave] > totals[wave]);
        let clause = |wave: Wave| {
            let other = ["S", "P"][wave];
            format!("{} of its {} {} picks lie at the time of {other}", counts[wave], totals[wave], wave.name())
        };
        let clauses: Vec<String> = Wave::BOTH.into_iter().filter(|&wave| waves[wave]).map(clause).collect();
        let explained = |reading: &Reading| f64::from(waves[reading.wave] && is_other(reading)) * to_other_s(reading);
        (!clauses.is_empty()).then(|| Finding {
            kind: FaultKind::WrongPhases,
            waves,
            period: None,
            evidence: format!("may have wrong phase labels: {}", clauses.join(", and ")),
            explained_s: self.with_statics(&self.readings.iter().map(explained).collect::<Vec<f64>>()),
        })
    }

    /// Another place must halve the misfit, and change the times by more than rock would.
    fn wrong_place(&self, area: &StudyArea, given: Point) -> Option<Finding> {
        let before = Some(self.misfit_if_sound()).filter(|&misfit| misfit > 1.5)?;
        // Velocity rises with depth, so a time grows a little more slowly than the distance.
        let change_s = |reading: &Reading, place: Point| {
            let ratio = reading.source.separation(place) / reading.source.separation(given).max(1e-3);
            reading.travel_time_s * (ratio.powf(0.9) - 1.0)
        };
        let sample = self.readings.iter().step_by(self.readings.len().div_ceil(SEARCH_READINGS));
        let loss =
            |place: &Point| mean(sample.clone().map(|reading| reading.loss(change_s(reading, *place)))).unwrap_or(0.0);
        let best_around = |centre: Point, step_km: f64, steps: i32| {
            let offsets =
                (-steps..=steps).flat_map(|east| (-steps..=steps).map(move |north| [east, north].map(f64::from)));
            let places = offsets.map(|[east, north]| Point {
                x: centre.x + east * step_km,
                y: centre.y + north * step_km,
                ..given
            });
            places
                .map(|place| (loss(&place), place))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(centre, |(_, place)| place)
        };
        // The station may be near its given place, or anywhere round the middle of the network.
        let searches = [(given, 0.2), (Point::default(), 1.0)].map(|(centre, apertures)| {
            let step_km = apertures * area.aperture_km / f64::from(SEARCH_STEPS);
            let rough = best_around(centre, step_km, SEARCH_STEPS);
            (1..=8).fold(rough, |place, halvings| best_around(place, step_km * 0.5f64.powi(halvings), 2))
        });
        let place = searches.into_iter().min_by(|a, b| loss(a).total_cmp(&loss(b)))?;

        let changes_s: Vec<f64> = self.readings.iter().map(|reading| change_s(reading, place)).collect();
        let share = median(
            self.readings.iter().zip(&changes_s).map(|(reading, change_s)| change_s.abs() / reading.travel_time_s),
        )?;
        let explained_s = self.with_statics(&changes_s);
        let after = self.misfit(&explained_s);
        let [north_x, north_y] = area.frame.north(given);
        let azimuth =
            ((place.x - given.x).atan2(place.y - given.y) - north_x.atan2(north_y)).to_degrees().rem_euclid(360.0);
        (after < 0.5 * before && after < 3.0 && share > 0.5 * ROCK_SHARE).then(|| Finding {
            kind: FaultKind::WrongPlace,
            waves: [true; 2],
            period: None,
            evidence: format!(
                "may have wrong coordinates: its {} picks fit {:.1} times better {:.1} km away, at an azimuth of {azimuth:.0} degrees",
                self.readings.len(),
                before / after,
                area.frame.distance(given, place)
            ),
            explained_s,
        })
    }

    fn erratic(&self) -> Option<Finding> {
        let size_s = median(self.readings.iter().map(|reading| reading.residual_s.abs()))?;
        (self.misfit_if_sound() > 5.0).then(|| Finding {
            kind: FaultKind::Erratic,
            waves: [true; 2],
            period: None,
            evidence: format!(
                "does not fit the others: its {} picks have a median residual of {size_s:.2} s, against {:.2} s for all",
                self.readings.len(),
                self.usual.residual_s
            ),
            explained_s: self.readings.iter().map(|reading| reading.residual_s).collect(),
        })
    }
}

/// The run of readings whose loss an offset lessens most, and by how much.
fn likeliest_period(readings: &[Reading], offset_s: f64) -> (f64, std::ops::Range<usize>) {
    let mut best = (0.0, 0..0);
    let mut start = 0;
    let mut gain = 0.0;
    for (place, reading) in readings.iter().enumerate() {
        if gain <= 0.0 {
            start = place;
            gain = 0.0;
        }
        gain += reading.loss(0.0) - reading.loss(offset_s);
        if gain > best.0 {
            best = (gain, start..place + 1);
        }
    }
    best
}
