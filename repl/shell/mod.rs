//! The REPL. Entries come from a terminal or a pipe, and a [`Session`] carries them out.

mod command;
mod complete;
pub mod harmless;
mod help;
mod highlight;
mod piped;
mod session;
mod terminal;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use krl::ErrorKind;

use crate::base::Base;
use session::Session;

#[derive(clap::Args)]
pub struct Repl {
    /// Files to load first
    files: Vec<PathBuf>,
    #[command(flatten)]
    base: Base,
}

impl Repl {
    pub fn run(self) -> krl::Result<ExitCode> {
        let is_interactive = std::io::stdin().is_terminal();
        let mut session = Session::new(self.base.open()?, self.files.clone(), is_interactive);
        match self.files.iter().try_for_each(|file| session.runtime.load(file)) {
            // Someone at a terminal can mend the file and `:load` it again.
            Err(error) if is_interactive && error.kind() != ErrorKind::Io => session.report(error)?,
            loaded => loaded?,
        }
        session.note_loads()?;
        if is_interactive {
            return terminal::converse(session).map(|()| ExitCode::SUCCESS);
        }
        piped::evaluate(&mut session, std::io::stdin().lock())?;
        Ok(if session.has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}
