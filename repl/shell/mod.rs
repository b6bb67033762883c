//! The REPL.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::base::Base;

#[derive(clap::Args)]
pub struct Repl {
    /// Files to load first
    files: Vec<PathBuf>,
    #[command(flatten)]
    base: Base,
}

impl Repl {
    pub fn run(self) -> krl::Result<ExitCode> {
        let mut runtime = self.base.open()?;
        self.files.iter().try_for_each(|file| runtime.load(file))?;
        Ok(ExitCode::SUCCESS)
    }
}
