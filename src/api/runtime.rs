//! The runtime: a knowledge base, with the Lisp and the rules that work on it.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::transaction::Level;
use super::{Value, closure};
use crate::align::Verdict;
use crate::attach::Reason;
use crate::error::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::limits::{self, Limits};
use crate::lisp::{Interpreter, Tracer};
use crate::load::{self, Files, Mode, Text};
use crate::syntax::{self, print, unit_named};

/// A knowledge base, with the Lisp, the demons and the rules that work on it.
///
/// Each call is a transaction: if it fails, the knowledge is as it was. A file or a text of several
/// forms is one transaction for its units and one for each form.
///
/// ```
/// let mut runtime = krl::Runtime::new();
/// runtime.eval("# Person\n  age: A Number\n# Ines\n  self: A Person with age = 30")?;
/// let age = runtime.eval(r"(Seek \The age from a Person thatIs Ines/)")?;
/// assert_eq!(age, krl::Value::Integer(30));
/// # Ok::<(), krl::Error>(())
/// ```
pub struct Runtime {
    pub(crate) lisp: Interpreter,
    pub(super) levels: Vec<Level>,
    /// A closure of the host's is running, so calls are parts of the one that runs it.
    pub(super) is_enclosed: bool,
}

/// Stops what a runtime is doing, from another thread or a signal handler.
#[derive(Clone, Debug)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    /// Makes the running call fail and roll back. It has no effect on later calls.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// How a built-in function or special form is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Usage {
    /// Its name.
    pub name: &'static str,
    /// Its arguments, as in `datum pattern [table]`.
    pub arguments: &'static str,
    /// What it gives or does, in a line.
    pub summary: &'static str,
}

impl Default for Runtime {
    fn default() -> Self {
        Self::new()
    }
}

impl Runtime {
    /// An empty knowledge base, in memory. `Print` writes to standard output.
    pub fn new() -> Runtime {
        let mut lisp = Interpreter::new();
        lisp.add_builtins(load::BUILTINS);
        lisp.add_builtins(closure::BUILTINS);
        crate::read::install(&mut lisp);
        crate::natex::install(&mut lisp);
        crate::persist::install(&mut lisp);
        Runtime { lisp, levels: Vec::new(), is_enclosed: false }
    }

    /// A runtime in which an interpreter can be lent to a closure.
    pub(super) fn spare() -> Runtime {
        Runtime { lisp: Interpreter::new(), levels: Vec::new(), is_enclosed: true }
    }

    /// Keeps the knowledge in a database, which is made if there is none and else is loaded. From
    /// then on each transaction is on disk before its call returns. The runtime must be new, but for
    /// its settings and the host's functions, which the stored rules may need.
    ///
    /// One runtime at a time can have a database open. A second waits five seconds, and then fails.
    #[cfg(feature = "db")]
    pub fn open(&mut self, database: impl AsRef<Path>) -> Result<()> {
        self.call(|lisp| crate::persist::database::attach(lisp, database.as_ref()))
    }

    /// As [`Runtime::open`], but only loads what a database holds now, even while another runtime
    /// has it open. Changes stay in memory.
    #[cfg(feature = "db")]
    pub fn open_copy(&mut self, database: impl AsRef<Path>) -> Result<()> {
        self.call(|lisp| crate::persist::database::copy(lisp, database.as_ref()))
    }

    /// Runs one call of the host's. Every public method that evaluates anything goes through here.
    pub(crate) fn call<T>(&mut self, work: impl FnOnce(&mut Interpreter) -> Result<T>) -> Result<T> {
        self.start_call();
        let done = work(&mut self.lisp).map_err(|error| self.out_of_time(error));
        let flushed = self.lisp.output.flush().map_err(Error::from_output);
        done.and_then(|value| flushed.map(|()| value))
    }

    /// Runs a call as one transaction.
    pub(super) fn atomically<T>(&mut self, work: impl FnOnce(&mut Interpreter) -> Result<T>) -> Result<T> {
        self.call(|lisp| lisp.poll().and_then(|()| lisp.transaction(work)))
    }

    /// Forgets the last interruption and starts the clock, unless this call is part of another.
    pub(super) fn start_call(&mut self) {
        if !self.is_enclosed {
            self.lisp.interrupt.store(false, Ordering::Relaxed);
            self.lisp.deadline = self.lisp.limits.time.and_then(|time| Instant::now().checked_add(time));
        }
    }

    /// The deadline stops work as an interruption does, which no `Try` can catch, but it is a limit.
    fn out_of_time(&self, error: Error) -> Error {
        let is_late = error.kind() == ErrorKind::Interrupted
            && self.lisp.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let Some(time) = self.lisp.limits.time.filter(|_| is_late) else { return error };
        let late = limits::exceeded(format_args!("{time:?}"), "in one call");
        error.diagnostics()[0].place().into_iter().fold(late, |late, place| late.at(place.clone()))
    }

    /// Loads a file, unless it has been loaded and is unchanged.
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.call(|lisp| load::load(lisp, path.as_ref(), Mode::Once))
    }

    /// Loads a file again. Its definitions are replaced, and what was learned is kept.
    pub fn reload(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.call(|lisp| load::load(lisp, path.as_ref(), Mode::Again))
    }

    /// Defines the units of a text and evaluates its forms, and gives the last form's value. A unit
    /// that exists is redefined.
    pub fn eval(&mut self, text: &str) -> Result<Value> {
        Ok(self.eval_named("<input>", text)?.unwrap_or_default())
    }

    /// As [`Runtime::eval`], with the name by which errors and reasons call the text. There is no
    /// value if the text has no form.
    pub fn eval_named(&mut self, name: &str, text: &str) -> Result<Option<Value>> {
        self.eval_at(name, 1, text)
    }

    /// As [`Runtime::eval_named`], for a text that starts on a given line of what is so named.
    pub fn eval_at(&mut self, name: &str, line: usize, text: &str) -> Result<Option<Value>> {
        self.call(|lisp| {
            let file = lisp.store.file(&format!("\0{name}"), name);
            let value = load::run(lisp, Source::from_line(name, line, text), file, Text::Input)?;
            value.map(|value| Value::export(lisp, &value)).transpose()
        })
    }

    /// The verdict on a datum and a pattern, given as two forms such as `$Ines \A Sailor/`. With it come
    /// the reasons for a YES, or else the goals that failed or stayed open.
    pub fn explain(&mut self, datum_and_pattern: &str) -> Result<(Verdict, Reason)> {
        let source = Source::new("<input>", datum_and_pattern);
        let [datum, pattern] = &syntax::parse_forms(&source)?[..] else {
            return Err(Error::of(
                ErrorKind::Syntax,
                "expected a datum and a pattern, as in `$Ines \\A Sailor/`",
            ));
        };
        self.call(|lisp| {
            lisp.transaction(|lisp| {
                let (datum, pattern) =
                    (lisp.evaluate_form(datum, &source)?, lisp.evaluate_form(pattern, &source)?);
                lisp.explain(&datum, &pattern)
            })
        })
    }

    /// Why a standing rule has no result, or none for one individual: the goals of its patterns that
    /// failed or stayed open, for the individuals that came nearest. If it has results, it says so.
    pub fn explain_rule(&mut self, rule: &str, unit: Option<&str>) -> Result<Reason> {
        self.call(|lisp| {
            let unit = unit.map(|name| unit_named(&lisp.store, name)).transpose()?;
            let rule = lisp.rule_named(rule)?;
            lisp.transaction(|lisp| lisp.changing(|lisp| crate::attach::explain_rule(lisp, &rule, unit)))
        })
    }

    /// The names of the standing rules, oldest first.
    pub fn rules(&self) -> Vec<&str> {
        self.lisp.rules.all().into_iter().map(|rule| self.lisp.store.spelling(rule.name)).collect()
    }

    /// Every error and warning in some files and in those that they load. No form is run.
    pub fn check(paths: &[impl AsRef<Path>]) -> Vec<Diagnostic> {
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        load::check(&mut Runtime::new().lisp, &paths)
    }

    /// Could more lines belong to the last unit or form of a text? A blank line ends a unit.
    pub fn is_incomplete(text: &str) -> bool {
        syntax::is_incomplete(text)
    }

    /// A unit as `.krl` text.
    pub fn show(&self, unit: &str) -> Result<String> {
        Ok(print::unit(&self.lisp.store, unit_named(&self.lisp.store, unit)?))
    }

    /// The names of the units, in the order in which they were stored.
    pub fn units(&self) -> Vec<&str> {
        self.lisp.store.units().into_iter().map(|unit| self.lisp.store.name(unit)).collect()
    }

    /// The names of the slots that a unit has or shares, without `self`.
    pub fn slots(&self, unit: &str) -> Result<Vec<&str>> {
        let store = &self.lisp.store;
        Ok(store.slot_names(unit_named(store, unit)?).into_iter().map(|slot| store.spelling(slot)).collect())
    }

    /// The names of all functions, special forms and functionals.
    pub fn functions(&self) -> Vec<&str> {
        let functionals =
            self.lisp.store.functional_names().chain(syntax::functional_names().iter().copied());
        let mut names: Vec<_> = self.lisp.function_names().chain(functionals).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// How each built-in function and special form is called, by name.
    pub fn usages(&self) -> Vec<Usage> {
        let mut usages: Vec<_> =
            self.lisp.usages().map(|(name, arguments, summary)| Usage { name, arguments, summary }).collect();
        usages.sort_unstable();
        usages
    }

    /// Sends what `Print` writes somewhere else. It is flushed at the end of each call.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.lisp.output = Box::new(output);
    }

    /// Reports goals, actions, demons and rules as they happen, a line at a time; or stops doing so.
    pub fn set_trace(&mut self, trace: Option<Tracer>) {
        self.lisp.tracer = trace;
    }

    /// Turns `Load`, `Read` and `Import` on or off for programs. The host's own calls are not affected.
    pub fn allow_files(&mut self, allowed: bool) {
        self.lisp.extension::<Files>().are_closed = !allowed;
    }

    /// The bounds on the work of one form.
    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.lisp.limits
    }

    /// Asks a closure, every few hundred steps of a call, whether to interrupt it. This is for hosts
    /// that must look for signals on the working thread.
    pub fn set_watchdog(&mut self, should_stop: impl Fn() -> bool + Send + 'static) {
        self.lisp.watchdog = Some(Box::new(should_stop));
    }

    /// A handle by which another thread can stop the running call.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(Arc::clone(&self.lisp.interrupt))
    }
}
