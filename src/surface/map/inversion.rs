//! The Gauss-Newton iterations of one period: trace, weigh, solve for the map and the wavefronts.

use ndarray::Array1;

use super::average::Average;
use super::gather::{Datum, Gather};
use super::normal::{Linearised, MapEquations};
use super::prior::{Evidence, Penalties, Strength};
use super::rays::{self, Ray, SlownessMap};
use super::region::Region;
use super::weights::{ResidualStatistics, Weights};
use super::{Priors, Settings};
use crate::cluster::World;
use crate::stats::{SIGMA_PER_MAD, median};
use crate::surface::dense::Factor;

/// The iterations before outliers are left out.
const GENTLE_ITERATIONS: usize = 2;
/// While a step lowers the noise to below this share, the residuals still hold structure that is not in the map.
const STILL_FALLING: f64 = 0.85;
/// The first guess of the differences between neighbouring coefficients, where the structure is weak.
const LEAST_GUESS: f64 = 0.06;
/// Where it is strong, they are guessed at this multiple of its mean along a path, which averages much of it out.
const GUESS_PER_CONTRAST: f64 = 3.0;
/// The coefficients themselves may be at least this multiple of that guess.
const VALUE_PER_GUESS: f64 = 2.0;
/// The iterations end when the coefficients move by less than this share of their posterior errors, in the mean square.
const SETTLED: f64 = 0.25;

/// The standard deviations of the differences between neighbouring coefficients.
#[derive(Debug, Clone, Copy)]
pub struct Strengths {
    map: [Strength; 3],
    front: [Strength; 2],
    /// What each is for a setting of one, in the order of the map's and then the front's.
    units: [f64; 5],
}

impl Strengths {
    /// `contrast` is that of [`Problem::contrast`]. Priors that start too tight never recover: the structure that they
    /// keep out of the map is counted as noise, and noisy data cannot widen them.
    pub fn new(settings: &Settings, region: &Region, period_s: f64, slowness: f64, contrast: f64) -> Self {
        let prior = &settings.prior;
        let cell = region.mesh.spacing_km / 100.0;
        let along = region.wavefront_spacing_km;
        // One per cent of velocity is two of squared slowness.
        let turn = 1f64.to_radians() * slowness * along;
        let units = [0.02, 0.02 * cell, 0.02 * cell * cell, turn, turn * along / 100.0];
        // The paper's range, from 20% at 20 s to 4% at 195 s.
        let usual_value = (20.0 * (period_s / 20.0).powf(-0.707)).clamp(4.0, 20.0);
        let guess = (GUESS_PER_CONTRAST * contrast).clamp(LEAST_GUESS, 1.0);
        let value = prior.value_percent.unwrap_or(usual_value.max(VALUE_PER_GUESS * guess / units[0]).min(100.0));
        let open =
            |given: Option<f64>, kind: usize, guess: f64| Strength::new(given.map(|given| given * units[kind]), guess);
        Self {
            map: [
                open(Some(value), 0, 0.0),
                open(prior.slope_percent, 1, guess),
                open(prior.curvature_percent, 2, guess),
            ],
            front: [open(Some(prior.deviation_deg), 3, 0.0), open(prior.bending_deg, 4, 3.0 * turn)],
            units,
        }
    }

    pub fn fixed(self) -> Self {
        Self { map: self.map.map(Strength::fixed), front: self.front.map(Strength::fixed), ..self }
    }

    /// In the units of the settings.
    pub fn priors(&self) -> Priors {
        let [value_percent, slope_percent, curvature_percent] = [0, 1, 2].map(|k| self.map[k].sigma / self.units[k]);
        Priors { value_percent, slope_percent, curvature_percent, bending_deg: self.front[1].sigma / self.units[4] }
    }
}

/// What stays the same through the iterations.
pub struct Problem<'a> {
    pub world: &'a World,
    pub region: &'a Region,
    pub gathers: &'a [Gather],
    pub period_s: f64,
    pub iterations: usize,
    /// The least that the noise may be, as a multiple of the stated uncertainties.
    pub least_scale: f64,
}

pub struct Solution {
    pub slowness: f64,
    pub coefficients: Vec<f64>,
    pub fronts: Vec<Vec<f64>>,
    pub strengths: Strengths,
    pub posterior: Factor,
    pub weights: Weights,
    /// The rays through a cell at each spline.
    pub rays: Vec<f64>,
    /// The residuals of the uniform medium.
    pub first_residuals: Vec<Vec<f64>>,
    pub iterations: usize,
    /// How many of the map's unknowns the data determine.
    pub resolved: f64,
}

impl Solution {
    pub fn medium<'a>(&'a self, region: &'a Region) -> SlownessMap<'a> {
        SlownessMap { mesh: &region.mesh, coefficients: &self.coefficients, slowness: self.slowness }
    }
}

struct State {
    slowness: f64,
    coefficients: Vec<f64>,
    fronts: Vec<Vec<f64>>,
    strengths: Strengths,
    /// The unknowns that the data determine: the map's and the wavefronts'.
    fitted: [f64; 2],
    /// Of this rank's gathers.
    rays: Vec<Vec<Ray>>,
}

impl Problem<'_> {
    /// Collective: the usual relative change of squared slowness along a path, if structure made all the residuals of
    /// the uniform medium.
    pub fn contrast(&self, start: &Average) -> f64 {
        let uniform = vec![0.0; self.region.mesh.size()];
        let medium = SlownessMap { mesh: &self.region.mesh, coefficients: &uniform, slowness: start.slowness };
        let fronts = start.fronts(self.gathers);
        let changes: Vec<Vec<f64>> = self.world.map(self.gathers.len(), |index| {
            let gather = &self.gathers[index];
            let rays = rays::trace(&gather.fan, medium, &fronts[index]);
            let change = |(datum, ray): (&Datum, &Ray)| {
                let per_change_s: f32 = ray.derivatives.data().iter().sum();
                (datum.time_s - ray.time_s).abs() / f64::from(per_change_s).max(1e-9)
            };
            gather.data.iter().zip(&rays).map(change).collect()
        });
        SIGMA_PER_MAD * median(changes.concat()).unwrap_or(0.0)
    }

    /// Collective. `weights` are those of another solution, to be used as they are. `None` if the equations are
    /// singular.
    pub fn solve(&self, start: &Average, strengths: Strengths, weights: Option<&Weights>) -> Option<Solution> {
        let mut state = State {
            slowness: start.slowness,
            coefficients: vec![0.0; self.region.mesh.size()],
            fronts: start.fronts(self.gathers),
            strengths,
            fitted: [1.0, self.gathers.iter().map(|gather| gather.fan.front.size().min(2) as f64).sum()],
            rays: self.gathers.iter().map(|_| Vec::new()).collect(),
        };
        let penalties = Penalties::of_mesh(&self.region.mesh);
        let first_residuals = self.trace(&mut state);
        let mut current = self.weigh(&state, &first_residuals, false, weights);
        let mut iterations = 0;
        let mut gentle = true;
        let posterior = loop {
            let (posterior, moved) = self.update(&mut state, &penalties, &current)?;
            iterations += 1;
            let residuals = self.trace(&mut state);
            let was_gentle = gentle;
            let noise_before = current.noise_s();
            current = self.weigh(&state, &residuals, !gentle, weights);
            let falling = current.noise_s() < STILL_FALLING * noise_before;
            // Outliers are judged once the map has taken shape, and in any case before the last step.
            if gentle && (iterations + 1 >= self.iterations || (iterations >= GENTLE_ITERATIONS && !falling)) {
                gentle = false;
                current = self.weigh(&state, &residuals, true, weights);
            }
            if iterations == self.iterations || !self.world.any(was_gentle || falling || moved > SETTLED) {
                break posterior;
            }
        };
        let rays = self.ray_counts(&state, &current);
        let State { slowness, coefficients, fronts, strengths, fitted: [resolved, _], .. } = state;
        let weights = current;
        Some(Solution {
            slowness,
            coefficients,
            fronts,
            strengths,
            posterior,
            weights,
            rays,
            first_residuals,
            iterations,
            resolved,
        })
    }

    /// Collective: every gather's residuals.
    fn trace(&self, state: &mut State) -> Vec<Vec<f64>> {
        let medium =
            SlownessMap { mesh: &self.region.mesh, coefficients: &state.coefficients, slowness: state.slowness };
        self.world.map(self.gathers.len(), |index| {
            let gather = &self.gathers[index];
            state.rays[index] = rays::trace(&gather.fan, medium, &state.fronts[index]);
            gather.data.iter().zip(&state.rays[index]).map(|(datum, ray)| datum.time_s - ray.time_s).collect()
        })
    }

    fn weigh(&self, state: &State, residuals: &[Vec<f64>], settled: bool, given: Option<&Weights>) -> Weights {
        let Some(given) = given else {
            let fitted = state.fitted.iter().sum();
            let neighbours = &self.region.neighbours;
            let judge = ResidualStatistics {
                period_s: self.period_s,
                least_scale: self.least_scale,
                fitted,
                settled,
                neighbours,
            };
            return judge.weigh(self.gathers, residuals);
        };
        let mut data = given.data.clone();
        data.iter_mut().flatten().zip(residuals.iter().flatten()).for_each(|(datum, &new)| datum.residual_s = new);
        Weights { data, redundancy: given.redundancy }
    }

    /// Collective: one step. Returns the posterior, and the map's change as a share of its error.
    fn update(&self, state: &mut State, penalties: &Penalties<3>, weights: &Weights) -> Option<(Factor, f64)> {
        let mut normal = MapEquations::new(state.coefficients.len());
        let along = state.strengths.front;
        let eliminated = self.gathers.iter().enumerate().map(|(index, gather)| {
            let own = Linearised {
                gather,
                rays: &state.rays[index],
                data: &weights.data[index],
                front: &state.fronts[index],
            };
            if own.rays.is_empty() { None } else { normal.add(own, &along, weights.redundancy) }
        });
        let eliminated: Vec<_> = eliminated.collect();
        let solved = state.solve_map(&normal.summed(self.world), penalties);
        if self.world.any(solved.is_none()) {
            return None;
        }
        let (posterior, change) = solved?;
        let updates = self.world.map(self.gathers.len(), |index| {
            eliminated[index].as_ref().map(|own| own.update(&state.fronts[index], change.view()))
        });
        let mut bending = Evidence::default();
        state.fitted[1] = 0.0;
        for (front, (new, evidence, fitted)) in state.fronts.iter_mut().zip(updates).filter_map(|(f, u)| Some((f, u?)))
        {
            *front = new;
            bending = Evidence {
                squares: bending.squares + evidence.squares,
                resolved: bending.resolved + evidence.resolved,
            };
            state.fitted[1] += fitted;
        }
        state.strengths.front[1].learn(bending);
        let shares = change
            .iter()
            .enumerate()
            .map(|(spline, step)| step * step / posterior.variance(std::iter::once((spline, 1.0))));
        let moved = (shares.sum::<f64>() / change.len() as f64).sqrt();
        Some((posterior, moved))
    }

    /// Collective.
    fn ray_counts(&self, state: &State, weights: &Weights) -> Vec<f64> {
        let mut counts = vec![0.0; state.coefficients.len()];
        let per_cell = state.slowness * self.region.mesh.spacing_km / 2.0;
        for (rays, data) in state.rays.iter().zip(&weights.data) {
            for (ray, _) in rays.iter().zip(data).filter(|(_, datum)| datum.robust_weight > 0.0) {
                ray.derivatives.iter().for_each(|(spline, &part)| counts[spline] += f64::from(part) / per_cell);
            }
        }
        self.world.sum(&mut counts);
        counts
    }
}

impl State {
    /// Solves, lets the open priors learn from that, and solves again. Moves the map, and returns its change too.
    fn solve_map(&mut self, normal: &MapEquations, penalties: &Penalties<3>) -> Option<(Factor, Array1<f64>)> {
        let solve = |strengths: &[Strength; 3]| {
            let mut matrix = normal.matrix.clone();
            let mut right = normal.right.to_vec();
            penalties.add(strengths, &self.coefficients, &mut matrix, &mut right);
            let posterior = Factor::new(matrix)?;
            let change = posterior.solve(Array1::from(right).view());
            let new: Vec<f64> = self.coefficients.iter().zip(&change).map(|(old, step)| old + step).collect();
            let (evidence, fitted) = penalties.evidence(strengths, &new, &posterior);
            new.iter().all(|value| value.is_finite()).then_some((posterior, change, new, evidence, fitted))
        };
        let mut solved = solve(&self.strengths.map)?;
        let before = self.strengths.map;
        self.strengths.map.iter_mut().zip(solved.3).for_each(|(strength, evidence)| strength.learn(evidence));
        if before.iter().zip(&self.strengths.map).any(|(old, new)| (new.sigma / old.sigma - 1.0).abs() > 0.02) {
            solved = solve(&self.strengths.map)?;
        } else {
            self.strengths.map = before;
        }
        let (posterior, change, new, _, fitted) = solved;
        self.coefficients = new;
        self.fitted[0] = fitted;
        Some((posterior, change))
    }
}
