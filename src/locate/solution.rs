//! An event's final hypocentre with its errors, and the fate of each of its picks: what the result files hold.

use nalgebra::{Matrix3, Matrix4, SymmetricEigen};
use serde::{Deserialize, Serialize};

use super::gradient::covariance;
use super::{Dropped, Earthquake, Status, StudyArea};
use crate::catalog::{Event, Phase, Pick, Route};
use crate::geo::{Point, Position};
use crate::stats::mean;

/// The squared size, in standard deviations, of the ellipsoid that holds 68.3% of a normal distribution in 3-D.
const CHI_SQUARE_68: f64 = 3.5267;

/// A depth within so many km of the ground is at the ground, and so is one within this fraction of its standard error.
const AT_GROUND: [f64; 2] = [0.02, 0.1];
/// A depth with an error below this fraction of the aperture, or so many km if that is less, is determined however shallow.
const SMALL_DEPTH_ERROR: [f64; 2] = [0.025, 1.0];

/// The errors of a hypocentre.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Errors {
    /// In km², along east, north and down.
    pub covariance: [[f64; 3]; 3],
    /// One standard deviation of the origin time.
    pub time_s: f64,
}

impl Errors {
    /// One standard deviation along east, north and down, in km.
    pub fn sigmas_km(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.covariance[axis][axis].sqrt())
    }

    /// The half-axes of the 68% confidence ellipsoid, longest first: length in km, azimuth and plunge in degrees.
    pub fn ellipsoid(&self) -> [[f64; 3]; 3] {
        let eigen = SymmetricEigen::new(Matrix3::from(self.covariance));
        let mut axes = [0, 1, 2].map(|k| {
            let axis = eigen.eigenvectors.column(k) * 1f64.copysign(eigen.eigenvectors[(2, k)]);
            let azimuth = axis[0].atan2(axis[1]).to_degrees().rem_euclid(360.0);
            [(CHI_SQUARE_68 * eigen.eigenvalues[k].max(0.0)).sqrt(), azimuth, axis[2].min(1.0).asin().to_degrees()]
        });
        axes.sort_by(|a, b| b[0].total_cmp(&a[0]));
        axes
    }
}

/// What became of a pick. Stored files hold the numbers of these values, so new ones go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum PickStatus {
    Used,
    /// It was used to locate its event, but that event was kept out of the inversion.
    HeldOut,
    Outlier,
    EventNotLocated,
    UnknownStation,
    ZeroWeight,
    Repeated,
    TooDistant,
    /// It is in no double difference.
    Unpaired,
    /// It is a reflection, and the model has no Moho below its source.
    NotModelled,
    /// Its station's place, clock or phase labels are wrong.
    FaultyStation,
}

impl PickStatus {
    pub const ALL: [PickStatus; 11] = [
        Self::Used,
        Self::HeldOut,
        Self::Outlier,
        Self::EventNotLocated,
        Self::UnknownStation,
        Self::ZeroWeight,
        Self::Repeated,
        Self::TooDistant,
        Self::Unpaired,
        Self::NotModelled,
        Self::FaultyStation,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Used => "used",
            Self::HeldOut => "held_out",
            Self::Outlier => "outlier",
            Self::EventNotLocated => "event_not_located",
            Self::UnknownStation => "unknown_station",
            Self::ZeroWeight => "zero_weight",
            Self::Repeated => "repeated",
            Self::TooDistant => "too_distant",
            Self::Unpaired => "unpaired",
            Self::NotModelled => "not_modelled",
            Self::FaultyStation => "faulty_station",
        }
    }
}

impl From<Dropped> for PickStatus {
    fn from(reason: Dropped) -> Self {
        match reason {
            Dropped::UnknownStation => Self::UnknownStation,
            Dropped::ZeroWeight => Self::ZeroWeight,
            Dropped::Repeated => Self::Repeated,
            Dropped::TooDistant => Self::TooDistant,
            Dropped::FaultyStation => Self::FaultyStation,
        }
    }
}

/// A pick with its final residual and weight. Values that it does not have are NaN.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PickSolution {
    pub pick: Pick,
    pub status: PickStatus,
    pub residual_s: f32,
    /// At the first location, in the starting 1-D model.
    pub first_residual_s: f32,
    /// The robust weight, from 0 to 1. It is 0 unless the pick is used.
    pub weight: f32,
    /// The expected size of the residual.
    pub sigma_s: f32,
    pub travel_time_s: f32,
    pub distance_km: f32,
    /// The phase whose time was computed. It is plain P or S if there is no Moho below the source.
    pub modelled_phase: Option<Phase>,
}

impl PickSolution {
    /// Whether the pick is named as one of Pg, Pn and PmP, or their S counterparts, and was modelled as another.
    pub fn is_overruled(&self) -> bool {
        let label = self.pick.phase.route();
        let modelled = self.modelled_phase.map_or(Route::First, Phase::route);
        label != Route::First && modelled != Route::First && label != modelled
    }
}

/// An event as a run leaves it. `origin` is `None` if it was not located.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EventSolution {
    pub name: String,
    pub reference: Option<crate::catalog::Time>,
    pub magnitude: Option<f64>,
    pub status: Status,
    pub origin: Option<Origin>,
    /// In the input's order.
    pub picks: Vec<PickSolution>,
}

/// A final hypocentre and origin time, with measures of their quality.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub position: Position,
    /// In s after the event's reference time.
    pub time_s: f64,
    /// Where the first location, in the starting 1-D model, put it.
    pub first_position: Position,
    pub errors: Errors,
    /// Unweighted, over the picks that are not outliers.
    pub rms_s: f64,
    pub gap_deg: f64,
    pub nearest_km: f64,
    /// It lies at the ground, or perhaps above it, or at the greatest depth, so its depth is a bound.
    pub depth_at_limit: bool,
    /// Whether two standard errors of its depth are less than that depth below the ground. Not known for older runs, nor
    /// for relative locations.
    pub depth_determined: Option<bool>,
}

impl EventSolution {
    /// The event with its final origin, and its picks with the given weights.
    pub fn to_event(&self, weight: impl Fn(&PickSolution) -> f32) -> Event {
        let shift_s = self.origin.map_or(0.0, |origin| origin.time_s);
        let pick = |row: &PickSolution| Pick { time_s: row.pick.time_s - shift_s, weight: weight(row), ..row.pick };
        Event {
            name: self.name.clone(),
            reference: self.reference.map(|time| time.plus(shift_s)),
            has_origin_time: self.origin.is_some() && self.reference.is_some(),
            position: self.origin.map(|origin| origin.position),
            magnitude: self.magnitude,
            picks: self.picks.iter().map(pick).collect(),
        }
    }

    /// From an event that has just been relocated.
    pub fn new(earthquake: &Earthquake, area: &StudyArea) -> Self {
        let lost = earthquake.status.has_hypocentre() && earthquake.status != Status::Shot && !earthquake.picks_agree();
        let status = if lost { Status::PicksDisagree } else { earthquake.status };
        let blank = |&pick: &Pick| PickSolution {
            pick,
            status: PickStatus::EventNotLocated,
            residual_s: f32::NAN,
            first_residual_s: f32::NAN,
            weight: 0.0,
            sigma_s: f32::NAN,
            travel_time_s: f32::NAN,
            distance_km: f32::NAN,
            modelled_phase: None,
        };
        let mut picks: Vec<PickSolution> = earthquake.event.picks.iter().map(blank).collect();
        earthquake.dropped.iter().for_each(|&(pick, reason)| picks[pick as usize].status = reason.into());
        for pick in &earthquake.spare {
            picks[pick.pick as usize].status = match pick.label {
                Route::Reflected if status.has_hypocentre() => PickStatus::NotModelled,
                Route::Reflected => PickStatus::EventNotLocated,
                _ => PickStatus::Repeated,
            };
        }
        for observation in earthquake.observations.iter().filter(|_| status.has_hypocentre()) {
            let row = &mut picks[observation.pick as usize];
            row.status = match (observation.robust_weight > 0.0, status.is_inverted()) {
                (false, _) => PickStatus::Outlier,
                (true, false) => PickStatus::HeldOut,
                (true, true) => PickStatus::Used,
            };
            row.weight = if row.status == PickStatus::Used { observation.robust_weight } else { 0.0 };
            row.residual_s = observation.residual_s as f32;
            row.first_residual_s = observation.first_residual_s;
            row.modelled_phase = Some(Phase::of(observation.wave, observation.arrival.route));
            row.sigma_s = observation.sigma_s;
            row.travel_time_s = observation.arrival.time_s as f32;
            row.distance_km =
                area.frame.distance(earthquake.hypocentre.point, area.stations[observation.station as usize]) as f32;
        }
        let point = earthquake.hypocentre.point;
        let errors = errors(earthquake, area);
        let [_, _, depth_error_km] = errors.sigmas_km();
        let near_km =
            (AT_GROUND[0].min(1e-3 * area.aperture_km)).max(AT_GROUND[1] * depth_error_km.min(SMALL_DEPTH_ERROR[1]));
        let small_error_km = (SMALL_DEPTH_ERROR[0] * area.aperture_km).min(SMALL_DEPTH_ERROR[1]);
        let is_at_ground = || point.z <= area.ground.lowest_possible(point) + near_km;
        let origin = status.has_hypocentre().then(|| Origin {
            position: area.frame.position(point),
            time_s: earthquake.hypocentre.time_s,
            first_position: area.frame.position(earthquake.first.point),
            errors,
            rms_s: mean(earthquake.used().map(|observation| observation.residual_s.powi(2))).unwrap_or(0.0).sqrt(),
            gap_deg: earthquake.gap(&area.stations),
            nearest_km: picks.iter().map(|pick| pick.distance_km).fold(f32::INFINITY, f32::min).into(),
            depth_at_limit: status != Status::Shot && (area.is_at_limit(point) || is_at_ground()),
            depth_determined: Some(depth_error_km <= small_error_km.max(0.5 * (point.z - area.ground.depth(point)))),
        });
        Self {
            name: earthquake.event.name.clone(),
            reference: earthquake.event.reference,
            magnitude: earthquake.event.magnitude,
            status,
            origin,
            picks,
        }
    }
}

fn errors(earthquake: &Earthquake, area: &StudyArea) -> Errors {
    if earthquake.status == Status::Shot {
        return Errors { covariance: [[0.0; 3]; 3], time_s: 0.0 };
    }
    Errors::from_map(
        area,
        earthquake.hypocentre.point,
        &(covariance(earthquake) + Matrix4::from(earthquake.added_covariance)),
    )
}

impl Errors {
    /// From the covariance of x, y, z and origin time at a point of the map.
    pub fn from_map(area: &StudyArea, point: Point, full: &Matrix4<f64>) -> Self {
        let [x, y] = area.frame.north(point).map(|part| part / area.frame.scale(point));
        let turn = Matrix3::new(y, -x, 0.0, x, y, 0.0, 0.0, 0.0, 1.0);
        Errors {
            covariance: (turn * full.fixed_view::<3, 3>(0, 0) * turn.transpose()).into(),
            time_s: full[(3, 3)].sqrt(),
        }
    }
}
