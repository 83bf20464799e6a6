//! Reads UMB.

use std::ops::Range;

use super::archive::Archive;
use super::index::{Annotation, Index, System, Type, VERSION};
use super::{EXACT_RATES, valuations, values_of};
use crate::base::{Error, Result, Source, json};
use crate::io::Job;
use crate::io::builder::{Builder, Transition, check_memory};
use crate::io::exporter::{Exporter, order_storms_rewards};
use crate::io::weight::interval_out_of_place;
use crate::model::{ActionId, Graph, Model, ModelType, NO_ACTION, Rewards, StateId, WeightId};

/// The name under which Storm files a reward structure that has none.
const STORM_DEFAULT: &str = "default";

const TARGETS: &str = "branch-to-target.bin";
const EXIT_RATES: &str = "state-to-exit-rate.bin";

/// Reads an archive that is no longer compressed.
pub fn read(name: &str, bytes: &[u8], job: &Job) -> Result<Model> {
    let archive = Archive::open(name, bytes)?;
    let index = Source::decode(format!("{name}/index.json"), archive.bytes("index.json")?.to_vec())?;
    let index: Index = json::parse(&index)?;
    // `umbi` writes the layout of version 1 under the number 0.
    if index.format_version > VERSION {
        let message =
            format!("{name} has version {} of UMB, and Refract reads version {VERSION}", index.format_version);
        return Err(Error::unsupported(message).hint("convert it with the tool that wrote it, or export DRN"));
    }
    let system = &index.transition_system;
    let mut reader = Reader::new(&archive, system)?;
    let groups = index.annotations.iter().flatten();
    let annotations =
        groups.flat_map(|(group, members)| members.iter().map(move |(id, about)| (&**group, &**id, about)));
    let structures = annotations.clone().filter(|&(group, ..)| group == "rewards").count();
    check_memory(name, structures * 4 * (system.states + system.branches))?;
    reader.transitions()?;
    reader.initial_states()?;
    for (group, id, annotation) in annotations {
        job.monitor.check()?;
        match group {
            "aps" if annotation.applies_to == ["states"] => reader.label(id, annotation)?,
            "rewards" => reader.rewards(id, annotation)?,
            _ => job.warn(format!("{name} has the annotation {group}/{id}, which Refract left out")),
        }
    }
    if index.file_data["tool"].as_str().map(Exporter::named) == Some(Exporter::Storm) {
        let is_default = |rewards: &Rewards| rewards.name.as_deref() == Some(STORM_DEFAULT);
        order_storms_rewards(&mut reader.builder.rewards, is_default, name, job);
    }
    if let Some(index) = &index.valuations {
        reader.builder.valuations = valuations::read(&archive, index, system.states, job)?;
    }
    reader.builder.finish(job, &|_| None)
}

fn model_type(name: &str, system: &System) -> Result<ModelType> {
    let what = match (system.time.as_str(), system.players) {
        _ if system.observations > 0 => "a partially observable model",
        _ if system.branch_probability_type.is_none() && system.branches > 0 => "a model without probabilities",
        ("discrete", 0) => return Ok(ModelType::Dtmc),
        ("discrete", 1) => return Ok(ModelType::Mdp),
        ("stochastic", 0) => return Ok(ModelType::Ctmc),
        ("discrete", _) => "a game",
        _ => "a model with both choices and continuous time",
    };
    Err(Error::unsupported(format!("{name} holds {what}")).hint("Refract works on DTMCs, CTMCs and MDPs"))
}

/// Storm stores the rewards of an interval model as intervals whose ends are the same.
fn reward_values(archive: &Archive, member: &str, count: usize, ty: &Type) -> Result<Vec<f64>> {
    let Some(of_ends) = ty.of_ends() else { return archive.numbers(member, count, ty) };
    let ends = archive.numbers(member, 2 * count, &of_ends)?;
    let value = |&[low, high]: &[f64; 2]| {
        let error = || interval_out_of_place(&format!("[{low},{high}]")).context(format_args!("in {}", archive.name));
        if low == high { Ok(low) } else { Err(error()) }
    };
    ends.as_chunks().0.iter().map(value).collect()
}

struct Reader<'a> {
    archive: &'a Archive<'a>,
    system: &'a System,
    builder: Builder,
    choice_starts: Vec<u32>,
    branch_starts: Vec<u32>,
    targets: Vec<u32>,
}

impl<'a> Reader<'a> {
    fn new(archive: &'a Archive, system: &'a System) -> Result<Self> {
        let System { states, choices, branches, .. } = *system;
        let builder = Builder::new(archive.name, states, Some(model_type(archive.name, system)?));
        // In this order, each count is checked against a member or an earlier count before it sizes anything.
        let targets = match branches {
            0 => Vec::new(),
            // By the format's default every branch would lead to state 0, which no tool means.
            _ if states > 1 && !archive.has(TARGETS) => return Err(archive.damaged(TARGETS, "is missing")),
            _ => archive.indices(TARGETS, branches, 8, states.min(Graph::CAPACITY))?,
        };
        let branch_starts = archive.starts("choice-to-branches.bin", choices, branches)?;
        let choice_starts = archive.starts("state-to-choices.bin", states, choices)?;
        Ok(Self { archive, system, builder, choice_starts, branch_starts, targets })
    }

    fn branches(&self, choice: usize) -> Range<usize> {
        self.branch_starts[choice] as usize..self.branch_starts[choice + 1] as usize
    }

    fn transitions(&mut self) -> Result<()> {
        /// A rate is stored as a quotient and multiplied back. This allows amply for those two roundings.
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        let (archive, &System { states, choices, branches, .. }) = (self.archive, self.system);
        let Some(ty) = &self.system.branch_probability_type else { return Ok(()) };
        let of_ends = ty.of_ends();
        self.builder.has_intervals = of_ends.is_some();
        let ends = 1 + usize::from(of_ends.is_some());
        let probabilities = self.probabilities(of_ends.as_ref().unwrap_or(ty), ends)?;
        let exit_rates = match (self.builder.kind, &self.system.exit_rate_type) {
            (Some(ModelType::Ctmc), _) if branches > 0 && !archive.has(EXIT_RATES) => {
                return Err(archive.damaged(EXIT_RATES, "is missing"));
            }
            (Some(ModelType::Ctmc), Some(ty)) => archive.numbers(EXIT_RATES, states, ty)?,
            (Some(ModelType::Ctmc), None) => return Err(archive.damaged("index.json", "has no exit-rate-type")),
            _ => Vec::new(),
        };
        let exact = archive.has(EXACT_RATES).then(|| archive.numbers(EXACT_RATES, branches, &Type::new("double", 64)));
        let exact = exact.and_then(Result::ok).unwrap_or_default();
        let on_choices = self.actions("choices", choices, self.system.choice_actions)?;
        let on_branches = self.actions("branches", branches, self.system.branch_actions)?;
        for state in 0..states {
            let own = self.choice_starts[state] as usize..self.choice_starts[state + 1] as usize;
            for (choice, number) in own.zip(0..) {
                for branch in self.branches(choice) {
                    let product = probabilities[ends * branch] * exit_rates.get(state).unwrap_or(&1.0);
                    if !product.is_finite() {
                        return Err(archive.damaged(EXIT_RATES, "gives a rate that is not finite"));
                    }
                    // Another tool may have changed the model and kept the exact rates.
                    let rate = exact.get(branch).filter(|&rate| (rate - product).abs() <= ROUNDING * product);
                    let mut weight = self.builder.table.constant(*rate.unwrap_or(&product));
                    if of_ends.is_some() {
                        let high = self.builder.table.constant(probabilities[2 * branch + 1]);
                        weight = self.builder.table.interval(weight, high);
                    }
                    let actions = [on_choices.get(choice), on_branches.get(branch)].into_iter().flatten();
                    let action = actions.copied().find(|&action| action != NO_ACTION).unwrap_or(NO_ACTION);
                    let (source, target) = (state as u32, self.targets[branch]);
                    let (source, target) = (StateId::from(source), StateId::from(target));
                    self.builder.transitions.push(Transition { source, choice: number, target, weight, action });
                }
            }
        }
        Ok(())
    }

    /// So many `ends` for each branch. Probabilities of 0 form no distribution, so they can be left out only where
    /// each must be 1.
    fn probabilities(&self, ty: &Type, ends: usize) -> Result<Vec<f64>> {
        const MEMBER: &str = "branch-to-probability.bin";
        if !self.archive.omits(MEMBER)? {
            return self.archive.numbers(MEMBER, ends * self.system.branches, ty);
        }
        match (0..self.system.choices).find(|&choice| self.branches(choice).len() > 1) {
            Some(choice) => {
                Err(self.archive.damaged(MEMBER, format!("is missing, but choice {choice} has several branches")))
            }
            None => Ok(vec![1.0; ends * self.system.branches]),
        }
    }

    /// The action of each of `count` choices or branches; empty if they have none.
    fn actions(&mut self, of: &str, count: usize, distinct: usize) -> Result<Vec<ActionId>> {
        let (archive, folder) = (self.archive, format!("actions/{of}"));
        let (values, has_names) = (format!("{folder}/values.bin"), archive.has(&format!("{folder}/strings.bin")));
        let indices = match distinct {
            0 => return Ok(Vec::new()),
            1 if !has_names => return Ok(Vec::new()),
            _ => archive.indices(&values, count, 4, distinct)?,
        };
        if !has_names {
            return Ok(indices.iter().map(|index| self.builder.action(&format!("action{index}"))).collect());
        }
        let ids: Vec<_> = archive.strings(&folder, distinct)?.iter().map(|name| self.builder.action(name)).collect();
        Ok(indices.iter().map(|&index| ids[index as usize]).collect())
    }

    fn initial_states(&mut self) -> Result<()> {
        const MEMBER: &str = "state-is-initial.bin";
        let promised = self.system.initial_states;
        let initial = if promised == 0 { Vec::new() } else { self.archive.ones(MEMBER, self.system.states)? };
        if initial.len() != promised {
            let problem = format!("has {} states, but index.json promises {promised}", initial.len());
            return Err(self.archive.damaged(MEMBER, problem));
        }
        *self.builder.label("init") = initial.into_iter().map(StateId::from).collect();
        Ok(())
    }

    fn label(&mut self, id: &str, annotation: &Annotation) -> Result<()> {
        let states = self.archive.ones(&values_of(("aps", id), "states"), self.system.states)?;
        self.builder.label(annotation.alias.as_deref().unwrap_or(id)).extend(states.into_iter().map(StateId::from));
        Ok(())
    }

    fn rewards(&mut self, id: &str, annotation: &Annotation) -> Result<()> {
        if annotation.probability_type.is_some() {
            let message = format!("{} has random rewards in `{id}`", self.archive.name);
            return Err(Error::unsupported(message).hint("replace them by their means"));
        }
        // PRISM files a structure that has no name under its number.
        let is_number = id.bytes().all(|byte| byte.is_ascii_digit());
        let name = annotation.alias.clone().or((!is_number).then(|| id.to_owned())).filter(|name| !name.is_empty());
        let mut rewards = Rewards { name, ..Rewards::default() };
        for entity in &annotation.applies_to {
            let (count, list) = match entity.as_str() {
                "states" => (self.system.states, &mut rewards.state),
                "choices" => (self.system.choices, &mut rewards.choice),
                "branches" => (self.system.branches, &mut rewards.branch),
                _ => return Err(self.archive.damaged("index.json", format!("has rewards on `{entity}`"))),
            };
            let values = reward_values(self.archive, &values_of(("rewards", id), entity), count, &annotation.ty)?;
            *list = values.into_iter().map(|value| self.builder.table.constant(value)).collect();
        }
        let on_branches = |(choice, &reward): (usize, &WeightId)| self.branches(choice).map(move |_| reward);
        rewards.choice = rewards.choice.iter().enumerate().flat_map(on_branches).collect();
        self.builder.rewards.push(rewards);
        Ok(())
    }
}
