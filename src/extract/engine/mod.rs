//! What Valet and SRL both compile to: token tests that are decided once for each distinct word,
//! lexicons, and the words that a rule cannot do without. Each language adds its own way to scan.

mod account;
mod budget;
mod found;
mod lexicon;
mod needs;
mod scanner;
mod test;
mod words;

pub use account::Account;
pub use budget::Budget;
pub use found::{Extent, Found, Hit};
pub use lexicon::Lexicon;
pub use needs::Needs;
pub use scanner::{Compiled, Memory, Plan, Reported, Scanner};
pub use test::{Case, Classifier, TestId, Tests};
pub use words::{Class, Words};
