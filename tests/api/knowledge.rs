use krl::{ErrorKind, Pattern, Runtime, Value, Verdict};

use crate::{BALANCE, balance, bank, fails_with};

#[test]
fn a_match_gives_typed_bindings() {
    let found = bank().matches("Ines", "A Person with age = ?age; home = ?home").unwrap().unwrap();
    assert_eq!(
        (&found["age"], &found["home"], &found["other"]),
        (&30.into(), &Value::unit("Bergen"), &Value::Nil)
    );
    assert_eq!(serde_json::to_string(&found).unwrap(), r#"{"age":30,"home":{"unit":"Bergen"}}"#);

    #[derive(serde::Deserialize, Debug, PartialEq)]
    struct Found {
        age: u8,
        home: String,
    }
    assert_eq!(found.to::<Found>().unwrap(), Found { age: 30, home: "Bergen".into() });
}

#[test]
fn the_three_verdicts_are_kept_apart() {
    let mut runtime = bank();
    let verdicts = ["age = 52", "age = 53", "home = Bergen"]
        .map(|pair| runtime.verdict("Tom", &format!("A Person with {pair}")).unwrap());
    assert_eq!(verdicts, [Verdict::Yes, Verdict::No, Verdict::Unknown]);
}

#[test]
fn searches_join_and_name_their_individuals() {
    let mut runtime = bank();
    let people: Vec<_> =
        runtime.find_all(["A Person"]).unwrap().iter().map(|found| found["self"].to_string()).collect();
    assert_eq!(people, ["Ines", "Tom"]);
    let joined = runtime.find_all(["?p; A Person with age = ?age", "An Account with owner = ?p"]).unwrap();
    assert_eq!(serde_json::to_string(&joined).unwrap(), r#"[{"p":{"unit":"Ines"},"age":30}]"#);
    fails_with(runtime.find_all([""; 0]), "at least one pattern");
}

#[test]
fn align_gives_every_result() {
    let results = bank().align("{1, 2}", "Contains(?n)").unwrap();
    assert_eq!(results.iter().map(|found| found["n"].to::<i32>().unwrap()).collect::<Vec<_>>(), [1, 2]);
}

#[test]
fn a_parameter_is_data_and_never_code() {
    let mut runtime = bank();
    let text = "x\"/) (Forget $Savings) -- !?";
    runtime.describe("Tom", Pattern::new("A Person with name = !name").unwrap().with("name", text)).unwrap();
    assert_eq!(runtime.seek("The name from a Person thatIs Tom").unwrap(), text.into());
    fails_with(runtime.matches("Tom", "A Person with name = !name"), "`name` has no value");
}

#[test]
fn one_pattern_serves_many_runtimes_and_outlives_redefinition() {
    let pattern = Pattern::new("A Person with age = !age").unwrap();
    let (mut first, mut second) = (bank(), Runtime::new());
    second.eval("# Other\n# Person\n  age: A Number\n# Ines\n  self: A Person with age = 31").unwrap();
    for _ in 0..2 {
        assert_eq!(first.verdict("Ines", pattern.with("age", 30)).unwrap(), Verdict::Yes);
        assert_eq!(second.verdict("Ines", pattern.with("age", 30)).unwrap(), Verdict::No);
    }
    second.forget("Ines").and_then(|()| second.forget("Person")).unwrap();
    fails_with(second.find_all([pattern.with("age", 30)]), "unknown unit `Person`");
}

#[test]
fn a_pattern_keeps_its_layout() {
    let mut runtime = bank();
    for text in [
        "A Person with age = 30\n              home = Bergen",
        "\r\n    ?who\r\n    A Person with -- \"her\r\n      age = 30 -- years\r\n",
        "A Person with age = 30\nA Person with home = Bergen",
        r"\A Person with age = 30/",
    ] {
        assert!(runtime.matches("Ines", text).unwrap().is_some(), "{text}");
    }
    assert_eq!(Pattern::new("A Person with").unwrap_err().kind(), ErrorKind::Syntax);
    assert_eq!(Pattern::new(r"A Person/ (Print 1) \Ines").unwrap_err().kind(), ErrorKind::Syntax);
}

#[test]
fn frames_are_made_changed_and_forgotten() {
    let mut runtime = bank();
    assert_eq!(runtime.describe(BALANCE, 11).unwrap_err().kind(), ErrorKind::Conflict);
    runtime.overwrite(BALANCE, 11).unwrap();
    assert_eq!(balance(&mut runtime), 11.into());
    assert_eq!(runtime.create(None, "A Person").unwrap(), "Person1");
    runtime.create(Some("Anne Marie"), "A Person with age = 3").unwrap();
    assert!(runtime.matches("Anne Marie", "A Person with age = 3").unwrap().is_some());
    fails_with(runtime.forget("Ines"), "Savings refers to it");
    runtime.forget("Anne Marie").unwrap();
    assert!(!runtime.has_unit("Anne Marie"));
}

#[test]
fn lisp_functions_are_called_with_values() {
    let mut runtime = bank();
    assert_eq!(runtime.invoke("reverse", &[vec![1, 2].into()]).unwrap(), vec![2, 1].into());
    let nexus = runtime.eval(r"\A Person with age = ?a/").unwrap();
    assert_eq!(runtime.matches("Tom", &nexus).unwrap().unwrap()["a"], 52.into());
    fails_with(bank().matches("Tom", &nexus), "belongs to another runtime");
}
