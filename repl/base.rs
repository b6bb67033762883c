//! The flags of every command that has a knowledge base.

use std::io::{BufWriter, IsTerminal};
use std::path::{Path, PathBuf};

use clap::builder::TypedValueParser;
use krl::{Diagnostic, Limits, Result, Runtime};

use crate::shell::harmless::Harmless;

/// Sets one limit.
type Setter = fn(&mut Limits, usize);

const LIMITS: [(&str, Setter); 9] = [
    ("steps", |limits, n| limits.steps = n as u64),
    ("results", |limits, n| limits.results = n),
    ("recursion", |limits, n| limits.recursion = n),
    ("cascade", |limits, n| limits.cascade = n),
    ("chain", |limits, n| limits.chain = n),
    ("firings", |limits, n| limits.firings = n),
    ("length", |limits, n| limits.length = n),
    ("memory", |limits, n| limits.memory = n),
    ("seconds", |limits, n| limits.time = Some(std::time::Duration::from_secs(n as u64))),
];

#[derive(clap::Args)]
pub struct Base {
    /// Keep the knowledge base in this database, and not only in memory
    #[arg(long, value_name = "FILE")]
    pub db: Option<PathBuf>,
    /// Change a limit: steps, results, recursion, cascade, chain, firings, length, memory or seconds
    #[arg(long = "limit", value_name = "NAME=N", value_parser = clap::builder::StringValueParser::new().try_map(limit))]
    limits: Vec<(Setter, usize)>,
}

fn limit(text: String) -> std::result::Result<(Setter, usize), String> {
    let (name, number) = text.split_once('=').ok_or("expected a name and a number, as in `steps=1000000`")?;
    let known = LIMITS.iter().find(|known| known.0 == name);
    let known = known.ok_or_else(|| format!("the limits are {}", LIMITS.map(|known| known.0).join(", ")))?;
    Ok((known.1, number.parse().map_err(|_| format!("`{number}` is not a whole number"))?))
}

impl Base {
    /// The runtime, printing to standard output.
    pub fn open(&self) -> Result<Runtime> {
        let mut runtime = self.runtime();
        self.db.iter().try_for_each(|db| runtime.open(db)).map(|()| runtime)
    }

    /// The same for a command that saves nothing, and so need not wait for one that does.
    pub fn open_copy(&self) -> Result<Runtime> {
        let mut runtime = self.runtime();
        self.db.iter().try_for_each(|db| runtime.open_copy(db)).map(|()| runtime)
    }

    fn runtime(&self) -> Runtime {
        let mut runtime = Runtime::new();
        match std::io::stdout() {
            terminal if terminal.is_terminal() => runtime.set_output(Harmless(terminal)),
            pipe => runtime.set_output(BufWriter::new(pipe)),
        }
        self.limits.iter().for_each(|(set, number)| set(runtime.limits_mut(), *number));
        runtime
    }
}

/// Loads files in order, and shows their warnings.
pub fn load(runtime: &mut Runtime, files: &[impl AsRef<Path>]) -> Result<()> {
    let loaded = files.iter().try_for_each(|file| runtime.load(file));
    report(&runtime.take_warnings());
    loaded
}

pub fn report(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        eprintln!("{}\n", diagnostic.render(crate::errors_have_color()));
    }
}
