//! The flags that `plot` and `report` share.

use std::path::{Path, PathBuf};

use toml::Value;

use super::shown::{Shown, Wanted};
use crate::cli::config::{self, ConfigArguments};
use crate::error::Result;
use crate::formats::overlays::{read_lines, read_sites};
use crate::model::Spacing;
use crate::report::model::Settings;

/// Numbers with commas between them.
#[derive(Clone)]
pub struct Numbers(Vec<f64>);

fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let number = |word: &str| word.trim().parse().ok().filter(|value: &f64| value.is_finite());
    text.split([',', '/']).map(|word| number(word).ok_or_else(|| format!("`{word}` is not a number"))).collect()
}

pub fn exactly<const N: usize>(text: &str) -> Result<[f64; N], String> {
    numbers(text)?.try_into().map_err(|_| format!("give {N} numbers with commas between them"))
}

#[derive(clap::Args, Default)]
pub struct Options {
    /// The depths of slices [default: up to six through what is resolved]
    #[arg(long, visible_alias = "depths-km", value_name = "KM,...", value_delimiter = ',', allow_hyphen_values = true)]
    depth_km: Vec<f64>,
    /// The corners of a section; it may be repeated [default: west to east, and south to north]
    #[arg(long, value_name = "LON,LAT,LON,LAT,...", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| numbers(text).map(Numbers))]
    profile: Vec<Numbers>,
    /// The edges of maps [default: round the stations and what is resolved]
    #[arg(long, value_name = "WEST,EAST,SOUTH,NORTH", allow_hyphen_values = true, value_parser = exactly::<4>)]
    region: Option<[f64; 4]>,
    /// The vertical exaggeration of sections [default: 1]
    #[arg(long, value_name = "TIMES")]
    exaggeration: Option<f64>,
    /// The velocity whose depth is mapped [default: 6.8 for Vp, 4 for Vs]
    #[arg(long, value_name = "KM/S")]
    velocity_km_s: Option<f64>,
    /// Lines to draw: GeoJSON, a GMT table, or CSV with name, longitude and latitude; it may be repeated
    #[arg(long, value_name = "FILE")]
    faults: Vec<PathBuf>,
    /// Named places to draw, in the same formats; it may be repeated
    #[arg(long, value_name = "FILE")]
    sites: Vec<PathBuf>,
    #[command(flatten)]
    config: ConfigArguments,
}

impl Options {
    pub fn settings(&self) -> Result<Settings> {
        let profiles: Vec<Vec<f64>> = self.profile.iter().map(|profile| profile.0.clone()).collect();
        let settings: Settings = config::resolve(self.config.given::<Settings>([
            ("depths_km", (!self.depth_km.is_empty()).then(|| self.depth_km.clone().into())),
            ("profiles", (!profiles.is_empty()).then(|| profiles.into())),
            ("region", self.region.map(|region| region.to_vec().into())),
            ("exaggeration", self.exaggeration.map(Value::from)),
            ("isovelocity.velocity_km_s", self.velocity_km_s.map(Value::from)),
        ])?)?;
        settings.check().map(|()| settings)
    }

    /// The run, with the user's faults and sites.
    pub fn open(&self, run: &Path, settings: &Settings, trials: bool) -> Result<Shown> {
        let faults: Vec<_> = self.faults.iter().map(|path| read_lines(path)).collect::<Result<_>>()?;
        let sites: Vec<_> = self.sites.iter().map(|path| read_sites(path)).collect::<Result<_>>()?;
        let mut shown = Shown::open(run, &Wanted { spacing: Spacing::default(), min_rays: settings.min_rays, trials })?;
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
        (shown.overlays.faults, shown.overlays.sites) = (faults.concat(), sites.concat());
        Ok(shown)
    }
}
