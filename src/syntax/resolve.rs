//! Looks up the names in a parse tree, giving a description. Functionals are expanded, footnotes
//! put where they are marked, and groups dissolved.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ast::{self, FormKind, Name, Span, TermKind};
use crate::error::{Error, ErrorKind, Result, Source, suggest};
use crate::limits::{self, deeper};
use crate::store::{AnchorId, Description, Descriptor, Form, Procedure, Store, Symbol, Term, UnitId, Value};

/// What the resolver needs from the Lisp.
pub trait Environment {
    fn store(&mut self) -> &mut Store;

    /// The value of a surrogate's form.
    fn value(&mut self, form: &ast::Form) -> Result<Value>;

    /// What `!form` stands for.
    fn surrogate(&mut self, form: &ast::Form) -> Result<Description> {
        let value = self.value(form)?;
        self.description(&value)
    }

    /// What a value says as a description.
    fn description(&mut self, value: &Value) -> Result<Description>;

    /// A quoted form, compiled.
    fn procedure(&mut self, form: &ast::Form) -> Result<Procedure>;
}

pub struct Resolver<'a> {
    pub(super) environment: &'a mut dyn Environment,
    source: &'a Arc<Source>,
    notes: &'a [ast::Note],
    /// The unit that is being defined; none for a nexus.
    pub(super) unit: Option<UnitId>,
    /// The prototype of the outermost perspective around the current place.
    outermost: Option<UnitId>,
    /// How many hooks the current place lies in.
    quoted: usize,
    depth: usize,
    size: usize,
    /// It has had to work out a prototype from what is stored.
    pub has_inferred: bool,
}

impl<'a> Resolver<'a> {
    pub fn new(
        environment: &'a mut dyn Environment,
        source: &'a Arc<Source>,
        notes: &'a [ast::Note],
        unit: Option<UnitId>,
    ) -> Self {
        Resolver {
            environment,
            source,
            notes,
            unit,
            outermost: None,
            quoted: 0,
            depth: 0,
            size: 0,
            has_inferred: false,
        }
    }

    pub fn description(&mut self, written: &ast::Description) -> Result<Description> {
        let mut description = Description::default();
        self.extend(&mut description, written)?;
        Ok(description)
    }

    /// The terms of the footnotes with these numbers.
    pub fn footnotes(&mut self, marks: &[u32]) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        if marks.is_empty() {
            return Ok(terms);
        }
        for note in self.notes.iter().filter(|note| marks.contains(&note.number)) {
            // Footnotes that mark one another can multiply far beyond the length of their text.
            self.count((0, 25))?;
            terms.extend(self.description(&note.description)?.terms);
        }
        Ok(terms)
    }

    /// Adds what one written descriptor says to a description.
    pub fn term(&mut self, into: &mut Description, written: &ast::Term) -> Result<()> {
        self.depth += 1;
        let first = into.terms.len();
        let done = self.count((0, 1)).and_then(|()| deeper(|| self.expand(into, written)));
        let done = done.and_then(|()| {
            let meta = self.footnotes(&written.marks)?;
            match into.terms[first..].last_mut() {
                Some(term) => term.meta.extend(meta),
                None => add_meta(into, meta),
            }
            Ok(())
        });
        self.depth -= 1;
        done.map_err(|error| error.at(self.source.place(written.span)))
    }

    fn extend(&mut self, into: &mut Description, written: &ast::Description) -> Result<()> {
        add_meta(into, self.footnotes(&written.marks)?);
        written.terms.iter().try_for_each(|term| self.term(into, term))
    }

    /// Takes account of a piece of the given depth and size at the current place.
    fn count(&mut self, (depth, size): (usize, usize)) -> Result<()> {
        self.size += size;
        if self.depth + depth > limits::NESTING {
            return Err(limits::too_deep());
        }
        if self.size > limits::DESCRIPTION_SIZE {
            return Err(limits::exceeded(limits::DESCRIPTION_SIZE, "parts in one description"));
        }
        Ok(())
    }

    fn expand(&mut self, into: &mut Description, written: &ast::Term) -> Result<()> {
        let descriptor = match &written.kind {
            TermKind::Literal(form) => Descriptor::Pointer(quote(self.store(), form)?),
            TermKind::Name(name) => {
                let unit = self.unit_name(name)?;
                Descriptor::Coreference(self.store().own(unit))
            }
            TermKind::InUnit { slot, unit } => Descriptor::Coreference(self.labelled(unit, slot)?),
            TermKind::My(slot) => self.reflexive(slot)?,
            TermKind::Map(map) => return self.map(into, map),
            TermKind::Call { name, arguments, pairs } => return self.call(into, name, arguments, pairs),
            TermKind::Enumeration { ordered, elements } => self.enumeration(*ordered, elements)?,
            TermKind::Case { key, arms } => {
                let mut parts = vec![self.description(key)?];
                for (guard, result) in arms {
                    parts.push(match guard {
                        Some(guard) => self.description(guard)?,
                        None => Description::default().labelled(Symbol::OTHERWISE),
                    });
                    parts.push(self.description(result)?);
                }
                Descriptor::compound(Form::Case, parts)
            }
            TermKind::Contingency { world, contents } => {
                let world = self.description(world)?;
                if !matches!(
                    world.only(),
                    Some(Descriptor::Coreference(_) | Descriptor::Variable(_) | Descriptor::Argument(_))
                ) {
                    return Err(Error::of(ErrorKind::Syntax, "the world after `During` must be a unit"));
                }
                Descriptor::compound(Form::Contingency, vec![world, self.alone(contents)?])
            }
            TermKind::Hook(inner) => self.hook(|resolver| resolver.alone(inner))?.descriptor,
            TermKind::Group(group) => return self.extend(into, group),
            TermKind::Meta(inner) => return self.alone(inner).map(|meta| add_meta(into, meta.terms)),
            TermKind::Variable(name) if self.unit.is_none() || self.quoted > 0 => {
                Descriptor::Variable(self.store().intern(name))
            }
            TermKind::Variable(name) => {
                let message = format!("`?{name}` has no value here: a variable belongs in a pattern");
                return Err(Error::of(ErrorKind::Name, message));
            }
            TermKind::Surrogate(form) => {
                let description = self.environment.surrogate(form)?;
                self.count(description.measure())?;
                into.append(description);
                return Ok(());
            }
            TermKind::Splice(_) => {
                return Err(Error::of(
                    ErrorKind::Syntax,
                    "`!!` splices a list among elements or arguments only",
                ));
            }
        };
        into.terms.push(descriptor.into());
        Ok(())
    }

    fn alone(&mut self, written: &ast::Term) -> Result<Description> {
        let mut description = Description::default();
        self.term(&mut description, written)?;
        Ok(description)
    }

    pub(super) fn hook(&mut self, contents: impl FnOnce(&mut Self) -> Result<Description>) -> Result<Term> {
        self.quoted += 1;
        let outer = self.outermost.take();
        let contents = contents(self);
        self.outermost = outer;
        self.quoted -= 1;
        Ok(Term::compound(Form::Hook, vec![contents?]))
    }

    fn reflexive(&mut self, slot: &Name) -> Result<Descriptor<Vec<Description>>> {
        let name = self.name(slot)?;
        let store = self.environment.store();
        let has_slot = |&unit: &UnitId| store.symbol(&name).is_some_and(|slot| store.has_slot(unit, slot));
        let owners = self.unit.filter(|_| self.quoted == 0).into_iter().chain(self.outermost);
        let owner = owners.clone().find(has_slot).or(owners.last());
        let owner = owner
            .ok_or_else(|| Error::of(ErrorKind::Name, "`My` needs a unit or a perspective around it"))?;
        Ok(Descriptor::Reflexive(owner, self.slot_name(owner, slot)?))
    }

    fn map(&mut self, into: &mut Description, map: &ast::Map) -> Result<()> {
        let that_is = map.that_is.as_ref().map(|instance| self.description(instance)).transpose()?;
        let prototype = match (&map.prototype, &map.focus, &that_is) {
            (Some(name), ..) => self.unit_name(name)?,
            (None, Some(focus), Some(instance)) => self.infer_prototype(focus, instance)?,
            _ => unreachable!("the grammar omits the prototype only after `The slot from`"),
        };
        let focus = map.focus.as_ref().map_or(Ok(Symbol::SELF), |focus| self.slot_name(prototype, focus))?;
        let fillers = that_is.map(|instance| instance.labelled(Symbol::SELF));
        let term = self.finish_map(into, prototype, focus, fillers.into_iter().collect(), &map.pairs)?;
        into.terms.push(term);
        Ok(())
    }

    /// A map descriptor with these fillers and those of the written pairs.
    pub(super) fn finish_map(
        &mut self,
        into: &mut Description,
        prototype: UnitId,
        focus: Symbol,
        mut fillers: Vec<Description>,
        pairs: &[ast::Pair],
    ) -> Result<Term> {
        let outer = self.outermost;
        self.outermost = outer.or((focus == Symbol::SELF).then_some(prototype));
        for pair in pairs {
            let slot = self.slot_name(prototype, &pair.slot)?;
            fillers.push(self.description(&pair.description)?.labelled(slot));
        }
        self.outermost = outer;
        let mut parts: Vec<Description> = Vec::with_capacity(fillers.len());
        let mut labels = FxHashSet::default();
        let may_repeat = fillers.len() <= 16 || !fillers.iter().all(|filler| labels.insert(filler.label));
        for filler in fillers {
            // The filler of the focus is the entity itself, as with `A P thatIs d`.
            if filler.label == focus {
                into.append(filler);
            } else if may_repeat && let Some(same) = parts.iter_mut().find(|part| part.label == filler.label)
            {
                same.append(filler);
            } else {
                parts.push(filler);
            }
        }
        Ok(Term::compound(Form::Map { prototype, focus }, parts))
    }

    /// The prototype that `The slot from instance` means: the one known of the instance that has the slot.
    fn infer_prototype(&mut self, focus: &Name, instance: &Description) -> Result<UnitId> {
        self.has_inferred = true;
        let name = self.name(focus)?;
        let store = &*self.environment.store();
        let kinds_in = |anchor: AnchorId| {
            store.descriptors(anchor).iter().filter_map(|&id| store.body(id).perspective())
        };
        let kinds_of_slot = |prototype, slot| store.profile(prototype, slot).kinds.clone();
        let known = instance.terms.iter().flat_map(|term| match term.descriptor {
            Descriptor::Reflexive(prototype, Symbol::SELF) => vec![prototype],
            Descriptor::Reflexive(prototype, slot) => kinds_of_slot(prototype, slot),
            Descriptor::Coreference(target) => kinds_in(target).collect(),
            ref other => match other.map() {
                Some((prototype, Symbol::SELF)) => vec![prototype],
                Some((prototype, slot)) => kinds_of_slot(prototype, slot),
                None => Vec::new(),
            },
        });
        let known: Vec<_> = known.flat_map(|kind| store.lineage(kind).kinds.to_vec()).collect();
        let has_slot = |kind: &&UnitId| store.symbol(&name).is_some_and(|slot| store.has_slot(**kind, slot));
        known.iter().find(has_slot).or(known.first()).copied().ok_or_else(|| {
            let error = Error::of(ErrorKind::Name, format!("cannot tell which prototype's `{name}` this is"));
            error.with_help("name it: `The slot from X viewedAs a Prototype`".to_owned())
        })
    }

    fn enumeration(
        &mut self,
        ordered: bool,
        written: &[Option<ast::Description>],
    ) -> Result<Descriptor<Vec<Description>>> {
        let mut elements = Vec::new();
        for element in written {
            match element {
                Some(element) => self.splice(&mut elements, element)?,
                None if ordered && !elements.last().is_some_and(Description::is_gap) => {
                    elements.push(Description::gap())
                }
                None => {}
            }
        }
        if !ordered && written.iter().any(Option::is_none) {
            elements.push(Description::gap());
        }
        Ok(Descriptor::compound(if ordered { Form::Sequence } else { Form::Set }, elements))
    }

    /// Adds an element or an argument, or for `!!list` one for each element of the list.
    pub(super) fn splice(&mut self, into: &mut Vec<Description>, written: &ast::Description) -> Result<()> {
        let Some(TermKind::Splice(form)) = written.only().map(|term| &term.kind) else {
            into.push(self.description(written)?);
            return Ok(());
        };
        let list = self.environment.value(form)?;
        if !list.is_list() {
            return Err(self.fault(form.span, ErrorKind::Evaluation, "`!!` needs a list"));
        }
        for value in list.iter() {
            let element = self.environment.description(value)?;
            self.count(element.measure())?;
            into.push(element);
        }
        Ok(())
    }

    pub(super) fn labelled(&mut self, unit: &Name, slot: &Name) -> Result<AnchorId> {
        let unit = self.unit_name(unit)?;
        let slot = self.slot_name(unit, slot)?;
        Ok(self.store().profile(unit, slot).anchors[0])
    }

    pub(super) fn unit_name(&mut self, name: &Name) -> Result<UnitId> {
        let text = self.name(name)?;
        unit_named(self.store(), &text).map_err(|error| error.at(self.source.place(name.span())))
    }

    pub(super) fn slot_name(&mut self, prototype: UnitId, name: &Name) -> Result<Symbol> {
        let text = self.name(name)?;
        slot_named(self.store(), prototype, &text).map_err(|error| error.at(self.source.place(name.span())))
    }

    pub(super) fn name(&mut self, name: &Name) -> Result<smol_str::SmolStr> {
        let form = match name {
            Name::Written(word) => return Ok(word.text.clone()),
            Name::Computed(form) => form,
        };
        let value = self.environment.value(form)?;
        let store = self.environment.store();
        let text = match &value {
            Value::String(text) => Some(text.as_str()),
            Value::Atom(symbol) => Some(store.spelling(*symbol)),
            Value::Anchor(anchor) if store.holds(crate::store::Structure::Anchor(*anchor)) => {
                store.labelled(*anchor).map(|(unit, slot)| match slot {
                    Symbol::SELF => store.name(unit),
                    _ => store.spelling(slot),
                })
            }
            _ => None,
        };
        let text = text.map(smol_str::SmolStr::from);
        text.ok_or_else(|| {
            self.fault(form.span, ErrorKind::Evaluation, "`!Name` needs an atom, a string or a unit")
        })
    }

    pub(super) fn store(&mut self) -> &mut Store {
        self.environment.store()
    }

    pub(super) fn fault(&self, span: Span, kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::of(kind, message).at(self.source.place(span))
    }
}

/// Adds to an anchor's meta-description, but keeps `Do` in its place among the descriptors.
fn add_meta(description: &mut Description, meta: Vec<Term>) {
    for term in meta {
        match term.descriptor {
            Descriptor::Do(_) => description.terms.push(term),
            _ => description.meta.push(term),
        }
    }
}

/// The unit of this name, or an error with the nearest one.
pub fn unit_named(store: &Store, name: &str) -> Result<UnitId> {
    store.unit(name).ok_or_else(|| {
        Error::of(ErrorKind::Name, format!("unknown unit `{name}`")).with_help(suggest(name, store.names()))
    })
}

/// A prototype's slot of this name, or an error that says what was probably meant.
pub fn slot_named(store: &Store, prototype: UnitId, name: &str) -> Result<Symbol> {
    let symbol = store.symbol(name);
    if let Some(slot) = symbol.filter(|&slot| store.has_slot(prototype, slot)) {
        return Ok(slot);
    }
    let child = store.name(prototype);
    let lineage = store.lineage(prototype);
    let parent = lineage.kinds.iter().find(|&&kind| symbol.is_some_and(|slot| store.has_slot(kind, slot)));
    let help = parent.map(|&parent| {
        let parent = store.name(parent);
        format!("`{name}` is a slot of {parent}; to share its slots, give {child} the footnote `FurtherSpecified(\\{parent})`")
    });
    let slots: Vec<_> = store.slot_names(prototype).into_iter().map(|slot| store.spelling(slot)).collect();
    let listed = || (1..=12).contains(&slots.len()).then(|| format!("its slots are {}", slots.join(", ")));
    let help = help.or_else(|| suggest(name, slots.iter().copied())).or_else(listed);
    Err(Error::of(ErrorKind::Name, format!("`{child}` has no slot `{name}`")).with_help(help))
}

/// The data that a quoted form stands for. A handle within it stays a handle.
pub fn quote(store: &mut Store, form: &ast::Form) -> Result<Value> {
    Ok(match &form.kind {
        FormKind::Integer(n) => Value::Integer(*n),
        FormKind::Float(x) => Value::Float(*x),
        FormKind::String(text) => Value::String(text.clone()),
        FormKind::Atom(name) => store.atom(name),
        FormKind::Quote(inner) => Value::list([store.atom("Quote"), deeper(|| quote(store, inner))?]),
        FormKind::Variable(name) => Value::list([store.atom("ValueOf"), store.atom(name)]),
        FormKind::Handle(unit, slot) => {
            let unit = unit_named(store, unit)?;
            let slot = slot_named(store, unit, slot.as_deref().unwrap_or("self"))?;
            Value::Anchor(store.own_slot(unit, slot).unwrap_or_else(|| store.profile(unit, slot).anchors[0]))
        }
        FormKind::Nexus(_) => {
            let error = Error::new("a nexus cannot be part of quoted data");
            return Err(error.with_help("build the list with `List`".to_owned()));
        }
        FormKind::List(forms) => {
            let (elements, mut list) = match &forms[..] {
                [elements @ .., dot, last] if dot.atom() == Some(".") && !elements.is_empty() => {
                    (elements, deeper(|| quote(store, last))?)
                }
                all => (all, Value::Nil),
            };
            for element in elements.iter().rev() {
                list = Value::cons(deeper(|| quote(store, element))?, list);
            }
            list
        }
    })
}
