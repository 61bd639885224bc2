//! Which way round a file's correlation times are. hypoDD's are the first event's less the second's, and GrowClust's
//! may be either.

use std::path::Path;

use super::KnownEvent;
use crate::catalog::{EventPair, Network, straight_km};
use crate::formats::growclust;

/// Times are the wrong way round if at least so many of them go against the hypocentres with this correlation.
const LEAST_TIMES: usize = 30;
const TELLING_CORRELATION: f64 = -0.5;

/// Turns the times round if GrowClust's control file beside them says so, or if the hypocentres show that they must be.
pub fn put_first_minus_second(path: &Path, pairs: &mut [EventPair], events: &[KnownEvent], network: &Network) {
    let file = path.display();
    match growclust::order_beside(path) {
        Some((_, false)) => return,
        Some((control, true)) => {
            tracing::info!("{file} has the second event's times less the first's, as {} says", control.display());
        }
        None if agreement(pairs, events, network).is_some_and(|correlation| correlation < TELLING_CORRELATION) => {
            tracing::warn!(
                "{file}: the times fall as the first event gets farther from the station, so they are taken as the \
                 second event's less the first's, as with GrowClust's tdif_fmt 21"
            );
        }
        None => return,
    }
    pairs.iter_mut().flat_map(|pair| &mut pair.differences).for_each(|difference| difference.time_s *= -1.0);
}

/// The correlation of the times with how much farther the first event is from the station than the second.
fn agreement(pairs: &[EventPair], events: &[KnownEvent], network: &Network) -> Option<f64> {
    let mut count = 0;
    let mut product = 0.0;
    let mut squared_km = 0.0;
    let mut squared_s = 0.0;
    for pair in pairs {
        let [Some(first), Some(second)] = pair.events.map(|event| events[event].position) else { continue };
        for difference in &pair.differences {
            let station = network.stations[difference.station as usize].position;
            let farther_km = straight_km(first, station) - straight_km(second, station);
            count += 1;
            product += farther_km * difference.time_s;
            squared_km += farther_km.powi(2);
            squared_s += difference.time_s.powi(2);
        }
    }
    (count >= LEAST_TIMES).then(|| product / (squared_km * squared_s).sqrt())
}
