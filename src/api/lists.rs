//! The `NAME=VALUE,...` lists that several options share.

use crate::base::encoding::is_blank;
use crate::base::{Error, Result, Span};
use crate::experiment::Amount;
use crate::io::Input;

/// Splits at each `separator` that no bracket encloses, and trims the parts.
pub fn split(span: &Span, separator: char) -> Vec<Span> {
    let mut depth = 0_i32;
    let is_separator = |c: char| {
        depth += i32::from(matches!(c, '(' | '{')) - i32::from(matches!(c, ')' | '}'));
        c == separator && depth <= 0
    };
    span.text().split(is_separator).map(|part| span.source().span_of(part.trim_matches(is_blank))).collect()
}

/// The items of `{a,b,c}`, or `None` if the text is no such list.
pub fn braced_items(text: &Span) -> Result<Option<Vec<Span>>> {
    let Some(rest) = text.text().strip_prefix('{') else { return Ok(None) };
    let malformed = |fault: &str| Error::input(fault).at(text).hint("write a list as {0.1,0.25,1/3}");
    let inner = rest.strip_suffix('}').ok_or_else(|| malformed("the list does not end in `}`"))?;
    let items = split(&text.source().span_of(inner), ',');
    if items.iter().any(|item| item.text().is_empty()) {
        return Err(malformed("a value is missing in this list"));
    }
    Ok(Some(items))
}

/// The parts of `a`, `a:b` or `a:step:b`.
pub fn range_parts(text: &Span) -> Vec<Amount> {
    split(text, ':').into_iter().map(Amount::Expression).collect()
}

/// One item of a list: `name` or `name=value`.
#[derive(Clone)]
pub struct Item {
    pub name: Span,
    pub value: Option<Span>,
}

/// The items of a list in which commas separate.
pub fn items_in(list: &Span) -> Result<Vec<Item>> {
    let item = |part: Span| {
        let trimmed = |text: &str| part.source().span_of(text.trim_matches(is_blank));
        let (name, value) =
            part.text().split_once('=').map_or((part.text(), None), |(name, value)| (name, Some(value)));
        // A controllable transition is named by its states, as in `3->7`.
        if name.starts_with(|c: char| c.is_ascii_digit()) && !name.contains("->") {
            return Err(Error::input(format!("expected a name, found `{name}`"))
                .at(&part)
                .hint("a comma separates items: this may be a decimal comma, so write 0.5 for 0,5"));
        }
        Ok(Item { name: trimmed(name), value: value.map(trimmed) })
    };
    split(list, ',').into_iter().filter(|part| !part.text().is_empty()).map(item).collect()
}

/// The items in all uses of a repeatable option.
pub fn items(option: &str, texts: &[String]) -> Result<Vec<Item>> {
    let lists = texts.iter().map(|text| items_in(&Span::of_text(option, text)));
    Ok(lists.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// The texts of a repeatable option. `@FILE` stands for the lines of that file, in which `#` and `//`
/// start comments.
pub fn option_lines(option: &str, texts: &[String]) -> Result<Vec<Span>> {
    let mut lines = Vec::new();
    for text in texts {
        let Some(path) = text.trim().strip_prefix('@') else {
            lines.push(Span::of_text(option, text));
            continue;
        };
        let source = Input::from(path).source()?;
        let code = source.text.split(['\n', '\r']).filter_map(|line| line.split('#').next()?.split("//").next());
        lines.extend(code.filter(|code| !code.trim().is_empty()).map(|code| source.span_of(code)));
    }
    Ok(lines)
}

/// The items in the [lines](option_lines) of a list option such as `--param`.
pub fn listed(option: &str, texts: &[String]) -> Result<Vec<Item>> {
    Ok(option_lines(option, texts)?.iter().map(items_in).collect::<Result<Vec<_>>>()?.concat())
}
