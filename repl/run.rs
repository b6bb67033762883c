//! `krl run` and `krl check`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use krl::{Diagnostic, Result, Runtime};

use crate::base::{Base, load, report};

#[derive(Args)]
pub struct Run {
    /// Files to load, in order
    files: Vec<PathBuf>,
    /// A form to evaluate afterwards
    #[arg(short = 'e', long = "eval", value_name = "FORM", allow_hyphen_values = true)]
    forms: Vec<String>,
    #[command(flatten)]
    base: Base,
}

impl Run {
    pub fn run(self) -> Result<ExitCode> {
        let mut runtime = self.base.open()?;
        load(&mut runtime, &self.files)?;
        self.forms.iter().try_for_each(|form| runtime.eval_named("<-e>", form).map(drop))?;
        // The process is about to end, and freeing a large knowledge base would only delay that.
        if self.base.db.is_none() {
            std::mem::forget(runtime);
        }
        Ok(ExitCode::SUCCESS)
    }
}

#[derive(Args)]
pub struct Check {
    /// Files to check
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

impl Check {
    pub fn run(self) -> Result<ExitCode> {
        let diagnostics = Runtime::check(&self.files);
        report(&diagnostics);
        Ok(if diagnostics.iter().all(Diagnostic::is_warning) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}
