//! The part of JSON Schema 2020-12 that our schemas use. Any other keyword fails the test.
//!
//! The crates for this bring some thirty more, for URLs and patterns that no schema here has.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::support::project;

/// The keys of an object that a schema described.
type Described = BTreeSet<String>;

/// Holds a value against a schema in `formats/`.
pub fn validate(file: &str, value: &Value) -> Result<(), String> {
    let root = serde_json::from_str(&fs::read_to_string(project(&format!("formats/{file}"))).unwrap()).unwrap();
    apply(&root, &root, value).map(drop)
}

fn apply(root: &Value, schema: &Value, value: &Value) -> Result<Described, String> {
    let Some(keywords) = schema.as_object() else {
        return if schema == true { Ok(Described::new()) } else { Err(format!("{value} is not allowed")) };
    };
    let (items, object) = (value.as_array().into_iter().flatten(), value.as_object().into_iter().flatten());
    let mut described = Described::new();
    // Those for the remaining keys depend on what the others describe.
    let (last, first): (Vec<_>, Vec<_>) = keywords.iter().partition(|(keyword, _)| keyword.ends_with("Properties"));
    for (keyword, rule) in first.into_iter().chain(last) {
        match keyword.as_str() {
            "$ref" => match rule.as_str().unwrap().split_once('#') {
                Some((_, pointer)) => described.extend(apply(root, root.pointer(pointer).unwrap(), value)?),
                None => validate(rule.as_str().unwrap(), value)?,
            },
            "anyOf" | "oneOf" => {
                let outcomes: Vec<_> = rule.as_array().unwrap().iter().map(|one| apply(root, one, value)).collect();
                match outcomes.iter().flatten().count() {
                    fitting if fitting == 0 || (fitting > 1 && keyword == "oneOf") => {
                        return Err(format!("{fitting} fit {keyword}: {outcomes:?}"));
                    }
                    _ => described.extend(outcomes.into_iter().flatten().flatten()),
                }
            }
            "items" | "prefixItems" => {
                for (index, item) in items.clone().enumerate() {
                    apply(root, rule.get(index).unwrap_or(rule), item)?;
                }
            }
            "properties" | "additionalProperties" | "unevaluatedProperties" => {
                for (key, item) in object.clone() {
                    let remaining = Some(rule).filter(|_| !described.contains(key));
                    if let Some(schema) = if keyword == "properties" { rule.get(key) } else { remaining } {
                        apply(root, schema, item).map_err(|error| format!("{key}: {error}"))?;
                        described.insert(key.clone());
                    }
                }
            }
            _ if meets(value, keyword, rule) => {}
            _ => return Err(format!("{keyword} {rule} is not met")),
        }
    }
    Ok(described)
}

fn meets(value: &Value, keyword: &str, rule: &Value) -> bool {
    let listed = rule.as_array().map_or(std::slice::from_ref(rule), Vec::as_slice);
    let length = value.as_array().map(|items| items.len() as u64);
    match keyword {
        "type" => listed.iter().any(|name| has_type(value, name.as_str().unwrap())),
        "const" => value == rule,
        "enum" => listed.contains(value),
        "required" => !value.is_object() || listed.iter().all(|key| value.get(key.as_str().unwrap()).is_some()),
        "minimum" => !value.is_number() || value.as_f64() >= rule.as_f64(),
        "minItems" => length.is_none() || length >= rule.as_u64(),
        "maxItems" => length <= rule.as_u64(),
        "$schema" | "$defs" | "title" | "description" | "default" | "format" => true,
        _ => panic!("teach the validator the keyword `{keyword}`"),
    }
}

fn has_type(value: &Value, name: &str) -> bool {
    match value {
        Value::Null => name == "null",
        Value::Bool(_) => name == "boolean",
        Value::Number(number) => name == "number" || (name == "integer" && !number.is_f64()),
        Value::String(_) => name == "string",
        Value::Array(_) => name == "array",
        Value::Object(_) => name == "object",
    }
}
