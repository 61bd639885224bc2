//! One rank's rows of a sparse matrix in an HDF5 group, in compressed sparse row form.

use std::path::Path;

use hdf5::Group;

use super::h5;
use crate::error::{InFile, Result};
use crate::solve::Rows;
use crate::tomography::Matrix;

/// Rows are converted this many at a time, so that the copy stays small.
const ROWS_PER_SLAB: usize = 512;

/// `scipy.sparse.csr_matrix((data, indices, indptr), shape)` takes the arrays as they are.
pub fn write_rows(group: &Group, rows: &Rows) -> Result<()> {
    let (count, narrow) = (rows.stored(), rows.width() <= 1 << 16);
    h5::set_text(group, "format", "csr")?;
    h5::set_numbers(group, "shape", &[rows.count() as u64, rows.width() as u64])?;
    let (data, indices) = (
        h5::reserve::<f32>(group, "data", &[count], "s")?,
        if narrow { h5::reserve::<u16> } else { h5::reserve::<i32> }(group, "indices", &[count], "")?,
    );
    let (mut starts, mut ends, mut columns, mut values) = (vec![0i64], Vec::new(), Vec::new(), Vec::new());
    for first in (0..rows.count()).step_by(ROWS_PER_SLAB) {
        rows.compress(first..rows.count().min(first + ROWS_PER_SLAB), &mut ends, &mut columns, &mut values);
        let written = starts[first];
        h5::write_part(&data, written as usize, &values)?;
        match narrow {
            true => h5::write_part(
                &indices,
                written as usize,
                &columns.iter().map(|&column| column as u16).collect::<Vec<u16>>(),
            )?,
            false => h5::write_part(&indices, written as usize, &columns)?,
        }
        starts.extend(ends.iter().map(|end| written + end));
    }
    h5::write(group, "indptr", starts, "")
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

/// The root's rows on the first mesh of a checkpoint, and their residuals.
pub fn read_first(checkpoint: &Path) -> Result<(Rows, Vec<f64>)> {
    let read = |file: &hdf5::File| -> Result<_> {
        let group = file.group("matrices/rank_0000/mesh_0")?;
        let [count, width] = h5::numbers::<u64, 2>(&group, "shape")?.map(|size| size as usize);
        let (starts, values) =
            (h5::read_exactly::<u64>(&group, "indptr", count + 1)?, h5::read::<f32>(&group, "data")?);
        let (columns, mut rows) = (h5::read_exactly::<u32>(&group, "indices", values.len())?, Rows::new(width));
        rows.reserve(values.len() / 2);
        for ends in starts.windows(2) {
            rows.push_entries(
                (ends[0] as usize..ends[1] as usize).map(|entry| (columns[entry] as usize, values[entry])),
            );
            rows.end_long_row();
        }
        Ok((rows, h5::read_exactly(file, "matrices/rank_0000/residual_s", count)?))
    };
    read(&h5::open(checkpoint)?.0).in_file(checkpoint)
}
