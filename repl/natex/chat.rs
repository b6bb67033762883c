//! `krl chat`. On a terminal it prompts; with piped input it prints only the system's replies, or
//! with `--transcript` both sides.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use krl::{Conversation, Error, Lines, Result, Speaker};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::{Setting, harmless, warn};
use crate::base::Base;

#[derive(clap::Args)]
pub struct Chat {
    /// The dialogue flow, in Emora's JSON form
    flow: PathBuf,
    /// Save the conversation here after each turn, and resume it from here if it is unfinished
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// With piped input, print both sides, marked `S:` and `U:`
    #[arg(long)]
    transcript: bool,
    /// The encoding of piped input, if it cannot be guessed
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    #[command(flatten)]
    setting: Setting,
}

enum User {
    Typing(Box<DefaultEditor>),
    Piped(Box<Lines<io::Stdin>>),
}

impl User {
    /// Their next line, unless they have left.
    fn speak(&mut self) -> Result<Option<String>> {
        match self {
            User::Piped(lines) => {
                let line = lines.next_line()?.map(str::to_owned);
                lines.take_warning().iter().for_each(warn);
                Ok(line)
            }
            User::Typing(editor) => match editor.readline("U: ") {
                Err(ReadlineError::Eof | ReadlineError::Interrupted) => Ok(None),
                read => read
                    .and_then(|line| editor.add_history_entry(&line).map(|_| Some(line)))
                    .map_err(no_terminal),
            },
        }
    }
}

fn no_terminal(error: ReadlineError) -> Error {
    Error::new(format!("cannot read from the terminal: {error}"))
}

fn print(mark: &str, text: &str) -> Result<()> {
    let lines: Vec<_> = text.split('\n').map(harmless).collect();
    writeln!(io::stdout(), "{mark}{}", lines.join("\n")).map_err(Error::from_output)
}

impl Chat {
    pub fn run(self) -> Result<()> {
        let mut runtime = self.setting.runtime(Base::open)?;
        let flow = runtime.load_flow(&self.flow)?;
        let saved = self.state.as_deref().map(restore).transpose()?.flatten();
        let unfinished = saved.filter(|conversation| conversation.speaker().is_some());
        let mut conversation = unfinished.unwrap_or_else(|| flow.start(self.setting.seed()));
        conversation.variables_mut().extend(self.setting.variables());
        let is_typed = io::stdin().is_terminal();
        let mut user = match is_typed {
            true => User::Typing(Box::new(DefaultEditor::new().map_err(no_terminal)?)),
            false => User::Piped(Box::new(Lines::new("<stdin>", io::stdin(), self.encoding.as_deref())?)),
        };
        while let Some(speaker) = conversation.speaker() {
            if speaker == Speaker::System {
                let reply = runtime.system_turn(&flow, &mut conversation)?;
                // Each macro that says nothing leaves a space, which no reader wants.
                let words: Vec<_> = reply.split(' ').filter(|word| !word.is_empty()).collect();
                print(if is_typed || self.transcript { "S: " } else { "" }, &words.join(" "))?;
            } else {
                let Some(line) = user.speak()? else { break };
                if self.transcript && !is_typed {
                    print("U: ", &line)?;
                }
                runtime.user_turn(&flow, &mut conversation, &line)?;
            }
            self.state.iter().try_for_each(|file| save(file, &conversation))?;
        }
        Ok(())
    }
}

fn restore(file: &Path) -> Result<Option<Conversation>> {
    let unreadable =
        |cause: io::Error| Error::new(format!("cannot resume from `{}`: {cause}", file.display()));
    match std::fs::read(file) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Ok(bytes) if bytes.is_empty() => Ok(None),
        read => read.and_then(|bytes| Ok(serde_json::from_slice(&bytes)?)).map_err(unreadable),
    }
}

/// Writes beside the file and then renames, so that a crash leaves the last turn's state whole.
fn save(file: &Path, conversation: &Conversation) -> Result<()> {
    let write = || {
        let beside = file.with_added_extension("new");
        std::fs::write(&beside, serde_json::to_string_pretty(conversation)? + "\n")?;
        std::fs::rename(beside, file)
    };
    write().map_err(|cause: io::Error| Error::new(format!("cannot write `{}`: {cause}", file.display())))
}
