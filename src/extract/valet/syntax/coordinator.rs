//! Coordinators and frames.

use super::{Logic, name};
use crate::error::{Result, suggest};
use crate::extract::cursor::Cursor;
use crate::extract::valet::ast::{self, Body, Condition, Filter, Join, SetOperation, Spelled};
use crate::text::is_word_character;

type Stream = ast::Stream<Spelled, Spelled>;

const OPERATORS: &str = "match select filter count prefix suffix near precedes follows union inter diff \
                         contains contained_by overlaps connects when";

pub fn stream(cursor: &mut Cursor) -> Result<Stream> {
    let word = name(cursor)?;
    if !cursor.eat("(") {
        return Ok(if word.text == "_" {
            Stream::Window
        } else {
            Stream::Match(word, Box::new(Stream::Window))
        });
    }
    let stream = cursor.nested(|cursor| arguments(cursor, &word))?;
    cursor.expect(")").map(|()| stream)
}

fn arguments(cursor: &mut Cursor, operator: &Spelled) -> Result<Stream> {
    let set = |cursor: &mut Cursor, operation| Ok(Stream::Set(operation, cursor.separated(",", stream)?));
    let join = |cursor: &mut Cursor, join| Ok(Stream::Join(join, Box::new(stream(cursor)?), next(cursor)?));
    match operator.text.as_str() {
        "match" => Ok(Stream::Match(name(cursor)?, next(cursor)?)),
        "select" => Ok(Stream::Select(name(cursor)?, next(cursor)?)),
        "filter" => filter(cursor, |_| Ok(Filter::Inside)),
        "prefix" => filter(cursor, |_| Ok(Filter::Prefix)),
        "suffix" => filter(cursor, |_| Ok(Filter::Suffix)),
        "count" => filter(cursor, |cursor| number(cursor).map(Filter::Count)),
        "near" => filter(cursor, |cursor| number(cursor).map(Filter::Near)),
        "precedes" => filter(cursor, |cursor| number(cursor).map(Filter::Precedes)),
        "follows" => filter(cursor, |cursor| number(cursor).map(Filter::Follows)),
        "union" => set(cursor, SetOperation::Union),
        "inter" => set(cursor, SetOperation::Inter),
        "diff" => set(cursor, SetOperation::Diff),
        "contains" => join(cursor, Join::Contains),
        "contained_by" => join(cursor, Join::ContainedBy),
        "overlaps" => join(cursor, Join::Overlaps),
        "connects" => Ok(Stream::Connects(name(cursor)?, next(cursor)?, next(cursor)?)),
        "when" => Ok(Stream::When(condition(cursor)?, next(cursor)?)),
        word @ ("widen" | "merge" | "haspath") => {
            Err(cursor
                .error(operator.bytes.clone(), format!("`{word}` is not supported; it fails in Valet too")))
        }
        word => Err(cursor
            .error(operator.bytes.clone(), format!("unknown coordinator `{word}`"))
            .with_help(suggest(word, OPERATORS.split_whitespace()))),
    }
}

/// A comma, and the stream after it.
fn next(cursor: &mut Cursor) -> Result<Box<Stream>> {
    cursor.expect(",")?;
    stream(cursor).map(Box::new)
}

/// A comma, and the number after it.
fn number(cursor: &mut Cursor) -> Result<u32> {
    cursor.expect(",")?;
    cursor.peek();
    match cursor.take_while(|c| c.is_ascii_digit()) {
        "" => Err(cursor.expected("a number with no sign")),
        digits => Ok(digits.parse().unwrap_or(u32::MAX)),
    }
}

fn filter(cursor: &mut Cursor, by: fn(&mut Cursor) -> Result<Filter>) -> Result<Stream> {
    let (rule, by, of) = (name(cursor)?, by(cursor)?, next(cursor)?);
    let inverts = cursor.eat(",");
    if inverts && !cursor.eat("inverted") && !cursor.eat("invert") {
        return Err(cursor.expected("`invert`"));
    }
    Ok(Stream::Filter { by, rule, of, inverts })
}

fn condition(cursor: &mut Cursor) -> Result<Condition<Spelled>> {
    let logic =
        Logic { not: Condition::Not, and: Condition::And, or: Condition::Or, allows_tight_groups: true };
    logic.parse(cursor, &mut |cursor| name(cursor).map(Condition::Matched))
}

pub fn frame(cursor: &mut Cursor) -> Result<Body> {
    let reduces = cursor.eat("reduce");
    if !reduces && !cursor.eat("frame") {
        return Err(cursor.expected("`frame` or `reduce`"));
    }
    cursor.expect("(")?;
    let (anchor, mut fields) = (name(cursor)?, Vec::new());
    while !reduces && cursor.eat(",") {
        let field = name(cursor)?;
        cursor.expect("=")?;
        let mut path = vec![name(cursor)?];
        while cursor.peek().is_some_and(is_word_character) {
            path.push(name(cursor)?);
        }
        fields.push((field, path));
    }
    cursor.expect(")")?;
    Ok(if reduces { Body::Reduce(anchor) } else { Body::Frame { anchor, fields } })
}
