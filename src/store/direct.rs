//! Writing large arrays past the page cache. That takes a small part of the processor time of an ordinary write, and
//! leaves nothing for a later sync to wait for.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::seal::Stretch;

/// Direct writes start and end at multiples of this, in memory and in the file.
const PAGE: usize = 4096;
const BYTES_PER_WRITE: usize = 4 << 20;

pub struct DirectFile {
    cached: File,
    /// `None` where the system or the file system has no direct writes.
    direct: Option<File>,
}

impl DirectFile {
    /// The file must exist.
    pub fn open(path: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        let direct = std::os::unix::fs::OpenOptionsExt::custom_flags(File::options().write(true), libc::O_DIRECT)
            .open(path)
            .ok();
        #[cfg(not(target_os = "linux"))]
        let direct = None;
        Ok(Self { cached: File::options().write(true).open(path)?, direct })
    }

    /// The ends, which share their pages with other content, go through the cache.
    pub fn write_at(&mut self, bytes: &[u8], start: u64) -> io::Result<Stretch> {
        let (head, rest) = bytes.split_at(bytes.len().min((start.next_multiple_of(PAGE as u64) - start) as usize));
        let (pages, tail) = rest.split_at(rest.len() / PAGE * PAGE);
        let mut room = vec![0; pages.len().min(BYTES_PER_WRITE) + PAGE];
        let (aligned, mut stretch) = (room.as_ptr().addr().wrapping_neg() % PAGE, Stretch::at(start));
        self.cached.write_all_at(head, stretch.extend(head))?;
        for chunk in pages.chunks(BYTES_PER_WRITE) {
            let copy = &mut room[aligned..aligned + chunk.len()];
            copy.copy_from_slice(chunk);
            let place = stretch.extend(copy);
            // A real fault, such as a full disk, comes again in the ordinary write.
            self.direct.take_if(|file| file.write_all_at(copy, place).is_err());
            if self.direct.is_none() {
                self.cached.write_all_at(copy, place)?;
            }
        }
        self.cached.write_all_at(tail, stretch.extend(tail)).map(|()| stretch)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::seal;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]

        #[test]
        fn bytes_land_in_their_place_and_count_in_the_seal(start in 512..9000usize, length in 0..20_000usize, after in 0..5000usize) {
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut expected = vec![7; start + length + after];
            std::fs::write(file.path(), &expected).unwrap();
            (start..start + length).for_each(|at| expected[at] = (at % 251) as u8);
            let stretch = DirectFile::open(file.path()).unwrap().write_at(&expected[start..][..length], start as u64).unwrap();
            prop_assert!(std::fs::read(file.path()).unwrap() == expected);
            seal::seal(file.path(), vec![stretch]).unwrap();
            prop_assert!(seal::is_intact(file.path()));
        }
    }
}
