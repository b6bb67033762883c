//! An SRL project, or a lone rule file, with its word lists. Any error rejects all of it.

use std::path::Path;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::syntax::{self, List, Rule};
use super::xml::{self, Element};
use crate::error::{Error, ErrorKind, Result, Source, suggest};
use crate::extract::bundle::{Files, Language};
use crate::limits::ERRORS;
use crate::text::Tokenizer;

const LISTS: &str = ".wordlist.srl";

#[derive(Default)]
pub struct Project {
    pub tokenizer: Tokenizer,
    pub rules: Vec<Rule>,
    /// How many of the first rules only tag entities for a lone file of templates.
    pub borrowed: usize,
    pub lists: IndexMap<String, List>,
    /// The names of the lists in each set, by its name with the `%`.
    sets: IndexMap<String, Vec<String>>,
    errors: Vec<Error>,
}

/// What the lines of a file may be.
#[derive(Clone, Copy, PartialEq)]
enum Lines {
    Entities,
    Templates,
    Lists,
    Anything,
}

impl Project {
    pub fn load(files: &mut Files, tokenizer: Option<Tokenizer>) -> Result<Self> {
        let (main, mut project) = (files.main()?, Self { tokenizer: Tokenizer::Srl, ..Self::default() });
        if files.bundle.language == Language::SrlProject {
            project.read_project(files, &main, &[Lines::Lists, Lines::Entities, Lines::Templates])?;
        } else {
            project.read_lone_file(files, &main)?;
        }
        // A list on a faulty line would be missed by every rule that names it.
        Error::gather(project.errors.drain(..).take(ERRORS))?;
        Error::gather(project.missing_lists().take(ERRORS))?;
        Ok(Self { tokenizer: tokenizer.unwrap_or(project.tokenizer), ..project })
    }

    /// A file in a project's folder has that project's lists, tokenizer and entities. Any other has
    /// its own lists, and if they are not enough, those in the files beside it.
    fn read_lone_file(&mut self, files: &mut Files, main: &Arc<Source>) -> Result<()> {
        let folder = Path::new(&main.name).parent().unwrap_or(Path::new(""));
        if main.name.ends_with(LISTS) {
            self.read(main, Lines::Lists);
            return Ok(());
        }
        if (folder.ends_with("entity_rules") || folder.ends_with("template_rules"))
            && let Some(xml) = files.find(&folder.with_file_name("project.xml"))?
        {
            let parts = if folder.ends_with("entity_rules") {
                &[Lines::Lists][..]
            } else {
                &[Lines::Lists, Lines::Entities]
            };
            self.read_project(files, &xml, parts)?;
            self.borrowed = self.rules.len();
        }
        self.read(main, Lines::Anything);
        for folder in [folder, &folder.join("wordlists")] {
            if self.missing_lists().next().is_some() {
                files.all_in(folder, LISTS)?.iter().for_each(|source| self.read(source, Lines::Lists));
            }
        }
        Ok(())
    }

    fn read_project(&mut self, files: &mut Files, xml: &Arc<Source>, parts: &[Lines]) -> Result<()> {
        let elements = xml::elements(xml)?;
        let at = |element: &Element, error: Error| error.at(xml.place(element.bytes.clone()));
        let corpus = elements.iter().find(|element| element.name == "corpus");
        let named = corpus.and_then(|corpus| corpus.attributes.iter().find(|(name, _)| *name == "processor"));
        let Some((corpus, (_, name))) = corpus.zip(named) else {
            let message = "a project needs a line like `<corpus processor=\"English\"/>`";
            return Err(Error::of(ErrorKind::Syntax, message).at(xml.place(0..0)));
        };
        self.tokenizer = processor(name).map_err(|error| at(corpus, error))?;
        for &lines in parts {
            let (section, tag, folder, ending) = match lines {
                Lines::Entities => ("entity_rulesets", "ruleset", "entity_rules", ".rule.srl"),
                Lines::Templates => ("template_rulesets", "ruleset", "template_rules", ".rule.srl"),
                _ => ("wordlists", "wordlist", "wordlists", LISTS),
            };
            let mut seen = IndexSet::new();
            for node in elements.iter().filter(|element| (element.parent, element.name) == (section, tag)) {
                let name = node.text.replace(char::is_whitespace, "");
                let path = Path::new(&xml.name).with_file_name(folder).join(name + ending);
                match files.find(&path) {
                    _ if !seen.insert(path.clone()) => {}
                    Ok(Some(source)) => self.read(&source, lines),
                    Ok(None) => self.errors.push(at(
                        node,
                        Error::of(ErrorKind::Io, format!("there is no file `{}`", path.display())),
                    )),
                    Err(error) => self.errors.push(at(node, error)),
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, source: &Arc<Source>, lines: Lines) {
        let mut set = Vec::new();
        for mut line in syntax::lines(source) {
            let read = if lines == Lines::Lists || (lines == Lines::Anything && line.peek() == Some('@')) {
                syntax::word_list(&mut line).and_then(|list| self.add_list(list)).map(|name| set.push(name))
            } else {
                syntax::rule(&mut line).and_then(|rule| self.add_rule(rule, lines))
            };
            self.errors.extend(read.err());
        }
        let file = Path::new(&source.name).file_name().and_then(|name| name.to_str()).unwrap_or("");
        if let Some(name) = file.strip_suffix(LISTS) {
            self.sets.insert(format!("%{name}"), set);
        }
    }

    fn add_list(&mut self, list: List) -> Result<String> {
        let name = list.name.clone();
        if let Some(first) = self.lists.get(&name).filter(|first| first.source.name != list.source.name) {
            let message = format!("the list `{name}` is also defined in `{}`", first.source.name);
            return Err(Error::of(ErrorKind::Name, message).at(list.source.place(list.bytes)));
        }
        self.lists.insert(name.clone(), list);
        Ok(name)
    }

    fn add_rule(&mut self, rule: Rule, lines: Lines) -> Result<()> {
        let fault = match (lines, rule.heads.is_empty()) {
            (Lines::Entities, false) => "an entity rule has no head; this one belongs in `template_rules`",
            (Lines::Templates, true) => "a template rule needs a head, such as `name(X)`, before its `:-`",
            _ => {
                self.rules.push(rule);
                return Ok(());
            }
        };
        Err(Error::of(ErrorKind::Syntax, fault).at(rule.source.place(rule.bytes)))
    }

    fn missing_lists(&self) -> impl Iterator<Item = Error> {
        let is_known = |name: &str| {
            name.starts_with("@kb.") || self.lists.contains_key(name) || self.sets.contains_key(name)
        };
        self.rules.iter().flat_map(move |rule| {
            rule.lists().filter(move |(name, _)| !is_known(name)).map(|(name, bytes)| {
                let known = || self.lists.keys().chain(self.sets.keys()).map(|name| &**name);
                // Published projects name `@disease`, and ship `@disease_en`.
                let longer = || {
                    known()
                        .find(|known| known.starts_with(name))
                        .map(|known| format!("did you mean `{known}`?"))
                };
                let error = Error::of(ErrorKind::Name, format!("there is no word list `{name}`"));
                error.at(rule.source.place(bytes)).with_help(longer().or_else(|| suggest(name, known())))
            })
        })
    }

    /// The lists that `@name` or `%name` stands for.
    pub fn lists_named(&self, name: &str) -> impl Iterator<Item = &List> {
        let members = self.sets.get(name).into_iter().flatten().filter_map(|member| self.lists.get(member));
        self.lists.get(name).into_iter().chain(members)
    }

    pub fn own_rules(&self) -> &[Rule] {
        &self.rules[self.borrowed..]
    }

    /// Each `TYPE/CLASS` that is tagged, and then each head.
    pub fn rule_names(&self) -> Vec<String> {
        let tagging = self.own_rules().iter().filter(|rule| rule.heads.is_empty());
        let entities = tagging.flat_map(Rule::entities).map(syntax::Entity::name);
        let heads = self.own_rules().iter().flat_map(|rule| &rule.heads).map(|head| head.name.clone());
        entities.chain(heads).collect::<IndexSet<_>>().into_iter().collect()
    }

    pub fn kb_names(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().flat_map(Rule::lists).filter_map(|(name, _)| name.strip_prefix("@kb."))
    }
}

fn processor(name: &str) -> Result<Tokenizer> {
    match name {
        "English" | "Brazilian" | "Czech" | "Dutch" | "French" | "German" | "Greek" | "Russian" => Ok(Tokenizer::Srl),
        "Pre-tokenized" => Ok(Tokenizer::Spaces),
        "Chinese" | "Japanese" | "Thai" => Ok(Tokenizer::Icu),
        _ => Err(Error::of(ErrorKind::Name, format!("unknown processor `{name}`")).with_help(
            "they are English, Brazilian, Czech, Dutch, French, German, Greek, Russian, Pre-tokenized, Chinese, Japanese and Thai".to_owned(),
        )),
    }
}
