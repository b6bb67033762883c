//! Runs the programs in conformance/ and cases/. Their outputs are model-labelled from the
//! language's definition, since no original KRL can be run. `KRL_CASE=demon-` runs only the cases
//! whose names start with that text.
//!
//! ```text
//! === name: what the case shows
//! the program, which is run as main.krl
//! --- file NAME
//! another file in its folder
//! --- output
//! all that it prints; `--- error` instead, if it must then fail
//! --- message
//! lines that must each be found, in this order, in what it says on standard error
//! ```

use rayon::prelude::*;

use crate::support::{Scratch, files_in};

#[derive(Default)]
struct Case<'a> {
    title: &'a str,
    files: Vec<(&'a str, &'a str)>,
    output: &'a str,
    fails: bool,
    message: &'a str,
}

impl<'a> Case<'a> {
    fn parse(text: &'a str) -> Case<'a> {
        let mut parts = text.split("\n--- ").map(|part| part.split_once('\n').unwrap_or((part, "")));
        let (title, program) = parts.next().unwrap();
        let mut case = Case { title, files: vec![("main.krl", program)], ..Case::default() };
        for (head, body) in parts {
            match (head, head.strip_prefix("file ")) {
                (_, Some(name)) => case.files.push((name, body)),
                ("output" | "error", _) => (case.output, case.fails) = (body, head == "error"),
                ("message", _) => case.message = body,
                _ => panic!("{title}: unknown part `{head}`"),
            }
        }
        case
    }

    fn failure(&self) -> Option<String> {
        let scratch = Scratch::new();
        self.files.iter().for_each(|(name, text)| scratch.write(name, format!("{text}\n")));
        // A dev build would take many seconds to reach the usual limits.
        let outcome = scratch.run("exec krl run --limit chain=2500 --limit length=1000000 main.krl", "");
        let unread =
            self.message.lines().try_fold(&*outcome.errors, |rest, line| Some(rest.split_once(line)?.1));
        let holds = outcome.status == Some(self.fails.into())
            && outcome.output.trim_end_matches('\n') == self.output.trim_end_matches('\n')
            && (!self.fails || !outcome.errors.is_empty())
            && unread.is_some();
        (!holds).then(|| {
            let expected = [self.output, self.message].map(str::trim_end).join("\n");
            let printed = format!("{:.3000}{:.3000}", outcome.output, outcome.errors);
            let status = outcome.status.map_or("crashed or hung".into(), |code| format!("exit {code}"));
            format!(
                "=== {}\n--- expected\n{}\n--- printed ({status})\n{printed}",
                self.title,
                expected.trim()
            )
        })
    }
}

fn check_folder(folder: &str) {
    let read = |path| format!("\n{}", std::fs::read_to_string(path).unwrap());
    let texts: Vec<_> = files_in(folder).into_iter().map(read).collect();
    let mut cases: Vec<_> =
        texts.iter().flat_map(|text| text.split("\n=== ").skip(1)).map(Case::parse).collect();
    assert!(!cases.is_empty(), "{folder} has no cases");
    let wanted = std::env::var("KRL_CASE").unwrap_or_default();
    cases.retain(|case| case.title.starts_with(&wanted));
    let failures: Vec<_> = cases.par_iter().filter_map(Case::failure).collect();
    assert!(
        failures.is_empty(),
        "{} of {} cases fail\n\n{}",
        failures.len(),
        cases.len(),
        failures.join("\n")
    );
}

#[test]
fn conformance() {
    check_folder("tests/language/conformance");
}

#[test]
fn cases() {
    check_folder("tests/language/cases");
}
