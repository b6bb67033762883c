//! Descriptions that a host prepares once and uses often.
//!
//! A pattern is a nexus within a `Lambda` of its parameters. So a parameter's value is never parsed
//! as text, and the nexus keeps its resolved shape from one use to the next.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::Value;
use super::value::Identity;
use crate::error::{Error, ErrorKind, Result, Source};
use crate::lisp::Interpreter;
use crate::store;
use crate::syntax::ast::{Form, FormKind};
use crate::syntax::parse_forms;

/// A description in KRL: something to match, a path to seek, or something to store.
///
/// It is parsed and compiled once, however often it is used. `?x` in it is a variable, and `!x` a
/// parameter, which [`Pattern::with`] gives a value. Wherever a pattern is wanted, its text will do,
/// and so will a [`Value`] or a number, which stands for itself.
///
/// ```
/// use krl::{Pattern, Runtime};
///
/// let mut runtime = Runtime::new();
/// runtime.eval("# Boat\n  length: A Number\n# Tern\n  self: A Boat with length = 9")?;
/// let longer = Pattern::new("A Boat with length = Test('(> IT least))")?;
/// assert!(runtime.matches("Tern", longer.with("least", 8))?.is_some());
/// assert!(runtime.matches("Tern", longer.with("least", 12))?.is_none());
/// # Ok::<(), krl::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pattern {
    body: Body,
    names: SmallVec<[SmolStr; 2]>,
    arguments: SmallVec<[Value; 2]>,
}

#[derive(Clone, Debug)]
enum Body {
    Text(Arc<Text>),
    Value(Value),
}

struct Text {
    written: String,
    parsed: OnceLock<Result<(Form, Arc<Source>)>>,
    /// What it was last compiled to.
    compiled: Mutex<Option<Compiled>>,
}

struct Compiled {
    runtime: Identity,
    names: SmallVec<[SmolStr; 2]>,
    function: store::Value,
}

impl Pattern {
    /// Parses a description, written with or without the `\` and `/` of a nexus. The units and slots
    /// that it names are looked up when it is used.
    pub fn new(text: &str) -> Result<Pattern> {
        let text = Text::new(text);
        text.parsed()?;
        Ok(Pattern::of(Body::Text(text)))
    }

    /// The pattern with a value for one parameter, which is `!name` as a descriptor and `name` in
    /// quoted Lisp.
    #[must_use]
    pub fn with(&self, name: &str, value: impl Into<Value>) -> Pattern {
        let mut pattern = self.clone();
        match self.names.iter().position(|known| known == name) {
            Some(index) => pattern.arguments[index] = value.into(),
            None => {
                pattern.names.push(name.into());
                pattern.arguments.push(value.into());
            }
        }
        pattern
    }

    fn of(body: Body) -> Pattern {
        Pattern { body, names: SmallVec::new(), arguments: SmallVec::new() }
    }

    /// The nexus, or the value, that it stands for.
    pub(crate) fn evaluate(&self, lisp: &mut Interpreter) -> Result<store::Value> {
        let text = match &self.body {
            Body::Value(value) => return value.import(lisp),
            Body::Text(text) => text,
        };
        let function = text.function(lisp, &self.names)?;
        let arguments: SmallVec<[_; 2]> =
            self.arguments.iter().map(|value| value.import(lisp)).collect::<Result<_>>()?;
        lisp.apply(&function, &arguments)
    }

    /// The same for a datum or a place, where a unit's name needs no parsing, however it is spelled.
    pub(crate) fn subject(&self, lisp: &mut Interpreter) -> Result<store::Value> {
        let unit = match &self.body {
            Body::Text(text) => lisp.store.unit(&text.written),
            Body::Value(_) => None,
        };
        match unit {
            Some(unit) => Ok(store::Value::Anchor(lisp.store.own(unit))),
            None => self.evaluate(lisp),
        }
    }

    /// Gives an error the pattern's place, unless it has one.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match &self.body {
            Body::Text(text) if let Ok((form, source)) = text.parsed() => error.at(source.place(form.span)),
            _ => error,
        }
    }
}

impl Text {
    fn new(written: &str) -> Arc<Text> {
        Arc::new(Text { written: written.to_owned(), parsed: OnceLock::new(), compiled: Mutex::default() })
    }

    fn parsed(&self) -> Result<&(Form, Arc<Source>)> {
        self.parsed.get_or_init(|| parse(&self.written)).as_ref().map_err(Error::clone)
    }

    fn function(&self, lisp: &mut Interpreter, names: &[SmolStr]) -> Result<store::Value> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kept) = compiled.as_ref().filter(|kept| kept.runtime.is(lisp) && *kept.names == *names) {
            return Ok(kept.function.clone());
        }
        let (nexus, source) = self.parsed()?;
        let form = |kind| Form { kind, span: nexus.span };
        let parameters = names.iter().map(|name| form(FormKind::Atom(name.clone()))).collect();
        let lambda =
            vec![form(FormKind::Atom("Lambda".into())), form(FormKind::List(parameters)), nexus.clone()];
        let function = lisp.evaluate_form(&form(FormKind::List(lambda)), source)?;
        *compiled =
            Some(Compiled { runtime: Identity::of(lisp), names: names.into(), function: function.clone() });
        Ok(function)
    }
}

fn parse(written: &str) -> Result<(Form, Arc<Source>)> {
    let source = Source::new("<pattern>", as_nexus(written));
    match <[Form; 1]>::try_from(parse_forms(&source)?) {
        Ok([form @ Form { kind: FormKind::Nexus(_), .. }]) => Ok((form, source)),
        _ => {
            let error =
                Error::of(ErrorKind::Syntax, "expected one description, as in `A Person with age = 30`");
            Err(error.at(source.place(0..source.text.len())))
        }
    }
}

/// A description between slashes. Its later lines move right with the first, so the layout holds.
fn as_nexus(written: &str) -> String {
    let text = written.replace("\r\n", "\n");
    let text = text.trim_end().trim_start_matches('\n');
    if text.trim_start().starts_with('\\') && text.ends_with('/') {
        return text.to_owned();
    }
    let mut nexus = String::from("\\");
    let (mut in_string, mut in_comment, mut last) = (false, false, ' ');
    for c in text.chars() {
        nexus.push(c);
        let is_escaped = in_string && last == '\\';
        match c {
            '\n' if !in_string => {
                in_comment = false;
                nexus.push(' ');
            }
            '"' if !in_comment && !is_escaped => in_string = !in_string,
            '-' if !in_string && last == '-' => in_comment = true,
            _ => {}
        }
        last = if last == '\\' { ' ' } else { c };
    }
    nexus + if in_comment { "\n /" } else { "/" }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.written.fmt(f)
    }
}

/// The text of a description. A mistake in it is an error of the call that uses it.
impl From<&str> for Pattern {
    fn from(text: &str) -> Pattern {
        Pattern::of(Body::Text(Text::new(text)))
    }
}

impl From<&String> for Pattern {
    fn from(text: &String) -> Pattern {
        text.as_str().into()
    }
}

impl From<&Pattern> for Pattern {
    fn from(pattern: &Pattern) -> Pattern {
        pattern.clone()
    }
}

impl From<Value> for Pattern {
    fn from(value: Value) -> Pattern {
        Pattern::of(Body::Value(value))
    }
}

impl From<&Value> for Pattern {
    fn from(value: &Value) -> Pattern {
        value.clone().into()
    }
}

impl From<i64> for Pattern {
    fn from(n: i64) -> Pattern {
        Value::from(n).into()
    }
}

impl From<f64> for Pattern {
    fn from(x: f64) -> Pattern {
        Value::from(x).into()
    }
}
