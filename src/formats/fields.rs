//! The fields of Fortran programs' files: fixed columns, blank-separated words, dates and weight classes.

use std::ops::Range;

use super::text::number;
use crate::catalog::Time;
use crate::error::{Error, Result, ensure};

/// The columns of `range`, counted from 0, without blanks around them; empty beyond the end of the line.
pub fn cut(line: &str, range: Range<usize>) -> &str {
    let at = |column: usize| match line.as_bytes()[..column.min(line.len())].is_ascii() {
        true => column.min(line.len()),
        false => line.char_indices().nth(column).map_or(line.len(), |(at, _)| at),
    };
    line[at(range.start)..at(range.end)].trim()
}

/// The line from `column` on.
pub fn rest(line: &str, column: usize) -> &str {
    cut(line, column..usize::MAX)
}

/// A blank beyond the end of the line.
pub fn letter(line: &str, column: usize) -> char {
    cut(line, column..column + 1).chars().next().unwrap_or(' ')
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number that has `implied` decimals unless it has a point. `None` if the columns are blank.
pub fn optional(line: &str, range: Range<usize>, implied: i32, what: &str) -> Result<Option<f64>> {
    let text = cut(line, range.clone());
    let fault =
        || Error::new(format!("the {what} in columns {} to {} is `{text}`, not a number", range.start + 1, range.end));
    let scale = if text.contains('.') { 1.0 } else { 10f64.powi(implied) };
    (!text.is_empty()).then(|| number(text).map(|value| value / scale).ok_or_else(fault)).transpose()
}

/// As [`optional`]; blank is 0, as in Fortran.
pub fn fixed(line: &str, range: Range<usize>, implied: i32, what: &str) -> Result<f64> {
    optional(line, range, implied, what).map(Option::unwrap_or_default)
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

pub fn word(text: &str, what: &str) -> Result<f64> {
    number(text).ok_or_else(|| Error::new(format!("the {what} is `{text:.40}`, not a number")))
}

/// The numbers with which a line starts. Text may follow them.
pub fn leading_numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().map_while(number).collect()
}

/// The numbers of a line that holds nothing else.
pub fn only_numbers(line: &str) -> Option<Vec<f64>> {
    line.split_whitespace().map(number).collect()
}

/// Whether at least half of the lines pass a `test`, the first among them. A detector asks this, so that one faulty
/// line does not hide a format.
pub fn mostly<'a>(lines: impl Iterator<Item = &'a str>, test: impl Fn(&str) -> bool) -> bool {
    let passed: Vec<bool> = lines.take(200).map(test).collect();
    passed.first() == Some(&true) && 2 * passed.iter().filter(|&&passes| passes).count() >= passed.len()
}

/// The lines that are neither blank nor comments behind `#`.
pub fn data_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.lines().filter(|line| !is_blank_or_comment(line))
}

pub fn is_blank_or_comment(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with('#')
}

/// Whether a line has no letter where a date would stand, as the lines that start events have none and picks have.
pub fn may_start_with_date(line: &str) -> bool {
    !cut(line, 0..10).contains(char::is_alphabetic)
}

/// The lines that are not blank.
pub fn filled_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.lines().filter(|line| !line.trim().is_empty())
}

/// Year, month, day, hour, minute and second. Two-digit years are 1950 to 2049. Hours, minutes and seconds may run
/// over, as they do in these formats.
pub fn time_of([year, month, day, hour, minute, second]: [f64; 6]) -> Result<Time> {
    let century = if year < 50.0 { 2000.0 } else { 1900.0 };
    let whole_year = if (0.0..100.0).contains(&year) { century + year } else { year };
    let plausible = [year, month, day, hour, minute].iter().all(|part| part.fract() == 0.0 && *part >= 0.0)
        && whole_year < 9000.0
        && hour <= 48.0
        && minute <= 99.0
        && second.abs() < 1e4;
    let time = Time::from_day(whole_year as i32, month as i32, day as i32, 3600.0 * hour + 60.0 * minute + second);
    let fault = || Error::new(format!("{year}-{month}-{day} {hour}:{minute}:{second} is no date and time"));
    time.filter(|_| plausible).ok_or_else(fault)
}

/// The minute whose year fills the columns `year`, with two columns each for month and day behind it, and for hour
/// and minute after a `gap`.
pub fn minute_at(line: &str, year: Range<usize>, gap: usize) -> Result<Time> {
    let two = |after: usize, what| fixed(line, year.end + after..year.end + after + 2, 0, what);
    let hour = two(4 + gap, "hour")?;
    let minute = two(6 + gap, "minute")?;
    time_of([fixed(line, year.clone(), 0, "year")?, two(0, "month")?, two(2, "day")?, hour, minute, 0.0])
}

/// Year to second from six words.
pub fn time_in_words(words: &[&str]) -> Result<Time> {
    let mut parts = [0.0; 6];
    for (part, text) in parts.iter_mut().zip(words) {
        *part = word(text, "date or time")?;
    }
    time_of(parts)
}

/// From a date as `yyyymmdd`, a time of day as `hhmm`, and seconds.
pub fn packed_time(date: f64, hour_minute: f64, second: f64) -> Result<Time> {
    let [year, month, hour] = [date / 1e4, date / 100.0 % 100.0, hour_minute / 100.0].map(f64::floor);
    time_of([year, month, date % 100.0, hour, hour_minute % 100.0, second])
}

/// `time` on the day of `near`, moved by a day if that brings it within half a day of `near`.
pub fn on_day_of(near: Time, seconds_of_day: f64) -> Time {
    let time = midnight(near).plus(seconds_of_day);
    time.plus(-86_400.0 * (time.since(near) / 86_400.0).round().clamp(-1.0, 1.0))
}

pub fn midnight(time: Time) -> Time {
    Time::from_unix_microseconds(time.unix_microseconds() - time.unix_microseconds().rem_euclid(86_400_000_000))
}

/// HYPO71's classes 0 to 3 weigh 1, 0.75, 0.5 and 0.25; higher ones are not used. Blank is 0.
pub fn weight_of(class: char) -> Result<f64> {
    let class = if class == ' ' { '0' } else { class };
    let class = class.to_digit(10).ok_or_else(|| Error::new(format!("the weight class is `{class}`, not a digit")))?;
    Ok(f64::from(4 - class.min(4)) / 4.0)
}

/// The nearest class that leaves a used pick used.
pub fn class_of(weight: f32) -> u8 {
    if weight > 0.0 { (4.0 - 4.0 * weight).round().clamp(0.0, 3.0) as u8 } else { 4 }
}

/// An angle without its sign: whole degrees, and minutes with `implied` decimals.
pub fn degrees_minutes(line: &str, degrees: Range<usize>, minutes: Range<usize>, implied: i32) -> Result<f64> {
    let degrees = fixed(line, degrees, 0, "degrees")?;
    let minutes = fixed(line, minutes, implied, "minutes")?;
    ensure!(degrees >= 0.0, "the degrees are {degrees}: this format needs N, S, E or W in place of a sign");
    ensure!((0.0..100.0).contains(&minutes), "the minutes of an angle are {minutes}, outside 0 to 60");
    if minutes > 60.0 {
        tracing::warn!("an angle has {minutes} minutes, which are taken as they are: `{:.50}`", line.trim());
    }
    Ok(degrees + minutes / 60.0)
}

/// A time for writing: rounded to so many decimals of a second, so that its seconds never print as 60.
pub fn rounded(time: Time, decimals: u32) -> Time {
    let step = 10i64.pow(6 - decimals);
    Time::from_unix_microseconds((time.unix_microseconds() + step / 2).div_euclid(step) * step)
}

/// Year, month, day, hour and minute, and the seconds.
pub fn calendar(time: Time) -> ([i16; 5], f64) {
    let civil = time.civil();
    let [month, day, hour, minute] = [civil.month(), civil.day(), civil.hour(), civil.minute()].map(i16::from);
    ([civil.year(), month, day, hour, minute], f64::from(civil.second()) + f64::from(civil.subsec_nanosecond()) / 1e9)
}
