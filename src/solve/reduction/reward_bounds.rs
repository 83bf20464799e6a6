//! Reward-bounded paths, as paths in the product with the rewards so far.
//!
//! Each vector of sums is an epoch (Hartmanns, Junges, Katoen and Quatmann, 2018). Sums only grow, so the solver's
//! order of SCCs takes one epoch after another, and only the states that occur in an epoch are built for it. Sums are
//! exact, so that three rewards of 0.1 meet a bound of 0.3.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Reduction, wanted};
use crate::base::exact::Rational;
use crate::base::{Error, Result, number};
use crate::model::{BranchId, ChoiceId, RewardSource, StateId, WeightId};
use crate::solve::rewards::{Part, RewardRates};
use crate::solve::{Measure, Path, Problem, RewardLimit, Setting};
use crate::transform::{Memory, Product};

pub fn reduce(setting: &Setting, problem: &Problem, path: &Path, limits: &[RewardLimit]) -> Result<Reduction> {
    if path.nexts > 0 && setting.model.kind.is_continuous_time() {
        return Err(
            Error::unsupported("in a CTMC, a bound on a reward after X is not supported").hint("leave out the X")
        );
    }
    limits.iter().try_for_each(|limit| check(setting, limit.structure))?;
    let mut counter = Counter {
        setting,
        path,
        limits,
        epochs: IndexSet::default(),
        progress: Vec::new(),
        known: FxHashMap::default(),
        rewards: FxHashMap::default(),
    };
    let first = Position { nexts: path.nexts, epoch: counter.epoch(vec![Some(Rational::ZERO); limits.len()]) };
    let starts = wanted(setting.model, problem).into_iter().map(|state| (state, first));
    let (product, positions) = Product::new(&setting.model.graph, &mut counter, starts, setting.monitor)?;
    let progress = |memory: usize| counter.progress[positions[memory].epoch];
    let safe = product.states_where(|state, memory| path.safe.contains(state) && progress(memory) != Progress::Beyond);
    let target =
        product.states_where(|state, memory| path.target.contains(state) && progress(memory) == Progress::Within);
    let path = Path { safe: Arc::new(safe), target: Arc::new(target), ..path.clone() };
    Ok(Reduction::new(setting, problem, product, Measure::Probability(path)))
}

fn check(setting: &Setting, structure: usize) -> Result<()> {
    let Setting { model, weights, .. } = *setting;
    let rates = RewardRates::new(model, RewardSource::Structure(structure), Part::Both);
    rates.check(model, weights)?;
    let name = rates.name(model);
    if let Some(loss) = rates.used.iter().map(|&id| weights[id]).find(|&reward| reward < 0.0) {
        let message = format!("a bound needs rewards that are not negative, and {name} has {}", number::exact(loss));
        return Err(Error::unsupported(message).hint("count the balance in a variable of the model"));
    }
    if model.kind.is_continuous_time() && model.rewards[structure].state.iter().any(|&id| weights[id] > 0.0) {
        return Err(Error::unsupported(format!("a bound on a CTMC's state rewards, as in {name}, is not supported"))
            .hint("bound the time, or a reward on transitions"));
    }
    Ok(())
}

/// The sum of each limited reward, or `None` once nothing that is added to it matters any more.
type Sums = Vec<Option<Rational>>;

/// Where an epoch's sums stand against the limits.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Short,
    Within,
    Beyond,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    /// The `X` that remain before anything is counted.
    nexts: usize,
    epoch: usize,
}

/// For each limit, what a step earns in its state, by its choice and on its branch.
type Earnings = SmallVec<[[WeightId; 3]; 2]>;

struct Counter<'a> {
    setting: &'a Setting<'a>,
    path: &'a Path,
    limits: &'a [RewardLimit],
    /// All epochs that are beyond a limit are one, which has no sums.
    epochs: IndexSet<Sums, FxBuildHasher>,
    progress: Vec<Progress>,
    known: FxHashMap<(usize, Earnings), usize>,
    rewards: FxHashMap<WeightId, Rational>,
}

impl Counter<'_> {
    /// The number of the epoch with these sums.
    fn epoch(&mut self, mut sums: Sums) -> usize {
        let mut progress = Progress::Within;
        for (sum, RewardLimit { range: (least, most), .. }) in sums.iter_mut().zip(self.limits) {
            let Some(value) = sum else { continue };
            if !(Bound::Unbounded, most.as_ref()).contains(value) {
                progress = Progress::Beyond;
                break;
            } else if !(least.as_ref(), Bound::Unbounded).contains(value) {
                progress = Progress::Short;
            } else if *most == Bound::Unbounded {
                *sum = None;
            }
        }
        let (epoch, is_new) = self.epochs.insert_full(if progress == Progress::Beyond { Sums::new() } else { sums });
        if is_new {
            self.progress.push(progress);
        }
        epoch
    }

    fn exact(&mut self, id: WeightId) -> Rational {
        let Setting { model, weights, .. } = *self.setting;
        let value = || model.table.exact_value(weights, id).map(|exact| exact.value).unwrap_or_default();
        self.rewards.entry(id).or_insert_with(value).clone()
    }
}

impl Memory for Counter<'_> {
    type State = Position;

    fn allows(&self, Position { nexts, epoch }: Position, state: StateId, _: ChoiceId) -> bool {
        let has_arrived =
            self.progress[epoch] == Progress::Within && self.path.target.contains(state) && !self.path.delayed;
        nexts > 0 || self.progress[epoch] != Progress::Beyond && self.path.safe.contains(state) && !has_arrived
    }

    fn next(&mut self, position: Position, state: StateId, choice: ChoiceId, branch: BranchId) -> Result<Position> {
        if let Some(nexts) = position.nexts.checked_sub(1) {
            return Ok(Position { nexts, ..position });
        }
        let structures = self.limits.iter().map(|limit| &self.setting.model.rewards[limit.structure]);
        let earnings = structures.map(|own| [own.of_state(state), own.of_choice(choice), own.of_branch(branch)]);
        let key: (usize, Earnings) = (position.epoch, earnings.collect());
        if let Some(&epoch) = self.known.get(&key) {
            return Ok(Position { epoch, ..position });
        }
        let mut sums = self.epochs[position.epoch].clone();
        for (sum, earned) in sums.iter_mut().zip(&key.1) {
            if let Some(sum) = sum {
                earned.iter().for_each(|&id| *sum += self.exact(id));
            }
        }
        let epoch = self.epoch(sums);
        self.known.insert(key, epoch);
        Ok(Position { epoch, ..position })
    }
}
