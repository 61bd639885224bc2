//! The channels of a StationXML file, with their orientations and responses.

use std::f64::consts::TAU;

use super::channel::{Channel, motion_unit, parse_time};
use crate::error::{Error, Result, bail};
use crate::formats::text::{Text, check_place};
use crate::formats::xml::{self, Node};
use crate::geo::Position;
use crate::signal::{Codes, Orientation, Response, Stage};

pub fn is_stationxml(head: &str) -> bool {
    xml::root(head) == Some("FDSNStationXML")
}

/// Paths are written like `StageGain/Value`.
impl Node {
    fn find(&self, path: &str) -> Option<&Node> {
        path.split('/').try_fold(self, |node, name| node.children.iter().find(|child| child.name == name))
    }

    fn word(&self, path: &str) -> &str {
        self.find(path).map_or("", |node| node.text(&[]))
    }

    fn optional(&self, path: &str) -> Result<Option<f64>> {
        self.number(&path.split('/').collect::<Vec<_>>())
    }

    fn required(&self, path: &str) -> Result<f64> {
        self.optional(path)?.ok_or_else(|| Error::new(format!("{} has no {path}", self.name)))
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.all(name).map(|node| crate::formats::fields::word(node.text(&[]), name)).collect()
    }
}

/// Each channel's epochs, and each station's with an empty channel code.
pub fn read(text: Text) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    xml::for_each(text, "Station", &["Equipment", "Sensor", "DataLogger", "Comment"], |station, network| {
        for (node, code) in station.all("Channel").map(|node| (node, node.attribute("code"))).chain([(station, "")]) {
            let codes =
                Codes::new(network.attribute("code"), station.attribute("code"), node.attribute("locationCode"), code);
            channels.push(channel(node, &codes)?);
        }
        Ok(())
    })?;
    Ok(channels)
}

/// One channel's unusable response does not spoil the file.
fn channel(element: &Node, codes: &Codes) -> Result<Channel> {
    let usable = |found| {
        response(found, codes).inspect_err(|error| tracing::warn!("{codes} has no usable response: {error}")).ok()?
    };
    let time = |name| match element.attribute(name) {
        "" => Ok(None),
        text => parse_time(text).map(Some).ok_or_else(|| Error::new(format!("{name} `{text:.40}` is not a time"))),
    };
    let read = || {
        let place = element.optional("Latitude")?.zip(element.optional("Longitude")?);
        place.map(|(latitude, longitude)| check_place(latitude, longitude)).transpose()?;
        let depth_km = -element.optional("Elevation")?.unwrap_or(0.0) / 1000.0;
        let (azimuth, dip) = (element.optional("Azimuth")?, element.optional("Dip")?);
        let azimuth = azimuth.or(dip.filter(|dip| dip.abs() == 90.0).map(|_| 0.0));
        Ok(Channel {
            codes: codes.clone(),
            file_name: None,
            start: time("startDate")?,
            end: time("endDate")?,
            position: place.map(|(latitude, longitude)| Position { latitude, longitude, depth_km }),
            orientation: azimuth.zip(dip).map(|(azimuth, dip)| Orientation { azimuth, dip }),
            response: element.find("Response").and_then(usable),
        })
    };
    read().map_err(|error: Error| Error::new(format!("{codes}: {error}")))
}

/// `None` for a sensor of something other than ground motion.
fn response(element: &Node, codes: &Codes) -> Result<Option<Response>> {
    let first_filter = element.all("Stage").flat_map(|stage| &stage.children).find(|e| e.find("InputUnits").is_some());
    let unit = first_filter.or(element.find("InstrumentSensitivity")).map(|found| found.word("InputUnits/Name"));
    let Some((input, metres)) = unit.and_then(motion_unit) else { return Ok(None) };
    let mut response = Response { input, gain: 1.0 / metres, stages: Vec::new() };
    for stage in element.all("Stage") {
        let (filter, factor) = filter(stage)?;
        let gain_hz = stage.optional("StageGain/Frequency")?;
        // A stage's gain holds at its own frequency, which need not be the one at which its filter is 1.
        let level = filter.as_ref().zip(gain_hz).map(|(filter, hz)| filter.at(hz).norm()).filter(|l| l.is_normal());
        let factor = match level {
            Some(level) if stage.optional("PolesZeros/NormalizationFrequency")? != gain_hz => factor.signum() / level,
            _ => factor,
        };
        response.gain *= factor * stage.optional("StageGain/Value")?.unwrap_or(1.0);
        response.stages.extend(filter);
    }
    if element.all("Stage").any(lists_centre_first) {
        tracing::info!("{codes}: a symmetric filter is listed from its centre outward, and is read that way");
    }
    let stated = element.optional("InstrumentSensitivity/Value")?.map(|value| value / metres);
    if first_filter.is_none() {
        response.gain = stated.unwrap_or(0.0);
    } else if let Some((stated, hz)) = stated.zip(element.optional("InstrumentSensitivity/Frequency")?) {
        let ratio = response.at(hz, input).norm() / stated.abs();
        if (ratio - 1.0).abs() > 0.05 {
            tracing::warn!(
                "{codes}: the response's stages give {ratio:.3} times its stated sensitivity; the stages are used"
            );
        }
    }
    Ok(response.gain.is_normal().then_some(response))
}

/// Half of a symmetric filter should end with its centre, the largest coefficient. Some data centres start with it,
/// and read as it stands that is a comb filter which no recorder has.
fn lists_centre_first(stage: &Node) -> bool {
    let half = stage.find("FIR").filter(|fir| matches!(fir.word("Symmetry"), "ODD" | "EVEN"));
    let values = half.and_then(|fir| fir.numbers("NumeratorCoefficient").ok()).unwrap_or_default();
    values.len() >= 4 && values[1..].iter().all(|value| value.abs() < values[0].abs())
}

/// A stage's filter, if it is more than a gain, and the factor that the file normalises it with.
fn filter(stage: &Node) -> Result<(Option<Stage>, f64)> {
    let step_s = || stage.required("Decimation/InputSampleRate").map(f64::recip);
    if let Some(found) = stage.find("PolesZeros") {
        let kind = found.word("PzTransferFunctionType").to_uppercase();
        let unit = if kind.contains("HERTZ") { TAU } else { 1.0 };
        let root = |root: &Node| Ok([unit * root.required("Real")?, unit * root.required("Imaginary")?]);
        let roots = |name| found.all(name).map(root).collect::<Result<Vec<_>>>();
        let (zeros, poles) = (roots("Zero")?, roots("Pole")?);
        let factor =
            found.optional("NormalizationFactor")?.unwrap_or(1.0) * unit.powf(poles.len() as f64 - zeros.len() as f64);
        let digital = kind.contains("DIGITAL");
        let filter = if digital {
            Stage::DigitalRoots { zeros, poles, step_s: step_s()? }
        } else {
            Stage::Analogue { zeros, poles }
        };
        return Ok((Some(filter), factor));
    }
    if let Some(found) = stage.find("ResponseList") {
        let row =
            |e: &Node| Ok([e.required("Frequency")?, e.required("Amplitude")?, e.required("Phase")?.to_radians()]);
        let mut rows = found.all("ResponseListElement").map(row).collect::<Result<Vec<_>>>()?;
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        (1..rows.len()).for_each(|i| rows[i][2] -= TAU * ((rows[i][2] - rows[i - 1][2]) / TAU).round());
        return Ok((Some(Stage::Listed(rows)), 1.0));
    }
    let Some(found) = stage.find("FIR").or(stage.find("Coefficients")) else { return Ok((None, 1.0)) };
    let mut numerator = [found.numbers("NumeratorCoefficient")?, found.numbers("Numerator")?].concat();
    let denominator = found.numbers("Denominator")?;
    if numerator.len() <= 1 && denominator.is_empty() {
        return Ok((None, 1.0));
    }
    if found.word("CfTransferFunctionType").contains("ANALOG") {
        bail!("an analogue stage is given by coefficients: give its poles and zeros");
    }
    let unrepeated = match found.word("Symmetry") {
        "EVEN" => 0,
        "ODD" => 1,
        _ => numerator.len(),
    };
    if lists_centre_first(stage) {
        numerator.reverse();
    }
    numerator.extend(numerator.clone().into_iter().rev().skip(unrepeated));
    // As in evalresp, a symmetric filter's delay is taken to be corrected whatever the file says.
    let symmetric = denominator.is_empty() && numerator.iter().eq(numerator.iter().rev());
    let step_s = step_s()?;
    let stated = stage.optional("Decimation/Correction")?.unwrap_or(0.0);
    let advance_s = if symmetric { step_s * (numerator.len() - 1) as f64 / 2.0 } else { stated };
    Ok((Some(Stage::Digital { numerator, denominator, step_s, advance_s }), 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{Complex, Motion};

    #[test]
    fn stages_in_hertz_and_symmetric_filters_multiply() {
        let document = r#"<FDSNStationXML><Network code="XX"><Station code="A">
            <Channel code="BH1" locationCode="00" endDate="9999-12-31T23:59:59"><Azimuth>37</Azimuth><Dip>0</Dip><Response>
            <Stage><PolesZeros><InputUnits><Name>nm/s</Name></InputUnits>
              <PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType><NormalizationFactor>2</NormalizationFactor>
              <NormalizationFrequency>0</NormalizationFrequency><Pole><Real>-2</Real><Imaginary>0</Imaginary></Pole>
              </PolesZeros><StageGain><Value>3e-9</Value><Frequency>0</Frequency></StageGain></Stage>
            <Stage><FIR><Symmetry>ODD</Symmetry><NumeratorCoefficient>1</NumeratorCoefficient>
              <NumeratorCoefficient>2</NumeratorCoefficient></FIR><Decimation><InputSampleRate>8</InputSampleRate></Decimation>
              <StageGain><Value>10</Value><Frequency>0</Frequency></StageGain></Stage>
            </Response></Channel></Station></Network></FDSNStationXML>"#;
        let parse = |document: &'static str| read(Text::new("A.xml".as_ref(), document.as_bytes())?);
        let channel = &parse(document).unwrap()[0];
        assert_eq!(
            (channel.codes.to_string().as_str(), channel.orientation),
            ("XX.A.00.BH1", Some(Orientation::horizontal(37.0)))
        );
        // At 2 Hz the pole gives 1 / (1 + i), and the filter 1, 2, 1 a half.
        let value = channel.response.as_ref().unwrap().at(2.0, Motion::Velocity);
        assert!((value - Complex::new(7.5, -7.5)).norm() < 1e-9, "{value}");
        assert!(parse(&document[..300]).is_err());
    }
}
