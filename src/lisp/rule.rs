//! `Rule`, and the functions on rules and reasons.

use std::sync::Arc;

use super::call::{Code, Lambda};
use super::compile::{Compiler, values};
use super::nexus::Quoted;
use super::special::Special;
use super::{Builtin, Interpreter};
use crate::align::{Bindings, Variables, Verdict};
use crate::attach::{self, Clause, Reason, Rule};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::limits::deeper;
use crate::store::{Agent, Cause, Procedure, SupportId, Value, Verb};
use crate::syntax::ast::{Form, FormKind};

pub const BUILTINS: &[Builtin] = &[
    Builtin::new("Rules", (0, 0), "", "the names of the standing rules, oldest first", |lisp, _| {
        Ok(Value::list(lisp.rules.all().into_iter().map(|rule| Value::Atom(rule.name))))
    }),
    Builtin::new(
        "ForgetRule",
        (1, 1),
        "'Name",
        "removes a standing rule, and withdraws its conclusions",
        |lisp, x| {
            let name = lisp.rule_named(lisp.store.spelling(lisp.symbol(&x[0])?))?.name;
            lisp.changing(|lisp| Ok(lisp.rules.remove(&mut lisp.store, name).into()))
        },
    ),
    Builtin::new(
        "Why",
        (2, 2),
        "datum pattern",
        "for a YES, the tree of reasons, each as (text reason ...); else NIL",
        |lisp, x| {
            let (verdict, reason) = lisp.explain(&x[0], &x[1])?;
            Ok(if verdict == Verdict::Yes { tree(&reason) } else { Value::Nil })
        },
    ),
    Builtin::new(
        "WhyNot",
        (2, 2),
        "datum pattern",
        "the goals that failed or stayed open, with what they met; NIL for a YES",
        |lisp, x| {
            Ok(match lisp.explain(&x[0], &x[1])? {
                (Verdict::Yes, _) => Value::Nil,
                (_, reason) if reason.because.is_empty() => Value::list([tree(&reason)]),
                (_, reason) => Value::list(reason.because.iter().map(tree)),
            })
        },
    ),
];

fn tree(reason: &Reason) -> Value {
    Value::cons(reason.headline().as_str().into(), deeper(|| Value::list(reason.because.iter().map(tree))))
}

impl Compiler<'_> {
    pub fn rule(&mut self, name: &Form, when: &Form, clauses: &[Form], form: &Form) -> Result<Code> {
        let misused = |part: &Form| Special::Rule.misused().at(self.source.place(part.span));
        let name = match &name.kind {
            FormKind::Quote(quoted) => quoted,
            _ => name,
        };
        let name = self.interpreter.store.intern(name.atom().ok_or_else(|| misused(name))?);
        let patterns =
            when.call_of("When").filter(|patterns| !patterns.is_empty()).ok_or_else(|| misused(when))?;
        if let Some(odd) = clauses.iter().find(|clause| {
            clause.call_of("Do").is_none() && clause.call_of("Conclude").is_none_or(|rest| rest.len() != 2)
        }) {
            return Err(misused(odd));
        }
        let patterns = self.all(patterns)?;
        let clauses: Vec<_> = clauses.iter().map(|clause| self.clause(clause)).collect::<Result<_>>()?;
        let place = self.place(form);
        Ok(Box::new(move |lisp| {
            let patterns = values(lisp, &patterns)?;
            let mut close = |lambda| Procedure(Arc::new(Quoted(lisp.close(lambda))));
            let clauses = clauses.iter().map(|(first, second)| match second {
                Some(new) => Clause::Conclude(close(first), close(new)),
                None => Clause::Do(close(first)),
            });
            let clauses = clauses.collect();
            let patterns = patterns.iter().map(|pattern| lisp.said_by(pattern)).collect::<Result<_>>();
            let rule =
                patterns.and_then(|patterns| Rule::new(name, patterns, clauses, lisp.store.cause.form));
            let defined = rule.and_then(|rule| {
                lisp.changing(|lisp| {
                    lisp.rules.define(&mut lisp.store, rule);
                    Ok(Value::Atom(name))
                })
            });
            defined.map_err(|error| error.at(place.clone()))
        }))
    }

    /// The code of a `Do`, or that of a `Conclude`'s place and description.
    fn clause(&mut self, clause: &Form) -> Result<(Arc<Lambda>, Option<Arc<Lambda>>)> {
        match (clause.call_of("Conclude"), clause.call_of("Do").unwrap_or_default()) {
            (Some([place, new]), _) => Ok((self.thunk(place)?, Some(self.thunk(new)?))),
            (_, [only]) => Ok((self.thunk(only)?, None)),
            (_, forms) => {
                let progn = Form { kind: FormKind::Atom("Progn".into()), span: clause.span };
                let kind = FormKind::List([progn].into_iter().chain(forms.iter().cloned()).collect());
                Ok((self.thunk(&Form { kind, span: clause.span })?, None))
            }
        }
    }
}

impl Interpreter {
    pub fn rule_named(&self, name: &str) -> Result<Arc<Rule>> {
        self.store.symbol(name).and_then(|name| self.rules.named(name)).cloned().ok_or_else(|| {
            let known = self.rules.all().into_iter().map(|rule| self.store.spelling(rule.name));
            Error::of(ErrorKind::Name, format!("unknown rule `{name}`")).with_help(suggest(name, known))
        })
    }

    pub(super) fn run_clauses(
        &mut self,
        rule: &Rule,
        bindings: Bindings,
        support: Option<SupportId>,
    ) -> Result<()> {
        let outer = self.store.cause;
        self.store.cause = Cause { agent: Agent::Rule(rule.name), support: None, ..outer };
        let done = self.with_bindings(Variables::new(), bindings, |lisp| {
            rule.clauses.iter().try_for_each(|clause| match clause {
                Clause::Do(code) => lisp.call_closure(Quoted::of(code), &[]).map(drop),
                Clause::Conclude(place, new) => {
                    let (place, new) = (
                        lisp.call_closure(Quoted::of(place), &[])?,
                        lisp.call_closure(Quoted::of(new), &[])?,
                    );
                    lisp.resting_on(support, |lisp| lisp.write_at(Verb::Describe, &place, &new))
                }
            })
        });
        self.store.cause = outer;
        done
    }

    /// Does some work, whose writes last only as long as a support does.
    pub fn resting_on<T>(
        &mut self,
        support: impl Into<Option<SupportId>>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.store.cause.support, support.into());
        let done = work(self);
        self.store.cause.support = outer;
        done
    }

    /// The verdict, with its reasons.
    pub fn explain(&mut self, datum: &Value, pattern: &Value) -> Result<(Verdict, Reason)> {
        let pattern = self.said_by(pattern)?;
        self.with_datum(datum, |lisp, datum| attach::explain(lisp, datum, &pattern))
    }

    /// Forms that define the user's functions, by name, and then the rules, oldest first.
    pub fn definitions(&self) -> Vec<String> {
        let rules = self.rules.all().into_iter().map(|rule| rule.text(&self.store));
        let mut functions: Vec<_> = self.defined_functions().collect();
        functions.sort_by_key(|function| self.store.spelling(function.0));
        functions.into_iter().filter_map(|(_, function)| function.text(&self.store)).chain(rules).collect()
    }
}
