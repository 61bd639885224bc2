//! An HDF5 array that is written piece by piece, before its final length is known.

use hdf5::{Dataset, Group, H5Type};

use super::h5;
use crate::error::Result;

/// An array of up to this size is stored in one piece, and a longer one in chunks.
const MOST_CONTIGUOUS_BYTES: usize = 8 << 20;
const CHUNK_BYTES: usize = 2 << 20;

/// A one-dimensional array under construction. At most [`MOST_CONTIGUOUS_BYTES`] of it wait in memory.
pub struct GrowingArray<T> {
    group: Group,
    name: &'static str,
    units: &'static str,
    /// The chunked dataset, once the array has proved too long for one piece.
    dataset: Option<Dataset>,
    /// The number of values in the dataset.
    written: usize,
    /// The values that follow those in the dataset.
    waiting: Vec<T>,
}

impl<T: H5Type> GrowingArray<T> {
    const CHUNK: usize = CHUNK_BYTES / size_of::<T>();

    pub fn new(group: &Group, name: &'static str, units: &'static str) -> Self {
        Self { group: group.clone(), name, units, dataset: None, written: 0, waiting: Vec::new() }
    }

    /// The number of values so far.
    pub fn length(&self) -> usize {
        self.written + self.waiting.len()
    }

    pub fn is_chunked(&self) -> bool {
        self.dataset.is_some()
    }

    pub fn extend(&mut self, values: impl Iterator<Item = T>) -> Result<()> {
        self.waiting.extend(values);
        if self.dataset.is_none() && size_of_val(&self.waiting[..]) > MOST_CONTIGUOUS_BYTES {
            self.dataset = Some(h5::create_resizable::<T>(&self.group, self.name, Self::CHUNK, self.units)?);
        }
        // HDF5 writes whole chunks without reading or copying them first.
        self.write_to_chunks(self.waiting.len() / Self::CHUNK * Self::CHUNK)
    }

    /// Writes the values that still wait.
    pub fn finish(&mut self) -> Result<()> {
        if self.dataset.is_none() {
            h5::write_shaped(&self.group, self.name, &[self.waiting.len()], &self.waiting, self.units)?;
        }
        self.write_to_chunks(self.waiting.len())
    }

    /// Begins another array of the same name in another group. It reuses this one's memory, since fresh memory is slow.
    pub fn restart(&mut self, group: &Group) {
        self.group = group.clone();
        self.dataset = None;
        self.written = 0;
        self.waiting.clear();
    }

    /// Moves the first `count` waiting values to the chunked dataset, if there is one.
    fn write_to_chunks(&mut self, count: usize) -> Result<()> {
        let Some(dataset) = self.dataset.as_ref().filter(|_| count > 0) else { return Ok(()) };
        dataset.resize(self.written + count)?;
        dataset.write_slice(&self.waiting[..count], self.written..self.written + count)?;
        self.written += count;
        self.waiting.drain(..count);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::checksum;

    proptest! {
        #![proptest_config(crate::testing::seeded(16))]

        #[test]
        fn what_was_written_in_pieces_is_read_back_whole(
            chunks in prop::array::uniform2(0..7usize),
            more in prop::sample::select(vec![0, 1, 1000, 70_001]),
            piece in 1000..900_000usize,
        ) {
            let scratch = tempfile::NamedTempFile::new().unwrap();
            let file = h5::create(scratch.path(), "test", checksum::HEADER_BYTES).unwrap();
            let arrays = chunks.map(|chunks| (0..(chunks * GrowingArray::<u32>::CHUNK + more) as u32).collect::<Vec<_>>());
            let mut growing = GrowingArray::new(&file, "values", "");
            for (name, array) in ["a", "b"].iter().zip(&arrays) {
                growing.restart(&file.create_group(name).unwrap());
                array.chunks(piece).for_each(|values| growing.extend(values.iter().copied()).unwrap());
                growing.finish().unwrap();
                prop_assert_eq!(growing.is_chunked(), 4 * array.len() > MOST_CONTIGUOUS_BYTES);
            }
            drop(growing);
            file.close().unwrap();
            checksum::stamp(scratch.path()).unwrap();
            prop_assert!(checksum::is_intact(scratch.path()));
            let (file, _) = h5::open(scratch.path()).unwrap();
            prop_assert!(["a/values", "b/values"].map(|name| h5::read::<u32>(&file, name).unwrap()) == arrays);
        }
    }
}
