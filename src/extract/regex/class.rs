//! Sets of characters, and the names that Java has for them.

use std::fmt::Write;

use icu_properties::props::Block;
use icu_properties::{CodePointMapData, PropertyParser};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

#[derive(Clone)]
pub struct Set(ClassUnicode);

impl Set {
    pub fn empty() -> Self {
        Self(ClassUnicode::empty())
    }

    pub fn range(first: char, last: char) -> Self {
        Self(ClassUnicode::new([ClassUnicodeRange::new(first, last)]))
    }

    /// A class in Rust's syntax.
    fn parse(class: &str) -> Option<Self> {
        match regex_syntax::parse(class).ok()?.into_kind() {
            HirKind::Class(Class::Unicode(class)) => Some(Self(class)),
            HirKind::Literal(bytes) => {
                str::from_utf8(&bytes.0).ok()?.chars().next().map(|c| Self::range(c, c))
            }
            _ => None,
        }
    }

    /// A class that is written in this program.
    pub fn of(class: &'static str) -> Self {
        Self::parse(class).expect("a class in Rust's syntax")
    }

    pub fn contains(&self, c: char) -> bool {
        let ranges = self.0.ranges();
        ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
    }

    pub fn add(&mut self, other: &Self) {
        self.0.union(&other.0);
    }

    pub fn keep(&mut self, other: &Self) {
        self.0.intersect(&other.0);
    }

    pub fn negated_if(mut self, negates: bool) -> Self {
        if negates {
            self.0.negate();
        }
        self
    }

    /// With the other case of each letter, or only of each ASCII letter.
    pub fn in_any_case(mut self, is_ascii: bool) -> Self {
        let (mut cased, ascii) = (self.clone(), Self::range('\0', '\x7F'));
        if is_ascii {
            cased.keep(&ascii);
            cased.0.case_fold_simple();
            cased.keep(&ascii);
        } else {
            cased.0.case_fold_simple();
            // Both dialects compare upper and lower cases, which joins the Turkish letters to `i`.
            if ['i', 'İ', 'ı'].iter().any(|&c| cased.contains(c)) {
                cased.add(&Self::of("[iIİı]"));
            }
        }
        self.add(&cased);
        self
    }

    /// The set in Rust's syntax.
    pub fn spelled(&self) -> String {
        if self.0.ranges().is_empty() {
            return r"[^\s\S]".to_owned();
        }
        let mut spelled = "[".to_owned();
        for range in self.0.ranges() {
            let _ = write!(spelled, r"\x{{{:X}}}-\x{{{:X}}}", range.start() as u32, range.end() as u32);
        }
        spelled + "]"
    }
}

/// What Java means by `\p{name}`.
pub fn java_property(name: &str) -> Option<Set> {
    if !name.chars().all(|c| c.is_ascii_alphanumeric() || " _-=".contains(c)) {
        return None;
    }
    let unicode = |key: &str, value: &str| Set::parse(&format!(r"\p{{{key}{value}}}"));
    if let Some((key, value)) = name.split_once('=') {
        return match key.to_lowercase().as_str() {
            "blk" | "block" => block(value),
            "sc" | "script" => unicode("sc=", value),
            "gc" | "general_category" => java_class(value),
            _ => None,
        };
    }
    if let Some(name) = name.strip_prefix("In") {
        return block(name);
    }
    match name.strip_prefix("Is") {
        Some(name) => unicode("", name).or_else(|| java_class(name)),
        None => java_class(name),
    }
}

fn block(name: &str) -> Option<Set> {
    let block = PropertyParser::<Block>::new().get_loose(name)?;
    let ranges = CodePointMapData::<Block>::new().iter_ranges_for_value(block).filter_map(|range| {
        Some(ClassUnicodeRange::new(char::from_u32(*range.start())?, char::from_u32(*range.end())?))
    });
    Some(Set(ClassUnicode::new(ranges)))
}

/// A general category, a POSIX class, or one of the tests of `java.lang.Character`.
fn java_class(name: &str) -> Option<Set> {
    let class = match name {
        "Alpha" | "Digit" | "Alnum" | "Upper" | "Lower" | "Punct" | "Graph" | "Print" | "Blank" | "Cntrl"
        | "XDigit" | "Space" | "ASCII" => &format!("[[:{}:]]", name.to_lowercase()),
        "Cs" => return Some(Set::empty()),
        "all" => r"[\s\S]",
        "L1" => r"[\x00-\xFF]",
        "LD" | "javaLetterOrDigit" => r"[\pL\p{Nd}]",
        "javaLetter" => r"\pL",
        "javaDigit" => r"\p{Nd}",
        "javaLowerCase" => r"\p{Lowercase}",
        "javaUpperCase" => r"\p{Uppercase}",
        "javaTitleCase" => r"\p{Lt}",
        "javaAlphabetic" => r"\p{Alphabetic}",
        "javaIdeographic" => r"\p{Ideographic}",
        "javaMirrored" => r"\p{Bidi_Mirrored}",
        "javaDefined" => r"\p{Assigned}",
        "javaSpaceChar" => r"\pZ",
        "javaISOControl" => r"\p{Cc}",
        "javaWhitespace" => r"[\pZ\t-\r\x1C-\x1F--\xA0\u2007\u202F]",
        _ => match name.as_bytes() {
            b"LC" | [b'A'..=b'Z'] | [b'A'..=b'Z', b'a'..=b'z'] => &format!(r"\p{{gc={name}}}"),
            _ => return None,
        },
    };
    Set::parse(class)
}
