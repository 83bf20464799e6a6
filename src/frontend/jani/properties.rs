//! JANI's properties, as those of PRISM's language that mean the same.

use std::cell::RefCell;

use super::check_keys;
use super::declarations::Declarations;
use super::expression::{Evaluator, infix};
use super::rewards::{Accumulation, Structures};
use crate::base::json::Json;
use crate::base::{Error, ErrorKind, Result};
use crate::frontend::prism::print::to_text;
use crate::frontend::prism::syntax::{
    Counted, Expr, ExprKind, Filter, FilterKind, Infix, Limit, Measure, ModelKeyword, Name, Operator, Optimum,
    PathBound, Property, RewardChoice, RewardKind, Temporal, TemporalOperator, Window,
};

pub const FILTERS: [(&str, FilterKind); 10] = [
    ("min", FilterKind::Min),
    ("max", FilterKind::Max),
    ("sum", FilterKind::Sum),
    ("avg", FilterKind::Average),
    ("count", FilterKind::Count),
    ("∀", FilterKind::ForAll),
    ("∃", FilterKind::Exists),
    ("argmin", FilterKind::ArgMin),
    ("argmax", FilterKind::ArgMax),
    ("values", FilterKind::PrintAll),
];

pub const TEMPORALS: [(&str, TemporalOperator); 5] = [
    ("U", TemporalOperator::Until),
    ("W", TemporalOperator::WeakUntil),
    ("R", TemporalOperator::Release),
    ("F", TemporalOperator::Eventually),
    ("G", TemporalOperator::Globally),
];

/// A property that is not supported is kept, and refused when it is selected.
pub fn read_all(
    root: Json,
    declarations: &Declarations,
    structures: &mut Structures,
    keyword: ModelKeyword,
) -> Result<Vec<Property>> {
    let (mut properties, structures) = (Vec::new(), RefCell::new(structures));
    for property in root.list("properties")? {
        check_keys(property, &["name", "expression"])?;
        let (named, written) = (property.require("name")?, property.require("expression")?);
        let name = Name::new(named.string()?, &named.span());
        let reader = Reader { structures: &structures, name: &name.text, has_choices: keyword == ModelKeyword::Mdp };
        let extension = |evaluator: &Evaluator, operator: &str, json: Json| reader.operation(evaluator, operator, json);
        let mut evaluator = declarations.evaluator();
        evaluator.extension = Some(&extension);
        let expr = match evaluator.scalar(written) {
            Err(error) if error.kind() == ErrorKind::Unsupported => refused("some operators of this property", written),
            other => other?,
        };
        properties.push(Property { name: Some(name.clone()), translation: Some(to_text(&expr)), expr, role: None });
    }
    Ok(properties)
}

fn refused(what: &'static str, json: Json) -> Expr {
    Expr::new(ExprKind::Unsupported(what), &json.span())
}

struct Reader<'r, 'm, 's> {
    structures: &'r RefCell<&'m mut Structures<'s>>,
    name: &'r str,
    has_choices: bool,
}

impl Reader<'_, '_, '_> {
    fn operation(&self, evaluator: &Evaluator, name: &str, json: Json) -> Result<Option<Expr>> {
        let label = |name: &str| Expr::new(ExprKind::Label(name.to_owned()), &json.span());
        Ok(Some(match (name, infix(name)) {
            ("initial", _) => label("init"),
            ("deadlock", _) => label("deadlock"),
            ("filter", _) => filter(evaluator, json)?,
            ("Pmin" | "Pmax", _) => {
                check_keys(json, &["op", "exp"])?;
                self.operator(name, Measure::Probability(evaluator.scalar(json.require("exp")?)?), json)
            }
            ("Emin" | "Emax", _) => self.expectation(evaluator, name, json)?,
            ("Smin" | "Smax", _) => self.long_run(evaluator, name, json)?,
            ("∀" | "∃", _) => refused("the path quantifiers ∀ and ∃", json),
            ("Multi", _) => refused("multi-objective properties", json),
            (_, Some(Infix::Compare(_))) => comparison(evaluator, name, json)?,
            _ => match TEMPORALS.iter().find(|(own, _)| *own == name) {
                Some(&(_, operator)) => self.temporal(evaluator, operator, json)?,
                None => return Ok(None),
            },
        }))
    }

    /// A chain has just one value, for which PRISM's language names no optimum.
    fn operator(&self, name: &str, measure: Measure, json: Json) -> Expr {
        let optimum = self.has_choices.then_some(if name.ends_with("min") { Optimum::Min } else { Optimum::Max });
        Expr::new(
            ExprKind::Operator(Box::new(Operator { measure, optimum, second_optimum: None, bound: None, gap: None })),
            &json.span(),
        )
    }

    fn temporal(&self, evaluator: &Evaluator, operator: TemporalOperator, json: Json) -> Result<Expr> {
        check_keys(json, &["op", "exp", "left", "right", "step-bounds", "time-bounds", "reward-bounds"])?;
        let (mut operator, mut left) = (operator, None);
        let right = if matches!(operator, TemporalOperator::Eventually | TemporalOperator::Globally) {
            evaluator.scalar(json.require("exp")?)?
        } else {
            left = Some(evaluator.scalar(json.require("left")?)?);
            evaluator.scalar(json.require("right")?)?
        };
        if left.take_if(|own| operator == TemporalOperator::Until && matches!(own.kind, ExprKind::Bool(true))).is_some()
        {
            operator = TemporalOperator::Eventually;
        }
        let mut bounds = Vec::new();
        for (key, counted) in [("step-bounds", Counted::Steps), ("time-bounds", Counted::Time)] {
            bounds.extend(json.get(key).map(|own| bound(evaluator, counted, own)).transpose()?);
        }
        for own in json.list("reward-bounds")? {
            check_keys(own, &["exp", "accumulate", "bounds"])?;
            let Some(accumulation) = self.accumulation(own.require("accumulate")?)? else {
                return Ok(refused(NOTHING_ADDED, own));
            };
            bounds.push(bound(
                evaluator,
                Counted::Reward(self.structure(evaluator, own, accumulation)?),
                own.require("bounds")?,
            )?);
        }
        let is_next = |own: &PathBound| {
            let is_one =
                |end: &Option<Limit>| end.as_ref().is_some_and(|end| !end.strict && end.value.as_number() == Some(1.0));
            matches!(own.counted, Counted::Steps) && is_one(&own.window.from) && is_one(&own.window.to)
        };
        if operator == TemporalOperator::Eventually && matches!(&bounds[..], [only] if is_next(only)) {
            (operator, bounds) = (TemporalOperator::Next, Vec::new());
        }
        Ok(Expr::new(ExprKind::Temporal(Box::new(Temporal { operator, bounds, left, right })), &json.span()))
    }

    fn expectation(&self, evaluator: &Evaluator, name: &str, json: Json) -> Result<Expr> {
        check_keys(json, &["op", "exp", "accumulate", "reach", "step-instant", "time-instant", "reward-instants"])?;
        let is_continuous = self.structures.borrow().is_continuous;
        let [own, other] =
            if is_continuous { ["time-instant", "step-instant"] } else { ["step-instant", "time-instant"] };
        let read = |key: &str| json.get(key).map(|own| evaluator.scalar(own)).transpose();
        let written = json.get("accumulate").filter(|own| own.items().is_ok_and(|items| !items.is_empty()));
        let accumulation = written.map(|own| self.accumulation(own)).transpose()?;
        let kind = match (accumulation, read("reach")?, read(own)?) {
            _ if json.get(other).is_some() || !json.list("reward-instants")?.is_empty() => {
                return Ok(refused("instants that are not counted in the model's own steps or time", json));
            }
            (Some(None), ..) => return Ok(refused(NOTHING_ADDED, json)),
            (Some(_), Some(goal), None) => {
                let eventually =
                    Temporal { operator: TemporalOperator::Eventually, bounds: Vec::new(), left: None, right: goal };
                RewardKind::Path(Expr::new(ExprKind::Temporal(Box::new(eventually)), &json.span()))
            }
            (Some(_), None, Some(instant)) => RewardKind::Cumulative(instant),
            (Some(_), None, None) => RewardKind::Total,
            (None, None, Some(instant)) => RewardKind::Instant(instant),
            _ => return Ok(refused("expected values at a goal, or with both a goal and an instant,", json)),
        };
        let accumulation =
            accumulation.flatten().unwrap_or(Accumulation { in_states: true, ..Accumulation::default() });
        Ok(self.operator(name, Measure::Reward(self.structure(evaluator, json, accumulation)?, kind), json))
    }

    fn long_run(&self, evaluator: &Evaluator, name: &str, json: Json) -> Result<Expr> {
        check_keys(json, &["op", "exp", "accumulate"])?;
        let value = evaluator.scalar(json.require("exp")?)?;
        if evaluator.declarations.is_boolean(&value) {
            return Ok(self.operator(name, Measure::LongRun(value), json));
        }
        let accumulation = match json.get("accumulate") {
            Some(written) => self.accumulation(written)?,
            None => Some(self.structures.borrow().natural(&value)),
        };
        let Some(accumulation) = accumulation else { return Ok(refused(NOTHING_ADDED, json)) };
        Ok(self.operator(
            name,
            Measure::Reward(self.structure(evaluator, json, accumulation)?, RewardKind::LongRun),
            json,
        ))
    }

    /// `None` if nothing is added. Time does not pass in a model that counts steps.
    fn accumulation(&self, json: Json) -> Result<Option<Accumulation>> {
        let (mut accumulation, is_continuous) = (Accumulation::default(), self.structures.borrow().is_continuous);
        for item in json.items()? {
            match &*item.string()? {
                "steps" => accumulation.on_steps = true,
                "time" => accumulation.in_states |= is_continuous,
                "exit" if is_continuous => accumulation.on_exit = true,
                "exit" => accumulation.in_states = true,
                other => {
                    let error = Error::input(format!("nothing can accumulate over `{other}`")).at(&item.span());
                    return Err(error.suggest(other, ["steps", "time", "exit"]));
                }
            }
        }
        Ok((accumulation != Accumulation::default()).then_some(accumulation))
    }

    /// For the `exp` of `owner`.
    fn structure(&self, evaluator: &Evaluator, owner: Json, accumulation: Accumulation) -> Result<RewardChoice> {
        let value = evaluator.declarations.evaluator().scalar(owner.require("exp")?)?;
        self.structures.borrow_mut().find(&value, accumulation, self.name).map(RewardChoice::Named)
    }
}

const NOTHING_ADDED: &str = "rewards that accumulate over nothing, or over time in a model that counts steps,";

fn bound(evaluator: &Evaluator, counted: Counted, json: Json) -> Result<PathBound> {
    check_keys(json, &["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
    let limit = |end: &str| {
        let strict = json.get(&format!("{end}-exclusive")).map_or(Ok(false), Json::boolean)?;
        json.get(end).map(|value| Ok::<_, Error>(Limit { value: evaluator.scalar(value)?, strict })).transpose()
    };
    Ok(PathBound { counted, window: Window { from: limit("lower")?, to: limit("upper")? }, span: json.span() })
}

fn filter(evaluator: &Evaluator, json: Json) -> Result<Expr> {
    check_keys(json, &["op", "fun", "values", "states"])?;
    let (function, value) = (json.require("fun")?, evaluator.scalar(json.require("values")?)?);
    let Some(&(_, kind)) = FILTERS.iter().find(|(name, _)| function.is(name)) else {
        let error = Error::input(format!("there is no filter {}", function.text())).at(&function.span());
        return Err(error.suggest(&function.string()?, FILTERS.map(|(name, _)| name)));
    };
    let states = evaluator.scalar(json.require("states")?)?;
    // A property is about the initial states anyway, and without a filter it needs no other state's value.
    let is_needless = matches!(&states.kind, ExprKind::Label(name) if name == "init")
        && match kind {
            FilterKind::PrintAll => true,
            FilterKind::Count | FilterKind::ArgMin | FilterKind::ArgMax => false,
            _ => evaluator.declarations.has_one_initial_state(),
        };
    if is_needless && evaluator.is_outermost() {
        return Ok(value);
    }
    Ok(Expr::new(ExprKind::Filter(Box::new(Filter { kind, value, states: Some(states) })), &json.span()))
}

/// A probability that is compared with a number becomes an operator with a bound, if that asks for the same optimum.
fn comparison(evaluator: &Evaluator, name: &str, json: Json) -> Result<Expr> {
    let (mut left, right) = (evaluator.scalar(json.require("left")?)?, evaluator.scalar(json.require("right")?)?);
    let Some(infix @ Infix::Compare(relation)) = infix(name) else { unreachable!("this is a comparison") };
    let worst = if relation.is_lower_bound() { Optimum::Min } else { Optimum::Max };
    if let ExprKind::Operator(operator) = &mut left.kind
        && operator.bound.is_none()
        && operator.optimum.is_none_or(|own| own == worst)
        && right.as_number().is_some_and(|bound| (0.0..=1.0).contains(&bound))
    {
        (operator.optimum, operator.bound) = (None, Some((relation, right)));
        return Ok(Expr::new(left.kind, &json.span()));
    }
    Ok(Expr::chain(left, vec![(infix, right)], &json.span()))
}
