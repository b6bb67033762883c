//! Finds the Lisp inside a nexus, so that it can be compiled where the nexus stands and see the
//! variables there.

use super::ast::{Description, Form, FormKind, Name, Nexus, Pair, Term, TermKind};
use super::builtin::{BuiltInFunctional, action_arguments};
use crate::limits::deeper;

/// What a form in a nexus is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `!x`: evaluated with the nexus, and used as a descriptor.
    Descriptor,
    /// `!Name x` and `!!x`: evaluated with the nexus, whose shape it decides.
    Shape,
    /// Quoted code, which is run later.
    Code,
}

/// The forms of a nexus, in the order of writing, footnotes last.
pub fn embedded_forms(nexus: &Nexus) -> Vec<(&Form, Role)> {
    let mut found = Found(Vec::new());
    found.description(&nexus.description);
    nexus.notes.iter().for_each(|note| found.description(&note.description));
    found.0
}

struct Found<'a>(Vec<(&'a Form, Role)>);

impl<'a> Found<'a> {
    fn description(&mut self, description: &'a Description) {
        description.terms.iter().for_each(|term| deeper(|| self.term(term)));
    }

    fn name(&mut self, name: &'a Name) {
        if let Name::Computed(form) = name {
            self.0.push((form, Role::Shape));
        }
    }

    fn pairs(&mut self, pairs: &'a [Pair]) {
        for pair in pairs {
            self.name(&pair.slot);
            self.description(&pair.description);
        }
    }

    fn term(&mut self, term: &'a Term) {
        match &term.kind {
            TermKind::Literal(_) | TermKind::Variable(_) => {}
            TermKind::Surrogate(form) => self.0.push((form, Role::Descriptor)),
            TermKind::Splice(form) => self.0.push((form, Role::Shape)),
            TermKind::Name(name) | TermKind::My(name) => self.name(name),
            TermKind::InUnit { slot, unit } => [slot, unit].into_iter().for_each(|name| self.name(name)),
            TermKind::Map(map) => {
                map.focus.iter().chain(&map.prototype).for_each(|name| self.name(name));
                map.that_is.iter().for_each(|instance| self.description(instance));
                self.pairs(&map.pairs);
            }
            TermKind::Enumeration { elements, .. } => {
                elements.iter().flatten().for_each(|element| self.description(element));
            }
            TermKind::Call { name, arguments, pairs } => {
                self.call(BuiltInFunctional::parse(&name.text), arguments);
                self.pairs(pairs);
            }
            TermKind::Case { key, arms } => {
                self.description(key);
                let parts = arms.iter().flat_map(|(guard, result)| guard.iter().chain([result]));
                parts.for_each(|part| self.description(part));
            }
            TermKind::Contingency { world, contents } => {
                self.description(world);
                deeper(|| self.term(contents));
            }
            TermKind::Group(description) => self.description(description),
            TermKind::Hook(inner) | TermKind::Meta(inner) => deeper(|| self.term(inner)),
        }
    }

    fn call(&mut self, functional: Option<BuiltInFunctional>, arguments: &'a [Description]) {
        use BuiltInFunctional::*;
        let code = arguments.last().and_then(Description::only).and_then(|term| match &term.kind {
            TermKind::Literal(form) => Some(form),
            _ => None,
        });
        match (functional, code) {
            (Some(Do), Some(action)) => {
                let arguments = action_arguments(action).into_iter().flat_map(|parsed| parsed.1);
                self.0
                    .extend(arguments.filter(|argument| argument.1).map(|argument| (argument.0, Role::Code)));
            }
            (Some(Test | Lisp | Trigger | TriggerOnAny | Trap), Some(form)) => {
                self.0.push((form, Role::Code))
            }
            // Such a functional wants a name or a constant, where a stand-in would not do.
            (Some(functional), _) if !functional.takes_descriptions() => {
                let start = self.0.len();
                arguments.iter().for_each(|argument| self.description(argument));
                self.0[start..].iter_mut().for_each(|entry| entry.1 = Role::Shape);
            }
            _ => arguments.iter().for_each(|argument| self.description(argument)),
        }
    }
}

impl Form {
    /// Does evaluating it need nothing but the form itself?
    pub(super) fn is_constant(&self) -> bool {
        matches!(self.kind, FormKind::Integer(_) | FormKind::Float(_) | FormKind::String(_))
            || matches!(self.atom(), Some("NIL" | "T" | "ME"))
    }
}
