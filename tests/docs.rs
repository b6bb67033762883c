//! Runs the examples of README.md, docs/ and specs/. `KRL_PAGE=specs/lisp cargo test --test docs`
//! runs only the pages whose paths contain that text.
//!
//! Each page has a scratch folder with a copy of kb/. Its fenced blocks are taken in order:
//!
//! | Info string | What is done |
//! |---|---|
//! | any, with `file=NAME` | written to that file |
//! | `krl` | run alone, as `example.krl`; it must print exactly the `output` block that follows, or nothing |
//! | `console` | each `$ ` line, which `\` continues, is run by `sh`; it must print the lines under it |
//! | `repl` | the lines after a prompt are piped to one REPL; it must print the other lines |
//!
//! Errors count as printed. In `console` and `repl` blocks a line `...` stands for any lines.

#![cfg(feature = "cli")]

mod support;

use rayon::prelude::*;
use support::{Scratch, files_in};

struct Block<'a> {
    line: usize,
    info: &'a str,
    lines: Vec<&'a str>,
}

impl Block<'_> {
    fn language(&self) -> &str {
        self.info.split_whitespace().next().unwrap_or("")
    }

    fn file(&self) -> Option<&str> {
        self.info.split_whitespace().find_map(|word| word.strip_prefix("file="))
    }
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((opening, line)) = lines.next() {
        let indent = opening.len() - opening.trim_start().len();
        let info = opening.trim().trim_start_matches('`');
        let fence = &opening.trim()[..opening.trim().len() - info.len()];
        if fence.len() >= 3 {
            let body = lines.by_ref().map(|(text, _)| text).take_while(|text| text.trim() != fence);
            blocks.push(Block {
                line,
                info,
                lines: body.map(|text| text.get(indent..).unwrap_or("")).collect(),
            });
        }
    }
    blocks
}

fn text(lines: &[&str]) -> String {
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// A command, and what the page says that it prints.
#[derive(Default)]
struct Example<'a> {
    command: String,
    input: String,
    expected: Vec<&'a str>,
    is_exact: bool,
}

impl Example<'_> {
    fn failure(&self, scratch: &Scratch) -> Option<String> {
        let outcome = scratch.run(&format!("exec 2>&1; {}", self.command), &self.input);
        let printed: Vec<_> = outcome.output.lines().map(str::trim_end).collect();
        let expected: Vec<_> = self.expected.iter().map(|line| line.trim_end()).collect();
        let agrees = if self.is_exact { expected == printed } else { fits(&expected, &printed) };
        (!agrees || outcome.status.is_none()).then(|| {
            let (command, expected, printed) = (&self.command, text(&expected), text(&printed));
            format!("{command}\n--- expected\n{expected}--- printed\n{printed}{}", outcome.errors)
        })
    }
}

fn fits(expected: &[&str], printed: &[&str]) -> bool {
    match expected {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [first, rest @ ..] => printed.first() == Some(first) && fits(rest, &printed[1..]),
    }
}

fn console_examples<'a>(block: &Block<'a>) -> Vec<Example<'a>> {
    let mut examples: Vec<Example> = Vec::new();
    for &line in &block.lines {
        match (line.strip_prefix("$ "), examples.last_mut()) {
            (_, Some(last)) if last.command.ends_with('\\') => last.command += &format!("\n{line}"),
            (Some(command), _) => examples.push(Example { command: command.into(), ..Example::default() }),
            (None, Some(last)) => last.expected.push(line),
            (None, None) => panic!("the console block of line {} must start with `$ `", block.line),
        }
    }
    for example in &mut examples {
        // A blank line may set commands apart.
        while example.expected.pop_if(|line| line.is_empty()).is_some() {}
    }
    examples
}

fn repl_example<'a>(block: &Block<'a>) -> Example<'a> {
    let mut example = Example { command: "krl repl".into(), ..Example::default() };
    for &line in &block.lines {
        match line.strip_prefix("krl>").or_else(|| line.strip_prefix("...>")) {
            Some(typed) => example.input += &format!("{}\n", typed.get(1..).unwrap_or("")),
            None => example.expected.push(line),
        }
    }
    example
}

/// Whether each example of a page holds, or what is wrong with it.
fn check_page(path: &str) -> Vec<Option<String>> {
    let scratch = Scratch::new();
    for file in files_in("kb") {
        scratch.write(&file, std::fs::read(&file).unwrap());
    }
    let page = std::fs::read_to_string(path).unwrap();
    let mut blocks = blocks(&page).into_iter().peekable();
    let mut results = Vec::new();
    while let Some(block) = blocks.next() {
        let examples = match (block.file(), block.language()) {
            (Some(name), _) => {
                scratch.write(name, text(&block.lines));
                continue;
            }
            (None, "krl") => {
                scratch.write("example.krl", text(&block.lines));
                let output = blocks.next_if(|next| next.language() == "output");
                let expected = output.map(|output| output.lines).unwrap_or_default();
                let command = "krl run example.krl".into();
                vec![Example { command, expected, is_exact: true, ..Example::default() }]
            }
            (None, "console") => console_examples(&block),
            (None, "repl") => vec![repl_example(&block)],
            (None, "output") => panic!("{path}:{}: this output follows no `krl` block", block.line),
            _ => continue,
        };
        let placed = |failure| format!("{path}:{}: {failure}", block.line);
        results.extend(examples.iter().map(|example| example.failure(&scratch).map(placed)));
    }
    results
}

#[test]
fn examples_print_what_their_pages_say() {
    let wanted = std::env::var("KRL_PAGE").unwrap_or_default();
    let pages = ["README.md", "docs", "specs", "kb"].into_iter().flat_map(files_in);
    let pages: Vec<_> = pages.filter(|path| path.ends_with(".md") && path.contains(&wanted)).collect();
    let results: Vec<_> = pages.par_iter().flat_map(|page| check_page(page)).collect();
    assert!(!results.is_empty(), "no page has an example");
    let failures: Vec<_> = results.iter().flatten().map(String::as_str).collect();
    assert!(
        failures.is_empty(),
        "{} of {} examples fail\n\n{}",
        failures.len(),
        results.len(),
        text(&failures)
    );
}

#[test]
fn an_ellipsis_stands_for_any_lines() {
    assert!(fits(&["a", "...", "d"], &["a", "b", "c", "d"]));
    assert!(fits(&["a", "..."], &["a"]));
    assert!(!fits(&["a", "...", "d"], &["a", "d", "e"]));
    assert!(!fits(&["a"], &["a", "b"]));
}
