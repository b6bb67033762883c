//! The JSON in the rows. These types are the stored format, and so are kept apart from the store's own.
//!
//! A tree is a flat list of items in prefix order, each giving the number of its parts, so that no
//! depth of nesting troubles a JSON parser. Units are referred to by name.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::Fault;
use crate::error::Source;
use crate::limits::{self, deeper};
use crate::lisp::{Interpreter, TopLevel};
use crate::store::{
    Action, AnchorId, Argument, Declaration, Description, Descriptor, Event, Form, Functional, Procedure,
    Store, Structure, Symbol, Term, UnitId, Value, Verb,
};
use crate::syntax::{Environment, parse_forms};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Item {
    /// A label and the number of descriptors.
    Anchor(SmolStr, usize),
    /// The next anchor or descriptor has this many descriptors of meta-description, which come first.
    Meta(usize),

    Nil,
    Int(i64),
    /// By its bits, which no rounding can change.
    Float(u64),
    String(SmolStr),
    Atom(SmolStr),
    /// This many elements, and then the tail.
    List(usize),
    Unit(SmolStr),
    Slot(SmolStr, SmolStr),

    My(SmolStr, SmolStr),
    /// A prototype, a focus and the number of fillers.
    Map(SmolStr, SmolStr, usize),
    Compound(SmolStr, usize),
    Test(String),
    Lisp(String),
    Variable(SmolStr),
    /// A verb and the number of arguments, each a `Lisp` or a value.
    Do(SmolStr, usize),

    FurtherSpecified(SmolStr),
    Exclusive(Vec<SmolStr>),
    HasFunctional(SmolStr, SmolStr, bool, Vec<(SmolStr, bool)>),
    Prototype,
    Alias(Vec<String>),
    ExtractedBy(Vec<SmolStr>),
    Trigger(SmolStr, String),
    TriggerOnAny(Vec<SmolStr>, SmolStr, String),
    Trap(SmolStr, String),
    NotPrimary,
    Unique,
    Comment(String),
}

const COMPOUNDS: [(Form, &str); 13] = [
    (Form::Set, "set"),
    (Form::Sequence, "sequence"),
    (Form::Or, "or"),
    (Form::Not, "not"),
    (Form::Unless, "unless"),
    (Form::SetOf, "setof"),
    (Form::SequenceOf, "sequenceof"),
    (Form::MemberOf, "memberof"),
    (Form::Contains, "contains"),
    (Form::Default, "default"),
    (Form::Case, "case"),
    (Form::Contingency, "contingency"),
    (Form::Hook, "hook"),
];

/// What must be known of every unit before any is described.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Head {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub slots: Vec<SmolStr>,
    /// A file, a line and a digest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub defined: Option<(u32, u32, u32)>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Body {
    /// The unit's own meta-description as an anchor, then `self`, then the other slots.
    pub items: Vec<Item>,
    /// The origin of each descriptor, in the order of [`structures`]. Empty if all are defined.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub origins: Vec<u32>,
    /// For each structure that has supports: its place in that order, its key, and whether it is told.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub upheld: Vec<(usize, u64, bool)>,
    /// For each trigger and trap: its place, and its number in the order of declaration.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub declared: Vec<(usize, u64)>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedSupport {
    pub evidence: SavedEvidence,
    /// Keys, as in [`Body::upheld`].
    pub upholds: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SavedEvidence {
    Text {
        document: u32,
        line: Option<u64>,
        rule: SmolStr,
        sentence: String,
        start: u64,
        span: (u64, u64),
        fields: Vec<(SmolStr, u64, u64)>,
    },
    Row {
        file: u32,
        line: u64,
    },
    Rule {
        rule: SmolStr,
        units: Vec<SmolStr>,
        bindings: Vec<(SmolStr, Vec<Item>)>,
    },
}

/// A unit's descriptors in prefix order, each before its meta-description; and last the unit itself.
pub fn structures(store: &Store, unit: UnitId) -> Vec<Structure> {
    fn within(store: &Store, subject: Structure, parts: &[AnchorId], found: &mut Vec<Structure>) {
        for &anchor in store.meta(subject).iter().chain(parts) {
            for &descriptor in store.descriptors(anchor) {
                found.push(Structure::Descriptor(descriptor));
                deeper(|| within(store, Structure::Descriptor(descriptor), store.parts(descriptor), found));
            }
            deeper(|| within(store, Structure::Anchor(anchor), &[], found));
        }
    }
    let mut found = Vec::new();
    within(store, Structure::Unit(unit), &[&[store.own(unit)], store.slots(unit)].concat(), &mut found);
    found.push(Structure::Unit(unit));
    found
}

pub struct Encoder<'a> {
    store: &'a Store,
    pub items: Vec<Item>,
}

impl<'a> Encoder<'a> {
    pub fn new(store: &'a Store) -> Self {
        Encoder { store, items: Vec::new() }
    }

    fn word(&self, symbol: Symbol) -> SmolStr {
        self.store.spelling(symbol).into()
    }

    fn name(&self, unit: UnitId) -> SmolStr {
        self.store.name(unit).into()
    }

    pub fn description(&mut self, description: &Description) {
        self.meta(&description.meta);
        self.items.push(Item::Anchor(self.word(description.label), description.terms.len()));
        description.terms.iter().for_each(|term| deeper(|| self.term(term)));
    }

    fn meta(&mut self, meta: &[Term]) {
        if !meta.is_empty() {
            self.items.push(Item::Meta(meta.len()));
            meta.iter().for_each(|term| deeper(|| self.term(term)));
        }
    }

    fn term(&mut self, term: &Term) {
        self.meta(&term.meta);
        let item = match &term.descriptor {
            Descriptor::Pointer(value) => return self.value(value),
            Descriptor::Coreference(target) => return self.value(&Value::Anchor(*target)),
            Descriptor::Do(action) => return self.action(action),
            Descriptor::Reflexive(prototype, slot) => Item::My(self.name(*prototype), self.word(*slot)),
            Descriptor::Compound(compound) => match compound.form {
                Form::Map { prototype, focus } => {
                    Item::Map(self.name(prototype), self.word(focus), compound.parts.len())
                }
                form => {
                    let (_, name) = COMPOUNDS
                        .iter()
                        .find(|known| known.0 == form)
                        .expect("every form but a map is listed");
                    Item::Compound((*name).into(), compound.parts.len())
                }
            },
            Descriptor::Test(code) => Item::Test(code.0.text(self.store)),
            Descriptor::Lisp(code) => Item::Lisp(code.0.text(self.store)),
            Descriptor::Declaration(declared) => self.declaration(declared),
            Descriptor::Variable(name) => Item::Variable(self.word(*name)),
            Descriptor::Argument(_) => unreachable!("arguments are never stored"),
        };
        self.items.push(item);
        term.parts().iter().for_each(|part| self.description(part));
    }

    fn action(&mut self, action: &Action) {
        self.items.push(Item::Do(action.verb.name().into(), action.arguments.len()));
        for argument in &action.arguments {
            match argument {
                Argument::Literal(value) => self.value(value),
                Argument::Form(code) => self.items.push(Item::Lisp(code.0.text(self.store))),
            }
        }
    }

    /// A value. A handle that has no name, or is stale, becomes `NIL`.
    pub fn value(&mut self, value: &Value) {
        let named = value
            .anchor()
            .filter(|&anchor| self.store.holds(Structure::Anchor(anchor)))
            .and_then(|anchor| self.store.labelled(anchor));
        self.items.push(match (value, named) {
            (_, Some((unit, Symbol::SELF))) => Item::Unit(self.name(unit)),
            (_, Some((unit, slot))) => Item::Slot(self.name(unit), self.word(slot)),
            (Value::Integer(n), _) => Item::Int(*n),
            (Value::Float(x), _) => Item::Float(x.to_bits()),
            (Value::String(text), _) => Item::String(text.as_str().into()),
            (Value::Atom(atom), _) => Item::Atom(self.word(*atom)),
            (Value::Cons(_), _) => Item::List(value.iter().count()),
            _ => Item::Nil,
        });
        let tail = value.cells().last().map(|cell| &cell.cdr);
        value.iter().chain(tail).for_each(|element| deeper(|| self.value(element)));
    }

    fn declaration(&self, declaration: &Declaration) -> Item {
        let text = |code: &Procedure| code.0.text(self.store);
        match declaration {
            Declaration::FurtherSpecified(parent) => Item::FurtherSpecified(self.name(*parent)),
            Declaration::Exclusive(units) => {
                Item::Exclusive(units.iter().map(|&unit| self.name(unit)).collect())
            }
            Declaration::HasFunctional(Functional { name, focus, member, arguments }) => {
                let arguments = arguments.iter().map(|&(slot, quoted)| (self.word(slot), quoted));
                Item::HasFunctional(name.clone(), self.word(*focus), *member, arguments.collect())
            }
            Declaration::Prototype => Item::Prototype,
            Declaration::Alias(texts) => Item::Alias(texts.iter().map(ToString::to_string).collect()),
            Declaration::ExtractedBy(rules) => Item::ExtractedBy(rules.clone()),
            Declaration::Trigger(event, code) => Item::Trigger(event.name().into(), text(code)),
            Declaration::TriggerOnAny(slots, event, code) => Item::TriggerOnAny(
                slots.iter().map(|&slot| self.word(slot)).collect(),
                event.name().into(),
                text(code),
            ),
            Declaration::Trap(event, code) => Item::Trap(event.name().into(), text(code)),
            Declaration::NotPrimary => Item::NotPrimary,
            Declaration::Unique => Item::Unique,
            Declaration::Comment(text) => Item::Comment(text.to_string()),
        }
    }
}

pub struct Decoder<'a> {
    lisp: &'a mut Interpreter,
    items: std::vec::IntoIter<Item>,
    depth: usize,
}

fn known<T>(found: Option<T>, what: &str) -> Result<T, Fault> {
    found.ok_or_else(|| Fault::Damaged(format!("`{what}` is unknown")))
}

impl<'a> Decoder<'a> {
    pub fn new(lisp: &'a mut Interpreter, items: Vec<Item>) -> Self {
        Decoder { lisp, items: items.into_iter(), depth: 0 }
    }

    fn next(&mut self) -> Result<Item, Fault> {
        self.items.next().ok_or_else(|| Fault::Damaged("a description is cut short".to_owned()))
    }

    fn several<T>(
        &mut self,
        count: usize,
        mut one: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        if self.depth > 4 * limits::NESTING {
            return Err(limits::too_deep().into());
        }
        self.depth += 1;
        let all = deeper(|| (0..count).map(|_| one(self)).collect());
        self.depth -= 1;
        all
    }

    /// The next item, and the meta-description that goes before it.
    fn with_meta(&mut self) -> Result<(Item, Vec<Term>), Fault> {
        match self.next()? {
            Item::Meta(count) => self.several(count, Self::term).and_then(|meta| Ok((self.next()?, meta))),
            item => Ok((item, Vec::new())),
        }
    }

    pub fn description(&mut self) -> Result<Description, Fault> {
        match self.with_meta()? {
            (Item::Anchor(label, count), meta) => {
                Ok(Description { label: self.word(&label), terms: self.several(count, Self::term)?, meta })
            }
            (item, _) => Err(Fault::Damaged(format!("expected an anchor, found {item:?}"))),
        }
    }

    fn term(&mut self) -> Result<Term, Fault> {
        let (item, meta) = self.with_meta()?;
        let descriptor = match item {
            Item::My(prototype, slot) => Descriptor::Reflexive(self.unit(&prototype)?, self.word(&slot)),
            Item::Map(prototype, focus, count) => {
                let form = Form::Map { prototype: self.unit(&prototype)?, focus: self.word(&focus) };
                Descriptor::compound(form, self.several(count, Self::description)?)
            }
            Item::Compound(name, count) => {
                let form = COMPOUNDS
                    .iter()
                    .find(|known| known.1 == name)
                    .map(|known| known.0)
                    .filter(|form| form.takes(count));
                Descriptor::compound(known(form, &name)?, self.several(count, Self::description)?)
            }
            Item::Test(text) => Descriptor::Test(self.code(text)?),
            Item::Lisp(text) => Descriptor::Lisp(self.code(text)?),
            Item::Variable(name) => Descriptor::Variable(self.word(&name)),
            Item::Do(verb, count) => {
                let verb = known(Verb::parse(&verb).filter(|_| count > 0), &verb)?;
                Descriptor::Do(Arc::new(Action { verb, arguments: self.several(count, Self::argument)? }))
            }
            item => match self.declaration(item)? {
                Ok(declaration) => Descriptor::Declaration(Arc::new(declaration)),
                Err(item) => match self.value_from(item)? {
                    Value::Anchor(target) => Descriptor::Coreference(target),
                    pointer => Descriptor::Pointer(pointer),
                },
            },
        };
        Ok(Term { descriptor, meta })
    }

    fn argument(&mut self) -> Result<Argument, Fault> {
        match self.next()? {
            Item::Lisp(text) => self.code(text).map(Argument::Form),
            item => self.value_from(item).map(Argument::Literal),
        }
    }

    pub fn value(&mut self) -> Result<Value, Fault> {
        self.next().and_then(|item| self.value_from(item))
    }

    fn value_from(&mut self, item: Item) -> Result<Value, Fault> {
        Ok(match item {
            Item::Nil => Value::Nil,
            Item::Int(n) => Value::Integer(n),
            Item::Float(bits) if f64::from_bits(bits).is_finite() => Value::Float(f64::from_bits(bits)),
            Item::String(text) => text.as_str().into(),
            Item::Atom(name) => self.lisp.store.atom(&name),
            Item::Unit(name) => Value::Anchor(self.lisp.store.own(self.unit(&name)?)),
            Item::Slot(unit, name) => {
                let (unit, slot) = (self.unit(&unit)?, self.word(&name));
                Value::Anchor(known(self.lisp.store.own_slot(unit, slot), &name)?)
            }
            Item::List(count) => {
                let mut elements = self.several(count.saturating_add(1), Self::value)?;
                let tail = elements.pop().unwrap_or_default();
                elements.into_iter().rfold(tail, |rest, element| Value::cons(element, rest))
            }
            item => return Err(Fault::Damaged(format!("expected a value, found {item:?}"))),
        })
    }

    /// The declaration that an item is, or else the item back.
    fn declaration(&mut self, item: Item) -> Result<Result<Declaration, Item>, Fault> {
        let event = |name: SmolStr| known(Event::parse(&name), &name);
        Ok(Ok(match item {
            Item::FurtherSpecified(parent) => Declaration::FurtherSpecified(self.unit(&parent)?),
            Item::Exclusive(units) => {
                Declaration::Exclusive(units.iter().map(|unit| self.unit(unit)).collect::<Result<_, _>>()?)
            }
            Item::HasFunctional(name, focus, member, arguments) => {
                let arguments = arguments.iter().map(|(slot, quoted)| (self.word(slot), *quoted)).collect();
                Declaration::HasFunctional(Functional { name, focus: self.word(&focus), member, arguments })
            }
            Item::Prototype => Declaration::Prototype,
            Item::Alias(texts) => Declaration::Alias(texts.into_iter().map(Into::into).collect()),
            Item::ExtractedBy(rules) => Declaration::ExtractedBy(rules),
            Item::Trigger(name, text) => Declaration::Trigger(event(name)?, self.code(text)?),
            Item::TriggerOnAny(slots, name, text) => Declaration::TriggerOnAny(
                slots.iter().map(|slot| self.word(slot)).collect(),
                event(name)?,
                self.code(text)?,
            ),
            Item::Trap(name, text) => Declaration::Trap(event(name)?, self.code(text)?),
            Item::NotPrimary => Declaration::NotPrimary,
            Item::Unique => Declaration::Unique,
            Item::Comment(text) => Declaration::Comment(text.into()),
            item => return Ok(Err(item)),
        }))
    }

    fn word(&mut self, text: &str) -> Symbol {
        self.lisp.store.intern(text)
    }

    pub fn unit(&self, name: &str) -> Result<UnitId, Fault> {
        known(self.lisp.store.unit(name), name)
    }

    fn code(&mut self, text: String) -> Result<Procedure, Fault> {
        let source = Source::new("<database>", text);
        match &parse_forms(&source)?[..] {
            [form] => Ok(TopLevel { interpreter: self.lisp, source: &source }.procedure(form)?),
            _ => Err(Fault::Damaged(format!("`{}` is not one form", source.text))),
        }
    }
}
