//! JANI's expressions. Functions are written out, and an array is an expression for each element.

use std::borrow::Cow;
use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::declarations::Declarations;
use super::unsupported;
use crate::base::json::Json;
use crate::base::{Error, Result, Span};
use crate::frontend::prism::syntax::{Expr, ExprKind, Infix, Relation};
use crate::frontend::prism::typing::check_depth;
use crate::ir::Fault;

const OUT_OF_BOUNDS: Fault = Fault {
    message: "this index lies outside its array",
    hint: "the first element has the index 0; strengthen the guard",
};

#[derive(Clone)]
pub enum Value {
    Scalar(Expr),
    Array(Vec<Value>),
}

/// The variables, constants and functions of the model, or of one automaton.
#[derive(Default)]
pub struct Symbols<'a> {
    pub values: FxHashMap<Cow<'a, str>, Value>,
    pub functions: FxHashMap<Cow<'a, str>, Json<'a>>,
    /// The formula that stands for a function without parameters.
    pub formulas: FxHashMap<Cow<'a, str>, String>,
}

/// Reads what only properties hold. It gives `None` for any other operator.
pub type Extension<'e> = &'e dyn Fn(&Evaluator, &str, Json) -> Result<Option<Expr>>;

#[derive(Clone, Copy)]
pub struct Evaluator<'e> {
    pub declarations: &'e Declarations<'e>,
    pub locals: Option<&'e Symbols<'e>>,
    pub extension: Option<Extension<'e>>,
    /// The parameters of the function that is being written out, and the indices of array constructors.
    bound: &'e [(Cow<'e, str>, Value)],
    /// The innermost call, for finding recursion.
    call: Option<&'e Call<'e>>,
    depth: usize,
}

struct Call<'e> {
    function: Json<'e>,
    outer: Option<&'e Call<'e>>,
}

impl Value {
    pub fn scalar(self, place: Json) -> Result<Expr> {
        match self {
            Self::Scalar(expr) => Ok(expr),
            Self::Array(_) => {
                Err(Error::input("expected one value, but this is an array").at(&place.span()).hint("pick an element"))
            }
        }
    }

    pub fn elements(self, place: Json) -> Result<Vec<Self>> {
        match self {
            Self::Array(elements) if !elements.is_empty() => Ok(elements),
            _ => Err(Error::input("expected an array with some element")
                .at(&place.span())
                .hint("check the type of this")),
        }
    }

    /// All elements, in order, however deeply arrays are nested.
    pub fn scalars(&self) -> Vec<&Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Array(elements) => elements.iter().flat_map(Self::scalars).collect(),
        }
    }

    fn map(self, change: &mut impl FnMut(Expr) -> Result<Expr>) -> Result<Self> {
        match self {
            Self::Scalar(expr) => change(expr).map(Self::Scalar),
            Self::Array(elements) => {
                elements.into_iter().map(|own| own.map(change)).collect::<Result<_>>().map(Self::Array)
            }
        }
    }

    pub fn has_shape_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.has_shape_of(b)),
            _ => matches!((self, other), (Self::Scalar(_), Self::Scalar(_))),
        }
    }
}

pub fn differing_lengths(place: Json) -> Error {
    unsupported("arrays whose length changes are", place).hint("give all values of an array the same length")
}

impl<'e> Evaluator<'e> {
    pub fn new(declarations: &'e Declarations<'e>, locals: Option<&'e Symbols<'e>>) -> Self {
        Self { declarations, locals, extension: None, bound: &[], call: None, depth: 0 }
    }

    pub fn scalar(&self, json: Json) -> Result<Expr> {
        self.value(json)?.scalar(json)
    }

    /// Whether the operator that is being read stands inside no other.
    pub fn is_outermost(&self) -> bool {
        self.depth == 1
    }

    pub fn copy(&self, expr: &Expr) -> Result<Expr> {
        self.declarations.allowance.copy(expr)
    }

    pub fn value(&self, json: Json) -> Result<Value> {
        let span = &json.span();
        check_depth(self.depth, span)?;
        self.declarations.allowance.spend(1, span)?;
        let inner = &Self { depth: self.depth + 1, ..*self };
        if json.is_string() {
            return self.named(json);
        }
        let Some(operator) = json.get("op") else { return literal(json).map(Value::Scalar) };
        match &*operator.string()? {
            "ite" => inner.cases(json),
            "call" => inner.call(json),
            "av" => json
                .require("elements")?
                .items()?
                .into_iter()
                .map(|own| inner.value(own))
                .collect::<Result<_>>()
                .map(Value::Array),
            "ac" => inner.constructed(json),
            "aa" => inner.element(json),
            name => inner.operation(name, json).map(Value::Scalar),
        }
    }

    fn named(&self, json: Json) -> Result<Value> {
        let (name, span) = (json.string()?, &json.span());
        let scopes = || self.locals.into_iter().chain([&self.declarations.globals]);
        let bound = self.bound.iter().rev().find(|(own, _)| *own == name).map(|(_, value)| value);
        let Some(value) = bound.or_else(|| scopes().find_map(|own| own.values.get(&*name))) else {
            let error = Error::input(format!("there is no variable or constant `{name}`")).at(span);
            return Err(error.suggest(&name, scopes().flat_map(|own| own.values.keys())));
        };
        value.scalars().into_iter().try_for_each(|expr| self.declarations.allowance.charge(expr))?;
        let here = |expr: Expr| if matches!(expr.kind, ExprKind::Name(_)) { Expr::new(expr.kind, span) } else { expr };
        value.clone().map(&mut |expr| Ok(here(expr)))
    }

    /// A chain of `ite` in the `else` of one another becomes one flat list.
    fn cases(&self, json: Json) -> Result<Value> {
        let (mut cases, mut rest) = (Vec::new(), json);
        while rest.get("op").is_some_and(|operator| operator.is("ite")) {
            cases.push((self.scalar(rest.require("if")?)?, self.value(rest.require("then")?)?));
            rest = rest.require("else")?;
        }
        self.select(cases, self.value(rest)?, json)
    }

    /// Among arrays, each element is selected by itself.
    fn select(&self, cases: Vec<(Expr, Value)>, otherwise: Value, json: Json) -> Result<Value> {
        if cases.iter().any(|(_, value)| !value.has_shape_of(&otherwise)) {
            return Err(differing_lengths(json));
        }
        if let Value::Scalar(otherwise) = otherwise {
            let cases = cases.into_iter().map(|(condition, value)| Ok((condition, value.scalar(json)?)));
            return Ok(Value::Scalar(Expr::cases(cases.collect::<Result<_>>()?, otherwise, &json.span())));
        }
        let (scalars, position): (Vec<Vec<&Expr>>, _) =
            (cases.iter().map(|(_, own)| own.scalars()).collect(), Cell::new(0));
        otherwise.map(&mut |last| {
            let position = position.replace(position.get() + 1);
            let own = cases
                .iter()
                .zip(&scalars)
                .map(|((condition, _), own)| Ok((self.copy(condition)?, own[position].clone())));
            Ok(Expr::cases(own.collect::<Result<_>>()?, last, &json.span()))
        })
    }

    fn call(&self, json: Json) -> Result<Value> {
        let (named, arguments) = (json.require("function")?, json.list("args")?);
        let (name, globals) = (named.string()?, &self.declarations.globals);
        let local = self.locals.and_then(|locals| locals.functions.get(&*name));
        let Some(&function) = local.or_else(|| globals.functions.get(&*name)) else {
            let error = Error::input(format!("there is no function `{name}`")).at(&named.span());
            return Err(error.suggest(&name, globals.functions.keys()));
        };
        let parameters = function.list("parameters")?;
        if parameters.len() != arguments.len() {
            let message = format!("`{name}` takes {} argument(s), not {}", parameters.len(), arguments.len());
            return Err(Error::input(message).at(&json.span()).hint("give one for each parameter"));
        }
        if let Some(formula) = globals.formulas.get(&*name).filter(|_| local.is_none()) {
            return Ok(Value::Scalar(Expr::name(formula, &json.span())));
        }
        let mut open = std::iter::successors(self.call, |call| call.outer);
        if open.any(|call| std::ptr::eq(call.function.text(), function.text())) {
            return Err(unsupported("recursive functions are", json).hint("write the recursion out"));
        }
        let bind =
            |(parameter, argument): (Json<'e>, Json)| Ok((parameter.require("name")?.string()?, self.value(argument)?));
        let bound: Vec<_> = parameters.into_iter().zip(arguments).map(bind).collect::<Result<_>>()?;
        let (call, locals) = (Call { function, outer: self.call }, self.locals.filter(|_| local.is_some()));
        Evaluator { locals, bound: &bound, call: Some(&call), ..*self }.value(function.require("body")?)
    }

    fn constructed(&self, json: Json) -> Result<Value> {
        let (index, element, length) = (json.require("var")?.string()?, json.require("exp")?, json.require("length")?);
        let length = self.declarations.length(&self.declarations.integral(self.scalar(length)?))?;
        self.declarations.allowance.spend(length as usize, &json.span())?;
        let mut bound = self.bound.to_vec();
        let at = |position: i32| {
            bound.truncate(self.bound.len());
            bound.push((index.clone(), Value::Scalar(Expr::int(position, &json.span()))));
            Evaluator { bound: &bound, ..*self }.value(element)
        };
        (0..length).map(at).collect::<Result<_>>().map(Value::Array)
    }

    fn element(&self, json: Json) -> Result<Value> {
        let array = json.require("exp")?;
        let mut picks = self.picks(self.value(array)?.elements(array)?, json)?;
        let last = picks[picks.len() - 1].1.clone();
        // The first test checks the index, so the last one is needless unless it is the first.
        picks.truncate((picks.len() - 1).max(1));
        self.select(picks.into_iter().filter_map(|(test, value)| Some((test?, value))).collect(), last, json)
    }

    /// The elements that an array access may pick, each with the condition under which it does, if there is any.
    pub fn picks(&self, mut elements: Vec<Value>, access: Json) -> Result<Vec<(Option<Expr>, Value)>> {
        let written = access.require("index")?;
        let (index, span) = (self.scalar(written)?, &written.span());
        if let ExprKind::Int(position @ 0..) = index.kind
            && (position as usize) < elements.len()
        {
            return Ok(vec![(None, elements.swap_remove(position as usize))]);
        }
        let ends = [(Relation::AtLeast, 0), (Relation::Less, elements.len() as i32)];
        let is_within =
            Expr::all(ends.map(|(relation, end)| index.clone().compared(relation, Expr::int(end, span))), span);
        let checked = index.clone().checked(is_within, OUT_OF_BOUNDS, span);
        let pick = |(element, position): (Value, i32)| {
            let index = self.copy(if position == 0 { &checked } else { &index })?;
            Ok((Some(index.with(Infix::Equal, Expr::int(position, span))), element))
        };
        elements.into_iter().zip(0..).map(pick).collect()
    }

    fn operation(&self, name: &str, json: Json) -> Result<Expr> {
        let span = &json.span();
        if let Some(expr) = self.extension.map(|extension| extension(self, name, json)).transpose()?.flatten() {
            return Ok(expr);
        }
        // Some of these use an operand several times.
        let operand = |key: &str| self.scalar(json.require(key)?).and_then(|own| self.copy(&own));
        Ok(match (name, infix(name)) {
            (_, Some(infix @ (Infix::And | Infix::Or))) => self.junction(name, infix, json)?,
            (_, Some(Infix::Add | Infix::Subtract)) => self.arithmetic(["+", "-"], json)?,
            (_, Some(Infix::Multiply | Infix::Divide)) => self.arithmetic(["*", "/"], json)?,
            (_, Some(infix)) => Expr::chain(
                self.scalar(json.require("left")?)?,
                vec![(infix, self.scalar(json.require("right")?)?)],
                span,
            ),
            ("¬", _) => Expr::new(self.scalar(json.require("exp")?)?.not().kind, span),
            ("floor" | "ceil", _) => Expr::call(name, vec![self.scalar(json.require("exp")?)?], span),
            ("min" | "max" | "log", _) => {
                Expr::call(name, vec![self.scalar(json.require("left")?)?, self.scalar(json.require("right")?)?], span)
            }
            ("%", _) => Expr::call(
                "mod",
                [operand("left")?, operand("right")?].map(|own| self.declarations.integral(own)).into(),
                span,
            ),
            ("pow", _) => power(operand("left")?, operand("right")?, span),
            ("abs", _) => operand("exp")?.absolute(),
            ("trc", _) => operand("exp")?.truncated(),
            ("sgn", _) => {
                let value = operand("exp")?;
                let case =
                    |relation, sign| (value.clone().compared(relation, Expr::int(0, span)), Expr::int(sign, span));
                Expr::cases(vec![case(Relation::Less, -1), case(Relation::Greater, 1)], Expr::int(0, span), span)
            }
            _ => {
                let error = unsupported(&format!("here the operator \"{name}\" is"), json);
                return Err(error.hint("formats/jani.md lists those that are"));
            }
        })
    }

    /// Conjunctions or disjunctions inside one another become one flat chain.
    fn junction(&self, name: &str, infix: Infix, json: Json) -> Result<Expr> {
        let (mut operands, mut pending) = (Vec::new(), vec![json]);
        while let Some(part) = pending.pop() {
            match part.get("op").is_some_and(|operator| operator.is(name)) {
                true => pending.extend([part.require("right")?, part.require("left")?]),
                false => operands.push(self.scalar(part)?),
            }
        }
        Ok(Expr::joined(infix, operands, &json.span()).expect("an operator has operands"))
    }

    /// So do operators of one precedence in the left operand of one another.
    fn arithmetic(&self, names: [&str; 2], json: Json) -> Result<Expr> {
        let (mut rest, mut first) = (Vec::new(), json);
        while let Some(name) = names.iter().find(|name| first.get("op").is_some_and(|operator| operator.is(name))) {
            rest.extend(infix(name).zip(Some(self.scalar(first.require("right")?)?)));
            first = first.require("left")?;
        }
        rest.reverse();
        Ok(Expr::chain(self.scalar(first)?, rest, &json.span()))
    }
}

/// A power is real, so that it cannot overflow an integer. See [`Declarations::integral`] for where one is needed.
fn power(base: Expr, exponent: Expr, span: &Span) -> Expr {
    let base = match base.kind {
        ExprKind::Int(value @ 0..) => Expr::real(value.into()),
        ExprKind::Double(_) => base,
        _ => Expr::chain(Expr::real(1.0), vec![(Infix::Multiply, base)], span),
    };
    Expr::call("pow", vec![base, exponent], span)
}

fn literal(json: Json) -> Result<Expr> {
    let span = &json.span();
    match json.get("constant") {
        Some(name) if name.is("e") => return Ok(Expr::real(std::f64::consts::E)),
        Some(name) if name.is("π") => return Ok(Expr::real(std::f64::consts::PI)),
        _ if json.get("distribution").is_some() => {
            return Err(
                unsupported("sampling from a distribution is", json).hint("give the edge a destination for each value")
            );
        }
        _ => {}
    }
    json.text().parse().ok().map(|truth| Expr::truth(truth, span)).or_else(|| Expr::number(span)).ok_or_else(|| {
        Error::input("expected an expression")
            .at(span)
            .hint("write a finite number, a Boolean, a name, or an object with \"op\"")
    })
}

pub const INFIXES: [(&str, Infix); 13] = [
    ("∧", Infix::And),
    ("∨", Infix::Or),
    ("⇒", Infix::Implies),
    ("=", Infix::Equal),
    ("≠", Infix::NotEqual),
    ("<", Infix::Compare(Relation::Less)),
    ("≤", Infix::Compare(Relation::AtMost)),
    (">", Infix::Compare(Relation::Greater)),
    ("≥", Infix::Compare(Relation::AtLeast)),
    ("+", Infix::Add),
    ("-", Infix::Subtract),
    ("*", Infix::Multiply),
    ("/", Infix::Divide),
];

pub fn infix(name: &str) -> Option<Infix> {
    INFIXES.iter().find(|(own, _)| *own == name).map(|&(_, infix)| infix)
}
