//! The report pages of moment tensor inversions: of one event, and of a catalogue.

mod figures;

use super::figure::{Figure, number};
use super::page::Page;
use crate::mechanism::Plane;
use crate::source::{Centroid, Solution, Summary};

/// A page, and its figures by the names of their files.
pub struct Report {
    pub page: Page,
    pub figures: Vec<(&'static str, Figure)>,
}

impl Report {
    fn figure(&mut self, name: &'static str, figure: Figure, caption: &str) -> &mut Page {
        self.page.figure(&figure, caption);
        self.figures.push((name, figure));
        &mut self.page
    }
}

fn angles(plane: Plane) -> String {
    [plane.strike, plane.dip, plane.rake].map(|angle| number(angle, 0)).join(" / ")
}

/// The header of a table of sources, between columns of its own.
fn header<'a>(first: &'a str, last: &[&'a str]) -> Vec<&'a str> {
    [&[first, "Mw", "Depth (km)", "Time shift (s)", "Strike / dip / rake", "ISO / DC / CLVD (%)"], last].concat()
}

fn row(first: String, Centroid { position, time_s, tensor }: &Centroid, last: &[String]) -> Vec<String> {
    let cells = [
        first,
        number(tensor.mw(), 2),
        number(position.depth_km, 1),
        number(*time_s, 2),
        angles(tensor.planes()[0]),
        shares(tensor),
    ];
    [&cells, last].concat()
}

fn shares(tensor: &crate::mechanism::MomentTensor) -> String {
    let shares = tensor.shares();
    [shares.iso, shares.dc, shares.clvd].map(|share| number(share, 0)).join(" / ")
}

fn facts(solution: &Solution) -> Vec<(&'static str, String)> {
    let Centroid { position, time_s, tensor } = solution.centroid;
    let [mean, spread] = solution.fmvar_deg;
    let [shallow, deep] = solution.depth.range_km;
    let planes = tensor.planes();
    vec![
        ("Centroid time", format!("{:.2} UTC", solution.event.time.plus(time_s).civil()).replacen('T', " ", 1)),
        ("Latitude, longitude", format!("{}, {}", number(position.latitude, 4), number(position.longitude, 4))),
        ("Depth", format!("{} km", position.depth_km)),
        ("Depths within one standard error", format!("{shallow} to {deep} km, best {} km", solution.depth.best_km)),
        ("Mw", format!("{:.2} ({:.2e} N m)", tensor.mw(), tensor.moment())),
        ("Strike / dip / rake", angles(planes[0])),
        ("Auxiliary plane", angles(planes[1])),
        ("ISO / DC / CLVD", format!("{} %", shares(&tensor))),
        ("Constraint", solution.isotropic.map_or("as asked for".into(), |test| test.verdict())),
        ("Variance reduction", format!("{} %", number(solution.variance_reduction(), 1))),
        ("With ill-fitting components", format!("{} %", number(solution.variance_reduction_with_ill_fitting(), 1))),
        ("Correlation", number(solution.correlation(), 2)),
        ("Condition number", number(solution.condition_number, 1)),
        ("FMVAR", format!("{mean:.0}° ± {spread:.0}°")),
        ("STVAR", number(solution.stvar, 2)),
        ("Stations, gap", format!("{}, {:.0}°", solution.data.used_sites().len(), solution.azimuthal_gap())),
    ]
}

pub fn event_report(solution: &Solution, config: &str) -> Report {
    let mut report =
        Report { page: Page::new(format!("Moment tensor of event {}", solution.event.name)), figures: Vec::new() };
    report.page.warnings(&solution.warnings).facts(facts(solution)).section("Mechanism");
    let caption =
        "Lower hemisphere, equal area. Stations stand round the sphere at their azimuths; grey ones are not used.";
    let components = solution.centroid.tensor.rtp().map(|value| format!("{value:.3e}")).to_vec();
    report
        .figure("mechanism", figures::mechanism(solution), caption)
        .table(&["Mrr (N m)", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"], [components]);
    if solution.subevents.len() > 1 {
        let rows = solution.subevents.iter().zip(1..).map(|(one, index)| row(index.to_string(), one, &[]));
        report.page.subheading("Subevents").table(&header("Subevent", &[]), rows);
    }

    report.page.section("Waveforms");
    let caption =
        "Each station has one scale, set by the peak under its name. Numbers are variance reductions in percent.";
    let page = report.figure("waveforms", figures::waveforms(solution), caption);
    let left_out = solution.data.left_out();
    if !left_out.is_empty() {
        page.subheading("Left out")
            .table(&["Channel", "Reason"], left_out.into_iter().map(|(name, reason)| vec![name, reason]));
    }

    report.page.section("Depth and time");
    let caption = "The search for the first subevent, with each depth's station shifts. The dashed line encloses the \
                   correlations above 0.9 of the best, which FMVAR and STVAR describe.";
    report.figure("correlation", figures::correlation(solution), caption);
    if !solution.jackknife.is_empty() {
        let rows = solution.jackknife.iter().map(|turn| {
            row(solution.data.sites[turn.site].codes.station_name(), &turn.centroid, &[number(turn.kagan_deg, 1)])
        });
        report.page.section("Jackknife").table(&header("Without", &["Kagan angle (°)"]), rows);
    }
    report.page.listing("Settings", config);
    report
}

/// `statuses` has each event's name, whether it is solved, and a note.
pub fn catalogue_report(solved: &[Summary], statuses: &[[String; 3]], config: &str) -> Report {
    let mut report = Report { page: Page::new("Moment tensors"), figures: Vec::new() };
    report
        .page
        .facts([("Events", statuses.len().to_string()), ("Solved", solved.len().to_string())])
        .section("Mechanisms");
    let rows = solved.iter().map(|one| {
        let quality = [
            number(one.variance_reduction, 0),
            number(one.condition_number, 1),
            number(one.fmvar_deg, 0),
            one.stations.to_string(),
        ];
        row(one.event.name.clone(), &one.centroid, &quality)
    });
    let page = report.figure(
        "mechanisms",
        figures::catalogue(solved),
        "Each event has a report of its own in the folder events.",
    );
    page.table(&header("Event", &["Variance reduction (%)", "Condition number", "FMVAR (°)", "Stations"]), rows);
    let noted: Vec<Vec<String>> =
        statuses.iter().filter(|[.., note]| !note.is_empty()).map(|cells| cells.to_vec()).collect();
    if !noted.is_empty() {
        page.section("Warnings").table(&["Event", "Status", "Note"], noted);
    }
    page.listing("Settings", config);
    report
}
