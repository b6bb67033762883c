//! Transactions as context managers. The thread holds the session for the length of the block.

use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::runtime::Runtime;

/// What `Runtime.transaction` and `Runtime.suppose` give.
#[pyclass(frozen, module = "krl._krl")]
pub struct Transaction {
    runtime: Py<Runtime>,
    keeps: bool,
    is_open: AtomicBool,
}

impl Transaction {
    pub fn new(runtime: Py<Runtime>, keeps: bool) -> Transaction {
        Transaction { runtime, keeps, is_open: false.into() }
    }
}

#[pymethods]
impl Transaction {
    fn __enter__(&self, py: Python<'_>) -> PyResult<()> {
        let session = &self.runtime.get().session;
        session.hold(py)?;
        let begun = match self.is_open.load(Ordering::Relaxed) {
            true => Err(PyRuntimeError::new_err("this transaction is open already")),
            false => session.apply(py, krl::Runtime::begin),
        };
        begun.map(|()| self.is_open.store(true, Ordering::Relaxed)).inspect_err(|_| session.release())
    }

    #[pyo3(signature = (kind, *_rest))]
    fn __exit__(&self, kind: &Bound<'_, PyAny>, _rest: &Bound<'_, PyTuple>) -> PyResult<()> {
        if !self.is_open.swap(false, Ordering::Relaxed) {
            return Err(PyRuntimeError::new_err("this transaction is not open"));
        }
        let (session, keeps) = (&self.runtime.get().session, self.keeps && kind.is_none());
        let ended =
            session.run(kind.py(), |runtime| if keeps { runtime.commit() } else { runtime.roll_back() });
        session.release();
        ended
    }
}
