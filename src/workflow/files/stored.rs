//! The part of `anatomo inspect` for our own HDF5 files: what they are, and whether they are whole.

use std::path::Path;

use serde_json::{Value, json};

use super::Files;
use crate::error::{Result, ensure};
use crate::formats::table::push_line;
use crate::store::h5;

/// The whole output, if all the files are ours. It is an error if one is damaged.
pub fn inspect(files: &Files, as_json: bool) -> Result<Option<String>> {
    if files.files.is_empty() || !files.files.iter().all(|path| h5::seems_ours(path)) {
        return Ok(None);
    }
    let alone = files.picks.is_empty() && files.stations.is_empty() && files.events.is_empty() && files.model.is_none();
    ensure!(alone, "inspect anatomo's HDF5 files apart from files of other kinds");
    let each: Vec<Value> = files.files.iter().map(|path| describe(path)).collect::<Result<_>>()?;
    if as_json {
        return Ok(Some(format!("{:#}\n", json!({ "format": "anatomo", "files": each }))));
    }
    let mut text = String::new();
    for facts in &each {
        let fact = |key: &str| facts[key].as_str().unwrap_or_default();
        push_line!(text, "{}\n  {:20}{}\n  {:20}{}", fact("file"), "kind", fact("kind"), "checksum", fact("checksum"));
    }
    Ok(Some(text))
}

fn describe(path: &Path) -> Result<Value> {
    let opened = h5::open_and_verify(path)?;
    let checksum = if opened.has_checksum { "correct" } else { "none" };
    Ok(json!({ "file": path.display().to_string(), "kind": opened.kind, "checksum": checksum }))
}
