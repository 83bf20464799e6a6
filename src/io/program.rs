//! Writes a model in one language in another, as a program with its modules, constants and properties.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{FileName, Job, compression, language};
use crate::base::files::Outputs;
use crate::base::{Context, Error, Result, Source, Span};
use crate::frontend::Language;
use crate::frontend::jani::{self, Content};
use crate::frontend::prism::{self, Binding, Bindings};
use crate::model::Model;

/// Writes all files or none, and gives their paths. PRISM's language keeps properties in a file beside the model.
pub fn save(content: &Content, path: &Path, language: Language, context: &Context) -> Result<Vec<PathBuf>> {
    let name = FileName::new(path);
    let texts = match language {
        Language::Jani => vec![(path.to_owned(), jani::write(content, context)?)],
        Language::Prism => {
            let [model, properties] = in_prisms_language(content, context)?;
            let beside = name.beside("props");
            spare_other_properties(&beside, &properties)?;
            vec![(path.to_owned(), model), (beside, properties)]
        }
        Language::Sbml => return Err(no_sbml()),
    };
    let (mut outputs, mut paths) = (Outputs::default(), Vec::new());
    for (path, text) in texts.into_iter().filter(|(_, text)| !text.is_empty()) {
        let compression = FileName::new(&path).compression;
        outputs.add(&path, |out| compression::write(compression, out, |out| out.write_all(text.as_bytes())))?;
        paths.push(path);
    }
    context.monitor.check()?;
    outputs.commit().map(|()| paths)
}

/// The user did not name this file, and may well have written it by hand.
fn spare_other_properties(path: &Path, properties: &str) -> Result<()> {
    if properties.is_empty() || !path.exists() || std::fs::read(path).is_ok_and(|old| old == properties.as_bytes()) {
        return Ok(());
    }
    Err(Error::input(format!("the model's properties would replace those in {}", path.display()))
        .hint("remove that file, or give the output another name"))
}

fn in_prisms_language(content: &Content, context: &Context) -> Result<[String; 2]> {
    // Faults such as a wrong type are found now, in the original file.
    let constants: Vec<String> = content.scope.constants().map(|(name, _)| name.to_owned()).collect();
    prism::translate(content.file, content.kind, content.scope, &Bindings::new([], &constants))?;
    let mut file = content.file.clone();
    for constant in &mut file.constants {
        match content.bindings.get(&constant.name.text) {
            Some(Binding::Value(value)) => {
                let text = Span::of_text("a constant", &prism::print::literal(value, constant.ty));
                constant.value = Some(prism::parse_expression(&text)?);
            }
            Some(Binding::Parameter(_)) => constant.value = None,
            None => {}
        }
    }
    prism::print::print(file, content.kind, &content.properties.properties, context)
}

/// By way of PRISM's language, with a command for each choice.
pub(super) fn write_listed_states_as_jani(model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let (kind, mut text) = (model.kind, Vec::new());
    language::write(model, &mut text, job)?;
    let translated = || {
        let file = &prism::parse_model(&Source::decode("the model", text)?)?;
        let (properties, bindings, scope) = (&Default::default(), &Bindings::default(), &prism::scope_of(file)?);
        jani::write(&Content { name: "model", kind, file, properties, scope, bindings }, job.context)
    };
    out.write_all(translated().map_err(io::Error::other)?.as_bytes())
}

pub(super) fn no_sbml() -> Error {
    Error::unsupported("Refract writes SBML only to put new values into a model that it has read as SBML")
        .hint("write a .jani or a .prism file")
}
