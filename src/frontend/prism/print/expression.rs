//! Expressions and properties as text.

use crate::base::{ConstantValue, number};
use crate::frontend::prism::parser::{FILTERS, integer_literal};
use crate::frontend::prism::syntax::{
    Counted, Expr, ExprKind, Infix, Limit, Measure, Operator, Optimum, PathBound, Relation, RewardChoice, RewardKind,
    Temporal, TemporalOperator, Window,
};
use crate::ir::Type;

/// Which set of names a name belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    /// Variables, constants and formulas.
    Symbol,
    Module,
    Action,
    /// Labels and properties.
    Label,
    Reward,
}

/// How tightly an expression holds together. An operand that is looser than asked for gets brackets.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Temporal,
    Cases,
    Implication,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    /// A minus sign, or a power.
    Signed,
    Atom,
}

pub struct Printer<'a> {
    pub text: String,
    pub is_continuous: bool,
    /// How each name is spelt.
    spell: &'a dyn Fn(Namespace, &str) -> Option<&'a str>,
}

/// An expression with its names as they are.
pub fn to_text(expr: &Expr) -> String {
    let mut printer = Printer::new(&|_, _| None);
    printer.expr(expr);
    printer.text
}

impl<'a> Printer<'a> {
    pub fn new(spell: &'a dyn Fn(Namespace, &str) -> Option<&'a str>) -> Self {
        Self { text: String::new(), is_continuous: false, spell }
    }

    pub fn put(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    pub fn name(&mut self, namespace: Namespace, name: &str) -> &mut Self {
        self.put((self.spell)(namespace, name).unwrap_or(name))
    }

    pub fn quoted(&mut self, namespace: Namespace, name: &str) -> &mut Self {
        self.put("\"").name(namespace, name).put("\"")
    }

    pub fn expr(&mut self, expr: &Expr) -> &mut Self {
        self.operand(expr, Level::Temporal)
    }

    /// An expression that a `:` may follow.
    pub fn before_colon(&mut self, expr: &Expr) -> &mut Self {
        self.operand(expr, Level::Implication)
    }

    fn operand(&mut self, expr: &Expr, wanted: Level) -> &mut Self {
        match &expr.kind {
            ExprKind::Checked(parts, _) => self.operand(&parts[1], wanted),
            ExprKind::Cases(cases, only) if cases.is_empty() => self.operand(only, wanted),
            _ if level(expr) < wanted => self.put("(").bare(expr).put(")"),
            _ => self.bare(expr),
        }
    }

    fn bare(&mut self, expr: &Expr) -> &mut Self {
        match &expr.kind {
            ExprKind::Bool(value) => self.put(&value.to_string()),
            &ExprKind::Int(value) => self.put(&integer_literal(value)),
            &ExprKind::Double(value) => self.put(&double_literal(expr.span.text(), value)),
            ExprKind::Name(name) => self.name(Namespace::Symbol, name),
            ExprKind::Label(name) => self.quoted(Namespace::Label, name),
            ExprKind::Not(inner) => self.put("!").operand(inner, Level::Atom),
            ExprKind::Negate(inner) => self.put("-").operand(inner, Level::Atom),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::Cases(cases, otherwise) => {
                for (condition, value) in cases {
                    self.before_colon(condition).put(" ? ").before_colon(value).put(" : ");
                }
                self.before_colon(otherwise)
            }
            ExprKind::Call(function, arguments) => {
                self.put(&function.text);
                for (position, argument) in arguments.iter().enumerate() {
                    self.put(if position == 0 { "(" } else { ", " }).expr(argument);
                }
                self.put(")")
            }
            ExprKind::Checked(..) => self.expr(expr),
            ExprKind::Temporal(temporal) => self.temporal(temporal),
            ExprKind::Operator(operator) => self.operator(operator),
            ExprKind::Filter(filter) => {
                let kind = FILTERS.iter().find(|(_, kind)| *kind == filter.kind).map_or("", |(name, _)| name);
                self.put("filter(").put(kind).put(", ").expr(&filter.value);
                filter.states.iter().for_each(|states| _ = self.put(", ").expr(states));
                self.put(")")
            }
            ExprKind::Unsupported(what) => self.put("<").put(what).put(">"),
        }
    }

    fn chain(&mut self, first: &Expr, rest: &[(Infix, Expr)]) -> &mut Self {
        let (_, own, tighter) = infix(rest[0].0);
        // Only arithmetic surely groups to the left in every version of PRISM.
        self.operand(first, if matches!(own, Level::Sum | Level::Product) { own } else { tighter });
        for (operator, operand) in rest {
            self.put(infix(*operator).0).operand(operand, tighter);
        }
        self
    }

    fn temporal(&mut self, Temporal { operator, bounds, left, right }: &Temporal) -> &mut Self {
        left.iter().for_each(|left| _ = self.operand(left, Level::Cases).put(" "));
        self.put(match operator {
            TemporalOperator::Next => "X",
            TemporalOperator::Eventually => "F",
            TemporalOperator::Globally => "G",
            TemporalOperator::Until => "U",
            TemporalOperator::WeakUntil => "W",
            TemporalOperator::Release => "R",
        });
        let sides =
            bounds.iter().flat_map(|PathBound { counted, window, .. }| sides(window).map(move |own| (counted, own)));
        let sides: Vec<(&Counted, Window)> = sides.collect();
        let is_plain = sides.len() <= 1 && sides.iter().all(|(counted, _)| is_plain(counted, self.is_continuous));
        for (position, (counted, window)) in sides.iter().enumerate() {
            if !is_plain {
                self.put(if position == 0 { "^{" } else { "," });
                match counted {
                    Counted::Time => self.put("time"),
                    Counted::Steps => self.put("steps"),
                    Counted::Reward(choice) => self.put("rew").reward_choice(choice),
                };
            }
            self.window(window);
        }
        self.put(if is_plain { " " } else { "} " }).operand(right, Level::Cases)
    }

    fn window(&mut self, window: &Window) -> &mut Self {
        let mut side = |symbols: [&str; 2], limit: &Limit| {
            self.put(symbols[usize::from(limit.strict)]).operand(&limit.value, Level::Atom);
        };
        match (&window.from, &window.to) {
            (Some(from), Some(to)) => _ = self.put("[").expr(&from.value).put(",").expr(&to.value).put("]"),
            (Some(from), None) => side([">=", ">"], from),
            (None, Some(to)) => side(["<=", "<"], to),
            (None, None) => {}
        }
        self
    }

    fn reward_choice(&mut self, choice: &RewardChoice) -> &mut Self {
        match choice {
            RewardChoice::First => self,
            RewardChoice::Named(name) => self.put("{").quoted(Namespace::Reward, &name.text).put("}"),
            RewardChoice::Numbered(index) => self.put("{").expr(index).put("}"),
        }
    }

    fn operator(&mut self, Operator { measure, optimum, second_optimum, bound, .. }: &Operator) -> &mut Self {
        match measure {
            Measure::Probability(_) | Measure::Conditional(..) => self.put("P"),
            Measure::Time(_) => self.put("T"),
            Measure::LongRun(_) => self.put("S"),
            Measure::Reward(choice, _) => self.put("R").reward_choice(choice),
        };
        for optimum in optimum.iter().chain(second_optimum) {
            self.put(if *optimum == Optimum::Min { "min" } else { "max" });
        }
        match bound {
            Some((relation, bound)) => self.put(infix(Infix::Compare(*relation)).0.trim()).operand(bound, Level::Atom),
            None => self.put("=?"),
        }
        .put(" [ ");
        match measure {
            Measure::Probability(inner) | Measure::Time(inner) | Measure::LongRun(inner) => self.expr(inner),
            Measure::Conditional(event, condition) => self.expr(event).put(" || ").expr(condition),
            Measure::Reward(_, RewardKind::Path(path)) => self.expr(path),
            Measure::Reward(_, RewardKind::Cumulative(bound)) => self.put("C<=").operand(bound, Level::Atom),
            Measure::Reward(_, RewardKind::Instant(instant)) => self.put("I=").operand(instant, Level::Atom),
            Measure::Reward(_, RewardKind::Total) => self.put("C"),
            Measure::Reward(_, RewardKind::LongRun) => self.put("S"),
        }
        .put(" ]")
    }
}

/// The window itself, or its two sides apart if square brackets cannot say that one is open.
fn sides(window: &Window) -> impl Iterator<Item = Window> {
    let Window { from, to } = window.clone();
    match (from, to) {
        (Some(from), Some(to)) if from.strict || to.strict => {
            vec![Window { from: Some(from), to: None }, Window { from: None, to: Some(to) }]
        }
        (from, to) => vec![Window { from, to }],
    }
    .into_iter()
}

fn level(expr: &Expr) -> Level {
    match &expr.kind {
        ExprKind::Temporal(_) => Level::Temporal,
        ExprKind::Cases(..) | ExprKind::Operator(_) => Level::Cases,
        ExprKind::Chain(_, rest) => infix(rest[0].0).1,
        ExprKind::Not(_) => Level::Not,
        // PRISM reads `<-` as one token, and binds a minus sign tighter than a power.
        ExprKind::Negate(_) | ExprKind::Int(..0) => Level::Implication,
        _ => Level::Atom,
    }
}

/// An operator's symbol, its level, and the level of an operand that needs no brackets.
fn infix(operator: Infix) -> (&'static str, Level, Level) {
    let comparison = |symbol| (symbol, Level::Comparison, Level::Sum);
    match operator {
        Infix::Implies => (" => ", Level::Implication, Level::Or),
        Infix::Iff => (" <=> ", Level::Implication, Level::Or),
        Infix::Or => (" | ", Level::Or, Level::And),
        Infix::And => (" & ", Level::And, Level::Not),
        Infix::Equal => comparison("="),
        Infix::NotEqual => comparison("!="),
        Infix::Compare(Relation::Less) => comparison("<"),
        Infix::Compare(Relation::AtMost) => comparison("<="),
        Infix::Compare(Relation::Greater) => comparison(">"),
        Infix::Compare(Relation::AtLeast) => comparison(">="),
        Infix::Add => ("+", Level::Sum, Level::Product),
        Infix::Subtract => ("-", Level::Sum, Level::Product),
        Infix::Multiply => ("*", Level::Product, Level::Signed),
        Infix::Divide => ("/", Level::Product, Level::Signed),
        Infix::Power => ("^", Level::Signed, Level::Atom),
    }
}

/// The digits as they were `written`, if PRISM reads them so. A point keeps a whole number real.
fn double_literal(written: &str, value: f64) -> String {
    let has_bare_point =
        written.match_indices('.').any(|(at, _)| !written[at + 1..].starts_with(|c: char| c.is_ascii_digit()));
    let is_usable =
        written.parse() == Ok(value) && written.starts_with(|c: char| c.is_ascii_digit()) && !has_bare_point;
    let text = if is_usable { written.to_owned() } else { number::exact(value) };
    if text.contains(['.', 'e', 'E']) { text } else { text + ".0" }
}

/// A value as it is written for a constant of this type.
pub fn literal(value: &ConstantValue, ty: Type) -> String {
    match (ty, value.as_quotient()) {
        // With a point, neither part can overflow an integer.
        (_, Some((numerator, denominator))) => format!("{numerator}.0/{denominator}.0"),
        (Type::Double, _) => double_literal("", value.to_f64()),
        (Type::Int, _) => integer_literal(value.to_f64() as i32),
        (Type::Bool, _) => (value.to_f64() != 0.0).to_string(),
    }
}

/// Whether a bound such as that in `F<=2` counts this.
pub fn is_plain(counted: &Counted, is_continuous: bool) -> bool {
    match counted {
        Counted::Time => true,
        Counted::Steps => !is_continuous,
        Counted::Reward(_) => false,
    }
}
