//! Lets several ranks read or write different parts of one file.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::World;
use crate::error::{InFile, Result};

/// A file's size and time of change. Ranks compare these to learn whether a path names the same file for all of them,
/// since each computer of a cluster may have a local disk at that path.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FileMark {
    pub bytes: u64,
    changed: [i64; 2],
}

impl FileMark {
    /// `None` if the path is missing or is not a regular file.
    pub fn of(path: &Path) -> Option<Self> {
        let about = path.metadata().ok().filter(|about| about.is_file())?;
        Some(Self { bytes: about.len(), changed: [about.mtime(), about.mtime_nsec()] })
    }
}

/// Whether the file system lets several computers write neighbouring bytes of one file. NFS does not: each computer
/// writes back whole pages, and so overwrites its neighbour's bytes.
fn is_parallel(path: &Path) -> bool {
    #[cfg(target_os = "linux")]
    if let Ok(file) = File::open(path) {
        /// Lustre, GPFS, BeeGFS and CephFS.
        const KINDS: [u32; 4] = [0x0bd0_0bd0, 0x4750_4653, 0x1983_0326, 0x00c3_6400];
        // SAFETY: all zeros is a valid `statfs`, the call only fills it in, and the descriptor is open.
        let kind = unsafe {
            let mut about: libc::statfs = std::mem::zeroed();
            libc::fstatfs(std::os::fd::AsRawFd::as_raw_fd(&file), &mut about);
            about.f_type
        };
        return KINDS.contains(&(kind as u32));
    }
    let _ = path;
    false
}

/// Bytes to be written at an offset from the start of a file.
#[derive(Serialize, Deserialize)]
pub struct FilePart {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

fn write(path: &Path, parts: &[FilePart], sync: bool) -> std::io::Result<()> {
    let file = File::options().write(true).open(path)?;
    parts.iter().try_for_each(|part| file.write_all_at(&part.bytes, part.offset))?;
    if sync { file.sync_data() } else { Ok(()) }
}

impl World {
    /// Collective: writes every rank's parts into a file that the root has created. The root must sync the file
    /// afterwards.
    ///
    /// Each rank writes its own parts where the file system makes that safe. Elsewhere they are sent to the root, which
    /// writes them. Error messages call the file `shown`.
    pub fn write_parts(&self, path: &Path, shown: &Path, parts: Vec<FilePart>) -> Result<()> {
        let on_one_node =
            self.link.as_ref().is_none_or(|link| mpi::traits::Communicator::size(&link.node) as usize == self.size());
        let mark = self.share_from_root(|| Ok(FileMark::of(path).filter(|_| on_one_node || is_parallel(path))))?;
        if self.any(mark.is_none() || FileMark::of(path) != mark) {
            return self.visit_on_root(parts, |parts| write(path, &parts, false).in_file(shown));
        }
        self.agree(write(path, &parts, !on_one_node).in_file(shown))
    }
}
