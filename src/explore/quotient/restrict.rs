//! The part of a quotient that a smaller family can reach.

use std::sync::Arc;

use super::{Colour, Colouring, INVALID, Options, Quotient, Variant};
use crate::base::IdRange;
use crate::model::{ChoiceId, Graph, Model, Rewards, StateId, StateSet, WeightId};

const UNSEEN: StateId = StateId::new(u32::MAX as usize);

pub struct SubModel<'a> {
    quotient: &'a Quotient,
    pub model: Arc<Model>,
    /// The quotient's state behind each state.
    states: Vec<StateId>,
    /// The variant of each choice.
    pub variants: Vec<Variant>,
    /// What is left of each colouring that was met.
    colourings: Vec<Option<Remainder<'a>>>,
    /// For each hole, whether it makes a difference in some state.
    pub is_relevant: Vec<bool>,
    /// Whether some state is at fault in some design. It has a loop if it is in all.
    pub has_faults: bool,
}

/// The colours of a colouring that apply to some design of the family.
pub struct Remainder<'a> {
    pub colours: Vec<&'a Colour>,
    /// The holes in which they differ. There are none if they all have one variant.
    pub holes: Vec<usize>,
    /// Ascending, and each once.
    variants: Vec<Variant>,
}

impl<'a> Remainder<'a> {
    fn new(colouring: &'a Colouring, family: &[Options]) -> Self {
        let colours: Vec<&Colour> = colouring.colours.iter().filter(|colour| colour.meets(family)).collect();
        let mut variants: Vec<Variant> = colours.iter().map(|colour| colour.variant).collect();
        variants.sort_unstable();
        variants.dedup();
        let divides = |&hole: &usize| colours.iter().any(|colour| family[hole] & !colour.options(hole) != 0);
        let holes = colouring.holes.iter().copied().filter(|hole| variants.len() > 1 && divides(hole)).collect();
        Self { colours, holes, variants }
    }
}

impl Quotient {
    /// `family` has a set of options for each hole.
    pub fn restrict(&self, family: &[Options]) -> SubModel<'_> {
        let (whole, mut graph) = (&self.model.graph, Graph::new(true));
        let (mut states, mut numbers) = (self.model.initial.clone(), vec![UNSEEN; whole.states()]);
        states.iter().enumerate().for_each(|(number, &state)| numbers[state] = StateId::new(number));
        let mut colourings: Vec<Option<Remainder>> = self.colourings.iter().map(|_| None).collect();
        // `None` for the loop of a state that is at fault.
        let mut choices: Vec<Option<ChoiceId>> = Vec::new();
        while let Some(&state) = states.get(graph.states()) {
            let colouring = self.colouring(state);
            let Remainder { variants, .. } =
                colourings[colouring].get_or_insert_with(|| Remainder::new(&self.colourings[colouring], family));
            if variants[0] == INVALID {
                graph.push_branch(numbers[state], WeightId::ONE);
                graph.end_choice();
                choices.push(None);
            }
            for &variant in variants.iter().take_while(|&&variant| variant != INVALID) {
                for choice in self.choices_of(state, variant) {
                    for (target, weight) in whole.row(choice) {
                        if numbers[target] == UNSEEN {
                            numbers[target] = StateId::new(states.len());
                            states.push(target);
                        }
                        graph.push_branch(numbers[target], weight);
                    }
                    graph.end_choice();
                    choices.push(Some(choice));
                }
            }
            graph.end_state();
        }
        graph.simplify();
        let mut is_relevant = vec![false; family.len()];
        colourings.iter().flatten().flat_map(|own| &own.holes).for_each(|&hole| is_relevant[hole] = true);
        let has_faults = colourings.iter().flatten().any(|own| own.variants.last() == Some(&INVALID));
        let rewards = self.model.rewards.iter().map(|rewards| self.rewards_of(rewards, &states, &choices)).collect();
        let initial = (0..self.model.initial.len()).map(StateId::new).collect();
        let model =
            Arc::new(Model { rewards, ..Model::new(self.model.kind, graph, self.model.table.clone(), initial) });
        let variants = choices.iter().map(|choice| choice.map_or(INVALID, |choice| self.variant(choice))).collect();
        SubModel { quotient: self, model, states, variants, colourings, is_relevant, has_faults }
    }

    #[inline]
    fn choices_of(&self, state: StateId, variant: Variant) -> IdRange<ChoiceId> {
        let all = self.model.graph.choices(state).indices();
        if !self.model.kind.has_choices() {
            return IdRange::single(ChoiceId::new(all.start + variant as usize));
        }
        let before = |variant: Variant| all.start + self.variants[all.clone()].partition_point(|&own| own < variant);
        IdRange::from_indices(before(variant)..before(variant + 1))
    }

    fn rewards_of(&self, rewards: &Rewards, states: &[StateId], choices: &[Option<ChoiceId>]) -> Rewards {
        let mut own = Rewards { name: rewards.name.clone(), ..Rewards::default() };
        if !rewards.state.is_empty() {
            own.state.extend(states.iter().map(|&state| rewards.state[state]));
        }
        if !rewards.choice.is_empty() {
            own.choice.extend(choices.iter().map(|choice| choice.map_or(WeightId::ZERO, |own| rewards.choice[own])));
        }
        for choice in choices.iter().filter(|_| !rewards.branch.is_empty()) {
            let earned = choice.map_or(&[WeightId::ZERO][..], |own| &rewards.branch[self.model.graph.branches(own)]);
            own.branch.extend_from_slice(earned);
        }
        own
    }
}

impl SubModel<'_> {
    /// Whether all the family's designs behave alike, so that this is the model of each.
    pub fn is_member(&self) -> bool {
        !self.is_relevant.contains(&true)
    }

    /// A set of the quotient's states, as one of these.
    pub fn states_in(&self, original: &StateSet) -> StateSet {
        StateSet::from_fn(self.states.len(), |state| original.contains(self.states[state]))
    }

    pub fn colours(&self, state: StateId) -> &Remainder<'_> {
        self.colourings[self.quotient.colouring(self.states[state])].as_ref().expect("the state was met")
    }
}
