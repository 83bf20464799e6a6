//! `--param`: the constants that vary, with their ranges.

use super::lists::{Item, braced_items, listed, range_parts, split};
use crate::base::encoding::is_blank;
use crate::base::{Error, Result, Span};
use crate::experiment::{Amount, ParameterSpec, RangeEnd, RangeSpec, ValuesSpec};

pub fn parse_parameters(texts: &[String]) -> Result<Vec<ParameterSpec>> {
    let spec = |Item { name, value }| Ok(ParameterSpec { name, values: value.map(parse_values).transpose()? });
    listed("--param", texts)?.into_iter().map(spec).collect()
}

fn parse_values(span: Span) -> Result<ValuesSpec> {
    match braced_items(&span)? {
        Some(items) => Ok(ValuesSpec::Set(items.iter().map(range_parts).collect(), span)),
        None => parse_range(span).map(ValuesSpec::Range),
    }
}

/// Reads `low:high` or `5%`. Either end may be a signed percentage of the nominal value.
fn parse_range(span: Span) -> Result<RangeSpec> {
    let end =
        |text: &Span| percentage(text).map_or_else(|| RangeEnd::At(Amount::Expression(text.clone())), RangeEnd::Above);
    let (low, high) = match &split(&span, ':')[..] {
        [both] if let Some(percent) = percentage(both) => (RangeEnd::Below(percent.clone()), RangeEnd::Above(percent)),
        [low, high] => (end(low), end(high)),
        _ => {
            return Err(Error::input(format!("`{}` is not a range", span.text()))
                .at(&span)
                .hint("write low:high, 5%, -2%:5% or {1,5,9}; one value goes in --const"));
        }
    };
    Ok(RangeSpec { low, high, span })
}

fn percentage(text: &Span) -> Option<Amount> {
    let number = text.text().strip_suffix('%')?.trim_matches(is_blank).trim_start_matches('+');
    Some(Amount::Expression(text.source().span_of(number)))
}
