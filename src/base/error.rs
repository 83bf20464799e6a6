//! The one error type that reaches the user: on the command line, in JSON and in Java alike.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use schemars::JsonSchema;
use serde::Serialize;

use super::remedy::{Remedy, Wording};

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the options are wrong.
    Input,
    /// The input is valid, but Refract does not evaluate it.
    Unsupported,
    /// A limit on time, size, memory or precision was reached.
    Limit,
    /// The caller cancelled the request.
    Cancelled,
    /// A fault in Refract itself.
    Internal,
}

/// Where in its input an error lies.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize))]
#[non_exhaustive]
pub struct Place {
    /// The file's name, or the option that held the text.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The source line, shortened when it is very long.
    pub text: String,
    /// In a JSON file, the path to the value, such as `$.automata[0].edges[3]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// The bytes of `text` to underline.
    #[serde(skip)]
    pub(crate) mark: std::ops::Range<usize>,
}

/// What went wrong, where, and what to do about it.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(inline)]
struct Details {
    kind: ErrorKind,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<Place>,
    hints: Vec<String>,
    #[serde(skip)]
    pending: Vec<PendingRemedy>,
}

/// A remedy that no front end has worded yet, with the places where the words will go.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "mpi", derive(Serialize, serde::Deserialize))]
struct PendingRemedy {
    remedy: Remedy,
    /// The index of the hint that stands in for the front end's.
    hint: usize,
    /// The length of the message before callers added their circumstances.
    message_end: usize,
}

impl Error {
    /// An error with no place and no hints.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), place: None, hints: Vec::new(), pending: Vec::new() }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// A setting of an engine is out of range. `setting` is its name in the typed library.
    pub(crate) fn invalid_setting(setting: &str, value: impl fmt::Display, advice: impl Into<String>) -> Self {
        let remedy =
            Remedy::CorrectSetting { setting: setting.into(), value: value.to_string(), advice: advice.into() };
        Self::input(format!("`{setting}` is {value}")).remedy(remedy)
    }

    /// Adds the place, unless inner code already gave a more exact one.
    pub(super) fn placed(mut self, place: impl FnOnce() -> Place) -> Self {
        self.0.place.get_or_insert_with(place);
        self
    }

    /// Adds advice on what to do.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hints.push(hint.into());
        self
    }

    /// Adds advice that involves a setting of the caller's, which only the front end can name.
    pub(crate) fn remedy(mut self, remedy: Remedy) -> Self {
        let hint = remedy.to_string();
        self.0.pending.push(PendingRemedy { remedy, hint: self.0.hints.len(), message_end: self.0.message.len() });
        self.hint(hint)
    }

    /// Puts each remedy in a front end's words.
    pub(crate) fn worded(mut self, word: impl Fn(&Remedy) -> Wording) -> Self {
        // Last first, so that an insertion moves no place that is still to be used.
        while let Some(PendingRemedy { remedy, hint, message_end }) = self.0.pending.pop() {
            let wording = word(&remedy);
            self.0.message.insert_str(message_end, wording.ending);
            if let Some(message) = wording.message {
                self.0.message.replace_range(..message_end, &message);
            }
            self.0.hints[hint] = wording.hint;
        }
        self
    }

    /// Continues the message with the circumstances, such as the state.
    pub(crate) fn context(mut self, circumstances: impl fmt::Display) -> Self {
        self.0.message = format!("{} {circumstances}", self.0.message);
        self
    }

    /// Hints at the known name that `wrong` most resembles, or else lists the first few.
    pub(crate) fn suggest<S: AsRef<str>>(self, wrong: &str, known: impl IntoIterator<Item = S>) -> Self {
        const LISTED: usize = 12;
        let mut known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        known.sort();
        let wrong: String = wrong.to_lowercase().chars().take(100).collect();
        let distance = |name: &str| strsim::osa_distance(&wrong, &name.to_lowercase());
        match known.iter().min_by_key(|name| distance(name)) {
            Some(name) if distance(name) <= wrong.len().div_ceil(3) => self.hint(format!("did you mean `{name}`?")),
            Some(_) if known.len() <= LISTED => self.hint(format!("choose from: {}", known.join(", "))),
            Some(_) => self.hint(format!("choose from: {}, ...", known[..LISTED].join(", "))),
            None => self,
        }
    }

    /// Why the request failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it went wrong, if the input has such a place.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// What to do about it.
    pub fn hints(&self) -> &[String] {
        &self.0.hints
    }

    /// The command line's exit code for this error: 2 for bad input, otherwise 3.
    pub fn exit_code(&self) -> u8 {
        if self.kind() == ErrorKind::Input { 2 } else { 3 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut group = Group::with_title(Level::ERROR.primary_title(self.message()));
        if let Some(place) = self.place() {
            let mark = AnnotationKind::Primary.span(place.mark.clone());
            let snippet = Snippet::source(&place.text).line_start(place.line).annotation(mark);
            // The renderer counts the column in the text that it gets, which may have been shortened.
            group = if place.text[..place.mark.start].chars().count() + 1 == place.column {
                group.element(snippet.path(&place.file))
            } else {
                group.element(Origin::path(&place.file).line(place.line).char_column(place.column)).element(snippet)
            };
            group = group.elements(place.path.iter().map(|path| Level::NOTE.message(format!("at {path}"))));
        }
        let group = group.elements(self.hints().iter().map(|hint| Level::HELP.message(hint)));
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Error {}

/// An error with all its fields, as it crosses between ranks.
#[cfg(feature = "mpi")]
#[derive(Clone, Serialize, serde::Deserialize)]
pub struct SerialisedError(
    ErrorKind,
    String,
    Option<Box<(Place, std::ops::Range<usize>)>>,
    Vec<String>,
    Vec<PendingRemedy>,
);

// Not `From`, whose presence would leave the error type of many a `?` undecided.
#[cfg(feature = "mpi")]
impl SerialisedError {
    pub fn pack(Error(details): Error) -> Self {
        Self(
            details.kind,
            details.message,
            // The format between ranks has no names, so it cannot leave a field out.
            details.place.map(|mut place| {
                place.path.get_or_insert_default();
                Box::new((place.clone(), place.mark))
            }),
            details.hints,
            details.pending,
        )
    }

    pub fn unpack(self) -> Error {
        let Self(kind, message, place, hints, pending) = self;
        Error(Box::new(Details {
            kind,
            message,
            place: place.map(|marked| Place {
                mark: marked.1,
                path: marked.0.path.filter(|path| !path.is_empty()),
                ..marked.0
            }),
            hints,
            pending,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_front_end_words_a_remedy_in_its_place() {
        let error =
            Error::limit("too slow").hint("first").remedy(Remedy::AllowMoreTime).hint("last").context("(at N=2)");
        assert_eq!(error.hints(), ["first", "allow more time", "last"]);
        let error = error.worded(|_| Wording { ending: " for the clock", ..Wording::from("wind it") });
        assert_eq!(error.message(), "too slow for the clock (at N=2)");
        assert_eq!(error.hints(), ["first", "wind it", "last"]);
    }

    #[test]
    fn a_front_end_may_restate_the_message_but_keeps_the_circumstances() {
        let error = Error::invalid_setting("threads", 0, "give more").context("(on rank 1)");
        assert_eq!(error.message(), "`threads` is 0 (on rank 1)");
        let error = error.worded(|remedy| Wording::restating("no threads", remedy.to_string()));
        assert_eq!((error.message(), &error.hints()[0][..]), ("no threads (on rank 1)", "give more"));
    }
}
