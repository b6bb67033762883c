//! The matches of one sentence, in arenas that the next sentence uses again.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use crate::extract::engine::Extent;
use crate::extract::valet::plan::{NameId, RuleId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

/// Matches that are being gathered.
pub type Nodes = SmallVec<[NodeId; 16]>;

/// Matches that the tree keeps: a stream, or the children of a match.
#[derive(Clone, Copy, Default)]
pub struct List {
    start: u32,
    end: u32,
}

impl List {
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// Places and not matches, so that the tree may grow while they are gone through.
    pub fn places(self) -> impl Iterator<Item = Place> {
        (self.start..self.end).map(Place)
    }
}

#[derive(Clone, Copy)]
pub struct Place(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// It does not come from a path.
    None,
    Rightwards,
    Leftwards,
}

#[derive(Clone, Copy)]
pub enum Shape {
    /// It carries no frame.
    Plain,
    /// A phrase or a path, found in a window that ends here, whose children nobody has asked for yet.
    Underived(u32),
    /// It has the extent of this child, and carries what that does.
    Via(NodeId),
    /// It carries the merge of its children's frames.
    Group,
    /// A frame, with its values in `Tree::values`.
    Frame(u32, u32),
}

#[derive(Clone, Copy)]
pub struct Node {
    pub extent: Extent,
    /// The rule whose name it has. Inner parts of a coordinator have none.
    pub rule: Option<RuleId>,
    pub direction: Direction,
    pub shape: Shape,
    pub children: List,
}

impl Node {
    pub fn leaf(rule: Option<RuleId>, extent: Extent) -> Self {
        Self { extent, rule, direction: Direction::None, shape: Shape::Plain, children: List::default() }
    }

    pub fn is_frame(&self) -> bool {
        matches!(self.shape, Shape::Frame(..))
    }

    /// The token that it starts from.
    pub fn origin(&self) -> u32 {
        if self.direction == Direction::Leftwards { self.extent.hi - 1 } else { self.extent.lo }
    }

    /// The word that a path arrives at, or the token after any other match.
    pub fn far_end(&self) -> u32 {
        match self.direction {
            Direction::None => self.extent.hi,
            Direction::Rightwards => self.extent.hi - 1,
            Direction::Leftwards => self.extent.lo,
        }
    }
}

pub type Value = (NameId, NodeId);

#[derive(Default)]
pub struct Tree {
    nodes: Vec<Node>,
    lists: Vec<NodeId>,
    values: Vec<Value>,
}

impl Tree {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.lists.clear();
        self.values.clear();
    }

    /// How much it holds, in matches or the room of them.
    pub fn size(&self) -> usize {
        self.nodes.len().max(self.lists.len() / 4).max(self.values.len())
    }

    #[inline]
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// A coordinator's match, with the extent of `via`.
    #[inline]
    pub fn wrap(&mut self, rule: Option<RuleId>, via: NodeId, children: &[NodeId]) -> NodeId {
        let children = self.keep(children);
        self.add(Node { rule, shape: Shape::Via(via), children, ..self[via] })
    }

    #[inline]
    pub fn keep(&mut self, nodes: &[NodeId]) -> List {
        let start = self.lists.len() as u32;
        self.lists.extend(nodes.iter().copied());
        List { start, end: self.lists.len() as u32 }
    }

    #[inline]
    pub fn at(&self, place: Place) -> NodeId {
        self.lists[place.0 as usize]
    }

    #[inline]
    pub fn list(&self, list: List) -> &[NodeId] {
        &self.lists[list.start as usize..list.end as usize]
    }

    /// The shape of a frame with these values, of which each field keeps the first of an extent.
    pub fn frame(&mut self, values: &[Value]) -> Shape {
        let start = self.values.len() as u32;
        let key = |&(field, value): &Value| (field.0, self[value].extent);
        let firsts: SmallVec<[Value; 8]> = groups(values, key).iter().map(|group| group[0]).collect();
        self.values.extend(firsts);
        Shape::Frame(start, self.values.len() as u32)
    }

    /// Nothing, unless the match is a frame.
    pub fn values(&self, node: NodeId) -> &[Value] {
        match self[node].shape {
            Shape::Frame(start, end) => &self.values[start as usize..end as usize],
            _ => &[],
        }
    }
}

impl Index<NodeId> for Tree {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }
}

impl IndexMut<NodeId> for Tree {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0 as usize]
    }
}

/// Items gathered by a key. Groups come in the order of first appearance, and keep their own order.
pub struct Groups<T> {
    items: SmallVec<[T; 16]>,
    /// The original index of each group's first item, and the group's bounds.
    bounds: SmallVec<[(u32, u32, u32); 16]>,
}

pub fn groups<T: Copy, K: Ord + Copy>(items: &[T], key: impl Fn(&T) -> K) -> Groups<T> {
    let mut keyed: SmallVec<[(K, u32); 16]> = items.iter().map(key).zip(0..).collect();
    keyed.sort_unstable();
    let (mut bounds, mut start) = (SmallVec::<[_; 16]>::new(), 0);
    for group in keyed.chunk_by(|a, b| a.0 == b.0) {
        bounds.push((group[0].1, start, start + group.len() as u32));
        start += group.len() as u32;
    }
    bounds.sort_unstable_by_key(|bounds| bounds.0);
    Groups { items: keyed.iter().map(|&(_, index)| items[index as usize]).collect(), bounds }
}

impl<T> Groups<T> {
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.bounds.iter().map(|&(_, start, end)| &self.items[start as usize..end as usize])
    }
}
