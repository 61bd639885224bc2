//! `--config` and `--set`, and the flags of a command that stand for settings.

use std::path::PathBuf;

use serde::Serialize;
use toml::Value;

use crate::workflow::config::Overrides;

#[derive(clap::Args)]
pub struct ConfigArguments {
    /// Settings in TOML; a run's config.toml repeats that run. It may be repeated; `relocate` takes hypoDD.inp and
    /// ph2dt.inp too
    #[arg(long, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// One setting, such as mesh.spacing_km=5; it overrides the file and may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

/// The key of a setting, and its value if the flag for it was given.
pub type Flag = (&'static str, Option<Value>);

impl ConfigArguments {
    /// All the settings that the user gave, with those of the command's own `flags`.
    pub fn with_flags(self, flags: impl IntoIterator<Item = Flag>) -> Overrides {
        let flags = flags.into_iter().filter_map(|(key, value)| Some((key, value?))).collect();
        Overrides { files: self.config, assignments: self.set, flags }
    }
}

/// The setting of a flag that takes a value.
pub fn value(flag: &Option<impl Serialize>) -> Option<Value> {
    Value::try_from(flag.as_ref()?).ok()
}

/// The setting of a flag that takes any number of values.
pub fn list(flag: &[impl Serialize]) -> Option<Value> {
    Value::try_from(flag).ok().filter(|_| !flag.is_empty())
}

/// The setting of a flag that turns something on.
pub fn switch(flag: bool) -> Option<Value> {
    flag.then_some(Value::Boolean(true))
}
