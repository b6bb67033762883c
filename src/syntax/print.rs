//! Writes units, descriptions and values as `.krl` text that loads back to the same thing.
//!
//! Whatever fits on a line is written on one, with brackets around any part that could otherwise
//! take in what follows it. What does not fit is laid out in columns.

use std::borrow::Cow;

use super::token::{Keyword, is_name_char, is_symbol_char};
use crate::limits::deeper;
use crate::store::{
    AnchorId, Argument, Declaration, Description, Descriptor, Form, Store, Structure, Symbol, Term, UnitId,
    Value,
};

const WIDTH: usize = 100;

/// A unit as a file would define it, without a final newline.
pub fn unit(store: &Store, unit: UnitId) -> String {
    let mut printer = Printer::new(store);
    printer.put(&format!("# {}", word(store.name(unit))));
    printer.mark(&store.meta_terms(Structure::Unit(unit)));
    printer.footnotes();
    for &anchor in [store.own(unit)].iter().chain(store.slots(unit)) {
        let contents = store.description(anchor);
        if contents.label == Symbol::SELF && contents.is_empty() {
            continue;
        }
        printer.put(&format!("\n  {}:", label(store.spelling(contents.label))));
        printer.mark(&contents.meta);
        if !contents.terms.is_empty() {
            printer.put(" ");
            printer.block(&contents.terms, &[]);
        }
        printer.footnotes();
    }
    printer.text
}

/// A description on one line, its footnotes at the end.
pub fn description(store: &Store, description: &Description) -> String {
    let mut printer = Printer::new(store);
    printer.inline(&description.terms, &description.meta);
    let mut next = 0;
    while let Some(note) = printer.notes.get(next).cloned() {
        next += 1;
        printer.put(&format!("  {next}: "));
        printer.inline(&note, &[]);
    }
    printer.text
}

/// A description for a message: on one line, and cut short if it is long.
pub fn brief(store: &Store, contents: &Description) -> String {
    shortened(description(store, contents))
}

pub fn shortened(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(WIDTH) {
        text.replace_range(end.., "…");
    }
    text
}

/// "a Dog", or "an Animal".
pub fn a_or_an(name: &str) -> String {
    format!("{} {name}", if takes_an(name) { "an" } else { "a" })
}

/// `U` is left out: most names that start with it, such as `Unit` and `User`, take "a".
fn takes_an(name: &str) -> bool {
    name.starts_with(['A', 'E', 'I', 'O'])
}

/// Lisp data as it is written after a quote. `object` writes what the store cannot.
pub fn data(store: &Store, value: &Value) -> String {
    let mut text = String::new();
    write_value(value, &mut text, usize::MAX, &|value, text| match *value {
        Value::String(ref string) => text.push_str(&quoted(string)),
        Value::Atom(atom) => text.push_str(&symbol(store.spelling(atom))),
        Value::Anchor(anchor)
            if store.holds(Structure::Anchor(anchor)) && store.labelled(anchor).is_some() =>
        {
            text.push('$');
            text.push_str(&anchor_name(store, anchor));
        }
        _ => text.push_str("|<structure>|"),
    });
    text
}

/// Writes numbers and lists, and has `leaf` write the rest. It stops once the text is longer than
/// `most`, since a list that shares its parts can be vast.
pub fn write_value(value: &Value, text: &mut String, most: usize, leaf: &dyn Fn(&Value, &mut String)) {
    match value {
        Value::Nil => text.push_str("NIL"),
        Value::Integer(n) => text.push_str(&n.to_string()),
        Value::Float(x) => text.push_str(&format!("{x:?}")),
        Value::Cons(_) => {
            let mut opener = "(";
            for cell in value.cells() {
                if text.len() > most {
                    return;
                }
                text.push_str(std::mem::replace(&mut opener, " "));
                deeper(|| write_value(&cell.car, text, most, leaf));
                if !cell.cdr.is_list() {
                    text.push_str(" . ");
                    write_value(&cell.cdr, text, most, leaf);
                }
            }
            text.push(')');
        }
        _ => leaf(value, text),
    }
}

/// `Unit` or `Unit:slot`, for a labelled anchor.
pub fn anchor_name(store: &Store, anchor: AnchorId) -> String {
    match store.labelled(anchor) {
        Some((unit, Symbol::SELF)) => store.name(unit).to_owned(),
        Some((unit, slot)) => format!("{}:{}", store.name(unit), store.spelling(slot)),
        None => String::new(),
    }
}

/// Where an anchor is, in words, as in "the age of Ines".
pub fn place(store: &Store, anchor: AnchorId) -> String {
    let step = |anchor| match (store.labelled(anchor), store.container(anchor), store.label(anchor)) {
        (Some(_), ..) => anchor_name(store, anchor),
        (_, _, Symbol::META) => "the meta-description of ".to_owned(),
        (_, None, _) => store.root_unit(anchor).map_or("the datum", |unit| store.name(unit)).to_owned(),
        (_, Some(list), _) if store.body(list).is_enumeration() => "an element of ".to_owned(),
        (_, _, label) if label > Symbol::SELF => format!("the {} of ", store.spelling(label)),
        _ => String::new(),
    };
    store.enclosing(anchor).map(step).collect()
}

/// A string in quotes.
pub fn quoted(text: &str) -> String {
    delimited(text, '"')
}

fn delimited(text: &str, delimiter: char) -> String {
    let mut written = String::from(delimiter);
    for c in text.chars() {
        match c {
            '\n' => written.push_str("\\n"),
            _ if c == '\\' || c == delimiter => written.extend(['\\', c]),
            _ if c.is_control() => written.extend(c.escape_unicode()),
            _ => written.push(c),
        }
    }
    written.push(delimiter);
    written
}

/// A Lisp symbol, between bars if it would read as something else.
pub fn symbol(name: &str) -> Cow<'_, str> {
    let plain =
        name.chars().all(is_symbol_char) && !name.contains("--") && !name.starts_with(['$', '?', '#']);
    spelled(name, plain)
}

/// A name in KRL text, between bars if it would read as a keyword or a number.
pub fn word(name: &str) -> Cow<'_, str> {
    spelled(name, name.chars().all(is_name_char) && Keyword::parse(name).is_none())
}

/// A slot's name before `:` or `=`, where it cannot be taken for a keyword.
fn label(name: &str) -> Cow<'_, str> {
    spelled(name, name.chars().all(is_name_char))
}

fn spelled(name: &str, plain: bool) -> Cow<'_, str> {
    let is_number = name.contains(|c: char| c.is_ascii_digit()) && name.parse::<f64>().is_ok();
    if plain && !name.is_empty() && !is_number { name.into() } else { delimited(name, '|').into() }
}

struct Printer<'a> {
    store: &'a Store,
    text: String,
    /// The footnotes marked so far, numbered from 1.
    notes: Vec<Vec<Term>>,
    notes_written: usize,
}

impl<'a> Printer<'a> {
    fn new(store: &'a Store) -> Self {
        Printer { store, text: String::new(), notes: Vec::new(), notes_written: 0 }
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn column(&self) -> usize {
        self.text.chars().rev().take_while(|&c| c != '\n').count()
    }

    fn new_line(&mut self, column: usize) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n(' ', column));
    }

    fn mark(&mut self, meta: &[Term]) {
        if !meta.is_empty() {
            self.notes.push(meta.to_vec());
            self.put(&format!("^{}", self.notes.len()));
        }
    }

    fn footnotes(&mut self) {
        while let Some(note) = self.notes.get(self.notes_written).cloned() {
            self.notes_written += 1;
            self.put(&format!("\n    {}: ", self.notes_written));
            self.block(&note, &[]);
        }
    }

    /// Writes with `write`, and takes it back unless it stays within the width.
    fn fits(&mut self, write: impl FnOnce(&mut Self)) -> bool {
        let (length, notes) = (self.text.len(), self.notes.len());
        write(self);
        let fits = self.column() <= WIDTH && !self.text[length..].contains('\n');
        if !fits {
            self.text.truncate(length);
            self.notes.truncate(notes);
        }
        fits
    }

    /// Descriptors one under another, from the current column.
    fn block(&mut self, terms: &[Term], meta: &[Term]) {
        let column = self.column();
        if terms.is_empty() && meta.is_empty() {
            self.put("[]");
        }
        let all = terms.iter().map(|term| (term, "")).chain(meta.iter().map(|term| (term, "@")));
        for (index, (term, prefix)) in all.enumerate() {
            if index > 0 {
                self.new_line(column);
            }
            self.put(prefix);
            // Far to the right, breaking lines would only add indentation.
            if column > WIDTH {
                self.term(term);
            } else if !self.fits(|printer| printer.term(term)) {
                deeper(|| self.broken(term, column));
            }
        }
    }

    /// A descriptor that is too long for its line.
    fn broken(&mut self, term: &Term, column: usize) {
        let (Some(form), parts, true) = (term.descriptor.form(), term.parts(), term.meta.is_empty()) else {
            return self.term(term);
        };
        match form {
            Form::Map { prototype, focus } => {
                let pairs = self.map_head(prototype, focus, parts, &[]);
                for (index, pair) in pairs.into_iter().enumerate() {
                    self.put(if index == 0 { " with" } else { "" });
                    self.new_line(column + 2);
                    self.put(&format!("{} = ", label(self.store.spelling(pair.label))));
                    self.block(&pair.terms, &pair.meta);
                }
            }
            Form::Case => {
                self.put("Using ");
                self.closed(&parts[0]);
                for arm in parts[1..].chunks(2) {
                    self.new_line(column + 2);
                    self.guard(&arm[0]);
                    self.block(&arm[1].terms, &arm[1].meta);
                }
            }
            Form::Set | Form::Sequence => {
                self.put(if form == Form::Set { "{" } else { "<" });
                let column = self.column();
                for (index, element) in parts.iter().enumerate() {
                    self.put(if index > 0 { "," } else { "" });
                    let space = if index > 0 { " " } else { "" };
                    let write = |printer: &mut Self| {
                        printer.put(space);
                        printer.closed(element);
                    };
                    if !self.fits(write) {
                        if index > 0 {
                            self.new_line(column);
                        }
                        self.closed(element);
                    }
                }
                self.put(if form == Form::Set { "}" } else { ">" });
            }
            _ => self.term(term),
        }
    }

    /// Descriptors on one line. The last may be left open.
    fn inline(&mut self, terms: &[Term], meta: &[Term]) {
        let count = terms.len() + meta.len();
        let all = terms.iter().map(|term| (term, "")).chain(meta.iter().map(|term| (term, "@")));
        for (index, (term, prefix)) in all.enumerate() {
            self.put(if index > 0 { "; " } else { "" });
            self.put(prefix);
            let bracket = index + 1 < count && is_open(term);
            self.put(if bracket { "[" } else { "" });
            deeper(|| self.term(term));
            self.put(if bracket { "]" } else { "" });
        }
    }

    /// A description as one descriptor that nothing after it can continue.
    fn closed(&mut self, description: &Description) {
        match &description.terms[..] {
            _ if description.is_gap() => self.put("..."),
            [term] if description.meta.is_empty() && !is_open(term) => deeper(|| self.term(term)),
            _ => self.bracketed(description),
        }
    }

    fn bracketed(&mut self, description: &Description) {
        self.put("[");
        self.inline(&description.terms, &description.meta);
        self.put("]");
    }

    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        for (index, item) in items.iter().enumerate() {
            self.put(if index > 0 { ", " } else { "" });
            write(self, item);
        }
    }

    fn term(&mut self, term: &Term) {
        let store = self.store;
        match &term.descriptor {
            Descriptor::Compound(compound) => {
                return self.compound(compound.form, &compound.parts, &term.meta);
            }
            Descriptor::Pointer(value) => self.pointer(value),
            Descriptor::Coreference(target) => match store.labelled(*target) {
                Some((unit, Symbol::SELF)) => self.unit_name(unit),
                Some((unit, slot)) => {
                    self.put(&format!("The {} inUnit ", word(store.spelling(slot))));
                    self.unit_name(unit);
                }
                None => {}
            },
            Descriptor::Reflexive(_, slot) => self.put(&format!("My {}", word(store.spelling(*slot)))),
            Descriptor::Test(code) => self.put(&format!("Test('{})", code.0.text(store))),
            Descriptor::Lisp(code) => self.put(&format!("Lisp('{})", code.0.text(store))),
            Descriptor::Declaration(declaration) => self.declaration(declaration),
            Descriptor::Variable(name) => self.put(&format!("?{}", store.spelling(*name))),
            Descriptor::Argument(number) => self.put(&format!("!{number}")),
            Descriptor::Do(action) => {
                self.put(&format!("@Do('({}", action.verb.name()));
                for argument in &action.arguments {
                    self.put(" ");
                    self.put(&match argument {
                        Argument::Literal(value) => data(store, value),
                        Argument::Form(code) => code.0.text(store),
                    });
                }
                self.put("))");
            }
        }
        self.mark(&term.meta);
    }

    fn pointer(&mut self, value: &Value) {
        match value {
            Value::Integer(_) | Value::Float(_) | Value::String(_) => self.put(&data(self.store, value)),
            Value::Atom(atom) => {
                let name = self.store.spelling(*atom);
                self.put(&format!("'{}", spelled(name, name.chars().all(is_name_char))));
            }
            _ => self.put(&format!("'{}", data(self.store, value))),
        }
    }

    fn compound(&mut self, form: Form, parts: &[Description], meta: &[Term]) {
        match form {
            Form::Map { prototype, focus } => {
                for (index, pair) in self.map_head(prototype, focus, parts, meta).into_iter().enumerate() {
                    self.put(if index == 0 { " with " } else { "; " });
                    self.put(&format!("{} = ", label(self.store.spelling(pair.label))));
                    self.closed(pair);
                }
            }
            // A mark after the first word of these would land on their first part.
            Form::Case | Form::Contingency | Form::Hook if !meta.is_empty() => {
                self.put("[");
                self.compound(form, parts, &[]);
                self.put("]");
                self.mark(meta);
            }
            Form::Case => {
                self.put("Using ");
                self.closed(&parts[0]);
                for arm in parts[1..].chunks(2) {
                    self.put("; ");
                    self.guard(&arm[0]);
                    self.closed(&arm[1]);
                }
            }
            Form::Contingency => {
                self.put("During ");
                self.closed(&parts[0]);
                self.put(" then ");
                self.after_prefix(&parts[1]);
            }
            Form::Hook => {
                self.put("\\");
                self.after_prefix(&parts[0]);
            }
            _ => {
                let (opener, closer) = match form {
                    Form::Set => ("{".to_owned(), "}"),
                    Form::Sequence => ("<".to_owned(), ">"),
                    _ => (format!("{form:?}("), ")"),
                };
                self.put(&opener);
                self.list(parts, Self::closed);
                self.put(closer);
                self.mark(meta);
            }
        }
    }

    fn after_prefix(&mut self, description: &Description) {
        match &description.terms[..] {
            [term] if description.meta.is_empty() => deeper(|| self.term(term)),
            _ => self.closed(description),
        }
    }

    fn guard(&mut self, guard: &Description) {
        match guard.label {
            Symbol::OTHERWISE => self.put("Otherwise"),
            _ => self.closed(guard),
        }
        self.put(" => ");
    }

    /// Writes a map descriptor up to its `with`, and gives the pairs that remain.
    fn map_head<'p>(
        &mut self,
        prototype: UnitId,
        focus: Symbol,
        parts: &'p [Description],
        meta: &[Term],
    ) -> Vec<&'p Description> {
        let vowel = takes_an(self.store.name(prototype));
        if focus == Symbol::SELF {
            self.put(if vowel { "An " } else { "A " });
        } else {
            let article = if vowel { "an" } else { "a" };
            self.put(&format!("The {} from {article} ", word(self.store.spelling(focus))));
        }
        self.unit_name(prototype);
        self.mark(meta);
        match parts {
            [instance, pairs @ ..] if instance.label == Symbol::SELF => {
                self.put(" thatIs ");
                // A `with` after a perspective or a call would be taken for that one's.
                match instance.only() {
                    Some(
                        Descriptor::Compound(_)
                        | Descriptor::Test(_)
                        | Descriptor::Lisp(_)
                        | Descriptor::Declaration(_),
                    ) => self.bracketed(instance),
                    _ => self.closed(instance),
                }
                pairs.iter().collect()
            }
            _ => parts.iter().collect(),
        }
    }

    fn declaration(&mut self, declaration: &Declaration) {
        let store = self.store;
        let slot = |slot: Symbol, wrapper: Option<&str>| match wrapper {
            Some(wrapper) => format!("{wrapper}({})", word(store.spelling(slot))),
            None => word(store.spelling(slot)).into_owned(),
        };
        let unit = |&unit: &UnitId| word(store.name(unit)).into_owned();
        let (name, mut arguments) = match declaration {
            Declaration::FurtherSpecified(parent) => {
                ("FurtherSpecified", vec![format!("\\{}", unit(parent))])
            }
            Declaration::Exclusive(units) => ("Exclusive", units.iter().map(unit).collect()),
            Declaration::HasFunctional(functional) => {
                let head = [
                    slot(functional.focus, functional.member.then_some("MemberOf")),
                    word(&functional.name).into(),
                ];
                let slots =
                    functional.arguments.iter().map(|&(name, quoted)| slot(name, quoted.then_some("Quoted")));
                ("HasFunctional", head.into_iter().chain(slots).collect())
            }
            Declaration::Alias(texts) => ("Alias", texts.iter().map(|text| quoted(text)).collect()),
            Declaration::ExtractedBy(rules) => {
                let rule = |rule: &str| if word(rule) == rule { rule.to_owned() } else { quoted(rule) };
                ("ExtractedBy", rules.iter().map(|name| rule(name)).collect())
            }
            Declaration::TriggerOnAny(slots, ..) => {
                let slots: Vec<_> = slots.iter().map(|&name| slot(name, None)).collect();
                ("TriggerOnAny", vec![format!("{{{}}}", slots.join(", "))])
            }
            Declaration::Comment(text) => ("Comment", vec![quoted(text)]),
            Declaration::Trigger(..) => ("Trigger", Vec::new()),
            Declaration::Trap(..) => ("Trap", Vec::new()),
            Declaration::Prototype => ("Prototype", Vec::new()),
            Declaration::NotPrimary => ("NotPrimary", Vec::new()),
            Declaration::Unique => ("Unique", Vec::new()),
        };
        if let Some((event, code)) = declaration.attachment() {
            arguments.extend([event.name().to_owned(), format!("'{}", code.0.text(store))]);
        }
        self.put(&format!("{name}({})", arguments.join(", ")));
    }

    fn unit_name(&mut self, unit: UnitId) {
        self.put(&word(self.store.name(unit)));
    }
}

/// Would a `;` or a `with` after this descriptor be taken as part of it?
fn is_open(term: &Term) -> bool {
    match (term.descriptor.form(), term.parts()) {
        (Some(Form::Map { .. }), pairs) => !pairs.is_empty(),
        (Some(Form::Case), _) => true,
        (Some(Form::Hook | Form::Contingency), [.., last]) => last.terms.iter().any(is_open),
        _ => false,
    }
}
