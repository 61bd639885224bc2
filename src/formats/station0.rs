//! SEISAN's `STATION0.HYP` and HYPO71's input: station lines in degrees and minutes, then a layered model and a control
//! line. HYPO71's phase cards may follow.

use super::content::Content;
use super::earth::{Earth, assumed_vp_vs, layers};
use super::fields::{
    cut, degrees_minutes, filled_lines, fixed, is_digits, leading_numbers, letter, optional, rest, words,
};
use super::format::{Format, Head, Role};
use super::hypo71::{is_phase_card, read_card};
use super::table::push_line;
use super::text::{Text, number};
use crate::catalog::{Station, some_of};
use crate::error::{InFile, Result, ensure};
use crate::geo::wrap_degrees;
use crate::model::{Profile, ProfileRow};

/// How the files start that we write.
const OWN_OPENING: &str = "RESET TEST(02)=500.0\n\n";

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

/// The selection card by which HYPO71 is told that the first layer varies, and that the stations have other columns.
fn selects_variable_layer(line: &str) -> bool {
    line.trim_end() == "1"
}

/// A station of the model with a variable first layer, written again in the usual columns with its first delay.
fn in_usual_columns(line: &str) -> Option<String> {
    let columns = [4..5, 0..4, 5..7, 8..17, 18..28, 34..40].into_iter().flatten();
    Some(std::iter::once(' ').chain(columns.map(|column| letter(line, column))).collect::<String>())
        .filter(|usual| is_station(usual))
}

pub fn detect(head: &Head) -> bool {
    let mut lines = filled_lines(head.text);
    lines.clone().take(5).any(|line| line.starts_with("RESET TEST")) || lines.next().is_some_and(is_station)
}

/// HYPO71's input may start with a heading, or select a variable first layer. SEISAN's does neither.
pub fn detect_headed(head: &Head) -> bool {
    let mut from_selection =
        filled_lines(head.text).skip_while(|line| line.starts_with("HEAD") || line.starts_with("RESET"));
    match from_selection.next() {
        Some(line) if selects_variable_layer(line) => from_selection.next().and_then(in_usual_columns).is_some(),
        _ => head.text.trim_start().starts_with("HEAD") && filled_lines(head.text).any(is_station),
    }
}

pub fn detect_with_picks(head: &Head) -> bool {
    (detect(head) || detect_headed(head)) && filled_lines(head.text).any(is_phase_card)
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

pub fn read(mut text: Text, content: &mut Content) -> Result<()> {
    let mut list = List { is_ours: text.head().starts_with(OWN_OPENING), height_factor: 1.0, ..List::default() };
    let mut part = Part::Tests;
    let mut tops = Vec::<Vec<f64>>::new();
    let mut ratio = None;
    let mut has_cards = false;
    while let Some(whole) = text.next_line()? {
        let line = whole.text.split('!').next().unwrap_or_default();
        let is_varied = list.has_variable_layer && matches!(part, Part::Tests | Part::Stations);
        let rewritten = is_varied.then(|| in_usual_columns(line)).flatten();
        let line = rewritten.as_deref().unwrap_or(line);
        has_cards |= part == Part::End && content.role != Role::Stations && is_phase_card(line);
        match part {
            _ if has_cards => content.attempt(whole.number, |content| read_card(line, content)),
            Part::Stations if line.trim().is_empty() => part = Part::Model,
            Part::Model if line.trim().is_empty() && !tops.is_empty() => part = Part::Control,
            Part::Tests if selects_variable_layer(line) => list.has_variable_layer = true,
            _ if line.starts_with("RESET") => list.read_test(line, content),
            _ if line.trim().is_empty() || (part == Part::Tests && line.starts_with("HEAD")) => {}
            _ if tops.is_empty() && is_station(line) => {
                part = Part::Stations;
                list.read_station(line, content).map_err(|error| whole.error(error))?;
            }
            // SEISAN's lists have lines that only name a network.
            Part::Tests | Part::Stations if rest(line, 6).contains('.') => {
                return Err(
                    whole.error("expected a station in HYPO71's columns, such as `  UPP 5951.50N 1737.60E  14`")
                );
            }
            Part::Model if tops.len() <= Profile::MAX_ROWS => tops.push(layer(line)),
            Part::Control => {
                ratio = optional(line, 15..20, 2, "Vp/Vs").ok().flatten().filter(|ratio| *ratio > 1.0);
                part = Part::End;
            }
            Part::Tests | Part::Stations | Part::Model | Part::End => {}
        }
    }
    let origin_km = list.depth_origin_km(content);
    tops.iter_mut().filter_map(|top| top.get_mut(1)).for_each(|depth_km| *depth_km += origin_km);
    if !tops.is_empty() {
        content.earth = Some(model(&tops, ratio, content).in_file(&content.path));
    }
    list.finish(ratio.or(content.reading.vp_vs).unwrap_or(1.73), content);
    Ok(())
}

/// What is gathered about the stations as they are read.
#[derive(Default)]
struct List {
    is_ours: bool,
    /// By how much the elevations are multiplied.
    height_factor: f64,
    counts_from_highest_station: bool,
    has_variable_layer: bool,
    /// Each station's number in columns 34 to 38. It is the S delay, but once corrected SEISAN's coda magnitude.
    s_delays: Vec<Option<f64>>,
    weighted: Vec<String>,
}

impl List {
    /// In the HYPO71 that SeisComP uses, `TEST(20)` lets four columns hold the depth of the sea floor. SEISAN's
    /// `TEST(40)` says from where depths count.
    fn read_test(&mut self, line: &str, content: &Content) {
        let line = line.replace(' ', "");
        let value = |test: &str| line.strip_prefix(test).and_then(number);
        if let Some(factor) = value("RESETTEST(20)=").filter(|&factor| factor > 0.0 && factor != 1.0) {
            self.height_factor = factor;
            tracing::info!("{}: the elevations are multiplied by {factor}, as TEST(20) says", content.path.display());
        }
        if let Some(origin) = value("RESETTEST(40)=") {
            self.counts_from_highest_station = origin == 1.0;
        }
    }

    /// The depth below sea level from which the file's depths count.
    fn depth_origin_km(&self, content: &Content) -> f64 {
        let depths_km = content.stations.iter().map(|listed| listed.station.position.depth_km);
        let origin_km = depths_km.reduce(f64::min).filter(|_| self.counts_from_highest_station).unwrap_or(0.0);
        if origin_km != 0.0 {
            tracing::warn!(
                "{}: TEST(40) makes depths count from the highest station, at {:.3} km; the model is moved by that, but \
                 the hypocentres in other files are taken as they are",
                content.path.display(),
                -origin_km
            );
        }
        origin_km
    }

    /// Minutes without a point have three decimals, or two in HYPO71. A minus in the first column makes the elevation a
    /// depth, and a star in the second takes the station's weight.
    fn read_station(&mut self, line: &str, content: &mut Content) -> Result<()> {
        let implied = if content.format == Format::Hypo71 && cut(line, 8..13).len() < 5 { 2 } else { 3 };
        let sizes = [degrees_minutes(line, 6..8, 8..13, implied)?, degrees_minutes(line, 14..17, 17..22, implied)?];
        let place = content.signed(sizes, [letter(line, 13), letter(line, 22)])?;
        // An elevation typed behind a blank runs one column on.
        let end =
            if letter(line, 23) == ' ' && is_digits(cut(line, 26..28)) && letter(line, 28) == ' ' { 28 } else { 27 };
        let height = optional(line, 23..end, 0, "elevation")?.map(|m| if line.starts_with('-') { -m.abs() } else { m });
        let name = cut(line, 1..6).trim_start_matches('*');
        let listed = content.add_station(name, place, height.map(|height| height * self.height_factor))?;
        listed.station.corrections[0] = fixed(line, end..33, 2, "P delay")?;
        // In HYPO71, a magnitude correction starts in column 38.
        let has_s_delay = content.format != Format::Hypo71 && !cut(line, 33..37).is_empty();
        self.s_delays.push(optional(line, 33..38, 2, "S delay").ok().flatten().filter(|_| has_s_delay));
        self.weighted.extend((letter(line, 1) == '*').then(|| name.to_owned()));
        Ok(())
    }

    /// Whether columns 34 to 38 hold S delays. They do not if they have nothing but zeros, or no station has a P delay.
    fn has_s_delays(&self, content: &Content) -> bool {
        if self.is_ours || self.s_delays.iter().flatten().all(|&delay_s| delay_s == 0.0) {
            return self.is_ours && self.s_delays.iter().any(Option::is_some);
        }
        let has_p_delays = content.stations.iter().any(|listed| listed.station.corrections[0] != 0.0);
        let taken = match has_p_delays {
            true => {
                "are taken as S delays, as in SEISAN 13; blank them if they correct coda magnitudes, as they once did"
            }
            false => "are left out: beside no P delays they are taken to correct coda magnitudes, and not as S delays",
        };
        if content.role != Role::Model {
            tracing::warn!("{}: the stations' numbers in columns 34 to 38 {taken}", content.path.display());
        }
        has_p_delays
    }

    fn finish(self, vp_vs: f64, content: &mut Content) {
        let has_s_delays = self.has_s_delays(content);
        for (listed, s_delay) in content.stations.iter_mut().zip(&self.s_delays) {
            let scaled = vp_vs * listed.station.corrections[0];
            listed.station.corrections[1] = s_delay.filter(|_| has_s_delays).unwrap_or(scaled);
        }
        if !has_s_delays {
            content.note_scaled_delays(vp_vs);
        }
        if self.has_variable_layer {
            tracing::warn!(
                "{}: the first layer does not vary here; each station's first delay is its correction, and its second \
                 is left out",
                content.path.display()
            );
        }
        content.warn_of_station_weights(self.weighted);
    }
}

impl Content {
    /// Says that the S corrections were made from those of P, if there are any.
    pub(super) fn note_scaled_delays(&self, vp_vs: f64) {
        if self.role != Role::Model && self.stations.iter().any(|listed| listed.station.corrections[0] != 0.0) {
            let path = self.path.display();
            tracing::info!("{path} has P delays; as in its own program, the S delays are those times Vp/Vs, {vp_vs}");
        }
    }

    /// Our stations have no weights of their own.
    pub(super) fn warn_of_station_weights(&self, mut stations: Vec<String>) {
        stations.dedup();
        if self.role != Role::Model && !stations.is_empty() {
            tracing::warn!(
                "{}: the list lowers or takes away the weight of {} stations ({}), but their picks keep their own: \
                 remove a station that is not to be used",
                self.path.display(),
                stations.len(),
                some_of(&stations)
            );
        }
    }
}

/// A layer's numbers stand between blanks, or touch in fields of seven columns. What follows a blank field of Vs is no Vs.
fn layer(line: &str) -> Vec<f64> {
    let in_columns = || [0..7, 7..14, 14..21].into_iter().map_while(|columns| number(cut(line, columns))).collect();
    let lacks_vs = words(cut(line, 0..14)).len() == 2 && cut(line, 14..21).is_empty();
    let numbers = leading_numbers(if lacks_vs { cut(line, 0..14) } else { line });
    Some(numbers).filter(|numbers| numbers.len() >= 2).unwrap_or_else(in_columns)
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
    let mut text = String::from(OWN_OPENING);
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
        push_line!(text, "{sign}{code}{latitude:>8}{longitude:>9}{metres:4}{p:6.2}{:5.2}", s.clamp(-9.99, 99.99));
    }
    text.push('\n');
    let Some(mut tops) = profile.map(layers) else { return text };
    tops.drain(..tops.iter().rposition(|top| top.depth_km <= 0.0).unwrap_or(0));
    tops[0].depth_km = 0.0;
    tops.iter().for_each(|top| push_line!(text, "{:7.3}{:7.2}{:7.3}", top.vp, top.depth_km, top.vs));
    push_line!(text, "\n  10.1000.1500.{:5.2}", tops[0].vp / tops[0].vs);
    text
}
