//! The result of an inversion, and the measures of how far to trust it.

use super::depth::{self, DepthFit};
use super::fit::Fit;
use super::inversion::{Found, Subevent};
use super::isotropic::IsotropicTest;
use super::plan::{Hypocentre, Plan};
use super::record::{Data, Record};
use super::screen::ILL_FITTING;
use super::search::{Column, Forward, best};
use super::settings::{Mode, Settings, addresses};
use crate::geo::{Frame, Point, Position, azimuthal_gap};
use crate::mechanism::MomentTensor;
use crate::stats::{mean, range, significant};

/// FMVAR and STVAR describe the nodes whose correlation reaches this share of the best (Sokos and Zahradník, 2013).
pub const ACCEPTABLE: f64 = 0.9;

/// A point source.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Centroid {
    pub position: Position,
    /// After the origin time.
    pub time_s: f64,
    pub tensor: MomentTensor,
}

/// The search beneath the best epicentre, at one depth.
pub struct Level {
    /// The best at this depth.
    pub centroid: Centroid,
    /// For each trial time.
    pub correlations: Vec<f64>,
}

/// The first subevent as it comes out without one station.
pub struct Jackknife {
    pub site: usize,
    pub centroid: Centroid,
    pub kagan_deg: f64,
}

pub struct Solution {
    pub event: Hypocentre,
    /// With every choice filled in.
    pub settings: Settings,
    /// The constraint that the tensor obeys. Where the setting is `Auto`, it is the one that `isotropic` chose.
    pub mode: Mode,
    pub isotropic: Option<IsotropicTest>,
    pub step_s: f64,
    pub data: Data,
    /// For each record, used or not.
    pub synthetics: Vec<Vec<f64>>,
    /// For each site. A positive one delays the synthetics.
    pub shifts_s: Vec<f64>,
    /// The sum of the subevents, at their mean place and time by moment.
    pub centroid: Centroid,
    pub subevents: Vec<Centroid>,
    pub depth: DepthFit,
    pub condition_number: f64,
    pub times_s: Vec<f64>,
    pub levels: Vec<Level>,
    /// The mean Kagan angle from the best mechanism to the acceptable ones, and its standard deviation.
    pub fmvar_deg: [f64; 2],
    /// The share of the depths and times that are acceptable.
    pub stvar: f64,
    pub jackknife: Vec<Jackknife>,
    pub warnings: Vec<String>,
}

/// What a catalogue keeps of a solution.
pub struct Summary {
    pub event: Hypocentre,
    pub centroid: Centroid,
    pub mode: Mode,
    /// In percent.
    pub variance_reduction: f64,
    pub condition_number: f64,
    pub fmvar_deg: f64,
    pub stvar: f64,
    pub stations: usize,
    pub gap_deg: f64,
}

fn centroid(forward: &Forward, trial: usize, (time, fit): (isize, Fit)) -> Centroid {
    Centroid { position: forward.position(trial), time_s: forward.plan.seconds(time), tensor: fit.tensor() }
}

impl Solution {
    pub(super) fn new(
        forward: &Forward,
        data: Data,
        found: &Found,
        synthetics: Vec<Vec<f64>>,
        condition_number: f64,
        depth: DepthFit,
    ) -> Self {
        let plan = forward.plan;
        let subevents: Vec<Centroid> =
            found.subevents.iter().map(|one| centroid(forward, one.trial, (one.time, one.fit))).collect();
        let mut solution = Self {
            event: plan.event.clone(),
            settings: plan.settings.clone(),
            mode: plan.settings.mode,
            isotropic: None,
            step_s: plan.step_s,
            data,
            synthetics,
            shifts_s: found.shifts.iter().map(|&shift| plan.seconds(shift)).collect(),
            centroid: combined(&subevents),
            subevents,
            depth,
            condition_number,
            times_s: plan.times.clone().map(|time| plan.seconds(time)).collect(),
            levels: Vec::new(),
            fmvar_deg: [0.0; 2],
            stvar: 0.0,
            jackknife: Vec::new(),
            warnings: Vec::new(),
        };
        solution.warnings = solution.doubts(plan);
        solution.warnings.extend(solution.unknown_names());
        solution
    }

    /// Takes in the search that gave `first`, in data of this weighted `energy`, with these sites left out in turn.
    /// `allowance` is that of [`depth::allowance`].
    pub(super) fn add_search(
        &mut self,
        forward: &Forward,
        first: &Subevent,
        columns: &[Column],
        [energy, allowance]: [f64; 2],
        sites: &[usize],
    ) {
        let depths = forward.plan.depths_km.len();
        let axes = first.fit.tensor().axes();
        let beneath = first.trial / depths * depths..(first.trial / depths + 1) * depths;
        let levels = beneath.clone().map(|trial| Level {
            centroid: centroid(forward, trial, best(forward.plan, &columns[trial].fits)),
            correlations: columns[trial].fits.iter().map(|fit| (fit.explained / energy).max(0.0).sqrt()).collect(),
        });
        self.levels = levels.collect();

        let nodes = columns[beneath].iter().flat_map(|column| &column.fits);
        let acceptable = nodes.filter(|fit| fit.explained >= ACCEPTABLE.powi(2) * first.fit.explained);
        let angles: Vec<f64> = acceptable.map(|fit| fit.tensor().axes().kagan_angle(&axes)).collect();
        let average = mean(angles.iter().copied()).unwrap_or(0.0);
        self.fmvar_deg = [average, mean(angles.iter().map(|angle| (angle - average).powi(2))).unwrap_or(0.0).sqrt()];
        self.stvar = angles.len() as f64 / (depths * self.times_s.len()) as f64;

        let jackknife = sites.iter().enumerate().map(|(turn, &site)| {
            let explained: Vec<f64> = columns.iter().map(|column| column.without[turn].1.explained).collect();
            let (trial, _) = depth::choose(forward.plan, &explained, allowance);
            let node = columns[trial].without[turn];
            Jackknife {
                site,
                centroid: centroid(forward, trial, node),
                kagan_deg: node.1.tensor().axes().kagan_angle(&axes),
            }
        });
        self.jackknife = jackknife.collect();
    }

    /// In percent, with weights, over some of the records. NaN if there are none.
    pub fn variance_reduction_of(&self, wanted: impl Fn(&Record) -> bool) -> f64 {
        let pairs = || self.data.records.iter().zip(&self.synthetics).filter(|(record, _)| wanted(record));
        let misfit: f64 = pairs().map(|(record, synthetic)| record.misfit(synthetic)).sum();
        100.0 * (1.0 - misfit / pairs().map(|(record, _)| record.energy(&record.samples)).sum::<f64>())
    }

    /// In percent, over the components in use.
    pub fn variance_reduction(&self) -> f64 {
        self.variance_reduction_of(Record::is_used)
    }

    /// The same with the components that were left out for their fit, which leaving them out cannot flatter.
    pub fn variance_reduction_with_ill_fitting(&self) -> f64 {
        self.variance_reduction_of(|record| record.left_out.as_ref().is_none_or(|note| note.starts_with(ILL_FITTING)))
    }

    /// For a least-squares fit this is the normalised product of data and synthetics.
    pub fn correlation(&self) -> f64 {
        (self.variance_reduction() / 100.0).max(0.0).sqrt()
    }

    /// Of the stations in use, in degrees.
    pub fn azimuthal_gap(&self) -> f64 {
        let directions = self.data.used_sites().into_iter().map(|site| {
            let (x, y) = self.data.sites[site].path.azimuth.to_radians().sin_cos();
            Point { x, y, z: 0.0 }
        });
        azimuthal_gap(Point::default(), directions)
    }

    pub fn summary(&self) -> Summary {
        Summary {
            event: self.event.clone(),
            centroid: self.centroid,
            mode: self.mode,
            variance_reduction: self.variance_reduction(),
            condition_number: self.condition_number,
            fmvar_deg: self.fmvar_deg[0],
            stvar: self.stvar,
            stations: self.data.used_sites().len(),
            gap_deg: self.azimuthal_gap(),
        }
    }

    /// Settings that name a station or component which is not among the records, and so do nothing.
    fn unknown_names(&self) -> Vec<String> {
        let is_known = |key: &&String| {
            let names = |record: &Record, component| addresses(key, &self.data.sites[record.site].codes, component);
            self.data.records.iter().any(|record| names(record, None) || names(record, Some(record.component)))
        };
        let unknown = self.settings.station.keys().chain(&self.settings.data.only).filter(|key| !is_known(key));
        unknown.map(|key| format!("the settings name {key}, which has no usable record")).collect()
    }

    fn doubts(&self, plan: &Plan) -> Vec<String> {
        let at_end = |all: &[f64], of: &dyn Fn(&Centroid) -> f64| {
            all.len() > 2 && self.subevents.iter().any(|one| range(all.iter().copied()).contains(&of(one)))
        };
        let frame = Frame::new(plan.event.position.latitude, plan.event.position.longitude);
        let ring = |position: Position| {
            let Point { x, y, .. } = frame.project(position);
            x.abs().max(y.abs())
        };
        let rim = 0.999 * ring(plan.epicentres[plan.epicentres.len() - 1]);
        let mw = self.centroid.tensor.mw();
        let given = plan.event.magnitude.unwrap_or(f64::NAN);
        let reduction = self.variance_reduction();
        let stations = self.data.used_sites().len();
        let condition = self.condition_number;
        let doubts = [
            (
                at_end(&plan.depths_km, &|one| {
                    if self.subevents.len() == 1 { self.depth.best_km } else { one.position.depth_km }
                }),
                "the best depth is at an end of its range: widen --depths-km".into(),
            ),
            (
                at_end(&self.times_s, &|one| one.time_s),
                "the best time is at an end of its range: check the origin time, or widen --times-s".into(),
            ),
            (
                plan.epicentres.len() > 1 && self.subevents.iter().any(|one| ring(one.position) > rim),
                "the best epicentre is on the edge of its grid: widen --radius-km".into(),
            ),
            (
                reduction < 40.0,
                format!("the variance reduction is only {reduction:.0}%: the mechanism may mean nothing"),
            ),
            (
                condition > 10.0,
                format!("the condition number is {condition:.0}: part of the tensor is poorly resolved"),
            ),
            (stations < 3, format!("only {stations} of the stations can be used, too few for a jackknife")),
            (
                (mw - given).abs() > 1.0,
                format!("Mw {mw:.1} is far from the event's magnitude, {given}: check responses and units"),
            ),
        ];
        doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect()
    }
}

fn combined(subevents: &[Centroid]) -> Centroid {
    if let [only] = subevents {
        return *only;
    }
    let total: f64 = subevents.iter().map(|one| one.tensor.moment()).sum();
    let average =
        |of: &dyn Fn(&Centroid) -> f64| subevents.iter().map(|one| of(one) * one.tensor.moment() / total).sum::<f64>();
    let frame = Frame::around(subevents.iter().map(|one| one.position));
    let [x, y] = [average(&|one| frame.project(one.position).x), average(&|one| frame.project(one.position).y)];
    Centroid {
        position: frame.position(Point { x, y, z: significant(average(&|one| one.position.depth_km), 4) }),
        time_s: significant(average(&|one| one.time_s), 4),
        tensor: MomentTensor::from_rtp(std::array::from_fn(|at| {
            subevents.iter().map(|one| one.tensor.rtp()[at]).sum()
        })),
    }
}
