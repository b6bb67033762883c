//! What a language's compiler gives, so that the rest need not know which language it was.

use std::sync::Arc;

use super::{Budget, Found};
use crate::error::Result;
use crate::text::{Layers, Sentence};

/// The chosen rules, ready to run.
pub struct Compiled {
    /// What `Hit::name` numbers in a match.
    pub rules: Vec<Reported>,
    /// What `Hit::name` numbers in a value.
    pub fields: Vec<String>,
    pub plan: Arc<dyn Plan>,
}

pub struct Reported {
    pub name: String,
    pub has_fields: bool,
    /// The annotations that it cannot do without.
    pub layers: Layers,
}

pub trait Plan: Send + Sync {
    fn scanner(self: Arc<Self>, budget: Budget) -> Box<dyn Scanner>;
}

/// What the earlier sentences of a document have shown: the rules in Valet's `when` that matched.
pub type Memory = Vec<u32>;

/// One thread's means of running a plan.
pub trait Scanner: Send {
    /// Appends the matches in a sentence, in the order of the text.
    fn scan(&mut self, sentence: Sentence, memory: &mut Memory, found: &mut Found) -> Result<()>;

    /// How the first rule matches a sentence, or how far it gets.
    fn explain(&mut self, sentence: Sentence, memory: &mut Memory) -> Result<String>;
}
