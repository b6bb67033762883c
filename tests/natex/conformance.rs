//! Our inputs, with the results that Emora STDM 2.0.5 gave for them.

use std::collections::{BTreeMap, BTreeSet};

use krl::{ErrorKind, NatexNlg, NatexNlu, Runtime, Utterance, Variables};
use serde::Deserialize;

#[derive(Deserialize)]
struct Case {
    id: String,
    natex: Option<String>,
    generate: Option<String>,
    kb: Option<serde_json::Value>,
    #[serde(default)]
    vars: Variables,
    #[serde(default)]
    texts: Vec<Text>,
    #[serde(default)]
    outputs: BTreeSet<String>,
    #[serde(default)]
    error: bool,
}

#[derive(Deserialize)]
struct Text {
    text: String,
    r#match: bool,
    vars: Option<Variables>,
}

fn run(case: &Case) -> krl::Result<()> {
    let mut runtime = Runtime::new();
    runtime.on_natex_warning(|_| {});
    case.kb.iter().try_for_each(|kb| runtime.add_ontology(&kb.to_string()))?;
    if let Some(source) = &case.generate {
        let natex = NatexNlg::new(source)?;
        assert_eq!(
            BTreeSet::from_iter(runtime.say_all(&natex, &case.vars, 1000)?),
            case.outputs,
            "{}",
            case.id
        );
        let one = runtime.say(&natex, &mut case.vars.clone())?;
        assert!(one.map_or(case.outputs.is_empty(), |text| case.outputs.contains(&text)), "{}", case.id);
    }
    if let Some(source) = &case.natex {
        let natex = NatexNlu::new(source)?;
        for Text { text, r#match, vars } in &case.texts {
            let mut variables = case.vars.clone();
            let is_match = runtime.hear(&natex, &Utterance::new(text), &mut variables)?;
            assert_eq!(
                (is_match, &variables),
                (*r#match, vars.as_ref().unwrap_or(&case.vars)),
                "{} {text}",
                case.id
            );
        }
    }
    Ok(())
}

#[test]
fn every_case_has_emoras_result() {
    for line in include_str!("conformance.jsonl").lines() {
        let case: Case = serde_json::from_str(line).unwrap();
        assert_eq!(
            run(&case).err().map(|error| error.kind()),
            case.error.then_some(ErrorKind::Syntax),
            "{}",
            case.id
        );
    }
}

#[test]
fn the_intents_have_emoras_counts() {
    let mut runtime = Runtime::new();
    runtime.load("benches/workloads/intents-ontology.json").unwrap();
    let utterances: Vec<_> =
        include_str!("../../benches/workloads/utterances.txt").lines().map(Utterance::new).collect();
    let mut counts = BTreeMap::new();
    for (line, intent) in NatexNlu::read_lines("benches/workloads/intents.natex", &mut Vec::new()).unwrap() {
        let fits = |text: &&Utterance| runtime.hear(&intent, text, &mut Variables::new()).unwrap();
        counts.insert(line, utterances.iter().filter(fits).count());
    }
    assert_eq!(
        counts,
        serde_json::from_str(include_str!("../../benches/workloads/utterances-counts.json")).unwrap()
    );
}
