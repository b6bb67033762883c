//! The tools. Each is a struct of its arguments, whose doc comments are what the model is told.

use krl::{Error, Extractor, Reason, Report, Result, Runtime, Value};
use rmcp::model::ToolAnnotations;
use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use super::memory::Folders;
use super::page::{Paging, USUAL_LIMIT, abridged, shortened};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Asks,
    Adds,
    Changes,
    ReadsFiles,
}

pub struct Tool {
    pub listing: rmcp::model::Tool,
    pub access: Access,
    pub run: fn(&mut Runtime, &Folders, Json) -> Result<Json>,
}

trait Run: DeserializeOwned + JsonSchema {
    fn run(self, runtime: &mut Runtime, folders: &Folders) -> Result<Json>;
}

pub fn all() -> Vec<Tool> {
    vec![
        tool::<Schema>("schema", Access::Asks),
        tool::<Show>("show", Access::Asks),
        tool::<Find>("find", Access::Asks),
        tool::<Why>("why", Access::Asks),
        tool::<WhyNot>("why_not", Access::Asks),
        tool::<Define>("define", Access::Changes),
        tool::<Describe>("describe", Access::Changes),
        tool::<DefineExtractor>("define_extractor", Access::Adds),
        tool::<ReadText>("read_text", Access::Adds),
        tool::<ReadFile>("read_file", Access::ReadsFiles),
        tool::<Forget>("forget", Access::Changes),
    ]
}

fn tool<T: Run>(name: &'static str, access: Access) -> Tool {
    let mut schema = schemars::schema_for!(T).as_object().cloned().unwrap_or_default();
    schema.remove("title");
    let description = schema.remove("description").and_then(|text| text.as_str().map(str::to_owned));
    let hints = ToolAnnotations::new()
        .read_only(access == Access::Asks)
        .destructive(access == Access::Changes)
        .open_world(false);
    Tool {
        listing: rmcp::model::Tool::new(name, description.unwrap_or_default(), schema)
            .with_annotations(hints),
        access,
        run: |runtime, folders, arguments| {
            let wrong = |error| Error::new(format!("wrong arguments: {error}"));
            T::deserialize(arguments).map_err(wrong)?.run(runtime, folders)
        },
    }
}

/// Lists what the memory can hold: its prototypes with their slots, then its functions, standing rules and extraction rules.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Schema {
    #[serde(flatten)]
    paging: Paging,
}

impl Run for Schema {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        let mut all: Vec<_> =
            runtime.prototypes().into_iter().map(|name| runtime.show(name)).collect::<Result<_>>()?;
        all.extend(runtime.definitions());
        let rules = runtime.extraction_rules();
        all.extend((!rules.is_empty()).then(|| format!("-- Extraction rules: {}", rules.join(", "))));
        self.paging.page("definitions", &all, |text| Ok(text.as_str().into()))
    }
}

/// Gives all that is stored in one unit, as lines of KRL.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Show {
    /// The unit's name, such as Ines.
    unit: String,
    #[serde(flatten)]
    paging: Paging,
}

impl Run for Show {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        self.paging.lines("lines", &runtime.show(&self.unit)?)
    }
}

/// Finds the individuals that fit some patterns, which join on the variables that they share.
///   ["A Person"] gives every Person with its slots.
///   ["?who; A Person with age = [?age; Test('(> IT 40))]"] gives who and age.
///   ["?p; A Person with home = ?c", "?firm; A Company with city = ?c"] is a join.
/// Patterns may use Or(a, b), Not(a), Unless(a) for what cannot be shown, and Contains(a) for sets.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Find {
    /// One pattern for each individual that is sought.
    #[schemars(length(min = 1))]
    patterns: Vec<String>,
    #[serde(flatten)]
    paging: Paging,
}

impl Run for Find {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        if self.patterns.is_empty() {
            return Err(Error::new("there must be at least one pattern"));
        }
        let table = runtime.find(&self.patterns)?;
        self.paging.page("results", table.rows(), |row| {
            table
                .columns()
                .iter()
                .zip(row)
                .map(|(name, value)| Ok((name.clone(), value.to::<Json>()?)))
                .collect()
        })
    }
}

/// Says whether a unit fits a pattern (YES, NO or UNKNOWN) and gives the tree of reasons, down to the rule, the definition or the sentence that was read.
///   {"unit": "Ines", "pattern": "A Person with home = Bergen"}
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Why {
    /// The unit's name.
    unit: String,
    /// What may be true of it.
    pattern: String,
    #[serde(flatten)]
    paging: Paging,
}

impl Run for Why {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        let (verdict, reason) = runtime.why(Value::unit(self.unit), &self.pattern)?;
        let mut answer = reasons(&reason, &self.paging)?;
        answer["verdict"] = verdict.to_string().into();
        Ok(answer)
    }
}

fn reasons(reason: &Reason, paging: &Paging) -> Result<Json> {
    paging.lines("reasons", &reason.to_string())
}

/// Says what keeps a unit from fitting a pattern, or a standing rule from firing: which goals are contradicted, and which facts are missing.
///   {"unit": "Ines", "pattern": "A Person with home = Oslo"}
///   {"rule": "Adults", "unit": "Ines"}
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct WhyNot {
    /// The unit's name. With a rule it may be left out.
    unit: Option<String>,
    /// What was expected to be true of it.
    pattern: Option<String>,
    /// The name of a standing rule, in place of a pattern.
    rule: Option<String>,
    #[serde(flatten)]
    paging: Paging,
}

impl Run for WhyNot {
    fn run(self, runtime: &mut Runtime, folders: &Folders) -> Result<Json> {
        match (self.unit, self.pattern, self.rule) {
            (Some(unit), Some(pattern), None) => {
                Why { unit, pattern, paging: self.paging }.run(runtime, folders)
            }
            (unit, None, Some(rule)) => reasons(&runtime.explain_rule(&rule, unit.as_deref())?, &self.paging),
            _ => Err(Error::new("give either a unit and a pattern, or a rule")),
        }
    }
}

/// Defines units and standing rules, and evaluates Lisp forms. A unit that exists is redefined. Units and forms start at the left margin, and slots are indented:
/// # City
/// # Person
///   age: A Number
///   nickname: A String
///   home: A City
///   friends: SetOf(A Person)
/// # Sailor^1
///     1: FurtherSpecified(\Person)
/// # Adult
/// # Bergen
///   self: A City
/// (Rule Adults (When \?p; A Person with age = Test('(>= IT 18))/) (Conclude ?p \An Adult/))
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Define {
    /// KRL text.
    source: String,
}

impl Run for Define {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        Ok(match runtime.eval_named("<define>", &self.source)? {
            Some(value) => json!({ "defined": true, "value": abridged(value.to()?) }),
            None => json!({ "defined": true }),
        })
    }
}

/// Remembers something of an individual, which is made if there is none of that name. Demons and rules fire. The prototypes, slots and other units that it names must exist.
///   {"unit": "Ines", "description": "A Person with age = 30; home = Bergen; nickname = \"Nes\""}
///   {"unit": "Ines", "description": "A Person with age = 31", "overwrite": true}
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Describe {
    /// The individual's name, such as TomSmith. Without it, a new one is named after its prototype.
    unit: Option<String>,
    /// What is true of it.
    description: String,
    /// Replace what this contradicts. Otherwise a contradiction is an error.
    #[serde(default)]
    overwrite: bool,
}

impl Run for Describe {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        let known = self.unit.clone().filter(|name| runtime.has_unit(name));
        let created = known.is_none();
        let unit = match known {
            Some(unit) if self.overwrite => runtime.overwrite(&unit, &self.description).map(|()| unit)?,
            Some(unit) => runtime.describe(&unit, &self.description).map(|()| unit)?,
            None => runtime.create(self.unit.as_deref(), &self.description)?,
        };
        // A demon may have forgotten it.
        let now = runtime.show(&unit).ok().map(shortened);
        Ok(json!({ "unit": unit, "created": created, "now": now }))
    }
}

/// Adds Valet rules, by which `read_text` finds frames in text. `name : test` tests one token, and `name -> pattern` matches a phrase:
///   capital : /^[A-Z]/
///   hires : { hired recruited }i
///   employer -> &capital+
///   employee -> &capital+
///   hiring -> @employer &hires @employee
/// Then `define` a prototype that names a rule. References in the rule fill the slots of the same names:
/// # Hiring^1
///     1: ExtractedBy(hiring)
///   employer: A Company
///   employee: A Person
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DefineExtractor {
    /// A name for this set of rules. It replaces any set of the same name.
    name: String,
    /// The rules, one a line.
    rules: String,
}

impl Run for DefineExtractor {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        let extractor = Extractor::from_valet(&self.name, &self.rules)?;
        // A file's faulty statements are passed over, but a model can mend its own at once.
        if let Some(fault) =
            extractor.diagnostics().iter().find(|found| !found.is_warning()).or(extractor.warnings().first())
        {
            let place = fault.place().map(|place| format!(" in line {}", place.line())).unwrap_or_default();
            let help = fault.help().map(|help| format!(" ({help})")).unwrap_or_default();
            return Err(Error::new(format!("{}{place}{help}", fault.message())));
        }
        let rules = abridged(extractor.rule_names().into());
        runtime.add_extractor(extractor).map(|()| json!({ "rules": rules }))
    }
}

/// Reads a text into frames, by the extraction rules that prototypes name in ExtractedBy. Each fact keeps its document and sentence, for `why`.
///   {"name": "mail-17", "text": "Acme hired Ines Duarte."}
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReadText {
    /// The document's name. Reading under the same name again replaces what it gave.
    name: String,
    /// Plain text.
    text: String,
}

impl Run for ReadText {
    fn run(self, runtime: &mut Runtime, _: &Folders) -> Result<Json> {
        runtime.read_text(&self.name, &self.text, &Default::default()).map(|report| summary(&report))
    }
}

/// As `read_text`, for a file or a folder within the folders that the server allows.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReadFile {
    /// An absolute path, or one that starts from an allowed folder.
    path: String,
}

impl Run for ReadFile {
    fn run(self, runtime: &mut Runtime, folders: &Folders) -> Result<Json> {
        runtime.read(&folders.files(&self.path)?, &Default::default()).map(|report| summary(&report))
    }
}

fn summary(report: &Report) -> Json {
    let mut summary = json!({
        "documents": report.documents, "unchanged": report.unchanged, "added": report.added, "known": report.known,
    });
    list(&mut summary, "units", &report.units);
    list(&mut summary, "removed", &report.removed);
    list(&mut summary, "set_aside", &report.set_aside);
    list(&mut summary, "failures", &report.failures);
    list(&mut summary, "warnings", &report.warnings);
    summary
}

/// Adds the first of some items to an answer, and their number if there are more.
fn list(answer: &mut Json, key: &str, items: &[impl ToString]) {
    if !items.is_empty() {
        answer[key] = abridged(items.iter().take(USUAL_LIMIT).map(ToString::to_string).collect());
    }
    if items.len() > USUAL_LIMIT {
        answer[format!("{key}_total")] = items.len().into();
    }
}

/// Removes one unit, one standing rule, or what one document gave. Conclusions that rested on it go too. A unit that others refer to cannot be forgotten until they are.
///   {"unit": "Ines"}   {"rule": "Adults"}   {"document": "mail-17"}
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Forget {
    /// A unit's name.
    unit: Option<String>,
    /// A standing rule's name.
    rule: Option<String>,
    /// The name or path by which a document was read.
    document: Option<String>,
}

impl Run for Forget {
    fn run(self, runtime: &mut Runtime, folders: &Folders) -> Result<Json> {
        match (self.unit, self.rule, self.document) {
            (Some(unit), None, None) => runtime.forget(&unit).map(|()| json!({ "forgotten": unit })),
            (None, Some(rule), None) => runtime
                .invoke("ForgetRule", &[Value::Atom(rule.clone())])
                .map(|_| json!({ "forgotten": rule })),
            (None, None, Some(document)) => {
                let mut report = runtime.unread(&document)?;
                if let Some(path) = folders.find(&document).filter(|_| report.documents == 0) {
                    report = runtime.unread(&path.to_string_lossy())?;
                }
                if report.documents == 0 {
                    return Err(Error::new(format!("no document `{document}` has been read")));
                }
                let mut answer = json!({ "forgotten": document });
                list(&mut answer, "removed", &report.removed);
                Ok(answer)
            }
            _ => Err(Error::new("give exactly one of unit, rule and document")),
        }
    }
}
