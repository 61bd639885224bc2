//! The surfaces of a starting model, as maps on longitude and latitude.

use serde::{Deserialize, Serialize};

use super::{Grid, Levels, Surfaces, Topography};
use crate::geo::{Frame, Position};

/// What [`super::Volume`] is to a field of anomalies, this is to [`Surfaces`]: it belongs to no study's grid.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Relief {
    pub levels: Levels,
    /// A surface without a map lies at its level. Each map is carried on outwards from its edges.
    pub ground: Option<Topography>,
    pub moho: Option<Topography>,
}

impl Relief {
    /// Level surfaces, with the ground at sea level.
    pub fn level(moho_km: f64) -> Self {
        Self { levels: Levels::new(0.0, Some(moho_km), 0.0), ground: None, moho: None }
    }

    /// How much deeper than their levels the ground and the Moho lie.
    pub fn at(&self, position: Position) -> [f64; 2] {
        let below = |map: &Option<Topography>, level: Option<f64>| {
            let km = map.as_ref()?.depth_km(position) - level?;
            km.is_finite().then_some(km)
        };
        [below(&self.ground, Some(self.levels.ground_km)), below(&self.moho, self.levels.moho_km)]
            .map(|km| km.unwrap_or(0.0))
    }

    pub fn on_grid(&self, frame: &Frame, grid: Grid) -> Surfaces {
        Surfaces::new(self.levels, grid, |column| self.at(frame.position(grid.top_of(column))))
    }
}
