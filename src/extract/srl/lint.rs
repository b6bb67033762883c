//! What is legal in an SRL project, but cannot be what was meant.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::project::Project;
use super::syntax::{Choice, Entity, Form, Rule, Value};
use crate::error::{Diagnostic, suggest};

fn warning(rule: &Rule, bytes: &Range<usize>, message: String) -> Diagnostic {
    Diagnostic::warning(message).at(rule.source.place(bytes.clone()))
}

/// What anyone who loads the project should hear of; with `is_thorough`, all that `krl check` says.
pub fn lint(project: &Project, is_thorough: bool) -> Vec<Diagnostic> {
    let tagging = project.rules.iter().filter(|rule| rule.heads.is_empty());
    let tagged: FxHashSet<_> = tagging.flat_map(Rule::entities).map(Entity::name).collect();
    let mut warnings = Vec::new();
    for rule in project.own_rules() {
        variables(rule, &mut warnings);
        if is_thorough {
            literals(project, rule, &mut warnings);
            entities(rule, &tagged, &mut warnings);
        }
        if warnings.len() > crate::limits::ERRORS {
            return warnings;
        }
    }
    if is_thorough && !project.rules.is_empty() && project.borrowed == 0 {
        let named =
            project.rules.iter().flat_map(Rule::lists).flat_map(|(name, _)| project.lists_named(name));
        let used: FxHashSet<_> = named.map(|list| &list.name).collect();
        warnings.extend(project.lists.values().filter(|list| !used.contains(&list.name)).map(|list| {
            Diagnostic::warning(format!("the list `{}` is unused: no rule names it", list.name))
                .at(list.source.place(list.bytes.clone()))
        }));
    }
    warnings
}

fn variables(rule: &Rule, warnings: &mut Vec<Diagnostic>) {
    if rule.heads.is_empty() {
        return;
    }
    let (mut bound, mut filled) = (FxHashSet::default(), FxHashSet::default());
    for entity in rule.entities() {
        if let Some(variable) = entity.variable.as_ref().filter(|variable| !bound.insert(*variable)) {
            warnings.push(warning(
                rule,
                &entity.bytes,
                format!("the variable `{variable}` is on two entities; it holds the first"),
            ));
        }
    }
    for head in &rule.heads {
        let message = match &head.value {
            _ if !filled.insert(&head.name) => {
                format!("the rule already has a head `{}`, so this one is left out", head.name)
            }
            Value::Variable(name) if !bound.contains(name) => {
                format!("the variable `{name}` is not in the body, so this head is left out")
            }
            _ => continue,
        };
        warnings.push(warning(rule, &head.bytes, message));
    }
}

fn literals(project: &Project, rule: &Rule, warnings: &mut Vec<Diagnostic>) {
    for element in rule.elements() {
        let ((Form::Case(text), _) | (_, Some(Choice::Literal(text)))) = (&element.form, element.choice())
        else {
            continue;
        };
        let tokens: Vec<_> = project.tokenizer.words(text).collect();
        // An empty string matches a tag.
        if !text.is_empty() && tokens != [text] {
            let pieces: Vec<_> = tokens.iter().map(|token| format!("\"{token}\"")).collect();
            let help = if tokens.is_empty() {
                "the tokenizer drops it".to_owned()
            } else {
                format!("it is cut into {}", pieces.join(" "))
            };
            warnings
                .push(warning(rule, &element.bytes, format!("no token can equal `{text}`")).with_help(help));
        }
    }
}

fn entities(rule: &Rule, tagged: &FxHashSet<String>, warnings: &mut Vec<Diagnostic>) {
    if rule.body.is_empty() || (rule.heads.is_empty() && rule.entities().next().is_none()) {
        warnings.push(warning(
            rule,
            &rule.bytes,
            "this rule gives nothing: it has no body, or no entity to tag".to_owned(),
        ));
    }
    // With no entity rules at all, the input is meant to come tagged.
    for entity in rule.entities().filter(|entity| !tagged.is_empty() && !tagged.contains(&entity.name())) {
        let message =
            format!("no entity rule tags `{}`, so only tags in the input can match here", entity.name());
        warnings.push(
            warning(rule, &entity.bytes, message)
                .with_help(suggest(&entity.name(), tagged.iter().map(|name| &**name))),
        );
    }
}
