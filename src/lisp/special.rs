//! The special forms: those that do not simply evaluate their arguments.

use super::Interpreter;
use super::call::{Code, Function};
use super::compile::{Compiler, Reference, constant};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Symbol, Value, named};
use crate::syntax::ast::{Form, FormKind};

named! {
    Special {
        Quote, Lambda, Defun, Let, Setq, If, Cond, And, Or, Progn, While, For,
        Try, Suppose, InWorld, SeekMy, ValueOf, Rule,
    }
}

impl Special {
    /// Its arguments, and what it does.
    pub fn usage(self) -> (&'static str, &'static str) {
        match self {
            Special::Quote => ("data", "the data itself; also written 'data"),
            Special::Lambda => ("(parameter ...) form ...", "a function"),
            Special::Defun => ("Name (parameter ...) form ...", "defines a function"),
            Special::Let => ("((name value) ...) form ...", "the forms, with new variables"),
            Special::Setq => ("name value", "sets a variable, making a global one if there is none"),
            Special::If => ("test then [else]", "one form or the other"),
            Special::Cond => ("(test form ...) ...", "the forms of the first clause whose test is not NIL"),
            Special::And => ("form ...", "NIL at the first form that is, else the last value"),
            Special::Or => ("form ...", "the first value that is not NIL"),
            Special::Progn => ("form ...", "the forms in order, and the last value"),
            Special::While => ("test form ...", "repeats the forms while the test holds"),
            Special::For => {
                ("x in list form ...) or (For i from 1 to n form ...", "repeats the forms for each value")
            }
            Special::Try => ("form", "the form's value; on an error, undoes its changes and gives ERROR"),
            Special::Suppose => ("form ...", "the last value, with all that the forms changed undone"),
            Special::InWorld => {
                ("$World form ...", "runs the forms in a world, where changes become contingencies")
            }
            Special::SeekMy => ("slot", "the post of that filler of INSTANCE, or NIL"),
            Special::Rule => (
                "Name (When pattern ...) (Conclude place description) ... (Do form ...) ...",
                "defines or replaces a standing rule",
            ),
            Special::ValueOf => ("name", "the value of a match's variable; also written ?name"),
        }
    }

    pub fn misused(self) -> Error {
        Error::of(ErrorKind::Syntax, format!("`{0}` is written `({0} {1})`", self.name(), self.usage().0))
    }
}

fn is_word(form: &Form, word: &str) -> bool {
    form.atom().is_some_and(|atom| atom.eq_ignore_ascii_case(word))
}

/// The name in `(SeekMy name)` or `(ValueOf name)`, where a quote is allowed and changes nothing.
fn bare_name(form: &Form) -> Option<&str> {
    match &form.kind {
        FormKind::Quote(quoted) => quoted.atom(),
        _ => form.atom(),
    }
}

impl Compiler<'_> {
    pub fn special(&mut self, special: Special, arguments: &[Form], form: &Form) -> Result<Code> {
        let misused = || special.misused();
        match (special, arguments) {
            (Special::Quote, [quoted]) => self.quotation(quoted),
            (Special::Lambda, [parameters, body @ ..]) => {
                let lambda = self.lambda(None, parameters.list().ok_or_else(misused)?, body, form)?;
                Ok(Box::new(move |interpreter| {
                    Ok(Value::object(Function::Closure(interpreter.close(&lambda))))
                }))
            }
            (Special::Defun, [name, parameters, body @ ..]) => self.definition(
                name.atom().ok_or_else(misused)?,
                parameters.list().ok_or_else(misused)?,
                body,
                form,
            ),
            (Special::Let, [bindings, body @ ..]) => {
                self.with_variables(bindings.list().ok_or_else(misused)?, body)
            }
            (Special::Setq, [name, value]) => self.assignment(name, value),
            (Special::If, [test, then, otherwise @ ..]) if otherwise.len() <= 1 => {
                let (test, then, otherwise) =
                    (self.compile(test)?, self.compile(then)?, self.sequence(otherwise)?);
                Ok(Box::new(move |interpreter| {
                    if test(interpreter)?.is_nil() { otherwise(interpreter) } else { then(interpreter) }
                }))
            }
            (Special::Cond, clauses) => self.conditional(clauses),
            (Special::And | Special::Or, forms) => self.connective(special == Special::And, forms),
            (Special::Progn, forms) => self.sequence(forms),
            (Special::While, [test, body @ ..]) => {
                let (test, body) = (self.compile(test)?, self.sequence(body)?);
                Ok(Box::new(move |interpreter| {
                    while !test(interpreter)?.is_nil() {
                        interpreter.poll()?;
                        body(interpreter)?;
                    }
                    Ok(Value::Nil)
                }))
            }
            (Special::For, [name, word, list, body @ ..]) if is_word(word, "in") => {
                self.each(name, list, body)
            }
            (Special::For, [name, from, first, to, last, body @ ..])
                if is_word(from, "from") && is_word(to, "to") =>
            {
                self.count(name, [first, last], body, form)
            }
            (Special::Try, forms @ [_, ..]) => self.attempt(forms),
            (Special::Suppose, forms) => {
                let body = self.sequence(forms)?;
                Ok(Box::new(move |interpreter| {
                    let checkpoint = interpreter.begin();
                    let value = body(interpreter);
                    interpreter.roll_back(checkpoint);
                    value
                }))
            }
            (Special::InWorld, [world, body @ ..]) => {
                let (place, world, body) = (self.place(world), self.compile(world)?, self.sequence(body)?);
                Ok(Box::new(move |interpreter| {
                    let world = world(interpreter)?;
                    let unit = (!world.is_nil())
                        .then(|| interpreter.unit(&world))
                        .transpose()
                        .map_err(|error| error.at(place.clone()))?;
                    interpreter.in_world(unit.map(|unit| interpreter.store.own(unit)), &body)
                }))
            }
            (Special::SeekMy, [slot]) => {
                let (slot, place) =
                    (self.interpreter.store.intern(bare_name(slot).ok_or_else(misused)?), self.place(form));
                Ok(Box::new(move |interpreter| {
                    interpreter.seek_my(slot).map_err(|error| error.at(place.clone()))
                }))
            }
            (Special::ValueOf, [name]) => Ok(self.value_of(bare_name(name).ok_or_else(misused)?, form)),
            (Special::Rule, [name, when, clauses @ ..]) => self.rule(name, when, clauses, form),
            _ => Err(misused()),
        }
    }

    fn definition(&mut self, name: &str, parameters: &[Form], body: &[Form], form: &Form) -> Result<Code> {
        self.refer(|| Reference::Definition(name.into()));
        let lambda = self.lambda(Some(name), parameters, body, form)?;
        let name = name.to_owned();
        Ok(Box::new(move |interpreter| {
            let closure = interpreter.close(&lambda);
            interpreter.define(&name, Function::Closure(closure));
            Ok(interpreter.store.atom(&name))
        }))
    }

    fn with_variables(&mut self, bindings: &[Form], body: &[Form]) -> Result<Code> {
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for binding in bindings {
            let (name, value) = match binding.list() {
                Some([name, value]) => (name, self.compile(value)?),
                Some([name]) => (name, constant(Value::Nil)),
                Some(_) => return Err(Special::Let.misused()),
                None => (binding, constant(Value::Nil)),
            };
            names.push(self.name(name)?);
            values.push(value);
        }
        self.with_locals(&names, |compiler, first| {
            let body = compiler.sequence(body)?;
            Ok(Box::new(move |interpreter: &mut Interpreter| {
                for (offset, value) in (first..).zip(super::compile::values(interpreter, &values)?) {
                    interpreter.bind(offset, value);
                }
                body(interpreter)
            }) as Code)
        })
    }

    fn assignment(&mut self, name: &Form, value: &Form) -> Result<Code> {
        let (name, value) = (self.name(name)?, self.compile(value)?);
        let offset = self.offset(name);
        Ok(Box::new(move |interpreter| {
            let value = value(interpreter)?;
            match offset {
                Some(offset) => interpreter.assign(offset, value.clone()),
                None => interpreter.set_free(name, value.clone()),
            }
            Ok(value)
        }))
    }

    fn conditional(&mut self, clauses: &[Form]) -> Result<Code> {
        let mut compiled = Vec::new();
        for clause in clauses {
            let (test, body) =
                clause.list().and_then(<[_]>::split_first).ok_or_else(|| Special::Cond.misused())?;
            compiled
                .push((self.compile(test)?, (!body.is_empty()).then(|| self.sequence(body)).transpose()?));
        }
        Ok(Box::new(move |interpreter| {
            for (test, body) in &compiled {
                let value = test(interpreter)?;
                if !value.is_nil() {
                    return body.as_ref().map_or(Ok(value), |body| body(interpreter));
                }
            }
            Ok(Value::Nil)
        }))
    }

    fn connective(&mut self, is_and: bool, forms: &[Form]) -> Result<Code> {
        let codes = self.all(forms)?;
        Ok(Box::new(move |interpreter| {
            let mut value = Value::from(is_and);
            for code in &codes {
                value = code(interpreter)?;
                if value.is_nil() == is_and {
                    break;
                }
            }
            Ok(value)
        }))
    }

    /// The body of a loop, as a function of the loop's variable.
    fn round(
        &mut self,
        name: &Form,
        body: &[Form],
    ) -> Result<impl Fn(&mut Interpreter, Value) -> Result<()> + use<>> {
        let name: Symbol = self.name(name)?;
        let (offset, body) =
            self.with_locals(&[name], |compiler, offset| Ok((offset, compiler.sequence(body)?)))?;
        Ok(move |interpreter: &mut Interpreter, value| {
            interpreter.poll()?;
            interpreter.bind(offset, value);
            body(interpreter).map(drop)
        })
    }

    fn each(&mut self, name: &Form, list: &Form, body: &[Form]) -> Result<Code> {
        let (place, list, round) = (self.place(list), self.compile(list)?, self.round(name, body)?);
        Ok(Box::new(move |interpreter| {
            let list = list(interpreter)?;
            interpreter.list(&list).map_err(|error| error.at(place.clone()))?;
            list.iter().try_for_each(|element| round(interpreter, element.clone()))?;
            Ok(Value::Nil)
        }))
    }

    fn count(&mut self, name: &Form, [first, last]: [&Form; 2], body: &[Form], form: &Form) -> Result<Code> {
        let (place, first, last, round) =
            (self.place(form), self.compile(first)?, self.compile(last)?, self.round(name, body)?);
        Ok(Box::new(move |interpreter| {
            let (first, last) = (first(interpreter)?, last(interpreter)?);
            let bound = |value| interpreter.integer(value).map_err(|error| error.at(place.clone()));
            (bound(&first)?..=bound(&last)?).try_for_each(|n| round(interpreter, Value::Integer(n)))?;
            Ok(Value::Nil)
        }))
    }

    fn attempt(&mut self, forms: &[Form]) -> Result<Code> {
        // A malformed form is an error of its evaluation too, as far as `Try` is concerned.
        let body = self.sequence(forms).unwrap_or_else(|error| Box::new(move |_| Err(error.clone())));
        Ok(Box::new(move |interpreter| match interpreter.transaction(&body) {
            Err(error) if !matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::OutputClosed) => {
                interpreter.missed_variable = None;
                Ok(interpreter.store.atom("ERROR"))
            }
            value => value,
        }))
    }
}
