//! Figures as SVG and PNG.
//!
//! A [`Figure`] is a grid of [`Plot`]s. A plot has two [`Axis`]es, or is a map, and takes marks in the units of its axes
//! (on a map `[longitude, latitude]`). An axis without a range fits the marks. Values that are not finite are left out and
//! break a line. All text is escaped. Sizes are in pixels of 1/96 inch.
//!
//! ```text
//! let mut curve = Plot::new(Axis::log("Period (s)"), Axis::linear("Velocity (km/s)")).title("Dispersion");
//! curve.band(rows, Style::fill(Color::BLUE).opacity(0.2));
//! curve.line(points, Style::line(Color::BLUE, 1.5)).named("Rayleigh");
//!
//! let mut map = Plot::map(Bounds::around(places).padded(0.1));
//! map.raster(Raster::new(longitudes, latitudes, values), &ColorScale::new(Palette::RedBlue, [-5.0, 5.0], "dVs (%)"));
//! map.points(places, Marker::station()).named("Station").labels(names);
//!
//! let figure = Figure::new("Phase velocity").columns(2).panel(curve).panel(map);
//! folder.write("figures/phase.svg", figure.svg())?; // after creating figures/; or figure.png(300.0)?
//! ```
//!
//! For beachballs, stereonets and the like, [`Plot::blank`] has no axes and [`Plot::draw`] hands out the [`Canvas`].

mod axis;
mod canvas;
mod color;
mod contour;
mod keys;
mod labels;
mod land;
mod layout;
mod map;
mod marks;
mod plot;
mod raster;
mod render;
#[cfg(test)]
mod tests;
mod ticks;

pub use axis::Axis;
pub use canvas::{Anchor, Canvas, Marker, Shape, Style, Text, escape};
pub use color::{Color, ColorScale, Palette};
pub use layout::Figure;
pub use map::Bounds;
pub use plot::{Plot, View};
pub use raster::Raster;
pub use ticks::{number, round_step};

/// `[x, y]`: in the units of a plot's axes, or in pixels right and down on a canvas.
pub type Xy = [f64; 2];
