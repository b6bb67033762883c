//! Files as people save them, and streams that are cut into chunks.

use krl::{Extractor, Input, Match, Options, Query, Reporting, Result, Split, Tokenizer};

use crate::{collect, options};

const RULES: &str = "# tokenizer: unicode\ncap : /^[A-ZÀ-Ý]/\nr -> in &cap+\n";
const TEXT: &str =
    "Zoë’s café in Köln paid 5 € for crème brûlée.\n\nIt was déjà vu in São Paulo, naïve or not\n";

fn row(found: Match) -> String {
    format!("{} {} {:?} {}", found.sentence().number(), found.rule(), found.span(), found.text())
}

fn read(rules: &Extractor, name: &str, bytes: &[u8], options: Options) -> Result<Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    collect(rules, &Query::new().rule("r").options(options), Input::path(folder.path()), row)
}

fn places(bytes: &[u8]) -> Result<Vec<String>> {
    read(&Extractor::from_valet("rules", RULES)?, "text.txt", bytes, Options::default())
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_encoding_gives_the_same_matches_and_spans() {
    let marked = format!("\u{FEFF}{TEXT}");
    let saved = [
        TEXT.trim_end().into(),
        TEXT.replace('\n', "\r").into(),
        TEXT.replace("in ", "in\t").replace("5 ", "5\u{A0}").into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(TEXT, u16::to_le_bytes),
        utf16(TEXT, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(TEXT).0.into_owned(),
    ];
    for bytes in saved {
        let found: Vec<_> = places(&bytes).unwrap().iter().map(|row| row.replace('\t', " ")).collect();
        assert_eq!(found, ["0 r 11..18 in Köln", "1 r 62..74 in São Paulo"], "{bytes:?}");
    }
}

#[test]
fn a_code_page_that_shows_late_is_still_found() {
    let text = "Plain words go here. ".repeat(20_000) + TEXT;
    assert_eq!(places(&encoding_rs::WINDOWS_1252.encode(&text).0).unwrap(), places(text.as_bytes()).unwrap());
}

#[test]
fn spans_count_code_points_of_the_decoded_document() {
    assert_eq!(places("👩‍👩‍👧 ok\r\n\r\nin Oslo".as_bytes()).unwrap(), ["1 r 12..19 in Oslo"]);
}

#[test]
fn what_is_not_text_is_refused_with_its_cause() {
    assert!(places(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").unwrap_err().to_string().contains("binary file"));
    assert!(places(b"\xFF\xFE\0\0a\0\0\0").unwrap_err().to_string().contains("UTF-32"));
    let named = options(|options| options.encoding = Some("utf-8".into()));
    let refusal =
        read(&Extractor::from_valet("rules", RULES).unwrap(), "text.txt", b"ok\nK\xF6ln", named).unwrap_err();
    assert!(refusal.to_string().contains("line 2 is not valid UTF-8"), "{refusal}");
}

#[test]
fn the_unicode_tokenizer_ignores_how_accents_are_written() {
    let rules = "# tokenizer: unicode\nr i-> köln | Sa\u{303}o Paulo";
    assert_eq!(crate::valet(rules, "Ko\u{308}ln, São Paulo").unwrap(), ["Ko\u{308}ln", "São Paulo"]);
}

fn random_text(seed: u64, bytes: usize) -> String {
    let parts = [
        "Ann", "met", "Mr", "é😀", "Inc", "7", "A", "go", ".", ". ", ". ", "? ", "!", ") ", " ", " ", " ",
        "\n", "\r\n", "\n\n",
    ];
    let (mut random, mut text) = (fastrand::Rng::with_seed(seed), String::new());
    while text.len() < bytes {
        text += parts[random.usize(..parts.len())];
    }
    text
}

/// A line of JSON Lines is never cut, so it shows what the cuts of a file must not change.
#[test]
fn neither_chunks_nor_jobs_change_a_result() {
    let text = random_text(1, 300_000) + " Zed. " + &random_text(2, 150_000);
    let whole = serde_json::json!({ "text": text }).to_string();
    let rules = Extractor::from_valet(
        "rules",
        "z -> Zed\nlast -> &ANY @END\nr ~ union(when(z, last), when(not z, _))",
    )
    .unwrap();
    let ways =
        [Tokenizer::Valet, Tokenizer::Unicode, Tokenizer::Srl].map(|tokenizer| (tokenizer, Split::Sentences));
    for (tokenizer, split) in ways.into_iter().chain([(Tokenizer::Valet, Split::Lines)]) {
        let with = |jobs| {
            options(|options| {
                (options.jobs, options.tokenizer, options.split) = (jobs, Some(tokenizer), split)
            })
        };
        let expected = read(&rules, "text.jsonl", whole.as_bytes(), with(1)).unwrap();
        assert!(expected.len() > 1000);
        for jobs in [1, 3] {
            assert!(
                read(&rules, "text.txt", text.as_bytes(), with(jobs)).unwrap() == expected,
                "{tokenizer:?} {split:?} {jobs}"
            );
        }
    }
}

#[test]
fn conllu_is_numbered_and_spanned_across_chunks() {
    let sentence = "# text\r\n1-2\tdon't\t_\t_\t_\t_\t_\t_\t_\t_\r\n1\tdo\tdo\tAUX\t_\t_\t3\taux\t_\t_\r\n\
        2\tn't\tnot\tPART\t_\t_\t3\tadvmod\t_\t_\r\n3\tgö\tgo\tVERB\t_\t_\t0\troot\t_\tSpaceAfter=No\r\n4\t!\t!\tPUNCT\t_\t_\t3\tpunct\t_\t_\r\n\r\n";
    let (rules, text) = (Extractor::from_valet("rules", "r ^ /aux \\punct").unwrap(), sentence.repeat(3000));
    let expected: Vec<_> = (0..3000).map(|n| format!("{n} r {:?} don't gö!", n * 10..n * 10 + 9)).collect();
    assert!(
        read(&rules, "parsed.conllu", text.as_bytes(), options(|options| options.jobs = 2)).unwrap()
            == expected
    );
    let faulty =
        read(&rules, "parsed.conllu", (text + "1\tonly\n").as_bytes(), Options::default()).unwrap_err();
    assert!(faulty.to_string().contains("parsed.conllu:21001: not CoNLL-U"), "{faulty}");
}

fn sentences(tokenizer: Tokenizer, text: &str) -> String {
    let query = Query::new()
        .report(Reporting::Tagged)
        .options(options(|options| options.tokenizer = Some(tokenizer)));
    let lines =
        collect(&Extractor::from_srl("none", "").unwrap(), &query, Input::text("text", text), |line| {
            line.text().to_owned()
        });
    lines.unwrap().join("| ").trim_end().to_owned()
}

#[test]
fn each_splitter_cuts_where_its_reference_says() {
    let cases = [
        (
            Tokenizer::Valet,
            "Dr. No ran; 12. Inc. said \"stop.\" Then",
            "Dr . No ran ; | Inc . | said \" stop . \" Then",
        ),
        (
            Tokenizer::Unicode,
            "Acme Inc. said so. \"Go!\" Dr. J. Li's 3.5 is U.S. Steel Co. The end",
            "Acme Inc . said so . | \" Go ! \" | Dr . J . Li 's 3.5 is U.S . Steel Co . | The end",
        ),
        (
            Tokenizer::Srl,
            "in 1999. Then plan B? Yes. I go. so (it ends.) Why?! Now. End",
            "in 1999 . Then plan B ? Yes . I go . so ( it ends . ) | Why ? ! | Now . End",
        ),
        (
            Tokenizer::Srl,
            "a.m. B&Q jo_b@x.org 9,000.25 x-y-1 “so-so” €",
            "a.m. B&Q jo_b@x.org 9,000.25 x - y-1 so - so",
        ),
        (Tokenizer::Spaces, "a,b <x cl=\"y\">c</x>", "a,b <x cl=\"y\"> c </x>"),
        (Tokenizer::Icu, "東京に行く。大阪も好き", "東京 に 行く 。 | 大阪 も 好き"),
    ];
    for (tokenizer, text, expected) in cases {
        assert_eq!(sentences(tokenizer, text), expected);
    }
}
