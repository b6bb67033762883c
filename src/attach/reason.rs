//! Says why something is believed, or why it is not.
//!
//! The pattern is aligned again with its goals recorded. Each goal names the stored descriptor that
//! it rests on, whose origin and supports lead to a line, a row, a span, or a rule's own patterns.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::{Host, Rule};
use crate::align::{self, Finding, Hit, How, Search, Table, Verdict};
use crate::error::Result;
use crate::limits::deeper;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Evidence, FileId, Passage, Store, Structure, SupportId,
    Symbol, UnitId, Value,
};
use crate::syntax::print;

/// How many supports of one descriptor are shown.
const MOST_SUPPORTS: usize = 5;

/// How many rules and servants are opened up in one tree, and along one branch of it.
const MOST_OPENED: (usize, usize) = (500, 40);

/// One step in a tree of reasons.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// What sort of step it is.
    pub kind: ReasonKind,
    /// The step in words.
    pub text: String,
    /// The file or document that it comes from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The line of that file, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The code points of that document, half-open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span: Option<[u64; 2]>,
    /// The sentence that was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sentence: Option<String>,
    /// What it rests on in turn.
    pub because: Vec<Reason>,
}

/// What sort of step a [`Reason`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ReasonKind {
    /// A goal that was shown.
    Yes,
    /// A goal that was contradicted.
    No,
    /// A goal that stayed open.
    Unknown,
    /// Written in a unit's definition.
    Defined,
    /// Written by a form, a demon or a rule's `Do`.
    Told,
    /// Read from a document.
    Read,
    /// Imported from a row of a table.
    Imported,
    /// Concluded by a standing rule.
    Rule,
    /// Said by a prototype.
    Inherited,
    /// A prototype's default.
    Default,
    /// Worked out by a servant or a `Lisp` descriptor.
    Servant,
    /// Reasons that are left out, or are given elsewhere in the tree.
    Omitted,
}

impl Reason {
    fn new(kind: ReasonKind, text: impl Into<String>) -> Reason {
        Reason {
            kind,
            text: text.into(),
            file: None,
            line: None,
            span: None,
            sentence: None,
            because: Vec::new(),
        }
    }

    fn at(mut self, store: &Store, place: Option<(FileId, u64)>) -> Reason {
        if let Some((file, line)) = place {
            (self.file, self.line) = (Some(store.file_name(file).to_owned()), Some(line));
        }
        self
    }

    fn because(mut self, reasons: impl IntoIterator<Item = Reason>) -> Reason {
        self.because.extend(reasons);
        self
    }

    /// The step in words, with its place.
    pub(crate) fn headline(&self) -> String {
        let place = match (&self.file, self.line, self.span) {
            (Some(file), Some(line), Some([start, end])) => format!(" ({file}:{line}, {start}-{end})"),
            (Some(file), None, Some([start, end])) => format!(" ({file}, {start}-{end})"),
            (Some(file), Some(line), _) => format!(" ({file}:{line})"),
            _ => String::new(),
        };
        let sentence = self
            .sentence
            .as_ref()
            .map(|sentence| format!(": \"{}\"", sentence.split_whitespace().collect::<Vec<_>>().join(" ")));
        format!("{}{place}{}", self.text, sentence.unwrap_or_default())
    }

    fn draw(&self, f: &mut fmt::Formatter<'_>, margin: &str) -> fmt::Result {
        f.write_str(&self.headline().replace(char::is_control, "\u{FFFD}"))?;
        for (index, reason) in self.because.iter().enumerate() {
            let (branch, below) =
                if index + 1 < self.because.len() { ("├─ ", "│  ") } else { ("└─ ", "   ") };
            write!(f, "\n{margin}{branch}")?;
            deeper(|| reason.draw(f, &format!("{margin}{below}")))?;
        }
        Ok(())
    }
}

/// As a tree, one step a line.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.draw(f, "")
    }
}

/// Something that a servant sought: the servant, an instance, and what was found to be true of it.
pub type Sought = (DescriptorId, AnchorId, Description);

/// The verdict, with the reasons for it if it is YES, and else the goals that failed or stayed open.
pub fn explain(host: &mut impl Host, datum: &Value, pattern: &Description) -> Result<(Verdict, Reason)> {
    let mut inquiry = Inquiry::default();
    let (verdict, mut goals) = inquiry.goals(host, datum, pattern, &[])?;
    let (subject, pattern) = (host.show(datum), print::brief(host.store(), pattern));
    let text = match verdict {
        Verdict::Yes if goals.len() == 1 => return Ok((verdict, goals.remove(0))),
        Verdict::Yes => format!("{subject} is {pattern}"),
        Verdict::No => format!("NO: {subject} cannot be {pattern}"),
        Verdict::Unknown => format!("UNKNOWN: {subject} is not known to be {pattern}"),
    };
    Ok((verdict, Reason::new(kind_of(verdict), text).because(goals)))
}

/// Why a rule has no result, or none whose first individual is the given one.
pub fn explain_rule(host: &mut impl Host, rule: &Rule, unit: Option<UnitId>) -> Result<Reason> {
    const MOST_TRIED: usize = 200;
    let name = host.store().spelling(rule.name).to_owned();
    // The first pattern at which the join comes to nothing, and a result of those before it.
    let mut reached = Hit { units: Default::default(), bindings: Default::default() };
    for pattern in &rule.patterns {
        let hits = Search::new(&rule.patterns[..=reached.units.len()], unit.as_slice()).run(host)?;
        if let Some(hit) = hits.into_iter().next() {
            reached = hit;
            continue;
        }
        let store = host.store();
        let kind = pattern.shape.terms.iter().find_map(|term| term.descriptor.perspective());
        let named = pattern.shape.terms.iter().find_map(|term| match term.descriptor {
            Descriptor::Variable(name) => align::bound(&reached.bindings, name)?.anchor(),
            _ => term.post(store)?.anchor(),
        });
        let given =
            unit.filter(|_| reached.units.is_empty()).or(named.and_then(|anchor| store.unit_of(anchor)));
        let mut tried = match (given, kind) {
            (Some(unit), _) => vec![unit],
            (None, Some(kind)) => align::individuals_of(host, kind)?,
            (None, None) => store.units().into_iter().filter(|&unit| !store.is_prototype(unit)).collect(),
        };
        tried.truncate(MOST_TRIED);
        let mut misses = Vec::new();
        for unit in tried {
            let datum = Value::Anchor(host.store().own(unit));
            let (verdict, goals) =
                Inquiry::default().goals(host, &datum, &pattern.shape, &reached.bindings)?;
            misses.push(
                Reason::new(kind_of(verdict), format!("{}: {verdict}", host.store().name(unit)))
                    .because(goals),
            );
        }
        misses.sort_by_key(|miss| (miss.kind == ReasonKind::No, miss.because.len()));
        misses.truncate(3);
        let store = host.store();
        let with = reached
            .bindings
            .iter()
            .map(|(name, value)| format!(", with ?{} = {}", store.spelling(*name), host.show(value)));
        let text = format!(
            "the rule {name} finds nothing that is {}{}",
            print::brief(store, &pattern.shape),
            with.collect::<String>()
        );
        return Ok(Reason::new(ReasonKind::Unknown, text).because(misses));
    }
    let names: Vec<_> = reached.units.iter().map(|&unit| host.store().name(unit)).collect();
    Ok(Reason::new(
        ReasonKind::Yes,
        format!("the rule {name} has fired for {}, and does not fire twice for one result", names.join(", ")),
    ))
}

fn kind_of(verdict: Verdict) -> ReasonKind {
    [ReasonKind::No, ReasonKind::Unknown, ReasonKind::Yes][verdict as usize]
}

#[derive(Default)]
struct Inquiry {
    /// The results of rules that have been opened up.
    opened: FxHashSet<SupportId>,
    servants: usize,
    depth: usize,
}

impl Inquiry {
    fn goals(
        &mut self,
        host: &mut impl Host,
        datum: &Value,
        pattern: &Description,
        given: &[(Symbol, Value)],
    ) -> Result<(Verdict, Vec<Reason>)> {
        let outer = host.sought().replace(Vec::new());
        let explained = align::explain(host, datum, pattern, given, &Table::default());
        let sought = std::mem::replace(host.sought(), outer).unwrap_or_default();
        let (verdict, findings) = explained?;
        let mut reasons: Vec<Reason> = Vec::new();
        self.depth += 1;
        for finding in findings.iter().filter(|finding| verdict != Verdict::Yes || !finding.is_trivial) {
            let reason = deeper(|| self.goal(host, finding, &sought))?;
            if !reasons
                .iter()
                .rev()
                .take(8)
                .any(|earlier| earlier.text == reason.text && earlier.because == reason.because)
            {
                reasons.push(reason);
            }
        }
        self.depth -= 1;
        Ok((verdict, reasons))
    }

    fn goal(&mut self, host: &mut impl Host, finding: &Finding, sought: &[Sought]) -> Result<Reason> {
        let Finding { goal, verdict, pattern, place, met, basis, .. } = finding;
        let text = match verdict {
            Verdict::Yes if finding.is_about_post && met != pattern && !pattern.starts_with(['?', '@']) => {
                format!("{place} is {met}, which is {pattern}")
            }
            Verdict::Yes if finding.is_about_post => format!("{place} is {met}"),
            Verdict::Yes => format!("{place} is {pattern}"),
            _ => format!("{} {verdict}: wanted {pattern}, but {place} is {met}", goal.name()),
        };
        let mut reason = Reason::new(kind_of(*verdict), text);
        let store = host.store();
        let is_stored = |descriptor: &DescriptorId| store.is_linked(Structure::Descriptor(*descriptor));
        if let Some((stored, sought)) = finding.kinds {
            let text = format!("every {} is {}", store.name(stored), print::a_or_an(store.name(sought)));
            reason.because.push(Reason::new(ReasonKind::Inherited, text).at(store, line_of(store, stored)));
        }
        reason.because.extend(
            finding
                .links
                .iter()
                .filter(|link| is_stored(link))
                .map(|&link| said_by(store, ReasonKind::Inherited, link)),
        );
        let Some(descriptor) = basis.descriptor.filter(is_stored) else {
            return Ok(reason);
        };
        let instance = finding.instance.filter(is_stored);
        let step = match basis.how {
            How::Stored => return Ok(reason.because(self.grounds(host, descriptor)?)),
            How::Inherited => said_by(store, ReasonKind::Inherited, descriptor),
            How::Default => said_by(store, ReasonKind::Default, descriptor),
            How::Servant | How::Computed => {
                let place = store.root_unit(store.holder(descriptor)).and_then(|unit| line_of(store, unit));
                let step = Reason::new(
                    ReasonKind::Servant,
                    format!("found by {}", store.attachment_name(descriptor)),
                )
                .at(store, place);
                step.because(self.inputs(host, descriptor, sought)?)
            }
        };
        reason.because.push(step);
        if let Some(instance) = instance.filter(|_| matches!(basis.how, How::Inherited | How::Default)) {
            let store = host.store();
            let subject = print::place(store, store.holder(instance));
            let text = format!("{subject} is {}", print::brief(store, &store.term(instance).head().into()));
            reason.because.push(Reason::new(ReasonKind::Yes, text).because(self.grounds(host, instance)?));
        }
        Ok(reason)
    }

    fn may_open(&self) -> bool {
        self.opened.len() + self.servants < MOST_OPENED.0 && self.depth < MOST_OPENED.1
    }

    /// The reasons for what a servant sought in order to give its answer.
    fn inputs(
        &mut self,
        host: &mut impl Host,
        servant: DescriptorId,
        sought: &[Sought],
    ) -> Result<Vec<Reason>> {
        let mut reasons = Vec::new();
        for (_, instance, found) in sought.iter().filter(|entry| entry.0 == servant) {
            if !self.may_open() {
                reasons.push(Reason::new(ReasonKind::Omitted, "and so on"));
                break;
            }
            self.servants += 1;
            if host.store().is_linked(Structure::Anchor(*instance)) && host.store().holds_all(found) {
                let last = self.goals(host, &Value::Anchor(*instance), found, &[])?.1.pop();
                reasons.extend(last.filter(|last| !reasons.contains(last)));
            }
        }
        Ok(reasons)
    }

    /// Where a stored descriptor comes from.
    fn grounds(&mut self, host: &mut impl Host, descriptor: DescriptorId) -> Result<Vec<Reason>> {
        let (store, structure) = (host.store(), Structure::Descriptor(descriptor));
        let mut reasons = Vec::new();
        if store.is_defined(descriptor) {
            let unit = store.root_unit(store.holder(descriptor));
            let text = format!("defined in {}", unit.map_or("its unit", |unit| store.name(unit)));
            reasons.push(
                Reason::new(ReasonKind::Defined, text).at(store, unit.and_then(|unit| line_of(store, unit))),
            );
        } else if store.is_told(structure) || store.is_unsupported(structure) {
            let origin = store.origin(descriptor).cloned().unwrap_or_default();
            let text = origin.agent.map_or_else(|| "told".to_owned(), |agent| format!("written by {agent}"));
            reasons.push(
                Reason::new(ReasonKind::Told, text)
                    .at(store, origin.form.map(|(file, line)| (file, line.into()))),
            );
        }
        let supports: Vec<_> = store.supports_of(structure).collect();
        for &support in supports.iter().take(MOST_SUPPORTS) {
            reasons.extend(self.support(host, support, descriptor)?);
        }
        let more = supports.len().saturating_sub(MOST_SUPPORTS);
        reasons.extend((more > 0).then(|| Reason::new(ReasonKind::Omitted, format!("and {more} more"))));
        Ok(reasons)
    }

    fn support(
        &mut self,
        host: &mut impl Host,
        id: SupportId,
        descriptor: DescriptorId,
    ) -> Result<Option<Reason>> {
        let (store, rules) = host.parts();
        let Some(evidence) = store.support(id).map(|support| support.evidence.clone()) else {
            return Ok(None);
        };
        let (name, units, bindings) = match evidence {
            Evidence::Text(passage) => return Ok(Some(quotation(store, &passage, descriptor))),
            Evidence::Row { file, line } => {
                return Ok(Some(
                    Reason::new(ReasonKind::Imported, "imported from a row").at(store, Some((file, line))),
                ));
            }
            Evidence::Rule { rule, units, bindings } => (rule, units, bindings),
        };
        let rule = rules.named(name).map(Arc::clone);
        let place = rule.as_ref().and_then(|rule| rule.defined_at).map(|(file, line)| (file, line.into()));
        let mut reason =
            Reason::new(ReasonKind::Rule, format!("concluded by the rule {}", store.spelling(name)))
                .at(store, place);
        if !self.may_open() || !self.opened.insert(id) {
            let text = if self.opened.contains(&id) { "as above" } else { "and so on" };
            return Ok(Some(reason.because([Reason::new(ReasonKind::Omitted, text)])));
        }
        for (pattern, &unit) in rule.iter().flat_map(|rule| &rule.patterns).zip(&units) {
            if host.store().holds(Structure::Unit(unit)) {
                let datum = Value::Anchor(host.store().own(unit));
                let world = host.set_world(None);
                let goals = self.goals(host, &datum, &pattern.shape, &bindings);
                host.set_world(world);
                reason.because.extend(goals?.1);
            }
        }
        Ok(Some(reason))
    }
}

fn line_of(store: &Store, unit: UnitId) -> Option<(FileId, u64)> {
    store.definition(unit).map(|definition| (definition.file, definition.line.into()))
}

/// The step that a prototype, or a slot of one, says something.
fn said_by(store: &Store, kind: ReasonKind, descriptor: DescriptorId) -> Reason {
    let holder = store.holder(descriptor);
    let top = store.enclosing(holder).last().unwrap_or(holder);
    let within = (top != holder && store.label(holder).is_slot())
        .then(|| format!("{} = ", store.spelling(store.label(holder))));
    let text = format!(
        "{} says {}{}",
        print::anchor_name(store, top),
        within.unwrap_or_default(),
        print::brief(store, &store.term(descriptor).into())
    );
    Reason::new(kind, text).at(store, store.root_unit(holder).and_then(|unit| line_of(store, unit)))
}

/// The words that a descriptor was read from, in their sentence.
fn quotation(store: &Store, passage: &Passage, descriptor: DescriptorId) -> Reason {
    let holder = store.holder(descriptor);
    let (filler, nth) = match store.container(holder).filter(|&list| store.body(list).is_enumeration()) {
        Some(list) => (store.holder(list), store.position(Structure::Anchor(holder))),
        None => (holder, 0),
    };
    let field = passage.fields.iter().filter(|field| field.0 == store.label(filler)).nth(nth);
    let Range { start, end } = field.map_or(&passage.span, |field| &field.1).clone();
    let from = start.saturating_sub(passage.sentence_start) as usize;
    let words: String =
        passage.sentence.chars().skip(from).take(end.saturating_sub(start) as usize).collect();
    let text = match field {
        Some(_) => format!("read as \"{words}\" by {}", passage.rule),
        None => format!("read by {}", passage.rule),
    };
    let (file, sentence) =
        (Some(store.file_name(passage.document).to_owned()), Some(passage.sentence.to_string()));
    Reason {
        file,
        line: passage.line,
        sentence,
        span: Some([start, end]),
        ..Reason::new(ReasonKind::Read, text)
    }
}
