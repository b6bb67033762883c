//! The limits past which input is refused, and the guard that keeps recursion below them safe.

use crate::error::{Error, ErrorKind};

/// How deep brackets, lists and descriptions may nest. It is set when the program is built, since the
/// stack that [`deeper`] keeps in reserve depends on it.
pub(crate) const NESTING: usize = configured(option_env!("KRL_NESTING"), 500);

/// The most bytes that a compiled regex of Valet's or SRL's may take.
pub(crate) const REGEX_SIZE: usize = configured(option_env!("KRL_REGEX_BYTES"), 32 << 20);

/// The stack that is left for what recurses with no check, as dropping or comparing a tree does.
const RESERVE: usize = if NESTING > 512 { 512 * NESTING } else { 256 << 10 };

const fn configured(given: Option<&str>, default: usize) -> usize {
    let Some(given) = given else { return default };
    match usize::from_str_radix(given, 10) {
        Ok(number) => number,
        Err(_) => panic!("KRL_NESTING and KRL_REGEX_BYTES must be whole numbers"),
    }
}

/// How many descriptors and elements one description may hold.
pub(crate) const DESCRIPTION_SIZE: usize = 5_000_000;

/// How many errors are reported for one file.
pub(crate) const ERRORS: usize = 100;

/// Bounds on the work of one form. Passing one is an error of the kind [`ErrorKind::Limit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Goals that one alignment may try.
    pub steps: u64,
    /// Results that one `Align` or `FindAll` may give.
    pub results: usize,
    /// Lisp calls that may be in progress at once.
    pub recursion: usize,
    /// Demons and servants that may be in progress at once.
    pub cascade: usize,
    /// Rule firings in a row, each caused by the one before.
    pub chain: usize,
    /// Rule firings that other firings may cause within one call.
    pub firings: usize,
    /// Bytes in a string, and elements in a list, that one Lisp call may make.
    pub length: usize,
    /// About how many bytes Lisp's variables may hold, together with the frames that one form has added.
    pub memory: usize,
    /// How long one call of the host's may take. There is no such limit unless one is set.
    pub time: Option<std::time::Duration>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: 20_000_000,
            results: 10_000_000,
            recursion: 100_000,
            cascade: 10_000,
            chain: 250_000,
            firings: 5_000_000,
            length: 50_000_000,
            memory: 2_000_000_000,
            time: None,
        }
    }
}

/// The error for passing a limit, as in "more than 500 levels of nesting".
pub(crate) fn exceeded(limit: impl std::fmt::Display, what: &str) -> Error {
    Error::of(ErrorKind::Limit, format!("more than {limit} {what}"))
}

pub(crate) fn too_deep() -> Error {
    exceeded(NESTING, "levels of nesting")
}

/// Runs one level of a recursion, on a new piece of stack if this one is nearly full, so that the
/// limits above decide how deep input may go and the host's stack size does not.
#[inline]
pub(crate) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RESERVE, 16 * RESERVE, level)
}

/// Why `serde_json` refused a text, without the place.
pub(crate) fn json_fault(error: &serde_json::Error) -> Error {
    /// How deep it lets objects and arrays nest.
    const NESTING: usize = 127;
    match error.to_string().split(" at line ").next().unwrap_or_default() {
        "recursion limit exceeded" => exceeded(NESTING, "levels of nesting in JSON"),
        cause => Error::of(ErrorKind::Syntax, format!("this is not JSON: {cause}")),
    }
}
