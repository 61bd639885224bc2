//! Descriptions of the Earth: a 1-D profile, the surfaces that bound its layers, anomalies on a regular grid, node
//! meshes and the ground.

mod grid;
mod gridded;
mod ground;
mod mesh;
mod moho;
mod profile;
mod quantity;
mod relayer;
mod relief;
mod resample;
mod rock;
mod slices;
mod surfaces;
mod volume;

pub use grid::{Field, Grid};
pub use gridded::{Cell, Gridded, MohoMap, Spacing, known_mean};
pub use ground::{Ground, Topography};
pub use mesh::{Lattice, LineFinder, Mesh, split};
pub use moho::{FASTEST_CRUST, MOHO_DEPTHS_KM, SLOWEST_MANTLE};
pub use profile::{Profile, ProfileRow, rock_density};
pub use quantity::Quantity;
pub use relayer::Layered;
pub use relief::Relief;
pub use rock::{Rock, taking_in};
pub use slices::slices;
pub use surfaces::{Levels, Surfaces};
pub use volume::{Body, Volume, horizontal_cells};

use crate::catalog::Wave;
use crate::geo::{Frame, Point};

/// Velocity everywhere: the profile's, times one plus the anomaly. With [`Surfaces`], both are functions of the
/// stretched depth.
#[derive(Clone)]
pub struct Model {
    pub frame: Frame,
    pub profile: Profile,
    /// `None` in a 1-D model. With surfaces it lies on [`Surfaces::field_grid`].
    pub anomaly: Option<Field>,
    /// `None` if all layers are level.
    pub surfaces: Option<Surfaces>,
}

impl Model {
    /// The 1-D model alone.
    pub fn level(frame: Frame, profile: Profile) -> Self {
        Self { frame, profile, anomaly: None, surfaces: None }
    }

    /// In km/s.
    pub fn velocity(&self, wave: Wave, point: Point) -> f64 {
        let depth_km = self.surfaces.as_ref().map_or(point.z, |surfaces| surfaces.stretched_depth(point));
        self.profile.velocity(wave, depth_km) * (1.0 + self.anomaly_at(wave, point))
    }

    /// The relative change from the profile, after that has been fitted between the surfaces.
    pub fn anomaly_at(&self, wave: Wave, point: Point) -> f64 {
        let point = self.surfaces.as_ref().map_or(point, |surfaces| surfaces.to_field(point));
        self.anomaly.as_ref().map_or(0.0, |anomaly| anomaly.at(wave, point))
    }

    /// The depth in the profile that goes with a depth in the field of anomalies.
    pub fn profile_depth(&self, field_km: f64) -> f64 {
        self.surfaces.as_ref().map_or(field_km, |surfaces| surfaces.within_own_layer(field_km))
    }

    /// The profile's Vp/Vs at each level of a grid that lies as the anomalies do.
    pub fn profile_ratios(&self, grid: &Grid) -> Vec<f64> {
        let rows = grid.axis(2).into_iter().map(|depth| self.profile.row_at(self.profile_depth(depth)));
        rows.map(|row| row.vp / row.vs).collect()
    }

    /// The grid in true depth on which a 3-D model is handed out.
    pub fn grid(&self) -> Option<Grid> {
        self.surfaces.as_ref().map(Surfaces::grid).or(self.anomaly.as_ref().map(|field| *field.grid()))
    }

    /// A field that lies as the anomalies do, on [`Model::grid`]. `value` gets a wave, a node's true and stretched depth,
    /// and what `field` has there.
    pub fn resample(&self, field: &Field, value: impl Fn(Wave, [f64; 2], f32) -> f32) -> Field {
        if let Some(surfaces) = &self.surfaces {
            return surfaces.resample(field, value);
        }
        let depths = field.grid().axis(2);
        let nodes = Wave::BOTH.into_iter().flat_map(|wave| field.of(wave).iter().map(move |&there| (wave, there)));
        let values = nodes.zip(depths.iter().cycle()).map(|((wave, there), &depth)| value(wave, [depth; 2], there));
        Field::new(*field.grid(), values.collect::<Vec<f32>>())
    }

    /// The relative changes on [`Model::grid`] from another profile, which is fitted between the same surfaces.
    pub fn anomalies_from(&self, reference: &Profile) -> Option<Field> {
        Some(self.resample(self.anomaly.as_ref()?, |wave, [_, stretched_km], anomaly| {
            let ratio = self.profile.velocity(wave, stretched_km) / reference.velocity(wave, stretched_km);
            (ratio * (1.0 + f64::from(anomaly)) - 1.0) as f32
        }))
    }

    /// The relative changes on [`Model::grid`] from the profile with level layers. They include those that the relief of
    /// the surfaces makes.
    pub fn anomalies_from_level_layers(&self) -> Option<Field> {
        Some(self.resample(self.anomaly.as_ref()?, |wave, [true_km, stretched_km], anomaly| {
            let ratio = self.profile.velocity(wave, stretched_km) / self.profile.velocity(wave, true_km);
            (ratio * (1.0 + f64::from(anomaly)) - 1.0) as f32
        }))
    }

    /// From counts of rays on [`Model::grid`], the number of P and S rays at the Moho below a point.
    pub fn rays_at_moho(&self, counts: &Field, point: Point) -> f64 {
        let at_moho = |z| Wave::BOTH.into_iter().map(|wave| counts.inside(wave, Point { z, ..point })).sum();
        self.moho_km(point).map_or(0.0, at_moho)
    }

    /// The depth of the Moho below a point, if the model has one.
    pub fn moho_km(&self, point: Point) -> Option<f64> {
        self.surfaces.as_ref().and_then(|surfaces| surfaces.moho_km(point)).or(self.profile.moho_km())
    }
}
