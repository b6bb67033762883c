//! `--db`: what is kept, and what crashes, full disks and other writers cannot do to it.

#![cfg(feature = "cli")]

mod crash;
mod identity;
#[path = "../support/printed.rs"]
mod printed;

use std::fs;
use std::path::{Path, PathBuf};

use expect_test::expect;
use krl::{ErrorKind, Runtime, Value};
use printed::Printed;
use tempfile::TempDir;

fn open(path: &Path) -> (Runtime, Printed) {
    let (mut runtime, printed) = (Runtime::new(), Printed::default());
    runtime.set_output(printed.clone());
    runtime.open(path).unwrap();
    (runtime, printed)
}

fn place() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("k.db");
    (folder, path)
}

fn units(runtime: &Runtime) -> Vec<String> {
    runtime.units().into_iter().map(|unit| runtime.show(unit).unwrap()).collect()
}

/// Uses all that kitchen.krl left in a database, with none of its files at hand.
fn check_kitchen(path: &Path) {
    let (mut runtime, printed) = open(path);
    assert_eq!(printed.take(), "", "reopening fires nothing");
    runtime
        .eval(
            r#"(Print (Seek \The double from a Keeper thatIs Ines/) (Seek \The band from a Person thatIs Olaf/))
               (Print (Values 'c (FindAll \?c; A Customer/)) (InWorld $Winter (Verdict $Ines \A Customer/)))
               (Print (Verdict $Ines \Owns(Kiosk)/) (Try (Create \A Shop with owner = Ines/)))
               (Match $Olaf (Get 'w (Match $Kiosk \A Shop with wish = @Do('(Bind w Hook))/)))
               (Match $Log \@Do('(AddElement 7))/)
               (Print (Show $Log))
               (ReadText "We sold rope to Ines.")"#,
        )
        .unwrap();
    let why = runtime.explain(r"$Berit \A Customer/").unwrap().1.to_string().replace("tests/database/", "");
    expect![[r#"
        62 young
        (Olaf Berit) YES
        YES ERROR
        aged Olaf 10
        logged
        # Log
          self:^1 <..., 1, 2.5, 'Red, '(a "b" (3 . 4)), Or(1, 2), 7>
            1: Trap(WhenEnumerationChanged, '(Print "logged"))
        welcome Ines
        Berit is A Customer
        └─ concluded by the rule Buys (kitchen.krl:45)
           ├─ Sale1 is A Sale
           │  └─ read by sale (monday.txt, 3-21): "We sold oars to Berit."
           └─ the buyer of Sale1 is Berit
              └─ read as "Berit" by sale (monday.txt, 16-21): "We sold oars to Berit.""#]]
    .assert_eq(&(printed.take() + &why));
}

#[test]
fn everything_is_kept_and_needs_no_other_file() {
    let (_folder, path) = place();
    let (mut runtime, _) = open(&path);
    runtime.load("tests/database/kitchen.krl").unwrap();
    let before = units(&runtime);
    drop(runtime);
    assert_eq!(units(&open(&path).0), before);
    check_kitchen(&path);
}

#[test]
fn a_version_1_database_opens() {
    let (_folder, path) = place();
    fs::copy("tests/database/version-1.db", &path).unwrap();
    check_kitchen(&path);
}

#[test]
fn supports_are_withdrawn_after_reopening() {
    let (_folder, path) = place();
    open(&path).0.load("tests/database/kitchen.krl").unwrap();
    let (mut runtime, _) = open(&path);
    assert_eq!(runtime.eval(r#"(Read "tests/database/monday.txt")"#).unwrap(), Value::Nil);
    runtime.eval(r#"(Unread "tests/database/monday.txt")"#).unwrap();
    drop(runtime);
    let (mut runtime, _) = open(&path);
    let left = runtime.eval(r"(List (FindAll \A Sale/) (FindAll \A Customer/) (Unit 'Berit) (Unit 'Olaf))");
    assert_eq!(left.unwrap().to_string(), "(NIL NIL NIL Olaf)");
}

#[test]
fn loading_a_file_again_replaces_its_definitions_and_keeps_what_was_learned() {
    let (folder, path) = place();
    let file = folder.path().join("main.krl");
    let schema = "# Person\n  age:\n  town:\n# Old\n";
    let rule =
        r#"(Rule Aged (When \?p; A Person with age = 30/) (Conclude ?p \An Old/) (Do (Print "fired")))"#;
    fs::write(
        &file,
        format!("{schema}# Ines\n  self: A Person with age = 30\n# Gone\n(Defun F () 1)\n{rule}"),
    )
    .unwrap();
    let (mut runtime, printed) = open(&path);
    runtime.load(&file).unwrap();
    runtime.eval(r#"(Describe $Ines \A Person with town = "Oslo"/)"#).unwrap();
    assert_eq!(printed.take(), "fired\n");
    drop(runtime);

    let (mut runtime, printed) = open(&path);
    runtime.load(&file).unwrap();
    assert_eq!(printed.take(), "");
    drop(runtime);

    fs::write(&file, format!("{schema}# Ines\n  self: A Person with age = 31\n")).unwrap();
    open(&path).0.load(&file).unwrap();
    let (mut runtime, _) = open(&path);
    assert_eq!(runtime.show("Ines").unwrap(), "# Ines\n  self: A Person with town = \"Oslo\"; age = 31");
    assert_eq!(runtime.eval("(List (Rules) (Unit 'Gone) (Try (F)))").unwrap().to_string(), "(NIL NIL ERROR)");
}

#[test]
fn failed_supposed_and_undone_changes_are_not_kept() {
    let (_folder, path) = place();
    let (mut runtime, _) = open(&path);
    runtime.eval("# Box\n(Suppose (Create 'Supposed \\A Box/))").unwrap();
    runtime.eval("(Progn (Create 'Failed \\A Box/) (Defun F () 1) (Error))").unwrap_err();
    runtime.undoable(|runtime| runtime.eval("(Create 'Kept \\A Box/)")).unwrap();
    runtime.undoable(|runtime| runtime.eval("(Create 'Undone \\A Box/) (Forget $Kept)")).unwrap();
    assert!(runtime.undo_step().unwrap());
    drop(runtime);
    let (mut runtime, _) = open(&path);
    assert_eq!(runtime.units(), ["Box", "Kept"]);
    assert_eq!(runtime.eval("(F)").unwrap_err().kind(), ErrorKind::Name);
}

#[test]
fn a_foreign_or_newer_file_is_refused_and_left_untouched() {
    let ours = fs::read("tests/database/version-1.db").unwrap();
    let patched = |at: usize, value: u32| [&ours[..at], &value.to_be_bytes(), &ours[at + 4..]].concat();
    let cases = [
        (b"# Person\n".to_vec(), "it is not a krl database"),
        (patched(68, 0), "it is not a krl database"),
        (patched(60, 2), "its format is version 2"),
    ];
    for (bytes, message) in cases {
        let (folder, path) = place();
        fs::write(&path, &bytes).unwrap();
        let error = Runtime::new().open(&path).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert!(fs::read(&path).unwrap() == bytes);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_damaged_file_is_an_error_and_never_a_panic() {
    let ours = fs::read("tests/database/version-1.db").unwrap();
    let written: Vec<_> = (100..ours.len()).filter(|&at| ours[at] != 0).collect();
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..150 {
        let (_folder, path) = place();
        let mut bytes = ours.clone();
        bytes[written[random.usize(..written.len())]] = random.choice(*b"0129\"[]a").unwrap();
        fs::write(&path, bytes).unwrap();
        let mut runtime = Runtime::new();
        match runtime.open_copy(&path) {
            Ok(()) => assert!(!units(&runtime).is_empty()),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 30, "only {refused} were refused");
}
