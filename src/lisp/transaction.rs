//! Transactions, the end of a changing call, and the hook by which a database follows both.

use super::Interpreter;
use crate::attach::{RulesMark, Settling};
use crate::error::Result;
use crate::store::{Mark, Store};

/// An open transaction.
#[must_use]
pub struct Checkpoint {
    store: Mark,
    rules: RulesMark,
    functions: usize,
}

/// What keeps the knowledge beyond the process.
pub trait Keeper: Send {
    /// Takes note of what the journal's entries from one on have touched, whether they stand or are
    /// about to be undone.
    fn note(&mut self, store: &Store, from: usize);

    /// Makes the state of all that was noted last.
    fn save(&mut self, lisp: &mut Interpreter) -> Result<()>;
}

#[derive(Default)]
pub struct Keeping {
    keeper: Option<Box<dyn Keeper>>,
    /// How much of the journal the keeper has seen.
    cursor: usize,
    /// How many transactions are open that have not been held for undoing.
    open: usize,
    /// How many steps the rules had taken when each open transaction began.
    rule_steps: Vec<usize>,
}

impl Interpreter {
    pub fn begin(&mut self) -> Checkpoint {
        self.keeping.open += 1;
        self.keeping.rule_steps.push(self.rules.mark().steps);
        Checkpoint {
            store: self.store.begin(),
            rules: self.rules.mark(),
            functions: self.old_functions.len(),
        }
    }

    pub fn commit(&mut self, checkpoint: Checkpoint) {
        self.keeping.open -= 1;
        self.keeping.rule_steps.pop();
        self.store.commit(checkpoint.store);
        if !self.store.is_in_transaction() {
            self.keeping.cursor = 0;
            self.old_functions.clear();
            self.rules.sweep();
            self.rules.weed_readers(&self.store);
        }
    }

    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        let (Keeping { keeper, cursor, .. }, start) = (&mut self.keeping, checkpoint.store.position());
        if let Some(keeper) = keeper.as_mut().filter(|_| start < *cursor) {
            keeper.note(&self.store, start);
            *cursor = start;
        }
        for old in self.old_functions.split_off(checkpoint.functions).into_iter().rev() {
            self.rebind(old);
        }
        self.store.undo(&checkpoint.store);
        self.rules.roll_back(&self.store, &checkpoint.rules);
        self.commit(checkpoint);
    }

    pub fn has_changed_since(&self, checkpoint: &Checkpoint) -> bool {
        self.store.has_changed_since(&checkpoint.store)
            || self.rules.has_changed_since(&checkpoint.rules)
            || self.old_functions.len() > checkpoint.functions
    }

    /// Does some work, and undoes all of its changes if it fails. Unless it is within another
    /// transaction, its changes are saved, and it fails if they cannot be.
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let checkpoint = self.begin();
        let mut done = work(self);
        if self.keeping.open == 1 && done.is_ok() {
            done = self.save().and(done);
        }
        match done {
            Ok(_) => self.commit(checkpoint),
            Err(_) => self.roll_back(checkpoint),
        }
        done
    }

    /// Opens a transaction that is there only to be undone later: those within it are saved as if
    /// it were not.
    pub fn hold(&mut self) -> Checkpoint {
        let checkpoint = self.begin();
        self.keeping.open -= 1;
        checkpoint
    }

    /// Closes a transaction that was held, undoing it or not.
    pub fn release(&mut self, checkpoint: Checkpoint, undo: bool) -> Result<()> {
        self.keeping.open += 1;
        if !undo {
            self.commit(checkpoint);
            return Ok(());
        }
        self.roll_back(checkpoint);
        self.transaction(|_| Ok(()))
    }

    #[cfg(feature = "db")]
    pub fn keep_with(&mut self, keeper: Box<dyn Keeper>) {
        self.keeping.keeper = Some(keeper);
    }

    /// Has nothing been loaded, stored or defined, but for the host's functions?
    #[cfg(feature = "db")]
    pub fn is_pristine(&self) -> bool {
        let is_empty = self.store.units().is_empty() && self.store.file_count() == 0 && self.rules.is_empty();
        is_empty && self.keeping.keeper.is_none() && !self.store.is_in_transaction()
    }

    fn save(&mut self) -> Result<()> {
        let Some(mut keeper) = self.keeping.keeper.take() else {
            return Ok(());
        };
        keeper.note(&self.store, std::mem::replace(&mut self.keeping.cursor, self.store.changes()));
        let saved = keeper.save(self);
        self.keeping.keeper = Some(keeper);
        saved
    }

    /// Runs a call that may change the knowledge base. When the outermost such call is done, what has
    /// lost its support is withdrawn and the rules fire.
    #[inline]
    pub fn changing<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let clock = (self.store.clock(), self.rules.version);
        self.changing += 1;
        let mut done = change(self);
        let has_work = !self.rules.is_empty() || self.store.has_weakened();
        if self.changing == 1 && has_work && done.is_ok() && clock != (self.store.clock(), self.rules.version)
        {
            done = self.settle(Settling::run).and(done);
        }
        self.changing -= 1;
        if self.store.wants_compacting(false) && done.is_ok() {
            self.compact(false);
        }
        done
    }

    /// Lets the units that came and went within this transaction be freed now and then. The caller must
    /// hold no id that it will use unchecked.
    pub(super) fn after_forgetting(&mut self) {
        if self.store.wants_compacting(true) {
            self.compact(true);
        }
    }

    fn compact(&mut self, frees: bool) {
        if self.changing == 0 {
            self.store.compact(frees);
            self.rules.compact(&self.store, self.keeping.rule_steps.last().copied().unwrap_or(0));
        }
    }

    /// Defines rules whose results have all fired before, as those of a reopened knowledge base have.
    #[cfg(feature = "db")]
    pub fn restoring_rules(&mut self, define: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.changing += 1;
        let done = define(self).and_then(|()| self.settle(Settling::adopt));
        self.changing -= 1;
        done
    }

    fn settle(&mut self, work: fn(&mut Settling, &mut Self) -> Result<()>) -> Result<()> {
        let mut settling = self.settling.take().unwrap_or_default();
        // Rules see the default world, and nothing of the match or the support that they interrupt.
        let scopes = std::mem::take(&mut self.scopes);
        let done = self.resting_on(None, |lisp| lisp.in_world(None, |lisp| work(&mut settling, lisp)));
        if !scopes.is_empty() {
            self.scopes = scopes;
        }
        self.settling = Some(settling);
        done
    }
}
