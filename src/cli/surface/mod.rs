//! The surface commands.

use super::console::Console;
use crate::cluster::World;
use crate::error::Result;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    /// Collective.
    pub fn run(self, _world: &World, _console: &Console) -> Result<()> {
        match self {}
    }
}
