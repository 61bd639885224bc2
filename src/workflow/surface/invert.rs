//! The job of `anatomo surface invert`: 3-D shear velocity from phase-velocity maps.

use std::path::PathBuf;

use serde_json::{Map, json};

use super::finish;
use crate::cluster::World;
use crate::error::{Result, bail, ensure};
use crate::formats::surface::{read_curves, read_layers, read_moho, tables};
use crate::stats::median;
use crate::stopwatch::Stopwatch;
use crate::store::surface::{Content, RunRecord, SurfaceRun};
use crate::store::{Folder, Provenance};
use crate::surface::depth::{self, Curves, Settings, Start};
use crate::workflow::config::Overrides;
use crate::workflow::config::{self};
use crate::workflow::console::Console;
use crate::workflow::summary::costs;

/// The maps to invert, and the starting model.
pub struct Job {
    /// The folder of `surface map`, or CSV with period_s,longitude,latitude,velocity,error on a grid.
    pub maps: PathBuf,
    /// A new or empty folder for the results.
    pub out: PathBuf,
    /// CSV with latitude, longitude and moho_km, and water_km if there is a sea: a map, or the receiver functions' table.
    pub moho: Option<PathBuf>,
    /// The starting model, whose Vp and density are kept. Without one it is ak135, with a crust that suits the curves.
    pub model: Option<PathBuf>,
    pub settings: Overrides,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let mut stopwatch = Stopwatch::start();
        let mut provenance = Provenance::default();
        let folder = world.on_root(|| Folder::create(&self.out))?;
        let (mut settings, curves, start, moho) = world.share_from_root(|| {
            let settings = self.settings()?;
            let curves = self.curves()?;
            let model = self.model.clone().unwrap_or_else(|| "ak135".into());
            let start = Start { earth: read_layers(&model)?, is_given: self.model.is_some() };
            let moho = self.moho.as_deref().map(read_moho).transpose()?.unwrap_or_default();
            let files = [("maps", Some(&self.maps)), ("model", Some(&model)), ("moho", self.moho.as_ref())];
            files
                .into_iter()
                .try_for_each(|(flag, path)| path.map_or(Ok(()), |path| provenance.add_file(flag, path)))?;
            Ok((settings, curves, start, moho))
        })?;
        tracing::info!("inverting {} periods at {} nodes", curves.periods_s.len(), curves.grid.nodes());
        stopwatch.lap("reading");
        let model = world.agree(depth::invert(world, &curves, &start, &moho, &mut settings))?;
        stopwatch.lap("inverting");

        let misfits = || model.misfit.iter().map(|&misfit| f64::from(misfit)).filter(|misfit| misfit.is_finite());
        let inverted = misfits().count();
        let misfit = median(misfits()).unwrap_or(f64::NAN);
        let poor = misfits().filter(|&misfit| misfit > 0.1).count();
        if poor > 0 {
            tracing::warn!("{poor} of {inverted} nodes miss their dispersion curves by over 0.1 km/s: see nodes.csv");
        }
        let at_bound = model.error.iter().filter(|error| error.is_nan()).count();
        if at_bound > 0 {
            tracing::warn!(
                "{at_bound} values of Vs are held at a bound, and have no error or coverage: the starting model is far \
                 from the curves; give a closer one, or none"
            );
        }
        tracing::info!(
            "{inverted} nodes are inverted, with a median misfit of {misfit:.4} km/s; the others have no coverage"
        );
        let mut summary = Map::from_iter([
            ("command".into(), json!("surface invert")),
            ("nodes".into(), json!({"inverted": inverted, "without_coverage": model.misfit.len() - inverted})),
            ("median_misfit".into(), json!(misfit)),
            ("values_at_bound".into(), json!(at_bound)),
        ]);
        summary.extend(costs(world, console, &[&stopwatch]));
        console.print(world, || {
            let folder = folder.expect("the root has the folder");
            let average = tables::average_profile(&model);
            folder.write("model.csv", tables::shear_velocities(&model))?;
            folder.write("nodes.csv", tables::columns(&model))?;
            folder.write("average.csv", &average)?;
            let making = RunRecord { config: config::to_text(&settings), provenance, warnings: console.warnings() };
            let run = SurfaceRun { making, content: Content::Model(model.into()) };
            run.write(&self.out.join("result.h5"))?;
            finish(&folder, &run.making.config, summary, &super::sheet(&run)).map(|()| average)
        })
    }

    fn settings(&self) -> Result<Settings> {
        let settings: Settings = self.settings.resolve()?;
        ensure!(self.moho.is_none() || settings.moho_km.is_none(), "give --moho or the setting moho_km, not both");
        settings.check().map(|()| settings)
    }

    fn curves(&self) -> Result<Curves> {
        if !self.maps.is_dir() && self.maps.extension().is_none_or(|ending| ending != "h5") {
            return read_curves(&self.maps);
        }
        match SurfaceRun::open(&self.maps)? {
            Some(SurfaceRun { content: Content::Maps(maps), .. }) => Ok(maps.curves()),
            _ => {
                bail!("{} holds no finished phase-velocity maps: give the folder of `surface map`", self.maps.display())
            }
        }
    }
}
