//! A 1-D model with everything that a table can give: velocities, density and attenuation, and perhaps an ocean.
//!
//! Rays need only the velocities of solid rock, which is an [`Earth`]. Dispersion curves and synthetic seismograms need the
//! rest.

use std::path::Path;

use super::{Earth, in_g_cm3};
use crate::error::{Error, InFile, Result, ensure};
use crate::model::{Profile, ProfileRow};

const MOST_ROWS: usize = 5000;

/// The properties at one depth, in km, km/s and g/cm³. Water has a `vs` of 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Material {
    pub depth_km: f64,
    pub vp: f64,
    pub vs: f64,
    pub density: Option<f64>,
    /// Qp and Qs.
    pub q_factors: Option<[f64; 2]>,
}

impl Material {
    fn velocities(&self) -> ProfileRow {
        ProfileRow { depth_km: self.depth_km, vp: self.vp, vs: self.vs }
    }
}

/// The rows of a model, from the top down.
#[derive(Debug, Clone, Default)]
pub struct Materials {
    rows: Vec<Material>,
    /// Whether each row is the top of a uniform layer. Otherwise the properties are linear between rows.
    layered: bool,
    /// The first row of water, as an error for the jobs that cannot use it.
    fluid: Option<Error>,
    /// The first unusable Q, as an error for the jobs that need Q.
    pub q_fault: Option<Error>,
}

impl Materials {
    pub fn new(layered: bool) -> Self {
        Self { layered, ..Self::default() }
    }

    pub fn of(Earth { profile, densities }: &Earth) -> Self {
        let material = |(row, &ProfileRow { depth_km, vp, vs }): (usize, &ProfileRow)| Material {
            depth_km,
            vp,
            vs,
            density: densities.as_ref().map(|densities| densities[row]),
            q_factors: None,
        };
        Self { rows: profile.rows().iter().enumerate().map(material).collect(), ..Self::default() }
    }

    /// The rows as the file lists them.
    pub fn listed(&self) -> &[Material] {
        &self.rows
    }

    /// Checks and adds the row that stands on a `line` of the file at `path`.
    pub fn push(&mut self, row: Material, path: &Path, line: usize) -> Result<()> {
        ensure!(self.rows.len() < MOST_ROWS, "the model is past the limit of {MOST_ROWS} rows");
        match row.velocities().check() {
            Err(error) if row.vs == 0.0 => {
                ProfileRow { vs: 0.5 * row.vp, ..row.velocities() }.check()?;
                self.fluid.get_or_insert_with(|| Error::at_line(path, line, error));
            }
            outcome => outcome?,
        }
        let above = self.rows.last().map_or(row.depth_km, |above| above.depth_km);
        let below = row.depth_km;
        ensure!(above <= below, "depth {below} km follows {above} km: list the model from the top down");
        self.rows.push(row);
        Ok(())
    }

    /// Rows between which all properties are linear, with a repeated depth at each jump. Either all of them have a
    /// density or none has.
    pub fn linear(&self) -> Vec<Material> {
        let densities = self.rows.iter().map(|row| row.density).collect::<Option<_>>().and_then(in_g_cm3);
        let mut rows: Vec<Material> = Vec::new();
        for (index, &row) in self.rows.iter().enumerate() {
            let bottom_of_layer_above = rows.last().map(|&above| Material { depth_km: row.depth_km, ..above });
            rows.extend(bottom_of_layer_above.filter(|_| self.layered));
            rows.push(Material { density: densities.as_ref().map(|densities| densities[index]), ..row });
        }
        rows
    }

    /// The model for rays. It is an error if it has water.
    pub fn solid_earth(&self, path: &Path) -> Result<Earth> {
        self.refuse_fluids()?;
        let rows = self.linear();
        let profile = Profile::new(rows.iter().map(Material::velocities).collect()).in_file(path)?;
        Ok(Earth { profile, densities: rows.iter().map(|row| row.density).collect() })
    }

    pub fn refuse_fluids(&self) -> Result<()> {
        self.fluid.clone().map_or(Ok(()), Err)
    }
}
