//! Whether schedulers minimise or maximise.

/// Which scheduler of an MDP is meant. It makes no difference to a chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Min,
    Max,
}

impl Direction {
    pub fn flipped_if(self, flip: bool) -> Self {
        match (self, flip) {
            (Self::Min, false) | (Self::Max, true) => Self::Min,
            (Self::Max, false) | (Self::Min, true) => Self::Max,
        }
    }

    #[inline(always)]
    pub fn best(self, a: f64, b: f64) -> f64 {
        let is_b_better = match self {
            Self::Min => b < a,
            Self::Max => b > a,
        };
        if is_b_better { b } else { a }
    }

    /// A value that any other beats.
    #[inline(always)]
    pub fn worst(self) -> f64 {
        if self == Self::Max { f64::NEG_INFINITY } else { f64::INFINITY }
    }

    /// The value of a state in a two-player game. Each option is a group and a value, and those of one
    /// group stand together. The opponent picks a group first, and this side then picks within it.
    pub fn against_opponent<G: Copy + PartialEq>(self, options: impl Iterator<Item = (G, f64)>) -> f64 {
        let opponent = self.flipped_if(true);
        let mut options = options.peekable();
        let mut value = opponent.worst();
        while let Some((group, mut best)) = options.next() {
            while let Some((_, other)) = options.next_if(|&(own, _)| own == group) {
                best = self.best(best, other);
            }
            value = opponent.best(value, best);
        }
        value
    }

    /// The first of `options` whose value is best. There must be at least one.
    #[inline]
    pub fn argbest<T: Copy>(self, options: impl ExactSizeIterator<Item = T> + Clone, value: impl Fn(T) -> f64) -> T {
        let first = options.clone().next().expect("there is an option");
        if options.len() == 1 {
            return first;
        }
        let valued = options.map(|option| (option, value(option)));
        valued.fold((first, self.worst()), |a, b| if self.best(a.1, b.1) == a.1 { a } else { b }).0
    }
}
