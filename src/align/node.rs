//! Effective descriptions. A node gathers all that is known of one entity in the datum, from
//! wherever it is stored. Nodes are made when a goal reaches them and last for one alignment.

use std::ops::{Index, IndexMut};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::collection::Collection;
use super::explain::{Basis, Finding};
use super::verify::Link;
use super::{Bindings, Host, Reach};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::limits::{self, deeper};
use crate::store::{
    AnchorId, BindType, Description, Descriptor, DescriptorId, Form, Lineage, Store, Structure, Symbol,
    UnitId, Value,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

/// Where a goal applies: the datum, and the instance that the pattern's `My` means.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub node: NodeId,
    pub my: Option<NodeId>,
}

impl Site {
    pub fn at(node: NodeId) -> Site {
        Site { node, my: None }
    }

    pub fn to(self, node: NodeId) -> Site {
        Site { node, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub reach: Reach,
    pub world: Option<AnchorId>,
}

/// How a stored descriptor comes to describe a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Standing {
    /// It is stored at that very place.
    Own,
    /// It is stored with the same entity elsewhere.
    Referenced,
    /// It is stored with a prototype, or was worked out.
    Inherited,
}

/// An anchor whose descriptors describe a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub anchor: AnchorId,
    /// The instance that `My` means there.
    pub context: NodeId,
    pub standing: Standing,
    /// It holds in the node's world only.
    pub contingent: bool,
}

impl Source {
    pub fn new(anchor: AnchorId, context: NodeId, standing: Standing) -> Source {
        Source { anchor, context, standing, contingent: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    pub descriptor: DescriptorId,
    pub source: Source,
    /// For a specification that is read as a perspective on its instance, what fills its focus.
    pub focus: Option<NodeId>,
}

impl Fact {
    pub fn is_inherited(&self) -> bool {
        self.source.standing == Standing::Inherited
    }

    /// One of the anchors within the descriptor, as a source for another node.
    pub fn part(&self, anchor: AnchorId) -> Source {
        let standing = if self.is_inherited() { Standing::Inherited } else { Standing::Own };
        Source { anchor, standing, ..self.source }
    }

    /// The prototype of which it makes the node an instance.
    pub fn prototype(&self, store: &Store) -> Option<UnitId> {
        let (prototype, focus) = store.body(self.descriptor).map()?;
        (focus == Symbol::SELF || self.focus.is_some()).then_some(prototype)
    }
}

/// A slot that a node fills.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Role {
    pub instance: NodeId,
    pub prototype: UnitId,
    pub slot: Symbol,
}

/// What a node is the effective description of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A pointer, a hook or a labelled anchor.
    Post(Value),
    Sources(SmallVec<[Source; 1]>),
    /// One descriptor, apart from the others of its anchor.
    Fact(Fact),
    Filler(Role),
    /// A listed element or, with no source, any element at all.
    Element(NodeId, Option<Source>),
    /// The instance that a specification speaks of.
    Instance(Fact),
    /// Another node, with something more supposed of it.
    Assumed(NodeId, Source),
}

/// What a node knows. It is worked out again whenever the store has changed.
#[derive(Default)]
pub struct Knowledge {
    /// The anchor that stands for it in the datum: section 7's structural grounding.
    pub ground: Option<AnchorId>,
    pub sources: Vec<Source>,
    pub facts: Vec<Fact>,
    pub roles: Vec<Role>,
    pub lineages: SmallVec<[Arc<Lineage>; 2]>,
    pub post: Option<Value>,
    pub basis: Basis,
    /// The specifications and `My` references that were followed before it had a post.
    pub links: Vec<DescriptorId>,
    /// Its elements, once they have been asked for, with the listing that they were taken from.
    pub enumeration: Option<(usize, Rc<Collection>)>,
    /// A second post, which is a conflict.
    pub rival: Option<Value>,
}

impl Knowledge {
    pub fn is(&self, prototype: UnitId) -> bool {
        self.lineages.iter().any(|lineage| lineage.kinds.contains(&prototype))
    }

    pub fn kinds(&self) -> impl Iterator<Item = UnitId> {
        self.lineages.iter().flat_map(|lineage| lineage.kinds.iter().copied())
    }
}

pub struct Node {
    pub origin: Origin,
    pub view: View,
    pub known: Knowledge,
    /// The store's clock when `known` was worked out.
    pub read_at: Option<u64>,
    pub in_progress: bool,
    pub is_seeding: bool,
    /// How much its parent knew then.
    pub parent_size: usize,
    /// The anchor that it was asked for by, which grounds it whatever else fills the same slot.
    pub pinned: Option<AnchorId>,
    /// What servants and defaults have added.
    pub extensions: Vec<(Source, Basis)>,
    pub found: Option<(Value, Basis)>,
    /// Servants that have been tried for it, with the instance that they were tried for.
    pub tried: Vec<(DescriptorId, NodeId)>,
    pub settled: bool,
    /// Which of its sequences to go by, if it has several with gaps.
    pub listing: usize,
    /// How many instances that are only implied lie between it and anything stored.
    pub remoteness: u32,
}

/// The state of one alignment.
pub struct Aligner<'h> {
    pub host: &'h mut dyn Host,
    nodes: Vec<Node>,
    by_origin: FxHashMap<(Origin, View), NodeId>,
    /// The instance that a specification speaks of, by the entity, the element and the view that it is said in.
    pub instances: FxHashMap<(DescriptorId, Option<NodeId>, Option<NodeId>, View), NodeId>,
    /// Anchors built for this alignment, each with the clock at the time.
    scratch: Vec<(AnchorId, u64)>,
    steps: u64,
    /// A hypothesis is being tested, within which no other is.
    pub supposing: bool,
    /// The disjunctions whose cases are being tried, which must not be split again within them.
    pub splitting: Vec<DescriptorId>,
    /// A goal has met a variable that doubt left without a value.
    pub met_open_variable: bool,
    /// The goals that failed or stayed open, if they are wanted.
    pub obstacles: Option<Vec<Finding>>,
    /// For a [`super::Verifier`], the links of chains that have no conflict.
    pub sound: Option<FxHashSet<Link>>,
}

impl Index<NodeId> for Aligner<'_> {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.0 as usize]
    }
}

impl IndexMut<NodeId> for Aligner<'_> {
    fn index_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.nodes[node.0 as usize]
    }
}

impl Drop for Aligner<'_> {
    fn drop(&mut self) {
        for (anchor, built) in self.scratch.drain(..) {
            self.host.store_mut().release(anchor, built);
        }
    }
}

impl<'h> Aligner<'h> {
    pub fn new(host: &'h mut dyn Host) -> Self {
        Aligner {
            host,
            nodes: Vec::new(),
            by_origin: FxHashMap::default(),
            instances: FxHashMap::default(),
            scratch: Vec::new(),
            steps: 0,
            supposing: false,
            splitting: Vec::new(),
            met_open_variable: false,
            obstacles: None,
            sound: None,
        }
    }

    pub fn store(&self) -> &Store {
        self.host.store()
    }

    /// Takes one step from the budget.
    pub fn spend(&mut self) -> Result<()> {
        self.steps += 1;
        self.host.poll()?;
        let most = self.host.limits().steps;
        if self.steps > most { Err(limits::exceeded(most, "steps in one match")) } else { Ok(()) }
    }

    pub fn view(&self, reach: Reach) -> View {
        View { reach, world: self.host.world() }
    }

    pub fn node(&mut self, origin: Origin, view: View) -> NodeId {
        let next = NodeId(self.nodes.len() as u32);
        let node = *self.by_origin.entry((origin.clone(), view)).or_insert(next);
        if node == next {
            // A node takes some hundreds of bytes, so the budget must bound their number too.
            self.steps += 15;
            self.nodes.push(Node {
                origin,
                view,
                known: Knowledge::default(),
                read_at: None,
                in_progress: false,
                is_seeding: false,
                parent_size: 0,
                pinned: None,
                extensions: Vec::new(),
                found: None,
                tried: Vec::new(),
                settled: false,
                listing: 0,
                remoteness: 0,
            });
        }
        node
    }

    pub fn node_of(&mut self, source: Source, view: View) -> NodeId {
        self.node(Origin::Sources(smallvec::smallvec![source]), view)
    }

    /// The node for a handle or a pointer.
    pub fn datum(&mut self, datum: &Value, reach: Reach) -> Result<NodeId> {
        let view = self.view(reach);
        Ok(match *datum {
            Value::Anchor(anchor) => self.locate(anchor, view)?,
            Value::Descriptor(descriptor) => {
                let anchor = self.store().holder(descriptor);
                let source = Source::new(anchor, self.locate(anchor, view)?, Standing::Own);
                self.node(Origin::Fact(Fact { descriptor, source, focus: None }), view)
            }
            _ => self.node(Origin::Post(datum.clone()), view),
        })
    }

    /// The node for an anchor, which knows the slot that the anchor fills.
    pub fn locate(&mut self, anchor: AnchorId, view: View) -> Result<NodeId> {
        let store = self.store();
        let Some(descriptor) = store.container(anchor) else {
            return Ok(self.node(Origin::Post(Value::Anchor(anchor)), view));
        };
        let (holder, slot, form) =
            (store.holder(descriptor), store.label(anchor), store.body(descriptor).form());
        let world = store.contingency(descriptor).map(|contingency| contingency.0);
        let is_attached = store.descriptors(holder).contains(&descriptor);
        let node = match form {
            _ if !is_attached => self.node(Origin::Post(Value::Anchor(anchor)), view),
            Some(Form::Map { prototype, .. }) => {
                let instance = deeper(|| self.locate_instance(descriptor, view))?;
                self.filler(instance, prototype, slot)?
            }
            Some(Form::Set | Form::Sequence) => {
                let collection = deeper(|| self.locate(holder, view))?;
                self.node(
                    Origin::Element(collection, Some(Source::new(anchor, collection, Standing::Own))),
                    view,
                )
            }
            Some(Form::Contingency) => deeper(|| self.locate(holder, View { world, ..view }))?,
            _ => self.node(Origin::Post(Value::Anchor(anchor)), view),
        };
        if self[node].pinned.replace(anchor) != Some(anchor) {
            self[node].read_at = None;
        }
        Ok(node)
    }

    /// The node for the instance that a stored map descriptor speaks of.
    pub fn locate_instance(&mut self, map: DescriptorId, view: View) -> Result<NodeId> {
        let anchor = self.store().holder(map);
        let holder = self.locate(anchor, view)?;
        if self.store().body(map).perspective().is_some() {
            return Ok(holder);
        }
        let source = Source::new(anchor, self.outermost(holder), Standing::Own);
        Ok(self
            .node(Origin::Instance(Fact { descriptor: map, source, focus: Some(holder) }), self[holder].view))
    }

    /// The node that a node lies within.
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        match self[node].origin {
            Origin::Filler(Role { instance: parent, .. }) | Origin::Element(parent, _) => Some(parent),
            Origin::Assumed(base, _) => self.parent(base),
            _ => None,
        }
    }

    fn outermost(&self, node: NodeId) -> NodeId {
        std::iter::successors(Some(node), |&inner| self.parent(inner)).last().unwrap_or(node)
    }

    /// The node for what fills a slot of an instance.
    pub fn filler(&mut self, instance: NodeId, prototype: UnitId, slot: Symbol) -> Result<NodeId> {
        if slot == Symbol::SELF {
            return Ok(instance);
        }
        self.expand(instance)?;
        let known = &self[instance].known;
        let stores =
            |fact: &Fact| !fact.is_inherited() && self.store().filler(fact.descriptor, slot).is_some();
        if known.post.is_none() && !known.facts.iter().any(stores) {
            // Who the instance is may be for a servant or a default to say.
            self.find_post(instance, BindType::Post)?;
        }
        let filler = self.node(Origin::Filler(Role { instance, prototype, slot }), self[instance].view);
        let size = self[instance].known.facts.len() + self[instance].known.sources.len();
        if std::mem::replace(&mut self[filler].parent_size, size) != size {
            self[filler].read_at = None;
        }
        Ok(filler)
    }

    /// The same entity, seen in another world or with another reach.
    pub fn seen(&mut self, node: NodeId, view: View) -> NodeId {
        if self[node].view == view {
            return node;
        }
        let mut origin = self[node].origin.clone();
        let inner: SmallVec<[&mut NodeId; 2]> = match &mut origin {
            Origin::Post(_) => SmallVec::new(),
            Origin::Sources(sources) => sources.iter_mut().map(|source| &mut source.context).collect(),
            Origin::Fact(fact) | Origin::Instance(fact) => {
                fact.focus.iter_mut().chain([&mut fact.source.context]).collect()
            }
            Origin::Filler(role) => smallvec::smallvec![&mut role.instance],
            Origin::Element(collection, source) => {
                source.iter_mut().map(|source| &mut source.context).chain([collection]).collect()
            }
            Origin::Assumed(base, source) => smallvec::smallvec![base, &mut source.context],
        };
        // A node's origin names only older nodes, so this ends.
        for other in inner {
            *other = deeper(|| self.seen(*other, view));
        }
        self.node(origin, view)
    }

    /// An anchor that holds a description for the length of this alignment.
    pub fn scratch(&mut self, description: &Description) -> AnchorId {
        let store = self.host.store_mut();
        let anchor = store.build_anchor(None, description);
        self.scratch.push((anchor, store.clock()));
        anchor
    }

    /// The node for a description that serves as a datum within a pattern, such as a case's key.
    pub fn described(&mut self, description: &Description, site: Site) -> NodeId {
        let view = self[site.node].view;
        match description.only() {
            Some(Descriptor::Pointer(value)) => self.node(Origin::Post(value.clone()), view),
            Some(Descriptor::Coreference(target)) => self.node(Origin::Post(Value::Anchor(*target)), view),
            _ => {
                let anchor = self.scratch(description);
                self.node_of(Source::new(anchor, site.my.unwrap_or(site.node), Standing::Inherited), view)
            }
        }
    }

    /// The node at the end of a path. Naming a prototype in a path does not make anything an instance.
    pub fn path(&mut self, path: &Description) -> Result<NodeId> {
        if let Some(descriptor) = path.only()
            && let (Some((prototype, slot)), [instance]) = (descriptor.map(), descriptor.parts())
            && instance.label == Symbol::SELF
        {
            let instance = deeper(|| self.path(instance))?;
            return self.filler(instance, prototype, slot);
        }
        let anchor = match path.only() {
            Some(Descriptor::Coreference(target)) => *target,
            _ => self.scratch(path),
        };
        self.datum(&Value::Anchor(anchor), Reach::Full)
    }

    /// The prototype whose slot of this name is meant: the preferred one, or else one of the node's.
    pub fn prototype_with(
        &mut self,
        node: NodeId,
        preferred: Option<UnitId>,
        slot: Symbol,
    ) -> Result<UnitId> {
        self.expand(node)?;
        let store = self.store();
        let kinds = || preferred.into_iter().chain(self[node].known.kinds());
        kinds().find(|&kind| store.has_slot(kind, slot)).ok_or_else(|| {
            let name = store.spelling(slot);
            let slots = kinds().flat_map(|kind| store.slot_names(kind)).map(|slot| store.spelling(slot));
            let message = format!("{} has no slot `{name}`", self.place(node));
            Error::of(ErrorKind::Name, message).with_help(suggest(name, slots))
        })
    }

    /// A value that outlasts this alignment: a handle into a scratch anchor becomes a nexus.
    pub fn export(&self, value: Value) -> Value {
        let store = self.store();
        match value {
            Value::Anchor(anchor)
                if !store.is_linked(Structure::Anchor(anchor)) && store.labelled(anchor).is_none() =>
            {
                self.host.nexus(Description::new(store.description(anchor).terms))
            }
            Value::Descriptor(descriptor) if !store.is_linked(Structure::Descriptor(descriptor)) => {
                self.host.nexus(store.term(descriptor).into())
            }
            Value::Cons(_)
                if value.iter().any(|element| !element.is_pointer()) && self.lists_scratch(&value) =>
            {
                Value::list(value.iter().map(|element| self.export(element.clone())).collect::<Vec<_>>())
            }
            _ => value,
        }
    }

    fn lists_scratch(&self, list: &Value) -> bool {
        let store = self.store();
        let mut handles = list.iter().filter_map(Value::structure);
        handles.clone().all(|handle| store.remembers(handle))
            && handles.any(|handle| !store.is_linked(handle))
    }

    pub fn export_all(&self, bindings: Bindings) -> Bindings {
        bindings.into_iter().map(|(name, value)| (name, self.export(value))).collect()
    }
}
