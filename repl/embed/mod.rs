//! `krl mcp`, `krl init` and `krl completions`.

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self) -> krl::Result<ExitCode> {
        match self {}
    }
}
