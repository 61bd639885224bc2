//! HYPOINVERSE's two station formats. It also takes HYPO71's, which `station0` reads.

use std::ops::Range;

use crate::catalog::some_of;
use crate::error::Result;
use crate::formats::content::{Content, station_name};
use crate::formats::fields::{cut, degrees_minutes, filled_lines, fixed, is_digits, letter, optional};
use crate::formats::format::Head;
use crate::formats::text::Text;

/// The columns of one format, counted from 0.
struct Layout {
    site: Range<usize>,
    network: Range<usize>,
    location: Range<usize>,
    /// The weight of all the station's picks, in tenths.
    weight: usize,
    /// The width of the minutes of an angle, all but three columns of which are decimals.
    minutes: usize,
    /// The first of the two P delays; the second is for another crustal model.
    delays: usize,
    /// A minus here makes the elevation negative, so that it can be below -999 m.
    minus: Option<usize>,
}

const FORMAT_2: Layout =
    Layout { site: 0..5, network: 6..8, location: 80..82, weight: 14, minutes: 7, delays: 49, minus: Some(85) };
const FORMAT_1: Layout =
    Layout { site: 0..4, network: 66..68, location: 72..74, weight: 4, minutes: 5, delays: 35, minus: None };

/// Where the degrees, the minutes and the letter of an angle stand.
struct Angle {
    degrees: Range<usize>,
    minutes: Range<usize>,
    letter: usize,
}

impl Layout {
    /// The latitude follows the weight, and the longitude follows the latitude.
    fn angles(&self) -> [Angle; 2] {
        let angle = |start: usize, digits: usize| {
            let minutes = start + digits + 1;
            Angle {
                degrees: start..start + digits,
                minutes: minutes..minutes + self.minutes,
                letter: minutes + self.minutes,
            }
        };
        let latitude = angle(self.weight + 1, 2);
        let longitude = angle(latitude.letter + 1, 3);
        [latitude, longitude]
    }

    /// Minutes without a point need their hemisphere letter to be told from other numbers.
    fn fits(&self, line: &str) -> bool {
        let fits = |(angle, letters): (Angle, &str)| {
            let has_letter = letters.contains(letter(line, angle.letter));
            let has_point = letter(line, angle.minutes.start + 2) == '.';
            is_digits(cut(line, angle.degrees.clone()))
                && letter(line, angle.degrees.end) == ' '
                && (has_letter || letter(line, angle.letter) == ' ')
                && (has_point || (has_letter && is_digits(cut(line, angle.minutes))))
        };
        !cut(line, self.site.clone()).is_empty() && self.angles().into_iter().zip(["NS", "EW"]).all(fits)
    }
}

fn layout_of(head: &str) -> Option<Layout> {
    let first = filled_lines(head).next()?;
    [FORMAT_2, FORMAT_1].into_iter().find(|layout| layout.fits(first))
}

pub fn detect_stations(head: &Head) -> bool {
    layout_of(head.text).is_some()
}

/// The first delay is the P correction. HYPOINVERSE multiplies it by Vp/Vs for S, and so does this.
pub fn read_stations(text: Text, content: &mut Content) -> Result<()> {
    let layout = layout_of(text.head()).unwrap_or(FORMAT_2);
    let [latitude, longitude] = layout.angles();
    let vp_vs = content.reading.vp_vs.unwrap_or(1.73);
    let mut weighted = Vec::new();
    let mut second_delays = Vec::new();
    text.for_each_line(|line| {
        if line.trim().is_empty() {
            return Ok(());
        }
        let size = |angle: &Angle| {
            degrees_minutes(line, angle.degrees.clone(), angle.minutes.clone(), layout.minutes as i32 - 3)
        };
        let letters = [letter(line, latitude.letter), letter(line, longitude.letter)];
        let place = content.signed([size(&latitude)?, size(&longitude)?], letters)?;
        let is_sunk = layout.minus.is_some_and(|column| letter(line, column) == '-');
        let height = optional(line, longitude.letter + 1..longitude.letter + 5, 0, "elevation")?;
        let height = height.map(|metres| if is_sunk { -metres.abs() } else { metres });
        let name = station_name(cut(line, layout.network.clone()), cut(line, layout.site.clone()));
        let delay_s = fixed(line, layout.delays..layout.delays + 5, 2, "P delay")?;
        let second_s = fixed(line, layout.delays + 6..layout.delays + 11, 2, "second delay")?;
        let listed = content.add_station(&name, place, height)?;
        listed.location = cut(line, layout.location.clone()).trim_matches('-').to_owned();
        listed.station.corrections = [delay_s, vp_vs * delay_s];
        weighted.extend(matches!(letter(line, layout.weight), '0'..='9' | '*').then(|| name.clone()));
        second_delays.extend((second_s != 0.0 && second_s != delay_s).then_some(name));
        Ok(())
    })?;
    content.note_scaled_delays(vp_vs);
    content.warn_of_station_weights(weighted);
    second_delays.dedup();
    if !second_delays.is_empty() {
        let path = content.path.display();
        tracing::warn!("{path}: the delays for a second crustal model are left out, at {}", some_of(second_delays));
    }
    Ok(())
}
