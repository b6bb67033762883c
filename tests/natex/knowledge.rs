//! The ontology macros over frames and over Emora's JSON, and WordNet.

use krl::{NatexNlu, Runtime, Utterance, Variables};

use crate::{check_in, heard_in, said_in};

const DRINKS: &str = r#"{
  "ontology": {"drink": ["tea", "_fizzy"], "_fizzy": ["cola", "ginger ale", "drink"], "female": ["ann"]},
  "expressions": {"tea": ["cuppa"], "_fizzy": ["pop"]},
  "predicates": [["tea", "served in", "mug"], ["mug", "made of", "clay"], ["thé", "type", "tea"]]}"#;

fn drinks() -> Runtime {
    let mut runtime = Runtime::new();
    runtime.add_ontology(DRINKS).unwrap();
    runtime
}

fn check_drinks(runtime: &mut Runtime) {
    for (natex, expected) in [
        ("#ONT(_fizzy)", "cola|cuppa|drink|ginger ale|pop|tea"),
        ("#ONTN(tea, female)", "ann|thé"),
        ("#ONT(cuppa)", ""),
        ("#EXP(tea, _fizzy, nobody)", "cuppa|pop|tea"),
        ("#KBQ(tea, *)", "cuppa|drink|mug|tea"),
        ("#KBQ(clay, ~made of, ~served in)", "cuppa|tea"),
        ("#KBQ(#U(tea, mug), #U(served in, made of))", "clay|mug"),
        ("#KBQ(cuppa, ~expr, type)", "drink"),
        ("#KBQ(thé, served in)", ""),
        ("#FPP(ann) #TPP(mugs) #PSP(mug)", "she them its"),
    ] {
        assert_eq!(said_in(runtime, natex), expected, "{natex}");
    }
}

#[test]
fn an_ontology_is_a_graph_of_three_kinds_of_arc() {
    let runtime = &mut drinks();
    check_drinks(runtime);
    let extracted = heard_in(runtime, "#EXTR(all, tea) #EXTR(all, milk, mug)", "teas milk");
    assert_eq!(extracted, r#"yes all={"milk", "teas"}"#);
}

#[test]
fn an_ontology_is_made_of_frames_that_print_and_load_back() {
    let mut runtime = drinks();
    let shown = |runtime: &Runtime| {
        runtime.units().iter().map(|unit| runtime.show(unit).unwrap() + "\n").collect::<String>()
    };
    let before = shown(&runtime);
    runtime.add_ontology(DRINKS).unwrap();
    assert_eq!(shown(&runtime), before);
    assert_eq!(runtime.eval(r"(Verdict $cola \A drink/)").unwrap().to_string(), "YES");
    let mut copy = Runtime::new();
    copy.eval(&before).unwrap();
    check_drinks(&mut copy);
}

#[test]
fn ontologies_add_together() {
    let runtime = &mut drinks();
    runtime
        .add_ontology(r#"{"predicates": [["tea", "served in", "glass"], ["tea", "expr", "brew"]]}"#)
        .unwrap();
    assert_eq!(said_in(runtime, "#KBQ(tea, served in) #EXP(tea)").matches('|').count(), 5);
}

const FRAMES: &str = r#"
# Company^1
    1: Exclusive(Company, Person)
# Bank^1
    1: FurtherSpecified(\Company)
# Person
  age: A Number
  employers: SetOf(A Company)
# Acme^1
    1: Alias("Acme Corp.")
  self: A Company
# Zürich_Re
  self: A Bank
# Ines
  self: A Person with age = 30; employers = {Acme}
"#;

#[test]
fn the_macros_read_frames_as_they_are_now() {
    let runtime = &mut Runtime::new();
    runtime.eval(FRAMES).unwrap();
    assert_eq!(said_in(runtime, "#ONT(Company)"), "Acme|Acme Corp.|Bank|Company|Zürich_Re");
    assert_eq!(said_in(runtime, "#KBQ(Acme, ~employers, age)"), "30");
    check_in(runtime, &[("#ONT(Company)", "Initech", "no"), ("#ONT(Company)", "acme", "no")]);
    let supposed = runtime.eval(r##"(Suppose (Create 'Initech \A Bank/) (Hear "#ONT(Company)" "Initech"))"##);
    assert_eq!(supposed.unwrap().to_string(), "T");
    check_in(runtime, &[("#ONT(Company)", "Initech", "no")]);
    let (natex, mut variables) = (NatexNlu::new("[$c=#ONT(Company)]").unwrap(), Variables::new());
    assert!(runtime.hear(&natex, &Utterance::normalized("At Acme Corp., yes"), &mut variables).unwrap());
    assert_eq!(variables["c"], "acme corp".into());
}

#[test]
fn a_faulty_ontology_is_refused_whole_with_its_line() {
    let runtime = &mut Runtime::new();
    runtime.eval(FRAMES).unwrap();
    let units = runtime.units().len();
    for (json, line, cause) in [
        ("{\"ontology\":\n {\"a\": [\"b\",]}}", 2, "this is not JSON: trailing comma"),
        ("{\"ontology\": {\"a\": [],\n \"b\": \"c\"}}", 2, "`b` needs a name and a list of strings"),
        ("{\n\n\"expresions\": {}}", 3, "did you mean `expressions`?"),
        ("{\"predicates\": [\n[\"a\", \"b\"]]}", 2, "a predicate is a list of three strings"),
        ("{\"ontology\": {\"Company\": [\"new\",\n \"Ines\"]}}", 2, "Ines"),
    ] {
        let error = runtime.add_ontology(json).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(
            (error.diagnostics()[0].place().unwrap().line(), runtime.units().len()),
            (line, units),
            "{error}"
        );
    }
}

#[test]
fn a_deep_taxonomy_is_ordinary_input() {
    let chain: Vec<_> = (0..5000).map(|n| format!(r#""n{n}": ["n{}"]"#, n + 1)).collect();
    let runtime = &mut Runtime::new();
    runtime.add_ontology(&format!(r#"{{"ontology": {{{}}}}}"#, chain.join(","))).unwrap();
    check_in(runtime, &[("#ONT(n0)", "n5000", "yes"), ("#ONT(n1)", "n0", "no")]);
}

#[test]
fn wordnet_decides_lemmas_and_hyponyms() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    for class in ["noun", "verb", "adj", "adv"] {
        write(&format!("index.{class}"), "  1 a licence\n");
        write(&format!("{class}.exc"), "");
    }
    let tree = "00000000 03 n 01 tree 0 001 ~ 00000053 n 0000 | tall\n";
    write("data.noun", &format!("{tree}00000053 03 n 02 fir 0 Scots_pine 0 001 @ 00000000 n 0000 | green\n"));
    write("index.noun", "fir n 1 1 @ 1 0 00000053\ntree n 1 1 ~ 1 0 00000000\nlocus n 0 0 0 0\n");
    write("noun.exc", "loci locus\n");
    let runtime = &mut Runtime::new();
    check_in(runtime, &[("#LEM(the)", "thing", "yes"), ("#LEM(locus)", "loci", "no")]);
    runtime.use_wordnet(folder.path()).unwrap();
    check_in(
        runtime,
        &[("#LEM(the)", "thing", "no"), ("#LEM(locus)", "loci", "yes"), ("#WN(tree)", "firs", "yes")],
    );
    assert_eq!(said_in(runtime, "#WN(tree)"), "fir|scots pine|tree");
    assert_eq!(said_in(runtime, "#WN(fir)"), "fir|scots pine");
}
