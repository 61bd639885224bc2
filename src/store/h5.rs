//! Helpers for what all our HDF5 files have in common: a `kind`, a format version, attributes, and arrays with units.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;
use std::sync::Mutex;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, Group, H5Type, Location};
use ndarray::{Array, ArrayView, Dimension, IntoDimension};

use super::checksum::{self, Verdict};
use super::unchecked;
use crate::error::{Error, InFile, Result, bail, ensure};

/// The version of the file layouts. Raise it when an older program would misread a new file, and keep reading every
/// earlier version.
pub const FORMAT_VERSION: u32 = 2;

/// The attribute which says that a file was written with a checksum.
const CHECKSUM: &str = "checksum";

impl From<hdf5::Error> for Error {
    fn from(error: hdf5::Error) -> Self {
        // HDF5 buries the system's reason, such as a full disk, in a long list of its own state.
        let text = error.to_string();
        let reason = text.split_once("error message = '").and_then(|(_, rest)| rest.split_once('\''));
        Error::new(reason.map_or(text.as_str(), |(reason, _)| reason))
    }
}

/// Switches the HDF5 library's own file locks off. They fail on many cluster file systems, and we do not need them: a
/// file gets its name only once it is complete, and never changes after that.
///
/// The variable is the only way that all versions of HDF5 know, and it overrides the others.
///
/// # Safety
///
/// No other thread may be using the environment.
pub unsafe fn switch_locking_off() {
    // SAFETY: the caller has promised it.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
}

/// Creates a file of some `kind`, such as "checkpoint". With `header_bytes` of 0, [`super::Draft::commit`] appends its
/// checksum. With [`checksum::HEADER_BYTES`], it starts with room for [`checksum::stamp`].
pub fn create(path: &Path, kind: &str, header_bytes: u64) -> Result<File> {
    let file = File::with_options().with_fcpl(|options| options.userblock(header_bytes)).create(path)?;
    set_text(&file, "kind", kind)?;
    set_text(&file, "program", concat!("anatomo ", env!("CARGO_PKG_VERSION")))?;
    set_numbers(&file, "format_version", &[FORMAT_VERSION])?;
    set_text(&file, CHECKSUM, "CRC-32")?;
    Ok(file)
}

/// One of our files, open for reading.
pub struct Opened {
    pub file: File,
    pub kind: String,
    pub has_checksum: bool,
}

/// Opens one of our files, unless it is damaged. Returns its kind too.
pub fn open(path: &Path) -> Result<(File, String)> {
    open_and_verify(path).map(|opened| (opened.file, opened.kind))
}

/// As [`open`].
pub fn open_and_verify(path: &Path) -> Result<Opened> {
    let shown = path.display();
    let verdict = checksum::verify(path).in_file(path)?;
    match verdict {
        Verdict::Intact => {}
        _ if checksum::is_being_written(path) => {
            bail!("{shown}: another program has it open for writing, or has ended without closing it")
        }
        Verdict::Unchecked => unchecked::try_reading(path).in_file(path)?,
        Verdict::Damaged => bail!(
            "{shown}: it is damaged or not an HDF5 file of anatomo's, or another program has changed it: restore a \
             copy, or repeat the run"
        ),
    }
    let file = File::open(path).map_err(Error::from).in_file(path)?;
    let version =
        numbers::<u32, 1>(&file, "format_version").map_err(|_| "anatomo did not write this file").in_file(path)?[0];
    ensure!(
        version <= FORMAT_VERSION,
        "{shown}: its format version is {version}, and this program reads up to {FORMAT_VERSION}: use a newer anatomo"
    );
    if verdict == Verdict::Unchecked && file.attr(CHECKSUM).is_ok() {
        warn_once(format!("{shown} has lost its checksum, so it may have been changed: another program has saved it"));
    }
    warn_of_damaged_rank_files(path);
    let kind = text(&file, "kind").in_file(path)?;
    Ok(Opened { file, kind, has_checksum: verdict == Verdict::Intact })
}

/// A command may open one file several times.
fn warn_once(warning: String) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if GIVEN.lock().is_ok_and(|mut given| given.insert(warning.clone())) {
        tracing::warn!("{warning}");
    }
}

/// A checkpoint of several ranks links to their matrices in a folder beside it. We never read those, but users do.
fn warn_of_damaged_rank_files(path: &Path) {
    let entries = path.with_extension("ranks").read_dir().into_iter().flatten().flatten();
    for part in entries.map(|entry| entry.path()).filter(|part| part.extension().is_some_and(|end| end == "h5")) {
        if checksum::verify(&part).is_ok_and(|verdict| verdict == Verdict::Damaged) {
            warn_once(format!("{} is damaged: do not use its matrices; resuming does not need them", part.display()));
        }
    }
}

/// Whether a file is one of ours, judged without parsing it: it ends in `.h5`, and its first page names the program.
pub fn seems_ours(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_named = path.is_file() && path.extension().is_some_and(|end| end == "h5");
    let read = is_named && std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).is_ok();
    read && start.windows(7).any(|window| window == b"anatomo")
}

pub fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', "\u{fffd}").parse().expect("the text has no NUL")
}

pub fn set_text(place: &Location, name: &str, value: &str) -> Result<()> {
    Ok(place.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&unicode(value))?)
}

pub fn text(place: &Location, name: &str) -> Result<String> {
    Ok(place.attr(name)?.read_scalar::<VarLenUnicode>()?.to_string())
}

/// A text attribute that holds JSON.
pub fn set_json(place: &Location, name: &str, value: &impl serde::Serialize) -> Result<()> {
    set_text(place, name, &serde_json::to_string(value).map_err(|error| Error::new(error.to_string()))?)
}

pub fn json<T: serde::de::DeserializeOwned>(place: &Location, name: &str) -> Result<T> {
    serde_json::from_str(&text(place, name)?).map_err(|error| Error::new(format!("attribute {name}: {error}")))
}

/// One value is stored as a scalar.
pub fn set_numbers<T: H5Type>(place: &Location, name: &str, values: &[T]) -> Result<()> {
    let shape = if values.len() == 1 { Vec::new() } else { vec![values.len()] };
    Ok(place.new_attr::<T>().shape(shape).create(name)?.write_raw(values)?)
}

pub fn numbers<T: H5Type, const N: usize>(place: &Location, name: &str) -> Result<[T; N]> {
    place.attr(name)?.read_raw()?.try_into().map_err(|_| Error::new(format!("attribute {name} should hold {N} values")))
}

fn with_units(dataset: Dataset, units: &str) -> Result<Dataset> {
    if !units.is_empty() {
        set_text(&dataset, "units", units)?;
    }
    Ok(dataset)
}

/// Makes room for an array that all ranks fill, each its own part, after the file has been closed. Returns the offset of
/// its first byte in the file.
pub fn reserve<T: H5Type>(group: &Group, name: &str, shape: &[usize], units: &str) -> Result<u64> {
    let builder = group.new_dataset::<T>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
    let offset = with_units(builder.no_chunk().shape(shape).create(name)?, units)?.offset();
    offset.or(shape.contains(&0).then_some(0)).ok_or_else(|| Error::new(format!("HDF5 gave {name} no place")))
}

/// An empty one-dimensional array that can grow, in chunks of so many values.
pub fn create_resizable<T: H5Type>(group: &Group, name: &str, chunk: usize, units: &str) -> Result<Dataset> {
    with_units(group.new_dataset::<T>().fill_time(FillTime::Never).chunk(chunk).shape(0..).create(name)?, units)
}

/// Writes an array from its values in row-major order. `units` may be empty.
pub fn write_shaped<T: H5Type>(group: &Group, name: &str, shape: &[usize], values: &[T], units: &str) -> Result<()> {
    Ok(with_units(group.new_dataset::<T>().shape(shape).create(name)?, units)?.write_raw(values)?)
}

pub fn write_array<T: H5Type + Clone, D: Dimension>(
    group: &Group,
    name: &str,
    array: ArrayView<T, D>,
    units: &str,
) -> Result<()> {
    let in_order = array.as_standard_layout();
    write_shaped(group, name, array.shape(), in_order.as_slice().expect("the layout is standard"), units)
}

pub fn write<T: H5Type>(group: &Group, name: &str, values: impl IntoIterator<Item = T>, units: &str) -> Result<()> {
    let values: Vec<T> = values.into_iter().collect();
    write_shaped(group, name, &[values.len()], &values, units)
}

/// An array of any shape, flattened.
pub fn read<T: H5Type>(group: &Group, name: &str) -> Result<Vec<T>> {
    Ok(group.dataset(name)?.read_raw()?)
}

/// As [`read`], for an array that must hold `count` values to agree with the rest of the file.
pub fn read_exactly<T: H5Type>(group: &Group, name: &str, count: usize) -> Result<Vec<T>> {
    let dataset = group.dataset(name)?;
    ensure!(
        dataset.size() == count,
        "{} holds {} values in place of {count}: the file is damaged",
        dataset.name(),
        dataset.size()
    );
    Ok(dataset.read_raw()?)
}

/// An array that must have this shape.
pub fn read_array<T: H5Type, D: Dimension>(
    group: &Group,
    name: &str,
    shape: impl IntoDimension<Dim = D>,
) -> Result<Array<T, D>> {
    let shape = shape.into_dimension();
    let values = read_exactly(group, name, shape.size())?;
    Ok(Array::from_shape_vec(shape, values).expect("the size has been checked"))
}

/// The status or phase that a stored number stands for, from the list of all `known` ones.
pub fn decode<T: Copy>(known: &[T], code: u8) -> Result<T> {
    known
        .get(usize::from(code))
        .copied()
        .ok_or_else(|| Error::new(format!("the stored code {code} is unknown: the file is damaged")))
}
