//! The page of a catalogue's statistics.

use super::{Report, cell, magnitudes, maps, place};
use crate::report::figure::{Axis, Bounds, Color, ColorScale, Figure, Marker, Palette, Plot, Shape, Style, Xy};
use crate::seismicity::{Analysis, CatalogueEvent, Cumulative, EventClass, Node, Polygon, Statistics, cumulative};
use crate::stats::quantile;

const REMOVED: Color = Color::hex(0xb8b8b8);
/// So many regions get a plot each.
const MOST_REGIONS: usize = 24;

pub fn catalogue_report(source: &str, warnings: &[String], analysis: &Analysis, polygons: &[Polygon]) -> Report {
    let mut report = Report::new("Seismicity", source, warnings);
    let Analysis { selected, .. } = analysis;
    let classes = EventClass::ALL.into_iter().map(|class| (class.name().replace('_', " "), selected.count(class)));
    let counts = [("events".to_owned(), selected.classes.len())].into_iter().chain(classes.filter(|class| class.1 > 0));
    let period = selected.period.map(|time| time.civil().date().to_string()).join(" to ");
    let facts = counts.map(|(name, count)| (name[..1].to_uppercase() + &name[1..], count.to_string()));
    report.page.section("Catalogue").facts(facts.chain([("Period".into(), period)]));

    let kept = selected.kept();
    let bounds = Bounds::around(selected.selected.iter().map(|one| place(one.position))).padded(0.04);
    let mut map = epicentres(bounds, &selected.selected, &kept);
    maps::outline_regions(&mut map, polygons);
    report.figure(
        "epicentres",
        Figure::new("Epicentres").panel(map),
        "The selected events; those kept are sized by magnitude.",
    );
    report.figure("history", history(&selected.selected, &kept), "Moments take every magnitude as Mw.");
    report.blasts(analysis, bounds);
    report.magnitudes(analysis);
    report.b_value_map(analysis, bounds);
    if !polygons.is_empty() {
        report.regions(polygons, &analysis.regions);
    }
    report
}

fn epicentres(bounds: Bounds, selected: &[CatalogueEvent], kept: &[CatalogueEvent]) -> Plot {
    let mut map = maps::base(bounds);
    if kept.len() < selected.len() {
        map.points(selected.iter().map(|one| place(one.position)), Marker::dot(REMOVED, 2.0)).named("Removed");
    }
    let [least, most] = crate::stats::range(kept.iter().map(|one| one.magnitude.floor()));
    for class in (least as i32..=most as i32).map(f64::from) {
        let share = 1.0 - (most - class) / (most - least).max(3.0);
        let fill = Style::fill(Palette::Heat.at(0.3 + 0.65 * share));
        let style = if share > 0.45 { fill.outlined(Color::WHITE, 0.5) } else { fill };
        let members = kept.iter().filter(|one| one.magnitude.floor() == class).map(|one| place(one.position));
        map.points(members, Marker::new(Shape::Circle, 2.0 + 10.0 * share * share, style)).named(format!("M {class}+"));
    }
    map
}

/// A staircase with no more steps than can be seen.
fn steps(shocks: &[CatalogueEvent], of: fn(&Cumulative) -> f64) -> Vec<Xy> {
    let least_rise = cumulative(shocks).last().map_or(0.0, |total| of(&total) / 2000.0);
    let mut points: Vec<Xy> = Vec::new();
    for total in cumulative(shocks) {
        let time = Axis::seconds(total.time);
        let before = points.last().map_or(0.0, |point| point[1]);
        if of(&total) - before >= least_rise || total.events == 1 || total.events == shocks.len() {
            points.extend([[time, before], [time, of(&total)]]);
        }
    }
    points
}

fn history(selected: &[CatalogueEvent], kept: &[CatalogueEvent]) -> Figure {
    let panel = |label: &str| Plot::new(Axis::time(""), Axis::linear(label));
    let mut size = panel("Magnitude");
    let mut number = panel("Cumulative number");
    let mut moment = panel("Cumulative moment (N m)");
    let mut depth = Plot::new(Axis::linear("Depth (km)"), Axis::whole("Events"));
    let depths = |shocks: &[CatalogueEvent]| {
        shocks.iter().map(|one| one.position.depth_km).filter(|km| km.is_finite()).collect::<Vec<_>>()
    };
    let range = [0.0, 0.995].map(|share| quantile(depths(selected), share).unwrap_or(0.0));
    let sets = [(selected, REMOVED, "All selected"), (kept, Color::BLUE, "Kept")];
    for (shocks, color, name) in sets.into_iter().skip(usize::from(kept.len() == selected.len())) {
        size.points(shocks.iter().map(|one| [Axis::seconds(one.time), one.magnitude]), Marker::dot(color, 2.2));
        depth.histogram(depths(shocks), range, 40, Style::fill(color));
        number.line(steps(shocks, |total| total.events as f64), Style::line(color, 1.6)).named(name);
        moment.line(steps(shocks, |total| total.moment), Style::line(color, 1.6));
    }
    Figure::new("").columns(2).panels([size, depth, number, moment]).lettered().shared_keys()
}

impl Report {
    fn blasts(&mut self, analysis: &Analysis, bounds: Bounds) {
        let settings = &analysis.settings.blasts;
        let cells = &analysis.selected.day_night.cells;
        let clock = if settings.has_local_time() { "Local hour" } else { "Hour, as the catalogue gives it" };
        let hours = (0..=8).map(|step| (3.0 * f64::from(step), (3 * step).to_string()));
        let mut plot =
            Plot::new(Axis::linear(clock).range([0.0, 24.0]).ticks(hours), Axis::whole("Events")).size(460.0, 200.0);
        for (counts, (color, name)) in
            analysis.selected.hourly().iter().zip([(REMOVED, "All selected"), (Color::BLUE, "Kept")])
        {
            let bars =
                counts.iter().enumerate().map(|(hour, &count)| [hour as f64 + 0.06, hour as f64 + 0.94, count as f64]);
            plot.bars(bars, Style::fill(color)).named(name);
        }
        let [first, last] = settings.day_hours.map(|hour| {
            plot.vertical(hour.into(), Style::line(Color::BLACK, 0.8).dashed());
            hour
        });
        self.page.section("Day and night");
        let caption = format!("Blasts add events in the working day, {first}:00 to {last}:00.");
        self.figure("hourly", Figure::new("Events by hour of the day").panel(plot), &caption);
        if cells.is_empty() {
            self.page.paragraph(&format!("No cell has the {} events that a ratio needs.", settings.min_events));
            return;
        }
        let scale = ColorScale::new(Palette::RedBlue, [0.1, 10.0], "Day-to-night ratio").log().reversed();
        let ratios: Vec<_> = cells.iter().map(|one| (place(one.centre), one.ratio.max(0.1))).collect();
        let mut map = maps::base(bounds);
        let suspects = cells.iter().filter(|one| one.suspect);
        maps::fill_cells(&mut map, bounds, &ratios, settings.cell_deg, &scale);
        let ring = Marker::new(Shape::Circle, 6.0, Style::fill(Color::YELLOW).outlined(Color::BLACK, 0.8));
        map.points(suspects.clone().map(|one| place(one.centre)), ring).named("Suspect cell");
        let caption =
            format!("Events per hour by day over those by night, in cells with {} or more.", settings.min_events);
        self.figure("day_night_map", Figure::new("Day-to-night ratio").panel(map), &caption);
        let rows = suspects.map(|one| {
            let [latitude, longitude] = [one.centre.latitude, one.centre.longitude].map(|degrees| cell(degrees, 3));
            vec![latitude, longitude, one.day.to_string(), one.night.to_string(), cell(one.ratio, 1)]
        });
        if cells.iter().any(|one| one.suspect) {
            self.page.subheading("Suspect cells").table(&["Latitude", "Longitude", "Day", "Night", "Ratio"], rows);
        }
    }

    fn magnitudes(&mut self, analysis: &Analysis) {
        let statistics = &analysis.statistics;
        let mut panels = vec![magnitudes::frequency("Frequency and magnitude", statistics)];
        self.page.section("Magnitudes").table(&COLUMNS, [cells(statistics)]);
        if let Ok(law) = &statistics.law {
            panels.push(magnitudes::stability(statistics, law, analysis.settings.magnitudes.min_events));
            panels.extend((!law.return_periods.is_empty()).then(|| magnitudes::return_periods(statistics, law)));
            let rows = law.return_periods.iter().map(|one| {
                let years = |value: f64| crate::stats::significant(value, 3).to_string();
                let limits = one.interval_years.map_or("–".into(), |limits| limits.map(years).join(" to "));
                vec![cell(one.magnitude, 1), years(one.years), limits, one.observed.to_string()]
            });
            self.page.table(&["Magnitude", "Return period (years)", "95% limits", "Events observed"], rows);
        }
        let caption =
            "Of the kept events. Errors in the table are bootstrap standard deviations; bars are Shi and Bolt's.";
        self.figure("frequency_magnitude", Figure::new("").columns(2).panels(panels).lettered(), caption);
    }

    fn b_value_map(&mut self, analysis: &Analysis, bounds: Bounds) {
        let nodes = &analysis.nodes;
        let settings = &analysis.settings.map;
        self.page.section("Map of b");
        let Some((spacing_deg, radius_km)) = settings.grid_deg.zip(settings.radius_km).filter(|_| !nodes.is_empty())
        else {
            self.page.paragraph("No node has enough events for a b-value. A wider --radius-km gathers more.");
            return;
        };
        let map = |label: &str, palette, of: fn(&Node) -> f64| {
            let range = [0.02, 0.98].map(|share| quantile(nodes.iter().map(of), share).unwrap_or(0.0));
            let values: Vec<_> = nodes.iter().map(|node| (place(node.centre), of(node))).collect();
            let mut map = maps::base(bounds).size(620.0, 340.0);
            maps::fill_cells(&mut map, bounds, &values, spacing_deg, &ColorScale::new(palette, range, label));
            map
        };
        let panels = [
            map("b-value", Palette::Roma, |node| node.fit.b),
            map("Standard error of b", Palette::Heat, |node| node.fit.b_sd),
            map("Mc", Palette::Batlow, |node| node.fit.mc),
        ];
        let most =
            if settings.nearest > 0 { format!(", at most the nearest {}", settings.nearest) } else { String::new() };
        let caption = format!("Each node takes the kept events within {radius_km} km{most}; neighbours share events.");
        self.figure("b_value_map", Figure::new("").panels(panels).lettered(), &caption);
    }

    fn regions(&mut self, polygons: &[Polygon], regions: &[Statistics]) {
        let named = || polygons.iter().map(|polygon| &polygon.name).zip(regions);
        let rows = named().map(|(name, statistics)| [vec![name.clone()], cells(statistics)].concat());
        self.page.section("Regions").table(&[&["Region"], &COLUMNS[..]].concat(), rows);
        let plots = named().take(MOST_REGIONS).map(|(name, one)| magnitudes::frequency(&format!("{name:.40}"), one));
        self.figure("regions", Figure::new("").columns(2).panels(plots), "The kept events in each region.");
    }
}

const COLUMNS: [&str; 6] = ["Events", "From Mc up", "Mc", "b", "a", "Annual a"];

fn cells(statistics: &Statistics) -> Vec<String> {
    let law = statistics.law.as_ref().ok();
    let estimate = |index: usize, decimals: usize| {
        let value = cell(law.map(|law| [law.fit.mc, law.fit.b, law.fit.a][index]), decimals);
        law.and_then(|law| law.bootstrap_sd)
            .map_or(value.clone(), |sd| format!("{value} ± {}", cell(sd[index], decimals)))
    };
    let above = law.map(|law| law.fit.events as f64);
    let annual = law.and_then(|law| law.a_annual);
    vec![statistics.events.to_string(), cell(above, 0), estimate(0, 2), estimate(1, 3), estimate(2, 2), cell(annual, 2)]
}
