//! The `.krl` language, its matcher and its REPL, tested from outside.

#![cfg(feature = "cli")]

mod programs;
#[path = "../support/mod.rs"]
mod support;
