//! A frame-based knowledge runtime: it reads text, remembers it as frames, reacts with demons and
//! rules, and can say why it believes each thing. Start at [`Runtime`].

#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod align;
mod api;
mod attach;
mod error;
mod extract;
mod limits;
mod lisp;
mod load;
mod natex;
mod persist;
mod read;
mod store;
mod syntax;
mod text;

pub use align::Verdict;
pub use api::exports::*;
pub use attach::{Reason, ReasonKind};
pub use error::{Diagnostic, Error, ErrorKind, Place, Result};
pub use extract::exports::*;
pub use limits::Limits;
pub use natex::exports::*;
pub use read::exports::*;
