//! Syntax trees of models and properties. The readers of other languages build them too.

use super::sketch::Sketch;
use crate::base::Span;
use crate::ir::{Fault, Type};

#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub kind: ExprKind,
    /// With any brackets around the expression, except that a number's span is exactly its text.
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum ExprKind {
    Bool(bool),
    Int(i32),
    Double(f64),
    /// A variable, constant or formula.
    Name(String),
    /// A label, or a named property.
    Label(String),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    /// Operators of one precedence, applied from the left. Flat, so that 20,000 terms need no stack.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    /// `a ? x : b ? y : z` as its cases and its last value, flat for the same reason.
    Cases(Vec<(Expr, Expr)>, Box<Expr>),
    Call(Name, Vec<Expr>),
    /// A condition and a value, which is a fault to use unless the condition holds. PRISM's language has no such thing.
    Checked(Box<[Expr; 2]>, Fault),
    Temporal(Box<Temporal>),
    Operator(Box<Operator>),
    Filter(Box<Filter>),
    /// Valid PRISM that Refract parses and never evaluates, with the name by which an error refuses it.
    Unsupported(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Infix {
    Implies,
    Iff,
    Or,
    And,
    Equal,
    NotEqual,
    Compare(Relation),
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Relation {
    /// Whether larger values on the left make the relation true.
    pub fn is_lower_bound(self) -> bool {
        matches!(self, Self::Greater | Self::AtLeast)
    }

    pub fn is_strict(self) -> bool {
        matches!(self, Self::Less | Self::Greater)
    }
}

/// `X a`, `F a`, `G a`, `a U b`, `a W b` or `a R b`.
#[derive(Debug, Clone)]
pub struct Temporal {
    pub operator: TemporalOperator,
    pub bounds: Vec<PathBound>,
    /// The left operand of `U`, `W` and `R`.
    pub left: Option<Expr>,
    pub right: Expr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TemporalOperator {
    Next,
    Eventually,
    Globally,
    Until,
    WeakUntil,
    Release,
}

/// The range in which something must lie that a path has added up, when a temporal operator looks.
#[derive(Debug, Clone)]
pub struct PathBound {
    pub counted: Counted,
    pub window: Window,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Counted {
    /// Time, which passes in steps unless the model is a CTMC.
    Time,
    Steps,
    Reward(RewardChoice),
}

/// The two ends of a [`PathBound`].
#[derive(Debug, Clone, Default)]
pub struct Window {
    pub from: Option<Limit>,
    pub to: Option<Limit>,
}

/// One end of a [`Window`].
#[derive(Debug, Clone)]
pub struct Limit {
    pub value: Expr,
    pub strict: bool,
}

/// `P`, `R` or `S` with what it measures.
#[derive(Debug, Clone)]
pub struct Operator {
    pub measure: Measure,
    pub optimum: Option<Optimum>,
    /// The second word of `maxmin` and the like, which is about the intervals.
    pub second_optimum: Option<Optimum>,
    /// `None` for `=?`.
    pub bound: Option<(Relation, Expr)>,
    /// The share by which a design may miss the optimum, which PAYNT writes as in `Pmax{0.05}=?`.
    pub gap: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Optimum {
    Min,
    Max,
}

#[derive(Debug, Clone)]
pub enum Measure {
    Probability(Expr),
    /// The probability of a path formula, given another.
    Conditional(Expr, Expr),
    /// The expected time until a path formula is satisfied.
    Time(Expr),
    LongRun(Expr),
    Reward(RewardChoice, RewardKind),
}

#[derive(Debug, Clone)]
pub enum RewardChoice {
    First,
    Named(Name),
    /// A position from 1.
    Numbered(Expr),
}

#[derive(Debug, Clone)]
pub enum RewardKind {
    /// Accumulated until a path formula, normally `F target`, is satisfied.
    Path(Expr),
    Cumulative(Expr),
    Total,
    Instant(Expr),
    LongRun,
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub kind: FilterKind,
    pub value: Expr,
    pub states: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FilterKind {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    Range,
    ForAll,
    Exists,
    Print,
    PrintAll,
    Store,
    State,
}

#[derive(Debug, Clone, Default)]
pub struct PropertiesFile {
    pub constants: Vec<Constant>,
    pub labels: Vec<Definition>,
    pub formulas: Vec<Definition>,
    pub properties: Vec<Property>,
}

#[derive(Debug, Clone)]
pub struct Property {
    pub name: Option<Name>,
    pub expr: Expr,
    /// The property in PRISM's language, if it was written in another.
    pub translation: Option<String>,
    /// What a search is to do with it, if the comment before it says so as EvoChecker's do.
    pub role: Option<Role>,
}

#[derive(Debug, Clone)]
pub enum Role {
    Objective(Optimum),
    /// Its value must stand in this relation to a number.
    Constraint(Relation, Expr),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModelKeyword {
    Dtmc,
    Ctmc,
    Mdp,
}

#[derive(Debug, Clone, Default)]
pub struct ModelFile {
    pub keyword: Option<(ModelKeyword, Span)>,
    pub constants: Vec<Constant>,
    pub formulas: Vec<Definition>,
    pub labels: Vec<Definition>,
    pub globals: Vec<Variable>,
    pub modules: Vec<Module>,
    pub rewards: Vec<Rewards>,
    pub init: Option<Expr>,
    pub systems: Vec<(Option<Name>, System)>,
    /// The parameters that the file declares. They are among its constants too.
    pub sketch: Sketch,
}

impl ModelFile {
    /// The updates of all commands that are written out.
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.modules.iter().flat_map(|module| module.body.written().1).flat_map(|command| &command.updates)
    }
}

#[derive(Debug, Clone)]
pub struct Constant {
    pub name: Name,
    pub ty: Type,
    pub value: Option<Expr>,
}

/// A formula or a label.
#[derive(Debug, Clone)]
pub struct Definition {
    pub name: Name,
    pub value: Expr,
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: Name,
    pub domain: Domain,
    pub init: Option<Expr>,
}

#[derive(Debug, Clone)]
pub enum Domain {
    Bool,
    Int,
    Range(Box<Expr>, Box<Expr>),
}

#[derive(Debug, Clone)]
pub struct Module {
    pub name: Name,
    pub body: ModuleBody,
}

#[derive(Debug, Clone)]
pub enum ModuleBody {
    Written { variables: Vec<Variable>, commands: Vec<Command> },
    Renamed { base: Name, renames: Vec<(Name, Name)> },
}

impl ModuleBody {
    /// The variables and commands that stand in it. A copy has none of its own.
    pub fn written(&self) -> (&[Variable], &[Command]) {
        match self {
            Self::Written { variables, commands } => (variables, commands),
            Self::Renamed { .. } => (&[], &[]),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Command {
    pub action: Option<Name>,
    pub guard: Expr,
    pub updates: Vec<Update>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Update {
    /// `None` stands for 1. Of an interval, this is the upper end.
    pub weight: Option<Expr>,
    /// The lower end of an interval.
    pub least: Option<Expr>,
    pub assignments: Vec<(Name, Expr)>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Rewards {
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
    /// Whether some item is the mean of rewards that depend on which update is taken. Only expected values are right then.
    pub has_means: bool,
}

#[derive(Debug, Clone)]
pub struct RewardItem {
    pub site: RewardSite,
    pub guard: Expr,
    pub value: Expr,
}

/// Where a reward is earned.
#[derive(Debug, Clone)]
pub enum RewardSite {
    State,
    /// Transitions with this action, or with none.
    Action(Option<Name>),
}

/// The process algebra between `system` and `endsystem`.
#[derive(Debug, Clone)]
pub enum System {
    Module(Name),
    /// Another, named `system` block.
    Reference(Name),
    /// `||`: synchronises on the actions that the operands share.
    Parallel(Vec<System>),
    /// `|||`: synchronises on nothing.
    Interleaved(Vec<System>),
    /// `|[a,b]|`
    Synchronised(Box<System>, Vec<Name>, Box<System>),
    /// Hidings `/{a}` and renamings `{a<-b}`, in order. Each maps actions to a new name or to none.
    Relabelled(Box<System>, Vec<Vec<(Name, Option<Name>)>>),
}

impl Expr {
    /// Calls `visit` on each expression directly inside this one.
    pub fn for_each_child<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        match &self.kind {
            ExprKind::Not(inner) | ExprKind::Negate(inner) => visit(inner),
            ExprKind::Chain(first, rest) => {
                visit(first);
                rest.iter().for_each(|(_, operand)| visit(operand));
            }
            ExprKind::Cases(cases, otherwise) => {
                cases.iter().flat_map(|(condition, value)| [condition, value]).for_each(&mut *visit);
                visit(otherwise);
            }
            ExprKind::Call(_, arguments) => arguments.iter().for_each(visit),
            ExprKind::Checked(parts, _) => parts.iter().for_each(visit),
            ExprKind::Temporal(temporal) => {
                let bounds = temporal.bounds.iter().flat_map(PathBound::children);
                bounds.chain(&temporal.left).chain([&temporal.right]).for_each(visit);
            }
            ExprKind::Operator(operator) => operator.children().for_each(visit),
            ExprKind::Filter(filter) => filter.states.iter().chain([&filter.value]).for_each(visit),
            _ => {}
        }
    }

    /// Whether a temporal operator stands in it outside any `P`, `R`, `S` or filter.
    pub fn is_temporal(&self) -> bool {
        match self.kind {
            ExprKind::Temporal(_) => true,
            ExprKind::Operator(_) | ExprKind::Filter(_) => false,
            _ => {
                let mut found = false;
                self.for_each_child(&mut |child| found = found || child.is_temporal());
                found
            }
        }
    }
}

impl PathBound {
    fn children(&self) -> impl Iterator<Item = &Expr> {
        let index = if let Counted::Reward(RewardChoice::Numbered(index)) = &self.counted { Some(index) } else { None };
        self.window.from.iter().chain(&self.window.to).map(|limit| &limit.value).chain(index)
    }
}

impl Operator {
    fn children(&self) -> impl Iterator<Item = &Expr> {
        let (index, operand) = match &self.measure {
            Measure::Probability(operand) | Measure::Time(operand) | Measure::LongRun(operand) => (None, Some(operand)),
            Measure::Conditional(event, condition) => (Some(event), Some(condition)),
            Measure::Reward(choice, kind) => (
                if let RewardChoice::Numbered(index) = choice { Some(index) } else { None },
                match kind {
                    RewardKind::Path(e) | RewardKind::Cumulative(e) | RewardKind::Instant(e) => Some(e),
                    RewardKind::Total | RewardKind::LongRun => None,
                },
            ),
        };
        [index, operand, self.bound.as_ref().map(|(_, bound)| bound)].into_iter().flatten()
    }
}
