//! 1-D models for dispersion, which unlike those for rays have densities and may lie under water.

use std::path::Path;

use crate::error::{InFile, Result, ensure};
use crate::formats::earth::named_earth;
use crate::formats::read_earth;
use crate::formats::table::Table;
use crate::formats::text::Text;
use crate::model::Profile;
use crate::surface::dispersion::{Earth, Layer};

const TOP: &[&str] = &["top_km", "top"];
const THICKNESS: &[&str] = &["thickness_km", "thickness"];

/// A table with `vp,vs[,density]` beside `depth_km`, `top_km` or `thickness_km`; or any other 1-D model.
pub fn read_layers(path: &Path) -> Result<Earth> {
    let is_layered = |table: &Table| {
        table.find(&["vs_km_s", "vs"]).is_some()
            && [TOP, THICKNESS, &["depth_km"]].iter().any(|names| table.find(names).is_some())
    };
    let table = named_earth(path).is_none().then(|| Table::new(Text::open(path)?)).transpose()?;
    let Some(table) = table.filter(is_layered) else {
        let earth = read_earth(path)?;
        return from_profile(&earth.profile, earth.densities.as_deref()).in_file(path);
    };
    let (vp, vs) = (table.require(&["vp_km_s", "vp"])?, table.require(&["vs_km_s", "vs"])?);
    let density = table.find(&["density", "density_g_cm3", "density_gcc", "rho", "rho_g_cm3", "density_kg_m3"]);
    let (top, thickness) = (table.find(TOP), table.find(THICKNESS));
    let depth = top.or(thickness).map_or_else(|| table.require(&["depth_km"]), Ok)?;
    let (mut rows, mut bottomless): (Vec<(f64, Layer)>, _) = (Vec::new(), false);
    table.for_each(|row| {
        let (vp, vs) = (row.number(vp)?, row.number(vs)?);
        // No rock is near 500 in g/cm³, or below it in kg/m³.
        let given =
            density.map(|column| row.number(column)).transpose()?.map(|d| if d > 500.0 { d / 1000.0 } else { d });
        let layer = Layer { thickness_km: 0.0, vp, vs, density: given.unwrap_or_else(|| Layer::usual_density(vp, vs)) };
        let is_thickness = top.is_none() && thickness.is_some();
        let value = if is_thickness { row.optional_number(thickness)?.unwrap_or(0.0) } else { row.number(depth)? };
        ensure!(!bottomless, "the row above has no thickness, which only the last row may lack");
        bottomless = is_thickness && row.optional_number(thickness)?.is_none();
        if !is_thickness {
            let above = rows.last().map_or(-10.0, |row| row.0);
            ensure!(
                (above..=6400.0).contains(&value),
                "depth {value} is outside {above} to 6400: give km from the top down"
            );
        }
        rows.push((value, Layer { thickness_km: if is_thickness { value } else { 0.0 }, ..layer }));
        rows[rows.len() - 1].1.check()
    })?;
    if density.is_none() {
        tracing::info!("{}: the model has no densities, so they are taken from Vp", path.display());
    }
    match (top, thickness) {
        (None, Some(_)) => Earth::new(&rows.iter().map(|row| row.1).collect::<Vec<_>>()),
        (Some(_), _) => {
            let bottoms = rows.iter().skip(1).map(|row| row.0).chain(rows.last().map(|row| row.0));
            from_rows(rows.iter().zip(bottoms).flat_map(|(&row, bottom)| [row, (bottom, row.1)]).collect())
        }
        (None, None) => from_rows(rows),
    }
    .in_file(path)
}

fn from_profile(profile: &Profile, densities: Option<&[f64]>) -> Result<Earth> {
    let rows = profile.rows().iter().enumerate().map(|(index, row)| {
        let density = densities.map_or_else(|| Layer::usual_density(row.vp, row.vs), |densities| densities[index]);
        (row.depth_km, Layer { thickness_km: 0.0, vp: row.vp, vs: row.vs, density })
    });
    from_rows(rows.collect())
}

/// A model that starts below sea level is constant up to there, as it is for rays.
fn from_rows(mut rows: Vec<(f64, Layer)>) -> Result<Earth> {
    if let Some(&(_, first)) = rows.first().filter(|row| row.0 > 0.0) {
        rows.insert(0, (0.0, first));
    }
    Earth::from_gradients(&rows)
}
