//! Storm reads PAYNT's sketches, and takes `N/2` where an integer belongs. PRISM does not, as `/` gives a double.
//!
//! A sketch may therefore do so too, as long as nothing remains. Storm rounds in some places and not in others, so a
//! remainder is an error and not a guess.

use super::syntax::{Domain, Expr, ExprKind, Infix, ModelFile, ModuleBody, Name, Variable};
use crate::base::Span;
use crate::ir::{Fault, Type};

const REMAINDER: Fault = Fault {
    message: "this division has a remainder, but an integer is needed",
    hint: "say which integer is meant, with floor, ceil or round",
};

/// Makes such quotients integers, and gives their places.
pub fn allow_whole_quotients(file: &mut ModelFile) -> Vec<Span> {
    let integers = file.constants.iter_mut().filter(|constant| constant.ty == Type::Int);
    let mut sites: Vec<&mut Expr> = integers.filter_map(|constant| constant.value.as_mut()).collect();
    sites.extend(file.globals.iter_mut().flat_map(parts_of));
    for module in &mut file.modules {
        let ModuleBody::Written { variables, commands } = &mut module.body else { continue };
        sites.extend(variables.iter_mut().flat_map(parts_of));
        let updates = commands.iter_mut().flat_map(|command| &mut command.updates);
        sites.extend(updates.flat_map(|update| &mut update.assignments).map(|(_, value)| value));
    }
    sites.retain(|expr| is_quotient(expr));
    sites.into_iter().map(make_whole).collect()
}

fn parts_of(variable: &mut Variable) -> impl Iterator<Item = &mut Expr> {
    let range =
        if let Domain::Range(low, high) = &mut variable.domain { Some([&mut **low, &mut **high]) } else { None };
    range.into_iter().flatten().chain(&mut variable.init)
}

/// Whether a division makes the expression a double.
fn is_quotient(expr: &Expr) -> bool {
    let is_arithmetic = |infix: Infix| matches!(infix, Infix::Add | Infix::Subtract | Infix::Multiply | Infix::Divide);
    match &expr.kind {
        ExprKind::Negate(inner) => is_quotient(inner),
        ExprKind::Chain(first, rest) if rest.iter().all(|&(infix, _)| is_arithmetic(infix)) => {
            is_quotient(first) || rest.iter().any(|(infix, operand)| *infix == Infix::Divide || is_quotient(operand))
        }
        ExprKind::Cases(cases, otherwise) => {
            cases.iter().any(|(_, value)| is_quotient(value)) || is_quotient(otherwise)
        }
        ExprKind::Call(function, arguments) if matches!(function.text.as_str(), "min" | "max") => {
            arguments.iter().any(is_quotient)
        }
        _ => false,
    }
}

fn make_whole(expr: &mut Expr) -> Span {
    let span = expr.span.clone();
    let part = |kind| Expr { kind, span: span.clone() };
    let whole = part(ExprKind::Call(Name { text: "floor".to_owned(), span: span.clone() }, vec![expr.clone()]));
    let is_whole = part(ExprKind::Chain(Box::new(whole.clone()), vec![(Infix::Equal, expr.clone())]));
    *expr = part(ExprKind::Checked(Box::new([is_whole, whole]), REMAINDER));
    span
}
