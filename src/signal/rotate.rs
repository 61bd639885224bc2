//! From three sensor axes to vertical, radial and transverse.

use nalgebra::{Matrix3, Vector3};

use super::{Flaw, Orientation, Trace};

/// Z up, R away from the source and T 90 degrees clockwise from R, from three traces on one time axis. The sensor's axes
/// need not be at right angles. Channels named R and T are taken to be rotated already.
pub fn rotate(traces: &[Trace; 3], back_azimuth: f64) -> Result<[Trace; 3], Flaw> {
    let axis = |trace: &Trace| (trace.start, trace.step_s, trace.samples.len());
    assert!(traces.iter().all(|trace| axis(trace) == axis(&traces[0])), "resample the traces to one time axis first");
    let [radial, transverse] = [180.0, 270.0].map(|turn| Orientation::horizontal(back_azimuth + turn));
    let mut sensor = Matrix3::zeros();
    for (row, trace) in traces.iter().enumerate() {
        let direction = match trace.codes.component() {
            Some('R') => radial,
            Some('T') => transverse,
            _ => trace.direction().ok_or_else(|| Flaw::NoOrientation(trace.codes.channel.clone()))?,
        };
        sensor.set_row(row, &Vector3::from(direction.vector()).transpose());
    }
    let to_ground = sensor.try_inverse().filter(|_| sensor.determinant().abs() > 0.5).ok_or(Flaw::ParallelAxes)?;
    Ok([('Z', Orientation::UP), ('R', radial), ('T', transverse)].map(|(letter, direction)| {
        let weights = Vector3::from(direction.vector()).transpose() * to_ground;
        let sample = |index: usize| (0..3).map(|axis| weights[axis] * traces[axis].samples[index]).sum();
        let (start, step_s, count) = axis(&traces[0]);
        let mut trace = traces[0].with_samples(start, step_s, (0..count).map(sample).collect());
        trace.codes.channel.pop();
        trace.codes.channel.push(letter);
        Trace { orientation: Some(direction), response: None, ..trace }
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::Time;
    use crate::signal::Codes;

    fn channel(name: &str, orientation: Option<Orientation>, value: f64) -> Trace {
        let codes = Codes::new("", "A", "", name);
        Trace { orientation, ..Trace::new(codes, Time::from_unix_microseconds(0), 1.0, vec![value]) }
    }

    #[test]
    fn sensor_azimuths_and_a_reversed_vertical_are_honoured() {
        // The ground moves 1 up, 2 north and 3 east. From a source in the west, R is east and T is south.
        let along = |azimuth: f64| 2.0 * azimuth.to_radians().cos() + 3.0 * azimuth.to_radians().sin();
        let mut traces = [
            channel("BH1", Some(Orientation::horizontal(37.0)), along(37.0)),
            channel("BHZ", Some(Orientation { azimuth: 0.0, dip: 90.0 }), -1.0),
            channel("BH2", Some(Orientation::horizontal(300.0)), along(300.0)),
        ];
        for (trace, (name, value)) in
            rotate(&traces, 270.0).unwrap().iter().zip([("BHZ", 1.0), ("BHR", 3.0), ("BHT", -2.0)])
        {
            assert!(trace.codes.channel == name && (trace.samples[0] - value).abs() < 1e-12, "{trace:?}");
        }
        traces[2].orientation = traces[0].orientation;
        assert_eq!(rotate(&traces, 0.0), Err(Flaw::ParallelAxes));
        traces[2].orientation = None;
        assert_eq!(rotate(&traces, 0.0), Err(Flaw::NoOrientation("BH2".into())));
    }
}
