//! JSON whose values keep their places, for errors and for rewriting a file in place.
//!
//! serde_json checks the text and decodes its strings. Its own trees have no places, and are limited in depth.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use serde::de::{DeserializeOwned, IgnoredAny};

use super::{Error, Result, Source, Span};

/// Parses JSON, and gives an error its place.
pub fn parse<T: DeserializeOwned>(source: &Arc<Source>) -> Result<T> {
    serde_json::from_str(&source.text).map_err(|cause| {
        let line_start: usize =
            source.text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        let at = source.text.floor_char_boundary(line_start + cause.column().saturating_sub(1));
        let message = cause.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
        let hint = if cause.is_eof() {
            "the file may be cut off"
        } else {
            "the file must be plain JSON, with the keys and types of its format"
        };
        Error::input(message).at(&source.span(at..at)).hint(hint)
    })
}

/// Every key and value of a text, in the order in which they start.
pub struct Document {
    source: Arc<Source>,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    start: usize,
    end: usize,
    /// The first node that does not lie inside this one.
    after: usize,
}

impl Document {
    pub fn new(source: &Arc<Source>) -> Result<Self> {
        parse::<IgnoredAny>(source)?;
        Ok(Self::of_valid(source))
    }

    fn of_valid(source: &Arc<Source>) -> Self {
        let (bytes, mut nodes, mut open, mut at) = (source.text.as_bytes(), Vec::<Node>::new(), Vec::<usize>::new(), 0);
        while let Some(&byte) = bytes.get(at) {
            let mut end = at + 1;
            match byte {
                b',' | b':' | b' ' | b'\t' | b'\n' | b'\r' => {}
                b'}' | b']' => {
                    let (closed, after) = (open.pop().expect("valid JSON closes what it has opened"), nodes.len());
                    nodes[closed] = Node { end, after, ..nodes[closed] };
                }
                _ => {
                    match byte {
                        b'{' | b'[' => open.push(nodes.len()),
                        b'"' => end = end_of_string(bytes, at),
                        _ => end += bytes[end..].iter().take_while(|own| !b",]} \t\n\r".contains(own)).count(),
                    }
                    nodes.push(Node { start: at, end, after: nodes.len() + 1 });
                }
            }
            at = end;
        }
        Self { source: Arc::clone(source), nodes }
    }

    pub fn root(&self) -> Json<'_> {
        Json { document: self, index: 0 }
    }
}

fn end_of_string(bytes: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while bytes[at] != b'"' {
        at += 1 + usize::from(bytes[at] == b'\\');
    }
    at + 1
}

/// The path to the innermost value that holds a span, such as `$.automata[0].edges[3]`, if the text is a JSON object.
pub(super) fn path_to(span: &Span) -> Option<String> {
    /// The steps that are shown at each end of a long path.
    const SHOWN: usize = 10;
    let source = span.source();
    if !source.text.trim_start().starts_with('{') || serde_json::from_str::<IgnoredAny>(&source.text).is_err() {
        return None;
    }
    let (document, Range { start, end }) = (Document::of_valid(source), span.range());
    let holds = |first: Json, last: Json| first.node().start <= start && end <= last.node().end;
    let (mut current, mut steps) = (document.root(), Vec::new());
    loop {
        let member = current.members().find(|&(key, value)| holds(key, value));
        let member = member.map(|(key, value)| (format!(".{}", key.text().trim_matches('"')), value));
        let item = || current.children().enumerate().find(|&(_, item)| current.is_list() && holds(item, item));
        let Some((step, inner)) = member.or_else(|| item().map(|(index, item)| (format!("[{index}]"), item))) else {
            break;
        };
        steps.push(step);
        current = inner;
    }
    if steps.len() > 2 * SHOWN {
        steps.splice(SHOWN..steps.len() - SHOWN, [".".to_owned()]);
    }
    Some(format!("${}", steps.concat()))
}

/// A value of a [`Document`].
#[derive(Clone, Copy)]
pub struct Json<'a> {
    document: &'a Document,
    index: usize,
}

impl<'a> Json<'a> {
    fn node(self) -> Node {
        self.document.nodes[self.index]
    }

    /// As it is written, a string with its quotes.
    pub fn text(self) -> &'a str {
        &self.document.source.text[self.node().start..self.node().end]
    }

    pub fn span(self) -> Span {
        self.document.source.span(self.node().start..self.node().end)
    }

    pub fn is_object(self) -> bool {
        self.text().starts_with('{')
    }

    pub fn is_list(self) -> bool {
        self.text().starts_with('[')
    }

    pub fn is_string(self) -> bool {
        self.text().starts_with('"')
    }

    pub fn is_null(self) -> bool {
        self.text() == "null"
    }

    fn children(self) -> impl Iterator<Item = Self> + Clone {
        let inside = move |index: usize| (index < self.node().after).then_some(Self { index, ..self });
        std::iter::successors(inside(self.index + 1), move |child| inside(child.node().after))
    }

    /// The keys and values of an object. Any other value has none.
    fn members(self) -> impl Iterator<Item = (Self, Self)> {
        let keys = self.children().take_while(move |_| self.is_object()).step_by(2);
        keys.map(|key| (key, Self { index: key.index + 1, ..key }))
    }

    /// The value of a key, unless it is missing or null.
    pub fn get(self, key: &str) -> Option<Self> {
        let (_, value) = self.members().find(|(own, _)| own.is(key))?;
        (!value.is_null()).then_some(value)
    }

    pub fn require(self, key: &str) -> Result<Self> {
        self.expect(self.is_object(), "an object")?;
        let missing = || Error::input(format!("this object has no \"{key}\"")).at(&self.span()).hint("add it");
        self.get(key).ok_or_else(missing)
    }

    /// The items of the list under a key, or none if that is missing.
    pub fn list(self, key: &str) -> Result<Vec<Self>> {
        self.get(key).map_or(Ok(Vec::new()), Self::items)
    }

    pub fn items(self) -> Result<Vec<Self>> {
        self.expect(self.is_list(), "a list").map(|()| self.children().collect())
    }

    pub fn string(self) -> Result<Cow<'a, str>> {
        self.expect(self.is_string(), "a string")?;
        let text = self.text();
        if !text.contains('\\') {
            return Ok(Cow::Borrowed(&text[1..text.len() - 1]));
        }
        let invalid =
            |_| Error::input("this string has an invalid escape").at(&self.span()).hint("write the character itself");
        serde_json::from_str(text).map(Cow::Owned).map_err(invalid)
    }

    /// Whether this is the string `text`.
    pub fn is(self, text: &str) -> bool {
        self.is_string() && self.string().is_ok_and(|own| own == text)
    }

    pub fn boolean(self) -> Result<bool> {
        self.expect(matches!(self.text(), "true" | "false"), "true or false").map(|()| self.text() == "true")
    }

    /// Fails unless this is an object in which each key is `known` or may be `ignored`, and none stands twice.
    pub fn check_keys(self, known: &[&str], ignored: fn(&str) -> bool) -> Result<()> {
        self.expect(self.is_object(), "an object")?;
        let mut seen = vec![false; known.len()];
        for (key, _) in self.members() {
            let name = key.string()?;
            match known.iter().position(|own| *own == name) {
                Some(position) if std::mem::replace(&mut seen[position], true) => {
                    return Err(Error::input(format!("the key \"{name}\" stands twice"))
                        .at(&key.span())
                        .hint("keep one"));
                }
                None if !ignored(&name) => {
                    let error = Error::input(format!("there is no key \"{name}\" here"));
                    return Err(error.at(&key.span()).suggest(&name, known));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether two values are the same but for white space.
    pub fn equals(self, other: Self) -> bool {
        let tokens = |value: Self| {
            (value.index..value.node().after).map(move |index| {
                let own = Self { index, ..value };
                (own.node().after - index, if own.is_object() || own.is_list() { &own.text()[..1] } else { own.text() })
            })
        };
        tokens(self).eq(tokens(other))
    }

    fn expect(self, is_right: bool, wanted: &str) -> Result<()> {
        if is_right {
            return Ok(());
        }
        Err(Error::input(format!("expected {wanted}"))
            .at(&self.span())
            .hint("compare this with the format's specification"))
    }
}
