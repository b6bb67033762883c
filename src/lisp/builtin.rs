//! The table of built-in functions, the checks on their arguments, and the few that fit no other file.

use std::time::{SystemTime, UNIX_EPOCH};

use super::Interpreter;
use super::special::Special;
use crate::error::{Error, Result};
use crate::limits;
use crate::store::{Symbol, UnitId, Value};

/// No bound on the number of arguments.
pub const ANY: usize = usize::MAX;

pub struct Builtin {
    pub name: &'static str,
    /// The least and the most arguments that it takes.
    pub arity: (usize, usize),
    pub arguments: &'static str,
    pub summary: &'static str,
    pub call: fn(&mut Interpreter, &[Value]) -> Result<Value>,
}

impl Builtin {
    pub const fn new(
        name: &'static str,
        arity: (usize, usize),
        arguments: &'static str,
        summary: &'static str,
        call: fn(&mut Interpreter, &[Value]) -> Result<Value>,
    ) -> Builtin {
        Builtin { name, arity, arguments, summary, call }
    }
}

pub const BUILTINS: &[Builtin] =
    &[
        Builtin::new("Eq", (2, 2), "a b", "T for one number, string, atom, handle or list cell", |_, x| {
            Ok(is_same(&x[0], &x[1]).into())
        }),
        Builtin::new(
            "Equal",
            (2, 2),
            "a b",
            "T for equal values, lists compared by their elements",
            |lisp, x| lisp.equal(&x[0], &x[1]).map(Value::from),
        ),
        Builtin::new("Not", (1, 1), "x", "T for NIL", |_, x| Ok(x[0].is_nil().into())),
        Builtin::new("Null", (1, 1), "x", "T for NIL", |_, x| Ok(x[0].is_nil().into())),
        Builtin::new("Atom", (1, 1), "x", "T for an atom, a number or NIL", |_, x| {
            Ok(matches!(x[0], Value::Nil | Value::Atom(_) | Value::Integer(_) | Value::Float(_)).into())
        }),
        Builtin::new("ListP", (1, 1), "x", "T for a list that is not empty", |_, x| {
            Ok(matches!(x[0], Value::Cons(_)).into())
        }),
        Builtin::new("NListP", (1, 1), "x", "T where ListP is NIL", |_, x| {
            Ok((!matches!(x[0], Value::Cons(_))).into())
        }),
        Builtin::new("NumberP", (1, 1), "x", "T for a number", |_, x| {
            Ok(matches!(x[0], Value::Integer(_) | Value::Float(_)).into())
        }),
        Builtin::new("StringP", (1, 1), "x", "T for a string", |_, x| {
            Ok(matches!(x[0], Value::String(_)).into())
        }),
        Builtin::new("UnitP", (1, 1), "x", "T for the handle of a unit", |lisp, x| {
            Ok(x[0].anchor().is_some_and(|_| lisp.unit(&x[0]).is_ok()).into())
        }),
        Builtin::new(
            "Apply",
            (2, 2),
            "function list",
            "calls the function on the elements of the list",
            |lisp, x| {
                let arguments: Vec<_> = lisp.list(&x[1])?.iter().cloned().collect();
                lisp.apply(&x[0], &arguments)
            },
        ),
        Builtin::new("Error", (0, ANY), "x ...", "stops with these values as the message", |lisp, x| {
            Err(Error::new(if x.is_empty() { "`Error` was called".to_owned() } else { lisp.joined(x, " ")? }))
        }),
        Builtin::new("Clock", (0, 0), "", "the time in seconds, as a float", |_, _| {
            Ok(Value::Float(
                SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64()),
            ))
        }),
    ];

fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Cons(a), Value::Cons(b)) => triomphe::Arc::ptr_eq(a, b),
        _ => a == b,
    }
}

impl Interpreter {
    pub fn add_builtins(&mut self, builtins: &'static [Builtin]) {
        self.builtins
            .extend(builtins.iter().map(|builtin| (builtin.name.to_ascii_lowercase().into(), builtin)));
    }

    /// The name, arguments and summary of each special form and built-in function.
    pub fn usages(&self) -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
        let specials =
            Special::ALL.iter().map(|special| (special.name(), special.usage().0, special.usage().1));
        specials
            .chain(self.builtins.values().map(|builtin| (builtin.name, builtin.arguments, builtin.summary)))
    }

    /// The error for an argument of the wrong type.
    pub fn expected(&self, what: &str, found: &Value) -> Error {
        let shown = match found {
            Value::String(text) => crate::syntax::print::shortened(crate::syntax::print::quoted(text)),
            _ => self.show_briefly(found),
        };
        Error::new(format!("expected {what}, found {shown}"))
    }

    pub fn list<'v>(&self, value: &'v Value) -> Result<&'v Value> {
        if value.is_list() { Ok(value) } else { Err(self.expected("a list", value)) }
    }

    pub fn integer(&self, value: &Value) -> Result<i64> {
        value.as_integer().ok_or_else(|| self.expected("an integer", value))
    }

    pub fn string<'v>(&self, value: &'v Value) -> Result<&'v str> {
        match value {
            Value::String(text) => Ok(text),
            _ => Err(self.expected("a string", value)),
        }
    }

    pub fn symbol(&self, value: &Value) -> Result<Symbol> {
        match value {
            Value::Atom(atom) => Ok(*atom),
            _ => Err(self.expected("a quoted name", value)),
        }
    }

    pub fn unit(&self, value: &Value) -> Result<UnitId> {
        self.check_handle(value)?;
        value
            .anchor()
            .and_then(|anchor| self.store.unit_of(anchor))
            .ok_or_else(|| self.expected("a unit", value))
    }

    /// Fails for a handle to something that has been removed.
    #[inline]
    pub fn check_handle(&self, value: &Value) -> Result<()> {
        match value.structure() {
            Some(handle) if !self.store.holds(handle) => {
                Err(Error::new("this handle is stale: what it pointed to has been removed"))
            }
            _ => Ok(()),
        }
    }

    /// `Equal`, which gives up on lists that share their parts and so are vast as trees.
    #[inline]
    pub fn equal(&self, a: &Value, b: &Value) -> Result<bool> {
        if !matches!((a, b), (Value::Cons(_), Value::Cons(_))) {
            return Ok(a == b);
        }
        let (mut waiting, mut compared) = (vec![(a, b)], 0);
        while let Some(pair) = waiting.pop() {
            match pair {
                (a, b) if is_same(a, b) => {}
                (Value::Cons(a), Value::Cons(b)) => waiting.extend([(&a.cdr, &b.cdr), (&a.car, &b.car)]),
                _ => return Ok(false),
            }
            compared += 1;
            self.check_length(compared / 2)?;
        }
        Ok(true)
    }

    /// Fails if a string or a list would be longer than one call may make.
    pub fn check_length(&self, length: usize) -> Result<()> {
        match self.limits.length {
            most if length > most => Err(limits::exceeded(most, "bytes in a string, or elements in a list")),
            _ => Ok(()),
        }
    }
}
