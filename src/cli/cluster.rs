//! The command line under `mpirun`.

use refract::{Cluster, Monitor, Session};

use super::arguments::{Arguments, Command};
use super::output;

/// Runs the command on all ranks and gives this rank's exit code. Gives `None` if this process is to
/// run it as usual: because there is no job, or because the command is for rank 0 alone.
pub fn run(arguments: &Arguments) -> Option<u8> {
    let cluster = Cluster::join()?;
    let Command::Request(request) = &arguments.command else { return (!cluster.is_leader()).then_some(0) };
    let result = Session::new().run_on(&cluster, request, &Monitor::default());
    if !cluster.is_leader() {
        return Some(0);
    }
    let shown = result.and_then(|report| output::report(&report, arguments.json).map(|()| report.exit_code()));
    Some(shown.unwrap_or_else(|error| output::fail(&error, arguments.json)))
}
