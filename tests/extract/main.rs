//! Valet, SRL and the reading of text, through the public API and the command.

mod api;
mod command;
mod conformance;
mod files;
mod limits;
mod naive_srl;
mod naive_valet;
#[path = "../support/mod.rs"]
#[allow(dead_code)]
mod support;

use krl::{Event, Extractor, Input, Match, Options, Query, Result, Split};

/// Something about each match of a run. The first input that fails is its error.
fn collect<T>(
    rules: &Extractor,
    query: &Query,
    input: Input,
    mut show: impl FnMut(Match) -> T,
) -> Result<Vec<T>> {
    let mut shown = Vec::new();
    rules.search(query)?.run(&[input], |event| {
        match event {
            Event::Sentence(sentence) => shown.extend(sentence.matches().map(&mut show)),
            Event::Failed(error) => return Err(error),
            _ => {}
        }
        Ok(())
    })?;
    Ok(shown)
}

/// The texts that the Valet rule `r` finds.
fn valet(rules: &str, text: &str) -> Result<Vec<String>> {
    let rules = Extractor::from_valet("rules", rules)?;
    collect(&rules, &Query::new().rule("r"), Input::text("text", text), |found| found.text().to_owned())
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn by_lines() -> Query {
    Query::new().options(options(|options| options.split = Split::Lines))
}
