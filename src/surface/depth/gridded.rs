//! A shear-velocity model in the form that sampling, figures and exports take.

use super::{LEAST_GAIN, ShearModel};
use crate::catalog::Wave::{P, S};
use crate::error::Result;
use crate::model::{Gridded, Quantity, Spacing};

impl ShearModel {
    /// Anomalies are from the region's average profile. Vp was not solved for, so it counts as resolved nowhere.
    pub fn gridded(&self, spacing: Spacing) -> Result<Gridded> {
        let mut model =
            Gridded::new([self.grid.longitudes.clone(), self.grid.latitudes.clone(), self.depths_km.clone()]);
        let each = |of: &dyn Fn(usize) -> f32| {
            (0..self.vs.len()).map(of).map(|v| if v.is_finite() { v } else { f32::NAN }).collect()
        };
        let quantities = [
            (Quantity::Velocity(P), self.vp.clone()),
            (Quantity::Velocity(S), self.vs.clone()),
            (
                Quantity::Anomaly(S),
                each(&|node| 100.0 * (self.vs[node] / self.average.vs[node / self.grid.nodes()] - 1.0)),
            ),
            (Quantity::Rays(P), each(&|_| 0.0)),
            (Quantity::Rays(S), self.coverage.clone()),
            (Quantity::Sigma(S), each(&|node| 100.0 * self.error[node] / self.vs[node])),
            (Quantity::Resolved(P), each(&|_| 0.0)),
            (Quantity::Resolved(S), each(&|node| f32::from(self.coverage[node] > 0.0))),
        ];
        for (quantity, values) in quantities {
            model.insert(quantity, values);
        }
        model.resolved_where =
            format!("rays cross the maps and the data remove {}% of the prior's variance", 100.0 * LEAST_GAIN);
        if spacing.horizontal_km.is_none() && spacing.vertical_km.is_none() {
            return Ok(model);
        }
        let [across, down] = model.steps_km();
        let mut other = Gridded::covering(
            model.extent(),
            spacing.horizontal_km.unwrap_or(across),
            spacing.vertical_km.unwrap_or(down),
        )?;
        for &quantity in model.values.keys() {
            let value = |node| model.cell(other.position(node)).map_or(f64::NAN, |cell| model.at(quantity, &cell));
            let is_mask = matches!(quantity, Quantity::Resolved(_));
            let values =
                (0..other.nodes()).map(value).map(|value| if is_mask { f32::from(value >= 0.5) } else { value as f32 });
            let values = values.collect();
            other.insert(quantity, values);
        }
        Ok(Gridded { resolved_where: model.resolved_where, ..other })
    }
}
