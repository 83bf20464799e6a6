//! Decoded text with its name, and spans that point into it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::encoding::{self, Encoding};
use super::error::Place;
use super::{Error, Result};

/// A file's or an option's text. Line ends are kept as they came, so that it can be written back.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    pub encoding: Encoding,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), encoding: Encoding::Utf8 })
    }

    /// The one step from bytes to text that every reader shares.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Result<Arc<Self>> {
        let name = name.into();
        match encoding::decode(bytes) {
            Some((text, encoding)) => Ok(Arc::new(Self { name, text, encoding })),
            None => Err(Error::input(format!("{name} is not a text file in an encoding that Refract reads"))
                .hint("save it as UTF-8, or check that its extension names its format")),
        }
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span { source: Arc::clone(self), start: range.start, end: range.end }
    }

    pub fn whole(self: &Arc<Self>) -> Span {
        self.span(0..self.text.len())
    }

    /// The span of `part`, which must be a slice of this source's text.
    pub fn span_of(self: &Arc<Self>, part: &str) -> Span {
        let start = (part.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize).min(self.text.len());
        self.span(start..(start + part.len()).min(self.text.len()))
    }
}

/// A stretch of a [`Source`].
#[derive(Clone)]
pub struct Span {
    source: Arc<Source>,
    start: usize,
    end: usize,
}

impl Span {
    /// All of a text that is no file, such as an option's. Errors call it `name`.
    pub fn of_text(name: &str, text: &str) -> Self {
        Source::new(name, text).span(0..text.len())
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.source
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range()]
    }

    /// The text without comments, on one line.
    pub fn tidy_text(&self) -> String {
        let code = self.text().split(['\n', '\r']).map(|line| line.split("//").next().unwrap_or(line));
        code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// From the start of this span to the end of a later one in the same source.
    pub fn to(&self, last: &Span) -> Span {
        self.source.span(self.start..last.end.max(self.end))
    }

    /// The line on which the span starts, from 1, under any convention for line ends.
    pub fn line(&self) -> usize {
        let bytes = self.source.text.as_bytes();
        let ends_line = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
        1 + memchr::memchr2_iter(b'\n', b'\r', &bytes[..self.start]).filter(ends_line).count()
    }

    pub fn place(&self) -> Place {
        const SHOWN_AROUND: usize = 100;
        let text = &self.source.text;
        let line_start = text[..self.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let line_end = text[self.start..].find(['\n', '\r']).map_or(text.len(), |at| self.start + at);
        let from = text.ceil_char_boundary(line_start.max(self.start.saturating_sub(SHOWN_AROUND)));
        let to = text.floor_char_boundary(line_end.min(self.start + 2 * SHOWN_AROUND));
        Place {
            file: self.source.name.clone(),
            line: self.line(),
            column: 1 + text[line_start..self.start].chars().count(),
            text: text[from..to].to_owned(),
            path: super::json::path_to(self),
            mark: self.start - from..self.end.min(to) - from,
        }
    }
}

impl Error {
    /// Points the error at `span`, unless it has a place already. This reads the whole file, so a reader must not make
    /// errors only to discard them.
    pub(crate) fn at(self, span: &Span) -> Self {
        self.placed(|| span.place())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:?}", self.source.name, self.range())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_counted_under_every_line_ending() {
        for ending in ["\n", "\r\n", "\r"] {
            let source = Source::new("m", ["a", "", "ü c"].join(ending));
            let place = source.span_of(&source.text[source.text.len() - 1..]).place();
            assert_eq!((place.line, place.column, place.text.as_str()), (3, 3, "ü c"));
        }
    }
}
