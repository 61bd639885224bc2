//! Figures of a 3-D model of any method: slices, sections, surfaces of equal velocity, classes, and tests.

mod choose;
mod classes;
mod cut;
mod figures;
mod moho;
mod overlays;
mod pages;
mod scales;
mod settings;
mod trials;
mod viewer;

pub use overlays::{Overlays, place, thinned};
pub use settings::Settings;
pub use trials::Trial;

use super::figure::{Bounds, Figure};
use crate::error::{Result, ensure};
use crate::model::{Gridded, Quantity};

/// A model, what is drawn over it, and how.
pub struct ModelView {
    pub model: Gridded,
    pub overlays: Overlays,
    pub settings: Settings,
    /// The edges of maps.
    bounds: Bounds,
    /// The top and the foot of sections.
    depth_range: [f64; 2],
}

/// What a panel shows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Panel {
    Quantity(Quantity),
    /// Low and high Vp and Vp/Vs.
    Classes,
}

impl ModelView {
    /// Refuses depths, profiles and regions that miss the model.
    pub fn new(model: Gridded, overlays: Overlays, settings: Settings) -> Result<Self> {
        let (bounds, depth_range) = choose::view(&model, &overlays, &settings);
        let scene = Self { model, overlays, settings, bounds, depth_range };
        let [[west, east], [south, north], [top, bottom]] = scene.model.extent();
        for depth in &scene.settings.depths_km {
            ensure!((top..=bottom).contains(depth), "the depth {depth} km is outside the model's {top} to {bottom} km");
        }
        ensure!(depth_range[0] < depth_range[1], "max_depth_km must be below the model's top at {} km", depth_range[0]);
        let whole = format!("the model, which spans longitudes {west} to {east} and latitudes {south} to {north}");
        for profile in &scene.settings.profiles {
            let track = crate::geo::Track::new(&settings::corners(profile));
            let mut places = track.iter().flat_map(|track| track.places(400));
            ensure!(
                places.any(|(_, place)| scene.model.cell(crate::geo::Position { depth_km: top, ..place }).is_some()),
                "the profile {profile:?} misses {whole}: give each longitude before its latitude"
            );
        }
        ensure!(!scene.nodes_in_view()[..2].iter().any(Vec::is_empty), "the region holds no node of {whole}");
        Ok(scene)
    }

    /// Whether the model has the quantity, from data: without S picks, Vs is only the starting model's.
    pub fn shows(&self, quantity: Quantity) -> bool {
        let rays = |wave| self.model.values.get(&Quantity::Rays(wave));
        self.model.has(quantity)
            && quantity.waves().iter().all(|wave| rays(*wave).is_none_or(|rays| rays.iter().any(|count| *count > 0.0)))
    }

    /// The places on each axis of the nodes that maps and sections show, and of those just beyond.
    fn nodes_in_view(&self) -> [Vec<usize>; 3] {
        let middle = |[low, high]: [f64; 2]| (low + high) / 2.0;
        let turn = 360.0 * ((middle(self.model.extent()[0]) - middle(self.bounds.longitude)) / 360.0).round();
        let ranges = [self.bounds.longitude.map(|edge| edge + turn), self.bounds.latitude, self.depth_range];
        [0, 1, 2].map(|i| {
            let axis = &self.model.axes[i];
            let [low, high] = ranges[i];
            (0..axis.len())
                .filter(|n| axis[(n + 1).min(axis.len() - 1)] > low && axis[n.saturating_sub(1)] < high)
                .collect()
        })
    }

    /// An empty figure with this title and small print, unless the user wants none.
    fn figure(&self, title: &str, notes: &[String]) -> Figure {
        self.settings.figure(title, &notes.join(" "))
    }
}

impl Settings {
    /// An empty figure with this title and small print, unless the user wants none.
    pub fn figure(&self, title: &str, note: &str) -> Figure {
        if self.titles { Figure::new(title).note(note) } else { Figure::new("") }
    }
}
