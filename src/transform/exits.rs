//! Makes staying in an end component for ever a choice like any other, which leads to a sink.

use crate::model::{ChoiceId, Graph, StateId, WeightId};

/// The model's states keep their numbers, and the sinks follow them.
pub struct WithExits {
    pub graph: Graph,
    /// The model's choice behind each choice. An exit and the loop of a sink have none.
    pub origins: Vec<Option<ChoiceId>>,
}

impl WithExits {
    /// `exit` gives the number of the sink that a state may go to, if there is one.
    pub fn new(original: &Graph, sinks: usize, exit: impl Fn(StateId) -> Option<usize>) -> Self {
        let (mut graph, mut origins) = (Graph::new(true), Vec::new());
        for index in 0..original.states() + sinks {
            let (state, is_sink) = (StateId::new(index), index >= original.states());
            for choice in (!is_sink).then(|| original.choices(state)).into_iter().flatten() {
                original.row(choice).for_each(|(target, weight)| graph.push_branch(target, weight));
                graph.end_choice();
                origins.push(Some(choice));
            }
            let sink =
                if is_sink { Some(state) } else { exit(state).map(|sink| StateId::new(original.states() + sink)) };
            if let Some(sink) = sink {
                graph.push_branch(sink, WeightId::ONE);
                graph.end_choice();
                origins.push(None);
            }
            graph.end_state();
        }
        Self { graph, origins }
    }
}
