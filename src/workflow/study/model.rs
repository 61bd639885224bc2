//! What `--model`, `--model-3d` and `--moho` name: a file, a built-in model, a finished run or a depth.

use std::path::{Path, PathBuf};

use crate::catalog::{LocalGrid, Station, straight_km};
use crate::error::{InFile, Result, bail, ensure};
use crate::formats::{self, ModelFile, ReadOptions};
use crate::model::{Layered, Profile, Topography};
use crate::stats::{mean, significant};
use crate::store::Run;

/// A run's station corrections hold for a station of the same name that has moved less than this.
const SAME_STATION_KM: f64 = 0.05;

pub enum Source<'a> {
    File(&'a Path),
    Run(Box<Run>),
}

/// What `--moho` gives.
#[derive(Debug, Clone)]
pub enum MohoSource {
    /// In km below sea level.
    Depth(f64),
    File(PathBuf),
}

/// A Moho that the user gave.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct GivenMoho {
    /// Its mean depth below the stations.
    pub level_km: f64,
    /// `None` if it is level.
    pub map: Option<Topography>,
}

impl MohoSource {
    pub fn read(&self, stations: &[Station], reading: &ReadOptions, grid: Option<LocalGrid>) -> Result<GivenMoho> {
        let path = match self {
            Self::Depth(level_km) => return Ok(GivenMoho { level_km: *level_km, map: None }),
            Self::File(path) => path,
        };
        let places: Vec<_> = stations.iter().map(|station| station.position).collect();
        let map = formats::read_moho(path, reading, grid, places.first().map_or(0.0, |place| place.longitude))?;
        let covered = places.iter().filter(|&&place| map.covers(place));
        let level_km = mean(covered.map(|&place| map.depth_km(place)).filter(|km| km.is_finite()));
        // The whole map is kept, since sources may lie far outside the network.
        let Some(level_km) = level_km else {
            bail!("{} does not reach the stations: check its latitudes and longitudes", path.display())
        };
        Ok(GivenMoho { level_km: significant(level_km, 4), map: Some(map) })
    }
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

    /// The model that the flags give, or `None` if there is neither. A 3-D file alone gives its mean at each depth as
    /// the profile.
    pub fn read(
        &self,
        reading: &ReadOptions,
        grid: Option<LocalGrid>,
        moho: Option<&GivenMoho>,
    ) -> Result<Option<Layered>> {
        self.check_grid(grid)?;
        let Some(source_3d) = &self.model_3d else {
            return self.model.as_ref().map(|source| source.read(reading, grid, None, moho)).transpose();
        };
        let under = self.model.as_ref().map(|source| source.read(reading, grid, None, None)).transpose()?;
        ensure!(
            under.as_ref().is_none_or(|model| model.volume.is_none()),
            "--model is in 3-D already: leave --model-3d out"
        );
        let mut by_content = *reading;
        by_content.model_format = None;
        let model = source_3d.read(&by_content, grid, under.map(|model| model.profile), moho)?;
        ensure!(model.volume.is_some(), "--model-3d has no 3-D model: give it with --model");
        Ok(Some(model))
    }
}

impl Source<'_> {
    /// `under` is the 1-D model that this one lies on top of.
    fn read(
        &self,
        reading: &ReadOptions,
        grid: Option<LocalGrid>,
        under: Option<Profile>,
        moho: Option<&GivenMoho>,
    ) -> Result<Layered> {
        let model = match self {
            Self::Run(run) => {
                let model = Layered {
                    profile: run.model.profile.clone(),
                    volume: run.model.volume(),
                    relief: run.model.relief(),
                };
                ensure!(model.volume.is_none() || moho.is_none(), "a run in 3-D has its own Moho: leave --moho out");
                model
            }
            Self::File(path) => match (formats::read_model(path, reading, grid)?, under) {
                (ModelFile::Earth(earth), None) => Layered { profile: earth.profile, volume: None, relief: None },
                (ModelFile::Earth(_), Some(_)) => bail!("{} is a 1-D model: give it with --model", path.display()),
                (ModelFile::Cube(mut cube), under) => {
                    let profile = under.map_or_else(|| cube.mean_profile(reading.vp_vs).in_file(path), Ok)?;
                    if !cube.is_relative {
                        let level = |km: f64| Topography::from_fn([vec![-1.0, 1.0], vec![-1.0, 1.0]], |_| km);
                        let given = moho.map(|moho| moho.map.clone().unwrap_or_else(|| level(moho.level_km)));
                        let map = given.or(cube.moho.take().map(|map| *map));
                        let volume = cube.over(&profile);
                        return Layered::from_nodes(profile, volume, map).in_file(path);
                    }
                    Layered { volume: Some(cube.over(&profile)), profile, relief: None }
                }
            },
        };
        match moho {
            Some(moho) => model.with_moho(moho.map.clone(), moho.level_km),
            None => Ok(model),
        }
    }
}
