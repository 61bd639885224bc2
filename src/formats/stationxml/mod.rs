//! FDSN StationXML. Elevations and sensor depths are in m.
//!
//! [`for_each_station`] is the one reader. Station lists and the metadata of waveforms are both made from what it gives.

mod response;
mod write;

pub use write::write;

use super::content::{Content, station_name};
use super::format::Head;
use super::table::parse_time;
use super::text::Text;
use super::xml::{self, Node};
use crate::catalog::Time;
use crate::error::{Error, Result};
use crate::signal::{Codes, Orientation, Response};

pub fn detect(head: &Head) -> bool {
    is_stationxml(head.text)
}

pub fn is_stationxml(head: &str) -> bool {
    xml::root(head) == Some("FDSNStationXML")
}

/// A `Station` or `Channel` element, which describes a site or a sensor over one span of time. A value is parsed when it
/// is asked for, so a fault matters only to those who need that value.
pub struct Epoch<'a> {
    network: &'a str,
    station: &'a str,
    /// Empty for a station as a whole.
    channel: &'a str,
    element: &'a Node,
}

/// Calls `visit` with each station and its channels. Responses, which are most of a file, are read only if wanted.
pub fn for_each_station(
    text: Text,
    with_responses: bool,
    mut visit: impl FnMut(&Epoch, &[Epoch]) -> Result<()>,
) -> Result<()> {
    let mut unwanted = vec!["Equipment", "Sensor", "DataLogger", "Comment"];
    unwanted.extend((!with_responses).then_some("Response"));
    xml::for_each(text, "Station", &unwanted, |element, network| {
        let station =
            Epoch { network: network.attribute("code"), station: element.attribute("code"), channel: "", element };
        let channels =
            element.all("Channel").map(|element| Epoch { channel: element.attribute("code"), element, ..station });
        visit(&station, &channels.collect::<Vec<_>>())
    })
}

impl Epoch<'_> {
    pub fn codes(&self) -> Codes {
        Codes::new(self.network, self.station, self.location(), self.channel)
    }

    fn location(&self) -> &str {
        self.element.attribute("locationCode").trim_matches('-')
    }

    /// Whether its code is that of a seismometer, an accelerometer or a geophone.
    fn is_seismic(&self) -> bool {
        matches!(self.channel.as_bytes(), [_, b'H' | b'L' | b'N' | b'P', _])
    }

    pub fn latitude(&self) -> Result<Option<f64>> {
        self.element.number(&["Latitude"])
    }

    pub fn longitude(&self) -> Result<Option<f64>> {
        self.element.number(&["Longitude"])
    }

    pub fn elevation_m(&self) -> Result<Option<f64>> {
        self.element.number(&["Elevation"])
    }

    /// The sensor's depth below the ground. Huge values stand for an unknown one.
    fn burial_m(&self) -> Result<f64> {
        Ok(self.element.number(&["Depth"])?.filter(|metres| *metres < 15e3).unwrap_or(0.0))
    }

    /// The start and the end, where they are given.
    pub fn dates(&self) -> Result<[Option<Time>; 2]> {
        let date =
            |name| Some(self.element.attribute(name)).filter(|text| !text.is_empty()).map(parse_time).transpose();
        Ok([date("startDate")?, date("endDate")?])
    }

    /// A vertical sensor needs no azimuth.
    pub fn orientation(&self) -> Result<Option<Orientation>> {
        let dip = self.element.number(&["Dip"])?;
        let azimuth = self.element.number(&["Azimuth"])?.or(dip.filter(|dip| dip.abs() == 90.0).map(|_| 0.0));
        Ok(azimuth.zip(dip).map(|(azimuth, dip)| Orientation { azimuth, dip }))
    }

    /// `None` if it has none, or measures something other than ground motion.
    pub fn response(&self) -> Result<Option<Response>> {
        self.element.all("Response").next().map_or(Ok(None), |element| response::response(element, &self.codes()))
    }
}

/// Reads a station list. Each seismic channel is an entry; a station without any is one itself.
pub fn read(text: Text, content: &mut Content) -> Result<()> {
    for_each_station(text, false, |station, channels| {
        let name = station_name(station.network, station.station);
        let mut sensors: Vec<&Epoch> = channels.iter().filter(|channel| channel.is_seismic()).collect();
        sensors.extend(sensors.is_empty().then_some(station));
        let first = content.stations.len();
        for sensor in sensors {
            let latitude = sensor.latitude()?.or(station.latitude()?);
            let longitude = sensor.longitude()?.or(station.longitude()?);
            let place =
                latitude.zip(longitude).ok_or_else(|| Error::new(format!("station {name} has no coordinates")))?;
            // A channel's elevation should be the sensor's, but many files repeat the ground's.
            let ground_m = station.elevation_m()?;
            let listed_m = sensor.elevation_m()?.or(ground_m);
            let burial_m = if listed_m == ground_m { sensor.burial_m()? } else { 0.0 };
            let listed = content.add_station(&name, place.into(), listed_m.map(|metres| metres - burial_m))?;
            listed.location = sensor.location().to_owned();
            let [start, end] = sensor.dates()?;
            let [station_start, station_end] = station.dates()?;
            listed.epoch = [start.or(station_start), end.or(station_end)];
            // The components of one sensor make one entry.
            if let [.., before, last] = &content.stations[first..]
                && before == last
            {
                content.stations.pop();
            }
        }
        Ok(())
    })
}
