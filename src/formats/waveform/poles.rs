//! Pole-zero files: SAC's, with one response or many, and ISOLA's.

use super::channel::Channel;
use crate::error::{Error, InFile, Result, bail, ensure};
use crate::formats::table::parse_time;
use crate::formats::text::{Text, number};
use crate::formats::units::motion_unit;
use crate::geo::Position;
use crate::signal::{Codes, Motion, Orientation, Response, Stage};

const MOST_ROOTS: f64 = 200.0;

pub fn is_pole_zero(head: &str) -> bool {
    let mut words =
        head.lines().filter_map(|line| line.split_whitespace().next()).filter(|w| !w.starts_with(['*', '#']));
    let is = |word: &str, keys: &[&str]| keys.iter().any(|key| word.eq_ignore_ascii_case(key));
    words.clone().next().is_some_and(|word| is(word, &["ZEROS", "POLES", "CONSTANT", "A0"]))
        && words.any(|word| is(word, &["POLES"]))
}

/// One response as far as it has been read.
#[derive(Default)]
struct Block {
    notes: Vec<(String, String)>,
    /// Each keyword with the numbers that follow it.
    parts: Vec<(String, Vec<f64>)>,
}

pub fn read(mut text: Text) -> Result<Vec<Channel>> {
    let path = text.path().to_owned();
    let mut blocks = vec![Block::default()];
    while let Some(line) = text.next_line()? {
        let content = line.text.trim();
        let note = content.strip_prefix(['*', '#']).map(|note| note.split_once(':'));
        let keyword = content.split_whitespace().next().unwrap_or_default().to_uppercase();
        let keyword = if keyword.starts_with("COUNT") { "COUNT".to_owned() } else { keyword };
        let block = blocks.last().expect("there is one from the start");
        let ends_block = note.flatten().is_some() && block.part("CONSTANT").is_some() && block.part("POLES").is_some();
        if ends_block || block.part(&keyword).is_some() {
            blocks.push(Block::default());
        }
        let block = blocks.last_mut().expect("there is one from the start");
        if let Some(note) = note {
            block.notes.extend(note.map(|(key, value)| (key.trim().to_uppercase(), value.trim().to_owned())));
            continue;
        }
        let is_keyword = ["ZEROS", "POLES", "CONSTANT", "A0", "COUNT"].contains(&keyword.as_str());
        if is_keyword {
            block.parts.push((keyword.clone(), Vec::new()));
        } else if keyword.starts_with("INFO") {
            break;
        }
        for word in content.split_whitespace().skip(is_keyword.into()) {
            let expected = || line.error(format!("`{word:.40}` is not a number, ZEROS, POLES or CONSTANT"));
            block.parts.last_mut().ok_or_else(expected)?.1.push(number(word).ok_or_else(expected)?);
        }
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    blocks.iter().filter(|block| !block.parts.is_empty()).map(|block| block.channel(&name).in_file(&path)).collect()
}

impl Block {
    fn part(&self, keyword: &str) -> Option<&[f64]> {
        self.parts.iter().find(|part| part.0 == keyword).map(|part| part.1.as_slice())
    }

    /// `NETWORK` finds `NETWORK (KNETWK)` too.
    fn note(&self, key: &str) -> Option<&str> {
        let named =
            |own: &str| own.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.trim().starts_with('('));
        self.notes.iter().find(|note| named(&note.0)).map(|note| note.1.as_str()).filter(|value| !value.is_empty())
    }

    /// Zeros that are counted and not listed lie at the origin.
    fn roots(&self, keyword: &str) -> Result<Vec<[f64; 2]>> {
        let Some((&count, listed)) = self.part(keyword).unwrap_or(&[0.0]).split_first() else {
            bail!("{keyword} is not followed by their number");
        };
        ensure!((0.0..=MOST_ROOTS).contains(&count), "{keyword} {count} is outside 0 to {MOST_ROOTS}");
        let (pairs, odd) = listed.as_chunks();
        let fits = if keyword == "ZEROS" { pairs.len() <= count as usize } else { pairs.len() == count as usize };
        ensure!(odd.is_empty() && fits, "{keyword} {count} is followed by {} numbers: give two for each", listed.len());
        Ok(pairs.iter().copied().chain(std::iter::repeat([0.0; 2])).take(count as usize).collect())
    }

    fn response(&self) -> Result<Option<Response>> {
        let stages = vec![Stage::Analogue { zeros: self.roots("ZEROS")?, poles: self.roots("POLES")? }];
        let (unit, gain) = match (self.part("CONSTANT"), self.part("A0"), self.part("COUNT")) {
            (Some(&[constant]), ..) => (motion_unit(self.note("INPUT UNIT").unwrap_or("M")), constant),
            // ISOLA's files are for velocity, whatever their label says.
            (None, Some(&[a0]), Some(&[per_count])) => (Some((Motion::Velocity, 1.0)), a0 / per_count),
            _ => bail!("a response needs CONSTANT with one number: is the file cut short?"),
        };
        ensure!(gain.is_normal(), "the response's constant is {gain}");
        Ok(unit.map(|(input, metres)| Response { input, gain: gain / metres, stages }))
    }

    /// A bare `DIP` counts from the horizontal in some programs and from the vertical in others.
    fn orientation(&self, codes: &Codes) -> Option<Orientation> {
        let value = |key| self.note(key).and_then(number);
        let dip = value("DIP (SEED)").or(value("DIP (SAC)").map(|incidence| incidence - 90.0));
        let dip = dip.or_else(|| match (codes.component()?, value("DIP")?) {
            ('Z', 180.0) => Some(90.0),
            ('N' | 'E' | '1' | '2', 0.0 | 90.0) => Some(0.0),
            _ => None,
        });
        Some(Orientation { azimuth: value("AZIMUTH")?, dip: dip? })
    }

    fn channel(&self, file_name: &str) -> Result<Channel> {
        let code = |key| self.note(key).unwrap_or_default();
        let channel = self.note("CHANNEL").unwrap_or(code("COMPONENT"));
        let codes = Codes::new(code("NETWORK"), code("STATION"), code("LOCATION"), channel);
        let time = |key| {
            let text = self.note(key).filter(|text| text.starts_with(|c: char| c.is_ascii_digit()));
            let wrong = |text| Error::new(format!("{key} is `{text:.40}`; write times as 2010-01-31T02:07:44"));
            text.map(|text| parse_time(text).map_err(|_| wrong(text))).transpose()
        };
        let value = |key| self.note(key).and_then(number);
        let depth_km = -value("ELEVATION").unwrap_or(0.0) / 1000.0;
        let place = value("LATITUDE").zip(value("LONGITUDE")).filter(|place| place.0.abs() <= 90.0);
        Ok(Channel {
            file_name: (codes.station.is_empty() || codes.channel.is_empty()).then(|| file_name.to_owned()),
            start: time("START")?,
            end: time("END")?,
            position: place.map(|(latitude, longitude)| Position { latitude, longitude, depth_km }),
            orientation: self.orientation(&codes),
            response: self.response()?,
            codes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(content: &'static str) -> Result<Vec<Channel>> {
        assert!(is_pole_zero(content));
        read(Text::new("A.pz".as_ref(), content.as_bytes())?)
    }

    #[test]
    fn sac_and_isola_write_one_sensor_in_two_ways() {
        let sac = parse(
            "* STATION (KSTNM): A\n* CHANNEL: BHZ\n* INPUT UNIT : NM\nZEROS 2\nPOLES 1\n-1 0\nCONSTANT 6e-9\n\
             * STATION : B\nZEROS 0\nPOLES 0\nCONSTANT 1\n",
        );
        let isola = parse("A0\n3\ncount-->m/sec\n0.5\nzeros\n1\n0 0\npoles\n1\n-1 0\n").unwrap();
        let sac = sac.unwrap();
        assert_eq!((sac.len(), sac[0].codes.to_string().as_str()), (2, ".A..BHZ"));
        for channel in [&sac[0], &isola[0]] {
            let value = channel.response.as_ref().unwrap().at(1.0 / std::f64::consts::TAU, Motion::Velocity);
            assert!((value.re - 3.0).abs() < 1e-12 && (value.im - 3.0).abs() < 1e-12, "{value}");
        }
        assert!(parse("ZEROS 2\nPOLES 2\n-1 0\n").unwrap_err().to_string().contains("POLES 2"));
    }
}
