//! ZMAP's catalogue: longitude, latitude, year, month, day, magnitude, depth, hour, minute and perhaps second.

use super::content::{Content, magnitude};
use super::fields::{data_lines, is_blank_or_comment, mostly, time_of};
use super::format::Head;
use super::text::{Text, number};
use crate::catalog::Time;
use crate::error::{Error, Result, ensure};

/// The first ten values of a row; `None` where one is NaN or the row ends before it.
fn values(line: &str) -> Result<[Option<f64>; 10]> {
    let words: Vec<&str> = line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
    let are_numbers = words.iter().take(10).all(|word| number(word).is_some() || word.eq_ignore_ascii_case("nan"));
    ensure!(
        words.len() >= 9 && are_numbers,
        "expected longitude, latitude, year, month, day, magnitude, depth, hour and minute"
    );
    Ok(std::array::from_fn(|at| number(words.get(at)?)))
}

/// The year may have decimals. If `has_decimal_years`, one late in December may have been rounded up to the next.
fn time(row: [Option<f64>; 10], has_decimal_years: bool) -> Result<Time> {
    let [year, month, day, hour, minute] =
        [2, 3, 4, 7, 8].map(|at| row[at].ok_or_else(|| Error::new("the time is missing")));
    let year = year?;
    let month = month?;
    let is_rounded_up = has_decimal_years && month == 12.0 && year.fract() < 0.5;
    ensure!(year >= 100.0, "the year is {year}: write it with four digits");
    time_of([year.floor() - f64::from(is_rounded_up), month, day?, hour?, minute?, row[9].unwrap_or(0.0)])
}

pub fn detect(head: &Head) -> bool {
    mostly(data_lines(head.text), |line| {
        values(line).is_ok_and(|row| {
            time(row, false).is_ok() && row[..2].iter().flatten().all(|degrees| degrees.abs() <= 360.0)
        })
    })
}

pub fn read(text: Text, content: &mut Content) -> Result<()> {
    let has_decimal_years =
        data_lines(text.head()).filter_map(|line| values(line).ok()?[2]).any(|year| year.fract() != 0.0);
    content.read_bulletin(text, |line, content| {
        if is_blank_or_comment(line) {
            return Ok(());
        }
        content.end_event();
        let row = values(line)?;
        let place = row[1].zip(row[0]).map(|place| (place.into(), row[6]));
        content.add_event("", Some(time(row, has_decimal_years)?), place)?.magnitude = magnitude(row[5]);
        Ok(())
    })
}
