//! Progress display and interruption for long jobs.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::{Failure, print_stderr};

/// Before so much of a job is done, its start-up would decide the estimate of the rest.
const MIN_FRACTION_FOR_ESTIMATE: f64 = 0.001;

/// Returns a flag that is set when the process gets SIGINT or SIGTERM.
pub(crate) fn interrupt_flag() -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, flag.clone()).map_err(Failure::system)?;
    }
    Ok(flag)
}

/// A bar on a terminal, and a line now and then in a log. A short job shows neither.
pub(crate) struct Progress {
    started: Instant,
    next_update: Duration,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub(crate) fn new() -> Self {
        Self { started: Instant::now(), next_update: Duration::from_secs(1), bar: None }
    }

    /// Reports that this fraction of the job is done. `text` is called only if the display is due for an update.
    pub(crate) fn show(&mut self, fraction: f64, text: impl FnOnce() -> String) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next_update {
            return;
        } else if fraction < MIN_FRACTION_FOR_ESTIMATE {
            return self.draw(Some(fraction), text());
        }
        let remaining = match elapsed.as_secs_f64() * (1.0 - fraction) / fraction {
            seconds if seconds < 120.0 => format!("{seconds:.0} s"),
            seconds if seconds < 7200.0 => format!("{:.0} min", seconds / 60.0),
            seconds => format!("{:.1} h", seconds / 3600.0),
        };
        self.draw(Some(fraction), format!("{}; about {remaining} to go", text()));
    }

    /// Like [`show`](Self::show), for a job whose length is not known.
    pub(crate) fn show_open_ended(&mut self, text: impl FnOnce() -> String) {
        if self.started.elapsed() >= self.next_update {
            self.draw(None, text());
        }
    }

    fn draw(&mut self, fraction: Option<f64>, text: String) {
        let elapsed = self.started.elapsed();
        if std::io::stderr().is_terminal() {
            let template = if fraction.is_some() { "{bar:30} {msg}" } else { "{msg}" };
            let style = || ProgressStyle::with_template(template).expect("the template is valid");
            let bar = self.bar.get_or_insert_with(|| ProgressBar::new(1000).with_style(style()));
            bar.set_position((fraction.unwrap_or_default() * 1000.0) as u64);
            bar.set_message(text);
            self.next_update = elapsed + Duration::from_millis(200);
        } else {
            print_stderr(&text);
            self.next_update = elapsed + Duration::from_secs(10);
        }
    }

    /// Prints a line above the bar.
    pub(crate) fn print_stderr(&self, line: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| print_stderr(line)),
            None => print_stderr(line),
        }
    }
}
