//! The file of saved multipliers. `formats/multipliers.md` describes it.

use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::api::options::Input;
use crate::base::{Error, Result, Source, files, number};
use crate::simulate::{Multiplier, Multipliers};

const FORMAT: &str = "refract-multipliers";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    sets: Vec<Set>,
}

#[derive(Serialize, Deserialize)]
struct Set {
    #[serde(default)]
    property: String,
    #[serde(default)]
    constants: String,
    multipliers: IndexMap<String, Factor>,
    #[serde(default)]
    otherwise: Option<Factor>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "f64")]
struct Factor(f64);

impl TryFrom<f64> for Factor {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let wrong = || format!("a multiplier is {}, not between 1e-100 and 1e100", number::exact(value));
        Multipliers::RANGE.contains(&value).then_some(Self(value)).ok_or_else(wrong)
    }
}

impl Saved {
    pub fn read(input: &Input) -> Result<Self> {
        let source = input.source()?;
        let header: Header = parse(&source)?;
        let start = source.span(0..0);
        if header.format != FORMAT {
            return Err(Error::input(format!("the format is `{}`, not `{FORMAT}`", header.format))
                .at(&start)
                .hint(ORIGIN));
        } else if header.version != VERSION {
            return Err(Error::unsupported(format!("the multipliers have version {}, not {VERSION}", header.version))
                .at(&start)
                .hint("read them with the Refract that wrote them, or save them anew"));
        }
        parse(&source)
    }

    /// The set for this property and these constants; else the last for this property; else the only one.
    pub fn find(&self, property: &str, constants: &str) -> Result<Multipliers> {
        let of_property = self.sets.iter().filter(|set| set.property == property);
        let set = of_property.max_by_key(|set| set.constants == constants);
        let set = set.or(self.sets.first().filter(|_| self.sets.len() == 1)).ok_or_else(|| {
            Error::input(format!("the file has no multipliers for {property}"))
                .hint("leave out --multipliers to find new ones, or keep just one set in the file")
        })?;
        let named = set
            .multipliers
            .iter()
            .map(|(name, &Factor(value))| (name.clone(), Multiplier { value, lines: Vec::new(), history: Vec::new() }));
        Ok(Multipliers { named: named.collect(), otherwise: set.otherwise.map_or(1.0, |Factor(value)| value) })
    }

    pub fn add(&mut self, property: &str, constants: String, found: &Multipliers) {
        let multipliers = found.named.iter().map(|(name, named)| (name.clone(), Factor(named.value))).collect();
        let otherwise = Some(Factor(found.otherwise));
        self.sets.push(Set { property: property.to_owned(), constants, multipliers, otherwise });
    }

    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let document = serde_json::json!({ "format": FORMAT, "version": VERSION, "sets": self.sets });
        files::write(path, format!("{document:#}\n").as_bytes())
    }
}

const ORIGIN: &str = "give a file that --save-multipliers wrote";

fn parse<T: serde::de::DeserializeOwned>(source: &std::sync::Arc<Source>) -> Result<T> {
    serde_json::from_str(&source.text).map_err(|cause| {
        let line = source.text.lines().nth(cause.line().saturating_sub(1)).unwrap_or(&source.text[..0]);
        Error::input(format!("cannot read the multipliers: {cause}")).at(&source.span_of(line.trim())).hint(ORIGIN)
    })
}
