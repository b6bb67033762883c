//! What meta-descriptions can say to the runtime itself: declarations, attached procedures, and
//! the actions of `Do`.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use smol_str::SmolStr;

use super::{Store, Symbol, UnitId, Value};

/// Defines an enum whose variants are written, in any case, as they are named.
macro_rules! named {
    ($(#[$doc:meta])* $enum:ident { $($variant:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum { $($variant),* }

        impl $enum {
            pub const NAMES: &[&str] = &[$(stringify!($variant)),*];

            #[allow(dead_code)]
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            #[allow(dead_code)]
            pub fn parse(name: &str) -> Option<Self> {
                let position = Self::NAMES.iter().position(|known| known.eq_ignore_ascii_case(name));
                position.map(|position| Self::ALL[position])
            }

            #[allow(dead_code)]
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }
    };
}
pub(crate) use named;

named! {
    /// When a servant or a demon runs.
    Event {
        ToFind, ToEnumerate, ToMatch,
        BeforeFilled, WhenFilled,
        BeforeDescribed, WhenDescribed,
        BeforeIdentified, WhenIdentified,
        BeforeEnumerationChanged, WhenEnumerationChanged,
        BeforeKnown, WhenKnown,
    }
}

impl Event {
    pub fn is_before(self) -> bool {
        use Event::*;
        matches!(
            self,
            BeforeFilled | BeforeDescribed | BeforeIdentified | BeforeEnumerationChanged | BeforeKnown
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Declaration {
    FurtherSpecified(UnitId),
    Exclusive(Vec<UnitId>),
    HasFunctional(Functional),
    Prototype,
    Alias(Vec<ArcStr>),
    ExtractedBy(Vec<SmolStr>),
    Trigger(Event, Procedure),
    TriggerOnAny(Vec<Symbol>, Event, Procedure),
    Trap(Event, Procedure),
    NotPrimary,
    Unique,
    Comment(ArcStr),
}

impl Declaration {
    /// The event and the code of a trigger or a trap.
    pub fn attachment(&self) -> Option<(Event, &Procedure)> {
        match self {
            Declaration::Trigger(event, procedure)
            | Declaration::TriggerOnAny(_, event, procedure)
            | Declaration::Trap(event, procedure) => Some((*event, procedure)),
            _ => None,
        }
    }

    /// The units that it names.
    pub fn units(&self) -> &[UnitId] {
        match self {
            Declaration::FurtherSpecified(parent) => std::slice::from_ref(parent),
            Declaration::Exclusive(units) => units,
            _ => &[],
        }
    }
}

/// An abbreviation for a map descriptor.
#[derive(Clone, Debug, PartialEq)]
pub struct Functional {
    pub name: SmolStr,
    pub focus: Symbol,
    /// The focus was written `MemberOf(slot)`.
    pub member: bool,
    /// The slot of each argument, and whether it was written `Quoted(slot)`.
    pub arguments: Vec<(Symbol, bool)>,
}

named! {
    /// What a `Do` form does.
    Verb {
        Bind, BindElement,
        Describe, OverWrite, MetaDescribe,
        Substitute, SubstituteDescriptor, AddDescriptor,
        AddElement, AddBefore, AddAfter, SubstituteElement,
    }
}

named! {
    /// What a `Bind` binds.
    BindType { Pointer, Primary, Hook, Post, Anchor, Descriptor }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    pub verb: Verb,
    pub arguments: Vec<Argument>,
}

impl Action {
    /// The variable that it binds, if that is written out.
    pub fn variable(&self) -> Option<Symbol> {
        match (self.verb, self.arguments.first()?) {
            (Verb::Bind | Verb::BindElement, Argument::Literal(Value::Atom(name))) => Some(*name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// An atom or number where section 7 does not evaluate one.
    Literal(Value),
    Form(Procedure),
}

/// A quoted Lisp form, compiled by whoever will run it.
#[derive(Clone)]
pub struct Procedure(pub Arc<dyn Code>);

/// What the store must know of compiled code.
pub trait Code: Any + Send + Sync {
    /// Source text that compiles to the same behaviour.
    fn text(&self, store: &Store) -> String;

    fn same_as(&self, other: &dyn Code) -> bool;
}

impl PartialEq for Procedure {
    fn eq(&self, other: &Self) -> bool {
        self.0.same_as(&*other.0)
    }
}

impl fmt::Debug for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Procedure")
    }
}
