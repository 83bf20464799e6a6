//! File names: the format that an extension gives, and the siblings that go with a `.tra`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Format;
use super::compression::Compression;
use super::explicit::{Content, Part};
use crate::base::{Error, Result, files};

/// A path such as `out/m.tra,lab.gz`, taken apart.
pub struct FileName<'a> {
    pub path: &'a Path,
    /// The path without its extensions: `out/m`.
    stem: PathBuf,
    /// Those between the stem and the compression, in lower case: `tra` and `lab`.
    extensions: Vec<String>,
    pub compression: Compression,
}

impl<'a> FileName<'a> {
    pub fn new(path: &'a Path) -> Self {
        let compression = match files::extension(path).as_str() {
            "gz" => Compression::Gzip,
            "xz" => Compression::Xz,
            _ => Compression::None,
        };
        let plain = if compression == Compression::None { path.to_owned() } else { path.with_extension("") };
        let extensions = files::extension(&plain).split(',').map(|extension| extension.trim().to_owned()).collect();
        Self { path, stem: plain.with_extension(""), extensions, compression }
    }

    pub fn format(&self) -> Option<Format> {
        Format::of_extension(&self.extensions[0])
    }

    /// The kinds of file that the name asks for. `m.tra` and `m.all` ask for all.
    pub fn contents(&self) -> Result<Vec<Content>> {
        if self.names_transitions() {
            return Ok(Content::ALL.to_vec());
        }
        let contents = |extension: &String| {
            Content::of_extension(extension).ok_or_else(|| {
                Error::input(format!("`{extension}` in {} is none of PRISM's explicit files", self.path.display()))
                    .suggest(extension, Content::ALL.map(Content::extension))
            })
        };
        Ok(self.extensions.iter().map(contents).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Whether the path is that of the transitions themselves, whatever its extension.
    fn names_transitions(&self) -> bool {
        matches!(&self.extensions[..], [one] if one == "tra" || self.format() != Some(Format::Tra))
    }

    /// The file with the same stem and another extension.
    pub fn beside(&self, extension: &str) -> PathBuf {
        self.sibling(None, extension)
    }

    pub fn stem(&self) -> String {
        self.stem.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn sibling(&self, number: Option<usize>, ending: &str) -> PathBuf {
        let mut path = OsString::from(&self.stem);
        path.push(format!("{}.{ending}", number.map(|number| number.to_string()).unwrap_or_default()));
        path.into()
    }

    /// Where a part is written.
    pub fn path_of(&self, part: Part) -> PathBuf {
        match part.content {
            Content::Transitions if self.names_transitions() => self.path.to_owned(),
            content => self.sibling(part.number, &[content.extension(), self.compression.suffix()].concat()),
        }
    }

    /// The file that holds a part, whatever the case of its extension and its compression.
    fn find(&self, part: Part) -> Option<PathBuf> {
        let compressions = [self.compression, Compression::None, Compression::Gzip, Compression::Xz];
        let endings = compressions.map(|compression| [part.content.extension(), compression.suffix()].concat());
        let cases = endings.into_iter().flat_map(|ending| [ending.clone(), ending.to_uppercase()]);
        cases.map(|ending| self.sibling(part.number, &ending)).find(|path| path.is_file())
    }

    /// The files of one kind that exist.
    pub fn existing(&self, content: Content) -> Vec<(Part, PathBuf)> {
        let find = |content, number| self.find(Part { content, number }).map(|path| (Part { content, number }, path));
        let mut found = Vec::from_iter(find(content, None));
        if Content::REWARDS.contains(&content) {
            let has = |content, number| find(content, Some(number)).is_some();
            // With an `m1.tra` beside it, `m1.srew` belongs to that model and not to `m`.
            let numbers = (1..).take_while(|&number| {
                (has(Content::StateRewards, number) || has(Content::TransitionRewards, number))
                    && !has(Content::Transitions, number)
            });
            found.extend(numbers.filter_map(|number| find(content, Some(number))));
        }
        found
    }

    /// The files to read, the transitions first. A file that the name asks for is listed even if it is
    /// missing, so that reading it reports that.
    pub fn family(&self) -> Result<Vec<(Part, PathBuf)>> {
        let (contents, transitions) = (self.contents()?, Part::from(Content::Transitions));
        if !contents.contains(&Content::Transitions) {
            return Err(Error::input(format!("{} holds no transitions", self.path.display()))
                .hint(format!("name {}, which brings its siblings", self.path_of(transitions).display())));
        }
        let found = self.find(transitions).filter(|_| !self.names_transitions());
        let mut family = vec![(transitions, found.unwrap_or_else(|| self.path_of(transitions)))];
        for content in Content::ALL.into_iter().skip(1).filter(|content| contents.contains(content)) {
            family.extend(self.existing(content));
        }
        for asked in self.extensions.iter().filter_map(|extension| Content::of_extension(extension)) {
            if !family.iter().any(|(part, _)| asked.contains(&part.content)) {
                family.push((asked[0].into(), self.path_of(asked[0].into())));
            }
        }
        check_one_export(&family)?;
        Ok(family)
    }
}

/// An export has either `m.srew` or `m1.srew` and `m2.srew`, so files of both forms come from two exports.
fn check_one_export(family: &[(Part, PathBuf)]) -> Result<()> {
    let first_rewards = |is_numbered: bool| {
        let mut rewards = family.iter().filter(|(part, _)| Content::REWARDS.contains(&part.content));
        rewards.find(|(part, _)| part.number.is_some() == is_numbered).map(|(_, path)| path.display())
    };
    let (Some(plain), Some(numbered)) = (first_rewards(false), first_rewards(true)) else { return Ok(()) };
    Err(Error::input(format!("both {plain} and {numbered} exist, so the model's rewards are unclear"))
        .hint("remove the files of the older export, or list the others, as in m.tra,sta,lab"))
}
