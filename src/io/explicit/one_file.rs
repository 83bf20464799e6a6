//! `.pexp`: a `.tra` and its siblings as the sections of one file, each under a comment that names it.

use std::io::{self, Write};
use std::sync::Arc;

use super::{Content, Dialect, Export, Part};
use crate::base::{Error, Result, Source, Span};
use crate::io::Job;
use crate::io::scan::{Line, Lines};
use crate::model::Model;

pub fn read_one_file(source: &Arc<Source>, job: &Job) -> Result<Model> {
    let mut sections = sections(source)?;
    let Some(position) = sections.iter().position(|(part, _)| part.content == Content::Transitions) else {
        let error = Error::input(format!("{} has no section of transitions", source.name)).at(&source.span(0..0));
        return Err(error.hint("it starts with a line such as `# Transitions (DTMC)`"));
    };
    let (_, transitions) = sections.remove(position);
    super::read(transitions, sections, job)
}

/// A section starts with the run of comments in which one names it.
fn sections(source: &Arc<Source>) -> Result<Vec<(Part, Span)>> {
    let (mut sections, mut comments_start) = (Vec::<(Part, Span)>::new(), None);
    // The latest section of rewards, with the line that names its structure.
    let (mut latest, mut title): (Option<(Part, &str)>, &str) = (None, "");
    for line in Lines::new(source) {
        if !line.text.starts_with('#') {
            comments_start = None;
            continue;
        }
        let start = *comments_start.get_or_insert(line.span().range().start);
        let words = line.text.trim_start_matches('#').trim();
        let Some(content) = content_of(words, line)? else {
            title = if words.to_lowercase().starts_with("reward structure") { words } else { title };
            continue;
        };
        let mut part = Part::from(content);
        if Content::REWARDS.contains(&content) {
            // A structure's transition rewards follow its state rewards.
            let continues = |&(own, named): &(Part, &str)| {
                own.content == Content::StateRewards && own.content != content && named == title
            };
            part.number = Some(
                latest.and_then(|(own, _)| own.number).unwrap_or(0)
                    + usize::from(!latest.as_ref().is_some_and(continues)),
            );
            latest = Some((part, std::mem::take(&mut title)));
        } else if sections.iter().any(|(own, _)| *own == part) {
            return Err(line.error(line.text, "this section stands twice").hint("a file holds one model"));
        }
        if let Some((_, earlier)) = sections.last_mut() {
            *earlier = source.span(earlier.range().start..start);
        }
        sections.push((part, source.span(start..source.text.len())));
        comments_start = None;
    }
    Ok(sections)
}

fn content_of(words: &str, line: Line) -> Result<Option<Content>> {
    Ok(match words.split('(').next().unwrap_or_default().trim().to_lowercase().as_str() {
        "transitions" => Some(Content::Transitions),
        "states" => Some(Content::States),
        "labels" => Some(Content::Labels),
        "state rewards" => Some(Content::StateRewards),
        "transition rewards" => Some(Content::TransitionRewards),
        "observations" => {
            let error = Error::unsupported("partially observable models (pomdp) are not supported");
            return Err(error.at(&line.span()).hint("Refract works on DTMCs, CTMCs and MDPs"));
        }
        _ => None,
    })
}

pub fn write_one_file(model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let kind = model.kind.to_string().to_uppercase();
    let export = Export::fitted(model, Dialect::Prism, job).map_err(io::Error::other)?;
    let mut parts = export.parts();
    parts.sort_by_key(|part| (part.content != Content::Transitions, part.content != Content::States));
    for part in parts {
        match part.content {
            Content::Transitions => writeln!(out, "# Transitions ({kind})"),
            Content::States => writeln!(out, "\n# States"),
            Content::Labels => writeln!(out, "\n# Labels"),
            // A file of rewards starts with the comments that name it.
            Content::StateRewards | Content::TransitionRewards => writeln!(out),
        }?;
        export.write(part, out, job)?;
    }
    Ok(())
}
