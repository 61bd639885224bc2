//! The settings of a job, as TOML: the user's, on top of the defaults or of those of a run that is resumed.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::error::{Error, InFile, Result};
use crate::formats::relocation::control_settings;
use crate::formats::text::Text;

/// The settings that the user gave. Each field overrides the one before it.
#[derive(Default)]
pub struct Overrides {
    /// TOML files, or the control files of hypoDD and ph2dt.
    pub files: Vec<PathBuf>,
    /// Texts of the form `KEY=VALUE`.
    pub assignments: Vec<String>,
    /// The keys and values that the command's own flags stand for.
    pub flags: Vec<(&'static str, Value)>,
}

impl Overrides {
    /// The settings `T`, with defaults for whatever the user did not give.
    pub fn resolve<T: DeserializeOwned>(&self) -> Result<T> {
        resolve(self.table::<T>()?)
    }

    /// Only what the user gave. It is an error if `T` has no such key, or a value has the wrong type.
    pub fn table<T: DeserializeOwned>(&self) -> Result<Table> {
        self.checked_table(|text| toml::from_str::<T>(text).map(drop))
    }

    /// `check` parses a TOML text as the settings. Its errors point to the line.
    fn checked_table(&self, check: fn(&str) -> Result<(), toml::de::Error>) -> Result<Table> {
        let mut table = Table::new();
        for path in &self.files {
            let content = read(path)?;
            let own = toml::from_str::<Table>(&content);
            if own.is_err()
                && let Some(control) = control_settings(&content, path, &table)?
            {
                let refusal = "it is a control file of hypoDD, whose settings are those of `relocate`";
                check(&control.to_string()).map_err(|_| refusal).in_file(path)?;
                overlay(&mut table, control);
            } else {
                check(&content).in_file(path)?;
                overlay(&mut table, own.in_file(path)?);
            }
        }
        for assignment in &self.assignments {
            let wrong = |message: &str| Error::new(format!("--set {assignment}: {message}"));
            let (key, value) = assignment.split_once('=').ok_or_else(|| wrong("write KEY=VALUE"))?;
            let one = nested(key.trim(), value.trim().parse().unwrap_or_else(|_| Value::from(value.trim())));
            check(&one.to_string()).map_err(|error| wrong(error.message()))?;
            overlay(&mut table, one);
        }
        for (key, value) in &self.flags {
            overlay(&mut table, nested(key, value.clone()));
        }
        Ok(table)
    }
}

/// The text of a file in any encoding. It may be empty.
fn read(path: &Path) -> Result<String> {
    let mut content = String::new();
    if std::fs::metadata(path).in_file(path)?.len() > 0 || !path.is_file() {
        let mut text = Text::open(path)?;
        while let Some(line) = text.next_line()? {
            content.extend([line.text, "\n"]);
        }
    }
    Ok(content)
}

/// A table with one value, under a key such as `mesh.spacing_km`.
fn nested(key: &str, value: Value) -> Table {
    match key.split_once('.') {
        Some((section, rest)) => Table::from_iter([(section.to_owned(), nested(rest, value).into())]),
        None => Table::from_iter([(key.to_owned(), value)]),
    }
}

/// Puts every value of `over` into `base`.
pub fn overlay(base: &mut Table, over: Table) {
    for (key, value) in over {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => overlay(base, over),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

/// Settings with their defaults filled in.
pub fn resolve<T: DeserializeOwned>(table: Table) -> Result<T> {
    // Going through text spares the compiler a second deserialiser for every type of settings.
    toml::from_str(&table.to_string()).map_err(|error| Error::new(error.message()))
}

/// Settings that a run has stored.
pub fn parse<T: DeserializeOwned>(config: &str) -> Result<T> {
    toml::from_str(config).map_err(|error| Error::new(format!("the run's stored settings: {}", error.message())))
}

/// The text of `config.toml`.
pub fn to_text(settings: &impl Serialize) -> String {
    let body = toml::to_string(settings).expect("settings are plain values");
    format!("# Every setting of this run, the chosen ones too. Pass it to --config to repeat the run.\n{body}")
}

/// A phrase for each setting in which `now` differs from `then`.
pub fn differences(now: &impl Serialize, then: &impl Serialize) -> Vec<String> {
    fn compare(prefix: &str, now: &Table, then: &Table, found: &mut Vec<String>) {
        for (key, value) in now {
            match (value, then.get(key)) {
                (Value::Table(now), Some(Value::Table(then))) => compare(&format!("{prefix}{key}."), now, then, found),
                (_, Some(old)) if old == value => {}
                (_, old) => found.push(format!(
                    "{prefix}{key} is {value} but was {}",
                    old.map_or("not set".into(), Value::to_string)
                )),
            }
        }
    }
    let mut found = Vec::new();
    let [now, then] =
        [Table::try_from(now), Table::try_from(then)].map(|table| table.expect("settings are plain values"));
    compare("", &now, &then, &mut found);
    found
}
