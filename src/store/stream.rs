//! An HDF5 array that is written as its values come, before its length is known. The library only says where they go.

use std::marker::PhantomData;

use bytemuck::Pod;
use hdf5::{Dataset, Group, H5Type};

use super::direct::{Block, DirectFile};
use super::h5;
use crate::error::Result;

/// An array of at most so many blocks lies in one piece. A longer one has a chunk for each.
const MOST_IN_ONE_PIECE: usize = 4;

pub struct Stream<T> {
    group: Group,
    name: &'static str,
    units: &'static str,
    /// Once the array has proved long: its dataset, and the chunks that it has.
    chunked: Option<(Dataset, usize)>,
    /// Not yet written. All but the last are full.
    blocks: Vec<Block>,
    length: usize,
    values: PhantomData<T>,
}

impl<T: H5Type + Pod> Stream<T> {
    const PER_BLOCK: usize = Block::BYTES / size_of::<T>();

    pub fn new(group: &Group, name: &'static str, units: &'static str) -> Self {
        Self { group: group.clone(), name, units, chunked: None, blocks: Vec::new(), length: 0, values: PhantomData }
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// `file` is the group's.
    pub fn extend(&mut self, file: &mut DirectFile, values: &[T]) -> Result<()> {
        let mut rest = bytemuck::cast_slice(values);
        while !rest.is_empty() {
            if self.length.is_multiple_of(Self::PER_BLOCK) {
                if self.chunked.is_some() || self.blocks.len() == MOST_IN_ONE_PIECE {
                    self.write_chunks(file)?;
                }
                self.blocks.push(file.block());
            }
            let before = rest.len();
            rest = self.blocks.last_mut().expect("a block is open").fill(rest);
            self.length += (before - rest.len()) / size_of::<T>();
        }
        Ok(())
    }

    fn write_chunks(&mut self, file: &DirectFile) -> Result<()> {
        let (dataset, chunks) = match &mut self.chunked {
            Some(chunked) => chunked,
            none => none.insert((h5::growing::<T>(&self.group, self.name, Self::PER_BLOCK, self.units)?, 0)),
        };
        dataset.resize(self.length)?;
        for block in self.blocks.drain(..) {
            file.write(block, h5::chunk_place(dataset, *chunks)?);
            *chunks += 1;
        }
        Ok(())
    }

    pub fn close(mut self, file: &DirectFile) -> Result<()> {
        if self.chunked.is_some() {
            return self.write_chunks(file);
        }
        let start = h5::reserve::<T>(&self.group, self.name, &[self.length], self.units)?;
        self.blocks
            .into_iter()
            .zip((start..).step_by(Block::BYTES))
            .for_each(|(block, place)| file.write(block, place));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::seal;

    proptest! {
        #![proptest_config(crate::testing::seeded(16))]

        #[test]
        fn the_library_reads_what_was_streamed_and_the_seal_holds(
            blocks in prop::array::uniform2(0..7usize),
            more in prop::sample::select(vec![0, 1, 1000, 70_001]),
            piece in 1000..900_000usize,
            is_sealed: bool,
        ) {
            let draft = tempfile::NamedTempFile::new().unwrap();
            let (library, names) = (h5::create_paged(draft.path(), "test", is_sealed).unwrap(), ["a", "b"]);
            let mut file = DirectFile::open(draft.path(), is_sealed, 2, Vec::new()).unwrap();
            let arrays = [0, 1].map(|which| {
                (0..blocks[which] * Stream::<u32>::PER_BLOCK + more).map(|at| (2 * at + which) as u32).collect::<Vec<_>>()
            });
            let mut streams = names.map(|name| Stream::new(&library, name, ""));
            for turn in 0..=arrays[0].len().max(arrays[1].len()) / piece {
                for (stream, array) in streams.iter_mut().zip(&arrays) {
                    stream.extend(&mut file, array.chunks(piece).nth(turn).unwrap_or(&[])).unwrap();
                }
            }
            streams.into_iter().for_each(|stream| stream.close(&file).unwrap());
            let (stretches, _) = file.finish().unwrap();
            library.close().unwrap();
            if is_sealed {
                seal::seal(draft.path(), stretches).unwrap();
                prop_assert!(seal::is_intact(draft.path()));
            }
            let (library, _) = h5::open(draft.path()).unwrap();
            prop_assert!(names.map(|name| h5::read::<u32>(&library, name).unwrap()) == arrays);
        }
    }
}
