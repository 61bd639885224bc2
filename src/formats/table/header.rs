//! Finding a table's separator, and its header among titles, comments and a row of units.

use std::collections::BTreeMap;
use std::fmt;

use super::Column;
use super::angles::{self, AngleParts};
use super::cells::{BLANKS, Cells, is_remark};
use super::clock::Clock;
use super::names::{self, Quantity, Title};
use crate::formats::text::{Text, number};

/// How many filled lines the layout is judged by.
const SAMPLE_LINES: usize = 200;

/// A table's column names, from the start of its file.
pub struct Header {
    pub(super) separator: u8,
    /// The rows start below this line.
    pub(super) last_line: usize,
    pub(super) cells: Cells,
    pub(super) titles: Vec<Title>,
    /// The first rows, by which a column can be judged where its name does not say enough.
    rows: Vec<Cells>,
}

/// A line of the sample.
struct Sampled {
    number: usize,
    commented: bool,
    cells: Cells,
}

impl Sampled {
    fn has_numbers(&self) -> bool {
        let is_number = |cell: &str| cell.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
        self.cells.iter().any(is_number)
    }

    fn is_units(&self) -> bool {
        self.cells.iter().all(|cell| matches!(cell, "" | "-") || names::is_unit(cell))
    }
}

/// The sample as one separator splits it.
struct Layout {
    separator: u8,
    lines: Vec<Sampled>,
    /// The commonest count of filled cells above one, and how many lines have it.
    usual: (usize, usize),
}

impl Layout {
    fn new(head: &str, separator: u8) -> Self {
        let split = |(index, line): (usize, &str)| {
            let commented = is_remark(line);
            let mut cells = Cells::default();
            cells.split(if commented { line.trim_start_matches(['#', '`']) } else { line }, separator);
            let is_hint = line.trim_start_matches('"').starts_with("sep=");
            (cells.filled() > 0 && !is_hint).then_some(Sampled { number: index + 1, commented, cells })
        };
        let mut rows = 0;
        let lines = head.lines().enumerate().filter_map(split).take_while(|line| {
            rows += usize::from(!line.commented);
            rows <= SAMPLE_LINES
        });
        let lines = lines.collect::<Vec<_>>();
        let mut widths = BTreeMap::new();
        for line in lines.iter().filter(|line| !line.commented && line.cells.filled() > 1) {
            *widths.entry(line.cells.filled()).or_insert(0) += 1;
        }
        Self { separator, lines, usual: widths.into_iter().max_by_key(|&(_, count)| count).unwrap_or((1, 0)) }
    }

    fn is_wide(&self, line: &Sampled) -> bool {
        let index_column = usize::from(line.cells.get(0).is_empty());
        line.cells.filled() > 1 && line.cells.filled() + index_column >= self.usual.0
    }

    /// The first full row that has a number.
    fn values(&self) -> Option<usize> {
        self.lines.iter().position(|line| !line.commented && self.is_wide(line) && line.has_numbers())
    }

    /// The fullest line of words above the first row of values; a commented one only if there is no other.
    fn names(&self) -> Option<usize> {
        let values = self.values();
        let above = self.lines[..values.unwrap_or(self.lines.len())].iter().enumerate();
        let words = above.filter(|(_, line)| self.is_wide(line) && !line.has_numbers() && !line.is_units());
        let rank = |&(place, line): &(usize, &Sampled)| {
            (!line.commented, line.cells.filled(), if values.is_some() { place } else { usize::MAX - place })
        };
        words.max_by_key(rank).map(|(place, _)| place)
    }

    /// The first line of several cells, whatever they hold.
    fn first_row(&self) -> Option<usize> {
        let rows = || self.lines.iter().enumerate().filter(|(_, line)| !line.commented);
        rows().find(|(_, line)| line.cells.filled() > 1).or(rows().next()).map(|(place, _)| place)
    }
}

impl Header {
    /// `head` is [`crate::formats::text::Text::head`].
    pub fn of(head: &str) -> Self {
        let layouts = [b'|', b'\t', b';', b','].map(|separator| Layout::new(head, separator));
        let best = layouts.into_iter().max_by_key(|layout| {
            let has_names = layout.names().is_some();
            let (width, lines) = layout.usual;
            (has_names, has_names && layout.values().is_some(), lines, width)
        });
        let mut layout = best.expect("there are separators");
        if layout.names().is_none() {
            let blanks = Layout::new(head, BLANKS);
            if blanks.usual.1 > 2 * layout.usual.1 && blanks.names().is_some() {
                layout = blanks;
            }
        }
        let Some(place) = layout.names().or_else(|| layout.first_row()) else {
            return Self {
                separator: b',',
                last_line: 0,
                cells: Cells::default(),
                titles: Vec::new(),
                rows: Vec::new(),
            };
        };
        let line = &layout.lines[place];
        let units = layout.lines.get(place + 1).filter(|next| next.is_units());
        let title = |(at, name)| Title::new(name, units.map_or("", |units| units.cells.get(at)));
        let last_line = units.unwrap_or(line).number;
        let is_row =
            |row: &&Sampled| row.number > last_line && !row.commented && row.cells.iter().ne(line.cells.iter());
        Self {
            separator: layout.separator,
            last_line,
            cells: line.cells.clone(),
            titles: line.cells.iter().enumerate().map(title).collect(),
            rows: layout.lines.iter().filter(is_row).map(|row| row.cells.clone()).collect(),
        }
    }

    /// As [`Header::of`], with the names that the user has given to columns.
    pub fn of_text(text: &Text) -> Self {
        let mut header = Self::of(text.head());
        for mapping in text.spelling().iter().flat_map(|spelling| spelling.columns) {
            let place_of = |same: &dyn Fn(&str) -> bool| header.cells.iter().position(same);
            let exact = place_of(&|title| title == mapping.title);
            if let Some(place) = exact.or_else(|| place_of(&|title| names::key(title) == names::key(&mapping.title))) {
                header.titles[place] = header.titles[place].renamed(&mapping.name);
            }
        }
        header
    }

    /// As [`super::Table::find`].
    pub fn find(&self, names: &[&'static str]) -> Option<Column> {
        match names.first() {
            Some(name) if name.ends_with("latitude") || name.ends_with("longitude") => angles::find(self, names),
            _ => names::find(&self.titles, names),
        }
    }

    /// Whether the user has named the column with `--column`.
    pub fn is_by_hand(&self, column: Column) -> bool {
        self.titles[column.place].by_hand
    }

    /// The column's name as the file has it.
    pub fn title(&self, column: Column) -> &str {
        self.cells.get(column.place)
    }

    /// The column's cells in the first rows, with the empty ones.
    pub fn samples(&self, column: Column) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.get(column.place))
    }

    /// Whether the first rows have a value in this column, and all their values pass the `test`.
    pub fn holds(&self, column: Column, test: impl Fn(&str) -> bool) -> bool {
        let mut values = self.samples(column).filter(|cell| !cell.is_empty() && !super::numbers::is_missing(cell));
        values.clone().next().is_some() && values.all(test)
    }

    /// The column at a place, to be read under this name.
    pub(super) fn column_at(&self, place: usize, name: &'static str) -> Column {
        Column { place, name, quantity: Quantity::Other, scale: 1.0, parts: AngleParts::default() }
    }

    /// A column without a name, as pandas writes a table's index. It is to be read as `name`.
    pub fn index(&self, name: &'static str) -> Option<Column> {
        let unnamed = (0..self.width()).filter(|&place| matches!(self.titles[place].key(), "" | "unnamed0" | "index"));
        unnamed.map(|place| self.column_at(place, name)).find(|&column| self.holds(column, |_| true))
    }

    /// Whether the column's first values are written as times, with or without a date.
    pub fn holds_times(&self, column: Column) -> bool {
        self.holds(column, Clock::is_time)
    }

    /// The [`Header::index`], if it holds names and not numbers or times.
    pub fn index_of_names(&self, name: &'static str) -> Option<Column> {
        self.index(name).filter(|&index| self.holds(index, |cell| number(cell).is_none() && !Clock::is_time(cell)))
    }

    /// Whether the column's name, or the row below it, gives its unit.
    pub fn has_unit(&self, column: Column) -> bool {
        self.titles[column.place].has_unit()
    }

    pub(super) fn width(&self) -> usize {
        self.titles.len()
    }

    pub(super) fn repeats(&self, column: Column) -> bool {
        self.cells.iter().filter(|name| *name == self.cells.get(column.place)).count() > 1
    }

    /// Files that were joined end to end repeat their header.
    pub(super) fn is_repeated_by(&self, row: &Cells) -> bool {
        self.cells.iter().eq(row.iter())
    }
}

/// The names, for a message.
impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.200}", self.cells.iter().collect::<Vec<_>>().join(","))
    }
}
