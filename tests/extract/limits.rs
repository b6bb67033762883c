//! Input past a limit is refused by name, and input below it costs no more than its steps allow.

use krl::{ErrorKind, Extractor, Input, Query, Reporting};

use crate::{by_lines, collect, options, valet};

#[test]
fn deep_nesting_is_refused_in_every_parser() {
    let deep = |open: &str, inner: &str| open.repeat(200_000) + inner + &")".repeat(200_000);
    let statements = [
        format!("r -> {}", deep("(", "a")),
        format!("r ^ {}", deep("(", "a")),
        format!("r : {}", deep("(", "{a}")),
        format!("r : /{}/", deep("(", "a")),
        format!("r ~ {}", deep("union(", "a")),
        format!("r ~ when({}, a)", deep("(", "a")),
        (0..600).map(|depth| format!("{}n <-\n", " ".repeat(depth))).collect(),
    ];
    for rules in statements {
        assert_eq!(
            Extractor::from_valet("rules", &rules).unwrap_err().kind(),
            ErrorKind::Limit,
            "{}",
            &rules[..20]
        );
    }
    let rules = format!(":- e(x) {{ regex(\"{}\") }}", "[".repeat(200_000));
    assert_eq!(Extractor::from_srl("rules", &rules).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_long_chain_of_references_needs_no_large_stack() {
    let link = |n: usize| {
        if n.is_multiple_of(2) { format!("r{} -> @r{n}\n", n + 1) } else { format!("r{} ~ r{n}\n", n + 1) }
    };
    let rules = format!("r0 -> a\n{}r ~ select(r0, r3000)", (0..3000).map(link).collect::<String>());
    assert_eq!(valet(&rules, "b a").unwrap(), ["a"]);
}

#[test]
fn regexes_are_held_to_a_size_and_to_a_number_of_steps() {
    assert_eq!(valet(r"r : /((\w{99}){99}){99}/", "a").unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(
        valet(r"r : /^(a|aa)+(?<!x)\1b/", &("a".repeat(80) + "cb")).unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn optional_wildcards_in_a_row_cost_little() {
    let text = "a ".repeat(60) + "z";
    assert_eq!(valet(&format!("r -> {} z", "&ANY? ".repeat(40)), &text).unwrap(), ["a ".repeat(40) + "z"]);
    let gaps = "words(,1) optional(\"a\") ".repeat(40);
    let rules =
        Extractor::from_srl("rules", &format!(":- {gaps} e(x) {{ \"z\" }}\nh(X) :- {gaps} e(x,X)")).unwrap();
    assert_eq!(
        collect(&rules, &Query::new(), Input::text("text", &*text), |found| found.rule().to_owned()).unwrap(),
        ["e/x", "h"]
    );
    let every_match = Query::new().report(Reporting::Heads);
    assert_eq!(
        collect(&rules, &every_match, Input::text("text", text), |_| ()).unwrap_err().kind(),
        ErrorKind::Limit
    );
}

/// With no steps but those that its tokens bring, anything quadratic would be refused.
#[test]
fn one_long_line_costs_linear_time() {
    let text =
        "on Monday Ann Lee said in London that John Smith paid $5 for the war in Iraq and ".repeat(4000);
    for (workload, rule, matches) in [("news.vrules", "speech", 4000), ("events-srl", "conflict", 4000)] {
        let rules = Extractor::load(format!("benches/workloads/{workload}")).unwrap();
        let query = Query::new().options(options(|options| options.max_steps = 0));
        let found = collect(&rules, &query, Input::text("text", text.replace("Ann Lee", "Enron")), |found| {
            found.rule() == rule
        });
        assert_eq!(found.unwrap().into_iter().filter(|&is_it| is_it).count(), matches);
    }
}

#[test]
fn work_that_grows_faster_is_refused() {
    let rules = Extractor::from_valet("rules", "r ~ select(ANY, near(ANY, 9999, ANY))").unwrap();
    let query = Query::new().options(options(|options| options.max_matches = 50_000));
    let refusal = collect(&rules, &query, Input::text("text", "a ".repeat(500)), |_| ()).unwrap_err();
    assert!(refusal.to_string().contains("more than 50000 matches in one sentence"), "{refusal}");
    let query = Query::new().options(options(|options| options.max_sentence = 100));
    assert_eq!(
        collect(&rules, &query, Input::text("text", "a ".repeat(500)), |_| ()).unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_large_lexicon_is_one_look_up() {
    let rules = Extractor::from_valet("rules", "r -> @kb.Part").unwrap();
    let query = by_lines().lexicon("Part", (0..100_000).map(|number| format!("part {number}")));
    let found = collect(&rules, &query, Input::text("text", "Part 99999 and part 100000"), |found| {
        found.text().to_owned()
    });
    assert_eq!(found.unwrap(), ["Part 99999"]);
}
