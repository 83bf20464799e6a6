//! Properties files.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::many_till;
use nom::sequence::terminated;

use super::expression::state_formula;
use super::input::Input;
use super::model::{constant, formula, label};
use super::rule::{Parsed, end, quoted, token};
use crate::frontend::prism::syntax::{PropertiesFile, Property};

/// `(";" | constant | label | formula | property)*`, so a property needs no semicolon
pub fn file(input: Input) -> Parsed<PropertiesFile> {
    let mut file = PropertiesFile::default();
    let item = alt((
        token(";").map(drop),
        constant.map(|constant| file.constants.push(constant)),
        label(state_formula).map(|label| file.labels.push(label)),
        formula.map(|formula| file.formulas.push(formula)),
        property.map(|property| file.properties.push(property)),
    ));
    let (rest, _) = many_till(item, end()).parse(input)?;
    Ok((rest, file))
}

/// `(quoted ":")? state_formula`
fn property(input: Input) -> Parsed<Property> {
    (opt(terminated(quoted(), token(":"))), state_formula)
        .map(|(name, expr)| Property { name, expr, translation: None })
        .parse(input)
}
