//! Events are worked on a chunk at a time. A chunk has rays enough to fill vector lanes, and may go to another rank.

use super::Quake;
use crate::cluster::World;

const RAYS_PER_CHUNK: usize = 1024;
/// A rank that has done its own chunks takes at most so many of its partner's at a time.
const MOST_CHUNKS_LENT: usize = 4;

/// The number of events in each chunk.
pub fn chunk_lengths(quakes: &[Quake]) -> Vec<usize> {
    let mut rays = 0;
    let joins = |last: &Quake, _: &Quake| {
        rays += last.observations.len();
        let is_full = rays >= RAYS_PER_CHUNK;
        rays *= usize::from(!is_full);
        !is_full
    };
    quakes.chunk_by(joins).map(<[Quake]>::len).collect()
}

/// Collective: has `work` done on every chunk, by this rank or its partner. `progress` hears how many events are done.
pub fn in_chunks(
    world: &World,
    quakes: &mut Vec<Quake>,
    mut work: impl FnMut(&mut [Quake]),
    mut progress: impl FnMut(usize),
) {
    let lengths = chunk_lengths(quakes);
    let mut left = std::mem::replace(quakes, Vec::with_capacity(quakes.len())).into_iter();
    let chunks = lengths.into_iter().map(|length| left.by_ref().take(length).collect());
    let work = |mut chunk: Vec<Quake>| {
        work(&mut chunk);
        chunk
    };
    world.with_partner((chunks, MOST_CHUNKS_LENT), work, |chunk| {
        quakes.extend(chunk);
        progress(quakes.len());
    });
}
