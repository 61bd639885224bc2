//! How many differences two events must share, where the network is too sparse for the usual number.

use super::{Settings, clusters};
use crate::catalog::EventPair;
use crate::cluster::World;
use crate::locate::{Earthquake, StudyArea, catalogue_pairs};

/// hypoDD's advice: one for each unknown of a pair.
pub const USUAL_LINKS: usize = 8;
/// One for each unknown of one event against the other.
const FEWEST_LINKS: usize = 4;
/// Unlinked events call for lower limits, or for a warning, if they are more than this share of the located ones.
const MANY: f64 = 0.25;
/// The limits are lowered no further than is needed for this share of the events that can be linked at all.
const NEARLY_ALL: f64 = 0.99;

/// Collective: adds the pairs that are formed from the picks, if there are to be any. If `cluster_links` is open, it is
/// chosen now, and the limits of `pairs` are lowered with it.
pub(super) fn add_pairs(
    world: &World,
    area: &StudyArea,
    earthquakes: &[Earthquake],
    settings: &mut Settings,
    pairs: &mut Vec<EventPair>,
) {
    let from_files = pairs.len();
    let events = world.count(earthquakes.len());
    let located = || earthquakes.iter().filter(|earthquake| earthquake.status.is_inverted());
    // Forms the pairs anew, and returns the number of events that they link.
    let mut link = |settings: &mut Settings, limit: usize| {
        if settings.cluster_links.is_none() {
            settings.pairs.min_links = limit;
            settings.pairs.neighbour_links = limit;
        }
        pairs.truncate(from_files);
        if settings.pair_picks == Some(true) {
            pairs.extend(catalogue_pairs(world, area, earthquakes, &mut settings.pairs));
        }
        let clusters = clusters::find(world, events, pairs, limit);
        world.count(located().filter(|earthquake| clusters[earthquake.number].is_some()).count()) as f64
    };
    if let Some(given) = settings.cluster_links {
        link(settings, given);
        return;
    }
    let all = world.count(located().count()) as f64;
    let many = MANY * all;
    let usual = link(settings, USUAL_LINKS);
    let mut limit = USUAL_LINKS;
    if all - usual > many {
        let most = link(settings, FEWEST_LINKS);
        let enough = if most - usual > many { NEARLY_ALL * most } else { usual };
        while link(settings, limit) < enough && limit > FEWEST_LINKS {
            limit -= 1;
        }
    }
    if limit < USUAL_LINKS {
        tracing::warn!(
            "only {usual} events share {USUAL_LINKS} differences with another, so pairs.min_links, \
             pairs.neighbour_links and cluster_links are lowered to {limit}; set them to overrule that"
        );
    }
    settings.cluster_links = Some(limit);
}

/// Names the settings that decide it, if many of the `located` events have ended unlinked.
pub(super) fn warn_of_unlinked(settings: &Settings, unlinked: usize, located: usize) {
    if unlinked as f64 > MANY * located as f64 {
        tracing::warn!(
            "{unlinked} of {located} events are not linked: lower pairs.min_links ({}), pairs.neighbour_links ({}) and \
             cluster_links ({}), or raise pairs.max_separation_km ({})",
            settings.pairs.min_links,
            settings.pairs.neighbour_links,
            settings.cluster_links.unwrap_or(USUAL_LINKS),
            settings.pairs.max_separation_km.unwrap_or(0.0)
        );
    }
}
