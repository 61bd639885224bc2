//! A slice or a section, and a model's values on it.

use ndarray::Array2;

use super::ModelView;
use crate::geo::{Position, Track};
use crate::model::{Cell, Gridded};
use crate::report::figure::{Axis, Color, Plot, Raster, Xy, number};
use crate::stats::significant;

/// Shows where nothing is known, and through what is faded.
pub(super) const UNKNOWN: Color = Color::hex(0xd4d4d4);

pub(super) enum Cut {
    /// At a depth in km.
    Slice(f64),
    Section {
        letter: char,
        track: Track,
    },
}

/// The places at which a cut is sampled, in rows from the first `y`.
pub(super) struct Samples {
    x: Vec<f64>,
    y: Vec<f64>,
    cells: Array2<Option<Cell>>,
}

impl Cut {
    /// Lettered from A.
    pub fn sections(profiles: impl IntoIterator<Item = Vec<Xy>>) -> Vec<Cut> {
        let tracks = profiles.into_iter().filter_map(|corners| Track::new(&corners));
        tracks.zip('A'..='Z').map(|(track, letter)| Cut::Section { letter, track }).collect()
    }

    /// The length of the longest section.
    pub fn longest_km(cuts: &[Cut]) -> f64 {
        cuts.iter()
            .map(|cut| if let Cut::Section { track, .. } = cut { track.length_km() } else { 0.0 })
            .fold(0.0, f64::max)
    }

    pub fn name(&self) -> String {
        match self {
            Cut::Slice(depth) => format!("{} km", plain(*depth)),
            Cut::Section { letter, .. } => format!("{letter}–{letter}′"),
        }
    }
}

/// A number with no more digits than it needs.
pub(super) fn plain(value: f64) -> String {
    let text = number(if value.fract() == 0.0 { value } else { significant(value, 5) }, 4);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

impl Samples {
    pub fn values(&self, value: impl Fn(&Cell) -> f64) -> Array2<f64> {
        self.cells.map(|cell| cell.as_ref().map_or(f64::NAN, &value))
    }

    pub fn raster(&self, values: Array2<f64>) -> Raster {
        Raster::new(self.x.clone(), self.y.clone(), values)
    }
}

pub(super) fn even([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count).map(|i| low + (high - low) * i as f64 / (count - 1) as f64).collect()
}

impl ModelView {
    /// With about `count` samples across.
    pub(super) fn samples(&self, model: &Gridded, cut: &Cut, count: usize) -> Samples {
        match cut {
            &Cut::Slice(depth_km) => {
                let x = even(self.bounds.longitude, count);
                let y = even(self.bounds.latitude, count);
                let cell = |(j, i)| model.cell(Position { longitude: x[i], latitude: y[j], depth_km });
                Samples { cells: Array2::from_shape_fn([y.len(), x.len()], cell), x, y }
            }
            Cut::Section { track, .. } => {
                let places = track.places(3 * count / 2);
                let y = even(self.depth_range, count);
                let cell = |(j, i): (usize, usize)| model.cell(Position { depth_km: y[j], ..places[i].1 });
                let cells = Array2::from_shape_fn([y.len(), places.len()], cell);
                Samples { x: places.iter().map(|place| place.0).collect(), y, cells }
            }
        }
    }

    /// An empty panel for a cut. The sections of a figure have one scale, at which the longest is `width` long.
    pub(super) fn frame(&self, cut: &Cut, among: &[Cut], width: f64) -> Plot {
        let Cut::Section { track, .. } = cut else {
            let mut plot = Plot::map(self.bounds).size(width, 1.25 * width);
            plot.backdrop(UNKNOWN);
            return plot;
        };
        let [top, foot] = self.depth_range;
        let stretch = self.settings.exaggeration;
        let zoom = (width / Cut::longest_km(among)).min(420.0 / stretch / (foot - top));
        // Room above the ground for the symbols of stations.
        let depth = Axis::linear("Depth (km)").range([top - 9.0 / zoom / stretch, foot]).reversed();
        let distance = Axis::linear("Distance (km)").range([0.0, track.length_km()]);
        let mut plot = Plot::new(distance, depth).size(zoom * track.length_km(), 1e4).aspect(stretch);
        plot.painted(Raster::new(vec![0.0, track.length_km()], vec![top, foot], Array2::zeros([2, 2])), |_| {
            Some(UNKNOWN)
        });
        plot
    }
}
