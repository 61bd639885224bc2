//! Settings from a TOML file and from flags. A misspelt key is an error.

use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::error::{Error, InFile, Result};
use crate::formats::text::Text;

#[derive(clap::Args, Default, Clone)]
pub struct ConfigArguments {
    /// Settings in TOML; a run's config.toml repeats that run
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// One setting, such as mesh.spacing_km=5; it overrides the file and may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl ConfigArguments {
    /// The settings that the user gave, checked against the keys and types of `T`. `flags` are a command's own flags
    /// by key, which come last.
    pub fn given<T: DeserializeOwned>(
        &self,
        flags: impl IntoIterator<Item = (&'static str, Option<Value>)>,
    ) -> Result<Table> {
        let mut table = Table::new();
        if let Some(path) = &self.config {
            let mut content = String::new();
            if std::fs::metadata(path).in_file(path)?.len() > 0 || !path.is_file() {
                let mut text = Text::open(path)?;
                while let Some(line) = text.next_line()? {
                    content.extend([line.text, "\n"]);
                }
            }
            toml::from_str::<T>(&content).in_file(path)?;
            table = toml::from_str(&content).in_file(path)?;
        }
        for setting in &self.set {
            let (key, value) =
                setting.split_once('=').ok_or_else(|| Error::new(format!("--set {setting}: write KEY=VALUE")))?;
            let one = nested(key.trim(), value.trim().parse().unwrap_or_else(|_| Value::from(value.trim())));
            resolve::<T>(one.clone()).map_err(|error| Error::new(format!("--set {setting}: {error}")))?;
            overlay(&mut table, one);
        }
        flags.into_iter().filter_map(|(key, value)| Some(nested(key, value?))).for_each(|one| overlay(&mut table, one));
        Ok(table)
    }
}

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

/// A flag as the value of a setting, if it was given.
pub fn value(flag: &Option<impl Serialize>) -> Option<Value> {
    Value::try_from(flag.as_ref()?).ok()
}

/// Settings with their defaults filled in.
pub fn resolve<T: DeserializeOwned>(table: Table) -> Result<T> {
    table.try_into().map_err(|error: toml::de::Error| Error::new(error.message()))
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
