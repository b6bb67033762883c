//! Import and export.

/// Adds this layer's functions and loaders to the Lisp.
pub fn install(_: &mut crate::lisp::Interpreter) {}
