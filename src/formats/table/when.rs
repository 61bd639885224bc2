//! An instant that a table gives in one column, or spreads over several.

use super::clock::Clock;
use super::{Column, Header, Row};
use crate::catalog::Time;
use crate::error::{Error, Result, ensure};
use crate::formats::fields::time_of;

const YEAR: &[&str] = &["year", "yr", "yyyy"];
const MONTH: &[&str] = &["month", "mo", "mon"];
const DAY: &[&str] = &["day", "dy", "dd"];
const DAY_OF_YEAR: &[&str] = &["day_of_year", "doy", "jday", "julday", "julian_day"];
const HOUR: &[&str] = &["hour", "hr", "hh"];
const MINUTE: &[&str] = &["minute", "min", "mi", "mn"];
const SECOND: &[&str] = &["second", "seconds", "sec", "secs", "sc", "ss"];
/// The names of a column with parts of a second, and the size of those parts in s.
const FRACTIONS: [(&[&str], f64); 2] =
    [(&["millisecond", "milliseconds", "msec"], 1e-3), (&["microsecond", "microseconds", "usec"], 1e-6)];

/// The columns of an instant.
#[derive(Debug, Clone, Copy)]
pub struct When {
    form: Form,
    /// The seconds of a time that is written to the minute.
    seconds: Option<Column>,
    /// The parts of a second of a time that is written to the second, and their size in s.
    fraction: Option<(Column, f64)>,
}

#[derive(Debug, Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "a table has only one or two")]
enum Form {
    /// With the column of dates that serves where `time` holds only a time of day.
    Written { time: Column, date: Option<Column> },
    /// Hour, minute and second are numbers.
    Numbers { day: Day, clock: [Column; 3] },
}

#[derive(Debug, Clone, Copy)]
enum Day {
    Written(Column),
    /// Year, month and day.
    Calendar([Column; 3]),
    /// Year, and day of the year.
    OfYear([Column; 2]),
}

impl When {
    /// `names` are those of the column with the whole time. Without such a column it is put together from its parts.
    pub fn find(header: &Header, names: &[&'static str]) -> Option<Self> {
        header.find(names).map(|time| Self::written(header, time)).or_else(|| Self::in_parts(header))
    }

    /// The time in this column, completed by those of the date and the seconds if it needs them.
    pub fn written(header: &Header, time: Column) -> Self {
        let has_no_seconds = |cell: &str| match cell.split(':').collect::<Vec<_>>()[..] {
            [_, _] => true,
            [_, _, seconds] => seconds.trim_end_matches('Z').bytes().all(|byte| b"0.".contains(&byte)),
            _ => false,
        };
        let seconds = header.find(SECOND).filter(|_| header.holds(time, has_no_seconds));
        let fraction = fraction(header, seconds.unwrap_or(time));
        Self { form: Form::Written { time, date: date(header) }, seconds, fraction }
    }

    fn in_parts(header: &Header) -> Option<Self> {
        fn all<const N: usize>(header: &Header, parts: [&[&'static str]; N]) -> Option<[Column; N]> {
            parts.iter().map(|names| header.find(names)).collect::<Option<Vec<_>>>()?.try_into().ok()
        }
        let day = all(header, [YEAR, MONTH, DAY]).map(Day::Calendar);
        let day = day.or_else(|| all(header, [YEAR, DAY_OF_YEAR]).map(Day::OfYear));
        if let Some((day, clock)) =
            day.or_else(|| date(header).map(Day::Written)).zip(all(header, [HOUR, MINUTE, SECOND]))
        {
            return Some(Self {
                form: Form::Numbers { day, clock },
                seconds: None,
                fraction: fraction(header, clock[2]),
            });
        }
        let index = header.index("time").filter(|&index| header.holds_times(index));
        date(header).or(index).map(|time| Self::written(header, time))
    }

    /// The column that tells one row's time from another's, if one does so alone.
    pub fn column(self) -> Option<Column> {
        match self.form {
            Form::Written { time, .. } if self.seconds.is_none() => Some(time),
            _ => None,
        }
    }
}

fn date(header: &Header) -> Option<Column> {
    header.find(&["date", "origin_date", "tarih", "olus_tarihi"])
}

/// The column with parts of a second, if the column that ends in the `seconds` has no decimals of its own.
fn fraction(header: &Header, seconds: Column) -> Option<(Column, f64)> {
    let is_whole = |cell: &str| !cell.rsplit(':').next().is_some_and(|seconds| seconds.contains(['.', ',']));
    let found = FRACTIONS.iter().find_map(|&(names, size_s)| Some((header.find(names)?, size_s)));
    found.filter(|_| header.holds(seconds, is_whole))
}

impl Row<'_> {
    /// `None` if its cell is empty.
    pub fn instant(&self, when: When) -> Result<Option<Time>> {
        let mut time = match when.form {
            Form::Written { time: first, .. } | Form::Numbers { clock: [first, ..], .. } if self.lacks(first) => {
                return Ok(None);
            }
            Form::Written { time, date: Some(date) } if date != time && is_time_of_day(self.cell(time)) => {
                let date = self.text(date)?;
                let time = self.cell(time);
                let instant = self.clock.read_apart(date, time);
                instant.map_err(|fault| Error::new(format!("the time is `{date} {time}`{fault}")))?
            }
            Form::Written { time, .. } => self.time(time)?,
            Form::Numbers { day, clock: [hour, minute, second] } => {
                let clock =
                    time_of([1970.0, 1.0, 1.0, self.number(hour)?, self.number(minute)?, self.number(second)?])?;
                self.clock.in_utc(self.midnight(day)?.plus(clock.since(Time::from_unix_microseconds(0))))
            }
        };
        let seconds = when.seconds.map(|column| (column, 1.0, 60));
        let fraction = when.fraction.map(|(column, size_s)| (column, size_s, 1));
        for (column, size_s, whole_s) in seconds.into_iter().chain(fraction) {
            let name = column.name;
            let part_s = size_s * self.number(column)?;
            ensure!(time.unix_microseconds() % (whole_s * 1_000_000) == 0, "both the time and `{name}` give that part");
            ensure!(
                (0.0..=1.7 * whole_s as f64).contains(&part_s),
                "`{name}` is too large or negative for a part of a time"
            );
            time = time.plus(part_s);
        }
        Ok(Some(time))
    }

    fn midnight(&self, day: Day) -> Result<Time> {
        match day {
            Day::Written(date) => {
                let cell = self.text(date)?;
                self.clock.midnight(cell).map_err(|fault| Error::new(format!("`{}` is `{cell}`{fault}", date.name)))
            }
            Day::Calendar([year, month, day]) => {
                time_of([self.number(year)?, self.number(month)?, self.number(day)?, 0.0, 0.0, 0.0])
            }
            Day::OfYear([year, day]) => {
                let day = self.number(day)?;
                ensure!((1.0..=366.0).contains(&day) && day.fract() == 0.0, "{day} is no day of a year");
                Ok(time_of([self.number(year)?, 1.0, 1.0, 0.0, 0.0, 0.0])?.plus(86_400.0 * (day - 1.0)))
            }
        }
    }

    /// The start or end of a span, where a date alone is enough.
    pub fn optional_day_or_time(&self, column: Option<Column>) -> Result<Option<Time>> {
        let given = column.filter(|&column| !self.lacks(column));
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
