//! Reads a database into an empty runtime. No demon and no rule fires.

use rusqlite::{Connection, Row};
use rustc_hash::FxHashMap;

use super::Fault;
use super::codec::{self, Body, Decoder, Head, SavedEvidence, SavedSupport};
use super::save::{Programs, Saved};
use crate::error::Source;
use crate::lisp::Interpreter;
use crate::store::{Definition, Evidence, FileId, Origin, Passage, Store, Structure, Term, UnitId};
use crate::syntax::parse_forms;

pub fn restore(lisp: &mut Interpreter, connection: &Connection) -> Result<Saved, Fault> {
    let mut restorer = Restorer { lisp, connection, saved: Saved::default(), upheld: FxHashMap::default() };
    restorer.sources()?;
    restorer.units()?;
    restorer.supports()?;
    restorer.programs()?;
    restorer.saved.programs = Programs::of(restorer.lisp);
    Ok(restorer.saved)
}

struct Restorer<'a> {
    lisp: &'a mut Interpreter,
    connection: &'a Connection,
    saved: Saved,
    /// By their keys, each with whether it is told.
    upheld: FxHashMap<u64, (Structure, bool)>,
}

fn text<'r>(row: &'r Row<'_>, column: usize) -> Result<&'r str, Fault> {
    Ok(row.get_ref(column)?.as_str().map_err(rusqlite::Error::from)?)
}

fn file(store: &Store, number: u32) -> Result<FileId, Fault> {
    store.file_numbered(number).ok_or_else(|| Fault::Damaged(format!("there is no file {number}")))
}

/// The file and line in two columns, if they are given.
fn place(store: &Store, row: &Row<'_>, column: usize) -> Result<Option<(FileId, u32)>, Fault> {
    let (number, line): (Option<u32>, Option<u32>) = (row.get(column)?, row.get(column + 1)?);
    number.map(|number| Ok((file(store, number)?, line.unwrap_or(0)))).transpose()
}

impl Restorer<'_> {
    fn each(
        &mut self,
        query: &str,
        mut read: impl FnMut(&mut Self, &Row<'_>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut statement = self.connection.prepare(query)?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            self.lisp.poll()?;
            read(self, row)?;
        }
        Ok(())
    }

    fn sources(&mut self) -> Result<(), Fault> {
        self.each("SELECT key, name, digest FROM files ORDER BY id", |restorer, row| {
            let store = &mut restorer.lisp.store;
            let file = store.file(text(row, 0)?, text(row, 1)?);
            store.set_digest(file, row.get::<_, Option<i64>>(2)?.map(|digest| digest as u64));
            restorer.saved.files += 1;
            Ok(())
        })?;
        self.each("SELECT file, line, agent FROM origins ORDER BY id", |restorer, row| {
            let store = &mut restorer.lisp.store;
            store.add_origin(Origin {
                form: place(store, row, 0)?,
                agent: row.get::<_, Option<String>>(2)?.map(Into::into),
            });
            restorer.saved.origins += 1;
            Ok(())
        })
    }

    fn units(&mut self) -> Result<(), Fault> {
        let (mut units, start) = (Vec::new(), self.lisp.store.changes());
        let count: u32 = self.connection.query_row("SELECT count(*) FROM units", [], |row| row.get(0))?;
        self.lisp.store.reserve(count as usize);
        self.each("SELECT id, name, head FROM units ORDER BY id", |restorer, row| {
            let (store, name) = (&mut restorer.lisp.store, text(row, 1)?);
            let head: Head = serde_json::from_str(text(row, 2)?)?;
            let unit = match store.unit(name) {
                // What a program has added to a built-in prototype is saved with all the rest of it.
                Some(unit) if store.built_in(unit).is_some() => clear(store, unit),
                Some(_) => return Err(Fault::Damaged(format!("there are two units `{name}`"))),
                None => {
                    store.skip_to_serial(row.get::<_, i64>(0)?.max(0) as u64);
                    store.add_unit(name)
                }
            };
            for slot in &head.slots {
                let slot = store.intern(slot);
                store.add_anchor(Structure::Unit(unit), slot);
            }
            if let Some((number, line, digest)) = head.defined {
                store.set_definition(unit, Definition { file: file(store, number)?, line, digest });
            }
            units.push(unit);
            Ok(())
        })?;
        self.lisp.store.gather_added(start);
        let mut units = units.into_iter();
        self.each("SELECT body FROM units ORDER BY id", |restorer, row| {
            let unit = units.next().ok_or_else(|| Fault::Damaged("its units cannot be listed".to_owned()))?;
            restorer.describe(unit, serde_json::from_str(text(row, 0)?)?)
        })
    }

    fn describe(&mut self, unit: UnitId, body: Body) -> Result<(), Fault> {
        let store = &self.lisp.store;
        let anchors = [&[store.own(unit)], store.slots(unit)].concat();
        let mut decoder = Decoder::new(self.lisp, body.items);
        let meta = decoder.description()?.terms;
        let contents: Vec<_> = anchors.iter().map(|_| decoder.description()).collect::<Result<_, _>>()?;
        let store = &mut self.lisp.store;
        let is_bare = meta.is_empty() && contents.len() == 1 && store.is_new(unit);
        if let Some((prototype, pairs)) = store.as_frame(&contents[0]).filter(|_| is_bare) {
            store.define_frame(unit, prototype, &pairs);
        } else {
            add_meta(store, Structure::Unit(unit), &meta);
            for (anchor, contents) in anchors.into_iter().zip(contents) {
                contents.terms.iter().for_each(|term| _ = store.add_term(anchor, term));
                add_meta(store, Structure::Anchor(anchor), &contents.meta);
            }
            if body.origins.is_empty() {
                store.set_defined(Structure::Unit(unit));
            }
        }
        if body.origins.is_empty() && body.upheld.is_empty() && body.declared.is_empty() {
            return Ok(());
        }
        let structures = codec::structures(store, unit);
        let at = |place: usize| {
            structures
                .get(place)
                .copied()
                .ok_or_else(|| Fault::Damaged(format!("a unit lacks its part {place}")))
        };
        for (place, number) in body.origins.into_iter().enumerate() {
            if let Structure::Descriptor(descriptor) = at(place)? {
                store.set_origin_number(descriptor, number);
            }
        }
        for (place, order) in body.declared {
            if let Structure::Descriptor(attachment) = at(place)? {
                store.set_declaration_order(attachment, order);
            }
        }
        for (place, key, is_told) in body.upheld {
            self.upheld.insert(key, (at(place)?, is_told));
            self.saved.keys.insert(at(place)?, key);
            self.saved.last_number = self.saved.last_number.max(key);
        }
        Ok(())
    }

    fn supports(&mut self) -> Result<(), Fault> {
        for &(structure, is_told) in self.upheld.values() {
            self.lisp.store.restore_upheld(structure, is_told);
        }
        self.each("SELECT id, body FROM supports ORDER BY id", |restorer, row| {
            let SavedSupport { evidence, upholds } = serde_json::from_str(text(row, 1)?)?;
            let evidence = restorer.evidence(evidence)?;
            let (support, number) = (restorer.lisp.store.add_support(evidence), row.get::<_, i64>(0)? as u64);
            for (structure, _) in upholds.iter().filter_map(|key| restorer.upheld.get(key)) {
                restorer.lisp.store.uphold(support, *structure, false);
            }
            restorer.saved.supports.insert(support, number);
            restorer.saved.last_number =
                upholds.into_iter().fold(restorer.saved.last_number.max(number), u64::max);
            Ok(())
        })
    }

    fn evidence(&mut self, saved: SavedEvidence) -> Result<Evidence, Fault> {
        let store = &mut self.lisp.store;
        Ok(match saved {
            SavedEvidence::Text { document, line, rule, sentence, start, span, fields } => {
                Evidence::Text(Box::new(Passage {
                    document: file(store, document)?,
                    line,
                    rule,
                    sentence: sentence.into(),
                    sentence_start: start,
                    span: span.0..span.1,
                    fields: fields
                        .into_iter()
                        .map(|(slot, start, end)| (store.intern(&slot), start..end))
                        .collect(),
                }))
            }
            SavedEvidence::Row { file: number, line } => Evidence::Row { file: file(store, number)?, line },
            SavedEvidence::Rule { rule, units, bindings } => {
                let rule = store.intern(&rule);
                let units = units
                    .iter()
                    .map(|name| Decoder::new(self.lisp, Vec::new()).unit(name))
                    .collect::<Result<_, _>>()?;
                let bindings = bindings.into_iter().map(|(name, items)| {
                    Ok((self.lisp.store.intern(&name), Decoder::new(self.lisp, items).value()?))
                });
                Evidence::Rule { rule, units, bindings: bindings.collect::<Result<_, Fault>>()? }
            }
        })
    }

    fn programs(&mut self) -> Result<(), Fault> {
        let mut forms = Vec::new();
        self.each("SELECT file, NULL, form, 0 FROM functions ORDER BY name", |restorer, row| {
            forms.push((place(&restorer.lisp.store, row, 0)?, row.get::<_, String>(2)?, None));
            Ok(())
        })?;
        self.each("SELECT file, line, form, age FROM rules ORDER BY age", |restorer, row| {
            forms.push((
                place(&restorer.lisp.store, row, 0)?,
                row.get(2)?,
                Some(row.get::<_, i64>(3)? as u64),
            ));
            Ok(())
        })?;
        self.each("SELECT key, bundle FROM extractors ORDER BY id", |restorer, row| {
            Ok(crate::read::restore_extractor(restorer.lisp, text(row, 0)?, &row.get::<_, Vec<u8>>(1)?)?)
        })?;
        let restored = self.lisp.restoring_rules(|lisp| {
            for (place, text, age) in forms {
                let source = Source::new("<database>", text);
                age.into_iter().for_each(|age| lisp.rules.skip_to_age(age));
                lisp.store.cause.form = place;
                let defined = parse_forms(&source).and_then(|forms| {
                    forms.iter().try_for_each(|form| lisp.evaluate_form(form, &source).map(drop))
                });
                lisp.store.cause.form = None;
                defined?;
            }
            Ok(())
        });
        Ok(restored?)
    }
}

fn add_meta(store: &mut Store, subject: Structure, terms: &[Term]) {
    for term in terms {
        let meta = store.meta_or_new(subject);
        store.add_term(meta, term);
    }
}

fn clear(store: &mut Store, unit: UnitId) -> UnitId {
    let own = store.own(unit);
    let metas = [Structure::Unit(unit), Structure::Anchor(own)]
        .map(|subject| store.meta(subject).map(Structure::Anchor));
    let descriptors: Vec<_> = store.descriptors(own).iter().copied().map(Structure::Descriptor).collect();
    descriptors.into_iter().chain(metas.into_iter().flatten()).for_each(|structure| store.unlink(structure));
    unit
}
