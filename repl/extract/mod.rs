//! `krl extract` and `krl tokens`.

mod data;
pub mod flags;
mod html;
pub mod progress;
pub mod safe;
mod table;
mod tokens;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use krl::{Error, Event, Extractor, Query, Reporting, Result, Search, Sentence};

use flags::TextFlags;
use progress::Progress;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find the matches of Valet or SRL rules in text
    Extract(Extract),
    /// Show sentences and tokens as the rules see them
    Tokens(tokens::Tokens),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Extract(command) => command.run(),
            Self::Tokens(command) => command.run(),
        }
    }
}

#[derive(clap::Args)]
pub struct Extract {
    /// A .vrules file, an SRL rule file, or an SRL project folder
    #[arg(value_name = "RULES")]
    file: PathBuf,
    /// Files or folders of text, CoNLL-U or JSON Lines; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A rule to report; repeat it for more [default: every rule]
    #[arg(short, long = "rule", value_name = "NAME")]
    rules: Vec<String>,
    /// How to print the matches
    #[arg(short, long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    text: TextFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Each match in its context
    Table,
    /// A JSON object for each match
    Jsonl,
    /// A row for each match
    Csv,
    /// One page, with the matches highlighted
    Html,
    /// The number of matches of each rule
    Count,
    /// For SRL: the heads of each template match, as the original runner prints them
    Heads,
    /// For SRL: the tagged text, as the original runner prints it
    Tagged,
}

impl Extract {
    fn run(self) -> Result<ExitCode> {
        let report = match self.format {
            Format::Heads => Reporting::Heads,
            Format::Tagged => Reporting::Tagged,
            _ => Reporting::Matches,
        };
        let extractor = load(&self.file)?;
        let query =
            self.rules.iter().fold(Query::new(), Query::rule).options(self.text.options()).report(report);
        let search = extractor.search(&query)?;
        let printer: &mut dyn Printer = match self.format {
            Format::Table => &mut table::Table::new(&search),
            Format::Jsonl => &mut data::Jsonl::default(),
            Format::Csv => &mut data::Csv,
            Format::Html => &mut html::Page::new(&extractor, &search),
            Format::Count => &mut data::Counts::new(&search, extractor.is_srl()),
            Format::Heads | Format::Tagged => &mut data::Lines,
        };
        print(&search, &self.inputs, printer)
    }
}

fn load(rules: &std::path::Path) -> Result<Extractor> {
    let extractor = Extractor::load(rules)?;
    for warning in extractor.warnings() {
        Progress::new(&[]).say(&format!("{}\n", warning.render(crate::errors_have_color())));
    }
    Ok(extractor)
}

/// An output format.
trait Printer {
    fn begin(&mut self, _: &mut Output) -> io::Result<()> {
        Ok(())
    }

    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()>;

    fn end(&mut self, _: &mut Output) -> io::Result<()> {
        Ok(())
    }
}

/// Standard output, written in large blocks, and never across the progress bar.
type Output = io::BufWriter<Screen>;

struct Screen {
    progress: Progress,
    is_terminal: bool,
}

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || io::stdout().write_all(bytes).map(|()| bytes.len());
        if self.is_terminal { self.progress.suspend(write) } else { write() }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// Prints a run. An input that cannot be read is reported and skipped, and fails the command at the end.
fn print(search: &Search, inputs: &[PathBuf], printer: &mut dyn Printer) -> Result<ExitCode> {
    let screen = Screen { progress: Progress::new(inputs), is_terminal: io::stdout().is_terminal() };
    let (mut out, mut status, color) =
        (Output::with_capacity(64 << 10, screen), ExitCode::SUCCESS, crate::errors_have_color());
    let say = |out: &mut Output, message: String| out.flush().map(|()| out.get_ref().progress.say(&message));
    printer.begin(&mut out).map_err(Error::from_output)?;
    search.run(&flags::inputs(inputs), |event| {
        let written = match event {
            Event::Sentence(sentence) => printer.sentence(sentence, &mut out),
            Event::Progress(bytes) => {
                out.get_mut().progress.advance(bytes);
                out.flush()
            }
            Event::Warning(warning) => say(&mut out, warning.render(color)),
            Event::Failed(error) => {
                status = ExitCode::FAILURE;
                say(&mut out, error.render(color))
            }
            _ => Ok(()),
        };
        written.map_err(Error::from_output)
    })?;
    printer.end(&mut out).and_then(|()| out.flush()).map_err(Error::from_output)?;
    Ok(status)
}
