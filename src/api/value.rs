//! Lisp values as a host sees them.

use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Weak};

use serde::de::DeserializeOwned;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use crate::error::{Error, Result};
use crate::limits::{self, deeper};
use crate::lisp::Interpreter;
use crate::store::{self, Structure};
use crate::syntax::unit_named;

/// A Lisp value that owns its data, and so outlives the call that gave it.
///
/// In JSON it is `null`, `true`, a number, a string, an array, `{"atom": "Red"}` or `{"unit": "Ines"}`.
/// An opaque value is written as its text.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "Written")]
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
    runtime: Identity,
}

/// Tells runtimes apart, since a handle of one would mean something else in another.
#[derive(Clone)]
pub(super) struct Identity(Weak<AtomicBool>);

impl Identity {
    pub fn of(lisp: &Interpreter) -> Identity {
        Identity(Arc::downgrade(&lisp.interrupt))
    }

    pub fn is(&self, lisp: &Interpreter) -> bool {
        std::ptr::eq(self.0.as_ptr(), Arc::as_ptr(&lisp.interrupt))
    }
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Opaque) -> bool {
        self.runtime.0.ptr_eq(&other.runtime.0) && self.value == other.value
    }
}

impl fmt::Debug for Opaque {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Value {
    /// The unit of this name.
    pub fn unit(name: impl Into<String>) -> Value {
        Value::Unit(name.into())
    }

    /// The value as a number, a string, a list or an enum of the host's. A unit or an atom gives its
    /// name, and [`Value::Nil`] gives `None`, `false` or an empty list.
    pub fn to<T: DeserializeOwned>(&self) -> Result<T> {
        super::get::from_value(self)
    }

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
                runtime: Identity::of(lisp),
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
            Value::Opaque(opaque) if opaque.runtime.is(lisp) => opaque.value.clone(),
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

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (tag, name) = match self {
            Value::Nil => return serializer.serialize_none(),
            Value::True => return serializer.serialize_bool(true),
            Value::Integer(n) => return serializer.serialize_i64(*n),
            Value::Float(x) => return serializer.serialize_f64(*x),
            Value::String(text) | Value::Opaque(Opaque { text, .. }) => {
                return serializer.serialize_str(text);
            }
            Value::List(elements) => return deeper(|| serializer.collect_seq(elements)),
            Value::Atom(name) => ("atom", name),
            Value::Unit(name) => ("unit", name),
        };
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry(tag, name)?;
        map.end()
    }
}

/// The name by which the reader of frames knows that a [`Value`] is wanted. [`Written`] repeats it.
pub(super) const SERDE_NAME: &str = "krl::Value";

#[derive(Deserialize)]
#[serde(rename = "krl::Value")]
struct Written(Data);

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a Lisp value")]
enum Data {
    Nil,
    Truth(bool),
    Integer(i64),
    Float(f64),
    String(String),
    List(Vec<Value>),
    Atom { atom: String },
    Unit { unit: String },
}

impl From<Written> for Value {
    fn from(Written(data): Written) -> Value {
        match data {
            Data::Nil => Value::Nil,
            Data::Truth(truth) => truth.into(),
            Data::Integer(n) => Value::Integer(n),
            Data::Float(x) => Value::Float(x),
            Data::String(text) => Value::String(text),
            Data::List(elements) => Value::List(elements),
            Data::Atom { atom } => Value::Atom(atom),
            Data::Unit { unit } => Value::Unit(unit),
        }
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Value {
        value.clone()
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(elements: Vec<T>) -> Value {
        Value::List(elements.into_iter().map(Into::into).collect())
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
