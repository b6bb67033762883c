//! Finds all the matches of a row, from every start and by every choice, without listing them.
//!
//! Where a step can lead from a place never depends on how the place was reached. So a sweep forwards
//! finds the places that each step can start from, and one backwards keeps those from which the rest
//! of the row can match. That costs steps times items, where the matches may be exponentially many.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use smallvec::SmallVec;

use super::compile::{Action, Row, Step, Unit};
use super::line::{Kind, Line};
use crate::error::Result;
use crate::extract::engine::{Budget, Extent, Lexicon, TestId, Words};
use crate::text::Sentence;

/// A step leads from one place to each of `lo..=hi`.
#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    lo: u32,
    hi: u32,
}

/// What the steps are tried on.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub sentence: Sentence<'a>,
    pub words: &'a Words,
    pub line: &'a Line,
}

impl Text<'_> {
    fn passes(&self, test: TestId, at: u32, is_inside: bool) -> bool {
        self.line.items.get(at as usize).is_some_and(|item| {
            self.words.passes(item.class, test) && (!is_inside || item.kind == Kind::Token)
        })
    }

    fn entries(&self, lexicon: &Lexicon, at: u32) -> impl Iterator<Item = u32> {
        let tokens = self.line.items[at as usize..].iter().take_while(|item| item.kind == Kind::Token);
        lexicon.lengths(tokens.map(|item| self.sentence.word(item.token)))
    }

    /// Gives the length of each way to take a unit.
    fn take(&self, unit: &Unit, at: u32, is_inside: bool, mut each: impl FnMut(u32)) {
        match unit {
            _ if !self.passes(unit.first(), at, is_inside) => {}
            Unit::Token(_) => each(1),
            Unit::List(lexicon) => self.entries(lexicon, at).for_each(each),
        }
    }

    fn comes_before(&self, unit: &Unit, at: u32) -> bool {
        let longest = if let Unit::List(lexicon) = unit { lexicon.longest } else { 1 };
        let mut is_found = false;
        (1..=longest.min(at))
            .for_each(|length| self.take(unit, at - length, false, |taken| is_found |= taken == length));
        is_found
    }

    /// Gives each length that a step can take; for a gap, only the shortest.
    fn lengths(&self, step: &Step, at: u32, is_last: bool, mut each: impl FnMut(u32)) {
        let room = self.line.len() - at;
        match &step.action {
            Action::Take(unit) => self.take(unit, at, step.is_inside, each),
            Action::Optional(unit) => {
                // A list, or a last literal, must be taken if it starts here.
                let may_skip = matches!(unit, Unit::Token(_)) && !is_last;
                if may_skip || !self.passes(unit.first(), at, step.is_inside) {
                    each(0);
                }
                self.take(unit, at, step.is_inside, each);
            }
            Action::NotAfter(unit) if !self.comes_before(unit, at) => each(0),
            &Action::Gap { least, .. } if least <= room => each(least),
            &Action::LastGap { least, most } if least <= room => {
                each(least + u32::from(least < most.min(room)))
            }
            &Action::Open(label) if self.line.kind(at) == Some(Kind::Open(Some(label))) => each(1),
            Action::Close if self.line.kind(at) == Some(Kind::Close) => each(1),
            _ => {}
        }
    }

    /// Does a gap stop growing here: does the rest match with nothing, or with one item for its last step?
    fn stops_gap(&self, rest: &[Step], at: u32) -> bool {
        rest.iter().enumerate().all(|(index, step)| {
            let is_last = index + 1 == rest.len();
            let most =
                u32::from(is_last && !matches!(step.action, Action::Gap { .. } | Action::LastGap { .. }));
            let mut fits = false;
            self.lengths(step, at, is_last, |length| fits |= length <= most);
            fits
        })
    }

    /// A gap's bounds only move right as its start does, so neither search starts over.
    fn gap_edges(&self, steps: &[Step], (least, most): (u32, u32), places: &[u32], edges: &mut Vec<Edge>) {
        let (is_inside, rest, length) = (steps[0].is_inside, &steps[1..], self.line.len());
        let (mut barrier, mut hi) = (if is_inside { 0 } else { length }, 0);
        for &from in places {
            barrier = barrier.max(from);
            while self.line.kind(barrier) == Some(Kind::Token) {
                barrier += 1;
            }
            let (lo, limit) = (from.saturating_add(least), from.saturating_add(most).min(barrier));
            if lo <= limit {
                hi = hi.max(lo);
                while hi < limit && !self.stops_gap(rest, hi) {
                    hi += 1;
                }
                edges.push(Edge { from, lo, hi });
            }
        }
    }
}

/// Some matches that start and end alike, and have the same entities.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path {
    pub start: u32,
    /// The place of each entity's opening tag.
    pub entities: SmallVec<[u32; 4]>,
    pub end: u32,
    pub count: u64,
}

#[derive(Default)]
pub struct Sweep {
    /// For each step, and for the end, the places there that some match goes through.
    pub places: Vec<Vec<u32>>,
    /// For each step, by where they start.
    edges: Vec<Vec<Edge>>,
    sorted: Vec<Edge>,
    heap: BinaryHeap<Reverse<(u32, u32)>>,
    origins: [Vec<u32>; 2],
}

impl Sweep {
    /// Does the row match anywhere?
    pub fn run(&mut self, row: &Row, text: Text, budget: &mut Budget) -> Result<bool> {
        let starts =
            text.line.items.iter().zip(0..).filter(|(item, _)| text.words.passes(item.class, row.first));
        if self.forwards(row, text, starts.map(|(_, at)| at), budget)? < row.steps.len() {
            return Ok(false);
        }
        for index in (0..row.steps.len()).rev() {
            let (before, after) = self.places.split_at_mut(index + 1);
            self.edges[index].retain(|edge| !targets(&after[0], edge).is_empty());
            before[index].clear();
            before[index].extend(self.edges[index].iter().map(|edge| edge.from));
            before[index].dedup();
        }
        Ok(true)
    }

    /// Gives the number of steps that some attempt gets past.
    pub fn forwards(
        &mut self,
        row: &Row,
        text: Text,
        starts: impl Iterator<Item = u32>,
        budget: &mut Budget,
    ) -> Result<usize> {
        if self.places.len() <= row.steps.len() {
            self.places.resize_with(row.steps.len() + 1, Vec::new);
            self.edges.resize_with(row.steps.len(), Vec::new);
        }
        self.places[0].clear();
        self.places[0].extend(starts);
        for (index, step) in row.steps.iter().enumerate() {
            let (places, edges, is_last) =
                (&self.places[index], &mut self.edges[index], index + 1 == row.steps.len());
            edges.clear();
            match step.action {
                Action::Gap { least, most } => {
                    text.gap_edges(&row.steps[index..], (least, most), places, edges)
                }
                _ => places.iter().for_each(|&from| {
                    text.lengths(step, from, is_last, |length| {
                        edges.push(Edge { from, lo: from + length, hi: from + length })
                    });
                }),
            }
            budget.spend(places.len() + edges.len())?;
            if edges.is_empty() {
                return Ok(index);
            }
            self.sort(index);
            let next = &mut self.places[index + 1];
            next.clear();
            for edge in &self.sorted {
                next.extend(next.last().map_or(edge.lo, |last| edge.lo.max(last + 1))..edge.hi + 1);
            }
        }
        Ok(row.steps.len())
    }

    fn sort(&mut self, step: usize) {
        self.sorted.clone_from(&self.edges[step]);
        self.sorted.sort_unstable_by_key(|edge| edge.lo);
    }

    /// For each place where an entity can end, its longest span that overlaps no tagged one.
    /// A shorter span with the same end could never survive.
    pub fn candidates(&mut self, steps: Range<usize>, line: &Line, mut each: impl FnMut(Extent)) {
        self.origins[0].clone_from(&self.places[steps.start]);
        for step in steps.clone() {
            self.sort(step);
            let [origins, next] = &mut self.origins;
            let mut edges = self.sorted.iter().peekable();
            self.heap.clear();
            next.clear();
            for &place in &self.places[step + 1] {
                while let Some(edge) = edges.next_if(|edge| edge.lo <= place) {
                    self.heap.push(Reverse((
                        origins[self.places[step].partition_point(|&from| from < edge.from)],
                        edge.hi,
                    )));
                }
                let free_from = line.items[..place as usize].last().map_or(0, |item| item.free_from);
                while self.heap.peek().is_some_and(|&Reverse((origin, hi))| hi < place || origin < free_from)
                {
                    self.heap.pop();
                }
                next.push(self.heap.peek().map_or(u32::MAX, |&Reverse((origin, _))| origin));
            }
            self.origins.swap(0, 1);
        }
        let spans = self.origins[0].iter().zip(&self.places[steps.end]);
        spans.filter(|(lo, hi)| lo < hi).for_each(|(&lo, &hi)| each(Extent::new(lo, hi)));
    }

    fn edges_from(&self, step: usize, from: u32) -> impl Iterator<Item = &Edge> {
        let edges = &self.edges[step];
        edges[edges.partition_point(|edge| edge.from < from)..]
            .iter()
            .take_while(move |edge| edge.from == from)
    }

    /// The end of the match from a start that takes the least at each step.
    pub fn nearest_end(&self, row: &Row, start: u32) -> u32 {
        (0..row.steps.len()).fold(start, |at, step| {
            self.edges_from(step, at).next().map_or(at, |edge| targets(&self.places[step + 1], edge)[0])
        })
    }

    /// Lists the matches of a template, by their starts.
    pub fn paths(&self, row: &Row, budget: &mut Budget) -> Result<Vec<Path>> {
        let mut paths: Vec<_> = self.places[0]
            .iter()
            .map(|&start| Path { start, entities: SmallVec::new(), end: start, count: 1 })
            .collect();
        for (index, step) in row.steps.iter().enumerate() {
            let mut longer = Vec::with_capacity(paths.len());
            for mut path in paths {
                path.entities.extend(matches!(step.action, Action::Open(_)).then_some(path.end));
                for ends in
                    self.edges_from(index, path.end).map(|edge| targets(&self.places[index + 1], edge))
                {
                    budget.spend(10 * ends.len())?;
                    longer.extend(ends.iter().map(|&end| Path { end, ..path.clone() }));
                }
                budget.hold(longer.len())?;
            }
            longer.sort_unstable();
            longer.dedup_by(|later, kept| {
                let is_alike =
                    (later.start, &later.entities, later.end) == (kept.start, &kept.entities, kept.end);
                kept.count = kept.count.saturating_add(if is_alike { later.count } else { 0 });
                is_alike
            });
            paths = longer;
        }
        Ok(paths)
    }
}

/// Those of some sorted places that an edge leads to.
fn targets<'a>(places: &'a [u32], edge: &Edge) -> &'a [u32] {
    &places
        [places.partition_point(|&place| place < edge.lo)..places.partition_point(|&place| place <= edge.hi)]
}
