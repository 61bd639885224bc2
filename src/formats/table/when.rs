//! An instant that a table gives in one column, in a date and a time of day, or in six numbers.

use super::clock::Clock;
use super::{Column, Header, Row};
use crate::catalog::Time;
use crate::error::{Error, Result};
use crate::formats::fields::time_of;

#[derive(Debug, Clone, Copy)]
pub enum When {
    /// With the column of dates that serves where the first holds only a time of day.
    Written(Column, Option<Column>),
    /// Year, month, day, hour, minute and second.
    Numbers([Column; 6]),
}

impl When {
    /// `names` are those of the column with the whole time.
    pub fn find(header: &Header, names: &[&'static str]) -> Option<Self> {
        const PARTS: [&[&str]; 6] = [
            &["year", "yr", "yyyy"],
            &["month", "mo", "mon"],
            &["day", "dy", "dd"],
            &["hour", "hr", "hh"],
            &["minute", "min", "mi", "mn"],
            &["second", "seconds", "sec", "sc", "ss"],
        ];
        let date = header.find(&["date", "origin_date", "tarih", "olus_tarihi"]);
        let numbers = || PARTS.iter().map(|names| header.find(names)).collect::<Option<Vec<_>>>()?.try_into().ok();
        let written = header.find(names).map(|time| Self::Written(time, date));
        written.or_else(|| numbers().map(Self::Numbers)).or(date.map(|date| Self::Written(date, None)))
    }
}

impl Row<'_> {
    /// `None` if its cell is empty.
    pub fn instant(&self, when: When) -> Result<Option<Time>> {
        match when {
            When::Written(time, _) | When::Numbers([time, ..]) if self.cell(time).is_empty() => Ok(None),
            When::Written(time, Some(date)) if is_time_of_day(self.cell(time)) => {
                let date = self.text(date)?;
                let time = self.cell(time);
                let instant = self.clock.read_apart(date, time);
                instant.map(Some).map_err(|fault| Error::new(format!("the time is `{date} {time}`{fault}")))
            }
            When::Written(time, _) => self.time(time).map(Some),
            When::Numbers(columns) => {
                let mut parts = [0.0; 6];
                for (part, column) in parts.iter_mut().zip(columns) {
                    *part = self.number(column)?;
                }
                Ok(Some(time_of(parts)?.plus(-self.clock.zone_s())))
            }
        }
    }

    /// The start or end of a span, where a date alone is enough.
    pub fn optional_day_or_time(&self, column: Option<Column>) -> Result<Option<Time>> {
        let given = self.filled(column).filter(|&column| !super::numbers::is_missing(self.cell(column)));
        let read = |column: Column| {
            let name = column.name;
            let text = self.cell(column);
            self.clock.read_day_or_time(text).map_err(|fault| Error::new(format!("`{name}` is `{text}`{fault}")))
        };
        given.map(read).transpose()
    }
}

fn is_time_of_day(cell: &str) -> bool {
    let digits = cell.bytes().take_while(u8::is_ascii_digit).count();
    digits == 6 || (digits <= 2 && cell[digits..].starts_with(':'))
}

/// A time or a date outside any table, as in XML; in UTC unless it has an offset.
pub fn parse_time(text: &str) -> Result<Time> {
    Clock::default().read_day_or_time(text).map_err(|fault| Error::new(format!("a time is `{text:.60}`{fault}")))
}
