//! The simulator's compiled code: one function that evaluates all guards, weights and atoms of a
//! state, one for each update, and one for each list of further expressions.

#![allow(unsafe_code)]

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, MemFlags, Value, types};
use cranelift_frontend::Variable;

use super::chain::{Atoms, EventId, Offer, Scene};
use super::events::{ALONE, Events};
use crate::lang::syntax::Type;
use crate::model::{ModelType, SUM_TOLERANCE};
use crate::program::native::{Code, Compiler, Emitter, FAULT};
use crate::program::{CommandId, Expr, Program, Update};

/// What the first function reads and writes. It moves each end past the offers that it adds.
#[repr(C)]
struct Survey {
    /// The ends of the lists of updates that fire alone, and of those that need partners.
    ends: [*mut Offer; 2],
    atoms: Atoms,
}

pub struct Kernel {
    code: Code,
    variables: usize,
    updates: usize,
    /// The length of each list of expressions.
    lengths: Vec<usize>,
}

impl Kernel {
    pub fn compile(program: &Program, events: &Events, atoms: &[Expr], lists: &[Vec<Expr>]) -> Option<Self> {
        let (mut compiler, updates) = (Compiler::new()?, events.update_count());
        compiler.add(|emitter, output| emit_survey(program, events, atoms, emitter, output))?;
        for update in (0..updates).map(|id| events.update(id as EventId)) {
            compiler.add(|emitter, output| emit_update(program, update, emitter, output))?;
        }
        for list in lists {
            compiler.add(|emitter, output| emit_list(list, emitter, output))?;
        }
        let (variables, lengths) = (program.layout.variables.len(), lists.iter().map(Vec::len).collect());
        Some(Self { code: compiler.finish()?, variables, updates, lengths })
    }

    /// Finds the atoms and both lists of possible updates. Gives false on a fault.
    #[inline]
    pub fn survey(&self, scene: &mut Scene) -> bool {
        assert_eq!(scene.state.len(), self.variables);
        let mut lists = [&mut scene.offers, &mut scene.joint.updates];
        let starts = lists.each_mut().map(|list| {
            list.clear();
            list.reserve(self.updates);
            list.as_mut_ptr()
        });
        let mut survey = Survey { ends: starts, atoms: 0 };
        // SAFETY: the code reads only variables, and writes each update to a list at most once.
        if unsafe { self.code.functions[0](scene.state.as_ptr(), (&raw mut survey).cast()) } == FAULT {
            return false;
        }
        for ((list, start), end) in lists.into_iter().zip(starts).zip(survey.ends) {
            // SAFETY: the code wrote whole offers from the start of the list to this end.
            unsafe { list.set_len(end.offset_from_unsigned(start)) };
        }
        scene.atoms = survey.atoms;
        true
    }

    /// Makes an update's assignments to `state`, reading `before` or else `state` itself. Gives
    /// whether a value changed, or `None` on a fault, which leaves `state` as it was.
    #[inline]
    pub fn apply(&self, update: EventId, before: Option<&[i32]>, state: &mut [i32]) -> Option<bool> {
        assert!(state.len() == self.variables && before.is_none_or(|before| before.len() == self.variables));
        let function = self.code.functions[1..=self.updates][update as usize];
        let written = state.as_mut_ptr();
        // SAFETY: the code reads and writes only variables, and reads all before it writes any.
        let changed = unsafe { function(before.map_or(written.cast_const(), <[i32]>::as_ptr), written.cast()) };
        (changed != FAULT).then_some(changed != 0)
    }

    /// Evaluates one of the lists of expressions. Gives false on a fault.
    #[inline]
    pub fn evaluate(&self, list: usize, state: &[i32], values: &mut [f64]) -> bool {
        assert!(state.len() == self.variables && values.len() == self.lengths[list]);
        // SAFETY: the code reads only variables, and writes one value for each expression.
        unsafe { self.code.functions[1 + self.updates + list](state.as_ptr(), values.as_mut_ptr().cast()) != FAULT }
    }
}

fn emit_survey(program: &Program, events: &Events, atoms: &[Expr], emitter: &mut Emitter, output: Value) -> Value {
    let offsets = [0, 1].map(|list| (offset_of!(Survey, ends) + list * size_of::<*mut Offer>()) as i32);
    let ends = offsets.map(|offset| {
        let end = emitter.builder.declare_var(types::I64);
        let start = emitter.builder.ins().load(types::I64, MemFlags::trusted(), output, offset);
        emitter.builder.def_var(end, start);
        end
    });
    emitter.for_each_enabled(&program.guards, &mut |emitter, command| {
        emit_offers(program.kind, events, command, ends, emitter);
    });
    for (end, offset) in ends.into_iter().zip(offsets) {
        let end = emitter.builder.use_var(end);
        emitter.builder.ins().store(MemFlags::trusted(), end, output, offset);
    }
    let mut bits = emitter.builder.ins().iconst(types::I64, 0);
    for (atom, position) in atoms.iter().zip(0..) {
        let truth = emitter.value_as(atom, Type::Int);
        let bit = emitter.builder.ins().ishl_imm(truth, position);
        bits = emitter.builder.ins().bor(bits, bit);
    }
    emitter.builder.ins().store(MemFlags::trusted(), bits, output, offset_of!(Survey, atoms) as i32);
    emitter.builder.ins().iconst(types::I64, 0)
}

fn emit_offers(kind: ModelType, events: &Events, command: CommandId, ends: [Variable; 2], emitter: &mut Emitter) {
    let mut weights = Vec::new();
    for (event, update) in events.updates_of(command) {
        let weight = emitter.value_as(&update.weight, Type::Double);
        weights.push(weight);
        let end = ends[usize::from(!events.fires_alone(event))];
        let done = emitter.builder.create_block();
        if !update.weight.as_constant().is_some_and(|weight| weight > 0.0 && weight.is_finite()) {
            let possible = emitter.builder.create_block();
            let is_zero = compare(emitter, FloatCC::Equal, weight, 0.0);
            emitter.builder.ins().brif(is_zero, done, &[], possible, &[]);
            emitter.builder.switch_to_block(possible);
            // As integers, the positive finite doubles are exactly those below infinity.
            let bits = emitter.builder.ins().bitcast(types::I64, MemFlags::new(), weight);
            let is_valid =
                emitter.builder.ins().icmp_imm(IntCC::UnsignedLessThan, bits, f64::INFINITY.to_bits() as i64);
            emitter.require(is_valid);
        }
        let builder = &mut emitter.builder;
        let at = builder.use_var(end);
        for (field, offset) in [(event, offset_of!(Offer, event)), (ALONE, offset_of!(Offer, detail))] {
            let field = builder.ins().iconst(types::I32, i64::from(field));
            builder.ins().store(MemFlags::trusted(), field, at, offset as i32);
        }
        builder.ins().store(MemFlags::trusted(), weight, at, offset_of!(Offer, weight) as i32);
        let next = builder.ins().iadd_imm(at, size_of::<Offer>() as i64);
        builder.def_var(end, next);
        emitter.jump_to(done);
    }
    let constant_sum: Option<f64> = events.updates_of(command).map(|(_, update)| update.weight.as_constant()).sum();
    if kind != ModelType::Ctmc && !constant_sum.is_some_and(|sum| (sum - 1.0).abs() <= SUM_TOLERANCE) {
        let (zero, one) = (emitter.builder.ins().f64const(0.0), emitter.builder.ins().f64const(1.0));
        let sum = weights.into_iter().fold(zero, |sum, weight| emitter.builder.ins().fadd(sum, weight));
        let excess = emitter.builder.ins().fsub(sum, one);
        let miss = emitter.builder.ins().fabs(excess);
        let is_one = compare(emitter, FloatCC::LessThanOrEqual, miss, SUM_TOLERANCE);
        emitter.require(is_one);
    }
}

fn compare(emitter: &mut Emitter, relation: FloatCC, value: Value, constant: f64) -> Value {
    let constant = emitter.builder.ins().f64const(constant);
    emitter.builder.ins().fcmp(relation, value, constant)
}

fn emit_update(program: &Program, update: &Update, emitter: &mut Emitter, output: Value) -> Value {
    let (mut changes, mut values) = (emitter.builder.ins().iconst(types::I64, 0), Vec::new());
    for assignment in &update.assignments {
        let new = emitter.assigned_value(&assignment.value, &program.layout.variables[assignment.variable]);
        let old = emitter.variable(assignment.variable);
        let change = emitter.builder.ins().bxor(new, old);
        changes = emitter.builder.ins().bor(changes, change);
        values.push((assignment.variable, new));
    }
    for (variable, value) in values {
        emitter.builder.ins().istore32(MemFlags::trusted(), value, output, 4 * variable as i32);
    }
    let changed = emitter.builder.ins().icmp_imm(IntCC::NotEqual, changes, 0);
    emitter.builder.ins().uextend(types::I64, changed)
}

fn emit_list(list: &[Expr], emitter: &mut Emitter, output: Value) -> Value {
    for (expr, position) in list.iter().zip(0..) {
        let value = emitter.value_as(expr, Type::Double);
        emitter.builder.ins().store(MemFlags::trusted(), value, output, 8 * position);
    }
    emitter.builder.ins().iconst(types::I64, 0)
}
