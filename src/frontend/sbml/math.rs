//! MathML. All of its numbers are real, so no product or power is left to integers, which could overflow.

use super::quantities::{Moment, Quantities};
use super::unsupported;
use super::xml::Element;
use crate::base::{Error, Result, Span};
use crate::frontend::prism::syntax::{Expr, ExprKind, Infix, Relation};
use crate::frontend::prism::typing::check_depth;
use crate::ir::Fault;

/// The value that SBML level 3 gives it.
const AVOGADRO: f64 = 6.02214179e23;

#[derive(Clone, Copy)]
pub struct Math<'m> {
    pub quantities: &'m Quantities<'m>,
    pub moment: Moment,
    /// A kinetic law's own parameters, or the arguments of the function that is being written out.
    pub locals: &'m [(&'m str, Expr)],
    pub depth: usize,
}

impl Math<'_> {
    pub fn expr(&self, element: &Element) -> Result<Expr> {
        let span = &element.span;
        check_depth(self.depth, span)
            .map_err(|error| error.hint("or look for rules or functions that use one another in a cycle"))?;
        self.quantities.allowance.spend(1, span)?;
        let inner = Self { depth: self.depth + 1, ..*self };
        match (element.name.as_str(), &element.children[..]) {
            ("cn", _) => number(element),
            ("ci", _) => inner.identifier(only_text(element)?),
            ("true" | "false", _) => Ok(Expr::truth(element.name == "true", span)),
            ("pi", _) => Ok(Expr::real(std::f64::consts::PI)),
            ("exponentiale", _) => Ok(Expr::real(std::f64::consts::E)),
            ("csymbol", _) if symbol_name(element)? == "avogadro" => Ok(Expr::real(AVOGADRO)),
            ("csymbol", _) => Err(refused_symbol(element)?),
            ("semantics", [first, ..]) => inner.expr(first),
            ("piecewise", pieces) => inner.piecewise(pieces, span),
            ("apply", [operator, operands @ ..]) => inner.apply(operator, operands, span),
            (name, _) => {
                Err(unsupported(&format!("here MathML's <{name}> is"), span).hint("formats/sbml.md lists what is"))
            }
        }
    }

    fn identifier(&self, id: &Span) -> Result<Expr> {
        match self.locals.iter().find(|(own, _)| *own == id.text()) {
            Some((_, value)) => self.quantities.allowance.copy(value),
            None => self.quantities.value(id, Self { locals: &[], ..*self }),
        }
    }

    fn piecewise(&self, pieces: &[Element], span: &Span) -> Result<Expr> {
        let (mut cases, mut otherwise) = (Vec::new(), None);
        for piece in pieces {
            match (piece.name.as_str(), &piece.children[..]) {
                ("piece", [value, condition]) => cases.push((self.expr(condition)?, self.expr(value)?)),
                ("otherwise", [value]) => otherwise = Some(self.expr(value)?),
                _ => return Err(wrong_operands(piece)),
            }
        }
        let no_piece = Fault { message: "no piece of this function applies", hint: "add an <otherwise>" };
        let last = otherwise.or_else(|| cases.pop().map(|(condition, value)| value.checked(condition, no_piece, span)));
        let empty = || Error::input("this <piecewise> has no piece").at(span).hint("add one");
        Ok(Expr::cases(cases, last.ok_or_else(empty)?, span))
    }

    fn apply(&self, operator: &Element, written: &[Element], span: &Span) -> Result<Expr> {
        let is_qualifier = |own: &&Element| matches!(own.name.as_str(), "degree" | "logbase");
        let qualifier = written
            .iter()
            .find(is_qualifier)
            .and_then(|own| own.children.first())
            .map(|own| self.expr(own))
            .transpose()?;
        let operands: Vec<Expr> =
            written.iter().filter(|own| !is_qualifier(own)).map(|own| self.expr(own)).collect::<Result<_>>()?;
        match operator.name.as_str() {
            "ci" => self.call(only_text(operator)?, operands),
            "csymbol" => Err(refused_symbol(operator)?),
            "plus" => Ok(Expr::joined(Infix::Add, operands, span).unwrap_or_else(|| Expr::int(0, span))),
            "times" => Ok(self.product(operands, span)),
            "and" => Ok(Expr::all(operands, span)),
            "or" => Ok(Expr::any(operands, span)),
            "xor" => Ok(Expr::joined(Infix::NotEqual, operands, span).unwrap_or_else(|| Expr::truth(false, span))),
            name @ ("min" | "max") if operands.len() > 1 => Ok(Expr::call(name, operands, span)),
            name if let Some(relation) = relation(name).filter(|_| operands.len() > 1) => {
                let pair = |pair: &'_ [Expr]| {
                    Ok(Expr::chain(
                        self.quantities.allowance.copy(&pair[0])?,
                        vec![(relation, self.quantities.allowance.copy(&pair[1])?)],
                        span,
                    ))
                };
                Ok(Expr::all(operands.windows(2).map(pair).collect::<Result<Vec<_>>>()?, span))
            }
            _ => self.of_fixed_arity(operator, operands, qualifier, span),
        }
    }

    fn of_fixed_arity(
        &self,
        operator: &Element,
        operands: Vec<Expr>,
        qualifier: Option<Expr>,
        span: &Span,
    ) -> Result<Expr> {
        let (mut operands, allowance) = (operands.into_iter(), &self.quantities.allowance);
        let (Some(a), b, None) = (operands.next(), operands.next(), operands.next()) else {
            return Err(wrong_operands(operator));
        };
        let (chain, e) = (|a, infix, b| Expr::chain(a, vec![(infix, b)], span), || Expr::real(std::f64::consts::E));
        let power = |base, exponent| Expr::call("pow", vec![self.real(base), exponent], span);
        Ok(match (operator.name.as_str(), b) {
            ("minus", None) => a.negative(),
            ("minus", Some(b)) => chain(a, Infix::Subtract, b),
            ("divide", Some(b)) => chain(a, Infix::Divide, b),
            ("power", Some(b)) => power(a, b),
            ("root", None) => {
                power(a, chain(Expr::int(1, span), Infix::Divide, qualifier.unwrap_or(Expr::int(2, span))))
            }
            ("exp", None) => power(e(), a),
            ("ln", None) => Expr::call("log", vec![a, e()], span),
            ("log", None) => Expr::call("log", vec![a, qualifier.unwrap_or(Expr::int(10, span))], span),
            ("abs", None) => allowance.copy(&a)?.absolute(),
            ("floor", None) => Expr::call("floor", vec![a], span),
            ("ceiling", None) => Expr::call("ceil", vec![a], span),
            ("min" | "max", None) => a,
            ("not", None) => a.not(),
            ("implies", Some(b)) => chain(a, Infix::Implies, b),
            (name @ ("quotient" | "rem"), Some(b)) => {
                let whole = allowance.copy(&chain(a.clone(), Infix::Divide, b.clone()))?.truncated();
                if name == "rem" { chain(a, Infix::Subtract, self.product(vec![b, whole], span)) } else { whole }
            }
            ("divide" | "power" | "implies" | "quotient" | "rem", None)
            | ("root" | "exp" | "ln" | "log" | "abs" | "floor" | "ceiling" | "not", Some(_)) => {
                return Err(wrong_operands(operator));
            }
            (name, _) => {
                return Err(unsupported(&format!("the function <{name}> is"), &operator.span)
                    .hint("formats/sbml.md lists those that are"));
            }
        })
    }

    fn call(&self, id: &Span, arguments: Vec<Expr>) -> Result<Expr> {
        let mut lambda = self.quantities.function(id)?.math()?;
        while let ("semantics", [inner, ..]) = (lambda.name.as_str(), &lambda.children[..]) {
            lambda = inner;
        }
        let Some((body, parameters)) = lambda.children.split_last().filter(|_| lambda.name == "lambda") else {
            return Err(wrong_operands(lambda));
        };
        if parameters.len() != arguments.len() {
            let message = format!("`{}` takes {} argument(s), not {}", id.text(), parameters.len(), arguments.len());
            return Err(Error::input(message).at(id).hint("give one for each <bvar>"));
        }
        let name = |parameter| only_text(Element::child(parameter, "ci").unwrap_or(parameter)).map(Span::text);
        let locals: Vec<(&str, Expr)> =
            parameters.iter().zip(arguments).map(|(own, value)| Ok((name(own)?, value))).collect::<Result<_>>()?;
        Math { locals: &locals, ..*self }.expr(body)
    }

    pub fn product(&self, mut factors: Vec<Expr>, span: &Span) -> Expr {
        if factors.len() > 1 && !factors[..2].iter().any(|own| self.is_real(own)) {
            let first = factors.remove(0);
            factors.insert(0, self.real(first));
        }
        Expr::joined(Infix::Multiply, factors, span).unwrap_or_else(|| Expr::int(1, span))
    }

    fn real(&self, expr: Expr) -> Expr {
        match expr.kind {
            ExprKind::Int(value @ 0..) => Expr::real(value.into()),
            _ if self.is_real(&expr) => expr,
            _ => Expr::chain(Expr::real(1.0), vec![(Infix::Multiply, expr.clone())], &expr.span),
        }
    }

    /// Whether PRISM's rules surely give it the type double.
    fn is_real(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Double(_) => true,
            ExprKind::Name(name) => self.quantities.is_constant(name),
            ExprKind::Negate(inner) => self.is_real(inner),
            ExprKind::Chain(_, rest) if matches!(rest[0].0, Infix::Multiply | Infix::Divide) => true,
            ExprKind::Chain(first, _) => self.is_real(first),
            ExprKind::Call(function, _) => matches!(function.text.as_str(), "pow" | "log"),
            _ => false,
        }
    }
}

fn relation(name: &str) -> Option<Infix> {
    Some(match name {
        "eq" => Infix::Equal,
        "neq" => Infix::NotEqual,
        "lt" => Infix::Compare(Relation::Less),
        "leq" => Infix::Compare(Relation::AtMost),
        "gt" => Infix::Compare(Relation::Greater),
        "geq" => Infix::Compare(Relation::AtLeast),
        _ => return None,
    })
}

pub fn literal(text: &Span) -> Result<Expr> {
    Expr::number(text)
        .ok_or_else(|| Error::input("expected a finite number").at(text).hint("write it as 0.25 or 2.5e-1"))
}

fn number(element: &Element) -> Result<Expr> {
    let kind = element.attribute("type")?;
    if let Some(base) = element.attribute("base")?.filter(|base| base.text() != "10") {
        return Err(unsupported("numbers in another base than 10 are", &base).hint("write it in decimal"));
    }
    match (kind.as_ref().map(Span::text), &element.texts[..]) {
        (Some("rational"), [numerator, denominator]) => {
            Ok(literal(numerator)?.with(Infix::Divide, literal(denominator)?))
        }
        (Some("e-notation"), [mantissa, exponent]) => {
            let joined = Span::of_text("a number", &format!("{}e{}", mantissa.text(), exponent.text()));
            Expr::number(&joined).map_or_else(|| literal(&element.span), Ok)
        }
        _ => literal(only_text(element)?),
    }
}

fn only_text(element: &Element) -> Result<&Span> {
    let [text] = &element.texts[..] else {
        return Err(Error::input(format!("this <{}> must hold one name or number", element.name))
            .at(&element.span)
            .hint("add it, or remove the rest"));
    };
    Ok(text)
}

fn symbol_name(element: &Element) -> Result<String> {
    Ok(element.require("definitionURL")?.text().rsplit('/').next().unwrap_or_default().to_owned())
}

fn refused_symbol(element: &Element) -> Result<Error> {
    let error = unsupported(&format!("the symbol `{}` is", symbol_name(element)?), &element.span);
    Ok(error.hint("a CTMC's rates depend on its present state alone"))
}

fn wrong_operands(element: &Element) -> Error {
    Error::input(format!("this <{}> has the wrong number of operands", element.name))
        .at(&element.span)
        .hint("compare it with MathML's rules")
}
