//! The MPI ranks of a job, and all communication between them. No other module names `mpi`.
//!
//! Rank 0 is the *root*: it alone prints, and it reads and writes the small files. A function whose comment starts with
//! *collective* must be called by every rank, in the same order, or the job hangs.

pub mod as_bytes;
pub mod child;
mod exact;
mod files;
mod launcher;
mod messages;
mod partition;
mod shared;
mod signals;

use std::cell::Cell;
use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use exact::{ExactSum, rounding_offset, untied};
pub use files::{FileMark, FilePart};
pub use launcher::Launch;
pub use shared::SharedValues;
pub use signals::StopRequest;

use crate::error::{Error, Result, ensure};

/// MPI counts are 32-bit, so longer messages go in pieces.
const PIECE_BYTES: usize = 1 << 28;

/// After this long, a root that still waits for the other ranks to start says so.
const PATIENCE: Duration = Duration::from_secs(20);

/// A value that can be sent to another rank.
pub trait Message: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Message for T {}

/// The communication that this rank has taken part in so far, for `summary.json`.
#[derive(Debug, Clone, Copy, Default, Serialize, serde::Deserialize)]
pub struct Traffic {
    pub collectives: u64,
    pub bytes: u64,
}

/// All ranks of the job. If there is only one, MPI is never started.
pub struct World {
    link: Option<Link>,
    traffic: Cell<Traffic>,
    alone: Cell<Duration>,
}

/// The connection to MPI. Its fields are dropped in this order, so the communicators are freed before MPI ends.
struct Link {
    /// Every rank of the job.
    all: SimpleCommunicator,
    /// The ranks that run on the same computer as this one.
    node: SimpleCommunicator,
    _universe: mpi::environment::Universe,
}

impl World {
    /// A job of one rank, for work that a rank does without the others.
    pub fn solo() -> Self {
        Self { link: None, traffic: Cell::default(), alone: Cell::default() }
    }

    /// Joins the MPI job if mpirun or srun started several tasks, and else runs alone. Call it once.
    pub fn join(launch: Launch) -> Result<Self> {
        let world = Self { link: launch.needs_mpi().then(|| start_mpi(launch)).transpose()?, ..Self::solo() };
        ensure!(
            world.size() > 1 || launch.tasks.unwrap_or(1) == 1,
            "several copies were started that cannot reach each other: use `srun --mpi=pmix`, or the mpirun of the \
             MPI library that anatomo was built with; or give --alone for a copy to run by itself"
        );
        Ok(world)
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, |link| link.all.rank() as usize)
    }

    pub fn size(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.all.size() as usize)
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// How long the root has worked while the other ranks had to wait.
    pub fn time_alone(&self) -> Duration {
        self.alone.get()
    }

    /// Runs `work` if this is the root, and adds its duration to [`World::time_alone`].
    fn alone<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let before = self.alone.get();
        let start = Instant::now();
        let done = self.is_root().then(work)?;
        self.alone.set(before + start.elapsed());
        Some(done)
    }

    /// The communicator for a message of so many `bytes`, which is added to the traffic. `None` in a job of one rank.
    fn others(&self, bytes: usize) -> Option<&SimpleCommunicator> {
        let all = &self.link.as_ref().filter(|link| link.all.size() > 1)?.all;
        let before = self.traffic.get();
        self.traffic.set(Traffic { collectives: before.collectives + 1, bytes: before.bytes + bytes as u64 });
        Some(all)
    }

    fn reduce<T: Equivalence + Clone>(&self, values: &mut [T], operation: SystemOperation) {
        for piece in values.chunks_mut(PIECE_BYTES / size_of::<T>()) {
            if let Some(all) = self.others(size_of_val(piece)) {
                all.all_reduce_into(&piece.to_vec()[..], piece, operation);
            }
        }
    }

    /// Collective: replaces each value by its sum over ranks. Sums of floats depend on the rank count in their last
    /// bits unless the terms were rounded with [`rounding_offset`].
    pub fn sum<T: Equivalence + Clone>(&self, values: &mut [T]) {
        self.reduce(values, SystemOperation::sum());
    }

    /// Collective: replaces each value by its maximum over ranks.
    pub fn max(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    /// Collective: the sum of one count over ranks.
    pub fn count(&self, local: usize) -> usize {
        let mut total = [local as u64];
        self.sum(&mut total);
        total[0] as usize
    }

    /// Collective: whether the flag is set on any rank.
    pub fn any(&self, flag: bool) -> bool {
        self.count(usize::from(flag)) > 0
    }

    /// Collective: the value that rank `from` passes, on every rank.
    fn broadcast<T: Message>(&self, from: usize, value: Option<T>) -> T {
        if self.size() == 1 {
            return value.expect("the sending rank has the value");
        }
        let mut bytes = value.as_ref().map(encode).unwrap_or_default();
        let mut length = bytes.len() as u64;
        if let Some(all) = self.others(8) {
            all.process_at_rank(from as i32).broadcast_into(&mut length);
        }
        bytes.resize(length as usize, 0);
        for piece in bytes.chunks_mut(PIECE_BYTES) {
            if let Some(all) = self.others(piece.len()) {
                all.process_at_rank(from as i32).broadcast_into(piece);
            }
        }
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// Collective: makes an error on one rank an error on all, so that no rank goes on alone. If several ranks failed,
    /// all return the error of the lowest.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        // The maximum of the negated ranks gives the lowest rank that failed.
        let mut negated_rank = [if outcome.is_err() { -(self.rank() as f64) } else { f64::NEG_INFINITY }];
        self.max(&mut negated_rank);
        if negated_rank[0] == f64::NEG_INFINITY {
            return outcome;
        }
        let from = -negated_rank[0] as usize;
        Err(self.broadcast(from, outcome.err().filter(|_| self.rank() == from)))
    }

    /// Collective: runs `work` on the root alone, which keeps the value. Its error reaches every rank.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.alone(work).transpose())
    }

    /// Collective: runs `work` on the root alone and gives its value or error to every rank.
    pub fn share_from_root<T: Message>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.broadcast(0, self.alone(work))
    }

    /// Collective: every rank's value, in rank order, on every rank.
    pub fn all_gather<T: Message>(&self, value: T) -> Vec<T> {
        if self.size() == 1 {
            return vec![value];
        }
        let bytes = encode(&value);
        let mut lengths = vec![0u64; self.size()];
        lengths[self.rank()] = bytes.len() as u64;
        self.sum(&mut lengths);
        let total = lengths.iter().sum::<u64>() as usize;
        if total > PIECE_BYTES {
            // This is too long for one call of MPI, so each rank broadcasts its value in turn.
            let mut own = Some(value);
            let ranks = 0..self.size();
            return ranks.map(|rank| self.broadcast(rank, own.take_if(|_| rank == self.rank()))).collect();
        }
        let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
        let starts: Vec<i32> = counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let mut received = vec![0u8; total];
        if let Some(all) = self.others(total) {
            let mut parts = mpi::datatype::PartitionMut::new(&mut received[..], &counts[..], &starts[..]);
            all.all_gather_varcount_into(&bytes[..], &mut parts);
        }
        starts.iter().map(|&start| decode(&received[start as usize..])).collect()
    }
}

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("messages are plain data")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("every rank runs the same program")
}

/// Starts MPI for this thread. Other threads wait for the disk, and never call it.
fn start_mpi(launch: Launch) -> Result<Link> {
    // In an interactive step the other tasks never come, and MPI would wait for them without a word.
    let (started, waiting) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        if launch.rank == 0 && waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            let note = "still waiting for the other tasks to start; if they do not run anatomo, give --alone";
            writeln!(std::io::stderr(), "{note}").ok();
        }
    });
    let (universe, granted) = mpi::initialize_with_threading(mpi::Threading::Funneled)
        .ok_or_else(|| Error::new("MPI was already started"))?;
    drop(started);
    ensure!(
        granted >= mpi::Threading::Funneled,
        "this MPI library allows no threads beside the main one (MPI_THREAD_FUNNELED): build anatomo with one that \
         does, or run one task"
    );
    abort_job_on_panic();
    let all = universe.world();
    Ok(Link { node: all.split_shared(all.rank()), all, _universe: universe })
}

/// Makes a panic on one rank end the whole job. Otherwise the other ranks would wait for it for ever.
fn abort_job_on_panic() {
    let mpi_thread = std::thread::current().id();
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        if std::thread::current().id() == mpi_thread {
            SimpleCommunicator::world().abort(101);
        }
        // Another thread may not call MPI. The launcher ends the job when it sees a rank die.
        std::process::abort();
    }));
}

/// The most memory that this process has held so far.
pub fn peak_memory_bytes() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the call only fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}
