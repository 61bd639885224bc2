//! The job of `anatomo demo`: a synthetic study from start to finish.

use std::path::PathBuf;

use super::console::Console;
use super::study::StudyFiles;
use super::{invert, show, synthetic};
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::store::Run;
use crate::tomography::synthetic::Recovery;

/// Where the demonstration goes.
pub struct Job {
    /// A new or empty folder.
    pub out: Option<PathBuf>,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        let numbered =
            |number| PathBuf::from(if number == 1 { "anatomo-demo".into() } else { format!("anatomo-demo-{number}") });
        let free = || (1..u32::MAX).map(numbered).find(|path| !path.exists()).unwrap_or_default();
        let out = world.share_from_root(|| Ok(self.out.unwrap_or_else(free).into_os_string()))?;
        let out = PathBuf::from(out);
        let truth = synthetic::Job { out: out.clone(), ..Default::default() }.run(world)?;
        let picks = vec![out.join("picks.csv")];
        let stations = vec![out.join("stations.csv")];
        let model = Some(out.join("model.csv"));
        let study = StudyFiles { picks, stations, model, ..StudyFiles::default() };
        let folder = out.join("run");
        invert::Job { study, out: folder.clone(), ..Default::default() }.run(world, console)?;
        console.print(world, || {
            let run = Run::open(&folder)?;
            let coverage = run.coverage.as_ref().ok_or_else(|| Error::new("the run has no ray coverage"))?;
            let Recovery { correlations, median_error_km } = Recovery::measure(&truth, &run.model, &coverage.rays, &run.events()?);
            let report = show::report::Job { run: folder.clone(), ..Default::default() }.run(console)?;
            let [vp, vs] = correlations.map(|correlation| correlation.unwrap_or(0.0));
            Ok(format!(
                "\nRecovery of the synthetic truth, where at least {} rays pass:\n  Vp correlation           {vp:.2}\n  \
                 Vs correlation           {vs:.2}\n  median hypocentre error  {median_error_km:.2} km\nResults are in {}\nOpen the report in a browser: {report}",
                Recovery::RAYS,
                folder.display()
            ))
        })
    }
}
