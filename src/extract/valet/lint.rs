//! What `krl check` says of a rule file: its faults, and what is legal but cannot be what was meant.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::ast::{Body, Pattern, Repeat, Spelled, Stream, Test};
use super::compile::Compiler;
use super::plan::{self, Kind, reached};
use super::program::{Definition, Program};
use crate::error::{Diagnostic, Error, ErrorKind, suggest};
use crate::extract::query::Knowledge;
use crate::limits::deeper;
use crate::text::{Layer, Tokenizer};

pub fn lint(program: &Program) -> Vec<Diagnostic> {
    let faults = program.faults.iter().flat_map(Error::diagnostics).cloned();
    let mut linter = Linter { program, diagnostics: faults.collect() };
    linter.references();
    linter.unused();
    let bodies = || program.written_definitions().map(|(_, definition)| &definition.body);
    // Rules that need annotations run on words that something else has cut.
    let is_annotated = bodies().any(|body| match body {
        Body::Test(test) => test.parts().any(|part| matches!(part, Test::Member { layer: Some(_), .. })),
        body => matches!(body, Body::Path(_)),
    });
    for definition in linter.own() {
        linter.defect_b1(definition);
        linter.layers(definition);
        if !is_annotated {
            linter.literals(definition);
        }
    }
    let mut diagnostics = linter.diagnostics;
    let place = |found: &Diagnostic| {
        found.place().map(|place| (place.file().to_owned(), place.line(), place.column()))
    };
    diagnostics.sort_by_cached_key(|found| (place(found), found.message().to_owned()));
    diagnostics.dedup_by(|a, b| place(a) == place(b) && a.message() == b.message());
    diagnostics
}

struct Linter<'a> {
    program: &'a Program,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Linter<'a> {
    fn own(&self) -> impl Iterator<Item = &'a Definition> + use<'a> {
        let program = self.program;
        program
            .written_definitions()
            .map(|(_, definition)| definition)
            .filter(|found| program.scope(found.scope).is_own)
    }

    fn warn(
        &mut self,
        within: &Definition,
        bytes: Range<usize>,
        message: String,
        help: impl Into<Option<String>>,
    ) {
        let place = self.program.scope(within.scope).source.place(bytes);
        self.diagnostics.push(Diagnostic::warning(message).at(place).with_help(help));
    }

    /// Compiles each rule. An undefined name is only a warning, since an importer may supply it.
    fn references(&mut self) {
        let program = self.program;
        let mut compiler = Compiler::new(program, Knowledge::Empty);
        for name in program.rule_names() {
            match (compiler.root(&name), program.look_up(Program::TOP, &name)) {
                (Ok(rule), Some(id)) => self.wanted_names(program.definition(id), &compiler, rule),
                (Err(error), _) if error.kind() != ErrorKind::Name => {
                    self.diagnostics.extend_from_slice(error.diagnostics())
                }
                (Err(error), _) => {
                    self.diagnostics.extend(error.diagnostics().iter().cloned().map(Diagnostic::into_warning))
                }
                _ => {}
            }
            if self.diagnostics.len() > 10 * crate::limits::ERRORS {
                return;
            }
        }
        // Compiling stops at a rule's first undefined name.
        let bound: FxHashSet<_> =
            self.own().flat_map(|found| &found.bindings).map(|(old, _)| &old.text).collect();
        for definition in self.own() {
            for name in definition.body.references().into_iter().filter(|name| !bound.contains(&name.text)) {
                let (scope, text) = (definition.scope, &name.text);
                if program.kb_name(scope, text).is_none() && program.look_up(scope, text).is_none() {
                    let undefined = program
                        .undefined(scope, text)
                        .at(program.scope(scope).source.place(name.bytes.clone()));
                    self.diagnostics
                        .extend(undefined.diagnostics().iter().cloned().map(Diagnostic::into_warning));
                }
            }
        }
    }

    /// Valet never checks the names in `select` and in the paths of frames.
    fn wanted_names(&mut self, definition: &Definition, compiler: &Compiler, rule: plan::RuleId) {
        let wanted = definition.body.wanted();
        if wanted.is_empty() {
            return;
        }
        let below = reached(&compiler.rules, rule)
            .into_iter()
            .filter(|&inner| inner != rule)
            .map(|inner| compiler.rule(inner));
        let fields =
            |kind: &Kind| kind.fields().map(|field| &*compiler.names[field.0 as usize]).collect::<Vec<_>>();
        let known: Vec<&str> =
            below.flat_map(|inner| fields(&inner.kind).into_iter().chain([&*inner.name])).collect();
        let is_bound = |name: &Spelled| definition.bindings.iter().any(|(old, _)| old.text == name.text);
        for name in wanted
            .into_iter()
            .filter(|name| !is_bound(name) && !known.iter().any(|known| plan::fits(&name.text, known)))
        {
            let message = format!(
                "nothing under `{}` is named `{}`, so this finds nothing",
                definition.name.text, name.text
            );
            self.warn(definition, name.bytes.clone(), message, suggest(&name.text, known.iter().copied()));
        }
    }

    /// Any rule may be run, but in a file that has others, a test or a lexicon is there to be referenced.
    fn unused(&mut self) {
        let program = self.program;
        let mut mentioned: FxHashSet<&str> = FxHashSet::default();
        for (_, definition) in program.written_definitions() {
            let bound = definition.bindings.iter().map(|(_, new)| new);
            mentioned.extend(
                definition.body.references().into_iter().chain(bound).flat_map(|name| name.text.split('.')),
            );
        }
        let is_part = |definition: &Definition| matches!(definition.body, Body::Test(_) | Body::Lexicon(..));
        if self.own().all(is_part) {
            return;
        }
        for definition in self.own().filter(|found| is_part(found) && !mentioned.contains(&*found.name.text))
        {
            let Spelled { text, bytes } = &definition.name;
            self.warn(definition, bytes.clone(), format!("`{text}` is unused: no rule references it"), None);
        }
        for scope in program.scopes.iter().filter(|scope| scope.is_own) {
            for (name, (inner, bytes)) in &scope.imports {
                if !program.scope(*inner).is_own && !mentioned.contains(&**name) {
                    let warning =
                        Diagnostic::warning(format!("the import `{name}` is unused: no rule references it"));
                    self.diagnostics.push(warning.at(scope.source.place(bytes.clone())));
                }
            }
        }
    }

    fn literals(&mut self, definition: &Definition) {
        let literals: Vec<&Spelled> = match &definition.body {
            Body::Phrase(_, pattern) => pattern
                .parts()
                .filter_map(|part| if let Pattern::Literal(_, word) = part { Some(word) } else { None })
                .collect(),
            Body::Test(test) => test
                .parts()
                .flat_map(|part| if let Test::Words(_, words) = part { &words[..] } else { &[] })
                .collect(),
            _ => Vec::new(),
        };
        let tokenizer = self.program.tokenizer;
        for Spelled { text, bytes } in literals {
            let tokens: Vec<_> = tokenizer.words(text).collect();
            if tokens == [text]
                || (tokenizer == Tokenizer::Unicode && tokenizer.words(&format!("a{text}")).eq(["a", text]))
            {
                continue;
            }
            let mut help = format!("in plain text it is cut into `{}`", tokens.join(" "));
            if tokenizer == Tokenizer::Valet && Tokenizer::Unicode.words(text).count() == 1 {
                help += "; the line `# tokenizer: unicode` would keep it whole";
            }
            self.warn(definition, bytes.clone(), format!("no token can equal `{text}`"), help);
        }
    }

    fn layers(&mut self, definition: &Definition) {
        let Body::Test(test) = &definition.body else { return };
        for part in test.parts() {
            if let Test::Member { layer: Some(Spelled { text, bytes }), .. } = part
                && !Layer::ALL.iter().any(|layer| layer.name() == text)
            {
                let help = "the layers are `pos`, `tag`, `lemma` and `ner`".to_owned();
                self.warn(
                    definition,
                    bytes.clone(),
                    format!("there is no layer `{text}`, so this is never true"),
                    help,
                );
            }
        }
    }

    fn defect_b1(&mut self, definition: &Definition) {
        let (Body::Phrase(_, pattern) | Body::Path(pattern)) = &definition.body else { return };
        for part in pattern.parts() {
            if let &Pattern::Repeat(Repeat::Optional | Repeat::Star, ref group, at) = part
                && ends_in_loop(group, false)
            {
                let message = "Valet matches more than this says (its defect B1): it can enter the loop that ends the group \
                               without the rest of the group";
                let help = "`krl` gives it the ordinary meaning; move the loop into a rule of its own, and both agree";
                self.warn(definition, at..at + 1, message.to_owned(), help.to_owned());
            }
        }
    }
}

/// Does a pattern end in a loop that something must come before?
fn ends_in_loop(pattern: &Pattern, follows_something: bool) -> bool {
    deeper(|| match pattern {
        Pattern::Repeat(Repeat::Star | Repeat::Plus, ..) if follows_something => true,
        Pattern::Repeat(_, inner, _) => ends_in_loop(inner, follows_something),
        Pattern::Choice(parts) => parts.iter().any(|part| ends_in_loop(part, follows_something)),
        Pattern::Sequence(parts) => parts.split_last().is_some_and(|(last, before)| {
            let is_required =
                |part: &Pattern| !matches!(part, Pattern::Repeat(Repeat::Optional | Repeat::Star, ..));
            ends_in_loop(last, follows_something || before.iter().any(is_required))
        }),
        Pattern::Literal(..) | Pattern::Reference(..) => false,
    })
}

impl Body {
    /// The names of the rules that it runs.
    pub fn references(&self) -> Vec<&Spelled> {
        match self {
            Self::Test(test) => test
                .parts()
                .filter_map(|part| if let Test::Reference(name) = part { Some(name) } else { None })
                .collect(),
            Self::Phrase(_, pattern) | Self::Path(pattern) => pattern
                .parts()
                .filter_map(|part| if let Pattern::Reference(_, name) = part { Some(name) } else { None })
                .collect(),
            Self::Coordinator(stream) => stream.parts().flat_map(Stream::rules).collect(),
            Self::Frame { anchor: name, .. } | Self::Reduce(name) => vec![name],
            Self::Lexicon(..) | Self::Start | Self::End | Self::Root => Vec::new(),
        }
    }

    /// The names that it looks for among matches.
    fn wanted(&self) -> Vec<&Spelled> {
        match self {
            Self::Coordinator(stream) => stream
                .parts()
                .filter_map(|part| if let Stream::Select(name, _) = part { Some(name) } else { None })
                .collect(),
            Self::Frame { fields, .. } => fields.iter().flat_map(|(_, path)| path).collect(),
            _ => Vec::new(),
        }
    }
}
