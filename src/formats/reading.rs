//! The flags that say how pick, event, station and model files are read.

use std::path::Path;

use clap::ValueEnum;

use super::Format;
use super::text::{HEADING, Spelling, Text};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::Result;

/// Flatten it into a command's arguments. Its default stands for a command that has none of these flags.
#[derive(clap::Args, Debug, Clone, Copy, Default)]
#[command(about = None, long_about = None)]
pub struct Reading {
    /// The format of the pick files [default: recognised by content]
    #[arg(long, help_heading = HEADING)]
    pub format: Option<Format>,
    /// The format of the station lists, named as for --format
    #[arg(long, value_name = "FORMAT", hide_possible_values = true, help_heading = HEADING)]
    pub stations_format: Option<Format>,
    /// The format of the model, named as for --format
    #[arg(long, value_name = "FORMAT", hide_possible_values = true, help_heading = HEADING)]
    pub model_format: Option<Format>,
    /// Where degrees and minutes without N, S, E or W lie
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    pub hemisphere: Option<Hemisphere>,
    /// The unit of local x, y and z columns that name none
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub length_unit: Option<LengthUnit>,
    /// The unit of the station elevations, in place of their format's
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub elevation_unit: Option<LengthUnit>,
    /// The way that station elevations count, in place of their format's; also that of a column z
    #[arg(long, value_name = "WAY", help_heading = HEADING)]
    pub elevation_positive: Option<Vertical>,
    /// Vp/Vs of a model that has only one of the two
    #[arg(long, value_name = "RATIO", value_parser = ratio, help_heading = HEADING)]
    pub vp_vs: Option<f64>,
    #[command(flatten)]
    pub spelling: Spelling,
    #[arg(skip = true)]
    has_flags: bool,
}

#[derive(ValueEnum, Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hemisphere {
    Ne,
    Nw,
    Se,
    Sw,
}

impl Hemisphere {
    /// Of latitude and of longitude.
    pub(super) fn signs(self) -> [f64; 2] {
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]][self as usize]
    }
}

/// A flag's value as the user writes it.
pub fn value_name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl Reading {
    pub(super) fn open(&self, path: &Path) -> Result<Text> {
        if self.has_flags { Text::open_as(path, &self.spelling) } else { Text::open(path) }
    }

    /// Each flag that was given, with its value: for a run's record of its inputs.
    pub fn given(&self) -> Vec<(&'static str, String)> {
        let flags = [
            ("format", self.format.map(value_name)),
            ("stations-format", self.stations_format.map(value_name)),
            ("model-format", self.model_format.map(value_name)),
            ("hemisphere", self.hemisphere.map(value_name)),
            ("length-unit", self.length_unit.map(value_name)),
            ("elevation-unit", self.elevation_unit.map(value_name)),
            ("elevation-positive", self.elevation_positive.map(value_name)),
            ("vp-vs", self.vp_vs.map(|ratio| ratio.to_string())),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some((flag, value?))).chain(self.spelling.given()).collect()
    }
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ratio| (1.2..=10.0).contains(ratio)).ok_or("give a ratio from 1.2 to 10")
}
