//! Extraction rules, on one engine.

/// What `lib.rs` exports from here.
pub mod exports {}
