//! Reads any catalogue into entries, and checks that each has what statistics need.

use std::path::{Path, PathBuf};

use super::entry::{Entry, is_blast};
use super::{Origin, json, koeri, ndk, quakeml};
use crate::error::{Result, bail, ensure};
use crate::formats::content::magnitude;
use crate::formats::hypo71::has_summary_title;
use crate::formats::quakeml::is_quakeml;
use crate::formats::reading::Hemisphere;
use crate::formats::recognise::read_text;
use crate::formats::table::{Header, Subject, Table};
use crate::formats::text::{Text, TextOptions};
use crate::formats::{ReadOptions, Role};

pub struct Options<'a> {
    pub spelling: &'a TextOptions,
    pub hemisphere: Option<Hemisphere>,
    /// The name of the tables' column of magnitudes, in place of the usual ones.
    pub magnitude_column: Option<&'a str>,
    pub skip_incomplete: bool,
}

/// The events of all files in their order. Those without names are numbered from 1. A run's folder stands for its
/// `events.csv`.
pub fn read_catalogue(paths: &[PathBuf], options: &Options) -> Result<Vec<Entry>> {
    let mut all = Vec::new();
    for path in paths {
        let path = Some(path.join("events.csv")).filter(|inside| inside.is_file()).unwrap_or_else(|| path.clone());
        let mut entries = read_file(Text::open_as(&path, options.spelling)?, options)?;
        ensure!(!entries.is_empty(), "{}: the file holds no event", path.display());
        for (entry, number) in entries.iter_mut().zip(all.len() + 1..).filter(|(entry, _)| entry.name.is_empty()) {
            entry.name = number.to_string();
        }
        let zeros = forget_false_zeros(&mut entries);
        check_complete(&path, &entries, zeros, options.skip_incomplete)?;
        all.append(&mut entries);
    }
    Ok(all)
}

fn read_file(text: Text, options: &Options) -> Result<Vec<Entry>> {
    type Reader = fn(Text) -> Result<Vec<Entry>>;
    let head = text.head();
    let path = text.path().to_owned();
    let own_reader: Option<Reader> = match () {
        () if json::is_json(head) => Some(json::read_catalogue),
        () if koeri::is_koeri(head) => Some(koeri::read),
        () if is_quakeml(head) => Some(quakeml::read_catalogue),
        () if ndk::is_ndk(head) => Some(read_ndk),
        () => None,
    };
    if own_reader.is_none() && !has_summary_title(head) && is_event_table(&Header::of_text(&text)) {
        return read_table(Table::new(text)?, &path, options.magnitude_column);
    }
    ensure!(options.magnitude_column.is_none(), "{}: --magnitude-column is for tables of events", path.display());
    match own_reader {
        Some(read) => read(text),
        None => read_bulletin(text, options.hemisphere),
    }
}

fn is_event_table(header: &Header) -> bool {
    let has = |name| header.find(&[name]).is_some();
    has("latitude") && has("longitude") && !has("phase") && !has("station")
}

fn read_ndk(text: Text) -> Result<Vec<Entry>> {
    let entries = ndk::read(text)?.into_iter().map(|one| Entry {
        name: one.name,
        time: one.time,
        position: one.position,
        magnitude: one.magnitude,
        ..Entry::default()
    });
    Ok(entries.collect())
}

/// The origins of a file in any of the formats of picks and events.
fn read_bulletin(text: Text, hemisphere: Option<Hemisphere>) -> Result<Vec<Entry>> {
    let reading = ReadOptions { hemisphere, ..ReadOptions::default() };
    let content = read_text(text, Role::Events, &reading, None)?;
    let path = content.path.display();
    ensure!(!content.lacks_hemisphere(), "{path} has no hemisphere letters: give --hemisphere ne, nw, se or sw");
    ensure!(!content.is_local, "{path} has local x and y, and catalogue statistics need latitude and longitude");
    let entries = content.catalog.events.into_iter().map(|event| Entry {
        name: event.name,
        time: event.reference.filter(|_| event.has_origin_time),
        position: event.position,
        magnitude: event.magnitude,
        ..Entry::default()
    });
    Ok(entries.collect())
}

fn read_table(table: Table, path: &Path, magnitude_column: Option<&str>) -> Result<Vec<Entry>> {
    let origin = Origin::find(table.header());
    // Columns are asked for by names that last as long as the program.
    let chosen = magnitude_column.map(|name| [&*name.to_owned().leak()]);
    let size = table.require(chosen.as_ref().map_or(&Origin::MAGNITUDES[..], |name| name))?;
    let Some(when) = origin.when else {
        bail!("{}: no column is named `time`; the header is `{}`", path.display(), table.header());
    };
    table.require(&["latitude"]).and(table.require(&["longitude"]))?;
    let kind = table.find(&["event_type", "type", "tip"]);
    let is_koeri = table.find(&["xm"]).is_some();
    let mut entries = Vec::new();
    let mut undated = 0;
    let usage = table.read(Subject::Events, |row| {
        let time = row
            .instant(when)
            .or_else(|error| super::day_alone(row, when).inspect(|_| undated += 1).map(Some).ok_or(error))?;
        entries.push(Entry {
            name: origin.name(row)?,
            line: Some(row.line.number),
            time,
            position: origin.position(row)?,
            magnitude: magnitude(row.optional_number(Some(size))?).filter(|&value| !(is_koeri && value == 0.0)),
            marked_blast: row.filled(kind).is_some_and(|column| row.text(column).is_ok_and(is_blast)),
        });
        Ok(())
    })?;
    usage.log(path);
    if origin.place[2].is_none() {
        tracing::warn!(
            "{}: no column is named `depth_km`, so depths are unknown{}",
            path.display(),
            usage.advice("depth_km")
        );
    }
    if undated > 0 {
        tracing::warn!("{}: {undated} events have no time of day and are put at midnight", path.display());
    }
    Ok(entries)
}

/// Many programs write 0 for no magnitude. Zeros count as such where they far outnumber the magnitudes around them.
/// Returns whether they did.
fn forget_false_zeros(entries: &mut [Entry]) -> bool {
    let small = || entries.iter().filter_map(|entry| entry.magnitude).filter(|magnitude| magnitude.abs() <= 1.0);
    let zeros = small().filter(|&magnitude| magnitude == 0.0).count();
    let others = small().count() - zeros;
    let next_to_zero = small().filter(|magnitude| magnitude.abs() <= 0.25).count() - zeros;
    let are_false = zeros > 0 && (others == 0 || zeros > 2 * next_to_zero + 5);
    entries
        .iter_mut()
        .for_each(|entry| entry.magnitude = entry.magnitude.filter(|&value| !(are_false && value == 0.0)));
    are_false
}

fn check_complete(path: &Path, entries: &[Entry], false_zeros: bool, skip: bool) -> Result<()> {
    let size = if false_zeros { "magnitude (0 is taken for none)" } else { "magnitude" };
    for (part, what) in [size, "origin time", "epicentre"].into_iter().enumerate() {
        let lacks = |entry: &&Entry| [entry.magnitude.is_none(), entry.time.is_none(), entry.position.is_none()][part];
        let Some(first) = entries.iter().find(lacks) else { continue };
        let count = entries.iter().filter(lacks).count();
        let total = entries.len();
        let path = path.display();
        ensure!(count < total, "{path}: none of its {total} events has a known {what}");
        let at = first.line.map_or(format!("is event {}", first.name), |line| format!("is on line {line}"));
        let message = format!("{path}: {count} of {total} events have no {what}; the first {at}");
        ensure!(skip, "{message}. Fill them in, or leave them out with --skip-incomplete");
        tracing::warn!("{message}. They are left out");
    }
    Ok(())
}
