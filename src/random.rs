//! Random numbers seeded by work item, so that no result depends on which rank drew them.

use rand::{Rng, SeedableRng};

pub type Generator = rand_pcg::Pcg64Mcg;

/// The generator of one work item. `purpose` keeps the different uses of one seed apart.
pub fn generator(seed: u64, purpose: &str, item: u64) -> Generator {
    let key = purpose.bytes().fold(mix(seed), |key, byte| mix(key ^ u64::from(byte)));
    Generator::seed_from_u64(mix(key ^ item))
}

/// A draw from the standard normal distribution.
pub fn normal(generator: &mut Generator) -> f64 {
    generator.sample(rand_distr::StandardNormal)
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(value: u64) -> u64 {
    let z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
