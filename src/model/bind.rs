//! Gives values to some of an explicit model's parameters.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{BranchId, Model, Node, WeightId, WeightTable};
use crate::base::{ConstantValue, Error, Remedy, Result};

fn undefined(name: &str) -> Error {
    Error::input(format!("the constant `{name}` has no value")).remedy(Remedy::GiveValue(name.to_owned()))
}

impl WeightTable {
    /// The table over `parameters`, and where each entry stands in it.
    fn bind<'v>(
        &self,
        parameters: &[String],
        value_of: impl Fn(&str) -> Option<&'v ConstantValue>,
    ) -> Result<(Self, Vec<WeightId>)> {
        let open: FxHashMap<&String, usize> = parameters.iter().zip(0..).collect();
        let mut values = vec![f64::NAN; self.parameters.len()];
        let mut given = FxHashMap::default();
        let mut is_fixed: Vec<bool> = Vec::with_capacity(self.len());
        for (id, node) in self.entries() {
            is_fixed.push(match node {
                Node::Parameter(index) if open.contains_key(&self.parameters[index]) => false,
                Node::Parameter(index) => {
                    let name = &self.parameters[index];
                    let value = value_of(name).ok_or_else(|| undefined(name))?;
                    values[index] = value.to_f64();
                    given.extend(value.to_exact().map(|exact| (id, exact)));
                    true
                }
                Node::Interval(..) => false,
                _ => node.operands().all(|operand| is_fixed[operand]),
            });
        }
        let doubles = self.doubles(&values);
        let newly_fixed = self.entries().filter(|&(id, _)| is_fixed[id] && self.as_constant(id).is_none());
        let exact = self.exact_values_given(given, &doubles, newly_fixed.map(|(id, _)| id));

        // What a truth or an integer reads gets a second copy, in which fixed parts have the values of doubles.
        let discrete = self.entries().filter(|&(id, node)| node.is_discrete() && !is_fixed[id]);
        let is_read_as_double = self.cone(discrete.map(|(id, _)| id));
        let mut table = Self::new(parameters.to_vec());
        let mut places: Vec<WeightId> = Vec::with_capacity(self.len());
        let mut as_doubles: FxHashMap<WeightId, WeightId> = FxHashMap::default();
        for (id, node) in self.entries() {
            let copy = |table: &mut Self, place_of: &dyn Fn(WeightId) -> WeightId| match node {
                Node::Parameter(index) if !is_fixed[id] => table.parameter(open[&self.parameters[index]]),
                _ if is_fixed[id] => table.constant(doubles[id]),
                _ => table.adopt(self, id, place_of),
            };
            if is_read_as_double[id] {
                let place = copy(&mut table, &|operand| as_doubles[&operand]);
                as_doubles.insert(id, place);
            }
            let place = match node {
                _ if let Some(exact) = exact.get(&id) => table.exact_constant(exact),
                Node::Constant(_) => table.adopt(self, id, |operand| operand),
                _ if node.is_discrete() && !is_fixed[id] => as_doubles[&id],
                _ => copy(&mut table, &|operand| places[operand]),
            };
            places.push(place);
        }
        Ok((table, places))
    }
}

impl Model {
    /// The model over `parameters`, with any other parameter of its own replaced by `value_of` it.
    pub fn bind<'v>(
        self: &Arc<Self>,
        parameters: &[String],
        value_of: impl Fn(&str) -> Option<&'v ConstantValue>,
    ) -> Result<Arc<Self>> {
        if self.table.parameters == parameters {
            return Ok(Arc::clone(self));
        }
        let (table, ids) = self.table.bind(parameters, value_of)?;
        let mut model = Self { table, ..Self::clone(self) };
        model.for_each_weight(|weight| *weight = ids[*weight]);
        model.settle_conditions()?;
        model.drop_zero_branches();
        Ok(Arc::new(model))
    }

    /// Checks and drops the conditions that no longer depend on a parameter.
    pub(super) fn settle_conditions(&mut self) -> Result<()> {
        for condition in &self.conditions {
            self.table.as_constant(condition.weight).map_or(Ok(()), |value| condition.check_value(value))?;
        }
        self.conditions.retain(|condition| self.table.as_constant(condition.weight).is_none());
        Ok(())
    }

    /// Restores the rule that no weight is the constant 0.
    pub fn drop_zero_branches(&mut self) {
        if !self.graph.weights.contains(&WeightId::ZERO) {
            return;
        }
        // For each branch that remains, its old index; a new self-loop has none.
        let mut origins = Vec::new();
        for state in self.state_ids() {
            for choice in self.graph.choices(state) {
                let before = origins.len();
                origins.extend(
                    self.graph
                        .branches(choice)
                        .filter(|&branch| self.graph.weights[branch] != WeightId::ZERO)
                        .map(Some),
                );
                if origins.len() == before {
                    origins.push(None);
                    self.deadlocks.push(state);
                }
            }
        }
        fn pick<T: Copy>(list: &mut Vec<T>, origins: &[Option<BranchId>], blank: T) {
            if !list.is_empty() {
                *list = origins.iter().map(|origin| origin.map_or(blank, |old| list[old])).collect();
            }
        }
        if !self.graph.is_nondeterministic() {
            pick(&mut self.actions, &origins, super::NO_ACTION);
        }
        self.rewards.iter_mut().for_each(|rewards| pick(&mut rewards.branch, &origins, WeightId::ZERO));
        self.graph = self.graph.retain(|weight| weight != WeightId::ZERO);
        self.deadlocks.sort_unstable();
        self.deadlocks.dedup();
    }
}
