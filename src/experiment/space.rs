//! Whether a state space is built whole or truncated.
//!
//! An `int` variable need not make it infinite, and that cannot be decided in general. So a CTMC with one is
//! truncated if it is proved to be endless, or else once a first try to build it has run out of states.

use std::sync::Arc;

use super::endless::FIRST_PROBE;
use super::prepare::Built;
use crate::base::{Error, ErrorKind, Monitor, Result};
use crate::check::{self, Checkable};
use crate::explore::{self, Options, Pump, Truncation};
use crate::ir::Program;
use crate::model::{Model, Variable};

/// The states among which a pump is looked for. They also show the engines what kinds of weights there are.
const FIRST_STATES: usize = 256;

const ADVICE: &str = "an infinite CTMC is truncated only for probabilities with an upper time bound, as in \
                      P=? [ F<=10 n>5 ]; ask for one of those, give the variables ranges, or simulate the model";

pub enum Space {
    Whole(Arc<Built>),
    Endless {
        /// A truncation to the first few states.
        start: Arc<Model>,
        /// If not, it may only be large.
        is_proved: bool,
    },
}

/// `build` explores the whole model, within a limit on its states.
pub fn survey(
    program: &Program,
    options: &Options,
    queries: &[Checkable],
    monitor: &Monitor,
    build: impl Fn(Option<usize>) -> Result<Arc<Built>>,
) -> Result<Space> {
    let Some(start) = unfinished_start(program, options, monitor) else {
        return build(options.max_states).map(Space::Whole);
    };
    let pump = explore::find_pump(program, options.absorbing.as_ref(), &start);
    let obstacle = queries.iter().find_map(|own| check::obstacle_to_truncation(&own.query));
    match (pump, obstacle) {
        (Some(pump), Some((what, span))) => Err(refusal(&pump, &format!("truncation cannot answer {what}")).at(span)),
        (Some(_), None) => Ok(Space::Endless { start, is_proved: true }),
        (None, Some((what, _))) => build(options.max_states).map(Space::Whole).map_err(|error| match error.kind() {
            ErrorKind::Limit => {
                error.hint(format!("the model may be infinite, and truncation cannot answer {what}")).hint(ADVICE)
            }
            _ => error,
        }),
        (None, None) => match build(Some(options.max_states.map_or(FIRST_PROBE, |most| most.min(FIRST_PROBE)))) {
            Err(error) if error.kind() == ErrorKind::Limit => {
                monitor.check().map(|()| Space::Endless { start, is_proved: false })
            }
            built => built.map(Space::Whole),
        },
    }
}

/// Fails if the model is proved to be endless, for work that needs all of its states.
pub fn refuse_endless(program: &Program, options: &Options, monitor: &Monitor) -> Result<()> {
    match unfinished_start(program, options, monitor).and_then(|start| explore::find_pump(program, None, &start)) {
        Some(pump) => Err(refusal(&pump, "this needs them all").at(&pump.span)),
        None => Ok(()),
    }
}

/// The first states of a CTMC with unbounded variables, unless they are all it has. A fault among them is left
/// for the full exploration to report.
fn unfinished_start(program: &Program, options: &Options, monitor: &Monitor) -> Option<Arc<Model>> {
    if !program.kind.is_continuous_time() || !program.layout.variables.iter().any(Variable::is_unbounded) {
        return None;
    }
    let mut truncation = Truncation::new(program, options, monitor).ok()?;
    truncation.grow_breadth_first(FIRST_STATES).ok()?;
    let mut model = truncation.model().ok().filter(|_| !truncation.is_complete())?.model;
    explore::add_rewards(program, &mut model, |_| false).ok()?;
    Some(Arc::new(model))
}

fn refusal(pump: &Pump, reason: &str) -> Error {
    Error::unsupported(format!("the model has infinitely many states, and {reason}"))
        .hint(format!("`{}` has no bound, as the update {} can be repeated for ever", pump.variable, pump.span.text()))
        .hint(ADVICE)
}
