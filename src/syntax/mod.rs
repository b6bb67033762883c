//! `.krl` text, in both directions: scanner, layout pass and grammar give a parse tree, whose names
//! the resolver looks up to give a description; the printer writes descriptions back.

pub mod ast;
mod builtin;
mod embedded;
mod layout;
mod parse;
pub mod plain;
pub mod print;
mod resolve;
mod scan;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::pedantic, unused_imports, missing_docs)]
    grammar,
    "/syntax/grammar.rs"
);

pub use builtin::functional_names;
pub use embedded::{Role, embedded_forms};
pub use parse::{Parser, is_incomplete, parse_forms};
pub use resolve::{Environment, Resolver, quote, slot_named, unit_named};
pub use token::is_name_char;
