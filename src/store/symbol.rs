//! Interned names: slots, variables, functions and atoms. Unit names are not symbols, so that a
//! forgotten unit leaves nothing behind.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smol_str::SmolStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

/// Declares the symbols that the runtime itself names. They are interned first, in this order.
macro_rules! known_symbols {
    ($($name:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($name,)* }

        impl Symbol {
            $(pub const $name: Symbol = Symbol(Position::$name as u32);)*
        }

        const KNOWN: &[&str] = &[$($text,)*];
    };
}

known_symbols! {
    // The labels of anchors that fill no slot. No name can be spelled like them.
    UNLABELLED = "\0part",
    GAP = "\0gap",
    META = "\0meta",
    OTHERWISE = "\0otherwise",
    SELF = "self",
    T = "T",
    ME = "ME",
    // The variables of tests, servants and demons, from `IT` to `NEWACTIONS`.
    IT = "IT",
    INSTANCE = "INSTANCE",
    PROTOTYPE = "PROTOTYPE",
    SLOT = "SLOT",
    WORLD = "WORLD",
    FULLALIGN = "FULLALIGN",
    TYPE = "TYPE",
    GOAL = "GOAL",
    ANCHOR = "ANCHOR",
    DATUM = "DATUM",
    PATTERNDESCRIPTOR = "PATTERNDESCRIPTOR",
    FOCUSMATCHED = "FOCUSMATCHED",
    FILLER = "FILLER",
    PATH = "PATH",
    MAPDESCRIPTOR = "MAPDESCRIPTOR",
    ENUMERATION = "ENUMERATION",
    DESCRIPTORS = "DESCRIPTORS",
    CHANGES = "CHANGES",
    TRIGGERFORM = "TRIGGERFORM",
    TRAPFORM = "TRAPFORM",
    TRIGGERS = "TRIGGERS",
    TRAPS = "TRAPS",
    ACTION = "ACTION",
    ACTIONS = "ACTIONS",
    ALLACTIONS = "ALLACTIONS",
    OLDACTIONS = "OLDACTIONS",
    NEWACTIONS = "NEWACTIONS",
}

impl Symbol {
    /// The variables of a demon that take work to find.
    pub const DEMON_VARIABLES: [Symbol; 16] = [
        Self::SLOT,
        Self::FULLALIGN,
        Self::PATH,
        Self::MAPDESCRIPTOR,
        Self::ENUMERATION,
        Self::DESCRIPTORS,
        Self::CHANGES,
        Self::TRIGGERFORM,
        Self::TRAPFORM,
        Self::TRIGGERS,
        Self::TRAPS,
        Self::ACTION,
        Self::ACTIONS,
        Self::ALLACTIONS,
        Self::OLDACTIONS,
        Self::NEWACTIONS,
    ];

    /// The symbol with this [`Symbol::index`].
    pub fn at(index: usize) -> Symbol {
        Symbol(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Is this the label of a slot or a filler?
    pub fn is_slot(self) -> bool {
        self >= Self::SELF
    }

    /// Is this a demon's variable that holds actions, or the descriptors that they add?
    pub fn is_about_actions(self) -> bool {
        matches!(self, Self::DESCRIPTORS | Self::CHANGES | Self::ACTION | Self::ACTIONS | Self::ALLACTIONS)
    }

    /// Is this one of the variables that tests, servants and demons are given?
    pub fn is_procedure_variable(self) -> bool {
        (Self::IT..=Self::NEWACTIONS).contains(&self)
    }
}

pub struct Symbols {
    names: IndexSet<SmolStr, FxBuildHasher>,
    /// About how much memory they take.
    pub bytes: usize,
}

impl Default for Symbols {
    fn default() -> Self {
        Self { names: KNOWN.iter().map(|name| SmolStr::new_static(name)).collect(), bytes: 0 }
    }
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        self.get(name).unwrap_or_else(|| {
            self.bytes += 48 + name.len();
            Symbol(self.names.insert_full(name.into()).0 as u32)
        })
    }

    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.names.get_index_of(name).map(|index| Symbol(index as u32))
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.names[symbol.index()]
    }
}
