//! Dates and times as people write them in tables.

use std::cell::OnceCell;
use std::path::PathBuf;

use super::Header;
use super::zone::Zone;
use crate::catalog::Time;
use crate::formats::text::{Text, TextOptions, number};

/// Each fault completes a sentence that has quoted the cell.
type ClockReading<T> = Result<T, &'static str>;

const UNREADABLE: &str = "; write times as 2010-01-31T02:07:44.784Z";
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How one file writes its times.
#[derive(Default)]
pub struct Clock {
    path: PathBuf,
    head: String,
    spelling: Option<TextOptions>,
    zone: Zone,
    /// Found when a date first needs it; `None` inside if no date of the file shows it.
    day_first: OnceCell<Option<bool>>,
}

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(|&byte| belongs(byte)).count());
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|byte| byte.is_ascii_digit())
    }

    fn skip(&mut self, marks: &[u8]) -> &'a str {
        self.take(|byte| marks.contains(&byte))
    }

    /// Digits, or else letters.
    fn field(&mut self) -> &'a str {
        match self.digits() {
            "" => self.take(|byte| byte.is_ascii_alphabetic()),
            digits => digits,
        }
    }

    /// Reads past `word` in any case, if it comes next.
    fn word(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    /// Seconds after midnight, from 02:07:44.784, 020744.784 or 2:07 PM.
    fn time_of_day(&mut self) -> Option<f64> {
        let first = self.digits();
        let [hour, minute, second] = if first.len() == 6 {
            [&first[..2], &first[2..4], &first[4..]]
        } else {
            let minute = self.word(":").then(|| self.digits())?;
            [first, minute, if self.word(":") { self.digits() } else { "" }]
        };
        let decimals = if !second.is_empty() && (self.word(".") || self.word(",")) { self.digits() } else { "" };
        let fraction = decimals.bytes().rev().fold(0.0, |smaller, digit| (f64::from(digit - b'0') + smaller) / 10.0);
        let mut hour = whole(hour)?;
        let minute = whole(minute)?;
        let second = if second.is_empty() { 0 } else { whole(second)? };
        self.skip(b" ");
        if let Some(afternoon) = ["AM", "PM"].iter().position(|half| self.word(half)) {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + 12 * afternoon as i32)?;
        }
        let valid = (hour < 24 || (hour, minute, second) == (24, 0, 0)) && minute < 60 && second <= 60;
        valid.then(|| f64::from(3600 * hour + 60 * minute + second) + fraction)
    }

    /// The offset in s that ends a time, if it has one.
    fn zone(&mut self) -> ClockReading<Option<f64>> {
        self.skip(b" ");
        let named = ["Z", "UTC", "GMT", "UT"].iter().any(|name| self.word(name));
        let mut offset = named.then_some(0.0);
        if let Some(behind) = ["+", "-"].iter().position(|sign| self.word(sign)) {
            let first = self.digits();
            let (hours, minutes) = match first.len() {
                4 => first.split_at(2),
                _ => (first, if self.word(":") { self.digits() } else { "0" }),
            };
            let both = whole(hours).zip(whole(minutes)).filter(|&(hours, minutes)| hours <= 14 && minutes < 60);
            let (hours, minutes) = both.ok_or(UNREADABLE)?;
            offset = Some([1.0, -1.0][behind] * f64::from(3600 * hours + 60 * minutes));
        }
        match self.0.trim_start() {
            "" => Ok(offset),
            rest if offset.is_some() && (rest == "UTC" || rest.starts_with('[')) => Ok(offset),
            rest if rest.bytes().all(|byte| byte.is_ascii_uppercase()) => {
                Err(", whose zone is not known by name: write its offset, such as +03:00")
            }
            _ => Err(UNREADABLE),
        }
    }
}

/// Up to four digits.
fn whole(digits: &str) -> Option<i32> {
    let valid = (1..=4).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
    valid.then(|| digits.bytes().fold(0, |sum, digit| 10 * sum + i32::from(digit - b'0')))
}

fn named_month(name: &str) -> Option<i32> {
    let starts = |month: &&str| month.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
    MONTHS.iter().position(starts).filter(|_| name.len() >= 3).map(|index| index as i32 + 1)
}

/// Seconds, or thousandths, millionths or billionths of them, since 1970: their sizes do not overlap from 1973 to 2286.
fn unix_time(text: &str) -> ClockReading<Time> {
    let value = number(&text.replace(',', ".")).ok_or(UNREADABLE)?;
    let per_second = [1.0, 1e3, 1e6, 1e9].into_iter().find(|unit| (1e8..1e10).contains(&(value / unit)));
    let too_small = ", which is no date and too small for Unix time; if a spreadsheet made it a count of days, save \
        the column as 2010-01-31 02:07:44.784, and if they are seconds, name it time_s";
    let rounded = ", which has lost its last digits; write times as 2010-01-31T02:07:44.784Z";
    let per_second = per_second.ok_or(if value < 1e8 { too_small } else { UNREADABLE })?;
    if text.find(['e', 'E']).is_some_and(|digits| digits < 10) {
        return Err(rounded);
    }
    Ok(Time::from_unix_microseconds((value * (1e6 / per_second)).round() as i64))
}

impl Clock {
    pub fn of(text: &Text, header: &Header) -> Self {
        let path = text.path().to_owned();
        let head = text.head().to_owned();
        Self { path, head, spelling: text.spelling(), zone: Zone::of(text, header), day_first: OnceCell::new() }
    }

    /// Whether a cell is written as a time, with or without a date.
    pub fn is_time(cell: &str) -> bool {
        let any_order = Self { day_first: OnceCell::from(Some(true)), ..Self::default() };
        cell.contains(':') && (any_order.read(cell).is_ok() || Scanner(cell).time_of_day().is_some())
    }

    pub fn read(&self, text: &str) -> ClockReading<Time> {
        let mut scanner = Scanner(text);
        let leading = Scanner(text).digits().len();
        if leading != 14 && !matches!(text.as_bytes().get(leading), Some(b'-' | b'/' | b' ')) {
            let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || b".,+eE".contains(&byte));
            if is_number && text.matches('.').count() < 2 {
                return unix_time(text);
            }
        }
        let midnight = self.date(&mut scanner)?;
        scanner.skip(b"Tt _,-");
        if scanner.0.is_empty() {
            return Err(", which has no time of day; write times as 2010-01-31T02:07:44.784Z");
        }
        self.after(midnight, scanner)
    }

    /// As [`Clock::read`], but a date alone is its midnight.
    pub fn read_day_or_time(&self, text: &str) -> ClockReading<Time> {
        let mut scanner = Scanner(text);
        match self.date(&mut scanner) {
            Ok(midnight) if matches!(scanner.0, "" | "Z") => Ok(midnight),
            _ => self.read(text),
        }
    }

    /// From a date and a time of day in two cells. A spreadsheet may have put a midnight behind the date.
    pub fn read_apart(&self, date: &str, time_of_day: &str) -> ClockReading<Time> {
        self.after(self.date(&mut Scanner(date))?, Scanner(time_of_day))
    }

    fn after(&self, midnight: Time, mut scanner: Scanner) -> ClockReading<Time> {
        let seconds = scanner.time_of_day().ok_or(UNREADABLE)?;
        let local = midnight.plus(seconds);
        Ok(scanner.zone()?.map_or_else(|| self.in_utc(local), |offset_s| local.plus(-offset_s)))
    }

    /// A time that names no zone, in UTC.
    pub fn in_utc(&self, local: Time) -> Time {
        local.plus(-self.zone.offset_s(local))
    }

    /// The midnight that starts the date with which a cell starts, as if it were in UTC.
    pub fn midnight(&self, cell: &str) -> ClockReading<Time> {
        self.date(&mut Scanner(cell))
    }

    /// The midnight that starts a date, as if it were in UTC.
    fn date(&self, scanner: &mut Scanner) -> ClockReading<Time> {
        let text = scanner.0;
        let first = scanner.field();
        let (year, month, day) = if matches!(first.len(), 8 | 14) && whole(&first[..4]).is_some() {
            scanner.0 = &text[8..];
            (whole(&first[..4]), whole(&first[4..6]), whole(&first[6..8]))
        } else {
            let mark = scanner.skip(b"-/. ,");
            let second = scanner.field();
            if scanner.0.starts_with(':') && second.is_empty() {
                return Err(", which has no date; if a spreadsheet cut it off, save times as 2010-01-31 02:07:44.784");
            }
            if whole(first).is_some() && first.len() == 4 && second.len() == 3 && whole(second).is_some() {
                let day = whole(second).filter(|day| (1..=366).contains(day)).ok_or(UNREADABLE)?;
                let seconds = 86_400.0 * f64::from(day - 1);
                return whole(first).and_then(|year| Time::from_day(year, 1, 1, seconds)).ok_or(UNREADABLE);
            }
            scanner.skip(b"-/. ,");
            self.ordered([first, second, scanner.digits()], mark)?
        };
        let ((year, month), day) = year.zip(month).zip(day).ok_or(UNREADABLE)?;
        Time::from_day(year, month, day, 0.0).ok_or(", and there is no such day")
    }

    /// Year, month and day from a date's three fields, of which `mark` parts the first two.
    fn ordered(&self, [a, b, c]: [&str; 3], mark: &str) -> ClockReading<(Option<i32>, Option<i32>, Option<i32>)> {
        if a.len() == 4 && whole(a).is_some() {
            return Ok((whole(a), whole(b).or_else(|| named_month(b)), whole(c)));
        }
        if c.len() != 4 {
            return Err(if c.len() == 2 { "; write the year with four digits" } else { UNREADABLE });
        }
        let day_first = match (named_month(a), named_month(b)) {
            (Some(month), _) => return Ok((whole(c), Some(month), whole(b))),
            (_, Some(month)) => return Ok((whole(c), Some(month), whole(a))),
            _ if whole(a) == whole(b) => true,
            // Dates with points are day first wherever they are in use.
            _ => self.day_first().or((mark == ".").then_some(true)).ok_or(match self.spelling {
                Some(_) => {
                    ", and the file does not show whether day or month comes first: give --day-first or \
                    --month-first"
                }
                None => ", and the file does not show whether day or month comes first: write dates as 2010-01-31",
            })?,
        };
        Ok(if day_first { (whole(c), whole(b), whole(a)) } else { (whole(c), whole(a), whole(b)) })
    }

    fn day_first(&self) -> Option<bool> {
        *self.day_first.get_or_init(|| {
            let given = self.spelling.filter(|spelling| spelling.day_first || spelling.month_first);
            given.map(|spelling| spelling.day_first).or_else(|| self.order_in_file())
        })
    }

    /// The order of the first date in the rows that has a field above 12.
    fn order_in_file(&self) -> Option<bool> {
        let first_row = Header::of(&self.head).last_line;
        self.head.lines().skip(first_row).find_map(order_in_line).or_else(|| {
            let mut text = Text::again(&self.path, self.spelling)?;
            loop {
                let line = text.next_line().ok()??;
                if let Some(order) = order_in_line(line.text).filter(|_| line.number > first_row) {
                    return Some(order);
                }
            }
        })
    }
}

fn order_in_line(line: &str) -> Option<bool> {
    let row = if line.starts_with('#') { "" } else { line };
    row.split(|c: char| !c.is_ascii_digit() && !"/-.".contains(c)).find_map(|word| {
        let mut fields = word.split(['/', '-', '.']);
        let a = whole(fields.next()?)?;
        let b = whole(fields.next()?)?;
        let year = fields.next()?;
        (year.len() == 4 && (13..=31).contains(&a.max(b)) && a.min(b) <= 12).then_some(a > b)
    })
}
