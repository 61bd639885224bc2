//! Files of differential times, for the commands that take them beside picks.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::study::Loaded;
use crate::catalog::EventPair;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::relocation::{KnownEvent, read_differences};

/// How many differences were left out, by reason.
pub type Dropped = BTreeMap<&'static str, usize>;

/// Collective: this rank's share of the files' pairs. Only the root knows what was left out.
pub fn read_pairs(world: &World, paths: &[PathBuf], study: &mut Loaded) -> Result<(Vec<EventPair>, Dropped)> {
    let (mut pairs, mut dropped) = (Vec::new(), Dropped::new());
    if !paths.is_empty() {
        let events = world.gather(study.quakes.iter().map(|quake| KnownEvent::from(&quake.event)).collect());
        world.on_root(|| {
            paths.iter().try_for_each(|path| {
                let (more, left_out) = read_differences(path, &events, &study.inputs.network)?;
                pairs.extend(more);
                left_out.into_iter().for_each(|(reason, count)| *dropped.entry(reason).or_default() += count);
                study.provenance.add_file("differences", path)
            })
        })?;
        pairs = world.rebalance(pairs, |pair| 8 + pair.differences.len() as u64);
    }
    Ok((pairs, dropped))
}
