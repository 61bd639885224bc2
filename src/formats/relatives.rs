//! Files that are easily taken for ones that we read, and that we do not read. They are refused by name.

use super::fields::{filled_lines, words};
use super::{hypodd, xml};

/// What a file is and what to do about it, to follow its name in a message.
pub fn refusal(head: &str) -> Option<&'static str> {
    let lines = || filled_lines(head).map(str::trim_start);
    let starts = |start: &str| lines().any(|line| line.starts_with(start));
    let has = |text: &str| head.contains(text);
    let first = lines().next().map(words).unwrap_or_default();
    let is_grid_header =
        first.len() >= 10 && ["SLOW_LEN", "VELOCITY", "SLOWNESS", "TIME", "TIME2D"].contains(&first[9]);
    let known = [
        (
            hypodd::is_differences(head),
            "holds differential times of pairs of events, which serve `relocate` beside the picks",
        ),
        (hypodd::control::is_ph2dt(head), "is the control file of hypoDD's ph2dt: give it to `relocate` with --config"),
        (
            xml::root(head) == Some("seiscomp"),
            "is SeisComP XML without events: turn an inventory into StationXML with SeisComP's fdsnxml2inv",
        ),
        (
            starts("DATA_TYPE") && has("GSE2"),
            "is a GSE2 message, which is not read: ask for IMS1.0, or convert it to QuakeML",
        ),
        (starts("DATA_TYPE"), "is an IMS1.0 message of another type than BULLETIN, which is not read"),
        (
            starts("MODEL.01"),
            "is a model96 file of Computer Programs in Seismology, which is not read: save its layers as a \
             table of thickness_km, vp and vs",
        ),
        (
            starts("LOCDELAY"),
            "has NonLinLoc's station delays without the stations: put its lines into the file with GTSRCE",
        ),
        (
            starts("LOCGRID") || starts("VGGRID") || starts("TRANS ") || starts("EQSRCE"),
            "is a control file of NonLinLoc without GTSRCE or LAYER statements: give the files that it includes",
        ),
        (
            is_grid_header,
            "is the header of a NonLinLoc grid, which is not read: give the LAYER statements, or a table of nodes",
        ),
        (
            has("olat") && has("icoordsystem"),
            "is VELEST's control file: give the .cnv, .sta and .mod files that it names",
        ),
        (has("evlist_fmt") || has("vpvs_factor"), "is GrowClust's control file: give the files that it names"),
        (
            has("kmaxRc"),
            "is DSurfTomo's control file, which serves `surface map` if it lies beside the data that it names",
        ),
        (
            starts("*") && (has("tomoDD") || has("tomoFDD")),
            "is tomoDD's control file, which is not read: give absolute.dat, event.dat, the stations and MOD",
        ),
        (
            starts("*") && has("WTCCP"),
            "is a control file of hypoDD whose lines of numbers are incomplete or out of order",
        ),
        (
            starts("PHS ") && (starts("CRH ") || starts("STA ")),
            "is a command file of HYPOINVERSE: give the files that it names",
        ),
        (
            has("STN") && has("DIST") && has("AZM") && has("PRMK"),
            "is HYPO71's printed output, which is not read: give its phase cards and summary lines",
        ),
        (
            starts("event name:") && starts("half duration:"),
            "is a CMTSOLUTION file, which is not read: give the event as QuakeML or in a table",
        ),
    ];
    known.into_iter().find_map(|(is_it, refusal)| is_it.then_some(refusal))
}
