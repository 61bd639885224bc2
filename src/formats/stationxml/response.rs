//! The `Response` element of a StationXML channel.

use std::f64::consts::TAU;

use crate::error::{Error, Result, bail, ensure};
use crate::formats::units::motion_unit;
use crate::formats::xml::Node;
use crate::signal::{Codes, Response, Stage};

/// Two gains that should be equal may differ by this share.
const TOLERANCE: f64 = 0.05;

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
    let stated = element.optional("InstrumentSensitivity/Value")?.map(|value| value / metres);
    let stated_hz = element.optional("InstrumentSensitivity/Frequency")?;
    // Without a sensitivity, evalresp takes the last frequency above zero at which a stage has its gain.
    let gain_frequencies = element.all("Stage").filter_map(|stage| stage.optional("StageGain/Frequency").ok()?);
    let sensitivity_hz = stated_hz.or(gain_frequencies.filter(|&hz| hz > 0.0).last());
    let mut response = Response { input, gain: 1.0 / metres, stages: Vec::new() };
    let mut lacks_gain = false;
    for stage in element.all("Stage") {
        let (filter, stated_factor) = filter(stage)?;
        if let Some(filter) = &filter {
            response.gain *= normalisation(stage, filter, stated_factor, sensitivity_hz, codes)?;
        }
        let gain = stage.optional("StageGain/Value")?;
        lacks_gain |= gain.is_none();
        response.gain *= gain.unwrap_or(1.0);
        response.stages.extend(filter);
    }
    if element.all("Stage").any(lists_centre_first) {
        tracing::info!("{codes}: a symmetric filter is listed from its centre outward, and is read that way");
    }
    if first_filter.is_none() {
        response.gain = stated.unwrap_or(0.0);
    } else if let Some((stated, hz)) = stated.zip(stated_hz) {
        let ratio = response.at(hz, input).norm() / stated.abs();
        if lacks_gain && element.all("Stage").count() == 1 {
            response.gain *= stated.signum() / ratio;
        } else if (ratio - 1.0).abs() > TOLERANCE {
            ensure!(!lacks_gain, "a stage has no gain, and the others give {ratio:.3e} times the stated sensitivity");
            tracing::warn!(
                "{codes}: the response's stages give {ratio:.3} times its stated sensitivity; the stages are used"
            );
        }
    } else {
        ensure!(!lacks_gain, "a stage has no gain, and no sensitivity is stated");
    }
    Ok(response.gain.is_normal().then_some(response))
}

/// The factor on a stage's filter, by the rules of evalresp. The file's own factor, such as A0, counts only if the
/// stage is described at the frequency of the channel's sensitivity. Otherwise the filter is scaled to 1 at the
/// frequency of its gain.
fn normalisation(stage: &Node, filter: &Stage, stated: f64, sensitivity_hz: Option<f64>, codes: &Codes) -> Result<f64> {
    let Some(gain_hz) = stage.optional("StageGain/Frequency")? else { return Ok(stated) };
    let level_at = |hz: f64| filter.at(hz).norm();
    let has_roots = stage.find("PolesZeros").is_some();
    let stated_hz = if has_roots { stage.optional("PolesZeros/NormalizationFrequency")? } else { Some(gain_hz) };
    let rescaled = stated_hz != Some(gain_hz) || sensitivity_hz != Some(gain_hz);
    let stated_level = stated_hz.map_or(1.0, |hz| stated.abs() * level_at(hz));
    if has_roots && (stated_level - 1.0).abs() > TOLERANCE {
        let outcome = if rescaled { "it is computed anew" } else { "it is used as it stands" };
        tracing::warn!(
            "{codes}: A0 is {stated_level:.3} times what its poles and zeros need; as in evalresp, {outcome}"
        );
    }
    match filter {
        Stage::Listed(_) => Ok(1.0),
        _ if rescaled => {
            ensure!(level_at(gain_hz).is_normal(), "a stage has its gain at {gain_hz} Hz, where its filter is zero");
            ensure!(
                stated >= 0.0,
                "A0 is negative, and evalresp would drop that sign, so the polarity is in doubt: move the sign to the \
                 stage's gain, or take it out"
            );
            Ok(level_at(gain_hz).recip())
        }
        // A filter that is listed in full is scaled to 1 at 0 Hz, if it is over 2% from that.
        Stage::Digital { denominator, .. } if denominator.is_empty() && !is_halved(stage) => {
            Ok(if (level_at(0.0) - 1.0).abs() > 0.02 { level_at(0.0).recip() } else { 1.0 })
        }
        _ => Ok(stated),
    }
}

/// Whether the stage lists only half of a symmetric filter.
fn is_halved(stage: &Node) -> bool {
    matches!(stage.word("FIR/Symmetry"), "ODD" | "EVEN")
}

/// Half of a symmetric filter should end with its centre, the largest coefficient. Some data centres start with it,
/// and read as it stands that is a comb filter which no recorder has.
fn lists_centre_first(stage: &Node) -> bool {
    let half = stage.find("FIR").filter(|_| is_halved(stage));
    let values = half.and_then(|fir| fir.numbers("NumeratorCoefficient").ok()).unwrap_or_default();
    values.len() >= 4 && values[1..].iter().all(|value| value.abs() < values[0].abs())
}

/// A stage's filter, if it is more than a gain, and the factor that the file normalises it with.
fn filter(stage: &Node) -> Result<(Option<Stage>, f64)> {
    let step_s = || stage.required("Decimation/InputSampleRate").map(f64::recip);
    ensure!(stage.find("Polynomial").is_none(), "a stage is a polynomial, which has no response by frequency");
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
