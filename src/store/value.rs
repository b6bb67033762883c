//! Lisp values, which the store holds as pointers. They are 16 bytes and immutable.

use std::any::Any;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arcstr::ArcStr;
// With no count of weak references, a cell takes 48 bytes from the allocator and not 64.
use triomphe::Arc as Shared;

use super::{AnchorId, DescriptorId, Structure, Symbol};
use crate::limits::deeper;

#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Nil,
    Integer(i64),
    /// Always finite.
    Float(f64),
    String(ArcStr),
    Atom(Symbol),
    Cons(Shared<Cons>),
    /// A handle. A unit's handle is that of its `self` anchor.
    Anchor(AnchorId),
    Descriptor(DescriptorId),
    /// Something that a layer above gives meaning to: a function, a nexus, a match table.
    Object(Arc<Box<dyn Any + Send + Sync>>),
}

#[derive(Debug)]
pub struct Cons {
    pub car: Value,
    pub cdr: Value,
}

impl Value {
    pub const T: Value = Value::Atom(Symbol::T);

    pub fn cons(car: Value, cdr: Value) -> Value {
        Value::Cons(Shared::new(Cons { car, cdr }))
    }

    pub fn list<I>(elements: I) -> Value
    where
        I: IntoIterator<Item = Value, IntoIter: DoubleEndedIterator>,
    {
        let prepend = |rest, element| Value::cons(element, rest);
        elements.into_iter().rfold(Value::Nil, prepend)
    }

    pub fn object(object: impl Any + Send + Sync) -> Value {
        Value::Object(Arc::new(Box::new(object)))
    }

    pub fn as_object<T: Any>(&self) -> Option<&T> {
        match self {
            Value::Object(object) => (***object).downcast_ref(),
            _ => None,
        }
    }

    pub fn is_nil(&self) -> bool {
        matches!(self, Value::Nil)
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Value::Nil | Value::Cons(_))
    }

    /// Is this plain Lisp data, as opposed to a handle or an object?
    pub fn is_pointer(&self) -> bool {
        !matches!(self, Value::Anchor(_) | Value::Descriptor(_) | Value::Object(_))
    }

    pub fn anchor(&self) -> Option<AnchorId> {
        match self {
            Value::Anchor(anchor) => Some(*anchor),
            _ => None,
        }
    }

    /// What a handle points to.
    pub fn structure(&self) -> Option<Structure> {
        match *self {
            Value::Anchor(anchor) => Some(Structure::Anchor(anchor)),
            Value::Descriptor(descriptor) => Some(Structure::Descriptor(descriptor)),
            _ => None,
        }
    }

    /// The value of an integer, or of a float that equals one.
    pub fn as_integer(&self) -> Option<i64> {
        const BOUND: f64 = -(i64::MIN as f64);
        match *self {
            Value::Integer(n) => Some(n),
            Value::Float(x) if x as i64 as f64 == x && (-BOUND..BOUND).contains(&x) => Some(x as i64),
            _ => None,
        }
    }

    /// The cells of a list; none for any other value.
    pub fn cells(&self) -> impl Iterator<Item = &Shared<Cons>> + Clone {
        fn cell(value: &Value) -> Option<&Shared<Cons>> {
            match value {
                Value::Cons(cell) => Some(cell),
                _ => None,
            }
        }
        std::iter::successors(cell(self), |last| cell(&last.cdr))
    }

    /// The elements of a list; none for any other value.
    pub fn iter(&self) -> impl Iterator<Item = &Value> + Clone {
        self.cells().map(|cell| &cell.car)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        if truth { Value::T } else { Value::Nil }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::String(text.into())
    }
}

/// Lisp's `Equal`: by value, so that `3` equals `3.0`; handles and objects by identity.
impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Anchor(a), Value::Anchor(b)) => a == b,
            (Value::Integer(a), Value::Integer(b)) => a == b,
            _ => self.equals(other),
        }
    }
}

impl Value {
    fn equals(&self, other: &Value) -> bool {
        use Value::*;
        let (mut left, mut right) = (self, other);
        while let (Cons(a), Cons(b)) = (left, right) {
            if Shared::ptr_eq(a, b) {
                return true;
            }
            if deeper(|| a.car != b.car) {
                return false;
            }
            (left, right) = (&a.cdr, &b.cdr);
        }
        match (left, right) {
            (Nil, Nil) => true,
            (Integer(a), Integer(b)) => a == b,
            (Float(a), Float(b)) => a == b,
            (Integer(n), x @ Float(_)) | (x @ Float(_), Integer(n)) => x.as_integer() == Some(*n),
            (String(a), String(b)) => a == b,
            (Atom(a), Atom(b)) => a == b,
            (Anchor(a), Anchor(b)) => a == b,
            (Descriptor(a), Descriptor(b)) => a == b,
            (Object(a), Object(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Nil | Value::Object(_) => {}
            Value::Integer(n) => n.hash(state),
            Value::Float(x) => self.as_integer().unwrap_or(x.to_bits() as i64).hash(state),
            Value::String(text) => text.hash(state),
            Value::Atom(symbol) => symbol.hash(state),
            Value::Anchor(anchor) => anchor.hash(state),
            Value::Descriptor(descriptor) => descriptor.hash(state),
            Value::Cons(_) => deeper(|| self.iter().for_each(|element| element.hash(state))),
        }
    }
}

/// Frees a list in a loop: the derived drop would recurse once for each cell.
impl Drop for Cons {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.car, Value::Cons(_)) || matches!(self.cdr, Value::Cons(_)) {
            self.dismantle();
        }
    }
}

impl Cons {
    fn dismantle(&mut self) {
        let mut nested = Vec::new();
        let mut rest = std::mem::take(&mut self.cdr);
        let mut element = std::mem::take(&mut self.car);
        loop {
            match element {
                Value::Cons(_) if rest.is_nil() => rest = element,
                Value::Cons(ref cell) if cell.is_unique() => nested.push(element),
                _ => {}
            }
            let cell = match rest {
                Value::Cons(cell) => Shared::into_unique(cell).map(triomphe::UniqueArc::into_inner),
                _ => None,
            };
            (element, rest) = match cell {
                Some(mut cell) => (std::mem::take(&mut cell.car), std::mem::take(&mut cell.cdr)),
                None => match nested.pop() {
                    Some(list) => (Value::Nil, list),
                    None => return,
                },
            };
        }
    }
}
