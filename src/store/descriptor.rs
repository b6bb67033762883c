//! The kinds of descriptor, stated once for both of the forms that they take: linked by ids in the
//! arenas ([`Stored`]), and as a tree outside them ([`Description`]), which is what patterns, new
//! descriptions and the printer use.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Action, AnchorId, Declaration, Procedure, Store, Symbol, UnitId, Value};
use crate::error::Result;
use crate::limits::{self, deeper};

/// One thing said of an entity. `Parts` holds the anchors inside a compound.
#[derive(Clone, Debug, PartialEq)]
pub enum Descriptor<Parts> {
    Pointer(Value),
    /// Its target is a labelled anchor.
    Coreference(AnchorId),
    /// `My slot`, with the prototype that has the slot.
    Reflexive(UnitId, Symbol),
    Compound(Box<Compound<Parts>>),
    Test(Procedure),
    Lisp(Procedure),
    Declaration(Arc<Declaration>),
    /// `?x`. Like `Do`, it is stored only as part of a quoted pattern.
    Variable(Symbol),
    Do(Arc<Action>),
    /// The post that a surrogate gave, by its number among the nexus's arguments. Never stored.
    Argument(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Compound<Parts> {
    pub form: Form,
    pub parts: Parts,
}

/// What a compound descriptor is, and so what its parts mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// A perspective if the focus is `self`, else a specification. Each part is a filler, labelled
    /// with its slot; `thatIs` fills `self`.
    Map {
        prototype: UnitId,
        focus: Symbol,
    },
    /// The parts are elements and gaps. A set has at most one gap, at its end.
    Set,
    Sequence,
    Or,
    Not,
    Unless,
    SetOf,
    SequenceOf,
    MemberOf,
    Contains,
    Default,
    /// The key, then a guard and a result for each arm.
    Case,
    /// The world, then what holds in it.
    Contingency,
    /// A KRL pointer to its one part or, if that is just a coreference, to the target.
    Hook,
}

impl Form {
    pub fn perspective(prototype: UnitId) -> Form {
        let focus = Symbol::SELF;
        Form::Map { prototype, focus }
    }

    /// Can a descriptor of this form have so many parts?
    #[cfg(feature = "db")]
    pub fn takes(self, parts: usize) -> bool {
        match self {
            Form::Map { .. } | Form::Set | Form::Sequence | Form::Or => true,
            Form::Case => parts % 2 == 1,
            Form::Contingency => parts == 2,
            _ => parts == 1,
        }
    }

    pub fn is_enumeration(self) -> bool {
        matches!(self, Form::Set | Form::Sequence)
    }
}

impl<Parts> Descriptor<Parts> {
    pub fn compound(form: Form, parts: Parts) -> Self {
        Descriptor::Compound(Box::new(Compound { form, parts }))
    }

    /// The descriptor for a pointer or a labelled anchor.
    #[inline]
    pub fn of_post(post: Value) -> Self {
        post.anchor().map_or(Descriptor::Pointer(post), Descriptor::Coreference)
    }

    pub fn form(&self) -> Option<Form> {
        match self {
            Descriptor::Compound(compound) => Some(compound.form),
            _ => None,
        }
    }

    /// The prototype and focus of a perspective or specification.
    pub fn map(&self) -> Option<(UnitId, Symbol)> {
        match self.form()? {
            Form::Map { prototype, focus } => Some((prototype, focus)),
            _ => None,
        }
    }

    /// The prototype of a perspective.
    pub fn perspective(&self) -> Option<UnitId> {
        self.map().filter(|map| map.1 == Symbol::SELF).map(|map| map.0)
    }

    pub fn is_enumeration(&self) -> bool {
        self.form().is_some_and(Form::is_enumeration)
    }

    pub fn parts<Part>(&self) -> &[Part]
    where
        Parts: std::ops::Deref<Target = [Part]>,
    {
        match self {
            Descriptor::Compound(compound) => &compound.parts,
            _ => &[],
        }
    }

    /// The same descriptor with its parts in another form.
    pub fn with_parts<Other>(&self, parts: Other) -> Descriptor<Other> {
        match self {
            Descriptor::Compound(compound) => Descriptor::compound(compound.form, parts),
            Descriptor::Pointer(value) => Descriptor::Pointer(value.clone()),
            Descriptor::Coreference(target) => Descriptor::Coreference(*target),
            Descriptor::Reflexive(prototype, slot) => Descriptor::Reflexive(*prototype, *slot),
            Descriptor::Test(procedure) => Descriptor::Test(procedure.clone()),
            Descriptor::Lisp(procedure) => Descriptor::Lisp(procedure.clone()),
            Descriptor::Declaration(declared) => Descriptor::Declaration(declared.clone()),
            Descriptor::Variable(name) => Descriptor::Variable(*name),
            Descriptor::Do(action) => Descriptor::Do(action.clone()),
            Descriptor::Argument(number) => Descriptor::Argument(*number),
        }
    }
}

/// A descriptor in the arenas.
pub type Stored = Descriptor<SmallVec<[AnchorId; 4]>>;

/// A descriptor in a tree, with its meta-description.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub descriptor: Descriptor<Vec<Description>>,
    pub meta: Vec<Term>,
}

/// The contents of an anchor, as a tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    /// The slot that this fills, or one of the labels for other parts, such as [`Symbol::GAP`].
    pub label: Symbol,
    /// The anchor's `Do` forms are among these, since their order among the descriptors matters.
    pub terms: Vec<Term>,
    pub meta: Vec<Term>,
}

impl From<Descriptor<Vec<Description>>> for Term {
    fn from(descriptor: Descriptor<Vec<Description>>) -> Term {
        let meta = Vec::new();
        Term { descriptor, meta }
    }
}

impl Term {
    pub fn compound(form: Form, parts: Vec<Description>) -> Term {
        Descriptor::compound(form, parts).into()
    }

    pub fn parts(&self) -> &[Description] {
        self.descriptor.parts()
    }

    pub fn is_comment(&self) -> bool {
        matches!(&self.descriptor, Descriptor::Declaration(said) if matches!(**said, Declaration::Comment(_)))
    }

    /// Is this a declaration that belongs in a unit's own footnote?
    pub fn is_about_unit(&self) -> bool {
        use Declaration::*;
        matches!(&self.descriptor, Descriptor::Declaration(said)
            if !matches!(**said, Trigger(..) | Trap(..) | NotPrimary | Unique | Comment(_)))
    }

    /// The pointer or primary anchor that it gives.
    pub fn post(&self, store: &Store) -> Option<Value> {
        match &self.descriptor {
            Descriptor::Pointer(value) => Some(value.clone()),
            Descriptor::Coreference(target) => store.is_post(*target).then_some(Value::Anchor(*target)),
            _ => None,
        }
    }

    pub fn is_post(&self, store: &Store) -> bool {
        self.descriptor.form() == Some(Form::Hook) || self.post(store).is_some()
    }

    /// A map descriptor without its pairs.
    pub fn head(&self) -> Term {
        Term { descriptor: self.descriptor.with_parts(Vec::new()), meta: self.meta.clone() }
    }

    /// Is `found` true of this term or of any within it? Quoted structure is not looked into.
    pub fn any(&self, found: &mut impl FnMut(&Term) -> bool) -> bool {
        found(self)
            || self.meta.iter().any(|term| term.any(found))
            || self.descriptor.form() != Some(Form::Hook) && self.parts().iter().any(|part| part.any(found))
    }
}

impl Default for Description {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl From<Term> for Description {
    fn from(term: Term) -> Description {
        Description::new(vec![term])
    }
}

impl From<Descriptor<Vec<Description>>> for Description {
    fn from(descriptor: Descriptor<Vec<Description>>) -> Description {
        Term::from(descriptor).into()
    }
}

impl Description {
    pub fn new(terms: Vec<Term>) -> Self {
        Self { label: Symbol::UNLABELLED, terms, meta: Vec::new() }
    }

    pub fn labelled(mut self, label: Symbol) -> Self {
        self.label = label;
        self
    }

    pub fn gap() -> Self {
        Self::default().labelled(Symbol::GAP)
    }

    /// `A prototype with slot = self`.
    pub fn filling(self, prototype: UnitId, slot: Symbol) -> Self {
        Term::compound(Form::perspective(prototype), vec![self.labelled(slot)]).into()
    }

    pub fn is_gap(&self) -> bool {
        self.label == Symbol::GAP
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && self.meta.is_empty()
    }

    /// The descriptor that is all that this description says, if there is such a one.
    pub fn only(&self) -> Option<&Descriptor<Vec<Description>>> {
        match &self.terms[..] {
            [term] if self.meta.is_empty() && term.meta.is_empty() => Some(&term.descriptor),
            _ => None,
        }
    }

    /// The pointer or primary anchor that it gives.
    pub fn post(&self, store: &Store) -> Option<Value> {
        self.terms.iter().find_map(|term| term.post(store))
    }

    pub fn append(&mut self, other: Description) {
        self.terms.extend(other.terms);
        self.meta.extend(other.meta);
    }

    /// Is `found` true of any term, at any depth? Quoted structure is not looked into.
    pub fn any(&self, found: &mut impl FnMut(&Term) -> bool) -> bool {
        deeper(|| self.terms.iter().chain(&self.meta).any(|term| term.any(found)))
    }

    /// A copy in which each term that `replace` answers for gives way to its answer. The second
    /// argument tells whether the term is inside a hook.
    pub fn rewrite(&self, replace: &mut Replace<'_>) -> Result<Description> {
        self.rewrite_within(false, replace)
    }

    fn rewrite_within(&self, quoted: bool, replace: &mut Replace<'_>) -> Result<Description> {
        let mut copy = rewrite_terms(&self.terms, quoted, replace)?.labelled(self.label);
        copy.meta.extend(rewrite_terms(&self.meta, quoted, replace)?.terms);
        Ok(copy)
    }

    /// How deep this nests, and how many anchors and descriptors it holds.
    pub fn measure(&self) -> (usize, usize) {
        fn terms(all: &[Term]) -> (usize, usize) {
            let inner = all.iter().flat_map(|term| {
                let parts = term.parts().iter().map(Description::measure);
                parts.chain((!term.meta.is_empty()).then(|| terms(&term.meta)))
            });
            deeper(|| inner.fold((1, all.len() + 1), |a, b| (a.0.max(b.0 + 1), a.1 + b.1)))
        }
        let (own, meta) = (terms(&self.terms), terms(&self.meta));
        (own.0.max(meta.0), own.1 + meta.1 - 1)
    }

    /// Fails if this, put at the given depth, would nest deeper than the limit.
    pub fn check_depth(&self, depth: usize) -> Result<()> {
        if self.measure().0 + depth > limits::NESTING {
            return Err(limits::too_deep());
        }
        Ok(())
    }
}

type Replace<'a> = dyn FnMut(&Term, bool) -> Result<Option<Description>> + 'a;

fn rewrite_terms(terms: &[Term], quoted: bool, replace: &mut Replace<'_>) -> Result<Description> {
    let mut copy = Description::default();
    for term in terms {
        if let Some(replacement) = replace(term, quoted)? {
            copy.append(replacement);
            continue;
        }
        let inside = quoted || term.descriptor.form() == Some(Form::Hook);
        let parts = term.parts().iter().map(|part| part.rewrite_within(inside, replace));
        let descriptor = term.descriptor.with_parts(deeper(|| parts.collect::<Result<_>>())?);
        let meta = rewrite_terms(&term.meta, quoted, replace)?.terms;
        copy.terms.push(Term { descriptor, meta });
    }
    Ok(copy)
}
