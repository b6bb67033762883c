//! Where one conversation stands.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::natex::Variables;

/// Who has the turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Speaker {
    /// Call [`Runtime::system_turn`](crate::Runtime::system_turn).
    System,
    /// Call [`Runtime::user_turn`](crate::Runtime::user_turn).
    User,
}

impl Speaker {
    pub(super) fn other(self) -> Speaker {
        if self == Speaker::System { Speaker::User } else { Speaker::System }
    }
}

/// The state of one conversation, made by [`Flow::start`](crate::Flow::start). Saved with `serde`
/// and restored, it goes on exactly as it would have, random choices included. What its macros have
/// put in the knowledge base is the runtime's, and not part of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conversation {
    pub(super) state: String,
    pub(super) speaker: Option<Speaker>,
    pub(super) variables: Variables,
    /// For each state, the records of the gated transitions that have entered it.
    pub(super) gates: BTreeMap<String, BTreeSet<BTreeSet<String>>>,
    /// The update rule whose reply competes in the next system turn, and where the user spoke.
    pub(super) interjection: Option<(usize, String)>,
    /// In halves, since many readers of JSON round larger integers.
    pub(super) random: [u32; 2],
}

impl Conversation {
    /// The name of the current state. States with no name of their own are numbered: `#1`, `#2`...
    pub fn state(&self) -> &str {
        &self.state
    }

    /// Whose turn it is; nobody's, once the end state is reached.
    pub fn speaker(&self) -> Option<Speaker> {
        self.speaker
    }

    /// The variables. Those that start with `__` belong to the dialogue.
    pub fn variables(&self) -> &Variables {
        &self.variables
    }

    /// The variables, to be changed between turns.
    pub fn variables_mut(&mut self) -> &mut Variables {
        &mut self.variables
    }

    pub(super) fn seed(&self) -> u64 {
        u64::from(self.random[0]) << 32 | u64::from(self.random[1])
    }

    pub(super) fn set_seed(&mut self, seed: u64) {
        self.random = [(seed >> 32) as u32, seed as u32];
    }
}
