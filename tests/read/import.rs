use expect_test::expect;

use crate::{folder, run, transcript};

pub const CREW: &str = "# Ship^1
    1: Exclusive(Ship, Sailor)
# Sailor
  born: A Date
  dailyWage: A Number
  ship: A Ship
  mate: A Sailor
  skills: SetOf(A String)
";

const IMPORT: &str = "krl import crew.krl table --as Sailor --key name --format csv";

fn import(table: impl AsRef<[u8]>, flags: &str) -> String {
    let scratch = folder(&[("crew.krl", CREW)]);
    scratch.write("table", table);
    transcript(&scratch, &format!("{IMPORT} {flags}"))
}

#[test]
fn a_table_gives_the_same_however_it_was_saved() {
    let clean =
        "name,born,dailyWage,mate,skills\nÅsa Berg,1990-01-31,1200.5,Olaf,a;b\nOlaf,1985-04-03,2900,,\n";
    let expected = import(clean, "");
    expect![[r#"
        self,is a,born,dailyWage,ship,mate,skills
        ÅsaBerg,Sailor,1990-01-31,1200.5,,Olaf,a; b
        Olaf,Sailor,1985-04-03,2900,,,
    "#]]
    .assert_eq(&expected);
    let variants = [
        "\u{FEFF}Crew, spring\r\n\r\nNAME;Born;Daily Wage (€);Mate;Skills;\r\nA\u{30A}sa Berg;31/01/1990;1.200,5;Olaf;a, b;\r\n;;;;;\r\nOlaf;03/04/1985;2.900 €;;;",
        "sep=;\nskills;mate;daily_wage;born;name\na|b;Olaf;1 200,5;31.1.1990;Åsa\u{A0}Berg\n;;2900;3.4.1985;OLAF\n",
        "name\tborn\tdailyWage\tmate\tskills\rÅsa Berg\t1/31/1990\t1,200.5\tOlaf\ta;b\rOlaf\t4/3/1985\t2,900\t\t\r",
        "name, born, dailyWage, mate, skills\n\"Åsa Berg\", 31 Jan 1990, 1200.5, \"Olaf\", a;b\nOlaf, 3-Apr-1985, 2.9e3, , \n",
        "{\"name\":\"Åsa Berg\",\"born\":\"1990-01-31\",\"dailyWage\":1200.5,\"mate\":{\"unit\":\"Olaf\"},\"skills\":[\"a\",\"b\"]}\n\n{\"name\":\"Olaf\",\"born\":\"1985-04-03\",\"dailyWage\":\"2900\",\"mate\":null}",
        "{\"count\": 2, \"crew\": [\n{\"name\":\"Åsa Berg\",\"born\":\"1990-01-31\",\"dailyWage\":1200.5,\"mate\":\"Olaf\",\"skills\":\"a;b\"},\n{\"name\":\"Olaf\",\"born\":\"1985-04-03\",\"dailyWage\":2900}]}",
    ];
    for variant in variants {
        assert_eq!(import(variant, ""), expected, "{variant}");
    }
    let utf16: Vec<_> =
        "\u{FEFF}".encode_utf16().chain(clean.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    assert_eq!(import(utf16, ""), expected);
    let latin1: Vec<_> = clean.chars().map(|c| c as u8).collect();
    assert_eq!(import(latin1, "--encoding latin1"), expected);
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let table = "name;born;dailyWage\nInes;03/04/1990;\nOlaf;;1.200\n";
    expect![[r#"
        error: bad row: born "03/04/1990" is ambiguous; say which comes first with `--dates day-first` or `--dates month-first`
         --> table:2:1
          |
        2 | Ines;03/04/1990;
          | ^^^^^^^^^^^^^^^^

        error: bad row: dailyWage "1.200" is ambiguous; say which mark is the decimal one with `--decimal point` or `--decimal comma`
         --> table:3:1
          |
        3 | Olaf;;1.200
          | ^^^^^^^^^^^

        error: nothing was imported, since 2 rows are bad
         |
         = help: `--skip-bad-rows` imports the others
        status Some(1)
        self,is a,born,dailyWage,ship,mate,skills
        Ines,Sailor,1990-03-04,,,,
        Olaf,Sailor,,1200,,,
    "#]].assert_eq(&(import(table, "") + &import(table, "--dates month-first --decimal comma")));
}

#[test]
fn bad_rows_are_named_by_their_lines() {
    let table = "name,dailyWage,ship,remark\nInes,5,Tern,\"two\nlines\"\nOlaf,lots,,\nSiri,1,200,Tern,\nPer\n,3,,\nInes,6,,\nKai,1,Ines,\nLiv,2,,\"open\nEva,3,,\n";
    expect![[r#"
        warning: Sailor has no slot for `remark`, which is left out
         --> table:1:1
          |
        1 | name,dailyWage,ship,remark
          | ^^^^^^^^^^^^^^^^^^^^^^^^^^
        self,is a,born,dailyWage,ship,mate,skills
        Ines,Sailor,,5,Tern,,
        Tern,Ship,,,,,
        set aside: table:4: "Olaf,lots,," is not a Sailor: dailyWage "lots" is not a number
        set aside: table:5: "Siri,1,200,Tern," is not a Sailor: it has 5 fields, and the header 4; a field that holds `,` needs quotes
        set aside: table:6: "Per" is not a Sailor: it has only 1 of the header's 4 fields
        set aside: table:7: ",3,," is not a Sailor: its key, name, is empty
        set aside: table:8: "Ines,6,," is not a Sailor: the dailyWage of Ines cannot be both 6 and 5
        set aside: table:9: "Kai,1,Ines," is not a Sailor: the ship of Kai cannot be both a Sailor (Ines) and a Ship
        set aside: table:10: "Liv,2,,\"open\nEva,3,," is not a Sailor: a quote is opened and never closed
    "#]].assert_eq(&import(table, "--skip-bad-rows"));
    expect![[r#"
        self,is a,born,dailyWage,ship,mate,skills
        Ines,Sailor,,,,,
        set aside: table:2: "{\"name\":\"Olaf\",}" is not a Sailor: this is not JSON: trailing comma
        set aside: table:3: "7" is not a Sailor: it is not an object
        set aside: table:4: "{\"name\":\"Per\",\"ship\":[1]}" is not a Sailor: ship is a list, which only a `SetOf` or `SequenceOf` slot takes
    "#]].assert_eq(&import("{\"name\":\"Ines\"}\n{\"name\":\"Olaf\",}\n7\n{\"name\":\"Per\",\"ship\":[1]}\n", "--skip-bad-rows"));
}

#[test]
fn a_table_that_cannot_be_meant_is_refused() {
    let tables = ["", "nme,born\nInes,\n", "name,born,Born\n", "[{\"name\":\"Ines\"} {}]"];
    expect![[r#"
        error: `table` is empty
        status Some(1)
        error: there is no column `name` to be the key
         --> table:1:1
          |
        1 | nme,born
          | ^^^^^^^^
          |
          = help: did you mean `nme`?
        status Some(1)
        error: the columns `born` and `Born` both fill `born`
         --> table:1:1
          |
        1 | name,born,Born
          | ^^^^^^^^^^^^^^
        status Some(1)
        error: this is not JSON: expected `,` or `]`
         --> table:1:18
          |
        1 | [{"name":"Ines"} {}]
          |                  ^
        status Some(1)
    "#]]
    .assert_eq(&tables.map(|table| import(table, "")).concat());
}

#[test]
fn a_row_of_totals_is_left_out_but_not_a_namesake() {
    let table = "name,dailyWage\nInes,1.5\nOlaf,2\nTotal,";
    expect![[r#"
        warning: this row holds totals, and is left out
         --> table:4:1
          |
        4 | Total,3.5
          | ^^^^^^^^^
        self,is a,born,dailyWage,ship,mate,skills
        Ines,Sailor,,1.5,,,
        Olaf,Sailor,,2,,,
        self,is a,born,dailyWage,ship,mate,skills
        Ines,Sailor,,1.5,,,
        Olaf,Sailor,,2,,,
        Total,Sailor,,9,,,
    "#]]
    .assert_eq(&(import(format!("{table}3.5"), "") + &import(format!("{table}9"), "")));
}

#[test]
fn a_conflict_undoes_the_whole_import() {
    let program = format!(
        "{CREW}(Print (Try (Import \"t.csv\" $Sailor \"name\")) (Unit \"Ines\"))\n(Print (Import \"t.csv\" 'Sailor 'name 'SkipBadRows))"
    );
    assert_eq!(run(&[("t.csv", "name,dailyWage\nInes,1\nInes,2\n")], &program), "ERROR NIL\n(Ines)\n");
}

#[test]
fn importing_again_changes_only_what_the_edit_changed() {
    let crew = CREW.replace(
        "dailyWage: A Number",
        "dailyWage:^1 A Number\n    1: Trigger(WhenFilled, '(Print INSTANCE FILLER))",
    );
    let scratch = folder(&[("crew.krl", &crew)]);
    let import = |table| {
        scratch.write("t.csv", table);
        transcript(
            &scratch,
            "krl import crew.krl t.csv --as Sailor --key name --db k.db -e 1 && krl export --db k.db --as Sailor --format csv",
        )
    };
    expect![[r#"
        Ines 1
        Olaf 2
        Per 3
        self,born,dailyWage,ship,mate,skills
        Ines,,1,,,
        Olaf,,2,,,
        Per,,3,,,
        Ines 4
        self,born,dailyWage,ship,mate,skills
        Ines,,4,,,
        Olaf,,2,,,
    "#]]
    .assert_eq(
        &(import("name,dailyWage\nInes,1\nOlaf,2\nPer,3\n") + &import("name,dailyWage\nOlaf,2\nInes,4\n")),
    );
}

#[test]
fn numeric_keys_of_different_tables_stay_apart_and_one_file_can_fill_two_prototypes() {
    let program = r#"# Customer
  city: A String
# Order
  customer: A Customer
(Print (Import "t.csv" $Order "id") (Import "t.csv" $Customer "customer"))
(Print (Show $Order1))
(Unread "t.csv")
(Print (Unit "Order1") (Unit "Customer1"))"#;
    expect![[r#"
        (Order1 Customer1 Order2) NIL
        # Order1^1
            1: Alias("1")
          self: An Order with customer = Customer1
        NIL NIL
    "#]]
    .assert_eq(&run(&[("t.csv", "id,customer,city\n1,1,Oslo\n2,1,Oslo\n")], program));
}

#[test]
fn rows_of_common_values_are_one_instance_each_when_distinct() {
    let mut random = fastrand::Rng::with_seed(7);
    let row = |_| (random.u8(..6), random.u8(..6), [random.u8(..4), random.u8(..4)]);
    let rows: Vec<_> = (0..1500).map(row).collect();
    let table: String = rows.iter().map(|(a, b, [c, d])| format!("{a},{b},{c};{d}\n")).collect();
    let distinct: std::collections::HashSet<_> =
        rows.iter().map(|(a, b, [c, d])| (a, b, c.min(d), c.max(d))).collect();
    let program =
        "# Row\n  a: A Number\n  b: A Number\n  c: SetOf(A Number)\n(Print (Length (Import \"t.csv\" $Row)))";
    assert_eq!(run(&[("t.csv", &format!("a,b,c\n{table}"))], program), format!("{}\n", distinct.len()));
}
