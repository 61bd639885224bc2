//! The page of a stress inversion.

use super::beachball::equal_area;
use super::diagrams::{cone, stereonet};
use super::{Report, cell, maps, place};
use crate::mechanism::Mechanism;
use crate::report::figure::{Axis, Bounds, Color, Figure, Marker, Plot, Shape, Style};
use crate::seismicity::Polygon;
use crate::seismicity::stress::{Inversion, Settings, Solution, Stress, Zone};

/// In the order of [`Inversion::solutions`].
const METHODS: [&str; 6] =
    ["Michael", "Iterative", "P-B-T", "P-B-T, optimised", "Right dihedron", "Right dihedron, optimised"];
const AXES: [(&str, Shape, Color); 3] =
    [("σ1", Shape::Square, Color::RED), ("σ2", Shape::Triangle, Color::GREEN), ("σ3", Shape::Circle, Color::BLUE)];
const COLUMNS: [&str; 8] = ["σ1", "σ2", "σ3", "R", "Misfit (°)", "Variance", "SHmax (°)", "Regime"];
/// So many polygons get a stereonet each.
const MOST_NETS: usize = 24;

pub fn stress_report(
    source: &str,
    warnings: &[String],
    mechanisms: &[Mechanism],
    polygons: &[Polygon],
    inversion: &Inversion,
    zones: &[Zone],
    settings: &Settings,
) -> Report {
    let mut report = Report::new("Stress inversion", source, warnings);
    let solutions = || METHODS.into_iter().zip(inversion.solutions().map(|named| named.1));
    let rows = solutions().map(|(method, solution)| [vec![method.to_owned()], cells(solution)].concat());
    report.page.section("Stress").table(&[&["Method"], &COLUMNS[..]].concat(), rows).paragraph(&format!(
        "Axes are trend/plunge and R = (σ2 − σ3) / (σ1 − σ3). Michael's method uses the listed planes; the iterative \
         one chooses planes by instability, with friction {}. The misfit is the mean angle between slip and shear \
         traction on the planes that the method takes for faults.",
        inversion.friction
    ));
    let nets = solutions().map(|(method, solution)| net(method, solution));
    let limits = format!(
        "Lower hemisphere, equal area. Dots are bootstrap solutions, and the circles hold {}% of them.",
        settings.confidence_percent
    );
    report.figure("stress_axes", Figure::new("").columns(3).panels(nets).shared_keys(), &limits);
    report.figure("stress_fit", fit(inversion), "Misfits of single mechanisms, and R in the bootstrap solutions.");
    if !zones.is_empty() {
        report.zones(mechanisms, polygons, zones, &limits);
    }
    report.mechanisms(mechanisms);
    report
}

fn cells(solution: &Solution) -> Vec<String> {
    let Solution { stress, confidence, .. } = solution;
    let axes = stress.lines().map(|axis| axis.to_string());
    let with =
        |value: String, spread: Option<String>| spread.map_or(value.clone(), |spread| format!("{value} ± {spread}"));
    let rest = [
        with(cell(stress.r, 2), confidence.as_ref().map(|limits| cell(limits.r_sd, 2))),
        with(cell(solution.beta, 1), Some(cell(solution.beta_sd, 1))),
        cell(solution.variance, 2),
        cell(stress.shmax(), 0),
        stress.regime().code().into(),
    ];
    axes.into_iter().chain(rest).collect()
}

fn net(title: &str, solution: &Solution) -> Plot {
    let directions = |stress: &Stress| [stress.axes().p, stress.axes().b, stress.axes().t];
    let mut plot = stereonet(title);
    let best = directions(&solution.stress);
    for (axis, (_, _, color)) in AXES.into_iter().enumerate() {
        if let Some(limits) = &solution.confidence {
            let cloud = limits.cloud.iter().map(|stress| equal_area(directions(stress)[axis]));
            plot.points(cloud, Marker::dot(color.mix(Color::WHITE, 0.5), 2.0));
            plot.line(cone(best[axis], best[(axis + 1) % 3], limits.cones_deg[axis]), Style::line(color, 1.1));
        }
    }
    for (direction, (name, shape, color)) in best.into_iter().zip(AXES) {
        let marker = Marker::new(shape, 8.0, Style::fill(color).outlined(Color::BLACK, 0.8));
        plot.points([equal_area(direction)], marker).named(name);
    }
    plot
}

fn fit(inversion: &Inversion) -> Figure {
    let degrees = (0..=6).map(|step| (30.0 * f64::from(step), (30 * step).to_string()));
    let mut misfit =
        Plot::new(Axis::linear("Misfit (°)").range([0.0, 180.0]).ticks(degrees), Axis::whole("Mechanisms"));
    let mut ratio = Plot::new(Axis::linear("R").range([0.0, 1.0]), Axis::whole("Resamples"));
    for (index, solution) in [&inversion.michael, &inversion.iterative].into_iter().enumerate() {
        let color = Color::series(index);
        let name = METHODS[index];
        let angles = inversion.events.iter().map(|event| [event.michael_misfit, event.iterative_misfit][index]);
        misfit.histogram(angles, [0.0, 180.0], 18, Style::fill(color).opacity(0.55)).named(name);
        let ratios = solution.confidence.iter().flat_map(|limits| &limits.cloud).map(|stress| stress.r);
        ratio.histogram(ratios, [0.0, 1.0], 40, Style::fill(color).opacity(0.55));
        ratio.vertical(solution.stress.r, Style::line(color, 1.5));
    }
    Figure::new("").columns(2).panels([misfit, ratio]).shared_keys()
}

impl Report {
    fn zones(&mut self, mechanisms: &[Mechanism], polygons: &[Polygon], zones: &[Zone], limits: &str) {
        let solved: Vec<(&Zone, &Solution)> =
            zones.iter().filter_map(|zone| Some((zone, &zone.inversion.as_ref().ok()?.michael))).collect();
        let rows = solved
            .iter()
            .map(|(zone, one)| [vec![zone.name.clone(), zone.members.len().to_string()], cells(one)].concat());
        self.page.section("Regions").table(&[&["Region", "Mechanisms"], &COLUMNS[..]].concat(), rows).paragraph(&format!(
            "Michael's method in {} of {} regions. stress.csv has the other methods, and says why a region has no stress.",
            solved.len(),
            zones.len()
        ));
        let epicentres: Vec<_> = mechanisms.iter().filter_map(|one| one.position.map(place)).collect();
        let centres = solved.iter().filter_map(|(zone, _)| zone.centre.map(place));
        let corners = polygons.iter().flat_map(|polygon| polygon.rings.concat());
        let mut map = maps::base(Bounds::around(epicentres.iter().copied().chain(centres).chain(corners)).padded(0.08));
        map.points(epicentres, Marker::dot(Color::GREY, 2.5));
        maps::outline_regions(&mut map, polygons);
        let bars = solved.iter().filter_map(|(zone, one)| {
            let uncertainty_deg = one.confidence.as_ref().and_then(|limits| limits.shmax_deg);
            Some(maps::Bar {
                at: place(zone.centre?),
                azimuth: one.stress.shmax()?,
                uncertainty_deg,
                regime: one.stress.regime(),
            })
        });
        maps::shmax_bars(&mut map, bars.collect(), (300.0 / (solved.len() as f64).sqrt()).clamp(10.0, 54.0));
        let named = || zones.iter().take(polygons.len());
        map.labels(named().filter_map(|zone| Some((place(zone.centre?), zone.name.clone()))));
        let caption = "From Michael's method; the fans are confidence limits and the dots are mechanisms.";
        self.figure("stress_map", Figure::new("SHmax by region").panel(map), caption);

        let nets =
            named().filter_map(|zone| Some(net(&format!("{:.30}", zone.name), &zone.inversion.as_ref().ok()?.michael)));
        let nets: Vec<Plot> = nets.take(MOST_NETS).collect();
        if !nets.is_empty() {
            self.figure("region_axes", Figure::new("").columns(3).panels(nets).shared_keys(), limits);
        }
    }
}
