//! Checkpoints of an inversion: `checkpoints/iteration-NNNN.h5`.
//!
//! The root's file holds all that resuming needs, and on one rank the matrix rows too. Several ranks each write their rows
//! to a file of their own, which the root's file links to. The root's file is renamed into place last.

use std::fs;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::direct::Block;
use super::folder::{Aside, LOCK, draft_of};
use super::layout::{read_grid, read_profile, write_anomalies, write_profile};
use super::matrices::RowWriter;
use super::slices::Slices;
use super::{Provenance, h5, seal};
use crate::cluster::World;
use crate::error::{Error, InFile, Result, ensure};
use crate::geo::Point;
use crate::locate::{Hypocentre, Noise, Quake, Status};
use crate::model::{Lattice, Mesh};
use crate::solve::Compressed;
use crate::tomography::{Inversion, Matrices, MeshModel, State};

/// An event's part of a checkpoint.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct EventState {
    status: Status,
    hypocentre: Hypocentre,
    first: Hypocentre,
}

impl EventState {
    pub fn restore(self, quake: &mut Quake) {
        (quake.status, quake.hypocentre, quake.first) = (self.status, self.hypocentre, self.first);
    }
}

/// A checkpoint as it is read back.
pub struct Checkpoint {
    /// The text of `config.toml`.
    pub config: String,
    pub provenance: Provenance,
    pub profile: crate::model::Profile,
    pub state: State,
    /// In the input's order.
    pub events: Vec<EventState>,
}

/// The checkpoints of one run folder. Every rank has one of these.
pub struct Checkpoints {
    folder: PathBuf,
    rows: Option<RowWriter>,
    /// This rank's file of the iteration under way. The HDF5 file closes before its draft is removed.
    open: Option<(File, Aside)>,
    spare_blocks: Vec<Block>,
    /// Large files take seconds to remove, most of it waiting.
    pruning: Option<JoinHandle<()>>,
}

impl Drop for Checkpoints {
    fn drop(&mut self) {
        self.await_pruning();
    }
}

impl Checkpoints {
    pub fn of(run: &Path) -> Self {
        Self { folder: run.join("checkpoints"), rows: None, open: None, spare_blocks: Vec::new(), pruning: None }
    }

    fn path(&self, iteration: usize) -> PathBuf {
        self.folder.join(format!("iteration-{iteration:04}.h5"))
    }

    fn rank_path(iteration: usize, rank: usize) -> String {
        format!("iteration-{iteration:04}.ranks/rank-{rank:04}.h5")
    }

    /// Where a rank's rows go.
    fn rows_path(&self, world: &World, iteration: usize) -> PathBuf {
        if world.size() == 1 {
            self.path(iteration)
        } else {
            self.folder.join(Self::rank_path(iteration, world.rank()))
        }
    }

    /// Takes the open file, or else makes one at `path`.
    fn file(&mut self, path: &Path, is_main: bool) -> Result<(File, Aside)> {
        if let Some(open) = self.open.take() {
            return Ok(open);
        }
        fs::create_dir_all(path.parent().unwrap_or(&self.folder)).in_file(path)?;
        let aside = Aside::new(path);
        Ok((h5::create_paged(aside.draft(), if is_main { "checkpoint" } else { "matrix rows" }, is_main)?, aside))
    }

    /// Collective: makes ready for each rank's rows in the checkpoint of the iteration under way.
    pub fn begin_matrices(&mut self, world: &World, matrices: &Matrices) -> Result<()> {
        let is_main = world.size() == 1;
        let begun = self.file(&self.rows_path(world, matrices.iteration), is_main).and_then(|open| {
            let (file, aside) = self.open.insert(open);
            let group = file.create_group(&format!("matrices/rank_{:04}", world.rank()))?;
            RowWriter::new((aside.draft(), is_main), &group, matrices, std::mem::take(&mut self.spare_blocks))
        });
        self.rows = Some(world.agree(begun.in_file(&self.path(matrices.iteration)))?);
        Ok(())
    }

    /// A fault is reported when the checkpoint is committed.
    pub fn add_rows(&mut self, orientation: usize, rows: &Compressed) {
        self.rows.as_mut().expect("the matrices have been begun").add(orientation, rows);
    }

    /// Collective: completes the checkpoint of the inversion as it stands, and removes those that are not to be kept.
    pub fn commit(&mut self, inversion: &Inversion, config: &str, provenance: &Provenance) -> Result<()> {
        let (world, iteration) = (inversion.world, inversion.iterations_done());
        let (path, has_matrices) = (self.path(iteration), self.open.is_some());
        let written = self.rows.take().map(RowWriter::finish).transpose().map(Option::unwrap_or_default);
        let in_main_file = world.agree(written.in_file(&path).and_then(|(written, blocks)| {
            self.spare_blocks = blocks;
            let Some((file, aside)) = self.open.take_if(|_| world.size() > 1) else { return Ok(written) };
            file.close().map_err(Error::from).in_file(&path)?;
            aside.commit().map(|()| Vec::new())
        }))?;
        self.await_pruning();
        let draft = event_slices(inversion).write(world, &path, || {
            let (file, aside) = self.file(&path, true)?;
            h5::set_text(&file, "config", config)?;
            h5::set_json(&file, "inputs", provenance)?;
            if has_matrices && world.size() > 1 {
                let links = file.create_group("matrices")?;
                for rank in 0..world.size() {
                    let name = format!("rank_{rank:04}");
                    links.link_external(&Self::rank_path(iteration, rank), &format!("/matrices/{name}"), &name)?;
                }
            }
            write_state(&file, inversion).map(|()| (file, aside))
        })?;
        let old: Vec<usize> = world.share_from_root(|| {
            let aside = draft.expect("the root has the draft");
            seal::seal(aside.draft(), in_main_file).in_file(&path)?;
            aside.commit()?;
            Ok(self.iterations().into_iter().skip(inversion.settings.checkpoints.keep.unwrap_or(usize::MAX)).collect())
        })?;
        if !old.is_empty() {
            let paths = |iteration| (self.rows_path(world, iteration), world.is_root().then(|| self.path(iteration)));
            let paths: Vec<_> = old.into_iter().map(paths).collect();
            self.pruning = Some(std::thread::spawn(|| {
                for (own_rows, checkpoint) in paths {
                    fs::remove_file(own_rows).ok();
                    checkpoint.iter().for_each(|path| remove(path));
                }
            }));
        }
        Ok(())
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

    /// The latest checkpoint that is whole. Damaged ones after it are named in a warning.
    pub fn latest(&self) -> Result<Option<Checkpoint>> {
        for path in self.iterations().into_iter().map(|iteration| self.path(iteration)) {
            if seal::is_intact(&path) {
                let (file, _) = h5::open(&path)?;
                return read(&file).in_file(&path).map(Some);
            }
            tracing::warn!("{} is damaged; going back to the checkpoint before it", path.display());
        }
        Ok(None)
    }

    /// Whether the run folder holds nothing else that a new start would replace.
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

/// Removes a checkpoint, itself last, so that the next pruning finds what a broken one has left. What cannot be removed
/// only takes up space.
fn remove(path: &Path) {
    fs::remove_dir_all(path.with_extension("ranks")).ok();
    fs::remove_file(draft_of(path)).ok();
    fs::remove_file(path).ok();
}

fn write_state(file: &File, inversion: &Inversion) -> Result<()> {
    let State { noise, corrections, meshes, history } = &inversion.state;
    h5::set_numbers(file, "iteration", &[history.len() as u64])?;
    h5::set_json(file, "noise", noise)?;
    h5::set_json(file, "history", history)?;
    h5::write_shaped(file, "station_corrections_s", &[corrections.len(), 2], corrections.as_flattened(), "s")?;
    let events = file.create_group("events")?;
    h5::set_text(&events, "statuses", &Status::ALL.map(Status::name).join(" "))?;
    write_profile(&file.create_group("profile")?, &inversion.profile)?;
    write_anomalies(&file.create_group("model")?, &inversion.site.frame, &inversion.field)?;
    for (number, MeshModel { mesh, values }) in meshes.iter().enumerate() {
        let (group, nodes) = (file.create_group(&format!("meshes/mesh_{number}"))?, 0..mesh.nodes());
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

/// Collective.
fn event_slices(Inversion { world, quakes, site, .. }: &Inversion) -> Slices {
    let state = |&Quake { number, status, hypocentre, first, .. }| (number, EventState { status, hypocentre, first });
    let states = world.sort(quakes.iter().map(state).collect(), |&(number, _)| number);
    let (events, mut slices) = (states.iter().map(|(_, event)| event), Slices::default());
    slices.add("events/status", "", events.clone().map(|event| event.status as u8));
    for (name, first) in [("events/hypocentre", false), ("events/first_hypocentre", true)] {
        let chosen = events.clone().map(|event| if first { event.first } else { event.hypocentre });
        let values = chosen.flat_map(|Hypocentre { point, time_s }| [point.x, point.y, point.z, time_s]);
        slices.add_shaped(name, "km east, km north, km down, s", &[4], values);
    }
    let position =
        |event: &EventState| event.status.has_hypocentre().then(|| site.frame.position(event.hypocentre.point));
    let positions: Vec<_> = events.map(position).collect();
    slices.add("events/latitude", "degrees_north", positions.iter().map(|at| at.map_or(f64::NAN, |at| at.latitude)));
    slices.add("events/longitude", "degrees_east", positions.iter().map(|at| at.map_or(f64::NAN, |at| at.longitude)));
    slices
}

fn read(file: &File) -> Result<Checkpoint> {
    ensure!(h5::text(file, "kind")? == "checkpoint", "this is not a checkpoint");
    let grid = read_grid(&file.group("model")?)?;
    let mut meshes = Vec::new();
    while let Ok(group) = file.group(&format!("meshes/mesh_{}", meshes.len())) {
        let ([spacing], [azimuth]) = (h5::numbers(&group, "spacing_km")?, h5::numbers(&group, "azimuth_deg")?);
        let mesh = Mesh::from_sites(Lattice::new(grid, spacing, azimuth), h5::read(&group, "sites")?);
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
    Ok(Checkpoint {
        config: h5::text(file, "config")?,
        provenance: h5::json(file, "inputs")?,
        profile: read_profile(&file.group("profile")?)?,
        state: State {
            noise: h5::json::<Noise>(file, "noise")?,
            corrections,
            meshes,
            history: h5::json(file, "history")?,
        },
        events: statuses.iter().zip(places).map(event).collect::<Result<_>>()?,
    })
}
