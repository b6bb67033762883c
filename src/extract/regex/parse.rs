//! The structure of a regex: alternatives, repeats, groups and flags.

use super::class::Set;
use super::{Dialect, REGEX_SIZE, bad, too_large};
use crate::error::Result;
use crate::limits::{deeper, exceeded};

/// The engines that run the result have their own limits, which this keeps within.
const NESTING: usize = 50;

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    ignores_case: bool,
    /// `\w`, `\d` and `\s` hold only ASCII.
    pub ascii_classes: bool,
    pub ascii_case: bool,
    dot_all: bool,
    multiline: bool,
    pub verbose: bool,
}

/// A part of the regex, in Rust's syntax.
#[derive(Default)]
pub(super) struct Part {
    pub text: String,
    /// How many characters it matches, if that is fixed. Python asks this of a look-behind.
    pub width: Option<usize>,
    is_anchor: bool,
}

impl Part {
    pub fn new(text: impl Into<String>, width: Option<usize>) -> Self {
        Self { text: text.into(), width, is_anchor: false }
    }

    pub fn anchor(text: impl Into<String>) -> Self {
        Self { text: text.into(), width: Some(0), is_anchor: true }
    }

    pub fn set(set: &Set) -> Self {
        Self::new(set.spelled(), Some(1))
    }
}

pub(super) struct Group {
    name: Option<String>,
    is_closed: bool,
    width: Option<usize>,
}

pub(super) struct Parser<'a> {
    pub rest: &'a str,
    pub dialect: Dialect,
    pub flags: Flags,
    pub groups: Vec<Group>,
    pub is_plain: bool,
    /// Whether anything but flags and comments has been read.
    has_begun: bool,
    depth: usize,
}

/// The regex in Rust's syntax, and whether a finite automaton can run it.
pub(super) fn translate(written: &str, dialect: Dialect, ignores_case: bool) -> Result<(String, bool)> {
    let is_java = dialect == Dialect::Java;
    let flags = Flags { ignores_case, ascii_classes: is_java, ascii_case: is_java, ..Flags::default() };
    let mut parser = Parser {
        rest: written,
        dialect,
        flags,
        groups: Vec::new(),
        is_plain: true,
        has_begun: false,
        depth: 0,
    };
    let whole = parser.alternatives()?;
    if parser.rest.is_empty() { Ok((whole.text, parser.is_plain)) } else { Err(bad("a `)` closes no group")) }
}

impl<'a> Parser<'a> {
    pub fn is_java(&self) -> bool {
        self.dialect == Dialect::Java
    }

    pub fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    /// Takes what comes before the next `end`, and that too.
    pub fn until(&mut self, end: char) -> Result<&'a str> {
        let (taken, rest) = self.rest.split_once(end).ok_or_else(|| bad(format!("a `{end}` is missing")))?;
        self.rest = rest;
        Ok(taken)
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == NESTING {
            return Err(exceeded(NESTING, "levels of nesting in a regex"));
        }
        self.depth += 1;
        let parsed = deeper(|| parse(self));
        self.depth -= 1;
        parsed
    }

    pub fn cased(&self, set: Set) -> Set {
        if self.flags.ignores_case { set.in_any_case(self.flags.ascii_case) } else { set }
    }

    pub fn literal(&self, c: char) -> Part {
        Part::set(&self.cased(Set::range(c, c)))
    }

    fn alternatives(&mut self) -> Result<Part> {
        let mut whole = self.sequence()?;
        while self.eat("|") {
            self.has_begun = true;
            let next = self.sequence()?;
            whole.width = whole.width.filter(|_| whole.width == next.width);
            whole.text.extend(["|", &next.text]);
        }
        Ok(whole)
    }

    fn sequence(&mut self) -> Result<Part> {
        let mut whole = Part::new("", Some(0));
        loop {
            self.skip_comments()?;
            if self.rest.is_empty() || self.rest.starts_with(['|', ')']) {
                return Ok(whole);
            }
            let Some(atom) = self.atom()? else { continue };
            self.has_begun = true;
            let part = self.repeated(atom)?;
            whole.width = whole.width.zip(part.width).map(|(a, b)| a.saturating_add(b));
            whole.text += &part.text;
            if whole.text.len() > REGEX_SIZE / 8 {
                return Err(too_large());
            }
        }
    }

    fn skip_comments(&mut self) -> Result<()> {
        loop {
            if self.flags.verbose {
                self.rest = self.rest.trim_ascii_start();
                if self.rest.starts_with('#') {
                    self.rest = "";
                }
            }
            if self.is_java() || !self.eat("(?#") {
                return Ok(());
            }
            self.until(')')?;
        }
    }

    /// Takes the least and the most times of a repeat, if one comes next.
    fn bounds(&mut self) -> Result<Option<(usize, Option<usize>)>> {
        for (mark, bounds) in [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))] {
            if self.eat(mark) {
                return Ok(Some(bounds));
            }
        }
        let Some(inside) = self.rest.strip_prefix('{') else { return Ok(None) };
        let after = inside.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        let counts = &inside[..inside.len() - after.len()];
        let (least, most) = counts.split_once(',').unwrap_or((counts, counts));
        if !after.starts_with('}')
            || counts.is_empty()
            || most.contains(',')
            || (self.is_java() && least.is_empty())
        {
            return if self.is_java() { Err(bad("a `{` starts no repeat")) } else { Ok(None) };
        }
        self.rest = &after[1..];
        let count =
            |digits: &str| (!digits.is_empty()).then(|| digits.parse::<u32>().map_err(|_| too_large()));
        let (least, most) = (count(least).transpose()?.unwrap_or(0), count(most).transpose()?);
        if most.is_some_and(|most| most < least) {
            return Err(bad("a repeat's least is more than its most"));
        }
        Ok(Some((least as usize, most.map(|most| most as usize))))
    }

    fn repeated(&mut self, atom: Part) -> Result<Part> {
        self.skip_comments()?;
        let Some((least, most)) = self.bounds()? else { return Ok(atom) };
        if atom.is_anchor && !self.is_java() {
            return Err(bad("there is nothing to repeat"));
        }
        let mut text =
            format!("{}{{{least},{}}}", atom.text, most.map_or(String::new(), |most| most.to_string()));
        if self.eat("?") {
            text.push('?');
        } else if self.eat("+") {
            self.is_plain = false;
            text = format!("(?>{text})");
        }
        Ok(match atom.width {
            // To repeat what takes no text is to try it once, or perhaps not at all.
            Some(0) if least == 0 => Part::new(format!("(?:{}|)", atom.text), Some(0)),
            Some(0) => atom,
            width => Part::new(text, width.filter(|_| most == Some(least)).map(|w| w.saturating_mul(least))),
        })
    }

    /// None is for what only sets flags.
    fn atom(&mut self) -> Result<Option<Part>> {
        if self.bounds()?.is_some() {
            return Err(bad("there is nothing to repeat"));
        }
        Ok(Some(match self.next().unwrap_or_default() {
            '(' => return self.nested(Self::group),
            '[' => Part::set(&self.class()?),
            '\\' => self.escape()?,
            '.' if self.flags.dot_all => Part::new("(?s:.)", Some(1)),
            '.' if self.is_java() => Part::new(r"[^\n\r\x{85}\x{2028}\x{2029}]", Some(1)),
            '.' => Part::new(".", Some(1)),
            mark @ ('^' | '$') if self.flags.multiline => Part::anchor(format!("(?m:{mark})")),
            mark @ ('^' | '$') => Part::anchor(mark),
            c => self.literal(c),
        }))
    }

    fn group(&mut self) -> Result<Option<Part>> {
        let outer = self.flags;
        let named = if self.is_java() { "<" } else { "P<" };
        let part = if !self.eat("?") {
            self.capture(None)?
        } else if let Some(opener) = ["=", "!", "<=", "<!", ">"].into_iter().find(|opener| self.eat(opener)) {
            self.look(opener)?
        } else if self.eat(named) {
            let name = self.until('>')?;
            self.capture(Some(name))?
        } else if !self.is_java() && self.eat("P=") {
            let name = self.until(')')?;
            return self.back_reference(self.group_named(name)?).map(Some);
        } else if !self.is_java() && self.eat("(") {
            self.conditional()?
        } else if self.set_flags()? {
            let inner = self.inside()?;
            Part::new(format!("(?:{})", inner.text), inner.width)
        } else {
            return Ok(None);
        };
        self.flags = outer;
        if self.eat(")") { Ok(Some(part)) } else { Err(bad("a `)` is missing")) }
    }

    fn inside(&mut self) -> Result<Part> {
        self.has_begun = true;
        self.alternatives()
    }

    fn capture(&mut self, name: Option<&str>) -> Result<Part> {
        if let Some(name) = name {
            let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(unicode_ident::is_xid_continue);
            if !is_name || self.group_named(name).is_ok() {
                return Err(bad(format!("`{name}` cannot name this group")));
            }
        }
        let index = self.groups.len();
        self.groups.push(Group { name: name.map(str::to_owned), is_closed: false, width: None });
        let inner = self.inside()?;
        (self.groups[index].is_closed, self.groups[index].width) = (true, inner.width);
        Ok(Part::new(format!("({})", inner.text), inner.width))
    }

    /// A look-around or an atomic group.
    fn look(&mut self, opener: &str) -> Result<Part> {
        self.is_plain = false;
        let inner = self.inside()?;
        if opener.starts_with('<') && inner.width.is_none() && !self.is_java() {
            return Err(bad("a look-behind must have a fixed width"));
        }
        Ok(Part::new(format!("(?{opener}{})", inner.text), if opener == ">" { inner.width } else { Some(0) }))
    }

    fn conditional(&mut self) -> Result<Part> {
        (self.is_plain, self.has_begun) = (false, true);
        let name = self.until(')')?;
        let number =
            name.parse().ok().filter(|&number| number > 0).map_or_else(|| self.group_named(name), Ok)?;
        let yes = self.sequence()?;
        let no = if self.eat("|") { self.sequence()? } else { Part::new("", Some(0)) };
        Ok(Part::new(
            format!("(?({number})(?:{})|(?:{}))", yes.text, no.text),
            yes.width.filter(|_| yes.width == no.width),
        ))
    }

    /// Reads flags. Is a group of their own to follow, as in `(?i:...)`?
    fn set_flags(&mut self) -> Result<bool> {
        let (mut on, is_java) = (true, self.is_java());
        loop {
            let flag = self.next();
            let flags = &mut self.flags;
            match flag {
                Some('i') => flags.ignores_case = on,
                Some('s') => flags.dot_all = on,
                Some('m') => flags.multiline = on,
                Some('x') => flags.verbose = on,
                Some('d') if is_java => {}
                Some('u') if is_java => flags.ascii_case = !on,
                Some('U') if is_java => (flags.ascii_classes, flags.ascii_case) = (!on, !on),
                Some(c @ ('a' | 'u')) if on && !is_java => {
                    (flags.ascii_classes, flags.ascii_case) = (c == 'a', c == 'a')
                }
                Some('-') if on => on = false,
                Some(':') => return Ok(true),
                Some(')') if is_java || (on && !self.has_begun) => return Ok(false),
                Some(')') => return Err(bad("flags for the whole regex must come first")),
                _ => return Err(bad("unknown flag or kind of group after `(?`")),
            }
        }
    }

    pub fn group_named(&self, name: &str) -> Result<usize> {
        let index = self.groups.iter().position(|group| group.name.as_deref() == Some(name));
        index.map(|index| index + 1).ok_or_else(|| bad(format!("no group is named `{name}`")))
    }

    pub fn back_reference(&mut self, number: usize) -> Result<Part> {
        self.is_plain = false;
        match self.groups.get(number - 1) {
            Some(group) if group.is_closed || self.is_java() => {
                let flag = if self.flags.ignores_case { "i" } else { "" };
                Ok(Part::new(format!(r"(?{flag}:\{number})"), group.width))
            }
            // Java lets it stand, and it never matches.
            _ if self.is_java() => Ok(Part::set(&Set::empty())),
            _ => Err(bad(format!("there is no finished group {number} to refer to"))),
        }
    }
}
