//! One trial source against the data: its best tensor at each centroid time, and the shifts of the stations.

use nalgebra::{Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use super::fit::{BASIS, Fit, TensorEquations};
use super::greens::{Greens, Sampler, excitation};
use super::plan::Plan;
use super::record::{Data, Record, dot};
use super::settings::Mode;
use crate::geo::Position;
use crate::mechanism::MomentTensor;

/// Makes the synthetics of any trial source. Trials are numbered by epicentre, then depth.
pub struct Forward<'a> {
    pub plan: &'a Plan<'a>,
    greens: &'a Greens,
    sampler: Sampler,
    /// The time of a synthetic's first sample, in steps after its centroid time.
    first: isize,
}

/// What the search found at one trial source.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Column {
    /// For each site, in steps. A positive one delays the synthetics.
    pub shifts: Vec<isize>,
    /// For each centroid time.
    pub fits: Vec<Fit>,
    /// For each site that the jackknife leaves out: the best time and fit.
    pub without: Vec<(isize, Fit)>,
}

/// The normal equations of one trial source, by site and lag.
pub struct Equations<'a> {
    plan: &'a Plan<'a>,
    normals: Vec<Vec<TensorEquations>>,
}

impl<'a> Forward<'a> {
    pub fn new(plan: &'a Plan, greens: &'a Greens, data: &Data) -> Self {
        let span = &greens.request.span;
        let pulse = plan.settings.pulse;
        let earliest = data.records.iter().map(|record| record.first).min().unwrap_or(0) - plan.lags().end();
        let first = earliest.min(-((span.lead_s() + 0.5 * pulse.duration_s) / plan.step_s) as isize);
        let start_s = plan.seconds(first) + 0.5 * pulse.duration_s;
        let count = ((span.duration_s - start_s) / plan.step_s) as usize + 2;
        Self {
            plan,
            greens,
            sampler: Sampler::new(span, pulse, plan.settings.data.motion.into(), start_s, count),
            first,
        }
    }

    pub fn position(&self, trial: usize) -> Position {
        let depths = &self.plan.depths_km;
        Position { depth_km: depths[trial % depths.len()], ..self.plan.epicentres[trial / depths.len()] }
    }

    /// The filtered motion that each tensor causes along a record's direction.
    fn series<const N: usize>(
        &self,
        data: &Data,
        record: &Record,
        trial: usize,
        tensors: [MomentTensor; N],
    ) -> [Vec<f64>; N] {
        let path = self.plan.path(trial / self.plan.depths_km.len(), data.sites[record.site].position);
        let [up, north, east] = record.direction;
        let (sin, cos) = path.back_azimuth.to_radians().sin_cos();
        let direction = [up, -north * cos - east * sin, north * sin - east * cos];
        let terms = self.greens.terms(self.position(trial).depth_km, path.distance_km);
        let filter = self.plan.filter(record.band_hz);
        tensors.map(|tensor| {
            let mut series = self.sampler.series(terms, excitation(&tensor, path.azimuth, direction));
            filter(&mut series);
            series
        })
    }

    /// Where a record's window starts in a synthetic that is delayed by `lag`.
    fn offset(&self, record: &Record, lag: isize) -> usize {
        (record.first - lag - self.first) as usize
    }

    /// A source's synthetic in every record's window.
    pub fn synthetics(
        &self,
        data: &Data,
        trial: usize,
        time: isize,
        tensor: MomentTensor,
        shifts: &[isize],
    ) -> Vec<Vec<f64>> {
        let windows = data.records.iter().map(|record| {
            let [series] = self.series(data, record, trial, [tensor]);
            series[self.offset(record, time + shifts[record.site])..][..record.samples.len()].to_vec()
        });
        windows.collect()
    }

    /// `targets` are what is to be fitted in each record's window, and `weights` factors on their squares.
    pub fn equations(&self, data: &Data, trial: usize, targets: &[Vec<f64>], weights: &[f64]) -> Equations<'a> {
        let mut normals = vec![vec![TensorEquations::default(); self.plan.lags().count()]; data.sites.len()];
        for ((record, target), &weight) in
            data.records.iter().zip(targets).zip(weights).filter(|(_, weight)| **weight > 0.0)
        {
            let series = self.series(data, record, trial, BASIS.map(MomentTensor::from_rtp));
            let products = |at: usize| {
                let sample = Vector6::from_fn(|term, _| series[term][at]);
                sample * sample.transpose()
            };
            let start = self.offset(record, *self.plan.lags().start());
            let mut matrix: Matrix6<f64> = (start + 1..start + target.len()).map(products).sum::<Matrix6<f64>>();
            // Each later lag slides the window one sample back along the synthetics.
            for (later, normal) in normals[record.site].iter_mut().enumerate() {
                let at = start - later;
                matrix += products(at);
                normal.matrix += weight * matrix;
                normal.right += weight * Vector6::from_fn(|term, _| dot(&series[term][at..], target));
                matrix -= products(at + target.len() - 1);
            }
        }
        Equations { plan: self.plan, normals }
    }
}

impl Equations<'_> {
    fn of_site(&self, site: usize, lag: isize) -> &TensorEquations {
        &self.normals[site][(lag - self.plan.lags().start()) as usize]
    }

    pub fn at(&self, time: isize, shifts: &[isize], without: Option<usize>) -> TensorEquations {
        let sites = (0..self.normals.len()).filter(|&site| Some(site) != without);
        sites.map(|site| *self.of_site(site, time + shifts[site])).sum()
    }

    fn scan(&self, mode: Mode, shifts: &[isize], without: Option<usize>) -> Vec<Fit> {
        self.plan.times.clone().map(|time| self.at(time, shifts, without).solve(mode)).collect()
    }

    /// With the given shifts, or else with the best ones. `jackknife` lists the sites to leave out in turn.
    pub fn column(&self, mode: Mode, shifts: Option<&[isize]>, jackknife: &[usize]) -> Column {
        let shifts = shifts.map_or_else(|| self.align(mode), <[isize]>::to_vec);
        let without = jackknife.iter().map(|&site| best(self.plan, &self.scan(mode, &shifts, Some(site))));
        Column { fits: self.scan(mode, &shifts, None), without: without.collect(), shifts }
    }

    /// Fits the source and the stations' shifts in turn. The median shift is kept at zero, since a shift that all share
    /// belongs to the centroid time.
    fn align(&self, mode: Mode) -> Vec<isize> {
        let limit = self.plan.max_shift;
        let sites = 0..self.normals.len();
        let in_use = |site: usize| self.normals[site][0].matrix.trace() > 0.0;
        let mut shifts = vec![0; sites.len()];
        let mut kept = (f64::NEG_INFINITY, Vec::new());
        for _ in 0..8 {
            let (time, fit) = best(self.plan, &self.scan(mode, &shifts, None));
            if fit.explained <= kept.0 {
                break;
            }
            kept = (fit.explained, shifts);
            let wanted = sites.clone().map(|site| {
                let gain = |shift: &isize| self.of_site(site, time + shift).explained(fit.coefficients);
                (-limit..=limit).max_by(|a, b| gain(a).total_cmp(&gain(b))).filter(|_| in_use(site))
            });
            let wanted: Vec<Option<isize>> = wanted.collect();
            let common =
                crate::stats::median(wanted.iter().flatten().map(|&shift| shift as f64)).unwrap_or(0.0) as isize;
            // Unless the centroid time is at the end of its range, and cannot take it.
            let common = (time + common).clamp(*self.plan.times.start(), *self.plan.times.end()) - time;
            shifts =
                wanted.iter().map(|shift| shift.map_or(0, |shift| (shift - common).clamp(-limit, limit))).collect();
        }
        kept.1
    }
}

/// The centroid time, in steps, and the fit that explains most.
pub fn best(plan: &Plan, fits: &[Fit]) -> (isize, Fit) {
    let timed = plan.times.clone().zip(fits.iter().copied());
    timed.max_by(|(_, a), (_, b)| a.explained.total_cmp(&b.explained)).expect("there is a trial time")
}
