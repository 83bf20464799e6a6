//! A model as a family of files: `.tra` with `.sta`, `.lab`, `.srew` and `.trew`. PRISM and Storm
//! each have a dialect, which a reader tells by the first line.

mod labels;
mod one_file;
mod rewards;
mod states;
mod transitions;
mod write;

use super::Job;
use crate::base::{Result, Span};
use crate::model::Model;
pub use one_file::{read_one_file, write_one_file};
use transitions::Header;
pub use write::Export;

/// A `.trew` line cannot say which of two parallel transitions it means. PRISM's explicit engine
/// gives the last such line to the first transition; its other engines add the lines up and give
/// the sum to every transition. So two lines are written that add up to the mean reward, of which the second
/// puts the whole mean on the first transition. This header marks such a file.
const PARALLEL_MARK: &str =
    "# Parallel transitions: two lines add up to the mean reward; the second is all of it on the first";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Files start with their counts.
    Prism,
    /// The `.tra` starts with the model's type, and nothing is counted.
    Storm,
}

/// What one file of the family holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Content {
    Transitions,
    States,
    Labels,
    StateRewards,
    TransitionRewards,
}

impl Content {
    pub const ALL: [Self; 5] =
        [Self::Transitions, Self::States, Self::Labels, Self::StateRewards, Self::TransitionRewards];
    pub const REWARDS: [Self; 2] = [Self::StateRewards, Self::TransitionRewards];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Transitions => "tra",
            Self::States => "sta",
            Self::Labels => "lab",
            Self::StateRewards => "srew",
            Self::TransitionRewards => "trew",
        }
    }

    /// The files that an extension stands for. As in PRISM, `all` and `rew` stand for several.
    pub fn of_extension(extension: &str) -> Option<&'static [Self]> {
        match extension {
            "all" => Some(&Self::ALL),
            "rew" => Some(&Self::REWARDS),
            _ => Self::ALL.chunks(1).find(|one| one[0].extension() == extension),
        }
    }
}

/// One file of the family.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Part {
    pub content: Content,
    /// The reward structure, from 1, where a model has several.
    pub number: Option<usize>,
}

impl From<Content> for Part {
    fn from(content: Content) -> Self {
        Self { content, number: None }
    }
}

/// Reads a `.tra` and its siblings.
pub fn read(tra: Span, mut siblings: Vec<(Part, Span)>, job: &Job) -> Result<Model> {
    let mut take = |content| siblings.extract_if(.., |(part, _)| part.content == content).next().map(|(_, text)| text);
    let (sta, lab) = (take(Content::States), take(Content::Labels));
    let header = Header::read(&tra)?;
    // The states' text is dropped once it is read, which keeps the peak of memory low.
    let read_states = |sta: Option<Span>, count| sta.map(|sta| states::read(&sta, count, job)).transpose();
    let read_graph = || -> Result<_> {
        let mut builder = header.transitions(job)?;
        if let Some(lab) = lab {
            labels::read(&lab, &mut builder, job)?;
        }
        let is_by_target = builder.transitions.is_sorted_by_key(|t| (t.source, t.choice, t.target));
        let add_rewards = |model: &mut Model| rewards::read(&siblings, header.dialect(), is_by_target, model, job);
        builder.finish_with(job, &|state| header.locate(state), add_rewards)
    };
    let (mut model, valuations) = match header.states() {
        Some(count) => {
            let (graph, valuations) = rayon::join(read_graph, || read_states(sta, count));
            (graph?, valuations?)
        }
        None => {
            let graph = read_graph()?;
            let valuations = read_states(sta, graph.states())?;
            (graph, valuations)
        }
    };
    model.valuations = valuations;
    Ok(model)
}
