//! Maps: Mercator's projection, which keeps local shapes true, with coastlines, a graticule and a scale bar.

use super::axis::Scale;
use super::labels::Area;
use super::{Anchor, Axis, Canvas, Color, Plot, Style, Text, View, Xy, round_step};
use crate::geo::{KM_PER_DEGREE, wrap_degrees};
use crate::stats;

/// The edges of a map in degrees, each pair ascending. Across 180 degrees the longitudes run on: 175 to 185.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub longitude: [f64; 2],
    pub latitude: [f64; 2],
}

impl Bounds {
    /// The least bounds that hold these `[longitude, latitude]`; the world if there are none.
    pub fn around(places: impl IntoIterator<Item = Xy>) -> Self {
        let places: Vec<Xy> = places.into_iter().filter(|place| super::canvas::is_finite(*place)).collect();
        let mut east: Vec<f64> = places.iter().map(|place| wrap_degrees(place[0])).collect();
        east.sort_unstable_by(f64::total_cmp);
        let Some((&first, &last)) = east.first().zip(east.last()) else {
            return Self { longitude: [-180.0, 180.0], latitude: [-70.0, 75.0] };
        };
        let narrower = |best: [f64; 2], next: [f64; 2]| if next[1] - next[0] < best[1] - best[0] { next } else { best };
        let longitude = east.windows(2).map(|gap| [gap[1], gap[0] + 360.0]).fold([first, last], narrower);
        Self { longitude, latitude: stats::range(places.iter().map(|place| place[1])) }
    }

    /// With a margin of `share` of the longer side all round, and no side shorter than 0.4 of that.
    pub fn padded(self, share: f64) -> Self {
        let shrink = ((self.latitude[0] + self.latitude[1]) / 2.0).to_radians().cos().max(0.01);
        let sides = [(self.longitude[1] - self.longitude[0]) * shrink, self.latitude[1] - self.latitude[0]];
        let longer = sides[0].max(sides[1]).max(0.002);
        let [east, north] = sides.map(|side| share * longer + (0.4 * longer - side).max(0.0) / 2.0);
        let east = (east / shrink).min(180.0 - (self.longitude[1] - self.longitude[0]) / 2.0);
        let [south_edge, north_edge] = self.latitude;
        Self {
            longitude: [self.longitude[0] - east, self.longitude[1] + east],
            latitude: [(south_edge - north).max(south_edge.min(-80.0)), (north_edge + north).min(north_edge.max(80.0))],
        }
    }
}

impl Plot {
    /// A map, at most 340 pixels each way unless [`Plot::size`] says otherwise. Its points are `[longitude, latitude]`.
    pub fn map(bounds: Bounds) -> Self {
        let x = Axis::new(Scale::Longitude, "").range(bounds.longitude);
        Self::new(x, Axis::new(Scale::Latitude, "").range(bounds.latitude)).size(340.0, 340.0).aspect(1.0)
    }
}

/// Draws the land, then the plot's images, then the graticule and the coast.
pub(super) fn ground(plot: &Plot, canvas: &mut Canvas, view: &View, images: impl FnOnce(&mut Canvas)) {
    let beyond = |[low, high]: [f64; 2]| [low - 0.05 * (high - low), high + 0.05 * (high - low)];
    let land = Bounds { longitude: beyond(view.x.range()), latitude: beyond(view.y.range()) }.land();
    let pixels = |ring: Vec<Xy>| {
        let mut ring: Vec<Xy> = ring.iter().map(|p| [view.x.unwrapped(p[0]), view.y.pixel(p[1])]).collect();
        ring.dedup_by(|a, b| (a[0] - b[0]).hypot(a[1] - b[1]) < 0.7);
        ring
    };
    let land: Vec<Vec<Xy>> = land.into_iter().map(pixels).filter(|ring| ring.len() > 2).collect();
    if plot.images.is_empty() {
        canvas.rectangle(view.corner, view.far_corner(), Style::fill(Color::hex(0xeef4f8)));
        canvas.rings(&land, Style::fill(Color::hex(0xfaf8f2)));
    }
    images(canvas);
    let [left, top] = view.corner;
    let [right, bottom] = view.far_corner();
    let meridians = plot.x.ticks_along(view.size[0], true).into_iter().map(|tick| view.x.unwrapped(tick.0));
    let parallels = plot.y.ticks_along(view.size[1], false).into_iter().map(|tick| view.y.pixel(tick.0));
    let graticule = meridians.map(|x| [[x, top], [x, bottom]]).chain(parallels.map(|y| [[left, y], [right, y]]));
    canvas.lines(&graticule.collect::<Vec<_>>(), Style::line(Color::GREY, 0.4).opacity(0.4));
    canvas.rings(&land, Style::line(Color::hex(0x404040), 0.6));
}

/// Draws a scale bar, true at the middle latitude, on a map small enough to have one scale. Returns the room it takes.
pub(super) fn scale_bar(canvas: &mut Canvas, view: &View) -> Area {
    let [west, east] = view.x.range();
    let [south, north] = view.y.range();
    let [x, y] = [view.corner[0] + 8.0, view.far_corner()[1] - 8.0];
    if north - south > 30.0 || view.size[0].min(view.size[1]) < 60.0 {
        return [[x, y]; 2];
    }
    let across_km = (east - west) * KM_PER_DEGREE * ((south + north) / 2.0).to_radians().cos();
    let km = round_step(across_km / 9.0);
    let end = x + view.size[0] * km / across_km;
    let label = if km < 1.0 { format!("{:.0} m", 1000.0 * km) } else { format!("{km:.0} km") };
    let text = Text { halo: true, ..Text::new(9.0, Anchor::Start) };
    canvas.rectangle([x, y - 1.5], [end, y + 1.5], Style::fill(Color::BLACK).outlined(Color::WHITE, 0.8));
    canvas.text([x, y - 9.0], &label, text);
    [[x, y - 15.0], [end.max(x + text.width(&label)), y + 3.0]]
}
