//! Earthquake location: a grid search in a 1-D model, then gradient steps in any model.

mod bias;
mod chunks;
mod first;
mod gradient;
mod inputs;
mod misfit;
mod noise;
mod pairs;
mod quake;
mod screen;
mod search;
mod settings;
mod site;
mod solution;

pub use bias::velocity_bias;
pub use chunks::in_chunks;
pub use first::{count_status, ensure_some_event, first_locations, place_status, restore_selection};
pub use gradient::{Effort, Locator};
pub use inputs::Inputs;
pub use misfit::{Misfit, WaveMisfit};
pub use noise::Noise;
pub use pairs::{PairSettings, catalogue_pairs};
pub use quake::{Dropped, Hypocentre, Observation, Quake, Status};
pub use screen::screen;
pub use settings::{LocationSettings, Selection};
pub use site::Site;
pub use solution::{Errors, EventSolution, Origin, PickSolution, PickStatus};
