//! Redefining a unit or loading a file again keeps the rest of the knowledge.

use krl::ErrorKind;

use crate::random::Subject;

const PEOPLE: &str = "# Person\n  age:\n  town:\n# Ines\n  self: A Person with age = 30\n";

/// Loads a file, evaluates a text, and loads the file again as it is after an edit.
fn reloaded(first: &str, learned: &str, second: &str) -> (Subject, krl::Result<()>) {
    let (folder, mut subject) = (tempfile::tempdir().unwrap(), Subject::new());
    let file = folder.path().join("people.krl");
    std::fs::write(&file, first).unwrap();
    subject.runtime.load(&file).and_then(|()| subject.runtime.eval(learned)).unwrap();
    std::fs::write(&file, second).unwrap();
    let done = subject.runtime.reload(&file);
    (subject, done)
}

#[track_caller]
fn assert_value(subject: &mut Subject, form: &str, expected: &str) {
    assert_eq!(subject.runtime.eval(form).unwrap().to_string(), expected, "\n{}", subject.knowledge());
}

#[test]
fn a_redefined_prototype_keeps_its_instances_and_its_handles() {
    let mut subject = Subject::new();
    subject.value(&format!("{PEOPLE}(Setq old $Person)")).unwrap();
    subject.value("# Person\n  legs: Default(2)\n  age: A Number").unwrap();
    let form = r"(List (Eq old $Person) (FindAll \A Person with age = ?a; legs = ?l/))";
    assert_value(&mut subject, form, "(T (((a . 30) (l . 2))))");
}

#[test]
fn a_redefinition_that_instances_contradict_is_refused_whole() {
    let mut subject = Subject::new();
    subject.value(PEOPLE).unwrap();
    let before = subject.knowledge();
    assert_eq!(subject.value("# Olaf\n# Person\n  age: A String"), Err(ErrorKind::Conflict));
    assert!(subject.value("# Person\n  town:").is_err(), "a slot that is in use was dropped");
    assert_eq!(subject.knowledge(), before);
}

#[test]
fn an_edit_replaces_what_the_file_said_and_keeps_what_was_learned() {
    let learned = r#"(Describe $Ines \A Person with town = "Oslo"/) (Create 'Bo \A Person with age = 3/)"#;
    let (mut subject, done) = reloaded(PEOPLE, learned, &PEOPLE.replace("30", "31"));
    done.unwrap();
    assert_value(&mut subject, r"(Values 'a (FindAll \A Person with age = ?a/))", "(31 3)");
    assert_value(&mut subject, r"(Seek \The town from a Person thatIs Ines/)", "Oslo");
}

#[test]
fn an_unchanged_definition_does_not_undo_an_overwrite() {
    let (mut subject, done) =
        reloaded(PEOPLE, r"(OverWrite $Ines \A Person with age = 40/)", &format!("{PEOPLE}# Olaf"));
    done.unwrap();
    assert_value(&mut subject, r"(Seek \The age from a Person thatIs Ines/)", "40");
}

#[test]
fn what_a_file_no_longer_defines_goes() {
    let first =
        format!("{PEOPLE}# Adult\n# Olaf\n(Rule Grown (When \\?p; A Person/) (Conclude ?p \\An Adult/))");
    let (mut subject, done) = reloaded(&first, "", &format!("{PEOPLE}# Adult"));
    done.unwrap();
    assert_value(&mut subject, r"(List (Try $Olaf) (Rules) (FindAll \An Adult/))", "(ERROR NIL NIL)");
}

#[test]
fn demons_are_not_doubled_and_rules_do_not_fire_again() {
    let file = "# Box\n  size: @Trigger(WhenFilled, '(Print \"demon\" FILLER))\n# Crate\n  self: A Box with size = 1\n\
        (Rule Echo (When \\A Box with size = ?n/) (Do (Print \"rule\" ?n)))\n";
    let (mut subject, done) = reloaded(file, "", &format!("-- a new first line\n{file}"));
    done.unwrap();
    subject.value(r"(Create \A Box with size = 2/)").unwrap();
    assert_eq!(subject.printed(), ["rule 1", "demon 2", "rule 2"]);
}

#[test]
fn a_file_with_a_new_mistake_leaves_the_old_definitions() {
    let (mut subject, done) = reloaded(PEOPLE, "", &PEOPLE.replace("age = 30", "agee = 31"));
    assert_eq!(done.unwrap_err().kind(), ErrorKind::Name);
    assert_value(&mut subject, r"(Seek \The age from a Person thatIs Ines/)", "30");
}

#[test]
fn a_file_gives_the_same_knowledge_however_it_was_saved() {
    let text = "# Café\n  größe:\n# Åse\n  self: A Café with\n          größe = \"déjà vu à la forêt\"\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{FEFF}{text}").encode_utf16().flat_map(order).collect();
    let variants: [(&str, Vec<u8>); 9] = [
        ("BOM", format!("\u{FEFF}{text}").into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no last newline", text.trim_end().into()),
        ("tabs", text.replace("\n          ", "\n\t\t").replace("\n  ", "\n\t").into()),
        ("no-break spaces", text.replace("  ", "\u{A0}\u{A0}").replace("A C", "A\u{A0}C").into()),
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE", utf16(u16::to_be_bytes)),
        ("Latin-1", text.chars().map(|c| c as u8).collect()),
    ];
    let decomposed =
        ("decomposed", text.replacen("Café", "Cafe\u{301}", 1).replacen('ö', "o\u{308}", 1).into());
    let folder = tempfile::tempdir().unwrap();
    let knowledge = |name: &str, bytes: &[u8]| {
        let (file, mut subject) = (folder.path().join(format!("{name}.krl")), Subject::new());
        std::fs::write(&file, bytes).unwrap();
        subject.runtime.load(&file).unwrap();
        subject.knowledge()
    };
    for (name, bytes) in variants.into_iter().chain([decomposed]) {
        assert_eq!(knowledge(name, &bytes), knowledge("clean", text.as_bytes()), "{name}");
    }
}
