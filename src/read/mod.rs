//! From matches to candidates to knowledge.
//!
//! A [`plan`] says what the prototypes want of the loaded [`extractors`]; [`document`] runs it and
//! gets [`candidate`]s; each is parsed by its prototype's [`shape`]; and [`intake`] links it, aligns
//! it and describes it. Tables join at the last two steps, so they are typed and linked as text is.
pub mod date;
mod equal;
mod intake;
mod link;
mod notation;
pub mod number;
mod report;
mod shape;
mod source;

use crate::error::{Error, Result};
use crate::lisp::{Builtin, Interpreter};
use crate::load::resolve_path;
use crate::store::{UnitId, Value};
use exports::Report;
pub use intake::{Draft, Fillers, Intake};
pub use link::aliases;
pub use shape::{Filler, Shape, Slot, Type};
pub use source::{digest, named, unnamed, unread};

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::notation::{DateOrder, DecimalMark, Notation};
    pub use super::report::{Report, SetAside};
    pub use crate::persist::exchange::{ExportFormat, ImportOptions, ResultTable, TableFormat};
}

const BUILTINS: &[Builtin] = &[
    Builtin::new(
        "Unread",
        (1, 1),
        "\"file\"",
        "withdraws what rested on that document or table alone",
        |lisp, x| {
            let name = lisp.string(&x[0])?;
            let path = resolve_path(lisp, name).ok();
            Ok((unread(lisp, name, path.as_deref())?.documents > 0).into())
        },
    ),
    Builtin::new(
        "SetAside",
        (0, 0),
        "",
        "what the last read or import set aside, each as (prototype text reason)",
        |lisp, _| {
            let last = lisp.extension::<LastSetAside>().0.clone();
            let entry = |aside: &exports::SetAside| {
                let prototype =
                    lisp.store.unit(&aside.prototype).map(|unit| Value::Anchor(lisp.store.own(unit)));
                Value::list([
                    prototype.unwrap_or_default(),
                    aside.text.as_str().into(),
                    aside.reason.as_str().into(),
                ])
            };
            Ok(Value::list(last.iter().map(entry)))
        },
    ),
];

#[derive(Default)]
struct LastSetAside(Vec<exports::SetAside>);

/// Adds this layer's functions and loaders to the Lisp.
pub fn install(lisp: &mut Interpreter) {
    lisp.add_builtins(BUILTINS);
}

/// Sets the part of a notation that a Lisp argument names. Does it name one?
pub fn set_notation(lisp: &Interpreter, notation: &mut exports::Notation, option: &Value) -> bool {
    use exports::{DateOrder, DecimalMark};
    match option {
        &Value::Integer(year @ 0..=9900) => notation.years_from = Some(year as u16),
        Value::Atom(atom) => match lisp.store.spelling(*atom).to_ascii_lowercase().as_str() {
            "dayfirst" => notation.dates = Some(DateOrder::DayFirst),
            "monthfirst" => notation.dates = Some(DateOrder::MonthFirst),
            "decimalcomma" => notation.decimal = Some(DecimalMark::Comma),
            "decimalpoint" => notation.decimal = Some(DecimalMark::Point),
            _ => return false,
        },
        _ => return false,
    }
    true
}

/// What a Lisp call gives for a report. To a program, a file that cannot be read is an error.
pub fn new_units(lisp: &mut Interpreter, (report, units): (Report, Vec<UnitId>)) -> Result<Value> {
    Error::gather(report.failures)?;
    lisp.extension::<LastSetAside>().0 = report.set_aside;
    Ok(Value::list(units.into_iter().map(|unit| Value::Anchor(lisp.store.own(unit)))))
}

/// Keeps what a host's call set aside, for `(SetAside)`.
pub fn remember(lisp: &mut Interpreter, report: &Report) {
    lisp.extension::<LastSetAside>().0.clone_from(&report.set_aside);
}
