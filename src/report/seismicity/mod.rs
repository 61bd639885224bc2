//! Figures and pages of focal mechanisms, stress and catalogue statistics.

pub mod beachball;
mod catalogue;
mod diagrams;
mod magnitudes;
mod maps;
mod mechanisms;
mod stress;

pub use catalogue::catalogue_report;
pub use mechanisms::mechanism_report;
pub use stress::stress_report;

use super::figure::{Figure, Xy};
use super::page::Page;
use crate::geo::Position;

/// A page, and its figures under the names of their files.
pub struct Report {
    pub page: Page,
    pub figures: Vec<(&'static str, Figure)>,
}

impl Report {
    fn new(title: &str, source: &str, warnings: &[String]) -> Self {
        let mut page = Page::new(format!("{title}: {source}"));
        page.warnings(warnings);
        Self { page, figures: Vec::new() }
    }

    fn figure(&mut self, name: &'static str, figure: Figure, caption: &str) {
        self.page.figure(&figure, caption);
        self.figures.push((name, figure));
    }
}

fn place(position: Position) -> Xy {
    [position.longitude, position.latitude]
}

/// A number in a page's table; a dash if there is none.
fn cell(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or("–".into(), |value| super::figure::number(value, decimals))
}
