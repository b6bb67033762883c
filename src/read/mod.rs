//! From matches to candidates to knowledge.
//!
//! A [`plan`] says what the prototypes want of the loaded [`extractors`]; [`document`] runs it and
//! gets [`candidate`]s; each is parsed by its prototype's [`shape`]; and [`intake`] links it, aligns
//! it and describes it. Tables join at the last two steps, so they are typed and linked as text is.

mod candidate;
pub mod date;
mod document;
mod equal;
mod extractors;
mod intake;
mod linked;
mod names;
mod notation;
pub mod number;
mod plan;
mod report;
mod shape;
mod source;

use crate::error::{Error, Result};
use crate::lisp::{Builtin, Interpreter};
use crate::load::{Files, resolve_path};
use crate::store::{UnitId, Value};
pub use document::Reading;
use exports::{ReadOptions, Report};
pub use extractors::{add_extractor, loaded};
#[cfg(feature = "db")]
pub use extractors::{extractors_version, restore_extractor, saved_extractors};
pub use intake::{Draft, Fillers, Intake};
pub use names::aliases;
pub use plan::lexicon;
pub use shape::{Filler, Shape, Slot, Type};
pub use source::{digest, named, unnamed, unread};

/// What `lib.rs` exports from here.
pub mod exports {
    pub use super::candidate::Candidate;
    pub use super::document::ReadOptions;
    pub use super::notation::{DateOrder, DecimalMark, Notation};
    pub use super::plan::{Reader, ReadingPlan};
    pub use super::report::{Report, SetAside};
    pub use crate::persist::exchange::{ExportFormat, ImportOptions, ResultTable, TableFormat};
}

const BUILTINS: &[Builtin] = &[
    Builtin::new(
        "Read",
        (1, 4),
        "\"file\" ['DayFirst] ...",
        "reads a file or a folder into frames; the new units",
        read,
    ),
    Builtin::new(
        "ReadText",
        (1, 4),
        "\"text\" ['DayFirst] ...",
        "reads a text into frames; the new units",
        read_text,
    ),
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
    lisp.extension::<Files>().loaders.push(extractors::LOADER);
}

fn read(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let (path, options) = (resolve_path(lisp, lisp.string(&arguments[0])?)?, options(lisp, &arguments[1..])?);
    let mut reading = Reading::new(lisp, &options.notation);
    reading.files(lisp, &[&path], &options.text, &mut |_| {})?;
    let outcome = reading.finish(lisp);
    new_units(lisp, outcome)
}

fn read_text(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let options = options(lisp, &arguments[1..])?;
    let mut reading = Reading::new(lisp, &options.notation);
    reading.text(lisp, None, lisp.string(&arguments[0])?, &options.text)?;
    let outcome = reading.finish(lisp);
    new_units(lisp, outcome)
}

fn options(lisp: &Interpreter, arguments: &[Value]) -> Result<ReadOptions> {
    let mut options = ReadOptions::default();
    match arguments.iter().find(|option| !set_notation(lisp, &mut options.notation, option)) {
        Some(other) => {
            Err(lisp.expected("'DayFirst, 'MonthFirst, 'DecimalComma, 'DecimalPoint or a year", other))
        }
        None => Ok(options),
    }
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
