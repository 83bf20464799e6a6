//! The explicit model: a graph whose branches point into a table of distinct weight functions.
//!
//! A valuation of the parameters evaluates the table, never the model.

mod bind;
mod condition;
mod evaluate;
mod expand;
mod graph;
mod intervals;
mod jet;
mod normalise;
mod polynomial;
mod valuations;
mod weights;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::{Error, IdSet, Result, index_type, limits};
pub use condition::{Condition, Demand, SUM_TOLERANCE};
pub use evaluate::Settled;
pub use expand::{Expansion, RationalFunction};
pub use graph::Graph;
pub use jet::Jet;
pub use valuations::{Layout, StateVariables, Variable};
pub use weights::{Node, WeightId, WeightTable};

index_type! {
    /// The number of a state of an explicit model.
    pub struct StateId;
}

index_type! {
    /// The number of a choice among those of all states.
    pub struct ChoiceId;
}

index_type! {
    /// The number of a branch among those of all choices.
    pub struct BranchId;
}

pub type StateSet = IdSet<StateId>;
pub type ChoiceSet = IdSet<ChoiceId>;
pub type BranchSet = IdSet<BranchId>;

index_type! {
    /// An index into [`Model::action_names`].
    pub struct ActionId;
}

/// The action of unlabelled transitions. Its name is empty.
pub const NO_ACTION: ActionId = ActionId::new(0);

/// PRISM's name for the number of a state, in a model without variables.
pub const STATE_NUMBER: &str = "x";

/// The kind of a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ModelType {
    /// A discrete-time Markov chain.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process.
    Mdp,
    /// A DTMC whose probabilities are known only to lie in intervals.
    Idtmc,
    /// An MDP whose probabilities are known only to lie in intervals.
    Imdp,
}

impl ModelType {
    /// What a weight is called in this kind of model.
    pub(crate) fn weight_word(self) -> &'static str {
        if self.is_continuous_time() { "rate" } else { "probability" }
    }

    /// Whether weights are rates and bounds are times, and not probabilities and numbers of steps.
    pub(crate) fn is_continuous_time(self) -> bool {
        match self {
            Self::Ctmc => true,
            Self::Dtmc | Self::Mdp | Self::Idtmc | Self::Imdp => false,
        }
    }

    /// Whether a scheduler picks among the choices of each state.
    pub(crate) fn has_choices(self) -> bool {
        match self {
            Self::Mdp | Self::Imdp => true,
            Self::Dtmc | Self::Ctmc | Self::Idtmc => false,
        }
    }

    /// Whether nature picks each probability from an interval.
    pub(crate) fn has_intervals(self) -> bool {
        match self {
            Self::Idtmc | Self::Imdp => true,
            Self::Dtmc | Self::Ctmc | Self::Mdp => false,
        }
    }

    /// The type once nature has picked. It is also the keyword that files give an interval model.
    pub(crate) fn without_intervals(self) -> Self {
        match self {
            Self::Dtmc | Self::Idtmc => Self::Dtmc,
            Self::Mdp | Self::Imdp => Self::Mdp,
            Self::Ctmc => Self::Ctmc,
        }
    }

    /// The type of a model with this keyword in which an interval stands.
    pub(crate) fn with_intervals(self) -> Result<Self> {
        match self {
            Self::Dtmc | Self::Idtmc => Ok(Self::Idtmc),
            Self::Mdp | Self::Imdp => Ok(Self::Imdp),
            Self::Ctmc => Err(Error::unsupported("a CTMC's rates cannot be intervals")
                .hint("make each imprecise rate a constant, and ask `bounds` for the range of the result")),
        }
    }

    /// Fails on an interval model, for work that needs one number for each probability.
    pub(crate) fn refuse_intervals(self, work: &str) -> Result<()> {
        if !self.has_intervals() {
            return Ok(());
        }
        Err(Error::unsupported(format!("{work} needs one value for each probability, and this model has intervals"))
            .hint("replace each interval by a number or a constant"))
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
            Self::Idtmc => "idtmc",
            Self::Imdp => "imdp",
        })
    }
}

/// Every state has a choice and every choice a branch: a deadlock has a self-loop of weight 1.
/// No weight is the constant 0. In a chain, branches with different actions may share a target.
#[derive(Debug, Clone)]
pub struct Model {
    pub kind: ModelType,
    pub graph: Graph,
    pub table: WeightTable,
    /// Ascending, and not empty.
    pub initial: Vec<StateId>,
    /// The states that were given a self-loop, ascending.
    pub deadlocks: Vec<StateId>,
    /// Starts with the empty name of [`NO_ACTION`].
    pub action_names: Vec<String>,
    /// One per choice of an MDP or per branch of a chain; empty when nothing has an action.
    pub actions: Vec<ActionId>,
    /// Without `init` and `deadlock`, which are the fields above.
    pub labels: Vec<(String, StateSet)>,
    /// The name of each state of a table, or none at all. Each is a label too, without the memory that a set would take.
    pub names: Vec<String>,
    pub rewards: Vec<Rewards>,
    pub valuations: Option<StateVariables>,
    /// Whether `valuations` hold only the [number of each state](Self::number_states), which no file gave.
    pub is_numbered: bool,
    /// What a valuation must meet for the weights to be probabilities or rates.
    pub conditions: Vec<Condition>,
    /// In a truncation, the state that stands for all that were not explored. It loops, and its variables mean nothing.
    pub sink: Option<StateId>,
}

/// What a reward operator adds up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RewardSource {
    /// The reward structure with this index.
    Structure(usize),
    /// 1 for each step, or in a CTMC for each unit of time.
    Time,
}

impl RewardSource {
    pub fn structure(self) -> Option<usize> {
        match self {
            Self::Structure(index) => Some(index),
            Self::Time => None,
        }
    }
}

/// One reward structure. Each list is either complete or, for all zeros, empty.
#[derive(Debug, Clone, Default)]
pub struct Rewards {
    pub name: Option<String>,
    /// Per step, or in a CTMC per unit of time.
    pub state: Vec<WeightId>,
    /// Earned on taking a choice, whichever branch follows.
    pub choice: Vec<WeightId>,
    /// Earned on taking a branch.
    pub branch: Vec<WeightId>,
}

impl Rewards {
    /// The entries of all three lists, with repeats.
    pub fn entries(&self) -> impl Iterator<Item = WeightId> {
        self.state.iter().chain(&self.choice).chain(&self.branch).copied()
    }

    /// The entry of one of the three lists, which may be empty.
    pub fn entry(list: &[WeightId], index: usize) -> WeightId {
        list.get(index).copied().unwrap_or(WeightId::ZERO)
    }

    #[inline]
    pub fn of_state(&self, state: StateId) -> WeightId {
        Self::entry(&self.state, state.index())
    }

    #[inline]
    pub fn of_choice(&self, choice: ChoiceId) -> WeightId {
        Self::entry(&self.choice, choice.index())
    }

    #[inline]
    pub fn of_branch(&self, branch: BranchId) -> WeightId {
        Self::entry(&self.branch, branch.index())
    }
}

impl Model {
    /// A model with no actions, labels, rewards or valuations.
    pub fn new(kind: ModelType, graph: Graph, table: WeightTable, initial: Vec<StateId>) -> Self {
        Self {
            kind,
            graph,
            table,
            initial,
            deadlocks: Vec::new(),
            action_names: vec![String::new()],
            actions: Vec::new(),
            labels: Vec::new(),
            names: Vec::new(),
            rewards: Vec::new(),
            valuations: None,
            is_numbered: false,
            conditions: Vec::new(),
            sink: None,
        }
    }

    pub fn states(&self) -> usize {
        self.graph.states()
    }

    #[inline]
    pub fn state_ids(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        self.graph.state_ids()
    }

    /// The action of a choice of an MDP.
    pub fn choice_action(&self, choice: ChoiceId) -> ActionId {
        self.actions.get(choice.index()).copied().unwrap_or(NO_ACTION)
    }

    /// The action of a branch of a chain.
    pub fn branch_action(&self, branch: BranchId) -> ActionId {
        self.actions.get(branch.index()).copied().unwrap_or(NO_ACTION)
    }

    /// The action under which `branch`, one of those of `choice`, is taken.
    #[inline]
    pub fn action_of(&self, choice: ChoiceId, branch: BranchId) -> ActionId {
        if self.graph.is_nondeterministic() { self.choice_action(choice) } else { self.branch_action(branch) }
    }

    pub fn set_of(&self, states: &[StateId]) -> StateSet {
        let mut set = StateSet::with_capacity(self.states());
        set.extend(states.iter().copied());
        set
    }

    /// The states that carry a label, `init` and `deadlock` included.
    pub fn label(&self, name: &str) -> Option<StateSet> {
        match name {
            "init" => Some(self.set_of(&self.initial)),
            "deadlock" => Some(self.set_of(&self.deadlocks)),
            _ if let Some(state) = self.names.iter().position(|own| own == name) => {
                Some(self.set_of(&[StateId::new(state)]))
            }
            _ => self.labels.iter().find(|(label, _)| label == name).map(|(_, states)| states.clone()),
        }
    }

    /// The states' names as ordinary labels, unless there are too many for that.
    pub fn names_as_labels(&self) -> Option<Vec<(String, StateSet)>> {
        let label = |(name, state): (&String, StateId)| (name.clone(), self.set_of(&[state]));
        (self.names.len() <= limits::NAMES_AS_LABELS)
            .then(|| self.names.iter().zip(self.state_ids()).map(label).collect())
    }

    /// Gives a model without variables the variable [`STATE_NUMBER`], for expressions to read.
    pub fn number_states(&mut self) {
        self.valuations = Some(StateVariables::numbering(STATE_NUMBER, self.states()));
        self.is_numbered = true;
    }

    /// Undoes [`Self::number_states`].
    pub fn drop_numbering(&mut self) {
        if std::mem::take(&mut self.is_numbered) {
            self.valuations = None;
        }
    }

    /// A state as a user knows it: by its variables or its name if it has any, otherwise by its number.
    pub fn describe(&self, state: StateId) -> String {
        match self.valuations.as_ref().filter(|_| !self.is_numbered) {
            Some(valuations) => valuations.layout.describe(&valuations.values(state)),
            None => self.names.get(state.index()).cloned().unwrap_or_else(|| state.to_string()),
        }
    }

    /// Visits every use of an entry of the table.
    fn for_each_weight(&mut self, mut visit: impl FnMut(&mut WeightId)) {
        self.graph.weights.iter_mut().for_each(&mut visit);
        for rewards in &mut self.rewards {
            rewards.state.iter_mut().chain(&mut rewards.choice).chain(&mut rewards.branch).for_each(&mut visit);
        }
        for condition in &mut self.conditions {
            visit(&mut condition.weight);
        }
    }

    /// Roughly the memory that the model holds.
    pub fn bytes(&self) -> usize {
        let rewards: usize = self.rewards.iter().map(|r| r.state.len() + r.choice.len() + r.branch.len()).sum();
        let words = self.valuations.as_ref().map_or(0, |valuations| valuations.words.len());
        self.graph.bytes() + 4 * (self.actions.len() + rewards) + 8 * words + 56 * self.table.len()
    }
}
