//! What can be known of a rule before any text is read. It lets the matcher skip work, and never
//! changes a result.

use super::ast::{Filter, SetOperation};
use super::automaton::{Automaton, State, StateId, Step};
use super::plan::{Kind, Rule, RuleId, Stream};
use crate::extract::engine::{Needs, TestId, Tests};
use crate::limits::deeper;
use crate::text::Layers;

#[derive(Clone)]
pub struct Summary {
    pub needs: Needs,
    /// True of the leftmost token of any match.
    pub first: TestId,
    pub layers: Layers,
    /// Does it reach a `reduce`, for which a small window is an error that must not be skipped?
    pub reduces: bool,
    /// None if a match may depend on tokens at any distance.
    pub reach: Option<Reach>,
}

/// How far from a match its context may lie: so many hops, each over a match and a distance.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub hops: u32,
    pub distance: u32,
}

pub struct Summarizer<'a> {
    pub rules: &'a [Rule],
    pub tests: &'a mut Tests,
}

impl Summarizer<'_> {
    fn of(&self, rule: RuleId) -> &Summary {
        &self.rules[rule.0 as usize].summary
    }

    pub fn summarize(&mut self, kind: &Kind, references: &[RuleId]) -> Summary {
        let local = Some(Reach::default());
        let (needs, first, layers, reach) = match kind {
            Kind::Test(test) => (Needs::of(*test), *test, self.tests.layers(*test), local),
            Kind::Lexicon(lexicon) => (Needs::of(lexicon.first), lexicon.first, Layers::NONE, local),
            Kind::Phrase(automaton) => {
                let is_plain = |&rule: &RuleId| {
                    let Rule { kind, summary, .. } = &self.rules[rule.0 as usize];
                    summary.reach.is_some() && !kind.is_frame() && !matches!(kind, Kind::Coordinator(_))
                };
                let reach = local.filter(|_| references.iter().all(is_plain));
                (self.phrase_needs(automaton), self.phrase_first(automaton), Layers::NONE, reach)
            }
            Kind::Path(_) | Kind::Root => (Needs::default(), TestId::ANY, Layers::PARSE, None),
            Kind::Start | Kind::End => (Needs::default(), TestId::ANY, Layers::NONE, local),
            Kind::Coordinator(stream) => {
                (self.needs(stream), self.first(stream), Layers::NONE, self.reach(stream))
            }
            Kind::Frame { anchor, .. } => return self.of(*anchor).clone(),
            Kind::Reduce(rule) => (self.of(*rule).needs.clone(), TestId::ANY, Layers::NONE, None),
        };
        let reduces = matches!(kind, Kind::Reduce(_)) || references.iter().any(|&rule| self.of(rule).reduces);
        Summary {
            needs: if reduces && !matches!(kind, Kind::Reduce(_)) { Needs::default() } else { needs },
            first: if reduces { TestId::ANY } else { first },
            layers: references.iter().map(|&rule| self.of(rule).layers).fold(layers, Layers::with),
            reduces,
            reach,
        }
    }

    fn phrase_first(&mut self, automaton: &Automaton) -> TestId {
        let is_empty = |step| matches!(step, Step::Call(rule) if matches!(self.rules[rule.0 as usize].kind, Kind::Start | Kind::End));
        let first = automaton.first_steps(is_empty).into_iter().map(|step| match step {
            Step::Token(test, _) | Step::Edge(test, _) => test,
            Step::Call(rule) => self.of(rule).first,
        });
        let first = first.collect();
        self.tests.any(first)
    }

    /// States are made after those that follow them, but for the fork of a repeat, whose body is optional.
    fn phrase_needs(&mut self, automaton: &Automaton) -> Needs {
        let mut onwards: Vec<Needs> = Vec::with_capacity(automaton.states.len());
        for state in &automaton.states {
            let needs = match state {
                State::Accept => Needs::default(),
                State::Step(step, StateId(next)) => {
                    let own = match *step {
                        Step::Token(test, _) | Step::Edge(test, _) => Needs::of(test),
                        Step::Call(rule) => self.of(rule).needs.clone(),
                    };
                    Needs::all([own, onwards[*next as usize].clone()], self.tests)
                }
                State::Fork(branches) => {
                    let made: Vec<_> = branches
                        .iter()
                        .filter_map(|branch| onwards.get(branch.0 as usize).cloned())
                        .collect();
                    Needs::any(&made, self.tests)
                }
            };
            onwards.push(needs);
        }
        onwards.swap_remove(automaton.start.0 as usize)
    }

    fn needs(&mut self, stream: &Stream) -> Needs {
        let mut parts: Vec<_> =
            deeper(|| stream.inputs().into_iter().map(|input| self.needs(input)).collect());
        match stream {
            Stream::Set(SetOperation::Union, _) => return Needs::any(&parts, self.tests),
            Stream::Set(SetOperation::Diff, _) => parts.truncate(1),
            Stream::Filter { by: Filter::Count(0), .. } => {}
            Stream::Match(rule, _) | Stream::Filter { rule, inverts: false, .. } => {
                parts.push(self.of(*rule).needs.clone())
            }
            _ => {}
        }
        Needs::all(parts, self.tests)
    }

    fn first(&mut self, stream: &Stream) -> TestId {
        deeper(|| match stream {
            Stream::Window | Stream::Select(..) | Stream::Connects(..) => TestId::ANY,
            Stream::Match(rule, _) => self.of(*rule).first,
            Stream::Set(SetOperation::Union, streams) => {
                let first = streams.iter().map(|stream| self.first(stream)).collect();
                self.tests.any(first)
            }
            _ => self.first(stream.inputs()[0]),
        })
    }

    fn reach(&self, stream: &Stream) -> Option<Reach> {
        let own = match stream {
            Stream::Window | Stream::Connects(..) => return None,
            Stream::Match(rule, of) if matches!(**of, Stream::Window) => return self.of(*rule).reach,
            Stream::Filter { by: Filter::Prefix | Filter::Suffix, .. } => Reach { hops: 1, distance: 0 },
            &Stream::Filter {
                by: Filter::Precedes(distance) | Filter::Follows(distance) | Filter::Near(distance),
                ..
            } => Reach { hops: 1, distance },
            _ => Reach::default(),
        };
        let inputs = stream.inputs().into_iter().map(|input| deeper(|| self.reach(input)));
        let mut parts = inputs.chain(stream.rules().into_iter().map(|&rule| self.of(rule).reach));
        let widest =
            |a: Reach, b: Reach| Reach { hops: a.hops.max(b.hops), distance: a.distance.max(b.distance) };
        let inner = parts.try_fold(Reach::default(), |all, part| Some(widest(all, part?)))?;
        // What `select` gives may be the context of a match, which is as many hops away again.
        let hops = if matches!(stream, Stream::Select(..)) { inner.hops } else { own.hops };
        Some(Reach { hops: inner.hops.saturating_add(hops), ..widest(inner, own) })
    }
}
