//! Loads Emora's ontology JSON as units. Loading only ever adds, and adds nothing twice.

use std::path::Path;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde_json::Value as Json;

use super::{NODE, aliases, is_from_ontology, perspectives, posts};
use crate::align::Writer;
use crate::error::{Result, Source, suggest};
use crate::lisp::Interpreter;
use crate::natex::json;
use crate::store::{Declaration, Description, Descriptor, Form, Store, Structure, Term, UnitId, Value, Verb};

const MEMBERS: [&str; 3] = ["ontology", "expressions", "predicates"];

/// The objects of each label.
type Arcs<'a> = IndexMap<&'a str, IndexSet<&'a str, FxBuildHasher>, FxBuildHasher>;

/// Every node of a file, with its arcs.
type Nodes<'a> = IndexMap<&'a str, Arcs<'a>, FxBuildHasher>;

pub fn is_ontology(json: &Json) -> bool {
    MEMBERS.iter().any(|member| json.get(member).is_some())
}

pub fn check(source: &Arc<Source>) -> Result<()> {
    nodes(source, &json::parse(source)?).map(drop)
}

pub fn load_file(lisp: &mut Interpreter, path: &Path) -> Result<()> {
    let source = crate::text::read_source(path, crate::load::warnings(lisp))?;
    load(lisp, &source)
}

pub fn load(lisp: &mut Interpreter, source: &Arc<Source>) -> Result<()> {
    let json = json::parse(source)?;
    let nodes = nodes(source, &json)?;
    lisp.changing(|lisp| {
        let store = &mut lisp.store;
        let prototype = store.unit(NODE).unwrap_or_else(|| store.add_unit(NODE));
        let units: Vec<_> = nodes.keys().map(|name| unit_named(store, name, prototype)).collect();
        nodes.iter().zip(units).try_for_each(|((name, arcs), unit)| {
            add_arcs(lisp, unit, prototype, arcs).map_err(|error| {
                match json::place(source, name, 0..name.len()) {
                    Some(place) => error.at(place),
                    None => error,
                }
            })
        })
    })
}

fn strings(json: &Json) -> Option<Vec<&str>> {
    json.as_array()?.iter().map(|element| element.as_str().filter(|text| !text.is_empty())).collect()
}

fn nodes<'a>(source: &Arc<Source>, json: &'a Json) -> Result<Nodes<'a>> {
    let members = json.as_object().ok_or_else(|| json::error(source, "", "an ontology is a JSON object"))?;
    let mut nodes = Nodes::default();
    for (member, contents) in members {
        match (member.as_str(), contents) {
            ("ontology" | "expressions", Json::Object(lists)) => {
                for (key, list) in lists {
                    let message =
                        || format!("`{key}` needs a name and a list of strings, none of them empty");
                    let list = strings(list).filter(|_| !key.is_empty());
                    nodes.entry(key).or_default();
                    for text in list.ok_or_else(|| json::error(source, key, message()))? {
                        add(
                            &mut nodes,
                            if member == "ontology" { [text, "type", key] } else { [key, "expr", text] },
                        );
                    }
                }
            }
            ("predicates", Json::Array(predicates)) => {
                for predicate in predicates {
                    add(&mut nodes, triple(source, predicate)?);
                }
            }
            ("predicates", _) => return Err(json::error(source, member, "`predicates` must be a list")),
            ("ontology" | "expressions", _) => {
                return Err(json::error(source, member, format!("`{member}` must be an object")));
            }
            _ => {
                let help =
                    suggest(member, MEMBERS).unwrap_or_else(|| format!("it may have {}", MEMBERS.join(", ")));
                return Err(json::error(source, member, format!("an ontology has no member `{member}`"))
                    .with_help(help));
            }
        }
    }
    Ok(nodes)
}

fn triple<'a>(source: &Arc<Source>, predicate: &'a Json) -> Result<[&'a str; 3]> {
    let error = |message| json::error(source, predicate[0].as_str().unwrap_or("predicates"), message);
    match strings(predicate).as_deref() {
        Some([_, "self", _]) => Err(error("`self` is a slot of every unit, and cannot be a label")),
        Some(&[subject, label, object]) if !label.starts_with('\0') => Ok([subject, label, object]),
        _ => Err(error("a predicate is a list of three strings: subject, label and object")),
    }
}

fn add<'a>(nodes: &mut Nodes<'a>, [subject, label, object]: [&'a str; 3]) {
    nodes.entry(subject).or_default().entry(label).or_default().insert(object);
    if label != "expr" {
        nodes.entry(object).or_default();
    }
}

fn perspective(prototype: UnitId) -> Term {
    Term::compound(Form::perspective(prototype), Vec::new())
}

fn unit_named(store: &mut Store, name: &str, prototype: UnitId) -> UnitId {
    store.unit(name).unwrap_or_else(|| {
        let unit = store.add_unit(name);
        store.add_term(store.own(unit), &perspective(prototype));
        unit
    })
}

fn add_arcs(lisp: &mut Interpreter, unit: UnitId, prototype: UnitId, arcs: &Arcs<'_>) -> Result<()> {
    for (&label, objects) in arcs {
        if label == "expr" {
            add_aliases(&mut lisp.store, unit, objects.iter().copied());
            continue;
        }
        let objects = objects.iter().filter_map(|name| lisp.store.unit(name)).collect();
        match label {
            "type" => add_kinds(lisp, unit, objects)?,
            _ => add_fillers(&mut lisp.store, unit, prototype, label, objects),
        }
    }
    Ok(())
}

fn add_aliases<'a>(store: &mut Store, unit: UnitId, texts: impl Iterator<Item = &'a str>) {
    let known: FxHashSet<_> = aliases(store, unit).collect();
    let new: Vec<_> = texts.filter(|text| !known.contains(text)).map(Into::into).collect();
    if !new.is_empty() {
        let meta = store.meta_or_new(Structure::Unit(unit));
        store.add_term(meta, &Descriptor::Declaration(Arc::new(Declaration::Alias(new))).into());
    }
}

fn add_kinds(lisp: &mut Interpreter, unit: UnitId, kinds: Vec<UnitId>) -> Result<()> {
    let (own, known) = (lisp.store.own(unit), FxHashSet::from_iter(perspectives(&lisp.store, unit)));
    let is_new = |kind: &UnitId| !known.contains(kind) && *kind != unit;
    for kind in kinds.into_iter().filter(is_new) {
        // Only what a `.krl` file has said can conflict, and checking costs time in a deep taxonomy.
        if is_from_ontology(&lisp.store, unit) && is_from_ontology(&lisp.store, kind) {
            lisp.store.add_term(own, &perspective(kind));
        } else {
            Writer::write(lisp, Verb::Describe, own, &perspective(kind).into())?;
        }
    }
    Ok(())
}

/// Makes the unit `An OntologyNode with label = {object, ...}`.
fn add_fillers(store: &mut Store, unit: UnitId, prototype: UnitId, label: &str, objects: Vec<UnitId>) {
    let (own, label) = (store.own(unit), store.intern(label));
    if store.own_slot(prototype, label).is_none() {
        store.add_anchor(Structure::Unit(prototype), label);
    }
    let map =
        store.descriptors(own).iter().copied().find(|&id| store.body(id).perspective() == Some(prototype));
    let map = map.unwrap_or_else(|| store.add_term(own, &perspective(prototype)));
    let filler =
        store.filler(map, label).unwrap_or_else(|| store.add_anchor(Structure::Descriptor(map), label));
    let mut all: IndexSet<_, FxBuildHasher> = posts(store, filler).collect();
    let known = all.len();
    all.extend(objects.into_iter().map(|object| Value::Anchor(store.own(object))));
    if all.len() > known {
        store
            .descriptors(filler)
            .to_vec()
            .into_iter()
            .for_each(|old| store.unlink(Structure::Descriptor(old)));
        let elements = all.iter().map(|post| store.description_of(post)).chain([Description::gap()]);
        store.add_term(filler, &Term::compound(Form::Set, elements.collect()));
    }
}
