//! What the user sees: results on standard output, and the log and a progress bar on standard error.
//!
//! Notes and warnings come from the root alone, since every rank would give the same. Debugging lines come from all
//! ranks.

use std::cell::Cell;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::cluster::World;
use crate::error::{Error, Result};

/// In batch, a stage reports its progress this often.
const BATCH_INTERVAL: Duration = Duration::from_secs(20);

/// How much is logged, and in what form.
pub struct LogSettings {
    pub filter: Targets,
    /// Whether each line starts with the time and the rank.
    pub times: bool,
}

/// The terminal or the log file of a job.
pub struct Console {
    /// Drawn only on the root's terminal.
    bar: ProgressBar,
    stage: Cell<&'static str>,
    last_report: Cell<Instant>,
    /// Every warning so far, whether or not it was shown, for `summary.json` and the report.
    warnings: Arc<Mutex<Vec<String>>>,
    prefix: Prefix,
}

impl Console {
    /// Makes the messages of the `tracing` macros appear as plain lines. Call it once.
    pub fn start(world: &World, LogSettings { filter, times }: LogSettings) -> Self {
        let quiet = !filter.would_enable("anatomo", &Level::INFO);
        // mpirun gives its ranks a terminal for standard output only, even when the job's output goes to a file.
        let on_terminal =
            std::io::stderr().is_terminal() || (std::io::stdout().is_terminal() && launcher_has_terminal());
        let bar = ProgressBar::hidden()
            .with_style(ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%").expect("a valid template"));
        if world.is_root() && !quiet && on_terminal {
            bar.set_draw_target(if std::io::stderr().is_terminal() {
                ProgressDrawTarget::stderr()
            } else {
                ProgressDrawTarget::stdout()
            });
        }
        let warnings = Arc::default();
        let prefix = Prefix { rank: world.rank(), times };
        let lines = LogLines { bar: bar.clone(), prefix }.with_filter(filter);
        let collector = WarningCollector(Arc::clone(&warnings)).with_filter(LevelFilter::WARN);
        tracing::subscriber::set_global_default(tracing_subscriber::registry().with(lines).with(collector)).ok();
        Self { bar, stage: Cell::new(""), last_report: Cell::new(Instant::now()), warnings, prefix }
    }

    /// What a line of the log starts with. It is empty unless times were asked for.
    pub fn line_start(&self) -> String {
        self.prefix.text(Level::ERROR)
    }

    /// A bar on a terminal; in batch, a log line now and then.
    pub fn progress(&self, stage: &'static str, done: usize, total: usize) {
        if self.bar.is_hidden() {
            if self.last_report.get().elapsed() > BATCH_INTERVAL {
                self.last_report.set(Instant::now());
                tracing::info!("{stage}: {}%", 100 * done / total.max(1));
            }
        } else if done >= total {
            self.stage.set("");
            self.bar.finish_and_clear();
        } else {
            if self.stage.replace(stage) != stage {
                self.bar.reset();
                self.bar.set_length(total as u64);
                self.bar.set_message(stage);
            }
            self.bar.set_position(done as u64);
        }
    }

    /// Every warning that this rank has given so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Collective: the root makes a result and prints it. A reader that has left, such as `head`, is no error.
    pub fn print(&self, world: &World, result: impl FnOnce() -> Result<String>) -> Result<()> {
        let write = |text: String| match self.bar.suspend(|| std::io::stdout().write_all(text.as_bytes())) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::new(format!("cannot write the output: {error}")))
            }
            _ => Ok(()),
        };
        world.on_root(|| result().and_then(write)).map(drop)
    }
}

/// Whether the process that started this one writes both its streams to a terminal.
fn launcher_has_terminal() -> bool {
    let parent = std::os::unix::process::parent_id();
    [1, 2].iter().all(|stream| {
        std::fs::read_link(format!("/proc/{parent}/fd/{stream}")).is_ok_and(|target| target.starts_with("/dev/pts"))
    })
}

#[derive(Clone, Copy)]
struct Prefix {
    rank: usize,
    times: bool,
}

impl Prefix {
    /// Lines that any rank may write always name their rank.
    fn text(self, level: Level) -> String {
        match self.times {
            true => format!("{:.3} rank {}: ", jiff::Timestamp::now(), self.rank),
            false if level > Level::INFO => format!("rank {}: ", self.rank),
            false => String::new(),
        }
    }
}

fn message_of(event: &Event<'_>) -> String {
    let mut message = String::new();
    event.record(&mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| message = format!("{value:?}"));
    message
}

/// Writes each message as a line of standard error, above the progress bar.
struct LogLines {
    bar: ProgressBar,
    prefix: Prefix,
}

impl<S: Subscriber> Layer<S> for LogLines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let level = *event.metadata().level();
        if self.prefix.rank == 0 || level > Level::INFO {
            let label = if level <= Level::WARN { "warning: " } else { "" };
            // One write keeps the lines of different ranks apart.
            let line = format!("{}{label}{}\n", self.prefix.text(level), message_of(event));
            self.bar.suspend(|| std::io::stderr().write_all(line.as_bytes())).ok();
        }
    }
}

struct WarningCollector(Arc<Mutex<Vec<String>>>);

impl<S: Subscriber> Layer<S> for WarningCollector {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(message_of(event));
    }
}
