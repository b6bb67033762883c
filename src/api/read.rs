//! The runtime's methods for reading text, and for import and export.

use std::io::Write;
use std::path::Path;

use super::Runtime;
use crate::error::{Error, Result, Source};
use crate::lisp::Interpreter;
use crate::persist::exchange::{self, import, query};
use crate::read::exports::{ExportFormat, ImportOptions, Report, ResultTable};
use crate::read::{self};
use crate::store::UnitId;
use crate::syntax::unit_named;

impl Runtime {
    /// Withdraws what rested alone on a document or a table: one with this name or path, or those
    /// in this folder. The report counts the documents, and names the units that went.
    pub fn unread(&mut self, name: &str) -> Result<Report> {
        self.transact(|lisp| read::unread(lisp, name, Some(Path::new(name))))
    }

    /// Makes each row of a CSV, TSV, JSON or JSON Lines file an instance of a prototype. A file that
    /// was imported as that prototype before replaces what it gave.
    pub fn import(
        &mut self,
        path: impl AsRef<Path>,
        prototype: &str,
        options: &ImportOptions,
    ) -> Result<Report> {
        self.reporting(|lisp| import::file(lisp, path.as_ref(), unit_named(&lisp.store, prototype)?, options))
    }

    /// As [`Runtime::import`], for a table in memory that goes by this name.
    pub fn import_text(
        &mut self,
        name: &str,
        text: &str,
        prototype: &str,
        options: &ImportOptions,
    ) -> Result<Report> {
        let source = Source::new(name, text);
        self.reporting(|lisp| {
            let (file, prototype) = (read::named(lisp, name), unit_named(&lisp.store, prototype)?);
            import::import(lisp, &source, file, prototype, options)
        })
    }

    /// Writes the knowledge base or, given a prototype, only its instances.
    pub fn export(
        &mut self,
        format: ExportFormat,
        prototype: Option<&str>,
        mut output: impl Write,
    ) -> Result<()> {
        self.transact(|lisp| {
            let prototype = prototype.map(|name| unit_named(&lisp.store, name)).transpose()?;
            exchange::export(lisp, format, prototype, &mut output)?;
            output.flush().map_err(Error::from_output)
        })
    }

    /// The results of `FindAll` on some patterns, with a column for each variable. One pattern with
    /// no variable gives its individuals, as `self`, with their slots.
    ///
    /// ```
    /// let mut runtime = krl::Runtime::new();
    /// runtime.eval("# Person\n  age: A Number\n# Ines\n  self: A Person with age = 30")?;
    /// let mut csv = Vec::new();
    /// runtime.find(&["?who; A Person with age = ?age"])?.write(krl::TableFormat::Csv, &mut csv)?;
    /// assert_eq!(csv, b"who,age\nInes,30\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn find(&mut self, patterns: &[impl AsRef<str>]) -> Result<ResultTable> {
        let patterns: Vec<_> = patterns.iter().map(AsRef::as_ref).collect();
        self.transact(|lisp| query::find(lisp, &patterns))
    }

    /// Some units as one table: `self`, `is a`, and a column for each slot of their prototypes.
    pub fn tabulate(&self, units: &[impl AsRef<str>]) -> Result<ResultTable> {
        query::mixed(&self.lisp, &self.units_named(units)?)
    }

    /// Some units as a table for each prototype, whose name heads the first column. A unit goes by
    /// the first prototype that it is an instance of.
    pub fn tabulate_by_prototype(&mut self, units: &[impl AsRef<str>]) -> Result<Vec<ResultTable>> {
        let units = self.units_named(units)?;
        self.transact(|lisp| query::by_prototype(lisp, &units))
    }

    fn units_named(&self, names: &[impl AsRef<str>]) -> Result<Vec<UnitId>> {
        names.iter().map(|name| unit_named(&self.lisp.store, name.as_ref())).collect()
    }

    fn transact<T>(&mut self, work: impl FnOnce(&mut Interpreter) -> Result<T>) -> Result<T> {
        self.call(|lisp| lisp.transaction(work))
    }

    fn reporting(
        &mut self,
        work: impl FnOnce(&mut Interpreter) -> Result<(Report, Vec<UnitId>)>,
    ) -> Result<Report> {
        let (report, _) = self.transact(work)?;
        read::remember(&mut self.lisp, &report);
        Ok(report)
    }
}
