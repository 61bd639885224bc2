//! Instants in UTC.

use std::fmt;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// An instant between the years -9000 and 9000, to the microsecond. Leap seconds are not counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time {
    unix_microseconds: i64,
}

impl Time {
    const LIMIT_MICROSECONDS: i64 = 220_000_000_000_000_000;

    pub fn from_unix_microseconds(microseconds: i64) -> Self {
        Self { unix_microseconds: microseconds.clamp(-Self::LIMIT_MICROSECONDS, Self::LIMIT_MICROSECONDS) }
    }

    /// `seconds` after the midnight that starts a day; they may run into other days. `None` if there is no such day.
    pub fn from_day(year: i32, month: i32, day: i32, seconds: f64) -> Option<Self> {
        let date = jiff::civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        let since_1970: SignedDuration = date.duration_since(jiff::civil::date(1970, 1, 1));
        seconds.is_finite().then(|| Self::from_unix_microseconds(since_1970.as_micros() as i64).plus(seconds))
    }

    pub fn unix_microseconds(self) -> i64 {
        self.unix_microseconds
    }

    pub fn plus(self, seconds: f64) -> Self {
        Self::from_unix_microseconds(self.unix_microseconds.saturating_add((seconds * 1e6).round() as i64))
    }

    /// Seconds after `earlier`.
    pub fn since(self, earlier: Time) -> f64 {
        (self.unix_microseconds - earlier.unix_microseconds) as f64 / 1e6
    }

    /// The date and time of day in UTC.
    pub fn civil(self) -> DateTime {
        Offset::UTC.to_datetime(Timestamp::from_microsecond(self.unix_microseconds).expect("the range is limited"))
    }
}

/// ISO 8601 with six decimals.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6}Z", self.civil())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seconds_run_on_into_the_next_day() {
        let time = Time::from_day(2016, 2, 29, 86_400.25).unwrap();
        assert_eq!(time.to_string(), "2016-03-01T00:00:00.250000Z");
        assert_eq!(time.unix_microseconds(), 1_456_790_400_250_000);
        assert_eq!(Time::from_day(2015, 2, 29, 0.0), None);
    }
}
