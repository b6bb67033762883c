//! Escapes and bracketed classes, where the dialects differ most.

use super::bad;
use super::class::{Set, java_property};
use super::parse::{Parser, Part};
use crate::error::Result;

enum Item {
    Character(char),
    Class(Set),
}

impl Parser<'_> {
    /// What follows a backslash outside brackets.
    pub fn escape(&mut self) -> Result<Part> {
        let (before, is_java) = (self.rest, self.is_java());
        Ok(match self.next() {
            Some('A') => Part::anchor("^"),
            Some('G') if is_java => Part::anchor("^"),
            Some('Z') => Part::anchor("$"),
            Some('z') if is_java => Part::anchor("$"),
            Some(kind @ ('b' | 'B')) => self.boundary(kind == 'b'),
            Some('R') if is_java => Part::new(r"(?:\r\n|[\n-\r\x{85}\x{2028}\x{2029}])", None),
            Some('k') if is_java && self.eat("<") => {
                let name = self.until('>')?;
                self.back_reference(self.group_named(name)?)?
            }
            Some('Q') if is_java => self.quoted(),
            Some(first @ '1'..='9') if is_java || octal_length(before, 3) < 3 => {
                let mut number = first as usize - '0' as usize;
                let longer =
                    self.rest.chars().next().and_then(|c| c.to_digit(10)).map(|d| number * 10 + d as usize);
                if let Some(longer) = longer.filter(|&longer| !is_java || longer <= self.groups.len()) {
                    (number, self.rest) = (longer, &self.rest[1..]);
                }
                self.back_reference(number)?
            }
            _ => {
                self.rest = before;
                match self.escaped_item()? {
                    Item::Character(c) => self.literal(c),
                    Item::Class(set) => Part::set(&set),
                }
            }
        })
    }

    fn take_quoted(&mut self) -> &str {
        let (quoted, rest) = self.rest.split_once(r"\E").unwrap_or((self.rest, ""));
        self.rest = rest;
        quoted
    }

    /// Java's `\Q...\E`. A repeat after it takes only its last character.
    fn quoted(&mut self) -> Part {
        let quoted = self.take_quoted().to_owned();
        let text: String = quoted.chars().map(|c| self.literal(c).text).collect();
        Part::new(text, quoted.is_empty().then_some(0))
    }

    fn boundary(&mut self, is_boundary: bool) -> Part {
        self.is_plain = false;
        let is_ascii = self.flags.ascii_classes && !self.is_java();
        let word = if is_ascii { "[0-9A-Za-z_]" } else { r"[\p{L}\p{N}_]" };
        let (after_word, after_other) = if is_boundary { ('!', '=') } else { ('=', '!') };
        Part::anchor(format!("(?:(?<={word})(?{after_word}{word})|(?<!{word})(?{after_other}{word}))"))
    }

    /// An escape that means the same inside brackets and outside.
    fn escaped_item(&mut self) -> Result<Item> {
        let (before, is_java) = (self.rest, self.is_java());
        let c = self.next().ok_or_else(|| bad("it ends in a backslash"))?;
        if let Some(set) = self.named_class(c.to_ascii_lowercase())? {
            return Ok(Item::Class(set.negated_if(c.is_ascii_uppercase())));
        }
        Ok(Item::Character(match c {
            'a' => '\x07',
            'f' => '\x0C',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0B',
            'b' if !is_java => '\x08',
            'e' if is_java => '\x1B',
            'c' if is_java => {
                self.next().and_then(|c| char::from_u32(c as u32 ^ 64)).ok_or_else(|| bad("bad `\\c`"))?
            }
            'x' if is_java && self.eat("{") => code_point(self.until('}')?, 16)?,
            'x' => self.code(2, 16)?,
            'u' => self.code(4, 16)?,
            'U' if !is_java => self.code(8, 16)?,
            '0' if is_java => {
                let most = if self.rest.starts_with(['0', '1', '2', '3']) { 3 } else { 2 };
                self.code(octal_length(self.rest, most), 8)?
            }
            '0'..='7' if !is_java => {
                self.rest = before;
                Some(self.code(octal_length(before, 3), 8)?)
                    .filter(|&c| c <= 'ÿ')
                    .ok_or_else(|| bad("bad octal escape"))?
            }
            c if c.is_ascii_alphanumeric() => return Err(bad(format!("unknown escape `\\{c}`"))),
            c => c,
        }))
    }

    fn code(&mut self, length: usize, radix: u32) -> Result<char> {
        let (digits, rest) = self.rest.split_at_checked(length).unwrap_or_default();
        self.rest = rest;
        code_point(digits, radix)
    }

    fn named_class(&mut self, letter: char) -> Result<Option<Set>> {
        Ok(Some(Set::of(match (letter, self.flags.ascii_classes, self.is_java()) {
            ('d', true, _) => "[0-9]",
            ('d', false, _) => r"\p{Nd}",
            ('s', true, _) => r"[\t-\r ]",
            ('s', false, true) => r"\s",
            ('s', false, false) => r"[\s\x1C-\x1F]",
            ('w', true, _) => "[0-9A-Za-z_]",
            ('w', false, true) => r"\w",
            ('w', false, false) => r"[\pL\pN_]",
            ('h', _, true) => r"[\t\p{Zs}\u180E]",
            ('v', _, true) => r"[\n-\r\x85\u2028\u2029]",
            ('p', _, true) => {
                let name = if self.eat("{") {
                    self.until('}')?.to_owned()
                } else {
                    self.next().into_iter().collect()
                };
                let set =
                    java_property(&name).ok_or_else(|| bad(format!("unknown class `\\p{{{name}}}`")))?;
                return Ok(Some(self.cased(set)));
            }
            _ => return Ok(None),
        })))
    }

    /// What follows a `[`.
    pub fn class(&mut self) -> Result<Set> {
        let negates = self.eat("^");
        let mut set = self.class_items(true)?;
        while self.eat("&&") {
            if !self.rest.starts_with(']') {
                set.keep(&self.class_items(false)?);
            }
        }
        self.eat("]");
        Ok(set.negated_if(negates))
    }

    /// The union of the items up to a `]`, or in Java a `&&`.
    fn class_items(&mut self, mut is_first: bool) -> Result<Set> {
        let (mut set, is_java) = (Set::empty(), self.is_java());
        loop {
            if is_java && self.flags.verbose {
                self.rest = self.rest.trim_ascii_start();
            }
            if (self.rest.starts_with(']') && !is_first) || (is_java && self.rest.starts_with("&&")) {
                return Ok(set);
            }
            is_first = false;
            if is_java && self.eat("[") {
                set.add(&self.nested(Self::class)?);
            } else if is_java && self.eat(r"\Q") {
                let quoted = self.take_quoted().to_owned();
                quoted.chars().for_each(|c| set.add(&self.cased(Set::range(c, c))));
            } else {
                set.add(&self.class_range()?);
            }
        }
    }

    fn class_range(&mut self) -> Result<Set> {
        let first = self.class_item()?;
        let ends = |rest: &str| rest.starts_with(']') || (self.is_java() && rest.starts_with('['));
        let is_range = self.rest.strip_prefix('-').is_some_and(|rest| !ends(rest));
        match first {
            Item::Class(set) if !is_range || self.is_java() => Ok(set),
            Item::Character(c) if !is_range => Ok(self.cased(Set::range(c, c))),
            _ => match (first, self.eat("-"), self.class_item()?) {
                (Item::Character(first), _, Item::Character(last)) if first <= last => {
                    Ok(self.cased(Set::range(first, last)))
                }
                _ => Err(bad("a range in brackets must run from one character up to another")),
            },
        }
    }

    fn class_item(&mut self) -> Result<Item> {
        match self.next() {
            Some('\\') => self.escaped_item(),
            Some(c) => Ok(Item::Character(c)),
            None => Err(bad("a `]` is missing")),
        }
    }
}

/// How many octal digits a text starts with, up to `most`.
fn octal_length(text: &str, most: usize) -> usize {
    text.bytes().take(most).take_while(|byte| matches!(byte, b'0'..=b'7')).count()
}

fn code_point(digits: &str, radix: u32) -> Result<char> {
    let code = u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'));
    // Text never holds a surrogate, nor the noncharacter that stands in for one here.
    let code = code.map(|code| if (0xD800..0xE000).contains(&code) { 0xFDD0 } else { code });
    code.and_then(char::from_u32).ok_or_else(|| bad("an escape lacks its digits, or names no character"))
}
