//! The coordinators, each as the table in the reference defines it.

use smallvec::SmallVec;

use super::tree::{Direction, List, Node, NodeId, Nodes, Shape, Tree, groups};
use super::{Matcher, Window};
use crate::error::Result;
use crate::extract::engine::Extent;
use crate::extract::valet::ast::{Condition, Filter, Join, SetOperation};
use crate::extract::valet::plan::{NameId, RuleId, Stream};
use crate::limits::deeper;

/// Where, and in how much detail, a stream is evaluated.
#[derive(Clone, Copy)]
pub struct Setting {
    window: Window,
    /// The rule that the stream is part of.
    rule: RuleId,
    /// Whether a match is given once for every witness. Unless something looks, one will do.
    repeats: bool,
}

impl Matcher<'_> {
    pub(super) fn setting(&self, rule: RuleId, window: Window) -> Setting {
        Setting { window, rule, repeats: self.plan[rule].is_observed }
    }

    pub(super) fn input(&mut self, stream: &Stream, setting: Setting) -> Result<Nodes> {
        let mut matches = Nodes::new();
        deeper(|| self.evaluate(stream, setting, None, &mut matches))?;
        Ok(matches)
    }

    /// Appends the matches of a stream, which take the name of a rule if the stream is all of it.
    pub(super) fn evaluate(
        &mut self,
        stream: &Stream,
        setting: Setting,
        name: Option<RuleId>,
        out: &mut Nodes,
    ) -> Result<()> {
        let window = setting.window;
        match stream {
            Stream::Window if window.extent.len() == 0 => {}
            Stream::Window => out.push(self.work.tree.add(Node::leaf(name, window.extent))),
            // The window's own match has no name and no children, so nothing can miss it.
            Stream::Match(rule, of) if matches!(**of, Stream::Window) => {
                for place in self.scan(*rule, window)?.places() {
                    let found = self.work.tree.at(place);
                    out.push(self.work.tree.wrap(name, found, &[found]));
                }
            }
            Stream::Match(rule, of) => {
                for source in self.input(of, setting)? {
                    for place in
                        self.scan(*rule, Window { extent: self.extent(source), is_open: false })?.places()
                    {
                        let found = self.work.tree.at(place);
                        out.push(self.work.tree.wrap(name, found, &[source, found]));
                    }
                    self.spend(1)?;
                }
            }
            Stream::Select(wanted, of) => self.select(*wanted, of, setting, name, out)?,
            &Stream::Filter { by, rule, ref of, inverts } => {
                for source in self.input(of, setting)? {
                    let mut witnesses = self.witnesses(by, rule, self.extent(source), window.extent)?;
                    let passes = if let Filter::Count(least) = by {
                        witnesses.len() >= least as usize
                    } else {
                        !witnesses.is_empty()
                    };
                    let tree = &mut self.work.tree;
                    match by {
                        _ if passes == inverts => {}
                        _ if inverts => out.push(tree.wrap(name, source, &[source])),
                        Filter::Count(_) => {
                            witnesses.push(source);
                            out.push(tree.wrap(name, source, &witnesses));
                        }
                        Filter::Inside | Filter::Prefix | Filter::Suffix => {
                            out.push(tree.wrap(name, source, &[source, witnesses[0]]))
                        }
                        _ => out.extend(
                            setting
                                .some(witnesses)
                                .map(|witness| tree.wrap(name, source, &[source, witness])),
                        ),
                    }
                }
            }
            Stream::Join(join, first, second) => self.join(*join, [first, second], setting, name, out)?,
            Stream::Set(operation, streams) => self.set(*operation, streams, setting, name, out)?,
            Stream::Connects(rule, from, to) => self.connects(*rule, [from, to], setting, name, out)?,
            Stream::When(condition, of) if self.holds(condition) => {
                for source in self.input(of, setting)? {
                    out.push(self.work.tree.wrap(name, source, &[source]));
                }
            }
            Stream::When(..) => {}
        }
        self.spend(out.len())
    }

    pub(super) fn holds(&self, condition: &Condition<RuleId>) -> bool {
        deeper(|| match condition {
            Condition::Matched(rule) => self.memory.contains(&rule.0),
            Condition::Not(inner) => !self.holds(inner),
            Condition::And(parts) => parts.iter().all(|part| self.holds(part)),
            Condition::Or(parts) => parts.iter().any(|part| self.holds(part)),
        })
    }

    fn select(
        &mut self,
        wanted: NameId,
        of: &Stream,
        setting: Setting,
        name: Option<RuleId>,
        out: &mut Nodes,
    ) -> Result<()> {
        let Window { extent, is_open } = setting.window;
        let from_start = self.narrowed(setting.rule, Extent::new(0, extent.hi), extent)?;
        let inner =
            Setting { window: Window { extent: from_start, is_open: false }, repeats: true, ..setting };
        let mut selected = Nodes::new();
        for source in self.input(of, inner)? {
            selected.clear();
            self.descendants(source, wanted, &mut selected)?;
            let tree = &mut self.work.tree;
            let leads_out =
                |node: &Node| is_open && node.origin() >= extent.lo && node.extent.hi <= extent.hi;
            selected.retain(|&mut node| extent.contains(tree[node].extent) || leads_out(&tree[node]));
            selected.sort_by_key(|&node| tree[node].extent);
            out.extend(selected.iter().map(|&node| tree.wrap(name, node, &[source, node])));
        }
        Ok(())
    }

    /// Appends all that lies below a match and fits a name, or is the value of a field with that name.
    pub(super) fn descendants(&mut self, node: NodeId, wanted: NameId, found: &mut Nodes) -> Result<()> {
        let (mut pending, mut is_top) = (Nodes::from_slice(&[node]), true);
        while let Some(node) = pending.pop() {
            if !std::mem::take(&mut is_top) && self.fits(wanted, node) {
                found.push(node);
            }
            if self.may_lie_below(wanted, node) {
                found.extend(
                    self.work.tree.values(node).iter().filter(|value| value.0 == wanted).map(|value| value.1),
                );
                let children = self.children(node)?;
                pending.extend(self.work.tree.list(children).iter().rev().copied());
                self.spend(1 + children.len())?;
                self.work.budget.hold(found.len())?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn fits(&self, wanted: NameId, node: NodeId) -> bool {
        self.work.tree[node].rule.is_some_and(|rule| self.plan[wanted].fits[rule.0 as usize])
    }

    /// A merged frame has the name of one rule and the fields of several, so frames are always entered.
    #[inline]
    pub(super) fn may_lie_below(&self, wanted: NameId, node: NodeId) -> bool {
        let node = &self.work.tree[node];
        node.is_frame() || node.rule.is_none_or(|rule| self.plan[wanted].lies_below[rule.0 as usize])
    }

    /// The matches of a rule for which a filter would keep the match at `source`.
    fn witnesses(&mut self, by: Filter, rule: RuleId, source: Extent, window: Extent) -> Result<Nodes> {
        let (before, after) =
            (Extent::new(window.lo.min(source.lo), source.lo), Extent::new(source.hi, window.hi));
        let (scanned, distance) = match by {
            Filter::Inside | Filter::Count(_) => (source, None),
            Filter::Prefix => (before, Some(0)),
            Filter::Suffix => (after, Some(0)),
            Filter::Precedes(distance) => (before, Some(distance)),
            Filter::Follows(distance) => (after, Some(distance)),
            Filter::Near(distance) => (window, Some(distance)),
        };
        let Some(distance) = distance else {
            let matches = self.scan(rule, Window { extent: scanned, is_open: false })?;
            let wanted = if by == Filter::Inside { 1 } else { matches.len() };
            self.spend(wanted)?;
            return Ok(self.work.tree.list(matches).iter().copied().take(wanted).collect());
        };
        let margin = distance.saturating_add(1);
        let focus = Extent::new(source.lo.saturating_sub(margin), source.hi.saturating_add(margin));
        let extent = self.narrowed(rule, scanned, focus)?;
        let matches = self.scan(rule, Window { extent, is_open: false })?;
        self.spend(1 + matches.len())?;
        let is_near = |found: Extent| {
            source
                .lo
                .checked_sub(found.hi)
                .or(found.lo.checked_sub(source.hi))
                .is_some_and(|gap| gap <= distance)
        };
        Ok(self.work.tree.list(matches).iter().copied().filter(|&node| is_near(self.extent(node))).collect())
    }

    /// The matches of a first stream, and an index of a second, which is not evaluated for nothing.
    fn pair(&mut self, [first, second]: [&Stream; 2], setting: Setting) -> Result<(Nodes, Index)> {
        let sources = self.input(first, setting)?;
        let others = if sources.is_empty() { Nodes::new() } else { self.input(second, setting)? };
        Ok((sources, Index::new(&others, &self.work.tree)))
    }

    fn join(
        &mut self,
        join: Join,
        streams: [&Stream; 2],
        setting: Setting,
        name: Option<RuleId>,
        out: &mut Nodes,
    ) -> Result<()> {
        let (sources, others) = self.pair(streams, setting)?;
        for source in sources {
            let extent = self.extent(source);
            let (partners, steps) = others.around(extent, setting.repeats, |other| match join {
                Join::Contains => extent.contains(other),
                Join::ContainedBy => other.contains(extent),
                Join::Overlaps => extent.overlaps(other),
            });
            out.extend(partners.into_iter().map(|other| self.work.tree.wrap(name, source, &[source, other])));
            self.spend(steps)?;
        }
        Ok(())
    }

    fn connects(
        &mut self,
        rule: RuleId,
        streams: [&Stream; 2],
        setting: Setting,
        name: Option<RuleId>,
        out: &mut Nodes,
    ) -> Result<()> {
        let (sources, targets) = self.pair(streams, setting)?;
        if targets.entries.is_empty() {
            return Ok(());
        }
        self.with_walk(|this, walk| {
            for source in sources {
                let Extent { lo, hi } = this.extent(source);
                for at in lo..hi {
                    for link in this.matches_from(rule, at, walk)? {
                        let end = this.work.tree[link].far_end();
                        let end = Extent::new(end, end + 1);
                        let (holders, steps) =
                            targets.around(end, setting.repeats, |target| target.contains(end));
                        out.extend(
                            holders
                                .into_iter()
                                .map(|target| this.work.tree.wrap(name, link, &[source, target, link])),
                        );
                        this.spend(steps)?;
                    }
                }
            }
            Ok(())
        })
    }

    fn set(
        &mut self,
        operation: SetOperation,
        streams: &[Stream],
        setting: Setting,
        name: Option<RuleId>,
        out: &mut Nodes,
    ) -> Result<()> {
        let mut members: SmallVec<[(NodeId, u32); 16]> = SmallVec::new();
        for (stream, index) in streams.iter().zip(0..) {
            members.extend(self.input(stream, setting)?.into_iter().map(|node| (node, index)));
            if members.is_empty() && operation != SetOperation::Union {
                break;
            }
        }
        if members.is_empty() {
            return Ok(());
        }
        let tree = &mut self.work.tree;
        for group in groups(&members, |&(node, _)| tree[node].extent).iter() {
            let is_given = match operation {
                SetOperation::Union => true,
                SetOperation::Inter => group.chunk_by(|a, b| a.1 == b.1).count() == streams.len(),
                SetOperation::Diff => group.iter().all(|&(_, stream)| stream == 0),
            };
            if is_given {
                let nodes: Nodes = group.iter().map(|&(node, _)| node).collect();
                let shape = if operation == SetOperation::Diff { Shape::Via(nodes[0]) } else { Shape::Group };
                let children: List = tree.keep(&nodes);
                let direction = tree.direction_of(&nodes);
                out.push(tree.add(Node { rule: name, shape, children, direction, ..tree[nodes[0]] }));
            }
        }
        Ok(())
    }
}

impl Setting {
    /// As many of some witnesses as are worth a match each.
    fn some(self, witnesses: Nodes) -> impl Iterator<Item = NodeId> {
        witnesses.into_iter().take(if self.repeats { usize::MAX } else { 1 })
    }
}

impl Tree {
    /// A group of matches leads leftwards only if they all do.
    pub fn direction_of(&self, nodes: &[NodeId]) -> Direction {
        let mut directions = nodes.iter().map(|&node| self[node].direction);
        directions.find(|&direction| direction != Direction::Leftwards).unwrap_or(Direction::Leftwards)
    }
}

/// The matches of a stream by where they start, so that a join need not try every pair.
struct Index {
    /// Each with its place in the stream, and the farthest end of those up to it.
    entries: SmallVec<[(Extent, u32, NodeId, u32); 8]>,
}

impl Index {
    fn new(nodes: &[NodeId], tree: &Tree) -> Self {
        let mut entries: SmallVec<[_; 8]> =
            nodes.iter().zip(0..).map(|(&node, place)| (tree[node].extent, place, node, 0)).collect();
        entries.sort_unstable_by_key(|&(extent, ..)| extent.lo);
        let mut farthest = 0;
        for entry in &mut entries {
            farthest = entry.0.hi.max(farthest);
            entry.3 = farthest;
        }
        Self { entries }
    }

    /// All, or any one, of the matches that touch an extent and pass a test; and how many were tried.
    fn around(&self, extent: Extent, all: bool, passes: impl Fn(Extent) -> bool) -> (Nodes, usize) {
        let start = self.entries.partition_point(|entry| entry.3 < extent.lo);
        let (mut found, mut steps) = (SmallVec::<[_; 8]>::new(), 1);
        for &(other, place, node, _) in
            self.entries[start..].iter().take_while(|entry| entry.0.lo <= extent.hi)
        {
            steps += 1;
            found.extend(passes(other).then_some((place, node)));
            if !all && !found.is_empty() {
                break;
            }
        }
        found.sort_unstable_by_key(|&(place, _)| place);
        (found.into_iter().map(|(_, node)| node).collect(), steps)
    }
}
