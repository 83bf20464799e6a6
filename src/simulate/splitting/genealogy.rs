//! Who descends from whom in a replica. From that follow what each particle led to, and whole paths to the event.

use rand::RngExt;

use crate::simulate::chains::chain::Rng;
use crate::simulate::learning::examples::{Example, passes};
use crate::simulate::learning::harvest::{Fate, Harvest};
use crate::simulate::paths::trace::{Draw, Trace};

/// Later pieces of a very long replica are forgotten, so that it takes some 100 MB at most.
const MOST_PIECES: usize = 1_500_000;
const MOST_DRAWS: usize = 6_000_000;

/// The fates and examples that one replica gives at most.
const MOST_FATES: usize = 8_192;
const EXAMPLES: usize = 64;

/// So many examples of a replica are taken to be worth one independent path.
const EXAMPLES_PER_FAMILY: f64 = 4.0;

/// The index of a piece of path.
pub type PieceId = u32;
const FORGOTTEN: PieceId = PieceId::MAX;

#[derive(Clone, Copy)]
enum Origin {
    Start(usize),
    After(PieceId),
    /// Two particles met, and the second had this share of their weight.
    Merged(PieceId, PieceId, f32),
}

struct Piece {
    origin: Origin,
    /// Where its draws end. They begin where those of the piece before end.
    end: u32,
    earned: f64,
}

#[derive(Default)]
pub struct Genealogy {
    pieces: Vec<Piece>,
    /// The open piece adds to both.
    pub draws: Vec<Draw>,
    pub earned: f64,
    /// The particles whose fate is followed, each standing for `2^halvings`.
    watched: Vec<(PieceId, Fate)>,
    halvings: i32,
}

impl Genealogy {
    fn push(&mut self, origin: Origin) -> PieceId {
        let earned = std::mem::take(&mut self.earned);
        if self.pieces.len() >= MOST_PIECES || self.end_of(self.pieces.len()) >= MOST_DRAWS {
            self.draws.truncate(self.end_of(self.pieces.len()));
            return FORGOTTEN;
        }
        self.pieces.push(Piece { origin, end: self.draws.len() as u32, earned });
        self.pieces.len() as PieceId - 1
    }

    /// Where the draws of the first `count` pieces end.
    fn end_of(&self, count: usize) -> usize {
        count.checked_sub(1).map_or(0, |last| self.pieces[last].end as usize)
    }

    pub fn start(&mut self, start: usize) -> PieceId {
        self.push(Origin::Start(start))
    }

    /// Ends the open piece. A line that dies calls this too, or its draws would pass to the next one.
    pub fn close(&mut self, parent: PieceId) -> PieceId {
        let is_empty = self.draws.len() == self.end_of(self.pieces.len()) && self.earned == 0.0;
        if is_empty { parent } else { self.push(Origin::After(parent)) }
    }

    pub fn merge(&mut self, first: PieceId, second: PieceId, share: f64) -> PieceId {
        self.push(Origin::Merged(first, second, share as f32))
    }

    /// May follow the fate of the particle at the end of a piece.
    pub fn watch(&mut self, piece: PieceId, point: &[f32], weight: f64, rng: &mut Rng) {
        if piece == FORGOTTEN || rng.random::<u32>().trailing_zeros() < self.halvings as u32 {
            return;
        }
        self.watched.push((piece, Fate { point: point.to_vec(), weight, earned: 0.0 }));
        if self.watched.len() > MOST_FATES {
            self.watched.retain(|_| rng.random());
            self.halvings += 1;
        }
    }

    pub fn reap(self, threshold: f64, harvest: &mut Harvest, rng: &mut Rng) {
        harvest.examples.extend(self.examples(threshold, rng));
        let (futures, stands_for) = (self.futures(), 2_f64.powi(self.halvings));
        harvest.fates.extend(self.watched.into_iter().map(|(piece, fate)| Fate {
            weight: fate.weight * stands_for,
            earned: futures[piece as usize] * stands_for,
            ..fate
        }));
    }

    /// What was earned after each piece.
    fn futures(&self) -> Vec<f64> {
        let mut futures = vec![0.0; self.pieces.len()];
        for (index, piece) in self.pieces.iter().enumerate().rev() {
            let total = piece.earned + futures[index];
            match piece.origin {
                Origin::Start(_) => {}
                Origin::After(parent) => futures[parent as usize] += total,
                Origin::Merged(first, second, share) => {
                    futures[first as usize] += total * f64::from(1.0 - share);
                    futures[second as usize] += total * f64::from(share);
                }
            }
        }
        futures
    }

    /// Paths to pieces that are sampled systematically by what they earned.
    fn examples(&self, threshold: f64, rng: &mut Rng) -> Vec<Example> {
        let spacing = self.pieces.iter().map(|piece| piece.earned).sum::<f64>() / EXAMPLES as f64;
        let (mut position, mut examples) = (rng.random::<f64>(), Vec::new());
        for (index, piece) in self.pieces.iter().enumerate().filter(|(_, piece)| piece.earned > 0.0 && spacing > 0.0) {
            position += piece.earned / spacing;
            let weight = position.floor() * spacing;
            position = position.fract();
            if weight > 0.0
                && let Some(weight) = passes(weight, threshold, rng)
            {
                let kin = weight.max(EXAMPLES_PER_FAMILY * spacing);
                examples.push(Example { trace: self.trace(index, rng), weight, kin });
            }
        }
        examples
    }

    fn trace(&self, mut index: usize, rng: &mut Rng) -> Trace {
        let mut backwards = Vec::new();
        loop {
            backwards.extend(self.draws[self.end_of(index)..self.end_of(index + 1)].iter().rev());
            index = match self.pieces[index].origin {
                Origin::Start(start) => return Trace { start, draws: backwards.into_iter().rev().collect() },
                Origin::Merged(_, second, share) if rng.random::<f32>() < share => second,
                Origin::After(parent) | Origin::Merged(parent, ..) => parent,
            } as usize;
        }
    }
}
