//! Traces changes to the patterns, and the individuals, that must be aligned again.
//!
//! An individual that has changed is offered to the patterns whose *gate* it passes: a post in a
//! slot, or else a prototype, that each pattern cannot do without. Whatever else an alignment read,
//! such as the unit in a filler, was noted at the time, and a change to it wakes that alignment.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::rule::{Rule, RuleId, Rules};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{
    AnchorId, Description, Descriptor, Event, Form, Store, Structure, Symbol, UnitId, Value, Watch,
};

/// One pattern of one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId {
    pub rule: RuleId,
    pub index: u32,
}

/// A set of slots that may seem to hold more than it does.
#[derive(Clone, Copy, PartialEq)]
struct Slots(u64);

impl Slots {
    const ALL: Slots = Slots(u64::MAX);

    fn of(slot: Symbol) -> Slots {
        Slots(1 << (slot.index() % 64))
    }
}

#[derive(Clone, Copy)]
struct Gated {
    pattern: PatternId,
    /// The slots of the individual itself that it looks at.
    slots: Slots,
}

/// The patterns that need a post in one slot.
type PostGates = FxHashMap<Value, SmallVec<[Gated; 1]>>;

#[derive(Default)]
pub struct Watchers {
    by_post: FxHashMap<Symbol, PostGates>,
    by_kind: FxHashMap<UnitId, Vec<Gated>>,
    ungated: Vec<Gated>,
    /// Patterns that have been seen to depend on more of an individual than the slots they name.
    opaque: FxHashSet<PatternId>,
    /// Patterns that can fit in two ways with the same bindings.
    redundant: FxHashSet<PatternId>,
    /// Never narrowed but for what has gone, so that a rollback need not restore it.
    readers: FxHashMap<Watch, FxHashSet<(PatternId, UnitId)>>,
    /// How many entries `readers` has, and how many it had when it was last weeded.
    sizes: (usize, usize),
    watches_mentions: bool,
    /// The slots through which some pattern has looked into the unit that fills them.
    followed: Vec<Symbol>,
    /// The rules whose patterns name each unit.
    named: FxHashMap<UnitId, Vec<RuleId>>,
}

/// What some changes have woken.
#[derive(Default)]
pub struct Woken {
    pub alignments: Vec<(PatternId, UnitId)>,
    /// Those of them for which one way of fitting may have gone while another is left.
    pub undermined: Vec<(PatternId, UnitId)>,
    /// A prototype has changed, so anything may have.
    pub everything: bool,
    pub forgotten: Vec<UnitId>,
    changed: Vec<(UnitId, Slots, Loss)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Loss {
    Nothing,
    Something,
    Perspective,
}

impl Watchers {
    pub fn add_rule(&mut self, store: &Store, id: RuleId, rule: &Rule) {
        for (index, pattern) in rule.patterns.iter().enumerate() {
            let pattern_id = PatternId { rule: id, index: index as u32 };
            let perspectives = || {
                pattern
                    .shape
                    .terms
                    .iter()
                    .filter_map(|term| Some((term.descriptor.perspective()?, term.parts())))
            };
            let pairs = || perspectives().flat_map(|perspective| perspective.1);
            let gated = Gated {
                pattern: pattern_id,
                slots: Slots(pairs().fold(0, |slots, pair| slots | Slots::of(pair.label).0)),
            };
            let post = pairs().find_map(|pair| Some((pair.label, pair.post(store)?)));
            match (post, perspectives().next()) {
                (Some((slot, post)), _) => {
                    self.by_post.entry(slot).or_default().entry(post).or_default().push(gated)
                }
                (None, Some((kind, _))) => self.by_kind.entry(kind).or_default().push(gated),
                (None, None) => self.ungated.push(gated),
            }
            if pattern.shape.any(&mut |term| term.descriptor.form() == Some(Form::Or)) {
                self.redundant.insert(pattern_id);
            }
            named_units(store, &pattern.shape, &mut |unit| self.named.entry(unit).or_default().push(id));
        }
    }

    pub fn remove_rule(&mut self, id: RuleId) {
        self.by_post.retain(|_, gates| {
            gates.retain(|_, list| {
                list.retain(|gated| gated.pattern.rule != id);
                !list.is_empty()
            });
            !gates.is_empty()
        });
        self.by_kind
            .values_mut()
            .chain([&mut self.ungated])
            .for_each(|list| list.retain(|gated| gated.pattern.rule != id));
        self.named.retain(|_, rules| {
            rules.retain(|&rule| rule != id);
            !rules.is_empty()
        });
    }

    pub fn is_named(&self, unit: UnitId) -> bool {
        self.named.contains_key(&unit)
    }

    /// Notes what the alignment of a pattern with an individual read.
    #[inline]
    pub fn note(&mut self, pattern: PatternId, unit: UnitId, watch: Watch) {
        match watch {
            Watch::Unit(read) if read == unit => {}
            Watch::Filler(slot) if self.followed.contains(&slot) => {}
            Watch::Filler(slot) => self.followed.push(slot),
            Watch::Opaque => drop(self.opaque.insert(pattern)),
            _ => {
                self.watches_mentions |= matches!(watch, Watch::Mentions(_));
                self.sizes.0 += usize::from(self.readers.entry(watch).or_default().insert((pattern, unit)));
            }
        }
    }

    #[inline]
    fn wake_readers(&self, watch: Watch, woken: &mut Vec<(PatternId, UnitId)>) {
        if let Some(readers) = self.readers.get(&watch) {
            woken.extend(readers);
        }
    }

    fn gated(&self, store: &Store, unit: UnitId, slots: Slots, wake: &mut impl FnMut(PatternId)) {
        let maps = store.descriptors(store.own(unit));
        let is_plain =
            |&map: &_| store.body(map).perspective().is_some_and(|kind| store.has_plain_lineage(kind));
        let is_regular =
            !store.is_irregular(unit) && maps.iter().all(is_plain) && !store.attends(Event::ToMatch);
        let mut offer = |list: &[Gated], is_sure: bool| {
            let is_touched = |gated: &&Gated| {
                !is_sure
                    || slots == Slots::ALL
                    || gated.slots.0 & slots.0 != 0
                    || self.opaque.contains(&gated.pattern)
            };
            list.iter().filter(is_touched).for_each(|gated| wake(gated.pattern));
        };
        offer(&self.ungated, false);
        for (&slot, gates) in &self.by_post {
            let mut stored =
                maps.iter().filter_map(|&map| store.held_post(store.filler(map, slot)?)).peekable();
            if !is_regular || (stored.peek().is_none() || maps.len() > 1) && !store.is_direct(slot) {
                gates.values().for_each(|list| offer(list, false));
            } else {
                stored.filter_map(|post| gates.get(&post)).for_each(|list| offer(list, true));
            }
        }
        if !is_regular {
            return self.by_kind.values().for_each(|list| offer(list, false));
        }
        for kind in maps.iter().filter_map(|&map| store.body(map).perspective()) {
            store.with_lineage(kind, |lineage| {
                lineage
                    .kinds
                    .iter()
                    .filter_map(|kind| self.by_kind.get(kind))
                    .for_each(|list| offer(list, true));
            });
        }
    }
}

fn named_units(store: &Store, description: &Description, found: &mut impl FnMut(UnitId)) {
    description.any(&mut |term| {
        match term.descriptor {
            Descriptor::Coreference(target) if !store.remembers(Structure::Anchor(target)) => {}
            Descriptor::Coreference(target) => store.root_unit(target).into_iter().for_each(&mut *found),
            Descriptor::Reflexive(prototype, _) => found(prototype),
            ref other if other.form() == Some(Form::Hook) => named_units(store, &term.parts()[0], found),
            ref other => other.map().into_iter().for_each(|map| found(map.0)),
        }
        false
    });
}

/// The unit that a change lies in, and the slot of that unit's perspective, if it is within one.
fn locate(store: &Store, structure: Structure) -> Option<(UnitId, Slots)> {
    let anchor: AnchorId = match structure {
        Structure::Unit(unit) => return Some((unit, Slots::ALL)),
        Structure::Anchor(anchor) => anchor,
        Structure::Descriptor(descriptor) => store.holder(descriptor),
    };
    let (below, top) = store.enclosing(anchor).fold((anchor, anchor), |(_, inner), outer| (inner, outer));
    let Structure::Unit(unit) = store.owner(top)? else { return None };
    let is_filler = store.container(below).is_some_and(|map| store.body(map).perspective().is_some());
    Some((unit, if is_filler { Slots::of(store.label(below)) } else { Slots::ALL }))
}

impl Rules {
    /// Adds what the journal's entries from one on have woken. It fails if a unit that a rule names has gone.
    pub(super) fn wake(
        &self,
        store: &Store,
        from: usize,
        flipped: &[UnitId],
        woken: &mut Woken,
    ) -> Result<()> {
        woken.changed.extend(flipped.iter().map(|&unit| (unit, Slots::ALL, Loss::Nothing)));
        for (structure, is_added, replaced) in store.changes_from(from) {
            let Some((unit, slots)) = locate(store, structure) else { continue };
            if let (Structure::Unit(_), false, Some(rules)) =
                (structure, is_added, self.watchers.named.get(&unit))
            {
                let rule = store.spelling(self.rules[rules[0]].rule.name);
                return Err(Error::of(
                    ErrorKind::Conflict,
                    format!("{} cannot be forgotten: the rule {rule} names it", store.name(unit)),
                ));
            }
            if let (Structure::Unit(_), false) = (structure, is_added) {
                woken.forgotten.push(unit);
            }
            woken.everything |= store.has_instances(unit);
            let loss = match structure {
                _ if is_added => Loss::Nothing,
                Structure::Descriptor(id) if store.body(id).perspective().is_some() => Loss::Perspective,
                _ => Loss::Something,
            };
            match woken.changed.last_mut() {
                Some(last) if last.0 == unit => *last = (unit, Slots(last.1.0 | slots.0), last.2.max(loss)),
                _ => woken.changed.push((unit, slots, loss)),
            }
            // A post that is replaced is never that of a `thatIs`.
            if replaced.is_none() || self.watchers.watches_mentions {
                self.wake_mentioned(store, structure, woken);
            }
            if let (Structure::Descriptor(id), Some(post), true) =
                (structure, replaced, self.watchers.watches_mentions)
            {
                let watch = Watch::mentions(store.label(store.holder(id)), post);
                self.watchers.wake_readers(watch, &mut woken.alignments);
            }
        }
        let mut changed = std::mem::take(&mut woken.changed);
        if !changed.is_empty() {
            self.watchers.wake_readers(Watch::Everything, &mut woken.alignments);
        }
        for (unit, slots, loss) in changed.drain(..) {
            let first = woken.alignments.len();
            self.watchers.wake_readers(Watch::Unit(unit), &mut woken.alignments);
            self.wake_unit(store, unit, slots, &mut woken.alignments);
            for &slot in &self.watchers.followed {
                for owner in store.naming(slot, unit).units() {
                    self.wake_unit(store, owner, Slots::of(slot), &mut woken.alignments);
                }
            }
            let is_undermined = |alignment: &&(PatternId, _)| {
                loss == Loss::Perspective || self.watchers.redundant.contains(&alignment.0)
            };
            if loss == Loss::Perspective || loss == Loss::Something && !self.watchers.redundant.is_empty() {
                woken.undermined.extend(woken.alignments[first..].iter().filter(is_undermined));
            }
        }
        woken.changed = changed;
        woken.alignments.sort_unstable();
        woken.alignments.dedup();
        Ok(())
    }

    fn wake_unit(&self, store: &Store, unit: UnitId, slots: Slots, woken: &mut Vec<(PatternId, UnitId)>) {
        self.results_with(unit).for_each(|(pattern, _)| woken.push((pattern, unit)));
        if store.holds(Structure::Unit(unit)) && !store.is_prototype(unit) {
            self.watchers.gated(store, unit, slots, &mut |pattern| woken.push((pattern, unit)));
        }
    }

    /// Wakes what depends on the posts within a changed structure: who mentions them, and `thatIs`.
    fn wake_mentioned(&self, store: &Store, structure: Structure, woken: &mut Woken) {
        let mut look_at = |descriptor| {
            let Some(post) = store.post(descriptor) else { return };
            let label = store.label(store.holder(descriptor));
            if label == Symbol::SELF {
                woken.changed.extend(
                    post.anchor()
                        .and_then(|anchor| store.unit_of(anchor))
                        .map(|unit| (unit, Slots::ALL, Loss::Something)),
                );
            }
            if self.watchers.watches_mentions {
                self.watchers.wake_readers(Watch::mentions(label, &post), &mut woken.alignments);
            }
        };
        match structure {
            Structure::Descriptor(descriptor) if store.parts(descriptor).is_empty() => look_at(descriptor),
            _ => store.descriptors_within(structure).into_iter().for_each(look_at),
        }
    }

    /// Drops the readers that are gone for good, whenever their number has doubled.
    pub fn weed_readers(&mut self, store: &Store) {
        let Watchers { readers, sizes, opaque, redundant, .. } = &mut self.watchers;
        if sizes.0 < 2 * sizes.1 + 1024 {
            return;
        }
        let exists = |unit| store.remembers(Structure::Unit(unit));
        readers.retain(|watch, all| {
            all.retain(|&(pattern, unit)| self.rules.contains_key(pattern.rule) && exists(unit));
            !all.is_empty() && !matches!(*watch, Watch::Unit(unit) if !exists(unit))
        });
        [opaque, redundant]
            .into_iter()
            .for_each(|patterns| patterns.retain(|pattern| self.rules.contains_key(pattern.rule)));
        let size = readers.values().map(FxHashSet::len).sum();
        *sizes = (size, size);
    }
}
