//! Earthquake catalogues and focal mechanisms as others publish them, and the tables that we make of them.

mod catalogue;
mod catalogue_tables;
mod entry;
mod given;
mod json;
mod koeri;
mod meca;
mod mechanisms;
mod ndk;
mod period;
mod quakeml;
mod records;
mod stress_tables;

pub use catalogue::{Options, read_catalogue};
pub use catalogue_tables::{catalogue_files, catalogue_json, catalogue_text};
pub use entry::Entry;
pub use given::{plane_mechanism, tensor_mechanism};
pub use meca::{meca_table, meca_tensors};
pub use mechanisms::read_mechanisms;
pub use period::{local_zone, time_limits};
pub use stress_tables::{fit_records, mechanism_records, stress_json, stress_records, stress_text};

use super::content::check_depth;
use super::table::{Column, Header, Row, When};
use super::text::check_place;
use crate::error::Result;
use crate::geo::Position;

/// An unknown depth becomes NaN.
fn hypocentre(latitude: f64, longitude: f64, depth_km: Option<f64>) -> Result<Position> {
    check_place(latitude, longitude)?;
    depth_km.map(check_depth).transpose()?;
    Ok(Position { latitude, longitude, depth_km: depth_km.unwrap_or(f64::NAN) })
}

/// The columns that catalogues and tables of mechanisms share.
struct Origin {
    name: Option<Column>,
    when: Option<When>,
    /// Latitude, longitude and depth.
    place: [Option<Column>; 3],
    /// One column serves every row, so that no scales are mixed that the file does not mix.
    magnitude: Option<Column>,
}

impl Origin {
    const MAGNITUDES: [&str; 13] =
        ["magnitude", "mag", "xm", "büyüklük", "buyukluk", "magnitud", "mw", "ml", "md", "mb", "ms", "mag_value", "m"];

    fn find(header: &Header) -> Self {
        let times =
            ["time", "origin_time", "datetime", "event_time", "isotime", "timestamp", "olus_zamani", "zaman", "saat"];
        Self {
            name: header
                .find(&["event", "event_id", "id", "deprem_kodu", "publicid", "name"])
                .or(header.index_of_names("event")),
            when: When::find(header, &times),
            place: [&["latitude"][..], &["longitude"], &["depth_km"]].map(|names| header.find(names)),
            magnitude: header.find(&Self::MAGNITUDES),
        }
    }

    fn name(&self, row: &Row) -> Result<String> {
        Ok(row.filled(self.name).map(|column| row.text(column)).transpose()?.unwrap_or_default().to_owned())
    }

    fn position(&self, row: &Row) -> Result<Option<Position>> {
        let [latitude, longitude, depth] = self.place.map(|column| row.optional_number(column));
        let epicentre = latitude?.zip(longitude?);
        let depth = depth?;
        epicentre.map(|(latitude, longitude)| hypocentre(latitude, longitude, depth)).transpose()
    }
}

/// The midnight of a row that gives only a date.
fn day_alone(row: &Row, when: When) -> Option<crate::catalog::Time> {
    row.optional_day_or_time(when.column()).ok()?
}
