//! Standing rules and their results.
//!
//! No partial matches are kept, as Rete would: a change is traced to the patterns and individuals
//! that it could bear on ([`super::wake`]), and those are aligned again through the indexes. So any
//! pattern that Align understands can be a rule's, and memory grows only with the results.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use slotmap::{SecondaryMap, SlotMap, new_key_type};
use smallvec::SmallVec;

use super::wake::{PatternId, Watchers};
use crate::align::{Hit, Pattern};
use crate::error::Result;
use crate::store::{
    Description, Descriptor, FileId, Form, Procedure, Store, SupportId, Symbol, Term, UnitId,
};
use crate::syntax::print;

new_key_type! {
    pub struct RuleId;
    pub struct ResultId;
}

pub enum Clause {
    /// The forms for the place and for the description.
    Conclude(Procedure, Procedure),
    Do(Procedure),
}

pub struct Rule {
    pub name: Symbol,
    pub patterns: Vec<Pattern>,
    pub clauses: Vec<Clause>,
    pub defined_at: Option<(FileId, u32)>,
    /// For each pattern, a way to find the individuals for those before it, given its own.
    pub(super) approaches: Vec<Approach>,
}

/// The patterns up to one, in an order that starts from that one and follows shared variables. They
/// are stripped of whatever depends on order, and so find at least all that the rule would.
pub(super) struct Approach {
    pub order: Vec<usize>,
    pub patterns: Vec<Pattern>,
}

impl Rule {
    pub fn new(
        name: Symbol,
        patterns: Vec<Description>,
        clauses: Vec<Clause>,
        defined_at: Option<(FileId, u32)>,
    ) -> Result<Rule> {
        let relaxed: Vec<Pattern> =
            patterns.iter().map(|pattern| relax(pattern).map(Pattern::from)).collect::<Result<_>>()?;
        let approaches = (0..patterns.len()).map(|start| approach(&relaxed, start)).collect();
        Ok(Rule {
            name,
            patterns: patterns.into_iter().map(Pattern::from).collect(),
            clauses,
            defined_at,
            approaches,
        })
    }

    /// A form that defines it.
    pub fn text(&self, store: &Store) -> String {
        let patterns: Vec<_> = self
            .patterns
            .iter()
            .map(|pattern| format!("\\{}/", print::description(store, &pattern.shape)))
            .collect();
        let clauses = self.clauses.iter().map(|clause| match clause {
            Clause::Conclude(place, new) => {
                format!("\n  (Conclude {} {})", place.0.text(store), new.0.text(store))
            }
            Clause::Do(code) => format!("\n  (Do {})", code.0.text(store)),
        });
        format!(
            "(Rule {} (When {}){})",
            print::symbol(store.spelling(self.name)),
            patterns.join(" "),
            clauses.collect::<String>()
        )
    }
}

fn relax(pattern: &Description) -> Result<Description> {
    pattern.rewrite(&mut |term, quoted| {
        let is_kept = match &term.descriptor {
            Descriptor::Compound(compound) => match compound.form {
                Form::Map { .. } => compound.parts.iter().all(|part| part.label != Symbol::SELF),
                form => matches!(form, Form::Set | Form::Sequence | Form::Contains | Form::Hook),
            },
            other => {
                matches!(other, Descriptor::Pointer(_) | Descriptor::Coreference(_) | Descriptor::Variable(_))
            }
        };
        Ok((!quoted && !is_kept).then(Description::default))
    })
}

fn variables(pattern: &Pattern) -> Vec<Symbol> {
    let mut names = Vec::new();
    pattern.shape.any(&mut |term: &Term| {
        if let Descriptor::Variable(name) = term.descriptor {
            names.push(name);
        }
        false
    });
    names
}

fn approach(relaxed: &[Pattern], start: usize) -> Approach {
    let (mut order, mut waiting) = (vec![start], Vec::from_iter(0..start));
    let mut bound = variables(&relaxed[start]);
    while !waiting.is_empty() {
        let joined = waiting
            .iter()
            .position(|&other| variables(&relaxed[other]).iter().any(|name| bound.contains(name)));
        let next = waiting.remove(joined.unwrap_or(0));
        bound.extend(variables(&relaxed[next]));
        order.push(next);
    }
    Approach { patterns: order.iter().map(|&index| relaxed[index].clone()).collect(), order }
}

pub(super) struct Standing {
    pub rule: Arc<Rule>,
    /// Older rules fire first. One that replaces another takes its age.
    pub age: u64,
    pub is_live: bool,
}

pub(super) struct Outcome {
    pub rule: RuleId,
    pub hit: Hit,
    /// What upholds its conclusions, once it has drawn any.
    pub support: Option<SupportId>,
    pub is_live: bool,
    /// Its place in the list of each of its individuals, for removal in constant time.
    positions: SmallVec<[u32; 2]>,
}

/// A change to the rules' state, noted so that a rollback can take it back.
enum Step {
    Rule(RuleId),
    Result(ResultId),
}

#[derive(Default)]
pub struct Rules {
    pub(super) rules: SlotMap<RuleId, Standing>,
    by_name: FxHashMap<Symbol, RuleId>,
    pub(super) results: SlotMap<ResultId, Outcome>,
    /// The live results that each individual takes part in, each with the pattern that it fits.
    by_unit: SecondaryMap<UnitId, SmallVec<[(ResultId, u32); 1]>>,
    pub(super) by_support: FxHashMap<SupportId, ResultId>,
    pub(super) watchers: Watchers,
    /// Rules that have yet to see the data that was there before them.
    pub(super) fresh: Vec<RuleId>,
    /// How much of the store's journal has been looked at.
    pub(super) cursor: usize,
    /// Each toggles whether a rule or a result is live.
    steps: Vec<Step>,
    fallen: Vec<Step>,
    ages: u64,
    /// Counts the changes to the set of rules.
    pub version: u64,
}

/// The state of the rules when a transaction began.
pub struct RulesMark {
    pub steps: usize,
    cursor: usize,
}

impl Rules {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub fn named(&self, name: Symbol) -> Option<&Arc<Rule>> {
        self.by_name.get(&name).map(|&id| &self.rules[id].rule)
    }

    /// The rules, oldest first.
    pub fn all(&self) -> Vec<&Arc<Rule>> {
        let mut all: Vec<_> = self.by_name.values().map(|&id| &self.rules[id]).collect();
        all.sort_by_key(|standing| standing.age);
        all.into_iter().map(|standing| &standing.rule).collect()
    }

    #[cfg(feature = "db")]
    pub fn age_of(&self, name: Symbol) -> u64 {
        self.by_name.get(&name).map_or(0, |&id| self.rules[id].age)
    }

    /// Makes the next rule that is defined have this age.
    #[cfg(feature = "db")]
    pub fn skip_to_age(&mut self, age: u64) {
        self.ages = self.ages.max(age.saturating_sub(1));
    }

    /// Adds a rule, in place of any other of its name. One that says the same keeps its results.
    pub fn define(&mut self, store: &mut Store, rule: Rule) {
        let old = self.by_name.get(&rule.name).map(|&id| &self.rules[id]);
        if old.is_some_and(|old| old.rule.text(store) == rule.text(store)) {
            self.version += 1;
            let id = self.by_name[&rule.name];
            self.rules[id].rule = Arc::new(rule);
            return;
        }
        self.ages += 1;
        let age = old.map_or(self.ages, |old| old.age);
        self.remove(store, rule.name);
        if self.is_empty() {
            self.cursor = store.changes();
        }
        let id = self.rules.insert(Standing { rule: Arc::new(rule), age, is_live: false });
        self.step(store, Step::Rule(id));
        self.fresh.push(id);
    }

    /// Removes a rule, and withdraws its conclusions. Was there one?
    pub fn remove(&mut self, store: &mut Store, name: Symbol) -> bool {
        let Some(&id) = self.by_name.get(&name) else { return false };
        for result in self.results_of_rule(id) {
            self.lose(store, result);
        }
        self.step(store, Step::Rule(id));
        true
    }

    pub(super) fn results_of_rule(&self, rule: RuleId) -> Vec<ResultId> {
        self.results
            .iter()
            .filter(|(_, result)| result.is_live && result.rule == rule)
            .map(|(id, _)| id)
            .collect()
    }

    /// The live results that an individual takes part in, each with the pattern that it fits.
    pub(super) fn results_with(&self, unit: UnitId) -> impl Iterator<Item = (PatternId, ResultId)> {
        let listed = self.by_unit.get(unit).into_iter().flatten();
        listed.map(|&(id, index)| (PatternId { rule: self.results[id].rule, index }, id))
    }

    /// The live results in which an individual fits one pattern.
    pub(super) fn results_at(&self, pattern: PatternId, unit: UnitId) -> impl Iterator<Item = ResultId> {
        self.results_with(unit).filter(move |entry| entry.0 == pattern).map(|entry| entry.1)
    }

    pub(super) fn gain(&mut self, store: &Store, rule: RuleId, hit: Hit) -> ResultId {
        let positions = smallvec::smallvec![0; hit.units.len()];
        let id = self.results.insert(Outcome { rule, hit, support: None, is_live: false, positions });
        self.step(store, Step::Result(id));
        id
    }

    pub(super) fn lose(&mut self, store: &mut Store, id: ResultId) {
        if self.results[id].is_live {
            self.results[id].support.into_iter().for_each(|support| store.withdraw(support));
            self.step(store, Step::Result(id));
        }
    }

    fn step(&mut self, store: &Store, step: Step) {
        self.toggle(store, &step);
        self.steps.push(step);
    }

    fn toggle(&mut self, store: &Store, step: &Step) {
        match *step {
            Step::Result(id) => {
                self.results[id].is_live ^= true;
                self.fallen.extend((!self.results[id].is_live).then_some(Step::Result(id)));
                (0..self.results[id].positions.len()).for_each(|index| self.relist(id, index));
            }
            Step::Rule(id) => {
                self.version += 1;
                let standing = &mut self.rules[id];
                standing.is_live ^= true;
                if standing.is_live {
                    self.by_name.insert(standing.rule.name, id);
                    self.watchers.add_rule(store, id, &standing.rule);
                } else {
                    self.by_name.remove(&standing.rule.name);
                    self.watchers.remove_rule(id);
                    self.fallen.push(Step::Rule(id));
                }
            }
        }
    }

    /// Enters a result in the list of one of its individuals, or strikes it from there.
    fn relist(&mut self, id: ResultId, index: usize) {
        let result = &mut self.results[id];
        let unit = result.hit.units[index];
        let listed = self.by_unit.entry(unit).expect("a unit outlives its results").or_default();
        if result.is_live {
            result.positions[index] = listed.len() as u32;
            return listed.push((id, index as u32));
        }
        let position = result.positions[index];
        listed.swap_remove(position as usize);
        if let Some(&(moved, index)) = listed.get(position as usize) {
            self.results[moved].positions[index as usize] = position;
        } else if listed.is_empty() {
            self.by_unit.remove(unit);
        }
    }

    /// Follows a compaction of the store's journal, all of which has been looked at: the results that
    /// have come and gone since a mark are freed.
    pub fn compact(&mut self, store: &Store, since: usize) {
        self.cursor = store.changes();
        let mut toggles = FxHashMap::<_, usize>::default();
        for step in &self.steps[since..] {
            if let Step::Result(id) = step {
                *toggles.entry(*id).or_default() += 1;
            }
        }
        for (id, _) in toggles.into_iter().filter(|entry| entry.1 == 2) {
            self.results.remove(id).and_then(|result| self.by_support.remove(&result.support?));
        }
        let is_there = |step: &Step| !matches!(step, Step::Result(id) if !self.results.contains_key(*id));
        self.steps.retain(is_there);
        self.fallen.retain(is_there);
        self.weed_readers(store);
    }

    pub fn mark(&self) -> RulesMark {
        RulesMark { steps: self.steps.len(), cursor: self.cursor }
    }

    pub fn has_changed_since(&self, mark: &RulesMark) -> bool {
        self.steps.len() > mark.steps
    }

    /// Goes back to a mark. The store must have gone back already, and must not yet have freed anything.
    pub fn roll_back(&mut self, store: &Store, mark: &RulesMark) {
        for step in self.steps.split_off(mark.steps).into_iter().rev() {
            self.toggle(store, &step);
        }
        self.cursor = mark.cursor;
    }

    /// Frees what has fallen, once the outermost transaction has ended.
    pub fn sweep(&mut self) {
        self.steps.clear();
        self.steps.shrink_to(1024);
        self.cursor = 0;
        for step in std::mem::take(&mut self.fallen) {
            match step {
                Step::Rule(id) if self.rules.get(id).is_some_and(|standing| !standing.is_live) => {
                    drop(self.rules.remove(id))
                }
                Step::Result(id) if self.results.get(id).is_some_and(|result| !result.is_live) => {
                    let result = self.results.remove(id).expect("it was just found");
                    result.support.map(|support| self.by_support.remove(&support));
                }
                _ => {}
            }
        }
    }
}
