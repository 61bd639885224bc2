//! Groups of events that are tied together by chains of well-linked pairs.

use crate::catalog::EventPair;
use crate::cluster::World;

/// Collective: each event's cluster, numbered from 0 by falling size; `None` for an event that is alone.
pub(super) fn find(world: &World, events: usize, pairs: &[EventPair], least_links: usize) -> Vec<Option<usize>> {
    let own =
        pairs.iter().map(|EventPair { events: [a, b], differences, .. }| ([*a.min(b), *a.max(b)], differences.len()));
    let mut counts = world.all_gather(own.collect::<Vec<_>>()).concat();
    counts.sort_unstable();
    let mut parents: Vec<usize> = (0..events).collect();
    for same in
        counts.chunk_by(|a, b| a.0 == b.0).filter(|same| same.iter().map(|pair| pair.1).sum::<usize>() >= least_links)
    {
        let [a, b] = same[0].0.map(|event| root(&mut parents, event));
        parents[a.max(b)] = a.min(b);
    }
    let roots: Vec<usize> = (0..events).map(|event| root(&mut parents, event)).collect();
    let mut sizes = vec![0usize; events];
    roots.iter().for_each(|&root| sizes[root] += 1);
    let mut order: Vec<usize> = (0..events).filter(|&root| sizes[root] > 1).collect();
    order.sort_by_key(|&root| std::cmp::Reverse(sizes[root]));
    let mut numbers = vec![None; events];
    order.into_iter().enumerate().for_each(|(number, root)| numbers[root] = Some(number));
    roots.into_iter().map(|root| numbers[root]).collect()
}

fn root(parents: &mut [usize], mut event: usize) -> usize {
    while parents[event] != event {
        parents[event] = parents[parents[event]];
        event = parents[event];
    }
    event
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{Difference, Measurement, Wave};

    #[test]
    fn weak_pairs_join_nothing_unless_their_links_add_up() {
        let link = Difference { station: 0, wave: Wave::P, route: Default::default(), time_s: 0.0, weight: 1.0 };
        let pairs =
            [([0, 1], 8), ([1, 2], 7), ([2, 3], 5), ([3, 2], 3), ([5, 3], 9), ([4, 5], 1)].map(|(events, links)| {
                EventPair { events, measurement: Measurement::Catalogue, differences: vec![link; links] }
            });
        assert_eq!(find(&World::solo(), 6, &pairs, 8), [Some(1), Some(1), Some(0), Some(0), None, Some(0)]);
    }
}
