//! Writes a model to the file or files of a format.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::compression::{self, Compression};
use super::explicit::{self, Content, Dialect, Export, Part};
use super::{FileName, Format, Job, dot, drn, json, language, market, matlab, program, table, umb};
use crate::base::files::Outputs;
use crate::base::{Context, Error, Remedy, Result};
use crate::model::Model;
use crate::transform;

/// Writes all of a model's files or none, and gives their paths. What the format cannot hold becomes a warning.
pub fn save(mut model: Model, path: &Path, format: Format, context: &Context) -> Result<Vec<PathBuf>> {
    let name = &FileName::new(path);
    let job = &Job::new(context);
    normalise(&mut model, format, job)?;

    let mut outputs = Outputs::default();
    let paths = match writer_of(format) {
        Writer::Family(dialect) => write_family(&Export::new(model, dialect, job)?, name, &mut outputs, job)?,
        Writer::OneFile(write) => {
            outputs.add(path, |out| pack(format, name, out, |out| write(model, out, job)))?;
            vec![path.to_owned()]
        }
    };
    job.monitor.check()?;
    outputs.commit()?;
    Ok(paths)
}

/// The text of a model's main file, for standard output.
pub fn as_text(mut model: Model, format: Format, context: &Context) -> Result<String> {
    let (job, mut bytes) = (&Job::new(context), Vec::new());
    normalise(&mut model, format, job)?;
    let written = match writer_of(format) {
        Writer::Family(dialect) => {
            let export = Export::new(model, dialect, job)?;
            let mut parts = export.parts().into_iter().filter(|part| part.content == Content::Transitions);
            parts.try_for_each(|part| export.write(part, &mut bytes, job))
        }
        Writer::OneFile(write) => write(model, &mut bytes, job),
    };
    job.monitor.check()?;
    written.map_err(|cause| Error::input(format!("the model cannot be shown: {cause}")).hint("write it to a file"))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Every writer relies on this form.
fn normalise(model: &mut Model, format: Format, job: &Job) -> Result<()> {
    if !matches!(format, Format::Csv | Format::Tsv) {
        match model.names_as_labels() {
            Some(labels) => model.labels.extend(labels),
            None => job.warn("the states have too many names to make a label of each; they were left out"),
        }
        model.names.clear();
    }
    model.drop_numbering();
    transform::merge_branches(model);
    transform::normalise_rewards(model);
    if model.kind.has_intervals() {
        model.round_ends_up();
    }
    transform::check_exit_rates(model)
}

/// The format given, or else the one that the path's extension names.
pub fn output_format(path: &Path, given: Option<Format>) -> Result<Format> {
    given.or_else(|| FileName::new(path).format()).ok_or_else(|| {
        Error::input(format!("the name {} gives no format that Refract writes", path.display()))
            .remedy(Remedy::NameOutputFormat)
    })
}

enum Writer {
    OneFile(fn(Model, &mut dyn Write, &Job) -> io::Result<()>),
    /// A `.tra` and its siblings.
    Family(Dialect),
}

fn writer_of(format: Format) -> Writer {
    match format {
        Format::Tra => Writer::Family(Dialect::Prism),
        Format::Storm => Writer::Family(Dialect::Storm),
        Format::Prism => Writer::OneFile(language::write),
        Format::Jani => Writer::OneFile(program::write_listed_states_as_jani),
        Format::Sbml => Writer::OneFile(|_, _, _| Err(io::Error::other(program::no_sbml()))),
        Format::Csv => Writer::OneFile(|model, out, job| table::write(model, b',', out, job)),
        Format::Tsv => Writer::OneFile(|model, out, job| table::write(model, b'\t', out, job)),
        Format::Pexp => Writer::OneFile(explicit::write_one_file),
        Format::Drn => Writer::OneFile(drn::write),
        Format::Umb => Writer::OneFile(umb::write),
        Format::Mtx => Writer::OneFile(market::write),
        Format::Json => Writer::OneFile(json::write),
        Format::Dot => Writer::OneFile(|model, out, job| dot::write(&model, out, job)),
        Format::Matlab => Writer::OneFile(matlab::write),
    }
}

/// Lets `content` write to `out`, packed as the tools that read the format expect.
fn pack(
    format: Format,
    name: &FileName,
    out: &mut dyn Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    match (format, name.compression) {
        // PRISM and Storm both compress a plain .umb.
        (Format::Umb, Compression::None) => compression::write(Compression::Gzip, out, content),
        // Storm opens a compressed DRN only if it holds a tar archive.
        (Format::Drn, Compression::Gzip | Compression::Xz) => {
            compression::write(name.compression, out, |out| compression::write_tar(name.path, out, content))
        }
        _ => compression::write(name.compression, out, content),
    }
}

fn write_family(export: &Export, name: &FileName, outputs: &mut Outputs, job: &Job) -> Result<Vec<PathBuf>> {
    let (contents, mut paths) = (name.contents()?, Vec::new());
    for part in export.parts() {
        let path = name.path_of(part);
        if !contents.contains(&part.content) {
            job.warn(format!("the model's .{} was not asked for, and was left out", part.content.extension()));
            continue;
        }
        outputs.add(&path, |out| compression::write(name.compression, out, |out| export.write(part, out, job)))?;
        paths.push(path);
    }
    if paths.is_empty() {
        return Err(Error::input(format!("the model has nothing to put in {}", name.path.display()))
            .hint("name a .tra, which gets each sibling that the model has"));
    }
    if contents.contains(&Content::Transitions) {
        warn_of_stale_siblings(name, |part| export.parts().contains(&part) && paths.contains(&name.path_of(part)), job);
    }
    Ok(paths)
}

/// Files that the user did not ask to replace are not ours to delete, but they would spoil the next reading.
fn warn_of_stale_siblings(name: &FileName, is_written: impl Fn(Part) -> bool, job: &Job) {
    let siblings = Content::ALL.into_iter().flat_map(|content| name.existing(content));
    for (_, stale) in siblings.filter(|&(part, _)| !is_written(part)) {
        job.warn(format!("{} is left from before, and would be read with the new files; remove it", stale.display()));
    }
}
