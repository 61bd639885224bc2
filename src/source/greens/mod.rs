//! Green's functions of a moment tensor in a flat, layered, attenuating Earth, for receivers on its surface, by
//! discrete wavenumber summation at complex frequencies (Bouchon, 1981).

mod complex;
mod hankel;
mod kernel;
mod medium;
mod series;
#[cfg(test)]
mod tests;

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

pub use medium::{AnelasticLayer, AnelasticModel};
pub use series::{Pulse, Sampler, Shape, Span, low_pass};

use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::mechanism::MomentTensor;
use crate::simd::Isa;

/// The wavenumber integrals that make up the motion under any moment tensor.
pub const TERMS: usize = 10;
pub const MAX_DISTANCE_KM: f64 = 2000.0;
const MAX_DEPTH_KM: f64 = 800.0;
const MAX_VALUES: usize = 100_000_000;

/// Everything that a set of Green's functions depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub medium: AnelasticModel,
    pub span: Span,
    /// Rising, on the model's depth axis.
    pub depths_km: Vec<f64>,
    /// Rising.
    pub distances_km: Vec<f64>,
}

impl Request {
    /// Depths and distances may come in any order and more than once.
    pub fn new(medium: &AnelasticModel, span: Span, depths_km: &[f64], distances_km: &[f64]) -> Result<Self> {
        let [depths_km, distances_km] = [depths_km, distances_km].map(|values| {
            let mut values = values.to_vec();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        });
        ensure!(!depths_km.is_empty() && !distances_km.is_empty(), "Green's functions need a depth and a distance");
        let top = medium.surface_km();
        for &depth in &depths_km {
            ensure!(
                depth > top && depth <= MAX_DEPTH_KM,
                "a source at {depth} km is not between the model's surface, at {top} km, and {MAX_DEPTH_KM} km"
            );
        }
        for distance in &distances_km {
            ensure!(
                (0.0..=MAX_DISTANCE_KM).contains(distance),
                "distance {distance} km is outside 0 to {MAX_DISTANCE_KM}"
            );
        }
        let request = Self { medium: medium.clone(), span, depths_km, distances_km };
        ensure!(
            request.shape().iter().product::<usize>() <= MAX_VALUES,
            "{} pairs of depth and distance at {} frequencies are past the limit of {MAX_VALUES} values: ask for fewer",
            request.pairs(),
            span.frequencies()
        );
        Ok(request)
    }

    fn pairs(&self) -> usize {
        self.depths_km.len() * self.distances_km.len()
    }

    /// Of [`Greens::spectra`].
    pub fn shape(&self) -> [usize; 4] {
        [self.depths_km.len(), self.distances_km.len(), self.span.frequencies(), TERMS]
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Greens {
    pub request: Request,
    /// By depth, distance, frequency and term: displacement per moment, in metres per 1e15 N m.
    pub spectra: Vec<Complex32>,
}

impl Greens {
    /// Collective: each rank takes some of the frequencies, and all get the whole.
    pub fn compute(world: &World, request: Request) -> Result<Self> {
        let summation = hankel::Summation::new(&request)?;
        let frequencies = request.span.frequencies();
        let by_frequency = world.map(frequencies, |frequency| {
            summation.at(frequency, Isa::best()).iter().map(|value| [value.re, value.im]).collect::<Vec<_>>()
        });
        let pairs = (0..request.pairs())
            .flat_map(|pair| by_frequency.iter().flat_map(move |all| &all[pair * TERMS..][..TERMS]));
        let spectra: Vec<Complex32> = pairs.map(|&[re, im]| Complex32::new(re, im)).collect();
        ensure!(
            spectra.iter().all(|value| value.is_finite()),
            "the Green's functions overflow: check the model's values"
        );
        Ok(Self { request, spectra })
    }

    /// The terms at each frequency, for a depth and a distance of the request.
    pub fn terms(&self, depth_km: f64, distance_km: f64) -> &[[Complex32; TERMS]] {
        let Request { depths_km, distances_km, span, .. } = &self.request;
        let place = |all: &[f64], one: f64| all.binary_search_by(|own| own.total_cmp(&one)).expect("it was requested");
        let pair = place(depths_km, depth_km) * distances_km.len() + place(distances_km, distance_km);
        &self.spectra.as_chunks().0[pair * span.frequencies()..][..span.frequencies()]
    }
}

/// The weight of each term in the motion, in metres, along a `direction` (its parts up, away from the source, and 90
/// degrees clockwise from that) at a receiver in this azimuth.
pub fn excitation(tensor: &MomentTensor, azimuth_deg: f64, direction: [f64; 3]) -> [f64; TERMS] {
    let [rr, tt, pp, rt, rp, tp] = tensor.rtp().map(|value| value * 1e-15);
    let (sin, cos) = azimuth_deg.to_radians().sin_cos();
    let (sin2, cos2) = (2.0 * azimuth_deg).to_radians().sin_cos();
    // The tensor by azimuthal order, in the frame of the receiver.
    let flat = 0.5 * (tt + pp);
    let one = rt * cos - rp * sin;
    let one_across = -rt * sin - rp * cos;
    let two = 0.5 * (tt - pp) * cos2 - tp * sin2;
    let two_across = -0.5 * (tt - pp) * sin2 - tp * cos2;
    let [up, radial, across] = direction;
    [
        -up * flat,
        -up * rr,
        -up * one,
        up * two,
        -radial * flat,
        -radial * rr,
        radial * one + across * one_across,
        across * one_across - radial * one,
        radial * two + across * two_across,
        radial * two - across * two_across,
    ]
}
