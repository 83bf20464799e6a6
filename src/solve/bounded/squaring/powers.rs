//! Powers of a chain's matrix by repeated squaring, and the proof of their error.
//!
//! Time is cut into *ticks*. A DTMC's tick is one step, with the matrix `M`. A CTMC's is so short that
//! `M = I + tick·Q` is not negative, and its matrix is `exp(M - I)`. The squares of that matrix cover 1, 2, 4, …
//! ticks, and the binary digits of a length pick among them.
//!
//! No entry is negative, so rounding errors stay relative. But each squaring doubles them, so in the end they are
//! multiplied by the number of ticks. That is why the entries have 32 digits.

use super::dense::{Dense, ProductRule};
use super::double_double::{self, DoubleDouble};
use crate::base::{Error, Monitor, Remedy, Result, limits};
use crate::model::Graph;
use crate::solve::bounded::matrix::longest_row;
use crate::solve::{Accuracy, ROUNDING, TINY, UNDERFLOW};

/// The fewest and the most ticks for which [`TRUNCATION`] is proved.
const TICKS: std::ops::Range<f64> = 1024.0..1e24;

/// The series for `exp(M - I)` stops after this many jumps in one tick.
const JUMPS_PER_TICK: usize = 50;

/// A bound on the relative error that this causes.
///
/// With `m` ticks, the result is `Σ Poisson(N)·Mᴺ x` over the number `N` of jumps, whose mean is below `m + 1`. The
/// series leaves out the runs in which some tick has 51 jumps or more. Given `N`, the jumps fall uniformly and
/// whatever the path, so those are a share of at most `(m + 1)·(N/m)⁵¹/51!` of that term. For `N ≤ 3m` this is below
/// 2e-18. All larger `N` together have a probability below `exp(-1.2m)`, which is less than underflow loses.
const TRUNCATION: f64 = 1e-17;

/// The most numbers in all squares together (512 MB). That allows about 1,000 states without derivatives.
const MOST_ENTRIES: usize = 1 << 25;

/// What one product of double-doubles and its addition cost, in a walk's visits to transitions. It was
/// measured at about five in a build without vector instructions.
const VISITS_PER_PRODUCT: f64 = 4.0;

/// A length of time in ticks, on a chain of a certain size: all that the cost and the error depend on.
#[derive(Clone, Copy)]
pub struct Squaring {
    /// The length of a tick in a CTMC. It is a power of two, so that scaling by it is exact.
    pub tick: Option<f64>,
    pub ticks: u128,
    /// The part of a tick that is left over.
    fraction: f64,
    states: usize,
    branches: usize,
    longest_row: usize,
}

impl Squaring {
    /// Gives `None` unless `graph` is a chain and `length` can be squared. A CTMC has a `rate` above its exit rates.
    pub fn new(graph: &Graph, rate: Option<f64>, length: f64) -> Option<Self> {
        // At most half of a state's probability leaves in a tick, so the diagonal of `M` loses no digits.
        let tick = rate.map(|rate| power_of_two_below(0.5 / rate));
        let ticks = length / tick.unwrap_or(1.0);
        (!graph.is_nondeterministic() && TICKS.contains(&ticks)).then(|| Self {
            tick,
            ticks: ticks as u128,
            fraction: if tick.is_some() { ticks.fract() } else { 0.0 },
            states: graph.states(),
            branches: graph.branch_count(),
            longest_row: longest_row(graph),
        })
    }

    /// The number of squares, with the tick's own matrix.
    pub fn levels(&self) -> usize {
        self.ticks.ilog2() as usize + 1
    }

    pub fn fits(&self, rule: &ProductRule) -> bool {
        self.states.saturating_pow(2).saturating_mul(self.levels() * rule.lanes()) <= MOST_ENTRIES
    }

    /// The predicted work, in a walk's visits to transitions.
    pub fn cost(&self, rule: &ProductRule) -> f64 {
        let states = self.states as f64;
        let series = if self.tick.is_some() { JUMPS_PER_TICK * (self.branches + 3 * self.states) } else { 0 };
        let products = states * (series as f64 + self.levels() as f64 * states * states);
        VISITS_PER_PRODUCT * rule.terms() as f64 * products
    }

    /// The accuracy of [`Powers::apply`], rounded to doubles, if no value on the way exceeds `ceiling`.
    pub fn accuracy(&self, ceiling: f64) -> Accuracy {
        // An entry of `M` takes up to `2·longest_row + 1` operations. Each term of the series takes those of such an
        // entry, of a sparse product, and of its coefficient.
        let terms = if self.tick.is_some() { JUMPS_PER_TICK + 1 } else { 1 };
        let for_tick = terms * (2 * self.longest_row + self.states + 12);
        // A product adds `p = states + 1` operations to those of both factors. By induction, the square for `k`
        // ticks is off by `k·(for_tick + p) - p` operations, and applying it adds another `p`.
        let operations = (self.ticks + 1) as f64 * (for_tick + self.states + 1) as f64;
        let relative = (operations * double_double::ERROR + TRUNCATION + 2.0 * ROUNDING).exp_m1();
        // Each operation may also underflow, in every entry of a row. Later ticks only average that error.
        let absolute = (operations * self.states as f64 * UNDERFLOW * ceiling.max(1.0)).max(TINY);
        Accuracy { relative, absolute }
    }
}

/// The greatest power of two that is at most `x`, or 0 if that is subnormal.
fn power_of_two_below(x: f64) -> f64 {
    const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
    f64::from_bits(x.to_bits() & EXPONENT_BITS)
}

/// The squares that have been needed so far. They do not depend on the length, so a sweep of it shares them.
pub struct Powers {
    /// `M`.
    pub step: Dense,
    rule: ProductRule,
    squares: Vec<Dense>,
}

impl Powers {
    pub fn new(step: Dense, rule: ProductRule) -> Self {
        Self { step, rule, squares: Vec::new() }
    }

    /// Multiplies `operand` from the left by the matrix for the whole length.
    pub fn apply(&mut self, squaring: &Squaring, mut operand: Dense, monitor: &Monitor) -> Result<Dense> {
        self.extend(squaring, monitor)?;
        if squaring.fraction > 0.0 {
            operand = self.exponential(squaring.fraction, &operand, monitor)?;
        }
        for (level, square) in self.squares.iter().enumerate() {
            if squaring.ticks >> level & 1 == 1 {
                monitor.check()?;
                operand = square.times(&operand, &self.rule);
            }
        }
        Ok(operand)
    }

    /// The same for one column and several lengths, rounded to doubles.
    pub fn apply_each(&mut self, squarings: &[Squaring], column: &Dense, monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        squarings.iter().map(|squaring| Ok(self.apply(squaring, column.clone(), monitor)?.to_doubles())).collect()
    }

    fn extend(&mut self, squaring: &Squaring, monitor: &Monitor) -> Result<()> {
        let (states, levels) = (squaring.states, squaring.levels());
        let missing = levels.saturating_sub(self.squares.len());
        let bytes = missing * states * states * self.rule.lanes() * size_of::<DoubleDouble>();
        if !limits::has_room(bytes as u64) {
            let message = format!("so long a bound on {states} states needs {} MB more memory", bytes >> 20);
            return Err(Error::limit(message).remedy(Remedy::UseLessMemory));
        }
        while self.squares.len() < levels {
            monitor.report("squaring the matrix", self.squares.len() as u64, Some(levels as u64));
            monitor.check()?;
            let square = match (self.squares.last(), squaring.tick) {
                (Some(last), _) => last.times(last, &self.rule),
                (None, Some(_)) => self.exponential(1.0, &Dense::identity(states, self.rule.lanes()), monitor)?,
                (None, None) => self.step.clone(),
            };
            self.squares.push(square);
        }
        Ok(())
    }

    /// `exp(share·(M - I))·operand` for a share of one tick, as the series of `exp(share·M)` over that of
    /// `exp(share)`. Both are summed by Horner's rule.
    fn exponential(&self, share: f64, operand: &Dense, monitor: &Monitor) -> Result<Dense> {
        let mut sum = operand.clone();
        let mut total = DoubleDouble::ONE;
        for jumps in (1..=JUMPS_PER_TICK).rev() {
            monitor.check()?;
            let factor = DoubleDouble::from(share) / DoubleDouble::from(jumps as f64);
            sum = self.step.times(&sum, &self.rule);
            sum.scale(factor);
            sum.add(operand);
            total = total * factor + DoubleDouble::ONE;
        }
        sum.scale(DoubleDouble::ONE / total);
        Ok(sum)
    }
}
