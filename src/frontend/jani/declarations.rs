//! Constants, variables and functions, and what they become in PRISM's syntax tree.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::Automaton;
use super::expression::{Evaluator, Symbols, Value};
use super::{ALIAS, check_keys, twice, unsupported, wrapped};
use crate::base::json::Json;
use crate::base::{Error, Result, Source, Span};
use crate::frontend::Naming;
use crate::frontend::prism::syntax::{
    Command, Constant, Definition, Domain, Expr, ExprKind, Infix, ModelFile, Module, ModuleBody, Name, Relation,
    Variable,
};
use crate::frontend::prism::{Allowance, Bindings, Resolver, Scope, Symbol, typing};
use crate::ir::{Fault, Type};

const SET_TWICE: Fault = Fault {
    message: "two automata give this transient variable a value at once",
    hint: "let only one of their locations set it",
};

const NOT_WHOLE: Fault = Fault { message: "this power is not a whole number", hint: "round it with floor or ceil" };

pub struct Declarations<'a> {
    pub allowance: Allowance,
    pub globals: Symbols<'a>,
    pub naming: Naming,
    pub warnings: Vec<String>,
    pub transients: IndexMap<String, Transient>,
    /// The functions without parameters.
    pub formulas: IndexMap<String, Definition>,
    /// The conditions on the initial states besides the variables' own values.
    pub restrictions: Vec<Expr>,
    /// Each with the automaton that declares it, if any does.
    variables: Vec<(Variable, Option<usize>)>,
    constants: Vec<Constant>,
    /// The constants so far, for finding the lengths of arrays.
    scope: Scope,
    /// The constants that can get no other value, since they are arrays or a length was found from them.
    fixed: RefCell<FxHashSet<String>>,
}

/// A variable that is no part of the state.
pub struct Transient {
    pub name: Name,
    /// What it is called as a label or a reward structure.
    pub title: String,
    pub ty: Type,
    pub initial: Expr,
    /// Its value in a state, if some location gives it one.
    pub in_state: Option<Expr>,
}

impl<'a> Declarations<'a> {
    pub fn new(root: Json<'a>, source: &Arc<Source>) -> Result<Self> {
        let (globals, naming, warnings, transients, formulas, restrictions, variables, constants, scope, fixed) =
            Default::default();
        let allowance = Allowance::for_text(&source.text);
        let mut this = Self {
            allowance,
            globals,
            naming,
            warnings,
            transients,
            formulas,
            restrictions,
            variables,
            constants,
            scope,
            fixed,
        };
        this.globals.functions = functions(root)?;
        for constant in root.list("constants")? {
            this.add_constant(constant)?;
        }
        for variable in root.list("variables")? {
            let value = this.add_variable(variable, None)?;
            insert(&mut this.globals, variable, value)?;
        }
        this.add_formulas(root)?;
        let restriction = wrapped(root, "restrict-initial")?.map(|own| this.evaluator().scalar(own)).transpose()?;
        this.restrictions.extend(restriction);
        Ok(this)
    }

    pub fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(self, None)
    }

    fn add_constant(&mut self, json: Json<'a>) -> Result<()> {
        check_keys(json, &["name", "type", "value"])?;
        let (named, (ty, is_array)) = (json.require("name")?, base_type(json.require("type")?)?);
        let written = json.get("value");
        let value = written.map(|value| self.evaluator().value(value)).transpose()?;
        check_shape(json, is_array, value.as_ref())?;
        let names = spread(&named.string()?, value, &mut |name, value| {
            let name = Name::new(self.naming.constant(name), &named.span());
            let ty = scalar_type(ty)?;
            let value = value.zip(written).map(|(value, written)| self.typed(value, ty).placed(&written.span()));
            let constant = Constant { name: name.clone(), ty, value };
            self.scope.declare(&name, Symbol::Constant(constant.ty, Some(constant.clone().into())))?;
            self.constants.push(constant);
            self.fixed.get_mut().extend(is_array.then(|| name.text.clone()));
            Ok(name)
        })?;
        insert(&mut self.globals, json, names)
    }

    /// Gives the names that it has got. `owner` is the automaton that declares it, with its number, name and symbols.
    pub fn add_variable(&mut self, json: Json, owner: Option<(usize, &str, &Symbols)>) -> Result<Value> {
        check_keys(json, &["name", "type", "transient", "initial-value"])?;
        let (named, (ty, is_array)) = (json.require("name")?, base_type(json.require("type")?)?);
        let is_transient = json.get("transient").map_or(Ok(false), Json::boolean)?;
        let evaluator = Evaluator::new(self, owner.map(|(_, _, symbols)| symbols));
        let initial = if is_transient { Some(json.require("initial-value")?) } else { json.get("initial-value") };
        let initial = initial.map(|value| evaluator.value(value)).transpose()?;
        check_shape(json, is_array, initial.as_ref())?;
        let domain = (!is_transient).then(|| domain(ty, &evaluator)).transpose()?;
        let alias = json
            .get("comment")
            .map(Json::string)
            .transpose()?
            .and_then(|own| own.strip_prefix(ALIAS).map(str::to_owned));
        spread(&named.string()?, initial, &mut |own, init| {
            let text = match owner {
                Some((_, automaton, _)) if self.naming.taken.has(own) => {
                    self.naming.invented(&format!("{automaton}_{own}"))
                }
                _ => self.naming.variable(own),
            };
            let name = Name::new(text, &named.span());
            match (&domain, init.map(|own| Ok::<_, Error>(self.typed(own, scalar_type(ty)?))).transpose()?) {
                (Some(domain), init) => self
                    .add_state(Variable { name: name.clone(), domain: domain.clone(), init }, owner.map(|own| own.0)),
                (None, initial) => {
                    let title = if owner.is_some() {
                        name.text.clone()
                    } else {
                        alias.clone().filter(|_| !is_array).unwrap_or_else(|| own.to_owned())
                    };
                    let initial = initial.expect("a transient variable has an initial value");
                    let transient =
                        Transient { name: name.clone(), title, ty: scalar_type(ty)?, initial, in_state: None };
                    self.transients.insert(name.text.clone(), transient);
                }
            }
            Ok(name)
        })
    }

    pub fn add_state(&mut self, variable: Variable, owner: Option<usize>) {
        self.variables.push((variable, owner));
    }

    /// A function without parameters keeps its name, for properties in PRISM's language to use.
    fn add_formulas(&mut self, root: Json<'a>) -> Result<()> {
        for function in root.list("functions")? {
            if function.list("parameters")?.is_empty() && !base_type(function.require("type")?)?.1 {
                let (named, value) = (function.require("name")?, self.evaluator().scalar(function.require("body")?)?);
                let value = self.typed(value, scalar_type(function.require("type")?)?);
                let name = Name::new(self.naming.variable(&named.string()?), &named.span());
                self.globals.formulas.insert(named.string()?, name.text.clone());
                self.formulas.insert(name.text.clone(), Definition { name, value });
            }
        }
        Ok(())
    }

    pub fn is_variable(&self, name: &str) -> bool {
        self.scope.get(name).is_none()
    }

    /// Whether an expression is a Boolean and not a number, which its outermost operator tells.
    pub fn is_boolean<'e>(&'e self, mut expr: &'e Expr) -> bool {
        loop {
            expr = match &expr.kind {
                ExprKind::Cases(_, otherwise) => otherwise,
                ExprKind::Checked(parts, _) => &parts[1],
                ExprKind::Name(name) if let Some(formula) = self.formulas.get(name) => &formula.value,
                ExprKind::Name(name) => {
                    let is_flag =
                        |(own, _): &(Variable, _)| own.name.text == *name && matches!(own.domain, Domain::Bool);
                    return self.transients.get(name).is_some_and(|own| own.ty == Type::Bool)
                        || matches!(self.scope.get(name), Some(Symbol::Constant(Type::Bool, _)))
                        || self.variables.iter().any(is_flag);
                }
                ExprKind::Chain(_, rest) => return typing::arithmetic(rest[0].0).is_none(),
                ExprKind::Operator(operator) => return operator.bound.is_some(),
                other => return matches!(other, ExprKind::Bool(_) | ExprKind::Not(_) | ExprKind::Label(_)),
            }
        }
    }

    /// An expression where an integer is needed. Exporters of PRISM's language put powers of integers there.
    pub fn integral(&self, expr: Expr) -> Expr {
        let is_call =
            |part: &Expr, names: &[&str]| matches!(&part.kind, ExprKind::Call(own, _) if names.contains(&&*own.text));
        let mut pending = vec![&expr];
        while let Some(part) = pending.pop() {
            match &part.kind {
                ExprKind::Chain(_, rest) if typing::arithmetic(rest[0].0).is_none() => {}
                _ if is_call(part, &["floor", "ceil", "mod"]) => {}
                _ if is_call(part, &["pow"]) => {
                    let (span, whole) = (&expr.span.clone(), Expr::call("floor", vec![expr.clone()], &expr.span));
                    return whole.clone().checked(whole.with(Infix::Equal, expr), NOT_WHOLE, span);
                }
                _ => part.for_each_child(&mut |child| pending.push(child)),
            }
        }
        expr
    }

    /// The same if `ty` is that of integers.
    pub fn typed(&self, expr: Expr, ty: Type) -> Expr {
        if ty == Type::Int { self.integral(expr) } else { expr }
    }

    /// The length of an array, which must be known before constants are given their values.
    pub fn length(&self, written: &Expr) -> Result<i32> {
        let length = Resolver::new(&self.scope, &Bindings::default()).value(written, Type::Int).map_err(|cause| {
            Error::unsupported(format!(
                "the length of an array must follow from the file alone, but {}",
                cause.message()
            ))
            .at(&written.span)
            .hint("give the constants in it their values in the file")
        })?;
        let mut pending: Vec<&str> = written.names().collect();
        while let Some(name) = pending.pop() {
            if let (true, Some(Symbol::Constant(_, Some(own)))) =
                (self.fixed.borrow_mut().insert(name.to_owned()), self.scope.get(name))
            {
                pending.extend(own.value.iter().flat_map(Expr::names));
            }
        }
        Ok(length.max(0.0) as i32)
    }

    /// Gives each transient variable the value that the locations give it.
    pub fn define_transients(&mut self, automata: &[Automaton]) -> Result<()> {
        let mut setters: FxHashMap<&str, Vec<(usize, &Expr, &Expr)>> = FxHashMap::default();
        for (index, automaton) in automata.iter().enumerate() {
            for (at_location, name, value) in &automaton.transient_values {
                setters.entry(name).or_default().push((index, at_location, value));
            }
        }
        for Transient { name, initial, in_state, .. } in self.transients.values_mut() {
            let Some(setters) = setters.get(name.text.as_str()) else { continue };
            let (span, cases) = (&name.span, setters.iter().map(|&(_, test, value)| (test.clone(), value.clone())));
            let value = match setters[..] {
                [(_, test, value)] if matches!(test.kind, ExprKind::Bool(true)) => value.clone(),
                _ => Expr::cases(cases.collect(), initial.clone(), span),
            };
            *in_state = Some(if setters.iter().all(|own| own.0 == setters[0].0) {
                value
            } else {
                set_once(value, setters, span)
            });
        }
        Ok(())
    }

    /// Puts all into the file, with a module for each automaton. Gives the warnings.
    pub fn finish(mut self, automata: &[Automaton], commands: Vec<Vec<Command>>, file: &mut ModelFile) -> Vec<String> {
        for constant in std::mem::take(&mut self.constants) {
            match constant {
                Constant { name, value: Some(value), .. } if self.fixed.get_mut().contains(&name.text) => {
                    file.formulas.push(Definition { name, value })
                }
                constant => file.constants.push(constant),
            }
        }
        file.formulas.extend(std::mem::take(&mut self.formulas).into_values());
        for Transient { name, title, ty, initial, in_state } in std::mem::take(&mut self.transients).into_values() {
            if ty == Type::Bool && !matches!(&*title, "init" | "deadlock") {
                file.labels
                    .push(Definition { name: Name::new(title, &name.span), value: Expr::name(&name.text, &name.span) });
            }
            file.formulas.push(Definition { name, value: in_state.unwrap_or(initial) });
        }
        file.init = self.initial_condition();
        let mut owned = vec![Vec::new(); automata.len()];
        let writers = writers(&commands);
        for (variable, declarer) in self.variables {
            match writers.get(variable.name.text.as_str()).map_or(declarer, |&writer| writer) {
                Some(module) => owned[module].push(variable),
                None => file.globals.push(variable),
            }
        }
        for ((automaton, variables), commands) in automata.iter().zip(owned).zip(commands) {
            file.modules
                .push(Module { name: automaton.name.clone(), body: ModuleBody::Written { variables, commands } });
        }
        self.warnings.into_iter().chain(self.naming.warning()).collect()
    }

    /// Whether the variables' own values say all about the initial states, so that there is just one.
    pub fn has_one_initial_state(&self) -> bool {
        let restricts = |own: &Expr| !matches!(own.kind, ExprKind::Bool(true));
        !self.restrictions.iter().any(restricts) && self.variables.iter().all(|(variable, _)| variable.init.is_some())
    }

    /// If one is needed, it takes over the variables' own values.
    fn initial_condition(&mut self) -> Option<Expr> {
        if self.has_one_initial_state() {
            return None;
        }
        let open = self.variables.iter().find(|(variable, _)| variable.init.is_none()).map(|(own, _)| &own.name.span);
        let span = open.or(self.restrictions.first().map(|own| &own.span))?.clone();
        let has_value = |(Variable { name, init, .. }, _): &mut (Variable, _)| {
            Some(Expr::name(&name.text, &name.span).with(Infix::Equal, init.take()?))
        };
        Some(Expr::all(self.variables.iter_mut().filter_map(has_value).chain(self.restrictions.drain(..)), &span))
    }
}

/// The value, as long as at most one of the locations that set it is occupied.
fn set_once(value: Expr, setters: &[(usize, &Expr, &Expr)], span: &Span) -> Expr {
    let count = |&(_, test, _): &(usize, &Expr, &Expr)| {
        Expr::cases(vec![(test.clone(), Expr::int(1, span))], Expr::int(0, span), span)
    };
    let occupied = Expr::joined(Infix::Add, setters.iter().map(count), span).expect("some location sets it");
    value.checked(occupied.compared(Relation::AtMost, Expr::int(1, span)), SET_TWICE, span)
}

/// For each variable that is changed, the one module that does so, or `None` if there are several.
fn writers(commands: &[Vec<Command>]) -> FxHashMap<String, Option<usize>> {
    let mut writers = FxHashMap::default();
    for (module, commands) in commands.iter().enumerate() {
        for (name, _) in commands.iter().flat_map(|own| &own.updates).flat_map(|own| &own.assignments) {
            match writers.get_mut(&name.text) {
                None => _ = writers.insert(name.text.clone(), Some(module)),
                Some(writer) => _ = writer.take_if(|&mut own| own != module),
            }
        }
    }
    writers
}

pub fn functions<'a>(owner: Json<'a>) -> Result<FxHashMap<std::borrow::Cow<'a, str>, Json<'a>>> {
    let mut functions = FxHashMap::default();
    for function in owner.list("functions")? {
        check_keys(function, &["name", "type", "parameters", "body"])?;
        if functions.insert(function.require("name")?.string()?, function).is_some() {
            return Err(twice("function", function.require("name")?));
        }
    }
    Ok(functions)
}

pub fn insert<'a>(symbols: &mut Symbols<'a>, declaration: Json<'a>, value: Value) -> Result<()> {
    let name = declaration.require("name")?;
    symbols.values.insert(name.string()?, value).map_or(Ok(()), |_| Err(twice("name", name)))
}

/// Declares a scalar, or each element of an array as `name_0`, `name_1` and so on.
fn spread(
    name: &str,
    value: Option<Value>,
    declare: &mut dyn FnMut(&str, Option<Expr>) -> Result<Name>,
) -> Result<Value> {
    let scalar = match value {
        Some(Value::Array(elements)) => {
            let element = |(index, own)| spread(&format!("{name}_{index}"), Some(own), declare);
            return elements.into_iter().enumerate().map(element).collect::<Result<_>>().map(Value::Array);
        }
        Some(Value::Scalar(value)) => Some(value),
        None => None,
    };
    declare(name, scalar).map(|name| Value::Scalar(Expr::name(&name.text, &name.span)))
}

fn check_shape(declaration: Json, is_array: bool, value: Option<&Value>) -> Result<()> {
    match (is_array, value) {
        (true, None) => {
            Err(unsupported("an array without a value is", declaration).hint("give it one, which fixes its length"))
        }
        (true, Some(Value::Scalar(_))) | (false, Some(Value::Array(_))) => {
            Err(Error::input("this value does not have the declared type")
                .at(&declaration.span())
                .hint("one of the two is an array"))
        }
        _ => Ok(()),
    }
}

/// A type, or that of an array's elements, and whether it is an array.
fn base_type(mut ty: Json) -> Result<(Json, bool)> {
    let mut is_array = false;
    while ty.get("kind").is_some_and(|kind| kind.is("array")) {
        (ty, is_array) = (ty.require("base")?, true);
    }
    Ok((ty, is_array))
}

fn scalar_type(ty: Json) -> Result<Type> {
    let name = if ty.get("kind").is_some_and(|kind| kind.is("bounded")) {
        ty.require("base")?
    } else {
        ty.get("kind").unwrap_or(ty)
    };
    match &*name.string()? {
        "bool" => Ok(Type::Bool),
        "int" => Ok(Type::Int),
        "real" => Ok(Type::Double),
        other => {
            Err(unsupported(&format!("the type \"{other}\" is"), name).hint("Refract has bool, int, real and arrays"))
        }
    }
}

fn domain(ty: Json, evaluator: &Evaluator) -> Result<Domain> {
    match (scalar_type(ty)?, ty.get("lower-bound"), ty.get("upper-bound")) {
        (Type::Bool, ..) => Ok(Domain::Bool),
        (Type::Int, Some(low), Some(high)) => {
            let end = |own: Json| evaluator.scalar(own).map(|own| Box::new(evaluator.declarations.integral(own)));
            Ok(Domain::Range(end(low)?, end(high)?))
        }
        (Type::Int, ..) => Ok(Domain::Int),
        (Type::Double, ..) => {
            Err(unsupported("real variables in the state are", ty).hint("count in whole units, or make it transient"))
        }
    }
}
