//! One rank's rows of an iteration's matrices in an HDF5 group, in compressed sparse row form.
//!
//! `scipy.sparse.csr_matrix((data, indices, indptr), shape)` takes the arrays as they are.

use std::path::Path;

use hdf5::Group;

use super::direct::{Block, DirectFile};
use super::h5;
use super::seal::Stretch;
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::solve::Compressed;
use crate::tomography::Matrices;

/// About one matrix may wait for a slow disk: this much for each row.
const WAITING_BYTES_PER_ROW: usize = 800;
const LEAST_WAITING_BLOCKS: usize = 16;

enum Columns {
    Narrow(Stream<u16>),
    Wide(Stream<i32>),
}

/// The arrays of one matrix.
struct Arrays {
    rows: usize,
    starts: Stream<i64>,
    columns: Columns,
    values: Stream<f32>,
}

impl Arrays {
    fn new(file: &mut DirectFile, group: &Group, [rows, width]: [usize; 2]) -> Result<Self> {
        h5::set_text(group, "format", "csr")?;
        h5::set_numbers(group, "shape", &[rows as u64, width as u64])?;
        let columns = match width <= 1 << 16 {
            true => Columns::Narrow(Stream::new(group, "indices", "")),
            false => Columns::Wide(Stream::new(group, "indices", "")),
        };
        let mut starts = Stream::new(group, "indptr", "");
        starts.extend(file, &[0])?;
        Ok(Self { rows, starts, columns, values: Stream::new(group, "data", "s") })
    }

    fn extend(&mut self, file: &mut DirectFile, Compressed { ends, columns, values }: &Compressed) -> Result<()> {
        self.starts.extend(file, &ends.iter().map(|end| (self.values.length() + end) as i64).collect::<Vec<_>>())?;
        self.values.extend(file, values)?;
        match &mut self.columns {
            Columns::Narrow(stream) => stream.extend(file, &columns.iter().map(|&at| at as u16).collect::<Vec<_>>()),
            Columns::Wide(stream) => stream.extend(file, columns),
        }
    }

    fn is_whole(&self) -> bool {
        self.starts.length() > self.rows
    }

    fn close(self, file: &DirectFile) -> Result<()> {
        assert!(self.is_whole(), "a matrix lacks rows");
        self.starts.close(file)?;
        self.values.close(file)?;
        match self.columns {
            Columns::Narrow(stream) => stream.close(file),
            Columns::Wide(stream) => stream.close(file),
        }
    }
}

/// Writes the matrices of one file as their rows come.
pub struct RowWriter {
    file: DirectFile,
    /// For each mesh, until it has all its rows.
    meshes: Vec<Option<Arrays>>,
    outcome: Result<()>,
}

impl RowWriter {
    /// `path` is the group's file. `spare` is the memory of the last one.
    pub fn new(
        (path, is_sealed): (&Path, bool),
        group: &Group,
        matrices: &Matrices,
        spare: Vec<Block>,
    ) -> Result<Self> {
        write_picks(group, matrices)?;
        let rows = matrices.picks().count();
        let most_waiting = (rows * WAITING_BYTES_PER_ROW / Block::BYTES).max(LEAST_WAITING_BLOCKS);
        let mut file = DirectFile::open(path, is_sealed, most_waiting, spare).map_err(fault)?;
        let begin = |(mesh, &width)| {
            Arrays::new(&mut file, &group.create_group(&format!("mesh_{mesh}"))?, [rows, width]).map(Some)
        };
        let meshes = matrices.widths.iter().enumerate().map(begin).collect::<Result<_>>()?;
        Ok(Self { file, meshes, outcome: Ok(()) })
    }

    /// [`RowWriter::finish`] reports a fault.
    pub fn add(&mut self, orientation: usize, rows: &Compressed) {
        let mesh = &mut self.meshes[orientation];
        if let (Ok(()), Some(arrays)) = (&self.outcome, mesh.as_mut()) {
            self.outcome = arrays.extend(&mut self.file, rows).and_then(|()| {
                mesh.take_if(|arrays| arrays.is_whole()).map_or(Ok(()), |arrays| arrays.close(&self.file))
            });
        }
    }

    /// Call it before the file is closed. Returns what was written, and the memory for the next file.
    pub fn finish(self) -> Result<(Vec<Stretch>, Vec<Block>)> {
        self.outcome?;
        self.meshes.into_iter().flatten().try_for_each(|arrays| arrays.close(&self.file))?;
        self.file.finish().map_err(fault)
    }
}

fn fault(error: std::io::Error) -> Error {
    Error::new(error.to_string())
}

/// What the rows of every orientation share: their picks, targets, weights and source columns.
fn write_picks(group: &Group, matrices: &Matrices) -> Result<()> {
    h5::write(group, "event", matrices.picks().map(|(quake, _)| quake.number as u64), "")?;
    h5::write(group, "pick", matrices.picks().map(|(_, observation)| observation.pick), "")?;
    h5::write(group, "residual_s", matrices.picks().map(|(_, observation)| observation.residual_s), "s")?;
    h5::write(group, "weight", matrices.picks().map(|(_, observation)| observation.row_weight()), "1/s")?;
    let sources: Vec<f32> =
        matrices.picks().flat_map(|(_, observation)| observation.source_row().map(|value| value as f32)).collect();
    h5::write_shaped(group, "source_columns", &[sources.len() / 4, 4], &sources, "s/km, s/km, s/km, 1")
}
