//! The prototypes that Lisp pointers fit by their value. They are ordinary units otherwise.

use std::sync::Arc;

use super::{Declaration, Descriptor, Form, Store, Structure, Term, UnitId, Value, named};

named! {
    BuiltIn { Number, Integer, String, Atom, Date }
}

impl BuiltIn {
    pub fn fits(self, value: &Value) -> bool {
        match (self, value) {
            (BuiltIn::Number, Value::Integer(_) | Value::Float(_)) => true,
            (BuiltIn::Integer, _) => value.as_integer().is_some(),
            (BuiltIn::String, Value::String(_)) => true,
            (BuiltIn::Atom, Value::Atom(_) | Value::Nil) => true,
            (BuiltIn::Date, Value::String(text)) => is_iso_date(text),
            _ => false,
        }
    }
}

impl Store {
    pub(super) fn add_built_in_prototypes(&mut self) {
        use BuiltIn::*;
        let mark = self.begin();
        let units: Vec<_> = BuiltIn::NAMES.iter().map(|name| self.add_unit(name)).collect();
        let unit = |kind: BuiltIn| units[kind as usize];
        for (child, parent) in [(Integer, Number), (Date, String)] {
            let perspective = Term::compound(Form::perspective(unit(parent)), Vec::new());
            self.add_term(self.own(unit(child)), &perspective);
        }
        let exclusive = Declaration::Exclusive([Number, String, Atom].map(unit).to_vec());
        for (kind, declaration) in
            [(Number, exclusive), (Integer, Declaration::Prototype), (Date, Declaration::Prototype)]
        {
            let meta = self.meta_or_new(Structure::Unit(unit(kind)));
            self.add_term(meta, &Descriptor::Declaration(Arc::new(declaration)).into());
        }
        self.built_in = units;
        self.commit(mark);
    }

    #[inline]
    pub fn built_in(&self, unit: UnitId) -> Option<BuiltIn> {
        let position = self.built_in.iter().position(|&known| known == unit)?;
        Some(BuiltIn::ALL[position])
    }

    pub fn built_in_unit(&self, kind: BuiltIn) -> UnitId {
        self.built_in[kind as usize]
    }
}

/// Is this an ISO 8601 calendar date: `1977-11-16`, the month `1977-11`, or a day with a time?
pub fn is_iso_date(text: &str) -> bool {
    let (date, time) = text.split_once('T').map_or((text, None), |(date, time)| (date, Some(time)));
    let fields: Vec<_> = date.splitn(4, '-').collect();
    let number = |index: usize, width| digits(fields.get(index)?, width);
    let (Some(year), Some(month @ 1..=12)) = (number(0, 4), number(1, 2)) else {
        return false;
    };
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days = match month {
        2 => 28 + u32::from(leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    match fields.len() {
        2 => time.is_none(),
        3 => number(2, 2).is_some_and(|day| (1..=days).contains(&day)) && time.is_none_or(is_time),
        _ => false,
    }
}

fn is_time(text: &str) -> bool {
    let fits = |clock: &str, least: usize, bounds: &[u32]| {
        let fields: Vec<_> = clock.split(':').collect();
        (least..=bounds.len()).contains(&fields.len())
            && fields.iter().zip(bounds).all(|(field, &most)| digits(field, 2).is_some_and(|n| n <= most))
    };
    let local = text.strip_suffix('Z').unwrap_or(text);
    let (clock, offset) = local.split_once(['+', '-']).unwrap_or((local, "00"));
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    fits(clock, 2, &[24, 59, 60])
        && fits(offset, 1, &[23, 59])
        && !fraction.is_empty()
        && fraction.bytes().all(|byte| byte.is_ascii_digit())
}

fn digits(field: &str, width: usize) -> Option<u32> {
    let fits = field.len() == width && field.bytes().all(|byte| byte.is_ascii_digit());
    field.parse().ok().filter(|_| fits)
}
