//! Generation: a depth-first search over an expression's choices, in random order, for an attempt
//! that succeeds, or for all of them. Attempts that reach a choice in the same condition have the
//! same future, and only the first is followed.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::macros::Scope;
use super::syntax::{Call, Expression, Hole, Kind, Origin, Purpose, Term};
use super::value::lookup;
use super::{NatexValue, State, Variables};
use crate::error::Result;
use crate::limits::{self, deeper};
use crate::lisp::{Checkpoint, Interpreter};

/// The steps charged for remembering a choice, so that the budget bounds memory too.
const CHOICE: usize = 16;

/// A compiled expression for generation; see [`Runtime::say`](crate::Runtime::say).
///
/// It is immutable, cheap to clone, and tied to no runtime or thread.
#[derive(Clone, Debug)]
pub struct NatexNlg(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    expression: Expression,
    ops: Vec<Op>,
}

#[derive(Debug)]
enum Op {
    Say(String),
    Hole(usize),
    Branch(Vec<usize>),
    Jump(usize),
    Open,
    Close(String),
}

fn compile_joined(text: &str, terms: &[Term], ops: &mut Vec<Op>) {
    for (index, term) in terms.iter().enumerate() {
        ops.extend((index > 0).then(|| Op::Say(" ".to_owned())));
        compile(text, term, ops);
    }
}

fn compile(text: &str, term: &Term, ops: &mut Vec<Op>) {
    deeper(|| match &term.kind {
        Kind::Literal(literal) => ops.push(Op::Say(literal.clone())),
        Kind::Hole(index) => ops.push(Op::Hole(*index)),
        Kind::Rigid(terms) => compile_joined(text, terms, ops),
        Kind::Assignment(name, inner) => {
            ops.push(Op::Open);
            compile(text, inner, ops);
            ops.push(Op::Close(name.clone()));
        }
        Kind::Disjunction(options) => {
            // Each option jumps back to one exit, whose target is known last.
            let (branch, mut starts, mut written) = (ops.len(), Vec::new(), FxHashSet::default());
            ops.extend([Op::Open, Op::Open]);
            for option in options.iter().filter(|option| written.insert(&text[option.span.clone()])) {
                starts.push(ops.len());
                compile(text, option, ops);
                ops.push(Op::Jump(branch + 1));
            }
            (ops[branch], ops[branch + 1]) = (Op::Branch(starts), Op::Jump(ops.len()));
        }
        _ => unreachable!("the parser refuses the other terms in generation"),
    })
}

impl NatexNlg {
    /// Compiles an expression.
    pub fn new(expression: &str) -> Result<NatexNlg> {
        NatexNlg::compile(expression, Origin::Given)
    }

    /// The expression as it was written.
    pub fn source(&self) -> &str {
        &self.0.expression.text
    }

    pub(crate) fn compile(text: &str, origin: Origin) -> Result<NatexNlg> {
        let (expression, mut ops) = (Expression::parse(text, Purpose::Generation, origin)?, Vec::new());
        compile_joined(text, &expression.terms, &mut ops);
        Ok(NatexNlg(Arc::new(Compiled { expression, ops })))
    }

    pub(crate) fn expression(&self) -> &Expression {
        &self.0.expression
    }

    /// One output. If there is one, the scope's variables are as its attempt leaves them.
    pub(crate) fn generate(&self, scope: &mut Scope<'_>) -> Result<Option<String>> {
        scope.trace(|| format!("generating {}", self.source()));
        let mut search = Search::new(self, scope, false);
        let (found, text) = (search.next_success(), std::mem::take(&mut search.text));
        search.close(matches!(found, Ok(Some(_))));
        Ok(found?.map(|attempt| {
            scope.variables = Cow::Owned(Rc::unwrap_or_clone(attempt.variables));
            text
        }))
    }

    /// Generates outside any dialogue.
    pub(crate) fn say(&self, lisp: &mut Interpreter, variables: &mut Variables) -> Result<Option<String>> {
        let mut scope = Scope::new(lisp, None, variables);
        let text = self.generate(&mut scope)?;
        *variables = scope.variables.into_owned();
        Ok(text)
    }

    /// Every distinct output, in the order of the options. Nothing is changed.
    pub(crate) fn say_all(
        &self,
        lisp: &mut Interpreter,
        variables: &Variables,
        most: usize,
    ) -> Result<Vec<String>> {
        let mut scope = Scope::new(lisp, None, variables);
        let mut search = Search::new(self, &mut scope, true);
        let mut outputs = IndexSet::new();
        let mut collect = || {
            while search.next_success()?.is_some() {
                search.charge(search.text.len() / CHOICE)?;
                if outputs.insert(search.text.clone()) {
                    search.budget += 4 * CHOICE as u64;
                }
                if outputs.len() > most {
                    return Err(limits::exceeded(most, "outputs of one expression"));
                }
            }
            Ok(())
        };
        let done = collect();
        search.close(false);
        done.map(|()| outputs.into_iter().collect())
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Attempt {
    pc: usize,
    /// Where in the text each assignment in progress started.
    opened: Vec<usize>,
    variables: Rc<Variables>,
}

enum Way {
    Go(usize),
    Say(String),
    Store(String, NatexValue),
}

/// A choice with ways yet to be tried.
struct Fork {
    attempt: Attempt,
    /// How much had been said.
    length: usize,
    /// In reverse order.
    ways: Vec<Way>,
    /// Undoes what macros have done to the knowledge base since.
    checkpoint: Checkpoint,
}

struct Search<'s, 'a> {
    natex: &'s Compiled,
    scope: &'s mut Scope<'a>,
    is_exhaustive: bool,
    /// What the current attempt has said.
    text: String,
    forks: Vec<Fork>,
    /// Each condition in which a choice has been met, with the text if it matters, and the store's clock.
    met: FxHashSet<(Attempt, String, u64)>,
    steps: u64,
    budget: u64,
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(natex: &'s NatexNlg, scope: &'s mut Scope<'a>, is_exhaustive: bool) -> Self {
        let variables = Rc::new(scope.variables.clone().into_owned());
        let attempt = Attempt { pc: 0, opened: Vec::new(), variables };
        let forks = vec![Fork { attempt, length: 0, ways: vec![Way::Go(0)], checkpoint: scope.lisp.begin() }];
        let budget = scope.lisp.limits.steps;
        Search {
            natex: &natex.0,
            scope,
            is_exhaustive,
            text: String::new(),
            forks,
            met: FxHashSet::default(),
            steps: 0,
            budget,
        }
    }

    /// Ends the search, keeping or undoing what its last attempt did to the knowledge base.
    fn close(self, keeps: bool) {
        for Fork { checkpoint, .. } in self.forks.into_iter().rev() {
            if keeps { self.scope.lisp.commit(checkpoint) } else { self.scope.lisp.roll_back(checkpoint) }
        }
    }

    fn charge(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        if self.steps > self.budget {
            return Err(limits::exceeded(self.scope.lisp.limits.steps, "steps of generation"));
        }
        self.scope.lisp.poll()
    }

    fn next_success(&mut self) -> Result<Option<Attempt>> {
        while let Some(Fork { attempt, length, mut ways, checkpoint }) = self.forks.pop() {
            self.scope.lisp.roll_back(checkpoint);
            if ways.is_empty() {
                continue;
            }
            let random = &mut State::of(self.scope.lisp).random;
            let index =
                if self.is_exhaustive { ways.len() - 1 } else { random.u64(..ways.len() as u64) as usize };
            let (way, mut next) = (ways.swap_remove(index), attempt.clone());
            self.text.truncate(length);
            self.forks.push(Fork { attempt, length, ways, checkpoint: self.scope.lisp.begin() });
            match way {
                Way::Go(pc) => next.pc = pc,
                Way::Say(text) => self.text.push_str(&text),
                Way::Store(name, value) => self.store(&mut next, name, value)?,
            }
            if let Some(success) = self.advance(next)? {
                return Ok(Some(success));
            }
        }
        Ok(None)
    }

    /// Follows an attempt to the end, or else until it fails or forks.
    fn advance(&mut self, mut attempt: Attempt) -> Result<Option<Attempt>> {
        while let Some(op) = self.natex.ops.get(attempt.pc) {
            self.charge(1)?;
            self.scope.lisp.check_length(self.text.len())?;
            attempt.pc += 1;
            match op {
                Op::Say(text) => self.text.push_str(text),
                Op::Jump(target) => attempt.pc = *target,
                Op::Open => attempt.opened.push(self.text.len()),
                Op::Close(name) => {
                    let said = self.text[attempt.opened.pop().unwrap_or_default()..].into();
                    self.store(&mut attempt, name.clone(), said)?;
                }
                Op::Branch(starts) => {
                    return self.fork(attempt, starts.iter().copied().map(Way::Go).collect());
                }
                Op::Hole(index) => {
                    if let Some(ways) = self.fill(&self.natex.expression.holes[*index], &mut attempt)? {
                        return self.fork(attempt, ways);
                    }
                }
            }
        }
        Ok(Some(attempt))
    }

    fn store(&mut self, attempt: &mut Attempt, name: String, value: NatexValue) -> Result<()> {
        let is_copied = Rc::strong_count(&attempt.variables) > 1;
        Rc::make_mut(&mut attempt.variables).insert(name, value);
        self.charge(if is_copied { CHOICE * attempt.variables.len() } else { 0 })
    }

    fn fork(&mut self, attempt: Attempt, mut ways: Vec<Way>) -> Result<Option<Attempt>> {
        // When any output will do, what has been said matters only if it is being assigned.
        let from = if self.is_exhaustive { Some(&0) } else { attempt.opened.first() };
        let text = from.map_or("", |&from| &self.text[from..]).to_owned();
        self.charge(CHOICE + ways.len() + text.len() / CHOICE)?;
        if !ways.is_empty() && self.met.insert((attempt.clone(), text, self.scope.lisp.store.clock())) {
            ways.reverse();
            self.forks.push(Fork {
                attempt,
                length: self.text.len(),
                ways,
                checkpoint: self.scope.lisp.begin(),
            });
        }
        Ok(None)
    }

    /// Says what a hole gives, or else lists the ways to go on from it: none, if it fails.
    fn fill(&mut self, hole: &Hole, attempt: &mut Attempt) -> Result<Option<Vec<Way>>> {
        let value = match hole {
            Hole::Reference(name) => lookup(&attempt.variables, name).cloned().unwrap_or_else(|| {
                self.scope.trace(|| format!("  ${name} is unset"));
                false.into()
            }),
            Hole::Call(call) => match self.random_assignments(call, attempt)? {
                Some(ways) => return Ok(Some(ways)),
                None => self.in_scope(attempt, |scope, expression| scope.evaluate(expression, call))?,
            },
        };
        Ok(match value {
            NatexValue::Nothing | NatexValue::Bool(true) => None,
            NatexValue::Text(text) => {
                self.text.push_str(&text);
                None
            }
            other => Some(other.members().map(|member| Way::Say(member.to_owned())).collect()),
        })
    }

    /// `#RAND` is a choice like any other, which a later failure may revise.
    fn random_assignments(&mut self, call: &Call, attempt: &mut Attempt) -> Result<Option<Vec<Way>>> {
        if call.name != "RAND" || call.operands.len() < 2 || State::of(self.scope.lisp).defines("RAND") {
            return Ok(None);
        }
        let arguments = self.in_scope(attempt, |scope, expression| scope.arguments(expression, call))?;
        let ways = |name: &str| {
            arguments[1..].iter().map(|it| Way::Store(name.to_owned(), it.raw().clone())).collect()
        };
        Ok(arguments[0].raw().as_text().map(ways))
    }

    /// Runs macros on an attempt's variables.
    fn in_scope<T>(
        &mut self,
        attempt: &mut Attempt,
        work: impl FnOnce(&mut Scope<'_>, &Expression) -> Result<T>,
    ) -> Result<T> {
        let mut scope = self.scope.inner(&attempt.variables);
        let result = work(&mut scope, &self.natex.expression);
        let Scope { variables, offers, .. } = scope;
        if let Cow::Owned(changed) = variables {
            attempt.variables = Rc::new(changed);
            self.charge(attempt.variables.len())?;
        }
        self.scope.offers.extend(offers);
        result
    }
}
