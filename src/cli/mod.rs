//! The command line: arguments in, a report and an exit code out. It uses only the public library.

mod arguments;
#[cfg(feature = "mpi")]
mod cluster;
mod interrupt;
mod job;
mod memory;
mod output;
mod progress;
mod reply;
mod serve;

use std::process::ExitCode;

use clap::CommandFactory;
use refract::{Request, Result, Session};

use arguments::{Arguments, Command};
use interrupt::Interrupt;
use progress::Bar;

pub fn main() -> ExitCode {
    let arguments = Arguments::read();
    #[cfg(feature = "mpi")]
    if let Some(code) = cluster::run(&arguments) {
        return ExitCode::from(code);
    }
    let outcome = match &arguments.command {
        Command::Request(request) => run(request, arguments.json),
        Command::Run(options) => job::run(options, arguments.json),
        Command::Serve(options) => serve::run(options),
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
    let monitor = Interrupt::watch().cancelling(bar.monitor());
    let session = Session::new();
    let report = session.run(request, &monitor);
    bar.clear();
    // The process is about to end, and the system frees a large model faster than we can.
    std::mem::forget(session);
    let report = report?;
    output::report(&report, json)?;
    Ok(report.exit_code())
}
