//! Turns the host's own types into frames. They go by way of JSON, and each slot's description says
//! what a string or a list stands for there.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::{Runtime, Value};
use crate::align::Writer;
use crate::error::{Error, Result};
use crate::limits::{self, deeper};
use crate::lisp::Interpreter;
use crate::read::{Shape, Slot, Type};
use crate::store::{AnchorId, BuiltIn, Description, Form, Symbol, Term, UnitId, Verb};
use crate::syntax::{print, slot_named, unit_named};

impl Runtime {
    /// Stores a struct or a map as an instance of a prototype, and gives the unit's name. Demons and
    /// rules fire. A field renamed `self` names the unit; if that exists, its fillers are overwritten.
    /// A field that is `None` leaves its slot as it is.
    ///
    /// Where a slot wants an individual, a string names one, and a struct is stored in its turn.
    ///
    /// ```
    /// #[derive(serde::Serialize)]
    /// struct Boat {
    ///     length: f64,
    ///     home: &'static str,
    /// }
    ///
    /// let mut runtime = krl::Runtime::new();
    /// runtime.eval("# Port\n# Bergen\n  self: A Port\n# Boat\n  length: A Number\n  home: A Port")?;
    /// let name = runtime.put("Boat", &Boat { length: 9.5, home: "Bergen" })?;
    /// assert!(runtime.matches(&name, "A Boat with home = Bergen")?.is_some());
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn put(&mut self, prototype: &str, frame: &impl Serialize) -> Result<String> {
        let json = serde_json::to_value(frame).map_err(|error| Error::new(error.to_string()))?;
        let fields = json.as_object().ok_or_else(|| expected("a struct or a map", &json))?;
        self.atomically(|lisp| {
            let prototype = unit_named(&lisp.store, prototype)?;
            let own = lisp.changing(|lisp| store(lisp, prototype, fields, 0))?;
            Ok(lisp.store.root_unit(own).map(|unit| lisp.store.name(unit).to_owned()).unwrap_or_default())
        })
    }
}

fn expected(what: &str, found: &Json) -> Error {
    Error::new(format!("expected {what}, found {}", print::shortened(found.to_string())))
}

fn store(
    lisp: &mut Interpreter,
    prototype: UnitId,
    fields: &Map<String, Json>,
    depth: usize,
) -> Result<AnchorId> {
    let shape = Shape::of(&lisp.store, prototype);
    let (mut name, mut pairs) = (None, Vec::new());
    for (field, json) in fields {
        let label = slot_named(&lisp.store, prototype, field)?;
        match shape.slots.iter().find(|slot| slot.label == label) {
            _ if json.is_null() => {}
            Some(slot) if label != Symbol::SELF => {
                let filler = filler(lisp, slot, json, depth);
                pairs.push(
                    filler
                        .map_err(|error| error.with_note(|| format!("in the field `{field}`")))?
                        .labelled(label),
                );
            }
            _ => {
                name =
                    Some(json.get("unit").unwrap_or(json).as_str().ok_or_else(|| expected("a name", json))?)
            }
        }
    }
    let description = Term::compound(Form::perspective(prototype), pairs).into();
    match name.and_then(|name| lisp.store.unit(name)).map(|unit| lisp.store.own(unit)) {
        Some(own) => Writer::write(lisp, Verb::OverWrite, own, &description).map(|()| own),
        None => lisp.create(name, &description),
    }
}

fn filler(lisp: &mut Interpreter, slot: &Slot, json: &Json, depth: usize) -> Result<Description> {
    if depth >= limits::NESTING {
        return Err(limits::too_deep());
    }
    let wanted = slot
        .types
        .iter()
        .find_map(|kind| if let Type::Unit(prototype) = kind { Some(*prototype) } else { None });
    let value = match (json, Value::deserialize(json)) {
        (Json::Array(elements), _) => {
            let elements = elements.iter().map(|element| deeper(|| filler(lisp, slot, element, depth + 1)));
            let elements = elements.collect::<Result<_>>()?;
            return Ok(Term::compound(slot.collection.unwrap_or(Form::Sequence), elements).into());
        }
        (Json::Object(fields), Err(_)) => {
            let prototype = wanted.flatten().ok_or_else(|| {
                Error::new(format!(
                    "the slot `{}` names no prototype that a struct could be an instance of",
                    slot.name
                ))
            })?;
            let own = deeper(|| store(lisp, prototype, fields, depth + 1))?;
            return Ok(lisp.store.description_of(&crate::store::Value::Anchor(own)));
        }
        (_, Ok(Value::String(text))) if !slot.takes(&[BuiltIn::String, BuiltIn::Date]) => match wanted {
            Some(_) => Value::Unit(text),
            None if slot.takes(&[BuiltIn::Atom]) => Value::Atom(text),
            None => Value::String(text),
        },
        (_, value) => value.map_err(|_| expected("a value", json))?,
    };
    let value = value.import(lisp)?;
    lisp.said_by(&value)
}
