//! The inputs of a study that every rank holds in full: the stations and the starting model. The events are divided
//! between the ranks.

use serde::{Deserialize, Serialize};

use crate::catalog::{LocalGrid, Network};
use crate::model::{Profile, Topography, Volume};

/// The stations, the starting model and the ground.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Inputs {
    pub network: Network,
    pub profile: Profile,
    /// The 3-D starting model, as anomalies on top of `profile`.
    pub volume: Option<Volume>,
    pub topography: Option<Topography>,
    /// The user's x, y and z, if the stations came in them.
    pub local: Option<LocalGrid>,
}
