//! `krl mcp`, `krl init` and `krl completions`.

mod init;
mod mcp;

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;
use krl::{Error, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve a knowledge base to a language-model agent, over MCP on standard input and output
    Mcp(mcp::Mcp),
    /// Write a starter knowledge base, with its rules and a sample text
    Init(init::Init),
    /// Print a script that completes this command's arguments in a shell
    Completions {
        /// The shell that is to run it
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Command::Mcp(command) => command.run(),
            Command::Init(command) => command.run(),
            Command::Completions { shell } => completions(shell),
        }
        .map(|()| ExitCode::SUCCESS)
    }
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    // The generator panics if its output is closed.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut crate::Cli::command(), "krl", &mut script);
    std::io::stdout().write_all(&script).map_err(Error::from_output)
}
