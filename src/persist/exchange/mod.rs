//! Knowledge in other programs' formats: tables come in, and tables, graphs and `.krl` go out.

mod column;
mod dot;
mod export;
pub mod import;
mod json;
pub mod query;
mod sheet;
mod table;

use crate::error::Result;
use crate::lisp::{Builtin, Interpreter};
use crate::load::resolve_path;
use crate::read;
use crate::store::Value;
use crate::syntax::unit_named;
pub use export::{ExportFormat, export};
pub use import::ImportOptions;
pub use table::{ResultTable, TableFormat};

const BUILTINS: &[Builtin] = &[Builtin::new(
    "Import",
    (2, 7),
    "\"file\" prototype [\"key column\"] ['DayFirst] ...",
    "makes each row of a CSV, TSV, JSON or JSON Lines file an instance; the new units",
    import,
)];

/// Adds this layer's functions to the Lisp.
pub fn install(lisp: &mut Interpreter) {
    lisp.add_builtins(BUILTINS);
}

fn import(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let path = resolve_path(lisp, lisp.string(&arguments[0])?)?;
    let prototype = match &arguments[1] {
        name @ (Value::Atom(_) | Value::String(_)) => unit_named(&lisp.store, &lisp.show(name))?,
        handle => lisp.unit(handle)?,
    };
    let mut options = ImportOptions::default();
    for option in &arguments[2..] {
        match option {
            _ if read::set_notation(lisp, &mut options.notation, option) => {}
            Value::Atom(_) if lisp.show(option).eq_ignore_ascii_case("SkipBadRows") => {
                options.skip_bad_rows = true
            }
            Value::Atom(_) | Value::String(_) if options.key.is_none() => {
                options.key = Some(lisp.show(option))
            }
            _ => {
                return Err(lisp.expected(
                    "'SkipBadRows, 'DayFirst, 'MonthFirst, 'DecimalComma, 'DecimalPoint or a year",
                    option,
                ));
            }
        }
    }
    let outcome = import::file(lisp, &path, prototype, &options)?;
    read::new_units(lisp, outcome)
}
