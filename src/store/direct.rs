//! Writing large arrays past the page cache, on a thread that waits for the disk. That takes a small part of the processor
//! time of an ordinary write, and leaves nothing for a later sync to wait for.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::JoinHandle;

use super::seal::Stretch;
use crate::pages::ask_for_huge;

/// Direct writes start and end at multiples of this, in memory and in the file.
pub const PAGE: usize = 4096;

/// Bytes on their way to the disk, in one huge page.
pub struct Block {
    memory: Vec<u8>,
    start: usize,
    length: usize,
}

impl Block {
    pub const BYTES: usize = 2 << 20;

    fn new() -> Self {
        let mut memory = vec![0; 2 * Self::BYTES];
        let start = memory.as_ptr().addr().wrapping_neg() % Self::BYTES;
        ask_for_huge(&mut memory[start..][..Self::BYTES]);
        Self { memory, start, length: 0 }
    }

    /// Appends what fits, and returns the rest.
    pub fn fill<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let (taken, rest) = bytes.split_at(bytes.len().min(Self::BYTES - self.length));
        self.memory[self.start + self.length..][..taken.len()].copy_from_slice(taken);
        self.length += taken.len();
        rest
    }
}

pub struct DirectFile {
    queue: SyncSender<(Block, u64)>,
    written: Receiver<Block>,
    spare: Vec<Block>,
    thread: JoinHandle<io::Result<Vec<Stretch>>>,
}

impl DirectFile {
    /// The file must exist. Up to `most_waiting` blocks may wait for the disk. Checksums are taken if it `is_sealed`.
    pub fn open(path: &Path, is_sealed: bool, most_waiting: usize, spare: Vec<Block>) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        let mut direct = std::os::unix::fs::OpenOptionsExt::custom_flags(File::options().write(true), libc::O_DIRECT)
            .open(path)
            .ok();
        #[cfg(not(target_os = "linux"))]
        let mut direct: Option<File> = None;
        let cached = File::options().write(true).open(path)?;
        let ((queue, waiting), (done, written)) = (mpsc::sync_channel::<(Block, u64)>(most_waiting), mpsc::channel());
        let thread = std::thread::Builder::new().spawn(move || {
            let mut stretches = Vec::new();
            for (block, place) in waiting {
                let bytes = &block.memory[block.start..][..block.length];
                let pages = &bytes[..bytes.len() / PAGE * PAGE];
                // A real fault, such as a full disk, comes again in the ordinary write.
                direct.take_if(|file| file.write_all_at(pages, place).is_err());
                let sent = if direct.is_some() { pages.len() } else { 0 };
                cached.write_all_at(&bytes[sent..], place + sent as u64)?;
                stretches.extend(is_sealed.then(|| Stretch::of(bytes, place)));
                done.send(Block { length: 0, ..block }).ok();
            }
            Ok(stretches)
        })?;
        Ok(Self { queue, written, spare, thread })
    }

    /// An empty one. Used ones come first, since fresh memory is slow.
    pub fn block(&mut self) -> Block {
        self.spare.extend(self.written.try_iter());
        self.spare.pop().unwrap_or_else(Block::new)
    }

    /// Whole pages go past the cache if `place` starts one. [`DirectFile::finish`] reports a fault.
    pub fn write(&self, block: Block, place: u64) {
        self.queue.send((block, place)).ok();
    }

    /// Waits for the disk. Returns what was written, and the blocks for the next file.
    pub fn finish(self) -> io::Result<(Vec<Stretch>, Vec<Block>)> {
        let Self { queue, written, mut spare, thread } = self;
        drop(queue);
        let stretches = thread.join().expect("writing does not panic")?;
        spare.extend(written);
        Ok((stretches, spare))
    }
}
