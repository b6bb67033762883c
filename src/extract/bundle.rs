//! The files that an extractor was compiled from, kept so that it can be compiled again without them.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Language {
    Valet,
    SrlFile,
    SrlProject,
}

/// A rule file with its imports and lexicons, or an SRL project, as text. Store it with `serde`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bundle {
    pub(super) language: Language,
    /// The rule file, or the project's `project.xml`.
    pub(super) main: String,
    pub(super) files: BTreeMap<String, String>,
}

impl Bundle {
    pub(super) fn new(language: Language, main: &str, text: String) -> Self {
        Self { language, main: main.to_owned(), files: [(main.to_owned(), text)].into() }
    }

    /// The path, as it was found, and the text of each file.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(name, text)| (&**name, &**text))
    }
}

/// Where a compiler gets files: from a bundle, which may be filled from the disk as it goes.
pub(super) struct Files {
    pub bundle: Bundle,
    pub reads_disk: bool,
    /// A warning for each file whose code page had to be guessed.
    pub guesses: Vec<Diagnostic>,
}

impl Files {
    pub fn main(&self) -> Result<Arc<Source>> {
        let Bundle { main, files, .. } = &self.bundle;
        let text =
            files.get(main).ok_or_else(|| Error::of(ErrorKind::Io, format!("the bundle lacks `{main}`")))?;
        Ok(Source::new(main, text))
    }

    /// The files in a folder whose names have an ending, in the order of their names.
    pub fn all_in(&mut self, folder: &Path, ending: &str) -> Result<Vec<Arc<Source>>> {
        let listed = self.reads_disk.then(|| std::fs::read_dir(Path::new(".").join(folder)).ok()).flatten();
        for name in listed.into_iter().flatten().flatten().map(|entry| entry.file_name()) {
            if name.to_string_lossy().ends_with(ending) {
                self.find(&folder.join(name))?;
            }
        }
        let is_wanted =
            |name: &str| name.ends_with(ending) && Path::new(name).parent() == Some(&tidy(folder));
        Ok(self
            .bundle
            .files()
            .filter(|(name, _)| is_wanted(name))
            .map(|(name, text)| Source::new(name, text))
            .collect())
    }

    /// The file at a path, unless there is none.
    pub fn find(&mut self, path: &Path) -> Result<Option<Arc<Source>>> {
        let name = tidy(path).display().to_string();
        if self.reads_disk && !self.bundle.files.contains_key(&name) && path.is_file() {
            // The prefix keeps a file named `-` from meaning standard input.
            let path = if path == "-" { Path::new("./-") } else { path };
            self.bundle.files.insert(name.clone(), text::read_source(path, &mut self.guesses)?.text.clone());
        }
        Ok(self.bundle.files.get(&name).map(|text| Source::new(&name, text)))
    }
}

fn tidy(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}
