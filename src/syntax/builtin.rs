//! Resolves `Name(arguments)`: the built-in functionals, the declarations, `Do`, and the
//! functionals that users declare.

use std::ops::RangeInclusive;
use std::sync::Arc;

use arcstr::ArcStr;

use super::ast::{self, Name, TermKind, Word};
use super::resolve::{Resolver, quote};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::store::{
    Action, Argument, Declaration, Description, Descriptor, Event, Form, Functional, Procedure, Symbol, Term,
    UnitId, Value, Verb, named,
};

named! {
    BuiltInFunctional {
        Or, Not, Unless, SetOf, SequenceOf, MemberOf, Contains, Default,
        Test, Lisp, StructureNamed, Do,
        FurtherSpecified, Exclusive, HasFunctional, Prototype, Alias, ExtractedBy,
        Trigger, TriggerOnAny, Trap, NotPrimary, Unique, Comment,
    }
}

/// The names of the built-in functionals and declarations.
pub fn functional_names() -> &'static [&'static str] {
    BuiltInFunctional::NAMES
}

impl BuiltInFunctional {
    fn form(self) -> Option<Form> {
        Some(match self {
            Self::Or => Form::Or,
            Self::Not => Form::Not,
            Self::Unless => Form::Unless,
            Self::SetOf => Form::SetOf,
            Self::SequenceOf => Form::SequenceOf,
            Self::MemberOf => Form::MemberOf,
            Self::Contains => Form::Contains,
            Self::Default => Form::Default,
            _ => return None,
        })
    }

    pub fn takes_descriptions(self) -> bool {
        self.form().is_some()
    }

    /// How many arguments it takes, and how it is written.
    fn usage(self) -> (RangeInclusive<usize>, &'static str) {
        const MANY: usize = usize::MAX;
        match self {
            Self::Or => (1..=MANY, "description, ..."),
            Self::Test | Self::Lisp => (1..=1, "'(form)"),
            Self::Do => (1..=1, "'(action argument ...)"),
            Self::StructureNamed => (1..=2, "Unit, slot"),
            Self::FurtherSpecified => (1..=1, "\\Parent"),
            Self::Exclusive => (2..=MANY, "Cat, Dog, ..."),
            Self::HasFunctional => (2..=MANY, "focusSlot, Name, argumentSlot, ..."),
            Self::Prototype | Self::NotPrimary | Self::Unique => (0..=0, ""),
            Self::Alias => (1..=MANY, "\"text\", ..."),
            Self::ExtractedBy => (1..=MANY, "rule, ..."),
            Self::Trigger | Self::Trap => (2..=2, "Event, '(form)"),
            Self::TriggerOnAny => (3..=3, "{slot, ...}, Event, '(form)"),
            Self::Comment => (1..=1, "\"text\""),
            _ => (1..=1, "description"),
        }
    }

    fn misused(self) -> Error {
        let name = self.name();
        Error::of(ErrorKind::Syntax, format!("`{name}` is written `{name}({})`", self.usage().1))
    }
}

/// The verb of a `Do` form and its arguments, each with whether it is evaluated.
pub fn action_arguments(form: &ast::Form) -> Result<(Verb, Vec<(&ast::Form, bool)>)> {
    let (head, arguments) =
        form.list().and_then(<[_]>::split_first).ok_or_else(|| BuiltInFunctional::Do.misused())?;
    let name = head.atom().unwrap_or_default();
    let verb = Verb::parse(name).ok_or_else(|| {
        let listed = || Some(format!("the actions are {}", Verb::NAMES.join(", ")));
        let help = suggest(name, Verb::NAMES.iter().copied()).or_else(listed);
        Error::of(ErrorKind::Name, format!("unknown action `{head}`")).with_help(help)
    })?;
    let (required, parameters): (usize, &[&str]) = match verb {
        Verb::Bind | Verb::BindElement => (2, &["name", "type", "test", "count"]),
        Verb::SubstituteDescriptor | Verb::AddBefore | Verb::AddAfter | Verb::SubstituteElement => {
            (1, &["new", "test", "count"])
        }
        _ => (1, &["new"]),
    };
    if !(required..=parameters.len()).contains(&arguments.len()) {
        let optional = parameters[required..].iter().map(|name| format!(" [{name}]"));
        let usage = parameters[..required].join(" ") + &optional.collect::<String>();
        return Err(Error::of(ErrorKind::Syntax, format!("`{name}` is written `({} {usage})`", verb.name())));
    }
    let evaluated = |argument: &ast::Form, parameter| {
        !argument.is_constant() && (argument.atom().is_none() || matches!(parameter, "new" | "test"))
    };
    let arguments = arguments.iter().zip(parameters);
    Ok((verb, arguments.map(|(argument, &parameter)| (argument, evaluated(argument, parameter))).collect()))
}

impl Resolver<'_> {
    pub(super) fn call(
        &mut self,
        into: &mut Description,
        name: &Word,
        arguments: &[ast::Description],
        pairs: &[ast::Pair],
    ) -> Result<()> {
        let Some(functional) = BuiltInFunctional::parse(&name.text) else {
            return self.declared_functional(into, name, arguments, pairs);
        };
        if !functional.usage().0.contains(&arguments.len()) || !pairs.is_empty() {
            return Err(functional.misused());
        }
        let term = self.built_in(functional, arguments)?.ok_or_else(|| functional.misused())?;
        into.terms.push(term);
        Ok(())
    }

    /// `None` if the arguments are not of the right kinds.
    fn built_in(
        &mut self,
        functional: BuiltInFunctional,
        arguments: &[ast::Description],
    ) -> Result<Option<Term>> {
        use BuiltInFunctional as F;
        /// Unwraps an argument, or else gives up on the call.
        macro_rules! need {
            ($argument:expr) => {
                match $argument {
                    Some(argument) => argument,
                    None => return Ok(None),
                }
            };
        }
        if let Some(form) = functional.form() {
            let mut parts = Vec::new();
            arguments.iter().try_for_each(|argument| self.splice(&mut parts, argument))?;
            return Ok((form == Form::Or || parts.len() == 1).then(|| Term::compound(form, parts)));
        }
        let declaration = match (functional, arguments) {
            (F::Test, [code]) => return Ok(self.code(code)?.map(|code| Descriptor::Test(code).into())),
            (F::Lisp, [code]) => return Ok(self.code(code)?.map(|code| Descriptor::Lisp(code).into())),
            (F::Do, [action]) => return self.action(need!(literal(action))).map(Some),
            (F::StructureNamed, [unit, slot @ ..]) => {
                let target = match slot {
                    [slot] => self.labelled(need!(name(unit)), need!(name(slot)))?,
                    _ => self.unit_name(need!(name(unit))).map(|unit| self.store().own(unit))?,
                };
                return self.hook(|_| Ok(Descriptor::Coreference(target).into())).map(Some);
            }
            (F::FurtherSpecified, [parent]) => {
                Declaration::FurtherSpecified(self.unit_name(need!(name(parent)))?)
            }
            (F::Exclusive, _) => {
                let names: Vec<_> = need!(arguments.iter().map(name).collect());
                Declaration::Exclusive(
                    names.into_iter().map(|name| self.unit_name(name)).collect::<Result<_>>()?,
                )
            }
            (F::HasFunctional, [focus, called, slots @ ..]) => {
                let (focus, member) = need!(self.wrapped_slot(focus, "MemberOf")?);
                let name = self.name(need!(name(called)))?;
                if BuiltInFunctional::parse(&name).is_some() {
                    return Err(Error::of(ErrorKind::Name, format!("the functional `{name}` is built in")));
                }
                let slots = slots.iter().map(|slot| self.wrapped_slot(slot, "Quoted"));
                let arguments = need!(slots.collect::<Result<Option<_>>>()?);
                Declaration::HasFunctional(Functional { name, focus, member, arguments })
            }
            (F::Alias, _) => Declaration::Alias(need!(self.strings(arguments)?)),
            (F::Comment, _) => Declaration::Comment(need!(self.strings(arguments)?).remove(0)),
            (F::ExtractedBy, _) => {
                let mut rules = Vec::new();
                for argument in arguments {
                    rules.push(match name(argument) {
                        Some(rule) => self.name(rule)?,
                        None => need!(self.strings(std::slice::from_ref(argument))?)[0].as_str().into(),
                    });
                }
                Declaration::ExtractedBy(rules)
            }
            (F::Trigger, [event, code]) => {
                Declaration::Trigger(self.event(need!(name(event)), false)?, need!(self.code(code)?))
            }
            (F::Trap, [event, code]) => {
                Declaration::Trap(self.event(need!(name(event)), true)?, need!(self.code(code)?))
            }
            (F::TriggerOnAny, [slots, event, code]) => {
                let Some(TermKind::Enumeration { elements, .. }) = slots.only().map(|term| &term.kind) else {
                    return Ok(None);
                };
                let names: Vec<_> = need!(elements.iter().map(|element| name(element.as_ref()?)).collect());
                let slots = names.into_iter().map(|slot| self.own_slot(slot)).collect::<Result<_>>()?;
                Declaration::TriggerOnAny(
                    slots,
                    self.event(need!(name(event)), false)?,
                    need!(self.code(code)?),
                )
            }
            (F::Prototype, _) => Declaration::Prototype,
            (F::NotPrimary, _) => Declaration::NotPrimary,
            (F::Unique, _) => Declaration::Unique,
            _ => return Ok(None),
        };
        Ok(Some(Descriptor::Declaration(Arc::new(declaration)).into()))
    }

    fn code(&mut self, argument: &ast::Description) -> Result<Option<Procedure>> {
        literal(argument).map(|form| self.environment.procedure(form)).transpose()
    }

    fn strings(&mut self, arguments: &[ast::Description]) -> Result<Option<Vec<ArcStr>>> {
        let mut parts = Vec::new();
        arguments.iter().try_for_each(|argument| self.splice(&mut parts, argument))?;
        let text = |part: &Description| match part.only() {
            Some(Descriptor::Pointer(Value::String(text))) => Some(text.clone()),
            _ => None,
        };
        Ok(parts.iter().map(text).collect::<Option<Vec<_>>>().filter(|texts| !texts.is_empty()))
    }

    fn action(&mut self, form: &ast::Form) -> Result<Term> {
        let (verb, written) = action_arguments(form)?;
        let arguments = written.into_iter().map(|(argument, evaluated)| match evaluated {
            true => self.environment.procedure(argument).map(Argument::Form),
            false => quote(self.store(), argument).map(Argument::Literal),
        });
        let arguments = arguments.collect::<Result<_>>()?;
        Ok(Descriptor::Do(Arc::new(Action { verb, arguments })).into())
    }

    fn event(&mut self, written: &Name, for_trap: bool) -> Result<Event> {
        let name = self.name(written)?;
        let fault = |message: String| self.fault(written.span(), ErrorKind::Name, message);
        let event = Event::parse(&name).ok_or_else(|| {
            let listed = || Some(format!("the events are {}", Event::NAMES.join(", ")));
            fault(format!("unknown event `{name}`"))
                .with_help(suggest(&name, Event::NAMES.iter().copied()).or_else(listed))
        })?;
        match event {
            Event::BeforeKnown | Event::WhenKnown if !for_trap => {
                Err(fault(format!("`{name}` is for traps only")))
            }
            Event::ToMatch | Event::BeforeIdentified | Event::WhenIdentified if for_trap => {
                Err(fault(format!("`{name}` is for triggers only")))
            }
            _ => Ok(event),
        }
    }

    /// A slot of the unit being defined. In a nexus there is none to check it against.
    fn own_slot(&mut self, slot: &Name) -> Result<Symbol> {
        match self.unit {
            Some(unit) => self.slot_name(unit, slot),
            None => self.name(slot).map(|name| self.store().intern(&name)),
        }
    }

    /// A slot of `HasFunctional`, and whether it is written `wrapper(slot)`.
    fn wrapped_slot(&mut self, argument: &ast::Description, wrapper: &str) -> Result<Option<(Symbol, bool)>> {
        let (slot, wrapped) = match argument.only().map(|term| &term.kind) {
            Some(TermKind::Call { name: called, arguments, .. })
                if called.text.eq_ignore_ascii_case(wrapper) && arguments.len() == 1 =>
            {
                (name(&arguments[0]), true)
            }
            _ => (name(argument), false),
        };
        slot.map(|slot| Ok((self.own_slot(slot)?, wrapped))).transpose()
    }

    fn declared_functional(
        &mut self,
        into: &mut Description,
        name: &Word,
        arguments: &[ast::Description],
        pairs: &[ast::Pair],
    ) -> Result<()> {
        let (prototype, functional) = self.functional(name)?;
        let wanted = functional.arguments.len();
        if arguments.len() != wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{}` takes {wanted} argument{plural}, not {}", name.text, arguments.len());
            return Err(Error::of(ErrorKind::Syntax, message));
        }
        let mut fillers = Vec::new();
        for (argument, &(slot, quoted)) in arguments.iter().zip(&functional.arguments) {
            let filler = match quoted {
                true => self.hook(|resolver| resolver.description(argument))?.into(),
                false => self.description(argument)?,
            };
            fillers.push(filler.labelled(slot));
        }
        let map = self.finish_map(into, prototype, functional.focus, fillers, pairs)?;
        into.terms.push(if functional.member {
            Term::compound(Form::MemberOf, vec![map.into()])
        } else {
            map
        });
        Ok(())
    }

    fn functional(&mut self, name: &Word) -> Result<(UnitId, Functional)> {
        let store = &*self.store();
        if let Some((prototype, functional)) = store.functional(&name.text) {
            return Ok((prototype, functional.clone()));
        }
        let known = store.functional_names().chain(BuiltInFunctional::NAMES.iter().copied());
        let help = suggest(&name.text, known);
        Err(self
            .fault(name.span, ErrorKind::Name, format!("unknown functional `{}`", name.text))
            .with_help(help))
    }
}

/// The quoted form that an argument consists of.
fn literal(argument: &ast::Description) -> Option<&ast::Form> {
    match &argument.only()?.kind {
        TermKind::Literal(form) => Some(form),
        _ => None,
    }
}

/// The name that an argument consists of, with or without a backslash.
fn name(argument: &ast::Description) -> Option<&Name> {
    let mut kind = &argument.only()?.kind;
    if let TermKind::Hook(inner) = kind {
        kind = &inner.kind;
    }
    match kind {
        TermKind::Name(name) => Some(name),
        _ => None,
    }
}
