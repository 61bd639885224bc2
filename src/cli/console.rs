//! What the user sees: results on standard output; logs and progress on standard error. Only the root speaks.

use std::cell::Cell;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::cluster::World;
use crate::error::{Error, Result};

/// In batch, a stage reports its progress this often.
const BATCH_INTERVAL: Duration = Duration::from_secs(20);

pub struct Console {
    /// Drawn only on the root's terminal.
    bar: ProgressBar,
    stage: Cell<&'static str>,
    last_report: Cell<Instant>,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Console {
    /// Makes `tracing` messages of the root appear as plain lines.
    pub fn start(world: &World, quiet: bool) -> Self {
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
        if world.is_root() {
            let lines = Lines { bar: bar.clone(), quiet, warnings: Arc::clone(&warnings) };
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(lines)).ok();
        }
        Self { bar, stage: Cell::new(""), last_report: Cell::new(Instant::now()), warnings }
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

    /// Every warning so far, on the root.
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

struct Lines {
    bar: ProgressBar,
    quiet: bool,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let (level, mut message) = (*event.metadata().level(), String::new());
        event.record(&mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| message = format!("{value:?}"));
        if level <= Level::WARN {
            self.bar.suspend(|| writeln!(std::io::stderr(), "warning: {message}")).ok();
            self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(message);
        } else if level == Level::INFO && !self.quiet {
            self.bar.suspend(|| writeln!(std::io::stderr(), "{message}")).ok();
        }
    }
}
