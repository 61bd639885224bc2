//! A checksum of a whole HDF5 file, kept as text in the free block at its start. It is checked before the HDF5 library
//! sees the file, because that library can crash on damaged structures.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crc32fast::Hasher;

/// The size of the block, which HDF5 readers skip.
pub const HEADER_BYTES: u64 = 512;

/// A part of a file whose checksum was taken as it was written.
pub struct Stretch {
    bytes: Range<u64>,
    checksum: Hasher,
}

impl Stretch {
    pub fn of(bytes: &[u8], start: u64) -> Self {
        let mut stretch = Self::at(start);
        stretch.extend(bytes);
        stretch
    }

    fn at(start: u64) -> Self {
        Self { bytes: start..start, checksum: Hasher::new() }
    }

    fn extend(&mut self, bytes: &[u8]) {
        self.checksum.update(bytes);
        self.bytes.end += bytes.len() as u64;
    }
}

/// The header that the rest of the file calls for. The `known` stretches, which must not overlap, are not read.
fn header(file: &File, mut known: Vec<Stretch>) -> io::Result<Vec<u8>> {
    known.retain(|stretch| !stretch.bytes.is_empty());
    known.sort_by_key(|stretch| stretch.bytes.start);
    known.push(Stretch::at(file.metadata()?.len()));
    let (mut all, mut buffer) = (Stretch::at(HEADER_BYTES), vec![0; 1 << 17]);
    for next in known {
        while all.bytes.end < next.bytes.start {
            let count = (next.bytes.start - all.bytes.end).min(buffer.len() as u64) as usize;
            file.read_exact_at(&mut buffer[..count], all.bytes.end)?;
            all.extend(&buffer[..count]);
        }
        all.checksum.combine(&next.checksum);
        all.bytes.end = next.bytes.end;
    }
    let (length, checksum) = (all.bytes.end.saturating_sub(HEADER_BYTES), all.checksum.finalize());
    let mut header = format!("anatomo: {length} bytes follow this block, with CRC-32 {checksum:08x}\n").into_bytes();
    header.resize(HEADER_BYTES as usize, 0);
    Ok(header)
}

pub fn seal(path: &Path, known: Vec<Stretch>) -> io::Result<()> {
    let file = File::options().read(true).write(true).open(path)?;
    file.write_all_at(&header(&file, known)?, 0)
}

pub fn is_intact(path: &Path) -> bool {
    let mut found = [0; HEADER_BYTES as usize];
    let expected =
        File::open(path).and_then(|file| file.read_exact_at(&mut found, 0).and_then(|()| header(&file, Vec::new())));
    expected.is_ok_and(|expected| expected == found)
}
