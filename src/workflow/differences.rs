//! Reads files of differential times, for the jobs that take them beside picks.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::study::Loaded;
use crate::catalog::EventPair;
use crate::cluster::World;
use crate::error::Result;
use crate::formats::relocation::{self, KnownEvent};

#[derive(Default)]
pub struct Differences {
    /// This rank's share of the pairs of events.
    pub pairs: Vec<EventPair>,
    /// How many differences were left out, by reason. Only the root knows this.
    pub left_out: BTreeMap<&'static str, usize>,
}

/// Collective: the root reads the files, and the pairs are divided between the ranks.
pub fn read_differences(world: &World, paths: &[PathBuf], study: &mut Loaded) -> Result<Differences> {
    let mut all = Differences::default();
    if paths.is_empty() {
        return Ok(all);
    }
    let events = world.gather(study.earthquakes.iter().map(|earthquake| KnownEvent::from(&earthquake.event)).collect());
    world.on_root(|| {
        for path in paths {
            let (pairs, left_out) = relocation::read_differences(path, &events, &study.inputs.network)?;
            all.pairs.extend(pairs);
            left_out.into_iter().for_each(|(reason, count)| *all.left_out.entry(reason).or_default() += count);
            study.provenance.add_file("differences", path)?;
        }
        Ok(())
    })?;
    all.pairs = world.rebalance(all.pairs, |pair| 8 + pair.differences.len() as u64);
    Ok(all)
}
