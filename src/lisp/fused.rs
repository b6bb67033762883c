//! Calls that are compiled together with an argument, so that the value between them is never made.
//!
//! `(Length (FindAll ...))` and `(Values 'x (FindAll ...))` are how a program counts and projects, and
//! each result that they would drop takes three list cells. A nexus written as the argument of `Match`
//! or `OverWrite` can be seen by nothing else, and so need not become an object. Where the program has
//! redefined one of these functions, the calls are made as they are written.

use super::call::Code;
use super::compile::{Compiler, values};
use super::knowledge::result;
use super::nexus::Nexus;
use super::{Builtin, Interpreter};
use crate::align::{self, Pattern, bound};
use crate::error::{Place, Result};
use crate::store::{Symbol, Value};
use crate::syntax::ast::{Form, FormKind};

/// A call of a built-in function.
pub struct Call {
    pub name: Symbol,
    pub builtin: &'static Builtin,
    pub place: Place,
}

impl Call {
    fn as_written(&self, lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
        self.placed(lisp.call_named(self.name, Some(self.builtin), arguments))
    }

    #[inline]
    fn placed<T>(&self, done: Result<T>) -> Result<T> {
        done.map_err(|error| error.at(self.place.clone()))
    }
}

impl Compiler<'_> {
    /// The code for a call, if it is one of those that can be fused.
    pub fn fused(&mut self, call: Call, arguments: &[Form]) -> Option<Result<Code>> {
        let searches = |form: &Form| form.call_of("FindAll").is_some_and(|patterns| !patterns.is_empty());
        let is_nexus = |form: &Form| matches!(form.kind, FormKind::Nexus(_));
        Some(match (call.builtin.name, arguments) {
            ("Length", [search]) if searches(search) => self.summary(call, None, search),
            ("Values", [Form { kind: FormKind::Quote(name), .. }, search]) if searches(search) => {
                let name = self.name(name).ok()?;
                self.summary(call, Some(name), search)
            }
            ("Match", [datum, pattern]) if is_nexus(pattern) => self.matching(call, datum, pattern),
            ("OverWrite", [path, new]) if is_nexus(path) => self.overwriting(call, path, new),
            _ => return None,
        })
    }

    /// The values of a variable in the results of a `FindAll`, or with none their number.
    fn summary(&mut self, call: Call, variable: Option<Symbol>, search: &Form) -> Result<Code> {
        let patterns = self.all(search.call_of("FindAll").unwrap_or_default())?;
        let (name, builtin) = self.interpreter.function_name("FindAll");
        let search = Call { name, builtin: builtin.expect("it is built in"), place: self.place(search) };
        Ok(Box::new(move |lisp| {
            let patterns = values(lisp, &patterns)?;
            if lisp.is_redefined(call.name) || lisp.is_redefined(search.name) {
                let results = search.as_written(lisp, &patterns)?;
                return call.as_written(
                    lisp,
                    &Vec::from_iter(variable.map(Value::Atom).into_iter().chain([results])),
                );
            }
            let (mut count, mut found) = (0, Vec::new());
            search.placed(lisp.find_all(&patterns, |bindings| match variable {
                Some(name) => found.push(bound(&bindings, name).cloned().unwrap_or_default()),
                None => count += 1,
            }))?;
            if variable.is_some() { call.placed(lisp.new_list(found)) } else { Ok(Value::Integer(count)) }
        }))
    }

    fn matching(&mut self, call: Call, datum: &Form, pattern: &Form) -> Result<Code> {
        let (datum, pattern) = (self.compile(datum)?, self.pattern(pattern)?);
        Ok(Box::new(move |lisp| {
            let (datum, pattern) = (datum(lisp)?, pattern(lisp)?);
            if lisp.is_redefined(call.name) {
                return call.as_written(lisp, &[datum, Value::object(Nexus::new(&lisp.store, pattern))]);
            }
            Ok(call.placed(lisp.align(&datum, &pattern, None, false))?.pop().map(result).unwrap_or_default())
        }))
    }

    fn overwriting(&mut self, call: Call, path: &Form, new: &Form) -> Result<Code> {
        let (path, new) = (self.pattern(path)?, self.compile(new)?);
        Ok(Box::new(move |lisp| {
            let (path, version) = (path(lisp)?, lisp.store.schema_version());
            let new = new(lisp)?;
            // Working out the new post may have removed something that the path names.
            let is_direct = !lisp.is_redefined(call.name) && lisp.store.schema_version() == version;
            if is_direct && call.placed(lisp.changing(|lisp| align::overwrite_post(lisp, &path, &new)))? {
                return Ok(Value::T);
            }
            call.as_written(lisp, &[Value::object(Nexus::as_of(version, path)), new])
        }))
    }

    fn pattern(&mut self, form: &Form) -> Result<impl Fn(&mut Interpreter) -> Result<Pattern> + use<>> {
        let FormKind::Nexus(written) = &form.kind else { unreachable!("only a nexus is fused") };
        self.evaluator(written, form)
    }
}
