//! The host's closures as functions, demons and servants.
//!
//! A closure is given the whole [`Runtime`]. Lisp holds only the interpreter, so that is swapped into
//! a spare runtime for the length of the call, and there is no second, smaller API to learn.
//!
//! A demon or a servant is an ordinary trigger whose form calls `Attached`. So it is ordered, traced,
//! saved and rolled back like any other, and does nothing in a process that lacks the closure.

use std::any::Any;
use std::str::FromStr;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Runtime, Value};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::limits;
use crate::lisp::{Builtin, Function, Interpreter, TopLevel};
use crate::store::{self, Declaration, Descriptor, Event, Structure, Symbol, Term};
use crate::syntax::{Environment, parse_forms, print, slot_named, unit_named};

type Closure = dyn Fn(&mut Runtime, &[Value]) -> Result<Value> + Send + Sync;

pub const BUILTINS: &[Builtin] = &[Builtin::new(
    "Attached",
    (2, 3),
    "\"key\" instance [filler]",
    "runs a demon or a servant of the host's; NIL where the host has not attached it",
    |lisp, x| {
        let key = lisp.string(&x[0])?;
        match lisp.extension::<Closures>().attached.get(key).cloned() {
            Some(closure) => run(lisp, key, &*closure, &x[1..]),
            None => Ok(store::Value::Nil),
        }
    },
)];

#[derive(Default)]
struct Closures {
    attached: FxHashMap<String, Arc<Closure>>,
    spares: Vec<Runtime>,
    in_progress: usize,
}

/// When a demon runs: before or after a change to a slot of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trigger {
    /// The filler is about to get a post.
    BeforeFilled,
    /// The filler has got a post.
    WhenFilled,
    /// Something is about to be said of the filler.
    BeforeDescribed,
    /// Something has been said of the filler.
    WhenDescribed,
    /// Something is about to be seen as filling the slot; for `self`, as an instance.
    BeforeIdentified,
    /// Something has been seen as filling the slot; for `self`, as an instance.
    WhenIdentified,
    /// The filler's set or sequence is about to change.
    BeforeEnumerationChanged,
    /// The filler's set or sequence has changed.
    WhenEnumerationChanged,
}

const TRIGGERS: [(Trigger, Event); 8] = [
    (Trigger::BeforeFilled, Event::BeforeFilled),
    (Trigger::WhenFilled, Event::WhenFilled),
    (Trigger::BeforeDescribed, Event::BeforeDescribed),
    (Trigger::WhenDescribed, Event::WhenDescribed),
    (Trigger::BeforeIdentified, Event::BeforeIdentified),
    (Trigger::WhenIdentified, Event::WhenIdentified),
    (Trigger::BeforeEnumerationChanged, Event::BeforeEnumerationChanged),
    (Trigger::WhenEnumerationChanged, Event::WhenEnumerationChanged),
];

/// By its name, in any case.
impl FromStr for Trigger {
    type Err = Error;

    fn from_str(name: &str) -> Result<Trigger> {
        let found = TRIGGERS.iter().find(|known| Some(known.1) == Event::parse(name));
        found.map(|found| found.0).ok_or_else(|| {
            let help = format!("the events are {}", TRIGGERS.map(|known| known.1.name()).join(", "));
            Error::of(ErrorKind::Name, format!("unknown event `{name}`")).with_help(help)
        })
    }
}

impl Runtime {
    /// Adds a function that Lisp, and so any trigger, trap or rule, can call. It may use the runtime,
    /// but not put another in its place. If it panics, that is an error like any other.
    pub fn define(
        &mut self,
        name: &str,
        function: impl Fn(&mut Runtime, &[Value]) -> Result<Value> + Send + Sync + 'static,
    ) {
        let label = name.to_owned();
        let call = move |lisp: &mut Interpreter, arguments: &[_]| run(lisp, &label, &function, arguments);
        self.lisp.define(name, Function::Host(Box::new(call)));
    }

    /// Attaches a demon to a slot of a prototype. It is given the instance, and the new post if there
    /// is one. If it fails or panics, the change that woke it is rolled back, with all that followed.
    ///
    /// It lasts until this runtime is dropped, or the prototype is defined again.
    ///
    /// ```
    /// use krl::{Runtime, Trigger};
    ///
    /// let mut runtime = Runtime::new();
    /// runtime.eval("# Account\n  balance: A Number\n# Savings\n  self: An Account with balance = 10")?;
    /// runtime.add_demon("Account", "balance", Trigger::BeforeFilled, |runtime, _, balance| {
    ///     if balance.to::<f64>()? < 0.0 { runtime.veto() } else { Ok(()) }
    /// })?;
    /// runtime.overwrite("Savings", "An Account with balance = -5")?;
    /// assert_eq!(runtime.seek("The balance from an Account thatIs Savings")?, 10.into());
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn add_demon(
        &mut self,
        prototype: &str,
        slot: &str,
        trigger: Trigger,
        demon: impl Fn(&mut Runtime, &Value, &Value) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        let closure = move |runtime: &mut Runtime, x: &[Value]| {
            demon(runtime, &x[0], x.get(1).unwrap_or(&Value::Nil)).map(|()| Value::Nil)
        };
        let event = TRIGGERS[trigger as usize].1;
        self.attach(prototype, slot, event, "INSTANCE FILLER", Arc::new(closure))
    }

    /// Attaches a servant, which works out an instance's filler when none is stored. [`Value::Nil`]
    /// says that it has no answer. It lasts as a demon does.
    pub fn add_servant(
        &mut self,
        prototype: &str,
        slot: &str,
        servant: impl Fn(&mut Runtime, &Value) -> Result<Value> + Send + Sync + 'static,
    ) -> Result<()> {
        let closure = move |runtime: &mut Runtime, x: &[Value]| servant(runtime, &x[0]);
        self.attach(prototype, slot, Event::ToFind, "INSTANCE", Arc::new(closure))
    }

    /// In a Before demon: skips the change that woke it, and lets the rest of the call go on.
    pub fn veto(&mut self) -> Result<()> {
        self.invoke("Veto", &[]).map(drop)
    }

    fn attach(
        &mut self,
        prototype: &str,
        slot: &str,
        event: Event,
        variables: &str,
        closure: Arc<Closure>,
    ) -> Result<()> {
        // The same program gives the same keys, and so finds its triggers again in a database.
        let attached = &mut self.lisp.extension::<Closures>().attached;
        let stem = format!("{prototype}.{slot}.{}.", event.name());
        let key = format!("{stem}{}", attached.keys().filter(|key| key.starts_with(&stem)).count() + 1);
        attached.insert(key.clone(), closure);
        let form = format!("(Attached {} {variables})", print::quoted(&key));
        let declared =
            self.atomically(|lisp| lisp.changing(|lisp| declare(lisp, prototype, slot, event, &form)));
        if declared.is_err() {
            self.lisp.extension::<Closures>().attached.remove(&key);
        }
        declared
    }
}

/// Stores a trigger. One that is there already is stored anew, so that rules ask its servant again.
fn declare(lisp: &mut Interpreter, prototype: &str, slot: &str, event: Event, form: &str) -> Result<()> {
    let unit = unit_named(&lisp.store, prototype)?;
    let slot = slot_named(&lisp.store, unit, slot)?;
    let source = Source::new("<host>", form);
    let procedure = TopLevel { interpreter: lisp, source: &source }.procedure(&parse_forms(&source)?[0])?;
    let (subject, declaration) = match slot {
        Symbol::SELF => (Structure::Anchor(lisp.store.own(unit)), Declaration::Trigger(event, procedure)),
        _ => (Structure::Unit(unit), Declaration::TriggerOnAny(vec![slot], event, procedure)),
    };
    let old = lisp.store.declarations(subject).find(|old| *old.1 == declaration).map(|old| old.0);
    let meta = lisp.store.meta_or_new(subject);
    lisp.store.add_term(meta, &Term::from(Descriptor::Declaration(Arc::new(declaration))));
    old.into_iter().for_each(|old| lisp.store.unlink(Structure::Descriptor(old)));
    Ok(())
}

fn run(
    lisp: &mut Interpreter,
    name: &str,
    closure: &Closure,
    arguments: &[store::Value],
) -> Result<store::Value> {
    let arguments: Vec<_> =
        arguments.iter().map(|value| Value::export(lisp, value)).collect::<Result<_>>()?;
    let closures = lisp.extension::<Closures>();
    if closures.in_progress >= limits::NESTING {
        return Err(limits::exceeded(limits::NESTING, "closures of the host's in progress at once")
            .with_help(format!("the last was `{name}`")));
    }
    closures.in_progress += 1;
    let mut runtime = closures.spares.pop().unwrap_or_else(Runtime::spare);
    std::mem::swap(lisp, &mut runtime.lisp);
    let done = runtime.enclosed(|runtime| closure(runtime, &arguments));
    std::mem::swap(lisp, &mut runtime.lisp);
    let closures = lisp.extension::<Closures>();
    closures.in_progress =
        closures.in_progress.checked_sub(1).expect("a closure must not replace its runtime");
    closures.spares.push(runtime);
    // The closure may have swallowed an interruption, or turned it into an error that `Try` would catch.
    lisp.poll()?;
    done.unwrap_or_else(|panic| Err(panicked(name, &*panic)))?.import(lisp)
}

fn panicked(name: &str, panic: &(dyn Any + Send)) -> Error {
    let message =
        panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    Error::new(format!("the host's `{name}` panicked: {}", message.unwrap_or("for no given reason")))
}
