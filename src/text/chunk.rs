//! Reads inputs as a stream of chunks that can be worked on apart from one another.
//!
//! A long document is cut into pieces where a sentence starts, and short ones share a chunk. Where
//! the cuts fall never changes a sentence, so it cannot change a result either.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use walkdir::WalkDir;

use super::conllu;
use super::decode::{self, Decoder, unreadable};
use super::input::{Document, Input, Origin, Words};
use super::split::{Split, last_line_start, lines};
use super::token::Tokenizer;
use crate::error::{Diagnostic, Error, ErrorKind, Result};
use crate::limits::exceeded;

/// Large enough to pay for handing it to a thread, and small enough to stay in its cache.
const CHUNK: usize = 128 << 10;

/// How inputs are decoded and cut.
#[derive(Clone)]
pub struct Framing {
    encoding: Option<&'static Encoding>,
    pub tokenizer: Tokenizer,
    pub split: Split,
    pub text_field: Option<String>,
    sentence_bytes: usize,
}

impl Framing {
    pub fn new(tokenizer: Tokenizer, encoding: Option<&str>, sentence_bytes: usize) -> Result<Self> {
        let encoding = encoding.map(decode::encoding_named).transpose()?;
        // Tokens hold 32-bit offsets into pieces, which may be some sentences long.
        let sentence_bytes = sentence_bytes.min(256 << 20);
        Ok(Self { encoding, tokenizer, split: Split::default(), text_field: None, sentence_bytes })
    }

    pub fn check_length(&self, name: &str, bytes: usize) -> Result<()> {
        if bytes <= self.sentence_bytes {
            return Ok(());
        }
        let help = "if each line is a sentence, use `--split lines`; `--max-sentence` raises the limit";
        Err(exceeded(self.sentence_bytes, &format!("bytes in one sentence of `{name}`"))
            .with_help(help.to_owned()))
    }
}

pub type Chunk = Vec<Piece>;

pub enum Piece {
    Part {
        document: Arc<Document>,
        content: Content,
        is_first: bool,
        is_last: bool,
    },
    /// Nothing more comes of the document that was being read, if one was.
    Failed(Error),
    Warning(Diagnostic),
    /// So many more bytes have been read.
    Progress(u64),
}

pub enum Content {
    Text(String),
    Conllu { text: String, lines_before: u64 },
    Words(Arc<Words>),
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Conllu,
    JsonLines,
}

/// The chunks of some inputs, in order.
pub struct Chunks<'a> {
    framing: &'a Framing,
    inputs: std::slice::Iter<'a, Input>,
    files: Box<dyn Iterator<Item = Result<PathBuf>>>,
    stream: Option<Stream>,
}

impl<'a> Chunks<'a> {
    pub fn new(inputs: &'a [Input], framing: &'a Framing) -> Self {
        Self { framing, inputs: inputs.iter(), files: Box::new(std::iter::empty()), stream: None }
    }

    /// Adds what comes next to a chunk. Gives a measure of its size, or `None` at the end.
    fn advance(&mut self, chunk: &mut Chunk) -> Result<Option<usize>> {
        if let Some(mut stream) = self.stream.take() {
            let size = stream.advance(self.framing, chunk)?;
            self.stream = (!stream.is_finished).then_some(stream);
            return Ok(Some(size));
        }
        if let Some(path) = self.files.next() {
            self.stream = Some(Stream::of_file(&path?, self.framing)?);
            return Ok(Some(0));
        }
        let Some(Input(origin)) = self.inputs.next() else { return Ok(None) };
        let in_memory = |name: &String| Arc::new(Document { name: name.clone(), path: None, line: None });
        match origin {
            Origin::Path(path) => self.files = files(path),
            Origin::Text { name, text, is_conllu } => {
                let format = if *is_conllu { Format::Conllu } else { Format::Text };
                self.stream =
                    Some(Stream::new(in_memory(name), Blocks::Memory(text.clone(), 0), Some(format)));
            }
            Origin::Words { name, words } => {
                let content = Content::Words(words.clone());
                chunk.push(Piece::Part { document: in_memory(name), content, is_first: true, is_last: true });
                return Ok(Some(words.text.len()));
            }
        }
        Ok(Some(0))
    }
}

impl Iterator for Chunks<'_> {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        let (mut chunk, mut size) = (Chunk::new(), 0);
        while size < CHUNK / 2 && chunk.len() < 512 {
            match self.advance(&mut chunk) {
                Ok(Some(added)) => size += added,
                Ok(None) => break,
                Err(error) => chunk.push(Piece::Failed(error)),
            }
        }
        (!chunk.is_empty()).then_some(chunk)
    }
}

/// The path itself, or the files under it in the order of their names.
pub fn files(path: &Path) -> Box<dyn Iterator<Item = Result<PathBuf>>> {
    if path == "-" || !path.is_dir() {
        return Box::new(std::iter::once(Ok(path.to_owned())));
    }
    let name = path.display().to_string();
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let visible = walk.filter_entry(|entry| entry.depth() == 0 || !entry.is_hidden());
    Box::new(visible.filter_map(move |entry| match entry {
        Ok(entry) => entry.file_type().is_file().then(|| Ok(entry.into_path())),
        Err(error) => {
            let name = error.path().map_or_else(|| name.clone(), |path| path.display().to_string());
            Some(Err(unreadable(
                &name,
                error.io_error().map_or_else(|| error.to_string(), ToString::to_string),
            )))
        }
    }))
}

enum Blocks {
    File(Box<dyn Read>, Box<Decoder>),
    /// The text, and how much of it has been taken.
    Memory(Arc<str>, usize),
}

/// One file or text that is being read.
struct Stream {
    document: Arc<Document>,
    blocks: Blocks,
    /// None until the first block has shown it.
    format: Option<Format>,
    /// What has been decoded and not yet handed on.
    text: String,
    lines: u64,
    is_first: bool,
    is_finished: bool,
}

impl Stream {
    fn new(document: Arc<Document>, blocks: Blocks, format: Option<Format>) -> Self {
        Self { document, blocks, format, text: String::new(), lines: 0, is_first: true, is_finished: false }
    }

    fn of_file(path: &Path, framing: &Framing) -> Result<Self> {
        let name = decode::name_of(path);
        let blocks =
            Blocks::File(decode::open(path)?, Box::new(Decoder::for_document(&name, framing.encoding)));
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let format = match extension.to_str() {
            Some("conllu") => Some(Format::Conllu),
            Some("jsonl" | "ndjson") => Some(Format::JsonLines),
            _ => framing.text_field.as_ref().map(|_| Format::JsonLines),
        };
        let document = Document { name, path: (path != "-").then(|| path.into()), line: None };
        Ok(Self::new(Arc::new(document), blocks, format))
    }

    /// Decodes another block: at least as much as is waiting, so that a long sentence costs linear time.
    fn fill(&mut self, chunk: &mut Chunk) -> Result<()> {
        let wanted = CHUNK.max(self.text.len());
        match &mut self.blocks {
            Blocks::File(reader, decoder) => {
                let mut bytes = Vec::with_capacity(CHUNK);
                let read = reader.take(wanted as u64).read_to_end(&mut bytes);
                self.is_finished = read.map_err(|error| unreadable(&self.document.name, error))? < wanted;
                chunk.push(Piece::Progress(bytes.len() as u64));
                decoder.decode(&bytes, self.is_finished, &mut self.text)?;
                chunk.extend(decoder.warning.take().map(Piece::Warning));
            }
            Blocks::Memory(text, taken) => {
                let end = text.floor_char_boundary(*taken + wanted);
                self.text.push_str(&text[std::mem::replace(taken, end)..end]);
                self.is_finished = end == text.len();
            }
        }
        Ok(())
    }

    fn advance(&mut self, framing: &Framing, chunk: &mut Chunk) -> Result<usize> {
        self.fill(chunk)?;
        let sniff = || if conllu::is_conllu(&self.text) { Format::Conllu } else { Format::Text };
        let format = *self.format.get_or_insert_with(sniff);
        let cut = match format {
            _ if self.is_finished => Some(self.text.len()),
            Format::Text => framing.tokenizer.last_cut(framing.split, &self.text),
            Format::Conllu => conllu::last_cut(&self.text),
            Format::JsonLines => last_line_start(&self.text),
        };
        let Some(cut) = cut else {
            // Five sentences at most may be waiting for a cut.
            return framing.check_length(&self.document.name, self.text.len() / 5).map(|()| 0);
        };
        let rest = self.text.split_off(cut);
        let text = std::mem::replace(&mut self.text, rest);
        let content = match format {
            Format::Text => Content::Text(text),
            Format::Conllu => {
                let lines_before = self.lines;
                let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
                self.lines += memchr::memchr_iter(line_end, text.as_bytes()).count() as u64;
                Content::Conllu { text, lines_before }
            }
            Format::JsonLines => {
                let field = framing.text_field.as_deref().unwrap_or("text");
                chunk.extend(lines(&text).filter_map(|line| self.record(&text[line], field)));
                return Ok(cut);
            }
        };
        let is_first = std::mem::replace(&mut self.is_first, false);
        chunk.push(Piece::Part {
            document: self.document.clone(),
            content,
            is_first,
            is_last: self.is_finished,
        });
        Ok(cut)
    }

    /// The document on the next line of JSON Lines, unless that line is blank.
    fn record(&mut self, line: &str, field: &str) -> Option<Piece> {
        self.lines += 1;
        if line.trim().is_empty() {
            return None;
        }
        let name = format!("{}:{}", self.document.name, self.lines);
        Some(match text_field(line, field) {
            Ok(text) => {
                let document =
                    Arc::new(Document { name, path: self.document.path.clone(), line: Some(self.lines) });
                Piece::Part { document, content: Content::Text(text), is_first: true, is_last: true }
            }
            Err(cause) => Piece::Failed(Error::of(ErrorKind::Syntax, format!("{name}: {cause}"))),
        })
    }
}

/// The string in a field of a JSON object. A name with dots may also lead into inner objects.
fn text_field(line: &str, field: &str) -> Result<String, String> {
    use serde_json::Value;
    let mut record: Value = serde_json::from_str(line).map_err(|error| {
        format!(
            "{}, at column {}",
            crate::limits::json_fault(&error).diagnostics()[0].message(),
            error.column()
        )
    })?;
    let value = match record.get(field) {
        Some(_) => record.get_mut(field),
        None => field.split('.').try_fold(&mut record, |value, key| value.get_mut(key)),
    };
    match value.map(Value::take) {
        Some(Value::String(text)) => Ok(text),
        Some(Value::Null) => Ok(String::new()),
        Some(_) => Err(format!("the field `{field}` is not a string")),
        None => {
            Err(format!("there is no field `{field}`; name the one that holds the text with `--text-field`"))
        }
    }
}
