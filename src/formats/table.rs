//! Tables with a header row, as people save them: reading them by column name, and writing them as CSV.
//!
//! The separator, the header among title rows, the decimal mark and the order of day and month are found from the
//! content. Names match in any case and by their usual synonyms, and numbers come in the unit of the name asked for.

mod angles;
mod cells;
mod clock;
mod header;
mod names;
mod numbers;
#[cfg(test)]
mod tests;
mod usage;
mod when;
mod zone;

use std::cell::Cell;
use std::fmt;

pub use header::Header;
pub use usage::{Subject, Usage};
pub use when::{When, parse_time};

use super::text::{LONGEST_LINE_BYTES, Line, Text, number};
use crate::catalog::{LocalGrid, Time};
use crate::error::{Error, Result, ensure};
use crate::geo::Position;
use angles::AngleParts;
use cells::Cells;
use clock::Clock;
use names::Quantity;
use numbers::Notation;

pub struct Table {
    text: Text,
    header: Header,
}

/// A column's place, with its name for messages.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    place: usize,
    name: &'static str,
    quantity: Quantity,
    /// From the header's unit to that of `name`.
    scale: f64,
    /// The other columns of a latitude or longitude that is spread over several.
    parts: AngleParts,
}

impl Column {
    /// What [`Row::number`] multiplies the cells by.
    pub fn scale(self) -> f64 {
        self.scale
    }

    /// The same column, with cells that are in units of `scale` unless they name their own.
    pub fn in_units_of(self, scale: f64) -> Self {
        Self { scale, name: self.name.strip_suffix("_km").unwrap_or(self.name), ..self }
    }
}

pub struct Row<'a> {
    pub line: Line<'a>,
    cells: &'a Cells,
    notation: Notation,
    clock: &'a Clock,
    /// For each column, the name under which it has been read; empty while it has not.
    read_as: &'a [Cell<&'static str>],
}

impl Table {
    pub fn new(text: Text) -> Result<Self> {
        Ok(Self { header: Header::of_text(&text), text })
    }

    pub fn path(&self) -> &std::path::Path {
        self.text.path()
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The first column that has one of these names or a usual synonym of the first. Case, blanks and punctuation do
    /// not count. If the first name ends in a unit, a column in another unit is found too, and converted.
    pub fn find(&self, names: &[&'static str]) -> Option<Column> {
        self.header.find(names)
    }

    pub fn require(&self, names: &[&'static str]) -> Result<Column> {
        let path = self.text.path().display();
        let header = &self.header;
        let missing = || Error::new(format!("{path}: no column is named `{}`; the header is `{header}`", names[0]));
        let column = self.find(names).ok_or_else(missing)?;
        ensure!(!header.repeats(column), "{path}: two columns are named `{}`: remove or rename one", names[0]);
        Ok(column)
    }

    /// Calls `visit` for each row that is not blank. Its errors get the file and line put in front.
    pub fn for_each(self, visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.read(Subject::Values, visit).map(drop)
    }

    /// As [`Table::for_each`], and says which columns `visit` has read. What the table is about decides which of the
    /// others are worth a warning.
    pub fn read(self, subject: Subject, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<Usage> {
        let Self { mut text, header } = self;
        let path = text.path().to_owned();
        let separator = header.separator;
        let notation = Notation::of(&text, &header);
        let clock = Clock::of(&text, &header);
        let read_as = vec![Cell::new(""); header.width()];
        let mut record = String::new();
        let mut cells = Cells::default();
        while let Some(number) = next_record(&mut text, &header, &mut record, &mut cells)? {
            let line = Line { text: &record, path: &path, number };
            if cells.iter().skip(header.width()).any(|cell| !cell.is_empty()) {
                let hint = if separator == b',' { ": put a value that holds a comma in quotes" } else { "" };
                let values = cells.len();
                let names = header.width();
                return Err(line.error(format!("{values} values stand under {names} column names{hint}")));
            }
            if matches!(cells.get(0), "Total" | "Totals" | "Toplam") {
                tracing::warn!("{}", line.error("a row of totals is left out"));
            } else if !header.is_repeated_by(&cells) {
                let row = Row { line, cells: &cells, notation, clock: &clock, read_as: &read_as };
                visit(&row).map_err(|error| line.error(error))?;
            }
        }
        let read_as: Vec<&str> = read_as.iter().map(Cell::get).collect();
        Ok(Usage::of(&header, &read_as, subject, text.spelling().is_some()))
    }
}

/// Reads the next row that holds something, over several lines if a quoted cell runs on. Returns its first line.
fn next_record(text: &mut Text, header: &Header, record: &mut String, cells: &mut Cells) -> Result<Option<usize>> {
    const MOST_LINES: usize = 100;
    while let Some(line) = text.next_line()? {
        let first = line.number;
        if first <= header.last_line || cells::is_remark(line.text) {
            continue;
        }
        line.text.clone_into(record);
        while !cells.split(record, header.separator) {
            let fits = record.len() < LONGEST_LINE_BYTES as usize;
            match text.next_line()?.filter(|next| fits && next.number < first + MOST_LINES) {
                Some(next) => record.extend(["\n", next.text]),
                None => return Err(Error::at_line(text.path(), first, "a quotation mark is not closed")),
            }
        }
        if cells.filled() > 0 {
            return Ok(Some(first));
        }
    }
    Ok(None)
}

impl Row<'_> {
    fn cell(&self, column: Column) -> &str {
        self.read_as[column.place].set(column.name);
        self.cells.get(column.place)
    }

    /// The column, if the table has it and this row's cell is filled in.
    pub fn filled(&self, column: Option<Column>) -> Option<Column> {
        column.filter(|&column| !self.cell(column).is_empty())
    }

    pub fn text(&self, column: Column) -> Result<&str> {
        match self.cell(column) {
            "" => Err(Error::new(format!("`{}` is empty", column.name))),
            cell => Ok(cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)),
        }
    }

    /// Empty if the table lacks the column.
    pub fn optional_text(&self, column: Option<Column>) -> &str {
        column.and_then(|column| self.text(column).ok()).unwrap_or_default()
    }

    /// Whether the cell is empty or says so (NaN, NaT, NA, null, a dash).
    pub fn lacks(&self, column: Column) -> bool {
        let cell = self.cell(column);
        cell.is_empty() || numbers::is_missing(cell)
    }

    /// In the unit of the name by which the column was asked for.
    pub fn number(&self, column: Column) -> Result<f64> {
        let text = self.text(column)?;
        let value = self.notation.read(text, column);
        let value = value.map_err(|fault| Error::new(format!("`{}` is `{text}`, {fault}", column.name)))?;
        if column.parts == AngleParts::default() { Ok(value) } else { self.whole_angle(value, column) }
    }

    /// `None` if the table lacks the column, or the cell is empty or says so (NaN, NA, null, a dash).
    pub fn optional_number(&self, column: Option<Column>) -> Result<Option<f64>> {
        column.filter(|&column| !self.lacks(column)).map(|column| self.number(column)).transpose()
    }

    /// A date with a time of day in any usual spelling, or Unix time; in UTC unless it has an offset.
    pub fn time(&self, column: Column) -> Result<Time> {
        let text = self.text(column)?;
        self.clock.read(text).map_err(|fault| Error::new(format!("`{}` is `{text}`{fault}", column.name)))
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
        let Self(value, decimals) = *self;
        let unit = 10u64.pow(self.1.into());
        let scaled = (value.abs() * unit as f64).round();
        if !value.is_finite() {
            Ok(())
        } else if scaled >= 1e15 || decimals == 0 {
            write!(f, "{value:.*}", decimals.into())
        } else {
            // Whole numbers print several times faster than floats, and a result has millions of cells.
            let sign = if value < 0.0 && scaled > 0.0 { "-" } else { "" };
            let digits = scaled as u64;
            write!(f, "{sign}{}.{:0width$}", digits / unit, digits % unit, width = decimals.into())
        }
    }
}

/// The user's x, y and z as three CSV cells.
pub fn local_cells(grid: LocalGrid, position: Position) -> String {
    let [x, y, z] = grid.coordinates(position).map(|value| Fixed(value, grid.decimals()));
    format!("{x},{y},{z}")
}

/// Appends a formatted line to a `String`.
macro_rules! push_line {
    ($text:expr, $($line:tt)*) => {{
        use std::fmt::Write as _;
        writeln!($text, $($line)*).expect("a string takes any text");
    }};
}
pub(crate) use push_line;
