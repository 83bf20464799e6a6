//! An XML file as a tree whose parts keep their places. No entity is expanded, and nothing is fetched.

use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::base::{Error, Result, Source, Span, limits};

/// These hold text for people and for other tools, and nothing that the model's behaviour depends on.
const SKIPPED: [&str; 4] = ["notes", "annotation", "annotation-xml", "message"];

pub struct Element {
    /// Without its prefix.
    pub name: String,
    /// From the start of its opening tag to the end of its closing one.
    pub span: Span,
    /// Each name with its prefix, and the value between its quotes.
    attributes: Vec<(String, Span)>,
    pub children: Vec<Element>,
    /// The pieces of text in it, without the white space around them.
    pub texts: Vec<Span>,
}

pub fn parse(source: &Arc<Source>) -> Result<Element> {
    let (mut reader, mut open) = (Reader::from_str(&source.text), Vec::<Element>::new());
    let at = |position: u64| source.text.floor_char_boundary(position as usize);
    loop {
        let start = at(reader.buffer_position());
        let event = reader.read_event().map_err(|cause| {
            malformed(&cause, &source.span(at(reader.error_position())..at(reader.error_position())))
        })?;
        let span = source.span(start..at(reader.buffer_position()));
        let closed = match event {
            Event::Start(tag) if SKIPPED.contains(&tag.local_name().as_ref()) => {
                reader.read_to_end(tag.name()).map_err(|cause| malformed(&cause, &span))?;
                None
            }
            Event::Empty(tag) if SKIPPED.contains(&tag.local_name().as_ref()) => None,
            Event::Start(_) if open.len() >= limits::NESTING => {
                let error = Error::limit(format!("elements are nested more than {} deep", limits::NESTING));
                return Err(error.at(&span).hint("give one operator all of its operands"));
            }
            Event::Start(tag) => {
                open.push(Element::new(&tag, span)?);
                None
            }
            Event::Empty(tag) => Some(Element::new(&tag, span)?),
            Event::End(_) => open.pop().map(|element| Element { span: element.span.to(&span), ..element }),
            Event::Text(_) => {
                let text = Some(span.text().trim()).filter(|text| !text.is_empty());
                open.last_mut()
                    .into_iter()
                    .for_each(|parent| parent.texts.extend(text.map(|text| source.span_of(text))));
                None
            }
            Event::GeneralRef(_) | Event::CData(_) => return Err(not_expanded(&span)),
            Event::Eof => {
                let place = open.last().map_or(span, |element| element.span.clone());
                return Err(Error::input("the file ends before its SBML does")
                    .at(&place)
                    .hint("it may be cut off, or not be XML"));
            }
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => None,
        };
        match (closed, open.last_mut()) {
            (Some(element), Some(parent)) => parent.children.push(element),
            (Some(root), None) => return Ok(root),
            (None, _) => {}
        }
    }
}

fn malformed(cause: &dyn std::fmt::Display, span: &Span) -> Error {
    Error::input(format!("this is not well-formed XML: {cause}"))
        .at(span)
        .hint("check the tags here, or export the file again")
}

fn not_expanded(span: &Span) -> Error {
    Error::unsupported("entities and CDATA are not expanded").at(span).hint("write the text itself")
}

impl Element {
    fn new(tag: &BytesStart, span: Span) -> Result<Self> {
        let mut attributes = Vec::new();
        // The check for repeated attributes takes quadratic time, so `attribute` makes it for those that are read.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| malformed(&cause, &span))?;
            attributes.push((attribute.key.0.to_owned(), span.source().span_of(&attribute.value)));
        }
        Ok(Self {
            name: tag.local_name().as_ref().to_owned(),
            span,
            attributes,
            children: Vec::new(),
            texts: Vec::new(),
        })
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &Span)> {
        self.attributes.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The value, without the white space around it.
    pub fn attribute(&self, name: &str) -> Result<Option<Span>> {
        let mut values = self.attributes().filter(|&(own, _)| own == name).map(|(_, value)| value);
        match (values.next(), values.next()) {
            (_, Some(second)) => Err(malformed(&format!("`{name}` is given twice"), second)),
            (Some(value), _) if value.text().contains('&') => Err(not_expanded(value)),
            (value, _) => Ok(value.map(|value| value.source().span_of(value.text().trim()))),
        }
    }

    pub fn require(&self, name: &str) -> Result<Span> {
        let missing =
            || Error::input(format!("this <{}> has no `{name}`", self.name)).at(&self.span).hint("add that attribute");
        self.attribute(name)?.ok_or_else(missing)
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        let truth = |value: Span| match value.text() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(Error::input("expected true or false").at(&value).hint("write one of the two, in lower case")),
        };
        self.attribute(name)?.map(truth).transpose()
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The members of the lists with this name.
    pub fn listed<'e>(&'e self, list: &'e str) -> impl Iterator<Item = &'e Self> {
        self.children.iter().filter(move |child| child.name == list).flat_map(|child| &child.children)
    }

    /// The expression in its `<math>`.
    pub fn math(&self) -> Result<&Self> {
        let missing = || {
            Error::input(format!("this <{}> has no expression", self.name)).at(&self.span).hint("add a <math> element")
        };
        self.child("math").and_then(|math| math.children.first()).ok_or_else(missing)
    }
}
