//! Which column of a table was read as what, and which of the others could change its meaning.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::angles::holds_letters;
use super::names::{Quantity, key};
use super::{Column, Header};
use crate::catalog::some_of;
use crate::formats::text::number;

/// What `--column` calls a column that is to be passed over.
const UNUSED: &str = "unused";

// Words in the name of a column that could change a time, a place, a weight or a velocity.
const TIMES: &str = "time datetime timestamp sec secs second seconds msec millisecond milliseconds usec microsecond \
    microseconds min mins minute minutes zone tz timezone utc offset";
const PLACES: &str = "hemisphere hem hemi depth elevation elev altitude burial datum unit units";
const DELAYS: &str = "correction corrections corr cor delay static statics term";
const READINGS: &str = "onset arrival tt traveltime ms weight wt wgt w class quality qual use used rejected sp minus";
const LAYERS: &str = "depth gradient grad ratio poisson unit units";
/// Words that mark such a column as a side note: an error, a count, or the time of something else.
const SIDE_NOTES: &str = "error errors err sigma std sd unc uncertainty residual res rms cov shift limit fixed \
    determined created creation updated update modified begin start end index idx dist distance years scale type comp \
    component channel";

/// What a table is about.
#[derive(Clone, Copy)]
pub enum Subject {
    Picks,
    Events,
    /// Events whose depths do not matter.
    Times,
    Stations,
    Layers,
    /// Anything else.
    Values,
}

impl Subject {
    fn telling_words(self) -> &'static [&'static str] {
        match self {
            Self::Picks => &[TIMES, DELAYS, READINGS],
            Self::Events => &[TIMES, PLACES],
            Self::Times => &[TIMES],
            Self::Stations => &["min mins minute minutes sec secs second seconds", PLACES, DELAYS],
            Self::Layers => &[LAYERS],
            Self::Values => &[],
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ColumnUse {
    /// As the file has it.
    pub title: String,
    /// Our name for it; `None` if it is not used.
    pub read_as: Option<String>,
    /// Whether it is not used, though it could change the table's meaning.
    is_doubtful: bool,
}

/// What became of each column of a table.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Usage {
    pub columns: Vec<ColumnUse>,
    /// Whether the command has `--column`.
    has_flags: bool,
}

impl Usage {
    pub(super) fn of(header: &Header, read_as: &[&'static str], subject: Subject, has_flags: bool) -> Self {
        let columns = || (0..header.width()).map(|place| header.column_at(place, read_as[place]));
        let used: Vec<Column> = columns().filter(|column| !column.name.is_empty()).collect();
        let listed = columns().filter(|&column| !header.title(column).is_empty() || header.holds(column, |_| true));
        let column_use = |column: Column| ColumnUse {
            title: header.title(column).to_owned(),
            read_as: (!column.name.is_empty()).then(|| column.name.to_owned()),
            is_doubtful: column.name.is_empty() && is_doubtful(header, column, &used, subject),
        };
        Self { columns: listed.map(column_use).collect(), has_flags }
    }

    fn titles(&self, wanted: impl Fn(&ColumnUse) -> bool) -> String {
        let unused = self.columns.iter().filter(|column| column.read_as.is_none() && wanted(column));
        some_of(
            unused
                .map(|column| if column.title.is_empty() { "the index".into() } else { format!("`{}`", column.title) }),
        )
    }

    /// The end of a message about a table that lacks the column `name`: it lists those that might be meant. It is empty
    /// if the table has that column, or every column is used.
    pub fn advice(&self, name: &str) -> String {
        if self.columns.iter().filter_map(|column| column.read_as.as_ref()).any(|used| name.starts_with(used)) {
            return String::new();
        }
        match self.titles(|_| true) {
            titles if titles.is_empty() => titles,
            titles if self.has_flags => format!(". If it is one of {titles}, give --column {name}=TITLE"),
            titles => format!(". If it is one of {titles}, rename that to `{name}`"),
        }
    }

    /// Names the columns that are not used, with a warning if they could change the meaning.
    pub fn log(&self, path: &Path) {
        self.warn(path);
        let harmless = self.titles(|column| !column.is_doubtful);
        if !harmless.is_empty() {
            tracing::info!("{}: columns that are not used: {harmless}", path.display());
        }
    }

    /// Names only the unused columns that could change the meaning.
    pub fn warn(&self, path: &Path) {
        let path = path.display();
        let doubtful = self.titles(|column| column.is_doubtful);
        if !doubtful.is_empty() {
            let remedy = match self.has_flags {
                true => "say what each is with --column NAME=TITLE, or pass over it with --column unused=TITLE",
                false => "rename or remove them",
            };
            tracing::warn!("{path}: columns that could change the meaning are not used ({doubtful}): {remedy}");
        }
    }
}

fn is_doubtful(header: &Header, column: Column, used: &[Column], subject: Subject) -> bool {
    if header.is_by_hand(column) {
        return !header.titles[column.place].key().starts_with(UNUSED);
    }
    let title = header.title(column);
    let words = words_of(title);
    let has_word = |list: &&str| list.split(' ').any(|word| words.iter().any(|own| own == word));
    let repeats = |other: &Column| header.samples(column).zip(header.samples(*other)).all(|(own, used)| own == used);
    let is_clock = |other: &&Column| header.holds(**other, |cell| cell.contains(':'));
    let has_clock =
        |other: &Column| header.samples(column).zip(header.samples(*other)).all(|(own, used)| shows_time(own, used));
    let says_nothing = header.samples(column).all(|cell| matches!(cell, "" | "0" | "0.0"));
    let is_origin = matches!(subject, Subject::Picks) && has_word(&"origin event");
    if says_nothing
        || is_origin
        || has_word(&SIDE_NOTES)
        || used.iter().any(repeats)
        || used.iter().filter(is_clock).any(has_clock)
    {
        return false;
    }
    let by_content = match subject {
        Subject::Picks => {
            header.holds_times(column) || header.samples(column).any(|cell| cell.eq_ignore_ascii_case("rejected"))
        }
        Subject::Events if header.holds_times(column) => true,
        _ => [Quantity::Latitude, Quantity::Longitude].into_iter().any(|angle| holds_letters(header, column, angle)),
    };
    let has_namesake = used.iter().any(|&other| key(header.title(other)) == key(title));
    let continues = used.iter().any(|&other| may_hold_sixtieths(header, column, other));
    by_content || continues || has_namesake || subject.telling_words().iter().any(has_word)
}

/// Whether a column could hold the minutes of whole degrees, or the seconds of a clock, in the column `before` it.
fn may_hold_sixtieths(header: &Header, column: Column, before: Column) -> bool {
    let is_angle = matches!(before.name, "latitude" | "longitude");
    let is_rough = |cell: &str| if is_angle { cell.parse::<i32>().is_ok() } else { cell.matches(':').count() == 1 };
    let is_sixtieths = |cell: &str| number(&cell.replace(',', ".")).is_some_and(|value| (0.0..=60.0).contains(&value));
    before.place + 1 == column.place && header.holds(before, is_rough) && header.holds(column, is_sixtieths)
}

/// Whether a cell shows this time, and no further digits of it.
fn shows_time(cell: &str, time: &str) -> bool {
    let goes_on = |behind: &str| behind.trim_start_matches([':', '.', '0']).starts_with(|c: char| c.is_ascii_digit());
    cell.split_once(time).is_some_and(|(_, behind)| time.is_empty() || !goes_on(behind))
}

/// The words of `pick_time`, `Pick time` or `pickTime`, in lower case.
fn words_of(title: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_small = false;
    for letter in title.chars() {
        spaced.extend((after_small && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
        after_small = letter.is_lowercase();
    }
    spaced.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}
