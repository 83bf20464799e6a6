//! What a front end makes of a model, and the step from there to a program that can be run.

use super::{Command, Composition, Expr, GuardIndex, Initial, Program, RewardStructure, UnsettledWeights};
use crate::base::{Error, Result, Span};
use crate::model::{Layout, ModelType, Variable};

/// A network of modules as its author wrote it. A constant that was left open is an input, and may stand
/// anywhere, even in the range of a variable.
#[derive(Debug)]
pub struct Network {
    pub kind: ModelType,
    /// The names of the inputs.
    pub open_constants: Vec<String>,
    /// Globals first.
    pub variables: Vec<Declaration>,
    /// The initial states, if a condition gives them and not the variables' own values.
    pub initial_condition: Option<Expr>,
    /// Commands of one module with one action stand together.
    pub commands: Vec<Command>,
    pub composition: Composition,
    /// Starts with the empty name of unlabelled commands.
    pub action_names: Vec<String>,
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<RewardStructure>,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: String,
    pub domain: Domain,
    /// The default is false, 0, or the low end of a range.
    pub initial: Option<Stateless>,
}

#[derive(Debug)]
pub enum Domain {
    Bool,
    Int,
    Range(Stateless, Stateless),
}

/// An expression over constants, with the place where it is used.
#[derive(Debug)]
pub struct Stateless {
    pub expr: Expr,
    pub span: Span,
}

impl Network {
    /// Fixes the variables' ranges, and gives weights and rewards their exact meaning. The open constants become
    /// the program's parameters, so none of them may shape the state space.
    pub fn into_program(mut self) -> Result<Program> {
        let (variables, initial_values): (Vec<Variable>, Vec<i32>) =
            self.variables.iter().map(Declaration::evaluate).collect::<Result<_>>()?;
        self.composition.check_writes(&self.commands, &variables)?;

        let unsettled = UnsettledWeights::default();
        let updates = self.commands.iter_mut().flat_map(|command| &mut command.updates);
        let weights = updates.flat_map(|update| update.least.iter_mut().chain([&mut update.weight]));
        let rewards =
            self.rewards.iter_mut().flat_map(|own| own.state.iter_mut().chain(own.by_action.iter_mut().flatten()));
        for weight in weights.chain(rewards) {
            *weight = weight.clone().into_weight(&variables, &unsettled);
        }
        Ok(Program {
            kind: self.kind,
            layout: Layout::new(variables),
            initial: self.initial_condition.map_or(Initial::One(initial_values), Initial::Satisfying),
            guards: GuardIndex::new(&self.commands),
            commands: self.commands,
            composition: self.composition,
            action_names: self.action_names,
            labels: self.labels,
            rewards: self.rewards,
            parameters: self.open_constants,
            unsettled,
        })
    }
}

impl Declaration {
    /// The variable with its range, and its initial value.
    fn evaluate(&self) -> Result<(Variable, i32)> {
        let name = &self.name;
        let (low, high, mut initial) = match &self.domain {
            Domain::Bool => (0, 1, 0),
            Domain::Int => (i32::MIN, i32::MAX, 0),
            Domain::Range(from, to) => {
                let (low, high) = (from.evaluate()?, to.evaluate()?);
                if low > high {
                    let message = format!("the range of `{name}`, {low}..{high}, is empty");
                    return Err(Error::input(message).at(&from.span.to(&to.span)).hint("check the constants in it"));
                }
                (low, high, low)
            }
        };
        if let Some(given) = &self.initial {
            initial = given.evaluate()?;
            if !(low..=high).contains(&initial) {
                let message = format!("`{name}` starts at {initial}, outside its range {low}..{high}");
                return Err(Error::input(message).at(&given.span).hint("change the initial value, or widen the range"));
            }
        }
        Ok((Variable { name: name.clone(), is_bool: matches!(self.domain, Domain::Bool), low, high }, initial))
    }
}

impl Stateless {
    fn evaluate(&self) -> Result<i32> {
        Ok(self.expr.fixed_value(&self.span)? as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Source;
    use crate::frontend::prism::{self, Bindings};

    #[test]
    fn a_network_keeps_a_constant_open_that_a_program_cannot() {
        let text = "const int N; module m x : [0..2*N]; [] x<N -> (x'=x+1); endmodule";
        let file = prism::parse_model(&Source::new("m", text)).unwrap();
        let open = Bindings::new([], &["N".to_owned()]);
        let network = prism::translate(&file, ModelType::Dtmc, &prism::scope_of(&file).unwrap(), &open).unwrap();
        let Domain::Range(_, high) = &network.variables[0].domain else { panic!("{network:?}") };
        assert_eq!(high.expr.evaluate(&[], &[3.0]).unwrap(), 6.0);
        assert!(network.commands[0].guard.holds(&[2], &[3.0]).unwrap());
        assert_eq!(network.into_program().unwrap_err().place().unwrap().column, 31);
    }
}
