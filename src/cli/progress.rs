//! A progress bar on standard error, when that is a terminal and the work takes a while.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use refract::{Monitor, Progress};

/// Most requests end sooner than this, and a bar would only flicker.
const DELAY: Duration = Duration::from_millis(300);

pub struct Bar(Option<ProgressBar>);

impl Bar {
    pub fn on_terminal() -> Self {
        Self(io::stderr().is_terminal().then(ProgressBar::no_length))
    }

    pub fn monitor(&self) -> Monitor {
        let Some(bar) = self.0.clone() else { return Monitor::default() };
        let started = Instant::now();
        Monitor::with_observer(move |progress| {
            if started.elapsed() >= DELAY {
                show(&bar, progress);
            }
        })
    }

    pub fn clear(&self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn show(bar: &ProgressBar, progress: Progress) {
    if bar.message() != progress.stage || bar.length() != progress.total {
        let template = match progress.total {
            Some(_) => "{msg} [{bar:30}] {human_pos}/{human_len} {elapsed}",
            None => "{spinner} {msg}: {human_pos} {elapsed}",
        };
        bar.set_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("=> "),
        );
        progress.total.map_or_else(|| bar.unset_length(), |total| bar.set_length(total));
        bar.set_message(progress.stage);
    }
    bar.set_position(progress.done);
}
