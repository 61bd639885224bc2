//! The sum over wavenumbers: its nodes, where it may stop, and the Bessel functions that carry it to each distance.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex32;

use super::kernel::{Integrands, Slab};
use super::{Request, TERMS};
use crate::error::{Result, ensure};
use crate::simd::{Isa, Kernel, Lanes, MAX_LANES};

// SAFETY: these are the C library's functions of numbers alone.
unsafe extern "C" {
    safe fn jn(order: std::ffi::c_int, x: f64) -> f64;
    safe fn erfc(x: f64) -> f64;
}

/// The order of the Bessel function in each term.
const ORDERS: [usize; TERMS] = [0, 0, 1, 2, 1, 1, 0, 2, 1, 3];
/// The sum stops where waves decay by this many factors of e between the source and the surface.
const DECAY: f64 = 20.0;
/// No surface or interface wave is slower than this fraction of the least Vs.
const SLOWEST_WAVE: f64 = 0.8;
/// The width of the taper past the slowest wave, times the least distance.
const TAPER: f64 = 60.0;
/// Nodes crowd towards zero over this many steps. Even spacing would leave a false plane wave in the near field.
const CROWDING: f64 = 8.0;
/// Wavenumbers that are handled at a time, so that their integrands stay in the processor's cache.
const BLOCK: usize = 16 * MAX_LANES;
const MAX_BESSEL_VALUES: f64 = 2.5e8;
/// Of wavenumbers times frequencies times the layers and the source-receiver pairs (which cost far less): about an hour.
const MAX_WORK: f64 = 1e11;

pub struct Summation<'a> {
    request: &'a Request,
    nodes: Vec<f64>,
    /// Of the integral of `k dk / (2 pi)`.
    weights: Vec<f64>,
    /// By distance, then order 0 to 3, then node.
    bessel: Vec<Vec<f32>>,
}

impl<'a> Summation<'a> {
    pub fn new(request: &'a Request) -> Result<Self> {
        let Request { medium, span, depths_km, distances_km } = request;
        // A discrete sum repeats the source on rings. Their waves must arrive after the time that is wanted.
        let farthest = distances_km[distances_km.len() - 1];
        let step = TAU / (farthest + 1.1 * medium.fastest() * (span.duration_s + 5.0 / span.max_hz));
        let needed = reach(request, span.max_hz, depths_km[0]) / step + CROWDING + 1.0;
        let per_node = (medium.layers().len() + depths_km.len()) as f64 + 0.02 * request.pairs() as f64;
        ensure!(
            4.0 * needed * distances_km.len() as f64 <= MAX_BESSEL_VALUES
                && needed * span.frequencies() as f64 * per_node <= MAX_WORK,
            "the Green's functions need {needed:.0} wavenumbers at {} frequencies, which is past the limit: ask for \
             lower frequencies, a shorter time, fewer layers, or a source farther from the nearest station",
            span.frequencies()
        );
        let mut nodes = Vec::new();
        let mut weights = Vec::new();
        for index in 1..=(needed as usize).next_multiple_of(MAX_LANES) {
            let bend = (index as f64 / CROWDING).tanh();
            nodes.push(step * (index as f64 - CROWDING * bend));
            weights.push(nodes[index - 1] * step * bend * bend / TAU);
        }
        let bessel = distances_km.iter().flat_map(|&distance| {
            let values: Vec<[f64; 4]> = nodes.iter().map(|k| bessel(k * distance)).collect();
            [0, 1, 2, 3].map(|order| values.iter().map(|value| value[order] as f32).collect())
        });
        Ok(Self { request, bessel: bessel.collect(), nodes, weights })
    }

    /// The terms of each depth and distance at one frequency of the request.
    pub fn at(&self, frequency: usize, isa: Isa) -> Vec<Complex32> {
        let request = self.request;
        let omega = request.span.angular(frequency);
        let hz = omega.norm() / TAU;
        let slabs = request.medium.slabs(omega, &request.depths_km);
        let ends = request.depths_km.iter().map(|&depth| {
            let end = reach(request, hz, depth);
            self.nodes.partition_point(|&k| k < end).next_multiple_of(MAX_LANES)
        });
        let ends: Vec<usize> = ends.collect();
        let [start, width] = taper(request, hz);
        let mut sums = vec![0.0; 2 * TERMS * request.pairs()];
        let mut rows = vec![0.0; 2 * TERMS * BLOCK * ends.len()];
        for first in (0..ends[0]).step_by(BLOCK) {
            let block = first..ends[0].min(first + BLOCK);
            let wavenumbers: Vec<f32> = self.nodes[block.clone()].iter().map(|&k| k as f32).collect();
            let weights = block.map(|node| {
                let past = (self.nodes[node] - start) / width;
                let kept = if past > 0.0 { 0.5 * erfc(10.0 * (past.min(1.1) - 0.5) / SQRT_2) } else { 1.0 };
                (self.weights[node] * kept) as f32
            });
            let weights: Vec<f32> = weights.collect();
            let slabs = felt(&slabs, self.nodes[first], ends.partition_point(|&end| end > first));
            isa.run(Integrands { slabs: &slabs, wavenumbers: &wavenumbers, weights: &weights, rows: &mut rows });
            let count = wavenumbers.len();
            let bessel = &self.bessel[..];
            isa.run(Products { rows: &rows, first, count, ends: &ends, bessel, sums: &mut sums });
        }
        sums.chunks(2).map(|parts| Complex32::new(parts[0] as f32, parts[1] as f32)).collect()
    }
}

/// The slabs that matter to the first `sources` at wavenumbers from `k` on. What no wave reaches is left out.
fn felt(slabs: &[Slab], k: f64, sources: usize) -> Vec<Slab> {
    let mut kept = Vec::new();
    let mut passed = 0;
    let mut decay = 0.0;
    for slab in slabs {
        kept.push(Slab { has_source: slab.has_source && passed < sources, ..*slab });
        passed += usize::from(slab.has_source);
        if passed >= sources {
            decay += slab.thickness * (k * k - slab.shear_squared.norm()).max(0.0).sqrt();
        }
        if decay > DECAY {
            break;
        }
    }
    kept
}

/// The start and width of a smooth taper. Past the slowest wave the integrand is smooth, so away from the epicentre it
/// cancels against the oscillating Bessel functions: that bounds the sum however shallow the source is.
fn taper(request: &Request, hz: f64) -> [f64; 2] {
    [TAU * hz / (SLOWEST_WAVE * request.medium.slowest()), TAPER / request.distances_km[0].max(1e-9)]
}

/// The greatest wavenumber that a source at this depth needs.
fn reach(request: &Request, hz: f64, depth_km: f64) -> f64 {
    let [start, width] = taper(request, hz);
    let [mut low, mut high] = [0.0, (start + width).min(start.hypot(DECAY / (depth_km - request.medium.surface_km())))];
    for _ in 0..12 {
        let k = 0.5 * (low + high);
        let above = request.medium.above(depth_km);
        let decay: f64 =
            above.map(|(thickness, vs)| thickness * (k * k - (TAU * hz / vs).powi(2)).max(0.0).sqrt()).sum();
        *(if decay > DECAY { &mut high } else { &mut low }) = k;
    }
    high
}

/// Orders 0 to 3.
fn bessel(x: f64) -> [f64; 4] {
    if x < 4.0 {
        return [0, 1, 2, 3].map(|order| jn(order, x));
    }
    let zero = jn(0, x);
    let one = jn(1, x);
    let two = 2.0 / x * one - zero;
    [zero, one, two, 4.0 / x * two - one]
}

/// Adds one block of integrands, times the Bessel functions, to the sums.
struct Products<'a> {
    rows: &'a [f32],
    first: usize,
    count: usize,
    ends: &'a [usize],
    bessel: &'a [Vec<f32>],
    sums: &'a mut [f64],
}

impl Kernel for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let mut sums = self.sums.iter_mut();
        for (rows, &end) in self.rows.chunks(2 * TERMS * self.count).zip(self.ends) {
            if end <= self.first {
                break;
            }
            for orders in self.bessel.chunks(4) {
                for ((index, row), sum) in rows.chunks(self.count).enumerate().zip(&mut sums) {
                    *sum += f64::from(dot(row, &orders[ORDERS[index / 2]][self.first..end]));
                }
            }
        }
    }
}

/// Over the shorter of the two, in the same order on every instruction set.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut lanes = [0.0; MAX_LANES];
    for (a, b) in a.as_chunks::<MAX_LANES>().0.iter().zip(b.as_chunks::<MAX_LANES>().0) {
        for lane in 0..MAX_LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum()
}
