//! Arithmetic. Integers stay exact or fail, and no float is ever infinite or NaN.

use std::cmp::Ordering;

use super::{ANY, Builtin, Interpreter};
use crate::error::{Error, Result};
use crate::store::Value;

const ONE: Value = Value::Integer(1);

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("Add1", (1, 1), "n", "one more", |lisp, x| add(lisp, &x[0], &ONE)),
    Builtin::new("Sub1", (1, 1), "n", "one less", |lisp, x| subtract(lisp, &x[0], &ONE)),
    Builtin::new("Plus", (0, ANY), "n ...", "the sum", sum),
    Builtin::new("+", (0, ANY), "n ...", "the sum", sum),
    Builtin::new("Difference", (2, ANY), "a b", "a less b", difference),
    Builtin::new("-", (1, ANY), "a [b ...]", "a less the others, or its negation", difference),
    Builtin::new("Times", (0, ANY), "n ...", "the product", product),
    Builtin::new("*", (0, ANY), "n ...", "the product", product),
    Builtin::new("Quotient", (2, 2), "a b", "a over b, truncated if both are integers", |lisp, x| {
        combine(lisp, &x[0], divisor(&x[1])?, i64::checked_div, |a, b| a / b)
    }),
    Builtin::new("/", (2, ANY), "a b", "a over b, not truncated", |lisp, x| {
        fold(lisp, &x[0], &x[1..], divide)
    }),
    Builtin::new("Remainder", (2, 2), "a b", "what is left of a after Quotient", |lisp, x| {
        combine(lisp, &x[0], divisor(&x[1])?, |a, b| Some(a.wrapping_rem(b)), |a, b| a % b)
    }),
    Builtin::new("Min", (1, ANY), "n ...", "the least", |lisp, x| extreme(lisp, x, Ordering::Less)),
    Builtin::new("Max", (1, ANY), "n ...", "the greatest", |lisp, x| extreme(lisp, x, Ordering::Greater)),
    Builtin::new("Abs", (1, 1), "n", "the magnitude", |lisp, x| {
        combine(lisp, &x[0], &ONE, |n, _| n.checked_abs(), |x, _| x.abs())
    }),
    Builtin::new("Round", (1, 1), "n", "the nearest integer", |lisp, x| match x[0] {
        Value::Float(float) => {
            Value::Float(float.round()).as_integer().map(Value::Integer).ok_or_else(overflow)
        }
        _ => lisp.integer(&x[0]).map(Value::Integer),
    }),
    Builtin::new("GreaterP", (2, ANY), "a b", "T if a is greater", |lisp, x| {
        ordered(lisp, x, Ordering::is_gt)
    }),
    Builtin::new("LessP", (2, ANY), "a b", "T if a is less", |lisp, x| ordered(lisp, x, Ordering::is_lt)),
    Builtin::new(
        ">",
        (2, ANY),
        "a b",
        "T if a is greater; dates and other strings compare too",
        |lisp, x| ordered(lisp, x, Ordering::is_gt),
    ),
    Builtin::new("<", (2, ANY), "a b", "T if a is less", |lisp, x| ordered(lisp, x, Ordering::is_lt)),
    Builtin::new(">=", (2, ANY), "a b", "T unless a is less", |lisp, x| ordered(lisp, x, Ordering::is_ge)),
    Builtin::new("<=", (2, ANY), "a b", "T unless a is greater", |lisp, x| ordered(lisp, x, Ordering::is_le)),
    Builtin::new("=", (2, ANY), "a b", "T for equal values", |lisp, x| {
        x.windows(2).try_fold(true, |all, pair| Ok(all && lisp.equal(&pair[0], &pair[1])?)).map(Value::from)
    }),
];

fn overflow() -> Error {
    Error::new("integer overflow")
}

fn float(lisp: &Interpreter, value: &Value) -> Result<f64> {
    match *value {
        Value::Integer(n) => Ok(n as f64),
        Value::Float(x) => Ok(x),
        _ => Err(lisp.expected("a number", value)),
    }
}

#[inline]
fn combine(
    lisp: &Interpreter,
    a: &Value,
    b: &Value,
    exact: fn(i64, i64) -> Option<i64>,
    inexact: fn(f64, f64) -> f64,
) -> Result<Value> {
    if let (Value::Integer(a), Value::Integer(b)) = (a, b) {
        return exact(*a, *b).map(Value::Integer).ok_or_else(overflow);
    }
    let x = inexact(float(lisp, a)?, float(lisp, b)?);
    if x.is_finite() { Ok(Value::Float(x)) } else { Err(Error::new("floating-point overflow")) }
}

fn add(lisp: &Interpreter, a: &Value, b: &Value) -> Result<Value> {
    combine(lisp, a, b, i64::checked_add, |a, b| a + b)
}

fn subtract(lisp: &Interpreter, a: &Value, b: &Value) -> Result<Value> {
    combine(lisp, a, b, i64::checked_sub, |a, b| a - b)
}

fn divisor(value: &Value) -> Result<&Value> {
    if value.as_integer() == Some(0) { Err(Error::new("division by zero")) } else { Ok(value) }
}

fn divide(lisp: &Interpreter, a: &Value, b: &Value) -> Result<Value> {
    match (a, divisor(b)?) {
        (Value::Integer(n), Value::Integer(m)) if n.wrapping_rem(*m) != 0 => {
            Ok(Value::Float(*n as f64 / *m as f64))
        }
        _ => combine(lisp, a, b, i64::checked_div, |a, b| a / b),
    }
}

#[inline]
fn fold(
    lisp: &Interpreter,
    first: &Value,
    rest: &[Value],
    step: impl Fn(&Interpreter, &Value, &Value) -> Result<Value>,
) -> Result<Value> {
    rest.iter().try_fold(first.clone(), |total, next| step(lisp, &total, next))
}

fn sum(lisp: &mut Interpreter, terms: &[Value]) -> Result<Value> {
    fold(lisp, &Value::Integer(0), terms, add)
}

fn difference(lisp: &mut Interpreter, terms: &[Value]) -> Result<Value> {
    match terms {
        [first, rest @ ..] if !rest.is_empty() => fold(lisp, first, rest, subtract),
        _ => fold(lisp, &Value::Integer(0), terms, subtract),
    }
}

fn product(lisp: &mut Interpreter, factors: &[Value]) -> Result<Value> {
    fold(lisp, &ONE, factors, |lisp, a, b| combine(lisp, a, b, i64::checked_mul, |a, b| a * b))
}

/// The order of two numbers, exact even where a float cannot hold the integer, or of two strings.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Integer(a), Value::Integer(b)) => Some(a.cmp(b)),
        (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
        (Value::Integer(n), Value::Float(x)) => {
            Some(i128::from(*n).cmp(&(*x as i128)).then(0.0.partial_cmp(&x.fract())?))
        }
        (Value::Float(_), Value::Integer(_)) => compare(b, a).map(Ordering::reverse),
        (Value::String(a), Value::String(b)) => Some(a.cmp(b)),
        _ => None,
    }
}

fn order(lisp: &Interpreter, a: &Value, b: &Value) -> Result<Ordering> {
    compare(a, b).ok_or_else(|| lisp.expected("a number", if float(lisp, a).is_ok() { b } else { a }))
}

#[inline]
fn ordered(lisp: &Interpreter, values: &[Value], holds: fn(Ordering) -> bool) -> Result<Value> {
    values
        .windows(2)
        .try_fold(true, |all, pair| Ok(holds(order(lisp, &pair[0], &pair[1])?) && all))
        .map(Value::from)
}

fn extreme(lisp: &Interpreter, values: &[Value], better: Ordering) -> Result<Value> {
    fold(lisp, &values[0], values, |lisp, best, next| {
        Ok(if order(lisp, next, best)? == better { next } else { best }.clone())
    })
}
