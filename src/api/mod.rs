//! What hosts see: the [`Runtime`], and values that own their data.

mod natex;
mod read;
mod runtime;
mod value;

pub use runtime::{Interrupter, Runtime, Usage};
pub use value::{Opaque, Value};
