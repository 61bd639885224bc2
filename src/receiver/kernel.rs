//! The semblance of every model of a grid.
//!
//! The model is cut in two at a layer boundary. What the upper layers make of the surface's two motions, and how much
//! rising S the lower ones make of any state, are each computed once per choice of those layers alone. A whole model
//! then costs two short dot products per frequency. Vector lanes hold different lower parts, and two upper parts share
//! one complex Fourier transform, so that the fit is measured in the time window itself.

use std::f64::consts::TAU;

use super::fit::{Target, semblance};
use super::grid::Grid;
use super::layers::{LayerResponse, SURFACE, descend};
use super::series::gaussian;
use crate::simd::{Cell, Isa, Kernel, Lanes, MAX_LANES};
use crate::stats::dot;

/// So many upper parts fit in the processor's cache.
const MOST_UPPERS: usize = 4096;

/// A model's number and its semblance.
pub type Scored = (u32, f32);

pub struct Scorer<'a> {
    grid: &'a Grid,
    target: &'a Target,
    /// How many layers the upper part has.
    cut: usize,
    frequencies: Vec<f64>,
    /// For each upper part and frequency, both states; the vertical one carries the filter and the scale.
    uppers: Vec<[f32; 8]>,
    twiddles: Vec<[f32; 2]>,
    /// Where in the transform's output each observed sample is, and its value over the observed RMS sum.
    observed: Vec<(usize, f32)>,
}

impl<'a> Scorer<'a> {
    pub fn new(grid: &'a Grid, target: &'a Target) -> Self {
        let period = target.period;
        let series = &target.observed;
        let norm = dot(&series.values, &series.values).sqrt();
        let first = (series.start_s / series.step_s).round() as i64;
        let place = |(index, value): (i64, &f64)| (index.rem_euclid(period as i64) as usize, (value / norm) as f32);
        let twiddle = |k: usize| (TAU * k as f64 / period as f64).sin_cos();
        let mut scorer = Self {
            grid,
            target,
            cut: (0..grid.vs.len()).take_while(|&layers| grid.choices(layers) <= MOST_UPPERS).last().unwrap_or(0),
            frequencies: (0..period / 2).map(|k| k as f64 / (period as f64 * series.step_s)).collect(),
            uppers: Vec::new(),
            twiddles: (0..period / 2).map(twiddle).map(|(sin, cos)| [cos as f32, sin as f32]).collect(),
            observed: (first..).zip(&series.values).map(place).collect(),
        };
        for upper in 0..scorer.upper_count() {
            let media = scorer.media(upper);
            for &hz in &scorer.frequencies {
                let scale = gaussian(target.gauss, hz) / (period as f64 * series.step_s * norm);
                let [horizontal, vertical] = descend(&media[..scorer.cut], hz, SURFACE);
                scorer
                    .uppers
                    .push(std::array::from_fn(|i| if i < 4 { horizontal[i] } else { scale * vertical[i - 4] } as f32));
            }
        }
        scorer
    }

    fn media(&self, model: usize) -> Vec<LayerResponse> {
        let layers = self.grid.layers(&self.grid.crust(model));
        layers.into_iter().map(|layer| LayerResponse::new(layer, self.target.slowness_s_km)).collect()
    }

    fn upper_count(&self) -> usize {
        self.grid.choices(self.cut)
    }

    /// The models of one block have consecutive numbers.
    pub fn block_size(&self) -> usize {
        MAX_LANES * self.upper_count()
    }

    /// Every model of a block. All instruction sets give the same bits.
    pub fn score(&self, isa: Isa, block: usize) -> Vec<Scored> {
        isa.run(Block { scorer: self, block })
    }

    /// For each frequency, the real and imaginary rising S per unit of each part of a state, one lower part to a lane.
    fn lowers(&self, lowers: std::ops::Range<usize>) -> Vec<[Cell; 8]> {
        let mut table = vec![[Cell([1.0; MAX_LANES]); 8]; self.frequencies.len()];
        let units: [[f64; 4]; 4] = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        for (lane, lower) in lowers.enumerate() {
            let media = self.media(lower * self.upper_count());
            let (half_space, above) = media[self.cut..].split_last().expect("the cut is above the half-space");
            for (cells, &hz) in table.iter_mut().zip(&self.frequencies) {
                for (part, state) in descend(above, hz, units).into_iter().enumerate() {
                    let wave = half_space.rising_s(state);
                    cells[part].0[lane] = wave.re as f32;
                    cells[4 + part].0[lane] = wave.im as f32;
                }
            }
        }
        table
    }
}

struct Block<'a> {
    scorer: &'a Scorer<'a>,
    block: usize,
}

impl Kernel for Block<'_> {
    type Output = Vec<Scored>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Vec<Scored> {
        let scorer = self.scorer;
        let uppers = scorer.upper_count();
        let bins = scorer.frequencies.len();
        let start = self.block * MAX_LANES;
        let end = ((self.block + 1) * MAX_LANES).min(scorer.grid.models() / uppers);
        let mut scores = vec![0.0; (end - start) * uppers];
        let mut buffer = vec![[Cell::default(); 2]; 2 * bins];
        for first in (start..end).step_by(L::COUNT) {
            let lanes = L::COUNT.min(end - first);
            let lowers = scorer.lowers(first..first + lanes);
            for upper in (0..uppers).step_by(2) {
                let pair = [upper, (upper + 1).min(uppers - 1)];
                fill::<L>(&mut buffer, &lowers, &scorer.uppers[pair[0] * bins..], &scorer.uppers[pair[1] * bins..]);
                transform::<L>(&mut buffer, &scorer.twiddles);
                for (part, upper) in pair.into_iter().enumerate() {
                    let [product, energy] = compare::<L>(&buffer, part, &scorer.observed);
                    for lane in 0..lanes {
                        let value =
                            semblance(product.0[lane].into(), 1.0, energy.0[lane].into(), scorer.target.free_amplitude);
                        scores[(first - start + lane) * uppers + upper] = value as f32;
                    }
                }
            }
        }
        ((start * uppers) as u32..).zip(scores).collect()
    }
}

#[inline(always)]
fn inner<L: Lanes>(row: &[Cell], state: &[f32]) -> L {
    (L::load(&row[0]) * L::splat(state[0]) + L::load(&row[1]) * L::splat(state[1]))
        + (L::load(&row[2]) * L::splat(state[2]) + L::load(&row[3]) * L::splat(state[3]))
}

/// Radial over vertical: `-i` times the rising S of the vertical motion over that of the horizontal one.
#[inline(always)]
fn ratio<L: Lanes>(lower: &[Cell; 8], upper: &[f32; 8]) -> (L, L) {
    let h_re = inner::<L>(&lower[..4], &upper[..4]);
    let h_im = inner::<L>(&lower[4..], &upper[..4]);
    let v_re = inner::<L>(&lower[..4], &upper[4..]);
    let v_im = inner::<L>(&lower[4..], &upper[4..]);
    let scale = L::splat(-1.0) / (h_re * h_re + h_im * h_im);
    ((v_re * h_im - v_im * h_re) * scale, (v_re * h_re + v_im * h_im) * scale)
}

/// The spectrum, in bit-reversed order, of one model's series plus `i` times another's.
#[inline(always)]
fn fill<L: Lanes>(buffer: &mut [[Cell; 2]], lowers: &[[Cell; 8]], first: &[[f32; 8]], second: &[[f32; 8]]) {
    let length = buffer.len();
    let shift = usize::BITS - buffer.len().ilog2();
    buffer[1] = [Cell::default(); 2];
    for (bin, lower) in lowers.iter().enumerate() {
        let (a_re, a_im) = ratio::<L>(lower, &first[bin]);
        let (b_re, b_im) = ratio::<L>(lower, &second[bin]);
        let positive = bin.reverse_bits() >> shift;
        let negative = (length - bin).reverse_bits() >> shift;
        (a_re + b_im).store(&mut buffer[negative][0]);
        (b_re - a_im).store(&mut buffer[negative][1]);
        (a_re - b_im).store(&mut buffer[positive][0]);
        (b_re + a_im).store(&mut buffer[positive][1]);
    }
}

/// An inverse Fourier transform in each lane, by Cooley and Tukey's butterflies.
#[inline(always)]
fn transform<L: Lanes>(buffer: &mut [[Cell; 2]], twiddles: &[[f32; 2]]) {
    for level in 0..buffer.len().ilog2() {
        let half = 1 << level;
        let stride = twiddles.len() >> level;
        for group in buffer.chunks_exact_mut(2 * half) {
            let (low, high) = group.split_at_mut(half);
            for (index, (a, b)) in low.iter_mut().zip(high).enumerate() {
                let cos = L::splat(twiddles[index * stride][0]);
                let sin = L::splat(twiddles[index * stride][1]);
                let a_re = L::load(&a[0]);
                let a_im = L::load(&a[1]);
                let b_re = L::load(&b[0]);
                let b_im = L::load(&b[1]);
                let re = b_re * cos - b_im * sin;
                let im = b_re * sin + b_im * cos;
                (a_re + re).store(&mut a[0]);
                (a_im + im).store(&mut a[1]);
                (a_re - re).store(&mut b[0]);
                (a_im - im).store(&mut b[1]);
            }
        }
    }
}

/// The product of a synthetic with the observed series, and its energy, in the window.
#[inline(always)]
fn compare<L: Lanes>(buffer: &[[Cell; 2]], part: usize, observed: &[(usize, f32)]) -> [Cell; 2] {
    let mut product = L::zero();
    let mut energy = L::zero();
    let mut sums = [Cell::default(); 2];
    for &(place, value) in observed {
        let synthetic = L::load(&buffer[place][part]);
        product = product + synthetic * L::splat(value);
        energy = energy + synthetic * synthetic;
    }
    product.store(&mut sums[0]);
    energy.store(&mut sums[1]);
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::receiver::invert::{Settings, tests::observation};
    use crate::receiver::layers::periodic_synthetic;

    #[test]
    fn every_instruction_set_gives_the_semblance_of_the_plain_synthetic() {
        for free_amplitude in [false, true] {
            let settings = Settings { free_amplitude, ..Settings::default() };
            let grid = &settings.grid;
            let target = observation(&settings.grid.crust(7_000_007), 0.05).target(&settings).unwrap();
            let scorer = Scorer::new(grid, &target);
            let scores = scorer.score(Isa::best(), 333);
            assert!(Isa::available().into_iter().all(|isa| scorer.score(isa, 333) == scores));
            let observed = &target.observed.values;
            let axis = target.observed.axis();
            for &(model, score) in scores.iter().step_by(211) {
                let layers = grid.layers(&grid.crust(model as usize));
                let plain = periodic_synthetic(&layers, 0.06, 1.5, axis, target.period as f64 * axis.step_s).values;
                let plain =
                    semblance(dot(observed, &plain), dot(observed, observed), dot(&plain, &plain), free_amplitude);
                assert!((plain - f64::from(score)).abs() < 5e-5, "{layers:?}: {score} against {plain}");
            }
        }
    }
}
