//! Lisp values as a host sees them.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use crate::error::{Error, Result};
use crate::limits::{self, deeper};
use crate::lisp::Interpreter;
use crate::store::{self, Structure};
use crate::syntax::unit_named;

/// A Lisp value that owns its data, and so outlives the call that gave it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `NIL`: false, and the empty list.
    #[default]
    Nil,
    /// `T`.
    True,
    /// An integer.
    Integer(i64),
    /// A finite float.
    Float(f64),
    /// A string.
    String(String),
    /// An atom, such as `Red`.
    Atom(String),
    /// A unit, by its name.
    Unit(String),
    /// A list. The runtime gives the empty one as [`Value::Nil`].
    List(Vec<Value>),
    /// A description, a function, or anything else that only its runtime can look into.
    Opaque(Opaque),
}

/// A value that can be printed, and handed back to the runtime that it came from.
#[derive(Clone)]
pub struct Opaque {
    value: store::Value,
    text: String,
    /// Tells runtimes apart, since a handle of one would mean something else in another.
    runtime: Weak<AtomicBool>,
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Opaque) -> bool {
        self.runtime.ptr_eq(&other.runtime) && self.value == other.value
    }
}

impl fmt::Debug for Opaque {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Value {
    pub(crate) fn export(lisp: &Interpreter, value: &store::Value) -> Result<Value> {
        Value::export_within(lisp, value, 0, &mut 0)
    }

    fn export_within(
        lisp: &Interpreter,
        value: &store::Value,
        depth: usize,
        size: &mut usize,
    ) -> Result<Value> {
        // Lists may share their parts, and so be far larger as a tree.
        *size += 1;
        lisp.check_length(*size)?;
        let store = &lisp.store;
        let unit = value
            .anchor()
            .filter(|&anchor| store.holds(Structure::Anchor(anchor)))
            .and_then(|anchor| store.unit_of(anchor));
        Ok(match (value, unit) {
            (_, Some(unit)) => Value::Unit(store.name(unit).to_owned()),
            (store::Value::Nil, _) => Value::Nil,
            (store::Value::Integer(n), _) => Value::Integer(*n),
            (store::Value::Float(x), _) => Value::Float(*x),
            (store::Value::String(text), _) => Value::String(text.to_string()),
            (store::Value::Atom(store::Symbol::T), _) => Value::True,
            (store::Value::Atom(atom), _) => Value::Atom(store.spelling(*atom).to_owned()),
            (store::Value::Cons(_), _)
                if depth < limits::NESTING && value.cells().all(|cell| cell.cdr.is_list()) =>
            {
                let elements = value
                    .iter()
                    .map(|element| deeper(|| Value::export_within(lisp, element, depth + 1, size)));
                Value::List(elements.collect::<Result<_>>()?)
            }
            _ => Value::Opaque(Opaque {
                value: value.clone(),
                text: lisp.show(value),
                runtime: Arc::downgrade(&lisp.interrupt),
            }),
        })
    }

    pub(crate) fn import(&self, lisp: &mut Interpreter) -> Result<store::Value> {
        Ok(match self {
            Value::Nil => store::Value::Nil,
            Value::True => store::Value::T,
            Value::Integer(n) => store::Value::Integer(*n),
            Value::Float(x) if x.is_finite() => store::Value::Float(*x),
            Value::Float(x) => return Err(Error::new(format!("{x} is not a finite number"))),
            Value::String(text) => text.as_str().into(),
            Value::Atom(name) => lisp.store.atom(name),
            Value::Unit(name) => store::Value::Anchor(lisp.store.own(unit_named(&lisp.store, name)?)),
            Value::List(elements) => store::Value::list(
                elements.iter().map(|element| deeper(|| element.import(lisp))).collect::<Result<Vec<_>>>()?,
            ),
            Value::Opaque(opaque) if opaque.runtime.ptr_eq(&Arc::downgrade(&lisp.interrupt)) => {
                opaque.value.clone()
            }
            Value::Opaque(opaque) => {
                return Err(Error::new(format!("`{}` belongs to another runtime", opaque.text)));
            }
        })
    }
}

/// As `Print` writes it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Nil => f.write_str("NIL"),
            Value::True => f.write_str("T"),
            Value::Integer(n) => write!(f, "{n}"),
            Value::Float(x) => write!(f, "{x:?}"),
            Value::String(text)
            | Value::Atom(text)
            | Value::Unit(text)
            | Value::Opaque(Opaque { text, .. }) => f.write_str(text),
            Value::List(elements) if elements.is_empty() => f.write_str("NIL"),
            Value::List(elements) => {
                for (index, element) in elements.iter().enumerate() {
                    deeper(|| write!(f, "{}{element}", if index == 0 { "(" } else { " " }))?;
                }
                f.write_str(")")
            }
        }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        if truth { Value::True } else { Value::Nil }
    }
}

impl From<i64> for Value {
    fn from(n: i64) -> Value {
        Value::Integer(n)
    }
}

impl From<f64> for Value {
    fn from(x: f64) -> Value {
        Value::Float(x)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::String(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::String(text)
    }
}
