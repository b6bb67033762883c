//! Turns values and frames into the host's own types, through `serde`.
//!
//! The type leads: a unit is its name where a string is wanted, and is opened where a struct is. So
//! only the slots that the type asks for are sought, and frames that refer to each other do no harm.

use std::fmt::Display;

use serde::de::value::StringDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};
use serde_json::{Value as Json, json};

use super::value::SERDE_NAME;
use super::{Runtime, Value};
use crate::align;
use crate::error::{Error, Result};
use crate::limits::{self, deeper};
use crate::lisp::Interpreter;
use crate::store::{self, AnchorId, Store, Symbol};
use crate::syntax::{print, unit_named};

impl Runtime {
    /// An individual as a struct or a map, with a field for each slot. Defaults and servants count, and
    /// an empty slot is a missing field. A field renamed `self` gets the unit's name. A filler that is a
    /// unit can be its name, an enum's variant, or a struct in turn.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Boat {
    ///     length: f64,
    ///     flag: Option<String>,
    /// }
    ///
    /// let mut runtime = krl::Runtime::new();
    /// runtime.eval("# Boat\n  length: Default(9)\n  flag: A String\n# Tern\n  self: A Boat")?;
    /// let boat: Boat = runtime.get("Tern")?;
    /// assert_eq!((boat.length, boat.flag), (9.0, None));
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn get<T: DeserializeOwned>(&mut self, unit: &str) -> Result<T> {
        self.atomically(|lisp| {
            unit_named(&lisp.store, unit)?;
            lisp.changing(|lisp| read(Some(lisp), Item::Value(Value::unit(unit))))
        })
    }
}

pub fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T> {
    read(None, Item::Value(value.clone()))
}

pub fn from_record<'a, T: DeserializeOwned>(fields: impl Iterator<Item = (&'a str, &'a Value)>) -> Result<T> {
    read(
        None,
        Item::Record(fields.map(|(name, value)| (name.to_owned(), Item::Value(value.clone()))).collect()),
    )
}

fn read<T: DeserializeOwned>(lisp: Option<&mut Interpreter>, item: Item) -> Result<T> {
    T::deserialize(Reader { lisp, item, depth: 0 }).map_err(|fault| fault.0)
}

enum Item {
    Value(Value),
    List(Vec<Item>),
    Record(Vec<(String, Item)>),
    /// An anchor that is described but has no post.
    Described(AnchorId),
}

impl Item {
    fn of(lisp: &Interpreter, anchor: AnchorId) -> Result<Item> {
        let store = &lisp.store;
        if let Some(post) = store.held_post(anchor) {
            return Value::export(lisp, &post).map(Item::Value);
        }
        let Some(&list) = store.descriptors(anchor).iter().find(|&&id| store.body(id).is_enumeration())
        else {
            return Ok(Item::Described(anchor));
        };
        let elements = store.parts(list).iter().filter(|&&element| store.label(element) != Symbol::GAP);
        elements.map(|&element| deeper(|| Item::of(lisp, element))).collect::<Result<_>>().map(Item::List)
    }

    /// As a [`Value`] is written in JSON.
    fn tagged(&self, lisp: Option<&Interpreter>) -> Json {
        match self {
            Item::Value(value) => json!(value),
            Item::List(items) => items.iter().map(|item| deeper(|| item.tagged(lisp))).collect(),
            Item::Record(fields) => {
                fields.iter().map(|(name, item)| json!([name, item.tagged(lisp)])).collect()
            }
            Item::Described(anchor) => text_of(lisp, *anchor).into(),
        }
    }

    /// What fills a slot of an instance, unless nothing does.
    fn filling(lisp: &mut Interpreter, instance: AnchorId, slot: &str) -> Result<Option<Item>> {
        let slot = lisp.store.intern(slot);
        let store = &lisp.store;
        let perspectives =
            store.descriptors(instance).iter().filter(|&&id| store.body(id).perspective().is_some());
        let stored = perspectives.filter_map(|&id| store.filler(id, slot)).next();
        let stored = stored.map(|filler| Item::of(lisp, filler)).transpose()?;
        if let Some(Item::Value(_) | Item::List(_)) = stored {
            return Ok(stored);
        }
        let path = (slot != Symbol::SELF).then_some((None, slot));
        Ok(match align::seek_in(lisp, &store::Value::Anchor(instance), path)? {
            Some(post) => Some(Item::Value(Value::export(lisp, &post)?)),
            None => stored
                .filter(|item| matches!(item, Item::Described(filler) if has_pairs(&lisp.store, *filler))),
        })
    }
}

fn text_of(lisp: Option<&Interpreter>, anchor: AnchorId) -> String {
    lisp.map(|lisp| print::description(&lisp.store, &lisp.store.description(anchor))).unwrap_or_default()
}

fn has_pairs(store: &Store, anchor: AnchorId) -> bool {
    store
        .descriptors(anchor)
        .iter()
        .any(|&id| store.body(id).perspective().is_some() && !store.parts(id).is_empty())
}

/// `self`, and the slots of each prototype that an anchor is said to be an instance of.
fn slot_names(store: &Store, instance: AnchorId) -> Vec<String> {
    let prototypes = store.descriptors(instance).iter().filter_map(|&id| store.body(id).perspective());
    let slots = prototypes.flat_map(|prototype| store.slot_names(prototype));
    let slots: indexmap::IndexSet<_> = [Symbol::SELF].into_iter().chain(slots).collect();
    slots.into_iter().map(|slot| store.spelling(slot).to_owned()).collect()
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct Fault(#[from] Error);

impl de::Error for Fault {
    fn custom<T: Display>(message: T) -> Fault {
        Fault(Error::new(message.to_string()))
    }
}

struct Reader<'a> {
    /// Without it, units cannot be opened.
    lisp: Option<&'a mut Interpreter>,
    item: Item,
    depth: usize,
}

impl Reader<'_> {
    /// Reads a frame as a record of some slots, or of all.
    fn open<'de, V: Visitor<'de>>(mut self, slots: Option<&[&str]>, visitor: V) -> Result<V::Value, Fault> {
        if let Some(lisp) = self.lisp.as_deref_mut() {
            lisp.poll()?;
            let instance = match &self.item {
                Item::Value(Value::Unit(name)) => Some(lisp.store.own(unit_named(&lisp.store, name)?)),
                Item::Described(anchor) => Some(*anchor),
                _ => None,
            };
            if let Some(instance) = instance {
                let listed = |slots: &[&str]| slots.iter().map(ToString::to_string).collect();
                let mut fields = Vec::new();
                for slot in slots.map_or_else(|| slot_names(&lisp.store, instance), listed) {
                    fields.extend(Item::filling(lisp, instance, &slot)?.map(|item| (slot, item)));
                }
                self.item = Item::Record(fields);
            }
        }
        de::Deserializer::deserialize_any(self, visitor)
    }

    fn parts<I>(&mut self, items: Vec<I>) -> Result<Parts<'_, I>, Fault> {
        if self.depth >= limits::NESTING {
            let help = "where frames refer to each other in a circle, read one link as a name".to_owned();
            return Err(limits::too_deep().with_help(help).into());
        }
        Ok(Parts {
            lisp: self.lisp.as_deref_mut(),
            items: items.into_iter(),
            field: None,
            depth: self.depth + 1,
        })
    }
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value, Fault> {
        match std::mem::replace(&mut self.item, Item::List(Vec::new())) {
            Item::Value(Value::Nil) => visitor.visit_unit(),
            Item::Value(Value::True) => visitor.visit_bool(true),
            Item::Value(Value::Integer(n)) => visitor.visit_i64(n),
            Item::Value(Value::Float(x)) => visitor.visit_f64(x),
            Item::Value(Value::List(values)) => {
                visitor.visit_seq(self.parts(values.into_iter().map(Item::Value).collect())?)
            }
            Item::Value(value) => visitor.visit_string(value.to_string()),
            Item::List(items) => visitor.visit_seq(self.parts(items)?),
            Item::Record(fields) => visitor.visit_map(self.parts(fields)?),
            Item::Described(anchor) => visitor.visit_string(text_of(self.lisp.as_deref(), anchor)),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.item {
            Item::Value(Value::Nil) => visitor.visit_bool(false),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.item {
            // In a frame an empty slot is left out, so a stored NIL is false or the empty list.
            Item::Value(Value::Nil) if self.lisp.is_none() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value, Fault> {
        if let Item::Value(Value::Nil) = self.item {
            self.item = Item::List(Vec::new());
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &str, visitor: V) -> Result<V::Value, Fault> {
        if name != SERDE_NAME {
            return visitor.visit_newtype_struct(self);
        }
        // A `Value` keeps units and atoms apart from strings.
        let tagged = self.item.tagged(self.lisp.as_deref());
        visitor.visit_newtype_struct(tagged).map_err(de::Error::custom)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.open(None, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        slots: &[&str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.open(Some(slots), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        match self.item {
            Item::Value(Value::String(name) | Value::Atom(name) | Value::Unit(name)) => {
                visitor.visit_enum(name.into_deserializer())
            }
            _ => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct identifier ignored_any
    }
}

/// The elements of a list, or the fields of a record.
struct Parts<'a, I> {
    lisp: Option<&'a mut Interpreter>,
    items: std::vec::IntoIter<I>,
    /// The field whose name has just been read.
    field: Option<I>,
    depth: usize,
}

impl<I> Parts<'_, I> {
    fn read<'de, S: DeserializeSeed<'de>>(&mut self, seed: S, item: Item) -> Result<S::Value, Fault> {
        deeper(|| seed.deserialize(Reader { lisp: self.lisp.as_deref_mut(), item, depth: self.depth }))
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_, Item> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        self.items.next().map(|item| self.read(seed, item)).transpose()
    }
}

impl<'de> de::MapAccess<'de> for Parts<'_, (String, Item)> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        self.field = self.items.next();
        self.field
            .as_ref()
            .map(|field| seed.deserialize(StringDeserializer::new(field.0.clone())))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let (name, item) = self.field.take().expect("serde asks for a key before its value");
        self.read(seed, item).map_err(|fault| Fault(fault.0.with_note(|| format!("in the field `{name}`"))))
    }
}
