use expect_test::expect;

use crate::{folder, run, transcript};

pub const RULES: &str = "# tokenizer: unicode
cap : /^[A-ZÅ]/
figure : /^\\d/
buyer -> &cap+
target -> &cap+
price -> &figure
deal -> @buyer bought @target ( for @price ) ?
";

pub const DEALS: &str = r#"(Load "deals.vrules")
# Company^1
    1: Exclusive(Company, City)
# City
# Deal^1
    1: ExtractedBy(deal)
  buyer: A Company
  target: A Company
  price:^2 A Number
    2: Trigger(WhenFilled, '(Print "price" FILLER))
  note: A String
# Oslo
  self: A City
(Defun All () (Print (Values 'd (FindAll \?d; A Deal/)) (Values 'c (FindAll \?c; A Company/))))
"#;

const FILES: [(&str, &str); 2] = [("deals.vrules", RULES), ("deals.krl", DEALS)];

fn deals(more: &[(&str, &str)], program: &str) -> String {
    run(&[&FILES, more].concat(), &format!("(Load \"deals.krl\")\n{program}"))
}

#[test]
fn an_edit_withdraws_what_is_gone_and_leaves_the_rest_alone() {
    let scratch = folder(&FILES);
    let read = |text| {
        scratch.write("a.txt", text);
        transcript(&scratch, "krl read deals.krl a.txt --db k.db -e '(All)'")
    };
    let first = "Acme bought Globex for 5. Hooli bought Initech for 7. Acme bought Vandelay.";
    let second = "It is news. Hooli bought Initech for 8. Acme bought Globex for 5.";
    expect![[r#"
        price 5
        price 7
        (Deal1 Deal2 Deal3) (Acme Globex Hooli Initech Vandelay)
        --
        (Deal1 Deal2 Deal3) (Acme Globex Hooli Initech Vandelay)
        --
        price 8
        (Deal1 Deal2) (Acme Globex Hooli Initech)
        --
        NIL NIL
    "#]]
    .assert_eq(&[read(first), read(first), read(second), read("")].join("--\n"));
}

#[test]
fn what_an_edit_replaces_does_not_conflict_with_its_replacement() {
    let owned = "(Load \"deals.vrules\")\n# Company\n# Deal^1\n    1: ExtractedBy(deal)\n  buyer: A Company\n  target:^2 A Company\n    2: Unique()\n";
    let scratch = folder(&[FILES[0], ("owned.krl", owned)]);
    let read = |text| {
        scratch.write("a.txt", text);
        transcript(&scratch, "krl read owned.krl a.txt --db k.db --format csv")
    };
    expect![[r#"
        self,is a,buyer,target
        Acme,Company,,
        Globex,Company,,
        Deal1,Deal,Acme,Globex
        set aside: a.txt [20, 39): "Hooli bought Globex" is not a Deal: the target is `Unique`, so Globex cannot be the target of both it and Deal1
        self,is a,buyer,target
        Hooli,Company,,
        Deal1,Deal,Hooli,Globex
    "#]]
        .assert_eq(&(read("Acme bought Globex. Hooli bought Globex.") + &read("Hooli bought Globex.")));
}

#[test]
fn a_made_unit_lasts_while_any_document_uses_it() {
    let texts = [
        ("a.txt", "Acme bought Globex."),
        ("b.txt", "Hooli bought GLOBEX. Acme bought Globex."),
        ("c.txt", "Initech bought Globex."),
    ];
    let program = r#"(For name in '("a.txt" "b.txt" "c.txt") (Read name))
(All)
(For name in '("a.txt" "b.txt" "b.txt" "c.txt") (Print (Unread name)) (All))"#;
    expect![[r#"
        (Deal1 Deal2 Deal3) (Acme Globex Hooli Initech)
        T
        (Deal1 Deal2 Deal3) (Acme Globex Hooli Initech)
        T
        (Deal3) (Globex Initech)
        NIL
        (Deal3) (Globex Initech)
        T
        NIL NIL
    "#]]
    .assert_eq(&deals(&texts, program));
}

#[test]
fn equal_means_the_same_fillers_but_for_those_added_later() {
    let program = r#"# Acme
  self: A Company
# Globex
  self: A Company
# Told
  self: A Deal with buyer = Acme; target = Globex; price = 5
(Print (Read "a.txt"))
(Describe $Deal1 \A Deal with note = "checked"/)
(Print (ReadText "Then, Acme bought Globex."))
(Unread "a.txt")
(Print (Show $Told))"#;
    expect![[r#"
        (Deal1)
        NIL
        # Told
          self: A Deal with buyer = Acme; target = Globex; price = 5
    "#]]
    .assert_eq(&deals(&[("a.txt", "Acme bought Globex for 5.0. Acme bought Globex.")], program));
}

#[test]
fn a_candidate_that_is_set_aside_makes_nothing_and_says_why() {
    let program = r#"(Print (ReadText "Oslo bought Globex for 5. Acme bought Globex for 1,5."))
(For entry in (SetAside) (Print entry))
(Print (Unit "Globex") (ReadText "Acme bought Globex for 1,5." 'DecimalComma))"#;
    expect![[r#"
        NIL
        (Deal Oslo bought Globex for 5 the buyer cannot be both a City (Oslo) and a Company)
        (Deal Acme bought Globex for 1,5 price "1,5" is a number only with a decimal comma, which `--decimal comma` chooses)
        price 1.5
        NIL (Acme Globex Deal1)
    "#]].assert_eq(&deals(&[], program));
}

#[test]
fn names_link_across_accents_and_line_breaks_and_never_take_another_name() {
    let program = "# Åland\n  self: A Company\n# BigOil\n  self: A Company
(Print (ReadText \"A\u{30A}land bought Big\\nOil. Big Oil bought Deal. Deal bought City Lights.\"))
(Print (Show $Deal1))
(Print (Show $Deal_1))";
    expect![[r#"
        (Deal1 Deal_1 Deal2 CityLights Deal3)
        # Deal1
          self: A Deal with buyer = Åland; target = BigOil
        # Deal_1^1
            1: Alias("Deal")
          self: A Company
    "#]]
    .assert_eq(&deals(&[], program));
}

#[test]
fn slots_decide_the_type_and_self_names_the_individual() {
    let rules = "cap : /^[A-Z]/\nword : /^\\w+$/\nself -> &cap\nlevel -> &word\nsize -> &word\nstop -> &cap
trip -> @self went @level with @size via @stop+";
    let program = r#"(Load "r.vrules")
# Port
# Ship^1
    1: ExtractedBy(trip)
  level: Or('fast, 'slow)
  size: Or(An Integer, A String)
  stop: SequenceOf(A Port)
(ReadText "Petrel went fast with twelve via Oslo Kiel Oslo. Tern went slow with few via Kiel. Auk went oddly with 3 via Rome.")
(Print (Show $Petrel))
(Print (Show $Tern))
(Print (SetAside))
(ReadText "Tern went fast with few via Kiel.")
(Print (SetAside))"#;
    expect![[r##"
        # Petrel^1
            1: Alias("Petrel")
          self: A Ship with level = 'fast; size = 12; stop = <Oslo, Kiel, Oslo>
        # Tern^1
            1: Alias("Tern")
          self: A Ship with level = 'slow; size = "few"; stop = <Kiel>
        ((Ship Auk went oddly with 3 via Rome the level of Auk must be Or('fast, 'slow), which 'oddly contradicts))
        ((Ship Tern went fast with few via Kiel the level of Tern cannot be both 'fast and 'slow))
    "##]].assert_eq(&run(&[("r.vrules", rules)], program));
}

#[test]
fn srl_templates_and_valet_rules_read_together_in_the_order_of_the_text() {
    let project = "<srlproject name=\"p\"><corpus processor=\"English\"/><entity_rulesets><ruleset>e</ruleset></entity_rulesets>\
        <template_rulesets><ruleset>t</ruleset></template_rulesets></srlproject>";
    let files = [
        ("p/project.xml", project),
        (
            "p/entity_rules/e.rule.srl",
            "R1: :- place(city) { list(@kb.City) }\nR2: :- amount(n) { ortho(\"Np\") }",
        ),
        (
            "p/template_rules/t.rule.srl",
            "T1: place(P);count(N);kind(\"flu\") :- amount(n,N) \"cases\" \"in\" place(city,P)",
        ),
    ];
    let program = r#"(Load "p")
# Outbreak^1
    1: ExtractedBy(T1)
  place: A City
  count: An Integer
  kind: A String
(Print (ReadText "We saw 1,200 cases in Oslo. Acme bought Globex. We saw 3 cases in Rome. We saw 4 cases in oslo."))
(Print (Show $Outbreak1))"#;
    expect![[r##"
        (Outbreak1 Acme Globex Deal1 Outbreak2)
        # Outbreak1
          self: An Outbreak with place = Oslo; count = 1200; kind = "flu"
    "##]]
    .assert_eq(&deals(&files, program));
}

#[test]
fn a_load_of_rules_is_undone_with_its_transaction() {
    let program = r#"# Deal^1
    1: ExtractedBy(deal)
  buyer: A String
(Print (Suppose (Load "deals.vrules") (Length (ReadText "Acme bought Globex."))))
(ReadText "Acme bought Globex.")"#;
    expect![[r#"
        1
        error: Deal says `ExtractedBy(deal)`, but no loaded file has that rule
         --> main.krl:5:1
          |
        5 | (ReadText "Acme bought Globex.")
          | ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
          |
          = help: load the rules first, as in `(Load "news.vrules")`
        status Some(1)
    "#]]
    .assert_eq(&run(&FILES, program));
}

#[test]
fn a_veto_of_the_instance_takes_its_made_fillers_too() {
    let program = r#"(Load "deals.vrules")
# Company
# Deal^1
    1: ExtractedBy(deal)
  self:^2
    2: Trigger(BeforeIdentified, '(Veto))
  buyer: A Company
(Print (ReadText "Acme bought Globex.") (Unit "Acme") (SetAside))"#;
    expect![[r#"
        NIL NIL ((Deal Acme bought Globex a demon vetoed it))
    "#]]
    .assert_eq(&run(&FILES, program));
}

#[test]
fn an_unreadable_file_in_a_folder_is_reported_and_the_rest_is_read() {
    let texts = [
        ("in/a.txt", "Acme bought Globex."),
        ("in/b.bin", "\0\u{1}\u{2}\0\0\0\u{3}PK"),
        ("in/c.jsonl", "{\"text\":\"Oslo bought Hooli.\"}\n{\"text\":\"Hooli bought Acme.\"}\n"),
    ];
    let scratch = folder(&[&FILES[..], &texts].concat());
    let twice =
        "krl read deals.krl in missing.txt --db k.db; krl read in --db k.db -e '(Unread \"in\")' -e '(All)'";
    expect![[r#"
        error: cannot read `in/b.bin`: it is a binary file, not text
         |
         = help: if it is text after all, name the file's encoding with `--encoding`, or save it as UTF-8
        error: cannot read `missing.txt`: No such file or directory (os error 2)

        Deal   buyer  target  price  note
        -----  -----  ------  -----  ----
        Deal1  Acme   Globex
        Deal2  Hooli  Acme

        Company: Acme, Globex, Hooli

        set aside: in/c.jsonl:1 [0, 17): "Oslo bought Hooli" is not a Deal: the buyer cannot be both a City (Oslo) and a Company
        2 documents: 5 new units, 1 set aside
        error: cannot read `in/b.bin`: it is a binary file, not text
         |
         = help: if it is text after all, name the file's encoding with `--encoding`, or save it as UTF-8
        NIL NIL
        status Some(1)
    "#]].assert_eq(&transcript(&scratch, twice));
}

#[test]
fn standard_input_is_read_and_a_call_without_text_is_wrong() {
    let commands =
        "echo 'Acme bought Globex for 5.' | krl read deals.krl - --format jsonl; krl read deals.krl";
    expect![[r#"
        price 5
        {"self":"Acme","is a":["Company"],"buyer":null,"target":null,"price":null,"note":null}
        {"self":"Globex","is a":["Company"],"buyer":null,"target":null,"price":null,"note":null}
        {"self":"Deal1","is a":["Deal"],"buyer":"Acme","target":"Globex","price":5,"note":null}
        error: `krl read` needs a knowledge base and then some text, as in `krl read news.krl story.txt`
        status Some(2)
    "#]]
    .assert_eq(&transcript(&folder(&FILES), commands));
}

#[test]
fn the_news_desk_reads_its_sample() {
    let command =
        format!("cd '{}' && krl read kb/news/news.krl kb/news/sample.txt", env!("CARGO_MANIFEST_DIR"));
    expect![[r#"
        Big deal: Nordlys pays 1.2 billion for KestrelFreight
        Now watching KestrelFreight because Nordlys bought it
        Now watching TernLogistics because KestrelFreight bought it

        Acquisition   buyer           target               price  date
        ------------  --------------  --------------  ----------  ----------
        Acquisition1  Nordlys         KestrelFreight  1200000000  2025-03-03
        Acquisition2  KestrelFreight  TernLogistics     85000000  2024-11

        Statement   speaker        claim
        ----------  -------------  -----------------------------------------------
        Statement1  ÅsaLindqvist   Every port in the north is now within our reach
        Statement2  TomásFerreira  no jobs would be lost

        Role   person        title            organization
        -----  ------------  ---------------  ------------
        Role1  ÅsaLindqvist  chief executive  Nordlys

        Appointment   authority      person         title              date
        ------------  -------------  -------------  -----------------  ----------
        Appointment1  TernLogistics  TomásFerreira  managing director  2025-01-06

        Organization: KestrelFreight, TernLogistics
        Person: ÅsaLindqvist, TomásFerreira

        set aside: kb/news/sample.txt [379, 407): "Bergen bought Harbour Lights" is not an Acquisition: the buyer cannot be both a Place (Bergen) and an Organization
        1 document: 10 new units, 1 set aside
    "#]].assert_eq(&transcript(&folder(&[]), &command));
}
