//! What `--model` and `--model-3d` name: a file, a built-in model or a finished run.

use std::path::Path;

use crate::catalog::{LocalGrid, Station, straight_km};
use crate::error::{InFile, Result, bail, ensure};
use crate::formats::{self, ModelFile, ReadOptions};
use crate::model::{Profile, Volume};
use crate::store::Run;

/// A run's station corrections hold for a station of the same name that has moved less than this.
const SAME_STATION_KM: f64 = 0.05;

pub enum Source<'a> {
    File(&'a Path),
    Run(Box<Run>),
}

/// The two model flags. Runs are opened first, since their local grid is the one that the other files are laid on.
pub struct Models<'a> {
    pub model: Option<Source<'a>>,
    pub model_3d: Option<Source<'a>>,
}

/// Whether `path` is a run folder or its result.
pub fn is_run(path: &Path) -> bool {
    path.is_dir() || path.file_name().is_some_and(|name| name == "result.h5")
}

impl<'a> Models<'a> {
    pub fn open(model: Option<&'a Path>, model_3d: Option<&'a Path>) -> Result<Self> {
        let open = |path: &'a Path| match is_run(path) {
            true => Run::open(path).map(|run| Source::Run(Box::new(run))),
            false => Ok(Source::File(path)),
        };
        Ok(Self { model: model.map(open).transpose()?, model_3d: model_3d.map(open).transpose()? })
    }

    fn runs(&self) -> impl Iterator<Item = &Run> {
        self.model.iter().chain(&self.model_3d).filter_map(|source| match source {
            Source::Run(run) => Some(&**run),
            Source::File(_) => None,
        })
    }

    pub fn grid(&self) -> Option<LocalGrid> {
        self.runs().find_map(|run| run.inputs.local)
    }

    /// Refuses a run whose coordinates are of another kind than those of the stations, which are on `grid`.
    pub fn check_grid(&self, grid: Option<LocalGrid>) -> Result<()> {
        let origin = |grid: Option<LocalGrid>| grid.map(|grid| grid.origin_km);
        let agree = self.runs().all(|run| run.model.anomaly.is_none() || origin(run.inputs.local) == origin(grid));
        ensure!(agree, "the run and the stations are not both in latitude and longitude, or on the same local grid");
        Ok(())
    }

    /// Gives stations the final corrections of a run that is the `--model`.
    pub fn correct(&self, stations: &mut [Station]) {
        let Some(Source::Run(run)) = &self.model else { return };
        let earlier = run.inputs.network.stations.iter().zip(&run.corrections);
        let earlier: std::collections::HashMap<_, _> =
            earlier.map(|(station, times)| (&station.name, (station, times))).collect();
        let mut count = 0;
        for station in stations.iter_mut() {
            let same = earlier
                .get(&station.name)
                .filter(|(old, _)| straight_km(old.position, station.position) < SAME_STATION_KM);
            if let Some((_, corrections)) = same {
                station.corrections = **corrections;
                count += 1;
            }
        }
        tracing::info!("{count} of {} stations take their corrections from the run given as --model", stations.len());
    }

    /// The 1-D model, which is `None` if neither flag gives one, and the anomalies on top of it. A 3-D file alone
    /// gives its mean at each depth.
    pub fn read(&self, reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<(Option<Profile>, Option<Volume>)> {
        self.check_grid(grid)?;
        let read = |source: Option<&Source>, over: Option<Profile>, reading: &ReadOptions| match source {
            None => Ok((over, None)),
            Some(Source::Run(run)) => {
                let profile = over.unwrap_or_else(|| run.model.profile.clone());
                let volume = Volume::of_model(&run.model, &profile);
                Ok((Some(profile), volume))
            }
            Some(Source::File(path)) => match (formats::read_model(path, reading, grid)?, over) {
                (ModelFile::Earth(earth), None) => Ok((Some(earth.profile), None)),
                (ModelFile::Earth(_), Some(_)) => bail!("{} is a 1-D model: give it with --model", path.display()),
                (ModelFile::Cube(cube), over) => {
                    let profile = over.map_or_else(|| cube.mean_profile(reading.vp_vs).in_file(path), Ok)?;
                    Ok((Some(profile.clone()), Some(cube.over(&profile))))
                }
            },
        };
        let (profile, volume) = read(self.model.as_ref(), None, reading)?;
        if self.model_3d.is_none() {
            return Ok((profile, volume));
        }
        ensure!(volume.is_none(), "--model is in 3-D already: leave --model-3d out");
        let mut by_content = *reading;
        by_content.model_format = None;
        let (profile, volume) = read(self.model_3d.as_ref(), profile, &by_content)?;
        ensure!(volume.is_some(), "--model-3d has no 3-D model: give it with --model");
        Ok((profile, volume))
    }
}
