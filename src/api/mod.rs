//! What hosts see: the [`Runtime`], and values that own their data.

mod natex;
mod read;
mod runtime;
mod value;

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::runtime::{Interrupter, Runtime, Usage};
    pub use super::value::{Opaque, Value};
}
pub use exports::*;
