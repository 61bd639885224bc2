//! What the errors of a fixed velocity model add to those of the hypocentres.
//!
//! Rock that the model lacks delays the rays to neighbouring stations alike. The hypocentre absorbs much of such a
//! pattern, so the residuals understate it, and more stations do not average it away. Each residual is therefore taken to
//! be the sum of an independent error and of one that is alike for rays that run side by side. The sizes of the two are
//! measured on the whole catalogue by the method of moments (Rao, 1971), and both are carried into each covariance.

use nalgebra::{DMatrix, DVector, Matrix2, Matrix4, Vector2};

use super::gradient::covariance;
use super::{Earthquake, Observation, Status, StudyArea};
use crate::cluster::World;

/// The errors of two rays are alike until their stations are about this fraction of their lengths apart.
const ALIKE_WITHIN: f64 = 0.7;
/// The correlation of the errors of a P and an S ray along one path.
const P_WITH_S: f64 = 0.8;
/// The share of the model is believed only if it exceeds so many of its standard errors.
const SIGNIFICANCE: f64 = 2.0;
/// It is measured on about so many events.
const SAMPLE_EVENTS: usize = 2000;

/// One event's picks, each divided by its standard deviation.
struct Weighted {
    residuals: DVector<f64>,
    /// The derivatives by x, y, z and origin time.
    rows: DMatrix<f64>,
    /// What turns residuals into a move of the source.
    inverse: DMatrix<f64>,
    /// Of the errors that the model makes.
    correlations: DMatrix<f64>,
}

impl Weighted {
    fn new(earthquake: &Earthquake, area: &StudyArea) -> Self {
        let picks: Vec<&Observation> = earthquake.used().collect();
        let count = picks.len();
        let place = |pick: usize| area.stations[picks[pick].station as usize];
        let lengths_km: Vec<f64> = (0..count).map(|pick| place(pick).separation(earthquake.hypocentre.point)).collect();
        let correlation = |i: usize, j: usize| {
            let reach_km = ALIKE_WITHIN * 0.5 * (lengths_km[i] + lengths_km[j]) + 1e-9;
            (-place(i).separation(place(j)) / reach_km).exp()
                * if picks[i].wave == picks[j].wave { 1.0 } else { P_WITH_S }
        };
        let rows =
            DMatrix::from_fn(count, 4, |pick, unknown| picks[pick].source_row()[unknown] * picks[pick].row_weight());
        Self {
            residuals: DVector::from_fn(count, |pick, _| picks[pick].residual_s * picks[pick].row_weight()),
            inverse: DMatrix::from_column_slice(4, 4, covariance(earthquake).as_slice()) * rows.transpose(),
            rows,
            correlations: DMatrix::from_fn(count, count, correlation),
        }
    }

    /// With `r` for the residuals, `C` for the correlations and `P` for the projection on what the source cannot absorb:
    /// `rᵀr`, `rᵀCr`, and the traces of `P`, `PC` and `PCPC`.
    fn moments(&self) -> [f64; 5] {
        let Self { residuals, rows, inverse, correlations } = self;
        let projected = correlations - rows * (inverse * correlations);
        [
            residuals.norm_squared(),
            residuals.dot(&(correlations * residuals)),
            residuals.len() as f64 - (inverse * rows).trace(),
            projected.trace(),
            projected.dot(&projected.transpose()),
        ]
    }
}

/// Collective: widens the errors of the located events. Returns the fraction of a pick's error variance that is put down
/// to the model.
pub fn add_model_errors(world: &World, area: &StudyArea, earthquakes: &mut [Earthquake]) -> f64 {
    let is_located = |earthquake: &Earthquake| earthquake.status == Status::Located;
    let stride = world.count(earthquakes.len()).div_ceil(SAMPLE_EVENTS).max(1);
    let sample = earthquakes.iter().filter(|earthquake| is_located(earthquake) && earthquake.number % stride == 0);
    let moments: Vec<[f64; 5]> = sample.map(|earthquake| Weighted::new(earthquake, area).moments()).collect();
    let [squares, products, spare, once, twice] =
        std::array::from_fn(|moment| world.exact_sum(&moments.iter().map(|own| own[moment]).collect::<Vec<f64>>()));

    // The expected values of the first two moments are linear in the two variances.
    let Some(inverse) = Matrix2::new(spare, once, once, twice).try_inverse() else { return 0.0 };
    let variances = inverse * Vector2::new(squares, products) * (spare / squares);
    let is_significant = variances[1] > SIGNIFICANCE * (2.0 * inverse[(1, 1)]).sqrt();
    if !is_significant {
        return 0.0;
    }
    let of_model = variances[1].min(spare / once);
    let independent = variances[0].max(0.0);
    for earthquake in earthquakes.iter_mut().filter(|earthquake| is_located(earthquake)) {
        let Weighted { inverse, correlations, .. } = Weighted::new(earthquake, area);
        let carried = |errors: DMatrix<f64>| Matrix4::from_column_slice((errors * inverse.transpose()).as_slice());
        earthquake.add_covariance(
            of_model * carried(&inverse * correlations) + (independent - 1.0) * carried(inverse.clone()),
        );
    }
    of_model / (of_model + independent)
}
