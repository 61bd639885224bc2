//! One rank's rows of a sparse matrix in an HDF5 group, in compressed sparse row form.

use std::io;
use std::path::Path;
use std::thread::JoinHandle;

use bytemuck::cast_slice;
use hdf5::Group;

use super::direct::DirectFile;
use super::h5;
use super::seal::Stretch;
use crate::error::{Error, Result};
use crate::solve::Compressed;
use crate::tomography::Matrix;

/// A matrix, and where its values and columns went.
type Written = (Compressed, [Stretch; 2]);

/// Writes the matrices of one file. A thread waits for the disk while the solver runs.
#[derive(Default)]
pub struct RowWriter {
    under_way: Option<JoinHandle<io::Result<Written>>>,
    written: Vec<Stretch>,
    /// Kept for the next matrix, since fresh memory is slow.
    spare: Compressed,
}

impl RowWriter {
    /// `scipy.sparse.csr_matrix((data, indices, indptr), shape)` takes the arrays as they are. `path` is the group's file.
    pub fn start(&mut self, path: &Path, group: &Group, matrix: &Matrix) -> Result<()> {
        self.wait()?;
        let mut rows = std::mem::take(&mut self.spare);
        matrix.compress(&mut rows);
        let (count, width) = ([rows.values.len()], matrix.width);
        h5::set_text(group, "format", "csr")?;
        h5::set_numbers(group, "shape", &[rows.starts.len() as u64 - 1, width as u64])?;
        h5::write_shaped(group, "indptr", &[rows.starts.len()], &rows.starts, "")?;
        let (narrow, data) = (width <= 1 << 16, h5::reserve::<f32>(group, "data", &count, "s")?);
        let indices = if narrow { h5::reserve::<u16> } else { h5::reserve::<i32> }(group, "indices", &count, "")?;
        let mut file = DirectFile::open(path).map_err(fault)?;
        let write = move || {
            let values = file.write_at(cast_slice(&rows.values), data)?;
            let columns = match narrow {
                true => file.write_at(
                    cast_slice(&rows.columns.iter().map(|&column| column as u16).collect::<Vec<u16>>()),
                    indices,
                ),
                false => file.write_at(cast_slice(&rows.columns), indices),
            };
            Ok((rows, [values, columns?]))
        };
        self.under_way = Some(std::thread::Builder::new().spawn(write).map_err(fault)?);
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        if let Some(thread) = self.under_way.take() {
            let stretches;
            (self.spare, stretches) = thread.join().expect("writing does not panic").map_err(fault)?;
            self.written.extend(stretches);
        }
        Ok(())
    }

    /// Call it before the file is closed.
    pub fn finish(&mut self) -> Result<Vec<Stretch>> {
        self.wait().map(|()| std::mem::take(&mut self.written))
    }
}

fn fault(error: io::Error) -> Error {
    Error::new(error.to_string())
}

/// What the rows of every orientation share: their picks, targets, weights and source columns.
pub fn write_picks(group: &Group, matrix: &Matrix) -> Result<()> {
    h5::write(group, "event", matrix.picks().map(|(quake, _)| quake.number as u64), "")?;
    h5::write(group, "pick", matrix.picks().map(|(_, observation)| observation.pick), "")?;
    h5::write(group, "residual_s", matrix.picks().map(|(_, observation)| observation.residual_s), "s")?;
    h5::write(group, "weight", matrix.picks().map(|(_, observation)| observation.row_weight()), "1/s")?;
    let sources: Vec<f32> =
        matrix.picks().flat_map(|(_, observation)| observation.source_row().map(|value| value as f32)).collect();
    h5::write_shaped(group, "source_columns", &[sources.len() / 4, 4], &sources, "s/km, s/km, s/km, 1")
}
