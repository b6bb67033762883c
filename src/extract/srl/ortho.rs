//! The expressions of `ortho`, which test the classes of a token's characters.

use crate::error::{Error, ErrorKind, Result};
use crate::extract::regex::{Set, java_property};

/// Alternatives, each of conditions that must all hold.
#[derive(Clone)]
pub struct Ortho(Vec<Vec<Condition>>);

#[derive(Clone)]
struct Condition {
    /// None is for `Np`: a digit, then digits, commas and full stops.
    class: Option<Set>,
    shape: Shape,
}

#[derive(Clone, Copy)]
enum Shape {
    All,
    Exactly(usize),
    AtLeast(usize),
    StartsAndHas(usize),
}

impl Ortho {
    pub fn parse(expression: &str) -> Result<Self> {
        let alternatives = expression.split('|').map(|mut rest| {
            let mut conditions = vec![Condition::parse(&mut rest)?];
            while let Some(after) = rest.strip_prefix('&') {
                rest = after;
                conditions.push(Condition::parse(&mut rest)?);
            }
            Ok(conditions)
        });
        alternatives.collect::<Result<_>>().map(Self)
    }

    pub fn holds(&self, word: &str) -> bool {
        self.0.iter().any(|conditions| conditions.iter().all(|condition| condition.holds(word)))
    }
}

impl Condition {
    fn parse(rest: &mut &str) -> Result<Self> {
        let (starts, text) = rest.strip_prefix('^').map_or((false, *rest), |text| (true, text));
        let (digits, text) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        let (has_plus, text) = text.strip_prefix('+').map_or((false, text), |text| (true, text));
        let is_cased = text == "L&" || text.starts_with("L&&");
        let name;
        (name, *rest) = text.split_at(if is_cased { 2 } else { text.find('&').unwrap_or(text.len()) });

        let number = (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX).max(1));
        let shape = match (starts, number, has_plus) {
            (false, None, _) => Shape::All,
            (true, None, _) => Shape::StartsAndHas(1),
            (_, Some(number), false) => Shape::Exactly(number),
            (false, Some(number), true) => Shape::AtLeast(number),
            (true, Some(number), true) => Shape::StartsAndHas(number),
        };
        let class = match name {
            "Np" => None,
            "L&" => java_property("LC"),
            _ => Some(java_property(name).filter(|_| !name.contains(' ')).ok_or_else(|| {
                let help = "conditions look like `^Lu&1+Ll` or `4Nd|InGreek`, with no spaces".to_owned();
                Error::of(
                    ErrorKind::Syntax,
                    format!("bad ortho expression: `{name}` is no class of characters"),
                )
                .with_help(help)
            })?),
        };
        Ok(Self { class, shape })
    }

    fn holds(&self, word: &str) -> bool {
        let is_member = |c: char| self.class.as_ref().map_or(c.is_ascii_digit(), |class| class.contains(c));
        let may_follow = |c: char| is_member(c) || (self.class.is_none() && matches!(c, ',' | '.'));
        let count = || word.chars().filter(|&c| is_member(c)).count();
        match self.shape {
            Shape::AtLeast(least) => count() >= least,
            _ if !word.starts_with(is_member) => false,
            Shape::All => word.chars().all(may_follow),
            Shape::Exactly(length) => word.chars().all(may_follow) && word.chars().count() == length,
            Shape::StartsAndHas(1) => true,
            Shape::StartsAndHas(least) if self.class.is_some() => count() >= least,
            Shape::StartsAndHas(least) => {
                word[1..].split(|c| !may_follow(c)).any(|run| run.len() >= least - 1)
            }
        }
    }
}
