//! GrowClust's event lists and its 1-D model. Its stations and correlation times are laid out as hypoDD's.

use std::path::{Path, PathBuf};

use super::content::Content;
use super::earth::{Earth, assumed_vp_vs};
use super::fields::{data_lines, is_blank_or_comment, is_digits, mostly, only_numbers, time_in_words, words};
use super::format::Head;
use super::hypodd::{add_origin, read_origins};
use super::text::{Text, controls_naming, number};
use crate::error::{InFile, Result, bail};
use crate::model::ProfileRow;

/// Which words of a line hold what. The time has six words, and the place is latitude, longitude and depth.
#[derive(Clone, Copy)]
struct Layout {
    id: usize,
    time: usize,
    place: usize,
    magnitude: usize,
}

/// GrowClust's `evlist_fmt` 0 to 3, told apart by where the year and the id stand.
fn layout(words: &[&str]) -> Option<Layout> {
    let is_year =
        |at: usize| words[at].len() == 4 && matches!(words[at].get(..2), Some("19" | "20")) && is_digits(words[at + 1]);
    let has_point = |at: usize| words[at].contains('.');
    let last = words.len().checked_sub(1).filter(|&last| last >= 10)?;
    let is_typed = |at: usize| at + 11 <= last && is_year(at) && number(words[at + 6]).is_none();
    let layout = if is_year(0) && last == 13 && has_point(6) {
        Layout { id: 13, time: 0, place: 6, magnitude: 9 }
    } else if is_year(0) && has_point(5) && has_point(7) {
        Layout { id: 6, time: 0, place: 7, magnitude: 10 }
    } else if let Some(time) = (1..=2).find(|&at| is_typed(at)) {
        Layout { id: time - 1, time, place: time + 9, magnitude: time + 7 }
    } else if is_year(1) && matches!(last, 12 | 13) && has_point(11) && has_point(12) {
        Layout { id: 0, time: 1, place: 7, magnitude: last }
    } else {
        return None;
    };
    is_digits(words[layout.id]).then_some(layout)
}

pub fn detect_events(head: &Head) -> bool {
    let is_event = |line: &str| {
        let words = words(line);
        layout(&words).is_some_and(|layout| time_in_words(&words[layout.time..layout.time + 6]).is_ok())
    };
    // A source of TomoATT looks much the same, but has shorter lines below it.
    let widths: Vec<usize> = data_lines(head.text).take(3).map(|line| words(line).len()).collect();
    mostly(data_lines(head.text), is_event) && widths.iter().all(|&width| width == widths[0])
}

pub fn read_events(text: Text, content: &mut Content) -> Result<()> {
    let first = data_lines(text.head()).find_map(|line| Some((layout(&words(line))?, words(line).len())));
    read_origins(text, content, |words, content| {
        let Some((Layout { id, time, place, magnitude }, _)) = first.filter(|first| first.1 == words.len()) else {
            bail!(
                "expected date, time, latitude, longitude, depth, magnitude, three errors and id, as in the first line"
            );
        };
        let time = time_in_words(&words[time..time + 6])?;
        add_origin(words[id], time, [words[place], words[place + 1], words[place + 2]], words.get(magnitude), content)
    })
}

/// Depth, Vp and Vs, where some rock has a Vs of 0. With all its Vs such a model is one of TauP's.
pub fn detect_model(head: &Head) -> bool {
    let row = |line| only_numbers(line).filter(|row| row.len() == 3 && (0.1..=15.0).contains(&row[1]));
    data_lines(head.text).map(row).collect::<Option<Vec<_>>>().is_some_and(|rows| {
        rows.len() >= 2
            && rows[0][0] <= 0.0
            && rows.is_sorted_by(|above, below| above[0] <= below[0])
            && rows.iter().any(|row| row[2] == 0.0 && row[1] > 2.0 && row[0] < 500.0)
    })
}

/// Velocities are linear between rows. A Vs of 0 stands for Vp over the ratio that `--vp-vs` gives.
pub fn read_model(text: Text, content: &mut Content) -> Result<()> {
    let mut ratio = None;
    let mut rows = Vec::new();
    text.for_each_line(|line| match only_numbers(line).as_deref() {
        _ if is_blank_or_comment(line) => Ok(()),
        Some(&[depth_km, vp] | &[depth_km, vp, 0.0]) => {
            let ratio = *ratio.get_or_insert_with(|| assumed_vp_vs(content.reading.vp_vs, &content.path));
            Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs: vp / ratio })
        }
        Some(&[depth_km, vp, vs]) => Earth::push_row(&mut rows, ProfileRow { depth_km, vp, vs }),
        _ => bail!("expected depth, Vp and Vs"),
    })?;
    content.earth = Some(Ok(Earth::new(rows, None, false).in_file(&content.path)?));
    Ok(())
}

/// The control file beside a file of correlation `times` that names it, and whether those are the second event's less
/// the first's. It says so with a `tdif_fmt` of 21, on the line above that name.
pub fn order_beside(times: &Path) -> Option<(PathBuf, bool)> {
    let name = times.file_name()?.to_str()?.trim_end_matches(".gz");
    controls_naming(times, "inp").find_map(|control| {
        let lines: Vec<&str> = control.head().lines().filter(|line| !line.starts_with('*')).collect();
        let above = lines.windows(2).find(|pair| pair[1].trim().rsplit('/').next() == Some(name))?[0];
        match words(above)[..] {
            ["0" | "1", order @ ("12" | "21")] => Some((control.path().to_owned(), order == "21")),
            _ => None,
        }
    })
}
