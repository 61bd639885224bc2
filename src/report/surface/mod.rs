//! Figures and pages of surface-wave tomography.

mod curves;
mod maps;
mod model;

pub use curves::{delays, dispersion};
pub use maps::maps;
pub use model::{MODEL_TITLE, model, model_facts};

use super::figure::{Bounds, ColorScale, Figure, Plot, Raster};
use super::page::Page;
use crate::stats::{quantile, significant};
use crate::surface::MapGrid;

/// The most panels of one kind in a figure.
const MOST_PANELS: usize = 6;

/// A page, and its figures by the names of their files.
pub struct FigurePage {
    pub page: Page,
    pub figures: Vec<(String, Figure)>,
}

impl FigurePage {
    fn new(title: &str, facts: Vec<(&str, String)>, warnings: &[String]) -> Self {
        let mut page = Page::new(title);
        page.section("Summary").facts(facts).warnings(warnings);
        Self { page, figures: Vec::new() }
    }

    fn add(&mut self, name: impl Into<String>, figure: Figure, caption: &str) {
        self.page.figure(&figure, caption);
        self.figures.push((name.into(), figure));
    }

    fn with_settings(mut self, config: &str) -> Self {
        self.page.section("Settings").listing("config.toml", config);
        self
    }
}

/// At most `most` of the items, evenly spread from the first to the last.
fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}

/// A map of a value at each node, left blank where the node is not `known`.
fn map_panel(title: String, grid: &MapGrid, values: &[f32], known: &[bool], scale: &ColorScale) -> Plot {
    let ends = |axis: &[f64]| [axis[0], axis[axis.len() - 1]];
    let mut plot =
        Plot::map(Bounds { longitude: ends(&grid.longitudes), latitude: ends(&grid.latitudes) }).title(title);
    let opacity = grid.image(known).mapv(f64::from);
    let values = grid.image(values).mapv(f64::from);
    plot.raster(Raster::new(grid.longitudes.clone(), grid.latitudes.clone(), values).faded(opacity), scale);
    plot
}

fn where_known<'a>(values: &'a [f32], known: &'a [bool]) -> impl Iterator<Item = f64> + 'a {
    values.iter().zip(known).filter(|(value, known)| **known && value.is_finite()).map(|(&value, _)| value.into())
}

/// A range about `middle` that holds nearly all of the values.
fn range_about(middle: f64, values: impl Iterator<Item = f64>) -> [f64; 2] {
    let reach = significant(quantile(values.map(|value| (value - middle).abs()), 0.99).unwrap_or(0.0).max(0.01), 2);
    [middle - reach, middle + reach]
}

/// A range from zero that holds nearly all of the values.
fn range_from_zero(values: impl Iterator<Item = f64>) -> [f64; 2] {
    [0.0, significant(quantile(values, 0.98).unwrap_or(1.0), 2)]
}
