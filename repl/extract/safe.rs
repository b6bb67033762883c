//! Users' text stays text: it cannot steer a terminal, add to a page, or run in a spreadsheet.

use std::borrow::Cow;

/// Characters that move the cursor, or change the direction of what follows.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Text for one line of a terminal: line ends and tabs become spaces, and other controls U+FFFD.
pub fn terminal(text: &str) -> Cow<'_, str> {
    if !text.contains(is_control) {
        return Cow::Borrowed(text);
    }
    let shown = |c: char| match is_control(c) {
        true if c.is_whitespace() => ' ',
        true => char::REPLACEMENT_CHARACTER,
        false => c,
    };
    Cow::Owned(text.replace("\r\n", "\n").chars().map(shown).collect())
}

/// Text for an element or a quoted attribute.
pub fn html(text: &str) -> Cow<'_, str> {
    let text = terminal(text);
    if !text.contains(['&', '<', '>', '"', '\'']) {
        return text;
    }
    let escapes = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    Cow::Owned(escapes.iter().fold(text.into_owned(), |text, (c, escape)| text.replace(*c, escape)))
}

/// A cell's text, before it is quoted: an apostrophe goes before what a spreadsheet would evaluate.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let is_hidden = |c: char| is_control(c) && !matches!(c, '\n' | '\r' | '\t');
    let text = if text.contains(is_hidden) {
        Cow::Owned(text.replace(is_hidden, "\u{FFFD}"))
    } else {
        Cow::Borrowed(text)
    };
    let is_number = text
        .strip_prefix(['-', '+'])
        .is_some_and(|rest| rest.bytes().all(|b| matches!(b, b'0'..=b'9' | b'.')));
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !is_number { Cow::Owned(format!("'{text}")) } else { text }
}
