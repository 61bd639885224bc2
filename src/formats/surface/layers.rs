//! Turns a 1-D model of any format into the layers that dispersion curves need. They have densities and may lie under
//! water.

use std::path::Path;

use crate::error::{InFile, Result};
use crate::formats::earth::Material;
use crate::formats::{ReadOptions, read_materials};
use crate::surface::dispersion::{Earth, FlatLayer};

/// A model without densities gets them from Vp. One that starts below sea level is constant up to there, as it is for rays.
pub fn read_layers(path: &Path) -> Result<Earth> {
    let mut rows = read_materials(path, &ReadOptions::default())?.linear();
    if rows[0].density.is_none() {
        tracing::info!("{}: the model has no densities, so they are taken from Vp", path.display());
    }
    if rows[0].depth_km > 0.0 {
        rows.insert(0, Material { depth_km: 0.0, ..rows[0] });
    }
    let at_depth = |&Material { depth_km, vp, vs, density, .. }: &Material| {
        let density = density.unwrap_or_else(|| FlatLayer::usual_density(vp, vs));
        (depth_km, FlatLayer { thickness_km: 0.0, vp, vs, density })
    };
    Earth::from_gradients(&rows.iter().map(at_depth).collect::<Vec<_>>()).in_file(path)
}
