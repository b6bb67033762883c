//! Turns the bytes of a file, as people save it, into text. Every file goes through here.
//!
//! A byte order mark or a named encoding decides. Otherwise the choice waits for the first bytes
//! that are not ASCII, since a long file may show its code page late, and a stream cannot go back.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Diagnostic, Error, ErrorKind, Result, Source};

/// How many bytes are looked at to tell text from other data.
const SAMPLE: usize = 8000;

/// A file of rules or units, decoded, with every line ending in `\n`. `-` is standard input.
pub fn read_source(path: &Path, warnings: &mut Vec<Diagnostic>) -> Result<Arc<Source>> {
    let decoder = Decoder { remedy: "save it as UTF-8", ..Decoder::new(&name_of(path), None) };
    Ok(Source::new(name_of(path), read(path, decoder, warnings)?))
}

/// The same for a file whose encoding the user can name.
pub fn read_text(path: &Path, encoding: Option<&str>, warnings: &mut Vec<Diagnostic>) -> Result<String> {
    read(path, Decoder::new(&name_of(path), encoding.map(encoding_named).transpose()?), warnings)
}

fn read(path: &Path, mut decoder: Decoder, warnings: &mut Vec<Diagnostic>) -> Result<String> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes).map_err(|error| unreadable(&decoder.name, error))?;
    let text = decode(&mut decoder, bytes)?;
    warnings.extend(decoder.warning);
    Ok(text)
}

/// A text that the host has given, with no byte order mark, and with every line ending in `\n`.
pub fn cleaned(text: &str) -> String {
    with_newlines(text.strip_prefix('\u{FEFF}').unwrap_or(text).to_owned())
}

fn with_newlines(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn decode(decoder: &mut Decoder, bytes: Vec<u8>) -> Result<String> {
    let is_plain = decoder.named.is_none() && !bytes.starts_with(b"\xEF\xBB\xBF") && !bytes.contains(&0);
    let text = match String::from_utf8(bytes) {
        Ok(text) if is_plain => text,
        checked => {
            let bytes = checked.map_or_else(|error| error.into_bytes(), String::into_bytes);
            let mut text = String::new();
            decoder.decode(&bytes, true, &mut text)?;
            text
        }
    };
    Ok(with_newlines(text))
}

pub fn name_of(path: &Path) -> String {
    if path == "-" { "<stdin>".to_owned() } else { path.display().to_string() }
}

pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == "-" {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| unreadable(&name_of(path), error))?))
}

pub fn unreadable(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::of(ErrorKind::Io, format!("cannot read `{name}`: {cause}"))
}

/// The encoding with a WHATWG label, or with one of the spellings that Python and Java add.
pub fn encoding_named(name: &str) -> Result<&'static Encoding> {
    let dashed = name.to_lowercase().replace('_', "-");
    let label = match dashed.as_str() {
        "utf-8-sig" => "utf-8",
        "utf16" => "utf-16",
        "macroman" | "mac-roman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        other => other,
    };
    let labels = [name, label, &label.replace('-', "")];
    labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(|| {
        Error::of(ErrorKind::Name, format!("unknown encoding `{name}`"))
            .with_help("names look like `utf-8`, `utf-16le`, `windows-1252` or `shift_jis`".to_owned())
    })
}

/// Decodes one file, block by block.
pub struct Decoder {
    name: String,
    named: Option<&'static Encoding>,
    /// None while everything so far has been ASCII.
    decoder: Option<encoding_rs::Decoder>,
    /// What the user can do about a doubtful encoding.
    remedy: &'static str,
    is_started: bool,
    lines: usize,
    /// Documents go on past stray bytes in UTF-8, with a warning; rules and tables do not.
    is_forgiving: bool,
    has_warned: bool,
    pub warning: Option<Diagnostic>,
}

impl Decoder {
    fn new(name: &str, named: Option<&'static Encoding>) -> Self {
        Self {
            name: name.to_owned(),
            named,
            decoder: None,
            remedy: "name the file's encoding with `--encoding`, or save it as UTF-8",
            is_started: false,
            lines: 0,
            is_forgiving: false,
            has_warned: false,
            warning: None,
        }
    }

    pub fn for_document(name: &str, named: Option<&'static Encoding>) -> Self {
        Self { is_forgiving: named.is_none(), ..Self::new(name, named) }
    }

    /// Appends the text of the next block.
    pub fn decode(&mut self, bytes: &[u8], is_last: bool, text: &mut String) -> Result<()> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.decoder = self.declared(bytes)?.map(Encoding::new_decoder_with_bom_removal);
        }
        if self.decoder.is_none() && !bytes.is_ascii() {
            self.decoder = Some(self.guess(bytes, is_last).new_decoder_without_bom_handling());
        }
        match self.decoder.take() {
            Some(mut decoder) => {
                self.convert(&mut decoder, bytes, is_last, text)?;
                self.decoder = Some(decoder);
            }
            None => {
                text.push_str(str::from_utf8(bytes).unwrap_or_default());
                self.lines += memchr::memchr_iter(b'\n', bytes).count();
            }
        }
        Ok(())
    }

    /// The encoding that the first bytes, or the user, settle.
    fn declared(&self, bytes: &[u8]) -> Result<Option<&'static Encoding>> {
        let sample = &bytes[..bytes.len().min(SAMPLE)];
        if sample.starts_with(b"\xFF\xFE\0\0") || sample.starts_with(b"\0\0\xFE\xFF") {
            return Err(unreadable(&self.name, "it is in UTF-32").with_help("save it as UTF-8".to_owned()));
        }
        let marked = Encoding::for_bom(sample).map(|(encoding, _)| encoding);
        let declared = marked.or(self.named).or_else(|| unmarked_utf16(sample));
        if declared.is_none() && is_binary(sample) {
            let help = format!("if it is text after all, {}", self.remedy);
            return Err(unreadable(&self.name, "it is a binary file, not text").with_help(help));
        }
        Ok(declared)
    }

    fn guess(&mut self, bytes: &[u8], is_last: bool) -> &'static Encoding {
        if is_mostly_utf8(bytes, is_last) {
            return UTF_8;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, is_last);
        let encoding = detector.guess(None, Utf8Detection::Deny);
        self.warn(format!("`{}` is not UTF-8; it is read as {}", self.name, encoding.name()));
        encoding
    }

    fn convert(
        &mut self,
        decoder: &mut encoding_rs::Decoder,
        mut bytes: &[u8],
        is_last: bool,
        text: &mut String,
    ) -> Result<()> {
        // Decoding into a string touches all its spare room, so each stray byte would cost a block.
        let mut buffer = "\0".repeat(bytes.len().clamp(16, 4096));
        loop {
            let (result, read, written) =
                decoder.decode_to_str_without_replacement(bytes, &mut buffer, is_last);
            text.push_str(&buffer[..written]);
            self.lines += memchr::memchr_iter(b'\n', &buffer.as_bytes()[..written]).count();
            bytes = &bytes[read..];
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    self.malformed(decoder.encoding())?;
                    text.push(char::REPLACEMENT_CHARACTER);
                }
            }
        }
    }

    fn malformed(&mut self, encoding: &'static Encoding) -> Result<()> {
        let cause = format!("line {} is not valid {}", self.lines + 1, encoding.name());
        if !self.is_forgiving {
            return Err(unreadable(&self.name, cause).with_help(self.remedy.to_owned()));
        }
        self.warn(format!("in `{}`, {cause}; such bytes are read as U+FFFD", self.name));
        Ok(())
    }

    fn warn(&mut self, message: String) {
        if !std::mem::replace(&mut self.has_warned, true) {
            self.warning = Some(Diagnostic::warning(message).with_help(self.remedy.to_owned()));
        }
    }
}

/// UTF-16 with no byte order mark shows by its zero bytes, which keep to one side of each pair:
/// spaces and line ends have them in any script.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side: usize| sample.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let (encoding, high, low) =
        if zeros(0) > zeros(1) { (UTF_16BE, zeros(0), zeros(1)) } else { (UTF_16LE, zeros(1), zeros(0)) };
    if high * 25 <= sample.len() || low * 4 > high || !sample.len().is_multiple_of(2) {
        return None;
    }
    let text = encoding.decode_without_bom_handling(sample).0;
    let strays = text.chars().filter(|&c| c == '\u{FFFD}' || (c.is_control() && !c.is_whitespace())).count();
    // The sample may end in half a character.
    (strays <= sample.len() / 200).then_some(encoding)
}

fn is_binary(sample: &[u8]) -> bool {
    let controls = sample.iter().filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace());
    sample.contains(&0) || (controls.count() * 20 > sample.len() && !is_mostly_utf8(sample, false))
}

/// Do well-formed characters beyond ASCII outnumber the stray bytes? In a code page they hardly occur.
fn is_mostly_utf8(bytes: &[u8], is_last: bool) -> bool {
    match str::from_utf8(bytes) {
        Ok(_) => true,
        Err(error) if error.error_len().is_none() && !is_last => true,
        Err(_) => {
            let (mut good, mut bad) = (0, 0);
            for chunk in bytes.utf8_chunks() {
                good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
                bad += chunk.invalid().len();
            }
            good >= bad
        }
    }
}
