//! Opens text files, gzipped or not, in the encodings that people save them in. Every text reader starts here.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, InFile, Result, ensure};

/// How much of a file its format is recognised by.
const HEAD_BYTES: u64 = 1 << 16;
const LONGEST_LINE_BYTES: u64 = 1 << 20;

/// A text file, read line by line.
pub struct Text {
    path: PathBuf,
    head: String,
    reader: Box<dyn BufRead>,
    line: Vec<u8>,
    number: usize,
}

impl Text {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path).in_file(path)?);
        let gzipped = file.fill_buf().in_file(path)?.starts_with(&[0x1f, 0x8b]);
        if gzipped { Self::new(path, flate2::bufread::MultiGzDecoder::new(file)) } else { Self::new(path, file) }
    }

    /// `path` names the source in messages.
    pub fn new(path: &Path, bytes: impl Read + 'static) -> Result<Self> {
        let mut decoded = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
        let mut head = Vec::new();
        decoded.by_ref().take(HEAD_BYTES).read_to_end(&mut head).in_file(path)?;
        ensure!(!head.trim_ascii().is_empty(), "{}: the file is empty", path.display());
        Ok(Self {
            path: path.to_owned(),
            head: String::from_utf8_lossy(&head).into_owned(),
            reader: Box::new(BufReader::with_capacity(1 << 16, Cursor::new(head).chain(decoded))),
            line: Vec::new(),
            number: 0,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The start of the file.
    pub fn head(&self) -> &str {
        &self.head
    }

    /// The next line without its ending, and where it stands; `None` at the end of the file.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>> {
        self.line.clear();
        self.number += 1;
        let length =
            self.reader.by_ref().take(LONGEST_LINE_BYTES).read_until(b'\n', &mut self.line).in_file(&self.path)?;
        let at = |message| Error::at_line(&self.path, self.number, message);
        if length as u64 == LONGEST_LINE_BYTES {
            return Err(at("the line is past the limit of 1 MiB"));
        }
        let text = std::str::from_utf8(&self.line).map_err(|_| at("this is not UTF-8 text: save the file as UTF-8"))?;
        Ok((length > 0).then(|| Line {
            text: text.trim_end_matches(['\n', '\r']),
            path: &self.path,
            number: self.number,
        }))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    pub path: &'a Path,
    pub number: usize,
}

impl Line<'_> {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::at_line(self.path, self.number, message)
    }
}

/// A finite number, with a Fortran `D` exponent too.
pub fn number(text: &str) -> Option<f64> {
    let parsed =
        text.parse().ok().or_else(|| text.contains(['d', 'D']).then(|| text.replace(['d', 'D'], "e").parse().ok())?);
    parsed.filter(|value: &f64| value.is_finite())
}

/// Refuses coordinates that are not on the Earth, and says what they should be.
pub fn check_place(latitude: f64, longitude: f64) -> Result<()> {
    ensure!(latitude.abs() <= 90.0, "latitude {latitude} is outside -90 to 90: are latitude and longitude swapped?");
    ensure!(longitude.abs() <= 360.0, "longitude {longitude} is outside -360 to 360: give decimal degrees");
    Ok(())
}

pub fn check_elevation(elevation_m: f64) -> Result<()> {
    ensure!(
        (-13_000.0..=9000.0).contains(&elevation_m),
        "an elevation of {elevation_m} m is outside -13000 to 9000: check its unit"
    );
    Ok(())
}
