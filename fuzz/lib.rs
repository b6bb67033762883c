//! What each fuzz target does with its input. An error is a fine answer; a panic, a hang or a
//! runaway allocation is a finding. Where a target takes rules and a text, a NUL parts them.

use std::time::Duration;

use krl::{
    ErrorKind, ExportFormat, Extractor, Flow, ImportOptions, Input, NatexNlg, NatexNlu, Options, Query,
    Result, Runtime, Utterance, Variables,
};

/// A runtime with no files, no output, and limits that keep each run short.
fn runtime() -> Runtime {
    let mut runtime = Runtime::new();
    runtime.set_output(std::io::sink());
    runtime.allow_files(false);
    runtime.on_natex_warning(|_| {});
    let limits = runtime.limits_mut();
    (limits.steps, limits.length, limits.results) = (50_000, 10_000, 1000);
    (limits.recursion, limits.cascade, limits.chain, limits.firings) = (200, 50, 100, 500);
    limits.memory = 50_000_000;
    limits.time = Some(Duration::from_millis(100));
    runtime
}

fn halves(input: &str) -> (&str, &str) {
    input.split_once('\0').unwrap_or((input, "Acme Corp. hired Ines for $5 in May, and i am good."))
}

/// Errors must be fit to show, too.
fn shown<T>(result: Result<T>) -> Option<T> {
    result.map_err(|error| error.to_string()).ok()
}

pub fn syntax(input: &str) {
    Runtime::is_incomplete(input);
    // The last line is an error, so all of the text is parsed and none of it runs.
    shown(runtime().eval(&format!("{input}\n)")));
}

/// Whatever a program leaves behind must also be exported as text that parses.
pub fn evaluate(input: &str) {
    let (mut first, mut text) = (runtime(), Vec::new());
    shown(first.eval(input));
    if shown(first.export(ExportFormat::Krl, None, &mut text)).is_some() {
        let text = String::from_utf8(text).unwrap();
        let error = runtime().eval(&format!("{text}\n)")).unwrap_err();
        assert!(error.kind() == ErrorKind::Syntax && error.diagnostics().len() == 1, "{error}");
    }
}

fn extract(extractor: Result<Extractor>, input: Input) -> Option<()> {
    let extractor = shown(extractor)?;
    extractor.diagnostics().iter().for_each(|diagnostic| drop(diagnostic.to_string()));
    let mut options = Options::default();
    options.jobs = 1;
    shown(shown(extractor.search(&Query::new().options(options)))?.run(&[input], |_| Ok(())))
}

pub fn valet(input: &str) {
    let (rules, text) = halves(input);
    extract(Extractor::from_valet("rules", rules), Input::text("text", text));
}

pub fn srl(input: &str) {
    let (rules, text) = halves(input);
    extract(Extractor::from_srl("rules", rules), Input::text("text", text));
}

pub fn conllu(input: &str) {
    let rules = "verb : pos[VERB VBD]\npath ^ nsubj obj*\npair ~ match(path, _)\nword -> &verb+\n";
    extract(Extractor::from_valet("rules", rules), Input::conllu("text", input));
}

pub fn natex(input: &str) {
    let ((source, text), mut runtime) = (halves(input), runtime());
    if let Some(natex) = shown(NatexNlu::new(source)) {
        shown(runtime.hear(&natex, &Utterance::new(text), &mut Variables::new()));
    }
    if let Some(natex) = shown(NatexNlg::new(source)) {
        shown(runtime.say(&natex, &mut Variables::new()));
        shown(runtime.say_all(&natex, &Variables::new(), 100));
    }
}

pub fn flow(input: &str) {
    let ((json, text), mut runtime) = (halves(input), runtime());
    shown(runtime.add_ontology(json));
    if let Some(flow) = shown(Flow::from_json(json)) {
        let mut conversation = flow.start(1);
        for _ in 0..3 {
            shown(runtime.system_turn(&flow, &mut conversation));
            shown(runtime.user_turn(&flow, &mut conversation, text));
        }
    }
}

pub fn table(input: &str) {
    let mut runtime = runtime();
    let schema = "# City\n# Person\n  name: A String\n  age: A Number\n  born: A Date\n  home: A City\n  tags: SetOf(A String)\n";
    runtime.eval(schema).unwrap();
    let name = if input.starts_with(['[', '{']) { "table.json" } else { "table.csv" };
    shown(runtime.import_text(name, input, "Person", &ImportOptions::default()));
    for format in [ExportFormat::Csv, ExportFormat::Json, ExportFormat::Dot] {
        shown(runtime.export(format, Some("Person"), std::io::sink()));
    }
}
