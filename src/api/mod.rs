//! What hosts see: the [`Runtime`], and values that own their data.

mod closure;
mod get;
mod knowledge;
mod natex;
mod pattern;
mod put;
mod read;
mod runtime;
mod transaction;
mod value;

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::closure::Trigger;
    pub use super::knowledge::Bindings;
    pub use super::pattern::Pattern;
    pub use super::runtime::{Interrupter, Runtime, Usage};
    pub use super::value::{Opaque, Value};
}
pub use exports::*;

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;
