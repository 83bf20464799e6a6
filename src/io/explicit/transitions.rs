//! Reads a `.tra` file: one transition to a line, or in PRISM's row form one choice to a line.

use nom::combinator::{cond, opt};
use nom::sequence::terminated;
use rustc_hash::FxHashMap;

use super::Dialect;
use crate::base::{Error, Result, Span};
use crate::io::builder::{Builder, Transition};
use crate::io::fields::{Count, Inlined, Rule, converted, count, end, field, required, state};
use crate::io::scan::{Line, Lines};
use crate::io::text::{is_word, shorten};
use crate::io::weight::WeightReader;
use crate::io::{Job, model_type};
use crate::model::{ActionId, Graph, ModelType, NO_ACTION, StateId};

/// The numbers in the header of a `.tra`, `.srew` or `.trew`.
#[derive(Clone, Copy)]
pub struct Counts<'a> {
    pub states: Count<'a>,
    /// Only an MDP's header counts choices.
    pub choices: Option<Count<'a>>,
    pub entries: Count<'a>,
}

impl<'a> Counts<'a> {
    /// Reads `states [choices] entries`.
    pub fn read(mut line: Line<'a>) -> Result<Self> {
        let (states, second) = line.parse((count("the number of states"), count("the number of entries")))?;
        if line.fields().next().is_none() {
            return Ok(Self { states, choices: None, entries: second });
        }
        let entries =
            line.parse(terminated(count("the header's number of entries"), end("states [choices] entries")))?;
        Ok(Self { states, choices: Some(second), entries })
    }
}

/// The start of a `.tra`, which tells its dialect.
pub struct Header<'a> {
    line: Line<'a>,
    body: Lines<'a>,
    /// `None` for a chain that does not say which kind it is.
    kind: Option<ModelType>,
    /// `None` in Storm's dialect.
    counts: Option<Counts<'a>>,
}

impl<'a> Header<'a> {
    pub fn read(source: &'a Span) -> Result<Self> {
        let mut body = Lines::within(source);
        let comments = body.comments("#");
        let mut line = body.expect("its header")?;
        let first = line.fields().next().unwrap_or_default();
        if let Some(kind) = model_type(first).map_err(|error| error.at(&line.span()))? {
            line.field();
            line.end("dtmc, ctmc or mdp")?;
            return Ok(Self { line, body, kind: Some(kind), counts: None });
        }
        if line.fields().count() == 4 && line.fields().all(|field| field.parse::<usize>().is_ok()) {
            let error = Error::unsupported("a header of four counts is that of a POMDP, which is not supported");
            return Err(error
                .at(&line.span())
                .hint("the header must be `states transitions`, or an MDP's three counts"));
        }
        let counts = Counts::read(line)?;
        let declared = comments.iter().find_map(|comment| declared_type(comment).transpose()).transpose()?;
        let kind = declared.or(counts.choices.map(|_| ModelType::Mdp));
        if kind.is_some_and(ModelType::has_choices) != counts.choices.is_some() {
            let error = line.error(line.text, "this header does not fit the type in the comment above it");
            return Err(error.hint("a chain counts states and transitions; an MDP states, choices and transitions"));
        }
        Ok(Self { line, body, kind, counts: Some(counts) })
    }

    pub fn dialect(&self) -> Dialect {
        if self.counts.is_some() { Dialect::Prism } else { Dialect::Storm }
    }

    pub fn states(&self) -> Option<usize> {
        self.counts.map(|counts| counts.states.value)
    }

    /// The place for an error: the first line of a state's transitions, or without a state the header.
    pub fn locate(&self, state: Option<StateId>) -> Option<Span> {
        let Some(state) = state else { return Some(self.line.span()) };
        self.body.clone().find(|line| { *line }.state(usize::MAX).ok() == Some(state)).map(|line| line.span())
    }

    pub fn transitions(&self, job: &Job) -> Result<Builder> {
        let builder = Builder::new(&self.line.source.name, self.states().unwrap_or(Graph::CAPACITY), self.kind);
        let is_mdp = self.kind.is_some_and(ModelType::has_choices);
        let mut reader = Reader { builder, is_mdp, weights: WeightReader::default(), rows: RowCounter::default() };
        let in_rows = is_in_rows(&self.body);
        let read = |line| if in_rows { reader.row(line) } else { reader.transition(line) };
        self.body.visit("#", "reading transitions", job, read)?;
        let mut builder = reader.builder;
        builder.has_intervals = reader.weights.has_seen_interval;
        let transitions = &builder.transitions;
        let Some(counts) = self.counts else {
            builder.states = transitions.iter().map(|t| t.source.max(t.target).index() + 1).max().unwrap_or(0);
            return Ok(builder);
        };
        self.body.check_count(counts.entries, transitions.len(), "transitions")?;
        if let Some(promised) = counts.choices {
            let mut choices: Vec<_> = transitions.iter().map(|t| (t.source, t.choice)).collect();
            choices.sort_unstable();
            choices.dedup();
            self.body.check_count(promised, choices.len(), "choices")?;
        }
        Ok(builder)
    }
}

/// Whether the lines after a header have the form `source value:target ...`.
pub fn is_in_rows(body: &Lines) -> bool {
    let first = body.clone().find(|line| !line.text.starts_with('#'));
    first.and_then(|line| line.fields().nth(1)).is_none_or(|second| second.contains(':'))
}

/// How many rows each state has had, which in the row form numbers its choices.
#[derive(Default)]
pub struct RowCounter(FxHashMap<StateId, u32>);

impl RowCounter {
    pub fn next_choice(&mut self, state: StateId, is_mdp: bool) -> u32 {
        if is_mdp { *self.0.entry(state).and_modify(|rows| *rows += 1).or_insert(0) } else { 0 }
    }
}

/// The type in a comment of the form `# Transitions (DTMC)`.
fn declared_type(comment: &Line) -> Result<Option<ModelType>> {
    let mut words = comment.fields();
    match (words.next(), words.next()) {
        (Some(first), Some(kind)) if first.eq_ignore_ascii_case("transitions") => {
            model_type(kind.trim_matches(['(', ')'])).map_err(|error| error.at(&comment.span()))
        }
        _ => Ok(None),
    }
}

struct Reader {
    builder: Builder,
    is_mdp: bool,
    weights: WeightReader,
    rows: RowCounter,
}

impl Reader {
    /// `source [choice] target weight [action]`
    fn transition(&mut self, mut line: Line) -> Result<()> {
        let Builder { states, ref mut table, .. } = self.builder;
        let choice = cond(self.is_mdp, count("a choice's number"));
        let weight = converted(required("the probability or rate"), |text| self.weights.parse_transition(text, table));
        let (source, choice, target, weight, action) =
            line.parse((state(states), choice, state(states), weight, action(self.is_mdp)))?;
        // A number this large is reported later, as a gap in the state's choices.
        let choice = choice.map_or(0, |choice| u32::try_from(choice.value).unwrap_or(u32::MAX));
        let action = self.action_id(action);
        self.builder.transitions.push(Transition { source, choice, target, weight, action });
        Ok(())
    }

    /// `source weight:target ... [action]`
    fn row(&mut self, mut line: Line) -> Result<()> {
        let source = line.parse(state(self.builder.states))?;
        let choice = self.rows.next_choice(source, self.is_mdp);
        let start = self.builder.transitions.len();
        while let Some((weight, target)) = line.pair() {
            let weight = self.weights.read_transition(&line, weight, &mut self.builder.table)?;
            let target = line.state_in(target, self.builder.states)?;
            self.builder.transitions.push(Transition { source, choice, target, weight, action: NO_ACTION });
        }
        let action = self.action_id(line.parse(action(self.is_mdp))?);
        for transition in &mut self.builder.transitions[start..] {
            transition.action = action;
        }
        Ok(())
    }

    #[inline(always)]
    fn action_id(&mut self, name: Option<&str>) -> ActionId {
        name.map_or(NO_ACTION, |name| self.builder.action(name))
    }
}

/// The action that may end a line.
fn action<'a>(is_mdp: bool) -> impl Rule<'a, Option<&'a str>> {
    let form = if is_mdp { "source choice target weight [action]" } else { "source target weight [action]" };
    let name =
        converted(Inlined(field), move |name| if is_word(name) { Ok(name) } else { Err(not_an_action(name, form)) });
    opt(terminated(name, end(form)))
}

#[cold]
fn not_an_action(found: &str, form: &str) -> Error {
    Error::input(format!("expected an action's name, found `{}`", shorten(found)))
        .hint(format!("under this header the form is `{form}`, with no space inside a weight"))
}
