//! Frames, their paths, and `reduce`. Merging and nesting make new frames, and leave the old ones alone.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::tree::{Node, NodeId, Nodes, Shape, Value, groups};
use super::{Matcher, Window};
use crate::error::{Error, ErrorKind, Result};
use crate::extract::engine::Extent;
use crate::extract::valet::plan::{FieldPath, NameId, RuleId};
use crate::limits::deeper;

type Values = SmallVec<[Value; 8]>;

/// The work of one `reduce`.
struct Nesting {
    /// The kept frames in the order of their extents, each with whether it has replaced a value.
    kept: SmallVec<[(Extent, NodeId, bool); 16]>,
    /// The copy of each frame that was already a value.
    copies: FxHashMap<NodeId, NodeId>,
}

impl Matcher<'_> {
    pub(super) fn frames(
        &mut self,
        rule: RuleId,
        anchor: RuleId,
        paths: &[FieldPath],
        window: Window,
        out: &mut Nodes,
    ) -> Result<()> {
        let anchors = self.scan(anchor, window)?;
        let tree = &self.work.tree;
        let (mut values, mut hits) = (Values::new(), Nodes::new());
        for group in groups(tree.list(anchors), |&node| tree[node].extent).iter() {
            values.clear();
            for &anchor in group {
                for FieldPath { names, fields } in paths {
                    hits.clear();
                    self.follow(anchor, names, &mut hits)?;
                    values.extend(
                        hits.iter()
                            .enumerate()
                            .map(|(index, &hit)| (fields[index.min(fields.len() - 1)], hit)),
                    );
                    self.work.budget.hold(values.len())?;
                }
            }
            let tree = &mut self.work.tree;
            let (shape, children, direction) =
                (tree.frame(&values), tree.keep(&group[..1]), tree.direction_of(group));
            out.push(tree.add(Node { rule: Some(rule), shape, children, direction, ..tree[group[0]] }));
        }
        Ok(())
    }

    /// Appends the hits of a path, depth first.
    fn follow(&mut self, anchor: NodeId, path: &[NameId], hits: &mut Nodes) -> Result<()> {
        let mut pending: SmallVec<[(NodeId, u32); 16]> = SmallVec::from_slice(&[(anchor, 0)]);
        while let Some((node, mut used)) = pending.pop() {
            used += u32::from(path.get(used as usize).is_some_and(|&name| self.fits(name, node)));
            let Some(&name) = path.get(used as usize) else {
                hits.push(node);
                self.work.budget.hold(hits.len())?;
                continue;
            };
            let before = pending.len();
            let values = self.work.tree.values(node).iter().rev().filter(|value| value.0 == name);
            pending.extend(values.map(|value| (value.1, used + 1)));
            if pending.len() == before && self.may_lie_below(name, node) {
                let children = self.children(node)?;
                pending.extend(self.work.tree.list(children).iter().rev().map(|&child| (child, used)));
            }
            self.spend(pending.len() - before)?;
        }
        Ok(())
    }

    /// Appends the frames whose merge a match carries.
    fn carried(&mut self, node: NodeId, frames: &mut Nodes) -> Result<()> {
        let mut pending = Nodes::from_slice(&[node]);
        while let Some(node) = pending.pop() {
            let tree = &self.work.tree;
            match tree[node].shape {
                Shape::Frame(..) => frames.push(node),
                Shape::Via(inner) => pending.push(inner),
                Shape::Group => pending.extend(tree.list(tree[node].children).iter().rev().copied()),
                Shape::Plain | Shape::Underived(_) => {}
            }
            self.work.budget.spend(1)?;
        }
        self.work.budget.hold(frames.len())
    }

    pub(super) fn reduce(
        &mut self,
        rule: RuleId,
        inner: RuleId,
        window: Window,
        out: &mut Nodes,
    ) -> Result<()> {
        if window != self.whole() {
            let message =
                format!("`{}` reduces whole sentences, and was applied to part of one", self.plan[rule].name);
            return Err(Error::of(ErrorKind::Evaluation, message));
        }
        let (mut carried, mut merged) = (Nodes::new(), Nodes::new());
        for place in self.scan(inner, window)?.places() {
            self.carried(self.work.tree.at(place), &mut carried)?;
        }
        let tree = &mut self.work.tree;
        for group in groups(&carried, |&frame| tree[frame].extent).iter() {
            let values: Values = group.iter().flat_map(|&frame| tree.values(frame)).copied().collect();
            let shape = if group.len() == 1 { tree[group[0]].shape } else { tree.frame(&values) };
            merged.push(tree.add(Node { shape, ..tree[group[0]] }));
        }
        let kept = merged.iter().map(|&frame| (tree[frame].extent, frame, false)).collect();
        let mut nesting = Nesting { kept, copies: FxHashMap::default() };
        nesting.kept.sort_unstable_by_key(|kept| kept.0);
        merged.iter().try_for_each(|&frame| self.nest(frame, &mut nesting))?;
        for frame in merged {
            let node = self.work.tree[frame];
            if nesting.find(node.extent).is_some_and(|kept| !kept.2) {
                out.push(self.work.tree.add(Node { rule: Some(rule), ..node }));
            }
        }
        Ok(())
    }

    /// Replaces the values of a frame that this `reduce` has made, and of the frames among them.
    fn nest(&mut self, frame: NodeId, nesting: &mut Nesting) -> Result<()> {
        let (mut values, mut carried) = (Values::from_slice(self.work.tree.values(frame)), Nodes::new());
        let mut is_changed = false;
        for (_, value) in &mut values {
            let (old, node) = (*value, self.work.tree[*value]);
            carried.clear();
            self.carried(old, &mut carried)?;
            if let Some(&copy) = nesting.copies.get(&old) {
                *value = copy;
            } else if node.is_frame() {
                *value = self.work.tree.add(node);
                nesting.copies.insert(old, *value);
                deeper(|| self.nest(*value, nesting))?;
            } else if carried.is_empty()
                && node.extent != self.extent(frame)
                && let Some(kept) = nesting.find(node.extent)
            {
                (*value, kept.2) = (kept.1, true);
            }
            is_changed |= *value != old;
        }
        if is_changed {
            self.work.tree[frame].shape = self.work.tree.frame(&values);
        }
        self.spend(values.len())
    }
}

impl Nesting {
    fn find(&mut self, extent: Extent) -> Option<&mut (Extent, NodeId, bool)> {
        self.kept.binary_search_by_key(&extent, |kept| kept.0).ok().map(|index| &mut self.kept[index])
    }
}
