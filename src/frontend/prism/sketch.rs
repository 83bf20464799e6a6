//! Sketches: models that declare their own parameters, with PAYNT's `hole` or EvoChecker's `evolve`.
//!
//! Each declaration becomes ordinary constants without values, so the rest of Refract sees a plain model. A [`Sketch`]
//! keeps what the constants may be, and where the text must change to become plain PRISM.

use std::ops::Range;

use indexmap::IndexMap;

use super::alternatives::{self, Alternative};
use super::division::allow_whole_quotients;
use super::parser::is_identifier;
use super::syntax::{Constant, ExprKind, ModelFile, ModuleBody, Name, Update};
use crate::base::{Error, Result, Span};
use crate::ir::Type;

#[derive(Debug, Clone, Default)]
pub struct Sketch {
    pub holes: Vec<Hole>,
    pub distributions: Vec<Distribution>,
    /// For each module that has alternatives, the constant that picks one, and all of them in their order.
    choices: Vec<(String, Vec<Alternative>)>,
    /// The actions that have rewards, and that only alternatives have.
    rewarded: Vec<Name>,
    /// The places where a distribution's name stands for one of its outcomes.
    outcomes: Vec<(Span, String)>,
    /// The name of a module `clock`, which PAYNT allows and PRISM does not.
    clock: Option<Span>,
    /// The divisions that stand where an integer belongs.
    quotients: Vec<Span>,
}

/// A constant whose value is to be found.
#[derive(Debug, Clone)]
pub struct Hole {
    pub name: Name,
    pub ty: Type,
    pub options: Options,
    /// The text that declares it. The constant that picks a module has none.
    pub declaration: Option<Span>,
}

/// The values that a hole may take, as expressions over constants.
#[derive(Debug, Clone)]
pub enum Options {
    Range(Span, Span),
    /// Each item is one value, a first and a last, or a first, a step and a last.
    Set(Vec<Vec<Span>>),
}

/// Holes that must sum to 1.
#[derive(Debug, Clone)]
pub struct Distribution {
    pub name: Name,
    pub outcomes: Vec<String>,
}

impl Options {
    /// A range that the file does not spell out.
    pub fn up_to(high: usize) -> Self {
        let end = |value: usize| Span::of_text("the sketch", &value.to_string());
        Self::Range(end(0), end(high))
    }
}

/// The declarations of a sketch, as the parser finds them.
pub enum Declaration {
    Hole(Hole),
    Distribution(Name, Vec<Hole>),
    Alternative(Alternative),
}

/// Makes the declarations part of a file. Each comes with the number of ordinary modules before it.
pub fn declare(file: &mut ModelFile, declarations: Vec<(usize, Declaration)>) -> Result<()> {
    let mut sketch = Sketch::default();
    let mut modules: IndexMap<String, (usize, Vec<Alternative>)> = IndexMap::new();
    for (position, declaration) in declarations {
        match declaration {
            Declaration::Hole(hole) => sketch.holes.push(hole),
            Declaration::Distribution(name, holes) => {
                let outcomes = holes.iter().map(|hole| hole.name.text.clone()).collect();
                sketch.distributions.push(Distribution { name, outcomes });
                sketch.holes.extend(holes);
            }
            Declaration::Alternative(own) => {
                modules.entry(own.module.name.text.clone()).or_insert((position, Vec::new())).1.push(own)
            }
        }
    }
    let modules: Vec<(usize, Vec<Alternative>)> = modules.into_values().collect();
    if !modules.is_empty() {
        sketch.rewarded = alternatives::rewarded_actions(file);
    }
    alternatives::merge(file, &modules)?;
    for (_, alternatives) in modules {
        let name = alternatives[0].selector();
        let options = Options::up_to(alternatives.len() - 1);
        sketch.choices.push((name.text.clone(), alternatives));
        sketch.holes.push(Hole { name, ty: Type::Int, options, declaration: None });
    }
    for module in &mut file.modules {
        let ModuleBody::Written { commands, .. } = &mut module.body else { continue };
        commands.iter_mut().try_for_each(|command| sketch.name_outcomes(&mut command.updates))?;
    }
    sketch.clock =
        file.modules.iter().map(|module| &module.name).find(|name| name.text == "clock").map(|name| name.span.clone());
    if let Some(name) = sketch.clock.as_ref().filter(|_| sketch.holes.is_empty()) {
        return Err(Error::input("`clock` is a keyword, and cannot name a module")
            .at(name)
            .hint("choose another name"));
    }
    if !sketch.holes.is_empty() {
        sketch.quotients = allow_whole_quotients(file);
    }
    let open = sketch.holes.iter().map(|hole| Constant { name: hole.name.clone(), ty: hole.ty, value: None });
    file.constants.splice(0..0, open);
    file.sketch = sketch;
    Ok(())
}

impl Sketch {
    pub fn declares(&self, constant: &str) -> bool {
        self.holes.iter().any(|hole| hole.name.text == constant)
    }

    /// In a command, the first use of a distribution's name is its first outcome, and so on.
    fn name_outcomes(&mut self, updates: &mut [Update]) -> Result<()> {
        for Distribution { name, outcomes } in &self.distributions {
            let weights = updates.iter_mut().filter_map(|update| update.weight.as_mut());
            let uses: Vec<_> =
                weights.filter(|weight| matches!(&weight.kind, ExprKind::Name(own) if *own == name.text)).collect();
            if let Some(first) = uses.first().filter(|_| uses.len() != outcomes.len()) {
                let (name, outcomes, uses) = (&name.text, outcomes.len(), uses.len());
                let error = Error::input(format!("`{name}` has {outcomes} outcomes, but this command has {uses}"));
                return Err(error.at(&first.span).hint(format!("use it once for each, or name one, as in `{name}1`")));
            }
            for (weight, outcome) in uses.into_iter().zip(outcomes) {
                weight.kind = ExprKind::Name(outcome.clone());
                self.outcomes.push((weight.span.clone(), outcome.clone()));
            }
        }
        Ok(())
    }

    /// The edits that make the text a plain model. `literal` gives the value of each hole as PRISM writes it.
    pub fn edits(&self, literal: impl Fn(&str) -> String) -> Vec<(Range<usize>, String)> {
        let definition = |name: &str, ty: Type| {
            let ty = match ty {
                Type::Bool => "bool",
                Type::Int => "int",
                Type::Double => "double",
            };
            format!("const {ty} {name} = {};", literal(name))
        };
        let mut edits: IndexMap<Range<usize>, Vec<String>> = IndexMap::new();
        for hole in &self.holes {
            let Some(declaration) = &hole.declaration else { continue };
            edits.entry(declaration.range()).or_default().push(definition(&hole.name.text, hole.ty));
        }
        edits.extend(self.clock.iter().map(|name| (name.range(), vec!["clock_module".to_owned()])));
        let is_chosen = |selector: &str, index: usize| literal(selector) == index.to_string();
        let all = || {
            self.choices.iter().flat_map(|(selector, own)| own.iter().enumerate().map(move |one| (selector, own, one)))
        };
        let chosen =
            || all().filter(|(selector, _, (index, _))| is_chosen(selector, *index)).map(|(_, _, (_, own))| own);
        let mut lost: Vec<&Name> = self.rewarded.iter().filter(|action| chosen().all(|own| !own.has(action))).collect();
        let mut dropped = Vec::new();
        for (selector, alternatives, (index, alternative)) in all() {
            if is_chosen(selector, index) {
                // A name such as `P` cannot have been used.
                let constant = is_identifier(selector).then(|| definition(selector, Type::Int));
                edits.insert(alternative.keyword.range(), Vec::from_iter(constant));
                let end = alternative.span.range().end - "endmodule".len();
                let after_name = alternative.module.name.span.range().end;
                edits.insert(after_name..after_name, alternative.lacking_variables(alternatives));
                edits.insert(
                    end..end,
                    lost.drain(..).map(|action| format!("[{}] false -> true; ", action.text)).collect(),
                );
            } else {
                edits.insert(alternative.span.range(), Vec::new());
                dropped.push(alternative.span.range());
            }
        }
        let around = |Range { start, end }| [(start..start, "floor(".to_owned()), (end..end, ")".to_owned())];
        let outcomes = self.outcomes.iter().map(|(span, outcome)| (span.range(), outcome.clone()));
        for (range, text) in outcomes.chain(self.quotients.iter().map(Span::range).flat_map(around)) {
            if !dropped.iter().any(|module| module.contains(&range.start)) {
                edits.insert(range, vec![text]);
            }
        }
        edits.into_iter().map(|(range, parts)| (range, parts.join(" "))).collect()
    }
}
