//! Replaces inputs by expressions.

use rustc_hash::FxHashMap;

use super::expr::{Expr, Term};

pub struct Substitution {
    /// What stands for each input. One without an entry stays.
    replacements: Vec<Option<Expr>>,
    /// By address, so that a formula stays shared however often it is used. The originals are kept alive beside them.
    done: FxHashMap<*const Term, (Expr, Expr)>,
}

impl Substitution {
    pub fn new(replacements: Vec<Option<Expr>>) -> Self {
        Self { replacements, done: FxHashMap::default() }
    }

    pub fn apply(&mut self, expr: &Expr) -> Expr {
        if !expr.reads_input() {
            return expr.clone();
        }
        let address = std::ptr::from_ref(expr.term());
        if let Some((_, done)) = self.done.get(&address) {
            return done.clone();
        }
        let term = match expr.term() {
            Term::Input(input) => return self.replacements[*input].clone().unwrap_or_else(|| expr.clone()),
            Term::Constant(_) | Term::Variable(_) | Term::Guarded(..) | Term::Fault(_) => {
                unreachable!("these read no input")
            }
            Term::Unary(operation, operand) => Term::Unary(*operation, self.apply(operand)),
            Term::Compare(operation, left, right) => Term::Compare(*operation, self.apply(left), self.apply(right)),
            Term::Fold(first, rest) => Term::Fold(
                self.apply(first),
                rest.iter().map(|(operation, own)| (*operation, self.apply(own))).collect(),
            ),
            Term::All(operands) => Term::All(operands.iter().map(|own| self.apply(own)).collect()),
            Term::Any(operands) => Term::Any(operands.iter().map(|own| self.apply(own)).collect()),
            Term::Cases(cases, otherwise) => Term::Cases(
                cases.iter().map(|(condition, value)| (self.apply(condition), self.apply(value))).collect(),
                self.apply(otherwise),
            ),
        };
        let done = Expr::new(term, expr.ty(), expr.span());
        self.done.insert(address, (expr.clone(), done.clone()));
        done
    }
}
