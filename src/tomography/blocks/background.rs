//! The background profile: changes of ln Vp at its upper rows, then those of ln Vs.
//!
//! Its prior is weak, so whatever the anomalies would have in common at a depth goes into the profile.

use super::{Block, BlockPrior, PriorRow, Storage};
use crate::catalog::Wave;
use crate::cluster::World;
use crate::error::Result;
use crate::model::{FASTEST_CRUST, Mesh, Model, Profile, ProfileRow, SLOWEST_MANTLE};
use crate::stats::significant;
use crate::tomography::State;
use crate::tomography::prior::Prior;
use crate::tomography::row::Row;
use crate::tomography::terms::Ray;

/// Each step between rows is this much longer than the one above it.
const GROWTH: f64 = 1.25;
/// The first step below the ground, as a fraction of the study's aperture and at most in km.
const FIRST_STEP: [f64; 2] = [0.005, 1.0];
/// The first step below the Moho, as a fraction of the crust's thickness.
const FIRST_MANTLE_STEP: f64 = 0.25;
/// No step changes ln(velocity) by more than this.
const LARGEST_STEP: f64 = 0.2;
/// The limits of Vp in km/s, and of Vp/Vs.
const VP_LIMITS: [f64; 2] = [0.2, 14.0];
const RATIO_LIMITS: [f64; 2] = [1.35, 9.0];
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
    [Expected { level: 0.4, drift: 0.15, bend: 0.12 }, Expected { level: 0.15, drift: 0.04, bend: 0.04 }];
const IN_MANTLE: [Expected; 2] =
    [Expected { level: 0.06, drift: 0.03, bend: 0.05 }, Expected { level: 0.04, drift: 0.02, bend: 0.03 }];
/// The change of the jump at the Moho, in ln Vp and in ln(Vp/Vs).
const JUMP_SIGMAS: [f64; 2] = [0.08, 0.03];

/// `profile` on rows that are fit to be unknowns, from the ground down to `bottom_km`. Each row takes the mean slowness
/// around it, so every jump but the Moho becomes a gradient that the picks can move. Deeper rows stay as they are.
pub fn knots(profile: &Profile, ground_km: f64, bottom_km: f64, aperture_km: f64) -> Result<Profile> {
    let first_step = (FIRST_STEP[0] * aperture_km).min(FIRST_STEP[1]);
    let mut rows = Vec::new();
    match profile.moho_km().filter(|&moho| ground_km < moho && moho < bottom_km) {
        Some(moho) => {
            rows.extend(resampled(profile, [ground_km, moho], first_step));
            rows.extend(resampled(profile, [moho, bottom_km], FIRST_MANTLE_STEP * (moho - ground_km)));
        }
        None => rows.extend(resampled(profile, [ground_km, bottom_km], first_step)),
    }
    rows.extend(profile.rows().iter().filter(|row| row.depth_km > bottom_km));
    Profile::new(rows)
}

/// Rows from the top of a layer to its bottom, at growing steps.
fn resampled(profile: &Profile, [top, bottom]: [f64; 2], first_step: f64) -> Vec<ProfileRow> {
    const SAMPLES: usize = 16;
    let steps = ((1.0 + (GROWTH - 1.0) * (bottom - top) / first_step).ln() / GROWTH.ln()).round().max(1.0) as i32;
    let depth = |row: i32| match row {
        ..=0 => top,
        _ if row >= steps => bottom,
        _ => significant(top + (bottom - top) * (GROWTH.powi(row) - 1.0) / (GROWTH.powi(steps) - 1.0), 6),
    };
    let row = |row: i32| {
        let depth_km = depth(row);
        if row == 0 || row == steps {
            return if row == 0 { profile.row_at(top) } else { profile.row_above(bottom) };
        }
        let reach = 0.9 * (depth_km - depth(row - 1));
        let offsets = (0..SAMPLES).map(|sample| reach * ((2 * sample + 1) as f64 / SAMPLES as f64 - 1.0));
        let [vp, vs] = Wave::BOTH.map(|wave| {
            SAMPLES as f64
                / offsets.clone().map(|offset| profile.velocity(wave, depth_km + offset).recip()).sum::<f64>()
        });
        ProfileRow { depth_km, vp, vs }
    };
    (0..=steps).map(row).collect()
}

pub struct Background {
    start: Profile,
    /// The number of rows that are unknowns.
    count: usize,
    /// The first row below the Moho, if that is among them.
    mantle: Option<usize>,
}

impl Background {
    pub const NAME: &str = "background";

    /// The rows of `start` down to `bottom_km` are the unknowns.
    pub fn new(start: Profile, bottom_km: f64) -> Self {
        let count = start.rows().partition_point(|row| row.depth_km <= bottom_km).max(1);
        let below = |moho: f64| start.rows().partition_point(|row| row.depth_km <= moho) - 1;
        let mantle = start.moho_km().map(below).filter(|&row| row < count);
        Self { start, count, mantle }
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

    /// Keeps the velocities those of rock, and the Moho a Moho.
    fn limit(&self, totals: &mut [f64]) {
        /// Rounding must not carry a velocity across the values that define a Moho.
        const MARGIN: f64 = 0.02;
        let mut rows = self.rows(totals);
        if let Some(mantle) = self.mantle {
            rows[mantle - 1].vp = rows[mantle - 1].vp.min(FASTEST_CRUST - MARGIN);
            rows[mantle].vp = rows[mantle].vp.max(SLOWEST_MANTLE + MARGIN).max(LEAST_JUMP * rows[mantle - 1].vp);
            rows[mantle].vs = rows[mantle].vs.max(LEAST_JUMP * rows[mantle - 1].vs);
        }
        for (index, (row, start)) in rows.iter().zip(self.start.rows()).take(self.count).enumerate() {
            let vp = row.vp.clamp(VP_LIMITS[0], VP_LIMITS[1]);
            let vs = row.vs.clamp(vp / RATIO_LIMITS[1], vp / RATIO_LIMITS[0]);
            totals[index] = (vp / start.vp).ln();
            totals[self.count + index] = (vs / start.vs).ln();
        }
    }

    /// All rows of the prior, on ln Vp (`quantity` 0) or on ln(Vp/Vs) (1). Their columns are the rows of the profile.
    fn expectations(&self, quantity: usize) -> Vec<PriorRow> {
        let rows = &self.start.rows()[..self.count];
        let scale_km = rows.get(1).map_or(1.0, |second| second.depth_km - rows[0].depth_km).max(1e-4) / (GROWTH - 1.0);
        let place = |row: usize| (rows[row].depth_km - rows[0].depth_km + scale_km).ln();
        let value = |row: usize| [rows[row].vp, rows[row].vp / rows[row].vs][quantity].ln();
        let mut expected = Vec::new();
        let mut expect = |entries, mean, sigma| expected.push(PriorRow { number: 0, entries, mean, sigma });
        for row in 0..self.count {
            let in_mantle = self.mantle.is_some_and(|first| row >= first);
            let Expected { level, drift, bend } = if in_mantle { &IN_MANTLE[quantity] } else { &IN_CRUST[quantity] };
            expect(vec![(row, 1.0)], 0.0, *level);
            let Some(above) = row.checked_sub(1) else { continue };
            let step = place(row) - place(above);
            let sigma = if step > 0.0 { drift * step.sqrt() } else { JUMP_SIGMAS[quantity] };
            expect(vec![(above, -1.0), (row, 1.0)], 0.0, sigma);
            if step > 0.0 && row + 1 < self.count && place(row + 1) > place(row) {
                let next = place(row + 1) - place(row);
                let factors = vec![(above, 1.0 / step), (row, -1.0 / step - 1.0 / next), (row + 1, 1.0 / next)];
                // The crust is expected to be smooth, whatever the start. The mantle is expected to keep its shape.
                let at_start: f64 = factors.iter().map(|&(row, factor)| factor * value(row)).sum();
                expect(factors, if in_mantle { 0.0 } else { -at_start }, bend * (0.5 * (step + next)).sqrt());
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

    fn prior(&self, world: &World, _: &Mesh, _: &Prior) -> BlockPrior {
        let mut rows = Vec::new();
        for quantity in 0..2 {
            for PriorRow { mut entries, mean, sigma, .. } in self.expectations(quantity) {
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
