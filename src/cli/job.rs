//! `run`: the requests of a job file, in order and in one session.

use std::io;
use std::path::{Path, PathBuf};

use refract::{Error, ErrorKind, Input, JobStep, Report, Result};

use super::interrupt::Interrupt;
use super::memory::Memory;
use super::output;
use super::progress::Bar;
use super::reply::Reply;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  refract run formats/samples/job.json")]
pub struct Options {
    /// The job, or - for standard input. Relative paths in it start from its folder
    #[arg(value_name = "JOB.json")]
    job: PathBuf,

    /// Go on after a request that ends in an error
    #[arg(long)]
    keep_going: bool,

    #[command(flatten)]
    memory: Memory,
}

/// Gives the highest exit code of any request.
pub fn run(options: &Options, json: bool) -> Result<u8> {
    let steps = open(&options.job)?;
    let (session, interrupt) = (options.memory.session(), Interrupt::watch());
    let (count, mut replies, mut code) = (steps.len(), Vec::new(), 0);
    for (number, JobStep { id, request, .. }) in (1..).zip(steps) {
        let name = id.as_ref().map(|id| format!(" ({id})")).unwrap_or_default();
        let title = format!("Request {number} of {count}{name}");
        if !json {
            output::print(format!("{}== {title}\n", if number == 1 { "" } else { "\n" }).as_bytes())?;
        }
        let bar = Bar::on_terminal();
        let outcome = session.run(&request, &interrupt.cancelling(bar.monitor()));
        bar.clear();
        show(&outcome, &title, json)?;
        code = code.max(outcome.as_ref().map_or_else(Error::exit_code, Report::exit_code));
        let stops = interrupt.has_come() || (outcome.is_err() && !options.keep_going);
        replies.extend(json.then(|| Reply::new(id, outcome)));
        if stops && number < count {
            let reason = if interrupt.has_come() { "interrupted" } else { "--keep-going goes on after an error" };
            output::to_stderr(format_args!("The job stopped after request {number} of {count}: {reason}"));
            code = code.max(if interrupt.has_come() { Interrupt::EXIT_CODE } else { 0 });
            break;
        }
    }
    if json { output::print_json(&replies).map(|()| code) } else { Ok(code) }
}

/// Reads the job and moves to its folder, so that it means the same from wherever it is run.
fn open(job: &Path) -> Result<Vec<JobStep>> {
    let failed = |cause| Error::new(ErrorKind::Input, format!("cannot open the job {}: {cause}", job.display()));
    if job == "-" {
        let text = io::read_to_string(io::stdin()).map_err(failed)?;
        return JobStep::read_all(&Input::Text { name: "standard input".into(), text });
    }
    let steps = JobStep::read_all(&job.into())?;
    // A pipe, as from the shell's `<(...)`, lies in no folder of the user's.
    if let Some(folder) = job.parent().filter(|folder| *folder != "" && job.is_file()) {
        std::env::set_current_dir(folder).map_err(failed)?;
    }
    Ok(steps)
}

/// JSON is one document, so its reports wait for the end of the job.
fn show(outcome: &Result<Report>, title: &str, json: bool) -> Result<()> {
    match outcome {
        Ok(report) if json => output::warnings(report),
        Ok(report) => output::report(report, false)?,
        Err(error) => output::to_stderr(format_args!("{title} failed:\n{error}")),
    }
    Ok(())
}
