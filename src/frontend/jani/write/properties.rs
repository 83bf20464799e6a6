//! Properties as JANI's. Each label and operator becomes an input of the expression around it, whose text is known.

use super::Writer;
use super::text::{binary, list, object, string, unary};
use crate::base::{Error, Result};
use crate::frontend::jani::expression::INFIXES;
use crate::frontend::jani::properties::{FILTERS, TEMPORALS};
use crate::frontend::prism::syntax::{
    self, Counted, ExprKind, Filter, Infix, Limit, Measure, Operator, Optimum, PropertiesFile, RewardChoice,
    RewardKind, Temporal, TemporalOperator, Window,
};
use crate::frontend::prism::{Extension, Resolver, Vocabulary};
use crate::ir::{Expr, Term, Type};

pub struct PropertyWriter<'w, 'n> {
    pub writer: &'w mut Writer<'n>,
    pub file: &'w PropertiesFile,
    /// For finding reward structures.
    pub names: &'w Vocabulary<'w>,
}

impl Extension for PropertyWriter<'_, '_> {
    fn resolve(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<Expr> {
        let (text, ty) = match &expr.kind {
            ExprKind::Label(name) => return self.label(resolver, name, expr),
            ExprKind::Temporal(temporal) => (self.temporal(resolver, temporal, expr)?, Type::Bool),
            ExprKind::Operator(operator) => {
                (self.operator(resolver, operator, expr)?, operator.bound.as_ref().map_or(Type::Double, |_| Type::Bool))
            }
            ExprKind::Filter(filter) => self.filter(resolver, filter, expr)?,
            _ => unreachable!("the resolver passes on only what properties add"),
        };
        Ok(self.input(text, ty, expr))
    }
}

impl PropertyWriter<'_, '_> {
    /// A whole property, which JANI always puts in a filter.
    pub fn whole(&mut self, resolver: &mut Resolver, property: &syntax::Expr) -> Result<String> {
        let text = self.text(resolver, property)?;
        Ok(if matches!(property.kind, ExprKind::Filter(_)) {
            text
        } else {
            filtered("values", &text, r#"{"op": "initial"}"#)
        })
    }

    fn text(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<String> {
        let resolved = resolver.resolve(expr, self)?;
        self.writer.vocabulary.text(&resolved)
    }

    fn input(&mut self, text: String, ty: Type, place: &syntax::Expr) -> Expr {
        self.writer.vocabulary.inputs.push(text);
        Expr::new(Term::Input(self.writer.vocabulary.inputs.len() - 1), ty, &place.span)
    }

    fn label(&mut self, resolver: &mut Resolver, name: &str, expr: &syntax::Expr) -> Result<Expr> {
        let (file, of_model) = (self.file, self.writer.network.labels.iter().position(|(own, _)| own == name));
        let labels = file.labels.iter().map(|own| (&own.name, &own.value));
        let mut definitions =
            labels.chain(file.properties.iter().filter_map(|own| Some((own.name.as_ref()?, &own.expr))));
        let text = match (name, of_model, definitions.find(|(own, _)| own.text == name)) {
            ("init", ..) => r#"{"op": "initial"}"#.to_owned(),
            ("deadlock", ..) => r#"{"op": "deadlock"}"#.to_owned(),
            (_, Some(index), _) => self.writer.labels[index].clone(),
            (_, _, Some((_, body))) => {
                return resolver.defining(&format!("\"{name}\""), &expr.span, |own| own.resolve(body, self));
            }
            _ => {
                return Err(Error::input(format!("there is no label or property \"{name}\""))
                    .at(&expr.span)
                    .hint("check its spelling"));
            }
        };
        Ok(self.input(text, Type::Bool, expr))
    }

    fn filter(&mut self, resolver: &mut Resolver, filter: &Filter, expr: &syntax::Expr) -> Result<(String, Type)> {
        let (function, _) =
            FILTERS.iter().find(|(_, kind)| *kind == filter.kind).ok_or_else(|| beyond_jani("this filter", expr))?;
        let value = resolver.resolve(&filter.value, self)?;
        let states = filter.states.as_ref().map_or(Ok("true".to_owned()), |states| self.text(resolver, states))?;
        let ty = match *function {
            "count" => Type::Int,
            "argmin" | "argmax" => Type::Bool,
            _ => value.ty(),
        };
        Ok((filtered(function, &self.writer.vocabulary.text(&value)?, &states), ty))
    }

    fn temporal(&mut self, resolver: &mut Resolver, temporal: &Temporal, expr: &syntax::Expr) -> Result<String> {
        let right = self.text(resolver, &temporal.right)?;
        let left = temporal.left.as_ref().map_or(Ok("true".to_owned()), |left| self.text(resolver, left))?;
        let (mut steps, mut time, mut rewards) = (String::new(), String::new(), Vec::new());
        for bound in &temporal.bounds {
            let window = self.window(resolver, &bound.window)?;
            let slot = match &bound.counted {
                _ if window == "{}" => continue,
                Counted::Time if self.writer.network.kind.is_continuous_time() => &mut time,
                Counted::Time | Counted::Steps => &mut steps,
                Counted::Reward(choice) => {
                    if self.writer.network.rewards[self.names.reward_index(choice, resolver, &expr.span)?].has_means {
                        return Err(
                            Error::unsupported("it bounds a reward of which only the mean is kept").at(&expr.span)
                        );
                    }
                    let (value, accumulate) = self.reward(resolver, choice, expr)?;
                    rewards.push(object(&[("exp", &value), ("accumulate", &accumulate), ("bounds", &window)]));
                    continue;
                }
            };
            if !std::mem::replace(slot, window).is_empty() {
                return Err(beyond_jani("two bounds on the steps or on the time", expr));
            }
        }
        let name = match temporal.operator {
            TemporalOperator::Next => {
                steps = object(&[("lower", "1"), ("upper", "1")]);
                "U"
            }
            TemporalOperator::Eventually => "U",
            operator => TEMPORALS.iter().find(|(_, own)| *own == operator).map_or("", |(name, _)| name),
        };
        let operands = if name == "G" { [("exp", &*right), ("", "")] } else { [("left", &*left), ("right", &*right)] };
        let (name, rewards) = (string(name), if rewards.is_empty() { String::new() } else { list(rewards) });
        let bounds = [("step-bounds", &*steps), ("time-bounds", &*time), ("reward-bounds", &*rewards)];
        Ok(object(&[&[("op", &*name)][..], &operands, &bounds].concat()))
    }

    fn window(&mut self, resolver: &mut Resolver, window: &Window) -> Result<String> {
        let mut end = |limit: &Option<Limit>| {
            let value = limit.as_ref().map(|own| self.text(resolver, &own.value)).transpose()?;
            Ok::<_, Error>((
                value.unwrap_or_default(),
                if limit.as_ref().is_some_and(|own| own.strict) { "true" } else { "" },
            ))
        };
        let (lower, upper) = (end(&window.from)?, end(&window.to)?);
        Ok(object(&[
            ("lower", &lower.0),
            ("lower-exclusive", lower.1),
            ("upper", &upper.0),
            ("upper-exclusive", upper.1),
        ]))
    }

    /// A structure's variable, and over what it accumulates.
    fn reward(&self, resolver: &mut Resolver, choice: &RewardChoice, expr: &syntax::Expr) -> Result<(String, String)> {
        let index = self.names.reward_index(choice, resolver, &expr.span)?;
        let structure = &self.writer.network.rewards[index];
        let on_steps = structure.by_action.iter().any(Option::is_some);
        let in_states = if self.writer.network.kind.is_continuous_time() { "time" } else { "exit" };
        let over = [on_steps.then_some("steps"), (structure.state.is_some() || !on_steps).then_some(in_states)];
        Ok((self.writer.rewards[index].clone(), list(over.into_iter().flatten().map(string))))
    }

    fn operator(&mut self, resolver: &mut Resolver, operator: &Operator, expr: &syntax::Expr) -> Result<String> {
        let is_upper_bound = operator.bound.as_ref().is_some_and(|(relation, _)| !relation.is_lower_bound());
        let maximises = operator.optimum.map_or(is_upper_bound, |optimum| optimum == Optimum::Max);
        let name = |letter: &str| format!("{letter}{}", if maximises { "max" } else { "min" });
        let is_continuous = self.writer.network.kind.is_continuous_time();
        let instant = if is_continuous { "time-instant" } else { "step-instant" };
        let expectation = |(value, accumulate): (String, String), key: &str, end: &str| {
            object(&[("op", &string(&name("E"))), ("exp", &value), ("accumulate", &accumulate), (key, end)])
        };
        let value = match &operator.measure {
            Measure::Probability(path) => unary(&name("P"), &self.text(resolver, path)?),
            Measure::LongRun(states) => unary(&name("S"), &self.text(resolver, states)?),
            Measure::Conditional(..) => return Err(beyond_jani("a conditional probability", expr)),
            Measure::Time(path) => {
                let accumulate = list([string(if is_continuous { "time" } else { "steps" })]);
                expectation(("1".to_owned(), accumulate), "reach", &self.text(resolver, goal(path)?)?)
            }
            Measure::Reward(choice, kind) => {
                let reward = self.reward(resolver, choice, expr)?;
                match kind {
                    RewardKind::Path(path) => expectation(reward, "reach", &self.text(resolver, goal(path)?)?),
                    RewardKind::Cumulative(end) => expectation(reward, instant, &self.text(resolver, end)?),
                    RewardKind::Instant(end) => {
                        expectation((reward.0, String::new()), instant, &self.text(resolver, end)?)
                    }
                    RewardKind::Total => expectation(reward, "", ""),
                    RewardKind::LongRun => unary(&name("S"), &reward.0),
                }
            }
        };
        let Some((relation, bound)) = &operator.bound else { return Ok(value) };
        let symbol = INFIXES.iter().find(|(_, own)| *own == Infix::Compare(*relation)).map_or("", |(name, _)| name);
        Ok(binary(symbol, &value, &self.text(resolver, bound)?))
    }
}

/// The condition in `F condition`.
fn goal(path: &syntax::Expr) -> Result<&syntax::Expr> {
    let is_plain = |own: &Temporal| {
        own.operator == TemporalOperator::Eventually
            && own.bounds.iter().all(|bound| bound.window.from.is_none() && bound.window.to.is_none())
    };
    match &path.kind {
        ExprKind::Temporal(temporal) if is_plain(temporal) && !temporal.right.is_temporal() => Ok(&temporal.right),
        _ => Err(beyond_jani("a reward until a formula other than `F goal`", path)),
    }
}

fn filtered(function: &str, values: &str, states: &str) -> String {
    object(&[("op", "\"filter\""), ("fun", &string(function)), ("values", values), ("states", states)])
}

fn beyond_jani(what: &str, expr: &syntax::Expr) -> Error {
    Error::unsupported(format!("JANI cannot hold {what}")).at(&expr.span)
}
