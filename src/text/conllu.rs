//! Reads CoNLL-U, whose sentences bring their own tokens, tags and parse.
//!
//! The file is not the text, so the text is rebuilt from the words, a sentence to a line, with the
//! spacing that `SpaceAfter=No` and the range lines record. Spans count in that text.

use std::ops::Range;

use super::sentence::{Annotation, Head, Sentence};
use super::split::{last_line_start, lines};
use super::token::Token;
use crate::error::{Error, ErrorKind, Result};

/// Does a text start as CoNLL-U does: perhaps comments, and then the ten columns of a first word?
pub fn is_conllu(text: &str) -> bool {
    let first = lines(text).map(|line| &text[line]).find(|line| !line.is_empty() && !line.starts_with('#'));
    let columns = first.filter(|line| line.starts_with("1\t") || line.starts_with("1-")).and_then(columns);
    columns.is_some_and(|columns| columns[6] == "_" || columns[6].parse::<u32>().is_ok())
}

/// Where the last sentence of a text starts, after a blank line.
pub fn last_cut(text: &str) -> Option<usize> {
    let mut end = last_line_start(text)?;
    loop {
        let line_end = text[..end].strip_suffix("\r\n").map_or(end - 1, str::len);
        let start = memchr::memrchr2(b'\n', b'\r', &text.as_bytes()[..line_end])? + 1;
        if text[start..line_end].trim().is_empty() {
            return Some(end);
        }
        end = start;
    }
}

/// The sentences of some whole blocks of a file.
pub struct Reader<'a, Lines> {
    name: &'a str,
    source: &'a str,
    lines: Lines,
    /// The number of the line that was read last.
    line: u64,
    text: String,
    tokens: Vec<Token>,
    annotations: Vec<Annotation<'a>>,
    /// The last word of the latest range line, what is left of its text, and whether a space follows.
    range: (usize, &'a str, bool),
}

/// Reads a text that starts after `lines_before` lines of the file `name`.
pub fn reader<'a>(
    name: &'a str,
    source: &'a str,
    lines_before: u64,
) -> Reader<'a, impl Iterator<Item = Range<usize>>> {
    Reader {
        name,
        source,
        lines: lines(source),
        line: lines_before,
        text: String::new(),
        tokens: Vec::new(),
        annotations: Vec::new(),
        range: (0, "", true),
    }
}

impl<'a, Lines: Iterator<Item = Range<usize>>> Reader<'a, Lines> {
    /// The next sentence, whose text is its own, and whether a `# newdoc` came before it.
    pub fn next(&mut self) -> Result<Option<(Sentence<'_>, bool)>> {
        self.text.clear();
        self.tokens.clear();
        self.annotations.clear();
        self.range = (0, "", true);
        let (mut starts_document, mut farthest) = (false, (0, 0));
        while let Some(bytes) = self.lines.next() {
            self.line += 1;
            let line = &self.source[bytes];
            if let Some(comment) = line.strip_prefix('#') {
                starts_document |= comment.trim_start().starts_with("newdoc");
            } else if !line.trim_start().is_empty() {
                if let Head::Word(head) = self.word(line)? {
                    farthest = farthest.max((head + 1, self.line));
                }
            } else if !self.tokens.is_empty() {
                break;
            }
        }
        if farthest.0 as usize > self.tokens.len() {
            self.line = farthest.1;
            return Err(self.fault(format!("HEAD {} is not a word of the sentence", farthest.0)));
        }
        let Some(last) = self.tokens.last() else { return Ok(None) };
        let text = &self.text[..last.end as usize];
        Ok(Some((Sentence { text, tokens: &self.tokens, annotations: &self.annotations }, starts_document)))
    }

    fn word(&mut self, line: &'a str) -> Result<Head> {
        let Some([id, form, lemma, upos, xpos, _, head, label, _, misc]) = columns(line) else {
            let found = line.split('\t').count();
            return Err(self.fault(format!("a word has 10 columns, with tabs between them, and not {found}")));
        };
        let items = || (misc.len() > 1).then(|| misc.trim_end().split('|')).into_iter().flatten();
        let mut has_space = !items().any(|item| item == "SpaceAfter=No");
        let number = self.tokens.len() + 1;
        if id.parse() != Ok(number) {
            match id.split_once(['-', '.']).map(|(_, last)| last.parse()) {
                Some(Ok(last)) if id.contains('-') => self.range = (last, form, has_space),
                Some(Ok(_)) => {}
                _ => return Err(self.fault(format!("the ID should be {number}, and is `{id}`"))),
            }
            return Ok(Head::None);
        }
        let head = match head.parse::<u32>() {
            Ok(0) => Head::Root,
            Ok(word) => Head::Word(word - 1),
            Err(_) if head == "_" => Head::None,
            Err(_) => return Err(self.fault(format!("HEAD should be a number or `_`, and is `{head}`"))),
        };
        if number <= self.range.0 {
            let rest = self.range.1.strip_prefix(form);
            has_space = if number == self.range.0 { self.range.2 } else { rest.is_none() };
            self.range.1 = rest.unwrap_or("");
        }
        self.tokens.push(Token::new(self.text.len()..self.text.len() + form.len()));
        self.text.push_str(form);
        self.text.extend(has_space.then_some(' '));
        let value = |column: &'a str| if column == "_" { "" } else { column };
        let ner = items().find_map(|item| item.strip_prefix("NER=")).unwrap_or("");
        self.annotations.push(Annotation {
            values: [xpos, upos, lemma, ner].map(value),
            head,
            label: value(label),
        });
        Ok(head)
    }

    fn fault(&self, cause: String) -> Error {
        Error::of(ErrorKind::Syntax, format!("{}:{}: not CoNLL-U: {cause}", self.name, self.line))
    }
}

fn columns(line: &str) -> Option<[&str; 10]> {
    let (mut columns, mut count, mut start) = ([""; 10], 0, 0);
    for (at, _) in line.bytes().enumerate().filter(|&(_, byte)| byte == b'\t') {
        *columns.get_mut(count)? = &line[start..at];
        (count, start) = (count + 1, at + 1);
    }
    columns[9] = &line[start..];
    (count == 9).then_some(columns)
}
