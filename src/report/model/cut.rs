//! A slice or a section, and a model's values on it.

use super::Scene;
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
    cells: Vec<Option<Cell>>,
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
    pub fn values(&self, value: impl Fn(&Cell) -> f64) -> Vec<f64> {
        self.cells.iter().map(|cell| cell.as_ref().map_or(f64::NAN, &value)).collect()
    }

    pub fn raster(&self, values: Vec<f64>) -> Raster {
        Raster::new(self.x.clone(), self.y.clone(), values)
    }
}

pub(super) fn even([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count).map(|i| low + (high - low) * i as f64 / (count - 1) as f64).collect()
}

impl Scene {
    /// With about `count` samples across.
    pub(super) fn samples(&self, model: &Gridded, cut: &Cut, count: usize) -> Samples {
        match cut {
            &Cut::Slice(depth_km) => {
                let (x, y) = (even(self.bounds.longitude, count), even(self.bounds.latitude, count));
                let row = |&latitude: &f64| x.iter().map(move |&longitude| Position { longitude, latitude, depth_km });
                Samples { cells: y.iter().flat_map(row).map(|place| model.cell(place)).collect(), x, y }
            }
            Cut::Section { track, .. } => {
                let (places, y) = (track.places(3 * count / 2), even(self.depth_range, count));
                let row = |&depth_km: &f64| places.iter().map(move |(_, top)| Position { depth_km, ..*top });
                let cells = y.iter().flat_map(row).map(|place| model.cell(place)).collect();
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
        let ([top, foot], stretch) = (self.depth_range, self.settings.exaggeration);
        let zoom = (width / Cut::longest_km(among)).min(420.0 / stretch / (foot - top));
        // Room above the ground for the symbols of stations.
        let depth = Axis::linear("Depth (km)").range([top - 9.0 / zoom / stretch, foot]).reversed();
        let distance = Axis::linear("Distance (km)").range([0.0, track.length_km()]);
        let mut plot = Plot::new(distance, depth).size(zoom * track.length_km(), 1e4).aspect(stretch);
        plot.painted(Raster::new(vec![0.0, track.length_km()], vec![top, foot], vec![0.0; 4]), |_| Some(UNKNOWN));
        plot
    }
}
