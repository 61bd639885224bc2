//! The settings and overlays that `plot` and `report` share.

use std::path::{Path, PathBuf};

use super::shown::{ShownRun, Wanted};
use crate::error::Result;
use crate::formats::overlays::{read_lines, read_sites};
use crate::model::Spacing;
use crate::report::model::Settings;
use crate::workflow::config::Overrides;

/// The settings of figures, and the files to draw on them.
#[derive(Default)]
pub struct Options {
    /// Lines to draw: GeoJSON, a GMT table, or CSV with name, longitude and latitude; it may be repeated.
    pub faults: Vec<PathBuf>,
    /// Named places to draw, in the same formats; it may be repeated.
    pub sites: Vec<PathBuf>,
    pub settings: Overrides,
}

impl Options {
    pub fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.settings.resolve()?;
        settings.check().map(|()| settings)
    }

    /// The run, with the user's faults and sites.
    pub fn open(&self, run: &Path, settings: &Settings, trials: bool) -> Result<ShownRun> {
        let faults: Vec<_> = self.faults.iter().map(|path| read_lines(path)).collect::<Result<_>>()?;
        let sites: Vec<_> = self.sites.iter().map(|path| read_sites(path)).collect::<Result<_>>()?;
        let mut shown =
            ShownRun::open(run, &Wanted { spacing: Spacing::default(), min_rays: settings.min_rays, trials })?;
        let [[west, east], [south, north], _] = shown.model.extent();
        let on_map = |[longitude, latitude]: [f64; 2]| {
            (longitude - west).rem_euclid(360.0) <= east - west && (south..=north).contains(&latitude)
        };
        let faults_seen = faults.iter().map(|lines| lines.iter().flatten().any(|point| on_map(*point)));
        let sites_seen = sites.iter().map(|sites| sites.iter().any(|site| on_map(site.0)));
        for (path, _) in self.faults.iter().chain(&self.sites).zip(faults_seen.chain(sites_seen)).filter(|file| !file.1)
        {
            tracing::warn!("no point of {} lies in the study: are longitude and latitude swapped?", path.display());
        }
        shown.overlays.faults = faults.concat();
        shown.overlays.sites = sites.concat();
        Ok(shown)
    }
}
