//! Writes values as `Print` does: strings bare, units by name, descriptors as KRL.

use super::nexus::Nexus;
use super::{Function, Interpreter};
use crate::align::Table;
use crate::error::Result;
use crate::store::Value;
use crate::syntax::print;

impl Interpreter {
    /// The values with a separator between them, unless that would pass the limit on length.
    pub fn joined(&self, values: &[Value], separator: &str) -> Result<String> {
        let mut text = String::new();
        for (index, value) in values.iter().enumerate() {
            text.push_str(if index > 0 { separator } else { "" });
            self.write(value, &mut text, self.limits.length);
            self.check_length(text.len())?;
        }
        self.note_made(text.len()).map(|()| text)
    }

    pub fn show(&self, value: &Value) -> String {
        let mut text = String::new();
        self.write(value, &mut text, self.limits.length);
        text
    }

    /// A value for a message, cut short if it is long.
    pub fn show_briefly(&self, value: &Value) -> String {
        let mut text = String::new();
        self.write(value, &mut text, 1000);
        print::shortened(text)
    }

    fn write(&self, value: &Value, text: &mut String, most: usize) {
        let store = &self.store;
        print::write_value(value, text, most, &|value, text| match value {
            Value::String(string) => text.push_str(string),
            Value::Atom(atom) => text.push_str(store.spelling(*atom)),
            Value::Anchor(anchor)
                if store.remembers(crate::store::Structure::Anchor(*anchor))
                    && store.labelled(*anchor).is_some() =>
            {
                text.push_str(&print::anchor_name(store, *anchor));
            }
            _ if value.as_object::<Function>().is_some() => text.push_str("<function>"),
            _ if value.as_object::<Table>().is_some() => text.push_str("<match table>"),
            Value::Object(_) if value.as_object::<Nexus>().is_none() => text.push_str("<object>"),
            _ => match self.said_by(value) {
                Ok(description) if description.is_empty() => text.push_str("[]"),
                Ok(description) => text.push_str(&print::description(store, &description)),
                Err(_) => text.push_str("<removed>"),
            },
        });
    }
}
