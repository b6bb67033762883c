//! Knowledge outside the process: the database, import and export.

#[cfg(feature = "db")]
pub mod database;
pub mod exchange;

pub use exchange::install;
