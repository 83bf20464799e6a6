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
use crate::model::{Graph, Jet, StateId};
use crate::solve::bounded::{
    FIXED, ProductRule, Squaring, StepWeights, Steps, row_total, too_long, uniformisation_rate, walk_cost,
};
use crate::solve::linear::Slot;
use crate::solve::unbounded::ZERO;

/// Lanes are padded to whole vectors of this size.
const WIDTH: usize = 4;
type Vector = [f64; WIDTH];

/// Vectors that are worth handing to another thread.
const VECTORS_PER_TASK: usize = 2048;

/// The share of the precision that cutting off the sum may use.
const TRUNCATION_SHARE: f64 = 1e-2;

/// Values below this are noise, and as subnormal numbers would be slow.
const NOISE: f64 = 1e-290;

/// The steps between reports of progress and checks for cancellation.
const STEPS_PER_REPORT: usize = 64;

/// One step, for jets.
struct Step<'a> {
    graph: &'a Graph,
    /// The probability of each branch, and of staying in each slot apart from those.
    moves: Vec<f64>,
    stays: Vec<f64>,
    /// What turns each slot's weights into probabilities.
    scales: Vec<f64>,
    terms: &'a [Vec<Term>],
    /// The jet of each entry of the table, padded, and with 0 for its value.
    weight_derivatives: Vec<Vector>,
    parameters: usize,
    /// What each slot adds at every step; empty for nothing.
    increments: Vec<Vector>,
    /// Vectors per slot.
    stride: usize,
}

/// One length's weighted sum of iterates.
struct Sum {
    step_weights: StepWeights,
    jets: Jets,
    is_open: bool,
}

impl Expander<'_> {
    /// For each of `lengths`, the jets of `states`.
    pub(super) fn steps(&self, steps: &Steps, input: &Jets, lengths: &[f64], states: &[StateId]) -> Result<Vec<Jets>> {
        let rate = (self.setting.model.kind.is_continuous_time())
            .then(|| uniformisation_rate(&steps.graph, self.setting.weights));
        let rule = ProductRule::second_order(self.parameters);
        let squaring = |length: f64| Squaring::if_possible(&steps.graph, rate, length, &rule, self.setting.precision);
        // One walk serves all lengths, and so does one set of squares. So the longest decides between them.
        let longest = lengths.iter().copied().fold(0.0, f64::max);
        let of_walk = walk_cost(&steps.graph, rate.unwrap_or(1.0) * longest) * self.lanes as f64;
        if squaring(longest).is_none_or(|squaring| squaring.cost(&rule) >= of_walk) {
            return self.walk(steps, input, rate, lengths, states);
        }
        let short: Vec<f64> = lengths.iter().copied().filter(|&length| squaring(length).is_none()).collect();
        let long: Vec<Squaring> = lengths.iter().filter_map(|&length| squaring(length)).collect();
        let mut walked = self.walk(steps, input, rate, &short, states)?.into_iter();
        let mut squared = self.square(steps, input, rate, &long, states)?.into_iter();
        let in_order = |&length: &f64| if squaring(length).is_some() { squared.next() } else { walked.next() };
        Ok(lengths.iter().filter_map(in_order).collect())
    }

    fn square(
        &self,
        steps: &Steps,
        input: &Jets,
        rate: Option<f64>,
        squarings: &[Squaring],
        states: &[StateId],
    ) -> Result<Vec<Jets>> {
        let (step, start) = self.prepare(steps, input, rate);
        let padded = if step.increments.is_empty() { &start } else { &step.increments };
        let given: Vec<f64> =
            padded.chunks_exact(step.stride).flat_map(|jet| &jet.as_flattened()[..self.lanes]).copied().collect();
        let results = steps.square_jets(squarings, self.weights, &given, self.setting.monitor)?;
        Ok(results.into_iter().map(|by_slot| self.pick(&Jets(by_slot), &steps.slots, states)).collect())
    }

    fn walk(
        &self,
        steps: &Steps,
        input: &Jets,
        rate: Option<f64>,
        lengths: &[f64],
        states: &[StateId],
    ) -> Result<Vec<Jets>> {
        let (step, mut current) = self.prepare(steps, input, rate);
        let ceiling = current.iter().step_by(step.stride).map(|vector| vector[0]).fold(0.0, f64::max);
        let open = |&length: &f64| {
            Ok(Sum {
                step_weights: steps.step_weights(rate, length)?,
                jets: Jets(vec![0.0; states.len() * self.lanes]),
                is_open: true,
            })
        };
        let mut sums: Vec<Sum> = lengths.iter().map(open).collect::<Result<_>>()?;
        let last = sums.iter().map(|sum| sum.step_weights.last()).max().unwrap_or(0);
        if last as f64 > crate::base::limits::STEPS {
            return Err(too_long());
        }
        let slots: Vec<Slot> = states.iter().map(|&state| steps.slots[state]).collect();
        let mut next = current.clone();
        for count in 0..=last {
            for sum in sums.iter_mut().filter(|sum| sum.is_open) {
                self.accumulate(sum, count, &current, &slots, step.stride, ceiling);
            }
            if !sums.iter().any(|sum| sum.is_open) {
                break;
            }
            if count % STEPS_PER_REPORT == 0 {
                self.setting.monitor.report("expanding", count as u64, Some(last as u64));
                self.setting.monitor.check()?;
            }
            step.apply(&current, &mut next);
            std::mem::swap(&mut current, &mut next);
        }
        Ok(sums.into_iter().map(|sum| sum.jets).collect())
    }

    fn accumulate(&self, sum: &mut Sum, count: usize, current: &[Vector], slots: &[Slot], stride: usize, ceiling: f64) {
        let weight = sum.step_weights.weight(count);
        sum.is_open = sum.step_weights.rest(count) > 0.0;
        if weight == 0.0 {
            return;
        }
        let mut least = f64::INFINITY;
        for (jet, &slot) in sum.jets.0.chunks_exact_mut(self.lanes).zip(slots) {
            jet.iter_mut()
                .zip(current[slot.index() * stride..].as_flattened())
                .for_each(|(sum, lane)| *sum += weight * lane);
            least = if slot == ZERO { least } else { least.min(jet[0]) };
        }
        // Bound the tail of the Hessian's sum. A second derivative by rates uses the Poisson weight of two steps
        // earlier, and that of the k-th power of the matrix grows like k². While a value is 0 the sum stays open,
        // since its derivatives need not be 0.
        let Some(earlier) = count.checked_sub(2) else { return };
        let tail = sum.step_weights.rest(earlier) * ceiling * (count as f64 + 1.0).powi(2);
        sum.is_open &= tail >= TRUNCATION_SHARE * self.setting.precision * least;
    }

    /// The step, and the slots' first jets.
    fn prepare<'s>(&'s self, steps: &'s Steps, input: &Jets, rate: Option<f64>) -> (Step<'s>, Vec<Vector>) {
        let graph = &steps.graph;
        let weights = self.setting.weights;
        let stride = self.lanes.div_ceil(WIDTH);
        let mut weight_derivatives = vec![[0.0; WIDTH]; self.weights.len() * stride];
        for (padded, jet) in weight_derivatives.chunks_exact_mut(stride).zip(self.weights) {
            padded.as_flattened_mut()[1..self.lanes].copy_from_slice(&jet.lanes[1..]);
        }
        let (moves, stays, scales, increments) = Default::default();
        let mut step = Step {
            graph,
            moves,
            stays,
            scales,
            terms: &self.terms,
            weight_derivatives,
            parameters: self.parameters,
            increments,
            stride,
        };
        for slot in graph.state_ids() {
            let total = row_total(graph, weights, slot, graph.chain_choice(slot), rate.is_some());
            let scale = 1.0 / rate.unwrap_or(total);
            step.moves.extend(
                graph.chain_row(slot).map(
                    |(target, weight)| {
                        if rate.is_some() && target == slot { 0.0 } else { scale * weights[weight] }
                    },
                ),
            );
            step.stays.push(rate.map_or(0.0, |rate| 1.0 - total / rate));
            step.scales.push(scale);
        }
        let mut start = vec![[0.0; WIDTH]; graph.states() * stride];
        start[stride][0] = f64::from(steps.reward_rates.is_none());
        for (&state, padded) in steps.moving.iter().zip(start.chunks_exact_mut(stride).skip(FIXED)) {
            let jet = steps.reward_rates.as_ref().map_or_else(
                || self.jet(input, state),
                |reward_rates| self.rate(reward_rates, state).binary(Binary::Divide, &self.duration(state)),
            );
            padded.as_flattened_mut()[..self.lanes].copy_from_slice(&jet.lanes);
        }
        if steps.reward_rates.is_some() && rate.is_none() {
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
    // Up to four parameters, fixed sizes let the compiler keep whole jets in registers.
    match step.parameters {
        1 => advance_few::<1, 2, 4>(step, first, current, next),
        2 => advance_few::<2, 4, 8>(step, first, current, next),
        3 => advance_few::<3, 4, 12>(step, first, current, next),
        4 => advance_few::<4, 8, 16>(step, first, current, next),
        _ => advance_many(step, first, current, next),
    }
    let increments = step.increments.get(first * step.stride..).unwrap_or_default();
    next.as_flattened_mut().iter_mut().zip(increments.as_flattened()).for_each(|(lane, increment)| *lane += increment);
}

#[inline(always)]
fn without_noise(lane: f64) -> f64 {
    if lane.abs() < NOISE { 0.0 } else { lane }
}

/// For `M` parameters and jets padded to `L` lanes, whose value and gradient lie in the first `G`.
#[inline(always)]
fn advance_few<const M: usize, const G: usize, const L: usize>(
    step: &Step,
    first: usize,
    current: &[Vector],
    next: &mut [Vector],
) {
    let (current, weight_derivatives) =
        (current.as_flattened().as_chunks::<L>().0, step.weight_derivatives.as_flattened().as_chunks::<L>().0);
    for (slot, result) in (first..).map(Slot::new).zip(next.as_flattened_mut().as_chunks_mut::<L>().0) {
        let own = &current[slot];
        let branches = step.graph.branches(step.graph.chain_choice(slot));
        let stay = step.stays[slot];
        let scale = step.scales[slot];
        let mut sum: [f64; L] = std::array::from_fn(|lane| stay * own[lane]);
        // The weights' first derivatives times the differences of the first lanes.
        let mut crossed = [[0.0; G]; M];
        for ((&target, &weight), &probability) in step.graph.targets[branches.clone()]
            .iter()
            .zip(&step.graph.weights[branches.clone()])
            .zip(&step.moves[branches])
        {
            let (other, derivatives) = (&current[target], &weight_derivatives[weight]);
            let change: [f64; G] = std::array::from_fn(|lane| scale * (other[lane] - own[lane]));
            for lane in 0..L {
                sum[lane] += probability * other[lane] + derivatives[lane] * change[0];
            }
            for (row, derivative) in crossed.iter_mut().zip(&derivatives[1..]) {
                *row = std::array::from_fn(|lane| row[lane] + derivative * change[lane]);
            }
        }
        let mut second = [0.0; L];
        for i in 0..M {
            for j in 0..i + 1 {
                second[Jet::second_lane(M, i, j)] = crossed[i][1 + j] + crossed[j][1 + i];
            }
        }
        *result = std::array::from_fn(|lane| without_noise(sum[lane] + second[lane]));
    }
}

/// With many parameters, each weight depends on few of them, and its terms skip the rest.
#[inline(always)]
fn advance_many(step: &Step, first: usize, current: &[Vector], next: &mut [Vector]) {
    let jet = |slot: Slot| current[slot.index() * step.stride..][..step.stride].as_flattened();
    for (slot, result) in (first..).map(Slot::new).zip(next.chunks_exact_mut(step.stride)) {
        let (own, result) = (jet(slot), result.as_flattened_mut());
        result.iter_mut().zip(own).for_each(|(lane, own)| *lane = step.stays[slot] * own);
        let row = step.graph.chain_choice(slot);
        for ((target, weight), probability) in step.graph.row(row).zip(&step.moves[step.graph.branches(row)]) {
            let other = jet(target);
            result.iter_mut().zip(other).for_each(|(lane, other)| *lane = without_noise(*lane + probability * other));
            for &Term { to, from, factor } in &step.terms[weight] {
                result[to as usize] += step.scales[slot] * factor * (other[from as usize] - own[from as usize]);
            }
        }
    }
}
