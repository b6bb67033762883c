//! Cuts text that is still being typed into rough tokens, and colours them. The library's scanner
//! would not do, since it stops at a mistake, and a half-typed line is one.

use std::ops::Range;

pub const KEYWORDS: &[&str] = &[
    "A",
    "An",
    "The",
    "My",
    "with",
    "thatIs",
    "from",
    "viewedAs",
    "inUnit",
    "Which",
    "WhichIs",
    "Using",
    "Otherwise",
    "During",
    "then",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Comment,
    String,
    Number,
    Variable,
    Handle,
    Keyword,
    /// The head of a Lisp form, or a command.
    Function,
    Word,
    Open,
    Close,
    Other,
}

pub struct Token {
    pub kind: Kind,
    pub bytes: Range<usize>,
    /// Where the innermost bracket around it was opened. For a closing bracket, that is its partner.
    pub within: Option<usize>,
}

pub fn is_name_char(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_continue(c)
}

/// The tokens of a text, which cover all of it.
pub fn tokens(text: &str) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    // Each open bracket, and whether it holds Lisp.
    let mut open: Vec<(usize, bool)> = Vec::new();
    let mut at = 0;
    while at < text.len() {
        let (before, rest) = text.split_at(at);
        let in_lisp = open.last().map_or(!text.trim_start().starts_with(['#', ':']), |open| open.1);
        let (kind, length) = next_token(before, rest, in_lisp);
        tokens.push(Token { kind, bytes: at..at + length, within: open.last().map(|open| open.0) });
        match kind {
            Kind::Open => open.push((at, rest.starts_with('(') && !before.ends_with(is_name_char))),
            Kind::Close => drop(open.pop()),
            _ => {}
        }
        at += length;
    }
    tokens
}

fn next_token(before: &str, rest: &str, in_lisp: bool) -> (Kind, usize) {
    let first = rest.chars().next().unwrap_or(' ');
    let width = first.len_utf8();
    let name = rest[width..].find(|c| !is_name_char(c)).map_or(rest.len(), |end| width + end);
    match first {
        '-' if rest.starts_with("--") => (Kind::Comment, rest.find('\n').unwrap_or(rest.len())),
        '"' => (Kind::String, string_length(rest)),
        '0'..='9' => (Kind::Number, name),
        '?' => (Kind::Variable, name),
        '$' => (Kind::Handle, name),
        ':' if before.is_empty() => (Kind::Function, name),
        '(' | '[' | '{' => (Kind::Open, 1),
        ')' | ']' | '}' => (Kind::Close, 1),
        '\\' if in_lisp && !rest.starts_with("\\$") => (Kind::Open, 1),
        '/' if !in_lisp && before.contains('\\') => (Kind::Close, 1),
        _ if !is_name_char(first) => (Kind::Other, width),
        _ if in_lisp && before.ends_with('(') => (Kind::Function, name),
        _ if !in_lisp && is_keyword(rest.split_at(name)) => (Kind::Keyword, name),
        _ => (Kind::Word, name),
    }
}

fn is_keyword((word, after): (&str, &str)) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
        && !after.trim_start().starts_with([':', '='])
}

fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let end = text.find(|c| {
        let closes = !is_escaped && c == '"';
        is_escaped = !is_escaped && c == '\\';
        closes
    });
    end.map_or(text.len(), |end| end + 1)
}

/// A text in the style of a terminal's SGR code.
pub fn paint(style: &str, text: &str) -> String {
    format!("\x1b[{style}m{text}\x1b[0m")
}

/// The text from a byte on, in colour, with the partner of a bracket just before the cursor marked.
pub fn colour(text: &str, from: usize, cursor: Option<usize>) -> String {
    let tokens = tokens(text);
    let closed = tokens.iter().find(|token| token.kind == Kind::Close && Some(token.bytes.end) == cursor);
    let partner = closed.and_then(|token| token.within);
    let coloured = tokens.iter().filter(|token| token.bytes.end > from).map(|token| {
        let written = &text[token.bytes.start.max(from)..token.bytes.end];
        match token.kind {
            _ if Some(token.bytes.start) == partner => paint("1;7", written),
            Kind::Comment => paint("2", written),
            Kind::String => paint("32", written),
            Kind::Number | Kind::Handle => paint("36", written),
            Kind::Variable => paint("33", written),
            Kind::Keyword => paint("35", written),
            Kind::Function => paint("1;34", written),
            Kind::Word | Kind::Open | Kind::Close | Kind::Other => written.to_owned(),
        }
    });
    coloured.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The colours, with `«35|` for the start of one and `»` for its end.
    fn marked(text: &str, from: usize, cursor: Option<usize>) -> String {
        let coloured = colour(text, from, cursor).replace("\x1b[0m", "»");
        let mut pieces = coloured.split("\x1b[");
        let first = pieces.next().unwrap().to_owned();
        pieces.fold(first, |marked, piece| marked + "«" + &piece.replacen('m', "|", 1))
    }

    #[test]
    fn keywords_are_keywords_only_in_descriptions() {
        assert_eq!(
            marked(r#"(Match a \A Box with from = "x\"/" ?y/) -- a"#, 0, None),
            r#"(«1;34|Match» a \«35|A» Box «35|with» from = «32|"x\"/"» «33|?y»/) «2|-- a»"#
        );
    }

    #[test]
    fn a_line_is_coloured_in_the_light_of_those_before_it() {
        assert_eq!(marked("(Print \"a\né\" 1", 10, None), "«32|é\"» «36|1»");
    }

    #[test]
    fn the_partner_of_a_bracket_is_marked() {
        assert_eq!(marked(r#"(f \[")"]/"#, 0, Some(10)), r#"(«1;34|f» «1;7|\»[«32|")"»]/"#);
    }
}
