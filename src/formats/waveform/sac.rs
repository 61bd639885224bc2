//! SAC binary files: versions 6 and 7 in either byte order, evenly sampled.

use crate::catalog::Time;
use crate::error::{Error, Result, ensure};
use crate::formats::text::check_place;
use crate::geo::Position;
use crate::signal::{Codes, Motion, Orientation, Origin, Trace};

const HEADER_BYTES: usize = 632;
const UNDEFINED: i32 = -12345;
/// No earthquake is deeper, so a greater `evdp` is in metres, as older programs write it.
const DEEPEST_KM: f64 = 800.0;

/// The real header values that we use, by their place in the header.
#[derive(Debug, Clone, Copy)]
pub enum Real {
    Delta = 0,
    DepMin = 1,
    DepMax = 2,
    B = 5,
    E = 6,
    O = 7,
    A = 8,
    Stla = 31,
    Stlo = 32,
    Stel = 33,
    Evla = 35,
    Evlo = 36,
    Evdp = 38,
    Mag = 39,
    User0 = 40,
    Dist = 50,
    Az = 51,
    Baz = 52,
    Gcarc = 53,
    DepMen = 56,
    Cmpaz = 57,
    Cmpinc = 58,
}

/// The places of the values that version 7 repeats in double precision after the data.
const FOOTER: [usize; 22] = [0, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 36, 35, 32, 31, 54, 55];
// Places among the whole numbers; the reference time takes the first six.
const NVHDR: usize = 6;
const NPTS: usize = 9;
const IFTYPE: usize = 15;
const IDEP: usize = 16;
const LEVEN: usize = 35;
// Places among the words of eight letters.
const KSTNM: usize = 0;
const KHOLE: usize = 3;
const KUSER0: usize = 17;
const KCMPNM: usize = 20;
const KNETWK: usize = 21;
const MOTIONS: [(i32, Motion); 3] = [(6, Motion::Displacement), (7, Motion::Velocity), (8, Motion::Acceleration)];

#[derive(Debug, Clone, PartialEq)]
pub struct Sac {
    reals: [f64; 70],
    integers: [i32; 40],
    words: [[u8; 8]; 24],
    samples: Vec<f32>,
}

/// Whether the file is big-endian; `None` if it is not SAC.
fn byte_order(head: &[u8]) -> Option<bool> {
    let header = head.get(..HEADER_BYTES)?;
    [false, true].into_iter().find(|&big| {
        let integer = |place: usize| i32::from_le_bytes(ordered(&header[280 + 4 * place..], big));
        matches!(integer(NVHDR), 6 | 7) && integer(NPTS) >= 0 && matches!(integer(LEVEN), 0 | 1 | UNDEFINED)
    })
}

pub fn is_sac(head: &[u8]) -> bool {
    byte_order(head).is_some()
}

/// The first bytes, least significant first.
fn ordered<const N: usize>(bytes: &[u8], big: bool) -> [u8; N] {
    std::array::from_fn(|index| bytes[if big { N - 1 - index } else { index }])
}

/// The number that was most likely meant by one that went through single precision.
fn decimal(value: f64) -> f64 {
    if f64::from(value as f32) == value { (value as f32).to_string().parse().unwrap_or(value) } else { value }
}

impl Sac {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let big = byte_order(bytes).ok_or_else(|| Error::new("this is not a binary SAC file of version 6 or 7"))?;
        let single = |bytes: &[u8]| f32::from_le_bytes(ordered(bytes, big));
        let mut reals: [f64; 70] = std::array::from_fn(|place| single(&bytes[4 * place..]).into());
        let integers: [i32; 40] =
            std::array::from_fn(|place| i32::from_le_bytes(ordered(&bytes[280 + 4 * place..], big)));
        ensure!(
            matches!(integers[IFTYPE], 1 | 4 | UNDEFINED) && integers[LEVEN] != 0,
            "this SAC file is not an evenly sampled time series (iftype, leven)"
        );
        let end = HEADER_BYTES + 4 * integers[NPTS] as usize;
        let needed = end + if integers[NVHDR] == 7 { 8 * FOOTER.len() } else { 0 };
        ensure!(bytes.len() >= needed, "the file is cut short: it has {} of {needed} bytes", bytes.len());
        for (&place, double) in FOOTER.iter().zip(bytes[end..needed].chunks_exact(8)) {
            // A program that knows only version 6 edits the header and leaves the footer stale.
            let double = f64::from_le_bytes(ordered(double, big));
            if (double - reals[place]).abs() <= 1e-6 * double.abs() {
                reals[place] = double;
            }
        }
        let words = std::array::from_fn(|place| ordered(&bytes[440 + 8 * place..], false));
        Ok(Self { reals, integers, words, samples: bytes[HEADER_BYTES..end].chunks_exact(4).map(single).collect() })
    }

    /// Little-endian. Version 6, which every program reads, unless single precision would move a sample by more than a
    /// hundredth of the step; then version 7.
    pub fn to_bytes(&self) -> Vec<u8> {
        let start = self.reals[Real::B as usize];
        let precise = (f64::from(start as f32) - start).abs() > 0.01 * self.reals[Real::Delta as usize];
        let mut integers = self.integers;
        integers[NVHDR] = if precise { 7 } else { 6 };
        let mut bytes: Vec<u8> = self.reals.iter().flat_map(|&real| (real as f32).to_le_bytes()).collect();
        bytes.extend(integers.iter().flat_map(|integer| integer.to_le_bytes()));
        bytes.extend(self.words.as_flattened());
        bytes.extend(self.samples.iter().flat_map(|sample| sample.to_le_bytes()));
        bytes.extend(FOOTER.iter().filter(|_| precise).flat_map(|&place| self.reals[place].to_le_bytes()));
        bytes
    }

    fn real(&self, place: usize) -> Option<f64> {
        Some(self.reals[place]).filter(|&value| value.is_finite() && value != f64::from(UNDEFINED))
    }

    pub fn get(&self, field: Real) -> Option<f64> {
        self.real(field as usize).map(decimal)
    }

    pub fn set(&mut self, field: Real, value: impl Into<Option<f64>>) {
        self.reals[field as usize] = value.into().unwrap_or(UNDEFINED.into());
    }

    /// `user0` to `user9`, and the label that the first three can have.
    pub fn user(&self, number: usize) -> (Option<f64>, String) {
        let label = if number < 3 { self.word(KUSER0 + number) } else { String::new() };
        (self.real(Real::User0 as usize + number).map(decimal), label)
    }

    /// Sets one of `user0` to `user2`.
    pub fn set_user(&mut self, number: usize, label: &str, value: Option<f64>) {
        self.reals[Real::User0 as usize + number] = value.unwrap_or(UNDEFINED.into());
        self.set_word(KUSER0 + number, label);
    }

    fn word(&self, place: usize) -> String {
        let letters = self.words[place].split(|&byte| byte == 0).next().unwrap_or_default();
        let word = String::from_utf8_lossy(letters).trim().to_owned();
        if word == "-12345" { String::new() } else { word }
    }

    fn set_word(&mut self, place: usize, word: &str) {
        let word = if word.is_empty() { "-12345" } else { word };
        self.words[place] = std::array::from_fn(|index| word.as_bytes().get(index).copied().unwrap_or(b' '));
    }

    /// The time from which `b`, `o` and `a` count; 1970 in a file without a date.
    fn reference(&self) -> Result<Time> {
        let [year, day, hour, minute, second, milli] = std::array::from_fn(|place| self.integers[place]);
        if year == UNDEFINED {
            return Ok(Time::from_unix_microseconds(0));
        }
        let parts = [(day.saturating_sub(1), 86_400.0), (hour, 3600.0), (minute, 60.0), (second, 1.0), (milli, 1e-3)];
        let seconds = parts.iter().filter(|part| part.0 > UNDEFINED).map(|&(n, unit)| f64::from(n) * unit).sum();
        let year = if (0..100).contains(&year) { year + 1900 } else { year };
        Time::from_day(year, 1, 1, seconds).ok_or_else(|| Error::new(format!("nzyear is {year}, which is no year")))
    }

    /// Single precision cannot hold 1/120 s: a round rate is preferred to a round step.
    fn step_s(&self) -> Result<f64> {
        let step = self.reals[Real::Delta as usize];
        ensure!((1e-7..=1e6).contains(&step), "delta is {step}, which is no time step in seconds");
        let round = 1.0 / crate::stats::significant(1.0 / step, 4);
        Ok(if (round / step - 1.0).abs() < 2e-7 { round } else { decimal(step) })
    }

    /// A place at exactly 0, 0 is how some converters leave it unset.
    fn place(&self, latitude: Real, longitude: Real) -> Result<Option<(f64, f64)>> {
        let place = self.get(latitude).zip(self.get(longitude)).filter(|&place| place != (0.0, 0.0));
        place.map(|(latitude, longitude)| check_place(latitude, longitude)).transpose()?;
        Ok(place)
    }

    /// `cmpinc` counts from up. Converters often leave it 0, or put SEED's dip there, which the channel's name reveals.
    fn orientation(&self, component: Option<char>) -> Option<Orientation> {
        let azimuth = self.get(Real::Cmpaz);
        let incidence = self.get(Real::Cmpinc);
        match (component, incidence) {
            (Some('N' | 'E' | '1' | '2'), None) => azimuth.map(Orientation::horizontal),
            (Some('N' | 'E'), Some(0.0)) => azimuth.filter(|&azimuth| azimuth != 0.0).map(Orientation::horizontal),
            (Some('Z'), Some(90.0 | -90.0)) | (_, None) => None,
            (_, Some(incidence @ (0.0 | 180.0))) => Some(Orientation { azimuth: 0.0, dip: incidence - 90.0 }),
            (_, Some(incidence)) => azimuth.map(|azimuth| Orientation { azimuth, dip: incidence - 90.0 }),
        }
    }

    pub fn trace(&self) -> Result<Trace> {
        let codes = Codes::new(&self.word(KNETWK), &self.word(KSTNM), &self.word(KHOLE), &self.word(KCMPNM));
        let reference = self.reference()?;
        let time = |field: Real| self.real(field as usize).map(|seconds| reference.plus(seconds));
        let depth_km = -self.get(Real::Stel).unwrap_or(0.0) / 1000.0;
        let station = self.place(Real::Stla, Real::Stlo)?;
        let event = self.place(Real::Evla, Real::Evlo)?.map(|(latitude, longitude)| Origin {
            time: time(Real::O),
            latitude,
            longitude,
            depth_km: self.get(Real::Evdp).map(|depth| if depth.abs() > DEEPEST_KM { depth / 1000.0 } else { depth }),
            magnitude: self.get(Real::Mag),
        });
        let samples = self.samples.iter().map(|&sample| sample.into()).collect();
        Ok(Trace {
            orientation: self.orientation(codes.component()),
            station: station.map(|(latitude, longitude)| Position { latitude, longitude, depth_km }),
            event,
            motion: MOTIONS.iter().find(|(code, _)| *code == self.integers[IDEP]).map(|&(_, motion)| motion),
            ..Trace::new(codes, time(Real::B).unwrap_or(reference), self.step_s()?, samples)
        })
    }

    /// Header times count from `reference`, cut to whole milliseconds. `evdp` is in km. Codes keep eight letters.
    pub fn new(trace: &Trace, reference: Time) -> Self {
        let reference = Time::from_unix_microseconds(reference.unix_microseconds().div_euclid(1000) * 1000);
        let samples = trace.samples.iter().map(|&sample| sample as f32).collect();
        let mut sac =
            Self { reals: [UNDEFINED.into(); 70], integers: [UNDEFINED; 40], words: [*b"-12345  "; 24], samples };
        sac.words[2] = [b' '; 8]; // The second half of the event's name.
        let t = reference.civil();
        let clock = [t.year(), t.day_of_year(), t.hour().into(), t.minute().into(), t.second().into(), t.millisecond()];
        sac.integers[..6].copy_from_slice(&clock.map(i32::from));
        sac.integers[LEVEN..].copy_from_slice(&[1, 1, 1, 0, 0]);
        sac.integers[NVHDR] = 6;
        sac.integers[NPTS] = trace.samples.len() as i32;
        sac.integers[IFTYPE] = 1;
        sac.integers[IDEP] = MOTIONS.iter().find(|(_, motion)| Some(*motion) == trace.motion).map_or(5, |pair| pair.0);
        let Codes { network, station, location, channel } = &trace.codes;
        for (place, word) in [(KNETWK, network), (KSTNM, station), (KHOLE, location), (KCMPNM, channel)] {
            sac.set_word(place, word);
        }
        let [least, greatest] = crate::stats::range(trace.samples.iter().copied());
        let station = trace.station;
        let event = trace.event;
        for (field, value) in [
            (Real::Delta, Some(trace.step_s)),
            (Real::B, Some(trace.start.since(reference))),
            (Real::E, Some(trace.end().since(reference))),
            (Real::DepMin, Some(least)),
            (Real::DepMax, Some(greatest)),
            (Real::DepMen, crate::stats::mean(trace.samples.iter().copied())),
            (Real::Stla, station.map(|place| place.latitude)),
            (Real::Stlo, station.map(|place| place.longitude)),
            (Real::Stel, station.map(|place| -1000.0 * place.depth_km)),
            (Real::O, event.and_then(|event| event.time).map(|time| time.since(reference))),
            (Real::Evla, event.map(|event| event.latitude)),
            (Real::Evlo, event.map(|event| event.longitude)),
            (Real::Evdp, event.and_then(|event| event.depth_km)),
            (Real::Mag, event.and_then(|event| event.magnitude)),
            (Real::Cmpaz, trace.orientation.map(|direction| direction.azimuth)),
            (Real::Cmpinc, trace.orientation.map(|direction| direction.dip + 90.0)),
        ] {
            sac.set(field, value);
        }
        sac
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Trace {
        let start = Time::from_day(2016, 12, 31, 86_399.5).unwrap();
        let time = Some(start.plus(-300.0));
        Trace {
            orientation: Some(Orientation::horizontal(89.4)),
            station: Some(Position { latitude: 33.341, longitude: -111.4273, depth_km: -0.5 }),
            event: Some(Origin { time, latitude: -15.0, longitude: 173.4, depth_km: Some(8.0), magnitude: Some(5.6) }),
            ..Trace::new(Codes::new("XX", "A1", "", "BHE"), start, 1.0 / 120.0, vec![1.0, -2.5, 3.0])
        }
    }

    #[test]
    fn both_versions_and_byte_orders_come_back_as_written() {
        let trace = example();
        for (reference, version) in [(trace.start, 6), (trace.start.plus(-9e6 - 0.25), 7)] {
            let mut bytes = Sac::new(&trace, reference).to_bytes();
            assert_eq!(bytes[304], version);
            assert_eq!(Sac::parse(&bytes).unwrap().trace().unwrap(), trace);
            bytes[..440].chunks_mut(4).for_each(<[u8]>::reverse);
            bytes[632..644].chunks_mut(4).for_each(<[u8]>::reverse);
            bytes[644..].chunks_mut(8).for_each(<[u8]>::reverse);
            assert_eq!(Sac::parse(&bytes).unwrap().trace().unwrap(), trace);
            assert!(Sac::parse(&bytes[..bytes.len() - 1]).unwrap_err().to_string().contains("cut short"));
        }
    }

    #[test]
    fn metres_and_unset_orientations_are_seen_through() {
        let mut sac = Sac::new(&example(), example().start);
        [(Real::Evdp, 8000.0), (Real::Cmpaz, 0.0), (Real::Cmpinc, 0.0)].into_iter().for_each(|(f, v)| sac.set(f, v));
        let trace = sac.trace().unwrap();
        assert_eq!(trace.event.unwrap().depth_km, Some(8.0));
        assert_eq!(trace.direction(), Some(Orientation::horizontal(90.0)));
    }
}
