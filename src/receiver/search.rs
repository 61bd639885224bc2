//! The exhaustive search: blocks of models shared between ranks, in rounds after each of which it can stop.

use super::fit::Target;
use super::grid::Grid;
pub use super::kernel::Scored;
use super::kernel::Scorer;
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::simd::Isa;

/// About how many models a rank scores in one round.
const ROUND_MODELS: usize = 1 << 19;
const MOST_KEPT: usize = 100_000_000;

/// How far a search has come. The root holds it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Progress {
    /// All models with lower numbers have been scored.
    pub done: usize,
    /// Those within the tolerance of the best so far, by number.
    pub kept: Vec<Scored>,
}

impl Progress {
    pub fn best(&self) -> f32 {
        self.kept.iter().map(|model| model.1).fold(0.0, f32::max)
    }
}

/// Collective: goes on from the root's `progress`, and calls the collective `reached` after each round.
pub fn search(
    world: &World,
    grid: &Grid,
    target: &Target,
    tolerance_percent: f64,
    progress: &mut Progress,
    mut reached: impl FnMut(&Progress) -> Result<()>,
) -> Result<()> {
    let (done, mut best) = world.share_from_root(|| Ok((progress.done, progress.best())))?;
    progress.done = done;
    if done == grid.models() {
        return Ok(());
    }
    let scorer = Scorer::new(grid, target);
    let size = scorer.block_size();
    let share = 1.0 - tolerance_percent as f32 / 100.0;
    while progress.done < grid.models() {
        let first = progress.done / size;
        let blocks = (world.size() * ROUND_MODELS.div_ceil(size)).min(grid.models().div_ceil(size) - first);
        let mut found = Vec::new();
        let mut highest = best;
        for block in world.share_of(blocks) {
            let scores = scorer.score(Isa::best(), first + block);
            highest = scores.iter().map(|model| model.1).fold(highest, f32::max);
            found.extend(scores.into_iter().filter(|model| model.1 >= share * highest && model.0 as usize >= done));
        }
        let mut overall = [f64::from(highest)];
        world.max(&mut overall);
        if overall[0] as f32 > best {
            best = overall[0] as f32;
            progress.kept.retain(|model| model.1 >= share * best);
        }
        found.retain(|model| model.1 >= share * best);
        progress.kept.extend(world.gather(found));
        progress.done = ((first + blocks) * size).min(grid.models());
        ensure!(
            !world.any(progress.kept.len() > MOST_KEPT),
            "more than the limit of {MOST_KEPT} models are within {tolerance_percent}% of the best: lower tolerance_percent"
        );
        reached(progress)?;
    }
    Ok(())
}
