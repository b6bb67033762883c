//! The frame store, read as Emora's graph. There is no other graph:
//!
//! - a node is a unit;
//! - a `type` arc is a perspective on a unit's `self`, or `FurtherSpecified`;
//! - an `expr` arc is an `Alias`, or the unit's own name;
//! - any other arc is a filler, or an element of one, under the name of its slot.

mod json;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::NatexValue;
use super::words::normalize::normalize;
use crate::align;
use crate::error::Result;
use crate::lisp::Interpreter;
use crate::store::{AnchorId, Declaration, Store, Structure, Symbol, UnitId, Value, closure};
pub use json::{check, is_ontology, load, load_file};

/// The prototype of the units that ontology files make, whose slots are the labels of their arcs.
const NODE: &str = "OntologyNode";

pub struct Graph<'a> {
    pub lisp: &'a mut Interpreter,
    /// The text to be matched has been normalized, so the names of `.krl` units are too.
    pub is_normalized: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Unit(UnitId),
    /// A number or a string in a slot, which expresses itself.
    Pointer(Value),
    /// An expression of some unit, which has none of its own.
    Expression(String),
}

type Nodes = IndexSet<Node, FxBuildHasher>;

/// Was the unit made by an ontology file?
fn is_from_ontology(store: &Store, unit: UnitId) -> bool {
    store.unit(NODE).is_some_and(|node| perspectives(store, unit).any(|kind| kind == node))
}

fn perspectives(store: &Store, unit: UnitId) -> impl Iterator<Item = UnitId> {
    store.descriptors(store.own(unit)).iter().filter_map(|&id| store.body(id).perspective())
}

fn aliases(store: &Store, unit: UnitId) -> impl Iterator<Item = &str> {
    let subjects = [Structure::Unit(unit), Structure::Anchor(store.own(unit))];
    let declarations = subjects.into_iter().flat_map(|subject| store.declarations(subject));
    let lists = declarations
        .filter_map(|(_, said)| if let Declaration::Alias(texts) = said { Some(texts) } else { None });
    lists.flatten().map(|text| text.as_str())
}

fn expressions(store: &Store, unit: UnitId) -> impl Iterator<Item = &str> {
    let name = store.name(unit);
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, ' ' | ','));
    let expresses_itself = is_plain || !name.starts_with('_') && !is_from_ontology(store, unit);
    aliases(store, unit).chain(expresses_itself.then_some(name))
}

fn children(store: &Store, parent: UnitId) -> impl Iterator<Item = UnitId> {
    store.instances(parent).units().chain(store.children(parent))
}

/// The anchors that hold a unit's arcs: its own slots, and the fillers of its perspectives.
fn slots(store: &Store, unit: UnitId) -> impl Iterator<Item = AnchorId> {
    let maps =
        store.descriptors(store.own(unit)).iter().filter(|&&id| store.body(id).perspective().is_some());
    let fillers = maps.flat_map(|&id| store.parts(id)).filter(|&&filler| store.label(filler) != Symbol::SELF);
    store.slots(unit).iter().chain(fillers).copied()
}

/// The post of a slot, or those of its elements.
fn posts(store: &Store, slot: AnchorId) -> impl Iterator<Item = Value> {
    let lists = store.descriptors(slot).iter().filter(|&&id| store.body(id).is_enumeration());
    [slot]
        .into_iter()
        .chain(lists.flat_map(|&id| store.parts(id)).copied())
        .filter_map(|anchor| store.held_post(anchor))
}

impl Graph<'_> {
    pub fn subtree_expressions(&mut self, roots: &[&str]) -> Result<Vec<String>> {
        Ok(self.subtrees(roots)?.into_iter().flat_map(|unit| self.expressions(unit)).collect())
    }

    pub fn descendant_names(&mut self, roots: &[&str]) -> Result<Vec<String>> {
        let (units, roots) = (self.subtrees(roots)?, FxHashSet::from_iter(roots));
        let named = units.into_iter().map(|unit| (unit, self.lisp.store.name(unit)));
        Ok(named
            .filter(|(_, name)| !roots.contains(name))
            .map(|(unit, name)| self.spelled(unit, name))
            .collect())
    }

    /// The expressions of the nodes that a path of labels, or of sets of them, leads to.
    pub fn path_expressions(&self, starts: &[&str], path: &[&NatexValue]) -> Vec<String> {
        let mut nodes: Nodes = starts.iter().map(|name| self.node(name)).collect();
        for labels in path {
            let mut next = Nodes::default();
            for (node, label) in
                nodes.iter().flat_map(|node| labels.members().map(move |label| (node, label)))
            {
                match (label.strip_prefix('~'), node) {
                    (Some(label), _) => self.backwards(node, label, &mut next),
                    (None, Node::Unit(unit)) => self.forwards(*unit, label, &mut next),
                    (None, _) => {}
                }
            }
            nodes = next;
        }
        let mut texts = Vec::new();
        for node in nodes {
            match node {
                Node::Unit(unit) => texts.extend(self.expressions(unit)),
                Node::Pointer(value) if self.is_normalized => texts.push(normalize(&self.lisp.show(&value))),
                Node::Pointer(value) => texts.push(self.lisp.show(&value)),
                Node::Expression(_) => {}
            }
        }
        texts
    }

    fn node(&self, name: &str) -> Node {
        self.lisp.store.unit(name).map_or_else(|| Node::Expression(name.to_owned()), Node::Unit)
    }

    fn spelled(&self, unit: UnitId, text: &str) -> String {
        if self.is_normalized && !is_from_ontology(&self.lisp.store, unit) {
            normalize(text)
        } else {
            text.to_owned()
        }
    }

    fn expressions(&self, unit: UnitId) -> impl Iterator<Item = String> {
        expressions(&self.lisp.store, unit).map(move |text| self.spelled(unit, text))
    }

    fn subtrees(&mut self, roots: &[&str]) -> Result<Vec<UnitId>> {
        let mut units: Vec<_> = roots.iter().filter_map(|name| self.lisp.store.unit(name)).collect();
        // Frames can also be instances by inference, as when they fill a slot that asks for one.
        for root in units.clone() {
            if self.lisp.store.is_prototype(root) && !is_from_ontology(&self.lisp.store, root) {
                // A goal for each instance would bury the trace of the match.
                let tracer = self.lisp.tracer.take();
                let instances = self.lisp.transaction(|lisp| align::individuals_of(lisp, root));
                self.lisp.tracer = tracer;
                units.extend(instances?);
            }
        }
        Ok(closure(units, |unit, found| found.extend(children(&self.lisp.store, unit))))
    }

    fn forwards(&self, unit: UnitId, label: &str, reached: &mut Nodes) {
        let (store, is) = (&self.lisp.store, |wanted: &str| label == wanted || label == "*");
        if is("type") {
            let kinds = perspectives(store, unit).chain(store.parents(unit));
            reached.extend(kinds.filter(|&kind| store.name(kind) != NODE).map(Node::Unit));
        }
        if is("expr") {
            reached.extend(expressions(store, unit).map(|text| self.node(text)));
        }
        for slot in slots(store, unit).filter(|&slot| is(store.spelling(store.label(slot)))) {
            reached.extend(posts(store, slot).filter_map(|post| match post.anchor() {
                Some(anchor) => store.unit_of(anchor).map(Node::Unit),
                None => post.is_pointer().then_some(Node::Pointer(post)),
            }));
        }
    }

    fn backwards(&self, node: &Node, label: &str, reached: &mut Nodes) {
        let (store, is) = (&self.lisp.store, |wanted: &str| label == wanted || label == "*");
        let (name, post) = match node {
            Node::Unit(unit) => (store.name(*unit).to_owned(), Value::Anchor(store.own(*unit))),
            Node::Pointer(value) => (self.lisp.show(value), value.clone()),
            Node::Expression(text) => (text.clone(), text.as_str().into()),
        };
        let unit = store.unit(&name);
        if is("type") {
            reached.extend(unit.into_iter().flat_map(|unit| children(store, unit)).map(Node::Unit));
        }
        if is("expr") {
            let is_expressed = |&unit: &UnitId| expressions(store, unit).any(|text| text == name);
            reached.extend(store.aliased(&name).chain(unit).filter(is_expressed).map(Node::Unit));
        }
        let labels = store.symbol(label).into_iter().chain([Symbol::UNLABELLED]);
        let mentions: Vec<_> = match post.anchor() {
            Some(anchor) => store.referrers(anchor).collect(),
            None => labels.flat_map(|label| store.filed(label, &post).descriptors()).collect(),
        };
        for holder in mentions.into_iter().map(|id| store.holder(id)) {
            let list = store.container(holder).filter(|&id| store.body(id).is_enumeration());
            let slot = list.map_or(holder, |list| store.holder(list));
            let subject = store.root_unit(slot).filter(|&unit| slots(store, unit).any(|own| own == slot));
            reached.extend(subject.filter(|_| is(store.spelling(store.label(slot)))).map(Node::Unit));
        }
    }
}
