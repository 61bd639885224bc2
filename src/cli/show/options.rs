//! The flags that `plot` and `report` share.

use std::path::PathBuf;

use crate::cli::config::{ConfigArguments, list, value};
use crate::workflow::show::options::Options;

#[derive(clap::Args)]
pub struct FigureArguments {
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

impl FigureArguments {
    pub fn resolve(self) -> Options {
        let settings = self.config.with_flags([
            ("depths_km", list(&self.depth_km)),
            ("profiles", list(&self.profile)),
            ("region", value(&self.region)),
            ("exaggeration", value(&self.exaggeration)),
            ("isovelocity.velocity_km_s", value(&self.velocity_km_s)),
        ]);
        Options { faults: self.faults, sites: self.sites, settings }
    }
}

/// Numbers with commas between them.
#[derive(Clone, serde::Serialize)]
#[serde(transparent)]
pub struct Numbers(Vec<f64>);

fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let number = |word: &str| word.trim().parse().ok().filter(|value: &f64| value.is_finite());
    text.split([',', '/']).map(|word| number(word).ok_or_else(|| format!("`{word}` is not a number"))).collect()
}

pub fn exactly<const N: usize>(text: &str) -> Result<[f64; N], String> {
    numbers(text)?.try_into().map_err(|_| format!("give {N} numbers with commas between them"))
}
