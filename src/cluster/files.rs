//! Files that several ranks read or write.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::World;
use crate::error::{InFile, Result};

/// Tells whether a path leads another rank to the same file: a node may have a disk of its own there.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FileMark {
    pub bytes: u64,
    changed: [i64; 2],
}

impl FileMark {
    /// `None` for what is missing or no regular file.
    pub fn of(path: &Path) -> Option<Self> {
        let about = path.metadata().ok().filter(|about| about.is_file())?;
        Some(Self { bytes: about.len(), changed: [about.mtime(), about.mtime_nsec()] })
    }
}

/// Whether the file system lets several nodes write neighbouring bytes of one file. NFS does not: each node writes
/// back whole pages.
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

/// Bytes, and their place in a file.
pub type Part = (u64, Vec<u8>);

fn write(path: &Path, parts: &[Part], sync: bool) -> std::io::Result<()> {
    let file = File::options().write(true).open(path)?;
    parts.iter().try_for_each(|(place, bytes)| file.write_all_at(bytes, *place))?;
    if sync { file.sync_data() } else { Ok(()) }
}

impl World {
    /// Collective: puts each rank's parts into a file that the root has made, and that the root then has to sync. Each
    /// rank writes its own where that is safe; elsewhere they pass through the root. Errors name the file as `shown`.
    pub fn write_parts(&self, path: &Path, shown: &Path, parts: Vec<Part>) -> Result<()> {
        let on_one_node =
            self.link.as_ref().is_none_or(|link| mpi::traits::Communicator::size(&link.node) as usize == self.size());
        let mark = self.share_from_root(|| Ok(FileMark::of(path).filter(|_| on_one_node || is_parallel(path))))?;
        if self.any(mark.is_none() || FileMark::of(path) != mark) {
            return self.visit_on_root(parts, |parts| write(path, &parts, false).in_file(shown));
        }
        self.agree(write(path, &parts, !on_one_node).in_file(shown))
    }
}
