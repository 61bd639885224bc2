//! SEISAN's `STATION0.HYP`: HYPO71's station lines in degrees and minutes, then a layered model and a control line.

use super::content::Content;
use super::earth::{Earth, assumed_vp_vs, layers};
use super::fields::{cut, degrees_minutes, filled_lines, fixed, is_digits, leading_numbers, letter, optional, rest};
use super::format::Head;
use super::table::push_line;
use super::text::Text;
use crate::catalog::Station;
use crate::error::{InFile, Result, ensure};
use crate::geo::wrap_degrees;
use crate::model::{Profile, ProfileRow};

fn is_station(line: &str) -> bool {
    let is_angle =
        |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit() || b" .".contains(&byte));
    let has_points = letter(line, 10) == '.' && letter(line, 19) == '.';
    let is_marked =
        |column, letters: &str| letters.contains(letter(line, column)) || (has_points && letter(line, column) == ' ');
    !cut(line, 1..6).is_empty()
        && is_angle(cut(line, 6..13))
        && is_angle(cut(line, 14..22))
        && is_marked(13, "NSns")
        && is_marked(22, "EWew")
}

pub fn detect(head: &Head) -> bool {
    let mut lines = filled_lines(head.text);
    lines.clone().take(5).any(|line| line.starts_with("RESET TEST")) || lines.next().is_some_and(is_station)
}

/// The parts of the file, each ended by a blank line.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Tests,
    Stations,
    Model,
    Control,
    End,
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let mut part = Part::Tests;
    let mut tops = Vec::<Vec<f64>>::new();
    let mut ratio = None;
    text.for_each_line(|line| {
        let line = line.split('!').next().unwrap_or_default();
        match part {
            Part::Stations if line.trim().is_empty() => part = Part::Model,
            Part::Model if line.trim().is_empty() && !tops.is_empty() => part = Part::Control,
            _ if line.trim().is_empty() || line.starts_with("RESET") => {}
            _ if tops.is_empty() && is_station(line) => {
                part = Part::Stations;
                read_station(line, content)?;
            }
            // SEISAN's lists have lines that only name a network.
            Part::Tests | Part::Stations => ensure!(
                !rest(line, 6).contains('.'),
                "expected a station in HYPO71's columns, such as `  UPP 5951.50N 1737.60E  14`"
            ),
            Part::Model if tops.len() <= Profile::MAX_ROWS => tops.push(leading_numbers(line)),
            Part::Control => {
                (ratio, part) = (optional(line, 15..20, 2, "Vp/Vs").ok().flatten().filter(|r| *r > 1.0), Part::End)
            }
            Part::Model | Part::End => {}
        }
        Ok(())
    })?;
    if !tops.is_empty() {
        content.earth = Some(model(&tops, ratio, content).in_file(&content.path));
    }
    Ok(())
}

/// Minutes without a point have three decimals, and a minus in the first column makes the elevation a depth.
fn read_station(line: &str, content: &mut Content) -> Result<()> {
    let sizes = [degrees_minutes(line, 6..8, 8..13, 3)?, degrees_minutes(line, 14..17, 17..22, 3)?];
    let place = content.signed(sizes, [letter(line, 13), letter(line, 22)])?;
    // An elevation typed behind a blank runs one column on.
    let end = if letter(line, 23) == ' ' && is_digits(cut(line, 26..28)) && letter(line, 28) == ' ' { 28 } else { 27 };
    let height = optional(line, 23..end, 0, "elevation")?.map(|m| if line.starts_with('-') { -m.abs() } else { m });
    let corrections = [fixed(line, end..33, 2, "P delay")?, fixed(line, 33..38, 2, "S delay").unwrap_or(0.0)];
    content.add_station(cut(line, 1..6), place, height)?.station.corrections = corrections;
    Ok(())
}

/// Each row has Vp, the layer's top and perhaps Vs.
fn model(tops: &[Vec<f64>], ratio: Option<f64>, content: &Content) -> Result<Earth> {
    ensure!(tops.iter().all(|top| top.len() >= 2), "a line of its model lacks the velocity or the depth");
    let own_vs = |top: &Vec<f64>| top.get(2).copied().filter(|&vs| vs > 0.0);
    let ratio = ratio.unwrap_or_else(|| {
        if tops.iter().all(|top| own_vs(top).is_some()) {
            f64::NAN
        } else {
            assumed_vp_vs(content.reading.vp_vs, &content.path)
        }
    });
    let rows =
        tops.iter().map(|top| ProfileRow { depth_km: top[1], vp: top[0], vs: own_vs(top).unwrap_or(top[0] / ratio) });
    Earth::new(rows.collect(), None, true)
}

/// `codes` have at most five letters. The model starts at sea level.
pub fn write(stations: &[Station], codes: &[String], profile: Option<&Profile>) -> String {
    let mut text = String::from("RESET TEST(02)=500.0\n\n");
    for (station, code) in stations.iter().zip(codes) {
        let angle = |degrees: f64, letters: [char; 2]| {
            let thousandths = (degrees.abs() * 60_000.0).round() as u32;
            format!("{}{:05}{}", thousandths / 60_000, thousandths % 60_000, letters[usize::from(degrees < 0.0)])
        };
        let latitude = angle(station.position.latitude, ['N', 'S']);
        let longitude = angle(wrap_degrees(station.position.longitude), ['E', 'W']);
        let metres = (station.elevation_m().round() as i32).max(-9999);
        let [p, s] = station.corrections;
        let (sign, metres) = if metres < -999 { ('-', -metres) } else { (' ', metres) };
        let code = if code.len() < 5 { format!(" {code:4}") } else { code.clone() };
        push_line!(text, "{sign}{code}{latitude:>8}{longitude:>9}{metres:4}{p:6.2}{s:5.2}");
    }
    text.push('\n');
    let Some(mut tops) = profile.map(layers) else { return text };
    tops.drain(..tops.iter().rposition(|top| top.depth_km <= 0.0).unwrap_or(0));
    tops[0].depth_km = 0.0;
    tops.iter().for_each(|top| push_line!(text, "{:7.3}{:7.2}{:7.3}", top.vp, top.depth_km, top.vs));
    push_line!(text, "\n  10.1000.1500.{:5.2}", tops[0].vp / tops[0].vs);
    text
}
