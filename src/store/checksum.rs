//! A checksum of a whole HDF5 file, kept as a line of text where HDF5 readers do not look.
//!
//! It is verified before the HDF5 library opens the file, because that library can crash on damaged structures. The
//! line stands in one of two places:
//!
//! - in the first 512 bytes, which HDF5 calls the user block, if the file was created with one;
//! - else after the end of the HDF5 data. Such a file still starts with HDF5's signature, by which xarray recognises it.

use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// The size of a user block for the checksum.
pub const HEADER_BYTES: u64 = 512;
/// The size of a checksum at the end of a file.
const TRAILER_BYTES: u64 = 128;
const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
const MARK: &str = "anatomo: ";
/// HDF5 sets the lowest bit of this byte of its superblock while a program has the file open for writing. That alone
/// changes no content, so the checksum leaves the bit out.
const WRITE_FLAG: usize = 20;
/// The file is read in pieces that fit into the processor's cache.
const PIECE_BYTES: usize = 1 << 17;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Intact,
    /// An HDF5 file of the right length without a checksum: an old one, or one that another program has saved.
    Unchecked,
    /// Or not HDF5 at all.
    Damaged,
}

/// Up to `count` bytes from an offset.
fn bytes_at(mut file: &File, offset: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The block of `size` bytes that goes with the `content` of a file. They `follow` or `precede` it.
fn block(mut file: &File, content: Range<u64>, relation: &str, size: u64) -> io::Result<Vec<u8>> {
    let length = content.end.saturating_sub(content.start);
    file.seek(SeekFrom::Start(content.start))?;
    let mut reader = BufReader::with_capacity(PIECE_BYTES, file.take(length));
    let mut hasher = crc32fast::Hasher::new();
    let mut start = Vec::new();
    reader.by_ref().take(WRITE_FLAG as u64 + 1).read_to_end(&mut start)?;
    start.iter_mut().skip(WRITE_FLAG).for_each(|flags| *flags &= !1);
    hasher.update(&start);
    while let piece @ [_, ..] = reader.fill_buf()? {
        let count = piece.len();
        hasher.update(piece);
        reader.consume(count);
    }
    let checksum = hasher.finalize();
    let mut block = format!("{MARK}{length} bytes {relation} this block, with CRC-32 {checksum:08x}\n").into_bytes();
    block.resize(size as usize, 0);
    Ok(block)
}

fn header(file: &File) -> io::Result<Vec<u8>> {
    block(file, HEADER_BYTES..file.metadata()?.len(), "follow", HEADER_BYTES)
}

fn trailer(file: &File, content_bytes: u64) -> io::Result<Vec<u8>> {
    block(file, 0..content_bytes, "precede", TRAILER_BYTES)
}

/// Writes the checksum into the user block of a finished and closed file.
pub fn stamp(path: &Path) -> io::Result<()> {
    let file = File::options().read(true).write(true).open(path)?;
    file.write_all_at(&header(&file)?, 0)
}

/// Appends the checksum to a finished and closed HDF5 file that has no user block. Any other file is left as it is.
pub(super) fn append_if_hdf5(path: &Path) -> io::Result<()> {
    let file = File::options().read(true).write(true).open(path)?;
    if bytes_at(&file, 0, SIGNATURE.len() as u64)? != SIGNATURE {
        return Ok(());
    }
    let length = file.metadata()?.len();
    file.write_all_at(&trailer(&file, length)?, length)
}

/// The length that an HDF5 file without a user block gives itself: the end-of-file address of its superblock.
fn stated_length(superblock: &[u8]) -> Option<u64> {
    let version = superblock.get(SIGNATURE.len())?;
    let offset = *[40, 44, 28, 28].get(usize::from(*version))?;
    Some(u64::from_le_bytes(*superblock.get(offset..)?.first_chunk()?))
}

pub fn verify(path: &Path) -> io::Result<Verdict> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    let start = bytes_at(&file, 0, HEADER_BYTES)?;
    let intact = if start.starts_with(SIGNATURE) {
        if stated_length(&start) == Some(length) && !ends_with_trailer(&file, length)? {
            return Ok(Verdict::Unchecked);
        }
        let content_bytes = length.saturating_sub(TRAILER_BYTES);
        bytes_at(&file, content_bytes, TRAILER_BYTES)? == trailer(&file, content_bytes)?
    } else {
        start.starts_with(MARK.as_bytes()) && start == header(&file)?
    };
    Ok(if intact { Verdict::Intact } else { Verdict::Damaged })
}

/// One flipped bit of the stated length can make the trailer seem part of the HDF5 data.
fn ends_with_trailer(file: &File, length: u64) -> io::Result<bool> {
    Ok(bytes_at(file, length.saturating_sub(TRAILER_BYTES), TRAILER_BYTES)?.starts_with(MARK.as_bytes()))
}

/// Whether a program has the file open for writing: it holds HDF5's lock or, where there are none, has set its flag.
pub(super) fn is_being_written(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    let is_flagged = |offset: u64| {
        let start = bytes_at(&file, offset, WRITE_FLAG as u64 + 1).unwrap_or_default();
        start.starts_with(SIGNATURE) && start.get(SIGNATURE.len()) == Some(&0) && start.get(WRITE_FLAG) == Some(&1)
    };
    matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)) || [0, HEADER_BYTES].into_iter().any(is_flagged)
}

/// Whether the file can be read and still has the content that its checksum was taken of.
pub fn is_intact(path: &Path) -> bool {
    verify(path).is_ok_and(|verdict| verdict == Verdict::Intact)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Draft, h5};

    #[test]
    fn any_flipped_bit_and_any_loss_of_data_is_found_in_both_layouts() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("file.h5");
        for header_bytes in [0, HEADER_BYTES] {
            let draft = Draft::new(&path);
            h5::create(draft.path(), "test", header_bytes).unwrap().close().unwrap();
            if header_bytes > 0 {
                stamp(draft.path()).unwrap();
            }
            draft.commit().unwrap();
            assert_eq!(h5::open(&path).unwrap().1, "test");
            let sound = std::fs::read(&path).unwrap();
            let file = File::options().write(true).open(&path).unwrap();
            for (offset, byte) in (0..).zip(&sound) {
                for bit in if offset % HEADER_BYTES < 64 { 0..8 } else { offset % 8..offset % 8 + 1 } {
                    file.write_all_at(&[byte ^ (1 << bit)], offset).unwrap();
                    let is_write_flag = bit == 0 && offset == header_bytes + WRITE_FLAG as u64;
                    let expected = if is_write_flag { Verdict::Intact } else { Verdict::Damaged };
                    assert_eq!(verify(&path).unwrap(), expected, "bit {bit} of byte {offset}");
                }
                file.write_all_at(&[*byte], offset).unwrap();
            }
            assert!(is_intact(&path));
            for lost in [1, 127, 129, 2000, sound.len()] {
                std::fs::write(&path, &sound[..sound.len() - lost]).unwrap();
                assert_eq!(verify(&path).unwrap(), Verdict::Damaged, "{lost} bytes are lost");
            }
        }
    }
}
