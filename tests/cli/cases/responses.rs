//! A geophone of 1 Hz and 400 counts per m/s at 10 Hz, in StationXML with flaws.

use std::f64::consts::TAU;

use crate::common::Scratch;

/// The amplitude in counts per m/s at 1 Hz, if there is a response, and the log.
fn response(a0: f64, sensitivity_hz: f64, more_stages: &str) -> (Option<f64>, String) {
    let zero = "<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero>";
    let pole = |imaginary: f64| format!("<Pole><Real>-0.6</Real><Imaginary>{imaginary}</Imaginary></Pole>");
    let roots = [zero, zero, &pole(0.8), &pole(-0.8)].concat();
    let document = format!(
        r#"<FDSNStationXML><Network code="XX"><Station code="A"><Channel code="EHZ" locationCode=""><Response>
        <InstrumentSensitivity><Value>400</Value><Frequency>{sensitivity_hz}</Frequency></InstrumentSensitivity>
        <Stage><PolesZeros><InputUnits><Name>m/s</Name></InputUnits>
          <PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType><NormalizationFactor>{a0}</NormalizationFactor>
          <NormalizationFrequency>10</NormalizationFrequency>{roots}</PolesZeros>
          <StageGain><Value>400</Value><Frequency>10</Frequency></StageGain></Stage>{more_stages}
        </Response></Channel><Latitude>1</Latitude><Longitude>2</Longitude><Elevation>0</Elevation></Station>
        </Network></FDSNStationXML>"#
    );
    let scratch = Scratch::new();
    scratch.write("A.xml", document);
    let output = scratch.output(1, "inspect A.xml --json");
    let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let at_1_hz = found["channels"][0]["response"][2]["counts_per_m"].as_f64();
    (at_1_hz.map(|per_metre| per_metre / TAU), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_wrong_a0_is_computed_anew_where_evalresp_does_so() {
    // With a damping of 0.6 the filter is 1 / 1.2 at resonance, and 100 / hypot(99, 12) at 10 Hz.
    let (amplitude, log) = response(1.6, 20.0, "");
    assert!((amplitude.unwrap() / (400.0 / 1.2 * 99f64.hypot(12.0) / 100.0) - 1.0).abs() < 1e-6, "{amplitude:?}");
    assert!(log.contains("A0 is 1.604 times"), "{log}");
    let (amplitude, log) = response(1.6, 10.0, "");
    assert!((amplitude.unwrap() / (400.0 / 1.2 * 1.6) - 1.0).abs() < 1e-6 && log.contains("as it stands"), "{log}");
}

#[test]
fn what_cannot_be_evaluated_is_refused() {
    let polynomial = "<Stage><Polynomial><Coefficient>0</Coefficient><Coefficient>4</Coefficient></Polynomial></Stage>";
    for (a0, more_stages, reason) in [(1.0, polynomial, "a stage is a polynomial"), (-1.0, "", "A0 is negative")] {
        let (amplitude, log) = response(a0, 20.0, more_stages);
        assert!(amplitude.is_none() && log.contains(reason), "{log}");
    }
}
