//! JSON files with places, for ontologies and flows. `serde_json` keeps no positions, so a string is
//! sought in its file again when there is something to say about it.

use std::ops::Range;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::error::{Error, ErrorKind, Place, Result, Source};

pub fn parse(source: &Arc<Source>) -> Result<Json> {
    serde_json::from_str(&source.text).map_err(|error| source.json_error(0, &error))
}

/// A string as JSON spells it, without the quotes.
fn escaped(text: &str) -> String {
    let quoted = Json::from(text).to_string();
    quoted[1..quoted.len() - 1].to_owned()
}

/// The place of some bytes of a text, where a string of the file first starts with that text.
pub fn place(source: &Arc<Source>, text: &str, span: Range<usize>) -> Option<Place> {
    let spelled = escaped(text);
    let find = |before: &str, after: &str| {
        source.text.find(&format!("{before}{spelled}{after}")).map(|at| at + before.len())
    };
    let start = find("\"", "\"").or_else(|| find("\"", " (")).or_else(|| find("\"*", ""))?;
    let offset = |byte: usize| start + escaped(&text[..byte]).len();
    Some(source.place(offset(span.start)..offset(span.end)))
}

/// An error about a key or a string of a file.
pub fn error(source: &Arc<Source>, near: &str, message: impl Into<String>) -> Error {
    let place = place(source, near, 0..near.len()).unwrap_or_else(|| source.place(0..0));
    Error::of(ErrorKind::Syntax, message).at(place)
}
