//! Narrows a search by the indexes, to a set of individuals that is sure to hold all that fit.
//!
//! Each pair that names a post, at any depth, gives a list of the units that store it; the shortest
//! lists are intersected without a look at any record. Units whose facts could come from elsewhere
//! are always candidates.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Host, Pattern, bound};
use crate::store::{Description, Descriptor, Event, Store, Structure, Symbol, Term, UnitId, Value, closure};

/// A second list is worth intersecting with the first only if it is not too many times as long.
const LONGEST_RATIO: usize = 8;

/// The units that store what one pair asks for, as lists of the index.
type Owners<'s> = SmallVec<[&'s [UnitId]; 8]>;

fn size(owners: &Owners<'_>) -> usize {
    owners.iter().map(|list| list.len()).sum()
}

struct Planner<'a> {
    store: &'a Store,
    arguments: &'a [Value],
    bindings: &'a [(Symbol, Value)],
}

/// The individuals that may fit a pattern, in the order of storing.
pub fn candidates(host: &dyn Host, pattern: &Pattern, bindings: &[(Symbol, Value)]) -> Vec<UnitId> {
    let (store, shape) = (host.store(), &*pattern.shape);
    let planner = Planner { store, arguments: &pattern.arguments, bindings };
    if let Some(post) = planner.post(shape) {
        let named = post.anchor().filter(|&anchor| store.holds(Structure::Anchor(anchor)));
        return individuals(
            store,
            named.into_iter().chain(store.aliases()).filter_map(|anchor| store.unit_of(anchor)).collect(),
        );
    }
    let keyed =
        host.world().is_none().then(|| planner.by_pairs(shape).or_else(|| planner.by_specification(shape)));
    let kind = planner
        .maps(shape)
        .filter_map(|term| term.descriptor.perspective())
        .min_by_key(|&kind| store.instances(kind).len());
    match (keyed.flatten(), kind) {
        (Some(units), _) => units,
        (None, Some(kind)) => candidates_of(store, kind),
        (None, None) => individuals(store, store.units()),
    }
}

impl<'a> Planner<'a> {
    fn post(&self, description: &Description) -> Option<Value> {
        description.terms.iter().find_map(|term| match term.descriptor {
            Descriptor::Argument(number) => Some(self.arguments[number].clone()),
            Descriptor::Variable(name) => bound(self.bindings, name)
                .filter(|value| value.is_pointer() || value.anchor().is_some())
                .cloned(),
            _ => term.post(self.store),
        })
    }

    /// The map descriptors of a pattern that no `ToMatch` could grant.
    fn maps<'p>(&self, pattern: &'p Description) -> impl Iterator<Item = &'p Term> {
        let is_served = |(prototype, focus)| {
            self.store.attends(Event::ToMatch) && self.store.profile(prototype, focus).attends(Event::ToMatch)
        };
        pattern.terms.iter().filter(move |term| term.descriptor.map().is_some_and(|map| !is_served(map)))
    }

    /// For each pair of a pattern's perspectives that the index can answer, the units that store it.
    fn keys(&self, pattern: &Description, is_nested: bool) -> SmallVec<[(Symbol, Owners<'a>); 4]> {
        let store = self.store;
        let pairs =
            self.maps(pattern).filter(|term| term.descriptor.perspective().is_some()).flat_map(Term::parts);
        let pairs = pairs
            .filter(|pair| store.is_direct(pair.label) && !(is_nested && store.is_inheritable(pair.label)));
        let owners = |pair: &Description| match self.post(pair) {
            Some(post) => Some(smallvec::smallvec![store.owners(pair.label, &post)]),
            None => self.through_filler(pair),
        };
        let mut keys: SmallVec<[_; 4]> = pairs.filter_map(|pair| Some((pair.label, owners(pair)?))).collect();
        keys.sort_by_key(|key| size(&key.1));
        keys
    }

    /// The units whose filler stores what a pair asks of it: in place, or as a unit of its own.
    fn through_filler(&self, pair: &Description) -> Option<Owners<'a>> {
        let store = self.store;
        let (_, mut owners) = crate::limits::deeper(|| self.keys(pair, true)).into_iter().next()?;
        if size(&owners) + store.irregular_units().len() > 256 || store.is_inheritable(pair.label) {
            return None;
        }
        let fillers = owners.iter().copied().flatten().copied().chain(store.irregular_units());
        let users: Owners<'a> =
            fillers.map(|filler| store.owners(pair.label, &Value::Anchor(store.own(filler)))).collect();
        owners.extend(users);
        Some(owners)
    }

    fn by_pairs(&self, pattern: &Description) -> Option<Vec<UnitId>> {
        let (store, keys) = (self.store, self.keys(pattern, false));
        let (slot, shortest) = keys.first()?;
        let mut units = shortest.concat();
        if store.is_inheritable(*slot) {
            units.extend(store.irregular_units().chain(store.specified_units()));
            return Some(with_descendants(store, units));
        }
        for (slot, owners) in &keys[1..] {
            if units.len() > 4 && size(owners) < LONGEST_RATIO * units.len() && !store.is_inheritable(*slot) {
                let known: FxHashSet<_> = units.drain(..).collect();
                owners.iter().for_each(|list| units.extend(list.iter().filter(|unit| known.contains(unit))));
            }
        }
        let mut irregular: Vec<_> = store.irregular_units().collect();
        // What a prototype's own oddities give, they give also to whatever a slot says is one.
        if irregular.iter().any(|&unit| store.is_prototype(unit)) {
            irregular.extend(store.specified_units());
        }
        units.extend(with_descendants(store, irregular));
        Some(individuals(store, units))
    }

    /// The individuals whose own specifications store one of a specification's pairs, if nothing else
    /// could fill its focus.
    fn by_specification(&self, pattern: &Description) -> Option<Vec<UnitId>> {
        let store = self.store;
        let keys = self.maps(pattern).filter_map(|term| Some((term, term.descriptor.map()?.1))).flat_map(
            |(term, focus)| {
                let is_told_only =
                    focus != Symbol::SELF && !store.may_be_implied(focus) && store.is_only_specified(focus);
                let is_direct = move |slot| {
                    is_told_only
                        && slot != Symbol::SELF
                        && store.is_direct(slot)
                        && !store.is_inheritable(slot)
                };
                term.parts()
                    .iter()
                    .filter(move |pair| is_direct(pair.label))
                    .filter_map(move |pair| Some((store.filed(pair.label, &self.post(pair)?), focus)))
            },
        );
        let (fillers, focus) = keys.min_by_key(|key| key.0.len())?;
        let mut units: Vec<_> = store.irregular_units().collect();
        for &descriptor in fillers {
            let map = store
                .container(store.holder(descriptor))
                .filter(|&map| store.body(map).map().is_some_and(|map| map.1 == focus))?;
            units.push(store.unit_of(store.holder(map))?);
        }
        Some(with_descendants(store, units))
    }
}

/// The individuals that may be instances of a prototype.
pub fn candidates_of(store: &Store, prototype: UnitId) -> Vec<UnitId> {
    let mut units = with_descendants(
        store,
        store.irregular_units().chain(store.specified_units()).chain([prototype]).collect(),
    );
    units.retain(|&unit| unit != prototype);
    units
}

/// The individuals among these units, and those that inherit from the prototypes among them.
fn with_descendants(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    let prototypes: Vec<_> = units.iter().copied().filter(|&unit| store.is_prototype(unit)).collect();
    closure(prototypes, |prototype, found| {
        found.extend(store.children(prototype));
        for &unit in store
            .instances(prototype)
            .iter()
            .chain(store.owners(Symbol::SELF, &Value::Anchor(store.own(prototype))))
        {
            if store.is_prototype(unit) {
                found.insert(unit);
            } else {
                units.push(unit);
            }
        }
    });
    individuals(store, units)
}

pub fn individuals(store: &Store, mut units: Vec<UnitId>) -> Vec<UnitId> {
    units.retain(|&unit| !store.is_prototype(unit));
    store.sort_units(&mut units);
    units
}
