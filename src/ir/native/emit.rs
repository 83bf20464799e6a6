//! Translates expressions to Cranelift's instructions.
//!
//! A Boolean is an `i8`, an int an `i64` that is checked to fit 32 bits, and a double an `f64`.

use std::sync::Arc;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlags, Signature, Value, types};
use cranelift_frontend::{FunctionBuilder, Switch};

use super::{FAULT, GuardedPart};
use crate::base::arithmetic::{Binary, Unary};
use crate::ir::evaluate::apply_to_ints;
use crate::ir::expr::Guard;
use crate::ir::{CommandId, Expr, GuardIndex, Term, Type};
use crate::model::Variable;

pub struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    /// The address of the variables that expressions read.
    pub state: Value,
    fault: Block,
    /// The guarded expressions that the code refers to, which must live as long as it does.
    guarded: &'a mut Vec<Arc<GuardedPart>>,
}

// Rare operations call the plain evaluator's own code. A NaN then fails the check for an int.
extern "C" fn power(a: f64, b: f64) -> f64 {
    Binary::Power.apply(a, b)
}

extern "C" fn int_power(a: f64, b: f64) -> f64 {
    apply_to_ints(Binary::Power, a, b).unwrap_or(f64::NAN)
}

extern "C" fn log(a: f64, b: f64) -> f64 {
    Binary::Log.apply(a, b)
}

extern "C" fn round(a: f64, _: f64) -> f64 {
    Unary::Round.apply(a)
}

impl<'a> Emitter<'a> {
    pub(super) fn new(mut builder: FunctionBuilder<'a>, state: Value, guarded: &'a mut Vec<Arc<GuardedPart>>) -> Self {
        let fault = builder.create_block();
        builder.set_cold_block(fault);
        Self { builder, state, fault, guarded }
    }

    pub(super) fn finish(mut self) {
        self.builder.switch_to_block(self.fault);
        let fault = self.builder.ins().iconst(types::I64, FAULT as i64);
        self.builder.ins().return_(&[fault]);
        self.builder.seal_all_blocks();
        self.builder.finalize();
    }

    /// Goes on only if `condition` is true; otherwise the function returns [`FAULT`].
    pub fn require(&mut self, condition: Value) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], self.fault, &[]);
        self.builder.switch_to_block(next);
    }

    /// Emits `body` so that it runs only if `condition` holds.
    pub fn when(&mut self, condition: &Expr, body: impl FnOnce(&mut Self)) {
        let (yes, done) = (self.builder.create_block(), self.builder.create_block());
        self.branch(condition, yes, done);
        self.builder.switch_to_block(yes);
        body(self);
        self.jump_to(done);
    }

    /// Ends the current block with a jump to `block`, and goes on there.
    pub fn jump_to(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
        self.builder.switch_to_block(block);
    }

    /// Walks the index, and emits `enabled` at the place where each command's guard holds.
    pub fn for_each_enabled(&mut self, index: &GuardIndex, enabled: &mut impl FnMut(&mut Self, CommandId)) {
        for switch in &index.switches {
            let (value, done) = (self.variable(switch.variable), self.builder.create_block());
            let lowest = i64::from(switch.cases[0].0);
            let offset = self.builder.ins().iadd_imm(value, -lowest);
            let blocks: Vec<Block> = switch.cases.iter().map(|_| self.builder.create_block()).collect();
            let mut table = Switch::new();
            for ((value, _), &block) in switch.cases.iter().zip(&blocks) {
                table.set_entry((i64::from(*value) - lowest) as u128, block);
            }
            table.emit(&mut self.builder, offset, done);
            for ((_, case), block) in switch.cases.iter().zip(blocks) {
                self.builder.switch_to_block(block);
                self.for_each_enabled(case, enabled);
                self.builder.ins().jump(done, &[]);
            }
            self.builder.switch_to_block(done);
        }
        for (command, test) in &index.tests {
            self.when(test, |this| enabled(this, *command));
        }
    }

    /// A variable's value as an `i64`.
    pub fn variable(&mut self, index: usize) -> Value {
        self.builder.ins().sload32(MemFlags::trusted(), self.state, 4 * index as i32)
    }

    /// The `i64` that `value` gives `variable`, checked to be in its range.
    pub fn assigned_value(&mut self, value: &Expr, variable: &Variable) -> Value {
        let result = self.value_as(value, Type::Int);
        let surely_in_range = variable.is_bool
            || value.as_constant().is_some_and(|x| (variable.low..=variable.high).contains(&(x as i32)));
        if !surely_in_range {
            self.require_between(result, variable.low, variable.high);
        }
        result
    }

    fn require_between(&mut self, value: Value, low: i32, high: i32) {
        let offset = self.builder.ins().iadd_imm(value, -i64::from(low));
        let inside = self.builder.ins().icmp_imm(IntCC::UnsignedLessThanOrEqual, offset, i64::from(high.abs_diff(low)));
        self.require(inside);
    }

    /// Ends the current block with a jump to `yes` or `no`.
    pub fn branch(&mut self, condition: &Expr, yes: Block, no: Block) {
        match condition.term() {
            Term::Constant(value) => drop(self.builder.ins().jump(if *value != 0.0 { yes } else { no }, &[])),
            Term::Unary(Unary::Not, inner) => self.branch(inner, no, yes),
            Term::All(operands) | Term::Any(operands) => {
                let all = matches!(condition.term(), Term::All(_));
                for operand in operands {
                    let next = self.builder.create_block();
                    self.branch(operand, if all { next } else { yes }, if all { no } else { next });
                    self.builder.switch_to_block(next);
                }
                self.builder.ins().jump(if all { yes } else { no }, &[]);
            }
            _ => {
                let truth = self.value(condition);
                self.builder.ins().brif(truth, yes, &[], no, &[]);
            }
        }
    }

    /// The value of `expr`, which must read no input, widened to `ty`.
    pub fn value_as(&mut self, expr: &Expr, ty: Type) -> Value {
        if let Some(value) = expr.as_constant() {
            return self.constant(value, ty);
        }
        let value = self.value(expr);
        match (expr.ty(), ty) {
            (Type::Bool, Type::Int) => self.builder.ins().uextend(types::I64, value),
            (Type::Int, Type::Double) => self.builder.ins().fcvt_from_sint(types::F64, value),
            _ => value,
        }
    }

    fn constant(&mut self, value: f64, ty: Type) -> Value {
        match ty {
            Type::Double => self.builder.ins().f64const(value),
            _ => self.builder.ins().iconst(machine_type(ty), value as i64),
        }
    }

    fn value(&mut self, expr: &Expr) -> Value {
        let ty = expr.ty();
        match expr.term() {
            Term::Constant(value) => self.constant(*value, ty),
            Term::Variable(index) => {
                let value = self.variable(*index);
                if ty == Type::Bool { self.builder.ins().ireduce(types::I8, value) } else { value }
            }
            Term::Input(_) => unreachable!("expressions with inputs are never compiled"),
            Term::Unary(operation, operand) => self.unary(*operation, operand, ty),
            Term::Compare(operation, left, right) => self.compare(*operation, left, right),
            Term::Fold(first, rest) => rest.iter().fold(self.value_as(first, ty), |a, (operation, operand)| {
                let b = self.value_as(operand, ty);
                if ty == Type::Int { self.on_ints(*operation, a, b) } else { self.on_doubles(*operation, a, b) }
            }),
            Term::All(_) | Term::Any(_) => {
                let [yes, no] = [true, false].map(|truth| Expr::truth(truth, expr.span()));
                self.cases(&[(expr.clone(), yes)], &no, ty)
            }
            Term::Cases(cases, otherwise) => self.cases(cases, otherwise, ty),
            Term::Guarded(inner, guard) => self.guarded(inner, guard),
            Term::Fault(_) => {
                let never = self.constant(0.0, Type::Bool);
                self.require(never);
                self.constant(0.0, ty)
            }
        }
    }

    /// As [`Guard::evaluate`]. A weight of 0 is too common to be left to a fault, so the exact path is a call.
    fn guarded(&mut self, inner: &Expr, guard: &Guard) -> Value {
        let (value, size) = match inner.as_sum() {
            None => (self.value(inner), self.constant(1.0, Type::Double)),
            Some((first, rest)) => {
                let mut sum = self.value_as(first, Type::Double);
                let mut size = self.builder.ins().fabs(sum);
                for (operation, term) in rest {
                    let term = self.value_as(term, Type::Double);
                    sum = self.on_doubles(*operation, sum, term);
                    let own = self.builder.ins().fabs(term);
                    size = self.builder.ins().fadd(size, own);
                }
                (sum, size)
            }
        };
        let share = self.constant(guard.least_share, Type::Double);
        let least = self.builder.ins().fmul(share, size);
        let found = self.builder.ins().fabs(value);
        let has_cancelled = self.builder.ins().fcmp(FloatCC::LessThan, found, least);

        let (exactly, done) = (self.builder.create_block(), self.builder.create_block());
        let result = self.builder.append_block_param(done, types::F64);
        self.builder.set_cold_block(exactly);
        self.builder.ins().brif(has_cancelled, exactly, &[], done, &[value.into()]);
        self.builder.switch_to_block(exactly);
        let part = Arc::new(GuardedPart::new(inner, guard));
        let address = self.builder.ins().iconst(types::I64, Arc::as_ptr(&part) as i64);
        self.guarded.push(part);
        let exact = self.call_at(GuardedPart::exactly as *const u8, &[address, self.state, value]);
        self.builder.ins().jump(done, &[exact.into()]);
        self.builder.switch_to_block(done);
        result
    }

    fn cases(&mut self, cases: &[(Expr, Expr)], otherwise: &Expr, ty: Type) -> Value {
        let done = self.builder.create_block();
        let result = self.builder.append_block_param(done, machine_type(ty));
        let give = |this: &mut Self, value: &Expr, next: Block| {
            let value = this.value_as(value, ty);
            this.builder.ins().jump(done, &[value.into()]);
            this.builder.switch_to_block(next);
        };
        for (condition, value) in cases {
            let (yes, no) = (self.builder.create_block(), self.builder.create_block());
            self.branch(condition, yes, no);
            self.builder.switch_to_block(yes);
            give(self, value, no);
        }
        give(self, otherwise, done);
        result
    }

    fn unary(&mut self, operation: Unary, operand: &Expr, ty: Type) -> Value {
        let rounds = matches!(operation, Unary::Floor | Unary::Ceil | Unary::Round);
        let x = self.value_as(operand, if rounds { Type::Double } else { ty });
        let integral = match operation {
            Unary::Not => return self.builder.ins().icmp_imm(IntCC::Equal, x, 0),
            Unary::Negate if ty == Type::Double => return self.builder.ins().fneg(x),
            Unary::Negate => {
                let zero = self.constant(0.0, Type::Int);
                return self.on_ints(Binary::Subtract, zero, x);
            }
            Unary::Floor => self.builder.ins().floor(x),
            Unary::Ceil => self.builder.ins().ceil(x),
            Unary::Round => self.call(round, x, x),
        };
        self.integral_to_int(integral)
    }

    fn integral_to_int(&mut self, integral: Value) -> Value {
        let is_number = self.builder.ins().fcmp(FloatCC::Ordered, integral, integral);
        self.require(is_number);
        let int = self.builder.ins().fcvt_to_sint_sat(types::I64, integral);
        self.require_between(int, i32::MIN, i32::MAX);
        int
    }

    fn compare(&mut self, operation: Binary, left: &Expr, right: &Expr) -> Value {
        let ty = if left.ty() == Type::Double || right.ty() == Type::Double { Type::Double } else { Type::Int };
        let (a, b) = (self.value_as(left, ty), self.value_as(right, ty));
        let (on_ints, on_doubles) = match operation {
            Binary::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Binary::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            _ => (IntCC::Equal, FloatCC::Equal),
        };
        if ty == Type::Int { self.builder.ins().icmp(on_ints, a, b) } else { self.builder.ins().fcmp(on_doubles, a, b) }
    }

    fn on_ints(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        let result = match operation {
            Binary::Add => self.builder.ins().iadd(a, b),
            Binary::Subtract => self.builder.ins().isub(a, b),
            Binary::Multiply => self.builder.ins().imul(a, b),
            Binary::Min => return self.builder.ins().smin(a, b),
            Binary::Max => return self.builder.ins().smax(a, b),
            Binary::Modulo => return self.modulo(a, b),
            Binary::Power => {
                let [a, b] = [a, b].map(|int| self.builder.ins().fcvt_from_sint(types::F64, int));
                let integral = self.call(int_power, a, b);
                return self.integral_to_int(integral);
            }
            _ => unreachable!("{operation:?} never gives an int"),
        };
        let narrow = self.builder.ins().ireduce(types::I32, result);
        let wide = self.builder.ins().sextend(types::I64, narrow);
        let fits = self.builder.ins().icmp(IntCC::Equal, wide, result);
        self.require(fits);
        result
    }

    fn modulo(&mut self, a: Value, b: Value) -> Value {
        self.require_between(b, 1, i32::MAX);
        let remainder = self.builder.ins().srem(a, b);
        let sign = self.builder.ins().sshr_imm(remainder, 63);
        let correction = self.builder.ins().band(sign, b);
        self.builder.ins().iadd(remainder, correction)
    }

    fn on_doubles(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        match operation {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Subtract => self.builder.ins().fsub(a, b),
            Binary::Multiply => self.builder.ins().fmul(a, b),
            Binary::Divide => self.builder.ins().fdiv(a, b),
            Binary::Min => self.builder.ins().fmin(a, b),
            Binary::Max => self.builder.ins().fmax(a, b),
            Binary::Power => self.call(power, a, b),
            Binary::Log => self.call(log, a, b),
            _ => unreachable!("{operation:?} never gives a double"),
        }
    }

    fn call(&mut self, function: extern "C" fn(f64, f64) -> f64, a: Value, b: Value) -> Value {
        self.call_at(function as *const u8, &[a, b])
    }

    /// Calls a C function that gives a double.
    fn call_at(&mut self, function: *const u8, arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(arguments.iter().map(|&value| AbiParam::new(self.builder.func.dfg.value_type(value))));
        signature.returns.push(AbiParam::new(types::F64));
        let signature = self.builder.import_signature(signature);
        let address = self.builder.ins().iconst(types::I64, function as i64);
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }
}

fn machine_type(ty: Type) -> types::Type {
    match ty {
        Type::Bool => types::I8,
        Type::Int => types::I64,
        Type::Double => types::F64,
    }
}
