//! For the author of a rule: the tree of each match, or else how far the rule got.

use super::Matcher;
use super::tree::NodeId;
use super::walk::LONGEST_PHRASE;
use crate::error::Result;
use crate::extract::engine::{Account, Extent};
use crate::extract::valet::ast::SetOperation;
use crate::extract::valet::automaton::{Automaton, State, Step};
use crate::extract::valet::plan::{Kind, RuleId, Stream};
use crate::limits::deeper;

/// Where a search gave up, and what would have let it go on.
#[derive(Default)]
struct Stop {
    from: u32,
    at: u32,
    wanted: Vec<String>,
}

impl Matcher<'_> {
    pub(super) fn explain(&mut self, rule: RuleId) -> Result<String> {
        let mut account = Account::new(self.sentence);
        let matches = self.scan(rule, self.whole())?;
        for place in matches.places() {
            self.draw(self.work.tree.at(place), 0, &mut account)?;
        }
        if matches.is_empty() {
            self.why_not(rule, 0, &mut account)?;
        }
        Ok(account.finish())
    }

    /// Shows a match, its fields, and the named matches below it in the order of the text.
    fn draw(&mut self, id: NodeId, mut depth: usize, account: &mut Account) -> Result<()> {
        let node = self.work.tree[id];
        if let Some(rule) = node.rule {
            account.say(depth, format!("{} {}", self.plan[rule].name, account.quote(node.extent)));
            depth += 1;
        }
        for &(field, value) in self.work.tree.values(id) {
            account.say(depth, format!("{} = {}", self.plan[field].text, account.quote(self.extent(value))));
        }
        let children = self.children(id)?;
        let mut children = self.work.tree.list(children).to_vec();
        children.sort_by_key(|&child| self.extent(child).lo);
        children.into_iter().try_for_each(|child| {
            if account.is_full() { Ok(()) } else { deeper(|| self.draw(child, depth, account)) }
        })
    }

    fn why_not(&mut self, rule: RuleId, depth: usize, account: &mut Account) -> Result<()> {
        let name = &self.plan[rule].name;
        let mut say = |why: &str| account.say(depth, format!("{name}: no match: {why}"));
        match &self.plan[rule].kind {
            Kind::Test(_) => say("no token passes the test"),
            Kind::Lexicon(_) => say("no entry is in the sentence"),
            Kind::Root => say("no word is a root"),
            Kind::Start | Kind::End => say("it holds no token"),
            Kind::Phrase(_) => {
                let mut stop = Stop::default();
                for from in 0..self.sentence.len() {
                    let found = self.phrase_stop(rule, from)?;
                    if from == 0 || found.at - from > stop.at - stop.from {
                        stop = found;
                    }
                }
                account.stopped(depth, name, Extent::new(stop.from, stop.at), &stop.wanted);
            }
            Kind::Path(automaton) => {
                let why = self.path_stop(rule, automaton)?.map_or_else(
                    || "no word has an edge that it can start with".to_owned(),
                    |Stop { from, at, wanted }| {
                        let word = |at| account.quote(Extent::new(at, at + 1));
                        format!(
                            "it walked from {} to {}, which has no edge {}",
                            word(from),
                            word(at),
                            wanted.join(" or ")
                        )
                    },
                );
                account.say(depth, format!("{name}: no match: {why}"));
            }
            &(Kind::Frame { anchor: inner, .. } | Kind::Reduce(inner)) => {
                say(&format!("`{}` gives nothing to make a frame of", self.plan[inner].name));
                if !account.is_full() && self.scan(inner, self.whole())?.is_empty() {
                    deeper(|| self.why_not(inner, depth + 1, account))?;
                }
            }
            Kind::Coordinator(stream) => {
                account.say(depth, format!("{name}: no match"));
                self.why_empty(rule, stream, depth + 1, account)?;
            }
        }
        Ok(())
    }

    /// Finds the innermost part of an empty stream that is to blame.
    fn why_empty(
        &mut self,
        rule: RuleId,
        stream: &Stream,
        depth: usize,
        account: &mut Account,
    ) -> Result<()> {
        if account.is_full() {
            return Ok(());
        }
        let mut inputs = Vec::new();
        for input in stream.inputs() {
            inputs.push((input, self.input(input, self.setting(rule, self.whole()))?));
        }
        let needed = if let Stream::Set(SetOperation::Diff, _) = stream { &inputs[..1] } else { &inputs[..] };
        let mut empty = needed.iter().filter(|(_, matches)| matches.is_empty()).peekable();
        if empty.peek().is_some() {
            return empty.try_for_each(|(input, _)| deeper(|| self.why_empty(rule, input, depth, account)));
        }
        if let &(Stream::Match(inner, _)
        | Stream::Connects(inner, ..)
        | Stream::Filter { rule: inner, inverts: false, .. }) = stream
            && self.scan(inner, self.whole())?.is_empty()
        {
            return deeper(|| self.why_not(inner, depth, account));
        }
        let named: Vec<_> = match stream {
            Stream::Select(name, _) => vec![&*self.plan[*name].text],
            _ => stream.rules().into_iter().map(|&rule| &*self.plan[rule].name).collect(),
        };
        let arguments = named.into_iter().chain(["..."]).collect::<Vec<_>>().join(", ");
        account.say(depth, format!("{}({arguments}) gives nothing, from:", stream.operator()));
        for (_, matches) in &inputs {
            let quoted: Vec<_> =
                matches.iter().take(8).map(|&node| account.quote(self.extent(node))).collect();
            account.say(depth + 1, quoted.join(", ") + if matches.len() > 8 { ", ..." } else { "" });
        }
        Ok(())
    }

    /// The farthest that a phrase gets from a token, also into the phrases that it references.
    fn phrase_stop(&mut self, rule: RuleId, from: u32) -> Result<Stop> {
        let (plan, length, mut stop) =
            (self.plan, self.sentence.len(), Stop { from, at: from, wanted: Vec::new() });
        let (mut pending, mut seen) = (vec![(rule, from)], rustc_hash::FxHashSet::default());
        while let Some((inner, start)) = pending.pop() {
            let Kind::Phrase(automaton) = &plan[inner].kind else { continue };
            self.with_walk(|this, walk| {
                this.walk(inner, start, length, None, walk)?;
                for at in start..=length.min(start + LONGEST_PHRASE) {
                    this.spend(automaton.labels.len())?;
                    for (state, label) in automaton
                        .labels
                        .iter()
                        .rev()
                        .filter(|(state, _)| walk.was_at(automaton, *state, at - start))
                    {
                        if let State::Step(Step::Call(callee), _) = automaton.states[state.0 as usize] {
                            pending.extend(seen.insert((callee, at)).then_some((callee, at)));
                        }
                        if at > stop.at {
                            (stop.at, stop.wanted) = (at, Vec::new());
                        }
                        // A reference that has not got past its first token is named, and not its parts.
                        if at == stop.at && (inner == rule || at > start) {
                            stop.wanted.push(if inner == rule {
                                label.clone()
                            } else {
                                format!("{label} (in {})", plan[inner].name)
                            });
                        }
                    }
                }
                Ok(())
            })?;
        }
        Ok(stop)
    }

    /// The walk that gets furthest through a path. Later steps have lower numbers.
    fn path_stop(&mut self, rule: RuleId, automaton: &Automaton) -> Result<Option<Stop>> {
        let (length, mut best) = (self.sentence.len(), None::<(u32, Stop)>);
        self.with_walk(|this, walk| {
            for from in 0..length {
                this.walk(rule, from, length, None, walk)?;
                this.spend(length as usize * automaton.labels.len())?;
                for at in (0..length).filter(|&at| at != from) {
                    let open: Vec<_> = automaton
                        .labels
                        .iter()
                        .filter(|(state, _)| walk.was_at(automaton, *state, at))
                        .collect();
                    if let Some((state, _)) =
                        open.first().filter(|(state, _)| best.as_ref().is_none_or(|best| state.0 < best.0))
                    {
                        best = Some((
                            state.0,
                            Stop { from, at, wanted: open.iter().map(|(_, label)| label.clone()).collect() },
                        ));
                    }
                }
            }
            Ok(best.map(|(_, stop)| stop))
        })
    }
}
