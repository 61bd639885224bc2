//! Runs work that may crash or never end in a second process. The HDF5 library does both on damaged files.
//!
//! The child is this program, started anew with a hidden command. A plain fork is not safe once MPI runs.

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::{Message, encode};
use crate::error::{Error, Result};

/// The hidden command that a child is started with.
pub const COMMAND: &str = "read-hdf5";
/// A damaged length must not take the memory of the whole node.
const MOST_MEMORY_BYTES: u64 = 8 << 30;

/// This program's file, if starting it runs the `anatomo` command.
static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

/// Allows children if `arguments` are the process's own. A program that calls the library with others would not
/// understand a child's command line.
pub fn allow_for(arguments: &[OsString]) {
    if std::env::args_os().eq(arguments.iter().cloned()) {
        // The link leads to the running program even after a new one has been installed in its place.
        let link = Some(PathBuf::from("/proc/self/exe")).filter(|link| link.exists());
        link.or(std::env::current_exe().ok()).map(|program| PROGRAM.set(program));
    }
}

/// What a child that is started with `arguments` passes to [`answer`]. It is an error if the child crashes, or needs
/// more than `cpu_seconds`. Where no child can be started, `same_work` runs in this process.
pub fn ask<T: Message>(arguments: &[&OsStr], cpu_seconds: u64, same_work: impl FnOnce() -> Result<T>) -> Result<T> {
    let output = PROGRAM.get().and_then(|program| {
        let mut command = Command::new(program);
        command.arg(COMMAND).arg(cpu_seconds.to_string()).arg("--").args(arguments);
        command.env_remove("ANATOMO_LOG").stdin(Stdio::null()).stderr(Stdio::null()).output().ok()
    });
    let Some(output) = output else { return same_work() };
    let answer = postcard::from_bytes(&output.stdout).ok().filter(|_| output.status.success());
    answer.unwrap_or_else(|| Err(Error::new("it is damaged: the HDF5 library crashes or hangs on it")))
}

/// In the child: does the work within the limits, and writes its outcome to standard output.
pub fn answer<T: Message>(cpu_seconds: u64, work: impl FnOnce() -> Result<T>) -> Result<()> {
    for (resource, most) in
        [(libc::RLIMIT_CPU, cpu_seconds), (libc::RLIMIT_DATA, MOST_MEMORY_BYTES), (libc::RLIMIT_CORE, 0)]
    {
        let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
        // SAFETY: the call only reads `limit`. It fails if a lower limit is in force already, which serves as well.
        unsafe { libc::setrlimit(resource, &limit) };
    }
    let mut out = std::io::stdout();
    out.write_all(&encode(&work())).and_then(|()| out.flush()).map_err(|error| Error::new(error.to_string()))
}
