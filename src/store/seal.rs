//! A checksum of a whole HDF5 file, kept as text in the free block at its start. It is checked before the HDF5 library
//! sees the file, because that library can crash on damaged structures.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

/// The size of the block, which HDF5 readers skip.
pub const HEADER_BYTES: u64 = 512;

/// The header that the rest of the file calls for, and the one that it has.
fn headers(mut file: &File) -> io::Result<[Vec<u8>; 2]> {
    let (mut found, mut buffer) = (vec![0; HEADER_BYTES as usize], vec![0; 1 << 17]);
    file.read_exact(&mut found)?;
    let (mut checksum, mut length) = (crc32fast::Hasher::new(), 0);
    loop {
        let count = file.read(&mut buffer)?;
        if count == 0 {
            break;
        }
        checksum.update(&buffer[..count]);
        length += count;
    }
    let mut expected =
        format!("anatomo: {length} bytes follow this block, with CRC-32 {:08x}\n", checksum.finalize()).into_bytes();
    expected.resize(found.len(), 0);
    Ok([expected, found])
}

pub fn seal(path: &Path) -> io::Result<()> {
    let file = File::options().read(true).write(true).open(path)?;
    file.write_all_at(&headers(&file)?[0], 0)
}

pub fn is_intact(path: &Path) -> bool {
    File::open(path).and_then(|file| headers(&file)).is_ok_and(|[expected, found]| expected == found)
}
