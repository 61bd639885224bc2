//! The variables of a NetCDF-4 file, which is HDF5 inside.
//!
//! The HDF5 library can crash or loop for ever on a damaged file, so all reading is done by a child process.

use std::collections::HashMap;
use std::path::Path;

use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenArray, VarLenAscii, VarLenUnicode};
use hdf5::{Attribute, Dataset, File, ObjectReference1, ReferencedObject};
use serde::{Deserialize, Serialize};

use super::node_count;
use super::variable::Variable;
use crate::cluster::child;
use crate::error::{Error, Result};

/// The names under which a child is asked for [`list`] and [`values`].
pub const LIST_TASK: &str = "variables";
pub const VALUES_TASK: &str = "values";
/// A child is taken to hang after this much processor time, and a second more for each million values.
const CPU_SECONDS: u64 = 5;
const DIMENSIONS: &str = "DIMENSION_LIST";

/// A [`Variable`] without its values.
#[derive(Serialize, Deserialize)]
pub struct Header {
    name: String,
    dimensions: Vec<String>,
    shape: Vec<usize>,
    attributes: HashMap<String, String>,
}

pub(super) fn variables(path: &Path) -> Result<Vec<Variable<'_>>> {
    let headers = child::ask(&[LIST_TASK.as_ref(), path.as_ref()], CPU_SECONDS, || list(path))?;
    let variable = |Header { name, dimensions, shape, attributes }| {
        let own_name = name.clone();
        let count = node_count(&shape);
        let read = Box::new(move || {
            let cpu_seconds = CPU_SECONDS + count.clone()? as u64 / 1_000_000;
            let arguments = [VALUES_TASK.as_ref(), path.as_ref(), own_name.as_ref()];
            child::ask(&arguments, cpu_seconds, || values(path, &own_name))
        });
        Variable { name, dimensions, shape, attributes, read }
    };
    Ok(headers.into_iter().map(variable).collect())
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|_| Error::new("it is damaged, or NetCDF-4 that must be unpacked first"))
}

pub fn list(path: &Path) -> Result<Vec<Header>> {
    let headers = open(path)?.datasets().and_then(|datasets| datasets.iter().map(header).collect());
    headers.map_err(|error| Error::new(format!("it is damaged ({})", Error::from(error))))
}

pub fn values(path: &Path, name: &str) -> Result<Vec<f64>> {
    let values = open(path)?.dataset(name).and_then(|dataset| dataset.read_raw());
    values.map_err(|error| Error::new(format!("`{name}` is damaged or cannot be read ({})", Error::from(error))))
}

/// An attribute that cannot be read is an error: without its units or scale, a variable would be misread.
fn header(dataset: &Dataset) -> hdf5::Result<Header> {
    let shape = dataset.space()?.shape();
    let mut attributes = HashMap::new();
    let mut dimensions = Vec::new();
    for name in dataset.attr_names()? {
        let attribute = dataset.attr(&name)?;
        if name == DIMENSIONS {
            dimensions =
                dimension_names(dataset, &attribute).filter(|all| all.len() == shape.len()).unwrap_or_default();
        } else if let Some(text) = attribute_text(&attribute)? {
            attributes.insert(name, text);
        }
    }
    Ok(Header { name: short_name(dataset), dimensions, shape, attributes })
}

fn short_name(dataset: &Dataset) -> String {
    dataset.name().trim_start_matches('/').to_owned()
}

fn dimension_names(dataset: &Dataset, list: &Attribute) -> Option<Vec<String>> {
    let scales = list.read_raw::<VarLenArray<ObjectReference1>>().ok()?;
    let name = |scales: &VarLenArray<ObjectReference1>| match dataset.dereference(scales.first()?).ok()? {
        ReferencedObject::Dataset(scale) => Some(short_name(&scale)),
        _ => None,
    };
    scales.iter().map(name).collect()
}

/// The first value as text. `None` if the attribute is empty, or is neither text nor numbers.
fn attribute_text(attribute: &Attribute) -> hdf5::Result<Option<String>> {
    fn first<T: hdf5::H5Type + AsRef<[u8]>>(attribute: &Attribute) -> hdf5::Result<Option<String>> {
        Ok(attribute.read_raw::<T>()?.first().map(|text| String::from_utf8_lossy(text.as_ref()).into_owned()))
    }
    if !(1..=1024).contains(&attribute.size()) {
        return Ok(None);
    }
    match attribute.dtype()?.to_descriptor() {
        Ok(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) | TypeDescriptor::Float(_)) => {
            Ok(attribute.read_raw::<f64>()?.first().map(f64::to_string))
        }
        Ok(TypeDescriptor::FixedAscii(_)) => first::<FixedAscii<64>>(attribute),
        Ok(TypeDescriptor::FixedUnicode(_)) => first::<FixedUnicode<64>>(attribute),
        Ok(TypeDescriptor::VarLenAscii) => first::<VarLenAscii>(attribute),
        Ok(TypeDescriptor::VarLenUnicode) => first::<VarLenUnicode>(attribute),
        _ => Ok(None),
    }
}
