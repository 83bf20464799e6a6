//! Numbers as people and spreadsheets write them: with a decimal point or comma, as percentages, or as fractions.

use super::cells::Row;
use crate::base::{Error, Result};
use crate::io::text::shorten;
use crate::io::weight::WeightReader;
use crate::model::{WeightId, WeightTable};

/// Reads the cells of one table, which must agree on their decimal mark.
#[derive(Default)]
pub struct Numbers {
    weights: WeightReader,
    pub has_percentages: bool,
    /// The mark of the first number in which it can only be a decimal one.
    mark: Option<char>,
    /// The first number such as `1,000`, and the error to give for it unless another shows that the comma is decimal.
    doubt: Option<Error>,
}

/// A cell's number in the form that weights have, if it holds one.
fn plain(cell: &str) -> Option<String> {
    let (digits, is_percentage) = cell.strip_suffix('%').map_or((cell, false), |digits| (digits.trim_end(), true));
    let text = digits.replace('−', "-").replace(',', ".");
    let is_decimal =
        |part: &str| part.bytes().any(|byte| byte.is_ascii_digit()) && fast_float2::parse::<f64, _>(part).is_ok();
    match (text.split_once('/'), text.split_once(['e', 'E'])) {
        (Some((a, b)), _) => (!is_percentage && a.parse::<i64>().is_ok() && b.parse::<u64>().is_ok()).then_some(text),
        _ if !is_decimal(&text) => None,
        _ if !is_percentage => Some(text),
        // Moving the point is exact, where dividing by 100 would not be.
        (_, Some((mantissa, exponent))) => {
            Some(format!("{mantissa}e{}", exponent.parse::<i64>().ok()?.checked_sub(2)?))
        }
        (_, None) => Some(text + "e-2"),
    }
}

pub fn is_number(cell: &str) -> bool {
    plain(cell).is_some()
}

/// The number of a state, which a data frame may write as `3.0`.
pub fn index(cell: &str) -> Option<usize> {
    Some(cell.strip_suffix(".0").unwrap_or(cell))
        .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?
        .parse()
        .ok()
}

impl Numbers {
    /// An empty cell is 0.
    pub fn read(&mut self, row: &Row, column: usize, table: &mut WeightTable) -> Result<WeightId> {
        let cell = row.cell(column);
        if matches!(cell, "" | "0") {
            return Ok(WeightId::ZERO);
        }
        let text = plain(cell).ok_or_else(|| no_number(row, column))?;
        self.has_percentages |= cell.ends_with('%');
        match cell.chars().find(|own| matches!(own, '.' | ',')) {
            Some(',') if may_group_thousands(cell) => _ = self.doubt.get_or_insert_with(|| thousands(row, column)),
            Some(mark) if *self.mark.get_or_insert(mark) != mark => {
                let error = row.error(column, "some numbers have a decimal point and others a decimal comma");
                return Err(error.hint("use one of the two, and no separator of thousands"));
            }
            _ => {}
        }
        self.weights.parse(&text, table).map_err(|error| row.error(column, error.message()).hint("check this number"))
    }

    /// Fails if a comma may have separated thousands.
    pub fn finish(&mut self) -> Result<()> {
        self.doubt.take().filter(|_| self.mark != Some(',')).map_or(Ok(()), Err)
    }
}

fn may_group_thousands(cell: &str) -> bool {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let Some((before, after)) = cell.trim_start_matches('-').split_once(',') else { return false };
    (1..=3).contains(&before.len())
        && !before.starts_with('0')
        && after.len() == 3
        && is_digits(before)
        && is_digits(after)
}

fn thousands(row: &Row, column: usize) -> Error {
    let message = format!("the comma in `{}` could mark decimals or thousands", row.cell(column));
    row.error(column, message).hint("save the table with decimal points, and no separator of thousands")
}

fn no_number(row: &Row, column: usize) -> Error {
    let cell = row.cell(column);
    let hint = match cell.to_lowercase().as_str() {
        "na" | "nan" | "n/a" | "null" | "none" | "-" => {
            "a missing value is not 0: write 0, or leave the cell empty, if that is meant"
        }
        other if other.starts_with(['=', '#']) => {
            "save the values of the spreadsheet's formulas, and mend any that fail"
        }
        _ => "write a number such as 0.25, 0,25, 25% or 1/4, with no separator of thousands",
    };
    row.error(column, format!("expected a number, found `{}`", shorten(cell))).hint(hint)
}
