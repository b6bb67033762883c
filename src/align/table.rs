//! Match tables: how far a match looks, and how it answers signals.

use crate::store::named;

/// How far beyond the stored descriptors a match looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reach {
    /// Nowhere, and interpreted descriptors are plain data.
    Structural,
    /// Along coreferences.
    Shallow,
    /// At all that must hold, which leaves out defaults, servants and `Lisp`. Conflicts are judged so.
    Strict,
    #[default]
    Full,
}

named! {
    /// A question that an action puts to the match table.
    Signal { AddingToCompleteCollection }
}

named! {
    Answer { Ok, Skip, Abort }
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub reach: Reach,
    /// A match succeeds unless its verdict is NO.
    pub can: bool,
    pub answers: Vec<(Signal, Answer)>,
}

impl Table {
    pub const NAMES: &[&str] = &["Default", "Shallow", "Structural", "Can"];

    pub fn named(name: &str) -> Option<Table> {
        let (reach, can) = match name.to_ascii_lowercase().as_str() {
            "default" => (Reach::Full, false),
            "shallow" => (Reach::Shallow, false),
            "structural" => (Reach::Structural, false),
            "can" => (Reach::Full, true),
            _ => return None,
        };
        Some(Table { reach, can, answers: Vec::new() })
    }

    pub fn answer(&self, signal: Signal) -> Answer {
        self.answers.iter().rfind(|answer| answer.0 == signal).map_or(Answer::Abort, |answer| answer.1)
    }
}
