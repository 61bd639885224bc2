//! The figures of data checks, locations, minimum 1-D models and relocations.

mod checks;
mod hypocentres;
mod models;

pub use checks::{statistics, travel_times, wadati};
pub use hypocentres::{before_and_after, corrections, locations, shift_test};
pub use models::{comparison, ensemble, model};

use super::figure::Color;

/// Of P and of S.
const WAVE_COLORS: [Color; 2] = [Color::BLUE, Color::RED];
