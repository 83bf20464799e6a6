//! The command line: arguments in, a report and an exit code out. It uses only the public library.

mod arguments;
mod output;
mod progress;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::CommandFactory;
use refract::{Monitor, Request, Result, Session};

use arguments::{Arguments, Command};
use progress::Bar;

/// The shell's code for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

pub fn main() -> ExitCode {
    let arguments = Arguments::read();
    let outcome = match &arguments.command {
        Command::Request(request) => run(request, arguments.json),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "refract", &mut script);
            output::print(&script).map(|()| 0)
        }
        Command::Man => output::print(&arguments::manual_page()).map(|()| 0),
    };
    ExitCode::from(outcome.unwrap_or_else(|error| output::fail(&error, arguments.json)))
}

fn run(request: &Request, json: bool) -> Result<u8> {
    let bar = Bar::on_terminal();
    let monitor = bar.monitor();
    cancel_on_interrupt(&monitor);
    let session = Session::new();
    let report = session.run(request, &monitor);
    bar.clear();
    // The process is about to end, and the system frees a large model faster than we can.
    std::mem::forget(session);
    let report = report?;
    output::report(&report, json)?;
    Ok(report.exit_code())
}

/// The first Ctrl-C lets a search report its best point; the second ends the process.
fn cancel_on_interrupt(monitor: &Monitor) {
    let (monitor, asked) = (monitor.clone(), AtomicBool::new(false));
    let handler =
        move || if asked.swap(true, Ordering::Relaxed) { std::process::exit(INTERRUPTED) } else { monitor.cancel() };
    // Without a handler Ctrl-C still ends the process, which is all that is lost.
    ctrlc::set_handler(handler).ok();
}
