//! CSV tables with a header row: reading them by column name, and writing them.

use std::borrow::Cow;
use std::fmt;

use super::text::{Line, Text, number};
use crate::catalog::Time;
use crate::error::{Error, Result};

pub struct Table {
    text: Text,
    names: Vec<String>,
}

/// A column's place, with its name for messages.
#[derive(Debug, Clone, Copy)]
pub struct Column(usize, &'static str);

pub struct Row<'a> {
    pub line: Line<'a>,
    cells: Vec<Cow<'a, str>>,
}

impl Table {
    pub fn new(mut text: Text) -> Result<Self> {
        let mut names = Vec::new();
        while let Some(line) = text.next_line()? {
            if !is_blank(line.text) {
                names = split(line.text).iter().map(|name| name.to_lowercase()).collect();
                break;
            }
        }
        Ok(Self { text, names })
    }

    /// The first column that has one of these names, in any case.
    pub fn find(&self, names: &[&'static str]) -> Option<Column> {
        names.iter().find_map(|name| Some(Column(self.names.iter().position(|own| own == name)?, names[0])))
    }

    pub fn require(&self, names: &[&'static str]) -> Result<Column> {
        self.find(names).ok_or_else(|| {
            let (path, header) = (self.text.path().display(), self.names.join(","));
            Error::new(format!("{path}: no column is named `{}`; the header is `{header:.200}`", names[0]))
        })
    }

    /// Calls `visit` for each row that is not blank. Its errors get the file and line put in front.
    pub fn for_each(mut self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        while let Some(line) = self.text.next_line()? {
            if is_blank(line.text) {
                continue;
            }
            let row = Row { line, cells: split(line.text) };
            if row.cells.iter().skip(self.names.len()).any(|cell| !cell.is_empty()) {
                return Err(line.error(format!(
                    "{} values stand under {} column names",
                    row.cells.len(),
                    self.names.len()
                )));
            }
            visit(&row).map_err(|error| line.error(error))?;
        }
        Ok(())
    }
}

fn is_blank(line: &str) -> bool {
    line.starts_with('#') || line.bytes().all(|byte| byte == b',' || byte.is_ascii_whitespace())
}

fn split(line: &str) -> Vec<Cow<'_, str>> {
    if !line.contains('"') {
        return line.split(',').map(|cell| cell.trim().into()).collect();
    }
    let mut records =
        csv::ReaderBuilder::new().has_headers(false).buffer_capacity(256).from_reader(line.as_bytes()).into_records();
    records.next().and_then(Result::ok).iter().flatten().map(|cell| cell.trim().to_owned().into()).collect()
}

impl Row<'_> {
    fn cell(&self, column: Column) -> &str {
        self.cells.get(column.0).map_or("", |cell| cell)
    }

    /// The column, if the table has it and this row's cell is filled in.
    pub fn filled(&self, column: Option<Column>) -> Option<Column> {
        column.filter(|&column| !self.cell(column).is_empty())
    }

    pub fn text(&self, column: Column) -> Result<&str> {
        match self.cell(column) {
            "" => Err(Error::new(format!("`{}` is empty", column.1))),
            cell => Ok(cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)),
        }
    }

    pub fn number(&self, column: Column) -> Result<f64> {
        let text = self.text(column)?;
        number(text).ok_or_else(|| Error::new(format!("`{}` is `{text}`, which is not a number", column.1)))
    }

    pub fn optional_number(&self, column: Option<Column>) -> Result<Option<f64>> {
        self.filled(column).map(|column| self.number(column)).transpose()
    }

    /// ISO 8601; in UTC unless it has an offset.
    pub fn time(&self, column: Column) -> Result<Time> {
        let text = self.text(column)?;
        let in_utc = || jiff::tz::Offset::UTC.to_timestamp(text.parse().ok().filter(|_| text.contains(':'))?).ok();
        let stamp = text.parse::<jiff::Timestamp>().ok().or_else(in_utc);
        let stamp = stamp.ok_or_else(|| {
            Error::new(format!("`{}` is `{text}`; write times as 2010-01-31T02:07:44.784Z", column.1))
        })?;
        Ok(Time::from_unix_microseconds(stamp.as_microsecond()))
    }
}

fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && number(text).is_none()
}

/// A user's text as a CSV cell. One that a spreadsheet would run as a formula gets an apostrophe in front, which
/// [`Row::text`] takes off again.
pub struct Name<'a>(pub &'a str);

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let guard = if looks_like_formula(self.0) { "'" } else { "" };
        if self.0.contains([',', ';', '"', '\n', '\r', '\t']) || self.0.starts_with('#') {
            write!(f, "\"{guard}{}\"", self.0.replace('"', "\"\""))
        } else {
            f.write_str(guard)?;
            f.write_str(self.0)
        }
    }
}

/// A number as a CSV cell with so many decimals; empty if it is not finite.
#[derive(Clone, Copy)]
pub struct Fixed(pub f64, pub u8);

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self(value, decimals), unit) = (*self, 10u64.pow(self.1.into()));
        let scaled = (value.abs() * unit as f64).round();
        if !value.is_finite() {
            Ok(())
        } else if scaled >= 1e15 || decimals == 0 {
            write!(f, "{value:.*}", decimals.into())
        } else {
            // Whole numbers print several times faster than floats, and a result has millions of cells.
            let (sign, digits) = (if value < 0.0 && scaled > 0.0 { "-" } else { "" }, scaled as u64);
            write!(f, "{sign}{}.{:0width$}", digits / unit, digits % unit, width = decimals.into())
        }
    }
}

/// Appends a formatted line to a `String`.
macro_rules! push_line {
    ($text:expr, $($line:tt)*) => {{
        use std::fmt::Write as _;
        writeln!($text, $($line)*).expect("a string takes any text");
    }};
}
pub(crate) use push_line;
