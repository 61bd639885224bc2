//! `anatomo plot`: one figure of a finished run.

use std::path::PathBuf;

use super::options::{FigureArguments, exactly};
use crate::model::Quantity;
use crate::workflow::show::plot::Job;
use crate::workflow::show::plot::Kind;

/// Draw one figure of a finished run, as SVG or PNG
#[derive(clap::Args)]
#[command(after_help = "Examples:
  anatomo plot slice run --quantity dvp,vp_vs --depth-km 5,10 --faults faults.gmt --out slices.png
  anatomo plot section run --quantity vp --profile 26.4,38.2,27.6,38.8 --out section.svg")]
pub struct Arguments {
    /// What to draw
    kind: Kind,
    /// A finished run
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// A file that ends in .svg or .png; one that exists is replaced
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// vp, vs, vp_vs, dvp, dvs, p_rays, s_rays, p_dws, s_dws, vp_sigma, vs_sigma, vp_resolution, vs_resolution,
    /// vp_resolved or vs_resolved [default: dvp,dvs,vp_vs]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    quantity: Vec<Quantity>,
    /// The ends of the colour scale: of those quantities, or of the depth of a velocity
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true, value_parser = exactly::<2>)]
    range: Option<[f64; 2]>,
    /// Which resolution test, if the run has several
    #[arg(long)]
    name: Option<String>,
    /// Dots to the inch of a PNG
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u16).range(20..=2400))]
    dpi: u16,
    #[command(flatten)]
    options: FigureArguments,
}

impl Arguments {
    pub fn resolve(self) -> Job {
        Job {
            kind: self.kind,
            run: self.run,
            out: self.out,
            quantity: self.quantity,
            range: self.range,
            name: self.name,
            dpi: self.dpi,
            options: self.options.resolve(),
        }
    }
}
