//! The Kandilli Observatory's two lists in which blanks part both the columns and the words of a name.

use super::entry::is_blast;
use super::{Entry, hypocentre};
use crate::error::{Result, bail};
use crate::formats::fields::word;
use crate::formats::table::parse_time;
use crate::formats::text::{Text, number};

/// Turkey's clocks since September 2016.
const LOCAL_TIME_S: f64 = 3.0 * 3600.0;

#[derive(Clone, Copy, PartialEq)]
enum List {
    /// From the catalogue search, in UTC: number, code, date, time, place, xM, other magnitudes, type.
    Catalogue,
    /// The latest earthquakes, in Turkish time: date, time, place, MD, ML, Mw.
    Latest,
}

/// With other separators the catalogue is an ordinary table.
fn heading(line: &str) -> Option<List> {
    let words: Vec<&str> = line.split_whitespace().collect();
    match words[..] {
        ["Tarih", "Saat", "Enlem(N)", ..] => Some(List::Latest),
        ["No", ..] if words.contains(&"xM") && !line.contains(['\t', ';']) && line.matches(',').count() < 5 => {
            Some(List::Catalogue)
        }
        _ => None,
    }
}

pub fn is_koeri(head: &str) -> bool {
    head.lines().any(|line| heading(line).is_some())
}

pub fn read(mut text: Text) -> Result<Vec<Entry>> {
    let mut list = None;
    let mut entries = Vec::new();
    while let Some(line) = text.next_line()? {
        let row = line.text.trim();
        if row.to_ascii_lowercase().starts_with("</pre") {
            list = None;
        } else if let Some(kind) = heading(row) {
            list = Some(kind);
        } else if let Some(list) = list.filter(|_| !row.is_empty() && !row.starts_with(['-', '#'])) {
            entries.push(Entry { line: Some(line.number), ..entry(list, row).map_err(|error| line.error(error))? });
        }
    }
    Ok(entries)
}

fn entry(list: List, row: &str) -> Result<Entry> {
    let words: Vec<&str> = row.split_whitespace().collect();
    let (name, rest) = match (list, &words[..]) {
        (List::Catalogue, [_, code, rest @ ..]) => (*code, rest),
        _ => ("", &words[..]),
    };
    let [date, clock, latitude, longitude, depth, sizes @ ..] = rest else { bail!("the row is cut short") };
    // Both 0.0 and -.- stand for no magnitude. xM is the largest of an event's magnitudes.
    let given = sizes.iter().take(if list == List::Catalogue { 1 } else { 3 }).filter_map(|word| number(word));
    let magnitude = given.filter(|&magnitude| magnitude != 0.0).reduce(f64::max);
    Ok(Entry {
        name: name.to_owned(),
        line: None,
        time: Some(parse_time(&format!("{date} {clock}"))?.plus(if list == List::Latest {
            -LOCAL_TIME_S
        } else {
            0.0
        })),
        position: Some(hypocentre(
            word(latitude, "latitude")?,
            word(longitude, "longitude")?,
            Some(word(depth, "depth")?),
        )?),
        magnitude: crate::formats::content::magnitude(magnitude),
        marked_blast: sizes.iter().find(|word| number(word).is_none()).is_some_and(|kind| is_blast(kind)),
    })
}
