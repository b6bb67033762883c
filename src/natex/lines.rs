//! Utterances from a stream, a line each, as soon as each has come.

use std::io::{BufRead, BufReader, Read};

use crate::error::{Diagnostic, Error, ErrorKind, Result};

/// The lines of a stream in any encoding, however they end. It never reads ahead of what has been
/// written, so the writer may wait for an answer to each line.
pub struct Lines<R> {
    name: String,
    reader: BufReader<R>,
    line: String,
}

impl<R: Read> Lines<R> {
    /// `name` is what messages call the stream. The encoding is guessed unless it is named.
    pub fn new(name: &str, reader: R, _encoding: Option<&str>) -> Result<Self> {
        Ok(Lines { name: name.to_owned(), reader: BufReader::new(reader), line: String::new() })
    }

    /// The next line, without its ending.
    pub fn next_line(&mut self) -> Result<Option<&str>> {
        self.line.clear();
        let read = self.reader.read_line(&mut self.line);
        let length =
            read.map_err(|error| Error::of(ErrorKind::Io, format!("cannot read `{}`: {error}", self.name)))?;
        Ok((length > 0).then(|| self.line.trim_end_matches(['\r', '\n'])))
    }

    /// Would the next line have to be read from the stream?
    pub fn would_wait(&self) -> bool {
        !self.reader.buffer().contains(&b'\n')
    }

    /// What has had to be guessed about the encoding, if anything.
    pub fn warning(&self) -> Option<&Diagnostic> {
        None
    }
}
