//! Sets of characters, with a bit map for ASCII.

use regex_syntax::hir::{self, HirKind};

use crate::natex::words::utterance::is_word_character;

#[derive(Debug)]
pub struct Class {
    ascii: u128,
    others: Others,
}

#[derive(Debug)]
enum Others {
    All,
    NonWord,
    Ranges(Vec<(char, char)>),
}

impl Class {
    pub const ANY: Class = Class { ascii: !0, others: Others::All };
    pub const ANY_BUT_NEWLINE: Class = Class { ascii: !(1 << b'\n'), others: Others::All };

    pub fn non_word() -> Class {
        Class::with_ascii(|c| !is_word_character(c), Others::NonWord)
    }

    fn with_ascii(holds: impl Fn(char) -> bool, others: Others) -> Class {
        Class { ascii: (0..128u8).map(|byte| u128::from(holds(byte.into())) << byte).sum(), others }
    }

    /// The class that a regex for one character stands for, or why there is none.
    pub fn parse(pattern: &str, ignores_case: bool) -> Result<Class, String> {
        let parsed = regex_syntax::ParserBuilder::new().case_insensitive(ignores_case).build().parse(pattern);
        let parsed = parsed.map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        })?;
        let ranges: Vec<_> = match parsed.into_kind() {
            HirKind::Class(hir::Class::Unicode(class)) => {
                class.iter().map(|range| (range.start(), range.end())).collect()
            }
            HirKind::Class(hir::Class::Bytes(class)) => {
                class.iter().map(|range| (range.start().into(), range.end().into())).collect()
            }
            HirKind::Literal(text) => String::from_utf8_lossy(&text.0).chars().map(|c| (c, c)).collect(),
            _ => return Err(format!("`{pattern}` is not supported")),
        };
        let ascii = Class::with_ascii(|c| within(&ranges, c), Others::All).ascii;
        Ok(Class { ascii, others: Others::Ranges(ranges) })
    }

    /// Its ASCII characters, with bit 0 set too if it has any others.
    pub fn summary(&self) -> u128 {
        let is_ascii =
            matches!(&self.others, Others::Ranges(ranges) if ranges.iter().all(|range| range.1.is_ascii()));
        self.ascii | u128::from(!is_ascii)
    }

    /// The position after the character at this one, if that is in the class.
    #[inline]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = *text.as_bytes().get(at)?;
        if byte.is_ascii() {
            return (self.ascii >> byte & 1 == 1).then_some(at + 1);
        }
        let c = text[at..].chars().next()?;
        let holds = match &self.others {
            Others::All => true,
            Others::NonWord => !is_word_character(c),
            Others::Ranges(ranges) => within(ranges, c),
        };
        holds.then_some(at + c.len_utf8())
    }
}

fn within(ranges: &[(char, char)], c: char) -> bool {
    ranges.get(ranges.partition_point(|range| range.1 < c)).is_some_and(|range| range.0 <= c)
}
