//! Makes each rule a row of steps, and works out what a query wants reported of it.

use std::ops::Range;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::project::Project;
use super::syntax::{self, Choice, Element, Entity, Form, Item, Value};
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::extract::engine::{Case, Classifier, Compiled, Lexicon, Needs, Reported, TestId, Tests};
use crate::extract::query::{Knowledge, Query, Reporting};
use crate::extract::rule::{Rule, RuleKind};
use crate::text::{Layers, Tokenizer};

/// An entity's type and class, as an index of `Plan::labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

/// One token, or any entry of a list.
#[derive(Clone)]
pub enum Unit {
    Token(TestId),
    List(Arc<Lexicon>),
}

#[derive(Clone)]
pub enum Action {
    Take(Unit),
    Optional(Unit),
    NotAfter(Unit),
    Gap {
        least: u32,
        most: u32,
    },
    /// The gap that ends both an entity and its rule, which takes one item more than it must if it can.
    LastGap {
        least: u32,
        most: u32,
    },
    Open(Label),
    Close,
}

pub struct Step {
    pub action: Action,
    /// Is it in the braces of a template's entity, where it takes no tag?
    pub is_inside: bool,
    /// How it was written.
    pub text: String,
}

pub struct Row {
    pub name: String,
    pub steps: Vec<Step>,
    pub needs: Needs,
    /// True of the first item of any match.
    pub first: TestId,
    /// The steps of each entity. In a template they start with its `Open`.
    pub entities: Vec<(Label, Range<usize>)>,
}

pub enum Filler {
    /// The index of an entity in the row.
    Entity(usize),
    Constant(String),
}

pub struct Head {
    /// Its index in `Compiled::fields`.
    pub field: u32,
    pub filler: Filler,
    /// The reported rule that each of its values is a match of.
    pub report: Option<u32>,
}

pub struct Template {
    pub row: Row,
    pub heads: Vec<Head>,
    /// The reported rules of which each whole match is one, with the head that gives its extent, if one does.
    pub reports: Vec<(u32, Option<usize>)>,
}

pub struct Plan {
    pub classifier: Arc<Classifier>,
    /// In the order that settles overlaps, each with the reported rule that it is.
    pub labels: IndexMap<(String, String), Option<u32>>,
    pub taggers: Vec<Row>,
    pub templates: Vec<Template>,
    pub fields: Vec<String>,
    pub reporting: Reporting,
    /// Whether spans tagged in the input are reported though no rule gives their label.
    pub reports_all: bool,
}

/// What a name is in a project.
fn kind_of(project: &Project, name: &str) -> Result<RuleKind> {
    let templates = || project.rules.iter().filter(|rule| !rule.heads.is_empty());
    if project
        .rules
        .iter()
        .flat_map(syntax::Rule::entities)
        .any(|entity| name.split_once('/') == Some((&entity.label.0, &entity.label.1)))
    {
        Ok(RuleKind::Entity)
    } else if templates().flat_map(|rule| &rule.heads).any(|head| head.name == name) {
        Ok(RuleKind::Head)
    } else if templates().any(|rule| rule.id.as_deref() == Some(name)) {
        Ok(RuleKind::Template)
    } else {
        let help = suggest(name, project.rule_names().iter().map(|name| &**name));
        let help = help.unwrap_or_else(|| {
            "an SRL rule is named by `TYPE/CLASS`, by a head, or by the id of a template".to_owned()
        });
        Err(Error::of(ErrorKind::Name, format!("undefined rule `{name}`")).with_help(help))
    }
}

pub fn describe(project: &Project, name: &str) -> Result<Rule> {
    let kind = kind_of(project, name)?;
    let is_chosen = |rule: &&syntax::Rule| {
        rule.id.as_deref() == Some(name) || rule.heads.iter().any(|head| head.name == name)
    };
    let fields: IndexSet<_> = project
        .rules
        .iter()
        .filter(is_chosen)
        .flat_map(|rule| &rule.heads)
        .map(|head| head.name.clone())
        .collect();
    let run = project.rules.iter().filter(|rule| rule.heads.is_empty() || is_chosen(rule));
    let kb_names: IndexSet<_> =
        run.flat_map(syntax::Rule::lists).filter_map(|(name, _)| name.strip_prefix("@kb.")).collect();
    Ok(Rule {
        name: name.to_owned(),
        kind,
        fields: fields.into_iter().collect(),
        kb_names: kb_names.into_iter().map(str::to_owned).collect(),
    })
}

pub fn compile(project: &Project, query: &Query) -> Result<Compiled> {
    let chosen = query.chosen(|| project.rule_names());
    query.rules.keys().try_for_each(|name| kind_of(project, name).map(drop))?;
    let report = |name: &str| chosen.get_index_of(name).map(|index| index as u32);
    let entities = project.rules.iter().flat_map(syntax::Rule::entities);
    let mut labels: IndexMap<_, _> =
        entities.map(|entity| (entity.label.clone(), report(&entity.name()))).collect();
    labels.sort_keys();

    let tests = Tests::new(project.tokenizer == Tokenizer::Unicode);
    let mut compiler = Compiler { project, query, tests, labels: &labels, lexicons: IndexMap::new() };
    let (mut taggers, mut templates, mut fields) = (Vec::new(), Vec::new(), IndexSet::new());
    for rule in project.rules.iter().filter(|rule| !rule.body.is_empty()) {
        let by_id = rule.id.as_deref().and_then(report);
        if rule.heads.is_empty() {
            taggers.push(compiler.row(rule)?);
        } else if query.report != Reporting::Tagged
            && (by_id.is_some() || rule.heads.iter().any(|head| report(&head.name).is_some()))
        {
            let mut template = Template {
                row: compiler.row(rule)?,
                heads: Vec::new(),
                reports: Vec::from_iter(by_id.zip(Some(None))),
            };
            for (name, filler) in fillers(rule) {
                let has_fields = chosen.get(name).is_some_and(Option::is_some);
                template
                    .reports
                    .extend(report(name).filter(|_| has_fields).zip(Some(Some(template.heads.len()))));
                let field = fields.insert_full(name.to_owned()).0 as u32;
                template.heads.push(Head { field, filler, report: report(name).filter(|_| !has_fields) });
            }
            templates.push(template);
        }
    }
    let reported =
        |name: &str, has_fields| Reported { name: name.to_owned(), has_fields, layers: Layers::NONE };
    let rules = match query.report {
        Reporting::Heads => vec![reported("heads", false)],
        Reporting::Tagged => vec![reported("tagged", false)],
        // Only the id of a template starts with a capital.
        _ => chosen
            .iter()
            .map(|(name, fields)| reported(name, fields.is_some() || name.starts_with(char::is_uppercase)))
            .collect(),
    };
    let (classifier, fields) = (Arc::new(compiler.tests.finish()?), Vec::from_iter(fields));
    let plan = Plan {
        classifier,
        labels,
        taggers,
        templates,
        fields: fields.clone(),
        reporting: query.report,
        reports_all: query.rules.is_empty(),
    };
    Ok(Compiled { rules, fields, plan: Arc::new(plan) })
}

/// The first head of each name, unless its variable is not in the body.
fn fillers(rule: &syntax::Rule) -> impl Iterator<Item = (&str, Filler)> {
    let mut seen = IndexSet::new();
    rule.heads.iter().filter(move |head| seen.insert(&head.name)).filter_map(|head| {
        let filler = match &head.value {
            Value::Constant(text) => Filler::Constant(text.clone()),
            Value::Variable(name) => {
                Filler::Entity(rule.entities().position(|entity| entity.variable.as_ref() == Some(name))?)
            }
        };
        Some((&*head.name, filler))
    })
}

struct Compiler<'a> {
    project: &'a Project,
    query: &'a Query,
    tests: Tests,
    labels: &'a IndexMap<(String, String), Option<u32>>,
    lexicons: IndexMap<&'a str, Arc<Lexicon>>,
}

impl<'a> Compiler<'a> {
    fn row(&mut self, rule: &'a syntax::Rule) -> Result<Row> {
        let (mut steps, mut entities) = (Vec::new(), Vec::new());
        for item in &rule.body {
            match item {
                Item::Element(element) => steps.push(self.step(rule, element, false)?),
                Item::Entity(entity) => {
                    let (start, label) =
                        (steps.len(), Label(self.labels.get_index_of(&entity.label).unwrap_or(0) as u32));
                    self.entity(rule, entity, label, &mut steps)?;
                    entities.push((label, start..steps.len()));
                }
            }
        }
        if let (Some(Item::Entity(_)), Some(Step { action, .. })) = (rule.body.last(), steps.last_mut())
            && let Action::Gap { least, most } = *action
        {
            *action = Action::LastGap { least, most };
        }
        let taken = steps.iter().filter_map(|step| {
            if let Action::Take(unit) = &step.action { Some(Needs::of(unit.first())) } else { None }
        });
        let (needs, first) = (Needs::all(taken, &self.tests), self.first(&steps));
        let name =
            rule.id.clone().unwrap_or_else(|| format!("line {}", rule.source.line_of(rule.bytes.start)));
        Ok(Row { name, steps, needs, first, entities })
    }

    fn first(&mut self, steps: &[Step]) -> TestId {
        let mut tests = Vec::new();
        for step in steps {
            match &step.action {
                Action::NotAfter(_) => {}
                Action::Optional(unit) => tests.push(unit.first()),
                Action::Take(unit) => return self.tests.any([tests, vec![unit.first()]].concat()),
                _ => break,
            }
        }
        TestId::ANY
    }

    fn entity(
        &mut self,
        rule: &'a syntax::Rule,
        entity: &'a Entity,
        label: Label,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let is_inside = !rule.heads.is_empty();
        let step = |action, text: &str| Step { action, is_inside, text: text.to_owned() };
        let star = || entity.is_starred.then(|| step(Action::Gap { least: 0, most: u32::MAX }, "any words"));
        steps.extend(is_inside.then(|| step(Action::Open(label), &format!("an entity {}", entity.name()))));
        steps.extend(star());
        match &entity.body {
            None => steps
                .push(step(Action::Gap { least: 1, most: if is_inside { u32::MAX } else { 1 } }, "a word")),
            Some(body) => body
                .iter()
                .try_for_each(|element| self.step(rule, element, is_inside).map(|step| steps.push(step)))?,
        }
        steps.extend(star());
        steps.extend(
            is_inside.then(|| step(Action::Close, &format!("the end of the entity {}", entity.name()))),
        );
        Ok(())
    }

    fn step(&mut self, rule: &syntax::Rule, element: &'a Element, is_inside: bool) -> Result<Step> {
        let take = |test| Action::Take(Unit::Token(test));
        let mut unit =
            |choice| self.unit(choice).map_err(|error| error.at(rule.source.place(element.bytes.clone())));
        let action =
            match &element.form {
                Form::Plain(choice) => Action::Take(unit(choice)?),
                Form::Optional(choice) => Action::Optional(unit(choice)?),
                Form::Not(choice) => Action::NotAfter(unit(choice)?),
                &Form::Words(least, most) => Action::Gap { least, most },
                Form::Case(word) => take(self.tests.literal(Case::Exact, word)),
                Form::Affix(part, holds) => take(self.tests.affix(Case::Ignored, part, *holds)),
                Form::Regex(regex) => take(self.tests.regex(regex)),
                Form::Ortho(ortho) => {
                    let ortho = ortho.clone();
                    take(self.tests.named_predicate(&rule.source.text[element.bytes.clone()], move |word| {
                        ortho.holds(word)
                    }))
                }
            };
        Ok(Step { action, is_inside, text: rule.source.text[element.bytes.clone()].to_owned() })
    }

    fn unit(&mut self, choice: &'a Choice) -> Result<Unit> {
        let name = match choice {
            Choice::Literal(word) => return Ok(Unit::Token(self.tests.literal(Case::Ignored, word))),
            Choice::List(name) => &**name,
        };
        if !self.lexicons.contains_key(name) {
            let (tokenizer, entries) =
                (self.project.tokenizer, self.project.lists_named(name).flat_map(|list| &list.entries));
            let lexicon = match name.strip_prefix("@kb.") {
                Some(prototype) => {
                    Knowledge::Of(self.query).lexicon(prototype, tokenizer, &mut self.tests)?
                }
                None => Lexicon::new(entries, &[tokenizer], Case::Ignored, &mut self.tests),
            };
            self.lexicons.insert(name, Arc::new(lexicon));
        }
        Ok(Unit::List(self.lexicons[name].clone()))
    }
}

impl Unit {
    /// True of the items that it can start with.
    pub fn first(&self) -> TestId {
        match self {
            Self::Token(test) => *test,
            Self::List(lexicon) => lexicon.first,
        }
    }
}
