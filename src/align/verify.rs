//! Finds conflicts: what cannot all be true of one entity, with defaults, servants and `Lisp` left out.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::agenda::{Goal, Shared, Want};
use super::node::{Aligner, Fact, NodeId, Origin, Role, Site, Source, Standing, View};
use super::{Host, Reach, Verdict, compiled};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::deeper;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Form, Structure, Symbol, Term, UnitId, Value,
};
use crate::syntax::print;

fn strict(world: Option<AnchorId>) -> View {
    View { reach: Reach::Strict, world }
}

fn refuse(conflict: Option<String>) -> Result<()> {
    conflict.map_or(Ok(()), |why| Err(Error::of(ErrorKind::Conflict, format!("conflict: {why}"))))
}

/// Checks units one after another, while the store stays as it is.
///
/// Fillers that are said to be one another are one entity, whose effective description is the whole
/// chain of them. Checking it anew from each would be quadratic, so those on a long chain that has been
/// found sound are noted, and passed over.
#[derive(Default)]
pub struct Verifier {
    sound: FxHashSet<Link>,
}

/// A unit's own slot or, with a prototype and a slot, that filler of the unit.
pub type Link = (AnchorId, Option<(UnitId, Symbol)>);

/// An effective description from more anchors than this counts as a long chain.
const LONG_CHAIN: usize = 16;

impl Verifier {
    /// Checks all that a unit says.
    pub fn verify(&mut self, host: &mut dyn Host, unit: UnitId) -> Result<()> {
        if !host.is_tracing() && compiled::is_plainly_sound(host.store(), unit) {
            return Ok(());
        }
        let store = host.store();
        let anchors = [&[store.own(unit)], store.slots(unit)].concat();
        let mut aligner = Aligner::new(host);
        aligner.sound = Some(std::mem::take(&mut self.sound));
        let checked = anchors.into_iter().try_for_each(|anchor| {
            let node = aligner.locate(anchor, strict(None))?;
            refuse(aligner.contradiction_within(node, anchor)?)
        });
        self.sound = aligner.sound.take().unwrap_or_default();
        checked
    }

    /// How many links of long chains have been found sound.
    pub fn links(&self) -> usize {
        self.sound.len()
    }
}

/// Why nothing can be as described, if that is so.
pub fn conflict(host: &mut dyn Host, description: &Description) -> Result<Option<String>> {
    let view = strict(host.world());
    let mut aligner = Aligner::new(host);
    let anchor = aligner.scratch(description);
    let node = aligner.locate(anchor, view)?;
    aligner.contradiction_within(node, anchor)
}

/// Fails if a description's verdict against an anchor is NO.
pub(super) fn check_addition(
    host: &mut dyn Host,
    anchor: AnchorId,
    description: &Description,
    world: Option<AnchorId>,
) -> Result<()> {
    if world.is_none() && !host.is_tracing() && compiled::plainly_adds(host.store(), anchor, description) {
        return Ok(());
    }
    let is_default = |term: &Term| term.descriptor.form() == Some(Form::Default);
    let required = description
        .rewrite(&mut |term, quoted| Ok((!quoted && is_default(term)).then(Description::default)))?;
    let mut aligner = Aligner::new(host);
    let mut node = aligner.locate(anchor, strict(world))?;
    // A slot is its own post only until it is given another.
    if aligner.store().labelled(anchor).is_some_and(|place| place.1 != Symbol::SELF) {
        node = aligner.node_of(Source::new(anchor, node, Standing::Inherited), strict(world));
    }
    aligner.obstacles = Some(Vec::new());
    if aligner.solve(Goal::Anchor(&required, Site::at(node)), &Shared::default(), Want::Verdict)?.verdict()
        != Verdict::No
    {
        return Ok(());
    }
    let obstacles = aligner.obstacles.take().unwrap_or_default();
    let why = match obstacles.iter().rfind(|finding| finding.verdict == Verdict::No) {
        Some(finding) => {
            format!("{} is {}, and so cannot be {}", finding.place, finding.met, finding.pattern)
        }
        None => format!("{} cannot be {}", aligner.place(node), print::brief(aligner.store(), description)),
    };
    let help = "`OverWrite` replaces what is stored".to_owned();
    refuse(Some(why)).map_err(|error| error.with_help(help))
}

/// Fails if a change that linked `added` has left a conflict in an anchor or in those around it.
pub(super) fn check_change(
    host: &mut dyn Host,
    anchor: AnchorId,
    added: &[Structure],
    world: Option<AnchorId>,
) -> Result<()> {
    let store = host.store();
    let is_plain = || match (store.container(anchor), added) {
        _ if compiled::is_plainly_sound_at(store, anchor) => true,
        (Some(map), _) | (None, &[Structure::Descriptor(map)]) => {
            compiled::is_plain_specification(store, map)
        }
        _ => false,
    };
    if world.is_none() && !host.is_tracing() && is_plain() {
        return Ok(());
    }
    let mut aligner = Aligner::new(host);
    let node = aligner.locate(anchor, strict(world))?;
    for around in std::iter::successors(Some(node), |&inner| aligner.parent(inner)).collect::<Vec<_>>() {
        refuse(aligner.contradiction(around, 0)?)?;
    }
    for &structure in added {
        let conflict = match structure {
            // What is said of an entity or of its elements bears on all that the anchor holds.
            Structure::Descriptor(id)
                if aligner.store().body(id).map().is_none_or(|map| map.1 == Symbol::SELF) =>
            {
                aligner.contradiction_within(node, aligner.store().holder(id))?
            }
            Structure::Descriptor(id) => aligner.contradiction_in_parts(node, id)?,
            Structure::Anchor(element) => {
                let node = aligner.locate(element, strict(world))?;
                aligner.contradiction_within(node, element)?
            }
            Structure::Unit(_) => None,
        };
        refuse(conflict)?;
    }
    Ok(())
}

/// The innermost descriptors of an anchor that conflict with a new one. Those that it will fold
/// into are left out.
pub(super) fn conflicting(
    host: &mut dyn Host,
    anchor: AnchorId,
    new: &Term,
    folded: Option<DescriptorId>,
) -> Result<SmallVec<[DescriptorId; 2]>> {
    let store = host.store();
    let others = store.descriptors(anchor).iter().copied().filter(|&id| Some(id) != folded);
    if new.is_post(store) && others.clone().all(|id| store.post(id).is_some()) {
        return Ok(others.collect());
    }
    // The pairs of perspectives meet in their fillers, when those are written.
    let is_perspective =
        |id: &DescriptorId| new.descriptor.perspective().is_some() && store.body(*id).perspective().is_some();
    let (perspectives, others): (SmallVec<[_; 2]>, SmallVec<[_; 2]>) = others.partition(is_perspective);
    let perspectives = if folded.is_some() { SmallVec::new() } else { perspectives };
    let mut found = SmallVec::new();
    for (stored, new) in
        [(perspectives, &new.head()), (others, new)].into_iter().filter(|group| !group.0.is_empty())
    {
        let mut aligner = Aligner::new(host);
        let scratch = aligner.scratch(&new.clone().into());
        let node = aligner.locate(scratch, strict(None))?;
        stored.into_iter().try_for_each(|id| aligner.gather_conflicting(id, node, &mut found))?;
    }
    Ok(found)
}

/// Does one descriptor, by itself, show another?
pub(super) fn implies(host: &mut dyn Host, known: &Term, claim: &Term) -> Result<bool> {
    let mut aligner = Aligner::new(host);
    let scratch = aligner.scratch(&known.clone().into());
    let node = aligner.datum(&Value::Anchor(scratch), Reach::Shallow)?;
    aligner.shows(Goal::Descriptor(claim, Site::at(node)), &Shared::default())
}

impl Aligner<'_> {
    fn gather_conflicting(
        &mut self,
        stored: DescriptorId,
        new: NodeId,
        found: &mut SmallVec<[DescriptorId; 2]>,
    ) -> Result<()> {
        let term = self.store().term(stored);
        let denies = |aligner: &mut Self, term: &Term| -> Result<bool> {
            let said = Term::from(term.descriptor.clone()).into();
            Ok(aligner.verdict(Goal::Anchor(&said, Site::at(new)), &Shared::default())? == Verdict::No)
        };
        if matches!(term.descriptor.form(), Some(Form::Default | Form::Contingency)) || !denies(self, &term)?
        {
            return Ok(());
        }
        let before = found.len();
        if let Some(prototype) = term.descriptor.perspective()
            && !denies(self, &term.head())?
        {
            for anchor in self.store().parts(stored).to_vec() {
                let filler = self.filler(new, prototype, self.store().label(anchor))?;
                for inner in self.store().descriptors(anchor).to_vec() {
                    deeper(|| self.gather_conflicting(inner, filler, found))?;
                }
            }
        }
        found.extend((found.len() == before).then_some(stored));
        Ok(())
    }

    /// A conflict at a node, or anywhere within the anchor that it stands for.
    fn contradiction_within(&mut self, node: NodeId, anchor: AnchorId) -> Result<Option<String>> {
        let is_sound =
            self.link(node).zip(self.sound.as_ref()).is_some_and(|(link, sound)| sound.contains(&link));
        if !is_sound {
            self.expand(node)?;
            // Pairs that come from elsewhere must agree too, where the anchor is silent.
            let known = &self[node].known;
            let has_pairs = |fact: &Fact| {
                fact.prototype(self.store()).is_some() && !self.store().parts(fact.descriptor).is_empty()
            };
            let is_shared = known.facts.iter().any(|fact| fact.is_inherited() && has_pairs(fact));
            if let Some(why) = self.contradiction(node, if is_shared { 2 } else { 0 })? {
                return Ok(Some(why));
            }
            self.note_sound_chain(node);
        }
        for descriptor in self.store().descriptors(anchor).to_vec() {
            if let Some(why) = deeper(|| self.contradiction_in_parts(node, descriptor))? {
                return Ok(Some(why));
            }
        }
        Ok(None)
    }

    /// What a node of the default world is, as a link of a chain.
    fn link(&self, node: NodeId) -> Option<Link> {
        match self[node].origin {
            _ if self[node].view.world.is_some() => None,
            Origin::Filler(role) => self.link_for(role),
            Origin::Post(Value::Anchor(anchor)) => {
                self.store().unit_of(anchor).is_none().then_some((anchor, None))
            }
            _ => None,
        }
    }

    fn link_for(&self, role: Role) -> Option<Link> {
        Some((self[role.instance].known.post.as_ref()?.anchor()?, Some((role.prototype, role.slot))))
    }

    fn note_sound_chain(&mut self, node: NodeId) {
        let known = &self[node].known;
        if known.sources.len() > LONG_CHAIN && self.link(node).is_some() {
            let slots = known.sources.iter().filter(|source| source.standing == Standing::Referenced);
            let fillers = known.roles.iter().filter_map(|&role| self.link_for(role));
            let links: Vec<_> = slots.map(|source| (source.anchor, None)).chain(fillers).collect();
            self.sound.iter_mut().for_each(|sound| sound.extend(&links));
        }
    }

    fn contradiction_in_parts(&mut self, node: NodeId, descriptor: DescriptorId) -> Result<Option<String>> {
        let (store, view) = (self.store(), self[node].view);
        if let Some((world, contents)) = store.contingency(descriptor) {
            let there = self.seen(node, strict(Some(world)));
            return self.contradiction_within(there, contents);
        }
        let (form, parts) = (store.body(descriptor).form(), store.parts(descriptor).to_vec());
        for part in parts {
            let label = self.store().label(part);
            let inner = match form {
                Some(Form::Map { prototype, focus: Symbol::SELF }) => self.filler(node, prototype, label)?,
                Some(Form::Map { .. }) => self.locate(part, view)?,
                Some(Form::Set | Form::Sequence) if label != Symbol::GAP => {
                    self.node(Origin::Element(node, Some(Source::new(part, node, Standing::Own))), view)
                }
                _ => continue,
            };
            if let Some(why) = self.contradiction_within(inner, part)? {
                return Ok(Some(why));
            }
        }
        Ok(None)
    }

    /// A conflict among the facts of a node, or among those of its fillers down to a depth.
    pub fn contradiction(&mut self, node: NodeId, depth: u32) -> Result<Option<String>> {
        self.expand(node)?;
        let why = match self.clash(node)? {
            Some(why) => Some(why),
            None => self.broken_constraint(node)?.or(self.second_instance(node)?),
        };
        if let Some(why) = why {
            return Ok(Some(format!("{} {why}", self.place(node))));
        }
        for fact in if depth > 0 { self[node].known.facts.clone() } else { Vec::new() } {
            let Some(prototype) = fact.prototype(self.store()) else { continue };
            for part in self.store().parts(fact.descriptor).to_vec() {
                let filler = self.filler(node, prototype, self.store().label(part))?;
                if let Some(why) = self.contradiction(filler, depth - 1)? {
                    return Ok(Some(why));
                }
            }
        }
        Ok(None)
    }

    /// Two posts, two exclusive prototypes, or a value of the wrong type.
    fn clash(&mut self, node: NodeId) -> Result<Option<String>> {
        let (store, known) = (self.store(), &self[node].known);
        if let (Some(post), Some(rival)) = (&known.post, &known.rival) {
            return Ok(Some(format!("cannot be both {} and {}", self.written(post), self.written(rival))));
        }
        let forms = self.facts(node, &[Form::Set, Form::SetOf, Form::Sequence, Form::SequenceOf]);
        let is_set =
            |fact: &Fact| matches!(store.body(fact.descriptor).form(), Some(Form::Set | Form::SetOf));
        if forms.iter().any(is_set) && !forms.iter().all(is_set) {
            return Ok(Some("cannot be both a set and a sequence".to_owned()));
        }
        if let Some(pointer) = known.post.as_ref().filter(|post| post.is_pointer() && !forms.is_empty()) {
            return Ok(Some(format!("is a collection, and so cannot be {}", self.written(pointer))));
        }
        let post = known.post.clone();
        for kind in known.kinds().filter(|&kind| store.built_in(kind).is_some()).collect::<Vec<_>>() {
            let fits = match &post {
                _ if !forms.is_empty() => false,
                Some(Value::Anchor(anchor)) => {
                    let unit = self.node(Origin::Post(Value::Anchor(*anchor)), self[node].view);
                    self.expand(unit)?;
                    self.store().unit_of(*anchor).is_none() || self[unit].known.is(kind)
                }
                post => {
                    post.as_ref().zip(self.store().built_in(kind)).is_none_or(|(post, kind)| kind.fits(post))
                }
            };
            if !fits {
                let what = post
                    .as_ref()
                    .filter(|_| forms.is_empty())
                    .map_or("a collection".to_owned(), |post| self.written(post));
                return Ok(Some(format!(
                    "must be {}, and so cannot be {what}",
                    print::a_or_an(self.store().name(kind))
                )));
            }
        }
        let (store, known) = (self.store(), &self[node].known);
        Ok(store.exclusive_pair(known.kinds()).map(|(a, b)| {
            let who = post
                .as_ref()
                .map(|post| format!(" ({})", self.written(post)))
                .filter(|_| self.parent(node).is_some());
            let [a, b] = [a, b].map(|kind| print::a_or_an(store.name(kind)));
            format!("cannot be both {a}{} and {b}", who.unwrap_or_default())
        }))
    }

    /// A fact that is NO when it is aligned, as a pattern, with the node that it is said of.
    fn broken_constraint(&mut self, node: NodeId) -> Result<Option<String>> {
        let lists = self.facts(node, &[Form::Set, Form::Sequence]);
        for fact in self[node].known.facts.clone() {
            let (store, known) = (self.store(), &self[node].known);
            // Said of a unit itself, these describe its instances: it may be a prototype yet.
            let is_own = known.post == Some(Value::Anchor(fact.source.anchor));
            let constrains = match store.body(fact.descriptor) {
                Descriptor::Test(_) => !is_own,
                body => match body.form() {
                    Some(Form::Or | Form::MemberOf) => !is_own,
                    Some(Form::Not | Form::Unless | Form::Contains) => true,
                    Some(Form::Set | Form::Sequence) => lists.len() > 1 && !lists[0].source.contingent,
                    _ => false,
                },
            };
            if !constrains {
                continue;
            }
            let term = store.term(fact.descriptor);
            let site = Site { node, my: Some(fact.source.context) };
            let was_supposing = std::mem::replace(&mut self.supposing, true);
            let verdict = self.verdict(Goal::Descriptor(&term, site), &Shared::default());
            self.supposing = was_supposing;
            if verdict? == Verdict::No {
                let post = self[node].known.post.as_ref().filter(|_| !is_own);
                let what = post.map_or("what is said of it".to_owned(), |post| self.written(post));
                return Ok(Some(format!(
                    "must be {}, which {what} contradicts",
                    print::brief(self.store(), &term.into())
                )));
            }
        }
        Ok(None)
    }

    /// Two instances whose `Unique` slot the node fills.
    fn second_instance(&mut self, node: NodeId) -> Result<Option<String>> {
        for role in self[node].known.roles.clone() {
            if !self.store().profile(role.prototype, role.slot).unique {
                continue;
            }
            let mut distinct: Vec<(NodeId, Option<Value>)> = Vec::new();
            for instance in self.instances_filled_by(node, role.prototype, role.slot)? {
                let post = self.post(instance)?;
                // A specification that names no instance may be speaking of any.
                let is_vague = post.is_none() && matches!(self[instance].origin, Origin::Instance(_));
                if !is_vague
                    && !distinct.iter().any(|other| other.0 == instance || post.is_some() && other.1 == post)
                {
                    distinct.push((instance, post));
                }
            }
            if let [(a, _), (b, _), ..] = distinct[..] {
                let (slot, post) = (self.store().spelling(role.slot), self[node].known.post.as_ref());
                let who = post.map_or("it".to_owned(), |post| self.written(post));
                return Ok(Some(format!(
                    "is `Unique`, so {who} cannot be the {slot} of both {} and {}",
                    self.place(a),
                    self.place(b)
                )));
            }
        }
        Ok(None)
    }
}
