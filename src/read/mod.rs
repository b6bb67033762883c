//! From matches to candidates to knowledge.

/// What `lib.rs` exports from here.
pub mod exports {}

/// Adds this layer's functions and loaders to the Lisp.
pub fn install(_: &mut crate::lisp::Interpreter) {}
