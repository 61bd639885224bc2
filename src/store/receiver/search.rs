//! The HDF5 file of one station's grid search: its checkpoint while it runs, and all kept models when it has ended.

use std::path::{Path, PathBuf};

use super::file_name;
use crate::error::{InFile, Result, ensure};
use crate::receiver::invert::{Settings, Target};
use crate::receiver::search::Progress;
use crate::store::{Draft, checksum, h5};

const KIND: &str = "rf-search";

pub struct SearchFile(PathBuf);

impl SearchFile {
    pub fn of(folder: &Path, station: &str) -> Self {
        Self(folder.join(format!("checkpoints/{}.h5", file_name(station))))
    }

    pub fn write(&self, settings: &Settings, target: &Target, progress: &Progress) -> Result<()> {
        self.0.parent().map_or(Ok(()), std::fs::create_dir_all).in_file(&self.0)?;
        let draft = Draft::new(&self.0);
        let fill = || -> Result<()> {
            let file = h5::create(draft.path(), KIND, checksum::HEADER_BYTES)?;
            h5::set_json(&file, "grid", &settings.grid)?;
            h5::set_numbers(&file, "tolerance_percent", &[settings.tolerance_percent])?;
            h5::set_json(&file, "target", target)?;
            h5::set_numbers(&file, "models_done", &[progress.done as u64])?;
            h5::write(&file, "model", progress.kept.iter().map(|model| model.0), "")?;
            h5::write(&file, "semblance", progress.kept.iter().map(|model| model.1), "1")?;
            Ok(file.close()?)
        };
        fill().in_file(&self.0)?;
        checksum::stamp(draft.path()).in_file(&self.0)?;
        draft.commit()
    }

    /// How far this very search has come: nowhere if the file is missing or damaged.
    pub fn read(&self, settings: &Settings, target: &Target) -> Result<Progress> {
        if !checksum::is_intact(&self.0) {
            if self.0.exists() {
                tracing::warn!("{} is damaged, so its search starts again", self.0.display());
            }
            return Ok(Progress::default());
        }
        let (file, kind) = h5::open(&self.0)?;
        let read = || {
            ensure!(kind == KIND, "this is not the file of a grid search");
            let advice = "has changed: restore it, or start in another folder";
            ensure!(settings.grid == h5::json(&file, "grid")?, "cannot resume: the grid {advice}");
            let [tolerance] = h5::numbers::<f64, 1>(&file, "tolerance_percent")?;
            ensure!(tolerance == settings.tolerance_percent, "cannot resume: tolerance_percent {advice}");
            ensure!(
                target.is_like(&h5::json(&file, "target")?),
                "cannot resume: the stack, or how it is fitted, {advice}"
            );
            let models: Vec<u32> = h5::read(&file, "model")?;
            let scores: Vec<f32> = h5::read_exactly(&file, "semblance", models.len())?;
            let done = h5::numbers::<u64, 1>(&file, "models_done")?[0] as usize;
            Ok(Progress { done, kept: models.into_iter().zip(scores).collect() })
        };
        read().in_file(&self.0)
    }
}
