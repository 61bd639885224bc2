//! How the values of each enumerated flag are spelt on the command line, with their lines in `--help`.
//!
//! A flag that sets a setting is spelt as that setting is in `config.toml`.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::catalog::{LengthUnit, Vertical};
use crate::formats::text::DecimalMark;
use crate::formats::{Format, Hemisphere, Target};
use crate::seismicity::{Completeness, decluster};
use crate::source::{Measure, Mode, Units, greens};
use crate::surface::map::Wavefronts;
use crate::tomography::Scheme;
use crate::workflow::seismicity::FigureFormat;
use crate::workflow::show::{export, plot};
use crate::{receiver, relocation};

/// Lists a type's values as `Variant = "spelling"`, which may be followed by `or "alias"` and by `: "help"`.
macro_rules! choices {
    ($type:ty { $($variant:ident = $name:literal $(or $alias:literal)* $(: $help:literal)?),* $(,)? }) => {
        impl ValueEnum for $type {
            fn value_variants<'a>() -> &'a [Self] {
                &[$(Self::$variant),*]
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(match self {
                    $(Self::$variant => PossibleValue::new($name)$(.alias($alias))*$(.help($help))?),*
                })
            }
        }
    };
}

/// For a type that has a list `ALL` of its values and a method `name`, because its values appear in messages too.
macro_rules! named_choices {
    ($($type:ty),*) => {$(
        impl ValueEnum for $type {
            fn value_variants<'a>() -> &'a [Self] {
                &Self::ALL
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(PossibleValue::new(self.name()))
            }
        }
    )*};
}

named_choices!(LengthUnit, Vertical, Hemisphere, DecimalMark);

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let value = PossibleValue::new(self.name());
        Some(match self {
            Self::Nordic => value.aliases(["nordic2", "seisan"]),
            Self::Isf => value.alias("ims"),
            Self::BuiltIn => value.hide(true),
            _ => value,
        })
    }
}

choices!(Target {
    Csv = "csv",
    Quakeml = "quakeml",
    Nordic = "nordic",
    Nordic2 = "nordic2",
    Hypodd = "hypodd",
    Velest = "velest",
    Lotos = "lotos",
});

choices!(Scheme { VpVs = "vp-vs": "Vp and Vs", VpRatio = "vp-vpvs": "Vp and Vp/Vs" });

choices!(relocation::Start {
    Files = "files": "The files' hypocentres; events without one are located",
    Locate = "locate": "Locate every event from its picks",
});

choices!(relocation::minimum::Shape {
    Constant = "constant": "Layers of constant velocity",
    Gradient = "gradient": "Linear between nodes",
});

choices!(receiver::compute::Method { Iterative = "iterative", WaterLevel = "water-level" });

choices!(Wavefronts {
    Free = "free": "Each event's shape is solved for",
    Plane = "plane": "They arrive along the great circle",
});

choices!(decluster::Method { None = "none", GardnerKnopoff = "gardner-knopoff", Reasenberg = "reasenberg" });

choices!(decluster::Window { GardnerKnopoff = "gardner-knopoff", Gruenthal = "gruenthal", Uhrhammer = "uhrhammer" });

choices!(Completeness { MaxCurvature = "max-curvature", BStability = "b-stability" });

choices!(FigureFormat { Svg = "svg", Png = "png" });

choices!(Mode {
    Auto = "auto": "Deviatoric, unless the data demand an isotropic part",
    Full = "full": "All six components",
    Deviatoric = "deviatoric": "No change of volume",
    Dc = "dc": "A pure double couple",
});

choices!(Measure { Displacement = "displacement": "In metres", Velocity = "velocity": "In metres per second" });

choices!(Units {
    Counts = "counts",
    M = "m",
    MS = "m/s",
    MS2 = "m/s2",
    Cm = "cm",
    CmS = "cm/s",
    CmS2 = "cm/s2",
    Nm = "nm",
    NmS = "nm/s",
    NmS2 = "nm/s2",
});

choices!(greens::Shape {
    Delta = "delta": "All the moment at once",
    Triangle = "triangle",
    Hann = "hann": "The square of half a sine wave",
});

choices!(export::Format {
    Netcdf = "netcdf": "The model as CF NetCDF, for xarray and GMT",
    Vtk = "vtk": "The model as a structured grid for ParaView, in a file that ends in .vtk",
    VtkEvents = "vtk-events": "The hypocentres, on the same map",
    VtkStations = "vtk-stations": "The stations, on the same map",
    Csv = "csv": "The model, a row for each node",
    Nonlinloc = "nonlinloc" or "nll": "The model as NonLinLoc's P and S grids",
    Quakeml = "quakeml": "The events with their picks, origins, errors and residuals",
});

choices!(plot::Kind {
    Slice = "slice": "Maps at some depths",
    Section = "section": "Vertical sections along profiles",
    Moho = "moho": "The depth of the Moho, with its uncertainty",
    Isovelocity = "isovelocity": "The depth at which a velocity is reached",
    Classes = "classes": "Classes of low and high Vp and Vp/Vs: on slices, or with --profile on sections",
    Coverage = "coverage": "Ray counts: on slices, or with --profile on sections",
    Test = "test": "A resolution test: on slices, or with --profile on sections",
    Events = "events": "Hypocentres and stations",
    Errors = "errors": "Errors, RMS residuals and gaps of the locations",
    Residuals = "residuals": "Residuals before and after",
    Convergence = "convergence": "Misfit by iteration",
    Corrections = "corrections": "Station corrections",
    Velocities = "velocities": "The 1-D model",
});
