//! Valet rules. `syntax` reads statements, `program` puts them in scopes, `compile` applies bindings
//! and makes a `plan` of the rules that a run reaches, and `matcher` runs that on a sentence.

mod ast;
mod automaton;
mod compile;
mod lint;
mod matcher;
mod plan;
mod program;
mod summary;
mod syntax;

pub use compile::{compile, describe};
pub use lint::lint;
pub use program::Program;
