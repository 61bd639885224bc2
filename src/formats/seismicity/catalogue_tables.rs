//! A catalogue's statistics as CSV, JSON and text.

use serde_json::{Map, Value, json};

use super::Entry;
use super::records::rounded;
use crate::formats::table::{Fixed, Name, push_line};
use crate::seismicity::{Analysis, Cell, EventClass, Polygon, Statistics, cumulative};
use crate::stats::significant;

fn statistics_json(statistics: &Statistics) -> Map<String, Value> {
    let law = statistics.law.as_ref().ok();
    let fit = law.map(|law| law.fit);
    let spread = law.and_then(|law| law.bootstrap_sd);
    let periods = law.iter().flat_map(|law| &law.return_periods).map(|one| {
        let [low, high] = [0, 1].map(|end| one.interval_years.map(|limits| significant(limits[end], 4)));
        let years = significant(one.years, 4);
        json!({"magnitude": one.magnitude, "years": years, "years_low": low, "years_high": high, "observed": one.observed})
    });
    let values = [
        ("kept", json!(statistics.events)),
        ("mc", json!(fit.map(|fit| fit.mc))),
        ("b_value", rounded(fit.map(|fit| fit.b), 4)),
        ("a_value", rounded(fit.map(|fit| fit.a), 4)),
        ("a_value_annual", rounded(law.and_then(|law| law.a_annual), 4)),
        ("events_above_mc", json!(fit.map(|fit| fit.events))),
        ("mc_sd", rounded(spread.map(|sd| sd[0]), 4)),
        ("b_value_sd", rounded(spread.map(|sd| sd[1]), 4)),
        ("a_value_sd", rounded(spread.map(|sd| sd[2]), 4)),
        ("b_value_sd_shi_bolt", rounded(fit.map(|fit| fit.b_sd), 4)),
        ("b_value_aki_utsu", rounded(fit.map(|fit| fit.b_aki_utsu), 4)),
        ("mc_max_curvature", json!(statistics.mc_max_curvature)),
        ("mc_b_stability", json!(statistics.stable.map(|fit| fit.mc))),
        ("b_value_b_stability", rounded(statistics.stable.map(|fit| fit.b), 4)),
        ("status", json!(statistics.law.as_ref().map_or_else(ToString::to_string, |_| "estimated".into()))),
        ("return_periods", periods.collect()),
    ];
    values.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

pub fn catalogue_json(analysis: &Analysis, polygons: &[Polygon]) -> Map<String, Value> {
    let Analysis { selected, statistics, settings, .. } = analysis;
    let removed = EventClass::ALL[1..].iter().map(|&class| (class.name(), selected.count(class)));
    let suspect = |one: &Cell| {
        let at = one.centre;
        let ratio = rounded(one.ratio, 3);
        json!({"latitude": at.latitude, "longitude": at.longitude, "day": one.day, "night": one.night, "ratio": ratio})
    };
    let regions = polygons.iter().zip(&analysis.regions).map(|(polygon, statistics)| {
        [("region".to_owned(), json!(polygon.name))].into_iter().chain(statistics_json(statistics)).collect::<Value>()
    });
    let moment = cumulative(&selected.selected).last().map(|total| significant(total.moment, 4));
    let rest = [
        ("decluster", json!(settings.decluster.method)),
        ("clusters", json!(selected.clusters())),
        ("removed", removed.collect()),
        ("start", json!(selected.period[0].to_string())),
        ("end", json!(selected.period[1].to_string())),
        ("years", json!(significant(statistics.years, 6))),
        ("moment_nm", json!(moment)),
        ("hourly", json!(selected.hourly()[0])),
        ("blast_cells", selected.day_night.cells.iter().filter(|one| one.suspect).map(suspect).collect()),
        ("regions", regions.collect()),
    ];
    let mut summary = Map::from_iter([("events".to_owned(), json!(selected.classes.len()))]);
    summary.extend(statistics_json(statistics));
    summary.extend(rest.map(|(key, value)| (key.to_owned(), value)));
    summary
}

/// For the terminal.
pub fn catalogue_text(analysis: &Analysis, polygons: &[Polygon]) -> String {
    let Analysis { selected, statistics, .. } = analysis;
    let [start, end] = selected.period.map(|time| time.civil().date());
    let mut text = format!("{:<18} {} ({start} to {end})\n", "events", selected.classes.len());
    for class in EventClass::ALL.into_iter().filter(|&class| class == EventClass::Kept || selected.count(class) > 0) {
        push_line!(text, "  {:<16} {}", class.name().replace('_', " "), selected.count(class));
    }
    let names = polygons.iter().map(|polygon| &polygon.name[..]);
    for (name, statistics) in [("all kept", statistics)].into_iter().chain(names.zip(&analysis.regions)) {
        let described = statistics.law.as_ref().map_or_else(ToString::to_string, |law| {
            let fit = law.fit;
            let sd = law.bootstrap_sd.map_or(law.fit.b_sd, |sd| sd[1]);
            format!("Mc {}, b {:.3} +/- {sd:.3}, a {:.2}, from {} events", fit.mc, fit.b, fit.a, fit.events)
        });
        push_line!(text, "{name:<18} {described}");
    }
    for one in statistics.law.iter().flat_map(|law| &law.return_periods) {
        let label = format!("M {:.1} and up", one.magnitude);
        let years = significant(one.years, 3);
        push_line!(text, "{label:<18} every {years} years ({} observed)", one.observed);
    }
    for Cell { centre, day, night, ratio, .. } in selected.day_night.cells.iter().filter(|one| one.suspect).take(5) {
        let label = "likely blasts";
        let latitude = centre.latitude;
        let longitude = centre.longitude;
        push_line!(text, "{label:<18} at {latitude}, {longitude}: {day} by day, {night} by night, ratio {ratio:.1}");
    }
    text
}

/// The CSV files of an output folder, by name.
pub fn catalogue_files(entries: &[Entry], analysis: &Analysis) -> [(&'static str, String); 7] {
    let Analysis { selected, statistics, nodes, .. } = analysis;
    let mut frequency = "magnitude,events,cumulative\n".to_owned();
    let mut hourly = "hour,events,kept\n".to_owned();
    statistics
        .distribution
        .rows()
        .for_each(|(magnitude, count, above)| push_line!(frequency, "{magnitude},{count},{above}"));
    let [all, kept] = selected.hourly();
    (0..24).for_each(|hour| push_line!(hourly, "{hour},{},{}", all[hour], kept[hour]));
    let mut cells = "latitude,longitude,day,night,ratio,probability,suspect\n".to_owned();
    for Cell { centre: at, day, night, ratio, probability, suspect } in &selected.day_night.cells {
        push_line!(
            cells,
            "{},{},{day},{night},{ratio:.3},{probability:.2e},{}",
            at.latitude,
            at.longitude,
            u8::from(*suspect)
        );
    }
    let mut map =
        "latitude,longitude,radius_km,events,events_above_mc,mc,b_value,b_value_sd_shi_bolt,a_value\n".to_owned();
    for node in nodes {
        let at = node.centre;
        let fit = node.fit;
        let sample = format!("{},{},{:.2},{},{}", at.latitude, at.longitude, node.radius_km, node.events, fit.events);
        push_line!(map, "{sample},{},{:.4},{:.4},{:.4}", fit.mc, fit.b, fit.b_sd, fit.a);
    }
    let [events, declustered] = event_tables(entries, analysis);
    [
        ("events.csv", events),
        ("kept.csv", declustered),
        ("cumulative.csv", cumulative_table(analysis)),
        ("frequency_magnitude.csv", frequency),
        ("hourly.csv", hourly),
        ("day_night.csv", cells),
        ("b_value_map.csv", map),
    ]
}

/// Every event in the order of the input, and the kept ones as a catalogue of their own.
fn event_tables(entries: &[Entry], analysis: &Analysis) -> [String; 2] {
    const COLUMNS: &str = "event,time,latitude,longitude,depth_km,magnitude";
    let mut all = format!("{COLUMNS},kept,status,mainshock\n");
    let mut kept = format!("{COLUMNS}\n");
    for ((entry, &class), mainshock) in
        entries.iter().zip(&analysis.selected.classes).zip(&analysis.selected.mainshocks)
    {
        let time = entry.time.map_or(String::new(), |time| time.to_string());
        let place = entry.position.map_or(",,".into(), |at| {
            format!("{},{},{}", Fixed(at.latitude, 6), Fixed(at.longitude, 6), Fixed(at.depth_km, 3))
        });
        let magnitude = entry.magnitude.map_or(String::new(), |magnitude| magnitude.to_string());
        let row = format!("{},{time},{place},{magnitude}", Name(&entry.name));
        let mainshock = mainshock.map_or("", |main| &entries[main].name);
        push_line!(all, "{row},{},{},{}", u8::from(class == EventClass::Kept), class.name(), Name(mainshock));
        if class == EventClass::Kept {
            push_line!(kept, "{row}");
        }
    }
    [all, kept]
}

fn cumulative_table(Analysis { selected, .. }: &Analysis) -> String {
    let mut text = "time,events,moment_nm,kept,kept_moment_nm\n".to_owned();
    let kept = selected.kept();
    let mut kept_totals = cumulative(&kept);
    let mut so_far = (0, 0.0);
    for (total, &event) in cumulative(&selected.selected).zip(&selected.indices) {
        if selected.classes[event] == EventClass::Kept {
            so_far = kept_totals.next().map_or(so_far, |total| (total.events, total.moment));
        }
        push_line!(text, "{},{},{:.5e},{},{:.5e}", total.time, total.events, total.moment, so_far.0, so_far.1);
    }
    text
}
