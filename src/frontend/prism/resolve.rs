//! From syntax to typed expressions: looks names up, expands formulas and applies renaming.

use rustc_hash::FxHashMap;

use super::scope::{Binding, Bindings, Scope, Symbol};
use super::syntax::{self, Constant, ExprKind, Name};
use super::typing::{self, check_depth};
use crate::base::arithmetic::Unary;
use crate::base::exact::Exact;
use crate::base::{Error, Remedy, Result, Span, limits};
use crate::ir::{Expr, Term, Type};

/// Old names to new ones, for a copied module.
pub type Renaming = FxHashMap<String, Name>;

/// Gives meaning to what only properties hold: labels, operators and filters.
pub trait Extension {
    fn resolve(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<Expr>;
}

/// Refuses labels, operators and filters.
struct PlainOnly;

impl Extension for PlainOnly {
    fn resolve(&mut self, _: &mut Resolver, expr: &syntax::Expr) -> Result<Expr> {
        Err(Error::input("labels and operators cannot stand here")
            .at(&expr.span)
            .hint("use only numbers, constants and arithmetic"))
    }
}

pub struct Resolver<'a> {
    scope: &'a Scope,
    bindings: &'a Bindings,
    renaming: Renaming,
    /// Constants and formulas resolved so far, and formulas under the current renaming.
    known: FxHashMap<String, Expr>,
    known_renamed: FxHashMap<String, Expr>,
    /// The definitions being resolved, outermost first.
    open: Vec<String>,
    has_unbounded_integers: bool,
    depth: usize,
    nodes: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a Scope, bindings: &'a Bindings) -> Self {
        let (renaming, known, known_renamed) = Default::default();
        Self {
            scope,
            bindings,
            renaming,
            known,
            known_renamed,
            open: Vec::new(),
            has_unbounded_integers: false,
            depth: 0,
            nodes: 0,
        }
    }

    /// Reads integers as real numbers, as in the rational functions of an exported matrix, where `2^40` is no fault.
    pub fn with_unbounded_integers(self) -> Self {
        Self { has_unbounded_integers: true, ..self }
    }

    /// From now on, reads names as a module copied under `renaming` does.
    pub fn set_renaming(&mut self, renaming: Renaming) {
        self.renaming = renaming;
        self.known_renamed.clear();
    }

    pub fn renamed<'n>(&'n self, name: &'n str) -> &'n str {
        self.renaming.get(name).map_or(name, |new| &new.text)
    }

    /// An expression without labels or operators, of type `ty`; an int serves as a double.
    pub fn typed(&mut self, expr: &syntax::Expr, ty: Type) -> Result<Expr> {
        let resolved = self.resolve(expr, &mut PlainOnly)?;
        self.nodes = self.nodes.saturating_add(resolved.size());
        check_size(self.nodes, &expr.span)?;
        typing::expect(resolved, ty, &expr.span)
    }

    /// As [`Self::typed`], for what may depend on constants and parameters but on no variable.
    pub fn stateless(&mut self, expr: &syntax::Expr, ty: Type) -> Result<Expr> {
        let resolved = self.typed(expr, ty)?;
        if resolved.reads_state() {
            return Err(Error::input("this must be constant, but it depends on a variable")
                .at(&expr.span)
                .hint("use only numbers and constants here"));
        }
        Ok(resolved)
    }

    /// The value of an expression over constants.
    pub fn value(&mut self, expr: &syntax::Expr, ty: Type) -> Result<f64> {
        self.stateless(expr, ty)?.fixed_value(&expr.span)
    }

    pub fn resolve(&mut self, expr: &syntax::Expr, extension: &mut dyn Extension) -> Result<Expr> {
        check_depth(self.depth, &expr.span)?;
        self.depth += 1;
        let resolved = self.resolve_kind(expr, extension);
        self.depth -= 1;
        let resolved = resolved?;
        check_depth(resolved.depth(), &expr.span)?;
        check_size(resolved.size(), &expr.span)?;
        Ok(resolved)
    }

    fn resolve_kind(&mut self, expr: &syntax::Expr, extension: &mut dyn Extension) -> Result<Expr> {
        let span = &expr.span;
        let has_unbounded_integers = self.has_unbounded_integers;
        let mut operand = |expr: &syntax::Expr| Ok((self.resolve(expr, extension)?, expr.span.clone()));
        match &expr.kind {
            ExprKind::Bool(value) => Ok(Expr::truth(*value, span)),
            ExprKind::Int(value) if has_unbounded_integers => Ok(Expr::constant(f64::from(*value), Type::Double, span)),
            ExprKind::Int(value) => Ok(Expr::constant(f64::from(*value), Type::Int, span)),
            ExprKind::Double(value) => Ok(Expr::real(*value, Exact::of_literal(span.text(), *value), span)),
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Not(inner) => Ok(typing::boolean(operand(inner)?)?.negated()),
            ExprKind::Negate(inner) => {
                let inner = typing::number(operand(inner)?)?;
                Ok(Expr::new(Term::Unary(Unary::Negate, inner.clone()), inner.ty(), span))
            }
            ExprKind::Chain(first, rest) => {
                let first = operand(first)?;
                let rest = rest.iter().map(|(infix, right)| Ok((*infix, operand(right)?)));
                typing::chain(first, rest.collect::<Result<_>>()?, span)
            }
            ExprKind::Cases(cases, otherwise) => {
                let cases = cases.iter().map(|(condition, value)| Ok((operand(condition)?, operand(value)?)));
                typing::cases(cases.collect::<Result<_>>()?, operand(otherwise)?, span)
            }
            ExprKind::Call(function, _) if has_unbounded_integers && function.text == "mod" => {
                self.has_unbounded_integers = false;
                let remainder = self.resolve_kind(expr, extension);
                self.has_unbounded_integers = true;
                remainder
            }
            ExprKind::Call(function, arguments) => {
                let arguments = arguments.iter().map(operand).collect::<Result<_>>()?;
                let function =
                    self.renaming.get(&function.text).filter(|new| typing::is_function(&new.text)).unwrap_or(function);
                typing::call(function, arguments, span)
            }
            ExprKind::Checked(parts, fault) => {
                let (condition, (value, _)) = (typing::boolean(operand(&parts[0])?)?, operand(&parts[1])?);
                let ty = value.ty();
                Ok(Expr::cases(vec![(condition, value)], Expr::new(Term::Fault(*fault), ty, span), ty, span))
            }
            ExprKind::Unsupported(what) => Err(Error::unsupported(format!("{what} are not supported"))
                .at(span)
                .hint("check this property in PRISM; prism-refract can synthesise and repair for it")),
            ExprKind::Label(_) | ExprKind::Temporal(_) | ExprKind::Operator(_) | ExprKind::Filter(_) => {
                extension.resolve(self, expr)
            }
        }
    }

    /// The meaning of a variable, constant or formula.
    pub fn name(&mut self, name: &str, span: &Span) -> Result<Expr> {
        // PRISM expands formulas before it renames, so a renaming reaches inside them.
        if !self.renaming.is_empty()
            && let Some(Symbol::Formula(formula)) = self.scope.get(name)
        {
            if let Some(known) = self.known_renamed.get(name) {
                return Ok(known.clone());
            }
            let expr = self.defining(name, span, |this| this.resolve(&formula.value, &mut PlainOnly))?;
            self.known_renamed.insert(name.to_owned(), expr.clone());
            return Ok(expr);
        }
        if let Some(known) = self.known.get(self.renamed(name)) {
            return Ok(known.clone());
        }
        let name = self.renamed(name).to_owned();
        let renaming = std::mem::take(&mut self.renaming);
        let expr = self.global_name(&name, span);
        self.renaming = renaming;
        self.known.insert(name, expr.clone()?);
        expr
    }

    fn global_name(&mut self, name: &str, span: &Span) -> Result<Expr> {
        match self.scope.get(name) {
            Some(&Symbol::Variable(index, ty)) => Ok(Expr::new(Term::Variable(index), ty, span)),
            Some(Symbol::Formula(formula)) => {
                self.defining(name, span, |this| this.resolve(&formula.value, &mut PlainOnly))
            }
            Some(Symbol::Constant(ty, declaration)) => self.constant(name, *ty, declaration.as_deref(), span),
            None => Err(Error::input(format!("there is no variable, constant or formula `{name}`"))
                .at(span)
                .suggest(name, self.scope.names())),
        }
    }

    fn constant(&mut self, name: &str, ty: Type, declaration: Option<&Constant>, span: &Span) -> Result<Expr> {
        match (self.bindings.get(name), declaration.and_then(|constant| constant.value.as_ref())) {
            (Some(Binding::Value(value)), _) => Ok(match value.as_fraction() {
                Some(fraction) => Expr::real(value.to_f64(), Some(fraction.clone()), span),
                None => Expr::constant(value.to_f64(), ty, span),
            }),
            (Some(&Binding::Parameter(index)), _) => Ok(Expr::new(Term::Input(index), ty, span)),
            (None, Some(value)) => {
                let expr = self.defining(name, span, |this| this.stateless(value, ty))?.with_type(ty);
                // Folding leaves a failing operation in place; in a constant it must be reported.
                if expr.reads_input() { Ok(expr) } else { expr.evaluate(&[], &[]).map(|_| expr) }
            }
            (None, None) => Err(Error::input(format!("the constant `{name}` has no value"))
                .at(declaration.map_or(span, |constant| &constant.name.span))
                .remedy(Remedy::GiveValue(name.to_owned()))),
        }
    }

    /// Resolves the body of the definition `name`, which must not need itself.
    pub fn defining<T>(&mut self, name: &str, span: &Span, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(start) = self.open.iter().position(|open| open == name) {
            let cycle = self.open[start..].iter().take(20).map(String::as_str).collect::<Vec<_>>().join(" -> ");
            return Err(Error::input(format!("the definitions form a cycle: {cycle} -> {name}"))
                .at(span)
                .hint("define one of them without the others"));
        }
        self.open.push(name.to_owned());
        let result = body(self);
        self.open.pop();
        result
    }
}

fn check_size(nodes: usize, span: &Span) -> Result<()> {
    if nodes <= limits::EXPRESSION_NODES {
        return Ok(());
    }
    let message = format!("with formulas expanded, the expressions have more than {} terms", limits::EXPRESSION_NODES);
    Err(Error::limit(message).at(span).hint("look for formulas that each use the one before several times"))
}
