//! The job of `anatomo convert`: a study, or a finished run, in another program's files.

use std::path::PathBuf;

use super::Files;
use crate::catalog::{LocalGrid, Study};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::formats::earth::Earth;
use crate::formats::{self, Target};
use crate::store::{Folder, Run, write_file};
use crate::workflow::console::Console;
use crate::workflow::study::is_run;

/// The files to convert, and where to.
pub struct Job {
    /// The format to write.
    pub to: Target,
    /// A new or empty folder for all files. A name with an ending gets only the first of picks, events, stations and
    /// model, as standard output does without this flag.
    pub out: Option<PathBuf>,
    pub files: Files,
}

impl Job {
    pub fn run(self, world: &World, console: &Console) -> Result<()> {
        console.print(world, || {
            let single = self.out.as_deref().filter(|out| !out.is_dir() && out.extension().is_some());
            let folder = self.out.as_deref().filter(|_| single.is_none()).map(Folder::create).transpose()?;
            ensure!(
                single.is_none_or(|out| !out.exists()),
                "{} exists: choose another name",
                self.out.as_deref().unwrap_or("".as_ref()).display()
            );
            let (study, earth, grid) = self.read()?;
            let mut files = formats::convert(study, earth.as_ref(), grid, self.to)?;
            let names = files.iter().map(|file| file.0).collect::<Vec<_>>();
            if let Some(folder) = folder {
                files.iter().try_for_each(|(name, content)| folder.write(name, content))?;
                tracing::info!("wrote {} to {}", names.join(", "), folder.path().display());
                return Ok(String::new());
            }
            ensure!(
                !names.contains(&"station_names.csv"),
                "the new station codes need their table: give --out a folder"
            );
            if names.len() > 1 {
                tracing::info!("a folder as --out would get {} too", names[1..].join(", "));
            }
            let content = files.swap_remove(0).1;
            match single {
                Some(out) => write_file(out, content).map(|()| String::new()),
                None => Ok(content),
            }
        })
    }

    fn read(&self) -> Result<(Study, Option<Earth>, Option<LocalGrid>)> {
        let Files { files, picks, stations, events, model, .. } = &self.files;
        if let Some(path) = files.iter().find(|path| is_run(path)) {
            ensure!(
                files.len() + picks.len() + stations.len() + events.len() == 1 && model.is_none(),
                "give a run alone"
            );
            let run = Run::open(path)?;
            let events = run.events()?.iter().map(|solution| solution.to_event(|row| row.pick.weight)).collect();
            let mut network = run.inputs.network;
            network.stations.iter_mut().zip(run.corrections).for_each(|(station, own)| station.corrections = own);
            return Ok((
                Study { network, events },
                Some(Earth { profile: run.model.profile, densities: None }),
                run.inputs.local,
            ));
        }
        let mut files = self.files.read()?;
        files.add_companions()?;
        files.settle_hemispheres()?;
        files.ensure_associated()?;
        files.log_other_readings();
        let earth = files.earth().transpose()?;
        let grid = files.grid();
        Ok((files.into_study()?, earth, grid))
    }
}
