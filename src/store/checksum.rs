//! A checksum of a whole HDF5 file, kept as a line of text in the file's first 512 bytes.
//!
//! HDF5 calls those bytes the user block, and every HDF5 reader skips them. The checksum is verified before the HDF5
//! library opens the file, because that library can crash on damaged structures.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;

/// The size of the user block that a file needs for its checksum.
pub const HEADER_BYTES: u64 = 512;
/// The file is read in pieces that fit into the processor's cache.
const PIECE_BYTES: usize = 1 << 17;

/// The header that goes with the rest of the file.
fn header(mut file: &File) -> io::Result<Vec<u8>> {
    file.seek(SeekFrom::Start(HEADER_BYTES))?;
    let mut reader = BufReader::with_capacity(PIECE_BYTES, file);
    let mut hasher = crc32fast::Hasher::new();
    let mut length = 0;
    while let piece @ [_, ..] = reader.fill_buf()? {
        let count = piece.len();
        hasher.update(piece);
        reader.consume(count);
        length += count;
    }
    let checksum = hasher.finalize();
    let mut header = format!("anatomo: {length} bytes follow this block, with CRC-32 {checksum:08x}\n").into_bytes();
    header.resize(HEADER_BYTES as usize, 0);
    Ok(header)
}

/// Writes the checksum into a finished and closed file.
pub fn stamp(path: &Path) -> io::Result<()> {
    let file = File::options().read(true).write(true).open(path)?;
    file.write_all_at(&header(&file)?, 0)
}

/// Whether the file can be read and still has the content that its checksum was taken of.
pub fn is_intact(path: &Path) -> bool {
    let mut found = [0; HEADER_BYTES as usize];
    let expected = File::open(path).and_then(|file| file.read_exact_at(&mut found, 0).and_then(|()| header(&file)));
    expected.is_ok_and(|expected| expected == found)
}
