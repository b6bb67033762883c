//! What variables hold and macros give.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The variables of an expression or a conversation, by their names without `$`.
pub type Variables = BTreeMap<String, NatexValue>;

/// The value of a Natex variable, or an argument or the result of a macro.
///
/// In JSON it is `null`, a Boolean, a string, an array for a set, or `{"list": [...]}`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NatexValue {
    /// Values in order. As a result, it counts as the set of its texts.
    List(Vec<NatexValue>),
    /// As a result it matches, and says, the empty string. A variable that holds it is unset.
    #[default]
    #[serde(untagged)]
    Nothing,
    /// True matches any characters and says none. False fails.
    #[serde(untagged)]
    Bool(bool),
    /// In a variable it is plain text. As the result of a host's macro it matches as a regex.
    #[serde(untagged)]
    Text(String),
    /// Any one of these plain texts; the longest is tried first.
    #[serde(untagged)]
    Set(BTreeSet<String>),
    /// Something of the host's, on its way from one macro to another. It cannot be serialized.
    #[serde(untagged, skip)]
    Host(HostValue),
}

/// Any value of the host's. It equals only its own clones.
#[derive(Clone, Debug)]
pub struct HostValue(pub Arc<dyn Any + Send + Sync>);

impl PartialEq for HostValue {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for HostValue {}

impl Hash for HostValue {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).addr().hash(state);
    }
}

impl NatexValue {
    /// The text, if this is one.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            NatexValue::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Does a variable with this value count as unset?
    pub(crate) fn is_unset(&self) -> bool {
        *self == NatexValue::Nothing || self.as_text() == Some("None")
    }

    /// Its texts, where a set is wanted.
    pub(crate) fn members(&self) -> impl Iterator<Item = &str> {
        let (set, list) = match self {
            NatexValue::Set(set) => (Some(set), &[][..]),
            NatexValue::List(list) => (None, &list[..]),
            other => (None, std::slice::from_ref(other)),
        };
        set.into_iter().flatten().map(String::as_str).chain(list.iter().filter_map(NatexValue::as_text))
    }
}

/// The value of a variable, unless it is unset.
pub fn lookup<'a>(variables: &'a Variables, name: &str) -> Option<&'a NatexValue> {
    variables.get(name).filter(|value| !value.is_unset())
}

/// A text as it is; anything else as traces show it.
impl fmt::Display for NatexValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NatexValue::Nothing => f.write_str("None"),
            NatexValue::Bool(truth) => f.write_str(if *truth { "True" } else { "False" }),
            NatexValue::Text(text) => f.write_str(text),
            NatexValue::Set(set) => f.debug_set().entries(set).finish(),
            NatexValue::List(list) => f.debug_list().entries(list.iter().map(ToString::to_string)).finish(),
            NatexValue::Host(_) => f.write_str("<host value>"),
        }
    }
}

impl From<bool> for NatexValue {
    fn from(truth: bool) -> Self {
        NatexValue::Bool(truth)
    }
}

impl From<&str> for NatexValue {
    fn from(text: &str) -> Self {
        NatexValue::Text(text.to_owned())
    }
}

impl From<String> for NatexValue {
    fn from(text: String) -> Self {
        NatexValue::Text(text)
    }
}

/// Collects a set.
impl<S: Into<String>> FromIterator<S> for NatexValue {
    fn from_iter<I: IntoIterator<Item = S>>(members: I) -> Self {
        NatexValue::Set(members.into_iter().map(Into::into).collect())
    }
}
