//! A finished run: `result.h5` and the tables beside it.

use std::path::{Path, PathBuf};

use hdf5::File;
use serde_json::{Map, Value, json};

use super::distributed::write_table;
use super::folder::Draft;
use super::layout::{
    read_anomalies, read_field, read_grid, read_network, read_profile, read_start, read_surfaces, write_anomalies,
    write_field, write_network, write_profile, write_start,
};
use super::resolution::write_uncertainty;
use super::{Provenance, events, h5, tables, write_file};
use crate::catalog::{Phase, Wave};
use crate::cluster::World;
use crate::error::{InFile, Result, ensure};
use crate::geo::Frame;
use crate::locate::{EventSolution, Fault, Inputs, PickStatus, Status};
use crate::model::Model;
use crate::tomography::resolution::Uncertainty;
use crate::tomography::{Coverage, Settings};

/// The kind of `result.h5` of every command that locates events.
const KIND: &str = "earthquake study";

/// Everything that goes into a finished run's folder, apart from its events.
pub struct Record<'a> {
    /// The command's name.
    pub command: &'a str,
    /// The text of `config.toml`.
    pub config: &'a str,
    pub provenance: &'a Provenance,
    pub inputs: &'a Inputs,
    pub model: &'a Model,
    pub coverage: Option<&'a Coverage>,
    pub uncertainty: Option<&'a Uncertainty>,
    /// The stations' final P and S corrections.
    pub corrections: &'a [[f64; 2]],
    pub faults: &'a [Fault],
    /// The command's own entries of `summary.json`. The counts of events and picks are put before them.
    pub summary: Map<String, Value>,
}

impl Record<'_> {
    /// Collective: writes the run folder, `result.h5` last. Each rank passes and writes its own events.
    /// Returns the whole summary.
    pub fn write(&self, world: &World, folder: &Path, events: Vec<EventSolution>) -> Result<Map<String, Value>> {
        let network = &self.inputs.network;
        let mut by_status = [0u64; Status::ALL.len()];
        let mut picks_by_status = [[0u64; 2]; PickStatus::ALL.len()];
        let mut used = vec![[0u64; 2]; network.stations.len()];
        let mut by_phase = [0u64; Phase::ALL.len()];
        let mut overruled = 0;
        events.iter().for_each(|event| by_status[event.status as usize] += 1);
        for row in events.iter().flat_map(|event| &event.picks) {
            picks_by_status[row.status as usize][row.pick.phase.wave()] += 1;
            overruled += usize::from(row.is_overruled());
            if row.status == PickStatus::Used {
                row.modelled_phase.iter().for_each(|&phase| by_phase[phase as usize] += 1);
                used[row.pick.station as usize][row.pick.phase.wave()] += 1;
            }
        }
        [&mut by_status[..], &mut by_phase[..], picks_by_status.as_flattened_mut(), used.as_flattened_mut()]
            .into_iter()
            .for_each(|counts| world.sum(counts));

        let picks =
            |wave: Wave| counts(PickStatus::ALL.map(PickStatus::name), picks_by_status.map(|counts| counts[wave]));
        let mut summary = Map::from_iter([
            ("program".into(), json!(concat!("anatomo ", env!("CARGO_PKG_VERSION")))),
            ("command".into(), json!(self.command)),
            ("events".into(), counts(Status::ALL.map(Status::name), by_status)),
            ("p_picks".into(), picks(Wave::P)),
            ("s_picks".into(), picks(Wave::S)),
            (
                "stations".into(),
                json!({ "total": used.len(), "used": used.iter().filter(|counts| **counts != [0, 0]).count() }),
            ),
        ]);
        let modelled = Phase::ALL.map(Phase::name).into_iter().zip(by_phase).filter(|(_, count)| *count > 0);
        summary.insert("modelled_phases".into(), modelled.collect());
        summary.insert("labels_overruled".into(), json!(world.count(overruled)));
        summary.insert("station_faults".into(), json!(self.faults));
        let origins = events.iter().filter_map(|event| event.origin);
        let at_limit = origins.clone().filter(|origin| origin.depth_at_limit).count();
        let undetermined = origins.filter(|origin| origin.depth_determined == Some(false)).count();
        summary.insert(
            "depths".into(),
            json!({ "at_limit": world.count(at_limit), "undetermined": world.count(undetermined) }),
        );
        summary.extend(self.summary.clone());

        let path = folder.join("result.h5");
        let local = self.inputs.local;
        let tables = [
            write_table(
                world,
                &folder.join("events.csv"),
                &tables::events_header(local),
                tables::event_rows(&events, local),
            )?,
            write_table(
                world,
                &folder.join("residuals.csv"),
                tables::RESIDUALS_HEADER,
                tables::residual_rows(&events, network),
            )?,
        ];
        let arrays = events::arrays(&events);
        let names = world.gather(events.into_iter().map(|event| event.name).collect());
        let result = arrays.write(world, &path, || {
            let draft = Draft::new(&path);
            let file = h5::create(draft.path(), KIND, 0)?;
            h5::set_json(&file, "summary", &summary)?;
            self.write_model(&file)?;
            events::write_names(&file, &names).map(|()| (file, draft))
        })?;
        world.on_root(|| {
            tables.into_iter().flatten().try_for_each(Draft::commit)?;
            write_file(
                &folder.join("stations.csv"),
                tables::stations(network, self.corrections, &used, self.faults, self.inputs.local),
            )?;
            write_file(&folder.join("config.toml"), self.config)?;
            write_file(&folder.join("summary.json"), format!("{:#}\n", Value::Object(summary.clone())))?;
            result.into_iter().try_for_each(Draft::commit)
        })?;
        Ok(summary)
    }

    fn write_model(&self, file: &File) -> Result<()> {
        h5::set_text(file, "command", self.command)?;
        h5::set_text(file, "config", self.config)?;
        h5::set_json(file, "inputs", self.provenance)?;
        h5::set_numbers(file, "centre", &self.model.frame.centre())?;
        write_profile(&file.create_group("profile")?, &self.model.profile)?;
        write_network(&file.create_group("stations")?, &self.inputs.network, self.corrections)?;
        write_start(&file.create_group("start")?, self.inputs)?;
        let Some((group, field)) = write_anomalies(file, self.model)? else { return Ok(()) };
        let grid = field.grid();
        for (wave, name) in Wave::BOTH.into_iter().zip(["vp", "vs"]) {
            let column: Vec<f32> =
                grid.axis(2).into_iter().map(|depth| self.model.profile.velocity(wave, depth) as f32).collect();
            let velocities: Vec<f32> =
                field.of(wave).iter().zip(column.iter().cycle()).map(|(anomaly, v)| v * (1.0 + anomaly)).collect();
            h5::write_shaped(&group, name, &grid.count, &velocities, "km/s")?;
        }
        let tops: Vec<_> =
            (0..grid.columns()).map(|column| self.model.frame.position(grid.point(column * grid.count[2]))).collect();
        let (latitudes, longitudes): (Vec<f64>, Vec<f64>) =
            tops.iter().map(|top| (top.latitude, top.longitude)).unzip();
        h5::write_shaped(&group, "latitude", &grid.count[..2], &latitudes, "degrees_north")?;
        h5::write_shaped(&group, "longitude", &grid.count[..2], &longitudes, "degrees_east")?;
        self.uncertainty.iter().try_for_each(|uncertainty| write_uncertainty(&group, uncertainty))?;
        self.coverage.map_or(Ok(()), |coverage| {
            write_field(&group, "ray_count", &coverage.rays, "")?;
            write_field(&group, "derivative_weight_sum", &coverage.weight_sum_km, "km")
        })
    }
}

/// The counts by status for `summary.json`: the total, the first status, and each other status that occurs.
fn counts<const N: usize>(names: [&str; N], counts: [u64; N]) -> Value {
    let named = names
        .into_iter()
        .zip(counts)
        .enumerate()
        .filter(|(place, (_, count))| *place == 0 || *count > 0)
        .map(|(_, entry)| entry);
    [("total", counts.iter().sum())].into_iter().chain(named).collect()
}

/// A finished run, read back.
pub struct Run {
    pub(super) path: PathBuf,
    /// The command that made it.
    pub command: String,
    /// The text of `config.toml`.
    pub config: String,
    pub summary: Value,
    /// The stations and the starting model.
    pub inputs: Inputs,
    pub model: Model,
    /// `None` unless the run is a tomography.
    pub coverage: Option<Coverage>,
    /// The stations' final P and S corrections.
    pub corrections: Vec<[f64; 2]>,
}

impl Run {
    /// From a run folder, or from its `result.h5`.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = if folder.is_file() { folder.to_owned() } else { folder.join("result.h5") };
        let hint = if folder.join("checkpoints").exists() {
            "finish it with --resume"
        } else {
            "give the folder that --out named"
        };
        ensure!(path.exists(), "{} holds no finished run: {hint}", folder.display());
        let (file, kind) = h5::open(&path)?;
        ensure!(kind == KIND, "{} holds a {kind}, not the result of invert, locate, min1d or relocate", path.display());
        Self::read(&file, &path).in_file(&path)
    }

    fn read(file: &File, path: &Path) -> Result<Self> {
        let [latitude, longitude] = h5::numbers(file, "centre")?;
        let (network, corrections) = read_network(&file.group("stations")?)?;
        let surfaces = read_surfaces(file)?;
        let mut coverage = None;
        if file.link_exists("model") {
            let group = file.group("model")?;
            let grid = read_grid(&group)?;
            if group.link_exists("p_ray_count") {
                let weight_sum_km = read_field(&group, "derivative_weight_sum", grid)?;
                coverage = Some(Coverage { rays: read_field(&group, "ray_count", grid)?, weight_sum_km });
            }
        }
        Ok(Self {
            path: path.to_owned(),
            command: h5::text(file, "command")?,
            config: h5::text(file, "config")?,
            summary: h5::json(file, "summary")?,
            inputs: read_start(&file.group("start")?, network)?,
            model: Model {
                frame: Frame::new(latitude, longitude),
                profile: read_profile(&file.group("profile")?)?,
                anomaly: read_anomalies(file, surfaces.as_ref())?,
                surfaces,
            },
            coverage,
            corrections,
        })
    }

    /// Whether the depth of the Moho was an unknown.
    pub fn solved_for_moho(&self) -> bool {
        let settings = toml::from_str::<Settings>(&self.config).ok().filter(|_| self.command == "invert");
        settings.is_some_and(|settings| settings.surfaces.moho_prior().is_some())
    }

    /// Every input event with all its picks, in the input's order.
    pub fn events(&self) -> Result<Vec<EventSolution>> {
        let network = &self.inputs.network;
        events::read(&h5::open(&self.path)?.0, network.stations.len() + network.unknown.len()).in_file(&self.path)
    }
}
