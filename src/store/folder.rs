//! An output folder that one run owns, and files that appear in it whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{InFile, Result, bail, ensure};

/// Locked while a run writes the folder. The system releases the lock when the run ends, however it ends.
pub(super) const LOCK: &str = ".anatomo-lock";
/// The ending of a file that is still being written.
pub(super) const UNFINISHED: &str = "part";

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
        let (created, shown) = (!path.exists(), path.display());
        ensure!(created || path.is_dir(), "{shown} is a file: give a folder for the output");
        // A copy of a run may have lost its lock file, which names the command.
        let ours =
            fs::read_to_string(path.join(LOCK)).map_or(path.join("checkpoints").is_dir(), |owner| owner == command);
        let ours = ours && !command.is_empty();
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

pub(super) fn draft_of(target: &Path) -> PathBuf {
    let mut draft = target.as_os_str().to_owned();
    draft.push(format!(".{UNFINISHED}"));
    draft.into()
}

/// A file that is written beside its place and renamed into it when it is whole and on disk. Dropped before that, it is
/// removed.
pub struct Aside {
    draft: PathBuf,
    target: PathBuf,
}

impl Aside {
    pub fn new(target: &Path) -> Self {
        Self { draft: draft_of(target), target: target.to_owned() }
    }

    /// Where to write.
    pub fn draft(&self) -> &Path {
        &self.draft
    }

    pub fn commit(self) -> Result<()> {
        File::open(&self.draft).and_then(|file| file.sync_all()).in_file(&self.target)?;
        fs::rename(&self.draft, &self.target).in_file(&self.target)?;
        // Some file systems cannot sync a folder; the rename is then as safe as they make it.
        let parent = self.target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        File::open(parent).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }
}

impl Drop for Aside {
    fn drop(&mut self) {
        fs::remove_file(&self.draft).ok();
    }
}

/// Writes or replaces a file, whole or not at all.
pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let aside = Aside::new(path);
    File::create(aside.draft()).and_then(|mut file| file.write_all(content.as_ref())).in_file(path)?;
    aside.commit()
}
