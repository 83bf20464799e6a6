//! Reads a model that lists its states from the file or files of a format.

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::explicit::{self, Content, Part};
use super::{FileName, Format, Job, compression, drn, json, market, table, tarball, umb, variables};
use crate::base::encoding::Encoding;
use crate::base::{Error, Monitor, Remedy, Result, Source, limits};
use crate::model::Model;

/// The unpacked bytes of a model's files. Reading and parsing are apart, so that a cache can spare the second.
pub struct ModelFiles {
    format: Format,
    /// The only file, or the `.tra` and then its siblings.
    files: Vec<File>,
}

struct File {
    part: Part,
    name: String,
    bytes: Vec<u8>,
}

impl ModelFiles {
    /// Reads the file at `path`, and its siblings if the format has any.
    pub fn read(path: &Path, format: Format, monitor: &Monitor) -> Result<Self> {
        let paths = match format {
            Format::Tra | Format::Storm => FileName::new(path).family()?,
            _ => vec![(Content::Transitions.into(), path.to_owned())],
        };
        // While it is parsed, a model takes up to about twice the memory of its files, besides the files themselves.
        let mut room = limits::available_memory() / 3;
        let mut files = Vec::new();
        for (part, path) in paths {
            let bytes = compression::read(&path, room, monitor)?;
            room -= bytes.len() as u64;
            files.push(File { part, name: path.display().to_string(), bytes });
        }
        Ok(Self { format, files })
    }

    /// A model of one file that is already in memory.
    pub fn of_text(name: &str, text: &str, format: Format) -> Self {
        let file = File { part: Content::Transitions.into(), name: name.to_owned(), bytes: text.into() };
        Self { format, files: vec![file] }
    }

    /// Each file's name and a hash of its content. A file can change and keep both its size and its time stamp.
    pub fn digests(&self) -> Vec<(&str, u128)> {
        self.files.par_iter().map(|file| (file.name.as_str(), xxh3_128(&file.bytes))).collect()
    }

    pub fn parse(mut self, job: &Job) -> Result<Model> {
        let File { name, bytes, .. } = self.files.remove(0);
        let mut model = match self.format {
            Format::Tra | Format::Storm => {
                let transitions = decode(&name, bytes, job)?.whole();
                let siblings =
                    self.files.into_iter().map(|file| Ok((file.part, decode(&file.name, file.bytes, job)?.whole())));
                explicit::read(transitions, siblings.collect::<Result<_>>()?, job)
            }
            Format::Drn => drn::read(&decode(&name, tarball::only_file(&name, bytes)?, job)?, job),
            Format::Umb => umb::read(&name, &bytes, job),
            Format::Mtx => market::read(&decode(&name, bytes, job)?, job),
            Format::Csv | Format::Tsv => table::read(&decode(&name, bytes, job)?, job),
            Format::Pexp => explicit::read_one_file(&decode(&name, bytes, job)?, job),
            Format::Json => json::read(&decode(&name, bytes, job)?, job),
            Format::Dot | Format::Matlab => {
                Err(Error::input(format!("{name} is in a format that Refract only writes")).remedy(Remedy::NameFormat))
            }
            Format::Prism | Format::Jani | Format::Sbml => unreachable!("a program is explored, not read"),
        }?;
        check_names(&model).map_err(|error| error.context(format_args!("in {name}")))?;
        match &model.valuations {
            None => model.number_states(),
            // The file's variables could not be read. One of them may be `x`, which must not become the state's number.
            Some(valuations) if valuations.layout.variables.is_empty() => model.valuations = None,
            Some(_) => {}
        }
        Ok(model)
    }
}

/// The text of a file. Names may be in any script here, so a guess at the code page matters.
fn decode(name: &str, bytes: Vec<u8>, job: &Job) -> Result<Arc<Source>> {
    let source = Source::decode(name, bytes)?;
    if source.encoding == Encoding::Legacy {
        job.warn(format!("{name} is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8"));
    }
    Ok(source)
}

/// Fails if a property could not tell two of a model's variables, parameters or rewards apart.
fn check_names(model: &Model) -> Result<()> {
    let variables = model.valuations.iter().flat_map(|valuations| &valuations.layout.variables);
    let names = variables.map(|variable| &variable.name).chain(&model.table.parameters);
    variables::check_distinct(names.map(String::as_str), "variables or parameters")?;
    variables::check_distinct(model.rewards.iter().filter_map(|rewards| rewards.name.as_deref()), "reward structures")
}
