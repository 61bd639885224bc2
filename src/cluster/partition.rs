//! Divides work items, such as events, between the ranks.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ops::Range;

use super::{Message, World};

/// A sort chooses the boundaries between ranks from this many sample keys for each rank.
const SAMPLES_PER_RANK: usize = 256;

/// Cuts items into `parts` consecutive ranges of about equal total cost. Some may be empty.
pub fn balanced_ranges(costs: &[u64], parts: usize) -> Vec<Range<usize>> {
    let total: u128 = costs.iter().map(|&cost| u128::from(cost)).sum();
    let mut end = 0;
    let mut spent = 0u128;
    let ranges = (1..=parts).map(|part| {
        let start = end;
        let target = total * part as u128 / parts as u128;
        while end < costs.len() && (part == parts || spent + u128::from(costs[end]) / 2 < target) {
            spent += u128::from(costs[end]);
            end += 1;
        }
        start..end
    });
    ranges.collect()
}

/// Where this rank's items stand in a list of all ranks' items.
#[derive(Debug, Clone, Copy)]
pub struct RunningTotal {
    /// The number of items on lower ranks.
    pub before: usize,
    /// The number of items on all ranks.
    pub total: usize,
}

impl World {
    /// This rank's consecutive share of `count` items of equal cost.
    pub fn share_of(&self, count: usize) -> Range<usize> {
        count * self.rank() / self.size()..count * (self.rank() + 1) / self.size()
    }

    /// Collective: where this rank's `count` items stand among those of all ranks.
    pub fn running_total(&self, count: usize) -> RunningTotal {
        self.running_totals(vec![count])[0]
    }

    /// Collective: [`World::running_total`] for several lists at once.
    pub fn running_totals(&self, counts: Vec<usize>) -> Vec<RunningTotal> {
        let ranks = self.all_gather(counts);
        let of_list = |list: usize| RunningTotal {
            before: ranks[..self.rank()].iter().map(|counts| counts[list]).sum(),
            total: ranks.iter().map(|counts| counts[list]).sum(),
        };
        (0..ranks[0].len()).map(of_list).collect()
    }

    /// Assigns a key to a rank by its hash. Every rank gets the same answer, so items with equal keys can be sent to
    /// one place.
    pub fn rank_for(&self, key: impl Hash) -> usize {
        (BuildHasherDefault::<DefaultHasher>::new().hash_one(key) % self.size() as u64) as usize
    }

    /// Collective: runs `work` on the numbers below `count`, which the ranks take in turn. Every rank gets all the
    /// results, in order.
    pub fn map<T: Message>(&self, count: usize, work: impl FnMut(usize) -> T) -> Vec<T> {
        let own: Vec<T> = (self.rank()..count).step_by(self.size()).map(work).collect();
        let mut parts: Vec<_> = self.all_gather(own).into_iter().map(Vec::into_iter).collect();
        (0..count).filter_map(|item| parts[item % self.size()].next()).collect()
    }

    /// Collective: sorts the items of all ranks, so that rank 0 holds the lowest keys, rank 1 the next, and so on. No
    /// two items may have the same key. No item changes rank if the ranks are already in order.
    pub fn sort<T: Message, K: Message + Ord + Copy>(&self, mut items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<T> {
        items.sort_by_cached_key(&key);
        let ends = self.all_gather(items.first().zip(items.last()).map(|(first, last)| [key(first), key(last)]));
        if ends.into_iter().flatten().flatten().is_sorted() {
            return items;
        }
        let stride = self.count(items.len()).div_ceil(SAMPLES_PER_RANK * self.size());
        let mut samples = self.all_gather(items.iter().step_by(stride).map(&key).collect::<Vec<K>>()).concat();
        samples.sort_unstable();
        let rank = |key: K| (samples.partition_point(|sample| *sample <= key) - 1) * self.size() / samples.len();
        let mut items = self.exchange(items.into_iter().map(|item| (rank(key(&item)), item)));
        items.sort_by_cached_key(key);
        items
    }

    /// Collective: moves items between ranks until each rank holds about the same total cost. The items keep their
    /// overall order. This also spreads out items that the root alone holds.
    pub fn rebalance<T: Message>(&self, mut items: Vec<T>, cost: impl Fn(&T) -> u64) -> Vec<T> {
        if self.size() == 1 {
            return items;
        }
        let costs = self.all_gather(items.iter().map(cost).collect::<Vec<u64>>());
        let wanted = balanced_ranges(&costs.concat(), self.size());
        let held = costs.iter().scan(0, |end, costs| Some(std::mem::replace(end, *end + costs.len())..*end));
        let held: Vec<Range<usize>> = held.collect();
        let overlap = |a: &Range<usize>, b: &Range<usize>| a.end.min(b.end).saturating_sub(a.start.max(b.start));
        // All ranks go through the transfers in the same order, from the last item to the first, which rules out a
        // deadlock.
        let mut received = Vec::new();
        for (from, held) in held.iter().enumerate().rev() {
            for (to, wanted) in wanted.iter().enumerate().rev().filter(|(_, wanted)| overlap(held, wanted) > 0) {
                if from == self.rank() {
                    let part = items.split_off(items.len() - overlap(held, wanted));
                    if to == from { received.push(part) } else { self.send(to, &part) }
                } else if to == self.rank() {
                    received.push(self.receive(from));
                }
            }
        }
        received.into_iter().rev().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn ranges_cover_all_items_evenly(costs in prop::collection::vec(0..50u64, 0..60), parts in 1..9usize) {
            let ranges = balanced_ranges(&costs, parts);
            let items: Vec<usize> = ranges.iter().cloned().flatten().collect();
            prop_assert_eq!(items, (0..costs.len()).collect::<Vec<_>>());
            let fair = costs.iter().sum::<u64>() / parts as u64;
            prop_assert!(ranges.into_iter().all(|range| costs[range].iter().sum::<u64>() <= fair + 52));
        }
    }
}
