//! The program of a whole family. Each hole is a variable that nothing changes, so the ordinary generator says what a
//! state does in any design.

use super::Hole;
use crate::base::arithmetic::Binary;
use crate::base::{ConstantValue, Error, Interval, Result, Span};
use crate::ir::network::{Declaration, Domain, Network, Stateless};
use crate::ir::{Command, Expr, Program, RewardStructure, Substitution, Term, Type, is_int};

pub struct FamilyProgram {
    /// Its last variables are the holes.
    pub program: Program,
    /// The commands and rewards as they were written, with the holes as their last inputs.
    pub commands: Vec<Command>,
    pub rewards: Vec<RewardStructure>,
    pub ranges: Vec<VaryingRange>,
}

/// A variable whose range depends on holes. The program gives it the widest.
pub struct VaryingRange {
    pub variable: usize,
    pub ends: [Expr; 2],
    /// The values that every design allows.
    pub common: Interval,
}

/// The inputs that decide where a network starts. They cannot be holes, since a quotient starts in the same states for
/// all its designs.
pub fn inputs_of_initial_states(network: &Network) -> Vec<usize> {
    let of_variable = |variable: &Declaration| match (&variable.initial, &variable.domain) {
        (_, Domain::Range(low, high)) if network.initial_condition.is_some() => {
            [low.expr.inputs(), high.expr.inputs()].concat()
        }
        (Some(initial), _) | (None, Domain::Range(initial, _)) => initial.expr.inputs(),
        (None, Domain::Bool | Domain::Int) => Vec::new(),
    };
    network
        .variables
        .iter()
        .flat_map(of_variable)
        .chain(network.initial_condition.iter().flat_map(Expr::inputs))
        .collect()
}

impl Hole {
    /// What its variable holds for an option: an integer's value, or a real's position.
    pub(super) fn code(&self, position: usize) -> i32 {
        if self.ty == Type::Double { position as i32 } else { self.options[position].to_f64() as i32 }
    }

    fn range(&self) -> Interval {
        Interval::new(self.options[0].to_f64(), self.options[self.options.len() - 1].to_f64())
    }

    /// The condition that its variable stands for the option at a position.
    fn is_at(&self, position: usize, variable: usize, span: &Span) -> Expr {
        let code = Expr::constant(f64::from(self.code(position)), Type::Int, span);
        Expr::new(
            Term::Compare(Binary::Equal, Expr::new(Term::Variable(variable), Type::Int, span), code),
            Type::Bool,
            span,
        )
    }

    /// Its value, given the index of its variable.
    fn value(&self, variable: usize, span: &Span) -> Expr {
        if self.ty != Type::Double {
            return Expr::new(Term::Variable(variable), self.ty, span);
        }
        let case = |(position, option): (usize, &ConstantValue)| {
            (self.is_at(position, variable, span), Expr::real(option.to_f64(), option.as_fraction().cloned(), span))
        };
        let cases: Vec<(Expr, Expr)> = self.options.iter().enumerate().map(case).collect();
        Expr::cases(cases[1..].to_vec(), cases[0].1.clone(), Type::Double, span)
    }
}

impl FamilyProgram {
    /// The network's last inputs are the `holes`.
    pub fn new(mut network: Network, holes: &[Hole]) -> Result<Self> {
        let span = &Span::of_text("a hole", "");
        let names = network.open_constants.split_off(network.open_constants.len() - holes.len());
        let first_hole = network.open_constants.len();
        let inputs = [vec![Interval::EVERYTHING; first_hole], holes.iter().map(Hole::range).collect()].concat();
        let ranges = widen_ranges(&mut network.variables, &inputs)?;
        let mut replacements = vec![None; first_hole];
        for (hole, name) in holes.iter().zip(names) {
            replacements.push(Some(hole.value(network.variables.len(), span)));
            let [low, high] = [0, hole.options.len() - 1].map(|end| integer(f64::from(hole.code(end)), span));
            network.variables.push(Declaration { name, domain: Domain::Range(low, high), initial: None });
        }
        let (commands, rewards) = (network.commands.clone(), network.rewards.clone());
        let mut substitution = Substitution::new(replacements);
        let mut replace = |expr: &mut Expr| *expr = substitution.apply(expr);
        for command in &mut network.commands {
            // The builder finds the commands that fire, so the program needs no guards.
            command.guard = Expr::truth(false, span);
            for update in &mut command.updates {
                replace(&mut update.weight);
                update.assignments.iter_mut().for_each(|assignment| replace(&mut assignment.value));
            }
        }
        for rewards in &mut network.rewards {
            rewards.state.iter_mut().chain(rewards.by_action.iter_mut().flatten()).for_each(&mut replace);
        }
        // An `init` block would leave the holes free, and so start in each design once.
        let pins =
            (network.variables.len() - holes.len()..).zip(holes).map(|(variable, hole)| hole.is_at(0, variable, span));
        network.initial_condition = network.initial_condition.map(|own| Expr::all(pins.chain([own]), span));
        Ok(Self { program: network.into_program()?, commands, rewards, ranges })
    }
}

fn widen_ranges(variables: &mut [Declaration], inputs: &[Interval]) -> Result<Vec<VaryingRange>> {
    let mut ranges = Vec::new();
    for (variable, declaration) in variables.iter_mut().enumerate() {
        let Domain::Range(low, high) = &mut declaration.domain else { continue };
        if !low.expr.reads_input() && !high.expr.reads_input() {
            continue;
        }
        let ends = [low.expr.clone(), high.expr.clone()];
        let [lows, highs] = ends.each_ref().map(|end| end.enclose_over(inputs));
        let widest = [lows.low.ceil(), highs.high.floor()];
        if !widest.into_iter().all(is_int) {
            return Err(Error::unsupported("this range has no bound over all designs").at(&low.span.to(&high.span)));
        }
        (*low, *high) = (integer(widest[0], &low.span), integer(widest[1], &high.span));
        ranges.push(VaryingRange { variable, ends, common: Interval::new(lows.high, highs.low) });
    }
    Ok(ranges)
}

fn integer(value: f64, span: &Span) -> Stateless {
    Stateless { expr: Expr::constant(value + 0.0, Type::Int, span), span: span.clone() }
}
