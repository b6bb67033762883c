//! Transactions that span several calls, and steps that can be undone later.
//!
//! Both are levels on one stack, since the store's transactions must close innermost first. A
//! closure of the host's gets a stack of its own, so it cannot close what its caller opened.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Runtime;
use crate::error::{Error, Result};
use crate::lisp::Checkpoint;

pub(super) enum Level {
    /// Its changes are saved as they are made.
    Step(Checkpoint),
    /// `open` keeps changes from being saved, and `held` undoes them if saving them then fails.
    Transaction { held: Checkpoint, open: Checkpoint },
}

impl Runtime {
    /// Does some work as one transaction, under one time limit. If it fails or panics, all of its
    /// changes are undone. Transactions nest.
    ///
    /// ```
    /// let mut runtime = krl::Runtime::new();
    /// runtime.eval("# Boat\n  length: A Number")?;
    /// let failed = runtime.transaction(|runtime| {
    ///     runtime.create(Some("Tern"), "A Boat with length = 9")?;
    ///     runtime.describe("Tern", "A Boat with length = 12")
    /// });
    /// assert_eq!(failed.unwrap_err().kind(), krl::ErrorKind::Conflict);
    /// assert!(!runtime.has_unit("Tern"));
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn transaction<T, E: From<Error>>(
        &mut self,
        work: impl FnOnce(&mut Runtime) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin();
        let done = self.enclosed(work);
        self.end(matches!(done, Ok(Ok(_))))?;
        done.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Does some work, and then undoes all of its changes: what would follow, if this were so?
    pub fn suppose<T, E: From<Error>>(
        &mut self,
        work: impl FnOnce(&mut Runtime) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin();
        let done = self.enclosed(work);
        self.end(false)?;
        done.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Opens a transaction, where [`Runtime::transaction`] does not fit the host's control flow. One
    /// that is not committed before the runtime is dropped, or the closure that began it returns, is
    /// rolled back.
    pub fn begin(&mut self) {
        let (held, open) = (self.lisp.hold(), self.lisp.begin());
        self.levels.push(Level::Transaction { held, open });
    }

    /// Closes the innermost transaction and keeps its changes, unless they cannot be saved.
    pub fn commit(&mut self) -> Result<()> {
        self.end(true)
    }

    /// Closes the innermost transaction and undoes its changes.
    pub fn roll_back(&mut self) -> Result<()> {
        self.end(false)
    }

    fn end(&mut self, keeps: bool) -> Result<()> {
        let innermost = self.levels.iter().rposition(|level| matches!(level, Level::Transaction { .. }));
        let levels = self.levels.split_off(innermost.ok_or_else(|| Error::new("no transaction is open"))?);
        self.close(levels, keeps)
    }

    /// Closes levels, innermost first. Steps are kept.
    fn close(&mut self, levels: Vec<Level>, keeps_transactions: bool) -> Result<()> {
        let mut closed = Ok(());
        for level in levels.into_iter().rev() {
            let done = match level {
                Level::Step(held) => self.lisp.release(held, false),
                Level::Transaction { held, open } if keeps_transactions => {
                    self.lisp.commit(open);
                    let saved = self.lisp.transaction(|_| Ok(()));
                    saved.clone().and(self.lisp.release(held, saved.is_err()))
                }
                Level::Transaction { held, open } => {
                    self.lisp.roll_back(open);
                    self.lisp.release(held, false)
                }
            };
            closed = closed.and(done);
        }
        closed
    }

    /// Runs a closure of the host's as a part of one call, and closes whatever it leaves open.
    pub(super) fn enclosed<T, E: From<Error>>(
        &mut self,
        work: impl FnOnce(&mut Runtime) -> Result<T, E>,
    ) -> std::thread::Result<Result<T, E>> {
        self.start_call();
        let outer = (std::mem::take(&mut self.levels), std::mem::replace(&mut self.is_enclosed, true));
        let done = catch_unwind(AssertUnwindSafe(|| work(self)));
        let left_open = std::mem::replace(&mut self.levels, outer.0);
        self.is_enclosed = outer.1;
        let closed = self.close(left_open, false);
        done.map(|done| done.and_then(|value| Ok(closed.map(|()| value)?)))
    }

    /// Does some work as one step that [`Runtime::undo_step`] can take back. If the work fails or
    /// panics, it is taken back at once. Memory for what the steps removed is kept for as long as they
    /// can be undone.
    pub fn undoable<T>(&mut self, work: impl FnOnce(&mut Runtime) -> Result<T>) -> Result<T> {
        let held = self.lisp.hold();
        let done = self.enclosed(work);
        let went_well = matches!(done, Ok(Ok(_)));
        let released = if went_well && self.lisp.has_changed_since(&held) {
            self.levels.push(Level::Step(held));
            Ok(())
        } else {
            self.lisp.release(held, !went_well)
        };
        done.unwrap_or_else(|panic| resume_unwind(panic)).and_then(|value| released.map(|()| value))
    }

    /// Takes back the last [`Runtime::undoable`] step that changed the knowledge base, and every
    /// change since. Was there one? A step from before the open transaction is out of reach.
    pub fn undo_step(&mut self) -> Result<bool> {
        match self.levels.pop_if(|level| matches!(level, Level::Step(_))) {
            Some(Level::Step(held)) => self.lisp.release(held, true).map(|()| true),
            _ => Ok(false),
        }
    }
}
