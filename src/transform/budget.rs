//! Stops a growing model before it fills the memory.

use crate::base::limits;
use crate::model::Graph;

/// Asking for the free memory takes longer than building a model of fewer bytes than this.
const SMALL: usize = 16 << 20;

/// Analysing and solving a model takes about this many times its own memory.
const HEADROOM: u64 = 5;

/// Holds the memory that was free when the model ceased to be small.
#[derive(Default)]
pub struct Budget(Option<u64>);

impl Budget {
    /// Whether a graph may grow further, if it takes so many `bytes` with all that belongs to it.
    pub fn allows(&mut self, bytes: usize, graph: &Graph) -> bool {
        let fits = bytes <= SMALL || HEADROOM * bytes as u64 <= *self.0.get_or_insert_with(limits::available_memory);
        fits && graph.branch_count() <= Graph::CAPACITY / 2
    }
}
