//! Utterances from a stream, a line each, as soon as each has come.

use std::io::{self, Read};

use crate::error::{Diagnostic, Error, ErrorKind, Result};
use crate::text::{Decoder, encoding_named};

const BLOCK: usize = 64 << 10;

/// The lines of a stream in any encoding, however they end. It waits for no more than the line that
/// is asked for, so the writer may wait for an answer to each.
pub struct Lines<R> {
    name: String,
    /// None once it has ended.
    reader: Option<R>,
    decoder: Decoder,
    block: Vec<u8>,
    text: String,
    /// Where in the text the next line starts.
    start: usize,
    /// The last line ended in CR, and an LF that follows belongs to it.
    is_after_return: bool,
}

impl<R: Read> Lines<R> {
    /// `name` is what messages call the stream. The encoding is guessed unless it is named.
    pub fn new(name: &str, reader: R, encoding: Option<&str>) -> Result<Self> {
        Ok(Lines {
            name: name.to_owned(),
            reader: Some(reader),
            decoder: Decoder::for_document(name, encoding.map(encoding_named).transpose()?),
            block: vec![0; BLOCK],
            text: String::new(),
            start: 0,
            is_after_return: false,
        })
    }

    /// The next line, without its ending.
    pub fn next_line(&mut self) -> Result<Option<&str>> {
        let mut searched = 0;
        let length = loop {
            if self.start < self.text.len() && std::mem::take(&mut self.is_after_return) {
                self.start += usize::from(self.text[self.start..].starts_with('\n'));
            }
            let rest = &self.text.as_bytes()[self.start..];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]) {
                Some(found) => break searched + found,
                None if self.reader.is_some() => searched = rest.len(),
                None if rest.is_empty() => return Ok(None),
                None => break rest.len(),
            }
            self.read_block()?;
        };
        let line = self.start..self.start + length;
        self.is_after_return = self.text[line.end..].starts_with('\r');
        self.start = self.text.len().min(line.end + 1);
        Ok(Some(&self.text[line]))
    }

    fn read_block(&mut self) -> Result<()> {
        self.text.drain(..std::mem::take(&mut self.start));
        let length = match self.reader.as_mut().map_or(Ok(0), |reader| reader.read(&mut self.block)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            read => read
                .map_err(|error| Error::of(ErrorKind::Io, format!("cannot read `{}`: {error}", self.name)))?,
        };
        self.reader.take_if(|_| length == 0);
        self.decoder.decode(&self.block[..length], length == 0, &mut self.text)
    }

    /// Might the next line have yet to be written?
    pub fn would_wait(&self) -> bool {
        let rest = &self.text.as_bytes()[self.start..];
        memchr::memchr2(b'\n', b'\r', rest.get(1..).unwrap_or_default()).is_none()
    }

    /// What has had to be guessed about the encoding since this was last called, if anything.
    pub fn take_warning(&mut self) -> Option<Diagnostic> {
        self.decoder.warning.take()
    }
}
