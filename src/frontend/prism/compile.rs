//! From a model's syntax tree to a [`Network`].

use indexmap::IndexSet;

use super::modules::{Instance, check_distinct, instances};
use super::syntax::{self, Domain, ModelFile, ModelKeyword, Name, RewardSite};
use super::system::{action_index, compose};
use super::{Bindings, Resolver, Scope, Symbol};
use crate::base::arithmetic::Binary;
use crate::base::{Error, Result, Span};
use crate::ir::network::{self, Declaration, Network, Stateless};
use crate::ir::{Assignment, Command, Expr, Program, RewardStructure, Term, Type, Update};
use crate::model::{ActionId, ModelType, NO_ACTION};

/// The type that the file's keyword names, if it has one.
pub fn declared_type(file: &ModelFile) -> Option<ModelType> {
    file.keyword.as_ref().map(|(keyword, _)| match keyword {
        ModelKeyword::Dtmc => ModelType::Dtmc,
        ModelKeyword::Ctmc => ModelType::Ctmc,
        ModelKeyword::Mdp => ModelType::Mdp,
    })
}

/// The type of a model whose keyword is that of `kind`. Any interval makes it an interval model.
pub fn full_type(file: &ModelFile, kind: ModelType) -> Result<ModelType> {
    match file.updates().find(|update| update.least.is_some()) {
        Some(update) => kind.with_intervals().map_err(|error| error.at(&update.span)),
        None => Ok(kind),
    }
}

/// The names that a model declares. They do not depend on the values of its constants.
pub fn scope_of(file: &ModelFile) -> Result<Scope> {
    let mut scope = Scope::default();
    scope.declare_all(&file.constants, &file.formulas)?;
    let modules = instances(file)?;
    let globals = file.globals.iter().map(|variable| (&variable.name, variable));
    let locals = modules
        .iter()
        .flat_map(|module| module.variables.iter().map(|variable| (module.renamed(&variable.name), variable)));
    for (index, (name, variable)) in globals.chain(locals).enumerate() {
        scope.declare(name, Symbol::Variable(index, type_of(variable)))?;
    }
    Ok(scope)
}

fn type_of(variable: &syntax::Variable) -> Type {
    if matches!(variable.domain, Domain::Bool) { Type::Bool } else { Type::Int }
}

/// Compiles a model whose names are in `scope`. None of its
/// [structural constants](super::structural_constants) may be bound as a parameter.
pub fn compile(file: &ModelFile, kind: ModelType, scope: &Scope, bindings: &Bindings) -> Result<Program> {
    translate(file, kind, scope, bindings)?.into_program()
}

/// Any constant may be bound as a parameter here, and then stays open.
pub fn translate(file: &ModelFile, kind: ModelType, scope: &Scope, bindings: &Bindings) -> Result<Network> {
    let modules = instances(file)?;
    let mut compiler = Compiler {
        file,
        scope,
        resolver: Resolver::new(scope, bindings),
        variables: Vec::new(),
        owners: Vec::new(),
        actions: IndexSet::from([String::new()]),
    };
    // In the order written, so that a long chain of definitions needs no deep recursion. An error
    // here matters only if the constant is used, and then it comes again.
    for constant in &file.constants {
        compiler.resolver.name(&constant.name.text, &constant.name.span).ok();
    }
    compiler.declare_variables(&modules)?;
    let commands = compiler.commands(&modules)?;
    compiler.resolver.set_renaming(Default::default());
    let composition = compose(file, &commands, &mut compiler.actions)?;
    let initial_condition = file.init.as_ref().map(|states| compiler.resolver.typed(states, Type::Bool)).transpose()?;
    Ok(Network {
        kind,
        open_constants: bindings.parameters().to_vec(),
        initial_condition,
        commands,
        composition,
        labels: compiler.labels()?,
        rewards: compiler.reward_structures()?,
        variables: compiler.variables,
        action_names: compiler.actions.into_iter().collect(),
    })
}

struct Compiler<'a> {
    file: &'a ModelFile,
    scope: &'a Scope,
    resolver: Resolver<'a>,
    variables: Vec<Declaration>,
    /// The module that may change each variable; `None` for a global.
    owners: Vec<Option<&'a Name>>,
    actions: IndexSet<String>,
}

impl<'a> Compiler<'a> {
    fn declare_variables(&mut self, modules: &[Instance<'a>]) -> Result<()> {
        self.file.globals.iter().try_for_each(|variable| self.declare_variable(variable, None))?;
        for module in modules {
            self.resolver.set_renaming(module.renaming.clone());
            module.variables.iter().try_for_each(|variable| self.declare_variable(variable, Some(module.name)))?;
        }
        Ok(())
    }

    fn declare_variable(&mut self, variable: &syntax::Variable, owner: Option<&'a Name>) -> Result<()> {
        let name = self.resolver.renamed(&variable.name.text).to_owned();
        let domain = match &variable.domain {
            Domain::Bool => network::Domain::Bool,
            Domain::Int => network::Domain::Int,
            Domain::Range(low, high) => {
                network::Domain::Range(self.stateless(low, Type::Int)?, self.stateless(high, Type::Int)?)
            }
        };
        if let Some(init) = variable.init.as_ref().filter(|_| self.file.init.is_some()) {
            let message = format!("`{name}` has an initial value, but the model has an `init` block");
            return Err(Error::input(message).at(&init.span).hint("move the value into the block"));
        }
        let initial = variable.init.as_ref().map(|init| self.stateless(init, type_of(variable))).transpose()?;
        self.variables.push(Declaration { name, domain, initial });
        self.owners.push(owner);
        Ok(())
    }

    fn stateless(&mut self, written: &syntax::Expr, ty: Type) -> Result<Stateless> {
        Ok(Stateless { expr: self.resolver.stateless(written, ty)?, span: written.span.clone() })
    }

    fn commands(&mut self, modules: &[Instance]) -> Result<Vec<Command>> {
        let mut commands = Vec::new();
        for module in modules {
            self.resolver.set_renaming(module.renaming.clone());
            let first = commands.len();
            for command in module.commands {
                let action = command.action.as_ref().map_or("", |action| &module.renamed(action).text);
                commands.push(Command {
                    module: module.name.text.clone(),
                    action: ActionId::new(self.actions.insert_full(action.to_owned()).0),
                    guard: self.resolver.typed(&command.guard, Type::Bool)?,
                    updates: command.updates.iter().map(|update| self.update(update, module)).collect::<Result<_>>()?,
                    span: command.span.clone(),
                });
            }
            commands[first..].sort_by_key(|command| command.action);
        }
        Ok(commands)
    }

    fn update(&mut self, update: &syntax::Update, module: &Instance) -> Result<Update> {
        check_distinct(update.assignments.iter().map(|(name, _)| module.renamed(name)), "assignment to")?;
        let weight = match &update.weight {
            Some(weight) => self.resolver.typed(weight, Type::Double)?,
            None => Expr::constant(1.0, Type::Double, &update.span),
        };
        let least = update.least.as_ref().map(|least| self.resolver.typed(least, Type::Double)).transpose()?;
        let assignments = update.assignments.iter().map(|(name, value)| self.assignment(name, value, module));
        Ok(Update { weight, least, assignments: assignments.collect::<Result<_>>()?, span: update.span.clone() })
    }

    fn assignment(&mut self, written: &Name, value: &syntax::Expr, module: &Instance) -> Result<Assignment> {
        let name = &module.renamed(written).text;
        let Some(&Symbol::Variable(variable, ty)) = self.scope.get(name) else {
            let known = self.variables.iter().map(|variable| &variable.name);
            return Err(Error::input(format!("there is no variable `{name}`")).at(&written.span).suggest(name, known));
        };
        if let Some(owner) = self.owners[variable].filter(|owner| owner.text != module.name.text) {
            let message =
                format!("module `{}` cannot change `{name}`, which belongs to `{}`", module.name.text, owner.text);
            return Err(Error::input(message)
                .at(&written.span)
                .hint("make the variable global, or synchronise the modules on an action"));
        }
        Ok(Assignment { variable, value: self.resolver.typed(value, ty)?, span: written.span.to(&value.span) })
    }

    fn labels(&mut self) -> Result<Vec<(String, Expr)>> {
        check_distinct(self.file.labels.iter().map(|label| &label.name), "label")?;
        let compile = |label: &syntax::Definition| match label.name.text.as_str() {
            name @ ("init" | "deadlock") => Err(Error::input(format!("the label \"{name}\" is built in"))
                .at(&label.name.span)
                .hint("choose another name")),
            name => Ok((name.to_owned(), self.resolver.typed(&label.value, Type::Bool)?)),
        };
        self.file.labels.iter().map(compile).collect()
    }

    fn reward_structures(&mut self) -> Result<Vec<RewardStructure>> {
        check_distinct(self.file.rewards.iter().filter_map(|rewards| rewards.name.as_ref()), "reward structure")?;
        self.file.rewards.iter().map(|rewards| self.reward_structure(rewards)).collect()
    }

    fn reward_structure(&mut self, rewards: &syntax::Rewards) -> Result<RewardStructure> {
        let has_actions = rewards.items.iter().any(|item| matches!(item.site, RewardSite::Action(_)));
        let (mut state, mut by_action) =
            (Vec::new(), vec![Vec::new(); if has_actions { self.actions.len() } else { 0 }]);
        for item in &rewards.items {
            let span = item.guard.span.to(&item.value.span);
            let case = (self.resolver.typed(&item.guard, Type::Bool)?, self.resolver.typed(&item.value, Type::Double)?);
            let terms = match &item.site {
                RewardSite::State => &mut state,
                RewardSite::Action(None) => &mut by_action[NO_ACTION.index()],
                RewardSite::Action(Some(name)) => &mut by_action[action_index(&self.actions, name)?],
            };
            terms.push((Expr::cases(vec![case], Expr::constant(0.0, Type::Double, &span), Type::Double, &span), span));
        }
        let sum = |terms: Vec<(Expr, Span)>| {
            let mut terms = terms.into_iter();
            let (first, span) = terms.next()?;
            let sum = Term::Fold(first, terms.map(|(term, _)| (Binary::Add, term)).collect());
            Some(Expr::new(sum, Type::Double, &span))
        };
        Ok(RewardStructure {
            name: rewards.name.as_ref().map(|name| name.text.clone()),
            state: sum(state),
            by_action: by_action.into_iter().map(sum).collect(),
            has_means: rewards.has_means,
        })
    }
}
