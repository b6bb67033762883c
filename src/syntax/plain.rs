//! Reads the commonest kind of unit straight from its bytes: one perspective whose fillers are all
//! numbers, strings, atoms and names. Files of data are made of little else, and the layout pass and
//! the grammar take ten times as long over them.
//!
//! It accepts only what it is sure the grammar reads the same way, and leaves all else to that,
//! errors included.

use smallvec::SmallVec;

use super::token::{Keyword, Span};
use crate::store::MOST_PAIRS;

/// `# Name`, perhaps with `self: A Prototype with slot = filler ...`.
pub struct Frame<'s> {
    pub prototype: Option<&'s str>,
    pub pairs: SmallVec<[(&'s str, Filler<'s>); 4]>,
    pub span: Span,
    /// Where the next unit or form starts, or the text ends.
    pub next: usize,
}

#[derive(Clone, Copy)]
pub enum Filler<'s> {
    Integer(i64),
    Float(f64),
    String(&'s str),
    Atom(&'s str),
    Unit(&'s str),
}

/// The plain unit whose `#` is at this byte, if it is one.
pub fn frame(text: &str, start: usize) -> Option<Frame<'_>> {
    let end = name(text, start)?.end;
    let mut cursor = Cursor { text, at: end as usize, line: start };
    let mut frame =
        Frame { prototype: None, pairs: SmallVec::new(), span: Span::new(start as u32, end), next: 0 };
    if cursor.next_line()? > 0 {
        cursor.perspective(&mut frame)?;
    }
    frame.next = cursor.at;
    matches!(cursor.peek(), None | Some(b'#' | b'(')).then_some(frame)
}

/// The name after the `#` at this byte.
#[inline]
pub fn name(text: &str, start: usize) -> Option<Span> {
    let mut cursor = Cursor { text, at: start, line: start };
    if start > 0 && text.as_bytes()[start - 1] != b'\n' || !cursor.eat("#") {
        return None;
    }
    cursor.spaces();
    let first = cursor.at;
    cursor.name().map(|_| Span::new(first as u32, cursor.at as u32))
}

const IS_IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

struct Cursor<'s> {
    text: &'s str,
    at: usize,
    /// Where the current line starts.
    line: usize,
}

impl<'s> Cursor<'s> {
    /// Reads up to the next line that is at the margin.
    fn perspective(&mut self, frame: &mut Frame<'s>) -> Option<()> {
        (self.eat("self:") && self.spaces() && (self.eat("A ") || self.eat("An "))).then_some(())?;
        frame.prototype = Some(self.name()?);
        frame.span.end = self.at as u32;
        if !self.eat(" with") {
            return (self.next_line()? == 0).then_some(());
        }
        if !self.spaces() || self.peek() == Some(b'\n') {
            self.next_line().filter(|&column| column > 0)?;
        }
        let column = self.at - self.line;
        for _ in 0..MOST_PAIRS {
            let slot = self
                .name()
                .filter(|&slot| slot != "self" && frame.pairs.iter().all(|pair| pair.0 != slot))?;
            self.spaces();
            self.eat("=").then_some(())?;
            self.spaces();
            frame.pairs.push((slot, self.filler()?));
            frame.span.end = self.at as u32;
            if self.eat(";") {
                self.spaces();
                continue;
            }
            match self.next_line()? {
                0 => return Some(()),
                next => (next == column).then_some(())?,
            }
        }
        None
    }

    fn filler(&mut self) -> Option<Filler<'s>> {
        match self.peek()? {
            b'"' => {
                let rest = &self.text[self.at + 1..];
                let end = memchr::memchr3(b'"', b'\\', b'\n', rest.as_bytes())
                    .filter(|&end| rest.as_bytes()[end] == b'"')?;
                self.at += end + 2;
                Some(Filler::String(&rest[..end]))
            }
            b'\'' => {
                self.at += 1;
                self.name().map(Filler::Atom)
            }
            b'0'..=b'9' | b'-' => self.number(),
            _ => self.name().filter(|name| Keyword::parse(name).is_none()).map(Filler::Unit),
        }
    }

    fn number(&mut self) -> Option<Filler<'s>> {
        let start = self.at;
        self.eat("-");
        self.skip(|byte| byte.is_ascii_digit()).then_some(())?;
        if !self.eat(".") {
            return self.text[start..self.at].parse().ok().map(Filler::Integer);
        }
        self.skip(|byte| byte.is_ascii_digit()).then_some(())?;
        self.text[start..self.at].parse().ok().filter(|x: &f64| x.is_finite()).map(Filler::Float)
    }

    #[inline]
    fn name(&mut self) -> Option<&'s str> {
        self.peek().filter(u8::is_ascii_alphabetic)?;
        let start = self.at;
        self.skip(|byte| IS_IN_NAME[usize::from(byte)]);
        self.text.get(start..self.at)
    }

    /// Goes past the end of this line, and any that are blank or comments. It gives the column that it
    /// stops in, which is 0 at the end of the text, or `None` if this line has more on it.
    fn next_line(&mut self) -> Option<usize> {
        let first = self.line;
        loop {
            self.spaces();
            match self.peek() {
                None => return Some(0),
                Some(b'\n') => (self.at, self.line) = (self.at + 1, self.at + 1),
                Some(b'-') if self.eat("--") => _ = self.skip(|byte| byte != b'\n'),
                Some(_) => return (self.line > first).then_some(self.at - self.line),
            }
        }
    }

    /// Skips spaces. Were there any?
    #[inline]
    fn spaces(&mut self) -> bool {
        self.skip(|byte| byte == b' ')
    }

    /// Goes past the bytes that pass a test. Were there any?
    #[inline]
    fn skip(&mut self, accept: impl Fn(u8) -> bool) -> bool {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|&&byte| accept(byte)).count();
        self.at += count;
        count > 0
    }

    #[inline]
    fn eat(&mut self, expected: &str) -> bool {
        let is_there = self.text.as_bytes()[self.at..].starts_with(expected.as_bytes());
        self.at += if is_there { expected.len() } else { 0 };
        is_there
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }
}

#[cfg(test)]
mod tests {
    use crate::Runtime;

    /// What a text defines, or where its first error is.
    fn outcome(text: &str) -> Result<Vec<String>, String> {
        let mut runtime = Runtime::new();
        match runtime.eval(text) {
            Ok(_) => Ok(runtime.units().into_iter().map(|unit| runtime.show(unit).unwrap()).collect()),
            Err(error) => {
                Err(format!("{:?} {}", error.diagnostics()[0].place(), error.diagnostics()[0].message()))
            }
        }
    }

    #[test]
    fn reads_what_the_grammar_reads() {
        let fillers = [
            "1",
            "-2",
            "2.5",
            "1.",
            "1e3",
            "7x",
            "\"a; b\"",
            "\"é\\n\"",
            "'Red",
            "'NIL",
            "U0",
            "U9",
            "a",
            "with",
            "99999999999999999999",
        ];
        let slots = ["x", "y", "from", "x", "self", "z"];
        let joints =
            ["; ", ";", "\n          ", " -- note\n\n          ", "\n           ", ";\n          ", " "];
        let heads = ["A P with\n          ", "An P with ", "A P with\n          ", "A Q with ", "a P with "];
        let (mut random, mut plain) = (fastrand::Rng::with_seed(3), 0);
        for _ in 0..1500 {
            let mut pick = |choices: &[&'static str]| {
                choices[random.usize(..choices.len()).min(random.usize(..choices.len()))]
            };
            let mut unit = format!("\n  self: {}{} = {}", pick(&heads), pick(&slots), pick(&fillers));
            if pick(&["more", ""]) == "more" {
                unit += &format!("{}{}={}", pick(&joints), pick(&slots[1..]), pick(&fillers));
            }
            let text =
                |space: &str| format!("# P\n  x:\n  y:\n  from:\n# U0\n# U1\n#{space}U2{unit}\n# U3\n");
            plain += usize::from(super::frame(&format!("# U2{unit}"), 0).is_some());
            // A tab is as good as a space to the grammar, but not here.
            assert_eq!(outcome(&text(" ")), outcome(&text("\t")), "{unit}");
        }
        assert!(plain > 300, "only {plain} were plain");
    }
}
