//! Moment tensors as QuakeML 1.2.

use quick_xml::escape::escape;

use crate::catalog::Time;
use crate::geo::Position;
use crate::source::{Mode, Summary};

fn element(name: &str, content: impl std::fmt::Display) -> String {
    format!("<{name}>{content}</{name}>\n")
}

fn quantities<const N: usize>(values: [(&str, f64); N]) -> String {
    values.map(|(name, value)| element(name, format!("<value>{value:?}</value>"))).concat()
}

fn identified(name: &str, id: &str, content: &[String]) -> String {
    format!("<{name} publicID=\"{id}\">\n{}</{name}>\n", content.concat())
}

fn origin(id: &str, kind: &str, time: Time, Position { latitude, longitude, depth_km }: Position) -> String {
    let place =
        quantities([("latitude", latitude), ("longitude", longitude), ("depth", (1e6 * depth_km).round() / 1e3)]);
    identified("origin", id, &[element("time", format!("<value>{time}</value>")), place, element("type", kind)])
}

fn focal_mechanism(id: &str, one: &Summary) -> String {
    let (tensor, shares) = (one.centroid.tensor, one.centroid.tensor.shares());
    let planes = ["nodalPlane1", "nodalPlane2"].into_iter().zip(tensor.planes()).map(|(name, plane)| {
        element(name, quantities([("strike", plane.strike), ("dip", plane.dip), ("rake", plane.rake)]))
    });
    let axes = ["pAxis", "nAxis", "tAxis"].into_iter().zip(tensor.axes().lines()).zip(tensor.eigenvalues());
    let axes = axes.map(|((name, axis), length)| {
        element(name, quantities([("azimuth", axis.trend), ("plunge", axis.plunge), ("length", length)]))
    });
    let [rr, tt, pp, rt, rp, tp] = tensor.rtp();
    let moment_tensor = [
        element("derivedOriginID", format!("{id}/centroid")),
        element("momentMagnitudeID", format!("{id}/mw")),
        quantities([("scalarMoment", tensor.moment())]),
        element("tensor", quantities([("Mrr", rr), ("Mtt", tt), ("Mpp", pp), ("Mrt", rt), ("Mrp", rp), ("Mtp", tp)])),
        element("varianceReduction", format!("{:.2}", one.variance_reduction)),
        element("doubleCouple", format!("{:.3}", shares.dc / 100.0)),
        element("clvd", format!("{:.3}", shares.clvd.abs() / 100.0)),
        element("iso", format!("{:.3}", shares.iso.abs() / 100.0)),
        element("dataUsed", element("waveType", "combined") + &element("stationCount", one.stations)),
        element("category", "regional"),
        element(
            "inversionType",
            match one.mode {
                Mode::Full => "general",
                Mode::Deviatoric => "zero trace",
                Mode::Dc => "double couple",
            },
        ),
    ];
    let content = [
        element("triggeringOriginID", format!("{id}/hypocentre")),
        element("nodalPlanes", planes.collect::<String>()),
        element("principalAxes", axes.collect::<String>()),
        element("azimuthalGap", format!("{:.0}", one.gap_deg)),
        identified("momentTensor", &format!("{id}/tensor"), &moment_tensor),
    ];
    identified("focalMechanism", &format!("{id}/mechanism"), &content)
}

/// Each event has the hypocentre that it came with, and the centroid, which is preferred.
pub fn quakeml(events: &[Summary]) -> String {
    let events = events.iter().map(|one| {
        let Summary { event, centroid, .. } = one;
        let id = format!("smi:local/anatomo/{}", event.label());
        let name = event.name.replace(char::is_control, " ");
        let magnitude = [
            quantities([("mag", (100.0 * centroid.tensor.mw()).round() / 100.0)]),
            element("type", "Mw"),
            element("originID", format!("{id}/centroid")),
        ];
        let content = [
            element("preferredOriginID", format!("{id}/centroid")),
            element("preferredMagnitudeID", format!("{id}/mw")),
            element("preferredFocalMechanismID", format!("{id}/mechanism")),
            element("description", element("text", escape(&name)) + &element("type", "earthquake name")),
            origin(&format!("{id}/hypocentre"), "hypocenter", event.time, event.position),
            origin(&format!("{id}/centroid"), "centroid", event.time.plus(centroid.time_s), centroid.position),
            identified("magnitude", &format!("{id}/mw"), &magnitude),
            focal_mechanism(&id, one),
        ];
        identified("event", &id, &content)
    });
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<q:quakeml xmlns=\"http://quakeml.org/xmlns/bed/1.2\" \
         xmlns:q=\"http://quakeml.org/xmlns/quakeml/1.2\">\n{}</q:quakeml>\n",
        identified("eventParameters", "smi:local/anatomo", &events.collect::<Vec<_>>())
    )
}
