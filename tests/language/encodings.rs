//! Programs and rules that were not saved as UTF-8.

use crate::support::Scratch;

const PROGRAM: &str = "(Print \"Renée Böhm, café crème\")\n";
const PRINTED: &str = "Renée Böhm, café crème\n";

fn latin(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn a_pipe_may_be_in_any_encoding() {
    let scratch = Scratch::new();
    let wide = format!("\u{FEFF}{PROGRAM}").replace('\n', "\r\n");
    scratch.write("wide", Vec::from_iter(wide.encode_utf16().flat_map(u16::to_le_bytes)));
    scratch.write("latin", latin(&PROGRAM.replace('\n', "\r")));
    for name in ["wide", "latin"] {
        let outcome = scratch.run(&format!("krl < {name}"), "");
        assert!(outcome.status == Some(0) && outcome.output.starts_with(PRINTED), "{outcome:?}");
    }
}

#[test]
fn a_guessed_code_page_is_named_once_for_every_kind_of_file() {
    let scratch = Scratch::new();
    scratch.write("program.krl", latin(PROGRAM));
    scratch.write("people.krl", "# Person\n  name: A String\n");
    scratch.write("people.csv", latin("name\nRenée Böhm\ncafé crème\n"));
    scratch.write("names.txt", latin("Renée Böhm\ncafé crème\n"));
    scratch.write("names.vrules", "name L-> names.txt\n");
    scratch.write("words.vrules", latin("word : { Renée café crème }\n"));
    scratch.write("words.natex", latin("\"Renée Böhm, café crème\"\n"));
    scratch.write("text.txt", PRINTED);
    let commands = [
        ("program.krl", "run program.krl", "Renée"),
        ("program.krl", "check program.krl", ""),
        ("people.csv", "import people.krl people.csv --as Person", "Renée"),
        ("names.txt", "extract names.vrules text.txt --tokenizer unicode", "Renée"),
        ("names.txt", "check names.vrules", ""),
        ("words.vrules", "extract words.vrules text.txt --tokenizer unicode", "Renée"),
        ("words.natex", "natex match --file words.natex < text.txt", "1"),
    ];
    for (file, command, printed) in commands {
        let outcome = scratch.run(&format!("krl {command}"), "");
        let warning = format!("`{file}` is not UTF-8; it is read as windows-1252");
        let warnings = outcome.errors.matches(&warning);
        assert!(
            outcome.status == Some(0) && outcome.output.contains(printed) && warnings.count() == 1,
            "{command}: {outcome:?}"
        );
    }
}
