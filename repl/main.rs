//! The `krl` command. It is thin, and uses only the library's public API.

mod base;
mod embed;
mod extract;
mod natex;
mod read;
mod run;
mod shell;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use krl::ErrorKind;

#[derive(Parser)]
#[command(name = "krl", version, about, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    repl: shell::Repl,
}

#[derive(Subcommand)]
enum Command {
    /// Load files and open the REPL (the default); with piped input, evaluate it
    Repl(shell::Repl),
    /// Load files, then evaluate forms; print only what they Print
    Run(run::Run),
    /// Report every error and warning in files, without running them
    Check(run::Check),
    #[command(flatten)]
    Read(read::Command),
    #[command(flatten)]
    Extract(extract::Command),
    #[command(flatten)]
    Natex(natex::Command),
    #[command(flatten)]
    Embed(embed::Command),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let done = match cli.command.unwrap_or(Command::Repl(cli.repl)) {
        Command::Repl(command) => command.run(),
        Command::Read(command) => command.run(),
        Command::Extract(command) => command.run(),
        Command::Embed(command) => command.run(),
        Command::Natex(command) => command.run(),
        Command::Run(command) => command.run(),
        Command::Check(command) => command.run(),
    };
    match done {
        Ok(status) => status,
        Err(error) if error.kind() == ErrorKind::OutputClosed => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{}", error.render(errors_have_color()));
            ExitCode::FAILURE
        }
    }
}

fn errors_have_color() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}
