//! Finds the individual that some words name, and names the one that is made when there is none.

use std::sync::Arc;

use arcstr::ArcStr;
use smallvec::SmallVec;
use unicode_normalization::{UnicodeNormalization, is_nfkc};

use crate::lisp::Interpreter;
use crate::store::{Declaration, Descriptor, DescriptorId, Store, Structure, UnitId};
use crate::syntax::is_name_char;

/// How many characters of the words go into a made unit's name. Its alias has them all.
const LONGEST_NAME: usize = 60;

/// The individual with this name or alias. Of several, one that is of the kind comes first, then
/// one that could be, then the oldest.
pub fn find(store: &Store, text: &str, kind: Option<UnitId>) -> Option<UnitId> {
    let mut units: SmallVec<[_; 4]> = store.named_like(text).chain(store.aliased(text)).collect();
    // Full-width letters and ligatures.
    if units.is_empty() && !is_nfkc(text) {
        return find(store, &text.nfkc().collect::<String>(), kind);
    }
    // "Coca-Cola" is `CocaCola`, but the code "A1-23" is not "A12-3".
    let is_joiner = |c| matches!(c, '-' | '.' | ',' | '\'' | '’' | '‐' | '–');
    if units.is_empty() && text.contains(is_joiner) && !text.contains(char::is_numeric) {
        units.extend(store.named_like(&text.replace(is_joiner, "")));
    }
    let is_of_kind = |unit| kind.is_none_or(|kind| perspective_on(store, unit, kind).is_some());
    // Order 17 and customer 17 have nothing to do with each other.
    let is_bare_number = !text.contains(char::is_alphabetic);
    units.retain(|unit| !store.is_prototype(*unit) && (!is_bare_number || is_of_kind(*unit)));
    units.dedup();
    if units.len() > 1 {
        units.sort_by_key(|&unit| {
            (
                !is_of_kind(unit),
                is_excluded(store, unit, kind),
                store.name(unit) != text,
                store.serial_of(unit),
            )
        });
    }
    units.first().copied()
}

/// The perspective in a unit's `self` that makes it an instance of a prototype.
pub fn perspective_on(store: &Store, unit: UnitId, kind: UnitId) -> Option<DescriptorId> {
    let is_on_kind =
        |&id: &DescriptorId| store.body(id).perspective().is_some_and(|own| store.is_kind_of(own, kind));
    store.descriptors(store.own(unit)).iter().copied().find(is_on_kind)
}

fn is_excluded(store: &Store, unit: UnitId, kind: Option<UnitId>) -> bool {
    let own = store.descriptors(store.own(unit)).iter().filter_map(|&id| store.body(id).perspective());
    store.exclusive_pair(own.chain(kind).flat_map(|kind| store.lineage(kind).kinds.clone())).is_some()
}

/// Adds a unit for some words: named after them, and with them as its alias.
pub fn add_unit(lisp: &mut Interpreter, text: &ArcStr, kind: Option<UnitId>) -> UnitId {
    let mut name = camel_case(&text.nfkc().collect::<String>());
    if !name.starts_with(char::is_alphabetic) {
        name.insert_str(0, kind.map_or("Unit", |kind| lisp.store.name(kind)));
    }
    if lisp.store.unit(&name).is_some() {
        name = lisp.numbered_name(&format!("{name}_"));
    }
    let store = &mut lisp.store;
    let unit = store.add_unit(&name);
    let footnote = store.meta_or_new(Structure::Unit(unit));
    store.add_term(
        footnote,
        &Descriptor::Declaration(Arc::new(Declaration::Alias(vec![text.clone()]))).into(),
    );
    unit
}

fn camel_case(text: &str) -> String {
    let capitalised = text.split(|c| !is_name_char(c)).flat_map(|word| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters)
    });
    capitalised.take(LONGEST_NAME).collect()
}

/// The texts of a unit's `Alias` declarations.
pub fn aliases(store: &Store, unit: UnitId) -> impl Iterator<Item = &str> {
    let texts = store.declarations(Structure::Unit(unit)).flat_map(|(_, declared)| match declared {
        Declaration::Alias(texts) => &texts[..],
        _ => &[],
    });
    texts.map(ArcStr::as_str)
}

/// The ways in which text may name a unit: its name, that name as words, and its aliases.
pub fn spellings(store: &Store, unit: UnitId) -> Vec<String> {
    let name = store.name(unit);
    let mut words = String::new();
    for c in name.chars() {
        if c.is_uppercase() && words.ends_with(char::is_lowercase) {
            words.push(' ');
        }
        words.push(if c == '_' { ' ' } else { c });
    }
    let mut all: Vec<_> = [name, &words].into_iter().chain(aliases(store, unit)).map(String::from).collect();
    all.dedup();
    all
}
