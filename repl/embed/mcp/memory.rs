//! The knowledge base behind the tools. Each call is a transaction, and can reach neither standard
//! output nor any file outside the allowed folders.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use krl::{Error, ErrorKind, Result, Runtime};
use serde_json::Value as Json;

use super::page::{self, shortened};
use super::tools::{Access, Tool};

/// How many of a call's mistakes are reported.
const MOST_MISTAKES: usize = 5;

pub struct Memory {
    runtime: Runtime,
    folders: Folders,
    printed: Printed,
}

impl Memory {
    pub fn new(mut runtime: Runtime, folders: Vec<PathBuf>) -> Memory {
        let printed = Printed::default();
        runtime.set_output(printed.clone());
        runtime.allow_files(false);
        Memory { runtime, folders: Folders(folders), printed }
    }

    /// The answer to a call, or else what went wrong and how to do better.
    pub fn call(
        &mut self,
        tool: &Tool,
        arguments: Json,
        is_cancelled: Arc<AtomicBool>,
    ) -> Result<Json, String> {
        let check =
            || if is_cancelled.load(Ordering::Relaxed) { Err(Error::new("cancelled")) } else { Ok(()) };
        let watched = Arc::clone(&is_cancelled);
        self.runtime.set_watchdog(move || watched.load(Ordering::Relaxed));
        let work = |runtime: &mut Runtime| {
            check()?;
            let answer = (tool.run)(runtime, &self.folders, arguments)?;
            check().map(|()| answer)
        };
        // A pattern can hold any Lisp, so even a question could change something.
        let done = if tool.access == Access::Asks {
            self.runtime.suppose(work)
        } else {
            self.runtime.transaction(work)
        };
        let printed = self.printed.take();
        let mut answer = done.map_err(|error| lesson(tool, &error))?;
        if !printed.is_empty() {
            answer["printed"] = printed.into();
        }
        Ok(answer)
    }
}

fn lesson(tool: &Tool, error: &Error) -> String {
    let mistakes =
        error.diagnostics().iter().take(MOST_MISTAKES).map(|mistake| shortened(mistake.to_string()));
    let advice = match error.kind() {
        ErrorKind::Name => {
            "`schema` lists the prototypes and their slots, `define` adds one, and `describe` makes an \
            individual. Text that is not a unit's name needs double quotes."
                .to_owned()
        }
        ErrorKind::Conflict => {
            "`show` gives what is known of a unit, and `why` where that came from. To correct a \
            fact, `describe` with \"overwrite\": true."
                .to_owned()
        }
        ErrorKind::Limit => "Ask for less, or look for a rule or a loop that never ends.".to_owned(),
        ErrorKind::Io => {
            "Only `read_file` reaches files, in the folders that `krl mcp --allow` names.".to_owned()
        }
        _ => format!(
            "How to use `{}`: {}",
            tool.listing.name,
            tool.listing.description.as_deref().unwrap_or("")
        ),
    };
    format!("{}\n\nNothing was changed. {advice}", mistakes.collect::<Vec<_>>().join("\n\n"))
}

/// What a call prints, up to the size of a page.
#[derive(Clone, Default)]
struct Printed(Arc<Mutex<Vec<u8>>>);

impl Printed {
    fn take(&self) -> String {
        let bytes = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        shortened(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Write for Printed {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let room = page::SIZE - kept.len();
        kept.extend(&bytes[..bytes.len().min(room)]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The allowed folders, with no link or `..` left in their paths.
pub struct Folders(Vec<PathBuf>);

pub fn allowed(folder: &Path) -> Result<PathBuf> {
    let real = folder.canonicalize().ok().filter(|real| real.is_dir());
    real.ok_or_else(|| Error::new(format!("cannot allow `{}`: there is no such folder", folder.display())))
}

impl Folders {
    /// The files that a path stands for. A relative one starts from the first allowed folder that has
    /// it. Within a folder, links and hidden files are passed over.
    pub fn files(&self, path: &str) -> Result<Vec<PathBuf>> {
        // One message for both causes, so that it tells nothing of what exists elsewhere.
        let root = self.find(path).ok_or_else(|| {
            let folders: Vec<_> = self.0.iter().map(|folder| folder.display().to_string()).collect();
            Error::new(format!("there is no `{path}` in the allowed folders: {}", folders.join(", ")))
        })?;
        let is_shown = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
        };
        let mut files = Vec::new();
        for entry in walkdir::WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(is_shown) {
            let entry = entry.map_err(|error| Error::new(error.to_string()))?;
            files.extend(entry.file_type().is_file().then(|| entry.into_path()));
        }
        Ok(files)
    }

    pub fn find(&self, path: &str) -> Option<PathBuf> {
        let mut found = self.0.iter().filter_map(|folder| folder.join(path).canonicalize().ok());
        found.find(|real| self.0.iter().any(|folder| real.starts_with(folder)))
    }
}
