//! A progress bar on standard error, if that is a terminal.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A shorter job shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

pub struct Progress {
    /// None if nobody would see a bar.
    inputs: Option<Vec<PathBuf>>,
    started: Instant,
    bytes: u64,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new(inputs: &[PathBuf]) -> Self {
        let inputs = std::io::stderr().is_terminal().then(|| inputs.to_vec());
        Self { inputs, started: Instant::now(), bytes: 0, bar: None }
    }

    /// Notes that so many more bytes have been read.
    pub fn advance(&mut self, bytes: u64) {
        self.bytes += bytes;
        if let Some(inputs) = self.inputs.take_if(|_| self.started.elapsed() > PATIENCE) {
            self.bar = Some(bar(inputs.iter().map(|path| size(path)).sum()));
        }
        self.bar.iter().for_each(|bar| bar.set_position(self.bytes));
    }

    /// Runs something that writes to the terminal, with the bar out of its way.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Prints a line on standard error.
    pub fn say(&self, line: &str) {
        // There is nowhere left to report a failure to write there.
        let _ = self.suspend(|| writeln!(std::io::stderr(), "{line}"));
    }
}

fn bar(total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total), "{wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left")
        }
        None => (ProgressBar::no_length(), "{spinner} {bytes}  {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

/// The bytes in a file or under a folder. A stream has no size.
fn size(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok().filter(|_| path != "-")?;
    if !metadata.is_dir() {
        return metadata.is_file().then_some(metadata.len());
    }
    let entries = walkdir::WalkDir::new(path)
        .into_iter()
        .filter_entry(|entry| entry.depth() == 0 || !entry.is_hidden());
    Some(
        entries
            .flatten()
            .filter(|entry| entry.file_type().is_file())
            .filter_map(|entry| entry.metadata().ok())
            .map(|file| file.len())
            .sum(),
    )
}
