//! `krl extract` and `krl tokens`, as a shell sees them.

use crate::support::Scratch;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("all.vrules", "r ~ _\n");
    scratch
}

#[test]
fn a_file_that_cannot_be_read_is_skipped_and_fails_the_run() {
    let scratch = scratch();
    scratch.write("in/a.txt", "one");
    scratch.write("in/b.bin", b"\0\x01\x02");
    scratch.write("in/c.jsonl", "{\"text\":\"two\"}\n{\"body\":1}\nnot json\n\n{\"text\":\"three\"}");
    scratch.write("in/.hidden", "four");
    let outcome = scratch.run(
        "krl extract all.vrules in absent.txt --format csv | cut -d, -f1,8; krl tokens in >/dev/null 2>&1",
        "",
    );
    assert_eq!(outcome.output, "doc,text\nin/a.txt,one\nin/c.jsonl:1,two\nin/c.jsonl:5,three\n");
    for cause in [
        "`in/b.bin`: it is a binary",
        "in/c.jsonl:2: there is no field `text`",
        "in/c.jsonl:3: this is not JSON",
        "`absent.txt`",
    ] {
        assert!(outcome.errors.contains(cause), "{}", outcome.errors);
    }
    assert_eq!(outcome.status, Some(1));
}

#[test]
fn text_stays_text_in_every_format() {
    let (scratch, text) = (scratch(), "=cmd(\"<script>\") \x1b[2J\u{9b}\u{202e}x");
    let print = |format| scratch.run(&format!("krl extract all.vrules - --format {format}"), text).output;
    for format in ["table", "jsonl", "csv", "html"] {
        assert!(!print(format).contains(['\x1b', '\u{9b}', '\u{202e}']), "{format}");
    }
    assert_eq!(serde_json::from_str::<serde_json::Value>(&print("jsonl")).unwrap()["text"], text);
    assert!(print("csv").contains(",\"'=cmd(\"\"<script>\"\")"));
    assert_eq!(
        (print("html").matches("<script>").count(), print("html").matches("&lt;script&gt;").count()),
        (1, 2)
    );
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_wrong_call_gives_2() {
    let scratch = scratch();
    let outcome = scratch
        .run("yes 'a b.' | { krl extract all.vrules - --format jsonl; echo $? >&2; } | head -1 | wc -l", "");
    assert_eq!((outcome.output.trim(), &*outcome.errors), ("1", "0\n"));
    for flags in ["--encoding klingon", "--tokenizer x", "--jobs 0", "--format pdf"] {
        assert_eq!(scratch.run(&format!("krl extract all.vrules - {flags}"), "").status, Some(2), "{flags}");
    }
}

#[test]
fn a_lone_srl_file_finds_its_lists_and_its_project() {
    let scratch = scratch();
    scratch.write("lone.rule.srl", ":- place(city) { list(%geo) }");
    scratch.write("geo.wordlist.srl", "@city=(“La Paz”)");
    assert_eq!(
        scratch.run("krl extract lone.rule.srl - --format tagged", "to La Paz.").output,
        "to <place cl=\"city\"> La Paz </place> . \n"
    );
    let templates =
        concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads/events-srl/template_rules/events.rule.srl");
    assert_eq!(
        scratch.run(&format!("krl extract '{templates}' - --format heads"), "for $5 in London").output,
        "in_city(London)\nprice($ 5);price_kind(\"quoted\")\n"
    );
}
