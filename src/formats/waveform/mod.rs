//! Waveform files (SAC, miniSEED) and their metadata (pole-zero files, StationXML), gzipped or not.
//!
//! [`Archive`] reads whole folder trees file by file, for more data than memory holds.

mod archive;
mod channel;
mod describe;
mod miniseed;
mod naming;
mod poles;
mod sac;
mod stationxml;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub use archive::Archive;
pub use channel::Channel;
pub use describe::describe;
pub use naming::{letter_of_word, name_ending};
pub use sac::{Real, Sac};

use super::text::Text;
use crate::error::{InFile, Result, bail, ensure};
use crate::signal::Trace;

const HEAD_BYTES: u64 = 1 << 14;
const LARGEST_FILE_BYTES: u64 = 1 << 31;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Sac,
    MiniSeed,
    PoleZero,
    StationXml,
}

/// What a file is, by its content; `None` if it is none of these.
pub fn recognise(path: &Path) -> Result<Option<Kind>> {
    let head = read_start(path, HEAD_BYTES)?;
    let text = encoding_rs::UTF_8.decode(&head).0;
    let kinds = [
        (Kind::Sac, sac::is_sac(&head)),
        (Kind::PoleZero, poles::is_pole_zero(&text)),
        (Kind::StationXml, super::stationxml::is_stationxml(&text)),
    ];
    let known = kinds.into_iter().find_map(|(kind, fits)| fits.then_some(kind));
    Ok(known.or_else(|| miniseed::version(&head).map(|_| Kind::MiniSeed)))
}

/// The continuous segments of a SAC or miniSEED file.
pub fn read_traces(path: &Path) -> Result<Vec<Trace>> {
    let bytes = read_bytes(path)?;
    if sac::is_sac(&bytes) {
        Ok(vec![Sac::parse(&bytes).and_then(|sac| sac.trace()).in_file(path)?])
    } else if miniseed::version(&bytes).is_some() {
        miniseed::parse(bytes).in_file(path)
    } else {
        bail!("{}: this is neither binary SAC nor miniSEED", path.display())
    }
}

/// A SAC file with its whole header.
pub fn read_sac(path: &Path) -> Result<Sac> {
    Sac::parse(&read_bytes(path)?).in_file(path)
}

/// The channel epochs of a StationXML or pole-zero file.
pub fn read_channels(path: &Path) -> Result<Vec<Channel>> {
    match recognise(path)? {
        Some(Kind::StationXml) => stationxml::read(Text::open(path)?),
        Some(Kind::PoleZero) => poles::read(Text::open(path)?),
        _ => bail!("{}: this is neither StationXML nor a pole-zero file", path.display()),
    }
}

fn read_start(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut file = BufReader::new(File::open(path).in_file(path)?);
    let gzipped = file.fill_buf().in_file(path)?.starts_with(&[0x1f, 0x8b, 8]);
    let reader: Box<dyn Read> =
        if gzipped { Box::new(flate2::bufread::MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::new();
    reader.take(limit).read_to_end(&mut bytes).in_file(path)?;
    Ok(bytes)
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let fits = |length: u64| {
        ensure!(length < LARGEST_FILE_BYTES, "{}: the file is past the limit of 2 GiB: split it", path.display());
        Ok(())
    };
    fits(path.metadata().in_file(path)?.len())?;
    let bytes = read_start(path, LARGEST_FILE_BYTES)?;
    fits(bytes.len() as u64).map(|()| bytes)
}
