//! Formulas of LTL in negation normal form, each stored once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::index_type;

/// The atoms that hold in a state, with bit `i` for atom `i`.
pub type Letter = u64;

index_type! {
    /// An index into [`Formulas`].
    pub struct FormulaId;
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(bool),
    Atom {
        atom: usize,
        holds: bool,
    },
    /// A conjunction if `all`, otherwise a disjunction.
    Junction {
        all: bool,
        operands: Vec<FormulaId>,
    },
    /// `X`, at least once.
    Next {
        steps: u64,
        inner: FormulaId,
    },
    Until(Until),
}

/// `left U right`, or with `release` its dual `left R right`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Until {
    pub release: bool,
    pub left: FormulaId,
    pub right: FormulaId,
    /// The last step that counts, if there is one.
    pub last: Option<u64>,
}

/// Operands stand before the formulas that use them.
#[derive(Debug, Clone, Default)]
pub struct Formulas(IndexSet<Node, FxBuildHasher>);

/// One formula, with its subformulas.
#[derive(Debug, Clone)]
pub struct Ltl {
    pub formulas: Formulas,
    pub root: FormulaId,
}

impl Node {
    pub fn operands(&self) -> Vec<FormulaId> {
        match self {
            Self::Constant(_) | Self::Atom { .. } => Vec::new(),
            Self::Junction { operands, .. } => operands.clone(),
            Self::Next { inner, .. } => vec![*inner],
            Self::Until(until) => vec![until.left, until.right],
        }
    }

    /// Whether it is a release without a bound, or with `release` false such an until.
    pub fn is_unbounded(&self, release: bool) -> bool {
        matches!(self, Self::Until(until) if until.release == release && until.last.is_none())
    }
}

/// Each constructor folds constants away.
impl Formulas {
    pub fn node(&self, id: FormulaId) -> &Node {
        &self.0[id.index()]
    }

    fn add(&mut self, node: Node) -> FormulaId {
        FormulaId::new(self.0.insert_full(node).0)
    }

    pub fn as_constant(&self, id: FormulaId) -> Option<bool> {
        if let Node::Constant(truth) = *self.node(id) { Some(truth) } else { None }
    }

    pub fn constant(&mut self, truth: bool) -> FormulaId {
        self.add(Node::Constant(truth))
    }

    pub fn atom(&mut self, atom: usize, holds: bool) -> FormulaId {
        self.add(Node::Atom { atom, holds })
    }

    pub fn junction(&mut self, all: bool, mut operands: Vec<FormulaId>) -> FormulaId {
        operands.retain(|&operand| self.as_constant(operand) != Some(all));
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            _ if operands.iter().any(|&operand| self.as_constant(operand).is_some()) => self.constant(!all),
            [] => self.constant(all),
            [only] => only,
            _ => self.add(Node::Junction { all, operands }),
        }
    }

    /// `X true` is kept, since as in PRISM a reward until it is that of one step.
    pub fn next(&mut self, steps: u64, inner: FormulaId) -> FormulaId {
        if steps == 0 { inner } else { self.add(Node::Next { steps, inner }) }
    }

    pub(super) fn add_until(&mut self, until: Until) -> FormulaId {
        let ends_at_once = until.last == Some(0) || self.as_constant(until.left) == Some(until.release);
        if ends_at_once || self.as_constant(until.right).is_some() { until.right } else { self.add(Node::Until(until)) }
    }

    /// `left U right`, or with `release` its dual, in which `right` counts from step `first` to step `last`.
    pub fn until(&mut self, release: bool, [left, right]: [FormulaId; 2], first: u64, last: Option<u64>) -> FormulaId {
        let within = self.add_until(Until { release, left, right, last: last.map(|last| last - first) });
        let Some(last_before) = first.checked_sub(1) else { return within };
        // Until the window opens, `left` must hold at every step, or for a release may hold at any.
        let never = self.constant(release);
        let before = self.add_until(Until { release: !release, left: never, right: left, last: Some(last_before) });
        let later = self.next(first, within);
        self.junction(!release, vec![before, later])
    }

    /// `G inner` if `always`, otherwise `F inner`.
    pub(super) fn always_or_eventually(&mut self, always: bool, inner: FormulaId) -> FormulaId {
        let left = self.constant(!always);
        self.until(always, [left, inner], 0, None)
    }

    /// The formulas at `roots` and all inside them, each after its operands.
    pub(super) fn subformulas(&self, roots: impl IntoIterator<Item = FormulaId>) -> Vec<FormulaId> {
        self.subformulas_through(roots, |_| true)
    }

    /// The same, looking only inside the formulas that are `open`.
    pub(super) fn subformulas_through(
        &self,
        roots: impl IntoIterator<Item = FormulaId>,
        is_open: impl Fn(&Node) -> bool,
    ) -> Vec<FormulaId> {
        let mut found: IndexSet<FormulaId, FxBuildHasher> = roots.into_iter().collect();
        let mut next = 0;
        while let Some(&id) = found.get_index(next) {
            if is_open(self.node(id)) {
                found.extend(self.node(id).operands());
            }
            next += 1;
        }
        found.sort_unstable();
        found.into_iter().collect()
    }

    /// Rebuilds a formula from the inside out. `rewrite` gets each subformula, and its node with the new operands.
    pub(super) fn rewrite(
        &mut self,
        root: FormulaId,
        rewrite: impl Fn(&mut Self, FormulaId, Node) -> FormulaId,
    ) -> FormulaId {
        let mut new: FxHashMap<FormulaId, FormulaId> = FxHashMap::default();
        for id in self.subformulas([root]) {
            let mut node = self.node(id).clone();
            match &mut node {
                Node::Constant(_) | Node::Atom { .. } => {}
                Node::Junction { operands, .. } => operands.iter_mut().for_each(|operand| *operand = new[operand]),
                Node::Next { inner, .. } => *inner = new[inner],
                Node::Until(until) => (until.left, until.right) = (new[&until.left], new[&until.right]),
            }
            new.insert(id, rewrite(self, id, node));
        }
        new[&root]
    }

    /// Adds a node through its constructor.
    pub(super) fn build(&mut self, node: Node) -> FormulaId {
        match node {
            Node::Constant(_) | Node::Atom { .. } => self.add(node),
            Node::Junction { all, operands } => self.junction(all, operands),
            Node::Next { steps, inner } => self.next(steps, inner),
            Node::Until(until) => self.add_until(until),
        }
    }
}

impl Ltl {
    pub fn negated(&self) -> Self {
        let mut formulas = self.formulas.clone();
        let root = formulas.rewrite(self.root, |formulas, _, node| {
            formulas.build(match node {
                Node::Constant(truth) => Node::Constant(!truth),
                Node::Atom { atom, holds } => Node::Atom { atom, holds: !holds },
                Node::Junction { all, operands } => Node::Junction { all: !all, operands },
                Node::Next { .. } => node,
                Node::Until(until) => Node::Until(Until { release: !until.release, ..until }),
            })
        });
        Self { formulas, root }
    }

    /// Whether it is syntactically co-safe, so that a finite prefix shows whenever it holds.
    pub fn is_co_safe(&self) -> bool {
        !self.formulas.subformulas([self.root]).into_iter().any(|id| self.formulas.node(id).is_unbounded(true))
    }
}

impl PartialEq for Ltl {
    fn eq(&self, other: &Self) -> bool {
        self.root == other.root && self.formulas.0.as_slice() == other.formulas.0.as_slice()
    }
}

impl Eq for Ltl {}
