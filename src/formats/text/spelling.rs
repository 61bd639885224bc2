//! What the user can say about a text file that the file itself leaves open: its encoding, dates, decimals, time
//! zone and the meaning of its columns.

use encoding_rs::Encoding;

/// How to read text files. [`super::Text::open_as`] takes it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TextOptions {
    /// The text files' encoding, such as windows-1254.
    pub encoding: Option<&'static Encoding>,
    /// Read 01/02/2020 as 1 February.
    pub day_first: bool,
    /// Read 01/02/2020 as 2 January.
    pub month_first: bool,
    /// The decimal mark of tables.
    pub decimal_mark: Option<DecimalMark>,
    /// The zone of those times in tables that name none, in hours ahead of UTC.
    pub time_zone_h: Option<f64>,
    /// The columns that the user has named.
    pub columns: &'static [ColumnMapping],
}

/// One `--column NAME=TITLE`: the column that a table calls `title` is read as if it were called `name`.
#[derive(Debug, Clone, PartialEq)]
pub struct ColumnMapping {
    pub name: String,
    pub title: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    pub fn name(self) -> &'static str {
        ["point", "comma"][self as usize]
    }
}

impl TextOptions {
    /// Each flag that was given, with its value: for a run's record of its inputs.
    pub fn given(&self) -> Vec<(&'static str, String)> {
        let columns: Vec<String> =
            self.columns.iter().map(|column| format!("{}={}", column.name, column.title)).collect();
        let flags = [
            ("column", (!columns.is_empty()).then(|| columns.join(", "))),
            ("encoding", self.encoding.map(|encoding| encoding.name().to_owned())),
            ("day-first", self.day_first.then(|| "true".to_owned())),
            ("month-first", self.month_first.then(|| "true".to_owned())),
            ("decimal-mark", self.decimal_mark.map(|mark| mark.name().to_owned())),
            ("time-zone-h", self.time_zone_h.map(|hours| hours.to_string())),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some((flag, value?))).collect()
    }
}
