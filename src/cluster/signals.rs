//! Requests from a scheduler or a user to stop at the next checkpoint.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGTERM, SIGUSR1};

use super::World;
use crate::error::{Error, Result};

/// Catches SIGUSR1 and SIGTERM. Once this exists they no longer end the process; the run asks for them at its
/// checkpoints.
pub struct StopRequest(Arc<AtomicBool>);

impl StopRequest {
    pub fn listen() -> Result<Self> {
        let flag = Arc::new(AtomicBool::new(false));
        for signal in [SIGUSR1, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&flag))
                .map_err(|error| Error::new(format!("cannot listen for signals: {error}")))?;
        }
        Ok(Self(flag))
    }

    /// Collective: whether a signal has reached any rank.
    pub fn arrived(&self, world: &World) -> bool {
        world.any(self.0.load(Ordering::Relaxed))
    }
}
