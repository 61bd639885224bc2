//! The job of `anatomo export`: a finished run as other programs' files.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::shown::{ShownRun, Wanted};
use crate::catalog::Wave;
use crate::error::{Error, InFile, Result, ensure};
use crate::formats::export::{netcdf, nonlinloc, quakeml, vtk, write_csv};
use crate::model::{Gridded, Quantity, Spacing};
use crate::report::study::Study;
use crate::stats::significant;
use crate::store::{Draft, Run, write_file};

/// The run to export, and the file to write.
pub struct Job {
    /// A finished run.
    pub run: PathBuf,
    /// What to write.
    pub format: Format,
    /// A new file; for nonlinloc, the start of four files' names.
    pub out: PathBuf,
    /// Replace the file if it exists.
    pub force: bool,
    /// The greatest distance between nodes across; for nonlinloc, the side of a cell.
    pub spacing_km: Option<f64>,
    /// The greatest distance between nodes in depth.
    pub vertical_spacing_km: Option<f64>,
    /// A node counts as resolved where so many rays pass, unless `resolution uncertainty` has been run.
    pub min_rays: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// The model as CF NetCDF, for xarray and GMT
    Netcdf,
    /// The model as a structured grid for ParaView, in a file that ends in .vtk
    Vtk,
    /// The hypocentres, on the same map
    VtkEvents,
    /// The stations, on the same map
    VtkStations,
    /// The model, a row for each node
    Csv,
    /// The model as NonLinLoc's P and S grids
    Nonlinloc,
    /// The events with their picks, origins, errors and residuals
    Quakeml,
}

impl Job {
    /// Writes the files, and returns the lines to print.
    pub fn run(&self) -> Result<String> {
        for (flag, km) in [("spacing-km", self.spacing_km), ("vertical-spacing-km", self.vertical_spacing_km)] {
            ensure!(km.is_none_or(|km| (0.001..=1000.0).contains(&km)), "--{flag} must be from 0.001 to 1000");
        }
        ensure!(self.min_rays.is_none_or(|rays| rays >= 0.0), "--min-rays must not be negative");
        if self.format == Format::Nonlinloc {
            return self.nonlinloc();
        }
        self.claim(&self.out)?;
        if self.format == Format::Quakeml {
            let run = Run::open(&self.run)?;
            write_file(&self.out, quakeml::write(&run.events()?, run.inputs.network))?;
            return Ok(format!("{}\n", self.out.display()));
        }
        let ShownRun { model, study, .. } = self.open(Spacing {
            horizontal_km: self.spacing_km,
            vertical_km: self.vertical_spacing_km,
            for_file: true,
        })?;
        let study =
            || study.as_ref().ok_or_else(|| Error::new(format!("{} locates no earthquakes", self.run.display())));
        let draft = Draft::new(&self.out);
        let file = File::create(draft.path()).in_file(&self.out)?;
        let written = match self.format {
            Format::Netcdf => netcdf::write(&model, file),
            Format::Csv => buffered(file, |out| write_csv(&model, out)),
            Format::Vtk => buffered(file, |out| vtk::write_model(&model, out)),
            Format::VtkEvents => study().map(|study| buffered(file, |out| events_as_vtk(&model, study, out)))?,
            Format::VtkStations => study().map(|study| buffered(file, |out| stations_as_vtk(&model, study, out)))?,
            Format::Nonlinloc | Format::Quakeml => unreachable!("they are written above"),
        };
        written.in_file(&self.out)?;
        draft.commit()?;
        let is_vtk = matches!(self.format, Format::Vtk | Format::VtkEvents | Format::VtkStations);
        if is_vtk && self.out.extension().is_none_or(|ending| ending != "vtk") {
            tracing::warn!("ParaView knows this format by the ending .vtk: rename {}", self.out.display());
        }
        if matches!(self.format, Format::Netcdf | Format::Csv | Format::Vtk) && !model.resolved_where.is_empty() {
            tracing::info!("nodes are marked as resolved where {}", model.resolved_where);
        }
        Ok(format!("{}\n", self.out.display()))
    }

    fn open(&self, spacing: Spacing) -> Result<ShownRun> {
        ShownRun::open(&self.run, &Wanted { spacing, min_rays: self.min_rays, trials: false })
    }

    fn claim(&self, path: &Path) -> Result<()> {
        ensure!(!path.exists() || path.is_file(), "{} is not a file: give a file's name", path.display());
        ensure!(!path.exists() || self.force, "{} exists: choose another name, or add --force", path.display());
        Ok(())
    }

    /// Returns the statements that NonLinLoc's control file needs.
    fn nonlinloc(&self) -> Result<String> {
        ensure!(self.vertical_spacing_km.is_none(), "NonLinLoc's cells are cubes: give --spacing-km alone");
        let ShownRun { model, traced, .. } = self.open(Spacing::default())?;
        let [across, down] = model.steps_km();
        let cells = nonlinloc::Cells::new(&model, self.spacing_km.unwrap_or(significant(across.min(down), 1)))?;
        let mut files = Vec::new();
        for wave in Wave::BOTH.into_iter().filter(|wave| model.has(Quantity::Velocity(*wave))) {
            // Resampling twice would round off the model's peaks.
            let buffer = cells.buffer(|position| match &traced {
                Some(traced) => traced.velocity(wave, traced.frame.project(position)),
                None => model.at(Quantity::Velocity(wave), &model.nearest(position)),
            })?;
            for (ending, content) in [("hdr", cells.header().into_bytes()), ("buf", buffer)] {
                let mut path = self.out.clone().into_os_string();
                path.push(format!(".{}.mod.{ending}", wave.name()));
                self.claim(path.as_ref())?;
                files.push((PathBuf::from(path), content));
            }
        }
        for (path, content) in files {
            write_file(&path, content)?;
            tracing::info!("wrote {}", path.display());
        }
        Ok(cells.statements())
    }
}

fn buffered(file: File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    write(&mut out).and_then(|()| out.flush())
}

fn events_as_vtk(model: &Gridded, study: &Study, out: &mut dyn Write) -> io::Result<()> {
    let located = || study.events.iter().filter_map(|event| Some((event.origin.as_ref()?, event.magnitude)));
    let values = [
        ("magnitude", located().map(|(_, magnitude)| magnitude.unwrap_or(f64::NAN)).collect()),
        ("rms_s", located().map(|(origin, _)| origin.rms_s).collect()),
        ("depth_error_km", located().map(|(origin, _)| origin.errors.sigmas_km()[2]).collect()),
    ];
    vtk::write_places(model, &located().map(|(origin, _)| origin.position).collect::<Vec<_>>(), &values, out)
}

fn stations_as_vtk(model: &Gridded, study: &Study, out: &mut dyn Write) -> io::Result<()> {
    let corrections = |wave: Wave| study.corrections.iter().map(|corrections| corrections[wave]).collect();
    let values = [("p_correction_s", corrections(Wave::P)), ("s_correction_s", corrections(Wave::S))];
    vtk::write_places(model, &study.stations.iter().map(|station| station.position).collect::<Vec<_>>(), &values, out)
}
