//! Splits text into lines without allocating. A line and its fields are slices of their source, so
//! a line number is worked out only when there is an error to report.

use std::sync::Arc;

use super::Job;
use super::fields::{self, Count, Rule, Stop, run};
use super::text::skip_blanks;
use crate::base::encoding::is_blank;
use crate::base::{Error, Result, Source, Span};
use crate::model::StateId;

/// The lines of a source that are not blank, under any convention for line ends.
#[derive(Clone)]
pub struct Lines<'a> {
    source: &'a Arc<Source>,
    rest: &'a str,
    /// All that is to be read, which may be one section of the source.
    whole: &'a str,
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        let rest = skip_blanks(self.rest);
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        let text;
        (text, self.rest) = rest.split_at(end);
        (end > 0).then_some(Line { source: self.source, text, rest: text })
    }
}

impl<'a> Lines<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, rest: &source.text, whole: &source.text }
    }

    pub fn within(section: &'a Span) -> Self {
        Self { source: section.source(), rest: section.text(), whole: section.text() }
    }

    /// The lines at the front that start with `marker`, without it.
    pub fn comments(&mut self, marker: &str) -> Vec<Line<'a>> {
        let mut comments = Vec::new();
        while skip_blanks(self.rest).starts_with(marker) {
            comments.extend(self.next().map(|line| Line { rest: &line.text[marker.len()..], ..line }));
        }
        comments
    }

    /// The next line, which must exist and be `what`.
    pub fn expect(&mut self, what: &str) -> Result<Line<'a>> {
        self.next().ok_or_else(|| self.cut_off(format!("{} ends before {what}", self.source.name)))
    }

    /// An error at the end of the text.
    pub fn cut_off(&self, message: String) -> Error {
        let end = self.source.span_of(self.whole.trim_end_matches(is_blank)).range().end;
        Error::input(message).at(&self.source.span(end..end)).hint("the file may be cut off: export or copy it again")
    }

    /// Visits each remaining line that does not start with `comment`, and reports progress.
    #[inline]
    pub fn visit(
        &self,
        comment: &str,
        stage: &'static str,
        job: &Job,
        mut visit: impl FnMut(Line<'a>) -> Result<()>,
    ) -> Result<()> {
        /// A few milliseconds of reading: often enough to cancel promptly, and too seldom to cost anything.
        const LINES_PER_REPORT: usize = 1 << 15;
        let (mut lines, mut count, total) = (self.clone(), 0, self.whole.len());
        while let Some(line) = lines.next() {
            count += 1;
            if count % LINES_PER_REPORT == 0 {
                job.progress(stage, total - lines.rest.len(), total)?;
            }
            if !line.text.starts_with(comment) {
                visit(line)?;
            }
        }
        Ok(())
    }

    /// Checks a count that the header gave against what the file turned out to hold.
    pub fn check_count(&self, promised: Count, found: usize, what: &str) -> Result<()> {
        let message = || format!("the header promises {} {what}, but {} has {found}", promised.value, self.source.name);
        match found.cmp(&promised.value) {
            std::cmp::Ordering::Equal => Ok(()),
            std::cmp::Ordering::Less => Err(Error::input(message())
                .at(&self.source.span_of(promised.text))
                .hint("the file may be cut off: export or copy it again, or correct the header")),
            std::cmp::Ordering::Greater => Err(Error::input(message())
                .at(&self.source.span_of(promised.text))
                .hint("if lines were added on purpose, correct the header")),
        }
    }
}

/// A line, and how far it has been read.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub source: &'a Arc<Source>,
    pub text: &'a str,
    /// What is still to be read.
    pub rest: &'a str,
}

impl<'a> Line<'a> {
    pub fn span(&self) -> Span {
        self.source.span_of(self.text)
    }

    /// An error at `part` of this line.
    #[cold]
    pub fn error(&self, part: &str, message: impl Into<String>) -> Error {
        Error::input(message).at(&self.source.span_of(part))
    }

    /// Runs `rule` on what is still to be read, and moves past what it reads.
    #[inline(always)]
    pub fn parse<T>(&mut self, mut rule: impl Rule<'a, T>) -> Result<T> {
        match run(&mut rule, self.rest) {
            Ok((rest, value)) => {
                self.rest = rest;
                Ok(value)
            }
            Err(stop) => Err(self.explain(stop)),
        }
    }

    #[cold]
    fn explain(&self, stop: nom::Err<Stop>) -> Error {
        match stop {
            nom::Err::Failure(Stop::Failed(mistake)) => mistake.1.at(&self.source.span_of(mistake.0)),
            _ => self.error(self.rest, "this line cannot be read").hint("check that the extension names the format"),
        }
    }

    /// The same for a rule that may decline, and never fails.
    #[inline]
    fn accept<T>(&mut self, mut rule: impl Rule<'a, T>) -> Option<T> {
        let (rest, value) = rule.parse(self.rest).ok()?;
        self.rest = rest;
        Some(value)
    }

    /// The next run of characters that are not blank.
    #[inline]
    pub fn field(&mut self) -> Option<&'a str> {
        self.accept(fields::field)
    }

    /// The two parts of the next field, if it has the form `value:target`.
    pub fn pair(&mut self) -> Option<(&'a str, &'a str)> {
        self.accept(fields::pair)
    }

    pub fn fields(mut self) -> impl Iterator<Item = &'a str> {
        std::iter::from_fn(move || self.field())
    }

    /// The next field, which must exist and be `what`.
    #[inline]
    pub fn expect(&mut self, what: &str) -> Result<&'a str> {
        self.parse(fields::required(what))
    }

    /// Passes over `symbol` if it comes next.
    #[inline]
    pub fn eat(&mut self, symbol: char) -> bool {
        skip_blanks(self.rest).strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    /// The text before the next `symbol`, trimmed. The symbol must be there, and is passed over.
    #[inline]
    pub fn until(&mut self, symbol: u8) -> Result<&'a str> {
        self.parse(fields::until(symbol))
    }

    /// All that is left, trimmed.
    #[inline]
    pub fn remainder(&mut self) -> &'a str {
        self.accept(fields::remainder).unwrap_or_default()
    }

    /// Fails if anything is left on a line whose form is `form`.
    #[inline]
    pub fn end(&mut self, form: &str) -> Result<()> {
        self.parse(fields::end(form))
    }

    /// A part of this line as an integer that is not negative.
    #[inline]
    pub fn natural(&self, part: &str, what: &str) -> Result<usize> {
        fields::natural(part, what).map_err(|error| error.at(&self.source.span_of(part)))
    }

    #[inline]
    pub fn count(&mut self, what: &str) -> Result<Count<'a>> {
        self.parse(fields::count(what))
    }

    /// A part of this line as one of `states` states.
    #[inline]
    pub fn state_in(&self, part: &str, states: usize) -> Result<StateId> {
        fields::state_number(part, states).map_err(|error| error.at(&self.source.span_of(part)))
    }

    /// The next field as one of `states` states.
    #[inline]
    pub fn state(&mut self, states: usize) -> Result<StateId> {
        self.parse(fields::state(states))
    }
}
