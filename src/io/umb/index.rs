//! The content of `index.json`. Keys that Refract has no use for are passed over.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Index {
    pub format_version: u64,
    #[serde(default)]
    pub format_revision: u64,
    #[serde(default)]
    pub file_data: serde_json::Value,
    pub transition_system: System,
    /// By group, such as `aps` or `rewards`, and then by the name of their folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annotations: Option<IndexMap<String, IndexMap<String, Annotation>>>,
    /// By what they apply to, such as `states`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valuations: Option<IndexMap<String, ValuationIndex>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct System {
    pub time: String,
    #[serde(rename = "#players")]
    pub players: usize,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#initial-states")]
    pub initial_states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#choice-actions", default)]
    pub choice_actions: usize,
    #[serde(rename = "#branches")]
    pub branches: usize,
    #[serde(rename = "#branch-actions", default)]
    pub branch_actions: usize,
    #[serde(rename = "#observations", default)]
    pub observations: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch_probability_type: Option<Type>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_rate_type: Option<Type>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Type {
    #[serde(rename = "type")]
    pub name: String,
    /// In bits.
    pub size: Option<usize>,
}

impl Type {
    pub fn new(name: &str, size: usize) -> Self {
        Self { name: name.to_owned(), size: Some(size) }
    }

    /// The type of each end, if this is a type of intervals.
    pub fn of_ends(&self) -> Option<Self> {
        Some(Self::new(self.name.strip_suffix("-interval")?, self.bits() / 2))
    }

    pub fn bits(&self) -> usize {
        self.size.unwrap_or(match self.name.as_str() {
            "bool" => 1,
            "rational" | "double-interval" | "int-interval" | "uint-interval" => 128,
            "rational-interval" => 256,
            _ => 64,
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Annotation {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    #[serde(default)]
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub ty: Type,
    /// Present where the values are random.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_type: Option<Type>,
}

#[derive(Serialize, Deserialize)]
pub struct ValuationIndex {
    #[serde(default)]
    pub unique: bool,
    pub classes: Vec<Class>,
}

#[derive(Serialize, Deserialize)]
pub struct Class {
    pub variables: Vec<Slot>,
}

/// A stretch of the bits of one valuation.
#[derive(Serialize, Deserialize)]
#[serde(untagged, rename_all_fields = "kebab-case", expecting = "a variable with a name and a type, or padding")]
pub enum Slot {
    Padding {
        padding: usize,
    },
    Variable {
        name: String,
        #[serde(rename = "type")]
        ty: Type,
        #[serde(skip_serializing_if = "Option::is_none")]
        is_optional: Option<bool>,
        /// Added to the stored value.
        #[serde(skip_serializing_if = "Option::is_none")]
        offset: Option<i64>,
    },
}

impl Slot {
    pub fn bits(&self) -> usize {
        match self {
            Self::Padding { padding } => *padding,
            Self::Variable { ty, is_optional, .. } => ty.bits().saturating_add(usize::from(*is_optional == Some(true))),
        }
    }
}
