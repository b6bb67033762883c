//! The lock that keeps a second writer out for as long as the first has the database open. SQLite's
//! own locks last only for a transaction, or else keep readers out too.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::Fault;

/// How long a second writer waits before it is refused.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    pub fn beside(database: &Path) -> Result<Lock, Fault> {
        // Two names for one file must give one lock.
        let mut path = database.canonicalize().or_else(|_| std::path::absolute(database))?.into_os_string();
        path.push("-lock");
        let (path, start) = (PathBuf::from(path), Instant::now());
        while start.elapsed() < PATIENCE {
            let file = File::options().append(true).create(true).open(&path)?;
            match file.try_lock() {
                Ok(()) if is_still_at(&file, &path) => return Ok(Lock { path, _file: file }),
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(error)) => return Err(error.into()),
            }
        }
        Err(Fault::Locked)
    }
}

/// Is the locked file the one at the path, and not one that its last holder has just removed?
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|there| file.metadata().is_ok_and(|ours| ours.ino() == there.ino()))
}

/// Elsewhere the file is never removed.
#[cfg(not(unix))]
fn is_still_at(_: &File, _: &Path) -> bool {
    true
}

impl Drop for Lock {
    fn drop(&mut self) {
        if cfg!(unix) {
            std::fs::remove_file(&self.path).ok();
        }
    }
}
