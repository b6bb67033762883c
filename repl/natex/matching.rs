//! `krl natex match`.

use std::io::{self, BufWriter, Stdout, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use krl::{Error, Lines, NatexNlu, Result, Runtime, Utterance, Variables};

use super::{Setting, harmless, warn};
use crate::base::Base;
use crate::extract::safe;

#[derive(clap::Args)]
#[command(
    override_usage = "krl natex match [OPTIONS] EXPR [TEXT]\n       krl natex match [OPTIONS] --file EXPRS [TEXT]"
)]
pub struct Match {
    /// The expression; with --file, the text
    #[arg(value_name = "EXPR", required_unless_present = "file")]
    first: Option<String>,
    /// The text; without it, or with `-`, each line of standard input
    #[arg(conflicts_with = "file")]
    text: Option<String>,
    /// Try every expression of this file, one a line
    #[arg(long, value_name = "EXPRS")]
    file: Option<PathBuf>,
    /// Treat the text as a dialogue does: expand contractions, drop punctuation, use lower case
    #[arg(long)]
    normalize: bool,
    /// How to print the results
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// The encoding of standard input, if it cannot be guessed
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    #[command(flatten)]
    setting: Setting,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A line for each text, with the verdict and the variables; with --file, for each match
    Table,
    /// An object for each text; with --file, for each text and expression
    Jsonl,
    /// The same as rows: line, text, match, vars
    Csv,
    /// The same as a table in HTML
    Html,
    /// How many texts matched; with --file, for each expression
    Count,
}

struct Matcher {
    runtime: Runtime,
    /// Each expression with its line, if it is from a file, and how many texts it has matched.
    expressions: Vec<(Option<usize>, NatexNlu, u64)>,
    initial: Variables,
    normalizes: bool,
    format: Format,
    out: BufWriter<Stdout>,
}

/// The outcome of one expression on one text.
#[derive(serde::Serialize)]
struct Row<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    text: &'a str,
    #[serde(rename = "match")]
    is_match: bool,
    vars: &'a Variables,
}

impl Match {
    pub fn run(self) -> Result<()> {
        let (expressions, text) = match &self.file {
            Some(file) => {
                let mut guesses = Vec::new();
                let expressions = NatexNlu::read_lines(file, &mut guesses)?.into_iter();
                guesses.iter().for_each(warn);
                (expressions.map(|(line, natex)| (Some(line), natex, 0)).collect(), self.first)
            }
            None => (vec![(None, NatexNlu::new(&self.first.unwrap_or_default())?, 0)], self.text),
        };
        let mut matcher = Matcher {
            runtime: self.setting.runtime(Base::open_copy)?,
            expressions,
            initial: self.setting.variables(),
            normalizes: self.normalize,
            format: self.format,
            out: BufWriter::new(io::stdout()),
        };
        matcher.begin().map_err(Error::from_output)?;
        match text.filter(|text| text != "-") {
            Some(text) => matcher.match_text(&text)?,
            None => matcher.match_lines(Lines::new("<stdin>", io::stdin(), self.encoding.as_deref())?)?,
        }
        matcher.end().map_err(Error::from_output)
    }
}

impl Matcher {
    fn match_lines(&mut self, mut lines: Lines<io::Stdin>) -> Result<()> {
        while let Some(line) = lines.next_line()? {
            self.match_text(line)?;
            // Whoever writes a line and waits for the answer must get it.
            if lines.would_wait() {
                self.out.flush().map_err(Error::from_output)?;
            }
        }
        lines.take_warning().iter().for_each(warn);
        Ok(())
    }

    fn match_text(&mut self, text: &str) -> Result<()> {
        let utterance = if self.normalizes { Utterance::normalized(text) } else { Utterance::new(text) };
        let mut variables = self.initial.clone();
        for (line, natex, count) in &mut self.expressions {
            let is_match = self.runtime.hear(natex, &utterance, &mut variables)?;
            if self.format != Format::Count {
                let row = Row { line: *line, text, is_match, vars: &variables };
                row.write(self.format, &mut self.out).map_err(Error::from_output)?;
            }
            if is_match {
                *count += 1;
                variables.clone_from(&self.initial);
            }
        }
        Ok(())
    }

    fn begin(&mut self) -> io::Result<()> {
        match self.format {
            Format::Csv => writeln!(self.out, "line,text,match,vars"),
            Format::Html => writeln!(
                self.out,
                "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>Natex matches</title>\n<table>\n\
                 <tr><th>line<th>text<th>match<th>vars"
            ),
            Format::Table | Format::Jsonl | Format::Count => Ok(()),
        }
    }

    fn end(&mut self) -> io::Result<()> {
        match self.format {
            Format::Html => writeln!(self.out, "</table>")?,
            Format::Count => self.expressions.iter().try_for_each(|(line, _, count)| match line {
                Some(line) => writeln!(self.out, "{line}\t{count}"),
                None => writeln!(self.out, "{count}"),
            })?,
            Format::Table | Format::Jsonl | Format::Csv => {}
        }
        self.out.flush()
    }
}

impl Row<'_> {
    fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        match format {
            Format::Table => self.write_plainly(out),
            Format::Jsonl => writeln!(out, "{}", serde_json::to_string(self)?),
            Format::Csv => writeln!(out, "{}", self.cells()?.map(csv_cell).join(",")),
            Format::Html => writeln!(
                out,
                "<tr><td>{}",
                self.cells()?.map(|cell| safe::html(&cell).into_owned()).join("<td>")
            ),
            Format::Count => Ok(()),
        }
    }

    fn write_plainly(&self, out: &mut impl Write) -> io::Result<()> {
        match (self.line, self.is_match) {
            (Some(_), false) => return Ok(()),
            (Some(line), true) => write!(out, "{line:<4}")?,
            (None, is_match) => write!(out, "{:<4}", if is_match { "yes" } else { "no" })?,
        }
        write!(out, " {}", harmless(self.text))?;
        for (name, value) in self.vars.iter().filter(|_| self.is_match) {
            write!(out, "  ${}", harmless(&format!("{name}={}", serde_json::to_string(value)?)))?;
        }
        writeln!(out)
    }

    fn cells(&self) -> io::Result<[String; 4]> {
        let (line, vars) = (self.line.unwrap_or(1).to_string(), serde_json::to_string(self.vars)?);
        Ok([line, self.text.to_owned(), self.is_match.to_string(), vars])
    }
}

fn csv_cell(text: String) -> String {
    let text = safe::csv_cell(&text);
    if text.contains([',', ';', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into()
    }
}
