//! One receiver function in a SAC file. Programs do not agree on where its slowness and its P time go.

use std::path::{Path, PathBuf};

use super::evidence::Label;
use crate::catalog::Time;
use crate::error::Result;
use crate::formats::waveform::{Real, Sac};
use crate::geo::{EARTH_RADIUS_KM, Geodesic, KM_PER_DEGREE, Position};
use crate::receiver::compute::{Computed, Outcome};
use crate::receiver::{Mantle, ReceiverFunction, Series};
use crate::signal::{Orientation, Trace};

/// The slownesses in s/km that P, from regional to core phases, can have.
const P_SLOWNESS: std::ops::RangeInclusive<f64> = 0.01..=0.14;

/// What the user says of files whose headers do not.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hints {
    /// The number of the `user` header that holds the slowness.
    pub slowness_header: Option<usize>,
    /// The time of P after the first sample.
    pub p_offset_s: Option<f64>,
}

pub struct Single {
    pub station: String,
    pub position: Option<Position>,
    pub path: PathBuf,
    pub label: Label,
    pub onset: Time,
    pub slowness_predicted: bool,
    /// Its `radial` is the file's series, whichever part that is.
    pub function: ReceiverFunction,
}

impl Single {
    /// The inner error says why files like this one are passed over.
    pub fn of(sac: &Sac, path: &Path, hints: &Hints, mantle: &Mantle) -> Result<Result<Self, &'static str>> {
        let trace = sac.trace()?;
        let geodesic =
            trace.event.zip(trace.station).map(|(event, station)| Geodesic::between(event.position(), station));
        let degrees = geodesic.map(|path| path.degrees()).or(sac.get(Real::Gcarc));
        let depth_km = trace.event.and_then(|event| event.depth_km).unwrap_or(0.0).min(800.0);
        let predicted = || Some(mantle.rays(depth_km).first_p(degrees?)?.slowness_s_km);
        let gauss = labelled(sac, &["gwidth", "gauss"]);
        let read = || {
            let label = Label::of(path, sac, &trace, gauss.is_some() || is_of_rf(sac))
                .ok_or("are not radial or transverse components (records go to `rf compute`)")?;
            let offset = p_offset(sac, &trace, hints)
                .ok_or("do not say when P comes (header a, or time 0): give --p-offset-s")?;
            let (slowness_s_km, slowness_predicted) = slowness(sac, hints, predicted)
                .ok_or("hold no clear slowness of P: name its header with --slowness-header")?;
            if !trace.samples.iter().all(|value| value.is_finite()) || trace.samples.iter().all(|&value| value == 0.0) {
                return Err("are zero throughout or hold values that are not numbers");
            }
            let folder = || {
                path.parent().and_then(Path::file_name).map_or("unnamed".into(), |name| name.to_string_lossy().into())
            };
            Ok(Self {
                station: if trace.codes.station.is_empty() { folder() } else { trace.codes.station_name() },
                position: trace.station,
                path: path.to_owned(),
                label,
                onset: trace.start.plus(offset),
                slowness_predicted,
                function: ReceiverFunction {
                    slowness_s_km,
                    back_azimuth: sac
                        .get(Real::Baz)
                        .map(|angle| angle.rem_euclid(360.0))
                        .or(geodesic.map(|path| path.back_azimuth)),
                    gauss,
                    radial: Series { start_s: -offset, step_s: trace.step_s, values: trace.samples.clone() },
                    transverse: None,
                },
            })
        };
        Ok(read())
    }
}

/// Header `a` if it lies in the trace, or else time 0 if the trace starts before that.
fn p_offset(sac: &Sac, trace: &Trace, hints: &Hints) -> Option<f64> {
    let start = sac.get(Real::B).unwrap_or(0.0);
    let length = trace.end().since(trace.start);
    let stated = [sac.get(Real::A), Some(0.0).filter(|_| start < 0.0)].into_iter().flatten().map(|time| time - start);
    hints
        .p_offset_s
        .map_or(stated.collect(), |offset| vec![offset])
        .into_iter()
        .find(|offset| (0.0..length).contains(offset))
}

/// Whether the file has the mark of the `rf` package.
fn is_of_rf(sac: &Sac) -> bool {
    sac.user(0).1 == "rf"
}

fn labelled(sac: &Sac, labels: &[&str]) -> Option<f64> {
    (0..3).map(|number| sac.user(number)).find(|(_, label)| labels.contains(&label.to_lowercase().as_str()))?.0
}

/// In s/km, from s/km, s/degree or s/radian, whose ranges do not meet.
fn in_s_km(value: f64) -> Option<f64> {
    [1.0, KM_PER_DEGREE, EARTH_RADIUS_KM]
        .into_iter()
        .map(|km| value / km)
        .find(|slowness| P_SLOWNESS.contains(slowness))
}

/// The slowness, and whether it had to be predicted. An unlabelled header counts if it is the one within 10% of the
/// prediction or, without a prediction, the only one that can be in s/km.
fn slowness(sac: &Sac, hints: &Hints, predicted: impl Fn() -> Option<f64>) -> Option<(f64, bool)> {
    if let Some(number) = hints.slowness_header {
        return Some((in_s_km(sac.user(number).0?)?, false));
    }
    // After the `rf` package's moveout correction the slowness no longer fits the distance.
    let of_rf = sac.user(1).0.filter(|_| is_of_rf(sac));
    if let Some(stated) = labelled(sac, &["rayparam", "rayp", "slowness", "ray para"]).or(of_rf).and_then(in_s_km) {
        return Some((stated, false));
    }
    let values = (0..10).filter_map(|number| sac.user(number).0);
    let Some(predicted) = predicted() else {
        let plain: Vec<f64> = values.filter(|value| P_SLOWNESS.contains(value)).collect();
        return (plain.len() == 1).then(|| (plain[0], false));
    };
    let error = |slowness: &f64| (slowness / predicted - 1.0).abs();
    // Other headers, such as a fit or an angle, can pass for s/degree by chance: those must fit more closely.
    let fits =
        |value: f64| in_s_km(value).filter(|slowness| error(slowness) < if *slowness == value { 0.1 } else { 0.02 });
    Some(
        values
            .filter_map(fits)
            .min_by(|a, b| error(a).total_cmp(&error(b)))
            .map_or((predicted, true), |own| (own, false)),
    )
}

/// The radial and the transverse file. Times count from P; `user0` is the slowness in s/km, as Zhu's `hk` and seispy
/// expect, `user1` the Gaussian width and `user2` the fit in percent.
pub fn to_sac(Outcome { pair, .. }: &Outcome, computed: &Computed) -> Vec<(char, Vec<u8>)> {
    let function = &computed.function;
    let p_time = pair.origin_time.plus(pair.arrival.as_ref().map_or(0.0, |arrival| arrival.time_s));
    let p_time = Time::from_unix_microseconds((p_time.unix_microseconds() + 500).div_euclid(1000) * 1000);
    let parts = [('R', 180.0, Some(&function.radial)), ('T', 270.0, function.transverse.as_ref())];
    let files = parts.into_iter().zip(computed.fit_percent).filter_map(|((letter, turn, series), fit)| {
        let series = series?;
        let mut codes = computed.instrument.clone();
        codes.channel.push(letter);
        let trace = Trace {
            orientation: Some(Orientation::horizontal(pair.path.back_azimuth + turn)),
            station: Some(pair.place),
            event: Some(pair.origin),
            ..Trace::new(codes, p_time.plus(series.start_s), series.step_s, series.values.clone())
        };
        let mut sac = Sac::new(&trace, p_time);
        sac.set(Real::A, 0.0);
        sac.set(Real::Baz, pair.path.back_azimuth);
        sac.set(Real::Gcarc, pair.path.degrees());
        sac.set_user(0, "rayparam", Some(function.slowness_s_km));
        sac.set_user(1, "gwidth", function.gauss);
        sac.set_user(2, "% match", Some(fit));
        Some((letter, sac.to_bytes()))
    });
    files.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Codes;

    #[test]
    fn the_slowness_is_found_where_each_program_keeps_it() {
        let trace = Trace::new(Codes::default(), Time::from_unix_microseconds(0), 0.1, vec![1.0]);
        let found = |users: [(&str, f64); 2], predicted: Option<f64>| {
            let mut sac = Sac::new(&trace, trace.start);
            users.into_iter().enumerate().for_each(|(number, (label, value))| sac.set_user(number, label, Some(value)));
            slowness(&sac, &Hints::default(), || predicted).map(|(value, predicted)| ((1e4 * value).round(), predicted))
        };
        assert_eq!(found([("gwidth", 2.5), ("rayparam", 0.05)], Some(0.07)), Some((500.0, false)));
        assert_eq!(found([("rf", 20.0), ("P", 6.4)], Some(0.07)), Some((576.0, false)));
        assert_eq!(found([("", 0.061), ("", 2.5)], None), Some((610.0, false)));
        assert_eq!(found([("", 2.5), ("", 382.26)], Some(0.0601)), Some((600.0, false)));
        assert_eq!(found([("", 5.0), ("", 90.0)], Some(0.048)), Some((480.0, true)));
        assert_eq!(found([("", 0.05), ("", 0.07)], None), None);
    }
}
