//! The runtime's methods for reading text, and for import and export.

use std::io::Write;
use std::path::Path;

use super::Runtime;
use crate::error::{Diagnostic, Error, ErrorKind, Result, Source, suggest};
use crate::extract::exports::Query;
use crate::lisp::Interpreter;
use crate::persist::exchange::{self, import, query};
use crate::read::exports::{
    Candidate, ExportFormat, ImportOptions, Notation, ReadOptions, ReadingPlan, Report, ResultTable,
};
use crate::read::{self, Reading};
use crate::store::UnitId;
use crate::syntax::unit_named;

impl Runtime {
    /// Reads files, folders and `-` into frames, by the rules that prototypes name in `ExtractedBy`.
    /// A file that was read before replaces what it gave. One that cannot be read is among the
    /// report's failures, and stops nothing.
    pub fn read(&mut self, paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Report> {
        self.read_with_progress(paths, options, |_| {})
    }

    /// As [`Runtime::read`], telling now and then how many more bytes have been searched.
    pub fn read_with_progress(
        &mut self,
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        mut progress: impl FnMut(u64),
    ) -> Result<Report> {
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        self.reading(&options.notation, |lisp, reading| {
            reading.files(lisp, &paths, &options.text, &mut progress)
        })
    }

    /// Reads a text as the document of this name, in the place of any that had the name before.
    ///
    /// ```
    /// let mut runtime = krl::Runtime::new();
    /// runtime.add_extractor(krl::Extractor::from_valet("shop", "item : /s$/\nsale -> sold @item")?)?;
    /// runtime.eval("# Sale^1\n    1: ExtractedBy(sale)\n  item: A String")?;
    /// let report = runtime.read_text("monday", "We sold oars.", &Default::default())?;
    /// assert_eq!(report.units, ["Sale1"]);
    /// assert_eq!(runtime.unread("monday")?.removed, ["Sale1"]);
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn read_text(&mut self, name: &str, text: &str, options: &ReadOptions) -> Result<Report> {
        self.reading(&options.notation, |lisp, reading| reading.text(lisp, Some(name), text, &options.text))
    }

    /// Withdraws what rested alone on a document or a table: one with this name or path, or those
    /// in this folder. The report counts the documents, and names the units that went.
    pub fn unread(&mut self, name: &str) -> Result<Report> {
        self.transact(|lisp| read::unread(lisp, name, Some(Path::new(name))))
    }

    /// What is needed to find this knowledge base's candidates away from it.
    pub fn reading_plan(&mut self) -> Result<ReadingPlan> {
        self.transact(ReadingPlan::of)
    }

    /// Takes in candidates that were found elsewhere, as reading their documents would. Give all of
    /// a document's candidates in one call, since they replace what it gave before.
    pub fn admit(
        &mut self,
        candidates: impl IntoIterator<Item = Candidate>,
        notation: &Notation,
    ) -> Result<Report> {
        self.reading(notation, |lisp, reading| reading.candidates(lisp, candidates))
    }

    /// Loads rules that are not in a file, in the place of any with the same name.
    pub fn add_extractor(&mut self, extractor: crate::Extractor) -> Result<()> {
        let key = extractor.name().to_owned();
        self.transact(|lisp| {
            read::add_extractor(lisp, &key, extractor);
            Ok(())
        })
    }

    /// The warnings of the files that have been loaded, each once: a faulty rule that was skipped, or a
    /// code page that had to be guessed. Those that are not taken here come in the next read's report.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(crate::load::warnings(&mut self.lisp))
    }

    /// The names of the rules in the loaded rule files.
    pub fn extraction_rules(&mut self) -> Vec<String> {
        read::loaded(&mut self.lisp).iter().flat_map(|loaded| loaded.extractor.rule_names()).collect()
    }

    /// How a loaded rule matches a text, or else how far it gets.
    pub fn explain_match(&mut self, rule: &str, text: &str) -> Result<String> {
        let Some(loaded) =
            read::loaded(&mut self.lisp).into_iter().find(|loaded| loaded.extractor.has_rule(rule))
        else {
            let help = suggest(rule, self.extraction_rules().iter().map(String::as_str));
            return Err(
                Error::of(ErrorKind::Name, format!("no loaded file has a rule `{rule}`")).with_help(help)
            );
        };
        self.transact(|lisp| {
            let mut query = Query::new();
            for name in loaded.extractor.rule(rule)?.kb_names {
                query = query.lexicon(&name, read::lexicon(lisp, &name)?);
            }
            loaded.extractor.explain(rule, text, &query)
        })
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
        let source = Source::new(name, crate::text::cleaned(text));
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

    fn reading(
        &mut self,
        notation: &Notation,
        work: impl FnOnce(&mut Interpreter, &mut Reading) -> Result<()>,
    ) -> Result<Report> {
        self.reporting(|lisp| {
            let mut reading = Reading::new(lisp, notation);
            work(lisp, &mut reading).map(|()| reading.finish(lisp))
        })
    }
}
