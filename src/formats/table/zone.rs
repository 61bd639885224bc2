//! The time zone of a table whose times name none.

use jiff::tz::TimeZone;

use super::Header;
use crate::catalog::Time;
use crate::formats::text::Text;

#[derive(Default)]
pub enum Zone {
    #[default]
    Utc,
    /// Hours ahead of UTC.
    Fixed(f64),
    /// Turkey's clocks, with the rules that they followed until 2016.
    Turkish(TimeZone),
}

impl Zone {
    /// The user's zone, or else the one that the table's publisher keeps to.
    pub fn of(text: &Text, header: &Header) -> Self {
        if let Some(hours) = text.spelling().and_then(|spelling| spelling.time_zone_h) {
            return Self::Fixed(hours);
        }
        let titles: Vec<&str> = header.titles.iter().map(|title| title.key()).collect();
        if !titles.starts_with(&["oluszamani", "enlem", "boylam", "der", "mag"]) {
            return Self::Utc;
        }
        tracing::info!(
            "{} is one of KOERI's monthly lists: its times are Turkey's, and are turned into UTC",
            text.path().display()
        );
        Self::Turkish(TimeZone::posix("EET-2EEST,M3.5.0/3,M10.5.0/4").expect("the rule is valid"))
    }

    /// The seconds by which the clocks are ahead of UTC when they show `local`.
    pub fn offset_s(&self, local: Time) -> f64 {
        let hours = match self {
            Self::Utc => 0.0,
            Self::Fixed(hours) => *hours,
            // Summer time began a day late in 2011 and 2014, ended two weeks late in 2015, and has lasted since 2016.
            Self::Turkish(rules) => match hour_of(local) {
                hour if ((2011, 3, 27, 0)..(2011, 3, 28, 3)).contains(&hour) => 2.0,
                hour if ((2014, 3, 30, 0)..(2014, 3, 31, 3)).contains(&hour) => 2.0,
                hour if ((2015, 10, 25, 0)..(2015, 11, 8, 4)).contains(&hour) || hour >= (2016, 4, 1, 0) => 3.0,
                _ => rules.to_zoned(local.civil()).map_or(2.0, |zoned| f64::from(zoned.offset().seconds()) / 3600.0),
            },
        };
        3600.0 * hours
    }
}

/// Year, month, day and hour.
fn hour_of(time: Time) -> (i16, i8, i8, i8) {
    let civil = time.civil();
    (civil.year(), civil.month(), civil.day(), civil.hour())
}
