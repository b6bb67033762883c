//! The native part of the Python package. Its plain data types and its Natex classes are in Python.

#![forbid(unsafe_code)]

mod convert;
mod extract;
mod natex;
mod options;
mod runtime;
mod session;
mod transaction;

#[pyo3::pymodule]
mod _krl {
    #[pymodule_export]
    use crate::convert::Opaque;
    #[pymodule_export]
    use crate::extract::{Reader, Rules, Search};
    #[pymodule_export]
    use crate::natex::{Generator, Matcher};
    #[pymodule_export]
    use crate::runtime::Runtime;
    #[pymodule_export]
    use crate::transaction::Transaction;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
