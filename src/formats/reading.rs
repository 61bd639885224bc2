//! What the user can say about how files of picks, events, stations and models are read.

use std::path::Path;

use super::Format;
use super::text::{Text, TextOptions};
use crate::catalog::{LengthUnit, Vertical};
use crate::error::Result;

/// The values of the flags under "Reading files". The default stands for a command that does not have those flags.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReadOptions {
    /// The format of the pick files.
    pub format: Option<Format>,
    /// The format of the station lists, named as for --format.
    pub stations_format: Option<Format>,
    /// The format of the model, named as for --format.
    pub model_format: Option<Format>,
    /// Where degrees and minutes without N, S, E or W lie.
    pub hemisphere: Option<Hemisphere>,
    /// The unit of local x, y and z columns that name none.
    pub length_unit: Option<LengthUnit>,
    /// The unit of the station elevations, in place of their format's.
    pub elevation_unit: Option<LengthUnit>,
    /// The way that station elevations count, in place of their format's; also that of a column z.
    pub elevation_positive: Option<Vertical>,
    /// Vp/Vs of a model that has only one of the two.
    pub vp_vs: Option<f64>,
    pub spelling: TextOptions,
    /// Whether the command has these flags, so that messages may recommend them.
    pub has_flags: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hemisphere {
    Ne,
    Nw,
    Se,
    Sw,
}

impl Hemisphere {
    pub const ALL: [Self; 4] = [Self::Ne, Self::Nw, Self::Se, Self::Sw];

    pub fn name(self) -> &'static str {
        ["ne", "nw", "se", "sw"][self as usize]
    }
    /// The signs of latitude and of longitude.
    pub(super) fn signs(self) -> [f64; 2] {
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]][self as usize]
    }
}

impl ReadOptions {
    pub(super) fn open(&self, path: &Path) -> Result<Text> {
        if self.has_flags { Text::open_as(path, &self.spelling) } else { Text::open(path) }
    }

    /// Each flag that was given, with its value: for a run's record of its inputs.
    pub fn given(&self) -> Vec<(&'static str, String)> {
        let names = [
            ("format", self.format.map(Format::name)),
            ("stations-format", self.stations_format.map(Format::name)),
            ("model-format", self.model_format.map(Format::name)),
            ("hemisphere", self.hemisphere.map(Hemisphere::name)),
            ("length-unit", self.length_unit.map(LengthUnit::name)),
            ("elevation-unit", self.elevation_unit.map(LengthUnit::name)),
            ("elevation-positive", self.elevation_positive.map(Vertical::name)),
        ];
        let named = names.into_iter().filter_map(|(flag, name)| Some((flag, name?.to_owned())));
        named.chain(self.vp_vs.map(|ratio| ("vp-vs", ratio.to_string()))).chain(self.spelling.given()).collect()
    }
}
