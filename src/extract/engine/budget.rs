//! The work that one sentence may cost. Some rules ask for an output that is quadratic or worse.

use crate::error::{Error, Result};
use crate::limits::exceeded;

/// Each token adds so many steps, so that a long sentence is refused only if it costs more than linear time.
const STEPS_A_TOKEN: u64 = 2000;

#[derive(Clone, Copy)]
pub struct Budget {
    steps: u64,
    matches: usize,
    granted: u64,
    spent: u64,
}

impl Budget {
    pub fn new(steps: u64, matches: usize) -> Self {
        // Matches are numbered in 32 bits, and each may be listed several times.
        Self { steps, matches: matches.min(1 << 28), granted: steps, spent: 0 }
    }

    pub fn renew(&mut self, tokens: u32) {
        self.granted = self.steps.saturating_add(u64::from(tokens) * STEPS_A_TOKEN);
        self.spent = 0;
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.spent += steps as u64;
        if self.spent > self.granted {
            Err(refusal(self.granted, "steps", "--max-match-steps"))
        } else {
            Ok(())
        }
    }

    /// Fails if more matches are being kept than the limit allows.
    #[inline]
    pub fn hold(&self, matches: usize) -> Result<()> {
        if matches > self.matches {
            Err(refusal(self.matches as u64, "matches", "--max-matches"))
        } else {
            Ok(())
        }
    }
}

#[cold]
fn refusal(limit: u64, what: &str, flag: &str) -> Error {
    let help = format!("if each line is a sentence, use `--split lines`; `{flag}` raises the limit");
    exceeded(limit, &format!("{what} in one sentence")).with_help(help)
}
