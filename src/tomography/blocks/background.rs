//! The background profile: changes of ln Vp at its upper rows, then those of ln Vs.
//!
//! Its prior is weak, so whatever the anomalies would have in common at a depth goes into the profile.

use super::{BOUND_SIGMA, Block, BlockPrior, PriorRow, Storage};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::model::{FASTEST_CRUST, Mesh, Model, Profile, ProfileRow, Rock, SLOWEST_MANTLE};
use crate::stats::significant;
use crate::tomography::State;
use crate::tomography::prior::Prior;
use crate::tomography::row::Row;
use crate::tomography::terms::Ray;

/// Each step between rows is this much longer than the one above it.
const GROWTH: f64 = 1.25;
/// Down to this many first steps below the ground, where most rays are, no step is longer than so many first steps.
const FINE_PART: [f64; 2] = [22.0, 2.0];
/// The first step below the ground, as a fraction of the study's aperture and at most in km.
const FIRST_STEP: [f64; 2] = [0.005, 1.0];
/// The first step below the Moho, as a fraction of the crust's thickness.
const FIRST_MANTLE_STEP: f64 = 0.25;
/// A jump is spread over this fraction of its depth on either side.
const RAMP: f64 = 0.4;
/// No step changes ln(velocity) by more than this.
const LARGEST_STEP: f64 = 0.2;
/// The limits of Vp in km/s. No rock above 300 km is faster, but a starting model may be. Below the deepest rays the
/// prior would otherwise carry the last gradient on.
const VP_LIMITS: [f64; 2] = [0.2, 8.7];
/// The mantle stays at least this much faster than the crust above it.
const LEAST_JUMP: f64 = 1.01;

/// What is expected of ln Vp or of ln(Vp/Vs) in one layer. Gradients are by the logarithm of the depth below the ground,
/// since the Earth varies faster near its surface.
struct Expected {
    /// The change of one row.
    level: f64,
    /// How much the change wanders over one unit of that logarithm.
    drift: f64,
    /// How much the gradient of the profile wanders over one unit.
    bend: f64,
}

/// For Vp and for Vp/Vs.
const IN_CRUST: [Expected; 2] =
    [Expected { level: 0.5, drift: 0.2, bend: 0.12 }, Expected { level: 0.15, drift: 0.04, bend: 0.04 }];
/// The mantle changes almost as a whole. With a free gradient Pn could dive, and the anomalies above it would then stand in
/// for the relief of the Moho.
const IN_MANTLE: [Expected; 2] =
    [Expected { level: 0.06, drift: 0.002, bend: 0.05 }, Expected { level: 0.04, drift: 0.002, bend: 0.03 }];
/// The sigma of a kink is this share of its size, so that a large one costs little more than a small one.
const KINK_SHARE: f64 = 0.7;
/// No row is expected to change by more than this many times the expected anomaly, so a heavy damping holds the profile too.
const DAMPED_LEVEL: f64 = 15.0;
/// The lower crust is not expected to get slower with depth, unless ln Vp falls by more than the first value from one row
/// of the start to the next. The second is the sigma of a fall. Few rays turn there, and a free low-velocity zone could
/// stand in for the depth of the Moho.
const SLOWING: [f64; 2] = [0.01, 0.001];
/// The change of the jump at the Moho, in ln Vp and in ln(Vp/Vs).
const JUMP_SIGMAS: [f64; 2] = [0.08, 0.03];

/// `profile` on rows that are fit to be unknowns, from the ground down to `bottom_km`. Its kinks are kept. Every jump but
/// the Moho becomes a gradient that the picks can move. Deeper rows stay as they are.
pub fn knots(profile: &Profile, ground_km: f64, bottom_km: f64, aperture_km: f64) -> Result<Profile> {
    let first_step = (FIRST_STEP[0] * aperture_km).min(FIRST_STEP[1]);
    let from_ground = |bottom: f64| depths([ground_km, bottom], first_step, FINE_PART[0]);
    let layers = match profile.moho_km().filter(|&moho| ground_km < moho && moho < bottom_km) {
        Some(moho) => vec![from_ground(moho), depths([moho, bottom_km], FIRST_MANTLE_STEP * (moho - ground_km), 0.0)],
        None => vec![from_ground(bottom_km)],
    };
    let mut rows: Vec<ProfileRow> = layers.into_iter().flat_map(|depths| resampled(profile, depths)).collect();
    rows.extend(profile.rows().iter().filter(|row| row.depth_km > bottom_km));
    Profile::new(rows)
}

/// Depths from the top of a layer to its bottom, at growing steps. They stay short for `fine_steps` first steps.
fn depths([top, bottom]: [f64; 2], first_step: f64, fine_steps: f64) -> Vec<f64> {
    let mut below = vec![0.0, first_step];
    let mut step = first_step;
    while below[below.len() - 1] + 0.5 * step < bottom - top {
        let last = below[below.len() - 1];
        step = (GROWTH * step).min(if last < fine_steps * first_step { FINE_PART[1] * first_step } else { f64::MAX });
        below.push(last + step);
    }
    let stretch = (bottom - top) / below.pop().expect("there are two depths at least");
    let inner = below.into_iter().skip(1).map(|km| significant(top + stretch * km, 6));
    [top].into_iter().chain(inner).chain([bottom]).collect()
}

/// The rows of one layer. Each inner one moves to the nearest row of `profile`, if there is one within half a step.
fn resampled(profile: &Profile, depths: Vec<f64>) -> Vec<ProfileRow> {
    const SAMPLES: usize = 16;
    let [top, bottom] = [depths[0], depths[depths.len() - 1]];
    let given = profile.rows();
    let jumps: Vec<f64> =
        given.windows(2).filter(|pair| pair[0].depth_km == pair[1].depth_km).map(|pair| pair[0].depth_km).collect();
    let inner = depths.windows(3).map(|three| {
        let [above, depth_km, below] = [three[0], three[1], three[2]];
        let reach = (depth_km - above).max(RAMP * (depth_km - top)).min(bottom - depth_km);
        if jumps.iter().any(|jump| (jump - depth_km).abs() < reach) {
            let offsets = (0..SAMPLES).map(|sample| reach * ((2 * sample + 1) as f64 / SAMPLES as f64 - 1.0));
            let [vp, vs] = Wave::BOTH.map(|wave| {
                SAMPLES as f64
                    / offsets.clone().map(|offset| profile.velocity(wave, depth_km + offset).recip()).sum::<f64>()
            });
            return ProfileRow { depth_km, vp, vs };
        }
        let own_part = 0.5 * (above + depth_km)..0.5 * (depth_km + below);
        let near = given.iter().map(|row| row.depth_km).filter(|depth| own_part.contains(depth));
        let nearest = near.min_by(|a, b| (a - depth_km).abs().total_cmp(&(b - depth_km).abs()));
        profile.row_at(nearest.unwrap_or(depth_km))
    });
    [profile.row_at(top)].into_iter().chain(inner).chain([profile.row_above(bottom)]).collect()
}

pub struct Background {
    start: Profile,
    /// The number of rows that are unknowns.
    count: usize,
    /// The first row below the Moho, if the crust is among them.
    mantle: Option<usize>,
    rock: Rock,
}

impl Background {
    pub const NAME: &str = "background";

    /// The rows of `start` down to `bottom_km` are the unknowns. Of a jump at that depth, only the upper side is one.
    pub fn new(start: Profile, bottom_km: f64, rock: Rock) -> Self {
        let above = start.rows().partition_point(|row| row.depth_km < bottom_km);
        let count = (above + usize::from(start.rows().get(above).is_some_and(|row| row.depth_km == bottom_km))).max(1);
        let below = |moho: f64| start.rows().partition_point(|row| row.depth_km <= moho) - 1;
        let mantle = start.moho_km().map(below).filter(|&row| row <= count);
        Self { start, count, mantle, rock }
    }

    /// The change of ln(velocity) at a depth, to first order, from the values of this block's columns.
    pub fn change_at(profile: &Profile, values: &[f64], wave: Wave, depth_km: f64) -> f64 {
        let count = values.len() / 2;
        let next = profile.rows().partition_point(|row| row.depth_km <= depth_km);
        let own = shares(profile.rows(), wave, next, depth_km).0.into_iter().filter(|&(row, _)| row < count);
        own.map(|(row, share)| share * values[wave as usize * count + row]).sum()
    }

    fn rows(&self, totals: &[f64]) -> Vec<ProfileRow> {
        let mut rows = self.start.rows().to_vec();
        for (index, row) in rows.iter_mut().take(self.count).enumerate() {
            row.vp *= totals[index].exp();
            row.vs *= totals[self.count + index].exp();
        }
        rows
    }

    /// Whether a row lies in the lower half of the crust, and above its last row.
    fn is_lower_crust(&self, row: usize) -> bool {
        let depth = |row: usize| self.start.rows()[row].depth_km;
        self.mantle.is_some_and(|mantle| row + 1 < mantle && 2.0 * depth(row) > depth(0) + depth(mantle))
    }

    /// Keeps the velocities those of rock, and the Moho a Moho.
    fn limit(&self, totals: &mut [f64]) {
        /// Rounding must not carry a velocity across the values that define a Moho.
        const MARGIN: f64 = 0.02;
        let mut rows = self.rows(totals);
        if let Some(mantle) = self.mantle {
            if mantle == self.count {
                rows[mantle - 1].vp = rows[mantle - 1].vp.min(rows[mantle].vp / LEAST_JUMP);
            }
            rows[mantle - 1].vp = rows[mantle - 1].vp.min(FASTEST_CRUST - MARGIN);
            rows[mantle].vp = rows[mantle].vp.max(SLOWEST_MANTLE + MARGIN).max(LEAST_JUMP * rows[mantle - 1].vp);
            rows[mantle].vs = rows[mantle].vs.max(LEAST_JUMP * rows[mantle - 1].vs);
        }
        for (index, (row, start)) in rows.iter().zip(self.start.rows()).take(self.count).enumerate() {
            let vp = row.vp.clamp(VP_LIMITS[0], VP_LIMITS[1].max(start.vp));
            let vs = (row.vs * vp / row.vp)
                .clamp(vp / self.rock.max_vp_vs.max(start.vp / start.vs), vp / self.rock.min_vp_vs);
            totals[index] = (vp / start.vp).ln();
            totals[self.count + index] = (vs / start.vs).ln();
        }
    }

    /// All rows of the prior, on ln Vp (`quantity` 0) or on ln(Vp/Vs) (1). Their columns are the rows of the profile.
    fn expectations(&self, quantity: usize, largest_level: f64, totals: &[f64]) -> Vec<PriorRow> {
        let rows = &self.start.rows()[..self.count];
        let scale_km = rows.get(1).map_or(1.0, |second| second.depth_km - rows[0].depth_km).max(1e-4) / (GROWTH - 1.0);
        let place = |row: usize| (rows[row].depth_km - rows[0].depth_km + scale_km).ln();
        let present = self.rows(totals);
        let bend_of = |rows: &[ProfileRow], factors: &[(usize, f64)]| -> f64 {
            factors
                .iter()
                .map(|&(row, factor)| factor * [rows[row].vp, rows[row].vp / rows[row].vs][quantity].ln())
                .sum()
        };
        let mut expected = Vec::new();
        let mut expect = |entries, mean, sigma| expected.push(PriorRow { number: 0, entries, mean, sigma });
        for row in 0..self.count {
            let in_mantle = self.mantle.is_some_and(|first| row >= first);
            let Expected { level, drift, bend } = if in_mantle { &IN_MANTLE[quantity] } else { &IN_CRUST[quantity] };
            expect(vec![(row, 1.0)], 0.0, level.min(largest_level));
            let Some(above) = row.checked_sub(1) else { continue };
            let step = place(row) - place(above);
            let sigma = if step > 0.0 { drift * step.sqrt() } else { JUMP_SIGMAS[quantity] };
            expect(vec![(above, -1.0), (row, 1.0)], 0.0, sigma);
            let rise = |rows: &[ProfileRow]| (rows[row].vp / rows[above].vp).ln();
            if quantity == 0 && self.is_lower_crust(above) && rise(&present) < 0.0 && rise(rows) > -SLOWING[0] {
                expect(vec![(above, -1.0), (row, 1.0)], -rise(rows), SLOWING[1]);
            }
            if step > 0.0 && row + 1 < self.count && place(row + 1) > place(row) {
                let next = place(row + 1) - place(row);
                let factors = vec![(above, 1.0 / step), (row, -1.0 / step - 1.0 / next), (row + 1, 1.0 / next)];
                let sigma = bend * (0.5 * (step + next)).sqrt();
                if in_mantle {
                    // The mantle is expected to keep its shape.
                    expect(factors, 0.0, sigma);
                } else {
                    // The crust is expected to be smooth, whatever the start, but for a few kinks. Cauchy's weight lets
                    // the picks keep or make those.
                    let sigma = sigma.hypot(KINK_SHARE * bend_of(&present, &factors));
                    let mean = -bend_of(rows, &factors);
                    expect(factors, mean, sigma);
                }
            }
        }
        expected
    }
}

/// The two rows around a depth, which lies above row `next`, each with its share of the velocity there; and that velocity.
#[inline]
fn shares(rows: &[ProfileRow], wave: Wave, next: usize, depth_km: f64) -> ([(usize, f64); 2], f64) {
    let upper = next.saturating_sub(1);
    let lower = next.min(rows.len() - 1);
    let thickness = rows[lower].depth_km - rows[upper].depth_km;
    let fraction = if thickness > 0.0 { (depth_km - rows[upper].depth_km) / thickness } else { 0.0 };
    let from_lower = fraction * rows[lower].velocity(wave);
    let velocity = (1.0 - fraction) * rows[upper].velocity(wave) + from_lower;
    let share = from_lower / velocity;
    ([(upper, 1.0 - share), (lower, share)], velocity)
}

/// The stretched depths of a segment's ends, the higher first. They lie just on the segment's own side of a jump.
fn depths_of_segment(model: &Model, ends: [f32; 2]) -> [f64; 2] {
    const HAIR_KM: f64 = 1e-3;
    let [high, low] = [ends[0].min(ends[1]), ends[0].max(ends[1])].map(f64::from);
    let moho = model.surfaces.as_ref().and_then(|surfaces| Some((surfaces, surfaces.levels.moho_km?)));
    match moho {
        Some((surfaces, moho)) if surfaces.is_mantle(high) => {
            [high, low].map(|z| surfaces.close_gap(z).max(moho + HAIR_KM))
        }
        Some((_, moho)) => [high, low].map(|z| z.min(moho - HAIR_KM)),
        None => [high, low].map(|z| z + HAIR_KM),
    }
}

impl Block for Background {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn width(&self, _: &Mesh) -> usize {
        2 * self.count
    }

    fn storage(&self) -> Storage {
        Storage::SharedAndFew
    }

    /// Each segment's time is divided between the rows that it passes.
    fn differentiate(&self, model: &Model, _: &Mesh, ray: &Ray, row: &mut Row) {
        let rows = model.profile.rows();
        let first_column = ray.wave as usize * self.count;
        let mut parts = Vec::with_capacity(8);
        for pair in ray.path.windows(2) {
            let [mut top, bottom] = depths_of_segment(model, [pair[0].z, pair[1].z]);
            let mut next = rows.partition_point(|row| row.depth_km <= top);
            parts.clear();
            while parts.is_empty() || top < bottom {
                let end = rows.get(next).map_or(bottom, |row| row.depth_km.min(bottom));
                let (shares, velocity) = shares(rows, ray.wave, next, 0.5 * (top + end));
                parts.push((shares, (end - top + 1e-9) / velocity));
                top = end;
                next += 1;
            }
            let per_time = f64::from(pair[0].segment_s) / parts.iter().map(|(_, time)| time).sum::<f64>();
            for &(shares, time) in &parts {
                for (owner, share) in shares.into_iter().filter(|&(owner, _)| owner < self.count) {
                    row.add(first_column + owner, -per_time * time * share);
                }
            }
        }
    }

    fn prior(&self, world: &World, _: &Mesh, prior: &Prior, totals: &[f64]) -> BlockPrior {
        let mut rows = Vec::new();
        for quantity in 0..2 {
            for PriorRow { mut entries, mean, sigma, .. } in
                self.expectations(quantity, DAMPED_LEVEL / [prior.damping, prior.s_damping][quantity], totals)
            {
                if quantity == 1 {
                    let of_s: Vec<_> = entries.iter().map(|&(row, factor)| (self.count + row, -factor)).collect();
                    entries.extend(of_s);
                }
                rows.push(PriorRow { number: rows.len(), entries, mean, sigma });
            }
        }
        let own = world.share_of(rows.len());
        BlockPrior::Rows(rows.drain(own).collect())
    }

    fn bounds(&self, world: &World, _: &Model, _: &Mesh, totals: &[f64]) -> Vec<PriorRow> {
        let row = |row: usize| {
            let start = self.start.rows()[row];
            let [low, high] = self.rock.likely().map(|ratio| (ratio * start.vs / start.vp).ln());
            let change = totals[row] - totals[self.count + row];
            let mean = change.clamp(low, high.max(0.0));
            let entries = vec![(row, 1.0), (self.count + row, -1.0)];
            (mean != change).then_some(PriorRow { number: row, entries, mean, sigma: BOUND_SIGMA })
        };
        world.share_of(self.count).filter_map(row).collect()
    }

    fn totals(&self, state: &State, _: usize) -> Vec<f64> {
        state.totals(Self::NAME, 0, 2 * self.count)
    }

    fn apply(&self, state: &mut State, _: usize, change: &[f64]) {
        let share = 1.0 / state.meshes.len() as f64;
        let totals = state.totals_mut(Self::NAME, 0, change.len());
        for (total, change) in totals.iter_mut().zip(change) {
            *total += share * change.clamp(-LARGEST_STEP, LARGEST_STEP);
        }
        self.limit(totals);
    }

    fn shape(&self, _: &World, state: &State, model: &mut Model) {
        model.profile =
            Profile::new(self.rows(&self.totals(state, 0))).expect("the totals keep within the limits of rock");
    }
}
