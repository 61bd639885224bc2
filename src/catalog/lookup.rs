//! Finding stations by name for data that are not picks.

use super::roster::StationMatch;
use super::{Listed, Station, StationList};
use crate::error::Result;

impl StationList {
    pub fn of(stations: Vec<Station>) -> Result<Self> {
        Self::new(stations.into_iter().map(Listed::from).collect())
    }

    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// The number of the one station that a name can mean.
    pub fn find(&self, name: &str) -> Option<u32> {
        if let StationMatch::Station(number) = self.tie_of(name) { Some(number as u32) } else { None }
    }
}
