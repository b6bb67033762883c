//! Resolves the rules that a run asks for, under the bindings in force where each is referenced.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::ast::{self, Body, Condition, Filter, Pattern, Spelled, Test, Way};
use super::automaton::{Automaton, Step};
use super::plan::{FieldPath, Kind, Name, NameId, Plan, Root, Rule, RuleId, Stream, reached};
use super::program::{DefinitionId, Program, ScopeId};
use super::summary::Summarizer;
use crate::error::{Error, ErrorKind, Result};
use crate::extract::engine::{Case, Compiled, Lexicon, Reported, TestId, Tests};
use crate::extract::query::{Knowledge, Query};
use crate::extract::rule::{self, RuleKind};
use crate::limits::{deeper, exceeded};
use crate::text::{Layer, Layers};

/// How many rules a run may reach, each counted once for every set of bindings.
const RULES: usize = 100_000;

/// How many references may lead from one rule to the next.
const REFERENCES: usize = 10_000;

type Bindings = Rc<BTreeMap<String, String>>;

/// Where a reference stands.
#[derive(Clone)]
struct Context {
    scope: ScopeId,
    bindings: Bindings,
}

pub struct Compiler<'a> {
    program: &'a Program,
    knowledge: Knowledge<'a>,
    tests: Tests,
    pub rules: Vec<Rule>,
    pub names: IndexSet<String>,
    done: FxHashMap<(DefinitionId, Bindings, String), RuleId>,
    /// The definitions that are being compiled, outermost first.
    open: IndexSet<(DefinitionId, Bindings)>,
    /// Lists are long and bindings never change them, so each is compiled once: by its address.
    atoms: FxHashMap<*const Test, TestId>,
    lexicons: FxHashMap<DefinitionId, Arc<Lexicon>>,
    kb_rules: IndexMap<String, RuleId>,
}

pub fn compile(program: &Program, query: &Query) -> Result<Compiled> {
    let mut compiler = Compiler::new(program, Knowledge::Of(query));
    let (mut roots, mut reported) = (Vec::new(), Vec::new());
    for (name, submatches) in query.chosen(|| program.rule_names()) {
        let rule = compiler.root(&name).map_err(|error| match query.rules.is_empty() {
            true => error.with_note(|| "with no `--rule`, every rule of the file is run".to_owned()),
            false => error,
        })?;
        let is_frame = compiler.rule(rule).kind.is_frame();
        let fields = match &submatches {
            _ if is_frame => compiler.frame_fields(rule),
            names => names
                .iter()
                .flatten()
                .map(|name| compiler.name(name))
                .collect::<IndexSet<_>>()
                .into_iter()
                .collect(),
        };
        compiler.rules[rule.0 as usize].is_observed |= !fields.is_empty();
        let layers = compiler.rule(rule).summary.layers;
        reported.push(Reported { name, has_fields: is_frame || submatches.is_some(), layers });
        roots.push(Root { rule, fields });
    }
    let fields = compiler.names.iter().cloned().collect();
    Ok(Compiled { rules: reported, fields, plan: Arc::new(compiler.finish(roots)?) })
}

pub fn describe(program: &Program, name: &str) -> Result<rule::Rule> {
    let mut compiler = Compiler::new(program, Knowledge::Empty);
    let rule = compiler.root(name)?;
    let kind = match compiler.rule(rule).kind {
        Kind::Test(_) => RuleKind::Test,
        Kind::Lexicon(_) => RuleKind::Lexicon,
        Kind::Phrase(_) | Kind::Start | Kind::End | Kind::Root => RuleKind::Phrase,
        Kind::Path(_) => RuleKind::Path,
        Kind::Coordinator(_) => RuleKind::Coordinator,
        Kind::Frame { .. } | Kind::Reduce(_) => RuleKind::Frame,
    };
    let mut fields: IndexSet<_> =
        compiler.frame_fields(rule).iter().map(|id| &*compiler.names[id.0 as usize]).collect();
    if kind != RuleKind::Frame {
        let below = reached(&compiler.rules, rule).into_iter().filter(|&inner| inner != rule);
        fields.extend(below.filter_map(|inner| compiler.rule(inner).name.rsplit('.').next()));
    }
    let fields = fields.into_iter().map(str::to_owned).collect();
    Ok(rule::Rule { name: name.to_owned(), kind, fields, kb_names: compiler.kb_rules.into_keys().collect() })
}

impl<'a> Compiler<'a> {
    pub fn new(program: &'a Program, knowledge: Knowledge<'a>) -> Self {
        Self {
            program,
            knowledge,
            tests: Tests::new(program.tokenizer == crate::text::Tokenizer::Unicode),
            rules: Vec::new(),
            names: IndexSet::new(),
            done: FxHashMap::default(),
            open: IndexSet::new(),
            atoms: FxHashMap::default(),
            lexicons: FxHashMap::default(),
            kb_rules: IndexMap::new(),
        }
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.0 as usize]
    }

    pub fn root(&mut self, name: &str) -> Result<RuleId> {
        self.open.clear();
        self.resolve(&Context { scope: Program::TOP, bindings: Bindings::default() }, name)
    }

    fn name(&mut self, name: &str) -> NameId {
        NameId(self.names.insert_full(name.to_owned()).0 as u32)
    }

    /// The fields of a frame rule, or of all the frames that another rule reaches.
    fn frame_fields(&self, rule: RuleId) -> Vec<NameId> {
        let is_frame = matches!(self.rule(rule).kind, Kind::Frame { .. });
        let frames = if is_frame { vec![rule] } else { reached(&self.rules, rule) };
        let fields: IndexSet<_> =
            frames.into_iter().flat_map(|frame| self.rule(frame).kind.fields()).collect();
        fields.into_iter().collect()
    }

    fn finish(mut self, roots: Vec<Root>) -> Result<Plan> {
        let mut watched = IndexSet::new();
        for index in (0..self.rules.len()).rev() {
            let rule = &self.rules[index];
            let mut observed =
                if rule.is_observed || rule.kind.is_frame() { rule.references.clone() } else { Vec::new() };
            if let Kind::Coordinator(stream) = &rule.kind {
                for part in stream.parts() {
                    match part {
                        Stream::Select(_, of) => observed.extend(of.parts().flat_map(Stream::rules)),
                        Stream::Filter { by: Filter::Count(_), rule, .. } => observed.push(*rule),
                        Stream::When(condition, _) => watched.extend(condition.rules().into_iter().copied()),
                        _ => {}
                    }
                }
            }
            observed.into_iter().for_each(|rule| self.rules[rule.0 as usize].is_observed = true);
        }
        let names = self
            .names
            .into_iter()
            .zip(0..)
            .map(|(text, id)| Name::new(text, NameId(id), &self.rules))
            .collect();
        let classifier = Arc::new(self.tests.finish()?);
        Ok(Plan { rules: self.rules, names, roots, watched: watched.into_iter().collect(), classifier })
    }

    fn error(&self, context: &Context, at: &Spelled, message: String) -> Error {
        Error::of(ErrorKind::Syntax, message).at(self
            .program
            .scope(context.scope)
            .source
            .place(at.bytes.clone()))
    }

    /// What a name means under the bindings.
    fn rebound<'b>(&self, context: &'b Context, name: &'b Spelled) -> Result<&'b str> {
        let mut chain = std::iter::successors(Some(&name.text), |name| context.bindings.get(*name));
        let last = chain.by_ref().take(context.bindings.len() + 1).last().unwrap_or(&name.text);
        match chain.next() {
            Some(_) => {
                Err(self.error(context, name, format!("the bindings of `{}` form a cycle", name.text)))
            }
            None => Ok(last),
        }
    }

    fn reference(&mut self, context: &Context, name: &Spelled) -> Result<RuleId> {
        let place = || self.program.scope(context.scope).source.place(name.bytes.clone());
        let rebound = self.rebound(context, name)?;
        deeper(|| self.resolve(context, rebound)).map_err(|error| error.at(place()))
    }

    fn resolve(&mut self, context: &Context, name: &str) -> Result<RuleId> {
        if let Some(prototype) = self.program.kb_name(context.scope, name) {
            return self.kb_rule(name, prototype);
        }
        let id = self
            .program
            .look_up(context.scope, name)
            .ok_or_else(|| self.program.undefined(context.scope, name))?;
        let definition = self.program.definition(id);
        let mut bindings = context.bindings.clone();
        // Within one list the last binding of a name holds, and any outer one wins over that.
        for (old, new) in definition.bindings.iter().rev() {
            Rc::make_mut(&mut bindings).entry(old.text.clone()).or_insert_with(|| new.text.clone());
        }
        let key = (id, bindings.clone(), name.to_owned());
        if let Some(&rule) = self.done.get(&key) {
            return Ok(rule);
        }
        self.enter(id, &bindings)?;
        let kind = self.kind(&Context { scope: definition.scope, bindings }, id)?;
        self.open.pop();
        let rule = self.add(name, kind)?;
        self.done.insert(key, rule);
        Ok(rule)
    }

    fn enter(&mut self, id: DefinitionId, bindings: &Bindings) -> Result<()> {
        match self.open.insert_full((id, bindings.clone())) {
            (REFERENCES.., _) => Err(exceeded(REFERENCES, "rules that reference one another in a chain")),
            (_, true) => Ok(()),
            (start, false) => {
                let name = |id| &*self.program.definition(id).name.text;
                let cycle: Vec<_> = self.open.iter().skip(start).take(8).map(|(id, _)| name(*id)).collect();
                let help = format!("rules cannot be recursive: {} → {}", cycle.join(" → "), name(id));
                Err(Error::of(ErrorKind::Syntax, format!("`{}` reaches itself", name(id))).with_help(help))
            }
        }
    }

    fn add(&mut self, name: &str, kind: Kind) -> Result<RuleId> {
        if self.rules.len() == RULES {
            return Err(exceeded(RULES, "rules, counting each under every set of bindings"));
        }
        let references = kind.references();
        let summary = Summarizer { rules: &self.rules, tests: &mut self.tests }.summarize(&kind, &references);
        self.rules.push(Rule { name: name.to_owned(), kind, references, summary, is_observed: false });
        Ok(RuleId(self.rules.len() as u32 - 1))
    }

    fn kb_rule(&mut self, name: &str, prototype: &str) -> Result<RuleId> {
        if let Some(&rule) = self.kb_rules.get(prototype) {
            return Ok(rule);
        }
        let lexicon = self.knowledge.lexicon(prototype, self.program.tokenizer, &mut self.tests)?;
        let rule = self.add(name, Kind::Lexicon(Arc::new(lexicon)))?;
        self.kb_rules.insert(prototype.to_owned(), rule);
        Ok(rule)
    }

    fn kind(&mut self, context: &Context, id: DefinitionId) -> Result<Kind> {
        Ok(match &self.program.definition(id).body {
            Body::Test(test) => Kind::Test(self.test(context, test)?),
            Body::Phrase(case, pattern) => {
                Kind::Phrase(Automaton::new(pattern, &mut |part| self.phrase_step(context, *case, part))?)
            }
            Body::Path(pattern) => {
                Kind::Path(Automaton::new(pattern, &mut |part| self.path_step(context, part))?)
            }
            Body::Lexicon(case, entries) => {
                let make =
                    || Arc::new(Lexicon::new(entries, &[self.program.tokenizer], *case, &mut self.tests));
                Kind::Lexicon(self.lexicons.entry(id).or_insert_with(make).clone())
            }
            Body::Coordinator(stream) => Kind::Coordinator(self.stream(context, stream)?),
            Body::Frame { anchor, fields } => {
                Kind::Frame { anchor: self.reference(context, anchor)?, paths: self.paths(fields) }
            }
            Body::Reduce(rule) => Kind::Reduce(self.reference(context, rule)?),
            Body::Start => Kind::Start,
            Body::End => Kind::End,
            Body::Root => Kind::Root,
        })
    }

    fn test(&mut self, context: &Context, test: &Test) -> Result<TestId> {
        let mut each = |parts: &[Test]| {
            parts.iter().map(|part| deeper(|| self.test(context, part))).collect::<Result<Vec<_>>>()
        };
        Ok(match test {
            Test::And(parts) => each(parts).map(|parts| self.tests.all(parts))?,
            Test::Or(parts) => each(parts).map(|parts| self.tests.any(parts))?,
            Test::Not(inner) => each(std::slice::from_ref(inner)).map(|inner| self.tests.not(inner[0]))?,
            Test::Reference(name) => {
                let rule = self.reference(context, name)?;
                let Kind::Test(test) = self.rule(rule).kind else {
                    let message = format!(
                        "a token test can only reference token tests, and `{}` is none",
                        self.rule(rule).name
                    );
                    return Err(self.error(context, name, message));
                };
                test
            }
            atom => *self.atoms.entry(atom).or_insert_with(|| compile_atom(atom, &mut self.tests)),
        })
    }

    /// A reference in a phrase or a path. One that names a token test must stay one under the bindings.
    fn item(&mut self, context: &Context, name: &Spelled) -> Result<RuleId> {
        let rule = self.reference(context, name)?;
        let written =
            self.program.look_up(context.scope, &name.text).map(|id| &self.program.definition(id).body);
        if matches!(written, Some(Body::Test(_))) && !matches!(self.rule(rule).kind, Kind::Test(_)) {
            let message = format!(
                "`{}` is a token test, so it cannot be bound to `{}`",
                name.text,
                self.rule(rule).name
            );
            return Err(self.error(context, name, message));
        }
        Ok(rule)
    }

    fn phrase_step(
        &mut self,
        context: &Context,
        case: Case,
        pattern: &Pattern,
    ) -> Result<Option<(Step, String)>> {
        Ok(match pattern {
            Pattern::Literal(_, word) => {
                Some((Step::Token(self.tests.literal(case, &word.text), None), word.text.clone()))
            }
            Pattern::Choice(parts) => parts.iter().map(literal).collect::<Option<Vec<_>>>().map(|words| {
                (Step::Token(self.tests.member(None, case, words.iter().copied()), None), words.join(" | "))
            }),
            Pattern::Reference(way, name) => {
                let rule = self.item(context, name)?;
                let refuse = |what| Err(self.error(context, name, format!("a phrase cannot {what}")));
                let Rule { kind, name, .. } = self.rule(rule);
                Some(match kind {
                    _ if *way != Way::Either => return refuse("give a reference a direction".to_owned()),
                    Kind::Path(_) => return refuse(format!("reference the parse expression `{name}`")),
                    Kind::Reduce(_) => {
                        return refuse(format!("reference `{name}`, which reduces whole sentences"));
                    }
                    Kind::Test(test) => (Step::Token(*test, Some(rule)), format!("&{name}")),
                    _ => (Step::Call(rule), format!("@{name}")),
                })
            }
            Pattern::Sequence(_) | Pattern::Repeat(..) => None,
        })
    }

    fn path_step(&mut self, context: &Context, pattern: &Pattern) -> Result<Option<(Step, String)>> {
        let mark = |way: Way| ["/", "\\", ""][way as usize];
        Ok(match *pattern {
            Pattern::Literal(way, ref label) => Some((
                Step::Edge(self.tests.literal(Case::Exact, &label.text), way),
                format!("{}{}", mark(way), label.text),
            )),
            Pattern::Reference(way, ref name) => {
                let rule = self.item(context, name)?;
                let refuse =
                    |why| Err(self.error(context, name, format!("`{}` {why}", self.rule(rule).name)));
                Some(match self.rule(rule).kind {
                    Kind::Test(test) if self.tests.layers(test) != Layers::NONE => {
                        return refuse("looks at a layer, which the label of an edge does not have");
                    }
                    Kind::Test(test) => (Step::Edge(test, way), format!("&{}{}", mark(way), name.text)),
                    Kind::Path(_) if way == Way::Either => (Step::Call(rule), format!("@{}", name.text)),
                    Kind::Path(_) => return refuse("is a parse expression, which takes no direction"),
                    _ => return refuse("is neither a token test nor a parse expression"),
                })
            }
            _ => None,
        })
    }

    fn stream(&mut self, context: &Context, stream: &ast::Stream<Spelled, Spelled>) -> Result<Stream> {
        let inner = |this: &mut Self, stream| deeper(|| this.stream(context, stream)).map(Box::new);
        Ok(match stream {
            ast::Stream::Window => Stream::Window,
            ast::Stream::Match(rule, of) => Stream::Match(self.reference(context, rule)?, inner(self, of)?),
            ast::Stream::Select(name, of) => {
                let name = self.rebound(context, name)?;
                Stream::Select(self.name(name), inner(self, of)?)
            }
            &ast::Stream::Filter { by, ref rule, ref of, inverts } => {
                Stream::Filter { by, rule: self.reference(context, rule)?, of: inner(self, of)?, inverts }
            }
            ast::Stream::Join(join, first, second) => {
                Stream::Join(*join, inner(self, first)?, inner(self, second)?)
            }
            ast::Stream::Set(operation, streams) => Stream::Set(
                *operation,
                streams.iter().map(|of| Ok(*inner(self, of)?)).collect::<Result<_>>()?,
            ),
            ast::Stream::Connects(rule, from, to) => {
                Stream::Connects(self.reference(context, rule)?, inner(self, from)?, inner(self, to)?)
            }
            ast::Stream::When(condition, of) => {
                let unbound = Context { scope: context.scope, bindings: Bindings::default() };
                Stream::When(self.condition(&unbound, condition)?, inner(self, of)?)
            }
        })
    }

    fn condition(&mut self, context: &Context, condition: &Condition<Spelled>) -> Result<Condition<RuleId>> {
        let mut inner = |condition| deeper(|| self.condition(context, condition));
        Ok(match condition {
            Condition::Not(part) => Condition::Not(Box::new(inner(part)?)),
            Condition::And(parts) => Condition::And(parts.iter().map(inner).collect::<Result<_>>()?),
            Condition::Or(parts) => Condition::Or(parts.iter().map(inner).collect::<Result<_>>()?),
            Condition::Matched(name) => Condition::Matched(self.reference(context, name)?),
        })
    }

    fn paths(&mut self, fields: &[(Spelled, Vec<Spelled>)]) -> Vec<FieldPath> {
        let mut paths: IndexMap<Vec<NameId>, Vec<NameId>> = IndexMap::new();
        for (field, path) in fields {
            let (field, path) =
                (self.name(&field.text), path.iter().map(|name| self.name(&name.text)).collect());
            paths.entry(path).or_default().push(field);
        }
        paths.into_iter().map(|(names, fields)| FieldPath { names, fields }).collect()
    }
}

fn literal(pattern: &Pattern) -> Option<&str> {
    if let Pattern::Literal(_, word) = pattern { Some(&word.text) } else { None }
}

fn compile_atom(atom: &Test, tests: &mut Tests) -> TestId {
    match atom {
        Test::Words(case, words) => tests.member(None, *case, words.iter().map(|word| &*word.text)),
        Test::Member { layer, case, items } => {
            match layer.as_ref().map(|name| Layer::ALL.into_iter().find(|layer| layer.name() == name.text)) {
                Some(None) => TestId::NONE,
                layer => tests.member(layer.flatten(), *case, items.iter().map(|item| &**item)),
            }
        }
        Test::Substring(case, part) => tests.affix(*case, part, |word, part| word.contains(part)),
        Test::Regex(regex) => tests.regex(regex),
        _ => TestId::ANY,
    }
}
