//! The results of a run of sentences, in the one form that both languages give.

use std::ops::Range;

/// A half-open range of the tokens of a sentence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Extent {
    pub lo: u32,
    pub hi: u32,
}

impl Extent {
    #[inline]
    pub fn new(lo: u32, hi: u32) -> Self {
        Self { lo, hi }
    }

    #[inline]
    pub fn len(self) -> u32 {
        self.hi - self.lo
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.lo.max(other.lo) < self.hi.min(other.hi)
    }

    pub fn indexes(self) -> Range<usize> {
        self.lo as usize..self.hi as usize
    }
}

/// A match, or a value of one of its fields.
#[derive(Clone)]
pub struct Hit {
    /// For a match, the index of its rule among those reported; for a value, that of its field.
    /// An entity that was tagged in the input, and that no rule names, is `Hit::UNLISTED`.
    pub name: u32,
    pub extent: Extent,
    /// The index of its text in `Found::texts`, where that is not the input's own.
    pub text: Option<u32>,
    /// Its values in `Found::values`.
    pub values: Range<u32>,
}

impl Hit {
    /// The name of such a match comes just before its text in `Found::texts`.
    pub const UNLISTED: u32 = u32::MAX;

    pub fn new(name: u32, extent: Extent) -> Self {
        Self { name, extent, text: None, values: 0..0 }
    }
}

#[derive(Default)]
pub struct Found {
    pub matches: Vec<Hit>,
    pub values: Vec<Hit>,
    pub texts: Vec<String>,
}

impl Found {
    pub fn add_text(&mut self, text: String) -> u32 {
        self.texts.push(text);
        self.texts.len() as u32 - 1
    }
}
