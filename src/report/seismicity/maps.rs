//! Maps of mechanisms, of SHmax and of values in cells.

use super::diagrams::{polar, regime_color, regime_keys};
use super::place;
use crate::geo::wrap_degrees;
use crate::mechanism::{Mechanism, Regime};
use crate::report::figure::{Bounds, Color, ColorScale, Marker, Plot, Raster, Shape, Style, Xy};
use crate::seismicity::Polygon;

/// A map shows the largest of more mechanisms than this.
pub const MOST_BEACHBALLS: usize = 2000;
/// Cells that are strewn over a larger grid than this are drawn as symbols.
const MOST_RASTER_NODES: usize = 4_000_000;

pub fn base(bounds: Bounds) -> Plot {
    Plot::map(bounds).size(620.0, 480.0)
}

pub fn outline_regions(map: &mut Plot, polygons: &[Polygon]) {
    for ring in polygons.iter().flat_map(|polygon| &polygon.rings) {
        map.line(ring.iter().chain(ring.first()).copied(), Style::line(Color::BLACK, 0.9).dashed());
    }
}

/// The located mechanisms that a map has room for, the largest first.
pub fn largest(mechanisms: &[Mechanism]) -> Vec<(Xy, &Mechanism)> {
    let mut located: Vec<_> = mechanisms.iter().filter_map(|one| Some((place(one.position?), one))).collect();
    located.sort_by(|a, b| b.1.magnitude.unwrap_or(f64::MIN).total_cmp(&a.1.magnitude.unwrap_or(f64::MIN)));
    located.truncate(MOST_BEACHBALLS);
    located
}

pub fn beachball_map(bounds: Bounds, located: &[(Xy, &Mechanism)]) -> Plot {
    let [least, most] = crate::stats::range(located.iter().filter_map(|(_, one)| one.magnitude));
    let widest = (360.0 / (located.len() as f64).sqrt()).clamp(13.0, 34.0);
    let size = |magnitude: f64| widest * (1.0 - 0.6 * (most - magnitude) / (most - least).max(2.0));
    let regimes: Vec<Regime> = located.iter().map(|(_, one)| one.regime()).collect();
    let mut map = base(bounds);
    map.beachballs(located.iter().zip(&regimes).map(|(&(at, one), &regime)| {
        (at, one.moment_tensor(), one.magnitude.map_or(0.5 * widest, size), regime_color(regime))
    }));
    regime_keys(&mut map, &regimes);
    for magnitude in [least, most].into_iter().filter(|_| least < most) {
        let marker = Marker::new(Shape::Circle, size(magnitude), Style::line(Color::BLACK, 0.7));
        map.key(marker, format!("M {magnitude:.1}"));
    }
    map
}

/// An orientation of the greatest horizontal compression.
#[derive(Clone, Copy)]
pub struct Bar {
    pub at: Xy,
    pub azimuth: f64,
    /// To either side.
    pub uncertainty_deg: Option<f64>,
    pub regime: Regime,
}

/// Bars of `length` pixels, each over a fan of its uncertainty.
pub fn shmax_bars(map: &mut Plot, bars: Vec<Bar>, length: f64) {
    regime_keys(map, &bars.iter().map(|bar| bar.regime).collect::<Vec<_>>());
    map.draw(move |canvas, view| {
        for bar in &bars {
            let [x, y] = view.at(bar.at);
            let color = regime_color(bar.regime);
            let end = |turn: f64| {
                let [east, north] = polar(bar.azimuth + turn, length / 2.0);
                [x + east, y - north]
            };
            if let Some(half) = bar.uncertainty_deg {
                let fan =
                    |side: f64| (-8..=8).map(|step| end(side + half * f64::from(step) / 8.0)).chain([[x, y]]).collect();
                let fans: [Vec<Xy>; 2] = [0.0, 180.0].map(fan);
                canvas.rings(&fans, Style::fill(color).opacity(0.3));
            }
            canvas.line(&[end(0.0), end(180.0)], Style::line(color, (length / 14.0).max(1.3)));
        }
    });
}

/// Fills the cells of a lattice, given by their centres.
pub fn fill_cells(map: &mut Plot, bounds: Bounds, cells: &[(Xy, f64)], spacing_deg: f64, scale: &ColorScale) {
    let middle = 0.5 * (bounds.longitude[0] + bounds.longitude[1]);
    let centres: Vec<Xy> = cells.iter().map(|([x, y], _)| [middle + wrap_degrees(x - middle), *y]).collect();
    let ranges = [0, 1].map(|axis| crate::stats::range(centres.iter().map(|centre| centre[axis])));
    // One empty cell on every side gives even a single cell its width.
    let index = |axis: usize, value: f64| ((value - ranges[axis][0]) / spacing_deg).round() as usize + 1;
    let [columns, rows] = [0, 1].map(|axis| index(axis, ranges[axis][1]) + 2);
    if cells.is_empty() || columns * rows > MOST_RASTER_NODES {
        map.colored_points(cells.iter().copied(), Marker::new(Shape::Square, 4.0, Style::fill(Color::GREY)), scale);
        return;
    }
    let mut values = ndarray::Array2::from_elem([rows, columns], f64::NAN);
    centres.iter().zip(cells).for_each(|(&[x, y], cell)| values[[index(1, y), index(0, x)]] = cell.1);
    let nodes = |axis: usize, count| (0..count).map(|i| ranges[axis][0] + (i as f64 - 1.0) * spacing_deg).collect();
    map.raster(Raster::new(nodes(0, columns), nodes(1, rows), values).blocks(), scale);
}
