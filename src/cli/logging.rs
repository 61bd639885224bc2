//! The flags and environment variables that say how much is logged, and in what form.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;

use crate::error::{Error, Result};
use crate::workflow::LogSettings;

/// Levels for all modules or for some, such as `debug` or `info,anatomo::solve=trace`.
const FILTER_VARIABLE: &str = "ANATOMO_LOG";
/// Set to anything but 0, it acts as `--log-times`.
const TIMES_VARIABLE: &str = "ANATOMO_LOG_TIMES";

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct LogArguments {
    /// Log only warnings and errors
    #[arg(long, short, global = true, display_order = 900)]
    quiet: bool,
    /// Log more: -v each file and each rank's stages, -vv each LSQR step; ANATOMO_LOG sets levels by module
    #[arg(long, short, global = true, display_order = 901, action = clap::ArgAction::Count)]
    verbose: u8,
    /// Start each log line with the time in UTC and the rank; ANATOMO_LOG_TIMES=1 does the same
    #[arg(long, global = true, display_order = 902)]
    log_times: bool,
}

impl LogArguments {
    /// A flag overrides the general level of the environment, and leaves the levels of single modules.
    pub fn resolve(self) -> Result<LogSettings> {
        let filter = filter_from(&std::env::var(FILTER_VARIABLE).unwrap_or_default())?;
        let level = match self.verbose {
            0 if self.quiet => LevelFilter::WARN,
            0 => filter.default_level().unwrap_or(LevelFilter::INFO),
            1 => LevelFilter::DEBUG,
            _ => LevelFilter::TRACE,
        };
        Ok(LogSettings { filter: filter.with_default(level), times: self.log_times || is_switched_on(TIMES_VARIABLE) })
    }
}

/// Whether an environment variable is set to anything but 0.
pub fn is_switched_on(variable: &str) -> bool {
    std::env::var(variable).is_ok_and(|value| !matches!(value.trim(), "" | "0"))
}

fn filter_from(text: &str) -> Result<Targets> {
    if text.trim().is_empty() {
        return Ok(Targets::new());
    }
    // A misspelt level would be taken for the name of a module.
    let names_our_modules = |filter: &Targets| filter.iter().all(|(module, _)| module.starts_with("anatomo"));
    text.replace(' ', "").parse().ok().filter(names_our_modules).ok_or_else(|| {
        Error::new(format!(
            "{FILTER_VARIABLE} is `{text:.60}`: give a level (off, warn, info, debug or trace), perhaps with levels for \
             modules, such as info,anatomo::solve=trace"
        ))
    })
}
