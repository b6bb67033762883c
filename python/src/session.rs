//! Shares one runtime among Python's threads, and with the callables that it calls.
//!
//! A thread holds the session for a call or a transaction, and others wait without the GIL. A call
//! takes the runtime out and works on it without the GIL too. While it is in a Python callable it puts
//! the runtime back, so the callable can use the very object that it was added to.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use krl::{Diagnostic, Interrupter, Runtime, Value};
use pyo3::exceptions::{PyException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::convert::{all_to_python, exception, to_value, warn};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

pub struct Session {
    /// It is never locked while Python code runs, nor while waiting for the GIL.
    state: Mutex<State>,
    released: Condvar,
    pub interrupter: Interrupter,
    /// The variables of the running Natex expression, as its macros see them.
    pub variables: Py<PyDict>,
}

#[derive(Default)]
struct State {
    runtime: Option<Box<Runtime>>,
    is_closed: bool,
    holder: Option<ThreadId>,
    holds: usize,
    /// They stand in for the runtime while it is lent to callables.
    #[expect(clippy::vec_box, reason = "they move in and out of `runtime`")]
    spares: Vec<Box<Runtime>>,
    /// They are kept here, and not in the runtime's closures, so that the garbage collector sees them.
    callables: Vec<Py<PyAny>>,
    /// What a callable last raised, with the message of the error that stands for it. One with no
    /// message, such as `KeyboardInterrupt`, ends the call whatever becomes of that error.
    raised: Option<(Option<String>, PyErr)>,
    warnings: Vec<Diagnostic>,
}

impl Session {
    pub fn new(py: Python<'_>) -> Arc<Session> {
        Arc::new_cyclic(|session: &Weak<Session>| {
            let mut runtime = Box::new(Runtime::new());
            runtime.set_output(io::LineWriter::new(Stdout));
            let (watched, warned, signals) = (session.clone(), session.clone(), Signals::new());
            runtime.set_watchdog(move || match (signals.check(), watched.upgrade()) {
                (Err(raised), Some(session)) => {
                    session.state().raised = Some((None, raised));
                    true
                }
                _ => false,
            });
            runtime.on_natex_warning(move |warning| {
                warned
                    .upgrade()
                    .into_iter()
                    .for_each(|session| session.state().warnings.push(warning.clone()));
            });
            Session {
                interrupter: runtime.interrupter(),
                state: Mutex::new(State { runtime: Some(runtime), ..State::default() }),
                released: Condvar::new(),
                variables: PyDict::new(py).unbind(),
            }
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until no other thread holds the session. Each hold needs a [`Session::release`].
    pub fn hold(&self, py: Python<'_>) -> PyResult<()> {
        let me = thread::current().id();
        let is_taken = |state: &mut State| state.holder.is_some_and(|holder| holder != me);
        loop {
            let mut state = self.state();
            if !is_taken(&mut state) {
                (state.holder, state.holds) = (Some(me), state.holds + 1);
                return Ok(());
            }
            drop(state);
            py.detach(|| drop(self.released.wait_timeout_while(self.state(), PATIENCE, is_taken)));
            py.check_signals()?;
        }
    }

    pub fn release(&self) {
        let mut state = self.state();
        state.holds -= 1;
        if state.holds == 0 {
            state.holder = None;
            self.released.notify_one();
        }
    }

    /// Does some work on the runtime, without the GIL.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Runtime) -> krl::Result<T> + Send,
    ) -> PyResult<T> {
        self.hold(py)?;
        let mut turn = Turn { session: self, runtime: self.state().runtime.take() };
        let Some(runtime) = turn.runtime.as_mut() else {
            return Err(match self.state().is_closed {
                true => PyValueError::new_err("the runtime is closed"),
                false => PyRuntimeError::new_err(
                    "a macro or a signal handler cannot use the runtime that it interrupts",
                ),
            });
        };
        let (done, mut warnings) = py.detach(|| (work(runtime), runtime.take_warnings()));
        let raised = self.state().raised.take();
        warnings.append(&mut self.state().warnings);
        drop(turn);
        let done = match (done, raised) {
            (_, Some((None, raised))) => Err(raised),
            (Err(error), Some((Some(message), raised))) if error.diagnostics()[0].message() == message => {
                if !raised.value(py).hasattr("__notes__")? {
                    raised.value(py).call_method1("add_note", (error.to_string(),))?;
                }
                Err(raised)
            }
            (done, _) => done.map_err(|error| exception(py, &error)),
        };
        warn(py, &warnings).and(done)
    }

    /// The same for work that cannot fail.
    pub fn apply<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Runtime) -> T + Send) -> PyResult<T> {
        self.run(py, |runtime| Ok(work(runtime)))
    }

    pub fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.hold(py)?;
        let closed = {
            let mut state = self.state();
            let is_idle = state.holds == 1;
            state.is_closed |= is_idle;
            is_idle.then(|| state.runtime.take())
        };
        self.release();
        closed.map(drop).ok_or_else(|| {
            PyRuntimeError::new_err("a runtime cannot be closed within a call or a transaction")
        })
    }

    pub fn keep(self: &Arc<Self>, callable: Bound<'_, PyAny>) -> PyResult<Callable> {
        if !callable.is_callable() {
            return Err(pyo3::exceptions::PyTypeError::new_err(format!(
                "{} is not callable",
                callable.repr()?
            )));
        }
        let callables = &mut self.state().callables;
        callables.push(callable.unbind());
        Ok(Callable { session: Arc::downgrade(self), index: callables.len() - 1 })
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.variables)?;
        self.state().callables.iter().try_for_each(|callable| visit.call(callable))
    }

    pub fn clear(&self) {
        let callables = std::mem::take(&mut self.state().callables);
        drop(callables);
    }

    /// Lets other calls on this thread have a runtime that is in the middle of one.
    fn lend<T>(&self, runtime: &mut Runtime, work: impl FnOnce() -> T) -> T {
        let mut lent = self.state().spares.pop().unwrap_or_default();
        std::mem::swap(runtime, &mut lent);
        self.state().runtime = Some(lent);
        let done = work();
        let mut state = self.state();
        let mut lent = state.runtime.take().expect("each call puts the runtime back");
        std::mem::swap(runtime, &mut lent);
        state.spares.push(lent);
        done
    }
}

/// Gives the runtime back after a call, even one that panics.
struct Turn<'a> {
    session: &'a Session,
    runtime: Option<Box<Runtime>>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.session.state().runtime = self.runtime.take();
        self.session.release();
    }
}

/// A Python callable, as a closure of the runtime's holds it.
pub struct Callable {
    session: Weak<Session>,
    index: usize,
}

impl Callable {
    /// Calls it with the runtime at its disposal, and gives its value unless that is not wanted.
    pub fn call(&self, runtime: &mut Runtime, arguments: &[Value], wants_value: bool) -> krl::Result<Value> {
        self.with(|session, callable| {
            let py = callable.py();
            let arguments = PyTuple::new(py, all_to_python(py, arguments)?)?;
            let value = session.lend(runtime, || callable.call1(arguments))?;
            if wants_value { to_value(&value) } else { Ok(Value::Nil) }
        })
    }

    /// Works with it under the GIL. An exception is kept, to be raised again when the call ends.
    pub fn with<T>(&self, work: impl FnOnce(&Session, &Bound<'_, PyAny>) -> PyResult<T>) -> krl::Result<T> {
        let gone = || krl::Error::new("the Python callable has been collected");
        let session = self.session.upgrade().ok_or_else(gone)?;
        Python::attach(|py| {
            let callable = session.state().callables.get(self.index).ok_or_else(gone)?.bind(py).clone();
            work(&session, &callable).map_err(|raised| {
                let (message, is_ordinary) = (raised.to_string(), raised.is_instance_of::<PyException>(py));
                if !is_ordinary {
                    session.interrupter.interrupt();
                }
                let earlier = session.state().raised.replace((is_ordinary.then(|| message.clone()), raised));
                drop(earlier);
                krl::Error::new(message)
            })
        })
    }
}

/// Runs Python's signal handlers now and then, from work that does not hold the GIL.
pub struct Signals(Cell<Instant>);

impl Signals {
    pub fn new() -> Signals {
        Signals(Cell::new(Instant::now()))
    }

    pub fn check(&self) -> PyResult<()> {
        if self.0.get().elapsed() < PATIENCE {
            return Ok(());
        }
        let checked = Python::attach(|py| py.check_signals());
        self.0.set(Instant::now());
        checked
    }
}

/// Whatever `sys.stdout` is at the time, so that notebooks and `redirect_stdout` see the output.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = Python::attach(|py| {
            let stdout = py.import("sys")?.getattr("stdout")?;
            if !stdout.is_none() {
                stdout.call_method1("write", (String::from_utf8_lossy(bytes),))?;
            }
            PyResult::Ok(bytes.len())
        });
        written.map_err(|error| io::Error::other(error.to_string()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
