//! Says why a text matched, or where matching got stuck.

use std::ops::Range;

use super::machine::Capture;
use super::program::{Op, Pc, Program, Variable};
use crate::natex::syntax::Expression;
use crate::syntax::print::shortened;

fn quoted(text: &str) -> String {
    format!("{:?}", shortened(text.to_owned()))
}

/// What each term on the successful path took.
pub fn success(
    expression: &Expression,
    program: &Program,
    text: &str,
    captures: &[Capture],
) -> impl Iterator<Item = String> {
    captures.iter().filter_map(|(variable, taken)| match &program.variables[*variable] {
        Variable::Traced(term) => {
            Some(format!("{} matches {}", &expression.text[term.clone()], quoted(&text[taken.clone()])))
        }
        _ => None,
    })
}

/// The reason for failing at an instruction, which was reached at a range of positions.
pub fn failure(
    expression: &Expression,
    program: &Program,
    text: &str,
    (pc, at): (Pc, Range<usize>),
) -> String {
    let term = &expression.text[program.spans[pc].clone()];
    let rest = quoted(&text[at.start..]);
    match &program.ops[pc] {
        Op::Accept => format!("the expression ends, and {} is left over", quoted(&text[at.end..])),
        Op::Look(look) if look.is_negated && term.starts_with('-') => {
            format!("{term} forbids something in {rest}")
        }
        _ if at.start == text.len() => format!("the text ends before {term}"),
        Op::Look(_) => format!("{term} is not found in {rest}"),
        _ if at.start < at.end => format!("{term} is not found in {rest}"),
        _ => format!("{term} does not match at {rest}"),
    }
}
