//! Writes the strategy that attains a property's value in an MDP.

use std::path::{Path, PathBuf};

use crate::base::{Context, Error, Result, number};
use crate::experiment::{Experiment, Point};
use crate::frontend::prism::syntax;
use crate::io::{self, FileName, Format, vector};
use crate::model::{ChoiceId, Model, ModelType, StateId};
use crate::solve::Strategy;
use crate::transform;

/// How a strategy is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StrategyForm {
    /// A line for each state, and for each memory if it needs any, with the action that is taken.
    Actions,
    /// The DTMC that it induces, with its labels and rewards, in the format that the file's name gives.
    Induced,
    /// That DTMC for Graphviz.
    Dot,
}

#[derive(Debug, Clone)]
pub struct StrategyExport {
    /// `None` stands for `stdout`.
    pub path: Option<PathBuf>,
    pub form: StrategyForm,
    /// Whether states that the strategy never reaches are left out.
    pub only_reachable: bool,
    /// Whether states are shown by their variables, and not by their numbers.
    pub shows_variables: bool,
    /// Whether the induced model stays an MDP, with one choice in each state.
    pub stays_mdp: bool,
}

impl StrategyExport {
    /// Without a `form`, a file that is named as a model gets the induced one.
    pub fn new(path: Option<PathBuf>, form: Option<StrategyForm>) -> Self {
        let by_name = match path.as_deref().and_then(|path| FileName::new(path).format()) {
            None => StrategyForm::Actions,
            Some(Format::Dot) => StrategyForm::Dot,
            Some(_) => StrategyForm::Induced,
        };
        Self { path, form: form.unwrap_or(by_name), only_reachable: true, shows_variables: true, stays_mdp: false }
    }

    /// Fails if the model has no choices to make. It is asked before the work, so that a slip does not waste that.
    pub fn check(&self, kind: ModelType) -> Result<()> {
        if kind.has_choices() {
            return Ok(());
        }
        let error =
            Error::input(format!("this {} has no choices, so it has no strategy", kind.to_string().to_uppercase()));
        Err(error.hint("strategies belong to MDPs"))
    }

    /// Writes the file, or gives the text that is meant for standard output.
    pub fn write(
        &self,
        experiment: &Experiment,
        property: &syntax::Expr,
        point: &Point,
        precision: f64,
    ) -> Result<Option<String>> {
        let checker = experiment.whole_checker(property, point, !self.only_reachable)?;
        let (strategy, context) = (experiment.strategy(&checker, precision)?, experiment.context);
        if let Some(gap) = strategy.unproved.map(number::rounded_up) {
            context
                .warn(format!("the values are not known closely, so the strategy may miss the optimum by up to {gap}"));
        }
        let format = match self.form {
            StrategyForm::Actions => {
                return vector::write_or_show(self.path.as_deref(), self.actions(&strategy, &checker.model, context));
            }
            StrategyForm::Dot => Format::Dot,
            StrategyForm::Induced => {
                self.path.as_deref().and_then(|path| FileName::new(path).format()).unwrap_or(Format::Tra)
            }
        };
        let mut model = strategy.chain.induced_chain(&checker.model, strategy.has_memory);
        if self.stays_mdp {
            transform::as_mdp(&mut model);
        }
        model.valuations.take_if(|_| !self.shows_variables && format == Format::Dot);
        write_model(model, self.path.as_deref(), format, context)
    }

    /// One line for each state in which the choice matters, in the order of the states and then of the memory.
    fn actions(&self, strategy: &Strategy, model: &Model, context: &Context) -> String {
        let Strategy { chain, settled, .. } = strategy;
        let decision = |own: StateId| Some((chain.pairs[own], chain.origins[chain.graph.chain_choice(own)]?));
        let mut decisions: Vec<_> =
            chain.graph.state_ids().filter(|&own| !settled.contains(own)).filter_map(decision).collect();
        decisions.sort_unstable();
        let is_ambiguous = |state: StateId, choice: ChoiceId| {
            model
                .graph
                .choices(state)
                .any(|other| other != choice && model.choice_action(other) == model.choice_action(choice))
        };
        if let Some(&((state, _), _)) = decisions.iter().find(|&&((state, _), choice)| is_ambiguous(state, choice)) {
            context.warn(format!(
                "in state {} several choices have the action that is taken, so only the induced model shows which is meant",
                model.describe(state)
            ));
        }
        let line = |((state, memory), choice): ((StateId, u32), ChoiceId)| {
            let state = if self.shows_variables && !model.is_numbered {
                vector::tuple(model, state)
            } else {
                state.to_string()
            };
            let memory = if strategy.has_memory { format!(",{memory}") } else { String::new() };
            format!("{state}{memory}={}\n", model.action_names[model.choice_action(choice)])
        };
        decisions.into_iter().map(line).collect()
    }
}

fn write_model(model: Model, path: Option<&Path>, format: Format, context: &Context) -> Result<Option<String>> {
    match path {
        Some(path) => io::save(model, path, format, context).map(|_| None),
        None => io::as_text(model, format, context).map(Some),
    }
}
