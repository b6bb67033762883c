//! Finds conclusions that uphold only one another.
//!
//! This is delete-and-rederive, done in a transaction that is then undone: the suspects are hidden,
//! with all that falls when they do, and whatever still has a support is brought back. The results
//! that never come back are unfounded. No rule fires meanwhile, so a conclusion that survives has not
//! gone and come back.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Host;
use super::rule::ResultId;
use super::wake::Woken;
use crate::align::Search;
use crate::error::Result;
use crate::store::Structure;

/// The results that hold only by way of the suspects, where those hold only by way of such results.
pub fn results(host: &mut impl Host, suspects: Vec<Structure>) -> Result<Vec<ResultId>> {
    let mark = host.store_mut().begin();
    let mut trial = Trial::default();
    let done = trial.hide(host, suspects).and_then(|()| trial.restore(host));
    host.store_mut().roll_back(mark);
    done.map(|()| trial.lost.into_iter().collect())
}

#[derive(Default)]
struct Trial {
    hidden: IndexSet<Structure, FxBuildHasher>,
    lost: IndexSet<ResultId, FxBuildHasher>,
}

impl Trial {
    fn hide(&mut self, host: &mut impl Host, mut falling: Vec<Structure>) -> Result<()> {
        // What was gone before the trial must not be brought back by it.
        falling.retain(|&structure| host.store().holds(structure));
        while !falling.is_empty() {
            let store = host.store_mut();
            let from = store.changes();
            for structure in falling.drain(..) {
                if store.is_only_concluded(structure)
                    && store.is_attached(structure)
                    && self.hidden.insert(structure)
                {
                    store.detach(structure);
                }
            }
            for result in touched(host, from)? {
                if !self.lost.contains(&result) && !holds(host, result)? {
                    self.lost.insert(result);
                    falling.extend(conclusions(host, result));
                }
            }
        }
        Ok(())
    }

    fn restore(&mut self, host: &mut impl Host) -> Result<()> {
        let (store, rules) = host.parts();
        let stands =
            |support| rules.by_support.get(&support).is_none_or(|result| !self.lost.contains(result));
        let mut rising: Vec<_> = self
            .hidden
            .iter()
            .copied()
            .filter(|&structure| store.supports_of(structure).any(stands))
            .collect();
        while !rising.is_empty() {
            let store = host.store_mut();
            let from = store.changes();
            rising
                .drain(..)
                .filter(|structure| self.hidden.swap_remove(structure))
                .for_each(|structure| store.link(structure, None));
            for result in touched(host, from)? {
                if self.lost.contains(&result) && holds(host, result)? {
                    self.lost.swap_remove(&result);
                    rising.extend(conclusions(host, result));
                }
            }
        }
        Ok(())
    }
}

/// The results with conclusions that the journal's entries from one on could bear on.
fn touched(host: &mut impl Host, from: usize) -> Result<Vec<ResultId>> {
    let (store, rules) = host.parts();
    let mut woken = Woken::default();
    rules.wake(store, from, &[], &mut woken)?;
    let mut seen = FxHashSet::default();
    let results = woken.alignments.into_iter().flat_map(|(pattern, unit)| rules.results_at(pattern, unit));
    Ok(results.filter(|&id| rules.results[id].support.is_some() && seen.insert(id)).collect())
}

fn holds(host: &mut impl Host, result: ResultId) -> Result<bool> {
    let rules = host.parts().1;
    let (rule, hit) =
        (Arc::clone(&rules.rules[rules.results[result].rule].rule), rules.results[result].hit.clone());
    let mut search = Search::new(&rule.patterns, &hit.units);
    search.given = hit
        .bindings
        .iter()
        .filter(|binding| {
            binding.1.is_pointer()
                || binding.1.anchor().is_some_and(|anchor| host.store().holds(Structure::Anchor(anchor)))
        })
        .cloned()
        .collect();
    Ok(!search.run(host)?.is_empty())
}

fn conclusions(host: &mut impl Host, result: ResultId) -> Vec<Structure> {
    let (store, rules) = host.parts();
    let support = rules.results[result].support.and_then(|support| store.support(support));
    support
        .map(|support| support.upholds.iter().copied().filter(|&upheld| store.remembers(upheld)).collect())
        .unwrap_or_default()
}
