//! Runs a plan on a sentence. A scan is done once for each rule and window, and only if the sentence
//! holds what the rule needs. A phrase's children are worked out only when something looks at them.

mod coordinator;
mod explain;
mod frame;
mod narrow;
mod tree;
mod walk;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::{Kind, Plan, Root, RuleId};
use crate::error::Result;
use crate::extract::engine::{self, Budget, Extent, Found, Hit, Memory, Words};
use crate::limits::deeper;
use crate::text::Sentence;
use tree::{List, Node, NodeId, Nodes, Tree, groups};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Window {
    extent: Extent,
    /// Whether paths may lead out of it to the left, as they may for `connects`.
    is_open: bool,
}

impl Window {
    fn new(lo: u32, hi: u32) -> Self {
        Self { extent: Extent::new(lo, hi), is_open: false }
    }
}

/// What is known of the current sentence, in room that is used again for the next.
struct Work {
    words: Words,
    budget: Budget,
    tree: Tree,
    /// Each rule's scan of the whole sentence.
    whole: Vec<Option<List>>,
    scans: FxHashMap<(RuleId, Window), List>,
    cuts: FxHashMap<RuleId, Vec<u32>>,
    walks: walk::Walks,
}

struct Scanner {
    plan: Arc<Plan>,
    work: Work,
}

impl engine::Plan for Plan {
    fn scanner(self: Arc<Self>, budget: Budget) -> Box<dyn engine::Scanner> {
        let (words, whole) = (Words::new(&self.classifier), vec![None; self.rules.len()]);
        let (tree, scans, cuts, walks) = Default::default();
        Box::new(Scanner { plan: self, work: Work { words, budget, tree, whole, scans, cuts, walks } })
    }
}

impl Scanner {
    /// Works on a sentence, and then notes what later ones may ask about it.
    fn with_matcher<T>(
        &mut self,
        sentence: Sentence,
        memory: &mut Memory,
        job: impl FnOnce(&mut Matcher) -> Result<T>,
    ) -> Result<T> {
        let work = &mut self.work;
        work.words.read(&sentence)?;
        work.budget.renew(sentence.len());
        work.tree.clear();
        work.whole.fill(None);
        work.walks.clear();
        empty(&mut work.scans);
        empty(&mut work.cuts);
        let mut matcher = Matcher { plan: &self.plan, sentence, memory, work };
        let done = job(&mut matcher)?;
        let mut matched = Vec::new();
        for &rule in &self.plan.watched {
            if !matcher.memory.contains(&rule.0) && !matcher.scan(rule, matcher.whole())?.is_empty() {
                matched.push(rule.0);
            }
        }
        memory.extend(matched);
        Ok(done)
    }
}

/// Clearing a table costs its capacity, which one long sentence must not leave to all the rest.
fn empty<K, V>(table: &mut FxHashMap<K, V>) {
    if table.capacity() > 1024 {
        *table = FxHashMap::default();
    }
    table.clear();
}

impl engine::Scanner for Scanner {
    fn scan(&mut self, sentence: Sentence, memory: &mut Memory, found: &mut Found) -> Result<()> {
        let start = found.matches.len();
        self.with_matcher(sentence, memory, |matcher| {
            let plan = matcher.plan;
            plan.roots.iter().zip(0..).try_for_each(|(root, index)| matcher.report(root, index, found))
        })?;
        // The rules were reported in order, which a stable sort keeps within an extent.
        found.matches[start..].sort_by_key(|hit| u64::from(hit.extent.lo) << 32 | u64::from(hit.extent.hi));
        Ok(())
    }

    fn explain(&mut self, sentence: Sentence, memory: &mut Memory) -> Result<String> {
        self.with_matcher(sentence, memory, |matcher| matcher.explain(matcher.plan.roots[0].rule))
    }
}

struct Matcher<'a> {
    plan: &'a Plan,
    sentence: Sentence<'a>,
    memory: &'a Memory,
    work: &'a mut Work,
}

impl Matcher<'_> {
    fn whole(&self) -> Window {
        Window::new(0, self.sentence.len())
    }

    /// Counts some steps, and whatever they added to the tree.
    #[inline]
    fn spend(&mut self, steps: usize) -> Result<()> {
        self.work.budget.spend(steps)?;
        self.work.budget.hold(self.work.tree.size())
    }

    #[inline]
    fn extent(&self, node: NodeId) -> Extent {
        self.work.tree[node].extent
    }

    /// Appends one hit for each extent that a rule finds.
    #[inline]
    fn report(&mut self, root: &Root, index: u32, found: &mut Found) -> Result<()> {
        let matches = self.scan(root.rule, self.whole())?;
        if matches.is_empty() {
            return Ok(());
        }
        let tree = &self.work.tree;
        if root.fields.is_empty() {
            let mut extents: SmallVec<[Extent; 16]> =
                tree.list(matches).iter().map(|&node| tree[node].extent).collect();
            extents.sort_unstable();
            extents.dedup();
            found.matches.extend(extents.into_iter().map(|extent| Hit::new(index, extent)));
            return Ok(());
        }
        for group in groups(tree.list(matches), |&node| tree[node].extent).iter() {
            let start = found.values.len() as u32;
            for &field in &root.fields {
                let mut values = Nodes::new();
                for &node in group {
                    if self.plan[root.rule].kind.is_frame() {
                        values.extend(
                            self.work
                                .tree
                                .values(node)
                                .iter()
                                .filter(|value| value.0 == field)
                                .map(|value| value.1),
                        );
                    } else {
                        self.descendants(node, field, &mut values)?;
                    }
                }
                values.sort_unstable_by_key(|&value| self.extent(value));
                values.dedup_by_key(|value| self.extent(*value));
                found.values.extend(values.into_iter().map(|value| Hit::new(field.0, self.extent(value))));
            }
            found.matches.push(Hit {
                values: start..found.values.len() as u32,
                ..Hit::new(index, self.extent(group[0]))
            });
        }
        Ok(())
    }

    #[inline]
    fn scan(&mut self, rule: RuleId, window: Window) -> Result<List> {
        let summary = &self.plan[rule].summary;
        let is_whole = window == self.whole();
        if (is_whole || !summary.reduces) && !summary.needs.are_met(&self.work.words) {
            return Ok(List::default());
        }
        match self.work.whole[rule.0 as usize] {
            Some(matches) if is_whole => Ok(matches),
            _ => self.scan_once(rule, window, is_whole),
        }
    }

    fn scan_once(&mut self, rule: RuleId, window: Window, is_whole: bool) -> Result<List> {
        let is_kept = !is_whole && !matches!(self.plan[rule].kind, Kind::Test(_));
        if is_kept && let Some(&matches) = self.work.scans.get(&(rule, window)) {
            return Ok(matches);
        }
        let mut matches = Nodes::new();
        deeper(|| self.scan_anew(rule, window, &mut matches))?;
        self.spend(1 + window.extent.len() as usize / 4 + matches.len())?;
        let matches = self.work.tree.keep(&matches);
        if is_whole {
            self.work.whole[rule.0 as usize] = Some(matches);
        } else if is_kept {
            self.work.scans.insert((rule, window), matches);
        }
        Ok(matches)
    }

    fn scan_anew(&mut self, rule: RuleId, window: Window, matches: &mut Nodes) -> Result<()> {
        let Extent { lo: mut at, hi } = window.extent;
        match &self.plan[rule].kind {
            Kind::Test(test) => {
                while let Some(token) = self.work.words.find(*test, at, hi) {
                    at = token + 1;
                    matches.push(self.work.tree.add(Node::leaf(Some(rule), Extent::new(token, at))));
                }
                Ok(())
            }
            Kind::Lexicon(_) | Kind::Phrase(_) | Kind::Root => self.scan_phrase(rule, window.extent, matches),
            Kind::Path(_) => self.scan_path(rule, window, matches),
            Kind::Start | Kind::End => Ok(()),
            Kind::Coordinator(stream) => {
                self.evaluate(stream, self.setting(rule, window), Some(rule), matches)
            }
            Kind::Frame { anchor, paths } => self.frames(rule, *anchor, paths, window, matches),
            Kind::Reduce(inner) => self.reduce(rule, *inner, window, matches),
        }
    }
}
