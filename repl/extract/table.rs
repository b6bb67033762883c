//! Matches in their context, lined up as in a concordance.

use std::io::{self, IsTerminal, Write};

use krl::{Document, Match, Search, Sentence};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Output, Printer, data, safe};

/// How many tokens of context are looked at. More could not fit on a line.
const CONTEXT: usize = 40;

pub struct Table {
    rule_width: usize,
    /// The columns for the context on the left, and for the match with that on the right.
    widths: (usize, usize),
    has_color: bool,
    document: Option<Document>,
}

impl Table {
    pub fn new(search: &Search) -> Self {
        let rule_width = search.rules().map(UnicodeWidthStr::width).max().unwrap_or(0).min(30);
        let columns =
            terminal_size::terminal_size_of(io::stdout()).map_or(100, |(width, _)| usize::from(width.0));
        let room = columns.saturating_sub(rule_width + 9).max(40);
        let has_color = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        Self { rule_width, widths: (room / 3, room - room / 3), has_color, document: None }
    }

    fn style(&self, codes: &str, text: &str) -> String {
        if self.has_color { format!("\x1b[{codes}m{text}\x1b[0m") } else { text.to_owned() }
    }

    fn row(&self, found: Match, out: &mut Output) -> io::Result<()> {
        let (sentence, tokens) = (found.sentence(), found.tokens());
        let text = sentence.text_of(tokens.clone());
        let before = sentence.text_of(tokens.start.saturating_sub(CONTEXT)..tokens.end);
        let after = sentence.text_of(tokens.start..sentence.tokens().len().min(tokens.end + CONTEXT));
        let (before, after) = (&before[..before.len() - text.len()], &after[text.len()..]);

        let shown = safe::terminal(text);
        let marked = if self.has_color { self.style("1;31", &shown) } else { format!("[{shown}]") };
        let before: String =
            clipped(safe::terminal(before).chars().rev(), self.widths.0).into_iter().rev().collect();
        let room = self.widths.1.saturating_sub(shown.width() + 2);
        let after: String = clipped(safe::terminal(after).chars(), room).into_iter().collect();
        let rule = safe::terminal(found.rule());
        let padding =
            self.rule_width.saturating_sub(rule.width()) + self.widths.0.saturating_sub(before.width());
        let number = self.style("2", &format!("{:>5}", sentence.number()));
        writeln!(out, "{number}  {}  {:padding$}{before}{marked}{after}", self.style("36", &rule), "")?;

        // A constant head has a text of its own.
        let note = if found.has_fields() || found.text() == text {
            data::fields_in_brief(found)
        } else {
            format!("= {}", found.text())
        };
        if !note.is_empty() {
            let indent = 9 + self.rule_width + self.widths.0;
            writeln!(out, "{:indent$}{}", "", self.style("33", &safe::terminal(&note)))?;
        }
        Ok(())
    }
}

impl Printer for Table {
    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        if self.document.as_ref() != Some(sentence.document()) {
            let gap = if self.document.replace(sentence.document().clone()).is_some() { "\n" } else { "" };
            writeln!(out, "{gap}{}", self.style("1;35", &safe::terminal(sentence.document().name())))?;
        }
        sentence.matches().try_for_each(|found| self.row(found, out))
    }
}

/// The characters that fit in some columns, with an ellipsis if there are more.
fn clipped(characters: impl Iterator<Item = char>, columns: usize) -> Vec<char> {
    let (mut kept, mut used) = (Vec::new(), 0);
    for c in characters {
        used += c.width().unwrap_or(0);
        if used > columns {
            kept.pop();
            kept.push('…');
            break;
        }
        kept.push(c);
    }
    kept
}
