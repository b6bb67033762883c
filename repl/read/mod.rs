//! `krl read`, `krl import`, `krl export` and `krl find`.

mod outcome;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Subcommand};
use krl::{
    DateOrder, DecimalMark, Error, ExportFormat, ImportOptions, Notation, ReadOptions, Result, Runtime,
    TableFormat,
};

use crate::base::Base;
use crate::extract::flags::TextFlags;
use crate::extract::progress::Progress;
use outcome::Outcome;

#[derive(Subcommand)]
pub enum Command {
    /// Read text into a knowledge base, and print the new units
    Read(Read),
    /// Make each row of a CSV, TSV, JSON or JSON Lines file an instance of a prototype
    Import(Import),
    /// Write a knowledge base as .krl, JSON, CSV or a DOT graph
    Export(Export),
    /// Print all that fits some patterns, as a table
    Find(Find),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Command::Read(command) => command.run(),
            Command::Import(command) => command.run(),
            Command::Export(command) => command.run(),
            Command::Find(command) => command.run(),
        }
    }
}

#[derive(Args)]
#[command(
    override_usage = "krl read [OPTIONS] <KB> <INPUT>...\n       krl read [OPTIONS] --db <FILE> <INPUT>..."
)]
pub struct Read {
    /// The .krl file to load (unless --db has its contents), then files or folders of text, or - for standard input
    #[arg(required = true, value_name = "KB> <INPUT")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    outcome: Outcome,
    #[command(flatten)]
    spelling: Spelling,
    #[command(flatten)]
    text: TextFlags,
    #[command(flatten)]
    base: Base,
}

impl Read {
    fn run(self) -> Result<ExitCode> {
        let leading = self.paths.iter().take_while(|path| is_program(path)).count();
        let (files, inputs) = self.paths.split_at(leading.max(usize::from(self.base.db.is_none())));
        if inputs.is_empty() {
            return wrong_call(
                "`krl read` needs a knowledge base and then some text, as in `krl read news.krl story.txt`",
            );
        }
        let mut runtime = loaded(self.outcome.prepare(self.base.open()?), files)?;
        let mut options = ReadOptions::default();
        (options.text, options.notation) = (self.text.options(), self.spelling.notation());
        let mut progress = Progress::new(inputs);
        let report = runtime.read_with_progress(inputs, &options, |bytes| progress.advance(bytes));
        drop(progress);
        self.outcome.show(runtime, &report?, "document")
    }
}

#[derive(Args)]
pub struct Import {
    /// The table, or - for standard input; any .krl files beside it are loaded first
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// The prototype whose slots the columns fill
    #[arg(long = "as", value_name = "PROTOTYPE")]
    prototype: String,
    /// The column that names each row's individual
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,
    /// A .krl file to load first
    #[arg(long, value_name = "FILE")]
    kb: Vec<PathBuf>,
    /// Import the good rows even if some are bad
    #[arg(long)]
    skip_bad_rows: bool,
    /// The encoding of the table, where it should not be detected
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    #[command(flatten)]
    outcome: Outcome,
    #[command(flatten)]
    spelling: Spelling,
    #[command(flatten)]
    base: Base,
}

impl Import {
    fn run(self) -> Result<ExitCode> {
        let (files, tables): (Vec<_>, Vec<_>) = self.paths.into_iter().partition(|path| is_program(path));
        let files = [self.kb, files].concat();
        let [table] = &tables[..] else { return wrong_call("`krl import` takes one table at a time") };
        if files.is_empty() && self.base.db.is_none() {
            return wrong_call(&format!(
                "give the file that defines {} with `--kb`, or a database with `--db`",
                self.prototype
            ));
        }
        let mut runtime = loaded(self.outcome.prepare(self.base.open()?), &files)?;
        let mut options = ImportOptions::default();
        (options.key, options.encoding) = (self.key, self.encoding);
        (options.notation, options.skip_bad_rows) = (self.spelling.notation(), self.skip_bad_rows);
        let report = runtime.import(table, &self.prototype, &options)?;
        self.outcome.show(runtime, &report, "table")
    }
}

#[derive(Args)]
pub struct Export {
    /// Files to load, in order
    #[arg(required_unless_present_any = ["db", "kb"])]
    files: Vec<PathBuf>,
    /// A file to load before those
    #[arg(long, value_name = "FILE", hide = true)]
    kb: Vec<PathBuf>,
    /// What to write
    #[arg(long, value_enum, default_value_t)]
    format: ExportFormat,
    /// Write only the instances of this prototype; in CSV and JSON, as a table that imports back
    #[arg(long = "as", value_name = "PROTOTYPE")]
    prototype: Option<String>,
    #[command(flatten)]
    base: Base,
}

impl Export {
    fn run(self) -> Result<ExitCode> {
        let mut runtime = loaded(quiet_copy(&self.base)?, &[self.kb, self.files].concat())?;
        runtime.export(self.format, self.prototype.as_deref(), BufWriter::new(std::io::stdout().lock()))?;
        Ok(done(runtime, ExitCode::SUCCESS))
    }
}

#[derive(Args)]
#[command(override_usage = "krl find [OPTIONS] [FILE]... <PATTERN>...")]
pub struct Find {
    /// .krl files to load, then patterns such as '?who; A Person with age = ?age', which join on shared variables
    #[arg(required = true, value_name = "PATTERN")]
    arguments: Vec<String>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: TableFormat,
    #[command(flatten)]
    base: Base,
}

impl Find {
    fn run(self) -> Result<ExitCode> {
        let leading = self.arguments.iter().take_while(|argument| is_program(Path::new(argument))).count();
        let (files, patterns) = self.arguments.split_at(leading);
        if patterns.is_empty() {
            return wrong_call("`krl find` needs a pattern, as in `krl find people.krl 'A Person'`");
        }
        let mut runtime = loaded(quiet_copy(&self.base)?, files)?;
        let table = runtime.find(patterns)?;
        print(|output| table.write(self.format, output))?;
        Ok(done(runtime, ExitCode::SUCCESS))
    }
}

/// Prints the results of one pattern as a table, and how many there are.
pub fn find(runtime: &mut Runtime, pattern: &str, output: &mut impl Write) -> Result<()> {
    let table = runtime.find(&[pattern])?;
    if !table.rows().is_empty() {
        table.write(TableFormat::Table, &mut *output).map_err(Error::from_output)?;
    }
    writeln!(output, "{}", outcome::counted(table.rows().len(), "result")).map_err(Error::from_output)
}

/// The flags that settle how numbers and dates are spelled.
#[derive(Args)]
struct Spelling {
    /// How to read a date such as 03/04/2025
    #[arg(long, value_enum, value_name = "ORDER")]
    dates: Option<DateOrder>,
    /// The decimal mark in numbers
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// Read two-digit years as the hundred years from this one
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(u16).range(..=9900))]
    years_from: Option<u16>,
}

impl Spelling {
    fn notation(&self) -> Notation {
        let mut notation = Notation::default();
        (notation.dates, notation.decimal, notation.years_from) = (self.dates, self.decimal, self.years_from);
        notation
    }
}

/// Is this a file to load, as opposed to text or a table?
fn is_program(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["krl", "vrules", "srl"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

/// A runtime that saves nothing, and whose `Print` stays out of the results.
fn quiet_copy(base: &Base) -> Result<Runtime> {
    let mut runtime = base.open_copy()?;
    runtime.set_output(std::io::stderr());
    Ok(runtime)
}

fn loaded(mut runtime: Runtime, files: &[impl AsRef<Path>]) -> Result<Runtime> {
    crate::base::load(&mut runtime, files).map(|()| runtime)
}

fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut output = BufWriter::new(std::io::stdout().lock());
    write(&mut output).and_then(|()| output.flush()).map_err(Error::from_output)
}

fn done(runtime: Runtime, status: ExitCode) -> ExitCode {
    // The process is about to end, and freeing a large knowledge base would only delay that.
    std::mem::forget(runtime);
    status
}

fn wrong_call(message: &str) -> Result<ExitCode> {
    eprintln!("{}", Error::new(message).render(crate::errors_have_color()));
    Ok(ExitCode::from(2))
}
