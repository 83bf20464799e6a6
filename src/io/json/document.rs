//! The layout of a model in JSON. Its schema is generated from these types, comments included.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::ModelType;

pub const NAME: &str = "refract-model";
pub const VERSION: u32 = 1;

/// A Markov chain or decision process, with its states numbered from 0.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Refract model")]
pub struct Document {
    /// What this file is.
    #[schemars(extend("const" = NAME))]
    pub format: String,
    /// The version of the format.
    #[schemars(extend("const" = VERSION))]
    #[serde(deserialize_with = "integer")]
    pub version: u32,
    #[serde(rename = "type")]
    pub kind: ModelType,
    /// The number of states.
    #[serde(deserialize_with = "integer")]
    pub states: usize,
    /// The names that weights may use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<String>,
    pub transitions: Transitions,
    /// Each label with its states. `init` marks the initial states, and `deadlock` those whose self-loop was added.
    #[serde(default, deserialize_with = "sets")]
    pub labels: IndexMap<String, Vec<u32>>,
    /// The reward structures, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rewards: Vec<Structure>,
    /// The variables, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variables: Vec<Column>,
}

/// Lists with one entry for each transition. Transitions may come in any order.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transitions {
    #[serde(deserialize_with = "integers")]
    pub source: Vec<u32>,
    /// In an MDP, the choice, from 0 within each source. Left out if all are 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[serde(deserialize_with = "integers")]
    pub choice: Vec<u32>,
    #[serde(deserialize_with = "integers")]
    pub target: Vec<u32>,
    /// The probability, or in a CTMC the rate. In an interval model it may be a string such as "[0.1,0.3]".
    pub weight: Vec<Weight>,
    /// The action's name, or the empty string. Left out if none has an action.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub action: Vec<String>,
}

/// A number, or an expression of PRISM's language over the parameters, such as "1-p" or "1/3".
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a number, or an expression in a string")]
pub enum Weight {
    Number(f64),
    Expression(Box<str>),
}

/// A reward structure. A list that is left out is all zeros.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Structure {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// For each state, the reward per step, or in a CTMC per unit of time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub states: Vec<Weight>,
    /// For each transition, the reward for taking it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transitions: Vec<Weight>,
}

/// A variable, with its value in each state.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "lowercase", deny_unknown_fields)]
pub enum Column {
    Bool {
        name: String,
        values: Vec<bool>,
    },
    Int {
        name: String,
        #[serde(deserialize_with = "integer")]
        low: i32,
        #[serde(deserialize_with = "integer")]
        high: i32,
        #[serde(deserialize_with = "integers")]
        values: Vec<i32>,
    },
}

/// An integer, which JSON Schema lets a file write as `1.0`, and which data frames often do.
struct Integer<T>(T);

impl<'de, T: TryFrom<i64>> Deserialize<'de> for Integer<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = f64::deserialize(deserializer)?;
        let integer = T::try_from(value as i64).ok().filter(|_| value.fract() == 0.0);
        integer.map(Self).ok_or_else(|| D::Error::custom(format!("{value} is not a whole number, or is out of range")))
    }
}

fn integer<'de, D: Deserializer<'de>, T: TryFrom<i64>>(deserializer: D) -> Result<T, D::Error> {
    Integer::deserialize(deserializer).map(|integer| integer.0)
}

fn integers<'de, D: Deserializer<'de>, T: TryFrom<i64>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    Vec::deserialize(deserializer).map(unwrap_all)
}

fn sets<'de, D: Deserializer<'de>>(deserializer: D) -> Result<IndexMap<String, Vec<u32>>, D::Error> {
    let sets = IndexMap::<String, _>::deserialize(deserializer)?;
    Ok(sets.into_iter().map(|(name, states)| (name, unwrap_all(states))).collect())
}

fn unwrap_all<T>(list: Vec<Integer<T>>) -> Vec<T> {
    list.into_iter().map(|integer| integer.0).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_published_schema_is_that_of_the_types() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/formats/model.schema.json");
        let schema = serde_json::to_string_pretty(&schemars::schema_for!(super::Document)).unwrap() + "\n";
        if std::env::var_os("UPDATE_SCHEMAS").is_some() {
            std::fs::write(path, &schema).unwrap();
        }
        let published = std::fs::read_to_string(path).unwrap().replace('\r', "");
        assert_eq!(published, schema, "run the test with UPDATE_SCHEMAS=1");
    }
}
