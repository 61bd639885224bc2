//! Finding a table's separator, and its header among titles, comments and a row of units.

use std::collections::BTreeMap;
use std::fmt;

use super::Column;
use super::cells::{BLANKS, Cells, is_remark};
use super::names::{self, Title};

/// How many filled lines the layout is judged by.
const SAMPLE_LINES: usize = 200;

/// A table's column names, from the start of its file.
pub struct Header {
    pub(super) separator: u8,
    /// The rows start below this line.
    pub(super) last_line: usize,
    cells: Cells,
    titles: Vec<Title>,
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
            return Self { separator: b',', last_line: 0, cells: Cells::default(), titles: Vec::new() };
        };
        let line = &layout.lines[place];
        let units = layout.lines.get(place + 1).filter(|next| next.is_units());
        let title = |(at, name)| Title::new(name, units.map_or("", |units| units.cells.get(at)));
        Self {
            separator: layout.separator,
            last_line: units.unwrap_or(line).number,
            cells: line.cells.clone(),
            titles: line.cells.iter().enumerate().map(title).collect(),
        }
    }

    /// As [`super::Table::find`].
    pub fn find(&self, names: &[&'static str]) -> Option<Column> {
        names::find(&self.titles, names)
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
