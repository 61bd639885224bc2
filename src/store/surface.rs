//! The HDF5 files of surface-wave tomography. A checkpoint of the maps is laid out as their result, with one period.

use std::path::{Path, PathBuf};

use hdf5::{File, Group};

use super::{Draft, Provenance, checksum, h5};
use crate::catalog::Station;
use crate::error::{Error, InFile, Result, bail};
use crate::surface::MapGrid;
use crate::surface::depth::ShearModel;
use crate::surface::map::{Fit, Maps, PhaseMap, Recovery, Residual, Status};

const MAPS: &str = "phase-velocity maps";
const MODEL: &str = "shear-velocity model";

/// The settings, inputs and warnings of the run that made a result.
#[derive(Debug, Clone, PartialEq)]
pub struct RunRecord {
    /// The text of `config.toml`.
    pub config: String,
    pub provenance: Provenance,
    pub warnings: Vec<String>,
}

pub enum Content {
    Maps(Maps),
    Model(Box<ShearModel>),
}

/// A finished `surface map` or `surface invert`.
pub struct SurfaceRun {
    pub making: RunRecord,
    pub content: Content,
}

impl SurfaceRun {
    /// `path` is a run's folder or its `result.h5`. `None` if it holds no result, or one of another kind.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let path = if path.is_dir() { path.join("result.h5") } else { path.to_owned() };
        if !path.is_file() {
            return Ok(None);
        }
        let (file, kind) = h5::open(&path)?;
        if kind != MAPS && kind != MODEL {
            return Ok(None);
        }
        let read = || {
            let content =
                if kind == MAPS { Content::Maps(read_maps(&file)?) } else { Content::Model(read_model(&file)?.into()) };
            let config = h5::text(&file, "config")?;
            let provenance = h5::json(&file, "inputs")?;
            Ok::<_, Error>(Some(Self {
                making: RunRecord { config, provenance, warnings: h5::json(&file, "warnings")? },
                content,
            }))
        };
        read().in_file(&path)
    }

    /// The file appears whole or not at all.
    pub fn write(&self, path: &Path) -> Result<()> {
        let draft = Draft::new(path);
        let kind = if let Content::Maps(_) = self.content { MAPS } else { MODEL };
        let fill = || {
            let file = h5::create(draft.path(), kind, checksum::HEADER_BYTES)?;
            h5::set_text(&file, "config", &self.making.config)?;
            h5::set_json(&file, "inputs", &self.making.provenance)?;
            h5::set_json(&file, "warnings", &self.making.warnings)?;
            match &self.content {
                Content::Maps(maps) => write_maps(&file, maps)?,
                Content::Model(model) => write_model(&file, model)?,
            }
            Ok::<_, Error>(file.close()?)
        };
        fill().in_file(path)?;
        checksum::stamp(draft.path()).in_file(path)?;
        draft.commit()
    }

    /// Keeps one period's map in a run's folder.
    pub fn write_checkpoint(&self, run: &Path, period_s: f64) -> Result<()> {
        let folder = run.join("checkpoints");
        std::fs::create_dir_all(&folder).in_file(&folder)?;
        self.write(&folder.join(format!("period-{period_s:08.3}.h5")))
    }

    /// The maps of a run's whole checkpoints, and how they were made. Damaged ones are passed over with a warning.
    pub fn read_checkpoints(run: &Path) -> Result<Vec<(RunRecord, PhaseMap)>> {
        let entries = run.join("checkpoints").read_dir().into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> =
            entries.map(|entry| entry.path()).filter(|path| path.extension().is_some_and(|e| e == "h5")).collect();
        paths.sort();
        let mut found = Vec::new();
        for path in paths {
            if !checksum::is_intact(&path) {
                tracing::warn!("{} is damaged, so its period is mapped again", path.display());
                continue;
            }
            let Some(Self { making, content: Content::Maps(maps) }) = Self::open(&path)? else {
                bail!("{} is another command's checkpoint: choose another folder", path.display())
            };
            found.extend(maps.periods.into_iter().map(|map| (making.clone(), map)));
        }
        Ok(found)
    }
}

fn write_grid(file: &File, grid: &MapGrid) -> Result<()> {
    h5::write(file, "longitude", grid.longitudes.iter().copied(), "degrees_east")?;
    h5::write(file, "latitude", grid.latitudes.iter().copied(), "degrees_north")
}

fn read_grid(file: &File) -> Result<MapGrid> {
    Ok(MapGrid { longitudes: h5::read(file, "longitude")?, latitudes: h5::read(file, "latitude")? })
}

/// Writes the maps of all periods as one array, by period, latitude and longitude.
fn write_stack<'a>(
    group: &Group,
    name: &str,
    grid: &MapGrid,
    maps: impl Iterator<Item = &'a Vec<f32>>,
    units: &str,
) -> Result<()> {
    let values: Vec<f32> = maps.flatten().copied().collect();
    h5::write_shaped(
        group,
        name,
        &[values.len() / grid.nodes(), grid.latitudes.len(), grid.longitudes.len()],
        &values,
        units,
    )
}

fn write_maps(file: &File, Maps { grid, inside, stations, periods }: &Maps) -> Result<()> {
    write_grid(file, grid)?;
    h5::write(file, "period", periods.iter().map(|map| map.fit.period_s), "s")?;
    write_stack(file, "velocity", grid, periods.iter().map(|map| &map.velocity), "km/s")?;
    write_stack(file, "error", grid, periods.iter().map(|map| &map.error), "km/s")?;
    write_stack(file, "rays", grid, periods.iter().map(|map| &map.rays), "")?;
    let inside: Vec<u8> = inside.iter().map(|&inside| inside.into()).collect();
    h5::write_shaped(file, "inside", &[grid.latitudes.len(), grid.longitudes.len()], &inside, "")?;
    h5::set_json(file, "fits", &periods.iter().map(|map| map.fit).collect::<Vec<_>>())?;
    h5::set_json(file, "wavefronts", &periods.iter().map(|map| &map.arrivals).collect::<Vec<_>>())?;

    let group = file.create_group("stations")?;
    h5::write(&group, "name", stations.iter().map(|station| h5::unicode(&station.name)), "")?;
    h5::write(&group, "latitude", stations.iter().map(|station| station.position.latitude), "degrees_north")?;
    h5::write(&group, "longitude", stations.iter().map(|station| station.position.longitude), "degrees_east")?;

    let group = file.create_group("delays")?;
    let residuals = || periods.iter().flat_map(|map| &map.residuals);
    h5::write(&group, "count", periods.iter().map(|map| map.residuals.len() as u64), "")?;
    h5::write(&group, "residual", residuals().map(|own| own.residual_s), "s")?;
    h5::write(&group, "weight", residuals().map(|own| own.weight), "")?;
    h5::write(&group, "status", residuals().map(|own| own.status as u8), "")?;
    h5::set_json(&group, "statuses", &Status::ALL.map(Status::name))?;

    let all = file.create_group("tests")?;
    for (index, test) in periods.iter().take(1).flat_map(|map| &map.tests).enumerate() {
        let group = all.create_group(&test.name)?;
        let tests = || periods.iter().map(|map| &map.tests[index]);
        write_stack(&group, "input", grid, tests().map(|test| &test.input), "percent")?;
        write_stack(&group, "recovered", grid, tests().map(|test| &test.recovered), "percent")?;
        h5::write(&group, "correlation", tests().map(|test| test.correlation.unwrap_or(f64::NAN)), "")?;
    }
    Ok(())
}

fn read_maps(file: &File) -> Result<Maps> {
    let grid = read_grid(file)?;
    let fits: Vec<Fit> = h5::json(file, "fits")?;
    let stack = |group: &Group, name: &str| -> Result<Vec<Vec<f32>>> {
        Ok(h5::read_exactly(group, name, fits.len() * grid.nodes())?
            .chunks(grid.nodes().max(1))
            .map(<[f32]>::to_vec)
            .collect())
    };
    let layers = stack(file, "velocity")?.into_iter().zip(stack(file, "error")?).zip(stack(file, "rays")?);
    let arrivals: Vec<Vec<_>> = h5::json(file, "wavefronts")?;
    let periods = layers.zip(&fits).zip(arrivals).zip(read_residuals(&file.group("delays")?)?).map(
        |(((((velocity, error), rays), &fit), arrivals), residuals)| PhaseMap {
            velocity,
            error,
            rays,
            fit,
            residuals,
            arrivals,
            tests: Vec::new(),
        },
    );
    let mut periods: Vec<PhaseMap> = periods.collect();
    for name in file.group("tests")?.member_names()? {
        let group = file.group(&format!("tests/{name}"))?;
        let tests = stack(&group, "input")?
            .into_iter()
            .zip(stack(&group, "recovered")?)
            .zip(h5::read::<f64>(&group, "correlation")?);
        for (map, ((input, recovered), correlation)) in periods.iter_mut().zip(tests) {
            map.tests.push(Recovery {
                name: name.clone(),
                input,
                recovered,
                correlation: Some(correlation).filter(|r| r.is_finite()),
            });
        }
    }
    let group = file.group("stations")?;
    let places = h5::read::<f64>(&group, "latitude")?.into_iter().zip(h5::read::<f64>(&group, "longitude")?);
    let names = h5::read::<hdf5::types::VarLenUnicode>(&group, "name")?;
    let stations =
        names.iter().zip(places).map(|(name, (north, east))| Station::new(name.as_str(), north, east, 0.0)).collect();
    let inside = h5::read_exactly::<u8>(file, "inside", grid.nodes())?.into_iter().map(|inside| inside > 0).collect();
    Ok(Maps { grid, inside, stations, periods })
}

fn read_residuals(group: &Group) -> Result<Vec<Vec<Residual>>> {
    let columns = h5::read::<f32>(group, "residual")?.into_iter().zip(h5::read::<f32>(group, "weight")?);
    let mut all = columns.zip(h5::read::<u8>(group, "status")?).map(|((residual_s, weight), code)| {
        Ok(Residual { residual_s, weight, status: h5::decode(&Status::ALL, code)? })
    });
    h5::read::<u64>(group, "count")?.into_iter().map(|count| all.by_ref().take(count as usize).collect()).collect()
}

fn write_model(file: &File, model: &ShearModel) -> Result<()> {
    let shape = [model.depths_km.len(), model.grid.latitudes.len(), model.grid.longitudes.len()];
    write_grid(file, &model.grid)?;
    h5::write(file, "depth", model.depths_km.iter().copied(), "km")?;
    h5::write_shaped(file, "vs", &shape, &model.vs, "km/s")?;
    h5::write_shaped(file, "vp", &shape, &model.vp, "km/s")?;
    h5::write_shaped(file, "vs_error", &shape, &model.error, "km/s")?;
    h5::write_shaped(file, "coverage", &shape, &model.coverage, "")?;
    h5::write_shaped(file, "moho", &shape[1..], &model.moho_km, "km")?;
    h5::write_shaped(file, "misfit", &shape[1..], &model.misfit, "km/s")?;
    h5::set_json(file, "average", &model.average)
}

fn read_model(file: &File) -> Result<ShearModel> {
    let grid = read_grid(file)?;
    let depths_km = h5::read(file, "depth")?;
    let volume = |name| h5::read_exactly(file, name, depths_km.len() * grid.nodes());
    Ok(ShearModel {
        vs: volume("vs")?,
        vp: volume("vp")?,
        error: volume("vs_error")?,
        coverage: volume("coverage")?,
        moho_km: h5::read_exactly(file, "moho", grid.nodes())?,
        misfit: h5::read_exactly(file, "misfit", grid.nodes())?,
        average: h5::json(file, "average")?,
        grid,
        depths_km,
    })
}
