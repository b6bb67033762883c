//! Knowledge outside the process: the database, import and export.

mod exchange;

pub use exchange::install;
