//! The classic NetCDF layouts (CDF-1, 2 and 5). No count in the file is trusted beyond the file's size, which is why
//! the `netcdf3` crate does not read them here: it reserves what a damaged header asks for.

use std::collections::HashMap;

use super::node_count;
use super::variable::Variable;
use crate::error::{Error, Result};

/// The header's bytes that are still to be read.
struct Header<'a> {
    rest: &'a [u8],
    version: u8,
}

fn damaged() -> Error {
    Error::new("the NetCDF file is damaged or cut short")
}

/// The bytes of one value of each type, from 1.
fn size_of(kind: usize) -> Option<usize> {
    [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8].get(kind.checked_sub(1)?).copied()
}

fn value(kind: usize, bytes: &[u8]) -> f64 {
    let bits = bytes.iter().fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
    match kind {
        1 => f64::from(bits as i8),
        3 => f64::from(bits as i16),
        4 => f64::from(bits as i32),
        5 => f64::from(f32::from_bits(bits as u32)),
        6 => f64::from_bits(bits),
        10 => bits as i64 as f64,
        _ => bits as f64,
    }
}

impl<'a> Header<'a> {
    /// With the padding to four bytes skipped.
    fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        let (padded, rest) = self.rest.split_at_checked(count.checked_next_multiple_of(4)?)?;
        self.rest = rest;
        Some(&padded[..count])
    }

    fn whole(&mut self, bytes: usize) -> Option<usize> {
        Some(self.bytes(bytes)?.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
    }

    fn count(&mut self) -> Option<usize> {
        self.whole(if self.version == 5 { 8 } else { 4 })
    }

    fn name(&mut self) -> Option<String> {
        self.count().and_then(|count| self.bytes(count)).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.whole(4).and_then(|_tag| self.count()).filter(|&count| count <= 8192)?;
        (0..count).map(|_| item(self)).collect()
    }

    /// Each as text; of numbers, the first.
    fn attributes(&mut self) -> Option<HashMap<String, String>> {
        let list = self.list(|header| {
            let name = header.name()?;
            let kind = header.whole(4)?;
            let count = header.count()?;
            let bytes = header.bytes(count.checked_mul(size_of(kind)?)?)?;
            let first = bytes.get(..size_of(kind)?).filter(|_| kind != 2).map(|bytes| value(kind, bytes).to_string());
            Some((name, first.unwrap_or_else(|| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned())))
        });
        list.map(HashMap::from_iter)
    }
}

/// Where a variable's values lie.
#[derive(Clone, Copy)]
struct Extent {
    kind: usize,
    start: usize,
    /// The bytes of one record, if it has the unlimited dimension.
    record: Option<usize>,
}

pub fn variables(file: &[u8]) -> Result<Vec<Variable<'_>>> {
    let mut header = Header { rest: file.get(4..).ok_or_else(damaged)?, version: file[3] };
    let (records, dimensions) = header.count().zip(header.list(|h| h.name().zip(h.count()))).ok_or_else(damaged)?;
    header.attributes().ok_or_else(damaged)?;
    let listed = header.list(|header| {
        let name = header.name()?;
        let rank = header.count().filter(|&rank| rank <= 32)?;
        let own: Vec<&(String, usize)> = (0..rank).map(|_| dimensions.get(header.count()?)).collect::<Option<_>>()?;
        let attributes = header.attributes()?;
        let kind = header.whole(4)?;
        let bytes = header.count()?;
        let start = header.whole(if header.version == 1 { 4 } else { 8 })?;
        let record = own.first().is_some_and(|first| first.1 == 0).then_some(bytes);
        Some((name, own, attributes, Extent { kind, start, record }))
    });
    let listed = listed.ok_or_else(damaged)?;
    let strides: Vec<usize> = listed.iter().filter_map(|variable| variable.3.record).collect();
    // Records are padded only if several variables share them.
    let stride = (strides.len() > 1).then(|| strides.iter().fold(0usize, |sum, &bytes| sum.saturating_add(bytes)));
    let variable = |(name, own, attributes, extent): (String, Vec<&(String, usize)>, _, Extent)| {
        let shape: Vec<usize> = own.iter().map(|(_, size)| if *size == 0 { records } else { *size }).collect();
        let sizes = shape.clone();
        let read = Box::new(move || read(file, extent, node_count(&sizes)?, records, stride).ok_or_else(damaged));
        Variable { name, dimensions: own.iter().map(|(name, _)| name.clone()).collect(), shape, attributes, read }
    };
    Ok(listed.into_iter().map(variable).collect())
}

fn read(file: &[u8], extent: Extent, count: usize, records: usize, stride: Option<usize>) -> Option<Vec<f64>> {
    let size = size_of(extent.kind).filter(|size| count * size <= file.len())?;
    let parts = if extent.record.is_some() && stride.is_some() { records.clamp(1, count.max(1)) } else { 1 };
    let mut values = Vec::new();
    for part in 0..parts {
        let start = extent.start.checked_add(part.checked_mul(stride.unwrap_or(0))?)?;
        let bytes = file.get(start..)?.get(..count / parts * size)?;
        values.extend(bytes.chunks_exact(size).map(|bytes| value(extent.kind, bytes)));
    }
    (values.len() == count).then_some(values)
}
