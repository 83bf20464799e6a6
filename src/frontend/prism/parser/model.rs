//! Model files.

use std::cell::Cell;

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::{not, opt, peek, success, value};
use nom::multi::{many_till, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair, terminated};

use super::expression::plain;
use super::input::Input;
use super::rule::{
    Parsed, Rule, any_token, as_name, comma_list, end, expect, expected, fail, identifier, name, quoted, reject,
    spanned, token, token_as, token_in, with_hint,
};
use super::{sketch, system};
use crate::base::Error;
use crate::frontend::prism::sketch::declare;
use crate::frontend::prism::syntax::{
    Command, Constant, Definition, Domain, Expr, ModelFile, ModelKeyword, Module, ModuleBody, Name, RewardItem,
    RewardSite, Rewards, Update, Variable,
};
use crate::ir::Type;

/// The words that a misspelt declaration is compared with.
const DECLARATIONS: [&str; 11] =
    ["dtmc", "ctmc", "mdp", "const", "formula", "label", "global", "module", "rewards", "init", "system"];

/// Declarations, in any order.
pub fn file(input: Input) -> Parsed<ModelFile> {
    let mut file = ModelFile::default();
    let (mut sketch, modules) = (Vec::new(), Cell::new(0));
    let init = delimited(only_once("`init` block", token("init")), plain, expect("endinit"));
    let declaration = alt((
        only_once("type", spanned(token_as(model_keyword))).map(|keyword| file.keyword = Some(keyword)),
        constant.map(|constant| file.constants.push(constant)),
        formula.map(|formula| file.formulas.push(formula)),
        label(plain).map(|label| file.labels.push(label)),
        preceded(token("global"), variable).map(|global| file.globals.push(global)),
        module.map(|module| {
            file.modules.push(module);
            modules.set(file.modules.len());
        }),
        rewards.map(|rewards| file.rewards.push(rewards)),
        system::block.map(|system| file.systems.push(system)),
        init.map(|states| file.init = Some(states)),
        sketch::declaration.map(|declaration| sketch.push((modules.get(), declaration))),
        no_declaration,
    ));
    let (rest, _) = many_till(declaration, end()).parse(input)?;
    declare(&mut file, sketch).map_or_else(fail, |()| Ok((rest, file)))
}

fn model_keyword(token: &str) -> Option<ModelKeyword> {
    match token {
        "dtmc" | "probabilistic" => Some(ModelKeyword::Dtmc),
        "ctmc" | "stochastic" => Some(ModelKeyword::Ctmc),
        "mdp" | "nondeterministic" => Some(ModelKeyword::Mdp),
        _ => None,
    }
}

/// Fails when `rule` matches for the second time.
fn only_once<'a, T>(what: &'static str, mut rule: impl Rule<'a, T>) -> impl Rule<'a, T> {
    let mut seen = false;
    move |input: Input<'a>| {
        let parsed = rule.parse(input)?;
        if std::mem::replace(&mut seen, true) {
            let error = Error::input(format!("the model has a second {what}"));
            return fail(error.at(&input.token_span()).hint("keep one"));
        }
        Ok(parsed)
    }
}

fn no_declaration(input: Input) -> Parsed<()> {
    alt((
        reject(token_in(&["pta", "pomdp", "ipomdp", "popta", "lts", "ctmdp", "ma"]), |kind| {
            unsupported(&format!("{kind} models"))
        }),
        reject(token_in(&["idtmc", "imdp"]), |kind| {
            Error::input(format!("`{kind}` is no keyword"))
                .hint(format!("write `{}`: an interval such as [0.1,0.3] makes it an interval model", &kind[1..]))
        }),
        reject(token_in(&["smg", "csg", "tsg", "stpg", "tptg", "player"]), |kind| {
            unsupported(&format!("games ({kind})"))
        }),
        reject(token_in(&["observables", "observable"]), |_| unsupported("partially observable models (pomdp)")),
        reject(identifier(), |word| {
            Error::input(format!("expected a declaration, found `{word}`")).suggest(word, DECLARATIONS)
        }),
        expected("a declaration such as `module` or `const`"),
    ))
    .parse(input)
}

fn unsupported(models: &str) -> Error {
    Error::unsupported(format!("{models} are not supported")).hint(
        "Refract reads dtmc, ctmc and mdp models; prism-refract can search the parameters of any model that PRISM checks",
    )
}

/// `("const" type? | "prob" | "rate") name ("=" expression)? ";"`
pub fn constant(input: Input) -> Parsed<Constant> {
    let declared_type = alt((
        value(Type::Int, token("int")),
        value(Type::Bool, token("bool")),
        value(Type::Double, token_in(&["double", "prob", "rate"])),
        success(Type::Int),
    ));
    let keywords = alt((preceded(token("const"), declared_type), value(Type::Double, token_in(&["prob", "rate"]))));
    (keywords, name("the constant's name"), opt(preceded(token("="), plain)), expect(";"))
        .map(|(ty, name, value, _)| Constant { name, ty, value })
        .parse(input)
}

/// `"formula" name "=" expression ";"`
pub fn formula(input: Input) -> Parsed<Definition> {
    preceded(token("formula"), definition(name("the formula's name"), plain)).parse(input)
}

/// `"label" quoted "=" states ";"`
pub fn label<'a>(states: impl Rule<'a, Expr>) -> impl Rule<'a, Definition> {
    preceded(token("label"), definition(alt((quoted(), expected("the label's name in double quotes"))), states))
}

fn definition<'a>(name: impl Rule<'a, Name>, value: impl Rule<'a, Expr>) -> impl Rule<'a, Definition> {
    (name, delimited(expect("="), value, expect(";"))).map(|(name, value)| Definition { name, value })
}

/// `name ":" domain ("init" expression)? ";"`
fn variable(input: Input) -> Parsed<Variable> {
    (name("a variable's name"), expect(":"), domain, opt(preceded(token("init"), plain)), expect(";"))
        .map(|(name, _, domain, init, _)| Variable { name, domain, init })
        .parse(input)
}

/// `"bool" | "int" | "[" expression ".." expression "]"`
fn domain(input: Input) -> Parsed<Domain> {
    let range = delimited(token("["), separated_pair(plain, expect(".."), plain), expect("]"));
    alt((
        value(Domain::Bool, token("bool")),
        value(Domain::Int, token("int")),
        range.map(|(low, high)| Domain::Range(Box::new(low), Box::new(high))),
        reject(token("clock"), |_| unsupported("clocks and timed automata (pta)")),
        expected("a range such as `[0..5]`, `bool` or `int`"),
    ))
    .parse(input)
}

/// `"module" name (renamed_body | written_body)`
pub fn module(input: Input) -> Parsed<Module> {
    // Storm reads PAYNT's sketches, and has fewer keywords. Only a sketch may use this one: see `declare`.
    (token("module"), alt((as_name(token("clock")), name("the module's name"))), alt((renamed_body, written_body)))
        .map(|(_, name, body)| Module { name, body })
        .parse(input)
}

/// `"=" name "[" (name "=" name),+ "]" "endmodule"`
fn renamed_body(input: Input) -> Parsed<ModuleBody> {
    // The functions min and max may be renamed into each other.
    let renamable = || alt((as_name(token_in(&["min", "max"])), name("a name")));
    let renames =
        delimited(expect("["), comma_list(separated_pair(renamable(), expect("="), renamable())), expect("]"));
    (token("="), name("the name of the module to copy"), renames, expect("endmodule"))
        .map(|(_, base, renames, _)| ModuleBody::Renamed { base, renames })
        .parse(input)
}

/// `(command | variable)* "endmodule"`
fn written_body(input: Input) -> Parsed<ModuleBody> {
    let mut variables = Vec::new();
    let mut commands = Vec::new();
    let item = alt((
        command.map(|command| commands.push(command)),
        reject(token("invariant"), |_| unsupported("invariants and timed automata (pta)")),
        preceded(peek((any_token, token(":"))), variable).map(|variable| variables.push(variable)),
        expected("a variable, a command or `endmodule`"),
    ));
    let (rest, _) = many_till(item, token("endmodule")).parse(input)?;
    Ok((rest, ModuleBody::Written { variables, commands }))
}

/// `action expression "->" updates ";"`
fn command(input: Input) -> Parsed<Command> {
    spanned((action, plain, delimited(expect("->"), updates, expect(";"))))
        .map(|((action, guard, updates), span)| Command { action, guard, updates, span })
        .parse(input)
}

/// `"[" name? "]"`
fn action(input: Input) -> Parsed<Option<Name>> {
    let named = terminated(name("an action's name or `]`"), expect("]"));
    preceded(token("["), alt((token("]").map(|_| None), named.map(Some)))).parse(input)
}

/// `update ("+" update)*`, where only an update that stands alone may leave out its weight
fn updates(input: Input) -> Parsed<Vec<Update>> {
    let (rest, updates) = separated_list1(token("+"), update).parse(input)?;
    if updates.len() > 1
        && let Some(bare) = updates.iter().find(|update| update.weight.is_none())
    {
        let error = Error::input("this update has no probability or rate").at(&bare.span);
        return fail(error.hint("each of several updates needs one, as in `0.5 : (x'=1)`"));
    }
    Ok((rest, updates))
}

/// `weight? ("true" | assignment ("&" assignment)*)`
fn update(input: Input) -> Parsed<Update> {
    let assignments = alt((token("true").map(|_| Vec::new()), separated_list1(token("&"), assignment)));
    spanned((opt(weight), assignments))
        .map(|((ends, assignments), span)| {
            let (least, weight) = ends.unzip();
            Update { weight, least: least.flatten(), assignments, span }
        })
        .parse(input)
}

/// `(expression | "[" expression "," expression "]") ":"`, as the lower end if there is one, and the upper
fn weight(input: Input) -> Parsed<(Option<Expr>, Expr)> {
    // An expression may start with `(` or `true` too, so the tokens after these tell whether the weight is left out.
    let assignment_follows = (token("("), any_token, token("'"));
    let empty_update_follows = (token("true"), not(token("?")));
    let interval = delimited(token("["), separated_pair(plain.map(Some), expect(","), plain), expect("]"));
    let number = plain.map(|weight| (None, weight));
    let colon = with_hint(expect(":"), "an update reads `probability : (x'=value)`");
    delimited((not(assignment_follows), not(empty_update_follows)), alt((interval, number)), colon).parse(input)
}

/// `"(" name "'" "=" expression ")"`
fn assignment(input: Input) -> Parsed<(Name, Expr)> {
    let body = separated_pair(name("a variable's name"), (expect("'"), expect("=")), plain);
    alt((delimited(token("("), body, expect(")")), expected("an assignment such as `(x'=1)`, or `true`"))).parse(input)
}

/// `"rewards" quoted? reward_item* "endrewards"`
fn rewards(input: Input) -> Parsed<Rewards> {
    let item = alt((preceded(peek(end()), expected("`endrewards`")), reward_item));
    (token("rewards"), opt(quoted()), many_till(item, token("endrewards")))
        .map(|(_, name, (items, _))| Rewards { name, items, has_means: false })
        .parse(input)
}

/// `action? expression ":" expression ";"`
fn reward_item(input: Input) -> Parsed<RewardItem> {
    let site = opt(action).map(|action| action.map_or(RewardSite::State, RewardSite::Action));
    (site, plain, delimited(expect(":"), plain, expect(";")))
        .map(|(site, guard, value)| RewardItem { site, guard, value })
        .parse(input)
}
