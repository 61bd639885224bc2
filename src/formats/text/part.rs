//! Reading only a part of a text file, from one record's start to another's.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use super::{GZIP, HEAD_BYTES, LONGEST_LINE_BYTES, Text};
use crate::error::{InFile, Result};

/// Whether a line surely starts a record.
pub type Starts = fn(&str) -> bool;

impl Text {
    /// Whether a place in the file is a place in the text.
    pub(in crate::formats) fn can_be_cut(&self) -> bool {
        let mut start = GZIP;
        File::open(&self.path).and_then(|mut file| file.read_exact(&mut start)).ok();
        self.is_verbatim && self.ending == b'\n' && start != GZIP
    }

    /// Ranges that meet give parts that meet, and the first part has all of the head. Line numbers are right only in
    /// that part.
    pub(in crate::formats) fn part(self, bytes: Range<u64>, starts: Starts) -> Result<Self> {
        let open = || {
            let mut file = BufReader::with_capacity(1 << 16, File::open(&self.path)?);
            let start = next_record(&mut file, bytes.start, starts)?;
            let end = next_record(&mut file, bytes.end, starts)?;
            file.seek(SeekFrom::Start(start)).map(|_| file.take(end - start))
        };
        let reader = Box::new(open().in_file(&self.path)?);
        Ok(Self { reader, number: if bytes.start == 0 { 0 } else { HEAD_BYTES as usize }, ..self })
    }
}

/// The start of the first record after the line that holds `place`, or the end of the file.
fn next_record(file: &mut BufReader<File>, place: u64, starts: Starts) -> io::Result<u64> {
    if place == 0 {
        return Ok(0);
    }
    let mut place = file.seek(SeekFrom::Start(place.max(HEAD_BYTES)))? + file.skip_until(b'\n')? as u64;
    loop {
        let mut line = Vec::new();
        let length = file.by_ref().take(LONGEST_LINE_BYTES).read_until(b'\n', &mut line)?;
        if length == 0 || starts(&String::from_utf8_lossy(&line)) {
            return Ok(place);
        }
        place += length as u64;
    }
}
