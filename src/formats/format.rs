//! The names of the file formats, the roles in which a file can be given, and what a detector sees of a file.

use serde::{Deserialize, Serialize};

use super::table::Header;

/// Defines [`Format`] from a list of its values and their names, as users write them after `--format`.
macro_rules! formats {
    ($($variant:ident = $name:literal,)*) => {
        /// A family of files, usually those of one program.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Format {
            $($variant,)*
        }

        impl Format {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

formats! {
    Csv = "csv",
    Lotos = "lotos",
    Nordic = "nordic",
    Quakeml = "quakeml",
    Hypodd = "hypodd",
    Tomodd = "tomodd",
    Velest = "velest",
    Nonlinloc = "nonlinloc",
    Isf = "isf",
    Hypo71 = "hypo71",
    Hypoinverse = "hypoinverse",
    Simulps = "simulps",
    Tomoatt = "tomoatt",
    Gamma = "gamma",
    Pyocto = "pyocto",
    Phasenet = "phasenet",
    Stationxml = "stationxml",
    FdsnText = "fdsn-text",
    Station0 = "station0",
    Taup = "taup",
    Isola = "isola",
    Netcdf = "netcdf",
    EsriAscii = "esri-ascii",
    Xyz = "xyz",
    BuiltIn = "built-in",
    Real = "real",
    Growclust = "growclust",
    Seiscomp = "seiscomp",
    Zmap = "zmap",
    Fk = "fk",
    Dsurftomo = "dsurftomo",
}

impl Format {
    /// Whether each row names its event, so that an event's rows may stand anywhere.
    pub(super) fn is_table(self) -> bool {
        matches!(self, Format::Csv | Format::Gamma | Format::Pyocto)
    }
}

/// What a file is given as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Arrival times. A file of origins alone is accepted too.
    Picks,
    /// Origins. A file with picks is accepted too, for its origins.
    Events,
    Stations,
    /// A 1-D or 3-D velocity model.
    Model,
    Topography,
    /// Whatever the file turns out to hold.
    Any,
}

impl Role {
    pub(super) fn noun(self) -> &'static str {
        ["picks", "events", "stations", "a velocity model", "topography", "anything that anatomo reads"][self as usize]
    }
}

/// The start of a file, from which its format is recognised.
pub(super) struct Head<'a> {
    pub text: &'a str,
    /// The column names, if the text is taken as a table.
    pub header: Header,
}
