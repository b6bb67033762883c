//! Carries out entries: each is one transaction, and one step for `:undo`.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use krl::{Diagnostic, Error, ErrorKind, Result, Runtime, Value};

use super::command;
use super::complete::unit_names;
use super::harmless::Harmless;

/// How much of a value is echoed to a terminal, in characters.
const LONGEST_ECHO: usize = 10_000;

pub struct Session {
    pub runtime: Runtime,
    /// What `:load` loads when it is given no file.
    pub files: Vec<PathBuf>,
    /// For completion, which may not change the runtime.
    pub extraction_rules: Vec<String>,
    pub is_tracing: bool,
    pub has_failed: bool,
    pub has_quit: bool,
    is_interactive: bool,
}

/// A command, or some units and forms.
pub struct Entry {
    pub text: String,
    /// Where it starts, among all the lines of the session.
    pub line: usize,
}

impl Session {
    pub fn new(mut runtime: Runtime, files: Vec<PathBuf>, is_interactive: bool) -> Session {
        runtime.set_output(Harmless(io::stdout()));
        Session {
            runtime,
            files,
            extraction_rules: Vec::new(),
            is_tracing: false,
            has_failed: false,
            has_quit: false,
            is_interactive,
        }
    }

    /// Carries out an entry and reports its error, if it has one. Only a closed output is passed on.
    pub fn enter(&mut self, entry: &Entry) -> Result<()> {
        let text = entry.text.trim();
        let done = if text.starts_with(':') { command::run(self, text) } else { self.evaluate(entry) };
        self.note_loads()?;
        let Err(error) = done else { return Ok(()) };
        match self.intended_command(text).filter(|_| error.kind() != ErrorKind::OutputClosed) {
            Some(command) => self.report(Error::new(format!("that is not a form; try `{command}`"))),
            None => self.report(error),
        }
    }

    pub fn evaluate(&mut self, entry: &Entry) -> Result<()> {
        let name = if self.is_interactive { "<repl>" } else { "<stdin>" };
        let value = self.runtime.undoable(|runtime| runtime.eval_at(name, entry.line, &entry.text))?;
        match value {
            Some(value) if !is_print(&entry.text) => self.echo(&value),
            Some(_) => Ok(()),
            None => {
                let names: Vec<_> = unit_names(&entry.text).collect();
                if names.is_empty() { Ok(()) } else { self.remark(format!("defined {}", names.join(", "))) }
            }
        }
    }

    /// Reports the warnings of the files that have just been loaded, and learns their rules' names.
    pub fn note_loads(&mut self) -> Result<()> {
        if self.is_interactive {
            self.extraction_rules = self.runtime.extraction_rules();
        }
        let color = crate::errors_have_color();
        let warn = |warning: &Diagnostic| writeln!(io::stderr(), "{}", warning.render(color));
        self.runtime.take_warnings().iter().try_for_each(warn).map_err(Error::from_output)
    }

    fn echo(&self, value: &Value) -> Result<()> {
        let text = value.to_string();
        match text.char_indices().nth(LONGEST_ECHO).filter(|_| self.is_interactive) {
            Some((cut, _)) => self.say(format!("{} ... (Print writes all of it)", &text[..cut])),
            None => self.say(text),
        }
    }

    /// What a newcomer probably meant by an entry that is no form.
    fn intended_command(&self, text: &str) -> Option<String> {
        match text.to_lowercase().split_whitespace().collect::<Vec<_>>()[..] {
            ["help" | "?"] => Some(":help".into()),
            ["quit" | "exit"] => Some(":quit".into()),
            ["a" | "an", _, ..] => Some(format!(":find {text}")),
            [_] if self.runtime.show(text).is_ok() => Some(format!(":show {text}")),
            _ => None,
        }
    }

    pub fn report(&mut self, error: Error) -> Result<()> {
        let message = match error.kind() {
            ErrorKind::OutputClosed => return Err(error),
            ErrorKind::Interrupted => "\rinterrupted; the knowledge is as it was before this entry".into(),
            _ => error.render(crate::errors_have_color()),
        };
        self.has_failed = true;
        writeln!(io::stderr(), "{message}").map_err(Error::from_output)
    }

    /// Writes a result.
    pub fn say(&self, text: impl Display) -> Result<()> {
        writeln!(Harmless(io::stdout()), "{}", text.to_string().trim_end_matches('\n'))
            .map_err(Error::from_output)
    }

    /// Tells a person that something was done. A script is not told.
    pub fn remark(&self, text: impl Display) -> Result<()> {
        if self.is_interactive { self.say(text) } else { Ok(()) }
    }
}

/// Is the entry a `Print`, whose value would only repeat what it has just written?
fn is_print(text: &str) -> bool {
    let head = text.trim_start().strip_prefix('(').and_then(|rest| rest.split([' ', '\n', ')']).next());
    head.is_some_and(|head| head.eq_ignore_ascii_case("print"))
}
