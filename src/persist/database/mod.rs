//! Keeps a knowledge base in SQLite.
//!
//! The knowledge is held in memory, and the database follows it: at the end of each transaction the
//! journal says which units and supports have changed, and their rows are replaced in one SQL
//! transaction. So one process writes at a time, which a lock beside the file sees to.

mod codec;
mod lock;
mod restore;
mod save;

use std::io::Read;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::error::{Error, ErrorKind, Result};
use crate::lisp::Interpreter;
use lock::Lock;
use save::{Database, Saved};

/// "KRL1", in SQLite's header, by which our files are told from others.
const APPLICATION_ID: u32 = 0x4B52_4C31;

/// A change to the tables or to [`codec`] needs a new version, and a migration from this one.
const VERSION: u32 = 1;

const TABLES: &str = "
    CREATE TABLE files (id INTEGER PRIMARY KEY, key TEXT NOT NULL, name TEXT NOT NULL, digest INTEGER);
    CREATE TABLE origins (id INTEGER PRIMARY KEY, file INTEGER, line INTEGER, agent TEXT);
    CREATE TABLE units (id INTEGER PRIMARY KEY, name TEXT NOT NULL, head TEXT NOT NULL, body TEXT NOT NULL);
    CREATE TABLE supports (id INTEGER PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE functions (name TEXT PRIMARY KEY, file INTEGER, form TEXT NOT NULL);
    CREATE TABLE rules (name TEXT PRIMARY KEY, age INTEGER NOT NULL, file INTEGER, line INTEGER, form TEXT NOT NULL);
    CREATE TABLE extractors (id INTEGER PRIMARY KEY, key TEXT NOT NULL, bundle BLOB NOT NULL);
";

/// What can go wrong below, before it is worded with the file's name.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Sql(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("it is damaged: {0}")]
    Json(#[from] serde_json::Error),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("{}", .0.diagnostics()[0].message())]
    Runtime(#[from] Error),
    #[error("it is not a krl database")]
    Foreign,
    #[error("its format is version {0}, and this krl reads only up to version {VERSION}")]
    Newer(u32),
    #[error("another process has it open for writing")]
    Locked,
}

impl Fault {
    fn while_trying(self, action: &str, path: &Path) -> Error {
        let fault = match &self {
            Fault::Sql(error) if error.sqlite_error_code() == Some(rusqlite::ErrorCode::NotADatabase) => {
                Fault::Foreign
            }
            _ => self,
        };
        Error::of(ErrorKind::Io, format!("cannot {action} `{}`: {fault}", path.display()))
    }
}

/// Loads a database, making it if there is none, and saves every later transaction there.
pub fn attach(lisp: &mut Interpreter, path: &Path) -> Result<()> {
    let mut open = || {
        let lock = Lock::beside(path)?;
        check_header(path)?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE
            | OpenFlags::SQLITE_OPEN_CREATE
            | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = connect(path, flags)?;
        if is_blank(&connection)? {
            let stamp = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION};");
            connection.execute_batch(&format!("BEGIN; {stamp} {TABLES} COMMIT;"))?;
        }
        let saved = load(lisp, &connection)?;
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
        Ok(Database::new(connection, lock, path, saved))
    };
    let database = open().map_err(|fault: Fault| fault.while_trying("open", path))?;
    lisp.keep_with(Box::new(database));
    Ok(())
}

/// Loads a copy of a database as it stands, even while another process writes to it.
pub fn copy(lisp: &mut Interpreter, path: &Path) -> Result<()> {
    let mut open = || {
        std::fs::metadata(path)?;
        let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
        if is_blank(&connection)? { Ok(()) } else { load(lisp, &connection).map(drop) }
    };
    open().map_err(|fault: Fault| fault.while_trying("open", path))
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection, Fault> {
    // SQLite gives `:memory:` and `file:` meanings of their own, but not within a full path.
    Ok(Connection::open_with_flags(std::path::absolute(path)?, flags)?)
}

/// Refuses a foreign or newer file before SQLite, which may write to whatever it opens, sees it.
fn check_header(path: &Path) -> Result<(), Fault> {
    let mut header = Vec::new();
    match std::fs::File::open(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(()),
        file => file?.take(100).read_to_end(&mut header)?,
    };
    let field =
        |at: usize| header.get(at..at + 4).and_then(|bytes| bytes.try_into().ok()).map(u32::from_be_bytes);
    match (field(68), field(60)) {
        _ if header.is_empty() => Ok(()),
        (Some(id), Some(version)) if header.starts_with(b"SQLite format 3\0") => check_stamp(id, version),
        _ => Err(Fault::Foreign),
    }
}

fn check_stamp(id: u32, version: u32) -> Result<(), Fault> {
    match version {
        _ if id != APPLICATION_ID || version == 0 => Err(Fault::Foreign),
        VERSION => Ok(()),
        _ => Err(Fault::Newer(version)),
    }
}

fn is_blank(connection: &Connection) -> Result<bool, Fault> {
    Ok(connection.query_row("PRAGMA page_count", [], |row| row.get::<_, u32>(0))? == 0)
}

fn load(lisp: &mut Interpreter, connection: &Connection) -> Result<Saved, Fault> {
    if !lisp.is_pristine() {
        return Err(Error::new("the runtime holds knowledge already").into());
    }
    let snapshot = connection.unchecked_transaction()?;
    let pragma = |name: &str| snapshot.query_row(&format!("PRAGMA {name}"), [], |row| row.get::<_, i32>(0));
    check_stamp(pragma("application_id")? as u32, pragma("user_version")? as u32)?;
    let checkpoint = lisp.begin();
    let saved = restore::restore(lisp, &snapshot);
    match saved {
        Ok(_) => lisp.commit(checkpoint),
        Err(_) => lisp.roll_back(checkpoint),
    }
    saved
}
