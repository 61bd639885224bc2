//! 1-D models with their densities, and the reference Earth models that are built in.

use std::path::Path;

use super::table::Table;
use super::text::Text;
use crate::error::Result;
use crate::model::{Profile, ProfileRow};

/// A 1-D model as a file gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Earth {
    pub profile: Profile,
    /// In g/cm³, for each row of the profile; `None` if the file has no densities.
    pub densities: Option<Vec<f64>>,
}

/// Kennett, Engdahl and Buland (1995), from the surface to the core at 2891.5 km, with densities.
pub fn ak135() -> Earth {
    built_in(include_str!("ak135.csv")).expect("the table is valid")
}

/// Kennett and Engdahl (1991), from the surface to the core at 2889 km, with densities.
pub fn iasp91() -> Earth {
    built_in(include_str!("iasp91.csv")).expect("the table is valid")
}

/// The built-in model that `name` stands for, unless there is a file of that name.
pub fn named_earth(name: &Path) -> Option<Earth> {
    match name.to_str().filter(|_| !name.exists())?.to_lowercase().as_str() {
        "ak135" => Some(ak135()),
        "iasp91" => Some(iasp91()),
        _ => None,
    }
}

fn built_in(content: &'static str) -> Result<Earth> {
    let table = Table::new(Text::new(Path::new("built-in model"), content.as_bytes())?)?;
    let (depth, density) = (table.require(&["depth_km"])?, table.require(&["density_g_cm3"])?);
    let (vp, vs, mut rows, mut densities) = (table.require(&["vp"])?, table.require(&["vs"])?, Vec::new(), Vec::new());
    table.for_each(|row| {
        rows.push(ProfileRow { depth_km: row.number(depth)?, vp: row.number(vp)?, vs: row.number(vs)? });
        row.number(density).map(|density| densities.push(density))
    })?;
    Ok(Earth { profile: Profile::new(rows)?, densities: Some(densities) })
}
