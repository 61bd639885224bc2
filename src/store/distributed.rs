//! Writes tables and HDF5 arrays whose rows are divided between the ranks, without gathering them on one.
//!
//! The root creates the file and reserves room for all rows. Each rank then writes its own rows at their offset, in the
//! order of the ranks. This needs no parallel HDF5 library.

use std::path::Path;

use bytemuck::Pod;
use hdf5::{File, Group, H5Type};

use super::folder::{Draft, draft_of};
use super::h5;
use crate::cluster::{FilePart, World};
use crate::error::{InFile, Result};

/// This rank's rows of one array.
struct LocalRows {
    /// The array's path in the HDF5 file.
    name: String,
    units: &'static str,
    row_shape: Vec<usize>,
    row_bytes: usize,
    /// [`h5::reserve`] for the type of the values.
    reserve: fn(&Group, &str, &[usize], &str) -> Result<u64>,
    bytes: Vec<u8>,
}

/// This rank's rows of several arrays. Every rank must add the same arrays in the same order.
#[derive(Default)]
pub struct DistributedArrays(Vec<LocalRows>);

impl DistributedArrays {
    /// Adds an array with one value in each row.
    pub fn add<T: H5Type + Pod>(&mut self, name: &str, units: &'static str, values: impl Iterator<Item = T>) {
        self.add_shaped(name, units, &[], values);
    }

    /// Adds an array whose rows have the shape `row_shape`.
    pub fn add_shaped<T: H5Type + Pod>(
        &mut self,
        name: &str,
        units: &'static str,
        row_shape: &[usize],
        values: impl Iterator<Item = T>,
    ) {
        let mut bytes = Vec::new();
        values.for_each(|value| bytes.extend_from_slice(bytemuck::bytes_of(&value)));
        self.0.push(LocalRows {
            name: name.to_owned(),
            units,
            row_shape: row_shape.to_vec(),
            row_bytes: size_of::<T>() * row_shape.iter().product::<usize>(),
            reserve: h5::reserve::<T>,
            bytes,
        });
    }

    /// Collective: writes the arrays into the draft of `target`.
    ///
    /// The root calls `begin`, which must open that draft and write everything else into it. The root gets the draft
    /// back, closed and ready to commit.
    pub fn write(
        self,
        world: &World,
        target: &Path,
        begin: impl FnOnce() -> Result<(File, Draft)>,
    ) -> Result<Option<Draft>> {
        let sizes = world.running_totals(self.0.iter().map(|array| array.bytes.len()).collect());
        let mut root_draft = None;
        let reserve_all = || {
            let (file, draft) = begin()?;
            root_draft = Some(draft);
            let mut offsets = Vec::new();
            for (array, size) in self.0.iter().zip(&sizes) {
                let shape = [&[size.total / array.row_bytes], &array.row_shape[..]].concat();
                offsets.push((array.reserve)(&file, &array.name, &shape, array.units)?);
            }
            file.close()?;
            Ok(offsets)
        };
        let offsets: Vec<u64> = world.share_from_root(reserve_all).in_file(target)?;
        let mut parts = Vec::new();
        for ((array, offset), size) in self.0.into_iter().zip(offsets).zip(sizes) {
            parts.push(FilePart { offset: offset + size.before as u64, bytes: array.bytes });
        }
        world.write_parts(&draft_of(target), target, parts)?;
        Ok(root_draft)
    }
}

/// Collective: writes the draft of a text file, with `header` and then every rank's `rows`. The root gets the draft, to
/// commit it.
pub fn write_table(world: &World, target: &Path, header: &str, rows: String) -> Result<Option<Draft>> {
    let offset = (header.len() + world.running_total(rows.len()).before) as u64;
    let draft = world.on_root(|| {
        let draft = Draft::new(target);
        std::fs::write(draft.path(), header).in_file(target).map(|()| draft)
    })?;
    world.write_parts(&draft_of(target), target, vec![FilePart { offset, bytes: rows.into_bytes() }])?;
    Ok(draft)
}
