//! The knowledge base as a Graphviz graph. A unit is a node that lists its numbers and strings; a
//! filler that is a unit is an edge; a dashed edge leads from an instance to its prototype.

use std::io::{self, Write};

use super::query::{elements, kinds, stored};
use super::table::printable;
use crate::store::{AnchorId, Store, UnitId, Value};
use crate::syntax::print;

pub fn write(store: &Store, units: &[UnitId], output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "digraph krl {{\n  rankdir=LR;\n  node [shape=box, style=rounded];")?;
    for &unit in units {
        let node = quoted(store.name(unit));
        let mut lines = vec![escaped(store.name(unit))];
        let mut edges = Vec::new();
        for anchor in store.slots(unit).iter().copied().chain(stored(store, unit).map(|(_, filler)| filler)) {
            let slot = store.spelling(store.label(anchor));
            match targets(store, anchor) {
                Some(targets) => {
                    edges.extend(targets.into_iter().map(|to| (to, format!("label={}", quoted(slot)))))
                }
                None => {
                    let description = crate::store::Description::new(store.description(anchor).terms);
                    lines.push(escaped(&format!("{slot}: {}", print::brief(store, &description))));
                }
            }
        }
        edges.extend(
            kinds(store, unit).chain(store.parents(unit)).map(|kind| (kind, "style=dashed".to_owned())),
        );
        let style = if store.is_prototype(unit) { ", style=bold" } else { "" };
        writeln!(output, "  {node} [label=\"{}\"{style}];", lines.join("\\n"))?;
        for (to, attributes) in edges {
            writeln!(output, "  {node} -> {} [{attributes}];", quoted(store.name(to)))?;
        }
    }
    writeln!(output, "}}")
}

/// The units that fill an anchor, if it holds one or an enumeration of nothing else.
fn targets(store: &Store, anchor: AnchorId) -> Option<Vec<UnitId>> {
    let unit = |anchor| store.unit_of(store.held_post(anchor).as_ref().and_then(Value::anchor)?);
    let units: Vec<_> = match elements(store, anchor) {
        Some(elements) => elements.map(unit).collect::<Option<_>>()?,
        None => vec![unit(anchor)?],
    };
    (!units.is_empty()).then_some(units)
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", escaped(text))
}

/// Graphviz reads backslash escapes and HTML entities even in a plain string.
fn escaped(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
