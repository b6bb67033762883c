//! What the machine remembers of the choices that it has met, so that it explores none twice.

use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::limits;

/// How many pairs of a choice and a position one match may have.
const LARGEST: u64 = 1 << 33;

/// What is known of a choice at a position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Known {
    Nothing,
    /// It has failed, or it is being tried and a loop has come round without consuming anything.
    Fails,
    /// It leads to the end of the look-ahead that it is in.
    Succeeds,
}

pub struct Memo {
    positions: usize,
    met: Vec<u64>,
    /// Empty until a look-ahead succeeds.
    succeeded: Vec<u64>,
    /// Choices whose fate depends on more than the position: by row, position and recollection.
    pub private: FxHashSet<(u32, u32, u32)>,
}

impl Memo {
    pub fn new(rows: usize, length: usize) -> Result<Memo> {
        let positions = length + 1;
        let size = (rows.max(2) as u64).saturating_mul(positions as u64);
        if size > LARGEST {
            return Err(limits::exceeded(LARGEST, "pairs of a Natex term and a byte of the text"));
        }
        let met = vec![0; size.div_ceil(64) as usize];
        Ok(Memo { positions, met, succeeded: Vec::new(), private: FxHashSet::default() })
    }

    fn bit(&self, row: usize, at: usize) -> (usize, u64) {
        let index = row * self.positions + at;
        (index / 64, 1 << (index % 64))
    }

    /// Notes a choice as met, and tells what was known of it.
    #[inline]
    pub fn meet(&mut self, row: usize, at: usize) -> Known {
        let (word, bit) = self.bit(row, at);
        if self.met[word] & bit == 0 {
            self.met[word] |= bit;
            Known::Nothing
        } else if self.succeeded.get(word).is_some_and(|bits| bits & bit != 0) {
            Known::Succeeds
        } else {
            Known::Fails
        }
    }

    pub fn note_success(&mut self, row: usize, at: usize) {
        if self.succeeded.is_empty() {
            self.succeeded = vec![0; self.met.len()];
        }
        let (word, bit) = self.bit(row, at);
        self.succeeded[word] |= bit;
    }
}
