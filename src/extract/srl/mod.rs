//! SRL rules. `project` finds the files, `syntax` reads their lines, `compile` makes each rule a row
//! of steps, `sweep` finds all of a row's matches at once, and `scanner` tags entities and fills heads.

mod compile;
mod line;
mod lint;
mod ortho;
mod project;
mod scanner;
mod sweep;
mod syntax;
mod xml;

pub use compile::{compile, describe};
pub use lint::lint;
pub use project::Project;
