//! From an expression in one state to an entry of a weight table, which is a function of the inputs.
//!
//! Real arithmetic keeps its exact meaning there. Truths and integers are what doubles give, as in PRISM.

use super::expr::{Expr, Term, Type};
use crate::base::Result;
use crate::base::arithmetic::{Binary, Unary};
use crate::model::{WeightId, WeightTable};

impl Expr {
    pub fn lower(&self, state: &[i32], table: &mut WeightTable) -> Result<WeightId> {
        match (self.reads_input(), self.as_fraction()) {
            (false, None) => Ok(table.constant(self.evaluate(state, &[])?)),
            _ => self.lower_exactly(state, table),
        }
    }

    /// The same, but what depends on the state is kept as a fraction too, which takes longer.
    pub fn lower_exactly(&self, state: &[i32], table: &mut WeightTable) -> Result<WeightId> {
        Lowering { state, table }.entry(self, true)
    }

    /// An entry that is 1 where the expression has a value, and 0 where integer arithmetic on an input fails.
    pub fn lower_definedness(&self, state: &[i32], table: &mut WeightTable) -> Result<WeightId> {
        Lowering { state, table }.definedness(self)
    }
}

struct Lowering<'a> {
    state: &'a [i32],
    table: &'a mut WeightTable,
}

impl Lowering<'_> {
    /// `is_exact` is false inside a truth or an integer.
    fn entry(&mut self, expr: &Expr, is_exact: bool) -> Result<WeightId> {
        let is_exact = is_exact && expr.ty() == Type::Double;
        if !expr.reads_input() {
            return Ok(match is_exact.then(|| expr.exact_value(self.state)).transpose()?.flatten() {
                Some(exact) => self.table.exact_constant(&exact),
                None => self.table.constant(expr.evaluate(self.state, &[])?),
            });
        }
        match expr.term() {
            Term::Constant(_) | Term::Variable(_) | Term::Guarded(..) | Term::Fault(_) => {
                unreachable!("these read no input")
            }
            Term::Input(index) => Ok(self.table.parameter(*index)),
            Term::Unary(operation, operand) => {
                let operand = self.entry(operand, is_exact)?;
                Ok(match self.table.as_exact(operand).filter(|_| is_exact) {
                    Some(exact) => self.table.exact_constant(&exact.negated()),
                    None => self.table.unary(*operation, operand),
                })
            }
            Term::Compare(operation, left, right) => {
                let (left, right) = (self.entry(left, false)?, self.entry(right, false)?);
                Ok(self.table.binary(*operation, left, right))
            }
            Term::Fold(first, rest) => {
                let combine = if is_exact { WeightTable::exact_binary } else { WeightTable::binary };
                let mut result = self.entry(first, is_exact)?;
                for (operation, operand) in rest {
                    let operand = self.entry(operand, is_exact)?;
                    result = combine(self.table, *operation, result, operand);
                }
                Ok(result)
            }
            Term::All(operands) => self.junction(true, operands),
            Term::Any(operands) => self.junction(false, operands),
            Term::Cases(cases, otherwise) => self.cases(cases, otherwise, |this, value| this.entry(value, is_exact)),
        }
    }

    /// A conjunction if `neutral` is true, otherwise a disjunction.
    fn junction(&mut self, neutral: bool, operands: &[Expr]) -> Result<WeightId> {
        let mut joined = truth(neutral);
        for operand in operands {
            let operand = self.entry(operand, false)?;
            joined = self.join(neutral, joined, operand);
            if joined == truth(!neutral) {
                break;
            }
        }
        Ok(joined)
    }

    fn join(&mut self, neutral: bool, a: WeightId, b: WeightId) -> WeightId {
        match () {
            () if a == truth(neutral) || b == truth(!neutral) => b,
            () if b == truth(neutral) || a == truth(!neutral) => a,
            () => self.table.binary(if neutral { Binary::Min } else { Binary::Max }, a, b),
        }
    }

    /// Chooses among what `lower` makes of each case's value. A case that the state rules out is not touched.
    fn cases<'e>(
        &mut self,
        cases: &'e [(Expr, Expr)],
        mut otherwise: &'e Expr,
        lower: impl Fn(&mut Self, &Expr) -> Result<WeightId>,
    ) -> Result<WeightId> {
        let mut open = Vec::new();
        for (condition, value) in cases {
            match self.entry(condition, false)? {
                WeightId::ZERO => {}
                WeightId::ONE => {
                    otherwise = value;
                    break;
                }
                condition => open.push((condition, lower(self, value)?)),
            }
        }
        let last = lower(self, otherwise)?;
        Ok(open.into_iter().rev().fold(last, |no, (condition, yes)| self.table.select(condition, yes, no)))
    }

    /// It follows the plain evaluator, which skips what a condition, an `&` or an `|` has made needless.
    fn definedness(&mut self, expr: &Expr) -> Result<WeightId> {
        match expr.term() {
            _ if !expr.reads_input() => Ok(WeightId::ONE),
            Term::Constant(_) | Term::Variable(_) | Term::Input(_) | Term::Guarded(..) | Term::Fault(_) => {
                Ok(WeightId::ONE)
            }
            Term::Unary(operation, operand) => {
                let of_operand = self.definedness(operand)?;
                if expr.ty() != Type::Int || *operation == Unary::Not {
                    return Ok(of_operand);
                }
                let result = self.entry(expr, false)?;
                let fits = self.fits_an_int(result);
                Ok(self.join(true, of_operand, fits))
            }
            Term::Compare(_, left, right) => {
                let (left, right) = (self.definedness(left)?, self.definedness(right)?);
                Ok(self.join(true, left, right))
            }
            Term::Fold(first, rest) => self.definedness_of_fold(first, rest, expr.ty()),
            Term::All(operands) => self.definedness_in_turn(operands.iter(), WeightId::ZERO),
            Term::Any(operands) => self.definedness_in_turn(operands.iter(), WeightId::ONE),
            Term::Cases(cases, otherwise) => {
                let of_conditions =
                    self.definedness_in_turn(cases.iter().map(|(condition, _)| condition), WeightId::ONE)?;
                let of_value = self.cases(cases, otherwise, Self::definedness)?;
                Ok(self.join(true, of_conditions, of_value))
            }
        }
    }

    fn definedness_of_fold(&mut self, first: &Expr, rest: &[(Binary, Expr)], ty: Type) -> Result<WeightId> {
        let mut defined = self.definedness(first)?;
        for (_, operand) in rest {
            let of_operand = self.definedness(operand)?;
            defined = self.join(true, defined, of_operand);
        }
        if ty != Type::Int {
            return Ok(defined);
        }
        let mut result = self.entry(first, false)?;
        for (operation, operand) in rest {
            let operand = self.entry(operand, false)?;
            result = self.table.binary(*operation, result, operand);
            let is_allowed = match operation {
                Binary::Min | Binary::Max => continue,
                Binary::Power => self.table.binary(Binary::AtMost, WeightId::ZERO, operand),
                Binary::Modulo => self.table.binary(Binary::Less, WeightId::ZERO, operand),
                _ => WeightId::ONE,
            };
            let fits = self.fits_an_int(result);
            let has_result = self.join(true, is_allowed, fits);
            defined = self.join(true, defined, has_result);
        }
        Ok(defined)
    }

    /// The definedness of conditions that are evaluated in turn until one has the value `decisive`.
    fn definedness_in_turn<'e>(
        &mut self,
        truths: impl Iterator<Item = &'e Expr>,
        decisive: WeightId,
    ) -> Result<WeightId> {
        let mut reached = Vec::new();
        for operand in truths {
            let value = self.entry(operand, false)?;
            reached.push((self.definedness(operand)?, value));
            if value == decisive {
                break;
            }
        }
        let mut of_later = WeightId::ONE;
        for (own, value) in reached.into_iter().rev() {
            let (yes, no) =
                if decisive == WeightId::ONE { (WeightId::ONE, of_later) } else { (of_later, WeightId::ONE) };
            let of_rest = self.table.select(value, yes, no);
            of_later = self.join(true, own, of_rest);
        }
        Ok(of_later)
    }

    fn fits_an_int(&mut self, value: WeightId) -> WeightId {
        let [least, greatest] = [i32::MIN, i32::MAX].map(|end| self.table.constant(f64::from(end)));
        let above = self.table.binary(Binary::AtMost, least, value);
        let below = self.table.binary(Binary::AtMost, value, greatest);
        self.join(true, above, below)
    }
}

fn truth(holds: bool) -> WeightId {
    if holds { WeightId::ONE } else { WeightId::ZERO }
}
