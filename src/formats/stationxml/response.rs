//! The `Response` element of a StationXML channel.

use std::f64::consts::TAU;

use crate::error::{Error, Result, bail};
use crate::formats::units::motion_unit;
use crate::formats::xml::Node;
use crate::signal::{Codes, Response, Stage};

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

/// `None` for a sensor of something other than ground motion.
pub(super) fn response(element: &Node, codes: &Codes) -> Result<Option<Response>> {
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
        let zeros = roots("Zero")?;
        let poles = roots("Pole")?;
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
