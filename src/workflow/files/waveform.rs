//! The part of `anatomo inspect` for waveform and response files.

use serde_json::{Map, Value, json};

use super::Files;
use crate::error::{Result, ensure};
use crate::formats::table::push_line;
use crate::formats::waveform::{Kind, describe, recognise};

/// The whole output, if the files are waveforms or pole-zero files.
pub fn inspect(files: &Files, as_json: bool) -> Result<Option<String>> {
    let is_ours = |path: &&std::path::PathBuf| {
        path.is_file() && matches!(recognise(path), Ok(Some(kind)) if kind != Kind::StationXml)
    };
    if !files.files.iter().any(|path| is_ours(&path)) {
        return Ok(None);
    }
    let each: Option<Vec<Map<String, Value>>> = files.files.iter().map(|path| describe(path)).collect::<Result<_>>()?;
    let alone =
        [&files.picks, &files.stations, &files.events].iter().all(|list| list.is_empty()) && files.model.is_none();
    ensure!(alone && each.is_some(), "inspect waveform and response files apart from files of other kinds");
    let each = each.unwrap_or_default();
    if as_json {
        let mut all = each[0].clone();
        all.insert("files".into(), json!(each));
        return Ok(Some(format!("{:#}\n", Value::Object(all))));
    }
    let plain = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let mut text = String::new();
    for facts in &each {
        push_line!(text, "{}\n  {:20}{}", plain(&facts["file"]), "format", plain(&facts["format"]));
        for entry in facts.values().filter_map(Value::as_array).flatten().filter_map(Value::as_object) {
            let parts = entry.iter().skip(1).filter(|(_, value)| !value.is_null() && !value.is_array());
            let parts: Vec<String> = parts.map(|(key, value)| format!("{key} {}", plain(value))).collect();
            push_line!(text, "  {:19} {}", plain(&entry["id"]), parts.join(", "));
        }
    }
    Ok(Some(text))
}

/// The `channels` of a single StationXML file, with their responses.
pub fn channels(files: &Files) -> Option<(String, Value)> {
    let [path] = files.files.as_slice() else { return None };
    describe(path).ok()??.remove_entry("channels")
}
