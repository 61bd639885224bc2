//! Global CMT's ndk format: five lines of fixed columns to an event.

use std::ops::Range;

use super::{hypocentre, tensor_mechanism};
use crate::error::{Error, Result, ensure};
use crate::formats::fields::{cut, word};
use crate::formats::table::parse_time;
use crate::formats::text::Text;
use crate::mechanism::{Mechanism, MomentTensor, Plane};

pub fn is_ndk(head: &str) -> bool {
    head.lines().filter(|line| !line.trim().is_empty()).nth(2).is_some_and(|line| line.starts_with("CENTROID:"))
}

/// Each event at its centroid, with the tensor's Mw and the first of the file's two nodal planes.
pub fn read(mut text: Text) -> Result<Vec<Mechanism>> {
    let path = text.path().to_owned();
    let mut lines = Vec::new();
    let mut mechanisms = Vec::new();
    let mut first = 0;
    while let Some(line) = text.next_line()? {
        if line.text.trim().is_empty() {
            continue;
        }
        first = if lines.is_empty() { line.number } else { first };
        lines.push(line.text.to_owned());
        if let Ok(record) = <&[String; 5]>::try_from(&lines[..]) {
            mechanisms
                .push(event(record).map_err(|error| Error::at_line(&path, first, format!("in this event, {error}")))?);
            lines.clear();
        }
    }
    if lines.is_empty() {
        Ok(mechanisms)
    } else {
        Err(Error::at_line(&path, first, "this event's five lines are cut short"))
    }
}

fn field(line: &str, range: Range<usize>, name: &str) -> Result<f64> {
    word(cut(line, range), name)
}

fn event([reference, name, centroid, elements, axes]: &[String; 5]) -> Result<Mechanism> {
    ensure!(centroid.starts_with("CENTROID:"), "third line does not start with CENTROID:");
    let time = parse_time(cut(reference, 5..26))?;
    let latitude = field(centroid, 22..29, "latitude")?;
    let longitude = field(centroid, 34..42, "longitude")?;
    // The elements are in dyne cm, each followed by its error.
    let unit = 10f64.powf(field(elements, 0..2, "exponent")? - 7.0);
    let mut rtp = [0.0; 6];
    for (index, element) in rtp.iter_mut().enumerate() {
        *element = unit * field(elements, 2 + 13 * index..9 + 13 * index, "tensor element")?;
    }
    let plane = Plane::new(field(axes, 56..60, "strike")?, field(axes, 60..63, "dip")?, field(axes, 63..68, "rake")?)?;
    Ok(Mechanism {
        name: cut(name, 0..16).to_owned(),
        time: Some(time.plus(field(centroid, 9..18, "centroid time")?)),
        position: Some(hypocentre(latitude, longitude, Some(field(centroid, 47..53, "depth")?))?),
        ..tensor_mechanism(MomentTensor::from_rtp(rtp), Some(plane))?
    })
}
