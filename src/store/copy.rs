//! Copies between the arenas and description trees.

use rustc_hash::FxHashSet;

use super::{
    AnchorId, AnchorRecord, Declaration, Description, Descriptor, DescriptorId, DescriptorRecord, Form,
    State, Store, Structure, Symbol, Term, Value,
};
use crate::limits::deeper;

type Tree = smallvec::SmallVec<[Structure; 16]>;

impl Store {
    /// The contents of an anchor, as a tree.
    pub fn description(&self, anchor: AnchorId) -> Description {
        Description {
            label: self.label(anchor),
            terms: self.terms(anchor),
            meta: self.meta_terms(Structure::Anchor(anchor)),
        }
    }

    pub fn term(&self, descriptor: DescriptorId) -> Term {
        let parts = self.parts(descriptor).iter().map(|&part| self.description(part));
        Term {
            descriptor: self.body(descriptor).with_parts(deeper(|| parts.collect())),
            meta: self.meta_terms(Structure::Descriptor(descriptor)),
        }
    }

    fn terms(&self, anchor: AnchorId) -> Vec<Term> {
        self.descriptors(anchor).iter().map(|&descriptor| self.term(descriptor)).collect()
    }

    pub fn meta_terms(&self, subject: Structure) -> Vec<Term> {
        self.meta(subject).map_or_else(Vec::new, |meta| deeper(|| self.terms(meta)))
    }

    /// What a pointer or a good handle says when it is used as a description. A labelled anchor is
    /// referred to; any other structure is copied.
    pub fn description_of(&self, value: &Value) -> Description {
        match *value {
            Value::Anchor(anchor) if self.labelled(anchor).is_some() => {
                Descriptor::Coreference(anchor).into()
            }
            Value::Anchor(anchor) => Description::new(self.terms(anchor)),
            Value::Descriptor(descriptor) => self.term(descriptor).into(),
            _ => Descriptor::Pointer(value.clone()).into(),
        }
    }

    /// Are all the units and slots that a tree names still there?
    pub fn holds_all(&self, description: &Description) -> bool {
        fn all(store: &Store, terms: &[Term]) -> bool {
            let unit = |&unit: &super::UnitId| store.holds(Structure::Unit(unit));
            terms.iter().all(|term| {
                let named = match &term.descriptor {
                    Descriptor::Coreference(target) => store.holds(Structure::Anchor(*target)),
                    Descriptor::Reflexive(prototype, _) => unit(prototype),
                    Descriptor::Declaration(declared) => Declaration::units(declared).iter().all(unit),
                    other => other.map().is_none_or(|(prototype, _)| unit(&prototype)),
                };
                named && all(store, &term.meta) && term.parts().iter().all(|part| store.holds_all(part))
            })
        }
        deeper(|| all(self, &description.terms) && all(self, &description.meta))
    }

    /// Builds an anchor, ready to be linked into its owner. With no owner it stays scratch.
    pub fn build_anchor(&mut self, owner: Option<Structure>, contents: &Description) -> AnchorId {
        let anchor = self.build_terms(owner, contents.label, &contents.terms);
        self.build_meta(Structure::Anchor(anchor), &contents.meta);
        anchor
    }

    /// Builds a descriptor, ready to be linked into the anchor that is to hold it.
    pub fn build_descriptor(&mut self, holder: AnchorId, term: &Term) -> DescriptorId {
        let descriptor = self.descriptors.insert(DescriptorRecord {
            body: term.descriptor.with_parts(Default::default()),
            owner: holder,
            position: 0,
            state: State::Scratch,
            origin: Default::default(),
        });
        let owner = Structure::Descriptor(descriptor);
        // A set holds each post once.
        let mut posts = (term.descriptor.form() == Some(Form::Set)).then(FxHashSet::default);
        let mut is_new = |part: &&Description| match (&mut posts, part.only()) {
            (Some(posts), Some(Descriptor::Pointer(value))) => posts.insert(value.clone()),
            (Some(posts), Some(Descriptor::Coreference(target))) => posts.insert(Value::Anchor(*target)),
            _ => true,
        };
        for (position, part) in term.parts().iter().filter(&mut is_new).enumerate() {
            let part = deeper(|| self.build_anchor(Some(owner), part));
            self.insert(Structure::Anchor(part), position);
        }
        self.build_meta(owner, &term.meta);
        descriptor
    }

    pub(super) fn build_terms(
        &mut self,
        owner: Option<Structure>,
        label: Symbol,
        terms: &[Term],
    ) -> AnchorId {
        let anchor = self.anchors.insert(AnchorRecord::new(owner, label, State::Scratch));
        for (position, term) in terms.iter().enumerate() {
            let descriptor = self.build_descriptor(anchor, term);
            self.insert(Structure::Descriptor(descriptor), position);
        }
        anchor
    }

    fn build_meta(&mut self, subject: Structure, terms: &[Term]) {
        if !terms.is_empty() {
            let meta = deeper(|| self.build_terms(Some(subject), Symbol::META, terms));
            self.insert(Structure::Anchor(meta), 0);
        }
    }

    /// The descriptors of a structure at any depth, itself first if it is one.
    pub fn descriptors_within(&self, root: Structure) -> smallvec::SmallVec<[DescriptorId; 4]> {
        let descriptor = |structure| match structure {
            Structure::Descriptor(descriptor) => Some(descriptor),
            _ => None,
        };
        self.tree(root).into_iter().filter_map(descriptor).collect()
    }

    /// The structure and all that lies within it, each after its owner.
    pub(super) fn tree(&self, root: Structure) -> Tree {
        let mut tree: Tree = smallvec::smallvec![root];
        let mut next = 0;
        while let Some(&structure) = tree.get(next) {
            next += 1;
            tree.extend(self.meta(structure).map(Structure::Anchor));
            match structure {
                Structure::Unit(unit) => {
                    tree.push(Structure::Anchor(self.own(unit)));
                    tree.extend(self.slots(unit).iter().copied().map(Structure::Anchor));
                }
                Structure::Anchor(anchor) => {
                    tree.extend(self.descriptors(anchor).iter().copied().map(Structure::Descriptor));
                }
                Structure::Descriptor(descriptor) => {
                    tree.extend(self.parts(descriptor).iter().copied().map(Structure::Anchor));
                }
            }
        }
        tree
    }
}
