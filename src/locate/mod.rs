//! Earthquake location: a grid search in a 1-D model, then Geiger's method in a 1-D or 3-D model.
//!
//! - `earthquake` holds an event with its usable picks while it is worked on, and `area` the geometry of the study.
//! - `search` finds a first hypocentre from the picks alone, and `gradient` refines it. `first` runs both for a whole
//!   catalogue and selects the usable events.
//! - `identify` decides which phase each pick is.
//! - `noise` measures the scatter of the residuals and weighs each pick, and `shared` what nearby events share of it.
//! - `depth` looks for other depths that fit, and `model_errors` adds what a fixed model gets wrong.
//! - `solution` gives the final hypocentre with its errors, and `misfit` the fit of all events.
//! - `faults` and `diagnosis` find faulty stations, `boreholes` sensors that lie underground, and `screen` a mirrored
//!   network.
//! - `pairs` forms double differences of located events.

mod area;
mod boreholes;
mod depth;
mod diagnosis;
mod earthquake;
mod faults;
mod first;
mod gradient;
mod identify;
mod inputs;
mod misfit;
mod model_errors;
mod noise;
mod pairs;
mod screen;
mod search;
mod settings;
mod shared;
mod solution;
#[cfg(test)]
mod tests;

pub use area::StudyArea;
pub use boreholes::allow_sources_above_sensors;
pub use earthquake::{Dropped, Earthquake, Hypocentre, Observation, Status};
pub use faults::{Fault, FaultKind, leave_out_faulty, screened_locations};
pub use first::{count_status, ensure_some_event, first_locations, place_status, restore_selection};
pub use gradient::{Effort, Locator};
pub use inputs::Inputs;
pub use misfit::{Misfit, WaveMisfit};
pub use model_errors::add_model_errors;
pub use noise::Noise;
pub use pairs::{PairSettings, catalogue_pairs};
pub use screen::screen;
pub use settings::{LocationSettings, Selection};
pub use shared::share_errors;
pub use solution::{Errors, EventSolution, Origin, PickSolution, PickStatus};
