//! Uses the time that a rank would spend waiting for slower ones. No result depends on who did what, or when.
//!
//! Equal shares do not end together: cores differ in speed from second to second, most of all on a shared machine.

use mpi::request::StaticScope;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Message, World, decode};

/// Does a small piece of some work, and says whether there was one.
pub(super) type Chore<'a> = *mut (dyn FnMut() -> bool + 'a);

/// What a busy rank knows of its partner.
#[derive(PartialEq)]
enum Partner {
    Busy,
    Free,
    Helping,
}

impl World {
    /// Collective: runs `work`. While a reduction in it waits for other ranks, `chore` is called until it returns false.
    /// A call should take a fraction of a millisecond, and must not communicate.
    pub fn meanwhile<T>(&self, mut chore: impl FnMut() -> bool, work: impl FnOnce() -> T) -> T {
        // SAFETY: only the lifetime changes, and the pointer is taken back below. A panic cannot leave it in use: one
        // rank alone never follows it, and several end the job.
        let chore = unsafe { std::mem::transmute::<Chore<'_>, Chore<'static>>(&raw mut chore) };
        let outer = self.chore.replace(Some(chore));
        let done = work();
        self.chore.set(outer);
        done
    }

    /// Collective: does `chore`, as [`World::meanwhile`] does, until all ranks have come.
    pub fn until_all_come(&self, chore: impl FnMut() -> bool) {
        self.meanwhile(chore, || self.await_others());
    }

    /// Collective: does the chore of [`World::meanwhile`], if there is one, until all ranks have come.
    pub(super) fn await_others(&self) {
        let Some((chore, all)) = self.chore.get().and_then(|chore| Some((chore, self.others(0)?))) else { return };
        let mut meeting = all.immediate_barrier();
        // MPI may learn of an arrival in one test and report it in the next.
        while let Err(pending) = meeting.test().or_else(|pending| pending.test()) {
            // SAFETY: `meanwhile` keeps the chore alive and does not touch it, and the chore never leads back here.
            if !unsafe { (*chore)() } {
                pending.wait();
                return;
            }
            meeting = pending;
        }
    }

    /// Collective: passes the `work` on each of this rank's jobs to `take`, in their order. Ranks form pairs, and the one
    /// that runs out of jobs does some of the other's, at most `most_lent` at a time.
    pub fn with_partner<Job: Message, Done: Message>(
        &self,
        (mut jobs, most_lent): (impl ExactSizeIterator<Item = Job>, usize),
        mut work: impl FnMut(Job) -> Done,
        mut take: impl FnMut(Done),
    ) {
        let other = self.rank() ^ 1;
        let Some(all) = self.link.as_ref().map(|link| &link.all).filter(|_| other < self.size()) else {
            return jobs.map(work).for_each(take);
        };
        let has_spoken = || all.process_at_rank(other as i32).immediate_probe().is_some();
        let (mut partner, mut held_back) = (Partner::Busy, Vec::new());
        while jobs.len() > 0 || partner == Partner::Helping {
            let mut returned = None;
            if partner != Partner::Free && (jobs.len() == 0 || has_spoken()) {
                returned = Some(self.receive_bytes(other)).filter(|_| partner == Partner::Helping);
                partner = Partner::Free;
            }
            // The partner gets its next jobs before its last are unpacked.
            let lent = most_lent.min(jobs.len() / 2);
            if partner == Partner::Free && lent > 0 {
                self.send(other, &jobs.by_ref().take(lent).collect::<Vec<Job>>());
                partner = Partner::Helping;
            }
            if let Some(bytes) = returned {
                decode::<Vec<Done>>(&bytes).into_iter().chain(held_back.drain(..)).for_each(&mut take);
            }
            let done = jobs.next().map(&mut work);
            if partner == Partner::Helping { held_back.extend(done) } else { done.into_iter().for_each(&mut take) }
        }
        // An empty message says that a rank has run out. Both may say so at once, so neither waits to be heard.
        let said = all.process_at_rank(other as i32).immediate_send(StaticScope, &0u64);
        if partner == Partner::Busy {
            for lent in std::iter::repeat_with(|| self.receive_bytes(other)).take_while(|bytes| !bytes.is_empty()) {
                self.send(other, &decode::<Vec<Job>>(&lent).into_iter().map(&mut work).collect::<Vec<Done>>());
            }
        }
        said.wait();
    }
}
