//! Runs tests, actions, servants and demons for Align, each in a scope of its own variables.
//!
//! Those variables are dynamic: they reach the functions that the procedure calls. A servant or a
//! demon does not see the variables of the match that it interrupts.

use super::nexus::{Nexus, Quoted};
use super::{Interpreter, Scope};
use crate::align::{self, Bindings, Edit, Variables, bound};
use crate::attach::{self, Rule, Rules, Sought};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::limits::{self, Limits};
use crate::store::{
    Agent, AnchorId, Cause, Description, Descriptor, DescriptorId, Procedure, Store, SupportId, Symbol,
    Value, Watch,
};

impl Interpreter {
    /// The scopes that the running code can see, innermost first.
    fn visible_scopes(&self) -> impl Iterator<Item = &Scope> {
        let outermost = self.scopes.iter().rposition(|scope| scope.attachment.is_some());
        self.scopes[outermost.unwrap_or(0)..].iter().rev()
    }

    pub(super) fn procedure_variable(&self, name: Symbol) -> Option<Value> {
        match name {
            Symbol::WORLD
                if self.world.is_some() || !self.scopes.is_empty() || self.global(name).is_none() =>
            {
                Some(self.world.map(Value::Anchor).unwrap_or_default())
            }
            _ => self.visible_scopes().find_map(|scope| bound(&scope.variables, name)).cloned(),
        }
    }

    pub(super) fn match_variable(&self, name: Symbol) -> Option<&Value> {
        self.visible_scopes().find_map(|scope| bound(&scope.bindings, name))
    }

    pub(super) fn value_of(&mut self, name: Symbol) -> Result<Value> {
        if let Some(value) = self.match_variable(name) {
            return Ok(value.clone());
        }
        self.missed_variable = Some(name);
        let text = self.store.spelling(name);
        let known = self
            .visible_scopes()
            .flat_map(|scope| &scope.bindings)
            .map(|binding| self.store.spelling(binding.0));
        let help = suggest(text, known)
            .unwrap_or_else(|| format!("a Lisp variable is written `{text}`, or `!{text}` in a nexus"));
        Err(Error::of(ErrorKind::Name, format!("no match has bound `?{text}` here")).with_help(help))
    }

    /// Sets a variable that is not lexical.
    pub(super) fn set_free(&mut self, name: Symbol, value: Value) {
        let scope = self.scopes.last_mut().filter(|_| name.is_procedure_variable());
        match scope.and_then(|scope| scope.variables.iter_mut().find(|variable| variable.0 == name)) {
            Some(variable) => variable.1 = value,
            None => self.set_global(name, value),
        }
    }

    /// Marks the action of the running Before demon as vetoed.
    pub(super) fn veto(&mut self) -> Result<()> {
        let scope = self.scopes.iter_mut().rfind(|scope| scope.attachment.is_some());
        let is_before = |scope: &&mut Scope| {
            scope
                .attachment
                .as_ref()
                .and_then(|running| self.store.event(running.0))
                .is_some_and(|event| event.is_before())
        };
        let scope =
            scope.filter(is_before).ok_or_else(|| Error::new("`Veto` works only in a Before demon"))?;
        scope.is_vetoed = true;
        Ok(())
    }

    /// Does some work that sees the variables of a match.
    pub fn with_bindings<T>(
        &mut self,
        variables: Variables,
        bindings: Bindings,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.scopes.push(Scope { variables, bindings, attachment: None, is_vetoed: false });
        let done = work(self);
        self.scopes.pop();
        done
    }

    /// Runs a servant or a demon, and tells whether it vetoed.
    #[inline]
    fn run_attached(
        &mut self,
        attachment: DescriptorId,
        subject: Value,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<(Value, bool)> {
        let procedure = match self.store.body(attachment) {
            Descriptor::Declaration(declared) => declared.attachment().map(|attached| attached.1.clone()),
            Descriptor::Lisp(procedure) => Some(procedure.clone()),
            _ => None,
        };
        let procedure = procedure.expect("only triggers, traps and Lisp descriptors are run");
        if self.cascade >= self.limits.cascade {
            return Err(self.runaway());
        }
        if self.tracer.is_some() {
            let line = format!("run {} for {}", self.store.attachment_name(attachment), self.show(&subject));
            align::Host::trace(self, &line);
        }
        self.scopes.push(Scope {
            variables,
            bindings: Bindings::new(),
            attachment: Some((attachment, subject)),
            is_vetoed: false,
        });
        self.cascade += 1;
        let cause = self.store.cause;
        self.store.cause = Cause { agent: Agent::Attachment(attachment), support: None, ..cause };
        let value = self.in_world(world, |interpreter| {
            interpreter.changing(|interpreter| interpreter.call_closure(Quoted::of(&procedure), &[]))
        });
        self.store.cause = cause;
        self.cascade -= 1;
        let scope = self.scopes.last().expect("the scope was pushed above");
        let note = || {
            let subject = scope.attachment.as_ref().map_or(&Value::Nil, |running| &running.1);
            format!("in {}, for {}", self.store.attachment_name(attachment), self.show_briefly(subject))
        };
        let done = value.map(|value| (value, scope.is_vetoed)).map_err(|error| error.with_note(note));
        self.scopes.truncate(self.scopes.len() - 1);
        done
    }

    /// The error for a cascade that does not end. It names the last cycle.
    fn runaway(&self) -> Error {
        let running: Vec<_> =
            self.scopes.iter().filter_map(|scope| Some(scope.attachment.as_ref()?.0)).collect();
        let start =
            running.split_last().and_then(|(last, earlier)| earlier.iter().rposition(|other| other == last));
        let cycle: Vec<_> =
            running[start.unwrap_or(0)..].iter().take(12).map(|&id| self.store.attachment_name(id)).collect();
        limits::exceeded(self.limits.cascade, "demons and servants in progress at once")
            .with_help(format!("the cycle is: {}", cycle.join(" -> ")))
    }
}

impl align::Host for Interpreter {
    fn store(&self) -> &Store {
        &self.store
    }

    fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    fn limits(&self) -> &Limits {
        &self.limits
    }

    fn world(&self) -> Option<AnchorId> {
        self.world
    }

    fn poll(&self) -> Result<()> {
        Interpreter::poll(self)
    }

    fn evaluate(&mut self, code: &Procedure, variables: Variables, bindings: Bindings) -> Result<Value> {
        self.missed_variable = None;
        let watched = self.store.watched();
        let value = self.with_bindings(variables, bindings, |interpreter| {
            interpreter.call_closure(Quoted::of(code), &[])
        });
        if self.store.watched() > watched {
            self.store.watch(Watch::Opaque);
        }
        value
    }

    fn missed_variable(&mut self) -> Option<Symbol> {
        self.missed_variable.take()
    }

    fn serve(
        &mut self,
        servant: DescriptorId,
        subject: Value,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<Option<Value>> {
        // One slot's servant may ask for the same slot in another world.
        let key = (servant, subject.clone(), world);
        if !self.serving.insert(key.clone()) {
            return Ok(None);
        }
        let value = self.run_attached(servant, subject, variables, world);
        self.serving.remove(&key);
        Ok(Some(value?.0))
    }

    fn apply(&mut self, function: &Value, argument: Value) -> Result<Value> {
        Interpreter::apply(self, function, &[argument])
    }

    fn as_pattern(&mut self, value: &Value) -> Result<Option<Description>> {
        (value.structure().is_some() || value.as_object::<Nexus>().is_some())
            .then(|| self.said_by(value))
            .transpose()
    }

    fn description(&mut self, value: &Value, bindings: Bindings) -> Result<Description> {
        Interpreter::description(self, value, &bindings)
    }

    fn nexus(&self, description: Description) -> Value {
        Value::object(Nexus::new(&self.store, description.into()))
    }

    fn show(&self, value: &Value) -> String {
        self.show_briefly(value)
    }

    fn perform(
        &mut self,
        edit: &Edit<'_>,
        write: &mut dyn FnMut(&mut dyn align::Host) -> Result<()>,
    ) -> Result<bool> {
        attach::perform(self, edit, write)
    }

    fn shows_actions(&self) -> bool {
        self.mentioned.iter().any(|variable| variable.is_about_actions())
    }

    fn is_tracing(&self) -> bool {
        self.tracer.is_some()
    }

    fn trace(&mut self, line: &str) {
        if let Some(tracer) = &mut self.tracer {
            // The trace is read among the program's output.
            self.output.flush().ok();
            tracer(&format!("{:1$}{line}", "", 2 * self.cascade.min(20)));
        }
    }
}

impl attach::Host for Interpreter {
    fn parts(&mut self) -> (&mut Store, &mut Rules) {
        (&mut self.store, &mut self.rules)
    }

    fn run_rule(&mut self, rule: &Rule, bindings: Bindings, support: Option<SupportId>) -> Result<()> {
        self.run_clauses(rule, bindings, support)
    }

    fn sought(&mut self) -> &mut Option<Vec<Sought>> {
        &mut self.sought
    }

    fn set_world(&mut self, world: Option<AnchorId>) -> Option<AnchorId> {
        std::mem::replace(&mut self.world, world)
    }

    fn wanted_variables(&self) -> &[Symbol] {
        &self.mentioned
    }

    fn run_demon(
        &mut self,
        demon: DescriptorId,
        variables: Variables,
        world: Option<AnchorId>,
    ) -> Result<bool> {
        let subject = variables[0].1.clone();
        Ok(self.run_attached(demon, subject, variables, world)?.1)
    }
}
