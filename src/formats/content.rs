//! What one file holds, and the checks that every reader's values pass on their way in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::earth::{Earth, Materials, question_vp_vs};
use super::flaws::Flaws;
use super::grids::Cube;
use super::s_minus_p::Intervals;
use super::table::Usage;
use super::text::{check_elevation, check_place};
use super::{Format, ReadOptions, Role};
use crate::catalog::{Catalog, Event, LengthUnit, Listed, LocalGrid, Phase, Pick, Station, Time, Vertical};
use crate::error::{Error, Result, bail, ensure};
use crate::geo::Position;
use crate::model::Topography;

const MOST_STATIONS: usize = 2_000_000;
/// How many kinds of other readings are counted by name.
pub(super) const MOST_READING_NAMES: usize = 200;

pub struct Content {
    pub path: PathBuf,
    pub format: Format,
    /// What the file is given as.
    pub(super) role: Role,
    /// What became of each column, if it is a table.
    pub columns: Usage,
    pub flaws: Flaws,
    pub(super) intervals: Intervals,
    /// Events that the file does not name have empty names.
    pub catalog: Catalog,
    /// P and S picks that belong to no event.
    pub unassociated: [usize; 2],
    pub other_names: BTreeMap<String, usize>,
    pub stations: Vec<Listed>,
    /// The 1-D model, or why rays cannot use it. That matters only to a job that asks for the model: a STATION0.HYP may
    /// be given for its stations alone.
    pub earth: Option<Result<Earth>>,
    /// The same model in full, if its format can hold water or attenuation.
    pub(super) materials: Option<Materials>,
    pub cube: Option<Cube>,
    pub topography: Option<Topography>,
    /// Whether the map that is being read is of the Moho, and not of the ground.
    pub(super) holds_moho: bool,
    /// The study's local grid, from an earlier file or from this one.
    pub(super) grid: Option<LocalGrid>,
    /// Whether this file's places are on that grid.
    pub is_local: bool,
    pub(super) reading: ReadOptions,
    /// Whether some angle had no hemisphere letter, and whether some had one.
    letters: [bool; 2],
    without_depth: usize,
    without_elevation: usize,
}

/// Latitude and longitude, and the depth in km if the file gives one.
pub(super) type Hypocentre = ([f64; 2], Option<f64>);

/// When a pick arrives.
#[derive(Clone, Copy)]
pub(super) enum ArrivalTime {
    At(Time),
    /// Seconds after the event's reference time.
    After(f64),
}

/// One line's reading, which may or may not be a P or S arrival.
pub(super) struct Onset<'a> {
    pub station: &'a str,
    pub phase: &'a str,
    pub arrives: ArrivalTime,
    pub weight: f64,
    pub uncertainty_s: Option<f64>,
}

impl<'a> Onset<'a> {
    pub fn new(station: &'a str, phase: &'a str, arrives: ArrivalTime, weight: f64) -> Self {
        Self { station, phase, arrives, weight, uncertainty_s: None }
    }
}

/// A phase's name, perhaps behind the letter for an impulsive or emergent onset.
pub(super) fn phase_named(name: &str) -> Option<Phase> {
    Phase::parse(name).or_else(|| Phase::parse(name.strip_prefix(['I', 'E', 'i', 'e'])?))
}

/// Values such as 99 and -9.9 stand for no magnitude.
pub(super) fn magnitude(value: Option<f64>) -> Option<f64> {
    value.filter(|value| (-8.5..9.8).contains(value))
}

/// `NET.STA`, or the station alone.
pub(super) fn station_name(network: &str, station: &str) -> String {
    if network.is_empty() || station.contains('.') { station.to_owned() } else { format!("{network}.{station}") }
}

/// The label of a pick: [`station_name`] with the location code, if there is one.
pub(super) fn pick_label(network: &str, station: &str, location: &str) -> String {
    match location.trim_matches('-') {
        location if location.is_empty() || station.contains('.') => station_name(network, station),
        location => format!("{network}.{station}.{location}"),
    }
}

impl Content {
    pub(super) fn new(path: &Path, format: Format, reading: &ReadOptions, grid: Option<LocalGrid>) -> Self {
        Self {
            path: path.to_owned(),
            format,
            role: Role::Any,
            columns: Usage::default(),
            flaws: Flaws::default(),
            intervals: Intervals::default(),
            catalog: Catalog::default(),
            unassociated: [0; 2],
            other_names: BTreeMap::new(),
            stations: Vec::new(),
            earth: None,
            materials: None,
            cube: None,
            topography: None,
            holds_moho: false,
            grid,
            is_local: false,
            reading: *reading,
            letters: [false; 2],
            without_depth: 0,
            without_elevation: 0,
        }
    }

    /// Starts an event. A latitude and longitude of exactly 0 mean that it is not located.
    pub(super) fn add_event(
        &mut self,
        name: &str,
        time: Option<Time>,
        place: Option<Hypocentre>,
    ) -> Result<&mut Event> {
        self.add_origin(name, time, Ok(place))
    }

    /// As [`Content::add_event`], where the hypocentre may be unreadable. In a bulletin the event then goes without it.
    pub(super) fn add_origin(
        &mut self,
        name: &str,
        time: Option<Time>,
        place: Result<Option<Hypocentre>>,
    ) -> Result<&mut Event> {
        let position = place.and_then(|place| {
            let located = place.filter(|place| self.is_local || place.0 != [0.0; 2]);
            let Some(([latitude, longitude], depth)) = located else { return Ok(None) };
            let depth_km = depth.unwrap_or(0.0);
            check_place(latitude, longitude).and(check_depth(depth_km))?;
            self.without_depth += usize::from(depth.is_none());
            Ok(Some(Position { latitude, longitude, depth_km }))
        });
        self.flaws.start_event(position.clone().err())?;
        let position = position.unwrap_or(None);
        let event = Event {
            name: name.to_owned(),
            reference: time,
            has_origin_time: time.is_some(),
            position,
            ..Event::default()
        };
        self.catalog.events.push(event);
        self.last_event()
    }

    pub(super) fn last_event(&mut self) -> Result<&mut Event> {
        let open = self.catalog.events.last_mut().filter(|_| self.flaws.is_in_event());
        open.ok_or_else(|| Error::new("this line comes before any event"))
    }

    /// Adds a reading to the latest event.
    pub(super) fn add_onset(&mut self, onset: Onset) -> Result<()> {
        self.last_event()?;
        self.add_onset_to(self.catalog.events.len() - 1, onset)
    }

    pub(super) fn add_onset_to(&mut self, event: usize, onset: Onset) -> Result<()> {
        let Onset { station, phase, arrives, weight, uncertainty_s } = onset;
        let Some(phase) = phase_named(phase) else {
            self.add_other_reading(phase);
            return Ok(());
        };
        ensure!(!station.is_empty(), "a pick has no station");
        ensure!((0.0..=1e6).contains(&weight), "the weight {weight} is outside 0 to a million");
        ensure!(uncertainty_s.is_none_or(|s| (0.0..=1e6).contains(&s)), "the uncertainty is negative or huge");
        let event = &mut self.catalog.events[event];
        let time_s = match arrives {
            ArrivalTime::At(time) => time.since(*event.reference.get_or_insert(time)),
            ArrivalTime::After(seconds) if seconds.abs() < 1e10 => seconds,
            ArrivalTime::After(seconds) => bail!("a time of {seconds:e} s is too large"),
        };
        let weight = weight as f32;
        let uncertainty_s = uncertainty_s.map(|value| value as f32);
        event.picks.push(Pick {
            weight,
            uncertainty_s,
            ..Pick::new(self.catalog.labels.number(station), phase, time_s)
        });
        Ok(())
    }

    pub(super) fn add_other_reading(&mut self, name: &str) {
        self.catalog.other_readings += 1;
        if let Some(count) = self.other_names.get_mut(name) {
            *count += 1;
        } else if self.other_names.len() < MOST_READING_NAMES {
            self.other_names.insert(name.to_owned(), 1);
        }
    }

    /// The elevation in m of a `height` that the format gives in `unit` and counts the way `vertical`, unless the flags
    /// say otherwise.
    pub(super) fn elevation_m(&mut self, height: Option<f64>, unit: LengthUnit, vertical: Vertical) -> f64 {
        self.without_elevation += usize::from(height.is_none());
        let unit = self.reading.elevation_unit.unwrap_or(unit);
        let vertical = self.reading.elevation_positive.unwrap_or(vertical);
        0.0 - height.unwrap_or(0.0) * (1000.0 * unit.km()) * vertical.downward()
    }

    /// Adds a station whose format gives metres above sea level.
    pub(super) fn add_station(&mut self, name: &str, place: [f64; 2], height: Option<f64>) -> Result<&mut Listed> {
        let elevation_m = self.elevation_m(height, LengthUnit::M, Vertical::Up);
        self.add_station_at(name, place, elevation_m)
    }

    pub(super) fn add_station_at(
        &mut self,
        name: &str,
        [latitude, longitude]: [f64; 2],
        elevation_m: f64,
    ) -> Result<&mut Listed> {
        ensure!(!name.is_empty(), "a station has no name");
        ensure!(self.stations.len() < MOST_STATIONS, "the list is past the limit of {MOST_STATIONS} entries");
        check_place(latitude, longitude)?;
        check_elevation(elevation_m)
            .map_err(|error| Error::new(format!("{error}, and give it with --elevation-unit")))?;
        self.stations.push(Station::new(name, latitude, longitude, elevation_m).into());
        Ok(self.stations.last_mut().expect("one was added"))
    }

    /// Latitude and longitude from their sizes and hemisphere letters. Blank is north and west, as in HYPO71, in a
    /// file that has letters elsewhere; otherwise see [`Content::lacks_hemisphere`].
    pub(super) fn signed(&mut self, sizes: [f64; 2], letters: [char; 2]) -> Result<[f64; 2]> {
        let blank = self.reading.hemisphere.map_or([1.0, -1.0], |hemisphere| hemisphere.signs());
        let mut place = sizes;
        for (axis, [positive, negative]) in [['N', 'S'], ['E', 'W']].into_iter().enumerate() {
            let letter = letters[axis].to_ascii_uppercase();
            let is_blank = matches!(letter, ' ' | '-');
            ensure!(
                is_blank || letter == positive || letter == negative,
                "`{letter}` stands where {positive} or {negative} belongs"
            );
            self.letters[usize::from(!is_blank)] |= sizes != [0.0; 2];
            place[axis] *= if is_blank { blank[axis] } else { [1.0, -1.0][usize::from(letter == negative)] };
        }
        Ok(place)
    }

    /// Whether the file has degrees and minutes and no hemisphere letter at all, and no flag says where they lie.
    /// HYPOINVERSE itself writes no letters for north and west.
    pub(super) fn lacks_hemisphere(&self) -> bool {
        self.letters == [true, false] && self.reading.hemisphere.is_none() && self.format != Format::Hypoinverse
    }

    /// Moves every place into the hemisphere of these signs of latitude and longitude.
    pub(super) fn set_hemisphere(&mut self, signs: [f64; 2]) {
        let events = self.catalog.events.iter_mut().filter_map(|event| event.position.as_mut());
        for position in events.chain(self.stations.iter_mut().map(|listed| &mut listed.station.position)) {
            position.latitude = position.latitude.copysign(signs[0]);
            position.longitude = position.longitude.copysign(signs[1]);
        }
    }

    /// Latitude and longitude of a local x and y. The first local place of a study fixes its grid.
    pub(super) fn on_grid(&mut self, [x_km, y_km]: [f64; 2], unit: LengthUnit, vertical: Vertical) -> Result<[f64; 2]> {
        let grid = *self.grid.get_or_insert(LocalGrid { origin_km: [x_km.round(), y_km.round()], unit, vertical });
        let away_km = (x_km - grid.origin_km[0]).hypot(y_km - grid.origin_km[1]);
        ensure!(away_km <= 1000.0, "this x and y lie {away_km:.0} km from the first station: check their unit");
        self.is_local = true;
        let position = grid.position(x_km, y_km, 0.0);
        Ok([position.latitude, position.longitude])
    }

    /// Stores the 1-D model of a format that can hold water or attenuation.
    pub(super) fn set_materials(&mut self, materials: Materials) {
        self.earth = Some(materials.solid_earth(&self.path));
        self.materials = Some(materials);
    }

    pub fn has_picks(&self) -> bool {
        !self.catalog.labels.names().is_empty()
    }

    /// Ends the reading: says what was left out or made up, and questions a model that rock cannot have.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.report_flaws()?;
        self.settle_intervals();
        if let Some(Ok(earth)) = self.earth.as_ref().filter(|_| self.role != Role::Stations) {
            question_vp_vs(&earth.profile, &self.path);
        }
        if let Some(Ok(means)) = self.cube.as_ref().map(|cube| cube.mean_profile(None)) {
            question_vp_vs(&means, &self.path);
        }
        let path = self.path.display();
        if self.without_elevation > 0 {
            let advice = self.columns.advice("elevation_m");
            tracing::warn!(
                "{path}: {} stations have no elevation and are put at sea level{advice}",
                self.without_elevation
            );
        }
        if self.without_depth > 0 {
            let advice = self.columns.advice("depth_km");
            tracing::warn!("{path}: {} events have no depth and are put at sea level{advice}", self.without_depth);
        }
        Ok(())
    }
}

pub(super) fn check_depth(depth_km: f64) -> Result<()> {
    ensure!((-10.0..=800.0).contains(&depth_km), "depth {depth_km} is outside -10 to 800: give km below sea level");
    Ok(())
}
