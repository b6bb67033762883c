//! Turns queries and instances into tables.

use indexmap::{IndexMap, IndexSet};

use super::ResultTable;
use crate::align::{self, Pattern, Search};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::lisp::Interpreter;
use crate::store::{AnchorId, Descriptor, Store, Symbol, UnitId, Value};
use crate::syntax::{parse_forms, print};

/// The results of some patterns: a column for each variable or, with none, the individuals. No
/// action is done.
pub fn find(lisp: &mut Interpreter, texts: &[&str]) -> Result<ResultTable> {
    let patterns: Vec<_> = texts.iter().map(|text| pattern(lisp, text)).collect::<Result<_>>()?;
    let hits = lisp.changing(|lisp| Search::new(&patterns, &[]).run(lisp))?;
    let mut variables = IndexSet::new();
    for pattern in &patterns {
        pattern.shape.any(&mut |term| {
            variables.extend(match &term.descriptor {
                Descriptor::Variable(name) => Some(*name),
                Descriptor::Do(action) => action.variable(),
                _ => None,
            });
            false
        });
    }
    variables.extend(hits.iter().flat_map(|hit| hit.bindings.iter().map(|binding| binding.0)));
    if let ([pattern], true) = (&patterns[..], variables.is_empty()) {
        let kinds: Vec<_> =
            pattern.shape.terms.iter().filter_map(|term| term.descriptor.perspective()).collect();
        let units: Vec<_> = hits.iter().map(|hit| hit.units[0]).collect();
        return instances(lisp, &kinds, &units);
    }
    let store = &lisp.store;
    let mut table = ResultTable::default();
    table.columns.extend(variables.iter().map(|&name| store.spelling(name).to_owned()));
    if variables.is_empty() {
        table.columns.extend((1..=patterns.len()).map(|number| format!("self{number}")));
    }
    for hit in &hits {
        let bound = |&name: &Symbol| {
            crate::Value::export(lisp, align::bound(&hit.bindings, name).unwrap_or(&Value::Nil))
        };
        table.rows.push(match variables.is_empty() {
            true => hit.units.iter().map(|&unit| crate::Value::Unit(store.name(unit).to_owned())).collect(),
            false => variables.iter().map(bound).collect::<Result<_>>()?,
        });
    }
    Ok(table)
}

/// A pattern from its text, with or without the `\` and `/` of a nexus.
fn pattern(lisp: &mut Interpreter, text: &str) -> Result<Pattern> {
    let text = text.trim();
    let is_nexus = text.starts_with('\\') && text.ends_with('/');
    let source = Source::new("<pattern>", if is_nexus { text.to_owned() } else { format!("\\{text}/") });
    let [form] = &parse_forms(&source)?[..] else {
        return Err(
            Error::of(ErrorKind::Syntax, "expected one pattern").at(source.place(0..source.text.len()))
        );
    };
    let nexus = lisp.evaluate_form(form, &source)?;
    lisp.pattern(&nexus)
}

/// A row for each unit, with a column `self` and one for each slot of the prototypes. Fillers that
/// are not stored are sought, so defaults and servants count.
pub fn instances(lisp: &mut Interpreter, prototypes: &[UnitId], units: &[UnitId]) -> Result<ResultTable> {
    let store = &lisp.store;
    let labels: IndexSet<_> = prototypes.iter().flat_map(|&prototype| store.slot_names(prototype)).collect();
    let mut table = ResultTable::default();
    table.columns.extend([Symbol::SELF].iter().chain(&labels).map(|&label| store.spelling(label).to_owned()));
    for &unit in units {
        lisp.poll()?;
        let mut row = vec![crate::Value::Unit(lisp.store.name(unit).to_owned())];
        for &label in &labels {
            row.push(filler(lisp, prototypes, unit, label)?);
        }
        table.rows.push(row);
    }
    Ok(table)
}

/// A table for each prototype, headed by its name. A unit goes by its first, or a narrower one.
pub fn by_prototype(lisp: &mut Interpreter, units: &[UnitId]) -> Result<Vec<ResultTable>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    let store = &lisp.store;
    let narrower = |first, other| if store.is_kind_of(other, first) { other } else { first };
    units.iter().for_each(|&unit| groups.entry(kinds(store, unit).reduce(narrower)).or_default().push(unit));
    let table = |(kind, units): (Option<UnitId>, Vec<_>)| {
        let mut table = instances(lisp, kind.as_slice(), &units)?;
        table.columns[0] = kind.map_or("Unit", |kind| lisp.store.name(kind)).to_owned();
        Ok(table)
    };
    groups.into_iter().map(table).collect()
}

/// A row for each unit: `self`, the prototypes that it is said to be an instance of, and every
/// stored filler, with a column for each slot of those prototypes.
pub fn mixed(lisp: &Interpreter, units: &[UnitId]) -> Result<ResultTable> {
    let store = &lisp.store;
    let prototypes: IndexSet<_> = units.iter().flat_map(|&unit| kinds(store, unit)).collect();
    let labels: IndexSet<_> =
        prototypes.into_iter().flat_map(|prototype| store.slot_names(prototype)).collect();
    let mut table = ResultTable::default();
    table.columns.extend(["self", "is a"].map(String::from));
    table.columns.extend(labels.iter().map(|&label| store.spelling(label).to_owned()));
    for &unit in units {
        let mut row = vec![crate::Value::Nil; table.columns.len()];
        let named = |unit| crate::Value::Unit(store.name(unit).to_owned());
        (row[0], row[1]) = (named(unit), crate::Value::List(kinds(store, unit).map(named).collect()));
        for (_, filler) in stored(store, unit) {
            if let Some(column) = labels.get_index_of(&store.label(filler)) {
                row[2 + column] = contents(lisp, filler)?;
            }
        }
        table.rows.push(row);
    }
    Ok(table)
}

/// The prototypes of the perspectives in a unit's `self`.
pub fn kinds(store: &Store, unit: UnitId) -> impl Iterator<Item = UnitId> {
    store.descriptors(store.own(unit)).iter().filter_map(|&id| store.body(id).perspective())
}

/// The fillers of the perspectives in a unit's `self`, each with the perspective's prototype.
pub fn stored(store: &Store, unit: UnitId) -> impl Iterator<Item = (UnitId, AnchorId)> {
    let perspectives =
        store.descriptors(store.own(unit)).iter().filter_map(|&id| Some((store.body(id).perspective()?, id)));
    let fillers =
        perspectives.flat_map(|(kind, id)| store.parts(id).iter().map(move |&filler| (kind, filler)));
    fillers.filter(|&(_, filler)| store.label(filler) != Symbol::SELF)
}

fn filler(
    lisp: &mut Interpreter,
    prototypes: &[UnitId],
    unit: UnitId,
    label: Symbol,
) -> Result<crate::Value> {
    let store = &lisp.store;
    let Some(prototype) = prototypes.iter().copied().find(|&prototype| store.has_slot(prototype, label))
    else {
        return Ok(crate::Value::Nil);
    };
    let is_sought = |&(kind, filler): &(UnitId, AnchorId)| {
        store.label(filler) == label && store.shares(kind, prototype, label)
    };
    let anchor = stored(store, unit).find(is_sought).map(|found| found.1);
    if anchor.is_none_or(|anchor| store.held_post(anchor).is_none() && elements(store, anchor).is_none()) {
        let datum = Value::Anchor(store.own(unit));
        if let Some(post) = align::seek_in(lisp, &datum, Some((Some(prototype), label)))? {
            return crate::Value::export(lisp, &post);
        }
    }
    anchor.map_or(Ok(crate::Value::Nil), |anchor| contents(lisp, anchor))
}

/// The listed elements of the enumeration that an anchor holds, if it holds one.
pub fn elements(store: &Store, anchor: AnchorId) -> Option<impl Iterator<Item = AnchorId>> {
    let &list = store.descriptors(anchor).iter().find(|&&id| store.body(id).is_enumeration())?;
    Some(store.parts(list).iter().copied().filter(|&element| store.label(element) != Symbol::GAP))
}

/// What an anchor holds: its post, the list of its elements, or else its description as text.
pub fn contents(lisp: &Interpreter, anchor: AnchorId) -> Result<crate::Value> {
    let store = &lisp.store;
    Ok(match (store.held_post(anchor), elements(store, anchor)) {
        (Some(post), _) => crate::Value::export(lisp, &post)?,
        (_, Some(elements)) => {
            let elements = elements.map(|element| crate::limits::deeper(|| contents(lisp, element)));
            crate::Value::List(elements.collect::<Result<_>>()?)
        }
        _ if store.descriptors(anchor).is_empty() => crate::Value::Nil,
        _ => crate::Value::String(print::description(store, &store.description(anchor))),
    })
}
