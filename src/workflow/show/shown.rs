//! A finished run of any method, as `plot`, `report` and `export` see it.

use std::path::Path;

use crate::catalog::Wave;
use crate::error::{Result, bail};
use crate::model::{Gridded, Model, Quantity, Spacing};
use crate::report;
use crate::report::model::{Overlays, Trial};
use crate::report::study::Study;
use crate::store::Run;
use crate::store::resolution::Test;
use crate::store::surface::{Content, SurfaceRun};

const NO_UNCERTAINTY: &str = "What counts as resolved goes by the number of rays alone, which misleads where they \
                              run parallel: `anatomo resolution uncertainty` gives a better mask.";

pub struct ShownRun {
    /// Of the report.
    pub title: &'static str,
    pub facts: Vec<(String, String)>,
    pub warnings: Vec<String>,
    pub model: Gridded,
    /// The model that was resampled, if it is one that rays are traced in.
    pub traced: Option<Model>,
    /// Whether the model varies across the map. A 1-D model is exported, and not drawn in slices.
    pub is_3d: bool,
    pub overlays: Overlays,
    pub trials: Vec<Trial>,
    /// Of a method that locates earthquakes.
    pub study: Option<Study>,
}

/// How a run is to be read.
pub struct Wanted {
    pub spacing: Spacing,
    pub min_rays: Option<f64>,
    /// Whether the resolution tests are needed.
    pub trials: bool,
}

impl ShownRun {
    /// From a run folder or its `result.h5`.
    pub fn open(path: &Path, wanted: &Wanted) -> Result<Self> {
        match SurfaceRun::open(path)? {
            Some(run) => Self::of_surface_waves(run, wanted.spacing),
            None => Self::of_earthquakes(Run::open(path)?, wanted),
        }
    }

    fn of_surface_waves(SurfaceRun { making, content }: SurfaceRun, spacing: Spacing) -> Result<Self> {
        let Content::Model(model) = content else {
            bail!(
                "phase-velocity maps have no depths: take their maps.csv and figures, or run `surface invert` on them"
            )
        };
        let facts = report::surface::model_facts(&model).into_iter().map(|(name, value)| (name.to_owned(), value));
        Ok(Self {
            title: report::surface::MODEL_TITLE,
            facts: facts.collect(),
            warnings: making.warnings,
            model: model.gridded(spacing)?,
            traced: None,
            is_3d: true,
            overlays: Overlays::default(),
            trials: Vec::new(),
            study: None,
        })
    }

    fn of_earthquakes(run: Run, wanted: &Wanted) -> Result<Self> {
        let study = Study {
            command: run.command.clone(),
            config: run.config.clone(),
            summary: run.summary.clone(),
            stations: run.inputs.network.stations.clone(),
            corrections: run.corrections.clone(),
            events: run.events()?,
            profiles: [run.inputs.profile.clone(), run.model.profile.clone()],
        };
        let overlays = study.overlays();
        let model = run.gridded(&overlays.events, wanted.spacing, wanted.min_rays)?;
        let trial = |Test { name, summary, fields, maps }| {
            let models = fields.into_iter().map(|(label, field)| (label, run.gridded_like(&model, &field))).collect();
            let maps = maps.into_iter().map(|(label, changes)| (label, run.map_like(&model, &changes))).collect();
            Trial { name, summary, models, maps }
        };
        let trials: Vec<Trial> = if wanted.trials { run.tests()? } else { Vec::new() }.into_iter().map(trial).collect();
        let mut warnings = study.warnings();
        if run.coverage.is_some() && !model.has(Quantity::Sigma(Wave::P)) {
            warnings.push(NO_UNCERTAINTY.into());
        }
        if run.coverage.is_some() && trials.is_empty() {
            warnings.push("No resolution test has been run: start with `anatomo resolution checkerboard`.".into());
        }
        Ok(Self {
            title: if run.coverage.is_some() { "Local earthquake tomography" } else { "Earthquake locations" },
            facts: study.facts(),
            warnings,
            is_3d: run.model.anomaly.is_some(),
            model,
            traced: Some(run.model),
            overlays,
            trials,
            study: Some(study),
        })
    }
}
