//! The Lisp: forms are compiled to closures, with their variables resolved to places on a stack.
//!
//! The [`Interpreter`] owns the store, and is the host through which Align and the demons reach code.

mod builtin;
mod call;
mod compile;
mod fused;
mod host;
mod knowledge;
mod list;
mod memory;
mod nexus;
mod number;
mod rule;
mod show;
mod special;
mod string;
mod transaction;

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use crate::align::{Bindings, Variables};
use crate::attach::{Rules, Settling, Sought};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::limits::Limits;
use crate::store::{AnchorId, DescriptorId, FileId, Store, Symbol, Value, Verb};
use crate::syntax::ast;
pub use builtin::{ANY, Builtin};
pub use call::Function;
pub use compile::Reference;
pub use nexus::TopLevel;
pub use transaction::Checkpoint;
#[cfg(feature = "db")]
pub use transaction::Keeper;

/// Somewhere for the trace to go, a line at a time.
pub type Tracer = Box<dyn FnMut(&str) + Send>;

/// The variables of one running test, action, servant or demon.
struct Scope {
    variables: Variables,
    bindings: Bindings,
    /// For a servant or a demon, its declaration and what it is running for.
    attachment: Option<(DescriptorId, Value)>,
    is_vetoed: bool,
}

pub struct Interpreter {
    pub store: Store,
    pub rules: Rules,
    keeping: transaction::Keeping,
    settling: Option<Box<Settling>>,
    /// How many changing calls are in progress.
    changing: usize,
    /// What servants have sought, while reasons are being gathered.
    sought: Option<Vec<Sought>>,
    pub limits: Limits,
    pub output: Box<dyn Write + Send>,
    pub tracer: Option<Tracer>,
    pub interrupt: Arc<AtomicBool>,
    /// When the running call is to be interrupted, and what else can ask for that.
    pub deadline: Option<Instant>,
    pub watchdog: Option<Box<dyn Fn() -> bool + Send>>,
    /// Counts the polls, so that the clock is read only now and then.
    polls: Cell<u8>,
    memory: memory::Memory,
    /// By their names in lower case.
    builtins: FxHashMap<SmolStr, &'static Builtin>,
    /// What `Defun` and the host have defined, by symbol.
    functions: Vec<Option<Arc<Function>>>,
    /// The file that each `Defun` was run from.
    function_files: FxHashMap<Symbol, FileId>,
    /// Counts the changes to `functions`.
    functions_version: u64,
    /// What each name that the open transaction has defined stood for before.
    old_functions: Vec<call::Binding>,
    globals: Vec<Option<Value>>,
    stack: Vec<call::Slot>,
    /// Where on the stack the running function's variables start.
    base: usize,
    calls: usize,
    scopes: Vec<Scope>,
    /// How many of the scopes are those of servants and demons.
    cascade: usize,
    /// Those of [`Symbol::DEMON_VARIABLES`] that some code mentions.
    mentioned: Vec<Symbol>,
    missed_variable: Option<Symbol>,
    /// The servants in progress, each with its subject and world.
    serving: FxHashSet<(DescriptorId, Value, Option<AnchorId>)>,
    world: Option<AnchorId>,
    /// The last number given to an unnamed unit, by the stem of its name.
    counters: FxHashMap<SmolStr, u64>,
    /// The state of the layers above, whose built-in functions are given only the interpreter.
    extensions: FxHashMap<TypeId, Box<dyn Any + Send>>,
}

impl Interpreter {
    pub fn new() -> Self {
        let mut interpreter = Interpreter {
            store: Store::new(),
            rules: Rules::default(),
            keeping: Default::default(),
            settling: None,
            changing: 0,
            sought: None,
            limits: Limits::default(),
            output: Box::new(std::io::stdout()),
            tracer: None,
            interrupt: Arc::default(),
            deadline: None,
            watchdog: None,
            polls: Cell::new(0),
            memory: Default::default(),
            builtins: FxHashMap::default(),
            functions: Vec::new(),
            function_files: FxHashMap::default(),
            functions_version: 0,
            old_functions: Vec::new(),
            globals: Vec::new(),
            stack: Vec::new(),
            base: 0,
            calls: 0,
            scopes: Vec::new(),
            cascade: 0,
            mentioned: Vec::new(),
            missed_variable: None,
            serving: FxHashSet::default(),
            world: None,
            counters: FxHashMap::default(),
            extensions: FxHashMap::default(),
        };
        for builtins in [
            builtin::BUILTINS,
            list::BUILTINS,
            number::BUILTINS,
            string::BUILTINS,
            knowledge::BUILTINS,
            rule::BUILTINS,
        ] {
            interpreter.add_builtins(builtins);
        }
        for verb in Verb::NAMES {
            interpreter.store.intern(verb);
        }
        interpreter
    }

    /// The one value of a type that a layer above keeps here.
    pub fn extension<T: Any + Send + Default>(&mut self) -> &mut T {
        let extension = self.extensions.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(T::default()));
        extension.downcast_mut().expect("extensions are filed by their types")
    }

    /// Compiles a form and runs it, within whatever transaction is open.
    pub fn evaluate_form(&mut self, form: &ast::Form, source: &Arc<Source>) -> Result<Value> {
        let closure = compile::top_level(self, form, source, None)?;
        self.call_closure(&closure, &[])
    }

    /// Compiles a form without running it, and gives the names that it would look up.
    pub fn references(&mut self, form: &ast::Form, source: &Arc<Source>) -> Result<Vec<Reference>> {
        let mut references = Vec::new();
        compile::top_level(self, form, source, Some(&mut references))?;
        Ok(references)
    }

    pub fn in_world<T>(&mut self, world: Option<AnchorId>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.world, world);
        let done = work(self);
        self.world = outer;
        done
    }

    /// Fails if the host has asked the running form to stop.
    #[inline]
    pub fn poll(&self) -> Result<()> {
        self.polls.set(self.polls.get().wrapping_add(1));
        if self.polls.get() == 0 {
            self.look_around()?;
        }
        if self.interrupt.load(Ordering::Relaxed) {
            Err(Error::of(ErrorKind::Interrupted, "interrupted"))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn look_around(&self) -> Result<()> {
        if self.deadline.is_some_and(|end| Instant::now() >= end)
            || self.watchdog.as_ref().is_some_and(|stops| stops())
        {
            self.interrupt.store(true, Ordering::Relaxed);
        }
        // Each round of a loop, and each call, may have made a few cells or a small frame.
        self.note_made(256 * 4 * memory::CELL)
    }

    pub fn global(&self, name: Symbol) -> Option<&Value> {
        self.globals.get(name.index())?.as_ref()
    }

    pub fn set_global(&mut self, name: Symbol, value: Value) {
        *entry(&mut self.globals, name) = Some(value);
    }

    /// Writes a line of the program's output.
    pub fn print(&mut self, line: &str) -> Result<()> {
        let written = self.output.write_all(line.as_bytes()).and_then(|()| self.output.write_all(b"\n"));
        written.map_err(Error::from_output)
    }
}

/// A symbol's place in a table that grows as it must.
fn entry<T>(table: &mut Vec<Option<T>>, name: Symbol) -> &mut Option<T> {
    if table.len() <= name.index() {
        table.resize_with(name.index() + 1, || None);
    }
    &mut table[name.index()]
}
