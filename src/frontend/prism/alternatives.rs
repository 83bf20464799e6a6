//! Alternative modules, of which a design has one. They become a single module whose commands ask a constant which.

use indexmap::{IndexMap, IndexSet};

use super::print::to_text;
use super::syntax::{
    Command, Domain, Expr, ExprKind, Infix, ModelFile, Module, ModuleBody, Name, RewardSite, Update, Variable,
};
use crate::base::{Error, Result, Span};

/// One `evolve module`.
#[derive(Debug, Clone)]
pub struct Alternative {
    pub module: Module,
    /// The word `evolve`, and the whole declaration.
    pub keyword: Span,
    pub span: Span,
}

impl Alternative {
    /// As in EvoChecker, the module's name in capitals is the number of the alternative in use, from 0.
    pub fn selector(&self) -> Name {
        Name { text: self.module.name.text.to_uppercase(), span: self.module.name.span.clone() }
    }

    fn is_chosen(&self, index: usize) -> Expr {
        let Name { text, span } = self.selector();
        let part = |kind| Expr { kind, span: span.clone() };
        part(ExprKind::Chain(
            Box::new(part(ExprKind::Name(text))),
            vec![(Infix::Equal, part(ExprKind::Int(index as i32)))],
        ))
    }

    fn actions(&self) -> impl Iterator<Item = &Name> {
        self.module.body.written().1.iter().filter_map(|command| command.action.as_ref())
    }

    /// Declarations of the variables that only other alternatives have, since rewards and properties may read them.
    pub fn lacking_variables(&self, alternatives: &[Self]) -> Vec<String> {
        let mut declared: IndexSet<&String> = self.module.body.written().0.iter().map(|own| &own.name.text).collect();
        let declaration = |Variable { name, domain, init }: &Variable| {
            let domain = match domain {
                Domain::Bool => "bool".to_owned(),
                Domain::Int => "int".to_owned(),
                Domain::Range(low, high) => format!("[{}..{}]", to_text(low), to_text(high)),
            };
            format!(
                " {} : {domain}{};",
                name.text,
                init.as_ref().map(|own| format!(" init {}", to_text(own))).unwrap_or_default()
            )
        };
        let all = alternatives.iter().flat_map(|other| other.module.body.written().0);
        all.filter(|variable| declared.insert(&variable.name.text)).map(declaration).collect()
    }

    pub fn has(&self, action: &Name) -> bool {
        self.actions().any(|own| own.text == action.text)
    }
}

/// Adds a module for each list of alternatives, after the number of the file's own modules that comes with the list.
pub fn merge(file: &mut ModelFile, modules: &[(usize, Vec<Alternative>)]) -> Result<()> {
    let mut merged = Vec::new();
    for (position, alternatives) in modules {
        let name = alternatives[0].module.name.clone();
        refuse_other_compositions(file, alternatives)?;
        let mut commands = Vec::new();
        for (index, alternative) in alternatives.iter().enumerate() {
            let chosen = |command: &Command| Command {
                guard: both(alternative.is_chosen(index), command.guard.clone()),
                ..command.clone()
            };
            commands.extend(alternative.module.body.written().1.iter().map(chosen));
            let mut lacking = IndexSet::new();
            for action in alternatives.iter().flat_map(Alternative::actions) {
                if !alternative.has(action) && lacking.insert(&action.text) {
                    let guard = both(alternative.is_chosen(index), is_offered(action, file, modules));
                    commands.push(idle_command(action, guard));
                }
            }
        }
        let body = ModuleBody::Written { variables: variables(alternatives)?, commands };
        merged.push((*position, Module { name, body }));
    }
    for (position, module) in merged.into_iter().rev() {
        file.modules.insert(position, module);
    }
    Ok(())
}

fn refuse_other_compositions(file: &ModelFile, alternatives: &[Alternative]) -> Result<()> {
    let name = &alternatives[0].module.name;
    let is_copy = |module: &Module| matches!(&module.body, ModuleBody::Renamed { base, .. } if base.text == name.text);
    let is_written = |own: &Alternative| matches!(own.module.body, ModuleBody::Written { .. });
    if file.systems.is_empty() && !file.modules.iter().any(is_copy) && alternatives.iter().all(is_written) {
        return Ok(());
    }
    Err(Error::unsupported("a module with alternatives cannot be a copy, be copied, or stand in a `system` block")
        .at(&name.span)
        .hint("write the modules out, and leave them to run in parallel"))
}

/// A module blocks every action that any of its commands has. So an alternative that lacks one must let it pass,
/// which this command does.
fn idle_command(action: &Name, guard: Expr) -> Command {
    let span = action.span.clone();
    let update = Update { weight: None, least: None, assignments: Vec::new(), span: span.clone() };
    Command { action: Some(action.clone()), guard, updates: vec![update], span }
}

/// Whether one of the file's own modules has an action. A fault in the copies is reported when the file is compiled.
fn has_action(file: &ModelFile, action: &Name) -> bool {
    let has = |module: super::modules::Instance| {
        module.commands.iter().flat_map(|own| &own.action).any(|own| module.renamed(own).text == action.text)
    };
    super::modules::instances(file).is_ok_and(|all| all.into_iter().any(has))
}

/// The actions that have rewards, and that none of the file's own modules has. PRISM refuses those unless some command
/// has them.
pub fn rewarded_actions(file: &ModelFile) -> Vec<Name> {
    let sites = file.rewards.iter().flat_map(|rewards| &rewards.items).map(|item| &item.site);
    let actions = sites.filter_map(|site| if let RewardSite::Action(action) = site { action.as_ref() } else { None });
    let mut seen = IndexSet::new();
    actions.filter(|action| seen.insert(&action.text) && !has_action(file, action)).cloned().collect()
}

/// The condition that some module of the design has an action. Otherwise idle commands would take it all alone.
fn is_offered(action: &Name, file: &ModelFile, modules: &[(usize, Vec<Alternative>)]) -> Expr {
    let first = Expr { kind: ExprKind::Bool(has_action(file, action)), span: action.span.clone() };
    let alternatives = modules.iter().flat_map(|(_, alternatives)| alternatives.iter().enumerate());
    let others = alternatives.filter(|(_, own)| own.has(action)).map(|(index, own)| (Infix::Or, own.is_chosen(index)));
    Expr { kind: ExprKind::Chain(Box::new(first), others.collect()), span: action.span.clone() }
}

fn both(first: Expr, second: Expr) -> Expr {
    let span = second.span.clone();
    Expr { kind: ExprKind::Chain(Box::new(first), vec![(Infix::And, second)]), span }
}

/// The variables of all alternatives. One that the chosen alternative lacks keeps its initial value.
fn variables(alternatives: &[Alternative]) -> Result<Vec<Variable>> {
    let mut by_name: IndexMap<&str, Vec<(Expr, &Variable)>> = IndexMap::new();
    for (index, alternative) in alternatives.iter().enumerate() {
        let variables = alternative.module.body.written().0;
        super::modules::check_distinct(variables.iter().map(|variable| &variable.name), "variable")?;
        for variable in variables {
            by_name.entry(&variable.name.text).or_default().push((alternative.is_chosen(index), variable));
        }
    }
    by_name.values().map(|declarations| variable(declarations)).collect()
}

/// One declaration for several, each of which applies under its condition.
fn variable(declarations: &[(Expr, &Variable)]) -> Result<Variable> {
    let first = declarations[0].1;
    let is_alike = |other: &Variable| std::mem::discriminant(&other.domain) == std::mem::discriminant(&first.domain);
    if let Some((_, other)) = declarations.iter().find(|(_, other)| !is_alike(other)) {
        return Err(Error::input(format!("the alternatives give `{}` different types", first.name.text))
            .at(&other.name.span)
            .hint("declare it alike in all, or rename one"));
    }
    let literal = |kind| Expr { kind, span: Span::of_text("the default", "0") };
    let ends = |variable: &Variable| match &variable.domain {
        Domain::Range(low, high) => [(**low).clone(), (**high).clone()],
        Domain::Int => [0, 0].map(|end| literal(ExprKind::Int(end))),
        Domain::Bool => [false, true].map(|end| literal(ExprKind::Bool(end))),
    };
    let by_case = |part: &dyn Fn(&Variable) -> Expr| {
        let usual = part(first);
        let cases = declarations[1..].iter().map(|(condition, variable)| (condition.clone(), part(variable)));
        let cases: Vec<_> = cases.filter(|(_, own)| own.span.text() != usual.span.text()).collect();
        let span = first.name.span.clone();
        if cases.is_empty() { usual } else { Expr { kind: ExprKind::Cases(cases, Box::new(usual)), span } }
    };
    let end = |side: usize| Box::new(by_case(&|variable| ends(variable)[side].clone()));
    let domain =
        if let Domain::Range(..) = first.domain { Domain::Range(end(0), end(1)) } else { first.domain.clone() };
    let initial = |variable: &Variable| variable.init.clone().unwrap_or_else(|| ends(variable)[0].clone());
    let has_initial = declarations.iter().any(|(_, variable)| variable.init.is_some());
    Ok(Variable { name: first.name.clone(), domain, init: has_initial.then(|| by_case(&initial)) })
}
