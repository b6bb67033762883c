use expect_test::expect;

use crate::{folder, transcript};

const BASE: &str = r#"# Ship
# Note
  text: A String
  size: Default(1)
  about: SetOf(A Ship)
  tags: SequenceOf(A String)
# Tern^1
    1: Alias("MS Tern")
  self: A Ship
# |Odd "one" <b>|
  self: A Ship
# First
  self: A Note with text = "=SUM(A1) & \"x\", <i>\n\u{1b}[31m\\N"; size = -2.5; about = {Tern, |Odd "one" <b>|}
# Second
  self: A Note with text = "'+1"; tags = <"a;b", "c">
(Defun Twice (n) (Times 2 n))
(Rule Big (When \?n; A Note with size = 7/) (Conclude ?n \A Ship/))
"#;

fn check(command: &str) -> String {
    transcript(&folder(&[("base.krl", BASE)]), command)
}

#[test]
fn a_krl_export_loads_back_equal() {
    let command = r#"krl export base.krl > a.krl && krl export a.krl > b.krl && cmp a.krl b.krl &&
        krl run b.krl -e '(Print (Twice 4) (Verdict (Create \A Note with size = 7/) \A Ship/) (Seek \The size from a Note thatIs First/))'"#;
    assert_eq!(check(command), "8 YES -2.5\n");
}

#[test]
fn instances_import_back_from_csv_and_json() {
    let schema = BASE.split("# First").next().unwrap();
    for format in ["csv", "json", "jsonl"] {
        let scratch = folder(&[("base.krl", BASE), ("schema.krl", schema)]);
        let there = format!("krl export base.krl --as Note --format {format} > t.{format}");
        let back = format!(
            "krl import schema.krl t.{format} --as Note --db k.db -e 1 && krl find --db k.db 'A Note'"
        );
        assert_eq!(
            transcript(&scratch, &format!("{there} && {back}")),
            transcript(&scratch, "krl find base.krl 'A Note'"),
            "{format}"
        );
    }
}

#[test]
fn text_stays_text_in_every_export() {
    expect![[r#"
        digraph krl {
          rankdir=LR;
          node [shape=box, style=rounded];
          "Ship" [label="Ship", style=bold];
          "Note" [label="Note\ntext: A String\nsize: Default(1)\nabout: SetOf(A Ship)\ntags: SequenceOf(A String)", style=bold];
          "Tern" [label="Tern"];
          "Tern" -> "Ship" [style=dashed];
          "Odd \"one\" <b>" [label="Odd \"one\" <b>"];
          "Odd \"one\" <b>" -> "Ship" [style=dashed];
          "First" [label="First\ntext: \"=SUM(A1) &amp; \\\"x\\\", <i>\\n\\u{1b}[31m\\\\N\"\nsize: -2.5"];
          "First" -> "Tern" [label="about"];
          "First" -> "Odd \"one\" <b>" [label="about"];
          "First" -> "Note" [style=dashed];
          "Second" [label="Second\ntext: \"'+1\"\ntags: <\"a;b\", \"c\">"];
          "Second" -> "Note" [style=dashed];
        }
    "#]].assert_eq(&check("krl export base.krl --format dot"));
    expect![[r##"
        [
          {"name":"Ship","prototype":true,"aliases":[],"is":{},"slots":{},"krl":"# Ship"},
          {"name":"Note","prototype":true,"aliases":[],"is":{},"slots":{"text":"A String","size":"Default(1)","about":"SetOf(A Ship)","tags":"SequenceOf(A String)"},"krl":"# Note\n  text: A String\n  size: Default(1)\n  about: SetOf(A Ship)\n  tags: SequenceOf(A String)"},
          {"name":"Tern","prototype":false,"aliases":["MS Tern"],"is":{"Ship":{}},"slots":{},"krl":"# Tern^1\n    1: Alias(\"MS Tern\")\n  self: A Ship"},
          {"name":"Odd \"one\" <b>","prototype":false,"aliases":[],"is":{"Ship":{}},"slots":{},"krl":"# |Odd \"one\" <b>|\n  self: A Ship"},
          {"name":"First","prototype":false,"aliases":[],"is":{"Note":{"text":"=SUM(A1) & \"x\", <i>\n\u001b[31m\\N","size":-2.5,"about":[{"unit":"Tern"},{"unit":"Odd \"one\" <b>"}]}},"slots":{},"krl":"# First\n  self: A Note with\n          text = \"=SUM(A1) & \\\"x\\\", <i>\\n\\u{1b}[31m\\\\N\"\n          size = -2.5\n          about = {Tern, |Odd \"one\" <b>|}"},
          {"name":"Second","prototype":false,"aliases":[],"is":{"Note":{"text":"'+1","tags":["a;b","c"]}},"slots":{},"krl":"# Second\n  self: A Note with text = \"'+1\"; tags = <\"a;b\", \"c\">"}
        ]
    "##]].assert_eq(&check("krl export base.krl --format json"));
    expect![[r#"
        self,prototype,slot,value
        Ship,,,
        Note,,,
        Tern,Ship,,
        "Odd ""one"" <b>",Ship,,
        First,Note,,
        First,Note,text,"'=SUM(A1) & ""x"", <i>
        ESC[31m\N"
        First,Note,size,-2.5
        First,Note,about,Tern
        First,Note,about,"Odd ""one"" <b>"
        Second,Note,,
        Second,Note,text,''+1
        Second,Note,tags,a;b
        Second,Note,tags,c
    "#]]
    .assert_eq(&check("krl export base.krl --format csv").replace('\u{1b}', "ESC"));
}

#[test]
fn query_results_print_in_every_format() {
    let find = |format| {
        check(&format!(
            "krl find base.krl '?note; A Note with text = ?text; size = ?size' --format {format} | grep -v '{{ '"
        ))
    };
    expect![[r#"
        note    text                               size
        ------  ---------------------------------  ----
        First   =SUM(A1) & "x", <i>\n\u{1b}[31m\N  -2.5
        Second  '+1                                   1
        {"note":"First","text":"=SUM(A1) & \"x\", <i>\n\u001b[31m\\N","size":-2.5}
        {"note":"Second","text":"'+1","size":1}
        note,text,size
        First,"'=SUM(A1) & ""x"", <i>
        ESC[31m\N",-2.5
        Second,''+1,1
        <!DOCTYPE html>
        <meta charset="utf-8">
        <title>krl results</title>
        <style>
        </style>
        <table>
        <tr><th>note</th><th>text</th><th>size</th></tr>
        <tr><td>First</td><td>=SUM(A1) &amp; "x", &lt;i&gt;
        �[31m\N</td><td class="number">-2.5</td></tr>
        <tr><td>Second</td><td>'+1</td><td class="number">1</td></tr>
        </table>
        2
    "#]]
    .assert_eq(&["table", "jsonl", "csv", "html", "count"].map(find).concat().replace('\u{1b}', "ESC"));
}

#[test]
fn patterns_join_and_a_wrong_one_is_explained() {
    let command =
        "krl find base.krl '?n; A Note with about = Contains(?s)' '?s; A Ship'; krl find base.krl 'A Shp'";
    expect![[r#"
        n      s
        -----  -------------
        First  Tern
        First  Odd "one" <b>
        error: unknown unit `Shp`
         --> <pattern>:1:4
          |
        1 | \A Shp/
          |    ^^^
          |
          = help: did you mean `Ship`?
        status Some(1)
    "#]]
    .assert_eq(&check(command));
}
