//! Checkpoints of an inversion: `checkpoints/iteration-NNNN.h5`.
//!
//! The root's file holds all that resuming needs, and on one rank the matrix rows too. Several ranks each write their rows
//! to a file of their own, which the root's file links to. The root's file is renamed into place last.

use std::fs;
use std::path::{Path, PathBuf};

use hdf5::File;
use serde::{Deserialize, Serialize};

use super::folder::{Aside, LOCK, draft_of};
use super::layout::{read_grid, read_profile, write_anomalies, write_profile};
use super::matrices::RowWriter;
use super::slices::Slices;
use super::{Provenance, h5, matrices, seal};
use crate::cluster::World;
use crate::error::{Error, InFile, Result, ensure};
use crate::geo::Point;
use crate::locate::{Hypocentre, Noise, Quake, Status};
use crate::model::{Lattice, Mesh};
use crate::tomography::{Inversion, Matrix, MeshModel, State};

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
    /// This rank's file of the iteration under way. The HDF5 file closes before its draft is removed.
    open: Option<(File, Aside)>,
    rows: RowWriter,
}

impl Checkpoints {
    pub fn of(run: &Path) -> Self {
        Self { folder: run.join("checkpoints"), open: None, rows: RowWriter::default() }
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
        let (kind, header) = if is_main { ("checkpoint", seal::HEADER_BYTES) } else { ("matrix rows", 0) };
        Ok((h5::create(aside.draft(), kind, header)?, aside))
    }

    /// Collective: adds each rank's rows to the checkpoint of the iteration under way.
    pub fn add_matrix(&mut self, world: &World, matrix: &Matrix) -> Result<()> {
        let name = format!("matrices/rank_{:04}", world.rank());
        let started = self.file(&self.rows_path(world, matrix.iteration), world.size() == 1).and_then(|open| {
            let (file, aside) = self.open.insert(open);
            if matrix.orientation == 0 {
                matrices::write_picks(&file.create_group(&name)?, matrix)?;
            }
            self.rows.start(aside.draft(), &file.create_group(&format!("{name}/mesh_{}", matrix.orientation))?, matrix)
        });
        world.agree(started.in_file(&self.path(matrix.iteration)))
    }

    /// Collective: completes the checkpoint of the inversion as it stands, and removes those that are not to be kept.
    pub fn commit(&mut self, inversion: &Inversion, config: &str, provenance: &Provenance) -> Result<()> {
        let (world, iteration) = (inversion.world, inversion.iterations_done());
        let (path, has_matrices) = (self.path(iteration), self.open.is_some());
        let in_main_file = world.agree(self.rows.finish().in_file(&path).and_then(|written| {
            let Some((file, aside)) = self.open.take_if(|_| world.size() > 1) else { return Ok(written) };
            file.close().map_err(Error::from).in_file(&path)?;
            aside.commit().map(|()| Vec::new())
        }))?;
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
        // Large files take seconds to remove, so each rank removes its own.
        for iteration in old {
            fs::remove_file(self.rows_path(world, iteration)).ok();
            world.agree(Ok(()))?;
            if world.is_root() {
                self.remove(iteration);
            }
        }
        Ok(())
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

    /// What cannot be removed only takes up space.
    fn remove(&self, iteration: usize) {
        let path = self.path(iteration);
        fs::remove_file(&path).ok();
        fs::remove_file(draft_of(&path)).ok();
        fs::remove_dir_all(path.with_extension("ranks")).ok();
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
        (first..=last).for_each(|iteration| self.remove(iteration));
    }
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

fn event_slices(inversion: &Inversion) -> Slices {
    let (quakes, mut slices) = (inversion.quakes.iter(), Slices::default());
    slices.add("events/status", "", quakes.clone().map(|quake| quake.status as u8));
    for (name, first) in [("events/hypocentre", false), ("events/first_hypocentre", true)] {
        let chosen = quakes.clone().map(|quake| if first { quake.first } else { quake.hypocentre });
        let values = chosen.flat_map(|Hypocentre { point, time_s }| [point.x, point.y, point.z, time_s]);
        slices.add_shaped(name, "km east, km north, km down, s", &[4], values);
    }
    let position =
        |quake: &Quake| quake.status.has_hypocentre().then(|| inversion.site.frame.position(quake.hypocentre.point));
    let positions: Vec<_> = quakes.map(position).collect();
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
