//! Align, the matcher of KRL-1, and the changes that a match can make.
//!
//! The goal [`agenda`] over [`node`]s (effective descriptions) is the definition. The [`compiled`]
//! path answers plain patterns straight from the records and hands everything else to the agenda.
//! Actions are collected during a match and done after it, by [`describe`] and [`action`].
//! Procedures are reached through [`Host`], so nothing here knows the Lisp.

mod action;
mod agenda;
mod bind;
mod candidates;
mod collection;
mod compiled;
mod create;
mod describe;
mod elements;
mod expand;
mod explain;
mod find;
mod goal;
mod hypothesis;
mod map;
mod node;
mod overwrite;
mod post;
mod sequence;
mod set;
mod specification;
mod table;
mod verify;
mod witness;

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::Result;
use crate::limits::Limits;
use crate::store::{
    AnchorId, Description, Descriptor, DescriptorId, Procedure, Store, Symbol, UnitId, Value,
};
use agenda::{Goal, Shared, Want};
pub use create::describe_new;
pub use describe::{Edit, Writer};
pub use explain::{Finding, How};
pub use find::{Hit, Search, best, find_all, individuals_of};
use node::{Aligner, Site};
pub use overwrite::overwrite_post;
pub use table::{Answer, Reach, Signal, Table};
pub use verify::{Verifier, conflict};

/// What aligning a pattern with a datum established.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// What is known contradicts the pattern.
    No,
    /// Nothing known settles it; more facts might.
    Unknown,
    /// What is known shows the pattern.
    Yes,
}

impl Verdict {
    fn settled(fits: bool) -> Verdict {
        if fits { Verdict::Yes } else { Verdict::No }
    }

    fn shown(shown: bool) -> Verdict {
        if shown { Verdict::Yes } else { Verdict::Unknown }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["NO", "UNKNOWN", "YES"][*self as usize])
    }
}

/// The variables of a match, in the order in which they were bound.
pub type Bindings = SmallVec<[(Symbol, Value); 2]>;

/// What a test, a servant or a demon is told: `IT`, `INSTANCE` and their kin.
pub type Variables = SmallVec<[(Symbol, Value); 4]>;

pub fn bound(bindings: &[(Symbol, Value)], name: Symbol) -> Option<&Value> {
    bindings.iter().find(|binding| binding.0 == name).map(|binding| &binding.1)
}

/// A description that is resolved once, and the posts that its surrogates gave this time.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub shape: Arc<Description>,
    pub arguments: SmallVec<[Value; 2]>,
}

impl Pattern {
    /// The description with its arguments in their places.
    pub fn description(&self, store: &Store) -> Result<Cow<'_, Description>> {
        if self.arguments.is_empty() {
            return Ok(Cow::Borrowed(&self.shape));
        }
        let filled = self.shape.rewrite(&mut |term, _| match term.descriptor {
            Descriptor::Argument(number) => {
                let mut post = store.description_of(&self.arguments[number]);
                post.terms[0].meta.clone_from(&term.meta);
                Ok(Some(post))
            }
            _ => Ok(None),
        });
        filled.map(Cow::Owned)
    }
}

impl From<Description> for Pattern {
    fn from(description: Description) -> Pattern {
        Pattern { shape: Arc::new(description), arguments: SmallVec::new() }
    }
}

/// What Align needs from the runtime around it.
pub trait Host {
    fn store(&self) -> &Store;

    fn store_mut(&mut self) -> &mut Store;

    fn limits(&self) -> &Limits;

    /// The world that matches and changes are in; none for the default one.
    fn world(&self) -> Option<AnchorId>;

    /// Fails if the running form has been asked to stop.
    fn poll(&self) -> Result<()>;

    /// Runs a quoted form of a pattern.
    fn evaluate(&mut self, code: &Procedure, variables: Variables, bindings: Bindings) -> Result<Value>;

    /// The match variable for want of which the last evaluation failed, if that was why.
    fn missed_variable(&mut self) -> Option<Symbol>;

    /// Runs a servant or a `Lisp` descriptor in a world, unless it is running already for this subject.
    fn serve(
        &mut self,
        servant: DescriptorId,
        subject: Value,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<Option<Value>>;

    /// Applies a predicate.
    fn apply(&mut self, function: &Value, argument: Value) -> Result<Value>;

    /// What a nexus or a handle says as a pattern; none for any other value.
    fn as_pattern(&mut self, value: &Value) -> Result<Option<Description>>;

    /// What a value says as something to store, its `?x` read from the bindings.
    fn description(&mut self, value: &Value, bindings: Bindings) -> Result<Description>;

    /// A description as a Lisp value.
    fn nexus(&self, description: Description) -> Value;

    /// A value as `Print` writes it.
    fn show(&self, value: &Value) -> String;

    /// Makes one change with `write`, between its Before and When demons. Was it made, and not vetoed?
    fn perform(
        &mut self,
        edit: &Edit<'_>,
        write: &mut dyn FnMut(&mut dyn Host) -> Result<()>,
    ) -> Result<bool>;

    /// Could a demon look at the actions, or at the descriptors that they add?
    fn shows_actions(&self) -> bool;

    fn is_tracing(&self) -> bool;

    fn trace(&mut self, line: &str);
}

/// The first result of a match, or with `all` every result, each with its actions done.
pub fn align(
    host: &mut dyn Host,
    datum: &Value,
    pattern: &Pattern,
    table: &Table,
    all: bool,
) -> Result<Vec<Bindings>> {
    if table.reach == Reach::Full && !table.can {
        if let Some(found) = compiled::align(host, datum, pattern, &Bindings::new(), false)? {
            return Ok(found.map_or_else(Vec::new, |bindings| vec![bindings]));
        }
        let found = specification::align(host, datum, pattern, &Bindings::new());
        if let Some(found) = found.filter(|found| !all || found.len() <= host.limits().results) {
            return Ok(found.into_iter().take(if all { usize::MAX } else { 1 }).collect());
        }
    }
    align_on_agenda(host, datum, pattern, table, all)
}

/// [`align`] without the compiled path.
pub fn align_on_agenda(
    host: &mut dyn Host,
    datum: &Value,
    pattern: &Pattern,
    table: &Table,
    all: bool,
) -> Result<Vec<Bindings>> {
    let description = pattern.description(host.store())?;
    let mut aligner = Aligner::new(host);
    let site = Site::at(aligner.datum(datum, table.reach)?);
    let want = if all { Want::All } else { Want::First };
    let mut solutions = aligner.solve(Goal::Anchor(&description, site), &Shared::default(), want)?.solutions;
    if solutions.is_empty() && table.can {
        solutions.extend(
            aligner.solve(Goal::Anchor(&description, site), &Shared::default(), Want::Verdict)?.doubtful,
        );
    }
    let top = match *datum {
        Value::Anchor(anchor) => Some(anchor),
        _ => None,
    };
    let mut results = Vec::with_capacity(solutions.len());
    for solution in solutions {
        let bindings = agenda::bindings(&solution.shared);
        action::perform(aligner.host, &solution.actions, &bindings, top, table)?;
        results.push(aligner.export_all(bindings));
    }
    Ok(results)
}

pub fn verdict(host: &mut dyn Host, datum: &Value, pattern: &Description, table: &Table) -> Result<Verdict> {
    let mut aligner = Aligner::new(host);
    let site = Site::at(aligner.datum(datum, table.reach)?);
    let verdict = aligner.verdict(Goal::Anchor(pattern, site), &Shared::default())?;
    Ok(if table.can && verdict == Verdict::Unknown { Verdict::Yes } else { verdict })
}

/// The verdict, with the goals that showed it if it is YES, and else those that failed or stayed open.
pub fn explain(
    host: &mut dyn Host,
    datum: &Value,
    pattern: &Description,
    given: &[(Symbol, Value)],
    table: &Table,
) -> Result<(Verdict, Vec<Finding>)> {
    let mut aligner = Aligner::new(host);
    aligner.obstacles = Some(Vec::new());
    let site = Site::at(aligner.datum(datum, table.reach)?);
    let mut outcome = aligner.solve(Goal::Anchor(pattern, site), &agenda::share(given), Want::Verdict)?;
    let verdict = outcome.verdict();
    let findings = outcome.solutions.pop().map(|solution| solution.findings);
    Ok((verdict, findings.or(aligner.obstacles.take()).unwrap_or_default()))
}

/// The post at the end of a path, such as `The age from a Person thatIs Ines`.
pub fn seek(host: &mut dyn Host, path: &Pattern) -> Result<Option<Value>> {
    if let Some(post) = compiled::seek(host, path) {
        return Ok(post);
    }
    let description = path.description(host.store())?;
    let mut aligner = Aligner::new(host);
    let node = aligner.path(&description)?;
    Ok(aligner.post(node)?.map(|post| aligner.export(post)))
}

/// The post of a datum or, given a slot, of that filler of it. The prototype says whose slot is
/// meant, if it has one of that name.
pub fn seek_in(
    host: &mut dyn Host,
    datum: &Value,
    slot: Option<(Option<UnitId>, Symbol)>,
) -> Result<Option<Value>> {
    if let (Some((Some(prototype), slot)), Some(anchor), None) = (slot, datum.anchor(), host.world())
        && host.store().has_slot(prototype, slot)
        && slot != Symbol::SELF
        && let Some(post) = compiled::slot_post(host.store(), anchor, prototype, slot)
    {
        return Ok(post);
    }
    let mut aligner = Aligner::new(host);
    let mut node = aligner.datum(datum, Reach::Full)?;
    if let Some((prototype, slot)) = slot {
        let prototype = aligner.prototype_with(node, prototype, slot)?;
        node = aligner.filler(node, prototype, slot)?;
    }
    Ok(aligner.post(node)?.map(|post| aligner.export(post)))
}
