//! JANI, the JSON format in which models travel among Storm, Modest, ePMC and Momba. `formats/jani.md` says what of it
//! is supported, and what each part becomes.

mod assignments;
mod automaton;
mod composition;
mod declarations;
mod expression;
mod properties;
mod rewards;
mod write;

use std::sync::Arc;

use super::Reading;
use super::prism::syntax::{ModelFile, ModelKeyword};
use crate::base::json::{Document, Json};
use crate::base::{Error, Result, Source};
use composition::System;
use declarations::Declarations;
use rewards::Structures;
pub use write::{Content, quotient, write};

const FEATURES: [&str; 4] = ["arrays", "derived-operators", "functions", "state-exit-rewards"];

/// The start of a comment that gives a transient variable's name as a label or a reward structure, where something else
/// has that name already.
const ALIAS: &str = "named ";

pub fn read(source: &Arc<Source>) -> Result<Reading> {
    let document = Document::new(source)?;
    let root = document.root();
    let keyword = header(root)?;
    let mut declarations = Declarations::new(root, source)?;
    let automata = automaton::read_all(root, &mut declarations, keyword == ModelKeyword::Ctmc)?;
    declarations.define_transients(&automata)?;
    let system = System::new(root, &automata, &mut declarations)?;
    let mut structures = Structures::new(&declarations, &system.actions, keyword == ModelKeyword::Ctmc)?;
    let properties = properties::read_all(root, &declarations, &mut structures, keyword)?;
    let (keyword, rewards) = (Some((keyword, root.require("type")?.span())), structures.finish());
    let mut file = ModelFile { keyword, rewards, ..ModelFile::default() };
    let warnings = declarations.finish(&automata, system.commands, &mut file);
    Ok(Reading { file, properties, warnings })
}

fn header(root: Json) -> Result<ModelKeyword> {
    let Some(version) = root.get("jani-version") else {
        let error = Error::input("this is not a JANI model: it has no \"jani-version\"");
        return Err(error.at(&root.span()).hint("check that the file's extension names its format"));
    };
    if version.text() != "1" {
        return Err(
            unsupported(&format!("version {} of JANI is", version.text()), version).hint("Refract reads version 1")
        );
    }
    let kind = root.require("type")?;
    let keyword = match &*kind.string()? {
        "dtmc" => ModelKeyword::Dtmc,
        "ctmc" => ModelKeyword::Ctmc,
        "mdp" => ModelKeyword::Mdp,
        other => {
            let error = unsupported(&format!("models of type {other} are"), kind);
            return Err(error.hint("Refract works on DTMCs, CTMCs and MDPs"));
        }
    };
    for feature in root.list("features")? {
        let name = feature.string()?;
        // These two only add operators, which are refused where they are used.
        if !FEATURES.contains(&&*name) && !name.ends_with("-functions") && name != "tradeoff-properties" {
            let error = unsupported(&format!("the feature \"{name}\" is"), feature);
            return Err(error.hint(format!("Refract has {}", FEATURES.join(", "))));
        }
    }
    let keys = [
        "jani-version",
        "name",
        "metadata",
        "type",
        "features",
        "actions",
        "constants",
        "variables",
        "functions",
        "restrict-initial",
        "properties",
        "automata",
        "system",
    ];
    check_keys(root, &keys).map(|()| keyword)
}

/// A misspelt key would otherwise drop a guard or a bound without a word.
fn check_keys(object: Json, known: &[&str]) -> Result<()> {
    object.check_keys(known, |key| key == "comment" || key.starts_with("x-"))
}

/// The expression of a guard, a rate or a probability, which stands in an object of its own.
fn wrapped<'a>(object: Json<'a>, key: &str) -> Result<Option<Json<'a>>> {
    object.get(key).map(|inner| inner.require("exp")).transpose()
}

/// `what` ends in its verb.
fn unsupported(what: &str, place: Json) -> Error {
    Error::unsupported(format!("{what} not supported")).at(&place.span())
}

fn twice(what: &str, name: Json) -> Error {
    Error::input(format!("the {what} {} is declared twice", name.text())).at(&name.span()).hint("rename one of the two")
}
