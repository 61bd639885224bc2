//! Stress in parts of the map: named polygons or the nodes of a grid.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Inversion, Settings, invert};
use crate::cluster::World;
use crate::error::{Error, Result};
use crate::geo::Polygon;
use crate::geo::{Frame, Position};
use crate::mechanism::Mechanism;
use crate::seismicity::regions::{Epicentres, Lattice};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Zone {
    pub name: String,
    /// A grid's node, or the mean epicentre in a polygon; `None` if the polygon is empty.
    pub centre: Option<Position>,
    /// Indices of its mechanisms.
    pub members: Vec<usize>,
    /// Or why there is none.
    pub inversion: Result<Inversion>,
}

/// Collective: one inversion for each polygon, and for each node of the settings' grid that has mechanisms.
pub fn invert_zones(
    world: &World,
    mechanisms: &[Mechanism],
    polygons: &[Polygon],
    settings: &Settings,
) -> Result<Vec<Zone>> {
    if polygons.is_empty() && settings.grid_deg.is_none() {
        return Ok(Vec::new());
    }
    let place = |one: &Mechanism| {
        let message = || format!("mechanism {} has no latitude and longitude, which regions and grids need", one.name);
        one.position.ok_or_else(|| Error::new(message()))
    };
    let positions = mechanisms.iter().map(place).collect::<Result<Vec<_>>>()?;
    let mut groups: Vec<Group> = polygons.iter().map(|polygon| in_polygon(polygon, &positions)).collect();
    if let Some(spacing_deg) = settings.grid_deg {
        groups.extend(on_grid(Lattice { spacing_deg }, settings.radius_km, &positions)?);
    }
    let inversions = world.map(groups.len(), |group| {
        let planes: Vec<_> = groups[group].2.iter().map(|&member| mechanisms[member].plane).collect();
        invert(&World::solo(), &planes, settings)
    });
    let zones = groups.into_iter().zip(inversions);
    Ok(zones.map(|((name, centre, members), inversion)| Zone { name, centre, members, inversion }).collect())
}

type Group = (String, Option<Position>, Vec<usize>);

fn in_polygon(polygon: &Polygon, positions: &[Position]) -> Group {
    let members: Vec<usize> = (0..positions.len()).filter(|&index| polygon.contains(positions[index])).collect();
    let [latitude, longitude] = Frame::around(members.iter().map(|&index| positions[index])).centre();
    (polygon.name.clone(), (!members.is_empty()).then_some(Position { latitude, longitude, depth_km: 0.0 }), members)
}

/// A node takes the mechanisms within the radius, or without one those of its cell.
fn on_grid(lattice: Lattice, radius_km: Option<f64>, positions: &[Position]) -> Result<Vec<Group>> {
    let mut cells: BTreeMap<[i32; 2], Vec<usize>> = BTreeMap::new();
    if let Some(radius_km) = radius_km {
        let epicentres = Epicentres::new(positions);
        for cell in lattice.cells_near(positions, radius_km)? {
            let mut members: Vec<usize> =
                epicentres.around(lattice.centre(cell), radius_km).map(|near| near.0).collect();
            members.sort_unstable();
            cells.extend((!members.is_empty()).then_some((cell, members)));
        }
    } else {
        positions.iter().enumerate().for_each(|(index, &at)| cells.entry(lattice.cell(at)).or_default().push(index));
    }
    let groups = cells.into_iter().map(|(cell, members)| {
        let centre = lattice.centre(cell);
        (format!("node {} {}", centre.latitude, centre.longitude), Some(centre), members)
    });
    Ok(groups.collect())
}
