//! Dialogues. A [`Flow`] is a graph of states that never changes; all that does change as people
//! talk is in a [`Conversation`], which is plain data.

mod conversation;
mod flow;
mod read;
mod turn;

pub use conversation::{Conversation, Speaker};
pub use flow::{Flow, load_flow};
pub use turn::{Offer, Turn};
