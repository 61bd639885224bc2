//! The flags that settle what a text file leaves open.

use encoding_rs::Encoding;

/// Flatten it into a command's arguments and open files with [`super::Text::open_as`].
#[derive(clap::Args, Debug, Clone, Copy, Default, PartialEq)]
#[command(about = None, long_about = None)]
pub struct Spelling {
    /// The text files' encoding, such as windows-1254 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = HEADING)]
    pub encoding: Option<&'static Encoding>,
    /// Read 01/02/2020 as 1 February
    #[arg(long, conflicts_with = "month_first", help_heading = HEADING)]
    pub day_first: bool,
    /// Read 01/02/2020 as 2 January
    #[arg(long, help_heading = HEADING)]
    pub month_first: bool,
    /// The decimal mark of tables [default: detected]
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    pub decimal_mark: Option<DecimalMark>,
    /// The zone of those times in tables that name none, in hours ahead of UTC [default: 0]
    #[arg(long, value_name = "HOURS", value_parser = offset, allow_negative_numbers = true, help_heading = HEADING)]
    pub time_zone_h: Option<f64>,
}

/// Where `--help` lists the flags that say how files are read.
pub const HEADING: &str = "Reading files";

#[derive(clap::ValueEnum, Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl Spelling {
    /// Each flag that was given, with its value: for a run's record of its inputs.
    pub fn given(&self) -> Vec<(&'static str, String)> {
        let flags = [
            ("encoding", self.encoding.map(|encoding| encoding.name().to_owned())),
            ("day-first", self.day_first.then(|| "true".to_owned())),
            ("month-first", self.month_first.then(|| "true".to_owned())),
            ("decimal-mark", self.decimal_mark.map(|mark| format!("{mark:?}").to_lowercase())),
            ("time-zone-h", self.time_zone_h.map(|hours| hours.to_string())),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some((flag, value?))).collect()
    }
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let label = name.to_lowercase().replace("latin-", "latin").replace("cp932", "shift_jis");
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("give a name such as utf-8, utf-16 or windows-1254")
}

fn offset(hours: &str) -> Result<f64, &'static str> {
    hours.parse().ok().filter(|hours| (-12.0..=14.0).contains(hours)).ok_or("give hours from -12 to 14")
}
