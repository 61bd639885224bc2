//! The hidden command with which anatomo reads an HDF5 file in a second process. It is no part of the stable interface.

use std::path::PathBuf;

use crate::cluster::child::answer;
use crate::error::Result;
use crate::formats::netcdf4;
use crate::store::unchecked;

#[derive(clap::Args)]
pub struct Arguments {
    cpu_seconds: u64,
    #[arg(value_parser = [netcdf4::LIST_TASK, netcdf4::VALUES_TASK, unchecked::TASK])]
    task: String,
    file: PathBuf,
    #[arg(default_value = "")]
    variable: String,
}

impl Arguments {
    pub fn run(&self) -> Result<()> {
        match self.task.as_str() {
            netcdf4::LIST_TASK => answer(self.cpu_seconds, || netcdf4::list(&self.file)),
            netcdf4::VALUES_TASK => answer(self.cpu_seconds, || netcdf4::values(&self.file, &self.variable)),
            _ => answer(self.cpu_seconds, || unchecked::read_through(&self.file)),
        }
    }
}
