//! Cases whose results were recorded from the original programs.

use std::collections::BTreeMap;

use krl::{Extractor, Input, Match, Query, Result};
use serde_json::{Value, json};

use crate::{by_lines, collect};

/// Runs each case in a folder that holds its files, and compares sets of results.
fn check(
    cases: &str,
    run: impl Fn(&Value, &std::path::Path) -> Result<Vec<Value>>,
    tidy: impl Fn(&Value) -> String,
) {
    let as_set = |rows: &[Value]| rows.iter().map(&tidy).collect::<std::collections::BTreeSet<_>>();
    let failures = cases.lines().filter_map(|line| {
        let (case, folder): (Value, _) = (serde_json::from_str(line).unwrap(), tempfile::tempdir().unwrap());
        for (name, text) in case["files"].as_object().into_iter().flatten() {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text.as_str().unwrap()).unwrap();
        }
        let found = run(&case, folder.path()).map(|rows| as_set(&rows));
        let expected = case["expect"].as_array().map(|rows| as_set(rows));
        (found.as_ref().ok() != expected.as_ref())
            .then(|| format!("{}: {found:?}, not {expected:?}", case["id"]))
    });
    assert_eq!(failures.collect::<Vec<_>>(), [""; 0]);
}

fn text<'a>(case: &'a Value, key: &str) -> &'a str {
    case[key].as_str().unwrap()
}

#[test]
fn valet_gives_the_results_of_the_original() {
    let row = |found: Match| {
        let mut fields = BTreeMap::<_, Vec<_>>::new();
        found.fields().for_each(|(name, value)| {
            fields.entry(name).or_default().push([value.tokens.start, value.tokens.end])
        });
        json!({"sentence": found.sentence().number(), "tokens": [found.tokens().start, found.tokens().end], "fields": fields})
    };
    let run = |case: &Value, folder: &std::path::Path| {
        std::fs::write(folder.join("rules.vrules"), text(case, "rules")).unwrap();
        let (query, input) = match text(case, "input_format") {
            "conllu" => (Query::new(), Input::conllu("input", text(case, "input"))),
            "lines" => (by_lines(), Input::text("input", text(case, "input"))),
            _ => (Query::new(), Input::text("input", text(case, "input"))),
        };
        collect(&Extractor::load(folder.join("rules.vrules"))?, &query.rule(text(case, "rule")), input, row)
    };
    check(include_str!("valet.jsonl"), run, |row| {
        let fields: BTreeMap<_, _> = row["fields"].as_object().into_iter().flatten().collect();
        json!([row["sentence"], row["tokens"], fields]).to_string()
    });
}

#[test]
fn srl_gives_the_results_of_the_original() {
    let run = |case: &Value, folder: &std::path::Path| {
        collect(
            &Extractor::load(folder)?,
            &by_lines(),
            Input::text("input", text(case, "input")),
            |found| json!({"sentence": found.sentence().number(), "rule": found.rule(), "text": found.text()}),
        )
    };
    check(include_str!("srl.jsonl"), run, |row| {
        json!([row["sentence"], row["rule"], text(row, "text").replace(char::is_whitespace, "")]).to_string()
    });
}
