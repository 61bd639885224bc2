//! The figures and pages of the receiver-function commands.

mod crust;
mod traces;

use serde_json::{Map, Value};

use super::figure::{Bounds, Color, ColorScale, Figure, Marker, Palette, Plot, Shape, Style};
use super::page::Page;
use crate::receiver::invert::{Observation, Solution};
use crate::receiver::{Grid, Moho, Sector, StationFunctions, hk};

/// A page holds the figures of so many stations; the others' are files only.
const MOST_STATIONS_SHOWN: usize = 100;

/// A page, and its figures as SVG by station and kind.
pub struct Report {
    page: Page,
    stations: usize,
    pub figures: Vec<(Option<String>, &'static str, String)>,
}

impl Report {
    pub fn new(title: &str, warnings: &[String]) -> Self {
        let mut page = Page::new(title);
        page.warnings(warnings);
        Self { page, stations: 0, figures: Vec::new() }
    }

    pub fn counts(&mut self, counts: impl IntoIterator<Item = (String, usize)>) {
        self.page.section("Records").paragraph("One record is one earthquake at one station. records.csv lists each.");
        self.page
            .table(&["Status", "Records"], counts.into_iter().map(|(status, count)| vec![status, count.to_string()]));
    }

    /// `columns` are the keys of `rows` that are shown, with their headings.
    pub fn moho(&mut self, all: &[Moho], rows: &[Map<String, Value>], columns: &[(&str, &str)]) {
        let common = [("station", "Station"), ("moho_km", "Moho (km below sea level)"), ("moho_error_km", "± (km)")];
        let columns = [&common, columns, &[("status", "Status")]].concat();
        let cell = |value: Option<&Value>| match value {
            None | Some(Value::Null) => String::new(),
            Some(value) => value.as_str().map_or(value.to_string(), str::to_owned),
        };
        let rows = rows.iter().map(|row| columns.iter().map(|column| cell(row.get(column.0))).collect());
        self.page.section("Moho").table(&columns.iter().map(|column| column.1).collect::<Vec<_>>(), rows);
        if let Some(map) = moho_map(all) {
            self.page.figure(&map, "The depth of the Moho below sea level under each station.");
            self.figures.push((None, "moho", map.svg()));
        }
    }

    fn station(&mut self, name: &str, cautions: &[String], figures: Vec<(&'static str, Figure, &str)>) {
        self.stations += 1;
        if self.stations == 1 {
            self.page.section("Stations");
        }
        if self.stations <= MOST_STATIONS_SHOWN {
            self.page.subheading(name).warnings(cautions);
        } else if self.stations == MOST_STATIONS_SHOWN + 1 {
            self.page.paragraph("The figures of further stations are in the folder figures.");
        }
        for (kind, figure, caption) in figures {
            let svg = figure.svg();
            if self.stations <= MOST_STATIONS_SHOWN {
                self.page.svg(svg.as_bytes(), figure.title(), caption);
            }
            self.figures.push((Some(name.to_owned()), kind, svg));
        }
    }

    /// `site` is corrected for moveout.
    pub fn functions(&mut self, site: &StationFunctions, sectors: &[Sector]) {
        let figures = vec![
            (
                "section",
                traces::section(site),
                "Accepted receiver functions after moveout correction, all on one scale.",
            ),
            (
                "stacks",
                traces::stacks(&site.name, sectors),
                "Means with one standard deviation, by back-azimuth (number of events).",
            ),
        ];
        self.station(&site.name, &[], figures);
    }

    pub fn hk(&mut self, site: &StationFunctions, estimate: &hk::Estimate, settings: &hk::Settings) {
        let caption =
            "The stack over thickness and Vp/Vs, and the receiver functions with the times that its maximum predicts.";
        self.station(&site.name, estimate.doubt.as_slice(), vec![("hk", crust::hk(site, estimate, settings), caption)]);
    }

    pub fn inversion(&mut self, observation: &Observation, solution: &Solution, grid: &Grid) {
        let caption =
            "Up to 200 models from over the accepted ones, the best with its margins, and its fit to the stack.";
        let figure = crust::inversion(observation, solution, grid);
        self.station(&observation.station, &solution.cautions, vec![("inversion", figure, caption)]);
    }

    pub fn html(&mut self, config: &str) -> String {
        self.page.section("Settings").listing("config.toml", config).html()
    }
}

/// `None` if no station has a place.
fn moho_map(all: &[Moho]) -> Option<Figure> {
    let placed: Vec<_> =
        all.iter().filter_map(|moho| moho.position.map(|at| ([at.longitude, at.latitude], moho))).collect();
    let margins = placed.iter().flat_map(|&([x, y], _)| [-0.4, 0.4].map(|by| [x + by, (y + by).clamp(-90.0, 90.0)]));
    let mut map = Plot::map(Bounds::around(margins).padded(0.1)).size(460.0, 400.0);
    let found: Vec<_> = placed.iter().filter_map(|(at, moho)| Some((*at, moho.depth_km()?))).collect();
    let marker = |color| Marker::new(Shape::Triangle, 15.0, Style::fill(color).outlined(Color::BLACK, 0.8));
    if !found.is_empty() {
        let [low, high] = crate::stats::range(found.iter().map(|point| point.1));
        let scale = ColorScale::new(Palette::Batlow, [low.floor() - 1.0, high.ceil() + 1.0], "Moho depth (km)");
        map.symbols(found.iter().map(|&(at, depth)| (at, marker(scale.color(depth))))).color_bar(&scale);
    }
    if found.len() < placed.len() {
        let lost = placed.iter().filter(|(_, moho)| moho.depth_km().is_none());
        map.points(lost.map(|point| point.0), marker(Color::WHITE)).named("No result");
    }
    let label =
        |moho: &Moho| moho.depth_km().map_or(moho.station.clone(), |depth| format!("{} {depth:.1}", moho.station));
    map.labels(placed.iter().map(|(at, moho)| (*at, label(moho))));
    (!placed.is_empty()).then(|| Figure::new("Moho depth").panel(map))
}
