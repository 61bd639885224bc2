//! The job of `anatomo inspect` and `anatomo convert`: looking at other programs' files, and writing them.

pub mod convert;
pub mod inspect;
mod stored;
mod waveform;

use std::path::PathBuf;

use crate::error::{Result, ensure};
use crate::formats::{Collection, ReadOptions, Role};

/// Files of any kind, and how to read them.
pub struct Files {
    /// Files of any kind: what each holds is found from its content.
    pub files: Vec<PathBuf>,
    /// Arrival times; several files are merged.
    pub picks: Vec<PathBuf>,
    /// Station list; several files are merged.
    pub stations: Vec<PathBuf>,
    /// Origins for the picks, matched by name or time.
    pub events: Vec<PathBuf>,
    /// Velocity model: a file, ak135 or iasp91.
    pub model: Option<PathBuf>,
    pub reading: ReadOptions,
}

impl Files {
    /// Station lists are read first, since they fix a local grid.
    fn read(&self) -> Result<Collection> {
        let mut files = Collection::new(&self.reading, None);
        files.add(&self.stations, Role::Stations)?;
        files.add(&self.picks, Role::Picks)?;
        files.add(&self.files, Role::Any)?;
        files.add(&self.events, Role::Events)?;
        files.add(self.model.as_slice(), Role::Model)?;
        ensure!(files.contents().next().is_some(), "give a file");
        Ok(files)
    }
}
