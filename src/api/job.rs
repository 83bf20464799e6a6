//! Job files: requests to run in order. `formats/job.md` describes them.

use std::sync::Arc;

use serde_json::Value as Json;

use super::Request;
use crate::base::json;
use crate::base::{Error, Result, Source, Span};
use crate::io::Input;

const VERSION: u64 = 1;
const EXAMPLE: &str = r#"a job is a list of requests, or {"version": 1, "requests": [...]}"#;

/// One request of a job file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct JobStep {
    /// What the file calls it, for the reply to echo.
    pub id: Option<Json>,
    /// The request. Its paths are as the file spells them.
    pub request: Request,
}

impl JobStep {
    /// Reads a whole job file, so that a slip in its last request is found before the first has run.
    pub fn read_all(input: &Input) -> Result<Vec<Self>> {
        let source = input.source()?;
        let json: Json = json::parse(&source)?;
        let start = source.span_of(source.text.trim_start());
        let requests = requests(&json).map_err(|error| error.at(&start))?;
        let places = items(&source, if json.is_array() { 1 } else { 2 });
        let step = |(index, json): (usize, &Json)| {
            let request = Request::from_json(json).map_err(|error| error.at(places.get(index).unwrap_or(&start)))?;
            Ok(Self { id: json.get("id").cloned(), request })
        };
        requests.iter().enumerate().map(step).collect()
    }
}

fn requests(job: &Json) -> Result<&Vec<Json>> {
    const KEYS: [&str; 3] = ["version", "requests", "$schema"];
    let Some(object) = job.as_object() else {
        return job.as_array().ok_or_else(|| Error::input("the job is neither a list nor an object").hint(EXAMPLE));
    };
    // The version comes first, since a later format may have other keys.
    match object.get("version") {
        Some(version) if version.as_u64() == Some(VERSION) => {}
        Some(version) => {
            let message = format!("the job has format version {version}, and this Refract reads version {VERSION}");
            return Err(Error::input(message).hint("correct `version`, or update Refract if the job is newer"));
        }
        None => return Err(Error::input("the job has no `version`").hint(EXAMPLE)),
    }
    if let Some(key) = object.keys().find(|key| !KEYS.contains(&key.as_str())) {
        return Err(Error::input(format!("a job has no key `{key}`")).suggest(key, KEYS));
    }
    job["requests"].as_array().ok_or_else(|| Error::input("the job has no list of `requests`").hint(EXAMPLE))
}

/// Where each item starts in the lists that open at this depth of valid JSON. The parser keeps no places.
fn items(source: &Arc<Source>, list_depth: usize) -> Vec<Span> {
    let (mut spans, mut depth, mut is_due) = (Vec::new(), 0, false);
    let mut characters = source.text.char_indices().filter(|(_, character)| !character.is_whitespace());
    while let Some((at, character)) = characters.next() {
        if is_due {
            spans.push(source.span(at..at + 1));
        }
        match character {
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            '"' => {
                while let Some((_, inner)) = characters.next().filter(|(_, inner)| *inner != '"') {
                    if inner == '\\' {
                        characters.next();
                    }
                }
            }
            _ => {}
        }
        is_due = depth == list_depth && matches!(character, '[' | ',');
    }
    spans
}
