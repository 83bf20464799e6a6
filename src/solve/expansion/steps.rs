//! Extended uniformisation (Su, Chen, Feng and Rosenblum, "ProEva", 2017).
//!
//! The paper's iterations (6) to (8), for the value, the gradient and the Hessian, run fused: each
//! state keeps its lanes side by side, and one pass over the matrix advances them all. The terms of
//! a weight's own second derivative extend the paper to rates that are any smooth expression.

use multiversion::multiversion;
use rayon::prelude::*;

use super::{Expander, Jets, Term};
use crate::base::Result;
use crate::base::arithmetic::Binary;
use crate::model::{Graph, ModelType};
use crate::solve::bounded::{FIXED, Schedule, Steps, row_total, too_long, uniformisation_rate};

/// Lanes are padded to whole vectors of this size.
const WIDTH: usize = 4;
type Vector = [f64; WIDTH];

/// Vectors that are worth handing to another thread.
const VECTORS_PER_TASK: usize = 2048;

/// The share of the precision that cutting off the sum may use.
const TRUNCATION_SHARE: f64 = 1e-2;

/// Values below this are noise, and as subnormal numbers would be slow.
const NOISE: f64 = 1e-290;

/// One step, for jets.
struct Step<'a> {
    graph: &'a Graph,
    /// The probability of each branch, and of staying in each slot apart from those.
    moves: Vec<f64>,
    stays: Vec<f64>,
    /// What turns each slot's weights into probabilities.
    scales: Vec<f64>,
    terms: &'a [Vec<Term>],
    /// What each slot adds at every step; empty for nothing.
    increments: Vec<Vector>,
    /// Vectors per slot.
    stride: usize,
}

/// One length's weighted sum of iterates.
struct Sum {
    schedule: Schedule,
    jets: Jets,
    is_open: bool,
}

impl Expander<'_> {
    /// For each of `lengths`, the jets of `states`.
    pub(super) fn steps(&self, steps: &Steps, input: &Jets, lengths: &[f64], states: &[usize]) -> Result<Vec<Jets>> {
        let rate = (self.setting.model.kind == ModelType::Ctmc)
            .then(|| uniformisation_rate(&steps.graph, self.setting.weights));
        let (step, mut current) = self.prepare(steps, input, rate);
        let ceiling = current.iter().step_by(step.stride).map(|vector| vector[0]).fold(0.0, f64::max);
        let open = |&length: &f64| {
            Ok(Sum {
                schedule: steps.schedule(rate, length)?,
                jets: Jets(vec![0.0; states.len() * self.lanes]),
                is_open: true,
            })
        };
        let mut sums: Vec<Sum> = lengths.iter().map(open).collect::<Result<_>>()?;
        let last = sums.iter().map(|sum| sum.schedule.last()).max().unwrap_or(0);
        if last as f64 > crate::base::limits::STEPS {
            return Err(too_long());
        }
        let slots: Vec<usize> = states.iter().map(|&state| steps.slots[state] as usize).collect();
        let mut next = current.clone();
        for count in 0..=last {
            sums.iter_mut()
                .filter(|sum| sum.is_open)
                .for_each(|sum| self.accumulate(sum, count, &current, &slots, step.stride, ceiling));
            if !sums.iter().any(|sum| sum.is_open) {
                break;
            }
            if count % 64 == 0 {
                self.setting.monitor.report("expanding", count as u64, Some(last as u64));
                self.setting.monitor.check()?;
            }
            step.apply(&current, &mut next);
            std::mem::swap(&mut current, &mut next);
        }
        Ok(sums.into_iter().map(|sum| sum.jets).collect())
    }

    fn accumulate(
        &self,
        sum: &mut Sum,
        count: usize,
        current: &[Vector],
        slots: &[usize],
        stride: usize,
        ceiling: f64,
    ) {
        let (weight, rest) = (sum.schedule.weight(count), sum.schedule.rest(count));
        sum.is_open = rest > 0.0;
        if weight == 0.0 {
            return;
        }
        let mut least = f64::INFINITY;
        for (jet, &slot) in sum.jets.0.chunks_exact_mut(self.lanes).zip(slots) {
            jet.iter_mut().zip(current[slot * stride..].as_flattened()).for_each(|(sum, lane)| *sum += weight * lane);
            least = if slot == 0 { least } else { least.min(jet[0]) };
        }
        // The second derivative of the k-th power grows like k², so stop later than for the value.
        sum.is_open &=
            rest * ceiling * (count as f64 + 1.0).powi(2) > TRUNCATION_SHARE * self.setting.precision * least;
    }

    /// The step, and the slots' first jets.
    fn prepare<'s>(&'s self, steps: &'s Steps, input: &Jets, rate: Option<f64>) -> (Step<'s>, Vec<Vector>) {
        let (graph, weights, stride) = (&steps.graph, self.setting.weights, self.lanes.div_ceil(WIDTH));
        let mut step = Step {
            graph,
            moves: Vec::new(),
            stays: Vec::new(),
            scales: Vec::new(),
            terms: &self.terms,
            increments: Vec::new(),
            stride,
        };
        for slot in 0..graph.states() {
            let total = row_total(graph, weights, slot, slot, rate.is_some());
            let scale = 1.0 / rate.unwrap_or(total);
            step.moves.extend(graph.row(slot).map(|(target, weight)| {
                if rate.is_some() && target == slot { 0.0 } else { scale * weights[weight.index()] }
            }));
            step.stays.push(rate.map_or(0.0, |rate| 1.0 - total / rate));
            step.scales.push(scale);
        }
        let mut start = vec![[0.0; WIDTH]; graph.states() * stride];
        start[stride][0] = f64::from(steps.earnings.is_none());
        for (&state, padded) in steps.moving.iter().zip(start.chunks_exact_mut(stride).skip(FIXED)) {
            let state = state as usize;
            let jet = steps.earnings.as_ref().map_or_else(
                || self.jet(input, state),
                |earnings| self.rate(earnings, state).binary(Binary::Divide, &self.duration(state)),
            );
            padded.as_flattened_mut()[..self.lanes].copy_from_slice(&jet.lanes);
        }
        if steps.earnings.is_some() && rate.is_none() {
            step.increments = std::mem::replace(&mut start, vec![[0.0; WIDTH]; graph.states() * stride]);
        }
        (step, start)
    }
}

impl Step<'_> {
    fn apply(&self, current: &[Vector], next: &mut [Vector]) {
        let share = self.graph.states().div_ceil(rayon::current_num_threads()).max(VECTORS_PER_TASK / self.stride + 1);
        next.par_chunks_mut(share * self.stride)
            .enumerate()
            .for_each(|(task, next)| advance(self, task * share, current, next));
    }
}

#[multiversion(targets("x86_64+avx2", "aarch64+neon"))]
fn advance(step: &Step, first: usize, current: &[Vector], next: &mut [Vector]) {
    // Up to four parameters, a fixed size lets the compiler keep a whole jet in registers.
    match step.stride {
        1 => advance_by::<1>(step, first, current, next),
        2 => advance_by::<2>(step, first, current, next),
        3 => advance_by::<3>(step, first, current, next),
        4 => advance_by::<4>(step, first, current, next),
        _ => advance_by::<0>(step, first, current, next),
    }
    next.iter_mut()
        .zip(step.increments.iter().skip(first * step.stride))
        .for_each(|(vector, increment)| *vector = std::array::from_fn(|lane| vector[lane] + increment[lane]));
}

/// `STRIDE` is the step's stride, or 0 for any.
#[inline(always)]
fn advance_by<const STRIDE: usize>(step: &Step, first: usize, current: &[Vector], next: &mut [Vector]) {
    let stride = if STRIDE == 0 { step.stride } else { STRIDE };
    let jet = |slot: usize| &current[slot * stride..][..stride];
    for (slot, result) in (first..).zip(next.chunks_exact_mut(stride)) {
        let (own, branches) = (jet(slot), step.graph.branches(slot));
        let (targets, moves) = (&step.graph.targets[branches.clone()], &step.moves[branches.clone()]);
        for (index, vector) in result.iter_mut().enumerate() {
            let mut sum = own[index].map(|lane| step.stays[slot] * lane);
            for (&target, &probability) in targets.iter().zip(moves) {
                let other = current[target as usize * stride + index];
                sum = std::array::from_fn(|lane| sum[lane] + probability * other[lane]);
            }
            *vector = sum.map(|lane| if lane.abs() < NOISE { 0.0 } else { lane });
        }
        let (own, result, scale) = (own.as_flattened(), result.as_flattened_mut(), step.scales[slot]);
        for (&target, weight) in targets.iter().zip(&step.graph.weights[branches]) {
            let other = jet(target as usize).as_flattened();
            for &Term { to, from, factor } in &step.terms[weight.index()] {
                result[to as usize] += scale * factor * (other[from as usize] - own[from as usize]);
            }
        }
    }
}
