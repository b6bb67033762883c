//! `krl init`: the starter knowledge base is built in, so an installed copy needs no checkout.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use krl::{Error, Result};

const FILES: [(&str, &str); 3] = [
    ("main.krl", include_str!("../../kb/starter/main.krl")),
    ("main.vrules", include_str!("../../kb/starter/main.vrules")),
    ("sample.txt", include_str!("../../kb/starter/sample.txt")),
];

#[derive(clap::Args)]
pub struct Init {
    /// The folder to write in, which is made if there is none. No file is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Init {
    pub fn run(self) -> Result<()> {
        let paths = FILES.map(|file| self.folder.join(file.0));
        if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::new(format!("`{}` exists already, so nothing was written", taken.display())));
        }
        let failed = |path: &Path, error| Error::new(format!("cannot write `{}`: {error}", path.display()));
        fs::create_dir_all(&self.folder).map_err(|error| failed(&self.folder, error))?;
        for (path, (_, text)) in paths.iter().zip(FILES) {
            let written = fs::File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
            written.map_err(|error| failed(path, error))?;
        }
        let [base, rules, sample] = paths.map(|path| for_shell(&path));
        writeln!(
            std::io::stdout(),
            "Wrote {base}, {rules} and {sample}. Try:\n\n    krl read {base} {sample}"
        )
        .map_err(Error::from_output)
    }
}

/// A path as one word of a command line.
fn for_shell(path: &Path) -> String {
    let path = path.to_string_lossy().replace(char::is_control, "\u{FFFD}");
    let is_plain = |c: char| c.is_alphanumeric() || "._-:".contains(c) || std::path::is_separator(c);
    if path.chars().all(is_plain) { path } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
