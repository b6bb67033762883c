//! Writes what a transaction has changed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rusqlite::{Connection, Transaction, params};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Fault;
use super::codec::{self, Body, Encoder, Head, SavedEvidence, SavedSupport};
use super::lock::Lock;
use crate::attach::Rule;
use crate::error::Result;
use crate::lisp::{Function, Interpreter, Keeper};
use crate::store::{Description, Evidence, FileId, Store, Structure, SupportId, Symbol, Touched, UnitId};

/// What the database holds, as far as saving must know it.
#[derive(Default)]
pub struct Saved {
    pub files: u32,
    pub origins: usize,
    /// The keys by which the rows of supports refer to what they uphold.
    pub keys: FxHashMap<Structure, u64>,
    /// The row of each support.
    pub supports: FxHashMap<SupportId, u64>,
    /// The last number given to a key or a support.
    pub last_number: u64,
    pub programs: Programs,
}

/// The functions, rules and extractors. They are few, and are compared whole when their versions move.
#[derive(Clone, Default)]
pub struct Programs {
    versions: [u64; 3],
    functions: FxHashMap<Symbol, Arc<Function>>,
    rules: FxHashMap<Symbol, Arc<Rule>>,
}

impl Programs {
    fn versions(lisp: &mut Interpreter) -> [u64; 3] {
        [lisp.functions_version(), lisp.rules.version, crate::read::extractors_version(lisp)]
    }

    pub fn of(lisp: &mut Interpreter) -> Programs {
        let functions =
            lisp.defined_functions().map(|(name, function)| (name, Arc::clone(function))).collect();
        let rules = lisp.rules.all().into_iter().map(|rule| (rule.name, Arc::clone(rule))).collect();
        Programs { versions: Programs::versions(lisp), functions, rules }
    }
}

/// What has changed since the last save.
#[derive(Default)]
struct Dirty {
    /// By row. The unit may have been freed since.
    units: IndexMap<u64, UnitId, FxBuildHasher>,
    supports: IndexSet<SupportId, FxBuildHasher>,
    files: IndexSet<FileId, FxBuildHasher>,
}

pub struct Database {
    connection: Connection,
    /// It is released after the connection has closed.
    _lock: Lock,
    path: PathBuf,
    saved: Saved,
    dirty: Dirty,
}

impl Database {
    pub fn new(connection: Connection, lock: Lock, path: &Path, saved: Saved) -> Database {
        Database { connection, _lock: lock, path: path.to_owned(), saved, dirty: Dirty::default() }
    }

    fn write(&mut self, lisp: &mut Interpreter) -> Result<(), Fault> {
        let Database { connection, saved, dirty, .. } = self;
        let programs = (Programs::versions(lisp) != saved.programs.versions).then(|| Programs::of(lisp));
        if dirty.units.is_empty() && dirty.supports.is_empty() && dirty.files.is_empty() && programs.is_none()
        {
            return Ok(());
        }
        let transaction = connection.transaction()?;
        let store = &lisp.store;
        write_sources(&transaction, store, saved, dirty)?;
        for (&row, &unit) in &dirty.units {
            write_unit(&transaction, store, row, unit, saved)?;
        }
        for &support in &dirty.supports {
            write_support(&transaction, store, support, saved)?;
        }
        if let Some(programs) = &programs {
            write_programs(&transaction, lisp, &saved.programs, programs)?;
        }
        transaction.commit()?;
        let store = &lisp.store;
        (saved.files, saved.origins) = (store.file_count(), store.origins().len());
        for id in dirty.supports.iter().filter(|&&id| store.support(id).is_none()) {
            saved.supports.remove(id);
        }
        if saved.keys.len() > 2 * store.upheld_count() + 1024 {
            saved.keys.retain(|&structure, _| store.remembers(structure));
        }
        programs.into_iter().for_each(|programs| saved.programs = programs);
        *dirty = Dirty::default();
        Ok(())
    }
}

impl Keeper for Database {
    fn note(&mut self, store: &Store, from: usize) {
        for touched in store.touched_from(from) {
            match touched {
                Touched::Unit(unit) => drop(self.dirty.units.insert(store.serial_of(unit), unit)),
                Touched::Support(support) => drop(self.dirty.supports.insert(support)),
                Touched::File(file) => drop(self.dirty.files.insert(file)),
            }
        }
    }

    fn save(&mut self, lisp: &mut Interpreter) -> Result<()> {
        self.write(lisp).map_err(|fault| fault.while_trying("write to", &self.path))
    }
}

fn write_sources(
    transaction: &Transaction<'_>,
    store: &Store,
    saved: &Saved,
    dirty: &Dirty,
) -> Result<(), Fault> {
    for file in (saved.files..store.file_count())
        .filter_map(|number| store.file_numbered(number))
        .chain(dirty.files.iter().copied())
    {
        let row = params![
            file.number(),
            store.file_key(file),
            store.file_name(file),
            store.digest(file).map(|digest| digest as i64)
        ];
        transaction.prepare_cached("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?)")?.execute(row)?;
    }
    for (index, origin) in store.origins().enumerate().skip(saved.origins) {
        let (file, line) = origin.form.map(|(file, line)| (file.number(), line)).unzip();
        let row = params![index as i64, file, line, origin.agent.as_deref()];
        transaction.prepare_cached("INSERT INTO origins VALUES (?, ?, ?, ?)")?.execute(row)?;
    }
    Ok(())
}

impl Saved {
    fn key(&mut self, structure: Structure) -> u64 {
        *self.keys.entry(structure).or_insert_with(|| {
            self.last_number += 1;
            self.last_number
        })
    }
}

fn write_unit(
    transaction: &Transaction<'_>,
    store: &Store,
    row: u64,
    unit: UnitId,
    saved: &mut Saved,
) -> Result<(), Fault> {
    if !store.holds(Structure::Unit(unit)) {
        transaction.prepare_cached("DELETE FROM units WHERE id = ?")?.execute([row as i64])?;
        return Ok(());
    }
    let slots = store.slots(unit).iter().map(|&slot| store.spelling(store.label(slot)).into()).collect();
    let head = Head {
        slots,
        defined: store.definition(unit).map(|defined| (defined.file.number(), defined.line, defined.digest)),
    };
    let mut encoder = Encoder::new(store);
    encoder.description(&Description::new(store.meta_terms(Structure::Unit(unit))).labelled(Symbol::SELF));
    [store.own(unit)]
        .iter()
        .chain(store.slots(unit))
        .for_each(|&anchor| encoder.description(&store.description(anchor)));
    let mut body = Body { items: encoder.items, ..Body::default() };
    let mut is_all_defined = true;
    for (place, structure) in codec::structures(store, unit).into_iter().enumerate() {
        if store.is_upheld(structure) {
            body.upheld.push((place, saved.key(structure), store.is_told(structure)));
        }
        if let Structure::Descriptor(descriptor) = structure {
            is_all_defined &= store.is_defined(descriptor);
            body.origins.push(store.origin_number(descriptor));
            body.declared
                .extend(store.event(descriptor).map(|_| (place, store.declaration_order(descriptor))));
        }
    }
    if is_all_defined {
        body.origins.clear();
    }
    let row =
        params![row as i64, store.name(unit), serde_json::to_string(&head)?, serde_json::to_string(&body)?];
    transaction.prepare_cached("INSERT OR REPLACE INTO units VALUES (?, ?, ?, ?)")?.execute(row)?;
    Ok(())
}

fn write_support(
    transaction: &Transaction<'_>,
    store: &Store,
    id: SupportId,
    saved: &mut Saved,
) -> Result<(), Fault> {
    let Some(support) = store.support(id) else {
        if let Some(&row) = saved.supports.get(&id) {
            transaction.prepare_cached("DELETE FROM supports WHERE id = ?")?.execute([row as i64])?;
        }
        return Ok(());
    };
    let word = |symbol| store.spelling(symbol).into();
    let evidence = match &support.evidence {
        Evidence::Text(passage) => SavedEvidence::Text {
            document: passage.document.number(),
            line: passage.line,
            rule: passage.rule.clone(),
            sentence: passage.sentence.to_string(),
            start: passage.sentence_start,
            span: (passage.span.start, passage.span.end),
            fields: passage.fields.iter().map(|(slot, span)| (word(*slot), span.start, span.end)).collect(),
        },
        Evidence::Row { file, line } => SavedEvidence::Row { file: file.number(), line: *line },
        Evidence::Rule { rule, units, bindings } => {
            let is_named = |value: &crate::store::Value| {
                value.is_pointer()
                    || value.anchor().is_some_and(|anchor| {
                        store.holds(Structure::Anchor(anchor)) && store.labelled(anchor).is_some()
                    })
            };
            let bindings = bindings.iter().filter(|binding| is_named(&binding.1)).map(|(name, value)| {
                let mut encoder = Encoder::new(store);
                encoder.value(value);
                (word(*name), encoder.items)
            });
            let units = units.iter().map(|&unit| store.name(unit).into()).collect();
            SavedEvidence::Rule { rule: word(*rule), units, bindings: bindings.collect() }
        }
    };
    let upholds = support
        .upholds
        .iter()
        .filter(|&&upheld| store.remembers(upheld))
        .map(|&upheld| saved.key(upheld))
        .collect();
    saved.last_number += 1;
    let row = *saved.supports.entry(id).or_insert(saved.last_number);
    let body = serde_json::to_string(&SavedSupport { evidence, upholds })?;
    transaction
        .prepare_cached("INSERT OR REPLACE INTO supports VALUES (?, ?)")?
        .execute(params![row as i64, body])?;
    Ok(())
}

fn write_programs(
    transaction: &Transaction<'_>,
    lisp: &mut Interpreter,
    old: &Programs,
    new: &Programs,
) -> Result<(), Fault> {
    if old.versions[2] != new.versions[2] {
        transaction.execute("DELETE FROM extractors", [])?;
        for (key, bundle) in crate::read::saved_extractors(lisp) {
            transaction
                .execute("INSERT INTO extractors (key, bundle) VALUES (?, ?)", params![key, bundle])?;
        }
    }
    let store = &lisp.store;
    for &name in old.functions.keys().filter(|name| !new.functions.contains_key(name)) {
        transaction.execute("DELETE FROM functions WHERE name = ?", [store.spelling(name)])?;
    }
    for (&name, function) in new
        .functions
        .iter()
        .filter(|(name, new)| old.functions.get(name).is_none_or(|old| !Arc::ptr_eq(old, new)))
    {
        let row = params![
            store.spelling(name),
            lisp.file_of_function(name).map(FileId::number),
            function.text(store)
        ];
        transaction.execute("INSERT OR REPLACE INTO functions VALUES (?, ?, ?)", row)?;
    }
    for &name in old.rules.keys().filter(|name| !new.rules.contains_key(name)) {
        transaction.execute("DELETE FROM rules WHERE name = ?", [store.spelling(name)])?;
    }
    for (&name, rule) in
        new.rules.iter().filter(|(name, new)| old.rules.get(name).is_none_or(|old| !Arc::ptr_eq(old, new)))
    {
        let (file, line) = rule.defined_at.map(|(file, line)| (file.number(), line)).unzip();
        let row = params![store.spelling(name), lisp.rules.age_of(name) as i64, file, line, rule.text(store)];
        transaction.execute("INSERT OR REPLACE INTO rules VALUES (?, ?, ?, ?, ?)", row)?;
    }
    Ok(())
}
