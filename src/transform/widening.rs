//! An interval model without parameters whose rows hold what those of another may be anywhere in a box.
//!
//! If nature works for the side that is being bounded, each interval grows to the hull of its ends' ranges. If it works
//! against that side, it is held to one order for each row. That is a policy at every point of the box, and the
//! intervals enclose the probabilities that it gives.

use rustc_hash::FxHashMap;

use crate::base::Interval;
use crate::base::exact::Rational;
use crate::graph::Direction;
use crate::model::{
    BranchId, ChoiceId, Expansion, Model, RationalFunction, Rewards, SUM_TOLERANCE, WeightId, WeightTable,
};

/// What a model keeps for all boxes.
pub struct Widening {
    /// The sums of the lower and of the upper ends of each distinct row. They are multiplied out, since interval
    /// arithmetic cannot see that `p + (1-p)` is 1.
    sums: FxHashMap<Vec<WeightId>, [RationalFunction; 2]>,
    table: WeightTable,
}

impl Widening {
    pub fn new(model: &Model) -> Self {
        let (mut table, mut roots) = (model.table.clone(), Vec::new());
        let mut rows = indexmap::IndexSet::new();
        for row in model.graph.choice_ids().map(|choice| &model.graph.weights[model.graph.branches(choice)]) {
            if rows.insert(row) {
                roots.extend([0, 1].map(|end| table.sum(row.iter().map(|&id| model.table.ends(id)[end]))));
            }
        }
        let functions = table.multiply_out(&roots, Expansion::RationalFunctions);
        let sums = rows.into_iter().map(<[_]>::to_vec).zip(functions.as_chunks().0.iter().cloned()).collect();
        Self { sums, table }
    }

    /// The model for a box, with the rewards of one `structure` at the ends that favour `side`. `orders` lists the
    /// branches of each row as nature is to fill them. `None` if some weight is unbounded there.
    pub fn model(
        &self,
        original: &Model,
        region: &[Interval],
        orders: Option<&[BranchId]>,
        (structure, side): (Option<usize>, Direction),
    ) -> Option<Model> {
        let (ranges, graph) = (&self.table.enclose(region), &original.graph);
        let mut model = Model::new(original.kind, graph.clone(), WeightTable::default(), original.initial.clone());
        let (mut known, mut order) = (FxHashMap::default(), Vec::new());
        for choice in graph.choice_ids() {
            order.clear();
            match orders {
                Some(orders) => order.extend_from_slice(&orders[graph.branches(choice)]),
                None => order.extend(graph.branches(choice)),
            }
            let weights: Vec<WeightId> = order.iter().map(|&branch| graph.weights[branch]).collect();
            let row = known.entry(weights).or_insert_with_key(|weights| {
                self.row(weights, self.scale(original, choice, ranges), ranges, orders.is_some(), &mut model.table)
            });
            order.iter().zip(row.as_ref()?).for_each(|(&branch, &weight)| model.graph.weights[branch] = weight);
        }
        model.rewards = vec![Rewards::default(); original.rewards.len()];
        if let Some(structure) = structure {
            let outer = |&id: &WeightId| if side == Direction::Max { ranges[id].high } else { ranges[id].low };
            let mut widen = |list: &[WeightId]| -> Option<Vec<WeightId>> {
                list.iter().map(outer).map(|end| end.is_finite().then(|| model.table.constant(end))).collect()
            };
            let Rewards { name, state, choice, branch } = &original.rewards[structure];
            model.rewards[structure] =
                Rewards { name: name.clone(), state: widen(state)?, choice: widen(choice)?, branch: widen(branch)? };
        }
        model.drop_zero_branches();
        Some(model)
    }

    /// What a row is divided by at a valid point: 1, unless its ends miss 1 by what is tolerated.
    fn scale(&self, original: &Model, choice: ChoiceId, ranges: &[Interval]) -> Interval {
        let sums = &self.sums[&original.graph.weights[original.graph.branches(choice)]];
        let [of_lows, of_highs] = sums.clone().map(|sum| sum.excess_over_one(ranges));
        let excess = Interval::new(of_highs.low.clamp(-SUM_TOLERANCE, 0.0), of_lows.high.clamp(0.0, SUM_TOLERANCE));
        Interval::point(1.0) + excess
    }

    /// The new entries for a row's `weights`. With `is_held`, nature fills it in their order.
    fn row(
        &self,
        weights: &[WeightId],
        scale: Interval,
        ranges: &[Interval],
        is_held: bool,
        table: &mut WeightTable,
    ) -> Option<Vec<WeightId>> {
        let ends: Vec<[WeightId; 2]> = weights.iter().map(|&id| self.table.ends(id)).collect();
        let exact =
            |ends: &[WeightId; 2]| Some([self.table.as_exact(ends[0])?.value, self.table.as_exact(ends[1])?.value]);
        if let Some(ends) = ends.iter().map(exact).collect::<Option<Vec<_>>>() {
            // A row without parameters stays exact, so that a branch which nature avoids does not leak.
            let ends =
                if is_held { exact_greedy(&ends).into_iter().map(|mass| [mass.clone(), mass]).collect() } else { ends };
            let entry = |ends: [Rational; 2]| {
                let [low, high] = ends.map(|end| table.exact_constant(&end.into()));
                table.interval(low, high)
            };
            return Some(ends.into_iter().map(entry).collect());
        }
        let ends: Vec<[Interval; 2]> = ends.iter().map(|own| own.map(|end| ranges[end].around_decimals())).collect();
        let masses = if is_held { greedy(&ends) } else { ends.iter().map(|&[low, high]| low.hull(high)).collect() };
        let masses: Vec<Interval> = masses.into_iter().map(|mass| mass / scale).collect();
        let entry = |mass: &Interval| {
            let [low, high] = [mass.low, mass.high].map(|end| table.constant(end.clamp(0.0, 1.0)));
            table.interval(low, high)
        };
        masses.iter().any(|mass| mass.high > 0.0).then(|| masses.iter().map(entry).collect())
    }
}

/// Each branch gets what is left when those before it have their upper ends and those after it their lower ones, as far
/// as its own ends allow.
fn greedy(ends: &[[Interval; 2]]) -> Vec<Interval> {
    let mut after = vec![Interval::point(0.0); ends.len()];
    for position in (1..ends.len()).rev() {
        after[position - 1] = after[position] + ends[position][0];
    }
    let (mut left, mut masses) = (Interval::point(1.0), Vec::new());
    for (&[low, high], after) in ends.iter().zip(after) {
        let rest = left - after;
        masses.push(Interval::new(rest.low.min(high.low).max(low.low), rest.high.min(high.high).max(low.high)));
        left = left - high;
    }
    masses
}

fn exact_greedy(ends: &[[Rational; 2]]) -> Vec<Rational> {
    let mut spare = ends.iter().fold(Rational::ONE, |spare, [low, _]| spare - low);
    let mass = |[low, high]: &[Rational; 2]| {
        let raised = (high - low).min(spare.clone()).max(Rational::ZERO);
        spare -= &raised;
        low + raised
    };
    ends.iter().map(mass).collect()
}
