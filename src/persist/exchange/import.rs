//! Tables become knowledge: each row is a candidate instance, typed and linked as text is.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::column::{self, Column, slot_named};
use super::json;
use super::sheet::{self, Cell, Row, Sheet, column_key};
use crate::error::{Diagnostic, Error, ErrorKind, Result, Source, suggest};
use crate::limits;
use crate::lisp::Interpreter;
use crate::load::file_id;
use crate::read::exports::{Notation, Report, SetAside};
use crate::read::{self, Draft, Fillers, Intake, Shape};
use crate::store::{Evidence, FileId, Store, Structure, SupportId, UnitId};
use crate::syntax::print;
use crate::text;

/// How a table is imported.
#[derive(Clone, Debug, Default, Hash)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The column that names each row's individual, which is made if there is none. Without it, a
    /// column `self` does so, or else each row is an individual of its own.
    pub key: Option<String>,
    /// The file's encoding, where it should not be detected.
    pub encoding: Option<String>,
    /// How it spells numbers and dates.
    pub notation: Notation,
    /// Set bad rows aside and import the rest. Otherwise they are an error, and nothing is imported.
    pub skip_bad_rows: bool,
}

/// Imports a file, or standard input for `-`.
pub fn file(
    lisp: &mut Interpreter,
    path: &Path,
    prototype: UnitId,
    options: &ImportOptions,
) -> Result<(Report, Vec<UnitId>)> {
    let is_spreadsheet = |extension: &std::ffi::OsStr| {
        ["xlsx", "xls", "ods"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    if path.extension().is_some_and(is_spreadsheet) {
        let message = format!("`{}` is a workbook, and not a table in text", path.display());
        return Err(Error::of(ErrorKind::Io, message).with_help("save its sheet as CSV".to_owned()));
    }
    let mut guesses = Vec::new();
    let text = text::read_text(path, options.encoding.as_deref(), &mut guesses)?;
    let is_file = path != Path::new("-") && path.is_file();
    let file =
        if is_file { file_id(lisp, path) } else { read::unnamed(lisp, &path.to_string_lossy(), &text) };
    let source = Source::new(lisp.store.file_name(file), text);
    // A wrong guess may be why a row is bad.
    let (mut report, units) = import(lisp, &source, file, prototype, options).map_err(|error| {
        guesses.iter().fold(error, |error, guess| error.with_note(|| guess.message().to_owned()))
    })?;
    report.warnings.splice(..0, guesses);
    Ok((report, units))
}

/// Imports a table, in the place of what it gave before as instances of this prototype.
pub fn import(
    lisp: &mut Interpreter,
    source: &Arc<Source>,
    file: FileId,
    prototype: UnitId,
    options: &ImportOptions,
) -> Result<(Report, Vec<UnitId>)> {
    let shape = Arc::new(Shape::of(&lisp.store, prototype));
    let digest = read::digest((&source.text, shape.digest(&lisp.store), options));
    let mut intake = Intake::default();
    if lisp.store.digest(file) == Some(digest) {
        intake.report.unchanged = 1;
        return Ok(intake.finish(&lisp.store));
    }
    lisp.store.set_digest(file, Some(digest));
    intake.report.documents = 1;
    let (places, rows): (Vec<_>, Vec<_>) =
        parse(source, &shape, options, &mut intake.report.warnings)?.into_iter().unzip();
    let bad_row = |place: &Range<usize>, reason: &String| {
        Error::of(ErrorKind::Conflict, format!("bad row: {reason}")).at(source.place(place.clone()))
    };
    if !options.skip_bad_rows {
        refuse(
            places.iter().zip(&rows).filter_map(|(place, row)| Some(bad_row(place, row.as_ref().err()?))),
        )?;
    }
    let line = |place: &Range<usize>| source.line_of(place.start) as u64;
    let draft = |(place, fillers)| Draft {
        shape: Arc::clone(&shape),
        fillers,
        evidence: Evidence::Row { file, line: line(place) },
    };
    let drafts = places.iter().zip(rows).map(draft).collect();
    let mut old = lisp.store.supports_from(file);
    old.retain(|&support| is_row_of(&lisp.store, support, prototype));
    let mut bad = Vec::new();
    intake.replace(lisp, file, &old, drafts, |_, number, _, reason| bad.push((&places[number], reason)))?;
    if !options.skip_bad_rows {
        refuse(bad.iter().map(|(place, reason)| bad_row(place, reason)))?;
    }
    intake.report.set_aside.extend(bad.into_iter().map(|(place, reason)| SetAside {
        prototype: shape.name.to_string(),
        document: source.name.clone(),
        line: Some(line(place)),
        span: None,
        text: source.text[place.clone()].to_owned(),
        reason,
    }));
    Ok(intake.finish(&lisp.store))
}

/// Fails if there are bad rows, and names the first of them.
fn refuse(mut bad: impl Iterator<Item = Error>) -> Result<()> {
    let mut errors: Vec<_> = bad.by_ref().take(limits::ERRORS).collect();
    let count = errors.len() + bad.count();
    if count > 0 {
        let message = format!(
            "nothing was imported, since {count} {} bad",
            if count == 1 { "row is" } else { "rows are" }
        );
        errors.push(Error::new(message).with_help("`--skip-bad-rows` imports the others".to_owned()));
    }
    Error::gather(errors)
}

/// Was a row imported as this prototype? What it upheld last lies in its own perspective.
fn is_row_of(store: &Store, support: SupportId, prototype: UnitId) -> bool {
    let Some(support) = store.support(support) else { return false };
    let kind = support.upholds.iter().rev().find_map(|&structure| match structure {
        Structure::Descriptor(id) if store.remembers(structure) => {
            let outermost =
                store.enclosing(store.holder(id)).filter_map(|anchor| store.container(anchor)).last();
            store.body(outermost.unwrap_or(id)).perspective()
        }
        _ => None,
    });
    matches!(support.evidence, Evidence::Row { .. })
        && kind.is_none_or(|kind| store.is_kind_of(kind, prototype))
}

type Parsed = (Range<usize>, Result<Fillers, String>);

/// Each row's place, and its fillers or what is wrong with it.
fn parse(
    source: &Arc<Source>,
    shape: &Shape,
    options: &ImportOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Parsed>> {
    let is_key = |header: &str| options.key.as_ref().is_some_and(|key| column_key(key) == column_key(header));
    let is_wanted = |header: &str| is_key(header) || slot_named(shape, header).is_some();
    let mut sheet = match source.text.trim_start().as_bytes() {
        [] => return Err(Error::of(ErrorKind::Syntax, format!("`{}` is empty", source.name))),
        _ if is_json(source) => json::sheet(source, &is_wanted)?,
        _ => sheet::delimited(source, &is_wanted)?,
    };
    if sheet.columns.is_empty() {
        return Ok(sheet
            .rows
            .into_iter()
            .map(|row| (row.bytes, row.cells.and(Err("it is empty".to_owned()))))
            .collect());
    }
    let header = source.place(sheet.header.clone());
    let mut columns = columns(&sheet, shape, options, &is_key).map_err(|error| error.at(header.clone()))?;
    column::share_notation(&mut columns, sheet.separator);
    let unused: Vec<_> = sheet.columns.iter().filter(|name| !name.is_empty() && !is_wanted(name)).collect();
    warnings.extend((!unused.is_empty()).then(|| left_out(shape, &unused).at(header)));
    if let Some(totals) = column::ends_in_totals(&sheet, &columns).then(|| sheet.rows.pop()).flatten() {
        warnings.push(
            Diagnostic::warning("this row holds totals, and is left out").at(source.place(totals.bytes)),
        );
    }
    let key = columns.iter().find(|column| column.place == 0).map(|column| &sheet.columns[column.index]);
    let parse_row =
        |Row { bytes, cells }| (bytes, cells.and_then(|cells: Vec<_>| fillers(&cells, &columns, key)));
    Ok(sheet.rows.into_iter().map(parse_row).collect())
}

fn left_out(shape: &Shape, columns: &[&String]) -> Diagnostic {
    let names: Vec<_> = columns.iter().map(|name| format!("`{name}`")).collect();
    let (names, verb) = (print::shortened(names.join(", ")), if names.len() == 1 { "is" } else { "are" });
    let help =
        columns.iter().find_map(|name| suggest(name, shape.slots.iter().map(|slot| slot.name.as_str())));
    Diagnostic::warning(format!("{} has no slot for {names}, which {verb} left out", shape.name))
        .with_help(help)
}

fn is_json(source: &Source) -> bool {
    let extension = Path::new(&source.name).extension().map(|extension| extension.to_ascii_lowercase());
    match extension.as_ref().and_then(|extension| extension.to_str()) {
        Some("json" | "jsonl" | "ndjson") => true,
        Some("csv" | "tsv") => false,
        _ => source.text.trim_start().starts_with(['[', '{']),
    }
}

fn columns<'s>(
    sheet: &Sheet,
    shape: &'s Shape,
    options: &ImportOptions,
    is_key: &dyn Fn(&str) -> bool,
) -> Result<Vec<Column<'s>>> {
    let mut columns = Vec::<Column<'_>>::new();
    for (index, name) in sheet.columns.iter().enumerate() {
        let slot = slot_named(shape, name).filter(|&place| place > 0 || options.key.is_none());
        for place in is_key(name).then_some(0).into_iter().chain(slot) {
            // JSON objects may spell a key in different ways, as long as none has both.
            if sheet.separator.is_some()
                && shape.slots[place].collection.is_none()
                && let Some(rival) = columns.iter().find(|other| other.place == place)
            {
                let message = format!(
                    "the columns `{}` and `{name}` both fill `{}`",
                    sheet.columns[rival.index], shape.slots[place].name
                );
                return Err(Error::of(ErrorKind::Name, message));
            }
            columns.push(Column::new(sheet, index, shape, place, &options.notation));
        }
    }
    if let Some(key) = options.key.as_ref().filter(|_| columns.iter().all(|column| column.place > 0)) {
        let help = suggest(key, sheet.columns.iter().map(String::as_str));
        return Err(
            Error::of(ErrorKind::Name, format!("there is no column `{key}` to be the key")).with_help(help)
        );
    }
    if columns.is_empty() {
        let slots: Vec<_> = shape.slots[1..].iter().map(|slot| slot.name.as_str()).collect();
        let help = if slots.is_empty() {
            "it has no slots".to_owned()
        } else {
            format!("its slots are {}", slots.join(", "))
        };
        return Err(Error::of(ErrorKind::Name, format!("no column is named after a slot of {}", shape.name))
            .with_help(help));
    }
    // So that the order of the columns does not decide the order in which fillers are made.
    columns.sort_by_key(|column| column.place);
    Ok(columns)
}

fn fillers(cells: &[Cell], columns: &[Column<'_>], key: Option<&String>) -> Result<Fillers, String> {
    let mut fillers = Fillers::with_capacity(columns.len());
    for column in columns {
        column.fill(cells.get(column.index).unwrap_or(&Cell::Empty), &mut fillers)?;
    }
    match (key, fillers.first()) {
        (Some(key), first) if first.is_none_or(|first| first.0 > 0) => {
            Err(format!("its key, {key}, is empty"))
        }
        (_, None) => Err("it fills no slot".to_owned()),
        _ => Ok(fillers),
    }
}
