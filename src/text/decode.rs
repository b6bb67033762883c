//! Turns the bytes of a file, as people save it, into text.

use std::path::Path;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use crate::error::{Error, ErrorKind, Result, Source};

/// A file of rules or units, decoded, with every line ending in `\n`.
pub fn read_source(path: &Path) -> Result<Arc<Source>> {
    let name = path.display().to_string();
    let bytes = std::fs::read(path)
        .map_err(|error| Error::of(ErrorKind::Io, format!("cannot read `{name}`: {error}")))?;
    let text = decode(bytes);
    Ok(Source::new(
        name,
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text },
    ))
}

fn decode(bytes: Vec<u8>) -> String {
    if let Some((encoding, _)) = Encoding::for_bom(&bytes) {
        return encoding.decode(&bytes).0.into_owned();
    }
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(error.as_bytes(), true);
        detector.guess(None, Utf8Detection::Deny).decode(error.as_bytes()).0.into_owned()
    })
}
