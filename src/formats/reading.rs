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
    /// The S velocities that go with a HYPOINVERSE model of P velocities.
    pub model_s: Option<&'static Path>,
    /// Where the x and y of a SIMULPS or tomoDD model lie.
    pub grid_origin: Option<GridOrigin>,
    pub spelling: TextOptions,
    /// Whether the command has these flags, so that messages may recommend them.
    pub has_flags: bool,
}

/// The place of x = 0 and y = 0 of a grid in km, and the way in which the grid is turned.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GridOrigin {
    pub latitude: f64,
    pub longitude: f64,
    /// The direction of the y axis, clockwise from north.
    pub azimuth_deg: f64,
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
        let origin = |origin: GridOrigin| format!("{},{},{}", origin.latitude, origin.longitude, origin.azimuth_deg);
        let values = [
            ("vp-vs", self.vp_vs.map(|ratio| ratio.to_string())),
            ("model-s", self.model_s.map(|path| path.display().to_string())),
            ("grid-origin", self.grid_origin.map(origin)),
        ];
        let flags = names.into_iter().map(|(flag, name)| (flag, name.map(str::to_owned))).chain(values);
        flags.filter_map(|(flag, value)| Some((flag, value?))).chain(self.spelling.given()).collect()
    }
}
