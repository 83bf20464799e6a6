//! The rows of an interval model at one valuation, and the greedy step that fills one.

use std::cell::{OnceCell, RefCell};
use std::ops::{Add, Sub};

use rustc_hash::FxHashMap;

use crate::base::exact::{self, Exact, Rational};
use crate::base::{Interval, Result};
use crate::model::{BranchId, ChoiceId, ChoiceSet, Graph, RewardSource, WeightId};
use crate::solve::bounded::DoubleDouble;
use crate::solve::rewards::{Part, RewardRates};
use crate::solve::{Accumulation, Measure, Problem, ROUNDING, Setting};

/// A distribution that goes with an order of a row's branches. Those before the pivot have their upper ends, those
/// after it their lower ends, and the pivot has what is left.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fill {
    pub pivot: usize,
    pub rest: f64,
}

/// The weights of a row in some order, and the pivot if it is given.
type ExactKey = (Vec<WeightId>, Option<usize>);

pub struct Rows<'a> {
    pub setting: Setting<'a>,
    pub graph: &'a Graph,
    /// The choices that leave nature something to pick.
    pub uncertain: ChoiceSet,
    /// For each entry of the table.
    ends: Vec<Interval>,
    /// The same to 32 digits, since the pivot's share is a difference.
    precise_ends: Vec<OnceCell<[DoubleDouble; 2]>>,
    /// What each choice earns with its state, and what each branch earns. Either may be empty.
    choice_rewards: Vec<f64>,
    branch_rewards: Vec<f64>,
    exact_functions: OnceCell<FxHashMap<WeightId, Exact>>,
    exact_fills: RefCell<FxHashMap<ExactKey, Fill>>,
}

impl<'a> Rows<'a> {
    /// With the rewards that the problem adds up along a path.
    pub fn for_problem(setting: &Setting<'a>, problem: &Problem) -> Result<Self> {
        match problem.measure {
            Measure::Reward(source, ref accumulation) if *accumulation != Accumulation::Instant => {
                Self::new(setting, Some(source))
            }
            _ => Self::new(setting, None),
        }
    }

    pub fn new(setting: &Setting<'a>, rewards: Option<RewardSource>) -> Result<Self> {
        let Setting { model, weights, .. } = *setting;
        let ends = model.table.entries().map(|(id, _)| {
            let [low, high] = model.table.ends(id).map(|end| weights[end]);
            Interval { low, high: high.max(low) }
        });
        let mut rows = Self {
            setting: *setting,
            graph: &model.graph,
            uncertain: ChoiceSet::default(),
            ends: ends.collect(),
            precise_ends: vec![OnceCell::new(); model.table.len()],
            choice_rewards: Vec::new(),
            branch_rewards: Vec::new(),
            exact_functions: OnceCell::new(),
            exact_fills: RefCell::default(),
        };
        rows.uncertain = ChoiceSet::from_fn(model.graph.choice_count(), |choice| rows.leaves_room(choice));
        if let Some(source) = rewards {
            let rates = RewardRates::new(model, source, Part::Gains);
            rates.check(model, weights)?;
            let earned = model.graph.choice_ids().map(|choice| rates.of_choice(model, choice));
            rows.choice_rewards.extend(earned.map(|(state, own)| weights[state] + weights[own]));
            let on_branches = source.structure().map_or(&[][..], |structure| &model.rewards[structure].branch);
            rows.branch_rewards.extend(on_branches.iter().map(|&id| weights[id]));
        }
        Ok(rows)
    }

    /// A row whose ends miss 1 by what is tolerated stays at those ends, and is scaled like any other.
    fn leaves_room(&self, choice: ChoiceId) -> bool {
        let ranges = self.graph.branches(choice).map(|branch| self.range(branch));
        let slack = (4 * ranges.len()) as f64 * ROUNDING;
        ranges.len() > 1
            && ranges.clone().any(|range| !range.is_point())
            && ranges.clone().map(|range| range.low).sum::<f64>() <= 1.0 + slack
            && ranges.map(|range| range.high).sum::<f64>() >= 1.0 - slack
    }

    #[inline]
    pub fn range(&self, branch: BranchId) -> Interval {
        self.ends[self.graph.weights[branch]]
    }

    #[inline]
    pub fn choice_reward(&self, choice: ChoiceId) -> f64 {
        self.choice_rewards.get(choice.index()).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn branch_reward(&self, branch: BranchId) -> f64 {
        self.branch_rewards.get(branch.index()).copied().unwrap_or(0.0)
    }

    /// What a path gets from a branch on, given the value of each state.
    #[inline]
    pub fn worth(&self, branch: BranchId, values: &[f64]) -> f64 {
        self.branch_reward(branch) + values[self.graph.targets[branch]]
    }

    /// The distribution that gives each branch as much as it can, in this order.
    pub fn fill(&self, order: &[BranchId]) -> Fill {
        if order.iter().all(|&branch| self.range(branch).is_point()) {
            return Fill { pivot: 0, rest: self.range(order[0]).low };
        }
        self.fill_to(order, None)
    }

    /// The same, except that a given `pivot` takes all that is left, even beyond its upper end.
    pub fn fill_to(&self, order: &[BranchId], pivot: Option<usize>) -> Fill {
        /// Double-doubles leave an absolute error of about 1e-30. That costs a probability of this size no digit.
        const SMALL: f64 = 1e-14;
        let ends = order.iter().map(|&branch| self.precise_ends(self.graph.weights[branch]));
        let poured = pour(DoubleDouble::default(), DoubleDouble::ONE, ends, pivot);
        let is_near_an_end = [poured.spare, poured.width - poured.spare].iter().any(|own| own.to_f64().abs() < SMALL);
        if is_near_an_end && order.iter().any(|&branch| self.range(branch).low < SMALL) {
            return self.exact_fill(order, pivot);
        }
        Fill { pivot: poured.pivot, rest: poured.rest.to_f64() }
    }

    fn precise_ends(&self, id: WeightId) -> [DoubleDouble; 2] {
        let precise = |exact: Rational| {
            let nearest = exact::to_double(&exact);
            let residue = exact - Rational::try_from(nearest).unwrap_or_default();
            DoubleDouble::from(nearest) + exact::to_double(&residue).into()
        };
        *self.precise_ends[id].get_or_init(|| self.exact_ends(id).map(precise))
    }

    fn exact_fill(&self, order: &[BranchId], pivot: Option<usize>) -> Fill {
        let key = (order.iter().map(|&branch| self.graph.weights[branch]).collect(), pivot);
        *self.exact_fills.borrow_mut().entry(key).or_insert_with_key(|(weights, _)| {
            let ends: Vec<[Rational; 2]> = weights.iter().map(|&id| self.exact_ends(id)).collect();
            let poured = pour(Rational::ZERO, Rational::ONE, ends.iter().cloned(), pivot);
            Fill { pivot: poured.pivot, rest: exact::to_double(&poured.rest) }
        })
    }

    fn exact_ends(&self, id: WeightId) -> [Rational; 2] {
        let Setting { model, weights, .. } = self.setting;
        let table = &model.table;
        let functions = self.exact_functions.get_or_init(|| {
            let ends = model.graph.weights.iter().flat_map(|&id| table.ends(id));
            table.exact_values(weights, ends.filter(|&end| table.as_constant(end).is_none()))
        });
        let exact = |end: WeightId| table.as_exact(end).or_else(|| functions.get(&end).cloned());
        let [low, high] = table.ends(id).map(|end| exact(end).map(|own| own.value).unwrap_or_default());
        let low = low.max(Rational::ZERO);
        [low.clone(), high.max(low)]
    }

    /// Each branch of `order` with its probability.
    pub fn masses(&self, order: &[BranchId], fill: Fill) -> impl Iterator<Item = (BranchId, f64)> {
        order.iter().enumerate().map(move |(position, &branch)| match position.cmp(&fill.pivot) {
            std::cmp::Ordering::Less => (branch, self.range(branch).high),
            std::cmp::Ordering::Equal => (branch, fill.rest),
            std::cmp::Ordering::Greater => (branch, self.range(branch).low),
        })
    }

    /// Whether all distributions of each row have the same successors.
    pub fn fix_the_graph(&self) -> bool {
        let can_be_dropped = |choice: ChoiceId, branch: BranchId| {
            let others = self.graph.branches(choice).filter(|&other| other != branch);
            let order: Vec<BranchId> = others.chain([branch]).collect();
            self.masses(&order, self.fill(&order)).last() == Some((branch, 0.0))
        };
        let starts_at_zero = |&branch: &BranchId| self.range(branch).low == 0.0 && self.range(branch).high > 0.0;
        !self.graph.choice_ids().any(|choice| {
            self.graph.branches(choice).filter(starts_at_zero).any(|branch| can_be_dropped(choice, branch))
        })
    }
}

struct Poured<T> {
    pivot: usize,
    /// What was left above the lower ends when the pivot's turn came, and the room that the pivot has for it.
    spare: T,
    width: T,
    rest: T,
}

/// The greedy step, in double-doubles or exactly.
fn pour<T>(zero: T, one: T, ends: impl ExactSizeIterator<Item = [T; 2]> + Clone, given: Option<usize>) -> Poured<T>
where
    T: Clone + PartialOrd + Add<Output = T> + Sub<Output = T>,
{
    let last = ends.len() - 1;
    let mut spare = ends.clone().fold(one, |spare, [low, _]| spare - low);
    for (pivot, [low, high]) in ends.enumerate() {
        let width = high.clone() - low.clone();
        if given.map_or(spare <= width || pivot == last, |given| given == pivot) {
            let rest = if spare <= zero {
                low
            } else if given.is_none() && spare >= width {
                high
            } else {
                low + spare.clone()
            };
            return Poured { pivot, spare, width, rest };
        }
        spare = spare - width;
    }
    unreachable!("the pivot is one of the row's branches")
}
