//! The limit on the memory that a program holds.
//!
//! Values are freed by their reference counts, which tell no one, and a library must not choose its
//! host's allocator. So what is held is measured as a collector would, by a walk from the variables.
//! That is done only after enough has been made to matter, and so costs a small part of the making.

use std::cell::Cell;
use std::sync::Arc;

use arcstr::ArcStr;
use rustc_hash::FxHashSet;

use super::Interpreter;
use super::call::{Function, Slot};
use super::nexus::Nexus;
use crate::error::Result;
use crate::limits;
use crate::store::Value;

/// About how many bytes a list cell takes.
pub const CELL: usize = 48;

/// The same for an anchor or a descriptor of a nexus.
pub const PART: usize = 64;

#[derive(Default)]
pub struct Memory {
    /// About how many bytes have been made since the last measuring.
    made: Cell<usize>,
    /// The size of the store when the outermost call in progress began.
    pub stored_before: usize,
}

impl Interpreter {
    /// Notes that so many bytes have been made, and now and then fails if too many are held.
    #[inline]
    pub fn note_made(&self, bytes: usize) -> Result<()> {
        let made = self.memory.made.get().saturating_add(bytes);
        self.memory.made.set(made);
        if made > self.limits.memory / 4 && self.calls > 0 { self.check_memory() } else { Ok(()) }
    }

    /// A new list, counted against the limit.
    pub(super) fn new_list(&self, elements: Vec<Value>) -> Result<Value> {
        self.note_made(elements.len() * CELL).map(|()| Value::list(elements))
    }

    #[cold]
    fn check_memory(&self) -> Result<()> {
        self.memory.made.set(0);
        let mut census = Census {
            bytes: self.store.size().saturating_sub(self.memory.stored_before),
            ..Census::default()
        };
        self.globals.iter().flatten().for_each(|value| census.add(value));
        for slot in &self.stack {
            match slot {
                Slot::Own(value) => census.add(value),
                Slot::Shared(cell) => census.add(&cell.lock()),
            }
        }
        self.defined_functions().for_each(|(_, function)| census.add_function(function));
        while let Some(value) = census.captured.pop() {
            census.add(&value);
        }
        if census.bytes <= self.limits.memory {
            return Ok(());
        }
        Err(limits::exceeded(self.limits.memory, "bytes of memory in lists, strings and new frames"))
    }
}

#[derive(Default)]
struct Census {
    bytes: usize,
    /// The addresses of what is shared, so that each is counted once.
    seen: FxHashSet<usize>,
    /// What closures hold, and has yet to be counted.
    captured: Vec<Value>,
}

impl Census {
    fn add(&mut self, root: &Value) {
        let mut waiting = vec![root];
        while let Some(value) = waiting.pop() {
            match value {
                Value::Cons(cell) if cell.is_unique() || self.seen.insert(cell.as_ptr().addr()) => {
                    self.bytes += CELL;
                    waiting.extend([&cell.cdr, &cell.car]);
                }
                Value::String(text)
                    if ArcStr::strong_count(text) == Some(1) || self.seen.insert(text.as_ptr().addr()) =>
                {
                    self.bytes += CELL + text.len();
                }
                Value::Object(object) if self.seen.insert(Arc::as_ptr(object).addr()) => {
                    self.bytes += 3 * CELL + value.as_object().map_or(0, Nexus::own_parts) * PART;
                    value.as_object().into_iter().for_each(|function| self.add_function(function));
                }
                _ => {}
            }
        }
    }

    fn add_function(&mut self, function: &Function) {
        if let Function::Closure(closure) = function {
            self.captured.extend(closure.captured.iter().map(|cell| cell.lock().clone()));
        }
    }
}
