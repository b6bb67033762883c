//! Text and tables into knowledge, and out again.

mod api;
mod export;
mod import;
#[path = "../support/mod.rs"]
#[allow(dead_code)]
mod support;
mod text;

use support::Scratch;

/// A folder that holds these files.
fn folder(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, contents)| scratch.write(name, contents));
    scratch
}

/// What a command prints on both streams, and its status if that is not 0.
fn transcript(scratch: &Scratch, command: &str) -> String {
    let outcome = scratch.run(&format!("({command}) 2>&1"), "");
    match outcome.status {
        Some(0) => outcome.output,
        status => format!("{}status {status:?}\n", outcome.output),
    }
}

/// What a program prints beside some files.
fn run(files: &[(&str, &str)], program: &str) -> String {
    let scratch = folder(files);
    scratch.write("main.krl", program);
    transcript(&scratch, "krl run main.krl")
}
