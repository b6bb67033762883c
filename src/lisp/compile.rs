//! Compiles forms to closures: constants, variables and calls here, special forms in [`super::special`].

use std::sync::Arc;

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::Interpreter;
use super::call::{Closure, Code, Lambda, Offset};
use super::fused::Call;
use super::special::Special;
use crate::error::{Error, ErrorKind, Place, Result, Source, suggest};
use crate::limits::deeper;
use crate::store::{Symbol, Value};
use crate::syntax::ast::{self, Form, FormKind};
use crate::syntax::{quote, slot_named, unit_named};

/// A name that a form will look up when it runs, or will define. `krl check` looks at these.
pub enum Reference {
    Call(SmolStr, Place),
    Definition(SmolStr),
    Handle(Form),
    Nexus(Arc<ast::Nexus>),
}

/// The variables of one function that is being compiled.
#[derive(Default)]
struct Frame {
    locals: Vec<Symbol>,
    size: usize,
    captures: Vec<(Symbol, Offset)>,
}

pub struct Compiler<'a> {
    pub interpreter: &'a mut Interpreter,
    pub source: &'a Arc<Source>,
    frames: Vec<Frame>,
    depth: usize,
    references: Option<&'a mut Vec<Reference>>,
}

/// Compiles a form that no function surrounds.
pub fn top_level(
    interpreter: &mut Interpreter,
    form: &Form,
    source: &Arc<Source>,
    references: Option<&mut Vec<Reference>>,
) -> Result<Closure> {
    let mut compiler = Compiler { interpreter, source, frames: Vec::new(), depth: 0, references };
    Ok(Closure { lambda: compiler.thunk(form)?, captured: Vec::new() })
}

pub fn constant(value: Value) -> Code {
    Box::new(move |_| Ok(value.clone()))
}

impl Compiler<'_> {
    pub fn compile(&mut self, form: &Form) -> Result<Code> {
        self.depth += 1;
        let code = deeper(|| self.expression(form)).map_err(|error| error.at(self.place(form)));
        self.depth -= 1;
        // Calls check the stack; so must deep nesting within one function, now and then.
        match code {
            Ok(code) if self.depth % 16 == 15 => {
                Ok(Box::new(move |interpreter| deeper(|| code(interpreter))))
            }
            code => code,
        }
    }

    fn expression(&mut self, form: &Form) -> Result<Code> {
        match &form.kind {
            FormKind::Atom(name) if !matches!(name.as_str(), "NIL" | "T") => Ok(self.variable(name, form)),
            FormKind::Quote(quoted) => self.quotation(quoted),
            FormKind::Variable(name) => Ok(self.value_of(name, form)),
            FormKind::Handle(unit, slot) => Ok(self.handle(unit.clone(), slot.clone(), form)),
            FormKind::Nexus(nexus) => self.nexus(nexus, form),
            FormKind::List(forms) if !forms.is_empty() => self.call(&forms[0], &forms[1..], form),
            _ => quote(&mut self.interpreter.store, form).map(constant),
        }
    }

    pub fn all(&mut self, forms: &[Form]) -> Result<Vec<Code>> {
        forms.iter().map(|form| self.compile(form)).collect()
    }

    /// Forms that run in order, the last giving the value.
    pub fn sequence(&mut self, forms: &[Form]) -> Result<Code> {
        let mut all = self.all(forms)?;
        let last = all.pop().unwrap_or_else(|| constant(Value::Nil));
        if all.is_empty() {
            return Ok(last);
        }
        Ok(Box::new(move |interpreter| {
            all.iter().try_for_each(|code| code(interpreter).map(drop))?;
            last(interpreter)
        }))
    }

    pub fn quotation(&mut self, quoted: &Form) -> Result<Code> {
        fn has_handle(form: &Form) -> bool {
            match &form.kind {
                FormKind::List(forms) => deeper(|| forms.iter().any(has_handle)),
                FormKind::Quote(inner) => has_handle(inner),
                kind => matches!(kind, FormKind::Handle(..)),
            }
        }
        // `'(Lambda ...)` is how Interlisp passes a function.
        if quoted.call_of("Lambda").is_some_and(|rest| rest.len() > 1 && rest[0].list().is_some()) {
            return self.compile(quoted);
        }
        if !has_handle(quoted) {
            return quote(&mut self.interpreter.store, quoted).map(constant);
        }
        let (quoted, place) = (quoted.clone(), self.place(quoted));
        Ok(Box::new(move |interpreter| {
            quote(&mut interpreter.store, &quoted).map_err(|error| error.at(place.clone()))
        }))
    }

    fn variable(&mut self, name: &str, form: &Form) -> Code {
        let (name, place) = (self.interpreter.store.intern(name), self.place(form));
        if let Some(offset) = self.offset(name) {
            return Box::new(move |interpreter| Ok(interpreter.local(offset)));
        }
        if name == Symbol::ME {
            return constant(Value::Atom(name));
        }
        let nearby: Box<[_]> =
            self.frames.iter().flat_map(|frame| &frame.locals).rev().take(32).copied().collect();
        let global = move |interpreter: &Interpreter| match interpreter.global(name) {
            Some(value) => Ok(value.clone()),
            None => Err(interpreter.unbound(name, &nearby).at(place.clone())),
        };
        if !name.is_procedure_variable() {
            return Box::new(move |interpreter| global(interpreter));
        }
        if Symbol::DEMON_VARIABLES.contains(&name) && !self.interpreter.mentioned.contains(&name) {
            self.interpreter.mentioned.push(name);
        }
        Box::new(move |interpreter| {
            interpreter.procedure_variable(name).map_or_else(|| global(interpreter), Ok)
        })
    }

    pub fn value_of(&mut self, name: &str, form: &Form) -> Code {
        let (name, place) = (self.interpreter.store.intern(name), self.place(form));
        Box::new(move |interpreter| interpreter.value_of(name).map_err(|error| error.at(place.clone())))
    }

    fn handle(&mut self, unit: SmolStr, slot: Option<SmolStr>, form: &Form) -> Code {
        self.refer(|| Reference::Handle(form.clone()));
        let place = self.place(form);
        Box::new(move |interpreter| {
            let store = &interpreter.store;
            let anchor = unit_named(store, &unit).and_then(|unit| match &slot {
                None => Ok(store.own(unit)),
                Some(slot) => Ok(store
                    .slot_anchor(unit, slot_named(store, unit, slot)?)
                    .expect("the slot was just found")),
            });
            anchor.map(Value::Anchor).map_err(|error| error.at(place.clone()))
        })
    }

    fn call(&mut self, head: &Form, arguments: &[Form], form: &Form) -> Result<Code> {
        let place = self.place(form);
        let Some(written) = head.atom() else {
            if !matches!(head.kind, FormKind::List(_)) {
                let error = Error::of(
                    ErrorKind::Syntax,
                    format!("a call starts with the name of a function, not `{head}`"),
                );
                return Err(error.with_help("a list of data needs a quote, as in `'(1 2)`".to_owned()));
            }
            let function = self.compile(head)?;
            return self.applying(function, arguments, place);
        };
        if let Some(special) = Special::parse(written).filter(|_| !self.interpreter.is_defined(written)) {
            return self.special(special, arguments, form);
        }
        let (name, builtin) = self.interpreter.function_name(written);
        // A variable that holds a function can be called, where no function has its name.
        if let Some(offset) = self.offset(name).filter(|_| !self.interpreter.is_function(written)) {
            let function = move |interpreter: &mut Interpreter| match interpreter.local(offset) {
                function @ (Value::Object(_) | Value::Atom(_)) => Ok(function),
                _ => Ok(Value::Atom(name)),
            };
            return self.applying(Box::new(function), arguments, place);
        }
        let at_head = self.place(head);
        self.refer(|| Reference::Call(written.into(), at_head));
        let call = builtin.map(|builtin| Call { name, builtin, place: place.clone() });
        if let Some(fused) = call.and_then(|call| self.fused(call, arguments)) {
            return fused;
        }
        let mut codes = self.all(arguments)?.into_iter();
        let call = move |interpreter: &mut Interpreter, arguments: &[Value]| {
            interpreter.call_named(name, builtin, arguments).map_err(|error| error.at(place.clone()))
        };
        let mut next = || codes.next().expect("there is a code for each argument");
        Ok(match arguments.len() {
            1 => {
                let a = next();
                Box::new(move |interpreter| a(interpreter).and_then(|a| call(interpreter, &[a])))
            }
            2 => {
                let (a, b) = (next(), next());
                Box::new(move |interpreter| {
                    let arguments = [a(interpreter)?, b(interpreter)?];
                    call(interpreter, &arguments)
                })
            }
            _ => {
                let codes: Vec<_> = codes.collect();
                Box::new(move |interpreter| {
                    values(interpreter, &codes).and_then(|arguments| call(interpreter, &arguments))
                })
            }
        })
    }

    fn applying(&mut self, function: Code, arguments: &[Form], place: Place) -> Result<Code> {
        let codes = self.all(arguments)?;
        Ok(Box::new(move |interpreter| {
            let (function, arguments) = (function(interpreter)?, values(interpreter, &codes)?);
            interpreter.apply(&function, &arguments).map_err(|error| error.at(place.clone()))
        }))
    }

    /// A function of no arguments that evaluates a form.
    pub fn thunk(&mut self, form: &Form) -> Result<Arc<Lambda>> {
        self.lambda(None, &[], std::slice::from_ref(form), form)
    }

    pub fn lambda(
        &mut self,
        name: Option<&str>,
        parameters: &[Form],
        body: &[Form],
        whole: &Form,
    ) -> Result<Arc<Lambda>> {
        let names: Vec<_> = parameters.iter().map(|parameter| self.name(parameter)).collect::<Result<_>>()?;
        self.frames.push(Frame::default());
        let body = self.with_locals(&names, |compiler, _| compiler.sequence(body));
        let Frame { size, captures, .. } = self.frames.pop().unwrap_or_default();
        let (name, text) = (name.map(SmolStr::from), whole.to_string());
        Ok(Arc::new(Lambda { name, parameters: names.len(), size, captures, body: body?, text }))
    }

    /// Compiles something that sees new variables. It is given the place of the first.
    pub fn with_locals<T>(
        &mut self,
        names: &[Symbol],
        compile: impl FnOnce(&mut Self, Offset) -> Result<T>,
    ) -> Result<T> {
        let frame = self.frame();
        let first = frame.locals.len();
        frame.locals.extend(names);
        frame.size = frame.size.max(frame.locals.len());
        let compiled = compile(self, first as Offset);
        self.frame().locals.truncate(first);
        compiled
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("every form is compiled within a function")
    }

    /// The place of a lexical variable, which is captured if it belongs to a function further out.
    pub fn offset(&mut self, name: Symbol) -> Option<Offset> {
        let find = |frame: &Frame| {
            let captured = || {
                frame.captures.iter().position(|capture| capture.0 == name).map(|index| -1 - index as Offset)
            };
            frame
                .locals
                .iter()
                .rposition(|&local| local == name)
                .map(|index| index as Offset)
                .or_else(captured)
        };
        let (owner, mut offset) =
            self.frames.iter().enumerate().rev().find_map(|(depth, frame)| Some((depth, find(frame)?)))?;
        for frame in &mut self.frames[owner + 1..] {
            frame.captures.push((name, offset));
            offset = -(frame.captures.len() as Offset);
        }
        Some(offset)
    }

    /// The symbol for a variable that is being bound or set.
    pub fn name(&mut self, form: &Form) -> Result<Symbol> {
        match form.atom().filter(|name| !matches!(*name, "NIL" | "T")) {
            Some(name) => Ok(self.interpreter.store.intern(name)),
            None => Err(Error::of(ErrorKind::Syntax, format!("`{form}` cannot be the name of a variable"))
                .at(self.place(form))),
        }
    }

    pub fn place(&self, form: &Form) -> Place {
        self.source.place(form.span)
    }

    pub fn refer(&mut self, reference: impl FnOnce() -> Reference) {
        if let Some(references) = &mut self.references {
            references.push(reference());
        }
    }
}

pub fn values(interpreter: &mut Interpreter, codes: &[Code]) -> Result<SmallVec<[Value; 4]>> {
    let mut values = SmallVec::new();
    for code in codes {
        values.push(code(interpreter)?);
    }
    Ok(values)
}

impl Interpreter {
    fn unbound(&self, name: Symbol, lexical: &[Symbol]) -> Error {
        let text = self.store.spelling(name);
        let help = if name.is_procedure_variable() {
            Some("it has one only within the tests, servants or demons that are given it".to_owned())
        } else if self.store.unit(text).is_some() {
            Some(format!("the unit is `${text}`"))
        } else if self.match_variable(name).is_some() {
            Some(format!("the match's variable is `?{text}`"))
        } else if self.is_function(text) {
            Some(format!("the function is `'{text}`"))
        } else {
            suggest(
                text,
                self.global_names()
                    .chain(lexical.iter().map(|&name| self.store.spelling(name)))
                    .chain(["T", "NIL"]),
            )
        };
        Error::of(ErrorKind::Name, format!("the variable `{text}` has no value")).with_help(help)
    }
}
