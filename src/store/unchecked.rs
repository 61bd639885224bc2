//! A trial reading of a file that has no checksum, such as a result of format version 1.
//!
//! The HDF5 library can crash or loop for ever on a damaged file, so a child process reads all of it first. That does
//! not find a changed number.

use std::path::Path;

use hdf5::types::{TypeDescriptor, VarLenUnicode};
use hdf5::{Container, File, Group, LinkType, Location};

use crate::cluster::child;
use crate::error::{Error, Result, ensure};

/// The name under which a child is asked for [`read_through`].
pub const TASK: &str = "everything";
/// A child is taken to hang after this much processor time, and a second more for each 10 MB.
const CPU_SECONDS: u64 = 5;
/// Our groups are nested less deeply. More means that they form a loop.
const DEEPEST: usize = 16;

pub(super) fn try_reading(path: &Path) -> Result<()> {
    let bytes = path.metadata().map_or(0, |about| about.len());
    child::ask(&[TASK.as_ref(), path.as_ref()], CPU_SECONDS + bytes / 10_000_000, || Ok(()))
}

/// Reads every attribute and array.
pub fn read_through(path: &Path) -> Result<()> {
    let outcome = File::open(path).map_err(Error::from).and_then(|file| read_group(&file, 0));
    outcome.map_err(|error| Error::new(format!("it is damaged ({error})")))
}

fn read_group(group: &Group, depth: usize) -> Result<()> {
    ensure!(depth <= DEEPEST, "its groups form a loop");
    read_attributes(group)?;
    let links = group.links(Default::default(), Default::default())?;
    for (name, _) in links.iter().filter(|(_, link)| link.link_type == LinkType::Hard) {
        if let Ok(inner) = group.group(name) {
            read_group(&inner, depth + 1)?;
        } else {
            let dataset = group.dataset(name)?;
            read_attributes(&dataset)?;
            read_values(&dataset)?;
        }
    }
    Ok(())
}

fn read_attributes(place: &Location) -> Result<()> {
    for name in place.attr_names()? {
        let attribute = place.attr(&name)?;
        read_values(&attribute)?;
    }
    Ok(())
}

/// Values of the types that we write. We never read any others that a user has added.
fn read_values(values: &Container) -> Result<()> {
    match values.dtype()?.to_descriptor() {
        Ok(TypeDescriptor::VarLenUnicode) => {
            let texts = values.read_raw::<VarLenUnicode>()?;
            ensure!(texts.iter().all(|text| str::from_utf8(text.as_bytes()).is_ok()), "a text is not UTF-8");
        }
        Ok(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) | TypeDescriptor::Float(_)) => {
            values.read_raw::<f32>()?;
        }
        _ => {}
    }
    Ok(())
}
