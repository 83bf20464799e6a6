//! A tree of multipliers with its coordinates named, as it is saved.

use serde::{Deserialize, Serialize};

use crate::base::{Error, Remedy, Result, number};
use crate::simulate::learning::tree::{Node, Tree};

/// A multiplier that is known to lie in [`Self::RANGE`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Factor(pub f64);

impl Factor {
    /// Multipliers within this range keep every likelihood ratio a number.
    pub const RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
}

impl TryFrom<f64> for Factor {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let wrong = || format!("a multiplier is {}, not between 1e-100 and 1e100", number::exact(value));
        Self::RANGE.contains(&value).then_some(Self(value)).ok_or_else(wrong)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "a rule is a factor from 1e-100 to 1e100, or has `by`, `at`, `below` and `from`")]
pub enum Rule {
    Factor(Factor),
    Split { by: String, at: f32, below: Box<Rule>, from: Box<Rule> },
}

impl Rule {
    pub(super) fn of(tree: &Tree, coordinates: &[String]) -> Self {
        Self::of_node(tree, 0, coordinates)
    }

    fn of_node(tree: &Tree, index: usize, coordinates: &[String]) -> Self {
        match tree.nodes[index] {
            Node::Leaf(value) => Self::Factor(Factor(value)),
            Node::Split { coordinate, threshold, upper } => Self::Split {
                by: coordinates[coordinate as usize].clone(),
                at: threshold,
                below: Box::new(Self::of_node(tree, index + 1, coordinates)),
                from: Box::new(Self::of_node(tree, upper as usize, coordinates)),
            },
        }
    }

    pub(super) fn tree(&self, coordinates: &[String]) -> Result<Tree> {
        let mut nodes = Vec::new();
        self.push_nodes(&mut nodes, coordinates).map(|()| Tree { nodes })
    }

    fn push_nodes(&self, nodes: &mut Vec<Node>, coordinates: &[String]) -> Result<()> {
        let index = nodes.len();
        match self {
            Self::Factor(Factor(value)) => nodes.push(Node::Leaf(*value)),
            Self::Split { by, at, below, from } => {
                let coordinate = coordinates.iter().position(|name| name == by).ok_or_else(|| {
                    Error::input(format!("the multipliers depend on `{by}`, which this model and property do not have"))
                        .remedy(Remedy::TrainMultipliers)
                })?;
                nodes.push(Node::Leaf(1.0));
                below.push_nodes(nodes, coordinates)?;
                nodes[index] = Node::Split { coordinate: coordinate as u32, threshold: *at, upper: nodes.len() as u32 };
                from.push_nodes(nodes, coordinates)?;
            }
        }
        Ok(())
    }

    /// The least and the greatest of its factors.
    pub fn range(&self) -> [f64; 2] {
        match self {
            Self::Factor(Factor(value)) => [*value; 2],
            Self::Split { below, from, .. } => {
                let (below, from) = (below.range(), from.range());
                [below[0].min(from[0]), below[1].max(from[1])]
            }
        }
    }
}
