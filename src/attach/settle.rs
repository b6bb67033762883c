//! Brings the rules up to date after a changing call: results are found and lost, what has lost its
//! support is withdrawn, and then one rule fires; and so on until nothing is left to do.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::rule::{Clause, ResultId, Rule, RuleId};
use super::wake::{PatternId, Woken};
use super::{Host, unfounded};
use crate::align::{Hit, Search};
use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::store::{Evidence, Store, Structure, Symbol, UnitId, Watch};

/// A result that has yet to fire. The oldest rule goes first, and then the order of storing.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Activation {
    age: u64,
    serials: SmallVec<[u64; 2]>,
    sequence: u64,
    /// How many firings led up to it.
    depth: usize,
    result: ResultId,
}

/// The state of one settling. It is kept between them for the sake of its buffers.
#[derive(Default)]
pub struct Settling {
    agenda: BinaryHeap<Reverse<Activation>>,
    woken: Woken,
    reads: Vec<(usize, UnitId, Watch)>,
    sequence: u64,
    depth: usize,
    firings: usize,
    last_fired: VecDeque<Symbol>,
    /// Descriptors that may now rest on a cycle alone.
    suspects: Vec<Structure>,
    /// Units that were made for supports and have none left.
    orphans: Vec<UnitId>,
}

impl Settling {
    pub fn run(&mut self, host: &mut impl Host) -> Result<()> {
        (self.depth, self.firings) = (0, 0);
        self.last_fired.clear();
        let done = self.work_off(host);
        if done.is_err() {
            *self = Settling::default();
        }
        done
    }

    fn work_off(&mut self, host: &mut impl Host) -> Result<()> {
        loop {
            self.update(host)?;
            let Some(Reverse(activation)) = self.agenda.pop() else {
                if self.remove_orphans(host) {
                    continue;
                }
                return self.check_forgotten(host.store());
            };
            if host.parts().1.results[activation.result].is_live {
                self.depth = activation.depth + 1;
                self.fire(host, activation.result)?;
            }
        }
    }

    /// Fails if a conclusion that refers to a forgotten unit has outlasted it.
    fn check_forgotten(&mut self, store: &Store) -> Result<()> {
        let used = self
            .woken
            .forgotten
            .drain(..)
            .find_map(|unit| Some((store.name(unit), store.name(store.user_of(unit)?))));
        used.map_or(Ok(()), |(unit, user)| {
            Err(Error::of(
                ErrorKind::Conflict,
                format!("{unit} cannot be forgotten: what is concluded of {user} refers to it"),
            ))
        })
    }

    /// Makes the results agree with the store, and the store with the supports.
    fn update(&mut self, host: &mut impl Host) -> Result<()> {
        loop {
            let (store, rules) = host.parts();
            let has_changes =
                !rules.is_empty() && (rules.cursor < store.changes() || !rules.fresh.is_empty());
            if store.has_weakened() {
                self.withdraw(host);
            } else if has_changes {
                self.realign(host)?;
            } else if !self.suspects.is_empty() {
                for result in unfounded::results(host, std::mem::take(&mut self.suspects))? {
                    let (store, rules) = host.parts();
                    rules.lose(store, result);
                }
            } else {
                return Ok(());
            }
        }
    }

    fn withdraw(&mut self, host: &mut impl Host) {
        for structure in host.store_mut().take_weakened() {
            let store = host.store();
            match structure {
                _ if !store.holds(structure) => {}
                Structure::Unit(unit) => self.orphans.extend(store.is_unsupported(structure).then_some(unit)),
                Structure::Descriptor(descriptor) if store.is_unsupported(structure) => {
                    if host.is_tracing() {
                        let line =
                            format!("withdraw {}", host.show(&crate::store::Value::Descriptor(descriptor)));
                        host.trace(&line);
                    }
                    host.store_mut().remove_unsupported(descriptor);
                }
                _ => self.suspects.extend(
                    (store.is_only_concluded(structure) && !store.has_founder(structure))
                        .then_some(structure),
                ),
            }
        }
    }

    /// Removes the orphans that nothing refers to. Were there any?
    fn remove_orphans(&mut self, host: &mut impl Host) -> bool {
        let (store, rules) = host.parts();
        let before = self.orphans.len();
        self.orphans.retain(|&unit| {
            let is_orphan = store.holds(Structure::Unit(unit)) && store.is_unsupported(Structure::Unit(unit));
            let is_needed = is_orphan && (store.user_of(unit).is_some() || rules.watchers.is_named(unit));
            if is_orphan && !is_needed {
                store.unlink(Structure::Unit(unit));
            }
            is_needed
        });
        let has_removed = self.orphans.len() < before;
        if !has_removed {
            self.orphans.clear();
        }
        has_removed
    }

    fn realign(&mut self, host: &mut impl Host) -> Result<()> {
        let (store, rules) = host.parts();
        let flipped = store.take_flipped();
        let from = std::mem::replace(&mut rules.cursor, store.changes());
        rules.wake(store, from, &flipped, &mut self.woken)?;
        let mut whole = std::mem::take(&mut rules.fresh);
        if std::mem::take(&mut self.woken.everything) {
            whole = rules.rules.keys().collect();
            self.woken.alignments.clear();
        }
        for rule in whole {
            self.realign_rule(host, rule)?;
        }
        for index in 0..self.woken.alignments.len() {
            let (pattern, unit) = self.woken.alignments[index];
            self.realign_one(host, pattern, unit)?;
        }
        self.woken.alignments.clear();
        let (store, rules) = host.parts();
        for (pattern, unit) in self.woken.undermined.drain(..) {
            let supports = rules
                .results_at(pattern, unit)
                .filter_map(|result| store.support(rules.results[result].support?));
            self.suspects.extend(
                supports
                    .flat_map(|support| &support.upholds)
                    .filter(|&&upheld| store.is_only_concluded(upheld)),
            );
        }
        Ok(())
    }

    fn realign_rule(&mut self, host: &mut impl Host, id: RuleId) -> Result<()> {
        let Some(rule) = live_rule(host, id) else { return Ok(()) };
        if !rule.patterns.iter().all(|pattern| host.store().holds_all(&pattern.shape)) {
            let name = host.store().spelling(rule.name);
            return Err(Error::of(
                ErrorKind::Conflict,
                format!("the rule {name} names a slot that would be removed"),
            ));
        }
        let hits = self.search(host, id, &rule, None, &[])?;
        let old = host.parts().1.results_of_rule(id);
        self.reconcile(host, id, &old, hits);
        Ok(())
    }

    fn realign_one(&mut self, host: &mut impl Host, pattern: PatternId, unit: UnitId) -> Result<()> {
        let (id, index) = (pattern.rule, pattern.index as usize);
        let Some(rule) = live_rule(host, id) else { return Ok(()) };
        let store = host.store();
        let hits = match store.holds(Structure::Unit(unit)) && !store.is_prototype(unit) {
            false => Vec::new(),
            true if index == 0 => self.search(host, id, &rule, None, &[unit])?,
            true => self.search_from(host, id, &rule, index, unit)?,
        };
        let mut old = SmallVec::<[_; 2]>::new();
        host.parts().1.results_at(pattern, unit).for_each(|result| old.push(result));
        if !old.is_empty() || !hits.is_empty() {
            self.reconcile(host, id, &old, hits);
        }
        Ok(())
    }

    /// The results in which a later pattern has a given individual.
    fn search_from(
        &mut self,
        host: &mut impl Host,
        id: RuleId,
        rule: &Rule,
        index: usize,
        unit: UnitId,
    ) -> Result<Vec<Hit>> {
        let (mut seen, mut hits) = (FxHashSet::default(), Vec::new());
        for lead in self.search(host, id, rule, Some(index), &[unit])? {
            let mut units = lead.units.clone();
            rule.approaches[index]
                .order
                .iter()
                .zip(lead.units)
                .for_each(|(&place, unit)| units[place] = unit);
            if seen.insert(units.clone()) {
                hits.extend(self.search(host, id, rule, None, &units)?);
            }
        }
        Ok(hits)
    }

    /// Joins a rule's patterns, or those of one of its approaches, and notes what that read.
    fn search(
        &mut self,
        host: &mut impl Host,
        id: RuleId,
        rule: &Rule,
        approach: Option<usize>,
        pinned: &[UnitId],
    ) -> Result<Vec<Hit>> {
        let approach = approach.map(|index| &rule.approaches[index]);
        let mut search = Search::new(approach.map_or(&rule.patterns, |approach| &approach.patterns), pinned);
        search.reads = Some(&mut self.reads);
        let hits = search.run(host).map_err(|error| {
            error.with_note(|| format!("in the patterns of the rule {}", host.store().spelling(rule.name)))
        });
        let watchers = &mut host.parts().1.watchers;
        for (index, unit, watch) in self.reads.drain(..) {
            let index = approach.map_or(index, |approach| approach.order[index]) as u32;
            watchers.note(PatternId { rule: id, index }, unit, watch);
        }
        hits
    }

    /// Loses the old results that are not among the hits, and puts the new ones on the agenda.
    fn reconcile(&mut self, host: &mut impl Host, rule: RuleId, old: &[ResultId], mut hits: Vec<Hit>) {
        let (store, rules) = host.parts();
        let lost: SmallVec<[_; 2]> = match (old, &hits[..]) {
            ([], _) | (_, []) => old.into(),
            (&[only], [hit]) if rules.results[only].hit == *hit => return,
            _ => {
                let mut unmet: FxHashMap<_, _> = old.iter().map(|&id| (&rules.results[id].hit, id)).collect();
                hits.retain(|hit| unmet.remove(hit).is_none());
                old.iter().copied().filter(|&id| unmet.contains_key(&rules.results[id].hit)).collect()
            }
        };
        lost.into_iter().for_each(|result| rules.lose(store, result));
        for hit in hits {
            self.sequence += 1;
            let serials = hit.units.iter().map(|&unit| store.serial_of(unit)).collect();
            let (age, result) = (rules.rules[rule].age, rules.gain(store, rule, hit));
            self.agenda.push(Reverse(Activation {
                age,
                serials,
                sequence: self.sequence,
                depth: self.depth,
                result,
            }));
        }
    }

    fn fire(&mut self, host: &mut impl Host, result: ResultId) -> Result<()> {
        let (store, rules) = host.parts();
        let outcome = &rules.results[result];
        let (rule, Hit { units, bindings }) =
            (Arc::clone(&rules.rules[outcome.rule].rule), outcome.hit.clone());
        let concludes = rule.clauses.iter().any(|clause| matches!(clause, Clause::Conclude(..)));
        let support = concludes.then(|| {
            store.add_support(Evidence::Rule {
                rule: rule.name,
                units: units.clone(),
                bindings: bindings.clone(),
            })
        });
        rules.results[result].support = support;
        rules.by_support.extend(support.map(|support| (support, result)));
        self.check_progress(host, rule.name)?;
        let subjects = |host: &dyn crate::align::Host| {
            let names: Vec<_> = units.iter().map(|&unit| host.store().name(unit)).collect();
            format!("the rule {}, for {}", host.store().spelling(rule.name), names.join(", "))
        };
        if host.is_tracing() {
            host.trace(&format!("fire {}", subjects(host)));
        }
        host.run_rule(&rule, bindings, support)
            .map_err(|error| error.with_note(|| format!("in {}", subjects(host))))
    }

    /// Fails if the rules seem to be running away, and names the cycle that they are in.
    fn check_progress(&mut self, host: &impl Host, rule: Symbol) -> Result<()> {
        const REMEMBERED: usize = 64;
        self.firings += usize::from(self.depth > 1);
        if self.last_fired.len() == REMEMBERED {
            self.last_fired.pop_front();
        }
        self.last_fired.push_back(rule);
        let limits = host.limits();
        let error = match () {
            _ if self.depth > limits.chain => {
                limits::exceeded(limits.chain, "rule firings, each caused by the last")
            }
            _ if self.firings > limits.firings => {
                limits::exceeded(limits.firings, "rule firings caused by rules, in one call")
            }
            _ => return Ok(()),
        };
        let start = self
            .last_fired
            .iter()
            .rev()
            .skip(1)
            .position(|&other| other == rule)
            .map_or(0, |back| self.last_fired.len() - back - 2);
        let cycle: Vec<_> =
            self.last_fired.iter().skip(start).map(|&rule| host.store().spelling(rule)).collect();
        Err(error.with_help(format!("the cycle is: {}", cycle.join(" -> "))))
    }

    /// Takes the results of the rules just defined as having fired already, each with the support that
    /// the store has for it. This is how a knowledge base is reopened.
    #[cfg(feature = "db")]
    pub fn adopt(&mut self, host: &mut impl Host) -> Result<()> {
        if !host.parts().1.is_empty() {
            self.realign(host)?;
        }
        self.agenda.clear();
        let (store, rules) = host.parts();
        let mut saved = FxHashMap::default();
        for (id, support) in store.all_supports() {
            if let Evidence::Rule { rule, units, bindings } = &support.evidence {
                saved.entry((*rule, units.clone())).or_insert_with(Vec::new).push((id, bindings.clone()));
            }
        }
        for (id, result) in &mut rules.results {
            let Some(alike) = saved.get_mut(&(rules.rules[result.rule].rule.name, result.hit.units.clone()))
            else {
                continue;
            };
            // Handles to unnamed structures are not saved, so a binding may be missing.
            let found = alike.iter().position(|(_, bindings)| {
                bindings.iter().all(|binding| result.hit.bindings.contains(binding))
            });
            result.support = found.map(|index| alike.swap_remove(index).0);
            rules.by_support.extend(result.support.map(|support| (support, id)));
        }
        Ok(())
    }
}

fn live_rule(host: &mut impl Host, id: RuleId) -> Option<Arc<Rule>> {
    host.parts()
        .1
        .rules
        .get(id)
        .filter(|standing| standing.is_live)
        .map(|standing| Arc::clone(&standing.rule))
}
