//! The part of a study that every rank holds whole.

use serde::{Deserialize, Serialize};

use crate::catalog::{LocalGrid, Network};
use crate::model::{Profile, Topography, Volume};

/// What every rank knows of a study before it starts.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Inputs {
    pub network: Network,
    pub profile: Profile,
    /// Starting anomalies.
    pub volume: Option<Volume>,
    pub topography: Option<Topography>,
    /// The user's x, y and z, if the stations came in them.
    pub local: Option<LocalGrid>,
}
