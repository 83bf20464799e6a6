//! Valuations as UMB packs them: whole bytes for each state, filled from the lowest bit.

use indexmap::IndexMap;

use super::archive::Archive;
use super::index::{Class, Slot, Type, ValuationIndex};
use crate::base::Result;
use crate::format::Job;
use crate::format::variables::{self, Visitor};
use crate::model::Valuations;

pub const MEMBER: &str = "valuations/states/valuations.bin";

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
) -> Result<Option<Valuations>> {
    let skip = |what: &str| job.warn(format!("{} has {what}, which Refract left out", archive.name));
    index.keys().filter(|key| *key != "states").for_each(|key| skip(&format!("valuations of {key}")));
    let class = match index.get("states").map(|index| &index.classes[..]) {
        Some([class]) => class,
        Some([_, ..]) => {
            skip("several classes of valuations");
            return Ok(None);
        }
        _ => return Ok(None),
    };
    let (mut variables, mut places, mut start) = (Vec::new(), Vec::new(), 0_usize);
    for slot in &class.variables {
        let bits = match slot {
            Slot::Padding { padding } => *padding,
            Slot::Variable { name, ty, is_optional, offset } => {
                let (bits, is_optional) = (ty.bits(), *is_optional == Some(true));
                if matches!(ty.name.as_str(), "bool" | "int" | "uint") && (1..=64).contains(&bits) && !is_optional {
                    variables.push(variables::unbounded(name, ty.name == "bool"));
                    places.push(Place { start, bits, is_signed: ty.name == "int", offset: offset.unwrap_or(0) });
                } else {
                    skip(&format!("a variable `{name}` that is not always an integer or a Boolean"));
                }
                bits.saturating_add(usize::from(is_optional))
            }
        };
        start = start.saturating_add(bits);
    }
    if variables.is_empty() {
        return Ok(None);
    }
    let rows = archive.items(MEMBER, states, start.div_ceil(8))?;
    let pass = |visit: Visitor| {
        let mut values = vec![0; places.len()];
        for (state, bytes) in rows.clone().enumerate() {
            for ((value, place), variable) in values.iter_mut().zip(&places).zip(&variables) {
                let too_large = || archive.damaged(MEMBER, format!("has more than 32 bits for `{}`", variable.name));
                let stored = place.read(bytes).ok_or_else(too_large)?;
                *value = if variable.is_bool { i32::from(stored != 0) } else { stored };
            }
            visit(state, &values);
        }
        job.monitor.check()
    };
    variables::pack(variables.clone(), states, pass).map(Some)
}

/// The description of `valuations` for the index, and their bytes.
pub fn encode(valuations: &Valuations, states: usize) -> (ValuationIndex, Vec<u8>) {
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
    for state in 0..states {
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
