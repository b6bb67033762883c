//! Text as it comes from files. Nothing here knows the store.

mod decode;

pub use decode::read_source;
