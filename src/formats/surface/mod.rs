//! The files of surface-wave tomography: layered models, delays, events, Moho depths and maps.

mod layers;
mod maps;
mod pairs;
mod survey;
pub mod tables;

pub use layers::read_layers;
pub use maps::{read_curves, read_moho, read_places, read_shapes};
pub use survey::{read_events, read_survey};

use super::table::{Column, Row, Table};
use super::text::check_place;
use crate::error::Result;
use crate::geo::Position;

/// The columns of a place at sea level.
#[derive(Clone, Copy)]
struct Place(Column, Column);

impl Place {
    fn of(table: &Table) -> Result<Self> {
        Ok(Self(table.require(&["latitude", "evla"])?, table.require(&["longitude", "evlo"])?))
    }

    fn read(self, row: &Row) -> Result<Position> {
        let latitude = row.number(self.0)?;
        let longitude = row.number(self.1)?;
        check_place(latitude, longitude).map(|()| Position { latitude, longitude, depth_km: 0.0 })
    }
}
