//! From an experiment to the quotient of its designs.

use std::sync::Arc;

use super::{Experiment, Form, Parameter, Point};
use crate::base::{Error, Monitor, Result};
use crate::check::{Checkable, Checker};
use crate::explore::quotient::{self, Hole, Quotient};
use crate::frontend::prism::{self, Vocabulary, syntax};
use crate::ir::Expr;
use crate::ir::network::Network;
use crate::logic::{Accumulation, Operator, Path, Quantity};

/// A quotient, with queries whose inputs are the symbolic parameters and then the holes.
pub struct PreparedFamily {
    pub quotient: Quotient,
    /// On the quotient's model. It serves to pose the queries' problems, not to answer them.
    pub checker: Arc<Checker>,
}

/// A model and its properties in which the holes are open, before any state is explored.
pub struct OpenFamily {
    network: Network,
    queries: Vec<Checkable>,
    holes: Vec<Hole>,
    max_states: Option<usize>,
}

impl Experiment<'_> {
    /// `point` fixes the parameters that are neither `symbolic` nor `holes`.
    pub fn open_family(
        &self,
        point: &Point,
        symbolic: &[&Parameter],
        holes: &[&Parameter],
        properties: &[&syntax::Expr],
    ) -> Result<OpenFamily> {
        self.loaded.kind.refuse_intervals("a quotient")?;
        let Form::Language { file, .. } = &self.loaded.form else {
            return Err(Error::unsupported("a matrix has no designs but the values of its weights"));
        };
        let bindings = point.bindings(&Vec::from_iter(symbolic.iter().chain(holes).map(|own| own.name.clone())));
        let network = prism::translate(file, self.loaded.kind, &self.loaded.scope, &bindings)?;
        let vocabulary = Vocabulary::of_network(&network, &self.file);
        let compile = |property: &&syntax::Expr| Checkable::compile(property, &vocabulary, &self.scope, &bindings);
        let queries: Vec<Checkable> = properties.iter().map(compile).collect::<Result<_>>()?;
        if queries.iter().any(|own| own.query.counts_states() || own.query.operators().any(|own| own.everywhere)) {
            return Err(Error::unsupported("a quotient cannot answer nested operators or filters"));
        }
        let hole = |own: &&Parameter| Hole {
            ty: own.ty,
            options: own.levels.values(own.range).map(|value| own.meaning_of(value)).collect(),
        };
        Ok(OpenFamily { network, queries, holes: holes.iter().map(hole).collect(), max_states: self.max_states })
    }
}

impl OpenFamily {
    /// The positions of the holes that no colour can stand for, as they change the question and not the transitions.
    pub fn unfit_holes(&self) -> Vec<usize> {
        let mut inputs = quotient::inputs_of_initial_states(&self.network);
        for operator in self.queries.iter().flat_map(|own| own.query.operators()) {
            inputs.extend(self.expressions_of(operator).into_iter().flat_map(Expr::inputs));
        }
        let first = self.network.open_constants.len() - self.holes.len();
        (0..self.holes.len()).filter(|hole| inputs.contains(&(first + hole))).collect()
    }

    /// Its conditions on states and its bounds. Also the rewards that it reads other than by adding them up, since
    /// the quotient keeps only their sums right.
    fn expressions_of<'a>(&'a self, operator: &'a Operator) -> Vec<&'a Expr> {
        let mut exprs: Vec<&Expr> = operator.times().map(|bound| &bound.value).collect();
        exprs.extend(operator.path().into_iter().flat_map(Path::predicates).map(|own| &own.expr));
        let mut structures: Vec<usize> =
            operator.path().into_iter().flat_map(Path::reward_bounds).map(|bound| bound.structure).collect();
        match &operator.quantity {
            Quantity::SteadyState(states) => exprs.push(&states.expr),
            Quantity::Reward(source, Accumulation::Instant(_)) => structures.extend(source.structure()),
            Quantity::Probability(_) | Quantity::Reward(..) => {}
        }
        exprs.extend(structures.into_iter().flat_map(|structure| &self.network.rewards[structure].state));
        exprs
    }

    /// Fails if some hole is unfit, or if that takes more than `most_transitions`.
    pub fn explore(self, most_transitions: usize, monitor: &Monitor) -> Result<PreparedFamily> {
        if !self.unfit_holes().is_empty() {
            return Err(Error::unsupported("a hole changes the initial states or the question"));
        }
        let Self { network, queries, holes, max_states } = self;
        let absorbing = Checkable::decided_in_all(&queries);
        let is_used = |&structure: &usize| queries.iter().any(|own| own.query.uses_rewards(structure));
        let structures: Vec<usize> = (0..network.rewards.len()).filter(is_used).collect();
        let (holes, absorbing, structures) = (&holes[..], absorbing.as_ref(), &structures[..]);
        let request = quotient::Request { holes, absorbing, structures, max_states, most_transitions };
        let quotient = quotient::build(network, &request, monitor)?;
        Ok(PreparedFamily { checker: Arc::new(Checker::new(Arc::clone(&quotient.model), queries)), quotient })
    }
}
