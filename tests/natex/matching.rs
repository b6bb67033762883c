//! What Emora cannot be asked: where it has a fault, where we accept more, and errors.

use krl::{NatexNlg, NatexNlu, Runtime, Utterance, Variables};

use crate::{check, said_in};

#[test]
fn literals_values_and_members_are_plain_text() {
    check(&[
        ("3.5", "3x5", "no"),
        ("\"ok?\"", "ok?", "yes"),
        ("\"a(b\"", "a(b", "yes"),
        ("#SET($v=a.c) $v", "abc", "no"),
        ("#U(a.c)", "abc", "no"),
        ("[!$x=/.../ $x]", "a.c abc", "no"),
    ]);
}

#[test]
fn variables_are_read_from_left_to_right() {
    check(&[
        ("{$missing, hi}", "hi", "no"),
        ("[!$x={a, b} [$x]]", "b then b", "yes x=b"),
        ("[!{$x=a, b} $x]", "b b", "no"),
        ("#SET($k=1) [![!#IF($k=1) go]]", "go", "yes k=1"),
        ("[$x=#U(ice, ice cream)]", "some ice cream", "yes x=ice cream"),
        ("$a.b=x $1=y", "x y", "yes 1=y a.b=x"),
        ("[!-$x=c, a]", "a", "yes"),
        ("#SET(s, #U(a, b)) $s", "b", "yes s={\"a\", \"b\"}"),
    ]);
}

#[test]
fn regexes_are_enclosed_and_read_as_python_reads_them() {
    check(&[
        ("/a|b/", "a", "yes"),
        ("/(?i)a/ b", "A B", "no"),
        ("/(?i:é)x/", "Éx", "yes"),
        ("/a$/", "a", "yes"),
        ("<$x=/.+/>", "a b", "yes x=a b"),
        (r"[!a -/\w+/]", "a", "yes"),
        (r"/[\w-.]+/", "a-b.c", "yes"),
        (r"/[[a]+[]x][^]]/", "[a]y", "yes"),
        (r"/[a&&b~~]+/", "a&b~", "yes"),
        (r"/[[:alpha:]]+\<\x2f\Z/", "ab</", "yes"),
        (r"/a{,2}b{2,}?c{2}/", "abbbcc", "yes"),
        (r"/(\w)(?P<n>\w)\1/", "aba", "yes n=b"),
        (r"/(?P<n>a)|(?P<n>b)/", "b", "yes n=b"),
        (r"/(?>a+)a/", "aaa", "no"),
        (r"/a++b/", "aab", "yes"),
        (r"/.*(?<=a\w+ )b/", "axyz b", "yes"),
        (r"/\P{L}\B\d/", "12", "yes"),
        (r"/(a*)*b/", "aaab", "yes"),
    ]);
}

#[test]
fn stray_white_space_is_accepted() {
    check(&[("{ a ,\n\tb }  [! c ]", "b c", "yes"), ("#U( a,  b)", "b", "yes")]);
}

#[test]
fn syntax_errors_have_a_column_and_a_cause() {
    for (source, column, message) in [
        ("", 1, "the expression is empty"),
        ("a [b", 3, "this is never closed by `]`"),
        ("{a, }", 3, "a comma must stand between two terms"),
        ("a,", 2, "a comma must stand between two terms"),
        ("#U(a,)", 5, "a comma must stand between two terms"),
        ("café", 4, "`é` cannot stand outside quotes"),
        ("hi!", 3, "`!` cannot stand outside quotes"),
        ("(a)", 1, "`(` cannot stand outside quotes"),
        ("a \"\"", 3, "this quotation is empty"),
        ("//", 1, "this regex is empty"),
        ("[!]", 1, "these brackets are empty"),
        ("a -", 4, "expected a term, but the expression ends"),
        ("$ a", 1, "expected a name after `$`"),
        (
            "a /[z-a]/",
            3,
            "this regex is malformed: invalid character class range, the start must be <= the end",
        ),
        (r"/\2/", 1, "this regex is malformed: it has no group 2"),
    ] {
        let error = NatexNlu::new(source).unwrap_err();
        let diagnostic = &error.diagnostics()[0];
        assert_eq!(
            (diagnostic.place().unwrap().column(), diagnostic.message()),
            (column, message),
            "{source}"
        );
    }
    for source in ["[a]", "<a>", "-a", "a?", "a*", "a+", "/a/"] {
        assert!(NatexNlg::new(source).unwrap_err().to_string().contains("cannot be generated"), "{source}");
    }
}

#[test]
fn random_text_is_compiled_or_refused_without_a_panic() {
    let pieces: Vec<_> =
        r#"a é , [ [! ] { } < > / / / " ` - ? * + $x = #U( #SET( #LEM( ) ( \ \w (?< (?= {2} ^ [: :] |"#
            .split(' ')
            .chain([" "])
            .collect();
    let (mut random, mut runtime, mut compiled) = (fastrand::Rng::with_seed(1), Runtime::new(), 0);
    runtime.on_natex_warning(|warning| drop(warning.to_string()));
    for round in 0..40_000 {
        let source: String = (0..random.usize(1..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let source = if round % 2 == 0 { format!("/{source}/") } else { source };
        if let Ok(natex) = NatexNlu::new(&source) {
            runtime.hear(&natex, &Utterance::new("a é, aé"), &mut Variables::new()).unwrap();
            compiled += 1;
        }
        if let Ok(natex) = NatexNlg::new(&source) {
            runtime.say(&natex, &mut Variables::new()).unwrap();
        }
    }
    assert!(compiled > 1000);
}

#[test]
fn dialogues_normalize_what_they_hear() {
    for (text, normalized) in [
        ("I won't, it's late; dont", "i will not it is late do not"),
        ("Im gonna tell U. IDK!", "i am going to tell you i do not know"),
        ("its ill well were Ann's here", "its ill well were anns here"),
        ("She shouldn’t’ve, they're", "she should not have they are"),
        ("  E-mail 3.5  CANNOT can't ", "email 35  can not can not"),
        ("the U.S. and a U-turn", "the us and a uturn"),
        ("Cafe\u{301}\u{a0}東京", "café 東京"),
    ] {
        assert_eq!(Utterance::normalized(text).text(), normalized);
    }
}

#[test]
fn only_the_chosen_option_of_a_generation_counts() {
    let runtime = &mut Runtime::new();
    assert_eq!(said_in(runtime, "{$missing, `a_$b`}"), "a_$b");
    assert_eq!(said_in(runtime, "{$x=a, b} $x"), "a a");
    assert_eq!(said_in(runtime, "$x={a, b} #IF($x=b)"), "b ");
    assert_eq!(said_in(runtime, "$y=[!{a, b} {c, d}] #EQ($y, b c)"), "b c ");
    assert_eq!(said_in(runtime, "#RAND(x, a, b) $x"), " a| b");
    let picky = NatexNlg::new("$y=[!{a, b} {c, d}] #EQ($y, b c)").unwrap();
    for _ in 0..20 {
        assert_eq!(runtime.say(&picky, &mut Variables::new()).unwrap().unwrap(), "b c ");
    }
    let mut variables = Variables::new();
    assert_eq!(runtime.say(&NatexNlg::new("$x=a $missing").unwrap(), &mut variables).unwrap(), None);
    assert_eq!(variables, Variables::new());
}

#[test]
fn generation_is_even_and_repeatable_under_a_seed() {
    let natex = NatexNlg::new("{a, a, a, b}").unwrap();
    let draw = |seed| {
        let mut runtime = Runtime::new();
        runtime.set_seed(seed);
        (0..400).map(|_| runtime.say(&natex, &mut Variables::new()).unwrap().unwrap()).collect::<String>()
    };
    assert_eq!(draw(7), draw(7));
    assert_ne!(draw(7), draw(8));
    assert!((160..240).contains(&draw(7).matches('b').count()));
}
