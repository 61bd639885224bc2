//! Numbers as people write them in tables: decimal commas, grouped thousands, units and hemisphere letters.

use super::cells::Cells;
use super::names::{Quantity, squashed};
use super::{Column, Header};
use crate::formats::text::{DecimalMark, Text, number};

const NOT_A_NUMBER: &str = "which is not a number";

/// How a table writes its numbers.
#[derive(Debug, Clone, Copy)]
pub struct Notation {
    /// The mark that is decimal in 1.234 and 1,234; `None` if the table does not show it.
    decimal: Option<char>,
    /// Whether the table has numbers with a comma at all.
    has_commas: bool,
    has_flags: bool,
}

/// The decimal mark that a number shows by itself. 1,234 and 1.234 show none.
fn own_mark(digits: &str) -> Option<char> {
    let last = digits.rfind(['.', ','])?;
    let (mark, other) = if digits.as_bytes()[last] == b'.' { ('.', ',') } else { (',', '.') };
    let before = &digits[..last];
    let after = &digits[last + 1..];
    if before.contains(mark) {
        return Some(other);
    }
    let could_group = (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3;
    (!could_group || after.contains(['e', 'E'])).then_some(mark)
}

impl Notation {
    pub fn of(text: &Text, header: &Header) -> Self {
        // For the point and the comma: whether it is seen, and whether it is seen to be decimal.
        let mut cells = Cells::default();
        let mut seen = [false; 2];
        let mut decimal = [false; 2];
        for line in text.head().lines().skip(header.last_line).filter(|line| !line.starts_with('#')) {
            cells.split(line, header.separator);
            for digits in cells.iter().map(|cell| cell.trim_start_matches(['-', '+'])) {
                let once = |mark| digits.matches(mark).count() == 1;
                if digits.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b',')) {
                    for (at, mark) in ['.', ','].into_iter().enumerate().filter(|&(_, mark)| once(mark)) {
                        seen[at] = true;
                        decimal[at] |= own_mark(digits) == Some(mark);
                    }
                }
            }
        }
        let found = match (decimal, seen, header.separator) {
            ([false, true], ..) | ([false, false], [false, true], b';') => Some(','),
            ([true, false], ..) | ([false, false], [true, _], b',') | (_, [true, false], _) => Some('.'),
            _ => None,
        };
        let given = text.spelling().and_then(|spelling| spelling.decimal_mark);
        let given = given.map(|mark| if mark == DecimalMark::Point { '.' } else { ',' });
        Self { decimal: given.or(found), has_commas: seen[1], has_flags: text.spelling().is_some() }
    }

    fn has_plain_points(self) -> bool {
        self.decimal.map_or(!self.has_commas, |mark| mark == '.')
    }

    /// The fault completes a sentence that has quoted the cell.
    pub fn read(self, cell: &str, column: Column) -> Result<f64, &'static str> {
        if let Some(value) = self.has_plain_points().then(|| number(cell)).flatten() {
            return Ok(value * column.scale);
        }
        if matches!(column.quantity, Quantity::Latitude | Quantity::Longitude) {
            return angle(cell, column).ok_or("which is not a number of degrees");
        }
        let (digits, unit) = cell.split_at(cell.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1));
        match unit.trim() {
            "" | "." => Ok(self.decimal_number(digits)? * column.scale),
            "%" if column.name.ends_with("percent") => self.decimal_number(digits),
            _ => Ok(column.quantity.scale_from(&squashed(unit)).ok_or(NOT_A_NUMBER)? * self.decimal_number(digits)?),
        }
    }

    fn decimal_number(self, text: &str) -> Result<f64, &'static str> {
        let digits = text.trim_start_matches(['-', '+']);
        let unmarked = !digits.contains(['.', ',']);
        let mark = own_mark(digits).or(self.decimal).or(unmarked.then_some('.')).ok_or(match self.has_flags {
            true => "whose mark may be decimal or part thousands: give --decimal-mark",
            false => "whose mark may be decimal or part thousands: write numbers as 1234.5",
        })?;
        let whole = digits.split(mark).next().unwrap_or_default();
        let is_grouping = |c: char| c != mark && matches!(c, '.' | ',' | ' ' | '\'');
        let in_threes = whole.split(is_grouping).skip(1).all(|group| group.len() == 3);
        if !in_threes || digits[whole.len()..].contains(is_grouping) {
            return Err(NOT_A_NUMBER);
        }
        number(&text.replace(is_grouping, "").replace(',', ".")).ok_or(NOT_A_NUMBER)
    }
}

/// Degrees, perhaps with minutes and seconds, and with a sign or a hemisphere letter. No angle has thousands.
fn angle(cell: &str, column: Column) -> Option<f64> {
    let cell = cell.replace(',', ".");
    if let Some(degrees) = number(&cell) {
        return Some(degrees * column.scale);
    }
    let letters: String = cell.chars().filter(char::is_ascii_alphabetic).collect();
    let body = cell.trim_matches(|c: char| c.is_ascii_alphabetic() || c == ' ');
    let sign = match (&letters[..], body.starts_with('-')) {
        ("", negative) => column.scale * if negative { -1.0 } else { 1.0 },
        (_, true) => return None,
        (letters, false) => column.quantity.scale_from(&letters.to_lowercase())?,
    };
    let parts = body.trim_start_matches(['-', '+']).split(['°', 'º', '\'', '"', '″', ':', ' ']);
    let parts: Vec<f64> = parts.filter(|part| !part.is_empty()).map(number).collect::<Option<_>>()?;
    let (last, leading) = parts.split_last()?;
    let in_order = leading.len() < 3
        && leading.iter().all(|part| part.fract() == 0.0)
        && *last >= 0.0
        && parts[1..].iter().all(|part| (0.0..60.0).contains(part));
    in_order.then(|| sign * parts.iter().rev().fold(0.0, |smaller, part| part + smaller / 60.0))
}

/// Whether a cell says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    ["nan", "nat", "na", "n/a", "#n/a", "null", "none", "-", "--"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}
