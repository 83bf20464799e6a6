//! The values of the variables in each state, packed into as few words as their ranges need.

use super::StateId;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    /// A Boolean has the range 0 to 1.
    pub is_bool: bool,
    pub low: i32,
    pub high: i32,
}

impl Variable {
    /// Whether it is an `int`, with no range but that of its 32 bits.
    pub fn is_unbounded(&self) -> bool {
        self.low == i32::MIN && self.high == i32::MAX
    }
}

/// Where one variable's distance from its lowest value is stored.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub word: usize,
    pub shift: u32,
    pub mask: u64,
    pub low: i32,
}

impl Field {
    /// The bits that stand for `value`, in place.
    #[inline]
    pub fn bits(&self, value: i32) -> u64 {
        u64::from(value.wrapping_sub(self.low) as u32) << self.shift
    }

    #[inline]
    pub fn read(&self, words: &[u64]) -> i32 {
        self.low.wrapping_add((words[self.word] >> self.shift & self.mask) as i32)
    }
}

/// Earlier variables take more significant bits, so comparing words gives PRISM's order of states.
#[derive(Debug, Clone)]
pub struct Layout {
    pub variables: Vec<Variable>,
    pub fields: Vec<Field>,
    /// Words per state, at least one.
    pub width: usize,
}

impl Layout {
    pub fn new(variables: Vec<Variable>) -> Self {
        let (mut word, mut free) = (0, u64::BITS);
        let place = |variable: &Variable| {
            let bits = (u32::BITS - variable.high.abs_diff(variable.low).leading_zeros()).max(1);
            if bits > free {
                (word, free) = (word + 1, u64::BITS);
            }
            free -= bits;
            Field { word, shift: free, mask: (1 << bits) - 1, low: variable.low }
        };
        let fields = variables.iter().map(place).collect();
        Self { variables, fields, width: word + 1 }
    }

    /// Appends a state to `words`. Each value must lie in its variable's range.
    pub fn pack(&self, values: &[i32], words: &mut Vec<u64>) {
        let start = words.len();
        words.resize(start + self.width, 0);
        for (field, &value) in self.fields.iter().zip(values) {
            words[start + field.word] |= field.bits(value);
        }
    }

    #[inline]
    pub fn unpack(&self, words: &[u64], values: &mut [i32]) {
        for (value, field) in values.iter_mut().zip(&self.fields) {
            *value = field.read(words);
        }
    }

    /// The bits of a packed state that hold the given variables.
    pub fn mask(&self, variables: impl IntoIterator<Item = usize>) -> Vec<u64> {
        let mut mask = vec![0; self.width];
        for field in variables.into_iter().map(|index| self.fields[index]) {
            mask[field.word] |= field.mask << field.shift;
        }
        mask
    }

    /// A state in the form `(x=1, done=false)`.
    pub fn describe(&self, values: &[i32]) -> String {
        const SHOWN: usize = 60;
        let show = |(variable, &value): (&Variable, &i32)| match variable.is_bool {
            true => format!("{}={}", variable.name, value != 0),
            false => format!("{}={value}", variable.name),
        };
        let parts: Vec<String> = self.variables.iter().zip(values).take(SHOWN).map(show).collect();
        format!("({}{})", parts.join(", "), if values.len() > SHOWN { ", ..." } else { "" })
    }
}

#[derive(Debug, Clone)]
pub struct StateVariables {
    pub layout: Layout,
    /// `layout.width` words for each state.
    pub words: Vec<u64>,
}

impl StateVariables {
    /// For a file with variables of which none could be read.
    pub fn without_variables(states: usize) -> Self {
        Self { layout: Layout::new(Vec::new()), words: vec![0; states] }
    }

    /// One variable that holds the state's number.
    pub fn numbering(name: &str, states: usize) -> Self {
        let high = i32::try_from(states - 1).unwrap_or(i32::MAX);
        let layout = Layout::new(vec![Variable { name: name.to_owned(), is_bool: false, low: 0, high }]);
        let words = (0..states).map(|state| layout.fields[0].bits(state as i32)).collect();
        Self { layout, words }
    }

    #[inline]
    pub fn packed(&self, state: StateId) -> &[u64] {
        &self.words[state.index() * self.layout.width..][..self.layout.width]
    }

    pub fn values(&self, state: StateId) -> Vec<i32> {
        self.layout.fields.iter().map(|field| field.read(self.packed(state))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn packing_keeps_values_and_their_order(pairs in prop::collection::vec((any::<i32>(), any::<i32>(), 0..32_u32), 1..8)) {
            let (a, b): (Vec<i32>, Vec<i32>) = pairs.iter().map(|&(a, b, shift)| (a >> shift, b >> shift)).unzip();
            let variable = |(&a, &b): (&i32, &i32)| Variable { name: String::new(), is_bool: false, low: a.min(b), high: a.max(b) };
            let mut valuations = StateVariables { layout: Layout::new(a.iter().zip(&b).map(variable).collect()), words: Vec::new() };
            valuations.layout.pack(&a, &mut valuations.words);
            valuations.layout.pack(&b, &mut valuations.words);
            let (first, second) = (StateId::new(0), StateId::new(1));
            prop_assert_eq!(valuations.packed(first).cmp(valuations.packed(second)), a.cmp(&b));
            prop_assert_eq!((valuations.values(first), valuations.values(second)), (a, b));
        }
    }
}
