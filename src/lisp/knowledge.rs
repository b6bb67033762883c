//! The functions that match, seek and change frames.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::nexus::Nexus;
use super::{ANY, Builtin, Interpreter};
use crate::align::{self, Answer, Bindings, Host as _, Pattern, Signal, Table, Writer};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::store::{AnchorId, Description, Descriptor, Structure, Symbol, UnitId, Value, Verb};
use crate::syntax::print;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new(
        "Match",
        (2, 3),
        "datum pattern [table]",
        "the first result, its actions done: its bindings, T if it has none; else NIL",
        |lisp, x| {
            Ok(lisp
                .align(&x[0], &lisp.pattern(&x[1])?, x.get(2), false)?
                .pop()
                .map(result)
                .unwrap_or_default())
        },
    ),
    Builtin::new(
        "Align",
        (2, 3),
        "datum pattern [table]",
        "all results, the actions of each done",
        |lisp, x| {
            let results = lisp.align(&x[0], &lisp.pattern(&x[1])?, x.get(2), true)?;
            lisp.new_list(results.into_iter().map(result).collect())
        },
    ),
    Builtin::new(
        "Verdict",
        (2, 3),
        "datum pattern [table]",
        "YES, NO or UNKNOWN; does no actions",
        |lisp, x| {
            let (pattern, table) = (lisp.said_by(&x[1])?, lisp.table(x.get(2))?);
            let verdict =
                lisp.with_datum(&x[0], |lisp, datum| align::verdict(lisp, datum, &pattern, &table))?;
            Ok(lisp.store.atom(&verdict.to_string()))
        },
    ),
    Builtin::new(
        "FindAll",
        (1, ANY),
        "pattern ...",
        "the results over all individuals; patterns join on shared variables",
        |lisp, x| {
            let mut results = Vec::new();
            lisp.find_all(x, |bindings| results.push(result(bindings)))?;
            lisp.new_list(results)
        },
    ),
    Builtin::new(
        "Best",
        (2, 2),
        "pattern n",
        "the n individuals that fit most of the pattern, each as (unit lack ...)",
        best,
    ),
    Builtin::new("Get", (2, 2), "'name result", "one binding of a result, or NIL", |lisp, x| {
        lisp.binding(&x[0], &x[1])
    }),
    Builtin::new("Values", (2, 2), "'name results", "that binding from each result", |lisp, x| {
        lisp.new_list(
            lisp.list(&x[1])?.iter().map(|result| lisp.binding(&x[0], result)).collect::<Result<_>>()?,
        )
    }),
    Builtin::new(
        "Seek",
        (1, 1),
        "path",
        "the post of \\The age from a Person thatIs Ines/, or NIL",
        |lisp, x| lisp.seek(&x[0]),
    ),
    Builtin::new(
        "Describe",
        (2, 2),
        "place description",
        "adds to what is known of a handle or a path; a conflict is an error",
        |lisp, x| lisp.write_at(Verb::Describe, &x[0], &x[1]).map(|()| Value::T),
    ),
    Builtin::new(
        "OverWrite",
        (2, 2),
        "place description",
        "as Describe, but first removes what conflicts",
        |lisp, x| lisp.write_at(Verb::OverWrite, &x[0], &x[1]).map(|()| Value::T),
    ),
    Builtin::new("Create", (1, 2), "['Name] description", "a new individual", create),
    Builtin::new("Forget", (1, 1), "unit", "removes a unit that no other refers to", |lisp, x| {
        lisp.forget(lisp.unit(&x[0])?)?;
        lisp.after_forgetting();
        Ok(Value::T)
    }),
    Builtin::new("Show", (1, 1), "unit", "the unit as .krl text", |lisp, x| {
        Ok(print::unit(&lisp.store, lisp.unit(&x[0])?).as_str().into())
    }),
    Builtin::new("Unit", (1, 1), "name", "the unit that a string or an atom names, or NIL", |lisp, x| {
        Ok(lisp
            .store
            .unit(&lisp.show(&x[0]))
            .map(|unit| Value::Anchor(lisp.store.own(unit)))
            .unwrap_or_default())
    }),
    Builtin::new("Veto", (0, 0), "", "in a Before demon: skips the action", |lisp, _| {
        lisp.veto().map(|()| Value::Nil)
    }),
    Builtin::new(
        "MatchTable",
        (0, ANY),
        "['Shallow] '(Signal answer) ...",
        "a table that answers signals with OK, SKIP or ABORT",
        match_table,
    ),
];

/// A result as Lisp sees it: an alist, or `T` if nothing was bound.
pub fn result(bindings: Bindings) -> Value {
    match bindings.is_empty() {
        true => Value::T,
        false => Value::list(bindings.into_iter().map(|(name, value)| Value::cons(Value::Atom(name), value))),
    }
}

fn best(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let count =
        usize::try_from(lisp.integer(&arguments[1])?).map_err(|_| lisp.expected("a count", &arguments[1]))?;
    let pattern = lisp.said_by(&arguments[0])?;
    let ranked = lisp.changing(|lisp| align::best(lisp, &pattern, count))?;
    Ok(Value::list(ranked.into_iter().map(|(unit, lacks)| {
        Value::cons(
            Value::Anchor(lisp.store.own(unit)),
            Value::list(lacks.into_iter().map(|lack| lisp.nexus(lack))),
        )
    })))
}

fn create(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let (name, description) = match arguments {
        [name @ (Value::Atom(_) | Value::String(_)), rest @ ..] => {
            (Some(lisp.show(name).nfc().collect::<String>()), rest.first())
        }
        [Value::Nil, description] | [description] => (None, Some(description)),
        _ => return Err(lisp.expected("a quoted name", &arguments[0])),
    };
    let description =
        description.map(|value| lisp.description(value, &Bindings::new())).transpose()?.unwrap_or_default();
    let unit = lisp.create(name.as_deref(), &description)?;
    Ok(Value::Anchor(unit))
}

fn match_table(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let base = arguments.first().filter(|first| !matches!(first, Value::Cons(_)));
    let mut table = lisp.table(base)?.into_owned();
    for entry in &arguments[usize::from(base.is_some())..] {
        let words: Vec<_> = entry.iter().map(|word| lisp.show(word)).collect();
        let [signal, answer] = &words[..] else {
            return Err(
                lisp.expected("a signal and its answer, as in '(AddingToCompleteCollection OK)", entry)
            );
        };
        let unknown = |what: &str, name: &str, known: &[&str]| {
            Error::of(ErrorKind::Name, format!("unknown {what} `{name}`"))
                .with_help(format!("the {what}s are {}", known.join(", ")))
        };
        let signal = Signal::parse(signal).ok_or_else(|| unknown("signal", signal, Signal::NAMES))?;
        table.answers.push((
            signal,
            Answer::parse(answer).ok_or_else(|| unknown("answer", answer, &["OK", "SKIP", "ABORT"]))?,
        ));
    }
    Ok(Value::object(table))
}

impl Interpreter {
    pub fn table<'v>(&self, value: Option<&'v Value>) -> Result<Cow<'v, Table>> {
        match value {
            None | Some(Value::Nil) => Ok(Cow::Owned(Table::default())),
            Some(Value::Atom(atom)) => {
                let name = self.store.spelling(*atom);
                let listed = || {
                    format!("the tables are {}, and those that `MatchTable` makes", Table::NAMES.join(", "))
                };
                let help = || suggest(name, Table::NAMES.iter().copied()).unwrap_or_else(listed);
                let unknown =
                    || Error::of(ErrorKind::Name, format!("unknown match table `{name}`")).with_help(help());
                Table::named(name).map(Cow::Owned).ok_or_else(unknown)
            }
            Some(value) => {
                value.as_object().map(Cow::Borrowed).ok_or_else(|| self.expected("a match table", value))
            }
        }
    }

    pub fn align(
        &mut self,
        datum: &Value,
        pattern: &Pattern,
        table: Option<&Value>,
        all: bool,
    ) -> Result<Vec<Bindings>> {
        let table = self.table(table)?;
        self.with_datum(datum, |lisp, datum| align::align(lisp, datum, pattern, &table, all))
    }

    pub(super) fn find_all(&mut self, patterns: &[Value], found: impl FnMut(Bindings)) -> Result<()> {
        let patterns: Vec<_> = patterns.iter().map(|pattern| self.pattern(pattern)).collect::<Result<_>>()?;
        self.changing(|lisp| align::find_all(lisp, &patterns, found))
    }

    /// Does some work on a datum, which is given as a handle or a pointer. A nexus is built into an
    /// anchor for the while, and takes on any change that is made there.
    pub fn with_datum<T>(
        &mut self,
        datum: &Value,
        work: impl FnOnce(&mut Self, &Value) -> Result<T>,
    ) -> Result<T> {
        self.changing(|lisp| {
            let Value::Object(_) = datum else {
                if let Value::Cons(_) = datum {
                    lisp.check_storable(datum, 0, &mut 0)?;
                }
                lisp.check_handle(datum)?;
                return work(lisp, datum);
            };
            let description = lisp.description(datum, &Bindings::new())?;
            if let Some(&Descriptor::Coreference(target)) = description.only() {
                return work(lisp, &Value::Anchor(target));
            }
            let (anchor, built) = (lisp.store.build_anchor(None, &description), lisp.store.clock());
            let done = work(lisp, &Value::Anchor(anchor));
            if let Some(nexus) =
                datum.as_object::<Nexus>().filter(|_| done.is_ok() && lisp.store.clock() != built)
            {
                let changed = lisp.store.description(anchor);
                if changed != description && lisp.store.holds_all(&changed) {
                    nexus.set(&lisp.store, changed.into());
                }
            }
            lisp.store.release(anchor, built);
            done
        })
    }

    fn binding(&self, name: &Value, result: &Value) -> Result<Value> {
        let name = match name {
            Value::String(text) => self.store.symbol(text),
            _ => Some(self.symbol(name)?),
        };
        if *result != Value::T && !result.is_list() {
            return Err(self.expected("the result of a match", result));
        }
        let mut entries = result.iter().filter_map(|entry| entry.cells().next());
        Ok(entries
            .find(|entry| name.is_some_and(|name| entry.car == Value::Atom(name)))
            .map(|entry| entry.cdr.clone())
            .unwrap_or_default())
    }

    pub fn seek(&mut self, path: &Value) -> Result<Value> {
        let post = self.changing(|lisp| match path {
            Value::Object(_) => {
                let mut pattern = lisp.pattern(path)?;
                if pattern.shape.any(&mut |term| matches!(term.descriptor, Descriptor::Variable(_))) {
                    pattern = lisp.description(path, &Bindings::new())?.into();
                }
                align::seek(lisp, &pattern)
            }
            _ => lisp.check_handle(path).and_then(|()| align::seek_in(lisp, path, None)),
        });
        let post = post?;
        if let Some(post) = post.as_ref().filter(|_| self.sought.is_some()) {
            let (path, mut found) = (self.description(path, &Bindings::new())?, self.said_by(post)?);
            start_of(&path, &mut found)
                .into_iter()
                .for_each(|instance| self.note_sought(instance, found.clone()));
        }
        Ok(post.unwrap_or_default())
    }

    /// Notes, for `Why`, something that the running servant has found to be true of an instance.
    fn note_sought(&mut self, instance: AnchorId, found: Description) {
        let servant = self.scopes.iter().rev().find_map(|scope| scope.attachment.as_ref());
        if let Some((sought, (servant, _))) = self.sought.as_mut().zip(servant).filter(|_| self.cascade == 1)
        {
            sought.push((*servant, instance, found));
        }
    }

    pub(super) fn seek_my(&mut self, slot: Symbol) -> Result<Value> {
        let instance = self.procedure_variable(Symbol::INSTANCE).or_else(|| self.instance_around_trap());
        let instance = instance.ok_or_else(|| {
            Error::new("`SeekMy` works only where there is an INSTANCE: in a trigger or in `Lisp`")
        })?;
        self.check_handle(&instance)?;
        let prototype =
            self.procedure_variable(Symbol::PROTOTYPE).and_then(|prototype| self.unit(&prototype).ok());
        let post = align::seek_in(self, &instance, Some((prototype, slot)))?;
        if let (Some(post), Some(instance), Some(prototype), true) =
            (&post, instance.anchor(), prototype, self.sought.is_some())
        {
            self.note_sought(instance, self.said_by(post)?.filling(prototype, slot));
        }
        Ok(post.unwrap_or_default())
    }

    /// The instance whose filler, or whose `self`, has the running trap.
    fn instance_around_trap(&self) -> Option<Value> {
        let anchor = self
            .procedure_variable(Symbol::ANCHOR)?
            .anchor()
            .filter(|&anchor| self.store.holds(Structure::Anchor(anchor)))?;
        Some(Value::Anchor(self.store.container(anchor).map_or(anchor, |map| self.store.holder(map))))
    }

    /// `Describe` or `OverWrite`, on a handle or a path.
    pub fn write_at(&mut self, verb: Verb, place: &Value, new: &Value) -> Result<()> {
        if let Some(path) = place.as_object::<Nexus>().filter(|_| verb == Verb::OverWrite) {
            let path = path.pattern(&self.store)?;
            if self.changing(|lisp| align::overwrite_post(lisp, &path, new))? {
                return Ok(());
            }
        }
        let mut description = self.description(new, &Bindings::new())?;
        self.check_handle(place)?;
        let anchor = match place {
            Value::Anchor(anchor) => Some(*anchor),
            Value::Object(_) => {
                let path = self.description(place, &Bindings::new())?;
                match start_of(&path, &mut description) {
                    Some(anchor) => Some(anchor),
                    None if path
                        .terms
                        .iter()
                        .any(|term| term.descriptor.map().is_some_and(|map| map.1 != Symbol::SELF)) =>
                    {
                        None
                    }
                    // Not a path, but a nexus that is itself to be described.
                    None => {
                        return self.with_datum(place, |lisp, datum| {
                            datum
                                .anchor()
                                .map_or(Ok(()), |anchor| Writer::write(lisp, verb, anchor, &description))
                        });
                    }
                }
            }
            _ => None,
        };
        let anchor = anchor.ok_or_else(|| {
            self.expected("a unit, an anchor, or a path such as `The age from a Person thatIs Ines`", place)
        })?;
        self.changing(|lisp| Writer::write(lisp, verb, anchor, &description))
    }

    /// A new individual, and its `self`. One with no name is called after its prototype.
    pub fn create(&mut self, name: Option<&str>, description: &Description) -> Result<AnchorId> {
        let name = match name {
            Some("") => return Err(Error::of(ErrorKind::Name, "a unit's name cannot be empty")),
            Some(name) if self.store.unit(name).is_some() => {
                return Err(Error::of(ErrorKind::Name, format!("there is a unit `{name}` already")));
            }
            Some(name) => name.to_owned(),
            None => {
                let prototype = description.terms.iter().find_map(|term| term.descriptor.perspective());
                let stem = prototype.map_or("Unit", |prototype| self.store.name(prototype)).to_owned();
                self.numbered_name(&stem)
            }
        };
        self.changing(|lisp| {
            let unit = lisp.store.add_unit(&name);
            align::describe_new(lisp, unit, description).map(|()| lisp.store.own(unit))
        })
    }

    /// A name that is not taken: the stem and a number.
    pub fn numbered_name(&mut self, stem: &str) -> String {
        let counter = self.counters.entry(stem.into()).or_default();
        loop {
            *counter += 1;
            let name = format!("{stem}{counter}");
            if self.store.unit(&name).is_none() {
                return name;
            }
        }
    }

    pub fn forget(&mut self, unit: UnitId) -> Result<()> {
        let store = &self.store;
        // What has only been concluded may go with the unit. The rules see to it that it does.
        let obstacle = match store.user_among(unit, |&id| !store.is_only_concluded(Structure::Descriptor(id)))
        {
            _ if store.built_in(unit).is_some() => Some("it is built in".to_owned()),
            _ if self.world.is_some() => {
                Some("units exist in all worlds, and this is within `InWorld`".to_owned())
            }
            user => user.map(|user| format!("{} refers to it", store.name(user))),
        };
        if let Some(obstacle) = obstacle {
            return Err(Error::of(
                ErrorKind::Conflict,
                format!("{} cannot be forgotten: {obstacle}", store.name(unit)),
            ));
        }
        self.changing(|lisp| {
            lisp.store.unlink(Structure::Unit(unit));
            Ok(())
        })
    }
}

/// The anchor that a path starts from. What was to be said of its end is wrapped so as to be said of that.
fn start_of(path: &Description, said: &mut Description) -> Option<AnchorId> {
    let named = path.terms.iter().find_map(|term| match term.descriptor {
        Descriptor::Coreference(target) => Some(target),
        _ => None,
    });
    named.or_else(|| {
        let step = path.only()?;
        let ((prototype, slot), [instance]) = (step.map()?, step.parts()) else { return None };
        let instance = (instance.label == Symbol::SELF).then_some(instance)?;
        *said = std::mem::take(said).filling(prototype, slot);
        crate::limits::deeper(|| start_of(instance, said))
    })
}
