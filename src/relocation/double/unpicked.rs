//! Relocation from origins and differential times alone. What is otherwise learnt from the picks comes from the
//! stations that the differences name.

use super::Shift;
use super::graph::LinkGraph;
use crate::catalog::{Event, EventPair, Network, Phase, Pick};
use crate::cluster::World;
use crate::geo::azimuthal_gap;
use crate::locate::{Earthquake, EventSolution, Hypocentre, StudyArea};
use crate::stats::significant;

/// Collective: on the root, one made-up event with a pick at every station that has a difference. The study's map is
/// laid out around those.
pub(super) fn stand_in(world: &World, network: &Network, pairs: &[EventPair]) -> Vec<Earthquake> {
    let mut counts = vec![0u64; network.stations.len()];
    pairs.iter().flat_map(|pair| &pair.differences).for_each(|link| counts[link.station as usize] += 1);
    world.sum(&mut counts);
    let used = (0..).zip(counts).filter(|&(_, count)| count > 0);
    let event =
        Event { picks: used.map(|(station, _)| Pick::new(station, Phase::P, 0.0)).collect(), ..Event::default() };
    world.is_root().then(|| Earthquake::new(0, event, network)).into_iter().collect()
}

/// Collective: the greatest separation of a pair, by the rule that holds with picks: 0.3 of the usual ray's length.
pub(super) fn separation_km(world: &World, area: &StudyArea, starts: &[Hypocentre], pairs: &[EventPair]) -> f64 {
    let lengths = pairs.iter().flat_map(|pair| {
        let source = starts[pair.events[0]].point;
        pair.differences.iter().map(move |link| source.separation(area.stations[link.station as usize]))
    });
    let usual = world.quantile(&lengths.collect::<Vec<f64>>(), 0.5).unwrap_or(area.aperture_km);
    significant((0.3 * usual).clamp(1e-3, 1000.0), 2)
}

/// Gives an event without picks the RMS, the gap and the nearest station of its differences.
pub(super) fn describe(solution: &mut EventSolution, event: usize, shift: &Shift, graph: &LinkGraph, area: &StudyArea) {
    let Some(origin) = solution.origin.as_mut().filter(|_| solution.picks.is_empty()) else { return };
    let source = graph.hypocentres[event].point;
    let stations = || graph.rays[graph.rays_of(event)].iter().map(|ray| area.stations[ray.1 as usize]);
    let kinds = shift.links.into_iter().zip(shift.rms_s).filter(|&(links, _)| links > 0);
    let squares: f64 = kinds.map(|(links, rms_s)| links as f64 * rms_s * rms_s).sum();
    origin.rms_s = (squares / shift.links.iter().sum::<u64>() as f64).sqrt();
    origin.gap_deg = azimuthal_gap(source, stations());
    origin.nearest_km = stations().map(|station| area.frame.distance(source, station)).fold(f64::INFINITY, f64::min);
}
