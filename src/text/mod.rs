//! Text as it comes from files: decoding, tokens, sentences and CoNLL-U. Nothing here knows the
//! store or the rules.

mod chunk;
pub mod conllu;
mod decode;
mod input;
mod sentence;
mod split;
mod standard;
mod token;
mod unicode;

pub use chunk::{Chunk, Chunks, Content, Framing, Piece, files};
pub use decode::{Decoder, cleaned, encoding_named, read_source, read_text};
pub use input::{Document, Input, Word};
pub use sentence::{Head, Layer, Layers, Sentence};
pub use split::Split;
pub use standard::Tag;
pub use token::{Token, Tokenizer, is_space, is_word_character};
