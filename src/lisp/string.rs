//! The functions on strings, and `Print`.

use super::{ANY, Builtin, Interpreter};
use crate::error::Result;
use crate::store::Value;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("Print", (0, ANY), "x ...", "writes one line, and gives the last value", |lisp, x| {
        lisp.print(&lisp.joined(x, " ")?)?;
        Ok(x.last().cloned().unwrap_or_default())
    }),
    Builtin::new("Concat", (0, ANY), "x ...", "one string of the values as Print writes them", |lisp, x| {
        Ok(lisp.joined(x, "")?.as_str().into())
    }),
    Builtin::new("LCase", (1, 1), "text", "in lower case", |lisp, x| recase(lisp, &x[0], str::to_lowercase)),
    Builtin::new("UCase", (1, 1), "text", "in upper case", |lisp, x| recase(lisp, &x[0], str::to_uppercase)),
    Builtin::new("MkAtom", (1, 1), "x", "the atom that is spelled as Print writes x", |lisp, x| {
        let name = lisp.joined(x, "")?;
        Ok(lisp.store.atom(&name))
    }),
];

fn recase(lisp: &mut Interpreter, value: &Value, change: fn(&str) -> String) -> Result<Value> {
    let text = change(&lisp.joined(std::slice::from_ref(value), "")?);
    Ok(match value {
        Value::Atom(_) => lisp.store.atom(&text),
        _ => text.as_str().into(),
    })
}
