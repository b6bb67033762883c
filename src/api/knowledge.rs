//! The runtime's methods that match, seek and change frames.

use std::ops::Index;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use smol_str::SmolStr;

use super::{Pattern, Runtime, Value, get};
use crate::align::{self, Hit, Search, Table, Verdict};
use crate::attach::Reason;
use crate::error::Result;
use crate::lisp::Interpreter;
use crate::store::{Verb, Watch};
use crate::syntax::unit_named;

/// One result of a match: its variables, in the order in which they were bound.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bindings(Vec<(SmolStr, Value)>);

impl Bindings {
    fn export(lisp: &Interpreter, bindings: &align::Bindings) -> Result<Bindings> {
        let export =
            |(name, value): &(_, _)| Ok((lisp.store.spelling(*name).into(), Value::export(lisp, value)?));
        bindings.iter().map(export).collect::<Result<_>>().map(Bindings)
    }

    fn of_hit(lisp: &Interpreter, hit: &Hit) -> Result<Bindings> {
        if !hit.bindings.is_empty() {
            return Bindings::export(lisp, &hit.bindings);
        }
        let name =
            |index| if hit.units.len() == 1 { "self".into() } else { format!("self{}", index + 1).into() };
        let units = hit.units.iter().map(|&unit| Value::unit(lisp.store.name(unit)));
        Ok(Bindings(units.enumerate().map(|(index, unit)| (name(index), unit)).collect()))
    }

    /// The value of a variable, named without its `?`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find(|binding| binding.0 == name).map(|binding| binding.1)
    }

    /// Each variable and its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The result as a struct or a map, with a field for each variable.
    pub fn to<T: DeserializeOwned>(&self) -> Result<T> {
        get::from_record(self.iter())
    }
}

/// The value of a variable, or [`Value::Nil`] if it is not bound.
impl Index<&str> for Bindings {
    type Output = Value;

    fn index(&self, name: &str) -> &Value {
        static NIL: Value = Value::Nil;
        self.get(name).unwrap_or(&NIL)
    }
}

impl Serialize for Bindings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl Runtime {
    /// The first result of matching a datum, such as a unit's name, with a pattern. Its actions are
    /// done. There is none unless the verdict is YES.
    pub fn matches(
        &mut self,
        datum: impl Into<Pattern>,
        pattern: impl Into<Pattern>,
    ) -> Result<Option<Bindings>> {
        Ok(self.aligned(&datum.into(), &pattern.into(), false)?.pop())
    }

    /// Every result of matching a datum with a pattern, the actions of each done.
    pub fn align(&mut self, datum: impl Into<Pattern>, pattern: impl Into<Pattern>) -> Result<Vec<Bindings>> {
        self.aligned(&datum.into(), &pattern.into(), true)
    }

    fn aligned(&mut self, datum: &Pattern, pattern: &Pattern, all: bool) -> Result<Vec<Bindings>> {
        self.atomically(|lisp| {
            let (datum, pattern) = (datum.subject(lisp)?, pattern.evaluate(lisp)?);
            let results = lisp.align(&datum, &lisp.pattern(&pattern)?, None, all)?;
            results.iter().map(|bindings| Bindings::export(lisp, bindings)).collect()
        })
    }

    /// The results of some patterns over all individuals, joined on the variables that they share. No
    /// action is done. A result with no variable has its individual as `self` or, for several
    /// patterns, as `self1`, `self2` and so on.
    pub fn find_all(&mut self, patterns: impl IntoIterator<Item: Into<Pattern>>) -> Result<Vec<Bindings>> {
        let patterns: Vec<Pattern> = patterns.into_iter().map(Into::into).collect();
        if patterns.is_empty() {
            return Err(crate::Error::new("a search needs at least one pattern"));
        }
        self.atomically(|lisp| {
            let resolve = |pattern: &Pattern| pattern.evaluate(lisp).and_then(|nexus| lisp.pattern(&nexus));
            let patterns: Vec<_> = patterns.iter().map(resolve).collect::<Result<_>>()?;
            // A servant may be asking, on behalf of a rule that must wake when the answer changes.
            lisp.store.watch(Watch::Everything);
            let hits = lisp.changing(|lisp| Search::new(&patterns, &[]).run(lisp))?;
            hits.iter().map(|hit| Bindings::of_hit(lisp, hit)).collect()
        })
    }

    /// Does a datum fit a pattern, contradict it, or leave it open? No action is done.
    pub fn verdict(&mut self, datum: impl Into<Pattern>, pattern: impl Into<Pattern>) -> Result<Verdict> {
        let (datum, pattern) = (datum.into(), pattern.into());
        self.atomically(|lisp| {
            let (datum, pattern) = (datum.subject(lisp)?, pattern.evaluate(lisp)?);
            let pattern = lisp.said_by(&pattern)?;
            lisp.with_datum(&datum, |lisp, datum| align::verdict(lisp, datum, &pattern, &Table::default()))
        })
    }

    /// The verdict, with the reasons for a YES, or else the goals that failed or stayed open.
    pub fn why(
        &mut self,
        datum: impl Into<Pattern>,
        pattern: impl Into<Pattern>,
    ) -> Result<(Verdict, Reason)> {
        let (datum, pattern) = (datum.into(), pattern.into());
        self.atomically(|lisp| {
            let (datum, pattern) = (datum.subject(lisp)?, pattern.evaluate(lisp)?);
            lisp.explain(&datum, &pattern)
        })
    }

    /// The post at the end of a path such as `The age from a Person thatIs Ines`, or [`Value::Nil`].
    /// Defaults and servants count.
    pub fn seek(&mut self, path: impl Into<Pattern>) -> Result<Value> {
        let path = path.into();
        self.atomically(|lisp| {
            let path = path.subject(lisp)?;
            let post = lisp.seek(&path)?;
            Value::export(lisp, &post)
        })
    }

    /// Adds to what is known of a unit, or of the end of a path. A conflict is an error.
    pub fn describe(&mut self, place: impl Into<Pattern>, description: impl Into<Pattern>) -> Result<()> {
        self.write(Verb::Describe, &place.into(), &description.into())
    }

    /// As [`Runtime::describe`], but first removes what conflicts.
    pub fn overwrite(&mut self, place: impl Into<Pattern>, description: impl Into<Pattern>) -> Result<()> {
        self.write(Verb::OverWrite, &place.into(), &description.into())
    }

    fn write(&mut self, verb: Verb, place: &Pattern, description: &Pattern) -> Result<()> {
        self.atomically(|lisp| {
            let (place, new) = (place.subject(lisp)?, description.evaluate(lisp)?);
            lisp.write_at(verb, &place, &new).map_err(|error| description.blame(error))
        })
    }

    /// Makes an individual, and gives its name. With none, it is named after its prototype.
    pub fn create(&mut self, name: Option<&str>, description: impl Into<Pattern>) -> Result<String> {
        let description = description.into();
        self.atomically(|lisp| {
            let new = description.evaluate(lisp)?;
            let created = lisp.description(&new, &Default::default()).and_then(|new| lisp.create(name, &new));
            let own = created.map_err(|error| description.blame(error))?;
            Ok(lisp.store.root_unit(own).map(|unit| lisp.store.name(unit).to_owned()).unwrap_or_default())
        })
    }

    /// Removes a unit. It is an error if another refers to it.
    pub fn forget(&mut self, unit: &str) -> Result<()> {
        self.atomically(|lisp| lisp.forget(unit_named(&lisp.store, unit)?))
    }

    /// Calls a Lisp function by its name.
    pub fn invoke(&mut self, function: &str, arguments: &[Value]) -> Result<Value> {
        self.atomically(|lisp| {
            let arguments: Vec<_> =
                arguments.iter().map(|value| value.import(lisp)).collect::<Result<_>>()?;
            let function = lisp.store.atom(function);
            let value = lisp.apply(&function, &arguments)?;
            Value::export(lisp, &value)
        })
    }

    /// Is there a unit of this name?
    pub fn has_unit(&self, name: &str) -> bool {
        self.lisp.store.unit(name).is_some()
    }

    /// The names of the prototypes, and of the units of which nothing is said, since any of those
    /// becomes one when it gets an instance. They come in the order in which they were stored.
    pub fn prototypes(&self) -> Vec<&str> {
        let store = &self.lisp.store;
        let counts = |&unit: &_| store.is_prototype(unit) || store.descriptors(store.own(unit)).is_empty();
        store.units().into_iter().filter(counts).map(|unit| store.name(unit)).collect()
    }

    /// The forms that define the functions that `Defun` has made, and then the standing rules.
    pub fn definitions(&self) -> Vec<String> {
        self.lisp.definitions()
    }
}
