//! Checkpoints of an inversion: `checkpoints/iteration-NNNN.h5`.
//!
//! A checkpoint is written in two stages. During the iteration the matrices are added as they are assembled
//! ([`Checkpoints::begin_matrices`], [`Checkpoints::add_rows`]). At its end [`Checkpoints::commit`] adds the model and
//! the hypocentres, which are all that resuming needs, and gives the file its name.
//!
//! One rank writes a single file. With several ranks, each writes its matrix rows to a file of its own, and the root's
//! *main file* links to those.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::distributed::DistributedArrays;
use super::folder::{Draft, LOCK, draft_of};
use super::layout::{
    read_grid, read_profile, read_relief, read_surfaces, write_anomalies, write_profile, write_relief,
};
use super::matrices::MatrixWriter;
use super::{Provenance, checksum, h5};
use crate::cluster::World;
use crate::error::{InFile, Result, ensure};
use crate::geo::Point;
use crate::locate::{Earthquake, Hypocentre, Noise, Status};
use crate::model::{Lattice, Mesh, Profile, Relief, Surfaces};
use crate::solve::Csr;
use crate::tomography::{Inversion, Matrices, MeshModel, State};

/// What a checkpoint holds of one event.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct EventState {
    status: Status,
    hypocentre: Hypocentre,
    first: Hypocentre,
}

impl EventState {
    pub fn restore(self, earthquake: &mut Earthquake) {
        earthquake.status = self.status;
        earthquake.hypocentre = self.hypocentre;
        earthquake.first = self.first;
    }
}

/// A checkpoint as it is read back.
pub struct Checkpoint {
    /// The text of `config.toml`.
    pub config: String,
    pub provenance: Provenance,
    /// The profile and the surfaces that the run started from.
    pub profile: Profile,
    pub relief: Option<Relief>,
    pub state: State,
    /// In the input's order.
    pub events: Vec<EventState>,
}

/// The checkpoints of one run folder. Every rank has one of these.
pub struct Checkpoints {
    folder: PathBuf,
    /// Writes this rank's rows of the iteration under way.
    matrices: Option<MatrixWriter>,
    /// The file that those rows go to. The pair is dropped in this order, so the file is closed before it is removed.
    open: Option<(File, Draft)>,
    /// The thread that removes old checkpoints, which can take seconds of waiting for the disk.
    pruning: Option<JoinHandle<()>>,
}

impl Drop for Checkpoints {
    fn drop(&mut self) {
        self.await_pruning();
    }
}

impl Checkpoints {
    pub fn of(run: &Path) -> Self {
        Self { folder: run.join("checkpoints"), matrices: None, open: None, pruning: None }
    }

    fn path(&self, iteration: usize) -> PathBuf {
        self.folder.join(format!("iteration-{iteration:04}.h5"))
    }

    fn rank_path(iteration: usize, rank: usize) -> String {
        format!("iteration-{iteration:04}.ranks/rank-{rank:04}.h5")
    }

    /// The file that holds this rank's matrix rows.
    fn rows_path(&self, world: &World, iteration: usize) -> PathBuf {
        if world.size() == 1 {
            self.path(iteration)
        } else {
            self.folder.join(Self::rank_path(iteration, world.rank()))
        }
    }

    /// Creates the draft of a main file or of a rank's file of rows. Only a main file has room for a checksum.
    fn create(&self, path: &Path, is_main: bool) -> Result<(File, Draft)> {
        fs::create_dir_all(path.parent().unwrap_or(&self.folder)).in_file(path)?;
        let draft = Draft::new(path);
        let file = if is_main {
            h5::create(draft.path(), "checkpoint", checksum::HEADER_BYTES)?
        } else {
            h5::create(draft.path(), "matrix rows", 0)?
        };
        Ok((file, draft))
    }

    /// Collective: opens the file for this rank's rows of the iteration under way.
    pub fn begin_matrices(&mut self, world: &World, matrices: &Matrices) -> Result<()> {
        let created = self.create(&self.rows_path(world, matrices.iteration), world.size() == 1);
        let writer = created.and_then(|created| {
            let (file, draft) = self.open.insert(created);
            MatrixWriter::new(draft.path(), file.create_group(&format!("matrices/rank_{:04}", world.rank()))?, matrices)
        });
        self.matrices = Some(world.agree(writer.in_file(&self.path(matrices.iteration)))?);
        Ok(())
    }

    /// Adds this rank's next rows: all those of the first mesh, then those of the second, and so on. An error is
    /// reported when the checkpoint is committed.
    pub fn add_rows(&mut self, rows: &Csr) {
        self.matrices.as_mut().expect("the matrices have been begun").add(rows);
    }

    /// Collective: completes the checkpoint of the inversion as it stands, and removes those that are not to be kept.
    pub fn commit(&mut self, inversion: &Inversion, config: &str, provenance: &Provenance) -> Result<()> {
        let world = inversion.world;
        let iteration = inversion.iterations_done();
        let path = self.path(iteration);
        let has_rank_files = self.open.is_some() && world.size() > 1;
        world.agree(self.finish_matrices(world, &path))?;
        self.await_pruning();

        let draft = event_arrays(inversion).write(world, &path, || {
            // A single rank has opened the main file already, for its matrices.
            let (file, draft) = self.open.take().map_or_else(|| self.create(&path, true), Ok)?;
            h5::set_text(&file, "config", config)?;
            h5::set_json(&file, "inputs", provenance)?;
            if has_rank_files {
                Self::link_rank_files(&file, iteration, world.size())?;
            }
            write_state(&file, inversion)?;
            Ok((file, draft))
        })?;
        let outdated: Vec<usize> = world.share_from_root(|| {
            let draft = draft.expect("the root has the draft");
            checksum::stamp(draft.path()).in_file(&path)?;
            draft.commit()?;
            Ok(self.iterations().into_iter().skip(inversion.settings.checkpoints.keep.unwrap_or(usize::MAX)).collect())
        })?;
        self.start_pruning(world, &outdated);
        Ok(())
    }

    /// Writes the last rows. If this rank has a file of its own, that file gets its final name.
    fn finish_matrices(&mut self, world: &World, main_path: &Path) -> Result<()> {
        self.matrices.take().map_or(Ok(()), MatrixWriter::finish).in_file(main_path)?;
        let Some((file, draft)) = self.open.take_if(|_| world.size() > 1) else { return Ok(()) };
        file.close().map_err(crate::error::Error::from).in_file(main_path)?;
        draft.commit()
    }

    /// Makes every rank's matrices appear in the main file, as they do in the file of a single rank.
    fn link_rank_files(file: &File, iteration: usize, ranks: usize) -> Result<()> {
        let links = file.create_group("matrices")?;
        for rank in 0..ranks {
            let name = format!("rank_{rank:04}");
            links.link_external(&Self::rank_path(iteration, rank), &format!("/matrices/{name}"), &name)?;
        }
        Ok(())
    }

    /// Removes checkpoints in the background. Each rank removes its own rows, and the root the rest.
    fn start_pruning(&mut self, world: &World, iterations: &[usize]) {
        let own_rows: Vec<PathBuf> = iterations.iter().map(|&iteration| self.rows_path(world, iteration)).collect();
        let main_files: Vec<PathBuf> =
            iterations.iter().filter(|_| world.is_root()).map(|&iteration| self.path(iteration)).collect();
        self.pruning = (!iterations.is_empty()).then(|| {
            std::thread::spawn(move || {
                own_rows.iter().for_each(|path| _ = fs::remove_file(path));
                main_files.iter().for_each(|path| remove(path));
            })
        });
    }

    fn await_pruning(&mut self) {
        self.pruning.take().map(JoinHandle::join);
    }

    /// The iterations that have a checkpoint, latest first.
    fn iterations(&self) -> Vec<usize> {
        let names = fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        let mut found: Vec<usize> =
            names.filter_map(|name| name.strip_prefix("iteration-")?.strip_suffix(".h5")?.parse().ok()).collect();
        found.sort_unstable_by(|a, b| b.cmp(a));
        found
    }

    /// The latest checkpoint that passes its checksum. Any later, damaged ones are named in a warning.
    pub fn latest(&self) -> Result<Option<Checkpoint>> {
        for path in self.iterations().into_iter().map(|iteration| self.path(iteration)) {
            if checksum::is_intact(&path) {
                let (file, _) = h5::open(&path)?;
                return read(&file).in_file(&path).map(Some);
            }
            tracing::warn!("{} is damaged; going back to the checkpoint before it", path.display());
        }
        Ok(None)
    }

    /// Whether the run folder holds nothing but checkpoints, so that a new start would overwrite no result.
    pub fn are_alone(&self) -> bool {
        let mut entries = self.folder.parent().and_then(|run| fs::read_dir(run).ok()).into_iter().flatten().flatten();
        entries.all(|entry| entry.path() == self.folder || entry.file_name() == LOCK)
    }

    /// Removes what a broken run left of the iterations from `first` on, which are about to be done again.
    pub fn discard_from(&self, first: usize) {
        let last = self.iterations().first().map_or(first, |&latest| first.max(latest + 1));
        (first..=last).for_each(|iteration| remove(&self.path(iteration)));
    }
}

/// Removes a checkpoint. Its main file goes last, so that the next pruning can still find it if this one is
/// interrupted. Errors are ignored, since a file that cannot be removed only takes up space.
fn remove(path: &Path) {
    fs::remove_dir_all(path.with_extension("ranks")).ok();
    fs::remove_file(draft_of(path)).ok();
    fs::remove_file(path).ok();
}

/// Writes everything that is the same on all ranks: the model, the meshes, the station corrections and the history.
fn write_state(file: &File, inversion: &Inversion) -> Result<()> {
    let State { noise, corrections, faults, meshes, blocks, history } = &inversion.state;
    h5::set_numbers(file, "iteration", &[history.len() as u64])?;
    h5::set_json(file, "noise", noise)?;
    h5::set_json(file, "history", history)?;
    h5::set_json(file, "station_faults", faults)?;
    h5::write_shaped(file, "station_corrections_s", &[corrections.len(), 2], corrections.as_flattened(), "s")?;
    let events = file.create_group("events")?;
    h5::set_text(&events, "statuses", &Status::ALL.map(Status::name).join(" "))?;
    write_profile(&file.create_group("profile")?, &inversion.model.profile)?;
    write_anomalies(file, &inversion.model)?;
    let start = file.create_group("start")?;
    write_profile(&start.create_group("profile")?, &inversion.start_profile)?;
    write_relief(&start, inversion.start_relief.as_ref())?;
    for (name, lists) in blocks {
        let group = file.create_group(&format!("blocks/{name}"))?;
        for (number, totals) in lists.iter().enumerate() {
            h5::write_shaped(&group, &format!("totals_{number}"), &[totals.len()], totals, "")?;
        }
    }
    for (number, MeshModel { mesh, values }) in meshes.iter().enumerate() {
        let group = file.create_group(&format!("meshes/mesh_{number}"))?;
        let nodes = 0..mesh.nodes();
        h5::set_numbers(&group, "azimuth_deg", &[mesh.lattice.azimuth])?;
        h5::set_numbers(&group, "spacing_km", &[mesh.lattice.spacing_km])?;
        h5::write_shaped(&group, "sites", &[mesh.nodes()], mesh.sites(), "")?;
        for (axis, name) in ["east_km", "north_km"].into_iter().enumerate() {
            h5::write(&group, name, nodes.clone().map(|node| mesh.lattice.place(mesh.line(node))[axis] as f32), "km")?;
        }
        h5::write(
            &group,
            "depth_km",
            nodes.map(|node| mesh.lattice.grid.coordinate(2, mesh.level(node)) as f32),
            "km",
        )?;
        h5::write_shaped(&group, "log_velocity_change", &[2, mesh.nodes()], values, "1")?;
    }
    Ok(())
}

/// Collective: the statuses and hypocentres of this rank's share of the events, in the order of the input.
fn event_arrays(Inversion { world, earthquakes, area, .. }: &Inversion) -> DistributedArrays {
    let state =
        |&Earthquake { number, status, hypocentre, first, .. }| (number, EventState { status, hypocentre, first });
    let states = world.sort(earthquakes.iter().map(state).collect(), |&(number, _)| number);
    let events = states.iter().map(|(_, event)| event);
    let mut arrays = DistributedArrays::default();
    arrays.add("events/status", "", events.clone().map(|event| event.status as u8));
    for (name, first) in [("events/hypocentre", false), ("events/first_hypocentre", true)] {
        let chosen = events.clone().map(|event| if first { event.first } else { event.hypocentre });
        let values = chosen.flat_map(|Hypocentre { point, time_s }| [point.x, point.y, point.z, time_s]);
        arrays.add_shaped(name, "km east, km north, km down, s", &[4], values);
    }
    let position =
        |event: &EventState| event.status.has_hypocentre().then(|| area.frame.position(event.hypocentre.point));
    let positions: Vec<_> = events.map(position).collect();
    arrays.add("events/latitude", "degrees_north", positions.iter().map(|at| at.map_or(f64::NAN, |at| at.latitude)));
    arrays.add("events/longitude", "degrees_east", positions.iter().map(|at| at.map_or(f64::NAN, |at| at.longitude)));
    arrays
}

fn read(file: &File) -> Result<Checkpoint> {
    ensure!(h5::text(file, "kind")? == "checkpoint", "this is not a checkpoint");
    let surfaces = read_surfaces(file)?;
    let grid =
        surfaces.as_ref().map_or_else(|| read_grid(&file.group("model")?), |surfaces| Ok(surfaces.field_grid()))?;
    let cut = surfaces.as_ref().and_then(Surfaces::last_crustal_level);
    let mut meshes = Vec::new();
    while let Ok(group) = file.group(&format!("meshes/mesh_{}", meshes.len())) {
        let [spacing] = h5::numbers(&group, "spacing_km")?;
        let [azimuth] = h5::numbers(&group, "azimuth_deg")?;
        let mesh = Mesh::from_sites(Lattice::new(grid, spacing, azimuth).with_cut(cut), h5::read(&group, "sites")?);
        meshes.push(MeshModel { values: h5::read_exactly(&group, "log_velocity_change", 2 * mesh.nodes())?, mesh });
    }
    let statuses: Vec<u8> = h5::read(file, "events/status")?;
    let hypocentres = |name: &str| -> Result<Vec<Hypocentre>> {
        let values: Vec<f64> = h5::read_exactly(file, name, 4 * statuses.len())?;
        Ok(values
            .as_chunks()
            .0
            .iter()
            .map(|&[x, y, z, time_s]| Hypocentre { point: Point { x, y, z }, time_s })
            .collect())
    };
    let places = hypocentres("events/hypocentre")?.into_iter().zip(hypocentres("events/first_hypocentre")?);
    let event =
        |(&code, (hypocentre, first))| Ok(EventState { status: h5::decode(&Status::ALL, code)?, hypocentre, first });
    let corrections = h5::read::<f64>(file, "station_corrections_s")?.as_chunks().0.to_vec();
    // In format version 1 the profile never changed, and there were no surfaces.
    let start = file.group("start").or_else(|_| file.as_group())?;
    Ok(Checkpoint {
        config: h5::text(file, "config")?,
        provenance: h5::json(file, "inputs")?,
        profile: read_profile(&start.group("profile")?)?,
        relief: read_relief(&start)?,
        state: State {
            noise: h5::json::<Noise>(file, "noise")?,
            corrections,
            faults: if file.attr("station_faults").is_ok() { h5::json(file, "station_faults")? } else { Vec::new() },
            meshes,
            blocks: read_blocks(file)?,
            history: h5::json(file, "history")?,
        },
        events: statuses.iter().zip(places).map(event).collect::<Result<_>>()?,
    })
}

/// The totals of the parameter blocks that [`State::blocks`] holds.
fn read_blocks(file: &File) -> Result<BTreeMap<String, Vec<Vec<f64>>>> {
    let Ok(blocks) = file.group("blocks") else { return Ok(BTreeMap::new()) };
    let read = |name: String| {
        let group = blocks.group(&name)?;
        let lists = (0..group.len()).map(|number| h5::read(&group, &format!("totals_{number}")));
        Ok((name, lists.collect::<Result<_>>()?))
    };
    blocks.member_names()?.into_iter().map(read).collect()
}
