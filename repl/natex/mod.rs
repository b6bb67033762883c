//! `krl natex` and `krl chat`.

mod chat;
mod generate;
mod matching;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Subcommand};
use krl::{Diagnostic, Result, Runtime, Variables};

use crate::base::Base;
use crate::extract::safe;

#[derive(Subcommand)]
pub enum Command {
    /// Match text against Natex expressions, or generate text from one
    #[command(subcommand)]
    Natex(Natex),
    /// Hold a conversation, following a dialogue flow in JSON
    Chat(chat::Chat),
}

#[derive(Subcommand)]
pub enum Natex {
    /// Match a text, or else each line of standard input
    Match(matching::Match),
    /// Print one output of an expression, or all of them
    Generate(generate::Generate),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let done = match self {
            Command::Natex(Natex::Match(command)) => command.run(),
            Command::Natex(Natex::Generate(command)) => command.run(),
            Command::Chat(command) => command.run(),
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}

/// The flags that the three commands share.
#[derive(Args)]
struct Setting {
    /// Set a variable to begin with
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    variables: Vec<(String, String)>,
    /// Load a .krl file, or an ontology in JSON
    #[arg(long, value_name = "FILE")]
    kb: Vec<PathBuf>,
    /// Take lemmas and #WN from WordNet's files, as in /usr/share/wordnet
    #[arg(long, value_name = "DIR")]
    wordnet: Option<PathBuf>,
    /// Make the random choices repeatable
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Show on standard error what each macro gave, and why each text matched or not
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    base: Base,
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name and a value, as in `city=Oslo`")?;
    Ok((name.trim_start_matches('$').to_owned(), value.to_owned()))
}

impl Setting {
    fn runtime(&self, open: fn(&Base) -> Result<Runtime>) -> Result<Runtime> {
        let mut runtime = open(&self.base)?;
        runtime.on_natex_warning(warn);
        runtime.set_seed(self.seed());
        self.wordnet.iter().try_for_each(|folder| runtime.use_wordnet(folder))?;
        crate::base::load(&mut runtime, &self.kb)?;
        if self.trace {
            runtime.set_trace(Some(Box::new(|line| eprintln!("{}", harmless(line)))));
        }
        Ok(runtime)
    }

    fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| fastrand::u64(..))
    }

    fn variables(&self) -> Variables {
        self.variables.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect()
    }
}

fn warn(warning: &Diagnostic) {
    eprintln!("{}", warning.render(crate::errors_have_color()));
}

/// One line that cannot drive a terminal. Its tabs are kept.
fn harmless(text: &str) -> String {
    text.split('\t').map(safe::terminal).collect::<Vec<_>>().join("\t")
}
