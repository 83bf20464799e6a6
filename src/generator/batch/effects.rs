//! What one command does in one state: the weight of each update, and the bits that it flips.
//!
//! Commands that fire together change different variables, so their flips simply combine.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::kernel::Kernel;
use crate::base::arithmetic::Binary;
use crate::base::{Result, Span};
use crate::generator::semantics;
use crate::ir::{Command, CommandId, Expr, Program, Update};
use crate::model::{Condition, Demand, WeightId, WeightTable};

/// Most weights are plain numbers, and combining those should not touch the table.
#[derive(Debug, Clone, Copy)]
pub enum Weight {
    Number(f64),
    Function(WeightId),
    /// Any weight of an interval model, where even numbers are combined exactly.
    Interval(WeightId),
}

impl Weight {
    #[inline]
    pub fn id(self, table: &mut WeightTable) -> WeightId {
        match self {
            Self::Number(x) => table.constant(x),
            Self::Function(id) | Self::Interval(id) => id,
        }
    }

    #[inline]
    pub fn combine(self, operation: Binary, other: Self, table: &mut WeightTable) -> Self {
        if let (Self::Number(a), Self::Number(b)) = (self, other) {
            return Self::Number(operation.apply(a, b));
        }
        let (a, b) = (self.id(table), other.id(table));
        match self {
            Self::Interval(_) => Self::Interval(table.combine_ends(operation, a, b)),
            Self::Number(_) | Self::Function(_) => Self::Function(table.binary(operation, a, b)),
        }
    }

    #[inline]
    pub fn is_invalid_product(self) -> bool {
        match self {
            Self::Number(weight) => !semantics::is_valid_product(weight),
            Self::Interval(id) => id == WeightId::ZERO,
            Self::Function(_) => false,
        }
    }

    #[inline]
    fn is_zero(self) -> bool {
        matches!(self, Self::Number(0.0) | Self::Interval(WeightId::ZERO))
    }
}

/// A state in both of its forms.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub packed: &'a [u64],
    pub values: &'a [i32],
}

/// A key made of some of a state's variables.
#[inline]
pub fn masked(packed: &[u64], mask: &[u64]) -> SmallVec<[u64; 2]> {
    packed.iter().zip(mask).map(|(word, mask)| word & mask).collect()
}

/// The weights of a command that has parameters or intervals, by the bits of the variables that they read.
struct Memo {
    mask: Vec<u64>,
    weights: FxHashMap<SmallVec<[u64; 2]>, Vec<Weight>>,
}

pub struct Effects<'a> {
    program: &'a Program,
    pub table: WeightTable,
    /// The demands on weights with parameters that are new since the caller last took them.
    pub conditions: Vec<Condition>,
    demanded: FxHashSet<(Demand, WeightId)>,
    memos: Vec<Option<Memo>>,
    /// The latest command's updates, laid out as [`Kernel::effects`] writes them.
    records: Vec<u64>,
    weights: Vec<Weight>,
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program) -> Self {
        let memo = |command: &Command| {
            let weights = || command.updates.iter().flat_map(Update::ends);
            (program.kind.has_intervals() || weights().any(Expr::reads_input)).then(|| {
                let mask = program.layout.mask(weights().flat_map(Expr::variables));
                Memo { mask, weights: FxHashMap::default() }
            })
        };
        let most_updates = program.commands.iter().map(|command| command.updates.len()).max().unwrap_or(0);
        Self {
            program,
            table: WeightTable::default(),
            conditions: Vec::new(),
            demanded: FxHashSet::default(),
            memos: program.commands.iter().map(memo).collect(),
            records: vec![0; most_updates * (1 + program.layout.width)],
            weights: Vec::new(),
        }
    }

    /// Works out the updates of a command, for [`Self::updates`] to give.
    #[inline]
    pub fn compute(&mut self, id: CommandId, state: State, kernel: Option<&Kernel>) -> Result<()> {
        let command = &self.program.commands[id.index()];
        let compiled = kernel.is_some_and(|kernel| kernel.effects(id, state.values, &mut self.records));
        self.weights.clear();
        if self.memos[id.index()].is_some() {
            self.recall_weights(id, state)?;
        } else {
            self.number_weights(command, state, compiled)?;
        }
        if compiled { Ok(()) } else { self.interpret_flips(command, state) }
    }

    /// The weight and flips of each update that can happen, and the table that the weights are in.
    #[inline]
    pub fn updates(&mut self) -> (impl Iterator<Item = (Weight, &[u64])> + Clone, &mut WeightTable) {
        let records = self.records.chunks_exact(1 + self.program.layout.width);
        let updates = self.weights.iter().zip(records).map(|(&weight, record)| (weight, &record[1..]));
        (updates.filter(|(weight, _)| !weight.is_zero()), &mut self.table)
    }

    #[inline]
    fn number_weights(&mut self, command: &Command, state: State, compiled: bool) -> Result<()> {
        let Self { program, records, weights, .. } = self;
        semantics::check_weights(program, command, state.values, |position, update| {
            let weight = if compiled {
                f64::from_bits(records[position * (1 + program.layout.width)])
            } else {
                semantics::evaluate(program, &update.weight, state.values)?
            };
            weights.push(Weight::Number(weight));
            Ok(weight)
        })
    }

    /// Finds the weights of a command that has parameters or intervals, from its memo if possible.
    fn recall_weights(&mut self, id: CommandId, state: State) -> Result<()> {
        let Some(memo) = &self.memos[id.index()] else { return Ok(()) };
        let key = masked(state.packed, &memo.mask);
        if let Some(weights) = memo.weights.get(&key) {
            self.weights.extend_from_slice(weights);
            return Ok(());
        }
        let command = &self.program.commands[id.index()];
        if command.updates.iter().any(|update| update.least.is_some()) {
            self.interval_weights(command, state)?;
        } else {
            self.function_weights(command, state)?;
        }
        if let Some(memo) = &mut self.memos[id.index()] {
            memo.weights.insert(key, self.weights.clone());
        }
        Ok(())
    }

    /// As [`semantics::check_weights`], for weights that only a valuation can check.
    fn function_weights(&mut self, command: &Command, state: State) -> Result<()> {
        let program = self.program;
        let mut sum = WeightId::ZERO;
        for update in &command.updates {
            let id = self.lower(&update.weight, &update.span, state)?;
            self.demand(semantics::weight_demand(program.kind), id, &update.span, state)?;
            self.weights.push(match self.table.as_constant(id) {
                _ if program.kind.has_intervals() => Weight::Interval(id),
                Some(number) => Weight::Number(number),
                None => Weight::Function(id),
            });
            if semantics::has_distributions(program.kind) {
                sum = self.table.binary(Binary::Add, sum, id);
            }
        }
        if semantics::has_distributions(program.kind) {
            self.demand(Demand::SumsToOne, sum, &command.span, state)?;
        }
        Ok(())
    }

    fn interval_weights(&mut self, command: &Command, state: State) -> Result<()> {
        let mut row = Vec::new();
        for update in &command.updates {
            let low = self.lower(update.least.as_ref().unwrap_or(&update.weight), &update.span, state)?;
            let high = self.lower(&update.weight, &update.span, state)?;
            row.push(self.table.interval(low, high));
        }
        for (demand, weight) in self.table.interval_demands(&row) {
            self.demand(demand, weight, &command.span, state)?;
        }
        self.weights.extend(row.into_iter().map(Weight::Interval));
        Ok(())
    }

    /// The entry of the table for a weight in this state.
    fn lower(&mut self, weight: &Expr, span: &Span, state: State) -> Result<WeightId> {
        let program = self.program;
        let in_state = |error| program.in_state(error, state.values);
        let lower = if program.kind.has_intervals() { Expr::lower_exactly } else { Expr::lower };
        let id = lower(weight, state.values, &mut self.table).map_err(in_state)?;
        let defined = weight.lower_definedness(state.values, &mut self.table).map_err(in_state)?;
        self.demand(Demand::IsDefined, defined, span, state).map(|()| id)
    }

    /// Checks a constant now, and leaves a condition for anything else.
    fn demand(&mut self, demand: Demand, weight: WeightId, span: &Span, state: State) -> Result<()> {
        if let Some(value) = self.table.as_constant(weight) {
            return semantics::require(self.program, demand, value, span, state.values);
        }
        if self.demanded.insert((demand, weight)) {
            self.conditions.push(Condition {
                demand,
                weight,
                state: self.program.layout.describe(state.values),
                span: Some(span.clone()),
            });
        }
        Ok(())
    }

    /// Writes the flips into the records, as the kernel would have.
    fn interpret_flips(&mut self, command: &Command, state: State) -> Result<()> {
        let layout = &self.program.layout;
        let records = self.records.chunks_exact_mut(1 + layout.width);
        for ((update, record), weight) in command.updates.iter().zip(records).zip(&self.weights) {
            if weight.is_zero() {
                continue;
            }
            record.fill(0);
            for assignment in &update.assignments {
                let field = layout.fields[assignment.variable];
                let new = self.program.assigned_value(assignment, state.values)?;
                record[1 + field.word] |= field.bits(new) ^ field.bits(state.values[assignment.variable]);
            }
        }
        Ok(())
    }
}
