//! The `.krl` language, its matcher and its REPL, tested from outside.

#![cfg(feature = "cli")]

mod collections;
mod encodings;
mod goals;
mod memory;
mod nesting;
mod paths;
#[path = "../support/printed.rs"]
mod printed;
mod printing;
mod programs;
mod random;
mod reloading;
mod repl;
mod rules;
#[path = "../support/mod.rs"]
mod support;
mod transactions;
