//! Builds the choices of a batch: multiplies synchronised updates, and merges branches with the same target.

use super::effects::Weight;
use crate::base::arithmetic::Binary;
use crate::ir::Program;
use crate::model::{ActionId, WeightId, WeightTable};

/// Up to this many branches, comparing all pairs finds repeated targets faster than sorting.
const FEW_BRANCHES: usize = 24;

/// Marks a branch whose weight was added to an earlier one.
const MERGED: ActionId = ActionId::new(u32::MAX as usize);

/// The transitions of a batch, in the order of its states.
#[derive(Default)]
pub struct Rows {
    pub choices_per_state: Vec<u32>,
    pub branches_per_choice: Vec<u32>,
    /// A packed state per branch.
    pub targets: Vec<u64>,
    /// Entries of the expander's own table.
    pub weights: Vec<WeightId>,
    /// Per choice of an MDP, or per branch of a chain.
    pub actions: Vec<ActionId>,
    /// Positions in the batch.
    pub deadlocks: Vec<u32>,
    /// The first state of a DTMC in which several commands were enabled.
    pub overlap: Option<String>,
}

impl Rows {
    /// Empties the lists, but keeps `overlap` for the caller to take.
    pub fn clear(&mut self) {
        self.choices_per_state.clear();
        self.branches_per_choice.clear();
        self.targets.clear();
        self.weights.clear();
        self.actions.clear();
        self.deadlocks.clear();
    }
}

/// The branches of the choice being built. Their targets are the last ones in [`Rows::targets`].
#[derive(Default)]
pub struct OpenChoice {
    pub branches: Vec<(Weight, ActionId)>,
    /// Scratch space for sorting the branches.
    order: Vec<usize>,
}

impl OpenChoice {
    /// Adds a branch for each update of a combination's first command.
    #[inline]
    pub fn start<'u>(
        &mut self,
        updates: impl Iterator<Item = (Weight, &'u [u64])>,
        state: &[u64],
        action: ActionId,
        targets: &mut Vec<u64>,
    ) {
        for (weight, flips) in updates {
            targets.extend(state.iter().zip(flips).map(|(word, flips)| word ^ flips));
            self.branches.push((weight, action));
        }
    }

    /// Replaces the branches from `first` on by their products with a further command's updates.
    #[inline]
    pub fn multiply<'u>(
        &mut self,
        first: usize,
        mut updates: impl Iterator<Item = (Weight, &'u [u64])>,
        width: usize,
        targets: &mut Vec<u64>,
        table: &mut WeightTable,
    ) {
        let count = self.branches.len() - first;
        let first_word = targets.len() - count * width;
        // The first update is applied last and in place, after the others have copied the branches.
        let Some(in_place) = updates.next() else {
            self.branches.truncate(first);
            return targets.truncate(first_word);
        };
        let mut apply =
            |(factor, flips): (Weight, &[u64]), branches: &mut [(Weight, ActionId)], targets: &mut [u64]| {
                for (index, (weight, _)) in branches.iter_mut().enumerate() {
                    *weight = weight.combine(Binary::Multiply, factor, table);
                    targets[index * width..].iter_mut().zip(flips).for_each(|(word, flips)| *word ^= flips);
                }
            };
        for update in updates {
            let (branch_end, word_end) = (self.branches.len(), targets.len());
            self.branches.extend_from_within(first..first + count);
            targets.extend_from_within(first_word..first_word + count * width);
            apply(update, &mut self.branches[branch_end..], &mut targets[word_end..]);
        }
        apply(in_place, &mut self.branches[first..first + count], &mut targets[first_word..]);
    }

    /// Whether there is an interval both before the branch `first` and from it on.
    pub fn has_intervals_around(&self, first: usize, table: &WeightTable) -> bool {
        let is_interval =
            |branch: &(Weight, ActionId)| matches!(branch.0, Weight::Interval(id) if table.is_interval(id));
        self.branches[..first].iter().any(is_interval) && self.branches[first..].iter().any(is_interval)
    }

    /// Ends the choice, adding up branches that have the same target and action.
    #[inline]
    pub fn close(&mut self, program: &Program, rows: &mut Rows, table: &mut WeightTable) {
        if self.branches.len() > 1 {
            self.merge(program.layout.width, &mut rows.targets, table);
        }
        rows.branches_per_choice.push(self.branches.len() as u32);
        rows.weights.extend(self.branches.iter().map(|(weight, _)| weight.id(table)));
        // A program without named actions stores none.
        if program.action_names.len() > 1 {
            let labelled = if program.kind.has_choices() { 1 } else { self.branches.len() };
            rows.actions.extend(self.branches[..labelled].iter().map(|&(_, action)| action));
        }
        self.branches.clear();
    }

    /// Adds each branch to the first with the same target and action, and keeps the order of the rest.
    fn merge(&mut self, width: usize, all_targets: &mut Vec<u64>, table: &mut WeightTable) {
        let (count, branches) = (self.branches.len(), &mut self.branches);
        let first_word = all_targets.len() - count * width;
        let targets = &mut all_targets[first_word..];
        // The first word leads, as it nearly always tells two targets apart.
        let key = |index: usize| {
            (targets[index * width], branches[index].1, &targets[index * width + 1..(index + 1) * width])
        };
        let same = |a: usize, b: usize| targets[a * width] == targets[b * width] && key(a) == key(b);
        if count <= FEW_BRANCHES && !(1..count).any(|a| (0..a).any(|b| same(a, b))) {
            return;
        }
        self.order.clear();
        self.order.extend(0..count);
        self.order.sort_by_key(|&index| key(index));
        let repeats: Vec<(usize, usize)> = self
            .order
            .chunk_by(|&a, &b| same(a, b))
            .flat_map(|run| run[1..].iter().map(|&repeat| (run[0], repeat)))
            .collect();
        for &(kept, repeat) in &repeats {
            branches[kept].0 = branches[kept].0.combine(Binary::Add, branches[repeat].0, table);
            branches[repeat].1 = MERGED;
        }
        let mut kept = 0;
        for index in 0..count {
            if branches[index].1 != MERGED {
                branches[kept] = branches[index];
                targets.copy_within(index * width..(index + 1) * width, kept * width);
                kept += 1;
            }
        }
        branches.truncate(kept);
        all_targets.truncate(first_word + kept * width);
    }
}
