//! Trying a rule at one place, which is how phrases and paths are matched and their children found.

use rustc_hash::FxHashMap;

use super::tree::{Direction, List, Node, NodeId, Nodes, Shape};
use super::{Matcher, Window, empty};
use crate::error::Result;
use crate::extract::engine::{Class, Extent, TestId};
use crate::extract::valet::ast::Way;
use crate::extract::valet::automaton::{Automaton, State, StateId, Step};
use crate::extract::valet::plan::{Kind, RuleId};
use crate::limits::deeper;
use crate::text::Head;

/// The most tokens that a phrase can match, as in Valet.
pub const LONGEST_PHRASE: u32 = 300;

/// How many remembered ends make it time to forget them, in a very long sentence.
const REMEMBERED: usize = 1 << 20;

const NO_WORD: u32 = u32::MAX;

#[derive(Default)]
pub struct Walks {
    /// By rule, start and the window's end: the bounds of its ends in `ends`.
    tried: FxHashMap<(RuleId, u32, u32), (usize, usize)>,
    ends: Vec<u32>,
    /// One for each level of calls, when it is not in use.
    spare: Vec<Walk>,
    /// The parse, once a path has asked for it.
    edges: Vec<Edge>,
}

impl Walks {
    pub fn clear(&mut self) {
        self.forget();
        self.edges.clear();
    }

    fn forget(&mut self) {
        empty(&mut self.tried);
        self.ends.clear();
    }
}

/// A word's edge to its head, and its dependents as a linked list.
#[derive(Clone, Copy)]
struct Edge {
    label: Class,
    first_dependent: u32,
    next_sibling: u32,
}

/// One search of an automaton.
#[derive(Default)]
pub struct Walk {
    /// For each place and state, the number of the last search that was there.
    visits: Vec<u32>,
    number: u32,
    /// The branches still to try: a state, a place, and the length of the trail that led there.
    pending: Vec<(StateId, u32, u32)>,
    /// The steps to the goal, each with the place that it started from.
    trail: Vec<(Step, u32)>,
    targets: Vec<u32>,
    /// The ends that were reached, in the order that a backtracking matcher reaches them.
    pub ends: Vec<u32>,
}

impl Walk {
    fn restart(&mut self, start: StateId, from: u32) {
        if self.number == u32::MAX {
            *self = Self::default();
        }
        self.number += 1;
        self.ends.clear();
        self.pending.clear();
        self.pending.push((start, from, 0));
    }

    #[inline]
    fn visit(&mut self, slot: usize) -> bool {
        if slot >= self.visits.len() {
            self.visits.resize(slot + 64, 0);
        }
        std::mem::replace(&mut self.visits[slot], self.number) != self.number
    }

    /// Was the last search in a state, so far from where its places are counted?
    pub fn was_at(&self, automaton: &Automaton, state: StateId, offset: u32) -> bool {
        self.visits.get(offset as usize * automaton.states.len() + state.0 as usize) == Some(&self.number)
    }
}

impl Matcher<'_> {
    pub(super) fn with_walk<T>(&mut self, job: impl FnOnce(&mut Self, &mut Walk) -> Result<T>) -> Result<T> {
        let mut walk = self.work.walks.spare.pop().unwrap_or_default();
        let done = job(self, &mut walk);
        self.work.walks.spare.push(walk);
        done
    }

    /// Searches a phrase or a path from a place, for all its ends or until the trail reaches a goal.
    pub(super) fn walk(
        &mut self,
        rule: RuleId,
        from: u32,
        hi: u32,
        goal: Option<u32>,
        walk: &mut Walk,
    ) -> Result<()> {
        let (automaton, base, limit) = match &self.plan[rule].kind {
            Kind::Phrase(automaton) => (automaton, from, hi.min(from + LONGEST_PHRASE)),
            Kind::Path(automaton) => (automaton, 0, self.read_edges()?),
            _ => return Ok(()),
        };
        walk.restart(automaton.start, from);
        let mut steps = 0;
        while let Some((mut state, mut at, depth)) = walk.pending.pop() {
            walk.trail.truncate(depth as usize);
            while walk.visit((at - base) as usize * automaton.states.len() + state.0 as usize) {
                steps += 1;
                match automaton.states[state.0 as usize] {
                    State::Accept if goal == Some(at) => return self.spend(steps),
                    State::Accept => {
                        walk.ends.extend((at != from).then_some(at));
                        break;
                    }
                    State::Fork(ref branches) => {
                        let depth = walk.trail.len() as u32;
                        walk.pending.extend(branches[1..].iter().rev().map(|&branch| (branch, at, depth)));
                        state = branches[0];
                    }
                    State::Step(step, next) => {
                        if goal.is_some() {
                            walk.trail.push((step, at));
                        }
                        walk.targets.clear();
                        match step {
                            Step::Token(test, _) if at < limit && self.work.words.holds(test, at) => {
                                (state, at) = (next, at + 1);
                                continue;
                            }
                            Step::Token(..) => break,
                            Step::Edge(test, way) => self.neighbours(test, way, at, &mut walk.targets),
                            Step::Call(callee) => self.call(callee, at, hi, &mut walk.targets)?,
                        }
                        steps += walk.targets.len();
                        let (targets, depth) = (walk.targets.iter().rev(), walk.trail.len() as u32);
                        walk.pending.extend(targets.filter(|&&to| to <= limit).map(|&to| (next, to, depth)));
                        break;
                    }
                }
            }
        }
        self.work.budget.spend(steps)
    }

    /// Appends the ends of a referenced rule's matches from a place, the preferred one first.
    #[inline]
    fn call(&mut self, rule: RuleId, at: u32, hi: u32, ends: &mut Vec<u32>) -> Result<()> {
        let called = &self.plan[rule];
        match called.kind {
            Kind::Start => ends.extend((at == 0).then_some(at)),
            Kind::End => ends.extend((at == self.sentence.len()).then_some(at)),
            Kind::Path(_) => return self.remembered_ends(rule, at, self.sentence.len(), ends),
            _ if at >= hi || !self.work.words.holds(called.summary.first, at) => {}
            _ if !called.summary.reduces && !called.summary.needs.are_met(&self.work.words) => {}
            _ => return self.remembered_ends(rule, at, hi, ends),
        }
        Ok(())
    }

    fn remembered_ends(&mut self, rule: RuleId, at: u32, hi: u32, ends: &mut Vec<u32>) -> Result<()> {
        if let Some(&(start, end)) = self.work.walks.tried.get(&(rule, at, hi)) {
            ends.extend(&self.work.walks.ends[start..end]);
            return Ok(());
        }
        deeper(|| {
            self.with_walk(|this, walk| {
                this.try_at(rule, at, hi, walk)?;
                let walks = &mut this.work.walks;
                if walks.ends.len() + walks.tried.len() > REMEMBERED {
                    walks.forget();
                }
                walks.tried.insert((rule, at, hi), (walks.ends.len(), walks.ends.len() + walk.ends.len()));
                walks.ends.extend(&walk.ends);
                ends.extend(&walk.ends);
                Ok(())
            })
        })
    }

    /// Leaves in the walk the ends of a rule's matches from a token of the window.
    pub(super) fn try_at(&mut self, rule: RuleId, at: u32, hi: u32, walk: &mut Walk) -> Result<()> {
        walk.ends.clear();
        match &self.plan[rule].kind {
            Kind::Phrase(_) => self.walk(rule, at, hi, None, walk)?,
            Kind::Path(_) => {
                self.walk(rule, at, hi, None, walk)?;
                walk.ends.sort_unstable();
            }
            Kind::Test(test) => walk.ends.extend(self.work.words.holds(*test, at).then_some(at + 1)),
            Kind::Lexicon(lexicon) => {
                let words = (at..hi.min(at + LONGEST_PHRASE)).map(|token| self.sentence.word(token));
                walk.ends.extend(lexicon.lengths(words).map(|length| at + length));
            }
            Kind::Root => {
                let roots = (at..hi).take_while(|&token| self.sentence.head(token) == Head::Root);
                walk.ends.extend(roots.last().map(|last| last + 1));
                self.work.budget.spend(walk.ends.first().map_or(0, |end| end - at) as usize)?;
            }
            Kind::Start | Kind::End => {}
            Kind::Coordinator(_) | Kind::Frame { .. } | Kind::Reduce(_) => {
                let matches = self.starting_at(rule, Window::new(at, hi))?;
                walk.ends.extend(matches.into_iter().map(|node| self.extent(node).hi));
            }
        }
        Ok(())
    }

    /// The matches of a coordinator or frame that start from the first token of a window.
    fn starting_at(&mut self, rule: RuleId, mut window: Window) -> Result<Nodes> {
        let Extent { lo, hi } = window.extent;
        window.extent.hi = self.narrowed(rule, window.extent, Extent::new(lo, hi.min(lo + 1)))?.hi;
        let matches = self.scan(rule, window)?;
        self.spend(matches.len())?;
        let starts = |node: &Node| {
            node.origin() == lo
                && node.extent.len() > 0
                && (window.is_open || node.direction != Direction::Leftwards)
        };
        let tree = &self.work.tree;
        Ok(tree.list(matches).iter().copied().filter(|&node| starts(&tree[node])).collect())
    }

    /// The match of a rule that is no coordinator or frame, from one place to another.
    fn add_match(&mut self, rule: RuleId, from: u32, to: u32, hi: u32) -> NodeId {
        let mut node = Node::leaf(Some(rule), Extent::new(from, to));
        match self.plan[rule].kind {
            Kind::Phrase(_) => node.shape = Shape::Underived(hi),
            Kind::Path(_) => {
                node.extent = Extent::new(from.min(to), from.max(to) + 1);
                node.direction = if to < from { Direction::Leftwards } else { Direction::Rightwards };
                node.shape = Shape::Underived(self.sentence.len());
            }
            _ => {}
        }
        self.work.tree.add(node)
    }

    /// A rule's matches from a token, in the whole sentence, as `connects` asks for them.
    pub(super) fn matches_from(&mut self, rule: RuleId, at: u32, walk: &mut Walk) -> Result<Nodes> {
        let hi = self.sentence.len();
        if let Kind::Coordinator(_) | Kind::Frame { .. } | Kind::Reduce(_) = self.plan[rule].kind {
            return self.starting_at(rule, Window { extent: Extent::new(at, hi), is_open: at > 0 });
        }
        self.try_at(rule, at, hi, walk)?;
        Ok(walk.ends.iter().map(|&to| self.add_match(rule, at, to, hi)).collect())
    }

    /// Leftmost and longest, without overlap.
    pub(super) fn scan_phrase(&mut self, rule: RuleId, window: Extent, matches: &mut Nodes) -> Result<()> {
        let (first, Extent { lo: mut at, hi }) = (self.plan[rule].summary.first, window);
        self.with_walk(|this, walk| {
            while let Some(start) = this.work.words.find(first, at, hi) {
                this.try_at(rule, start, hi, walk)?;
                let longest = walk.ends.iter().copied().max();
                matches.extend(longest.map(|end| this.add_match(rule, start, end, hi)));
                at = longest.unwrap_or(start + 1);
            }
            Ok(())
        })
    }

    pub(super) fn scan_path(&mut self, rule: RuleId, window: Window, matches: &mut Nodes) -> Result<()> {
        let (Extent { lo, hi }, length) = (window.extent, self.sentence.len());
        let reachable = if window.is_open { 0..hi } else { lo..hi };
        self.with_walk(|this, walk| {
            (lo..hi).try_for_each(|from| {
                this.try_at(rule, from, length, walk)?;
                let ends = walk.ends.iter().filter(|to| reachable.contains(to));
                matches.extend(ends.map(|&to| this.add_match(rule, from, to, length)));
                this.spend(0)
            })
        })
    }

    /// The children of a match. For a phrase or a path, those of its first derivation, last step first.
    #[inline]
    pub(super) fn children(&mut self, id: NodeId) -> Result<List> {
        match self.work.tree[id] {
            Node { shape: Shape::Underived(hi), rule: Some(rule), .. } => self.derive(id, rule, hi),
            node => Ok(node.children),
        }
    }

    fn derive(&mut self, id: NodeId, rule: RuleId, hi: u32) -> Result<List> {
        let (node, mut children) = (self.work.tree[id], Nodes::new());
        self.with_walk(|this, walk| {
            let mut to = node.far_end();
            this.walk(rule, node.origin(), hi, Some(to), walk)?;
            for &(step, from) in walk.trail.iter().rev() {
                if let Step::Token(_, Some(child)) | Step::Call(child) = step {
                    children.extend(this.child(child, from, to, hi)?);
                }
                to = from;
            }
            Ok(())
        })?;
        let children = self.work.tree.keep(&children);
        self.work.tree[id] = Node { shape: Shape::Plain, children, ..node };
        Ok(children)
    }

    fn child(&mut self, rule: RuleId, from: u32, to: u32, hi: u32) -> Result<Option<NodeId>> {
        if let Kind::Coordinator(_) | Kind::Frame { .. } = self.plan[rule].kind {
            let matches = self.starting_at(rule, Window::new(from, hi))?;
            return Ok(matches.into_iter().find(|&node| self.extent(node).hi == to));
        }
        Ok(Some(self.add_match(rule, from, to, hi)))
    }

    /// Indexes the parse, if that is not yet done, and gives the number of words.
    #[inline]
    fn read_edges(&mut self) -> Result<u32> {
        let (edges, annotations) = (&mut self.work.walks.edges, self.sentence.annotations);
        if edges.len() < annotations.len() {
            for annotation in annotations {
                let label = self.work.words.class_of(annotation.label)?;
                edges.push(Edge { label, first_dependent: NO_WORD, next_sibling: NO_WORD });
            }
            for (word, annotation) in annotations.iter().enumerate().rev() {
                if let Head::Word(head) = annotation.head {
                    edges[word].next_sibling =
                        std::mem::replace(&mut edges[head as usize].first_dependent, word as u32);
                }
            }
        }
        Ok(self.sentence.len())
    }

    #[inline]
    fn neighbours(&self, test: TestId, way: Way, at: u32, words: &mut Vec<u32>) {
        let edges = &self.work.walks.edges;
        let Some(edge) = edges.get(at as usize) else { return };
        if way != Way::Down
            && let Head::Word(head) = self.sentence.head(at)
            && self.work.words.passes(edge.label, test)
        {
            words.push(head);
        }
        let mut dependent = if way == Way::Up { NO_WORD } else { edge.first_dependent };
        while let Some(edge) = edges.get(dependent as usize) {
            if self.work.words.passes(edge.label, test) {
                words.push(dependent);
            }
            dependent = edge.next_sibling;
        }
    }
}
