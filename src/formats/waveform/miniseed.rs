//! miniSEED 2 and 3, decoded by libmseed.

use std::collections::HashMap;

use mseed::{MSControlFlags, MSRecord, MSSampleType};

use crate::catalog::Time;
use crate::error::{Error, Result, bail, ensure};
use crate::signal::{Codes, Trace, merge};

const SHORTEST_RECORD_BYTES: usize = 40;

/// The format version, if the bytes start with a record.
pub fn version(bytes: &[u8]) -> Option<u8> {
    // libmseed follows the chain of blockettes a few bytes past what it is given, so it is given less than there is.
    let mut head = bytes.get(..bytes.len().min(8192)).filter(|head| head.len() >= SHORTEST_RECORD_BYTES)?.to_vec();
    let length = head.len();
    head.resize(length + 64, 0);
    mseed::detect(&head[..length]).ok().map(|found| found.format_version)
}

/// The continuous segments of every channel. Records of text, such as logs, are passed over.
pub fn parse(mut bytes: Vec<u8>) -> Result<Vec<Trace>> {
    let length = bytes.len();
    bytes.resize(length + 64, 0);
    let flags = MSControlFlags::MSF_UNPACKDATA | MSControlFlags::MSF_VALIDATECRC | MSControlFlags::MSF_ATENDOFFILE;
    let mut segments = Vec::<Trace>::new();
    let mut latest = HashMap::new();
    let mut offset = 0;
    while offset < length {
        let rest = &bytes[offset..length];
        if is_padding(rest) {
            offset += 128;
            continue;
        }
        let damaged =
            |why: &dyn std::fmt::Display| Error::new(format!("the record at byte {offset} is damaged: {why}"));
        ensure!(rest.len() >= SHORTEST_RECORD_BYTES, "the file is cut short in the record at byte {offset}");
        let record = MSRecord::parse(rest, flags).map_err(|error| damaged(&error))?;
        let Some(raw) = record.raw() else { bail!("the file is cut short in the record at byte {offset}") };
        if let Some(piece) = segment(&record).map_err(|error| damaged(&error))? {
            let last = latest.get(&piece.codes).map(|&index: &usize| &mut segments[index]);
            if !last.is_some_and(|last| last.absorb(&piece)) {
                latest.insert(piece.codes.clone(), segments.len());
                segments.push(piece);
            }
        }
        offset += raw.len();
    }
    Ok(merge(segments))
}

/// Zeros or blanks, after a sequence number or not, fill out some files.
fn is_padding(rest: &[u8]) -> bool {
    let block = &rest[..rest.len().min(128)];
    block.iter().enumerate().all(|(at, &byte)| matches!(byte, 0 | b' ' | b'\n') || (at < 6 && byte.is_ascii_digit()))
}

fn segment(record: &MSRecord) -> Result<Option<Trace>> {
    fn widen<T: Copy + Into<f64>>(record: &MSRecord) -> Vec<f64> {
        record.data_samples::<T>().unwrap_or_default().iter().map(|&sample| sample.into()).collect()
    }
    let rate = record.sample_rate_hz();
    if rate == 0.0 || record.sample_cnt() == 0 {
        return Ok(None);
    }
    ensure!((1e-6..=1e7).contains(&rate), "its sampling rate is {rate} Hz");
    ensure!(record.num_samples() == record.sample_cnt(), "it holds fewer samples than its header says");
    let samples = match record.sample_type() {
        MSSampleType::Integer32 => widen::<i32>(record),
        MSSampleType::Float32 => widen::<f32>(record),
        MSSampleType::Float64 => widen::<f64>(record),
        MSSampleType::Text | MSSampleType::Unknown => return Ok(None),
    };
    let nanoseconds = record.start_time().map_err(|error| Error::new(error.to_string()))?.unix_timestamp_nanos();
    let start = Time::from_unix_microseconds((nanoseconds + 500).div_euclid(1000) as i64);
    // FDSN:network_station_location_band_source_subsource
    let identifier = record.sid_lossy();
    let mut parts = identifier.trim_end_matches('\0').rsplit(':').next().unwrap_or_default().split('_');
    let [network, station, location] = std::array::from_fn(|_| parts.next().unwrap_or_default());
    let codes = Codes::new(network, station, location, &parts.collect::<String>());
    Ok(Some(Trace::new(codes, start, 1.0 / rate, samples)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A version 2 record of 128 bytes with four big-endian integers at 2 Hz, laid out as the SEED manual says.
    fn record(second: u8, first: i32) -> Vec<u8> {
        let mut bytes = b"000001D STA  00BHZXX".to_vec();
        bytes.extend([7, 228, 0, 32, 0, 0, second, 0, 0, 0, 0, 4, 0, 2, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 64, 0, 48]);
        bytes.extend([3, 232, 0, 0, 3, 1, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
        bytes.extend((first..first + 4).flat_map(i32::to_be_bytes));
        bytes.resize(128, 0);
        bytes
    }

    #[test]
    fn records_join_across_padding_and_part_at_a_gap() {
        let bytes = [record(2, 4), vec![0; 128], record(0, 0), record(9, -3)].concat();
        assert_eq!(version(&bytes), Some(2));
        let segments = parse(bytes.clone()).unwrap();
        assert_eq!(segments[0].codes.to_string(), "XX.STA.00.BHZ");
        assert_eq!(segments[0].samples, (0..8).map(f64::from).collect::<Vec<_>>());
        assert_eq!((segments.len(), segments[1].start.to_string().as_str()), (2, "2020-02-01T00:00:09.000000Z"));
        assert!(parse(bytes[..500].to_vec()).unwrap_err().to_string().contains("cut short"));
    }
}
