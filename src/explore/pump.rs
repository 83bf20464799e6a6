//! Proves that a state space has no end, by a transition that can be repeated for ever.
//!
//! Such a pump adds constants to unbounded variables and leaves the others as they are. Interval arithmetic
//! shows that it stays enabled however far it has moved them. Growth that takes several transitions is not found.

use crate::base::arithmetic::Binary;
use crate::base::{Interval, Span};
use crate::ir::{Assignment, Command, Expr, Matcher, Program, Term, Update};
use crate::model::Model;

/// The states that are tried. Each costs interval arithmetic on every command that is enabled in it.
const TRIED_STATES: usize = 32;

/// A rate that is positive at any one valuation is not the function 0, so the explorer of the symbolic model
/// follows it, whatever the ranges of the parameters. This value is unlikely to be a root.
const ANY_PARAMETER: f64 = std::f64::consts::FRAC_1_SQRT_2;

pub struct Pump {
    /// A variable that it moves without bound.
    pub variable: String,
    /// The assignment that does so.
    pub span: Span,
}

/// Looks for a pump that starts from a state of `part`, and never reaches an `absorbing` one.
pub fn find_pump(program: &Program, absorbing: Option<&Expr>, part: &Model) -> Option<Pump> {
    let valuations = part.valuations.as_ref()?;
    let (mut matcher, mut enabled, mut found) = (Matcher::default(), Vec::new(), None);
    for state in part.state_ids().step_by(part.states().div_ceil(TRIED_STATES)) {
        let values = valuations.values(state);
        program.enabled(&values, &mut enabled).ok()?;
        let tried = matcher.for_each(&program.composition, &enabled, |_, ids| {
            let commands: Vec<&Command> = ids.iter().map(|id| &program.commands[id.index()]).collect();
            found = found.take().or_else(|| pump_of(program, absorbing, &values, &commands));
            Ok(())
        });
        if tried.is_err() || found.is_some() {
            break;
        }
    }
    found
}

/// Of the ways to combine the updates of synchronised commands, this tries all first ones, all second ones and so on.
fn pump_of(program: &Program, absorbing: Option<&Expr>, state: &[i32], commands: &[&Command]) -> Option<Pump> {
    let most_updates = commands.iter().map(|command| command.updates.len()).max()?;
    (0..most_updates).find_map(|position| {
        let updates = commands.iter().map(|command| command.updates.get(position).or(command.updates.last()));
        let updates: Vec<&Update> = updates.collect::<Option<_>>()?;
        let assignments = || updates.iter().flat_map(|update| &update.assignments);
        let ray = Ray::new(program, state, assignments());
        let moved = assignments().find(|own| shift(program, own).is_some())?;
        let keeps_or_shifts =
            |own: &Assignment| shift(program, own).is_some() || ray.range(&own.value) == ray.0[own.variable];
        let repeats = assignments().all(keeps_or_shifts)
            && commands.iter().all(|command| ray.range(&command.guard).truth() == Some(true))
            && updates.iter().all(|update| ray.range(&update.weight).low > 0.0)
            && absorbing.is_none_or(|states| ray.range(states).truth() == Some(false));
        repeats
            .then(|| Pump { variable: program.layout.variables[moved.variable].name.clone(), span: moved.span.clone() })
    })
}

/// A range for each variable, which holds all the states that repeating some assignments leads through.
struct Ray(Vec<Interval>);

impl Ray {
    fn new<'a>(program: &Program, state: &[i32], assignments: impl Iterator<Item = &'a Assignment>) -> Self {
        let mut ranges: Vec<Interval> = state.iter().map(|&value| Interval::point(f64::from(value))).collect();
        for assignment in assignments {
            if let Some(step) = shift(program, assignment) {
                let end = Interval::point(f64::from(if step > 0.0 { i32::MAX } else { i32::MIN }));
                ranges[assignment.variable] = ranges[assignment.variable].hull(end);
            }
        }
        Self(ranges)
    }

    fn range(&self, expr: &Expr) -> Interval {
        expr.enclose(&|part| match *part.term() {
            Term::Variable(index) => Some(self.0[index]),
            Term::Input(_) => Some(Interval::point(ANY_PARAMETER)),
            _ => None,
        })
    }
}

/// The constant other than 0 that an assignment adds to an unbounded variable, if that is what it does.
fn shift(program: &Program, assignment: &Assignment) -> Option<f64> {
    let is_own = |expr: &Expr| matches!(*expr.term(), Term::Variable(index) if index == assignment.variable);
    let Term::Fold(first, rest) = assignment.value.term() else { return None };
    let step = match &rest[..] {
        [(Binary::Add, second)] if is_own(first) => second.as_constant()?,
        [(Binary::Add, second)] if is_own(second) => first.as_constant()?,
        [(Binary::Subtract, second)] if is_own(first) => -second.as_constant()?,
        _ => return None,
    };
    (step != 0.0 && program.layout.variables[assignment.variable].is_unbounded()).then_some(step)
}
