//! The output folder of a run, and files that appear in it either whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{InFile, Result, bail, ensure};

/// This file is locked while a run writes the folder, and holds the name of the run's command. The operating system
/// releases the lock when the run ends, however it ends.
pub(super) const LOCK: &str = ".anatomo-lock";
/// The ending of a file that is still being written.
pub(super) const UNFINISHED: &str = "part";

/// An output folder that this run has claimed. No other run can claim it until this value is dropped.
pub struct Folder {
    path: PathBuf,
    created: bool,
    _lock: File,
}

impl Folder {
    /// Claims a folder that is new or empty.
    pub fn create(path: &Path) -> Result<Self> {
        Self::resumable(path, "", false)
    }

    /// Claims a folder for a `command` that can go on from its checkpoints. To `resume`, the folder may also be one that
    /// the same command began.
    pub fn resumable(path: &Path, command: &str, resume: bool) -> Result<Self> {
        let created = !path.exists();
        let shown = path.display();
        ensure!(created || path.is_dir(), "{shown} is a file: give a folder for the output");
        // The lock file names the command that began the folder. A copied folder may have lost that hidden file.
        let owner = fs::read_to_string(path.join(LOCK));
        let ours = !command.is_empty() && owner.map_or(path.join("checkpoints").is_dir(), |owner| owner == command);
        let hint = if resume { "it holds the files of another command" } else { "choose another" };
        ensure!(ours || is_empty(path), "the output folder {shown} is not empty: {hint}");
        fs::create_dir_all(path).in_file(path)?;
        let lock = File::options().create(true).append(true).open(path.join(LOCK)).in_file(path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!("another run is writing {shown}: wait for it, or choose another folder")
            }
            Err(TryLockError::Error(error)) => {
                tracing::warn!("{shown} cannot be locked ({error}): start no second run on it")
            }
        }
        if is_empty(path) || lock.metadata().is_ok_and(|file| file.len() == 0) {
            lock.set_len(0).and_then(|()| (&lock).write_all(command.as_bytes())).in_file(path)?;
        }
        ensure!(
            resume || is_empty(path),
            "the output folder {shown} is not empty: choose another, or go on with --resume"
        );
        Ok(Self { path: path.to_owned(), created, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes or replaces one file of the folder.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        write_file(&self.path.join(name), content)
    }
}

/// A run that failed before it wrote anything leaves nothing behind.
impl Drop for Folder {
    fn drop(&mut self) {
        if is_empty(&self.path) {
            fs::remove_file(self.path.join(LOCK)).ok();
            if self.created {
                fs::remove_dir(&self.path).ok();
            }
        }
    }
}

fn is_empty(path: &Path) -> bool {
    fs::read_dir(path).into_iter().flatten().flatten().all(|entry| entry.file_name() == LOCK)
}

/// The name under which a file is written until it is complete.
pub(super) fn draft_of(target: &Path) -> PathBuf {
    let mut draft = target.as_os_str().to_owned();
    draft.push(format!(".{UNFINISHED}"));
    draft.into()
}

/// A file that is being written under a temporary name. [`Draft::commit`] gives it its real name once it is complete
/// and on disk. If it is dropped before that, it is removed.
pub struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path) -> Self {
        Self { path: draft_of(target), target: target.to_owned() }
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An HDF5 file gets its checksum here, unless it has one in a user block. It must have been closed.
    pub fn commit(self) -> Result<()> {
        super::checksum::append_if_hdf5(&self.path).in_file(&self.target)?;
        File::open(&self.path).and_then(|file| file.sync_all()).in_file(&self.target)?;
        fs::rename(&self.path, &self.target).in_file(&self.target)?;
        tracing::debug!("wrote {}", self.target.display());
        // Some file systems cannot sync a folder; the rename is then as safe as they make it.
        let parent = self.target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        File::open(parent).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// Writes or replaces a file, whole or not at all.
pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let draft = Draft::new(path);
    File::create(draft.path()).and_then(|mut file| file.write_all(content.as_ref())).in_file(path)?;
    draft.commit()
}
