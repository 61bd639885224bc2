//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use crate::model::{Profile, ProfileRow};

/// Settings for a property-based test that draws the same `cases` every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A 1-D model from pairs of depth and Vp, with Vp/Vs 1.75.
pub fn profile(rows: &[(f64, f64)]) -> Profile {
    Profile::new(rows.iter().map(|&(depth_km, vp)| ProfileRow { depth_km, vp, vs: vp / 1.75 }).collect()).unwrap()
}
