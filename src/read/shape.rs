//! What a prototype's slots ask for, copied out of the store so that any thread can turn words into
//! fillers by it.

use arcstr::ArcStr;
use smallvec::SmallVec;
use smol_str::SmolStr;
use unicode_normalization::UnicodeNormalization;

use super::notation::{DecimalMark, Notation};
use super::source::digest;
use super::{date, number};
use crate::store::{AnchorId, BuiltIn, Descriptor, Form, Store, Symbol, UnitId, Value};
use crate::syntax::print;

/// How far a slot's description is followed to find its type.
const DEPTH: usize = 8;

/// How words become a filler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    BuiltIn(BuiltIn),
    /// They name an individual, which is made as an instance of this prototype if there is none.
    Unit(Option<UnitId>),
}

/// What words came to, short of anything that needs the store.
#[derive(Clone, Debug, PartialEq)]
pub enum Filler {
    Pointer(Value),
    Atom(ArcStr),
    Name(ArcStr, Option<UnitId>),
}

#[derive(Debug)]
pub struct Slot {
    pub label: Symbol,
    pub name: SmolStr,
    /// `Set` or `Sequence`, for a slot that takes all of a field's matches.
    pub collection: Option<Form>,
    /// The first that fits is taken. There are none if the slot says nothing of its filler.
    pub types: SmallVec<[Type; 1]>,
}

/// A prototype's slots, `self` first: a field of that name says which individual the instance is.
#[derive(Debug)]
pub struct Shape {
    pub prototype: UnitId,
    pub name: SmolStr,
    pub slots: Vec<Slot>,
}

impl Shape {
    pub fn of(store: &Store, prototype: UnitId) -> Shape {
        let empty = |label| Slot {
            label,
            name: store.spelling(label).into(),
            collection: None,
            types: SmallVec::new(),
        };
        let mut slots = vec![empty(Symbol::SELF)];
        slots[0].types.push(Type::Unit(Some(prototype)));
        for label in store.slot_names(prototype) {
            let mut slot = empty(label);
            slot.follow_slot(store, prototype, label, DEPTH);
            slots.push(slot);
        }
        Shape { prototype, name: store.name(prototype).into(), slots }
    }

    /// A number that changes with anything here, and is the same in another process.
    pub fn digest(&self, store: &Store) -> u64 {
        let name = |kind: &Type| match *kind {
            Type::BuiltIn(built_in) => built_in.name(),
            Type::Unit(kind) => kind.map_or("", |kind| store.name(kind)),
        };
        let slot = |slot: &'_ Slot| {
            digest((
                &slot.name,
                slot.collection.map(|form| form == Form::Set),
                slot.types.iter().map(name).collect::<Vec<_>>(),
            ))
        };
        digest((&self.name, self.slots.iter().map(slot).collect::<Vec<_>>()))
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.slots.iter().position(|slot| slot.name == name)
    }
}

impl Slot {
    fn follow_slot(&mut self, store: &Store, prototype: UnitId, label: Symbol, depth: usize) {
        // The nearest slot that says anything decides, since a child narrows its parent's.
        let before = self.types.len();
        for &anchor in &store.profile(prototype, label).anchors {
            if self.types.len() == before {
                self.follow(store, anchor, depth);
            }
        }
    }

    /// Adds the types that the most telling of an anchor's descriptors allows.
    fn follow(&mut self, store: &Store, anchor: AnchorId, depth: usize) {
        let Some(depth) = depth.checked_sub(1) else { return };
        let mut descriptors = store.descriptors(anchor).to_vec();
        descriptors.sort_by_key(|&id| {
            match store.body(id).perspective().map(|kind| type_of_kind(store, kind)) {
                Some(Type::BuiltIn(BuiltIn::Date | BuiltIn::Integer)) => 0,
                Some(Type::BuiltIn(_)) => 1,
                Some(Type::Unit(_)) => 2,
                None => 3 + u8::from(store.body(id).form() == Some(Form::Default)),
            }
        });
        let before = self.types.len();
        for id in descriptors {
            match (store.body(id), store.body(id).form()) {
                _ if self.types.len() > before => break,
                (Descriptor::Pointer(value), _) => self.types.extend(type_of_value(value)),
                (Descriptor::Coreference(target), _) => {
                    let mut kinds =
                        store.descriptors(*target).iter().filter_map(|&id| store.body(id).perspective());
                    self.types.push(Type::Unit(kinds.next()));
                }
                (Descriptor::Reflexive(prototype, label), _) => {
                    self.follow_slot(store, *prototype, *label, depth)
                }
                (_, Some(Form::Map { prototype, focus: Symbol::SELF })) => {
                    self.types.push(type_of_kind(store, prototype))
                }
                (_, Some(Form::Map { prototype, focus })) => self.follow_slot(store, prototype, focus, depth),
                (_, Some(form @ (Form::SetOf | Form::SequenceOf))) => {
                    self.follow(store, store.parts(id)[0], depth);
                    self.collection = Some(if form == Form::SetOf { Form::Set } else { Form::Sequence });
                }
                (_, Some(Form::MemberOf)) => {
                    let collection = self.collection;
                    self.follow(store, store.parts(id)[0], depth);
                    self.collection = collection;
                }
                (_, Some(Form::Or | Form::Default | Form::Set | Form::Sequence)) => {
                    store.parts(id).iter().for_each(|&part| self.follow(store, part, depth));
                    self.types.dedup();
                }
                _ => {}
            }
        }
    }

    pub fn takes(&self, kinds: &[BuiltIn]) -> bool {
        kinds.iter().any(|&kind| self.types.contains(&Type::BuiltIn(kind)))
    }

    /// The filler that some words give, or why they give none.
    pub fn filler(&self, text: &str, notation: &Notation) -> Result<Filler, String> {
        let mut tries = self.types.iter().map(|kind| kind.filler(text, notation));
        let first = tries.next().unwrap_or_else(|| Ok(Filler::Pointer(Value::String(composed(text)))));
        first.or_else(|fault| tries.find_map(Result::ok).ok_or_else(|| self.refusal(text, fault)))
    }

    pub fn refusal(&self, text: &str, fault: &str) -> String {
        format!("{} {} {fault}", self.name, print::shortened(print::quoted(text)))
    }
}

fn type_of_kind(store: &Store, kind: UnitId) -> Type {
    let built_in = store.lineage(kind).kinds.iter().find_map(|&kind| store.built_in(kind));
    built_in.map_or(Type::Unit(Some(kind)), Type::BuiltIn)
}

fn type_of_value(value: &Value) -> Option<Type> {
    [BuiltIn::Number, BuiltIn::Date, BuiltIn::String, BuiltIn::Atom]
        .into_iter()
        .find(|kind| kind.fits(value))
        .map(Type::BuiltIn)
}

impl Type {
    fn filler(self, text: &str, notation: &Notation) -> Result<Filler, &'static str> {
        Ok(match self {
            Type::BuiltIn(BuiltIn::Number) => Filler::Pointer(parse_number(text, notation)?),
            Type::BuiltIn(BuiltIn::Integer) => {
                let integer = parse_number(text, notation)?.as_integer().ok_or("is not a whole number")?;
                Filler::Pointer(Value::Integer(integer))
            }
            Type::BuiltIn(BuiltIn::Date) => {
                let date = date::parse(text, notation).map_err(date::Fault::explanation)?;
                Filler::Pointer(Value::String(date.into()))
            }
            Type::BuiltIn(BuiltIn::String) => Filler::Pointer(Value::String(composed(text))),
            Type::BuiltIn(BuiltIn::Atom) => Filler::Atom(composed(text)),
            Type::Unit(_) if text.trim().is_empty() => return Err("names nothing"),
            Type::Unit(kind) => Filler::Name(composed(&on_one_line(text)), kind),
        })
    }
}

fn parse_number(text: &str, notation: &Notation) -> Result<Value, &'static str> {
    number::parse(text, notation.decimal.unwrap_or(DecimalMark::Point)).ok_or_else(|| {
        match number::mark_shown_by(text) {
            Some(DecimalMark::Comma) => {
                "is a number only with a decimal comma, which `--decimal comma` chooses"
            }
            Some(DecimalMark::Point) => {
                "is a number only with a decimal point, which `--decimal point` chooses"
            }
            None => "is not a number",
        }
    })
}

/// Text with its accents composed, so that it equals the same text typed on another system.
fn composed(text: &str) -> ArcStr {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// Text with each run of white space as one space, so that where a line was wrapped does not matter.
pub fn on_one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        line.push_str(if line.is_empty() { "" } else { " " });
        line.push_str(word);
    }
    line
}
