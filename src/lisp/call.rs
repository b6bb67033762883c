//! Functions, and the stack that their variables live on.
//!
//! A call's variables lie from its base upward, and those that it captured just below. A variable
//! stays a plain slot until a closure captures it, which moves it into a shared cell.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use smol_str::SmolStr;

use super::{Builtin, Interpreter, entry};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::limits::{self, deeper};
use crate::store::{FileId, Store, Symbol, Value};

/// A compiled form.
pub type Code = Box<dyn Fn(&mut Interpreter) -> Result<Value> + Send + Sync>;

pub type HostFunction = Box<dyn Fn(&mut Interpreter, &[Value]) -> Result<Value> + Send + Sync>;

/// A variable's place, counted from the base: negative if it is captured.
pub type Offset = isize;

#[derive(Clone)]
pub struct Cell(Arc<Mutex<Value>>);

impl Cell {
    pub fn lock(&self) -> MutexGuard<'_, Value> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub enum Slot {
    Own(Value),
    Shared(Cell),
}

pub struct Lambda {
    pub name: Option<SmolStr>,
    pub parameters: usize,
    /// How many variables it has at most, its parameters among them.
    pub size: usize,
    /// The variables that it captures, each with its place in the function around it.
    pub captures: Vec<(Symbol, Offset)>,
    pub body: Code,
    /// The form that it was compiled from.
    pub text: String,
}

pub struct Closure {
    pub lambda: Arc<Lambda>,
    pub captured: Vec<Cell>,
}

/// A chain of closures can be as long as a loop makes it.
impl Drop for Closure {
    fn drop(&mut self) {
        if !self.captured.is_empty() {
            deeper(|| self.captured.clear());
        }
    }
}

pub enum Function {
    Closure(Closure),
    Host(HostFunction),
}

/// What a name stands for as a function, and the file that it came from.
pub struct Binding {
    name: Symbol,
    function: Option<Arc<Function>>,
    file: Option<FileId>,
}

impl Function {
    /// A form that defines it, unless it is the host's.
    pub fn text(&self, store: &Store) -> Option<String> {
        match self {
            Function::Closure(closure) => Some(closure.text(store)),
            Function::Host(_) => None,
        }
    }
}

impl Interpreter {
    #[inline]
    fn slot(&mut self, offset: Offset) -> &mut Slot {
        &mut self.stack[self.base.wrapping_add_signed(offset)]
    }

    #[inline]
    pub(super) fn local(&mut self, offset: Offset) -> Value {
        match self.slot(offset) {
            Slot::Own(value) => value.clone(),
            Slot::Shared(cell) => cell.lock().clone(),
        }
    }

    #[inline]
    pub(super) fn assign(&mut self, offset: Offset, value: Value) {
        match self.slot(offset) {
            Slot::Own(old) => *old = value,
            Slot::Shared(cell) => *cell.lock() = value,
        }
    }

    /// Makes a new variable, which closures over the last one in its place do not see.
    #[inline]
    pub(super) fn bind(&mut self, offset: Offset, value: Value) {
        *self.slot(offset) = Slot::Own(value);
    }

    pub(super) fn close(&mut self, lambda: &Arc<Lambda>) -> Closure {
        let capture = |&(_, offset): &(Symbol, Offset)| {
            let slot = self.slot(offset);
            let cell = match slot {
                Slot::Shared(cell) => cell.clone(),
                Slot::Own(value) => Cell(Arc::new(Mutex::new(std::mem::take(value)))),
            };
            *slot = Slot::Shared(cell.clone());
            cell
        };
        Closure { lambda: Arc::clone(lambda), captured: lambda.captures.iter().map(capture).collect() }
    }

    pub(super) fn call_closure(&mut self, closure: &Closure, arguments: &[Value]) -> Result<Value> {
        let lambda = &*closure.lambda;
        if arguments.len() != lambda.parameters {
            let name = lambda.name.as_deref().unwrap_or("Lambda");
            return Err(wrong_count(name, (lambda.parameters, lambda.parameters), arguments.len()));
        }
        if self.calls >= self.limits.recursion {
            return Err(limits::exceeded(self.limits.recursion, "calls in progress at once"));
        }
        self.poll()?;
        if self.calls == 0 {
            self.memory.stored_before = self.store.size();
        }
        let (height, outer) = (self.stack.len(), self.base);
        self.stack.extend(closure.captured.iter().rev().cloned().map(Slot::Shared));
        self.base = self.stack.len();
        self.stack.extend(arguments.iter().cloned().map(Slot::Own));
        self.stack.resize_with(self.base + lambda.size, || Slot::Own(Value::Nil));
        self.calls += 1;
        let value = deeper(|| (lambda.body)(self));
        self.calls -= 1;
        self.stack.truncate(height);
        self.base = outer;
        value
    }

    pub(super) fn call_function(&mut self, function: &Function, arguments: &[Value]) -> Result<Value> {
        match function {
            Function::Closure(closure) => self.call_closure(closure, arguments),
            Function::Host(call) => call(self, arguments),
        }
    }

    /// Calls what a name stands for: a function of the user's or the host's, or else a built-in one.
    #[inline]
    pub(super) fn call_named(
        &mut self,
        name: Symbol,
        builtin: Option<&Builtin>,
        arguments: &[Value],
    ) -> Result<Value> {
        match (self.functions.get(name.index()).and_then(Option::as_ref), builtin) {
            (Some(function), _) => self.call_function(&Arc::clone(function), arguments),
            (None, Some(builtin)) if (builtin.arity.0..=builtin.arity.1).contains(&arguments.len()) => {
                (builtin.call)(self, arguments)
            }
            (None, Some(builtin)) => Err(wrong_count(builtin.name, builtin.arity, arguments.len())),
            (None, None) => Err(self.unknown_function(self.store.spelling(name))),
        }
    }

    pub fn unknown_function(&self, name: &str) -> Error {
        let help = suggest(name, self.function_names());
        Error::of(ErrorKind::Name, format!("unknown function `{name}`")).with_help(help)
    }

    /// Calls a `Lambda`, or the function that an atom names.
    pub fn apply(&mut self, function: &Value, arguments: &[Value]) -> Result<Value> {
        match (function, function.as_object::<Function>()) {
            (_, Some(function)) => self.call_function(function, arguments),
            (Value::Atom(atom), _) => {
                let name = SmolStr::from(self.store.spelling(*atom));
                let (name, builtin) = self.function_name(&name);
                deeper(|| self.call_named(name, builtin, arguments))
            }
            _ => Err(self.expected("a function", function)),
        }
    }

    /// The symbol that a function goes by, which for a built-in one is the same in any case.
    pub(super) fn function_name(&mut self, written: &str) -> (Symbol, Option<&'static Builtin>) {
        let builtin = self.builtins.get(written.to_ascii_lowercase().as_str()).copied();
        (self.store.intern(builtin.map_or(written, |builtin| builtin.name)), builtin)
    }

    pub fn define(&mut self, name: &str, function: Function) {
        let (name, _) = self.function_name(name);
        // The host's functions are no part of the knowledge base, and no rollback takes them away.
        let is_host = matches!(function, Function::Host(_));
        let file = self.store.cause.form.map(|form| form.0);
        let old = self.rebind(Binding { name, function: Some(Arc::new(function)), file });
        self.old_functions.extend((!is_host).then_some(old));
    }

    /// Gives a name a new function, or none, and gives back what it had.
    pub(super) fn rebind(&mut self, Binding { name, function, file }: Binding) -> Binding {
        self.functions_version += 1;
        let file = match file {
            Some(file) => self.function_files.insert(name, file),
            None => self.function_files.remove(&name),
        };
        Binding { name, function: std::mem::replace(entry(&mut self.functions, name), function), file }
    }

    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.store.symbol(name).is_some_and(|name| self.is_redefined(name))
    }

    /// Does a function of the user's or the host's have this name?
    #[inline]
    pub(super) fn is_redefined(&self, name: Symbol) -> bool {
        matches!(self.functions.get(name.index()), Some(Some(_)))
    }

    pub fn is_function(&self, name: &str) -> bool {
        self.is_defined(name) || self.builtins.contains_key(name.to_ascii_lowercase().as_str())
    }

    /// The names of all functions and special forms.
    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        let defined = self.functions.iter().enumerate().filter(|entry| entry.1.is_some());
        let defined = defined.map(|(index, _)| self.store.spelling(Symbol::at(index)));
        defined.chain(self.usages().map(|usage| usage.0))
    }

    /// The functions that `Defun` has defined.
    pub fn defined_functions(&self) -> impl Iterator<Item = (Symbol, &Arc<Function>)> {
        let all = self
            .functions
            .iter()
            .enumerate()
            .filter_map(|(index, function)| Some((Symbol::at(index), function.as_ref()?)));
        all.filter(|entry| matches!(**entry.1, Function::Closure(_)))
    }

    pub fn file_of_function(&self, name: Symbol) -> Option<FileId> {
        self.function_files.get(&name).copied()
    }

    pub fn undefine(&mut self, name: Symbol) {
        let old = self.rebind(Binding { name, function: None, file: None });
        self.old_functions.push(old);
    }

    /// A number that changes whenever a function is defined or removed.
    #[cfg(feature = "db")]
    pub fn functions_version(&self) -> u64 {
        self.functions_version
    }

    pub fn global_names(&self) -> impl Iterator<Item = &str> {
        let bound = self.globals.iter().enumerate().filter(|entry| entry.1.is_some());
        bound.map(|(index, _)| self.store.spelling(Symbol::at(index)))
    }
}

fn wrong_count(name: &str, (least, most): (usize, usize), given: usize) -> Error {
    let wanted = match most - least {
        0 => least.to_string(),
        _ if most == super::ANY => format!("at least {least}"),
        _ => format!("{least} to {most}"),
    };
    let plural = if least == 1 && (most == 1 || most == super::ANY) { "" } else { "s" };
    Error::new(format!("`{name}` takes {wanted} argument{plural}, not {given}"))
}
