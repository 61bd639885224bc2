//! The flags that say how input files are read.

use encoding_rs::Encoding;

use crate::catalog::{LengthUnit, Vertical};
use crate::formats::text::{DecimalMark, TextOptions};
use crate::formats::{Format, Hemisphere, ReadOptions};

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
    #[command(flatten)]
    spelling: SpellingArguments,
}

impl ReadingArguments {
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
}

impl SpellingArguments {
    pub fn resolve(self) -> TextOptions {
        TextOptions {
            encoding: self.encoding,
            day_first: self.day_first,
            month_first: self.month_first,
            decimal_mark: self.decimal_mark,
            time_zone_h: self.time_zone_h,
        }
    }
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ratio| (1.2..=10.0).contains(ratio)).ok_or("give a ratio from 1.2 to 10")
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let label = name.to_lowercase().replace("latin-", "latin").replace("cp932", "shift_jis");
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("give a name such as utf-8, utf-16 or windows-1254")
}

fn offset(hours: &str) -> Result<f64, &'static str> {
    hours.parse().ok().filter(|hours| (-12.0..=14.0).contains(hours)).ok_or("give hours from -12 to 14")
}
