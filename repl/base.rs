//! The flags of every command that has a knowledge base.

use std::io::BufWriter;

use krl::{Result, Runtime};

#[derive(clap::Args)]
pub struct Base {}

impl Base {
    /// The runtime, printing to standard output.
    pub fn open(&self) -> Result<Runtime> {
        let mut runtime = Runtime::new();
        runtime.set_output(BufWriter::new(std::io::stdout()));
        Ok(runtime)
    }
}
