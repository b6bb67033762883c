//! A loaded rule file or project, whichever its language.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

use super::bundle::{Bundle, Files, Language};
use super::query::{Query, Reporting};
use super::rule::Rule;
use super::run::Search;
use super::{srl, valet};
use crate::error::{Diagnostic, Error, ErrorKind, Result};
use crate::text::{self, Tokenizer};

/// Valet or SRL rules, loaded. It never changes, and its clones share it.
///
/// ```
/// use krl::{Event, Extractor, Input, Query};
///
/// let rules = Extractor::from_valet("rules", "n : /^\\d+$/\nprice -> $ &n")?;
/// let mut prices = Vec::new();
/// rules.search(&Query::new().rule("price"))?.run(&[Input::text("note", "It was $5, not $7.")], |event| {
///     match event {
///         Event::Sentence(sentence) => prices.extend(sentence.matches().map(|found| found.text().to_owned())),
///         Event::Failed(error) => return Err(error),
///         _ => {}
///     }
///     Ok(())
/// })?;
/// assert_eq!(prices, ["$5", "$7"]);
/// # Ok::<(), krl::Error>(())
/// ```
#[derive(Clone)]
pub struct Extractor(Arc<Loaded>);

struct Loaded {
    bundle: Bundle,
    rules: Rules,
    /// Those of the warnings that are about encodings.
    guesses: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

enum Rules {
    Valet(valet::Program),
    Srl(srl::Project),
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn language_of(path: &Path) -> Option<Language> {
    if path.join("project.xml").is_file() || path.file_name().is_some_and(|name| name == "project.xml") {
        return Some(Language::SrlProject);
    }
    let languages = [("vrules", Language::Valet), ("srl", Language::SrlFile)];
    languages.into_iter().find(|(extension, _)| has_extension(path, extension)).map(|(_, language)| language)
}

impl Extractor {
    /// Is this a `.vrules` file, an `.srl` file, or the folder or `project.xml` of an SRL project?
    pub fn accepts(path: &Path) -> bool {
        language_of(path).is_some()
    }

    /// Loads rules with all the files that they name. A file with any other name is taken for Valet's.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (language, main) = match language_of(path) {
            _ if path.is_dir() => (Language::SrlProject, path.join("project.xml")),
            language => (language.unwrap_or(Language::Valet), path.to_owned()),
        };
        let mut guesses = Vec::new();
        let source = text::read_source(&main, &mut guesses)?;
        let bundle = Bundle::new(language, &source.name, source.text.clone());
        Self::new(Files { bundle, reads_disk: true, guesses }, None)
    }

    /// Valet rules from a string. They may import the built-in libraries, and can name no file.
    pub fn from_valet(name: &str, rules: &str) -> Result<Self> {
        Self::from_bundle(Bundle::new(Language::Valet, name, text::cleaned(rules)))
    }

    /// SRL from a string, whose lines may be entity rules, template rules and word lists.
    pub fn from_srl(name: &str, rules: &str) -> Result<Self> {
        Self::from_bundle(Bundle::new(Language::SrlFile, name, text::cleaned(rules)))
    }

    /// The extractor that gave a bundle, made again without the file system.
    pub fn from_bundle(bundle: Bundle) -> Result<Self> {
        Self::new(Files { bundle, reads_disk: false, guesses: Vec::new() }, None)
    }

    fn new(mut files: Files, tokenizer: Option<Tokenizer>) -> Result<Self> {
        let (rules, faults) = match files.bundle.language {
            Language::Valet => {
                let program = valet::Program::load(&mut files, tokenizer)?;
                let faults = program.faults.iter().flat_map(Error::diagnostics).take(crate::limits::ERRORS);
                let warnings: Vec<_> = faults.map(|fault| fault.clone().into_warning()).collect();
                (Rules::Valet(program), warnings)
            }
            Language::SrlFile | Language::SrlProject => {
                let project = srl::Project::load(&mut files, tokenizer)?;
                let warnings = srl::lint(&project, false);
                (Rules::Srl(project), warnings)
            }
        };
        let Files { bundle, guesses, .. } = files;
        let warnings = [&guesses[..], &faults[..]].concat();
        Ok(Self(Arc::new(Loaded { bundle, rules, guesses, warnings })))
    }

    /// Every error and warning in the rules at a path.
    pub fn check(path: &Path) -> Vec<Diagnostic> {
        Self::load(path).map_or_else(|error| error.diagnostics().to_vec(), |rules| rules.diagnostics())
    }

    /// The name of the rule file, or of the project's `project.xml`.
    pub fn name(&self) -> &str {
        &self.0.bundle.main
    }

    /// Are the rules SRL's, and not Valet's?
    pub fn is_srl(&self) -> bool {
        self.0.bundle.language != Language::Valet
    }

    /// The files that it was made from.
    pub fn bundle(&self) -> &Bundle {
        &self.0.bundle
    }

    /// The tokenizer that the rules ask for.
    pub fn tokenizer(&self) -> Tokenizer {
        match &self.0.rules {
            Rules::Valet(program) => program.tokenizer,
            Rules::Srl(project) => project.tokenizer,
        }
    }

    /// What whoever loads the rules should be told, such as statements that were faulty and skipped.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// All that `krl check` reports: faults as errors, and warnings of what is likely a mistake.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = match &self.0.rules {
            Rules::Valet(program) => valet::lint(program),
            Rules::Srl(project) => srl::lint(project, true),
        };
        diagnostics.splice(..0, self.0.guesses.iter().cloned());
        diagnostics.truncate(crate::limits::ERRORS);
        diagnostics
    }

    /// The rules that are reported when a query chooses none.
    pub fn rule_names(&self) -> Vec<String> {
        match &self.0.rules {
            Rules::Valet(program) => program.rule_names(),
            Rules::Srl(project) => project.rule_names(),
        }
    }

    /// Is there a rule with this name, which may be an imported one or an SRL template's id?
    pub fn has_rule(&self, name: &str) -> bool {
        match &self.0.rules {
            Rules::Valet(program) => program.look_up(valet::Program::TOP, name).is_some(),
            Rules::Srl(project) => srl::describe(project, name).is_ok(),
        }
    }

    /// A rule's kind and fields. It fails as a search for that rule would.
    pub fn rule(&self, name: &str) -> Result<Rule> {
        match &self.0.rules {
            Rules::Valet(program) => valet::describe(program, name),
            Rules::Srl(project) => srl::describe(project, name),
        }
    }

    /// The prototypes whose names some rule matches: `Company` for `@kb.Company`.
    pub fn kb_names(&self) -> Vec<String> {
        let names: IndexSet<_> = match &self.0.rules {
            Rules::Valet(program) => program.kb_names().collect(),
            Rules::Srl(project) => project.kb_names().collect(),
        };
        names.into_iter().map(str::to_owned).collect()
    }

    /// Compiles the rules that a query chooses.
    pub fn search(&self, query: &Query) -> Result<Search> {
        // The tokenizer decides what the literals and the entries of lists are.
        if query.options.tokenizer.is_some_and(|tokenizer| tokenizer != self.tokenizer()) {
            let files = Files { bundle: self.0.bundle.clone(), reads_disk: false, guesses: Vec::new() };
            return Self::new(files, query.options.tokenizer)?.search(query);
        }
        let compiled = match &self.0.rules {
            Rules::Valet(_) if matches!(query.report, Reporting::Heads | Reporting::Tagged) => {
                let message =
                    format!("heads and tagged text are SRL's, and `{}` holds Valet rules", self.name());
                return Err(Error::of(ErrorKind::Evaluation, message));
            }
            Rules::Valet(program) => valet::compile(program, query)?,
            Rules::Srl(project) => srl::compile(project, query)?,
        };
        Search::new(compiled, self.tokenizer(), query)
    }

    /// For each sentence of a text, or of CoNLL-U, the tree of each match of a rule, or else how far
    /// the rule got and which token stopped it. The query gives the lexicons and the options.
    pub fn explain(&self, rule: &str, text: &str, query: &Query) -> Result<String> {
        let mut query = query.clone().report(Reporting::Matches);
        query.rules = [(rule.to_owned(), None)].into();
        self.search(&query)?.explain(text)
    }
}

impl fmt::Debug for Extractor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Extractor").field(&self.name()).finish()
    }
}
