//! Resolution tests: known patterns sent through a period's rays, weights and priors.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::gather::Gather;
use super::inversion::{Problem, Solution};
use super::rays::{self, SlownessMap};
use super::region::Region;
use super::spline::Mesh;
use super::{Settings, average};
use crate::geo::Polygon;
use crate::random::{generator, normal};
use crate::stats::correlation;

/// A uniform anomaly within an outline.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TestAnomaly {
    pub outline: Polygon,
    pub anomaly_percent: f64,
}

#[derive(Clone, Copy)]
pub enum Pattern<'a> {
    Checkerboard { size_km: f64, amplitude_percent: f64 },
    Shapes(&'a [TestAnomaly]),
}

/// A pattern and what came back, in per cent of the average velocity at each node of the grid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Recovery {
    pub name: String,
    pub input: Vec<f32>,
    pub recovered: Vec<f32>,
    /// Within the outline of the stations.
    pub correlation: Option<f64>,
}

impl Pattern<'_> {
    fn name(&self) -> &'static str {
        if let Self::Shapes(_) = self { "shapes" } else { "checkerboard" }
    }

    /// The relative change of squared slowness at each spline.
    fn coefficients(&self, region: &Region, mesh: &Mesh) -> Vec<f64> {
        let centres = (0..mesh.size()).map(|spline| mesh.centre(spline));
        let percent: Vec<f64> = match *self {
            Self::Checkerboard { size_km, amplitude_percent } => {
                // Shifted, so that the squares do not sit on the mesh.
                let wave = |coordinate: f64| (PI * (coordinate / size_km + 0.15)).sin();
                centres.map(|point| amplitude_percent * wave(point.x) * wave(point.y)).collect()
            }
            Self::Shapes(shapes) => {
                let top = |place| shapes.iter().rfind(|shape| shape.outline.contains(place));
                centres.map(|point| top(region.frame.position(point)).map_or(0.0, |top| top.anomaly_percent)).collect()
            }
        };
        percent.into_iter().map(|percent| (1.0 + percent / 100.0).powi(-2) - 1.0).collect()
    }

    /// Collective: makes delays in this pattern, which goes on beyond the model's edge, and inverts them as the real ones
    /// were. `None` if that fails.
    pub fn recover(&self, problem: &Problem, real: &Solution, settings: &Settings) -> Option<Recovery> {
        let Problem { world, region, gathers, period_s, .. } = *problem;
        let outside = 2.0 * region.margin_km;
        let mesh = Mesh::covering(region.extent.map(|[a, b]| [a - outside, b + outside]), region.mesh.spacing_km / 3.0);
        let truth =
            SlownessMap { mesh: &mesh, coefficients: &self.coefficients(region, &mesh), slowness: real.slowness };
        let times: Vec<Vec<f64>> = world.map(gathers.len(), |index| {
            let fan = gathers[index].fan.starting_earlier(outside);
            let mut random =
                generator(settings.test.seed ^ period_s.to_bits(), self.name(), gathers[index].source as u64);
            let rays = rays::trace(&fan, truth, &fan.front.sampled(|_| 0.0)).into_iter().zip(&real.weights.data[index]);
            let noisy = rays
                .map(|(ray, datum)| ray.time_s + settings.test.noise_s.unwrap_or(datum.sigma_s) * normal(&mut random));
            noisy.collect()
        });
        let mut gathers: Vec<Gather> = gathers.to_vec();
        let data = gathers.iter_mut().flat_map(|gather| &mut gather.data);
        data.zip(times.into_iter().flatten()).for_each(|(datum, time_s)| datum.time_s = time_s);
        let start = average::fit(&gathers, settings.prior.deviation_deg.to_radians())?;
        let found =
            Problem { gathers: &gathers, ..*problem }.solve(&start, real.strengths.fixed(), Some(&real.weights))?;
        let percent = |medium: SlownessMap| -> Vec<f32> {
            region.nodes().map(|node| (100.0 * (real.slowness * medium.velocity(node) - 1.0)) as f32).collect()
        };
        let input = percent(truth);
        let recovered = percent(found.medium(region));
        let pairs = input.iter().zip(&recovered).zip(region.inside()).filter(|(_, inside)| *inside);
        let pairs: Vec<(f64, f64)> = pairs.map(|((&a, &b), _)| (a.into(), b.into())).collect();
        Some(Recovery { name: self.name().into(), correlation: correlation(&pairs), input, recovered })
    }
}
