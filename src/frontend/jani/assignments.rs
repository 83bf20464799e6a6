//! Assignments in levels, each of which reads what the earlier ones have left, as assignments that are made at once.

use indexmap::IndexMap;

use super::declarations::Declarations;
use super::expression::{Evaluator, Value, differing_lengths};
use super::{check_keys, unsupported};
use crate::base::json::Json;
use crate::base::{Error, Result};
use crate::frontend::prism::print::to_text;
use crate::frontend::prism::syntax::{Expr, ExprKind, Name};
use crate::frontend::prism::typing::check_depth;
use crate::ir::Type;

/// An assignment to one variable, or to one element of an array.
#[derive(Clone)]
pub struct Write {
    pub level: i64,
    pub target: Name,
    /// Whether this is the element that an index picks.
    pub condition: Option<Expr>,
    pub value: Expr,
}

/// The value of each variable that is assigned, over those of the state before.
pub type Effect = IndexMap<String, (Name, Expr)>;

pub fn read(assignment: Json, evaluator: &Evaluator) -> Result<Vec<Write>> {
    check_keys(assignment, &["ref", "value", "index"])?;
    let level = assignment.get("index").map_or(Ok(0), |index| {
        index
            .text()
            .parse()
            .map_err(|_| Error::input("expected a whole number").at(&index.span()).hint("levels go by integers"))
    })?;
    let (reference, value) = (assignment.require("ref")?, evaluator.value(assignment.require("value")?)?);
    let mut writes = Vec::new();
    for (condition, places) in places(reference, evaluator)? {
        if !places.has_shape_of(&value) {
            return Err(differing_lengths(assignment));
        }
        for (place, value) in places.scalars().into_iter().zip(value.scalars()) {
            let target = match &place.kind {
                ExprKind::Name(name) if evaluator.declarations.is_variable(name) => Name::new(name, &reference.span()),
                _ => {
                    return Err(Error::input("only a variable can be assigned")
                        .at(&reference.span())
                        .hint("this is a constant"));
                }
            };
            let condition = condition.as_ref().map(|own| evaluator.copy(own)).transpose()?;
            let ty = evaluator.declarations.transients.get(&target.text).map_or(Type::Int, |own| own.ty);
            writes.push(Write {
                level,
                target,
                condition,
                value: evaluator.declarations.typed(evaluator.copy(value)?, ty),
            });
        }
    }
    Ok(writes)
}

/// The variables that a reference may stand for, each with the condition under which it does.
fn places(reference: Json, evaluator: &Evaluator) -> Result<Vec<(Option<Expr>, Value)>> {
    let mut accesses = Vec::new();
    let mut array = reference;
    while !array.is_string() {
        if !array.require("op")?.is("aa") {
            return Err(
                unsupported("an assignment to this is", array).hint("name a variable, or an element of an array")
            );
        }
        accesses.push(array);
        array = array.require("exp")?;
    }
    let mut places = vec![(None::<Expr>, evaluator.value(array)?)];
    for access in accesses.into_iter().rev() {
        for (outer, array) in std::mem::take(&mut places) {
            for (inner, element) in evaluator.picks(array.elements(access)?, access)? {
                let tests: Vec<Expr> = outer.iter().cloned().chain(inner).collect();
                places.push(((!tests.is_empty()).then(|| Expr::all(tests, &access.span())), element));
            }
        }
    }
    Ok(places)
}

pub fn effect(mut writes: Vec<Write>, declarations: &Declarations) -> Result<Effect> {
    writes.sort_by_key(|write| write.level);
    let mut effect = Effect::new();
    for level in writes.chunk_by_mut(|a, b| a.level == b.level) {
        let mut written: IndexMap<String, (Name, Expr, bool)> = IndexMap::new();
        for Write { target, condition, value, .. } in level {
            for expr in condition.iter_mut().chain([&mut *value]).filter(|_| !effect.is_empty()) {
                substitute(expr, &|name| effect.get(name).map(|(_, value)| value), declarations)?;
            }
            let earlier = written.get(&target.text);
            let value = match (condition.take(), earlier) {
                (None, Some((_, other, true))) if to_text(other) != to_text(value) => return Err(conflict(target)),
                (None, _) => (value.clone(), true),
                (Some(condition), _) => {
                    let before = earlier.map(|own| &own.1).or_else(|| effect.get(&target.text).map(|own| &own.1));
                    let at_rest = || declarations.transients.get(&target.text).map(|own| &own.initial);
                    let before = before.or_else(at_rest).map(|own| declarations.allowance.copy(own)).transpose()?;
                    let before = before.unwrap_or_else(|| Expr::name(&target.text, &target.span));
                    (Expr::cases(vec![(condition, value.clone())], before, &target.span), false)
                }
            };
            written.insert(target.text.clone(), (target.clone(), value.0, value.1));
        }
        effect.extend(written.into_iter().map(|(key, (name, value, _))| (key, (name, value))));
    }
    Ok(effect)
}

/// Puts in the `new` values of some variables, also where a formula reads them.
pub fn substitute<'v>(
    expr: &mut Expr,
    new: &dyn Fn(&str) -> Option<&'v Expr>,
    declarations: &Declarations,
) -> Result<()> {
    fn at_depth<'v>(
        expr: &mut Expr,
        new: &dyn Fn(&str) -> Option<&'v Expr>,
        declarations: &Declarations,
        depth: usize,
    ) -> Result<()> {
        check_depth(depth, &expr.span)?;
        expr.substitute(&mut |name| match (new(name), declarations.formulas.get(name)) {
            (Some(value), _) => declarations.allowance.copy(value).map(Some),
            (None, Some(formula)) => {
                let mut body = declarations.allowance.copy(&formula.value)?;
                at_depth(&mut body, new, declarations, depth + 1).map(|()| Some(body))
            }
            (None, None) => Ok(None),
        })?;
        declarations.allowance.charge(expr)
    }
    at_depth(expr, new, declarations, 0)
}

fn conflict(target: &Name) -> Error {
    Error::input(format!("`{}` is given two values at once, by one edge or by edges that synchronise", target.text))
        .at(&target.span)
        .hint("keep one of the assignments, or give one a later \"index\"")
}
