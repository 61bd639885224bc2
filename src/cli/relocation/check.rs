//! `anatomo check`: what a data set looks like, and a selection of its better events.

use std::path::PathBuf;

use super::CommonArguments;
use crate::cli::config::{switch, value};
use crate::workflow::relocation::check::Job;

/// Check picks (Wadati fit, travel-time curves, catalogue statistics) and select the well-located events
#[derive(clap::Args)]
#[command(after_help = "Example; the picks of the events that pass are written to checked/selected.csv:\n  \
    anatomo check --picks picks.csv --stations stations.csv --out checked --min-p 6 --max-gap-deg 180")]
pub struct Arguments {
    #[command(flatten)]
    common: CommonArguments,
    /// Judge the hypocentres of the picks files instead of locating the events
    #[arg(long)]
    keep_hypocentres: bool,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
    /// Fewest P picks
    #[arg(long, value_name = "N", help_heading = "Selection")]
    min_p: Option<u32>,
    /// Fewest S picks
    #[arg(long, value_name = "N", help_heading = "Selection")]
    min_s: Option<u32>,
    /// Largest RMS residual
    #[arg(long, value_name = "S", help_heading = "Selection")]
    max_rms_s: Option<f64>,
    /// Longest half-axis of the 68% error ellipsoid
    #[arg(long, value_name = "KM", help_heading = "Selection")]
    max_error_km: Option<f64>,
    /// Widest azimuthal gap
    #[arg(long, value_name = "DEG", help_heading = "Selection")]
    max_gap_deg: Option<f64>,
    /// Earliest origin time, such as 2010-01-31 or 2010-01-31T02:07:44Z
    #[arg(long, value_name = "TIME", help_heading = "Selection")]
    from: Option<String>,
    /// First origin time that is too late
    #[arg(long, value_name = "TIME", help_heading = "Selection")]
    before: Option<String>,
    /// Keep the events in these polygons: GeoJSON, GMT segments, or CSV with longitude, latitude and perhaps region
    #[arg(long = "regions", alias = "polygon", value_name = "FILE", help_heading = "Selection")]
    polygon: Option<PathBuf>,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        let flags = [
            ("keep_hypocentres", switch(self.keep_hypocentres)),
            ("keep.min_p", value(&self.min_p)),
            ("keep.min_s", value(&self.min_s)),
            ("keep.max_rms_s", value(&self.max_rms_s)),
            ("keep.max_error_km", value(&self.max_error_km)),
            ("keep.max_gap_deg", value(&self.max_gap_deg)),
            ("keep.from", value(&self.from)),
            ("keep.before", value(&self.before)),
        ];
        Job { common: self.common.resolve(flags), json: self.json, polygon: self.polygon }
    }
}
