//! The normal equations of a map. Each event's wavefront touches only that event's delays, so it is eliminated on the
//! event's own rank, and only the map's part is summed over ranks.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::gather::Gather;
use super::prior::{Evidence, Penalties, Strength};
use super::rays::Ray;
use super::weights::Weighted;
use crate::cluster::World;
use crate::surface::dense::{Factor, subtract_gram};

/// Eliminated rows are taken off the matrix in batches of this many.
const BATCH: usize = 256;

/// For a change of the map's coefficients. Only the lower triangle of the matrix counts.
pub struct MapEquations {
    pub matrix: Array2<f64>,
    pub right: Array1<f64>,
    pending: Vec<f64>,
}

/// What gives a wavefront's change once the map's is known.
pub struct Eliminated {
    penalties: Penalties<2>,
    strengths: [Strength; 2],
    factor: Factor,
    coupling: Array2<f64>,
    right: Array1<f64>,
}

/// One gather as it stands at an iteration.
pub struct Linearised<'a> {
    pub gather: &'a Gather,
    pub rays: &'a [Ray],
    pub data: &'a [Weighted],
    pub front: &'a [f64],
}

impl MapEquations {
    pub fn new(size: usize) -> Self {
        Self { matrix: Array2::zeros((size, size)), right: Array1::zeros(size), pending: Vec::new() }
    }

    /// Adds one gather. `None` if it has no wavefront to solve for, or no delay that is trusted.
    pub fn add(&mut self, own: Linearised, strengths: &[Strength; 2], redundancy: f64) -> Option<Eliminated> {
        let count = own.front.len();
        let size = self.right.len();
        let importance = own.gather.weight;
        let mut matrix = Array2::zeros((count, count));
        let mut coupling = Array2::<f64>::zeros((count, size));
        let mut right = vec![0.0; count];
        let weight_of = |datum: &Weighted| datum.robust_weight / (redundancy * datum.sigma_s.powi(2));
        for (ray, datum) in own.rays.iter().zip(own.data) {
            let support = own.gather.fan.front.support(ray.entry_km);
            for (spline, value) in support.clone() {
                let weight = weight_of(datum) * value;
                let mut row = coupling.row_mut(spline);
                right[spline] += weight * datum.residual_s;
                support.clone().for_each(|(other, second)| matrix[[spline, other]] += weight * second);
                add_row(
                    row.as_slice_mut().expect("rows are contiguous"),
                    ray.derivatives.indices(),
                    ray.derivatives.data(),
                    weight,
                );
            }
        }
        let penalties = Penalties::of_line(count);
        // The prior on direction holds for the wavefront as a whole, however many splines it has.
        let strengths = [Strength::new(Some(strengths[0].sigma * (count as f64).sqrt()), 0.0), strengths[1]];
        penalties.add(&strengths, own.front, &mut matrix, &mut right);
        let factor = if count > 0 { Some(Factor::new(matrix)?) } else { None };
        for (ray, datum) in own.rays.iter().zip(own.data).filter(|(_, datum)| datum.robust_weight > 0.0) {
            self.add_ray(ray, datum.residual_s, importance * weight_of(datum));
        }
        let factor = factor?;
        let right = Array1::from(right);
        let whitened = factor.whitener().dot(&coupling) * importance.sqrt();
        for (row, value) in whitened.axis_iter(Axis(0)).zip(factor.whitener().dot(&right)) {
            self.right.scaled_add(-importance.sqrt() * value, &row);
            self.pending.extend(row);
        }
        if self.pending.len() >= BATCH * size {
            self.flush();
        }
        Some(Eliminated { penalties, strengths, factor, coupling, right })
    }

    fn add_ray(&mut self, ray: &Ray, residual_s: f64, weight: f64) {
        let size = self.right.len();
        let matrix = self.matrix.as_slice_mut().expect("the matrix is contiguous");
        let splines = ray.derivatives.indices();
        for (place, (spline, &derivative)) in ray.derivatives.iter().enumerate() {
            let factor = weight * f64::from(derivative);
            self.right[spline] += factor * residual_s;
            add_row(&mut matrix[spline * size..], &splines[..=place], ray.derivatives.data(), factor);
        }
    }

    fn flush(&mut self) {
        let size = self.right.len();
        let rows = ArrayView2::from_shape((self.pending.len() / size, size), &self.pending).expect("whole rows");
        subtract_gram(self.matrix.view_mut(), rows);
        self.pending.clear();
    }

    /// Collective: the equations of all ranks' gathers.
    pub fn summed(mut self, world: &World) -> Self {
        self.flush();
        world.sum(self.matrix.as_slice_mut().expect("the matrix is contiguous"));
        world.sum(self.right.as_slice_mut().expect("the vector is contiguous"));
        self
    }
}

#[inline(always)]
fn add_row(sums: &mut [f64], splines: &[u32], derivatives: &[f32], factor: f64) {
    for (&spline, &derivative) in splines.iter().zip(derivatives) {
        sums[spline as usize] += factor * f64::from(derivative);
    }
}

impl Eliminated {
    /// The new wavefront, the evidence on its curvature, and how many of its unknowns the data determine.
    pub fn update(&self, front: &[f64], change: ArrayView1<f64>) -> (Vec<f64>, Evidence, f64) {
        let front =
            (self.factor.solve((&self.right - self.coupling.dot(&change)).view()) + ArrayView1::from(front)).to_vec();
        let ([_, curvature], fitted) = self.penalties.evidence(&self.strengths, &front, &self.factor);
        (front, curvature, fitted)
    }
}
