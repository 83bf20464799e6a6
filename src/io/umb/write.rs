//! Writes UMB.

use std::io::{self, Write};

use indexmap::IndexMap;

use super::index::{Annotation, Index, System, Type, VERSION};
use super::{EXACT_RATES, valuations, values_of};
use crate::base::Names;
use crate::io::losses::Losses;
use crate::io::{Job, all_labels, tarball};
use crate::model::{Model, StateId, StateSet, WeightId};

/// Writes the tar archive, which the caller may compress.
pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let losses = Losses { format: "UMB", job };
    losses.refuse_parameters(&model).map_err(io::Error::other)?;
    losses.refuse_needed_means(&model).map_err(io::Error::other)?;
    losses.warn_of_equal_valuations(&model);
    // Storm refuses such rewards, and PRISM's symbolic engines give their sum to each transition.
    losses.join_rewarded_parallel(&mut model);
    if model.kind.has_choices() {
        // PRISM takes rewards on an MDP's branches for 0, without a word.
        Losses { format: "UMB, as PRISM reads it,", job }.rewards_on_choices(&mut model);
    }
    let (model, values) = (&model, model.table.values(&[]));
    let mut parts = Parts { model, values: &values, members: Vec::new(), annotations: IndexMap::new() };
    parts.graph();
    parts.weights();
    parts.actions();
    parts.labels();
    parts.rewards();
    let valuations = model.valuations.as_ref().filter(|valuations| !valuations.layout.variables.is_empty());
    let valuations = valuations.map(|valuations| {
        let (index, bytes) = valuations::encode(valuations, model.states());
        parts.add(valuations::MEMBER, move || bytes);
        IndexMap::from([("states".to_owned(), index)])
    });
    let index = Index {
        format_version: VERSION,
        format_revision: 0,
        file_data: serde_json::json!({"tool": "Refract", "tool-version": env!("CARGO_PKG_VERSION")}),
        transition_system: system(model),
        annotations: Some(parts.annotations),
        valuations,
    };
    let (mut archive, count) = (tar::Builder::new(out), parts.members.len());
    let mut append = |path: &str, bytes: Vec<u8>| tarball::append(&mut archive, path, bytes.len() as u64, &bytes[..]);
    append("index.json", serde_json::to_vec_pretty(&index)?)?;
    for (done, (path, content)) in parts.members.into_iter().enumerate() {
        job.progress("writing arrays", done, count).map_err(io::Error::other)?;
        append(&path, content())?;
    }
    archive.finish()
}

fn system(model: &Model) -> System {
    let (is_mdp, is_ctmc) = (model.kind.has_choices(), model.kind.is_continuous_time());
    let actions = if model.actions.is_empty() { 0 } else { model.action_names.len() };
    System {
        time: if is_ctmc { "stochastic" } else { "discrete" }.to_owned(),
        players: usize::from(is_mdp),
        states: model.states(),
        initial_states: model.initial.len(),
        choices: model.graph.choice_count(),
        choice_actions: if is_mdp { actions } else { 0 },
        branches: model.graph.branch_count(),
        branch_actions: if is_mdp { 0 } else { actions },
        observations: 0,
        branch_probability_type: Some(if model.kind.has_intervals() {
            Type::new("double-interval", 128)
        } else {
            double()
        }),
        exit_rate_type: is_ctmc.then(double),
    }
}

fn double() -> Type {
    Type::new("double", 64)
}

/// Makes a member's bytes when its turn comes, so that only one large array is held at a time.
type Content<'a> = Box<dyn FnOnce() -> Vec<u8> + 'a>;

struct Parts<'a> {
    model: &'a Model,
    values: &'a [f64],
    members: Vec<(String, Content<'a>)>,
    annotations: IndexMap<String, IndexMap<String, Annotation>>,
}

impl<'a> Parts<'a> {
    fn add(&mut self, path: &str, content: impl FnOnce() -> Vec<u8> + 'a) {
        self.members.push((path.to_owned(), Box::new(content)));
    }

    fn add_indices(&mut self, path: &str, indices: impl Iterator<Item = usize> + 'a) {
        self.add(path, || indices.flat_map(|index| (index as u64).to_le_bytes()).collect());
    }

    /// The starts of rows, from their ends.
    fn add_starts(&mut self, path: &str, ends: impl Iterator<Item = usize> + 'a) {
        self.add_indices(path, [0].into_iter().chain(ends));
    }

    fn add_doubles(&mut self, path: &str, doubles: impl Iterator<Item = f64> + 'a) {
        self.add(path, || doubles.flat_map(f64::to_le_bytes).collect());
    }

    fn add_weights(&mut self, path: &str, ids: &'a [WeightId]) {
        let values = self.values;
        self.add_doubles(path, ids.iter().map(move |&id| values[id]));
    }

    fn add_bits(&mut self, path: &str, set: StateSet) {
        self.add(path, move || {
            let mut bytes = vec![0; set.capacity().div_ceil(64) * 8];
            set.ones().map(StateId::index).for_each(|bit| bytes[bit / 8] |= 1 << (bit % 8));
            bytes
        });
    }

    fn annotate(&mut self, (group, id): (&str, &str), alias: Option<&str>, applies_to: &[&str], ty: Type) {
        let applies_to = applies_to.iter().map(|&entity| entity.to_owned()).collect();
        let annotation = Annotation { alias: alias.map(str::to_owned), applies_to, ty, probability_type: None };
        self.annotations.entry(group.to_owned()).or_default().insert(id.to_owned(), annotation);
    }

    fn graph(&mut self) {
        let graph = &self.model.graph;
        if graph.is_nondeterministic() {
            self.add_starts("state-to-choices.bin", graph.state_ids().map(|state| graph.choices(state).end.index()));
        }
        self.add_starts("choice-to-branches.bin", graph.choice_ids().map(|choice| graph.branches(choice).end.index()));
        self.add_indices("branch-to-target.bin", graph.targets.iter().map(|&target| target.index()));
        self.add_bits("state-is-initial.bin", self.model.set_of(&self.model.initial));
    }

    fn weights(&mut self) {
        let (graph, values) = (&self.model.graph, self.values);
        if self.model.kind.has_intervals() {
            let table = &self.model.table;
            let ends = graph.weights.iter().flat_map(move |&weight| table.ends(weight).map(|end| values[end]));
            return self.add_doubles("branch-to-probability.bin", ends);
        }
        if !self.model.kind.is_continuous_time() {
            return self.add_weights("branch-to-probability.bin", &graph.weights);
        }
        let rates = move |state| graph.chain_row(state).map(|(_, weight)| values[weight]);
        let exits = graph.state_ids().map(move |state| rates(state).sum::<f64>());
        let mut pairs = graph
            .state_ids()
            .zip(exits.clone())
            .flat_map(move |(state, exit)| rates(state).map(move |rate| (rate, exit)));
        self.add_doubles("branch-to-probability.bin", pairs.clone().map(|(rate, exit)| rate / exit));
        self.add_doubles("state-to-exit-rate.bin", exits);
        if pairs.any(|(rate, exit)| rate / exit * exit != rate) {
            self.add_weights(EXACT_RATES, &graph.weights);
        }
    }

    fn actions(&mut self) {
        let Model { actions, action_names, graph, .. } = self.model;
        if actions.is_empty() {
            return;
        }
        let folder = if graph.is_nondeterministic() { "actions/choices" } else { "actions/branches" };
        let ends = action_names.iter().scan(0, |end, name| {
            *end += name.len();
            Some(*end)
        });
        self.add_starts(&format!("{folder}/string-mapping.bin"), ends);
        self.add(&format!("{folder}/strings.bin"), || action_names.concat().into_bytes());
        self.add(&format!("{folder}/values.bin"), || {
            actions.iter().flat_map(|&action| u32::from(action).to_le_bytes()).collect()
        });
    }

    fn labels(&mut self) {
        let mut ids = Names::new([]);
        // The first label is `init`, which has a member of its own.
        for (name, states) in all_labels(self.model).into_iter().skip(1) {
            let id = ids.fresh(&folder_name(name));
            self.annotate(("aps", &id), Some(name), &["states"], Type::new("bool", 1));
            self.add_bits(&values_of(("aps", &id), "states"), states);
        }
    }

    fn rewards(&mut self) {
        let (model, mut ids) = (self.model, Names::new([]));
        for (rewards, number) in model.rewards.iter().zip(1..) {
            let id = ids.fresh(&rewards.name.as_deref().map_or(format!("{number}"), folder_name));
            let mut entities = Vec::new();
            for (entity, list) in
                [("states", &rewards.state), ("choices", &rewards.choice), ("branches", &rewards.branch)]
            {
                if !list.is_empty() {
                    entities.push(entity);
                    self.add_weights(&values_of(("rewards", &id), entity), list);
                }
            }
            // An annotation must apply to something.
            if entities.is_empty() {
                entities.push("states");
                self.add_doubles(&values_of(("rewards", &id), "states"), std::iter::repeat_n(0.0, model.states()));
            }
            self.annotate(("rewards", &id), rewards.name.as_deref(), &entities, double());
        }
    }
}

/// A folder's name has only lower-case letters, digits and `_`. The alias keeps the true name.
fn folder_name(name: &str) -> String {
    /// Keeps the path of every member within the 100 bytes of a tar header's name.
    const LONGEST: usize = 40;
    let plain =
        name.chars().take(LONGEST).map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' });
    let plain: String = plain.collect();
    if plain.starts_with(|c: char| !c.is_ascii_digit()) { plain } else { format!("_{plain}") }
}
