//! The negation normal form of a path formula: negations stand only inside atoms, and time bounds are numbers.
//!
//! As in Zuliani, Baier and Clarke's *Rare-Event Verification for Stochastic Hybrid Systems*, a
//! subformula is judged where the path enters a state. It is also judged at the moment when a window
//! opens, so that `F[5,10] a` means what it does in PRISM.

use super::distance;
use super::path::{Path, PathKind, Predicate, Temporal, TemporalKind};
use super::time::Window;
use crate::base::{Error, Result, Span, index_type};
use crate::ir::Expr;
use crate::model::ModelType;

/// `<=>` doubles its operands, so a short text can stand for a huge formula.
const MOST_NODES: usize = 10_000;

/// A set of a formula's atoms, with bit `i` for atom `i`.
pub type Atoms = u64;

index_type! {
    /// An index into [`Formula::nodes`].
    pub struct NodeId;
}

#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    Constant(bool),
    /// An index into [`Formula::atoms`].
    Atom(usize),
    /// A conjunction if `all`, otherwise a disjunction.
    Junction {
        all: bool,
        operands: Vec<NodeId>,
    },
    Next(NodeId),
    /// `left U right`, or with `release` its dual `left R right`.
    Until {
        release: bool,
        left: NodeId,
        right: NodeId,
        window: Window,
    },
}

#[derive(Debug, Clone, Default)]
pub struct Formula {
    /// The conditions on states.
    pub atoms: Vec<Expr>,
    /// Operands stand before the nodes that use them.
    pub nodes: Vec<Node>,
    /// The atoms that each node reads.
    reads: Vec<Atoms>,
    pub root: NodeId,
    /// One over the shortest time for which a window stays closed or open, or 0 if there is none.
    pub finest_frequency: f64,
}

impl Formula {
    /// The normal form at a valuation of the parameters.
    pub fn new(path: &Path, kind: ModelType, parameters: &[f64]) -> Result<Self> {
        let mut builder = Builder { formula: Self::default(), kind, parameters };
        let root = builder.path(path, true)?;
        Ok(Self { root, ..builder.formula })
    }

    /// `F<=limit (focus & false)`. It keeps a path going until `limit`, and its distance is that from `focus`.
    pub fn never(focus: Expr, limit: f64) -> Self {
        let mut formula = Self { atoms: vec![focus], ..Self::default() };
        let operands = vec![formula.add(Node::Atom(0)), formula.add(Node::Constant(false))];
        let right = formula.add(Node::Junction { all: true, operands });
        let left = formula.add(Node::Constant(true));
        formula.root = formula.add(Node::Until { release: false, left, right, window: Window::up_to(limit) });
        formula
    }

    /// The same formula with every window open at all times.
    pub fn without_windows(&self) -> Self {
        let mut formula = Self { finest_frequency: 0.0, ..self.clone() };
        for node in &mut formula.nodes {
            if let Node::Until { window, .. } = node {
                *window = Window::up_to(f64::INFINITY);
            }
        }
        formula
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.reads.push(match &node {
            Node::Constant(_) => 0,
            Node::Atom(atom) => 1 << atom,
            Node::Junction { operands, .. } => operands.iter().fold(0, |atoms, &operand| atoms | self.reads(operand)),
            Node::Next(inner) => self.reads(*inner),
            Node::Until { left, right, .. } => self.reads(*left) | self.reads(*right),
        });
        if let Node::Until { window: Window { from, to }, .. } = node {
            let wait = from.unwrap_or(0.0);
            let lengths = [wait, to - wait].into_iter().filter(|&length| length > 0.0);
            self.finest_frequency = lengths.map(f64::recip).fold(self.finest_frequency, f64::max);
        }
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    /// The atoms that a node's truth depends on.
    pub fn reads(&self, id: NodeId) -> Atoms {
        self.reads[id.index()]
    }

    fn windows(&self) -> impl Iterator<Item = Window> {
        self.nodes.iter().filter_map(|node| if let Node::Until { window, .. } = node { Some(*window) } else { None })
    }

    /// The longest finite time that a window names, if any names one.
    pub fn horizon(&self) -> Option<f64> {
        let ends = self.windows().filter_map(|window| window.to.is_finite().then_some(window.to).or(window.from));
        ends.reduce(f64::max)
    }

    /// The latest time at which a window opens, if any does not open at once.
    pub fn latest_opening(&self) -> Option<f64> {
        self.windows().filter_map(|window| window.from).reduce(f64::max)
    }

    /// Whether a node has no temporal operator.
    pub fn is_propositional(&self, id: NodeId) -> bool {
        match self.node(id) {
            Node::Constant(_) | Node::Atom(_) => true,
            Node::Junction { operands, .. } => operands.iter().all(|&operand| self.is_propositional(operand)),
            Node::Next(_) | Node::Until { .. } => false,
        }
    }

    /// Whether every path is decided within a bounded time.
    pub fn is_bounded(&self) -> bool {
        self.windows().all(|window| window.to.is_finite())
    }

    /// Whether it is syntactically co-safe: every path that satisfies it does so after finitely many steps.
    pub fn is_co_safe(&self) -> bool {
        !self
            .nodes
            .iter()
            .any(|node| matches!(node, Node::Until { release: true, window, .. } if window.to.is_infinite()))
    }

    /// A node's truth on a path whose atoms never change.
    pub fn holds_forever(&self, id: NodeId, atoms: Atoms) -> bool {
        let holds = |operand: &NodeId| self.holds_forever(*operand, atoms);
        match self.node(id) {
            Node::Constant(truth) => *truth,
            Node::Atom(atom) => atoms >> atom & 1 == 1,
            Node::Junction { all: true, operands } => operands.iter().all(holds),
            Node::Junction { all: false, operands } => operands.iter().any(holds),
            Node::Next(inner) => holds(inner),
            // Before its window opens, an until fails if `left` does not hold, and a release succeeds if it does.
            Node::Until { release, left, window, .. } if window.from.is_some() && holds(left) == *release => *release,
            Node::Until { right, .. } => holds(right),
        }
    }

    /// How far a state is from satisfying a node, given how far it is from each atom. A condition that
    /// must still last for a whole window adds 1.
    pub fn distance(&self, id: NodeId, atoms: &[f64]) -> f64 {
        match self.node(id) {
            Node::Constant(_) => 0.0,
            Node::Atom(atom) => atoms[*atom],
            Node::Junction { all, operands } => {
                distance::combine(*all, operands.iter().map(|&operand| self.distance(operand, atoms)))
            }
            Node::Next(inner) => self.distance(*inner, atoms),
            Node::Until { release, right, .. } => self.distance(*right, atoms) + f64::from(*release),
        }
    }
}

struct Builder<'a> {
    formula: Formula,
    kind: ModelType,
    parameters: &'a [f64],
}

/// Each method adds the node for a formula if `positive`, and otherwise the node for its negation.
impl Builder<'_> {
    fn path(&mut self, path: &Path, positive: bool) -> Result<NodeId> {
        if self.formula.nodes.len() > MOST_NODES {
            return Err(too_large(&path.span, format_args!("{MOST_NODES} operators")));
        }
        match &path.kind {
            PathKind::State(predicate) => self.atom(predicate, positive, &path.span),
            PathKind::Not(inner) => self.path(inner, !positive),
            PathKind::Junction { all, operands } => {
                let operands = operands.iter().map(|operand| self.path(operand, positive)).collect::<Result<_>>()?;
                Ok(self.junction(*all == positive, operands))
            }
            PathKind::Iff(left, right) => {
                let mut cases = Vec::new();
                for left_holds in [true, false] {
                    let operands = vec![self.path(left, left_holds)?, self.path(right, left_holds == positive)?];
                    cases.push(self.junction(true, operands));
                }
                Ok(self.junction(false, cases))
            }
            PathKind::Next(inner) => {
                let inner = self.path(inner, positive)?;
                Ok(self.formula.add(Node::Next(inner)))
            }
            PathKind::Binary(temporal) => self.temporal(temporal, positive),
        }
    }

    fn atom(&mut self, predicate: &Predicate, positive: bool, span: &Span) -> Result<NodeId> {
        if let Some(truth) = predicate.as_constant() {
            return Ok(self.formula.add(Node::Constant(truth == positive)));
        }
        if self.formula.atoms.len() == Atoms::BITS as usize {
            return Err(too_large(span, format_args!("{} conditions on states", Atoms::BITS)));
        }
        self.formula.atoms.push(if positive { predicate.expr.clone() } else { predicate.expr.negated() });
        Ok(self.formula.add(Node::Atom(self.formula.atoms.len() - 1)))
    }

    fn junction(&mut self, all: bool, operands: Vec<NodeId>) -> NodeId {
        self.formula.add(Node::Junction { all, operands })
    }

    fn temporal(&mut self, temporal: &Temporal, positive: bool) -> Result<NodeId> {
        if let Some(bound) = temporal.reward_bounds.first() {
            return Err(Error::unsupported("a bound on a reward cannot stand in general LTL, or be simulated")
                .at(&bound.span)
                .hint("check a single F, G, U, W or R numerically, or count the reward in a variable"));
        }
        let goal = self.path(&temporal.right, positive)?;
        let (left, right) = match temporal.operator {
            TemporalKind::Until | TemporalKind::Release => (self.path(&temporal.left, positive)?, goal),
            // `a W b` is `(!a | b) R (a | b)`.
            TemporalKind::WeakUntil => {
                let not_left = self.path(&temporal.left, !positive)?;
                let left = self.path(&temporal.left, positive)?;
                (self.junction(!positive, vec![not_left, goal]), self.junction(!positive, vec![left, goal]))
            }
        };
        let release = (temporal.operator != TemporalKind::Until) == positive;
        let node = match temporal.bounds.at(self.kind, self.parameters)? {
            Some(window) => Node::Until { release, left, right, window },
            None => Node::Constant(release),
        };
        Ok(self.formula.add(node))
    }
}

fn too_large(span: &Span, what: std::fmt::Arguments) -> Error {
    Error::limit(format!("the formula has more than {what}")).at(span).hint("join conditions into labels, or split it")
}
