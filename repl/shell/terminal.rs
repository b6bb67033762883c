//! Entries from a person at a terminal.
//!
//! An entry is read a line at a time, each after a prompt of the same width, because layout gives
//! columns a meaning and they must look as they count. The history keeps it whole.

use std::borrow::Cow;
use std::cell::Cell;
use std::path::PathBuf;

use krl::{Error, Result, Runtime};
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter, HistoryHinter};
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Helper};

use super::command::is_command;
use super::harmless::harmless;
use super::session::{Entry, Session};
use super::{complete, highlight};

type Editor = rustyline::Editor<Assistant, DefaultHistory>;

const HISTORY_SIZE: usize = 5000;

pub fn converse(session: Session) -> Result<()> {
    let interrupter = session.runtime.interrupter();
    ctrlc::set_handler(move || interrupter.interrupt()).map_err(unusable)?;
    session.say(concat!(
        "krl ",
        env!("CARGO_PKG_VERSION"),
        ". Type :help to get started, Ctrl-D to leave."
    ))?;

    let config =
        Config::builder().completion_type(CompletionType::List).completion_show_all_if_ambiguous(true);
    let config = config.max_history_size(HISTORY_SIZE).map_err(unusable)?.build();
    let mut editor = Editor::with_config(config).map_err(unusable)?;
    editor.set_helper(Some(Assistant { session, earlier: String::new(), is_editing: Cell::new(false) }));
    // The REPL works as well without a history file, so failing to read or write one is not reported.
    let history = history_file();
    let _ = history.as_ref().map(|file| editor.load_history(file));

    let mut line = 1;
    while !assistant(&mut editor).session.has_quit {
        for text in read_entries(&mut editor)? {
            let _ = editor.add_history_entry(text.trim_end());
            let _ = history.as_ref().map(|file| editor.append_history(file));
            let entry = Entry { text, line };
            line += entry.text.lines().count();
            assistant(&mut editor).session.enter(&entry)?;
        }
    }
    Ok(())
}

fn unusable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot use the terminal: {error}"))
}

fn history_file() -> Option<PathBuf> {
    match std::env::var_os("KRL_HISTORY") {
        Some(file) => (!file.is_empty()).then(|| file.into()),
        None => std::env::home_dir().map(|home| home.join(".krl_history")),
    }
}

fn assistant(editor: &mut Editor) -> &mut Assistant {
    editor.helper_mut().expect("the editor is given its helper at the start")
}

/// Reads lines until they make an entry, or several, as pasted text can.
fn read_entries(editor: &mut Editor) -> Result<Vec<String>> {
    loop {
        let prompt = if assistant(editor).earlier.is_empty() { "krl> " } else { "...> " };
        let read = editor.readline(prompt);
        let earlier = std::mem::take(&mut assistant(editor).earlier);
        match read {
            Ok(line) => {
                let text = earlier + &line;
                let mut entries = split_at_commands(&text);
                let unfinished = entries
                    .pop_if(|last| !last.trim_start().starts_with(':') && Runtime::is_incomplete(last));
                assistant(editor).earlier = unfinished.map(|text| text + "\n").unwrap_or_default();
                if !entries.is_empty() {
                    return Ok(entries);
                }
            }
            // What was abandoned can be recalled and mended.
            Err(ReadlineError::Interrupted) => drop(editor.add_history_entry(earlier.trim_end())),
            Err(ReadlineError::Eof) => {
                assistant(editor).session.has_quit = earlier.is_empty();
                return Ok(vec![earlier]);
            }
            Err(error) => return Err(unusable(error)),
        }
    }
}

/// A command is an entry of its own, and so ends the one before it.
fn split_at_commands(text: &str) -> Vec<String> {
    let lines: Vec<_> = text.split('\n').collect();
    lines
        .chunk_by(|above, line| !is_command(above) && !is_command(line))
        .map(|lines| lines.join("\n"))
        .collect()
}

/// Completes, hints and colours the line that is being typed.
struct Assistant {
    session: Session,
    /// The lines of the entry that came before this one.
    earlier: String,
    is_editing: Cell<bool>,
}

impl Helper for Assistant {}

impl Validator for Assistant {}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(&self, line: &str, at: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let before = format!("{}{}", self.earlier, &line[..at]);
        if complete::wants_file(&before) {
            let (start, files) = FilenameCompleter::new().complete_path(line, at)?;
            return Ok((start, files.into_iter().map(|file| harmless(&file.replacement)).collect()));
        }
        let (start, words) =
            complete::complete(&self.session.runtime, &self.session.extraction_rules, &before);
        Ok((start - self.earlier.len(), words.iter().map(|word| harmless(word)).collect()))
    }
}

enum Suggestion {
    /// The rest of an earlier entry, which the right arrow accepts.
    History(String),
    /// How the call that has been started goes on.
    Arguments(String),
}

impl Hint for Suggestion {
    fn display(&self) -> &str {
        let (Suggestion::History(text) | Suggestion::Arguments(text)) = self;
        text
    }

    fn completion(&self) -> Option<&str> {
        matches!(self, Suggestion::History(_)).then(|| self.display())
    }
}

impl Hinter for Assistant {
    type Hint = Suggestion;

    fn hint(&self, line: &str, at: usize, context: &Context<'_>) -> Option<Suggestion> {
        let arguments = (at == line.len()).then(|| complete::arguments(&self.session.runtime, line))?;
        arguments.map(Suggestion::Arguments).or_else(|| {
            let rest = HistoryHinter::new().hint(line, at, context)?;
            (!rest.contains(char::is_control)).then_some(Suggestion::History(rest))
        })
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, at: usize) -> Cow<'l, str> {
        let (text, start) = (format!("{}{line}", self.earlier), self.earlier.len());
        highlight::colour(&text, start, self.is_editing.get().then_some(start + at)).into()
    }

    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        highlight::paint("1", prompt).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        highlight::paint("2", hint).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_editing.set(kind != CmdKind::ForcedRefresh);
        true
    }
}
