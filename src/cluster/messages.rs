//! Sends values from one rank to another: gathering on the root, scattering from it, and exchanges between all.

use mpi::traits::{Communicator, Destination, Source};

use super::{Message, PIECE_BYTES, World, decode, encode};
use crate::error::Result;

impl World {
    /// Collective: the root visits every rank's value in rank order, holding one at a time. After the visitor's first
    /// error the other values are dropped, and the error reaches every rank.
    pub(super) fn visit_on_root<T: Message>(&self, value: T, mut visit: impl FnMut(T) -> Result<()>) -> Result<()> {
        if !self.is_root() {
            self.send(0, &value);
        }
        let visit_all = || {
            (1..self.size()).fold(visit(value), |outcome, rank| {
                let next = self.receive(rank);
                outcome.and_then(|()| visit(next))
            })
        };
        self.on_root(visit_all).map(drop)
    }

    /// Collective: all ranks' items in rank order on the root; nothing on the others.
    pub fn gather<T: Message>(&self, mut items: Vec<T>) -> Vec<T> {
        if !self.is_root() {
            self.send(0, &std::mem::take(&mut items));
        }
        self.alone(|| (1..self.size()).for_each(|rank| items.extend(self.receive::<Vec<T>>(rank))));
        items
    }

    /// Collective: the reverse of [`World::gather`]. The root's items are handed out in order. Each rank gets as many
    /// as its `count` asks for, and the last rank also gets any that remain.
    pub fn scatter<T: Message>(&self, mut items: Vec<T>, count: usize) -> Vec<T> {
        let counts = self.all_gather(count);
        let send_all = || {
            let mut start: usize = counts.iter().sum();
            for (rank, count) in counts.iter().enumerate().skip(1).rev() {
                start -= count;
                self.send(rank, &items.split_off(start));
            }
            items.shrink_to_fit();
            items
        };
        self.alone(send_all).unwrap_or_else(|| self.receive(0))
    }

    /// Collective: sends each item to the rank that it is paired with. Returns the items that this rank receives, in
    /// the order of the ranks that sent them.
    pub fn exchange<T: Message>(&self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let mut parts: Vec<Vec<T>> = (0..self.size()).map(|_| Vec::new()).collect();
        items.into_iter().for_each(|(to, item)| parts[to].push(item));
        // In each round the ranks meet in pairs, and the lower of a pair sends first.
        for other in (0..self.size()).map(|round| (round + self.size() - self.rank()) % self.size()) {
            if other != self.rank() {
                let bytes = encode(&std::mem::take(&mut parts[other]));
                let early = (other < self.rank()).then(|| self.receive_bytes(other));
                self.send_bytes(other, &bytes);
                parts[other] = decode(&early.unwrap_or_else(|| self.receive_bytes(other)));
            }
        }
        parts.into_iter().flatten().collect()
    }

    pub(super) fn send<T: Message>(&self, to: usize, value: &T) {
        self.send_bytes(to, &encode(value));
    }

    pub(super) fn receive<T: Message>(&self, from: usize) -> T {
        decode(&self.receive_bytes(from))
    }

    fn send_bytes(&self, to: usize, bytes: &[u8]) {
        let all = self.others(bytes.len()).expect("a message goes to another rank");
        let process = all.process_at_rank(to as i32);
        process.send(&(bytes.len() as u64));
        bytes.chunks(PIECE_BYTES).for_each(|piece| process.send(piece));
    }

    pub(super) fn receive_bytes(&self, from: usize) -> Vec<u8> {
        let all = &self.link.as_ref().expect("a message comes from another rank").all;
        let process = all.process_at_rank(from as i32);
        let mut bytes = vec![0u8; process.receive::<u64>().0 as usize];
        for piece in bytes.chunks_mut(PIECE_BYTES) {
            process.receive_into(piece);
        }
        bytes
    }
}
