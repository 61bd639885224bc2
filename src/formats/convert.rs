//! A study in another program's files. What that format cannot hold is made up or left out, with a warning each time.

use std::collections::{HashMap, HashSet};

use super::earth::Earth;
use super::fields::is_digits;
use super::table::{Name, push_line};
use super::{csv, hypodd, lotos, nordic, quakeml, station0, stationxml, velest};
use crate::catalog::{Code, LocalGrid, Phase, Pick, Study, Time};
use crate::error::{Result, bail, ensure};
use crate::geo::Position;
use crate::stats::range;

/// A trial origin lies this far below the station that is reached first, and this long before.
const TRIAL_DEPTH_KM: f64 = 5.0;
const TRIAL_LEAD_S: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Csv,
    Quakeml,
    Nordic,
    Nordic2,
    Hypodd,
    Velest,
    Lotos,
}

/// Names and contents, the file with the picks first.
type Files = Vec<(&'static str, String)>;

pub fn convert(mut study: Study, earth: Option<&Earth>, grid: Option<LocalGrid>, target: Target) -> Result<Files> {
    ensure!(grid.is_none() || target == Target::Csv, "only CSV can hold local coordinates");
    if matches!(target, Target::Hypodd | Target::Velest | Target::Lotos) {
        drop_reflections(&mut study);
    }
    warn_of_losses(&study, target);
    let mut tables = Files::new();
    if target == Target::Lotos {
        keep_usable_picks(&mut study)?;
    } else {
        give_dates(&mut study);
    }
    if matches!(target, Target::Hypodd | Target::Velest | Target::Lotos) {
        give_origins(&mut study)?;
        tables.extend(number_events(&mut study, target == Target::Hypodd).map(|table| ("event_names.csv", table)));
    }
    let longest = match target {
        Target::Nordic | Target::Nordic2 => Some(5),
        Target::Hypodd => Some(7),
        Target::Velest => Some(4),
        Target::Csv | Target::Quakeml | Target::Lotos => None,
    };
    let (codes, renamed) = longest.map(|longest| short_codes(&study, longest)).unwrap_or_default();
    tables.extend(renamed.map(|table| ("station_names.csv", table)));
    let mut files = write(&study, &codes, earth, grid, target)?;
    files.append(&mut tables);
    Ok(files)
}

fn write(
    study: &Study,
    codes: &[String],
    earth: Option<&Earth>,
    grid: Option<LocalGrid>,
    target: Target,
) -> Result<Files> {
    let events = &study.events[..];
    let network = &study.network;
    let stations = &study.network.stations[..];
    let profile = earth.map(|earth| &earth.profile);
    let mut files = Files::new();
    let has_events = !events.is_empty();
    let has_stations = !stations.is_empty();
    let mut add = |wanted: bool, name, content: &dyn Fn() -> Result<String>| match wanted {
        true => content().map(|content| files.push((name, content))),
        false => Ok(()),
    };
    match target {
        Target::Csv => {
            add(events.iter().any(|event| !event.picks.is_empty()), "picks.csv", &|| {
                Ok(csv::write_picks(events, network))
            })?;
            let has_origins = events.iter().any(|event| event.has_origin_time || event.position.is_some());
            add(has_origins, "events.csv", &|| Ok(csv::write_events(events, grid)))?;
            add(has_stations, "stations.csv", &|| Ok(csv::write_stations_on(stations, grid)))?;
        }
        Target::Quakeml => {
            add(has_events, "events.xml", &|| Ok(quakeml::write_picks(events, network)))?;
            add(has_stations, "stations.xml", &|| Ok(stationxml::write(stations)))?;
        }
        Target::Nordic | Target::Nordic2 => {
            add(has_events, "nordic.out", &|| nordic::write(events, network, codes, target == Target::Nordic2))?;
            add(has_stations, "STATION0.HYP", &|| Ok(station0::write(stations, codes, profile)))?;
        }
        Target::Hypodd => {
            add(has_events, "phase.pha", &|| Ok(hypodd::write_phases(events, codes)))?;
            add(has_stations, "station.dat", &|| Ok(hypodd::write_stations(stations, codes)))?;
        }
        Target::Velest => {
            add(has_events, "picks.cnv", &|| velest::write_picks(events, codes))?;
            add(has_stations, "stations.sta", &|| Ok(velest::write_stations(stations, codes)))?;
        }
        Target::Lotos => {
            add(has_events, "rays.dat", &|| Ok(lotos::write_rays(events)))?;
            add(has_stations, "stat_ft.dat", &|| Ok(lotos::write_stations(stations)))?;
        }
    }
    let highest_km = range(stations.iter().map(|station| station.position.depth_km))[0];
    files.extend(earth.and_then(|Earth { profile, densities }| match target {
        Target::Nordic | Target::Nordic2 if has_stations => None,
        Target::Velest => Some(("model.mod", velest::write_model(profile, highest_km))),
        Target::Lotos => Some(("ref_start.dat", lotos::write_model(profile))),
        _ => Some(("model.csv", csv::write_model(profile, densities.as_deref()))),
    }));
    ensure!(!files.is_empty(), "the files hold no events, stations or 1-D model to convert");
    Ok(files)
}

fn warn_of_losses(study: &Study, target: Target) {
    use Target::{Csv, Hypodd, Lotos, Nordic, Nordic2, Quakeml, Velest};
    let count =
        |has: fn(&Pick) -> bool| study.events.iter().flat_map(|event| &event.picks).filter(|pick| has(pick)).count();
    let corrected = study.network.stations.iter().filter(|station| station.corrections != [0.0; 2]).count();
    let sized = study.events.iter().filter(|event| event.magnitude.is_some()).count();
    let losses = [
        (!matches!(target, Csv | Quakeml), count(|pick| pick.uncertainty_s.is_some()), "uncertainties are left out"),
        (
            matches!(target, Hypodd | Velest | Lotos),
            count(|pick| !matches!(pick.phase, Phase::P | Phase::S)),
            "phase names become P or S",
        ),
        (
            matches!(target, Nordic | Nordic2 | Velest),
            count(|pick| (4.0 * pick.weight).fract() != 0.0 || pick.weight > 1.0),
            "weights are rounded to classes",
        ),
        (target == Lotos, count(|pick| pick.weight != 1.0 && pick.weight != 0.0), "weights are left out"),
        (matches!(target, Quakeml | Hypodd | Lotos), corrected, "stations' corrections are left out"),
        (matches!(target, Nordic | Nordic2), sized, "magnitudes are marked as ML, whatever their type"),
    ];
    for (_, count, what) in losses.into_iter().filter(|&(applies, count, _)| applies && count > 0) {
        tracing::warn!("in this format {count} {what}");
    }
}

/// A format that knows only P and S would turn a reflection into a first arrival.
fn drop_reflections(study: &mut Study) {
    let events = study.events.iter_mut();
    let count: usize = events.map(|event| event.picks.extract_if(.., |pick| pick.phase.is_reflection()).count()).sum();
    if count > 0 {
        tracing::warn!("in this format {count} picks of PmP and SmS are left out");
    }
}

/// LOTOS has no weights, and knows a station only by its place in the list.
fn keep_usable_picks(study: &mut Study) -> Result<()> {
    let known = study.network.stations.len();
    let mut dropped = 0;
    ensure!(known > 0 || study.events.is_empty(), "LOTOS numbers the stations of a list: give it with --stations");
    for event in &mut study.events {
        dropped += event.picks.extract_if(.., |pick| pick.weight == 0.0 || pick.station as usize >= known).count();
    }
    if dropped > 0 {
        tracing::warn!("{dropped} picks of weight 0 or at unknown stations are left out");
    }
    Ok(())
}

pub(super) fn give_dates(study: &mut Study) {
    let undated = study.events.iter_mut().filter(|event| event.reference.is_none() && !event.picks.is_empty());
    let count = undated
        .enumerate()
        .map(|(hour, event)| event.reference = Time::from_day(2000, 1, 1, 3600.0 * hour as f64))
        .count();
    if count > 0 {
        tracing::warn!("{count} events have no dates; they are put an hour apart from 2000-01-01 on");
    }
    let empty = study.events.extract_if(.., |event| event.reference.is_none()).count();
    if empty > 0 {
        tracing::warn!("{empty} events with neither a time nor picks are left out");
    }
}

/// Events without a hypocentre get a trial one, and travel times count from an origin time.
fn give_origins(study: &mut Study) -> Result<()> {
    let stations = &study.network.stations;
    let mut trials = 0;
    for event in study.events.iter_mut().filter(|event| event.position.is_none()) {
        let listed = event.picks.iter().filter(|pick| (pick.station as usize) < stations.len());
        let Some(&first) =
            listed.min_by(|a, b| (a.weight == 0.0).cmp(&(b.weight == 0.0)).then(a.time_s.total_cmp(&b.time_s)))
        else {
            if stations.is_empty() && !event.picks.is_empty() {
                bail!(
                    "event {} has no hypocentre, which this format needs: give --events, or --stations for a trial one",
                    event.name
                );
            }
            continue;
        };
        let station = stations[first.station as usize].position;
        event.position = Some(Position { depth_km: station.depth_km.max(0.0) + TRIAL_DEPTH_KM, ..station });
        if let Some(reference) = event.reference.filter(|_| !event.has_origin_time) {
            event.count_from(reference.plus(first.time_s - TRIAL_LEAD_S));
        }
        trials += 1;
    }
    if trials > 0 {
        tracing::warn!("{trials} events have no hypocentre and get a trial one, 5 km below the station reached first");
    }
    let left_out = study.events.extract_if(.., |event| event.position.is_none()).count();
    if left_out > 0 {
        tracing::warn!("{left_out} events with neither a hypocentre nor a pick at a listed station are left out");
    }
    Ok(())
}

/// Numbers the events from 1, unless the format has ids and the names serve as such. Returns the table of old names if
/// any changed.
fn number_events(study: &mut Study, has_ids: bool) -> Option<String> {
    let is_id = |name: &str| is_digits(name) && name.len() <= 9 && (name == "0" || !name.starts_with('0'));
    let mut numbered = study.events.iter().enumerate();
    if numbered.all(|(index, event)| if has_ids { is_id(&event.name) } else { event.name == (index + 1).to_string() }) {
        return None;
    }
    let mut table = String::from("number,event\n");
    for (index, event) in study.events.iter_mut().enumerate() {
        let old = std::mem::replace(&mut event.name, (index + 1).to_string());
        push_line!(table, "{},{}", event.name, Name(&old));
    }
    tracing::info!("events are numbered from 1 in this format");
    Some(table)
}

/// A different code of at most `longest` letters for each station number: the station's own where that can be. Returns
/// the table of names too, if some had to be made up.
fn short_codes(study: &Study, longest: usize) -> (Vec<String>, Option<String>) {
    let network = &study.network;
    let names: Vec<&str> =
        (0..network.stations.len() + network.unknown.len()).map(|at| network.name(at as u32)).collect();
    // Without a list, the channels and locations of one network's station are one station.
    let identity = |at: usize| match Code::of(names[at]) {
        code if at >= network.stations.len() && !names[at].starts_with('#') => (code.network, code.station),
        _ => ("", names[at]),
    };
    let mut owners = HashMap::<&str, HashSet<_>>::new();
    for (at, name) in names.iter().enumerate() {
        owners.entry(Code::of(name).station).or_default().insert(identity(at));
    }
    let fits = |code: &str| {
        code.len() <= longest && code.bytes().all(|byte| byte.is_ascii_graphic() && !b"#*!".contains(&byte))
    };
    let mut made = HashMap::new();
    let mut table = String::new();
    let mut serial = 0u32;
    let codes = (0..names.len()).map(|at| match Code::of(names[at]).station {
        own if fits(own) && owners[own].len() == 1 => own.to_owned(),
        own => String::clone(made.entry(identity(at)).or_insert_with(|| {
            let letters: String = own.chars().filter(char::is_ascii_alphanumeric).collect();
            let code = loop {
                serial += 1;
                let tail = base_36(serial);
                let code = format!("{letters:.0$}_{tail}", longest.saturating_sub(tail.len() + 1));
                if !owners.contains_key(&code[..]) {
                    break code;
                }
            };
            push_line!(table, "{code},{}", Name(names[at]));
            code
        })),
    });
    let codes = codes.collect();
    if !made.is_empty() {
        tracing::warn!("{} station codes are repeated or do not fit this format, and are replaced", made.len());
    }
    (codes, (!made.is_empty()).then(|| format!("code,station\n{table}")))
}

fn base_36(number: u32) -> String {
    let digit = char::from_digit(number % 36, 36).expect("it is below 36").to_ascii_uppercase();
    if number < 36 { digit.into() } else { format!("{}{digit}", base_36(number / 36)) }
}
