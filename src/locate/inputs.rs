//! The inputs of a study that every rank holds in full: the stations and the starting model. The events are divided
//! between the ranks.

use serde::{Deserialize, Serialize};

use crate::catalog::{LocalGrid, Network};
use crate::model::{Profile, Relief, Topography, Volume};

/// The stations, the starting model and the ground.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Inputs {
    pub network: Network,
    pub profile: Profile,
    /// The 3-D starting model, as anomalies on top of `profile`.
    pub volume: Option<Volume>,
    /// The surfaces between which `profile` and `volume` lie. `None` if their layers are level.
    pub relief: Option<Relief>,
    pub topography: Option<Topography>,
    /// The user's x, y and z, if the stations came in them.
    pub local: Option<LocalGrid>,
}

impl Inputs {
    /// A network and a 1-D model alone.
    pub fn new(network: Network, profile: Profile) -> Self {
        Self { network, profile, volume: None, relief: None, topography: None, local: None }
    }
}
