//! The first pass over a source: it checks all of the syntax, and keeps of each unit only what is
//! needed to declare it, so that a large file is never held as a tree.

use std::sync::Arc;

use super::{Text, literal_path};
use crate::error::{Result, Source};
use crate::syntax::ast::{self, Form, Item, Name, Span, TermKind, Word};
use crate::syntax::{Parser, plain};

/// The declarations that other text is resolved by, in the order in which they are needed.
pub const EARLY: [&str; 2] = ["FurtherSpecified", "HasFunctional"];

/// A source that is known to be well formed.
pub struct Outline {
    /// The source with its runs of plain units blanked out. All else is parsed from this, so that
    /// compiled code, which holds on to its source, does not keep a file of data in memory.
    pub code: Arc<Source>,
    pub headers: Vec<Header>,
    pub loads: Vec<Form>,
    pub forms: Vec<Form>,
}

pub struct Header {
    pub span: Span,
    pub line: u32,
    /// None for a plain unit, whose spans are in the whole source.
    pub details: Option<Box<Details>>,
}

pub struct Details {
    pub name: Word,
    /// Its slots besides `self`.
    pub slots: Vec<Word>,
    /// Whether it makes each of the [`EARLY`] declarations.
    pub declares: [bool; 2],
}

/// The declarations of one kind in a unit's footnotes.
pub fn declarations<'u>(unit: &'u ast::Unit, functional: &str) -> impl Iterator<Item = &'u ast::Term> {
    let terms = unit.notes.iter().flat_map(|note| &note.description.terms);
    terms.filter(move |term| matches!(&term.kind, TermKind::Call { name, .. } if name.text.eq_ignore_ascii_case(functional)))
}

impl Header {
    /// Where its name is, in the source that it is read from. A file may have millions of headers, so
    /// this is not kept for a plain unit.
    pub fn name(&self, source: &Source) -> Span {
        let written = || plain::name(&source.text, self.span.start as usize).unwrap_or(self.span);
        self.details.as_ref().map_or_else(written, |details| details.name.span)
    }

    fn of(unit: &ast::Unit, source: &Source) -> Header {
        let slots = unit.slots.iter().filter_map(|pair| match &pair.slot {
            Name::Written(word) => Some(word),
            Name::Computed(_) => None,
        });
        let slots = slots.filter(|word| word.text != "self").cloned().collect();
        let declares = EARLY.map(|functional| declarations(unit, functional).next().is_some());
        let details = Some(Box::new(Details { name: unit.name.clone(), slots, declares }));
        Header { span: unit.span, line: source.line_of(unit.span.start as usize) as u32, details }
    }
}

impl Outline {
    pub fn of(source: &Arc<Source>, text: Text) -> Result<Outline> {
        let (code, headers) = without_plain_units(source)?;
        let (mut headers, mut loads, mut forms) = (headers, Vec::new(), Vec::new());
        let mut parser = Parser::new(&code, text == Text::Input)?;
        for item in parser.by_ref() {
            match item {
                Item::Unit(unit) => headers.push(Header::of(&unit, &code)),
                Item::Form(form) if literal_path(&form).is_some() => loads.push(form),
                Item::Form(form) => forms.push(form),
            }
        }
        parser.finish()?;
        headers.sort_by_key(|header| (header.line, header.span.start));
        Ok(Outline { code, headers, loads, forms })
    }
}

/// The source with only the line breaks left of its plain units, and their headers. The first of
/// each run stays, since its `#` may be what ends the item before it.
fn without_plain_units(source: &Arc<Source>) -> Result<(Arc<Source>, Vec<Header>)> {
    let (mut code, mut headers) = (String::new(), Vec::new());
    let (mut copied, mut line) = (0, source.first_line() as u32);
    let breaks = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let mut parser = Parser::new(source, true)?;
    while parser.skip_item() {
        let mut is_first = true;
        while let Some(frame) = parser.next_plain() {
            if std::mem::take(&mut is_first) {
                continue;
            }
            let (kept, blanked) =
                source.text[copied..frame.next].split_at(frame.span.start as usize - copied);
            code.push_str(kept);
            line += if kept.is_empty() { 0 } else { breaks(kept) as u32 };
            headers.push(Header { span: frame.span, line, details: None });
            let count = blanked.bytes().filter(|&byte| byte == b'\n').count();
            code.extend(std::iter::repeat_n('\n', count));
            (copied, line) = (frame.next, line + count as u32);
        }
    }
    if headers.is_empty() {
        return Ok((Arc::clone(source), headers));
    }
    code.push_str(&source.text[copied..]);
    Ok((Source::from_line(&*source.name, source.first_line(), code), headers))
}
