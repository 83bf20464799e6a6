//! Names that are unique, and fit for a format.

use rustc_hash::{FxHashMap, FxHashSet};

/// Hands out names that are not yet taken.
#[derive(Default)]
pub struct Names {
    taken: FxHashSet<String>,
    /// The last number that was tried after each stem.
    suffixes: FxHashMap<String, usize>,
}

impl Names {
    pub fn new<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        Self { taken: taken.into_iter().map(str::to_owned).collect(), suffixes: FxHashMap::default() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    /// `stem`, or else `stem_2`, `stem_3` and so on.
    pub fn fresh(&mut self, stem: &str) -> String {
        let (mut name, suffix) = (stem.to_owned(), self.suffixes.entry(stem.to_owned()).or_insert(1));
        while !self.taken.insert(name.clone()) {
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }

    /// The same for a `name` that must be `allowed`. Other characters than letters and digits become `_`, and a
    /// keyword gets one in front.
    pub fn fresh_allowed(&mut self, name: &str, allowed: fn(&str) -> bool) -> String {
        if allowed(name) {
            return self.fresh(name);
        }
        let plain: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        self.fresh(&if allowed(&plain) { plain } else { format!("_{plain}") })
    }
}
