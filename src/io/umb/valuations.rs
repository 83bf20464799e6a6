//! The variables of each state as UMB packs them: whole bytes for each state, filled from the lowest bit.

use std::borrow::Cow;

use indexmap::IndexMap;

use super::archive::Archive;
use super::index::{Class, Slot, Type, ValuationIndex};
use crate::base::Result;
use crate::io::Job;
use crate::io::builder::check_memory;
use crate::io::variables::{self, Visitor};
use crate::model::{StateId, StateVariables};

pub const MEMBER: &str = "valuations/states/valuations.bin";

/// Without this member, every state has the first class.
const CLASSES: &str = "valuations/states/valuation-to-class.bin";

/// Where a variable lies in the bytes of a state.
struct Place {
    start: usize,
    bits: usize,
    is_signed: bool,
    offset: i64,
}

impl Place {
    fn read(&self, bytes: &[u8]) -> Option<i32> {
        let covering = &bytes[self.start / 8..(self.start + self.bits).div_ceil(8)];
        let raw = covering.iter().rev().fold(0, |raw, &byte| raw << 8 | u128::from(byte));
        let (unused, at_top) = (128 - self.bits, raw << (128 - self.bits - self.start % 8));
        let value = if self.is_signed { at_top as i128 >> unused } else { (at_top >> unused) as i128 };
        i32::try_from(value + i128::from(self.offset)).ok()
    }
}

pub fn read(
    archive: &Archive,
    index: &IndexMap<String, ValuationIndex>,
    states: usize,
    job: &Job,
) -> Result<Option<StateVariables>> {
    let skip = |what: &str| job.warn(format!("{} has {what}, which Refract left out", archive.name));
    index.keys().filter(|key| *key != "states").for_each(|key| skip(&format!("valuations of {key}")));
    let class = match index.get("states").map(|index| &index.classes[..]) {
        Some([_, _, ..]) if !archive.omits(CLASSES)? => {
            skip("several classes of valuations");
            return Ok(Some(StateVariables::without_variables(states)));
        }
        Some([first, ..]) if !first.variables.is_empty() => first,
        _ => return Ok(None),
    };
    let rows = Rows::read(archive, class, states)?;
    let (mut variables, mut places, mut end) = (Vec::new(), Vec::new(), 0);
    for slot in &class.variables {
        let start = end;
        end += slot.bits();
        let Slot::Variable { name, ty, is_optional, offset } = slot else { continue };
        // The bit before an optional value says whether it is there.
        let is_always_there =
            *is_optional != Some(true) || (0..states).all(|state| rows.get(state)[start / 8] >> (start % 8) & 1 == 1);
        let bits = ty.bits();
        if matches!(ty.name.as_str(), "bool" | "int" | "uint") && (1..=64).contains(&bits) && is_always_there {
            variables.push(variables::unbounded(name, ty.name == "bool"));
            places.push(Place { start: end - bits, bits, is_signed: ty.name == "int", offset: offset.unwrap_or(0) });
        } else {
            skip(&format!("a variable `{name}` that is not always an integer or a Boolean"));
        }
    }
    let pass = |visit: Visitor| {
        let mut values = vec![0; places.len()];
        for state in 0..states {
            for ((value, place), variable) in values.iter_mut().zip(&places).zip(&variables) {
                let too_large = || archive.damaged(MEMBER, format!("has more than 32 bits for `{}`", variable.name));
                let stored = place.read(rows.get(state)).ok_or_else(too_large)?;
                *value = if variable.is_bool { i32::from(stored != 0) } else { stored };
            }
            visit(StateId::new(state), &values);
        }
        job.monitor.check()
    };
    variables::pack(variables.clone(), states, pass).map(Some)
}

/// The bytes of each state.
struct Rows<'a> {
    bytes: Cow<'a, [u8]>,
    /// The distance between two states. Where the member is left out it is 0, and all share one row of zeros.
    stride: usize,
}

impl<'a> Rows<'a> {
    fn read(archive: &Archive<'a>, class: &Class, states: usize) -> Result<Self> {
        let width = class.variables.iter().map(Slot::bits).fold(0, usize::saturating_add).div_ceil(8);
        if archive.omits(MEMBER)? {
            check_memory(archive.name, width.saturating_mul(states))?;
            return Ok(Self { bytes: vec![0; width].into(), stride: 0 });
        }
        Ok(Self { bytes: archive.array(MEMBER, states, width)?.into(), stride: width })
    }

    fn get(&self, state: usize) -> &[u8] {
        &self.bytes[state * self.stride..]
    }
}

/// The description of `valuations` for the index, and their bytes.
pub fn encode(valuations: &StateVariables, states: usize) -> (ValuationIndex, Vec<u8>) {
    let (mut slots, mut widths) = (Vec::new(), Vec::new());
    for variable in &valuations.layout.variables {
        let needed = |value: i32| (i32::BITS - value.max(!value).leading_zeros()) as usize;
        let bits = needed(variable.low).max(needed(variable.high));
        let ty = match variable {
            _ if variable.is_bool => Type::new("bool", 1),
            _ if variable.low < 0 => Type::new("int", bits + 1),
            _ => Type::new("uint", bits.max(1)),
        };
        widths.push(ty.bits());
        slots.push(Slot::Variable { name: variable.name.clone(), ty, is_optional: None, offset: None });
    }
    let used: usize = widths.iter().sum();
    slots.extend((!used.is_multiple_of(8)).then(|| Slot::Padding { padding: 8 - used % 8 }));
    let mut bytes = Vec::with_capacity(states * used.div_ceil(8));
    for state in (0..states).map(StateId::new) {
        let (mut pending, mut filled) = (0_u64, 0);
        for (field, width) in valuations.layout.fields.iter().zip(&widths) {
            pending |= (field.read(valuations.packed(state)) as u64 & ((1 << width) - 1)) << filled;
            filled += width;
            bytes.extend_from_slice(&pending.to_le_bytes()[..filled / 8]);
            (pending, filled) = (pending >> (filled / 8 * 8), filled % 8);
        }
        bytes.extend((filled > 0).then_some(pending as u8));
    }
    let unique = variables::are_unique(valuations);
    (ValuationIndex { unique, classes: vec![Class { variables: slots }] }, bytes)
}
