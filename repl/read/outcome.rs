//! What `krl read` and `krl import` print: the new units, and on standard error what went wrong.

use std::process::ExitCode;

use clap::{Args, ValueEnum};
use krl::{Report, Result, Runtime, TableFormat};

use super::{done, print};
use crate::extract::safe::terminal;

/// How many of the candidates that were set aside are listed unless all are asked for.
const LISTED: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A table for each prototype
    Table,
    /// Units as a .krl file defines them
    Krl,
    /// One JSON object a unit
    Jsonl,
    /// One table of all the units
    Csv,
    /// The same as a page
    Html,
    /// The number of new units of each prototype
    Count,
}

#[derive(Args)]
pub struct Outcome {
    /// A form to evaluate afterwards; the new units are then not printed
    #[arg(short = 'e', long = "eval", value_name = "FORM", allow_hyphen_values = true)]
    forms: Vec<String>,
    /// How to print the new units
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// List all that was set aside, and not only the first ten
    #[arg(long)]
    set_aside: bool,
}

impl Outcome {
    /// Keeps what demons print out of a format that programs read.
    pub fn prepare(&self, mut runtime: Runtime) -> Runtime {
        if self.format != Format::Table && self.forms.is_empty() {
            runtime.set_output(std::io::stderr());
        }
        runtime
    }

    pub fn show(&self, mut runtime: Runtime, report: &Report, noun: &str) -> Result<ExitCode> {
        let color = crate::errors_have_color();
        report.warnings.iter().for_each(|warning| eprintln!("{}", warning.render(color)));
        report.failures.iter().for_each(|failure| eprintln!("{}", failure.render(color)));
        if self.forms.is_empty() {
            self.print_units(&mut runtime, &report.units)?;
        }
        let listed = if self.set_aside { usize::MAX } else { LISTED };
        report
            .set_aside
            .iter()
            .take(listed)
            .for_each(|aside| eprintln!("set aside: {}", terminal(&aside.to_string())));
        if report.set_aside.len() > listed {
            eprintln!("set aside: {} more, which `--set-aside` lists", report.set_aside.len() - listed);
        }
        if self.forms.is_empty() && self.format == Format::Table {
            eprintln!("{}", summary(report, noun));
        }
        self.forms.iter().try_for_each(|form| runtime.eval_named("<-e>", form).map(drop))?;
        Ok(done(runtime, if report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }))
    }

    fn print_units(&self, runtime: &mut Runtime, units: &[String]) -> Result<()> {
        let format = match self.format {
            Format::Table | Format::Count => return self.print_by_prototype(runtime, units),
            Format::Krl => {
                let texts: Vec<_> = units.iter().map(|unit| runtime.show(unit)).collect::<Result<_>>()?;
                return print(|output| texts.iter().try_for_each(|text| writeln!(output, "{text}")));
            }
            Format::Jsonl => TableFormat::Jsonl,
            Format::Csv => TableFormat::Csv,
            Format::Html => TableFormat::Html,
        };
        let table = runtime.tabulate(units)?;
        print(|output| table.write(format, output))
    }

    fn print_by_prototype(&self, runtime: &mut Runtime, units: &[String]) -> Result<()> {
        let mut tables = runtime.tabulate_by_prototype(units)?;
        // Frames first, then the individuals of which only the name is known.
        tables.sort_by_key(|table| table.columns().len() == 1);
        print(|output| {
            for (index, table) in tables.iter().enumerate() {
                let prototype = terminal(&table.columns()[0]);
                match (self.format, table.columns().len()) {
                    (Format::Count, _) => writeln!(output, "{prototype}\t{}", table.rows().len())?,
                    (_, 1) => {
                        let is_first = index == 0 || tables[index - 1].columns().len() > 1;
                        let names: Vec<_> = table.rows().iter().map(|row| row[0].to_string()).collect();
                        writeln!(
                            output,
                            "{}{prototype}: {}",
                            if is_first { "\n" } else { "" },
                            terminal(&names.join(", "))
                        )?;
                    }
                    _ => {
                        writeln!(output)?;
                        table.write(TableFormat::Table, &mut *output)?;
                    }
                }
            }
            if self.format == Format::Table && !tables.is_empty() { writeln!(output) } else { Ok(()) }
        })
    }
}

fn summary(report: &Report, noun: &str) -> String {
    let optional = [
        (report.known, "already known"),
        (report.set_aside.len(), "set aside"),
        (report.removed.len(), "withdrawn"),
    ];
    let more = optional.iter().filter(|part| part.0 > 0).map(|(count, what)| format!(", {count} {what}"));
    let unchanged =
        if report.unchanged > 0 { format!(" ({} unchanged)", report.unchanged) } else { String::new() };
    let read = counted(report.documents + report.unchanged, noun);
    format!("{read}{unchanged}: {}{}", counted(report.units.len(), "new unit"), more.collect::<String>())
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
