//! The formats that programs read: JSON Lines, CSV, counts, and the lines of SRL's runner.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};
use std::ops::Range;

use krl::{Match, Search, Sentence};

use super::{Output, Printer, safe};

#[derive(Default)]
pub struct Jsonl {
    /// How each line of the current sentence starts.
    opening: Vec<u8>,
}

impl Printer for Jsonl {
    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        self.opening.clear();
        self.opening.extend(b"{\"doc\":");
        string(&mut self.opening, sentence.document().name())?;
        for found in sentence.matches() {
            out.write_all(&self.opening)?;
            out.write_all(b",\"rule\":")?;
            string(out, found.rule())?;
            out.write_all(b",\"sentence\":")?;
            serde_json::to_writer(&mut *out, &sentence.number())?;
            out.write_all(b",")?;
            excerpt(out, found.tokens(), found.span(), found.text())?;
            if found.has_fields() {
                out.write_all(b",\"fields\":")?;
                fields(out, found)?;
            }
            out.write_all(b"}\n")?;
        }
        Ok(())
    }
}

/// JSON escapes only the ASCII controls, and a terminal obeys others too.
pub fn string(out: &mut impl Write, text: &str) -> io::Result<()> {
    if text.bytes().all(|byte| byte < 0x7F) {
        return Ok(serde_json::to_writer(out, text)?);
    }
    serde_json::to_string(text)?.chars().try_for_each(|c| match safe::is_control(c) {
        true => write!(out, "\\u{:04x}", c as u32),
        false => out.write_all(c.encode_utf8(&mut [0; 4]).as_bytes()),
    })
}

fn excerpt(out: &mut Output, tokens: Range<usize>, span: Range<usize>, text: &str) -> io::Result<()> {
    out.write_all(b"\"tokens\":")?;
    serde_json::to_writer(&mut *out, &[tokens.start, tokens.end])?;
    out.write_all(b",\"span\":")?;
    serde_json::to_writer(&mut *out, &[span.start, span.end])?;
    out.write_all(b",\"text\":")?;
    string(out, text)
}

fn fields(out: &mut Output, found: Match) -> io::Result<()> {
    let mut open = None;
    for (name, value) in found.fields() {
        if open == Some(name) {
            out.write_all(b",{")?;
        } else {
            out.write_all(if open.replace(name).is_some() { b"]," } else { b"{" })?;
            string(out, name)?;
            out.write_all(b":[{")?;
        }
        excerpt(out, value.tokens, value.span, value.text)?;
        out.write_all(b"}")?;
    }
    out.write_all(if open.is_some() { b"]}" } else { b"{}" })
}

/// A match's fields on one line, as in `buyer=Acme; cost=$5`.
pub fn fields_in_brief(found: Match) -> String {
    found.fields().map(|(name, value)| format!("{name}={}", value.text)).collect::<Vec<_>>().join("; ")
}

pub struct Csv;

/// Writes a cell of users' text, and the byte after it.
pub fn cell(out: &mut Output, text: &str, end: char) -> io::Result<()> {
    let text = safe::csv_cell(text);
    // Some spreadsheets also cut at semicolons and tabs.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        write!(out, "\"{}\"{end}", text.replace('"', "\"\""))
    } else {
        write!(out, "{text}{end}")
    }
}

impl Printer for Csv {
    fn begin(&mut self, out: &mut Output) -> io::Result<()> {
        writeln!(out, "doc,rule,sentence,token_start,token_end,span_start,span_end,text,fields")
    }

    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        sentence.matches().try_for_each(|found| {
            let (tokens, span) = (found.tokens(), found.span());
            cell(out, sentence.document().name(), ',')?;
            cell(out, found.rule(), ',')?;
            write!(
                out,
                "{},{},{},{},{},",
                sentence.number(),
                tokens.start,
                tokens.end,
                span.start,
                span.end
            )?;
            cell(out, found.text(), ',')?;
            cell(out, &fields_in_brief(found), '\n')
        })
    }
}

pub struct Counts<'a> {
    listed: Vec<(&'a str, u64)>,
    /// Entities that were tagged in the input.
    unlisted: BTreeMap<String, u64>,
    /// SRL counts a text once in each sentence, whatever its white space.
    counts_texts: bool,
}

impl<'a> Counts<'a> {
    pub fn new(search: &'a Search, counts_texts: bool) -> Self {
        Self {
            listed: search.rules().map(|rule| (rule, 0)).collect(),
            unlisted: BTreeMap::new(),
            counts_texts,
        }
    }
}

impl Printer for Counts<'_> {
    fn sentence(&mut self, sentence: Sentence, _: &mut Output) -> io::Result<()> {
        let matches = sentence.matches();
        let may_repeat = self.counts_texts && matches.len() > 1;
        let mut seen = HashSet::with_hasher(rustc_hash::FxBuildHasher);
        for found in matches {
            if may_repeat && !seen.insert((found.rule(), found.text().replace(char::is_whitespace, ""))) {
                continue;
            }
            match found.rule_index() {
                Some(index) => self.listed[index].1 += 1,
                None => *self.unlisted.entry(found.rule().to_owned()).or_default() += 1,
            }
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Output) -> io::Result<()> {
        let unlisted = self.unlisted.iter().map(|(rule, count)| (&**rule, *count));
        self.listed
            .iter()
            .copied()
            .chain(unlisted)
            .try_for_each(|(rule, count)| writeln!(out, "{}\t{count}", safe::terminal(rule)))
    }
}

/// The text of each match, on a line.
pub struct Lines;

impl Printer for Lines {
    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        sentence.matches().try_for_each(|line| writeln!(out, "{}", safe::terminal(line.text())))
    }
}
