//! QuakeML as other programs write it, SeisComP's XML, and the QuakeML that we write.

use super::{case, convert, converted, file, run};

/// A document with one event, which has these elements.
fn quakeml(elements: &str) -> String {
    format!(
        "<q:quakeml xmlns='http://quakeml.org/xmlns/bed/1.2' xmlns:q='http://quakeml.org/xmlns/quakeml/1.2' \
         xmlns:x='urn:x'>\n\
         <eventParameters><event publicID='smi:x/e'>\n{elements}</event></eventParameters></q:quakeml>"
    )
}

fn pick(station: &str, phase: &str, attributes: &str, more: &str) -> String {
    format!(
        "<pick {attributes}>{more}<time><value>2020-03-14T10:00:03.21Z</value></time>\
         <waveformID networkCode='XX' stationCode='{station}'/><phaseHint>{phase}</phaseHint></pick>\n"
    )
}

#[test]
fn an_amplitude_is_no_rejected_pick() {
    let printed = convert(&case("amplitudes-counted-as-rejected-picks"), "event.xml").says("1 `IAML`");
    assert!(!printed.log.contains("weight 0"), "{}", printed.log);
}

#[test]
fn computed_times_are_no_picks() {
    let printed = convert(&case("quakeml-modelled-times-as-picks"), "event.xml").says("2 `computed P`");
    assert_eq!(printed.picks(), ["XX.KAV1 P 10:00:03.21"]);
}

#[test]
fn weight_classes_keep_their_meaning() {
    let in_extension = convert(&case("quakeml-foreign-weight-class"), "event.xml");
    assert_eq!(in_extension.cells("weight"), ["1", "1", "0.75", "0.25"]);
    let in_time_weight = convert(&case("classes-in-timeweight"), "event.xml").warns("look like classes 0 to 4");
    assert_eq!(in_time_weight.cells("weight"), ["1", "1", "0.75", "0.5", "0"]);

    let picks = [
        pick("A", "P", "", "<x:weight>0</x:weight>"),
        pick("B", "P", "x:weight='3'", ""),
        pick("C", "P", "", "<nordic_pick_weight xmlns='urn:seisan'>2</nordic_pick_weight>"),
        pick("D", "P", "", "<x:nordic_pick_weight>9</x:nordic_pick_weight>"),
        pick("D", "S", "", ""),
        pick("E", "P", "", "<x:weight>0.3</x:weight>"),
    ];
    let printed = converted(&quakeml(&picks.concat())).warns("that is no class");
    assert_eq!(printed.cells("weight"), ["1", "0.25", "0.5", "0", "0", "1"]);
}

#[test]
fn elements_of_other_namespaces_are_not_taken_for_quakemls() {
    let foreign = "<x:time><x:value>1999-01-01T00:00:00Z</x:value></x:time><x:phaseHint>S</x:phaseHint>\
        <evaluationStatus xmlns='urn:y'>rejected</evaluationStatus>";
    let hidden = format!("<x:trash>{}</x:trash><x:pick/>", pick("B", "P", "", ""));
    let printed = converted(&quakeml(&(hidden + &pick("A", "P", "", foreign)))).without_warning();
    assert_eq!(printed.output, "event,station,phase,time\ne,XX.A,P,2020-03-14T10:00:03.210000Z\n");
}

#[test]
fn seiscomp_xml_is_read_wherever_quakeml_is() {
    let scratch = file(include_str!("../../fixtures/formats/seiscomp.xml"));
    convert(&scratch, "file --out out").warns("1 unassociated picks");
    let picks: Vec<f64> = scratch.table("out/picks.csv").iter().map(|row| row.number("weight")).collect();
    assert_eq!(picks, [1.0, 0.5]);
    let event = "e1,2020-12-31T23:59:58.250000Z,-38.500000,27.250000,7.50000,2.10";
    assert_eq!(scratch.read("out/events.csv").lines().nth(1), Some(event));
    assert_eq!(convert(&scratch, "--events file").without_warning().output.lines().nth(1), Some(event));
    assert!(run(&scratch, "seismicity file").output.contains("2020-12-31"));
    file("<seiscomp><Inventory/></seiscomp>").refuses("inspect file", "is SeisComP XML without events");
}

#[test]
fn long_station_names_fit_the_schema_and_come_back() {
    let names = ["Borehole_North_1", "Borehole_North_2", "XX.GEOPHONE12.00", "XX.A.deep-sensor", "Şarköy & Köyü"];
    let rows = names.map(|name| format!("1,{name},P,2020-03-14T10:00:03.21Z\n"));
    let scratch = file(&format!("event,station,phase,time\n{}", rows.concat()));
    let written = run(&scratch, "convert file --to quakeml").warns("too long for QuakeML").output;
    let codes =
        |attribute| written.split(attribute).skip(1).map(|rest| rest.split('"').next().unwrap()).collect::<Vec<_>>();
    assert_eq!(codes("stationCode=\""), ["Boreho~1", "Boreho~2", "GEOPHO~3", "A", "Şarköy~4"]);
    assert_eq!(codes("locationCode=\""), ["", "", "00", "", ""]);
    assert_eq!(converted(&written).cells("station"), names);
}
