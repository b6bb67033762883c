//! Nexuses, and the quoted forms within descriptions.
//!
//! A nexus is resolved when it is first evaluated, and its shape is kept until a name could have
//! come to mean something else. Surrogates that give posts are passed beside the shape as arguments.
//! Any other surrogate, or quoted code that captures a variable, makes it resolve afresh.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::Interpreter;
use super::call::{Closure, Code, Lambda};
use super::compile::{self, Compiler, Reference};
use crate::align::{Bindings, Pattern, bound};
use crate::error::{Error, Result, Source};
use crate::limits;
use crate::store::{self, Description, Descriptor, Procedure, Store, Structure, Term, Value};
use crate::syntax::ast::{self, Span};
use crate::syntax::{Environment, Resolver, Role, embedded_forms, print};

/// The value of a nexus. A match that changes it as a datum writes the change back.
pub struct Nexus(Mutex<(Pattern, u64)>);

impl Nexus {
    pub fn new(store: &Store, pattern: Pattern) -> Nexus {
        Nexus::as_of(store.schema_version(), pattern)
    }

    /// A nexus whose names were good at a version of the schema.
    pub fn as_of(version: u64, pattern: Pattern) -> Nexus {
        Nexus(Mutex::new((pattern, version)))
    }

    pub fn set(&self, store: &Store, pattern: Pattern) {
        *lock(&self.0) = (pattern, store.schema_version());
    }

    /// How many anchors and descriptors it has that it does not share with compiled code.
    pub fn own_parts(&self) -> usize {
        let shape = &lock(&self.0).0.shape;
        if Arc::strong_count(shape) == 1 { shape.measure().1 } else { 0 }
    }

    /// Its pattern, unless that names something which has since been removed.
    pub fn pattern(&self, store: &Store) -> Result<Pattern> {
        let (pattern, version) = &mut *lock(&self.0);
        if *version != store.schema_version() {
            let mut handles = pattern.arguments.iter().filter_map(Value::structure);
            if !store.holds_all(&pattern.shape) || !handles.all(|handle| store.holds(handle)) {
                return Err(Error::new("this nexus names a unit or a slot that has been removed"));
            }
            *version = store.schema_version();
        }
        Ok(pattern.clone())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A quoted form in a description.
pub struct Quoted(pub Closure);

impl Quoted {
    pub fn of(procedure: &Procedure) -> &Closure {
        let code: &dyn Any = &*procedure.0;
        &code.downcast_ref::<Quoted>().expect("the Lisp compiles every procedure").0
    }
}

impl store::Code for Quoted {
    fn text(&self, store: &Store) -> String {
        self.0.text(store)
    }

    fn same_as(&self, other: &dyn store::Code) -> bool {
        let other: &dyn Any = other;
        let values =
            |closure: &Closure| closure.captured.iter().map(|cell| cell.lock().clone()).collect::<Vec<_>>();
        other.downcast_ref::<Quoted>().is_some_and(|other| {
            other.0.lambda.text == self.0.lambda.text && values(&other.0) == values(&self.0)
        })
    }
}

impl Closure {
    /// Its source, within a `Let` of the values that it has captured.
    pub fn text(&self, store: &Store) -> String {
        self.text_within(store, 0)
    }

    fn text_within(&self, store: &Store, depth: usize) -> String {
        let binding = |((name, _), cell): (&(store::Symbol, _), &super::call::Cell)| {
            let value = cell.lock().clone();
            let text = match (
                value.as_object::<Nexus>().and_then(|nexus| nexus.pattern(store).ok()),
                value.as_object(),
            ) {
                (Some(pattern), _) => pattern
                    .description(store)
                    .map_or_else(|_| "NIL".to_owned(), |d| format!("\\{}/", print::description(store, &d))),
                // A closure may have captured itself.
                (_, Some(super::Function::Closure(closure))) if depth < 4 => {
                    closure.text_within(store, depth + 1)
                }
                _ => format!("'{}", print::data(store, &value)),
            };
            format!("({} {text})", print::symbol(store.spelling(*name)))
        };
        let bindings: Vec<_> = self.lambda.captures.iter().zip(&self.captured).map(binding).collect();
        match bindings.is_empty() {
            true => self.lambda.text.clone(),
            false => format!("(Let ({}) {})", bindings.join(" "), self.lambda.text),
        }
    }
}

/// A nexus as it stands in compiled code.
pub struct Template {
    written: Arc<ast::Nexus>,
    source: Arc<Source>,
    surrogates: Vec<(Span, Code)>,
    procedures: Vec<(Span, Arc<Lambda>)>,
    keeps_shape: bool,
    /// Its shape and the version of the schema: as first resolved, which takes no lock to read, and since.
    first: OnceLock<(Arc<Description>, u64)>,
    latest: Mutex<Option<(Arc<Description>, u64)>>,
}

impl Compiler<'_> {
    pub fn nexus(&mut self, written: &Arc<ast::Nexus>, form: &ast::Form) -> Result<Code> {
        let pattern = self.evaluator(written, form)?;
        Ok(Box::new(move |interpreter| {
            pattern(interpreter).map(|pattern| Value::object(Nexus::new(&interpreter.store, pattern)))
        }))
    }

    /// The code that gives a nexus's pattern.
    pub fn evaluator(
        &mut self,
        written: &Arc<ast::Nexus>,
        form: &ast::Form,
    ) -> Result<impl Fn(&mut Interpreter) -> Result<Pattern> + use<>> {
        let (template, place) = (self.template(written)?, self.place(form));
        Ok(move |interpreter: &mut Interpreter| {
            template.evaluate(interpreter).map_err(|error| error.at(place.clone()))
        })
    }

    pub fn template(&mut self, written: &Arc<ast::Nexus>) -> Result<Template> {
        self.refer(|| Reference::Nexus(Arc::clone(written)));
        let (mut surrogates, mut procedures, mut keeps_shape) = (Vec::new(), Vec::new(), true);
        for (form, role) in embedded_forms(written) {
            if role == Role::Code {
                let lambda = self.thunk(form)?;
                keeps_shape &= lambda.captures.is_empty();
                procedures.push((form.span, lambda));
            } else {
                keeps_shape &= role == Role::Descriptor;
                surrogates.push((form.span, self.compile(form)?));
            }
        }
        let (written, source) = (Arc::clone(written), Arc::clone(self.source));
        Ok(Template {
            written,
            source,
            surrogates,
            procedures,
            keeps_shape,
            first: OnceLock::new(),
            latest: Mutex::new(None),
        })
    }
}

impl Template {
    pub fn evaluate(&self, interpreter: &mut Interpreter) -> Result<Pattern> {
        let mut arguments = SmallVec::new();
        for (_, code) in &self.surrogates {
            arguments.push(code(interpreter)?);
        }
        let store = &interpreter.store;
        let is_post = |value: &Value| match *value {
            Value::Anchor(anchor) => store.holds(Structure::Anchor(anchor)) && store.is_primary(anchor),
            Value::Cons(_) => false,
            _ => value.is_pointer(),
        };
        if self.keeps_shape && arguments.iter().all(is_post) {
            let version = store.schema_version();
            let current = |kept: &(Arc<Description>, u64)| (kept.1 == version).then(|| Arc::clone(&kept.0));
            let kept =
                self.first.get().and_then(current).or_else(|| lock(&self.latest).as_ref().and_then(current));
            // Some shapes need the values themselves, as `The city from !company` does.
            let shape = kept.or_else(|| {
                let shape = Arc::new(self.resolve(interpreter, &arguments, true).ok()?);
                *lock(&self.latest) = self.first.set((Arc::clone(&shape), version)).err();
                Some(shape)
            });
            if let Some(shape) = shape {
                return Ok(Pattern { shape, arguments });
            }
        }
        let description = self.resolve(interpreter, &arguments, false)?;
        interpreter.note_made(description.measure().1 * super::memory::PART)?;
        Ok(description.into())
    }

    fn resolve(
        &self,
        interpreter: &mut Interpreter,
        values: &[Value],
        as_arguments: bool,
    ) -> Result<Description> {
        let mut environment = Evaluated { interpreter, template: self, values, as_arguments };
        Resolver::new(&mut environment, &self.source, &self.written.notes, None)
            .description(&self.written.description)
    }
}

/// The environment of a nexus whose surrogates have been evaluated.
struct Evaluated<'a> {
    interpreter: &'a mut Interpreter,
    template: &'a Template,
    values: &'a [Value],
    as_arguments: bool,
}

fn position<T>(entries: &[(Span, T)], form: &ast::Form) -> Result<usize> {
    let found = entries.binary_search_by_key(&form.span.start, |entry| entry.0.start).ok();
    let found = found.or_else(|| entries.iter().position(|entry| entry.0 == form.span));
    found.ok_or_else(|| Error::new(format!("`{form}` cannot be evaluated in this place")))
}

impl Environment for Evaluated<'_> {
    fn store(&mut self) -> &mut Store {
        &mut self.interpreter.store
    }

    fn value(&mut self, form: &ast::Form) -> Result<Value> {
        Ok(self.values[position(&self.template.surrogates, form)?].clone())
    }

    fn surrogate(&mut self, form: &ast::Form) -> Result<Description> {
        let number = position(&self.template.surrogates, form)?;
        if self.as_arguments {
            Ok(Descriptor::Argument(number).into())
        } else {
            self.interpreter.said_by(&self.values[number])
        }
    }

    fn description(&mut self, value: &Value) -> Result<Description> {
        self.interpreter.said_by(value)
    }

    fn procedure(&mut self, form: &ast::Form) -> Result<Procedure> {
        let lambda = &self.template.procedures[position(&self.template.procedures, form)?].1;
        Ok(Procedure(Arc::new(Quoted(self.interpreter.close(lambda)))))
    }
}

/// The environment of a unit's definition, whose forms see only global variables.
pub struct TopLevel<'a> {
    pub interpreter: &'a mut Interpreter,
    pub source: &'a Arc<Source>,
}

impl Environment for TopLevel<'_> {
    fn store(&mut self) -> &mut Store {
        &mut self.interpreter.store
    }

    fn value(&mut self, form: &ast::Form) -> Result<Value> {
        self.interpreter.evaluate_form(form, self.source)
    }

    fn description(&mut self, value: &Value) -> Result<Description> {
        self.interpreter.description(value, &Bindings::new())
    }

    fn procedure(&mut self, form: &ast::Form) -> Result<Procedure> {
        Ok(Procedure(Arc::new(Quoted(compile::top_level(self.interpreter, form, self.source, None)?))))
    }
}

impl Interpreter {
    /// A nexus, a handle or a Lisp value, as a pattern.
    pub fn pattern(&self, value: &Value) -> Result<Pattern> {
        match value.as_object::<Nexus>() {
            Some(nexus) => nexus.pattern(&self.store),
            None => self.said_by(value).map(Pattern::from),
        }
    }

    /// What a value says, with its variables still in it.
    pub fn said_by(&self, value: &Value) -> Result<Description> {
        match (value, value.as_object::<Nexus>()) {
            (_, Some(nexus)) => Ok(nexus.pattern(&self.store)?.description(&self.store)?.into_owned()),
            (Value::Object(_), _) => Err(self.expected("a description", value)),
            _ => self.check_storable(value, 0, &mut 0).map(|()| self.store.description_of(value)),
        }
    }

    /// Fails unless a value is a good handle, or data that can be written in a file.
    pub(super) fn check_storable(&self, value: &Value, depth: usize, size: &mut usize) -> Result<()> {
        // A list that shares its parts can be vast as a tree.
        *size += 1;
        match value {
            _ if *size > limits::DESCRIPTION_SIZE => {
                Err(limits::exceeded(limits::DESCRIPTION_SIZE, "parts in one description"))
            }
            _ if depth > limits::NESTING => Err(limits::too_deep()),
            Value::Cons(_) => value.cells().try_for_each(|cell| {
                limits::deeper(|| self.check_storable(&cell.car, depth + 1, size))?;
                if cell.cdr.is_list() { Ok(()) } else { self.check_storable(&cell.cdr, depth + 1, size) }
            }),
            _ if value.is_pointer() => Ok(()),
            _ => {
                self.check_handle(value)?;
                let is_named = value.anchor().is_some_and(|anchor| self.store.labelled(anchor).is_some());
                if depth == 0 || is_named {
                    Ok(())
                } else {
                    Err(self.expected("data or units in a stored list", value))
                }
            }
        }
    }

    /// What a value says as a datum or as something to store: each `?x` is the variable's value.
    pub fn description(&mut self, value: &Value, bindings: &Bindings) -> Result<Description> {
        let description = self.said_by(value)?;
        self.with_values(description, bindings)
    }

    pub(super) fn with_values(
        &mut self,
        description: Description,
        bindings: &Bindings,
    ) -> Result<Description> {
        if !description.any(&mut |term| matches!(term.descriptor, Descriptor::Variable(_))) {
            return Ok(description);
        }
        description.rewrite(&mut |term: &Term, quoted| match term.descriptor {
            Descriptor::Variable(name) if !quoted => {
                let value = bound(bindings, name).cloned().map_or_else(|| self.value_of(name), Ok)?;
                let mut said = self.said_by(&value)?;
                said.terms
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.meta.extend(term.meta.iter().cloned()));
                Ok(Some(said))
            }
            _ => Ok(None),
        })
    }
}
