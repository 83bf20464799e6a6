//! Writes a model that was read from another language in PRISM's, as PRISM itself accepts it.

mod expression;
mod keeper;
mod merge;

use rustc_hash::{FxHashMap, FxHashSet};

use super::is_identifier;
use super::syntax::{
    Command, Domain, Expr, ExprKind, Measure, ModelFile, Property, RewardSite, Rewards, Update, Variable,
};
use crate::base::{Context, Names, Result};
use crate::ir::Type;
use crate::model::ModelType;
use expression::{Namespace, Printer, is_plain};
pub use expression::{literal, to_text};

/// The text of the model, and of its properties. Its modules must be written out, with no `system` block.
pub fn print(mut file: ModelFile, kind: ModelType, properties: &[Property], context: &Context) -> Result<[String; 2]> {
    keeper::keep_shared_variables(&mut file, context)?;
    merge::localise_globals(&mut file, context)?;
    let spellings = spellings(&file, properties, context);
    let spell = |namespace, name: &str| spellings.get(&namespace)?.get(name).map(String::as_str);
    let (mut model, mut asked) = (Printer::new(&spell), Printer::new(&spell));
    model.put(&format!("{}\n", kind.without_intervals())).model(&file);
    asked.is_continuous = kind.is_continuous_time();
    let labels: FxHashSet<&str> = file.labels.iter().map(|own| own.name.text.as_str()).collect();
    let titles = properties.iter().flat_map(|own| &own.name).map(|name| name.text.as_str());
    let mut taken = Names::new(labels.iter().copied().chain(titles));
    for property in properties {
        let title = property.name.as_ref().map_or("", |name| &name.text);
        if !is_in_prisms_language(&property.expr, kind) {
            context.warn(format!("PRISM cannot read the property \"{title}\", so it was written as a comment"));
            asked.put("// ");
        }
        if labels.contains(title) {
            let new = taken.fresh_allowed(title, is_identifier);
            context.warn(format!("a label has the name of the property \"{title}\", so that became \"{new}\""));
            asked.put(&format!("\"{new}\": "));
        } else if property.name.is_some() {
            asked.quoted(Namespace::Label, title).put(": ");
        }
        asked.expr(&property.expr).put(";\n");
    }
    Ok([model.text, asked.text])
}

fn is_in_prisms_language(property: &Expr, kind: ModelType) -> bool {
    property.parts().all(|(part, _)| match &part.kind {
        ExprKind::Unsupported(_) => false,
        ExprKind::Temporal(temporal) => match &temporal.bounds[..] {
            [] => true,
            [only] => {
                let ends = || only.window.from.iter().chain(&only.window.to);
                is_plain(&only.counted, kind.is_continuous_time())
                    && (ends().count() < 2 || ends().all(|end| !end.strict))
            }
            _ => false,
        },
        ExprKind::Operator(operator) => {
            let is_long_run = matches!(operator.measure, Measure::LongRun(_));
            !(is_long_run && kind.has_choices() || operator.optimum.is_some() && operator.bound.is_some())
        }
        _ => true,
    })
}

/// New names for those that PRISM would refuse.
fn spellings(
    file: &ModelFile,
    properties: &[Property],
    context: &Context,
) -> FxHashMap<Namespace, FxHashMap<String, String>> {
    let variables = file.globals.iter().chain(file.modules.iter().flat_map(|module| module.body.written().0));
    let symbols = file.constants.iter().map(|own| &own.name).chain(file.formulas.iter().map(|own| &own.name));
    let commands = file.modules.iter().flat_map(|module| module.body.written().1);
    let labels = file.labels.iter().map(|own| &own.name).chain(properties.iter().flat_map(|own| &own.name));
    let declared = [
        (Namespace::Symbol, symbols.chain(variables.map(|own| &own.name)).collect::<Vec<_>>()),
        (Namespace::Module, file.modules.iter().map(|own| &own.name).collect()),
        (Namespace::Action, commands.flat_map(|own| &own.action).collect()),
        (Namespace::Label, labels.collect()),
        (Namespace::Reward, file.rewards.iter().flat_map(|own| &own.name).collect()),
    ];
    let mut spellings = FxHashMap::default();
    for (namespace, names) in declared {
        let (mut taken, mut new) = (Names::new(names.iter().map(|name| name.text.as_str())), FxHashMap::default());
        for name in names.into_iter().map(|name| &name.text).filter(|name| !is_identifier(name)) {
            new.entry(name.clone()).or_insert_with(|| {
                let spelling = taken.fresh_allowed(name, is_identifier);
                if !matches!(namespace, Namespace::Module | Namespace::Action) {
                    context.warn(format!("PRISM's language cannot hold the name {name:?}; it became `{spelling}`"));
                }
                spelling
            });
        }
        spellings.insert(namespace, new);
    }
    spellings
}

impl Printer<'_> {
    fn model(&mut self, file: &ModelFile) {
        self.section(&file.constants, |out, constant| {
            out.put(match constant.ty {
                Type::Bool => "const bool ",
                Type::Int => "const int ",
                Type::Double => "const double ",
            });
            out.name(Namespace::Symbol, &constant.name.text);
            constant.value.iter().for_each(|value| _ = out.put(" = ").expr(value));
        });
        self.section(&file.formulas, |out, formula| {
            out.put("formula ").name(Namespace::Symbol, &formula.name.text).put(" = ").expr(&formula.value);
        });
        self.section(&file.globals, |out, variable| out.put("global ").variable(variable));
        for module in &file.modules {
            let (variables, commands) = module.body.written();
            self.put("\nmodule ").name(Namespace::Module, &module.name.text);
            self.section(variables, |out, variable| out.put("\t").variable(variable));
            self.section(commands, |out, command| out.put("\t").command(command));
            self.put(if variables.is_empty() && commands.is_empty() { "\nendmodule\n" } else { "endmodule\n" });
        }
        file.init.iter().for_each(|states| _ = self.put("\ninit ").expr(states).put(" endinit\n"));
        self.section(&file.labels, |out, label| {
            out.put("label ").quoted(Namespace::Label, &label.name.text).put(" = ").expr(&label.value);
        });
        file.rewards.iter().for_each(|rewards| self.rewards(rewards));
    }

    /// A line for each item, after a line break.
    fn section<T>(&mut self, items: &[T], mut print: impl FnMut(&mut Self, &T)) {
        self.put(if items.is_empty() { "" } else { "\n" });
        for item in items {
            print(self, item);
            self.put(";\n");
        }
    }

    fn variable(&mut self, Variable { name, domain, init }: &Variable) {
        self.name(Namespace::Symbol, &name.text).put(" : ");
        match domain {
            Domain::Bool => self.put("bool"),
            Domain::Int => self.put("int"),
            Domain::Range(low, high) => self.put("[").expr(low).put("..").expr(high).put("]"),
        };
        init.iter().for_each(|value| _ = self.put(" init ").expr(value));
    }

    fn action(&mut self, action: Option<&str>) -> &mut Self {
        self.put("[").name(Namespace::Action, action.unwrap_or_default()).put("] ")
    }

    fn command(&mut self, Command { action, guard, updates, .. }: &Command) {
        self.action(action.as_ref().map(|name| name.text.as_str())).expr(guard).put(" ->");
        for (position, Update { weight, assignments, .. }) in updates.iter().enumerate() {
            self.put(if position == 0 { " " } else { " + " });
            match weight {
                Some(weight) => self.before_colon(weight).put(" : "),
                None => self.put(if updates.len() > 1 { "1 : " } else { "" }),
            };
            self.put(if assignments.is_empty() { "true" } else { "" });
            for (position, (name, value)) in assignments.iter().enumerate() {
                self.put(if position == 0 { "(" } else { " & (" });
                self.name(Namespace::Symbol, &name.text).put("'=").expr(value).put(")");
            }
        }
    }

    fn rewards(&mut self, rewards: &Rewards) {
        self.put("\nrewards");
        rewards.name.iter().for_each(|name| _ = self.put(" ").quoted(Namespace::Reward, &name.text));
        self.section(&rewards.items, |out, item| {
            out.put("\t");
            if let RewardSite::Action(action) = &item.site {
                out.action(action.as_ref().map(|name| name.text.as_str()));
            }
            out.before_colon(&item.guard).put(" : ").expr(&item.value);
        });
        self.put(if rewards.items.is_empty() { "\n\ttrue : 0;\nendrewards\n" } else { "endrewards\n" });
    }
}
