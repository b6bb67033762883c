//! Keeps very long sentences linear.
//!
//! `prefix` and its kin scan all that lies to one side of each match, which is quadratic. But where
//! no phrase of a rule can match across a place, the rule's scan beyond that cut cannot tell what
//! lies behind it. So the window can shrink to the nearest cuts, with the same matches between.

use super::Matcher;
use crate::error::Result;
use crate::extract::engine::Extent;
use crate::extract::valet::plan::{Kind, RuleId, reached};

/// Up to this many tokens, scanning them all is cheaper than finding the cuts.
const SHORT: u32 = 200;

impl Matcher<'_> {
    /// A part of the window in which a rule gives the same matches, of those that touch `focus`.
    #[inline]
    pub(super) fn narrowed(&mut self, rule: RuleId, window: Extent, focus: Extent) -> Result<Extent> {
        let Some(reach) = self.plan[rule].summary.reach.filter(|_| window.len() > SHORT) else {
            return Ok(window);
        };
        if !self.work.cuts.contains_key(&rule) {
            let cuts = self.cuts(rule)?;
            self.work.cuts.insert(rule, cuts);
        }
        let (cuts, length) = (&self.work.cuts[&rule], self.sentence.len());
        let before = |at: u32| cuts[cuts.partition_point(|&cut| cut <= at) - 1];
        let after = |at: u32| cuts[cuts.partition_point(|&cut| cut < at.min(length))];
        let (mut lo, mut hi, hop) = (before(focus.lo), after(focus.hi), reach.distance.saturating_add(1));
        for _ in 0..reach.hops.min(length) {
            (lo, hi) = (before(lo.saturating_sub(hop)), after(hi.saturating_add(hop)));
        }
        Ok(Extent::new(lo.max(window.lo), hi.min(window.hi)))
    }

    /// The places, both edges of the sentence among them, that no phrase of a rule can match across.
    fn cuts(&mut self, rule: RuleId) -> Result<Vec<u32>> {
        let (plan, length) = (self.plan, self.sentence.len());
        let mut farthest = vec![0; length as usize + 1];
        for phrase in reached(&plan.rules, rule) {
            let (Kind::Phrase(_) | Kind::Lexicon(_)) = plan[phrase].kind else { continue };
            self.with_walk(|this, walk| {
                let mut at = 0;
                while let Some(start) = this.work.words.find(plan[phrase].summary.first, at, length) {
                    this.try_at(phrase, start, length, walk)?;
                    at = start + 1;
                    farthest[at as usize] = walk.ends.iter().copied().fold(farthest[at as usize], u32::max);
                }
                Ok(())
            })?;
        }
        let mut covered = 0;
        let cuts = (0..=length).filter(|&at| {
            covered = covered.max(farthest[at as usize]);
            covered <= at
        });
        Ok(cuts.collect())
    }
}
