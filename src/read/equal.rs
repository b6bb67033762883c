//! Finds the stored instance that a candidate equals.
//!
//! The index of fillers nearly always narrows the search to a few instances. Where every filler is
//! common, as in a table of categories, that would be quadratic; so once the searches have cost as
//! much as hashing all of the prototype's instances would, they are hashed.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::shape::Shape;
use crate::store::{DescriptorId, Form, Store, Structure, Symbol, UnitId, Value};

/// A search through so few is not worth counting.
const FEW: usize = 4;

/// Posts, by their slots' places in a shape and in that order. A collection has an entry an element.
pub type Posts = SmallVec<[(usize, Value); 4]>;

#[derive(Default)]
pub struct Equals(FxHashMap<UnitId, Instances>);

#[derive(Default)]
struct Instances {
    searched: usize,
    /// The last in the store's list of instances that has been hashed.
    hashed: Option<DescriptorId>,
    by_hash: FxHashMap<u64, SmallVec<[UnitId; 1]>>,
}

impl Equals {
    /// The perspective of the oldest individual that has just these fillers.
    pub fn find(&mut self, store: &Store, shape: &Shape, posts: &Posts) -> Option<DescriptorId> {
        let all = store.instances(shape.prototype);
        let lists = posts.iter().map(|(slot, post)| {
            let slot = &shape.slots[*slot];
            store.filed(if slot.collection.is_some() { Symbol::UNLABELLED } else { slot.label }, post)
        });
        let rarest = lists.min_by_key(|list| list.len()).filter(|list| list.len() < all.len());
        let known = self.0.entry(shape.prototype).or_default();
        let cost = rarest.unwrap_or(all).len();
        known.searched += cost.saturating_sub(FEW);
        let equal = |unit| {
            let (map, stored) = stored(store, shape, unit)?;
            are_equal(shape, &stored, posts).then(|| (store.serial_of(unit), map))
        };
        let oldest = if cost > FEW && known.searched > all.len() {
            known.catch_up(store, shape);
            known.by_hash.get(&hash(shape, posts))?.iter().copied().filter_map(equal).min()
        } else {
            rarest.unwrap_or(all).units().filter_map(equal).min()
        };
        oldest.map(|oldest| oldest.1)
    }
}

impl Instances {
    fn catch_up(&mut self, store: &Store, shape: &Shape) {
        let all = store.instances(shape.prototype);
        // The list grows at its end. If the last one hashed has gone, all are hashed again.
        for (_, unit) in all.entries().rev().take_while(|entry| Some(entry.0) != self.hashed) {
            if let Some((_, posts)) = stored(store, shape, unit) {
                let alike = self.by_hash.entry(hash(shape, &posts)).or_default();
                alike.extend((!alike.contains(&unit)).then_some(unit));
            }
        }
        self.hashed = all.entries().next_back().map(|entry| entry.0);
    }
}

/// An individual's perspective on the shape's prototype and its fillers, if each is a post or a
/// complete list of posts. In an instance that was read, what was added afterwards does not count.
fn stored(store: &Store, shape: &Shape, unit: UnitId) -> Option<(DescriptorId, Posts)> {
    if !store.holds(Structure::Unit(unit)) || store.is_prototype(unit) {
        return None;
    }
    let &map = store
        .descriptors(store.own(unit))
        .iter()
        .find(|&&id| store.body(id).perspective() == Some(shape.prototype))?;
    let is_read = |id: DescriptorId| store.is_grounded(Structure::Descriptor(id));
    let mut posts = Posts::new();
    for (place, slot) in shape.slots.iter().enumerate().skip(1) {
        let said = store.filler(map, slot.label).map_or(&[][..], |filler| store.descriptors(filler));
        let mut said = said.iter().copied().filter(|&id| is_read(id) || !is_read(map)).peekable();
        if said.peek().is_some() {
            let values = said.find_map(|id| values(store, id, slot.collection))?;
            posts.extend(values.into_iter().map(|value| (place, value)));
        }
    }
    Some((map, posts))
}

/// The post that a descriptor gives, or the posts of a complete collection.
pub fn values(
    store: &Store,
    descriptor: DescriptorId,
    collection: Option<Form>,
) -> Option<SmallVec<[Value; 2]>> {
    match collection {
        None => store.post(descriptor).map(|post| smallvec::smallvec![post]),
        Some(_) if store.body(descriptor).form() != collection => None,
        Some(_) => store.parts(descriptor).iter().map(|&element| store.held_post(element)).collect(),
    }
}

fn is_in_set(shape: &Shape, entry: &(usize, Value)) -> bool {
    shape.slots[entry.0].collection == Some(Form::Set)
}

/// A hash to which the order of a set's elements does not matter.
fn hash(shape: &Shape, posts: &Posts) -> u64 {
    let hashes = posts.iter().enumerate().map(|(index, entry)| {
        let hash = FxBuildHasher.hash_one((entry, if is_in_set(shape, entry) { 0 } else { index }));
        // The hasher is nearly linear, and plain sums of its hashes would collide.
        (hash ^ hash >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(31)
    });
    hashes.fold(0, u64::wrapping_add)
}

pub fn are_equal(shape: &Shape, a: &[(usize, Value)], b: &[(usize, Value)]) -> bool {
    let as_set = |posts: &[(usize, Value)]| posts.iter().cloned().collect::<rustc_hash::FxHashSet<_>>();
    a == b
        || a.len() == b.len()
            && a.iter().zip(b).all(|(a, b)| a == b || a.0 == b.0 && is_in_set(shape, a))
            && as_set(a) == as_set(b)
}
