//! Splitting a row into cells, without allocating for each.

use std::ops::Range;

/// The separator that stands for any run of blanks.
pub const BLANKS: u8 = b' ';

/// One row's cells, trimmed and without their quotes. The buffers serve every row in turn.
#[derive(Default, Clone)]
pub struct Cells {
    text: String,
    spans: Vec<Range<usize>>,
}

impl Cells {
    /// Returns whether every quotation mark is closed. `separator` is ASCII.
    pub fn split(&mut self, record: &str, separator: u8) -> bool {
        self.text.clear();
        self.spans.clear();
        let ends_cell = |byte: u8| byte == separator || (separator == BLANKS && byte == b'\t');
        let is_padding = |byte: u8| matches!(byte, b' ' | b'\t') && (separator == BLANKS || byte != separator);
        let mut rest = if separator == BLANKS { record.trim_ascii_end() } else { record };
        loop {
            rest = &rest[rest.bytes().take_while(|&byte| is_padding(byte)).count()..];
            let start = self.text.len();
            while let Some(quoted) = rest.strip_prefix('"') {
                let Some((inside, after)) = quoted.split_once('"') else { return false };
                self.text.push_str(inside);
                self.text.extend(after.starts_with('"').then_some('"'));
                rest = after;
            }
            let end = rest.bytes().position(ends_cell);
            self.text.push_str(&rest[..end.unwrap_or(rest.len())]);
            let cell = self.text[start..].trim_ascii_start();
            let first = self.text.len() - cell.len();
            self.spans.push(first..first + cell.trim_ascii_end().len());
            match end {
                Some(end) => rest = &rest[end + 1..],
                None => return true,
            }
        }
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Empty beyond the end of the row.
    pub fn get(&self, place: usize) -> &str {
        self.spans.get(place).map_or("", |span| &self.text[span.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.spans.iter().map(|span| &self.text[span.clone()])
    }

    pub fn filled(&self) -> usize {
        self.spans.iter().filter(|span| !span.is_empty()).count()
    }
}

/// A comment, or the fence around a table that was copied from Markdown. A spreadsheet's error value is neither.
pub fn is_remark(line: &str) -> bool {
    let is_error = || ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"].iter().any(|e| line.starts_with(e));
    (line.starts_with('#') && !is_error()) || line.starts_with("```")
}
