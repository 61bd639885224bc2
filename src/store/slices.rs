//! Tables and HDF5 arrays whose rows are spread over the ranks, in rank order. No rank holds another's rows.

use std::path::Path;

use bytemuck::Pod;
use hdf5::{File, Group, H5Type};

use super::folder::{Aside, draft_of};
use super::h5;
use crate::cluster::World;
use crate::error::{Error, InFile, Result};

struct Slice {
    /// From the top of the file.
    name: String,
    units: &'static str,
    /// The shape and the bytes of one row.
    row: (Vec<usize>, usize),
    reserve: fn(&Group, &str, &[usize], &str) -> Result<u64>,
    bytes: Vec<u8>,
}

/// This rank's rows of some arrays. Every rank adds the same arrays in the same order.
#[derive(Default)]
pub struct Slices(Vec<Slice>);

impl Slices {
    pub fn add<T: H5Type + Pod>(&mut self, name: &str, units: &'static str, values: impl Iterator<Item = T>) {
        self.add_shaped(name, units, &[], values);
    }

    /// For an array whose rows have the shape `row`.
    pub fn add_shaped<T: H5Type + Pod>(
        &mut self,
        name: &str,
        units: &'static str,
        row: &[usize],
        values: impl Iterator<Item = T>,
    ) {
        let mut bytes = Vec::new();
        values.for_each(|value| bytes.extend_from_slice(bytemuck::bytes_of(&value)));
        let row = (row.to_vec(), size_of::<T>() * row.iter().product::<usize>());
        self.0.push(Slice { name: name.to_owned(), units, row, reserve: h5::reserve::<T>, bytes });
    }

    /// Collective: adds the arrays to the draft of `target`, which the root opens and fills with all else in `begin`.
    /// Returns the draft on the root, closed and ready to commit.
    pub fn write(
        self,
        world: &World,
        target: &Path,
        begin: impl FnOnce() -> Result<(File, Aside)>,
    ) -> Result<Option<Aside>> {
        let (totals, mut draft) = (world.running_totals(self.0.iter().map(|slice| slice.bytes.len()).collect()), None);
        let reserve_all = || {
            let (file, aside) = begin()?;
            draft = Some(aside);
            let reserve = |(slice, &[_, total]): (&Slice, &[usize; 2])| {
                (slice.reserve)(&file, &slice.name, &[&[total / slice.row.1], &slice.row.0[..]].concat(), slice.units)
            };
            let places = self.0.iter().zip(&totals).map(reserve).collect::<Result<Vec<u64>>>()?;
            file.close().map_err(Error::from).map(|()| places)
        };
        let places = world.share_from_root(reserve_all).in_file(target)?;
        let starts = places.into_iter().zip(totals).map(|(place, [before, _])| place + before as u64);
        world.write_parts(
            &draft_of(target),
            target,
            starts.zip(self.0.into_iter().map(|slice| slice.bytes)).collect(),
        )?;
        Ok(draft)
    }
}

/// Collective: the draft of a text file with the root's `header` and every rank's `rows`. The root has to commit it.
pub fn write_table(world: &World, target: &Path, header: &str, rows: String) -> Result<Option<Aside>> {
    let [before, _] = world.running_totals(vec![rows.len()])[0];
    let draft = world.on_root(|| {
        let aside = Aside::new(target);
        std::fs::write(aside.draft(), header).in_file(target).map(|()| aside)
    })?;
    world.write_parts(&draft_of(target), target, vec![((header.len() + before) as u64, rows.into_bytes())])?;
    Ok(draft)
}
