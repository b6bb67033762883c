//! The functions on lists.

use super::memory::CELL;
use super::number::compare;
use super::{ANY, Builtin, Interpreter};
use crate::error::Result;
use crate::store::Value;

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("Car", (1, 1), "list", "the first element, or NIL", |lisp, x| {
        Ok(lisp.list(&x[0])?.iter().next().cloned().unwrap_or_default())
    }),
    Builtin::new("Cdr", (1, 1), "list", "all but the first element", |lisp, x| {
        Ok(lisp.list(&x[0])?.cells().next().map(|cell| cell.cdr.clone()).unwrap_or_default())
    }),
    Builtin::new("Cons", (2, 2), "x list", "the list with x in front", |_, x| {
        Ok(Value::cons(x[0].clone(), x[1].clone()))
    }),
    Builtin::new("List", (0, ANY), "x ...", "a list of the values", |_, x| {
        Ok(Value::list(x.iter().cloned()))
    }),
    Builtin::new("Append", (0, ANY), "list ...", "the lists joined", append),
    Builtin::new(
        "Length",
        (1, 1),
        "list",
        "how many elements a list has, or characters a string",
        |lisp, x| {
            let length = match &x[0] {
                Value::String(text) => text.chars().count(),
                list => lisp.list(list)?.iter().count(),
            };
            Ok(Value::Integer(length as i64))
        },
    ),
    Builtin::new("Reverse", (1, 1), "list", "the list backwards", |lisp, x| {
        lisp.note_made(lisp.list(&x[0])?.iter().count() * CELL)?;
        Ok(x[0].iter().fold(Value::Nil, |rest, element| Value::cons(element.clone(), rest)))
    }),
    Builtin::new("Nth", (2, 2), "list n", "the nth element, counted from 1, or NIL", |lisp, x| {
        let index = usize::try_from(lisp.integer(&x[1])?).ok().and_then(|n| n.checked_sub(1));
        let list = lisp.list(&x[0])?;
        Ok(index.and_then(|index| list.iter().nth(index)).cloned().unwrap_or_default())
    }),
    Builtin::new("Member", (2, 2), "x list", "the tail that starts with x, or NIL", |lisp, x| {
        for cell in lisp.list(&x[1])?.cells() {
            if lisp.equal(&cell.car, &x[0])? {
                return Ok(Value::Cons(cell.clone()));
            }
        }
        Ok(Value::Nil)
    }),
    Builtin::new(
        "Assoc",
        (2, 2),
        "key alist",
        "the first element that starts with the key, or NIL",
        |lisp, x| {
            for entry in lisp.list(&x[1])?.iter() {
                if entry.iter().next().map(|key| lisp.equal(key, &x[0])).transpose()? == Some(true) {
                    return Ok(entry.clone());
                }
            }
            Ok(Value::Nil)
        },
    ),
    Builtin::new("MapCar", (2, 2), "list function", "the function's value for each element", |lisp, x| {
        let values = lisp.list(&x[0])?.iter().map(|element| lisp.apply(&x[1], std::slice::from_ref(element)));
        let values = values.collect::<Result<_>>()?;
        lisp.new_list(values)
    }),
    Builtin::new(
        "Subset",
        (2, 2),
        "list function",
        "the elements for which the function is not NIL",
        |lisp, x| {
            let mut kept = Vec::new();
            for element in lisp.list(&x[0])?.iter() {
                kept.extend(
                    (!lisp.apply(&x[1], std::slice::from_ref(element))?.is_nil()).then(|| element.clone()),
                );
            }
            lisp.new_list(kept)
        },
    ),
    Builtin::new("Sort", (1, 1), "list", "numbers by value, then strings, atoms and units by name", sort),
];

fn append(lisp: &mut Interpreter, lists: &[Value]) -> Result<Value> {
    let Some((last, others)) = lists.split_last() else {
        return Ok(Value::Nil);
    };
    let mut length = 0;
    for list in lists {
        length += lisp.list(list)?.iter().count();
        lisp.check_length(length)?;
    }
    let elements: Vec<_> = others.iter().flat_map(Value::iter).collect();
    lisp.note_made(elements.len() * CELL)?;
    Ok(elements.into_iter().rfold(last.clone(), |rest, element| Value::cons(element.clone(), rest)))
}

fn sort(lisp: &mut Interpreter, arguments: &[Value]) -> Result<Value> {
    let is_number = |value: &&Value| matches!(value, Value::Integer(_) | Value::Float(_));
    let (mut numbers, mut others): (Vec<_>, Vec<_>) = lisp.list(&arguments[0])?.iter().partition(is_number);
    numbers.sort_by(|a, b| compare(a, b).expect("numbers are always finite"));
    others.sort_by_cached_key(|value| lisp.show(value));
    lisp.new_list(numbers.into_iter().chain(others).cloned().collect())
}
