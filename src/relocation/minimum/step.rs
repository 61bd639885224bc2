//! One linearised step for velocities and station corrections, with the hypocentres eliminated.
//!
//! The unknowns are few, so the normal equations are solved directly. That lets the step keep to inequalities exactly:
//! a step that is cut back to them afterwards need not lessen the misfit.

use nalgebra::{DMatrix, DVector};

use super::fit::{Fit, Inverter};
use super::{Layering, Prior};
use crate::catalog::Wave;
use crate::locate::{Earthquake, Status};
use crate::ray::Sensitivity;
use crate::solve::{Csr, CsrBuilder, LocalColumns, NormalEquations, SparseMatrix};

/// No step changes ln(velocity) by more than this.
const LARGEST_STEP: f64 = 0.12;
/// A layer counts as crossed by a ray that spends this fraction of its time there.
const LEAST_SHARE: f64 = 1e-3;

/// The rows of this rank's picks, with the velocity columns first.
pub(super) struct Linearised {
    rows: Csr,
    weights: Vec<f64>,
    targets: Vec<f64>,
    local: LocalColumns,
    normal: NormalEquations,
    /// For each velocity, the rays of all ranks that depend on it.
    pub rays: Vec<u64>,
}

pub(super) struct Step {
    /// In ln(velocity), then in the free corrections.
    pub change: Vec<f64>,
    /// Of this rank's inverted events.
    pub moves: Vec<[f64; 4]>,
}

/// One over the square of a standard deviation, where 0 stands for no limit.
fn precision_of(sigma: f64) -> f64 {
    if sigma > 0.0 { sigma.powi(-2) } else { 0.0 }
}

impl Prior {
    pub(super) fn correction_precision(&self) -> f64 {
        precision_of(self.correction_s)
    }

    /// The inverse covariance of the changes in every ln Vp and ln Vs.
    pub(super) fn precision(&self, layers: usize) -> DMatrix<f64> {
        let weight = |percent: f64| precision_of(percent / 100.0);
        let mut matrix = DMatrix::zeros(2 * layers, 2 * layers);
        let mut tie = |a: usize, b: usize, weight: f64| {
            [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)]
                .iter()
                .for_each(|&(i, j, sign)| matrix[(i, j)] += sign * weight);
        };
        (0..layers).for_each(|k| tie(k, layers + k, weight(self.vp_vs_percent)));
        (1..2 * layers).filter(|k| *k != layers).for_each(|k| tie(k - 1, k, weight(self.neighbour_percent)));
        (0..layers).for_each(|k| matrix[(k, k)] += weight(self.vp_percent));
        matrix
    }
}

impl Inverter<'_> {
    /// Collective. `caution` scales the damping.
    pub(super) fn linearise(&self, fit: &Fit, caution: f64) -> Linearised {
        let layers = fit.layering.rows.len();
        let medium = self.area.medium(&fit.profile);
        let mut sensitivity = Sensitivity::new(&medium, &fit.profile);
        let mut rows = CsrBuilder::new(2 * layers + self.free_corrections);
        let mut local = LocalColumns::default();
        let mut weights = Vec::new();
        let mut targets = Vec::new();
        let mut rays = vec![0u64; 2 * layers];
        let damping = &self.settings.damping;
        let source_damping = [damping.epicentre, damping.epicentre, damping.depth, damping.origin_time]
            .map(|square| (caution * square).sqrt() / fit.unit_s());
        let mut values = vec![0f32; layers];
        for earthquake in fit.earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()) {
            for observation in earthquake.used() {
                values.fill(0.0);
                let times = sensitivity.times(&observation.request(earthquake.hypocentre.point));
                times.iter().enumerate().for_each(|(row, time)| values[fit.layering.owner(row)] -= *time as f32);
                let first = observation.wave as usize * layers;
                let least = (LEAST_SHARE * observation.arrival.time_s) as f32;
                rays[first..first + layers]
                    .iter_mut()
                    .zip(&values)
                    .for_each(|(rays, value)| *rays += u64::from(-value > least));
                let velocities = (first..).zip(values.iter().copied()).filter(|(_, value)| *value != 0.0);
                let correction = self.columns[observation.station as usize][observation.wave];
                rows.push_row(velocities.chain(correction.map(|column| (2 * layers + column, 1.0))));
                weights.push(observation.row_weight());
                targets.push(observation.residual_s);
            }
            let free = self.freedom(earthquake);
            let source_rows =
                earthquake.used().map(|o| (std::array::from_fn(|k| free[k] * o.source_row()[k]), o.row_weight()));
            local.push(source_rows, source_damping);
        }
        self.world.sum(&mut rays);
        let rows = rows.finish();
        let normal = NormalEquations::new(self.world, &rows, &weights, &targets, &local);
        Linearised { rows, weights, targets, local, normal, rays }
    }

    /// 1 for each of x, y, z and origin time that may change.
    fn freedom(&self, earthquake: &Earthquake) -> [f64; 4] {
        let held = self.area.is_at_limit(earthquake.hypocentre.point);
        if earthquake.status == Status::Shot { [0.0; 4] } else { [1.0, 1.0, f64::from(!held), 1.0] }
    }

    /// `None` if the equations are singular.
    pub(super) fn step(&self, fit: &Fit, system: &Linearised, caution: f64) -> Option<Step> {
        let reduced = self.reduce(fit, system, caution)?;
        let limits = self.inequalities(&fit.layering);
        let damped = (0..40).map(|round| self.covariance(fit, &reduced, caution * 3f64.powi(round)));
        let mut steps = damped.flatten().map(|covariance| constrained(&covariance, &reduced.right, &limits));
        let velocities = steps.find(|step| step.amax() <= LARGEST_STEP)?;
        let corrections = &reduced.corrections - &reduced.trade_off * &velocities;
        let change: Vec<f64> = velocities.iter().chain(&corrections).copied().collect();
        let Linearised { rows, weights, targets, local, .. } = system;
        let left: Vec<f64> = rows
            .multiply(&change)
            .iter()
            .enumerate()
            .map(|(row, fitted)| weights[row] * (targets[row] - fitted))
            .collect();
        Some(Step { moves: local.solve(&left), change })
    }

    /// One standard deviation of each ln(velocity), from the scatter of the picks and the prior.
    pub(super) fn errors(&self, fit: &Fit, system: &Linearised, caution: f64) -> Option<Vec<f64>> {
        let covariance = self.covariance(fit, &self.reduce(fit, system, caution)?, caution)?;
        Some(covariance.diagonal().iter().map(|variance| variance.sqrt()).collect())
    }

    fn reduce(&self, fit: &Fit, system: &Linearised, caution: f64) -> Option<Reduced> {
        let NormalEquations { matrix, right } = &system.normal;
        let count = system.rays.len();
        let free = self.free_corrections;
        let mut stations = matrix.view((count, count), (free, free)).into_owned();
        let prior = self.settings.prior.correction_precision();
        let pulls = right.rows(count, free) - prior * self.correction_departure(&fit.corrections);
        (0..free)
            .for_each(|k| stations[(k, k)] += prior + caution * self.settings.damping.station / fit.unit_s().powi(2));
        let stations = stations.cholesky()?;
        let coupling = matrix.view((count, 0), (free, count));
        let trade_off = stations.solve(&coupling);
        let corrections = stations.solve(&pulls);
        Some(Reduced {
            matrix: matrix.view((0, 0), (count, count)) - coupling.tr_mul(&trade_off) + &self.precision,
            right: right.rows(0, count)
                - coupling.tr_mul(&corrections)
                - &self.precision * self.departure(&fit.layering),
            trade_off,
            corrections,
        })
    }

    /// The inverse of the damped matrix, with zeros for fixed layers.
    fn covariance(&self, fit: &Fit, reduced: &Reduced, caution: f64) -> Option<DMatrix<f64>> {
        let mut matrix = reduced.matrix.clone();
        let layers = fit.layering.rows.len();
        for (k, logarithm) in fit.layering.logarithms().into_iter().enumerate() {
            matrix[(k, k)] += caution * self.settings.damping.velocity * (logarithm.exp() / fit.unit_s()).powi(2);
        }
        let fixed = self.settings.layers.fixed.iter().flat_map(|number| [number - 1, layers + number - 1]);
        for k in fixed.clone() {
            matrix.fill_row(k, 0.0);
            matrix.fill_column(k, 0.0);
            matrix[(k, k)] = 1.0;
        }
        let mut inverse = matrix.cholesky()?.inverse();
        fixed.for_each(|k| inverse[(k, k)] = 0.0);
        Some(inverse)
    }

    fn inequalities(&self, layering: &Layering) -> Vec<Inequality> {
        let now = layering.logarithms();
        let layers = layering.rows.len();
        let limit =
            |high: usize, low: usize, gap: f64| Inequality { high, low, least: (gap + now[low] - now[high]).min(0.0) };
        let [low, high] = self.settings.rock.bounds().map(f64::ln);
        let ratios = (0..layers).flat_map(|k| [limit(k, layers + k, low), limit(layers + k, k, -high)]);
        let below = Wave::BOTH.into_iter().flat_map(|wave| (1..layers).map(move |k| wave as usize * layers + k));
        ratios.chain(below.filter(|_| !self.allows_low_velocity()).map(|k| limit(k, k - 1, 0.0))).collect()
    }
}

/// The equations of the velocities alone. The corrections that go with a step `x` are `corrections - trade_off · x`.
struct Reduced {
    matrix: DMatrix<f64>,
    right: DVector<f64>,
    trade_off: DMatrix<f64>,
    corrections: DVector<f64>,
}

/// `x[high] - x[low] >= least`.
#[derive(Clone, Copy)]
struct Inequality {
    high: usize,
    low: usize,
    least: f64,
}

/// Minimises a quadratic, given by its inverse matrix and right side, within inequalities. The worst broken one is made
/// an equality, and one whose multiplier turns negative is let go, until neither is left.
fn constrained(inverse: &DMatrix<f64>, right: &DVector<f64>, limits: &[Inequality]) -> DVector<f64> {
    let slack = |limit: &Inequality, x: &DVector<f64>| x[limit.high] - x[limit.low] - limit.least;
    let free = inverse * right;
    let mut x = free.clone();
    let mut active = Vec::<Inequality>::new();
    for _ in 0..10 * limits.len() {
        let pushes =
            DMatrix::from_fn(x.len(), active.len(), |k, a| inverse[(k, active[a].high)] - inverse[(k, active[a].low)]);
        let effects = DMatrix::from_fn(active.len(), active.len(), |a, b| {
            (pushes[(active[a].high, b)] - pushes[(active[a].low, b)]) * if a == b { 1.0 + 1e-12 } else { 1.0 }
        });
        let Some(root) = effects.cholesky() else { break };
        let multipliers = root.solve(&DVector::from_fn(active.len(), |a, _| -slack(&active[a], &free)));
        if multipliers.iter().any(|multiplier| *multiplier < 0.0) {
            active.remove(multipliers.imin());
            continue;
        }
        x = &free + pushes * multipliers;
        match limits.iter().min_by(|a, b| slack(a, &x).total_cmp(&slack(b, &x))) {
            Some(worst) if slack(worst, &x) < -1e-8 => active.push(*worst),
            _ => break,
        }
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ordered_fit_pools_its_violators_by_weight() {
        // The weighted isotonic regression of 1, 4, 2, 0, 5 with weights 1, 1, 2, 1, 1.
        let weights = DVector::from(vec![1.0, 1.0, 2.0, 1.0, 1.0]);
        let right = weights.component_mul(&DVector::from(vec![1.0, 4.0, 2.0, 0.0, 5.0]));
        let limits: Vec<Inequality> = (1..5).map(|k| Inequality { high: k, low: k - 1, least: 0.0 }).collect();
        let x = constrained(&DMatrix::from_diagonal(&weights.map(f64::recip)), &right, &limits);
        assert!((x - DVector::from(vec![1.0, 2.0, 2.0, 2.0, 5.0])).amax() < 1e-9);
    }
}
