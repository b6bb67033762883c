//! Macros: the table of built-in ones, and how a call is evaluated.

pub mod control;
mod knowledge;
mod lexicon;
mod logic;
mod phrase;

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use smallvec::SmallVec;

use super::dialogue::Offer;
use super::syntax::{Call, Expression, Operand, Origin, Purpose};
use super::{Flow, NatexValue, State, Utterance, Variables};
use crate::align::Host as _;
use crate::error::{Diagnostic, Error, ErrorKind, Result, suggest};
use crate::limits::deeper;
use crate::lisp::Interpreter;
use crate::store::Value;
use crate::syntax::print::shortened;
pub use lexicon::{Lexicons, Question};

/// What a host's macro is given; see [`Runtime::define_macro`](crate::Runtime::define_macro).
#[derive(Debug)]
#[non_exhaustive]
pub struct MacroCall<'a> {
    /// The text that is being matched, with its n-grams. There is none in generation.
    pub utterance: Option<&'a Utterance>,
    /// The variables. Changes last only if the whole expression succeeds.
    pub variables: &'a mut Variables,
    /// Each argument as it was written (`$x` is not looked up), or the result of an inner call.
    pub arguments: &'a [NatexValue],
}

type HostMacro = dyn Fn(MacroCall<'_>) -> Result<NatexValue> + Send + Sync;

#[derive(Clone)]
pub enum UsersMacro {
    Host(Arc<HostMacro>),
    Lisp(Value),
}

#[derive(Debug)]
pub struct Builtin {
    name: &'static str,
    body: Body,
}

#[derive(Debug)]
enum Body {
    Function(Function),
    /// It stands for this expression.
    Phrase(fn() -> String),
}

type Function = fn(&mut Scope<'_>, &[Argument<'_>]) -> Result<NatexValue>;

impl Builtin {
    const fn new(name: &'static str, function: Function) -> Builtin {
        Builtin { name, body: Body::Function(function) }
    }

    pub fn is_phrase(&self) -> bool {
        matches!(self.body, Body::Phrase(_))
    }

    pub fn phrase(&self) -> Option<Expression> {
        let Body::Phrase(source) = self.body else { return None };
        Expression::parse(&source(), Purpose::Matching, Origin::Given).ok()
    }

    /// These alone have an effect even if their expression fails.
    pub fn offers_transitions(&self) -> bool {
        matches!(self.name, "VT" | "TRANSITION")
    }
}

fn builtins() -> impl Iterator<Item = &'static Builtin> {
    [logic::BUILTINS, knowledge::BUILTINS, phrase::BUILTINS, control::BUILTINS].into_iter().flatten()
}

pub fn builtin(name: &str) -> Option<&'static Builtin> {
    builtins().find(|builtin| builtin.name == name)
}

/// Only a written argument can name a variable or state a condition, so that what a user has said
/// is never read as either.
pub enum Argument<'a> {
    Written(&'a NatexValue),
    Computed(NatexValue),
}

impl Argument<'_> {
    pub fn raw(&self) -> &NatexValue {
        match self {
            Argument::Written(value) => value,
            Argument::Computed(value) => value,
        }
    }

    fn written(&self) -> Option<&str> {
        match self {
            Argument::Written(value) => value.as_text(),
            Argument::Computed(_) => None,
        }
    }

    pub fn text(&self) -> Result<&str> {
        text_of(self.raw())
    }

    /// The argument, or the variable that it names; nothing if that is absent.
    pub fn lookup<'v>(&'v self, variables: &'v Variables) -> Option<&'v NatexValue> {
        match self.written().and_then(|text| text.strip_prefix('$')) {
            Some(name) => variables.get(name),
            None => Some(self.raw()),
        }
    }

    fn value<'v>(&'v self, variables: &'v Variables) -> Result<&'v NatexValue> {
        self.lookup(variables).ok_or_else(|| Error::new(format!("there is no variable `{}`", self.raw())))
    }
}

fn text_of(value: &NatexValue) -> Result<&str> {
    value
        .as_text()
        .ok_or_else(|| Error::new(format!("expected a text, found {}", shortened(value.to_string()))))
}

type Values<'v> = SmallVec<[&'v NatexValue; 4]>;

fn values<'v>(arguments: &'v [Argument<'_>], variables: &'v Variables) -> Result<Values<'v>> {
    arguments.iter().map(|argument| argument.value(variables)).collect()
}

fn number(value: &NatexValue) -> Result<f64> {
    let number = value.as_text().and_then(|text| text.trim().parse().ok()).filter(|x: &f64| !x.is_nan());
    number.ok_or_else(|| Error::new(format!("`{}` is not a number", shortened(value.to_string()))))
}

fn usage(arguments: &str) -> Error {
    Error::new(format!("its arguments are ({arguments})"))
}

/// All that one attempt to match or generate can see and change.
pub struct Scope<'a> {
    pub lisp: &'a mut Interpreter,
    pub utterance: Option<&'a Utterance>,
    /// Copied when first changed, so that a failed attempt leaves no trace.
    pub variables: Cow<'a, Variables>,
    pub flow: Option<&'a Flow>,
    pub offers: Vec<Offer>,
    /// How many scopes this one lies within.
    depth: usize,
}

impl<'a> Scope<'a> {
    pub fn new(
        lisp: &'a mut Interpreter,
        utterance: Option<&'a Utterance>,
        variables: &'a Variables,
    ) -> Self {
        Scope {
            lisp,
            utterance,
            variables: Cow::Borrowed(variables),
            flow: None,
            offers: Vec::new(),
            depth: 0,
        }
    }

    pub fn in_flow(self, flow: &'a Flow) -> Self {
        Scope { flow: Some(flow), ..self }
    }

    /// A scope for part of the work, on other variables.
    pub fn inner<'b>(&'b mut self, variables: &'b Variables) -> Scope<'b> {
        Scope { flow: self.flow, depth: self.depth + 1, ..Scope::new(self.lisp, self.utterance, variables) }
    }

    pub fn set(&mut self, name: &str, value: impl Into<NatexValue>) {
        self.variables.to_mut().insert(name.to_owned(), value.into());
    }

    #[inline]
    pub fn trace(&mut self, line: impl FnOnce() -> String) {
        if self.lisp.tracer.is_some() {
            self.lisp.trace(&line());
        }
    }

    /// The result of a call. One that cannot be evaluated gives a warning, and false.
    pub fn evaluate(&mut self, expression: &Expression, call: &Call) -> Result<NatexValue> {
        let arguments = self.arguments(expression, call)?;
        let state = State::of(self.lisp);
        let result = match (state.defines(&call.name).then(|| state.macros[&call.name].clone()), call.builtin)
        {
            (Some(UsersMacro::Host(function)), _) => self.call_host(&*function, &arguments),
            (Some(UsersMacro::Lisp(function)), _) => super::lisp::call_macro(self, &function, &arguments),
            (None, Some(Builtin { body: Body::Function(function), .. })) => function(self, &arguments),
            (None, Some(Builtin { body: Body::Phrase(source), .. })) => phrase::fits(self, &source()),
            (None, None) => {
                warn_of_unknown(state, expression, call);
                Ok(false.into())
            }
        };
        let value = result.or_else(|error| self.fail(expression, call, error))?;
        self.trace(|| {
            format!("  {} gives {}", &expression.text[call.span.clone()], shortened(value.to_string()))
        });
        Ok(value)
    }

    pub fn arguments<'c>(
        &mut self,
        expression: &Expression,
        call: &'c Call,
    ) -> Result<SmallVec<[Argument<'c>; 4]>> {
        let argument = |operand: &'c Operand| match operand {
            Operand::Written(value) => Ok(Argument::Written(value)),
            Operand::Call(inner) => deeper(|| self.evaluate(expression, inner)).map(Argument::Computed),
        };
        call.operands.iter().map(argument).collect()
    }

    fn call_host(&mut self, function: &HostMacro, arguments: &[Argument<'_>]) -> Result<NatexValue> {
        let arguments: Vec<_> = arguments.iter().map(|argument| argument.raw().clone()).collect();
        let call = MacroCall {
            utterance: self.utterance,
            variables: self.variables.to_mut(),
            arguments: &arguments,
        };
        catch_unwind(AssertUnwindSafe(|| function(call))).unwrap_or_else(|_| Err(Error::new("it panicked")))
    }

    /// Turns a macro's error into a warning, unless it is one that must stop everything.
    pub fn fail(&mut self, expression: &Expression, call: &Call, error: Error) -> Result<NatexValue> {
        let error = error.at(expression.place(&call.span));
        if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Interrupted | ErrorKind::OutputClosed) {
            return Err(error);
        }
        let cause = &error.diagnostics()[0];
        let warning = Diagnostic::warning(format!("`#{}` fails: {}", call.name, cause.message()));
        let place = cause.place().cloned().unwrap_or_else(|| expression.place(&call.span));
        State::of(self.lisp).warn(&warning.at(place).with_help(cause.help().map(str::to_owned)));
        Ok(false.into())
    }
}

/// Warns of a call of a macro that does not exist.
pub fn warn_of_unknown(state: &mut State, expression: &Expression, call: &Call) {
    let message = format!("unknown macro `#{}`, which will always fail", call.name);
    if state.would_warn(&message) {
        let known =
            state.macros.keys().map(String::as_str).chain(builtins().map(|builtin| builtin.name as &str));
        let help = suggest(&call.name, known);
        state.warn(&Diagnostic::warning(message).at(expression.place(&call.span)).with_help(help));
    }
}
