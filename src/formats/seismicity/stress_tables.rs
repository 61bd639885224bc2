//! Mechanisms and stress inversions as CSV, JSON and text.

use serde_json::{Map, Value, json};

use super::records::{Records, rounded};
use crate::formats::table::push_line;
use crate::mechanism::{Axis, Mechanism, Plane, Regime, shmax};
use crate::seismicity::stress::{Inversion, Solution, Zone};

fn plane_cells(plane: Plane, suffix: &str) -> impl Iterator<Item = (String, Value)> {
    let angles = [("strike", plane.strike), ("dip", plane.dip), ("rake", plane.rake)];
    angles.map(|(name, angle)| (format!("{name}{suffix}"), rounded(angle, 2))).into_iter()
}

fn axis_cells((name, axis): (&str, Axis)) -> [(String, Value); 2] {
    [(format!("{name}_trend"), rounded(axis.trend, 2)), (format!("{name}_plunge"), rounded(axis.plunge, 2))]
}

fn cells<const N: usize>(named: [(&str, Value); N]) -> impl Iterator<Item = (String, Value)> {
    named.map(|(name, value)| (name.to_owned(), value)).into_iter()
}

/// Everything that follows from one mechanism. A tensor of unknown size has a moment of 1 N m and no Mw.
fn mechanism_row(one: &Mechanism) -> Map<String, Value> {
    let axes = one.plane.axes();
    let tensor = one.moment_tensor();
    let shares = tensor.shares();
    let moment = one.moment();
    let six_digits =
        |value: f64| if value.abs() < 1e-12 * tensor.moment() { 0.0 } else { crate::stats::significant(value, 6) };
    let mut row = Map::from_iter(cells([
        ("event", json!(one.name)),
        ("time", json!(one.time.map(|time| time.to_string()))),
        ("latitude", json!(one.position.map(|at| at.latitude))),
        ("longitude", json!(one.position.map(|at| at.longitude))),
        ("depth_km", rounded(one.position.map(|at| at.depth_km), 4)),
        ("magnitude", rounded(one.magnitude, 2)),
    ]));
    let planes = plane_cells(one.plane, "").chain(plane_cells(one.plane.auxiliary(), "2"));
    let lines = ["p", "b", "t"].into_iter().zip(axes.lines()).flat_map(axis_cells);
    let style = cells([("shmax", rounded(shmax(&axes, 0.5), 2)), ("regime", json!(Regime::of(&axes)))]);
    let has_planes = one.has_planes();
    row.extend(
        planes.chain(lines).chain(style).map(|(name, value)| (name, if has_planes { value } else { Value::Null })),
    );
    row.extend(cells([
        ("moment_nm", json!(moment.map(six_digits))),
        ("mw", rounded(moment.map(crate::mechanism::mw_of_moment), 2)),
        ("iso_percent", rounded(shares.iso, 1)),
        ("dc_percent", rounded(shares.dc, 1)),
        ("clvd_percent", rounded(shares.clvd, 1)),
    ]));
    row.extend(
        super::mechanisms::RTP.into_iter().zip(tensor.rtp()).map(|(name, part)| (name.into(), json!(six_digits(part)))),
    );
    row
}

/// `kagan_angles` has one for each mechanism, if a comparison was asked for.
pub fn mechanism_records(mechanisms: &[Mechanism], kagan_angles: Option<&[Option<f64>]>) -> Records {
    let rows = mechanisms.iter().enumerate().map(|(index, one)| {
        let mut row = mechanism_row(one);
        row.extend(kagan_angles.map(|angles| ("kagan_angle".to_owned(), rounded(angles[index], 2))));
        row
    });
    Records(rows.collect())
}

/// The mechanisms with their fit to the stress of the whole set.
pub fn fit_records(mechanisms: &[Mechanism], inversion: &Inversion) -> Records {
    let rows = mechanisms.iter().zip(&inversion.events).map(|(one, fit)| {
        let mut row = mechanism_row(one);
        row.extend(cells([
            ("michael_misfit", rounded(fit.michael_misfit, 2)),
            ("fault_plane", json!(1 + u8::from(fit.auxiliary))),
            ("iterative_misfit", rounded(fit.iterative_misfit, 2)),
            ("instability", rounded(fit.instability[0], 3)),
            ("other_instability", rounded(fit.instability[1], 3)),
        ]));
        row
    });
    Records(rows.collect())
}

const SIGMAS: [&str; 3] = ["sigma1", "sigma2", "sigma3"];

/// What JSON and CSV say alike of a solution.
fn measures(solution: &Solution) -> impl Iterator<Item = (String, Value)> {
    let stress = solution.stress;
    let limits = solution.confidence.as_ref();
    cells([
        ("r", rounded(stress.r, 4)),
        ("beta", rounded(solution.beta, 3)),
        ("beta_sd", rounded(solution.beta_sd, 3)),
        ("variance", rounded(solution.variance, 4)),
        ("shmax", rounded(stress.shmax(), 2)),
        ("regime", json!(stress.regime())),
        ("resamples", json!(limits.map(|limits| limits.solved))),
        ("sigma1_cone", rounded(limits.map(|limits| limits.cones_deg[0]), 2)),
        ("sigma2_cone", rounded(limits.map(|limits| limits.cones_deg[1]), 2)),
        ("sigma3_cone", rounded(limits.map(|limits| limits.cones_deg[2]), 2)),
        ("r_low", rounded(limits.map(|limits| limits.r[0]), 4)),
        ("r_high", rounded(limits.map(|limits| limits.r[1]), 4)),
        ("r_sd", rounded(limits.map(|limits| limits.r_sd), 4)),
        ("shmax_limit", rounded(limits.and_then(|limits| limits.shmax_deg), 2)),
    ])
}

fn inversion_json(inversion: &Inversion) -> Map<String, Value> {
    let mut methods = Map::from_iter(inversion.solutions().map(|(name, solution)| {
        let axis = |axis: Axis| json!({"trend": rounded(axis.trend, 2), "plunge": rounded(axis.plunge, 2)});
        let axes = SIGMAS.into_iter().map(String::from).zip(solution.stress.lines().map(axis));
        (name.to_owned(), axes.chain(measures(solution).filter(|cell| !cell.1.is_null())).collect::<Value>())
    }));
    methods["iterative"]["friction"] = json!(inversion.friction);
    methods["iterative"]["auxiliary_planes"] = json!(inversion.events.iter().filter(|fit| fit.auxiliary).count());
    methods["right_dihedron"]["counting_deviation_percent"] = rounded(inversion.counting_deviation_percent, 1);
    methods
}

fn zone_cells(zone: &Zone) -> Map<String, Value> {
    Map::from_iter(cells([
        ("region", json!(zone.name)),
        ("latitude", json!(zone.centre.map(|at| at.latitude))),
        ("longitude", json!(zone.centre.map(|at| at.longitude))),
        ("mechanisms", json!(zone.members.len())),
        ("status", json!(zone.inversion.as_ref().map_or_else(ToString::to_string, |_| "inverted".into()))),
    ]))
}

pub fn stress_json(inversion: &Inversion, zones: &[Zone], confidence_percent: f64) -> Map<String, Value> {
    let mut summary = Map::from_iter(cells([
        ("mechanisms", json!(inversion.events.len())),
        ("confidence_percent", json!(confidence_percent)),
    ]));
    summary.extend(inversion_json(inversion));
    let regions =
        zones.iter().map(|zone| zone_cells(zone).into_iter().chain(zone.inversion.iter().flat_map(inversion_json)));
    summary.insert("regions".into(), regions.map(Value::from_iter).collect());
    summary
}

/// A row for each method in the whole set and in each zone; one row for a zone without a stress.
pub fn stress_records(inversion: &Inversion, zones: &[Zone]) -> Records {
    let members = (0..inversion.events.len()).collect();
    let whole = Zone { name: "all".into(), centre: None, members, inversion: Ok(inversion.clone()) };
    let mut rows = Vec::new();
    for zone in std::iter::once(&whole).chain(zones) {
        rows.extend(zone.inversion.is_err().then(|| zone_cells(zone)));
        for (method, solution) in zone.inversion.iter().flat_map(Inversion::solutions) {
            let mut row = zone_cells(zone);
            row.insert("method".into(), json!(method));
            row.extend(SIGMAS.into_iter().zip(solution.stress.lines()).flat_map(axis_cells).chain(measures(solution)));
            rows.push(row);
        }
    }
    Records(rows)
}

/// For the terminal: every method for the whole set, and Michael's for each zone that has a stress.
pub fn stress_text(inversion: &Inversion, zones: &[Zone]) -> String {
    let mut text = format!("{:<26} events  sigma1  sigma2  sigma3     R  misfit  variance  SHmax  regime\n", "");
    let whole = inversion.solutions().map(|(method, solution)| (method, inversion, solution));
    let parts =
        zones.iter().filter_map(|zone| zone.inversion.as_ref().ok().map(|own| (&zone.name[..], own, &own.michael)));
    for (name, inversion, Solution { stress, beta, variance, .. }) in whole.into_iter().chain(parts) {
        let count = inversion.events.len();
        let [sigma1, sigma2, sigma3] = stress.lines();
        let r = stress.r;
        let variance = variance.map_or("-".into(), |variance| format!("{variance:.2}"));
        let shmax = stress.shmax().map_or("-".into(), |to| format!("{:.0}", to.round() % 180.0));
        let regime = stress.regime().code();
        push_line!(
            text,
            "{name:<26} {count:>6}  {sigma1}  {sigma2}  {sigma3}  {r:.2}  {beta:>6.2}  {variance:>8}  {shmax:>5}  {regime}"
        );
    }
    text
}
