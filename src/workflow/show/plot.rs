//! The job of `anatomo plot`: one figure of a finished run.

use std::path::PathBuf;

use super::options::Options;
use super::shown::ShownRun;
use crate::catalog::Wave::{P, S};
use crate::error::{Error, Result, bail, ensure};
use crate::model::Quantity;
use crate::report::figure::Figure;
use crate::report::model::{ModelView, Panel, Settings};
use crate::store::write_file;

/// The figure to draw.
pub struct Job {
    /// What to draw.
    pub kind: Kind,
    /// A finished run.
    pub run: PathBuf,
    /// A file that ends in .svg or .png; one that exists is replaced.
    pub out: PathBuf,
    /// vp, vs, vp_vs, dvp, dvs, p_rays, s_rays, p_dws, s_dws, vp_sigma, vs_sigma, vp_resolution, vs_resolution,
    /// vp_resolved or vs_resolved.
    pub quantity: Vec<Quantity>,
    /// The ends of the colour scale: of those quantities, or of the depth of a velocity.
    pub range: Option<[f64; 2]>,
    /// Which resolution test, if the run has several.
    pub name: Option<String>,
    /// Dots to the inch of a PNG.
    pub dpi: u16,
    pub options: Options,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Maps at some depths
    Slice,
    /// Vertical sections along profiles
    Section,
    /// The depth of the Moho, with its uncertainty
    Moho,
    /// The depth at which a velocity is reached
    Isovelocity,
    /// Classes of low and high Vp and Vp/Vs: on slices, or with --profile on sections
    Classes,
    /// Ray counts: on slices, or with --profile on sections
    Coverage,
    /// A resolution test: on slices, or with --profile on sections
    Test,
    /// Hypocentres and stations
    Events,
    /// Errors, RMS residuals and gaps of the locations
    Errors,
    /// Residuals before and after
    Residuals,
    /// Misfit by iteration
    Convergence,
    /// Station corrections
    Corrections,
    /// The 1-D model
    Velocities,
}

impl Job {
    /// Writes the figure, and returns the line to print.
    pub fn run(&self) -> Result<String> {
        let ending = self.out.extension().unwrap_or_default().to_ascii_lowercase();
        ensure!(ending == "svg" || ending == "png", "--out {} must end in .svg or .png", self.out.display());
        let takes_quantities = matches!(self.kind, Kind::Slice | Kind::Section | Kind::Isovelocity | Kind::Coverage);
        ensure!(
            takes_quantities || self.quantity.is_empty(),
            "--quantity is for slice, section, coverage and isovelocity"
        );
        ensure!(self.quantity.len() <= 8, "give at most 8 quantities");
        let mut settings = self.options.settings()?;
        if let Some(range) = self.range {
            let of_depth = matches!(self.kind, Kind::Isovelocity | Kind::Moho);
            ensure!(of_depth || !self.quantity.is_empty(), "--range needs --quantity, to say what it is the range of");
            settings.isovelocity.range_km = Some(range).filter(|_| of_depth);
            settings.ranges.retain(|name, _| !name.parse().is_ok_and(|quantity| self.quantity.contains(&quantity)));
            settings.ranges.extend(self.quantity.iter().map(|quantity| (quantity.name().to_owned(), range)));
            settings.check()?;
        }
        let figure = self.figure(self.options.open(&self.run, &settings, self.kind == Kind::Test)?, settings)?;
        write_file(&self.out, if ending == "svg" { figure.svg().into_bytes() } else { figure.png(self.dpi.into())? })?;
        Ok(format!("{}\n", self.out.display()))
    }

    fn figure(&self, shown: ShownRun, settings: Settings) -> Result<Figure> {
        let run = self.run.display();
        let study = || shown.study.as_ref().ok_or_else(|| Error::new(format!("{run} locates no earthquakes")));
        Ok(match self.kind {
            Kind::Events => study()?.map(&shown.overlays, &settings),
            Kind::Errors => study()?.errors(&settings),
            Kind::Residuals => study()?.residuals(&settings),
            Kind::Corrections => study()?.station_corrections(&shown.overlays, &settings),
            Kind::Velocities => study()?.velocities(&shown.model, &settings),
            Kind::Convergence => study()?
                .convergence(&settings)
                .ok_or_else(|| Error::new(format!("{run} has no misfit by iteration")))?,
            _ => self.of_model(shown, settings)?,
        })
    }

    fn of_model(&self, shown: ShownRun, settings: Settings) -> Result<Figure> {
        let run = self.run.display();
        ensure!(shown.is_3d, "{run} has no 3-D model: plot its events, errors, residuals, corrections or velocities");
        let on_sections = self.kind == Kind::Section || (self.kind != Kind::Slice && !settings.profiles.is_empty());
        let scene = ModelView::new(shown.model, shown.overlays, settings)?;
        let layers = match (self.kind, &self.quantity[..]) {
            (Kind::Moho, _) => return scene.moho_map(),
            (Kind::Isovelocity, []) => return scene.depth_map(None),
            (Kind::Isovelocity, [Quantity::Velocity(wave)]) => return scene.depth_map(Some(*wave)),
            (Kind::Isovelocity, _) => bail!("isovelocity takes --quantity vp or vs"),
            (Kind::Test, _) => {
                let names: Vec<&str> = shown.trials.iter().map(|trial| trial.name.as_str()).collect();
                ensure!(!names.is_empty(), "{run} has no resolution test: make one with `anatomo resolution`");
                let named = |name: &str| self.name.as_ref().map_or(names.len() == 1, |wanted| wanted == name);
                let Some(trial) = shown.trials.iter().find(|trial| named(&trial.name)) else {
                    bail!("choose a test with --name: {}", names.join(", "))
                };
                let on_sections = on_sections && !trial.models.is_empty();
                return if on_sections { scene.trial_sections(trial) } else { scene.trial(trial) };
            }
            (Kind::Classes, _) => vec![Panel::Classes],
            (Kind::Coverage, []) => scene.usual(&[Quantity::Rays(P), Quantity::Rays(S)]),
            (_, []) => scene.usual(&[Quantity::Anomaly(P), Quantity::Anomaly(S), Quantity::Ratio]),
            (_, chosen) => chosen.iter().copied().map(Panel::Quantity).collect(),
        };
        ensure!(!layers.is_empty(), "{run} has no ray coverage");
        if on_sections { scene.sections(&layers) } else { scene.slices(&layers) }
    }
}
