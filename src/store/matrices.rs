//! Writes one rank's rows of an iteration's matrices into an HDF5 group, in compressed sparse row form.
//!
//! There is one matrix for each mesh. `scipy.sparse.csr_matrix((data, indices, indptr), shape)` takes its arrays as they
//! are.

use std::io;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use hdf5::Group;

use super::growing::GrowingArray;
use super::h5;
use crate::error::{Error, Result};
use crate::solve::Csr;
use crate::tomography::Matrices;

/// The column numbers of a matrix up to this width are stored in 16 bits.
const WIDEST_FOR_16_BITS: usize = 1 << 16;

/// Writes the matrices of one file, one after another, as their rows are assembled.
pub struct MatrixWriter {
    path: PathBuf,
    group: Group,
    /// The number of rows, which is the same on every mesh.
    rows: usize,
    /// The number of columns on each mesh.
    widths: Vec<usize>,
    /// The mesh whose matrix is being written.
    mesh: usize,
    row_starts: GrowingArray<i64>,
    narrow_columns: GrowingArray<u16>,
    wide_columns: GrowingArray<i32>,
    values: GrowingArray<f32>,
    /// Threads that wait for finished matrices to reach the disk, while the solver works.
    syncs: Vec<JoinHandle<io::Result<()>>>,
    /// The first error. Rows are added between collective steps, so it cannot be returned at once.
    outcome: Result<()>,
}

impl MatrixWriter {
    /// `group` lies in the file at `path`.
    pub fn new(path: &Path, group: Group, matrices: &Matrices) -> Result<Self> {
        write_picks(&group, matrices)?;
        h5::set_json(&group, "blocks", &matrices.blocks)?;
        let mut writer = Self {
            path: path.to_owned(),
            rows: matrices.picks().count(),
            widths: matrices.widths(),
            mesh: 0,
            row_starts: GrowingArray::new(&group, "indptr", ""),
            narrow_columns: GrowingArray::new(&group, "indices", ""),
            wide_columns: GrowingArray::new(&group, "indices", ""),
            values: GrowingArray::new(&group, "data", "s"),
            group,
            syncs: Vec::new(),
            outcome: Ok(()),
        };
        writer.begin_matrix()?;
        writer.finish_whole_matrices()?;
        Ok(writer)
    }

    /// Appends rows to the first matrix that still lacks some. [`MatrixWriter::finish`] reports any error.
    pub fn add(&mut self, rows: &Csr) {
        if self.outcome.is_ok() && rows.rows() > 0 {
            self.outcome = self.append(rows).and_then(|()| self.finish_whole_matrices());
        }
    }

    /// Call this before the file is closed.
    pub fn finish(self) -> Result<()> {
        self.outcome?;
        assert_eq!(self.mesh, self.widths.len(), "a matrix lacks rows");
        let mut synced = self.syncs.into_iter().map(|thread| thread.join().expect("syncing does not panic"));
        synced.try_for_each(|outcome| outcome.map_err(|error| Error::new(error.to_string())))
    }

    fn has_narrow_columns(&self) -> bool {
        self.widths[self.mesh] <= WIDEST_FOR_16_BITS
    }

    fn begin_matrix(&mut self) -> Result<()> {
        let Some(&width) = self.widths.get(self.mesh) else { return Ok(()) };
        let group = self.group.create_group(&format!("mesh_{}", self.mesh))?;
        h5::set_text(&group, "format", "csr")?;
        h5::set_numbers(&group, "shape", &[self.rows as u64, width as u64])?;
        self.row_starts.restart(&group);
        self.narrow_columns.restart(&group);
        self.wide_columns.restart(&group);
        self.values.restart(&group);
        self.row_starts.extend(std::iter::once(0))
    }

    fn append(&mut self, rows: &Csr) -> Result<()> {
        let before = self.values.length();
        self.row_starts.extend(rows.indptr().iter_outer_sz().map(|row| (before + row.end) as i64))?;
        self.values.extend(rows.data().iter().copied())?;
        if self.has_narrow_columns() {
            self.narrow_columns.extend(rows.indices().iter().map(|&column| column as u16))
        } else {
            self.wide_columns.extend(rows.indices().iter().map(|&column| column as i32))
        }
    }

    /// Goes on to the next mesh if this one has all its rows. A rank without events passes through all meshes at once.
    fn finish_whole_matrices(&mut self) -> Result<()> {
        while self.mesh < self.widths.len() && self.row_starts.length() > self.rows {
            self.row_starts.finish()?;
            self.values.finish()?;
            if self.has_narrow_columns() { self.narrow_columns.finish() } else { self.wide_columns.finish() }?;
            if self.values.is_chunked() {
                let path = self.path.clone();
                self.syncs.push(std::thread::spawn(move || std::fs::File::open(path)?.sync_data()));
            }
            self.mesh += 1;
            self.begin_matrix()?;
        }
        Ok(())
    }
}

/// Writes what a row has on every mesh: its event and pick, its residual, its weight and its four source derivatives.
fn write_picks(group: &Group, matrices: &Matrices) -> Result<()> {
    h5::write(group, "event", matrices.picks().map(|(earthquake, _)| earthquake.number as u64), "")?;
    h5::write(group, "pick", matrices.picks().map(|(_, observation)| observation.pick), "")?;
    h5::write(group, "residual_s", matrices.picks().map(|(_, observation)| observation.residual_s), "s")?;
    h5::write(group, "weight", matrices.picks().map(|(_, observation)| observation.joint_weight()), "1/s")?;
    let sources: Vec<f32> =
        matrices.picks().flat_map(|(_, observation)| observation.source_row().map(|value| value as f32)).collect();
    h5::write_shaped(group, "source_columns", &[sources.len() / 4, 4], &sources, "s/km, s/km, s/km, 1")
}
