//! `krl natex generate`.

use std::io::{BufWriter, Write};

use krl::{Error, NatexNlg, Result};

use super::{Setting, harmless};
use crate::base::Base;

#[derive(clap::Args)]
pub struct Generate {
    /// The expression
    #[arg(value_name = "EXPR")]
    expression: String,
    /// Print every distinct output, a line each
    #[arg(long)]
    all: bool,
    /// Refuse an expression with more outputs than this
    #[arg(long, value_name = "N", default_value_t = 100_000, requires = "all")]
    max_outputs: usize,
    #[command(flatten)]
    setting: Setting,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        let natex = NatexNlg::new(&self.expression)?;
        let (mut runtime, mut variables) = (self.setting.runtime(Base::open_copy)?, self.setting.variables());
        let outputs = match self.all {
            true => runtime.say_all(&natex, &variables, self.max_outputs)?,
            false => runtime.say(&natex, &mut variables)?.into_iter().collect(),
        };
        if outputs.is_empty() {
            eprintln!(
                "no output: every attempt meets an unset variable or a macro that fails; see `--trace`"
            );
        }
        let mut out = BufWriter::new(std::io::stdout());
        let written = outputs.iter().try_for_each(|output| writeln!(out, "{}", harmless(output)));
        written.and_then(|()| out.flush()).map_err(Error::from_output)
    }
}
