//! Pairs of neighbouring events and the differences of their picks, by the rules of Waldhauser's (2001) ph2dt.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::{Deserialize, Serialize};

use super::{Earthquake, StudyArea};
use crate::catalog::{Difference, EventPair, Measurement, Route, Wave};
use crate::cluster::World;
use crate::error::{Result, ensure};
use crate::geo::Point;
use crate::stats::significant;

/// A difference larger than the separation over these P and S velocities, plus a margin, is a blunder.
const SLOWEST_KM_S: [f64; 2] = [4.0, 2.3];
/// For each neighbour that an event wants, at most this many nearby events are examined.
const CANDIDATES_PER_NEIGHBOUR: usize = 30;

/// The `[pairs]` settings.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PairSettings {
    /// The greatest distance between paired hypocentres. If it is not set, 0.3 of the median distance from source to
    /// station.
    pub max_separation_km: Option<f64>,
    pub max_neighbours: usize,
    /// The number of differences at which a pair counts towards `max_neighbours`.
    pub neighbour_links: usize,
    /// The fewest differences that a pair needs. It keeps at most `max_links`, those of the nearest stations.
    pub min_links: usize,
    pub max_links: usize,
    /// Picks of less weight are not paired.
    pub min_weight: f64,
    pub outlier_margin_s: f64,
}

impl Default for PairSettings {
    fn default() -> Self {
        Self {
            max_separation_km: None,
            max_neighbours: 10,
            neighbour_links: 8,
            min_links: 8,
            max_links: 50,
            min_weight: 0.0,
            outlier_margin_s: 0.5,
        }
    }
}

impl PairSettings {
    pub fn check(&self) -> Result<()> {
        ensure!(
            self.max_separation_km.is_none_or(|km| km > 0.0 && km <= 1000.0),
            "pairs.max_separation_km must be above 0 and at most 1000"
        );
        ensure!((1..=1000).contains(&self.max_neighbours), "pairs.max_neighbours must be from 1 to 1000");
        ensure!(
            1 <= self.min_links && self.min_links <= self.max_links,
            "pairs.min_links must be at least 1 and at most pairs.max_links"
        );
        ensure!(
            self.min_weight >= 0.0 && self.outlier_margin_s >= 0.0,
            "pairs.min_weight and pairs.outlier_margin_s must not be negative"
        );
        Ok(())
    }

    /// Collective: the greatest separation, which is chosen now if it is open.
    pub fn separation_km(&mut self, world: &World, area: &StudyArea, earthquakes: &[Earthquake]) -> f64 {
        *self.max_separation_km.get_or_insert_with(|| {
            let rays = earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()).flat_map(|earthquake| {
                earthquake.used().map(|o| earthquake.hypocentre.point.separation(area.stations[o.station as usize]))
            });
            let usual = world.quantile(&rays.collect::<Vec<f64>>(), 0.5).unwrap_or(0.3 * area.aperture_km);
            significant((0.3 * usual).clamp(1e-3, 1000.0), 2)
        })
    }
}

/// What every rank needs to know of an event in order to pair it.
#[derive(Serialize, Deserialize)]
struct Source {
    number: usize,
    point: Point,
    origin_s: f64,
    /// Sorted by wave, station and route.
    picks: Vec<TravelTime>,
}

#[derive(Serialize, Deserialize)]
struct TravelTime {
    wave: Wave,
    station: u32,
    route: Route,
    time_s: f64,
    weight: f32,
}

impl TravelTime {
    fn key(&self) -> (Wave, u32, Route) {
        (self.wave, self.station, self.route)
    }
}

/// Collective: pairs each inverted event with its nearest well-linked neighbours, from the picks that are in use and
/// the present hypocentres. Returns this rank's share of the pairs, whose events may belong to any rank. Taken rank by
/// rank they are sorted by their event numbers, the lower first.
pub fn catalogue_pairs(
    world: &World,
    area: &StudyArea,
    earthquakes: &[Earthquake],
    settings: &mut PairSettings,
) -> Vec<EventPair> {
    let separation_km = settings.separation_km(world, area, earthquakes);
    let own = earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted()).map(|earthquake| {
        let origin_s = earthquake.hypocentre.time_s;
        let picks = earthquake.used().filter(|o| o.input_weight >= settings.min_weight as f32);
        let picks = picks
            .map(|o| TravelTime {
                wave: o.wave,
                station: o.station,
                route: o.route,
                time_s: o.time_s - origin_s,
                weight: o.input_weight,
            })
            .collect();
        Source { number: earthquake.number, point: earthquake.hypocentre.point, origin_s, picks }
    });
    let own: Vec<Source> = own.filter(|source| source.picks.len() >= settings.min_links).collect();
    let sources: Vec<Source> = world.all_gather(own).into_iter().flatten().collect();
    let pairs = neighbours(world, &sources, settings, separation_km);
    let pair = |&[a, b]: &[usize; 2]| {
        let a = &sources[a];
        let b = &sources[b];
        let mut differences: Vec<Difference> = differences(a, b, settings).collect();
        if differences.len() > settings.max_links {
            let middle = Point { x: 0.5 * (a.point.x + b.point.x), y: 0.5 * (a.point.y + b.point.y), z: 0.0 };
            let metres = |link: &Difference| (1e3 * middle.separation(area.stations[link.station as usize])) as u64;
            differences.sort_by_cached_key(metres);
            differences.truncate(settings.max_links);
        }
        differences.shrink_to_fit();
        EventPair { events: [a.number, b.number], measurement: Measurement::Catalogue, differences }
    };
    pairs[world.share_of(pairs.len())].iter().map(pair).collect()
}

/// Collective: all pairs, as places in `sources`.
fn neighbours(world: &World, sources: &[Source], settings: &PairSettings, separation_km: f64) -> Vec<[usize; 2]> {
    let corner = |source: &Source| [source.point.x, source.point.y, source.point.z];
    let tree =
        RTree::bulk_load(sources.iter().zip(0..).map(|(s, place)| GeomWithData::new(corner(s), place)).collect());
    let mut own = Vec::new();
    for place in world.share_of(sources.len()) {
        let nearest = tree.nearest_neighbor_iter(corner(&sources[place])).map(|entry| entry.data);
        let mut strong = 0;
        for other in nearest.filter(|&other| other != place).take(CANDIDATES_PER_NEIGHBOUR * settings.max_neighbours) {
            let [a, b] = [place.min(other), place.max(other)];
            if strong == settings.max_neighbours || sources[a].point.separation(sources[b].point) > separation_km {
                break;
            }
            let links = differences(&sources[a], &sources[b], settings).count();
            own.extend((links >= settings.min_links).then_some([a, b]));
            strong += usize::from(links >= settings.neighbour_links.max(settings.min_links));
        }
    }
    let mut pairs = world.all_gather(own).concat();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The differences of two events' picks at the stations that they share, without the blunders.
fn differences<'a>(a: &'a Source, b: &'a Source, settings: &PairSettings) -> impl Iterator<Item = Difference> + 'a {
    let limits = SLOWEST_KM_S.map(|velocity| a.point.separation(b.point) / velocity + settings.outlier_margin_s);
    let mut others = b.picks.iter().peekable();
    a.picks.iter().filter_map(move |own| {
        while others.next_if(|other| other.key() < own.key()).is_some() {}
        let other = others.next_if(|other| other.key() == own.key())?;
        ((own.time_s - other.time_s).abs() <= limits[own.wave]).then_some(Difference {
            station: own.station,
            wave: own.wave,
            route: own.route,
            time_s: (own.time_s + a.origin_s) - (other.time_s + b.origin_s),
            weight: 0.5 * (own.weight + other.weight),
        })
    })
}
