//! What a host program sees, and the sentences of the references that no recorded case covers.

use expect_test::expect;
use krl::{Bundle, Extractor, Input, Match, Query, RuleKind, Word};

use crate::{collect, valet};

fn with_fields(found: Match) -> String {
    let fields: String = found.fields().map(|(name, value)| format!(" {name}={}", value.text)).collect();
    format!("{}: {}{fields}", found.rule(), found.text())
}

#[test]
fn a_bundle_needs_no_files() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("main.vrules", "lib <- lib.vrules\nr -> in @lib.city"),
        ("lib.vrules", "city Li-> cities.txt"),
        ("cities.txt", "la paz"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let stored =
        serde_json::to_string(Extractor::load(folder.path().join("main.vrules")).unwrap().bundle()).unwrap();
    drop(folder);
    let rules = Extractor::from_bundle(serde_json::from_str::<Bundle>(&stored).unwrap()).unwrap();
    assert_eq!(rules.rule("r").unwrap().fields, ["city"]);
    let query = Query::new().rule_with_fields("r", ["city"]);
    assert_eq!(
        collect(&rules, &query, Input::text("text", "in La Paz"), with_fields).unwrap(),
        ["r: in La Paz city=La Paz"]
    );
}

#[test]
fn a_template_gives_its_heads_together() {
    let rules = Extractor::from_srl("rules", ":- firm(any) { list(@kb.Firm) }\nT1: buyer(A);sold(B);how(\"cash\") :- firm(any,A) \"bought\" words(,) firm(any,B)").unwrap();
    assert_eq!(
        (rules.rule("T1").unwrap().kind, rules.kb_names()),
        (RuleKind::Template, vec!["Firm".to_owned()])
    );
    let run = |query: Query| {
        collect(
            &rules,
            &query.lexicon("Firm", ["Acme", "B&Q", "Zed Ltd"]),
            Input::text("text", "Acme bought b&q and Zed Ltd"),
            with_fields,
        )
        .unwrap()
    };
    assert_eq!(
        run(Query::new().rule("T1")),
        [
            "T1: Acme bought b&q buyer=Acme sold=b&q how=cash",
            "T1: Acme bought b&q and Zed Ltd buyer=Acme sold=Zed Ltd how=cash"
        ]
    );
    assert_eq!(run(Query::new().rule("sold")), ["sold: b&q", "sold: Zed Ltd"]);
    assert_eq!(
        run(Query::new().rule_with_fields("sold", ["buyer"]))[0],
        "sold: b&q buyer=Acme sold=b&q how=cash"
    );
    assert!(
        rules.search(&Query::new()).unwrap_err().to_string().contains("`@kb.Firm` needs a knowledge base")
    );
}

#[test]
fn a_caller_can_supply_words_with_tags_and_a_parse() {
    let word = |span, tag: &str, label: &str| {
        let mut word = Word::new(span);
        (word.tag, word.head, word.label) = (Some(tag.into()), Some(1), Some(label.into()));
        word
    };
    let words = vec![vec![word(0..3, "PROPN", "nsubj"), word(4..7, "VERB", "ROOT")]];
    let rules =
        Extractor::from_valet("rules", "v : tag[VERB]\ns ^ \\nsubj\nr ~ connects(s, v, ANY)\nl : lemma[run]")
            .unwrap();
    let run = |rule| {
        collect(&rules, &Query::new().rule(rule), Input::words("doc", "Zoë ran", words.clone()), with_fields)
    };
    assert_eq!(run("r").unwrap(), ["r: Zoë ran"]);
    assert!(run("l").unwrap_err().to_string().contains("the rule `l` needs lemmas"));
}

#[test]
fn valets_defects_are_not_copied() {
    let cases: [(&str, &str, &[&str]); 7] = [
        ("r -> x ( a b+ )? y", "x b y x a b y", &["x a b y"]),
        ("a : {a}\nb : {b}\nr ~ prefix(a, b, inverted)", "a b c b", &["b"]),
        ("a <-\n  b <-\n    c : {x}\nr -> &a.b.c y", "x y", &["x y"]),
        ("r ~ START", "a", &[]),
        ("a : {a}\nb : {b}\nc : {c}\nq ~ suffix(a, c)\nr ~[ a=b ] q", "c a c b", &["c"]),
        ("p -> a\nr ~[p=q] s\ns ~ p\nq -> b", "a b", &["b"]),
        ("h -> go\nn : {1 2 3}\nr ~ when(h, n)", "go 1. a 2. a 3", &["2", "3"]),
    ];
    for (rules, text, expected) in cases {
        assert_eq!(valet(rules, text).unwrap(), expected, "{rules}");
    }
}

#[test]
fn a_rule_that_cannot_run_says_why() {
    let cases = [
        ("r -> a @r?", "`r` reaches itself"),
        ("r ->[a=b, b=a] @a", "form a cycle"),
        ("a -> x\nb -> @a\nr ->[a=b] @a", "`b` reaches itself"),
        ("t : {a}\np -> a\nr ->[t=p] &t", "cannot be bound"),
        ("t : pos[NN]\nr ^ &t", "looks at a layer"),
        ("f $ frame(ANY)\ng $ reduce(f)\nr ~ match(g, ANY)", "reduces whole sentences"),
        ("r ~ widen(ANY, 1)", "`widen` is not supported"),
        ("r : {a}0.5", "embeddings"),
        ("r : tag[NOUN]", "needs part-of-speech tags"),
        ("r -> @ROOT", "needs a dependency parse"),
    ];
    for (rules, cause) in cases {
        let error = valet(rules, "a b").unwrap_err().to_string();
        assert!(error.contains(cause), "{rules}: {error}");
    }
}

#[test]
fn each_dialect_of_regex_keeps_its_own_meanings() {
    let python = |regex: &str, word: &str| {
        let rules = Extractor::from_valet("rules", &format!("r : /{regex}/"))?;
        let words = vec![vec![Word::new(0..word.chars().count())]];
        collect(&rules, &Query::new().rule("r"), Input::words("doc", word, words), |_| ())
            .map(|found| found.len() == 1)
    };
    for (regex, word) in [
        ("^{$", "{"),
        ("[]^-]", "^"),
        ("^a{,3}$", "aaa"),
        (r"^\w$", "½"),
        (r"\<", "<"),
        ("[[a]", "["),
        ("(?i)^[a-z]$", "ı"),
        (r"\101", "A"),
    ] {
        assert!(python(regex, word).unwrap(), "{regex}");
    }
    for (regex, word) in
        [(r"\w", "\u{301}"), (r"(?a)\d", "٣"), ("^a++a", "aa"), ("[[:alpha:]]", "b"), ("[a&&b]]", "a")]
    {
        assert!(!python(regex, word).unwrap(), "{regex}");
    }
    for regex in [r"\p{L}", "a**", "(?<=a+)b", "a(?i)b", r"\1", r"[\d-z]", r"\z", "(?<n>a)"] {
        assert!(python(regex, "a").is_err(), "{regex}");
    }
    let java = |regex: &str| {
        let rules = Extractor::from_srl("rules", &format!(":- e(x) {{ regex(\"{regex}\") }}")).unwrap();
        collect(&rules, &Query::new(), Input::text("text", "é É ab b αβ a.b"), |found| {
            found.text().to_owned()
        })
        .unwrap()
        .join(" ")
    };
    let found =
        [r"\w+", "(?i)é", "(?iu)é", "[a-z&&[^a]]+", r"\p{InGreek}+", r"\Qa.b\E", r"\p{Lower}|\p{IsLu}"]
            .map(java);
    assert_eq!(found, ["ab b", "é", "é É", "b", "αβ", "a.b", "É b"]);
}

#[test]
fn check_warns_of_what_cannot_be_meant() {
    let said = |rules: Extractor| -> String {
        let line = |found: &krl::Diagnostic| {
            format!(
                "{} {}: {}\n",
                if found.is_warning() { "warning" } else { "error" },
                found.place().unwrap().line(),
                found.message()
            )
        };
        rules.diagnostics().iter().map(line).collect()
    };
    let valet = "o <- ortho.vrules\nspare : { don't }\na -> 3.5 @nowhere\nb -> x ( a b+ )?\nc ~ select(typo, b)\nd -> (\n";
    expect![[r#"
        warning 1: the import `o` is unused: no rule references it
        warning 2: `spare` is unused: no rule references it
        warning 2: no token can equal `don't`
        warning 3: no token can equal `3.5`
        warning 3: undefined rule `nowhere`
        warning 4: Valet matches more than this says (its defect B1): it can enter the loop that ends the group without the rest of the group
        warning 5: nothing under `c` is named `typo`, so this finds nothing
        error 6: expected a literal, a reference or a group, but the statement ends
    "#]].assert_eq(&said(Extractor::from_valet("rules", valet).unwrap()));
    let srl = "@spare(\"a\")\n:- e(x) { \"mr.\" }\nh(X);g(Y) :- e(y,X)";
    expect![[r#"
        warning 2: no token can equal `mr.`
        warning 3: the variable `Y` is not in the body, so this head is left out
        warning 3: no entity rule tags `e/y`, so only tags in the input can match here
        warning 1: the list `@spare` is unused: no rule names it
    "#]]
    .assert_eq(&said(Extractor::from_srl("rules", srl).unwrap()));
}

#[test]
fn explaining_shows_the_tree_or_what_stopped_the_rule() {
    let valet = "n : /^\\d+$/\nsum -> &n ( , &n )*\nprice -> $ @sum each\nfor : {for}\nsale ~ prefix(for, price)\nf $ frame(price, cost=sum)";
    let rules = Extractor::from_valet("rules", valet).unwrap();
    let explain = |rules: &Extractor, rule, text| rules.explain(rule, text, &Query::new()).unwrap() + "\n";
    let srl = Extractor::from_srl(
        "rules",
        "P: :- \"in\" place(city) { ortho(\"^Lu\") }\nT: to(X) :- \"flew\" \"to\" place(city,X)",
    )
    .unwrap();
    let accounts = [
        explain(&rules, "f", "$1,200 each"),
        explain(&rules, "price", "at $1,200 apiece"),
        explain(&rules, "sale", "$5 each, for now"),
        explain(&srl, "to", "I flew in Oslo"),
    ];
    expect![[r#"
        tokens: $ 1 , 200 each
        f "$1,200 each" [0,5)
          cost = "1,200" [1,4)
          price "$1,200 each" [0,5)
            sum "1,200" [1,4)
              n "1" [1,2)
              n "200" [3,4)
        tokens: at $ 1 , 200 apiece
        price: no match: it got as far as "$1,200" [1,5)
          stopped by token 5 "apiece", where it wants each or , (in sum)
        tokens: $ 5 each , for now
        sale: no match
          prefix(for, ...) gives nothing, from:
            "$5 each" [0,3)
        tokens: I flew in Oslo
        tagged: I flew in <place cl="city"> Oslo </place>
        T: no match: it got as far as "flew" [1,2)
          stopped by token 2 "in", where it wants "to"
    "#]]
    .assert_eq(&accounts.concat());
}
