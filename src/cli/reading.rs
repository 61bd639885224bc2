//! The flags that say how input files are read.

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::catalog::{LengthUnit, Vertical};
use crate::formats::text::{ColumnMapping, DecimalMark, TextOptions, check_place, number};
use crate::formats::{Format, GridOrigin, Hemisphere, ReadOptions};

/// Where `--help` lists these flags.
pub const HEADING: &str = "Reading files";

/// For commands that read picks, events, stations or models.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReadingArguments {
    /// The format of the pick files [default: recognised by content]
    #[arg(long, help_heading = HEADING)]
    format: Option<Format>,
    /// The format of the station lists, named as for --format
    #[arg(long, value_name = "FORMAT", hide_possible_values = true, help_heading = HEADING)]
    stations_format: Option<Format>,
    /// The format of the model, named as for --format
    #[arg(long, value_name = "FORMAT", hide_possible_values = true, help_heading = HEADING)]
    model_format: Option<Format>,
    /// Where degrees and minutes without N, S, E or W lie
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    hemisphere: Option<Hemisphere>,
    /// The unit of local x, y and z columns that name none
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    length_unit: Option<LengthUnit>,
    /// The unit of the station elevations, in place of their format's
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    elevation_unit: Option<LengthUnit>,
    /// The way that station elevations count, in place of their format's; also that of a column z
    #[arg(long, value_name = "WAY", help_heading = HEADING)]
    elevation_positive: Option<Vertical>,
    /// Vp/Vs of a model that has only one of the two
    #[arg(long, value_name = "RATIO", value_parser = ratio, help_heading = HEADING)]
    vp_vs: Option<f64>,
    /// The S velocities that go with a HYPOINVERSE .crh model [default: the file named with S in place of P]
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    model_s: Option<PathBuf>,
    /// Where x = y = 0 of a SIMULPS or tomoDD MOD lies, and perhaps the azimuth of its y axis
    #[arg(long, value_name = "LAT,LON[,DEG]", value_parser = origin, allow_hyphen_values = true)]
    #[arg(help_heading = HEADING)]
    grid_origin: Option<GridOrigin>,
    #[command(flatten)]
    spelling: SpellingArguments,
}

impl ReadingArguments {
    /// The options are copied freely, so their paths and lists are kept until the program ends.
    pub fn resolve(self) -> ReadOptions {
        ReadOptions {
            format: self.format,
            stations_format: self.stations_format,
            model_format: self.model_format,
            hemisphere: self.hemisphere,
            length_unit: self.length_unit,
            elevation_unit: self.elevation_unit,
            elevation_positive: self.elevation_positive,
            vp_vs: self.vp_vs,
            model_s: self.model_s.map(|path| &*Box::leak(path.into_boxed_path())),
            grid_origin: self.grid_origin,
            spelling: self.spelling.resolve(),
            has_flags: true,
        }
    }
}

/// For commands that read any text file.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct SpellingArguments {
    /// The text files' encoding, such as windows-1254 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
    /// Read 01/02/2020 as 1 February
    #[arg(long, conflicts_with = "month_first", help_heading = HEADING)]
    day_first: bool,
    /// Read 01/02/2020 as 2 January
    #[arg(long, help_heading = HEADING)]
    month_first: bool,
    /// The decimal mark of tables [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    decimal_mark: Option<DecimalMark>,
    /// The zone of those times in tables that name none, in hours ahead of UTC [default: 0]
    #[arg(long, value_name = "HOURS", value_parser = offset, allow_negative_numbers = true, help_heading = HEADING)]
    time_zone_h: Option<f64>,
    /// Read the tables' column TITLE as NAME, such as depth_km=Prof, or pass over it with unused=TITLE; may be repeated
    #[arg(long, value_name = "NAME=TITLE", value_parser = mapping, help_heading = HEADING)]
    column: Vec<ColumnMapping>,
}

impl SpellingArguments {
    pub fn resolve(self) -> TextOptions {
        TextOptions {
            encoding: self.encoding,
            day_first: self.day_first,
            month_first: self.month_first,
            decimal_mark: self.decimal_mark,
            time_zone_h: self.time_zone_h,
            columns: self.column.leak(),
        }
    }
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ratio| (1.2..=10.0).contains(ratio)).ok_or("give a ratio from 1.2 to 10")
}

fn origin(text: &str) -> Result<GridOrigin, &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| number(part.trim())).collect();
    let origin = match numbers.as_deref() {
        Some(&[latitude, longitude]) => GridOrigin { latitude, longitude, azimuth_deg: 0.0 },
        Some(&[latitude, longitude, azimuth_deg]) => GridOrigin { latitude, longitude, azimuth_deg },
        _ => return Err("give latitude and longitude, such as 38.4,27.1, and perhaps an azimuth"),
    };
    check_place(origin.latitude, origin.longitude).map(|()| origin).or(Err("give the latitude first, in degrees"))
}

fn mapping(text: &str) -> Result<ColumnMapping, &'static str> {
    match text.split_once('=') {
        Some((name, title)) if !name.trim().is_empty() => {
            Ok(ColumnMapping { name: name.trim().to_owned(), title: title.trim().to_owned() })
        }
        _ => Err("give our name and then the table's, such as depth_km=Prof"),
    }
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let label = name.to_lowercase().replace("latin-", "latin").replace("cp932", "shift_jis");
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("give a name such as utf-8, utf-16 or windows-1254")
}

fn offset(hours: &str) -> Result<f64, &'static str> {
    hours.parse().ok().filter(|hours| (-12.0..=14.0).contains(hours)).ok_or("give hours from -12 to 14")
}
