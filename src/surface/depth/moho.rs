//! The depths of the Moho and of the sea floor between scattered places.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};
use crate::geo::{Frame, Position};

/// How many places count at each point.
const NEAREST: usize = 6;

/// Depths in km below sea level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Crust {
    pub moho_km: f64,
    pub water_km: f64,
}

impl Crust {
    pub fn check(&self) -> Result<()> {
        let Self { moho_km, water_km } = *self;
        ensure!((3.0..=100.0).contains(&moho_km), "a Moho at {moho_km} is outside 3 to 100: give km below sea level");
        ensure!((0.0..=moho_km - 1.0).contains(&water_km), "a water depth of {water_km} km is not above the Moho");
        Ok(())
    }
}

/// A grid's nodes or stations' places, each with its crust.
pub struct MohoMap {
    frame: Frame,
    tree: RTree<GeomWithData<[f64; 3], Crust>>,
}

impl MohoMap {
    pub fn new(frame: Frame, places: &[(Position, Crust)]) -> Self {
        let nodes =
            places.iter().map(|&(place, crust)| GeomWithData::new(frame.direction(frame.project(place)), crust));
        Self { frame, tree: RTree::bulk_load(nodes.collect()) }
    }

    /// The crust by local inverse-distance weights (Franke and Nielson, 1980), and the km to the nearest place. `None`
    /// if there are no places.
    pub fn at(&self, position: Position) -> Option<(Crust, f64)> {
        let nearest =
            self.tree.nearest_neighbor_iter_with_distance_2(self.frame.direction(self.frame.project(position)));
        let near: Vec<(Crust, f64)> = nearest
            .take(NEAREST + 1)
            .map(|(node, square)| (node.data, square.sqrt() * self.frame.radius_km()))
            .collect();
        let first = near.first()?.1;
        let reach = near.get(NEAREST).map_or(f64::INFINITY, |last| last.1 + 1e-3);
        let weight = |distance: f64| ((distance + 1e-6).recip() - reach.recip()).powi(2);
        let total: f64 = near.iter().map(|own| weight(own.1)).sum();
        let mean = |of: fn(&Crust) -> f64| near.iter().map(|own| weight(own.1) * of(&own.0)).sum::<f64>() / total;
        Some((Crust { moho_km: mean(|crust| crust.moho_km), water_km: mean(|crust| crust.water_km) }, first))
    }
}
