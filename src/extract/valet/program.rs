//! A rule file with all that it imports, as scopes of definitions.
//!
//! A library sees the names of whoever imports it, so each import has a scope of its own. A faulty
//! statement defines nothing and stops nothing; only passing a limit refuses the file.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::ast::{Body, Spelled, Test};
use super::syntax::{self, Block, Statement};
use crate::error::{Error, ErrorKind, Result, Source, suggest};
use crate::extract::bundle::Files;
use crate::limits::{NESTING, deeper, exceeded, too_deep};
use crate::text::Tokenizer;

/// How many imports one rule file may make, with those of its imports.
const IMPORTS: usize = 2000;

const LIBRARIES: [(&str, &str); 3] = [
    ("ortho.vrules", include_str!("../../../kb/valet/ortho.vrules")),
    ("ner.vrules", include_str!("../../../kb/valet/ner.vrules")),
    ("syntax.vrules", include_str!("../../../kb/valet/syntax.vrules")),
];

/// The first definitions of every program, which every scope starts with.
const BUILT_IN: [&str; 4] = ["ANY", "START", "END", "ROOT"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DefinitionId(usize);

pub struct Definition {
    pub name: Spelled,
    pub scope: ScopeId,
    pub bindings: Vec<(Spelled, Spelled)>,
    pub body: Body,
}

pub struct Scope {
    parent: Option<ScopeId>,
    pub source: Arc<Source>,
    /// Is it the named file, or a namespace in it?
    pub is_own: bool,
    rules: IndexMap<String, DefinitionId>,
    /// With the bytes of each one's name.
    pub imports: IndexMap<String, (ScopeId, Range<usize>)>,
    /// The names that faulty statements would have defined, each with its fault.
    faulty: FxHashMap<String, usize>,
}

pub struct Program {
    pub tokenizer: Tokenizer,
    pub definitions: Vec<Definition>,
    pub scopes: Vec<Scope>,
    pub faults: Vec<Error>,
}

impl Program {
    pub const TOP: ScopeId = ScopeId(0);

    /// Reads the main file for the tokenizer that is given, or else for the one that it names.
    pub fn load(files: &mut Files, tokenizer: Option<Tokenizer>) -> Result<Self> {
        let source = files.main()?;
        let tokenizer = tokenizer.or(named_tokenizer(&source)?).unwrap_or_default();
        let bodies = [Body::Test(Test::Any), Body::Start, Body::End, Body::Root];
        let definitions = BUILT_IN.into_iter().zip(bodies).map(|(name, body)| {
            let name = Spelled { text: name.to_owned(), bytes: 0..0 };
            Definition { name, scope: Self::TOP, bindings: Vec::new(), body }
        });
        let program =
            Self { tokenizer, definitions: definitions.collect(), scopes: Vec::new(), faults: Vec::new() };
        let mut loader = Loader { program, files, depth: 0, imports: 0 };
        let top = loader.scope(None, &source, true);
        loader.block(top, 0..source.text.len(), false)?;
        Ok(loader.program)
    }

    pub fn definition(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.0]
    }

    pub fn written_definitions(&self) -> impl Iterator<Item = (DefinitionId, &Definition)> {
        self.definitions.iter().enumerate().skip(BUILT_IN.len()).map(|(id, found)| (DefinitionId(id), found))
    }

    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.0]
    }

    fn outwards(&self, scope: ScopeId) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(self.scope(scope)), |scope| scope.parent.map(|parent| self.scope(parent)))
    }

    pub fn import(&self, scope: ScopeId, name: &str) -> Option<ScopeId> {
        self.outwards(scope).find_map(|scope| scope.imports.get(name)).map(|(scope, _)| *scope)
    }

    /// Follows the imports in a dotted name as far as they go. Gives the scope, and the rest of the name.
    fn descend<'a>(&self, mut scope: ScopeId, mut name: &'a str) -> (ScopeId, &'a str) {
        while let Some((first, rest)) = name.split_once('.')
            && let Some(inner) = self.import(scope, first)
        {
            (scope, name) = (inner, rest);
        }
        (scope, name)
    }

    pub fn look_up(&self, scope: ScopeId, name: &str) -> Option<DefinitionId> {
        let (scope, name) = self.descend(scope, name);
        let built_in = BUILT_IN.iter().position(|known| *known == name).map(DefinitionId);
        built_in.or_else(|| self.outwards(scope).find_map(|scope| scope.rules.get(name).copied()))
    }

    /// The prototype in a name such as `kb.Company`, unless an import has the name `kb`.
    pub fn kb_name<'a>(&self, scope: ScopeId, name: &'a str) -> Option<&'a str> {
        name.strip_prefix("kb.").filter(|_| self.import(scope, "kb").is_none())
    }

    pub fn kb_names(&self) -> impl Iterator<Item = &str> {
        self.definitions.iter().flat_map(|definition| {
            let bound = definition.bindings.iter().map(|(_, new)| new);
            let names = definition.body.references().into_iter().chain(bound);
            names.filter_map(|name| self.kb_name(definition.scope, &name.text))
        })
    }

    /// The error for a name that `look_up` does not find.
    pub fn undefined(&self, scope: ScopeId, name: &str) -> Error {
        let (scope, rest) = self.descend(scope, name);
        let (first, is_import) = rest.split_once('.').map_or((rest, false), |(first, _)| (first, true));
        let fault = self.outwards(scope).find_map(|scope| scope.faulty.get(first));
        let help = match fault.map(|&fault| &self.faults[fault].diagnostics()[0]) {
            Some(fault) => {
                let place = fault.place().map_or(String::new(), |place| format!(" at {place}"));
                Some(format!("the statement of `{first}`{place} is faulty: {}", fault.message()))
            }
            None if is_import => {
                suggest(first, self.outwards(scope).flat_map(|s| s.imports.keys()).map(|name| &**name))
                    .or_else(|| Some(format!("nothing is imported as `{first}`")))
            }
            None => {
                suggest(first, self.outwards(scope).flat_map(|scope| scope.rules.keys()).map(|name| &**name))
            }
        };
        Error::of(ErrorKind::Name, format!("undefined rule `{name}`")).with_help(help)
    }

    /// The rules of the named file and its namespaces, as they are written, by their full names.
    pub fn rule_names(&self) -> Vec<String> {
        let (mut names, mut pending) = (Vec::new(), vec![(String::new(), Self::TOP)]);
        while let Some((prefix, scope)) = pending.pop() {
            let scope = self.scope(scope);
            names.extend(scope.rules.iter().map(|(name, id)| (id.0, format!("{prefix}{name}"))));
            let namespaces = scope.imports.iter().filter(|(_, (inner, _))| self.scope(*inner).is_own);
            pending.extend(namespaces.map(|(name, (inner, _))| (format!("{prefix}{name}."), *inner)));
        }
        names.sort_unstable();
        names.into_iter().map(|(_, name)| name).collect()
    }
}

/// The tokenizer in a comment line such as `# tokenizer: unicode`.
fn named_tokenizer(source: &Arc<Source>) -> Result<Option<Tokenizer>> {
    let comments = source.text.lines().filter(|line| syntax::is_blank(line));
    let settings = comments.filter_map(|line| line.trim().strip_prefix('#')?.split_once(':'));
    let mut names =
        settings.filter(|(key, _)| key.trim().eq_ignore_ascii_case("tokenizer")).map(|(_, name)| name.trim());
    // More words than one are a remark, and no setting.
    let Some(name) = names.find(|name| name.split_whitespace().count() == 1) else { return Ok(None) };
    let start = name.as_ptr().addr() - source.text.as_ptr().addr();
    name.parse().map(Some).map_err(|error: Error| error.at(source.place(start..start + name.len())))
}

struct Loader<'a> {
    program: Program,
    files: &'a mut Files,
    depth: usize,
    imports: usize,
}

impl Loader<'_> {
    fn scope(&mut self, parent: Option<ScopeId>, source: &Arc<Source>, is_own: bool) -> ScopeId {
        let (rules, imports, faulty) = Default::default();
        self.program.scopes.push(Scope { parent, source: source.clone(), is_own, rules, imports, faulty });
        ScopeId(self.program.scopes.len() - 1)
    }

    fn block(&mut self, scope: ScopeId, bytes: Range<usize>, is_namespace: bool) -> Result<()> {
        let source = self.program.scope(scope).source.clone();
        for cursor in Block::new(&source, bytes, is_namespace) {
            let Ok(cursor) = cursor.map_err(|fault| self.program.faults.push(fault)) else { continue };
            let mut open = |name: &Spelled| open(self.files, &source, name);
            let (name, statement) = syntax::parse(cursor, self.program.tokenizer, &mut open);
            if let Err(fault) = statement.and_then(|statement| self.define(scope, &name, statement)) {
                let fault = fault.at(source.place(name.bytes));
                if fault.kind() == ErrorKind::Limit {
                    return Err(fault);
                }
                self.program.scopes[scope.0].faulty.entry(name.text).or_insert(self.program.faults.len());
                self.program.faults.push(fault);
            }
        }
        Ok(())
    }

    fn define(&mut self, scope: ScopeId, name: &Spelled, statement: Statement) -> Result<()> {
        self.check_is_new(scope, &name.text)?;
        let Scope { source, is_own, .. } = self.program.scope(scope);
        let (source, is_own) = (source.clone(), *is_own);
        let inner = match statement {
            Statement::Rule { bindings, body } => {
                self.add(Definition { name: name.clone(), scope, bindings, body });
                return Ok(());
            }
            Statement::Namespace(bytes) => self.inner_block(scope, &source, bytes, is_own, true)?,
            Statement::Import(file) => {
                let imported = self.imported(scope, &file)?;
                self.inner_block(scope, &imported, 0..imported.text.len(), false, false)?
            }
            Statement::WordLists(lists) => {
                let inner = self.scope(Some(scope), &source, false);
                for (text, test) in lists {
                    let text = if text.is_empty() { name.text.clone() } else { text };
                    let name = Spelled { text, bytes: name.bytes.clone() };
                    self.add(Definition { name, scope: inner, bindings: Vec::new(), body: Body::Test(test) });
                }
                inner
            }
        };
        self.program.scopes[scope.0].imports.insert(name.text.clone(), (inner, name.bytes.clone()));
        Ok(())
    }

    fn check_is_new(&self, scope: ScopeId, name: &str) -> Result<()> {
        let Scope { rules, source, .. } = self.program.scope(scope);
        let cause = match rules.get(name) {
            Some(&first) => {
                let line = source.line_of(self.program.definition(first).name.bytes.start);
                format!("is already defined, on line {line}")
            }
            None if BUILT_IN.contains(&name) => "is built in, and cannot be redefined".to_owned(),
            None => return Ok(()),
        };
        Err(Error::of(ErrorKind::Name, format!("`{name}` {cause}")))
    }

    fn add(&mut self, definition: Definition) {
        let id = DefinitionId(self.program.definitions.len());
        self.program.scopes[definition.scope.0].rules.insert(definition.name.text.clone(), id);
        self.program.definitions.push(definition);
    }

    fn inner_block(
        &mut self,
        outer: ScopeId,
        source: &Arc<Source>,
        bytes: Range<usize>,
        is_own: bool,
        is_namespace: bool,
    ) -> Result<ScopeId> {
        if self.depth == NESTING {
            return Err(too_deep());
        }
        let scope = self.scope(Some(outer), source, is_own);
        self.depth += 1;
        deeper(|| self.block(scope, bytes, is_namespace))?;
        self.depth -= 1;
        Ok(scope)
    }

    fn imported(&mut self, scope: ScopeId, file: &Spelled) -> Result<Arc<Source>> {
        self.imports += 1;
        if self.imports > IMPORTS {
            return Err(exceeded(IMPORTS, "imports"));
        }
        let importer = &self.program.scope(scope).source;
        let imported = open(self.files, importer, file)?;
        // One file can have many paths, so it is known by its text and the last part of its name.
        let is_same = |other: &Source| {
            other.text == imported.text
                && Path::new(&other.name).file_name() == Path::new(&imported.name).file_name()
        };
        if self.program.outwards(scope).any(|outer| is_same(&outer.source)) {
            let message = format!("`{}` would import itself", file.text);
            return Err(Error::of(ErrorKind::Name, message).at(importer.place(file.bytes.clone())));
        }
        Ok(imported)
    }
}

/// A file in the working folder, or else beside the file that names it, or else a built-in library.
fn open(files: &mut Files, from: &Arc<Source>, name: &Spelled) -> Result<Arc<Source>> {
    let place = || from.place(name.bytes.clone());
    let beside = Path::new(&from.name).parent().unwrap_or(Path::new("")).join(&name.text);
    for path in [Path::new(&name.text), &beside] {
        if let Some(source) = files.find(path).map_err(|error| error.at(place()))? {
            return Ok(source);
        }
    }
    let library = LIBRARIES.iter().find(|(library, _)| *library == name.text);
    library.map(|(name, text)| Source::new(format!("<built-in {name}>"), *text)).ok_or_else(|| {
        let help = suggest(&name.text, LIBRARIES.map(|(name, _)| name));
        let help = help
            .unwrap_or_else(|| "it is looked for in the working folder, then beside this file".to_owned());
        Error::of(ErrorKind::Io, format!("there is no file `{}`", name.text)).at(place()).with_help(help)
    })
}
