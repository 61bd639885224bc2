//! The crusts of a grid search, and their numbering.

use serde::{Deserialize, Serialize};

use super::layers::{ElasticLayer, usual_density};
use super::{Steps, check_ranges};
use crate::error::{Result, ensure};

const MOST_LAYERS: usize = 8;
const MOST_MODELS: f64 = 4e9;

/// One value of each list for each layer from the top down; `vs` ends with the half-space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Grid {
    pub vs: Vec<Steps>,
    pub thickness_km: Vec<Steps>,
    pub vp_vs: f64,
    /// A Moho is a step: layers on the half-space whose Vs is less than this below its own are mantle too.
    pub min_moho_step: f64,
}

/// Table 2 of Zor, Özalaybey and Gürbüz (2006).
impl Default for Grid {
    fn default() -> Self {
        Self {
            vs: [[1.4, 3.6, 0.2], [3.0, 4.0, 0.2], [3.0, 4.4, 0.2], [3.0, 4.4, 0.2], [4.4, 4.8, 0.1]].map(Steps).into(),
            thickness_km: [[2.0, 6.0, 2.0], [6.0, 16.0, 2.0], [6.0, 16.0, 2.0], [6.0, 16.0, 2.0]].map(Steps).into(),
            vp_vs: 1.732,
            min_moho_step: 0.25,
        }
    }
}

/// Layers over a half-space, on the grid or off it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Crust {
    pub vs: Vec<f64>,
    pub thickness_km: Vec<f64>,
}

impl Grid {
    pub fn check(&self) -> Result<()> {
        let layers = self.thickness_km.len();
        ensure!((1..=MOST_LAYERS).contains(&layers), "grid.thickness_km has {layers} layers: give 1 to {MOST_LAYERS}");
        ensure!(
            self.vs.len() == layers + 1,
            "grid.vs needs {} entries: one for each layer and one for the half-space",
            layers + 1
        );
        self.vs.iter().try_for_each(|steps| steps.check("grid.vs", [0.1, 6.0]))?;
        self.thickness_km.iter().try_for_each(|steps| steps.check("grid.thickness_km", [0.01, 100.0]))?;
        let models: f64 = self.vs.iter().chain(&self.thickness_km).map(|steps| steps.count() as f64).product();
        ensure!(models <= MOST_MODELS, "the grid has {models:.2e} models; the limit is {MOST_MODELS:e}");
        check_ranges(&[("grid.vp_vs", self.vp_vs, [1.2, 3.0]), ("grid.min_moho_step", self.min_moho_step, [0.0, 2.0])])
    }

    /// How many choices the top `layers` have together. With the half-space, that is every model.
    pub fn choices(&self, layers: usize) -> usize {
        self.vs.iter().take(layers).chain(self.thickness_km.iter().take(layers)).map(|steps| steps.count()).product()
    }

    pub fn models(&self) -> usize {
        self.choices(self.vs.len())
    }

    /// Models are numbered with the top layer's velocity running fastest, then its thickness, and so on down.
    pub fn crust(&self, mut number: usize) -> Crust {
        let mut next = |steps: &Steps| {
            let index = number % steps.count();
            number /= steps.count();
            steps.value(index)
        };
        let mut crust =
            Crust { vs: Vec::with_capacity(self.vs.len()), thickness_km: Vec::with_capacity(self.vs.len()) };
        for (layer, vs) in self.vs.iter().enumerate() {
            crust.vs.push(next(vs));
            crust.thickness_km.extend(self.thickness_km.get(layer).map(&mut next));
        }
        crust
    }

    pub fn layers(&self, crust: &Crust) -> Vec<ElasticLayer> {
        let layer = |(&vs, &thickness_km): (&f64, &f64)| ElasticLayer {
            thickness_km,
            vp: self.vp_vs * vs,
            vs,
            density: usual_density(self.vp_vs * vs),
        };
        crust.vs.iter().zip(crust.thickness_km.iter().chain(&[0.0])).map(layer).collect()
    }

    /// How many layers lie above the Moho.
    pub fn crustal_layers(&self, crust: &Crust) -> usize {
        let (half_space, layers) = crust.vs.split_last().expect("a model has a half-space");
        layers.iter().rposition(|vs| half_space - vs > self.min_moho_step - 1e-9).map_or(layers.len(), |last| last + 1)
    }

    /// The depth of the Moho below the station.
    pub fn thickness_km(&self, crust: &Crust) -> f64 {
        crust.thickness_km[..self.crustal_layers(crust)].iter().sum()
    }

    /// Above the Moho, weighted by thickness as in the paper's Table 3.
    pub fn mean_vs(&self, crust: &Crust) -> f64 {
        crate::stats::dot(&crust.vs[..self.crustal_layers(crust)], &crust.thickness_km) / self.thickness_km(crust)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_the_papers_grid() {
        let grid = Grid::default();
        assert_eq!((grid.choices(4), grid.models()), (2_985_984, 14_929_920));
        let last = grid.crust(grid.models() - 1);
        assert_eq!(last, Crust { vs: vec![3.6, 4.0, 4.4, 4.4, 4.8], thickness_km: vec![6.0, 16.0, 16.0, 16.0] });
        assert_eq!(grid.thickness_km(&last), 54.0);
        assert_eq!(grid.thickness_km(&Crust { vs: vec![3.6, 4.0, 4.4, 4.2, 4.4], ..last }), 22.0);
        let isk = Crust { vs: vec![2.75, 3.4, 3.7, 3.9, 4.6], thickness_km: vec![2.0, 8.0, 16.0, 6.0] };
        assert!(grid.thickness_km(&isk) == 32.0 && (grid.mean_vs(&isk) - 3.60).abs() < 0.005);
    }
}
